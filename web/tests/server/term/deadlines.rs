//! What staff do to many students at once: sections, extensions and excusals in bulk, and the total.

use rand::RngExt;

use super::model::{People, Set};
use super::{Done, SECTIONS, Term};

impl Term {
    /// The kinds take turns, so that each term has them all.
    pub fn take_step_for_many(&mut self, turn: usize) -> Done {
        let lab = self.rng.random_range(0..2);
        match turn % 7 {
            0 | 4 => self.set_section_times(lab),
            1 => self.set_total(),
            2 => self.extend_many(lab),
            3 | 6 => self.change_section(),
            _ => self.excuse_many(lab),
        }
    }

    fn set_section_times(&mut self, lab: usize) -> Done {
        let sections: Vec<_> = self
            .present()
            .iter()
            .map(|&at| self.labs[lab].placed[at])
            .collect();
        let section = self.one_of(sections)?;
        let due = self.one_of([None, Some(-60), Some(-12), Some(12), Some(60), Some(84)])?;
        let due = due.map(|hours| self.now + hours);
        let closes = due
            .zip(self.one_of([None, None, Some(72)])?)
            .map(|(due, grace)| due + grace);
        self.save(
            &format!("/assignments/{}/policy", lab + 1),
            &[
                (&format!("due.{section}"), &self.typed(due)),
                (&format!("closes.{section}"), &self.typed(closes)),
            ],
        );
        self.labs[lab].sections.insert(section, (due, closes));
        Some(("section times", People::new()))
    }

    /// A move that would make work late is preferred, since chance seldom finds one.
    fn change_section(&mut self) -> Done {
        let other = |at: usize| SECTIONS[usize::from(self.labs[0].placed[at] == SECTIONS[0])];
        let mut moves = Vec::new();
        for at in self.present() {
            let labs = self.labs.iter();
            let kept: Vec<_> = labs
                .map(|lab| lab.due_kept_on_moving(at, other(at)))
                .collect();
            // Someone who had no due time keeps the very moment of their work, which whole hours cannot model.
            if !kept.contains(&Some(None)) {
                moves.push((at, other(at), kept));
            }
        }
        let matters = |kept: &[Option<_>]| kept.iter().any(Option::is_some);
        if moves.iter().any(|(.., kept)| matters(kept)) {
            moves.retain(|(.., kept)| matters(kept));
        }
        let (at, section, kept) = self.one_of(moves)?;
        let login = self.students[at].login;
        self.save(
            "/courses/1/groups",
            &[("login", login), ("section", section)],
        );
        for (lab, &kept) in self.labs.iter_mut().zip(&kept) {
            lab.placed[at] = section;
            if let Some(due) = kept {
                lab.extensions.entry(at).or_default().0 = due;
            }
        }
        Some(match matters(&kept) {
            true => ("move under work", People::from([at])),
            false => ("move", People::new()),
        })
    }

    /// Two students and, in the group lab, perhaps their groups: as the form names them, and all of them.
    fn choose_many(&mut self, lab: usize) -> Option<([(&'static str, String); 2], People)> {
        let named = [self.one_of(self.present())?, self.one_of(self.present())?];
        let has_groups = self.rng.random_bool(0.5);
        let mut chosen = People::from(named);
        if has_groups {
            chosen.extend(named.iter().flat_map(|&at| self.team(lab, at)));
        }
        let logins = named.map(|at| self.students[at].login).join(", ");
        Some((
            [
                ("students", logins),
                ("whole_group", has_groups.to_string()),
            ],
            chosen,
        ))
    }

    /// The teaching assistant tries first, and the instructor does it if they may not.
    fn extend_many(&mut self, at: usize) -> Done {
        let ([students, groups], chosen) = self.choose_many(at)?;
        let (due, extra) = (
            self.now + self.one_of([12, 36, 108])?,
            self.rng.random_range(0..3),
        );
        let (path, typed) = (
            format!("/assignments/{}/extensions", at + 1),
            self.typed(Some(due)),
        );
        let fields = [
            (students.0, &*students.1),
            (groups.0, &groups.1),
            ("due", &typed),
            ("extra_attempts", &extra.to_string()),
            ("reason", "Agreed"),
        ];
        let mut reply = self.assistant.post(&path, &fields);
        assert_eq!(reply.status == 403, !self.tas_extend);
        let kind = if self.tas_extend {
            "extensions by an assistant"
        } else {
            "extensions"
        };
        if !self.tas_extend {
            reply = self.staff.post(&path, &fields);
        }
        let lab = &mut self.labs[at];
        let gained = chosen
            .iter()
            .filter(|&&student| lab.widen(student, due, extra))
            .count();
        match gained {
            0 => reply.assert_says(422, "Nothing changed"),
            _ => reply.assert_says(200, &format!("Gave an extension to {gained} student")),
        }
        self.tas_extend ^= true;
        self.save(
            "/courses/1/extenders",
            &[("assistants", &self.tas_extend.to_string())],
        );
        Some((kind, chosen))
    }

    fn excuse_many(&mut self, lab: usize) -> Done {
        let ([students, _], _) = self.choose_many(lab)?;
        let is_named = |&at: &usize| {
            students
                .1
                .split(", ")
                .any(|login| login == self.students[at].login)
        };
        let chosen: People = self.present().into_iter().filter(is_named).collect();
        let path = format!("/assignments/{}/extensions", lab + 1);
        let fields = [
            (students.0, &*students.1),
            ("change", "excuse"),
            ("whole_group", "true"),
            ("reason", "Agreed"),
        ];
        assert_eq!(self.assistant.post(&path, &fields).status, 403);
        self.staff.post(&path, &fields);
        for &student in &chosen {
            self.labs[lab]
                .overrides
                .entry(student)
                .or_insert(Set::Excused);
        }
        Some(("excusals", chosen))
    }

    fn set_total(&mut self) -> Done {
        self.weights = [self.one_of([1.0, 3.0])?, self.one_of([0.0, 0.5, 1.0, 1.0])?];
        self.drop_lowest = (self.drop_lowest + 1) % 3;
        let [first, second] = self.weights.map(|weight| weight.to_string());
        let count = self.drop_lowest.to_string();
        let fields = [
            ("weight.1", &*first),
            ("weight.2", &second),
            ("drop_lowest", &count),
        ];
        self.save("/courses/1/weights", &fields);
        Some(("weights", People::new()))
    }
}
