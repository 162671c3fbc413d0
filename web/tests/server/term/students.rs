//! What students do in a term.

use rand::RngExt;
use upright_grader::lab::kit;

use super::model::{Attempt, File, Grading, People, Report};
use super::{Done, FIRST_TO_MOVE, Term};
use crate::support::with_a_gap;

impl Term {
    fn image_of(&self, lab: usize, student: usize) -> String {
        let student = &self.students[student];
        if self.labs[lab].is_per_group {
            student.group
        } else {
            student.login
        }
        .into()
    }

    pub fn run_and_hand_in(&mut self, lab: usize, student: usize) -> Done {
        let own = &mut self.students[student];
        let image = own
            .client
            .get(&format!("/assignments/{}/image", lab + 1))
            .body;
        let gains = self.sql.text(&format!(
            "SELECT variant_json::json->>'reference_gains' FROM variants
             WHERE user_id = {} AND assignment_id = {} AND retired_at IS NULL",
            own.id,
            lab + 1
        ));
        let scale = self.one_of([1.0, 0.9, 0.7, 0.5])?;
        let gains: Vec<f32> = serde_json::from_str(&gains).unwrap();
        let gains: Vec<f32> = gains.iter().map(|gain| gain * scale).collect();
        let (run, is_damaged) = (self.logs.len() as u64 + 1, self.rng.random_bool(0.3));
        let log = kit::run_image(&image, Some(&gains), run).unwrap();
        self.logs
            .insert(run, if is_damaged { with_a_gap(&log) } else { log });
        let file = File {
            run,
            padding: 0,
            image: self.image_of(lab, student),
            is_damaged,
        };
        for mate in self.team(lab, student) {
            self.students[mate].files[lab].push(file.clone());
        }
        self.hand_in(lab, student, file)
    }

    /// The same bytes or a re-saved copy, perhaps from a group that they have left.
    pub fn hand_in_again(&mut self, lab: usize, student: usize) -> Done {
        let mut file = self.one_of(self.students[student].files[lab].clone())?;
        file.padding = self.one_of([0, 0, 1])?;
        self.hand_in(lab, student, file)
    }

    /// Chance alone seldom brings back a run that has been overtaken, or ruled on.
    pub fn bring_back(&mut self, at: usize, is_ruled: bool) -> Done {
        let (lab, present) = (&self.labs[at], self.present());
        let mut choices = Vec::new();
        for attempt in &lab.attempts {
            for &student in attempt.credited.intersection(&present) {
                let (mut file, image) = (attempt.file.clone(), self.image_of(at, student));
                let is_overtaken = lab
                    .holding(student, &file, &image)
                    .is_some_and(|(_, is_latest)| !is_latest);
                if is_ruled && attempt.ruling.is_some() {
                    file.padding = self.step;
                    choices.push((student, file));
                } else if !is_ruled && is_overtaken && lab.last_counts {
                    choices.push((student, file));
                }
            }
        }
        let (student, file) = self.one_of(choices)?;
        self.hand_in(at, student, file)
    }

    pub fn copy(&mut self, student: usize) -> Done {
        let source = self.one_of((0..FIRST_TO_MOVE).filter(|&source| source != student))?;
        let file = self.students[source].files[0].first()?.clone();
        self.hand_in(0, student, file)
    }

    fn hand_in(&mut self, at: usize, student: usize, file: File) -> Done {
        let bytes = [self.logs[&file.run].clone(), vec![b'\n'; file.padding]].concat();
        let path = format!("/assignments/{}/submissions", at + 1);
        let reply = self.students[student].client.upload(&path, &bytes);
        let id: Option<i64> = reply
            .header("location")
            .strip_prefix("/submissions/")
            .map(|id| id.trim_end_matches("?outrun=true").parse().unwrap());
        self.wait_for_grading();
        let (team, image, now, step) = (
            self.team(at, student),
            self.image_of(at, student),
            self.now,
            self.step,
        );
        let lab = &mut self.labs[at];
        let open: People = team
            .iter()
            .copied()
            .filter(|&member| lab.is_open(member, now))
            .collect();

        let own = lab.holding(student, &file, &image);
        let goes_back = lab.last_counts && own.is_some_and(|(_, is_latest)| !is_latest);
        let takes_it = |&member: &usize| {
            let held = lab.holding(member, &file, &image);
            lab.has_attempt_left(member)
                && held.is_none_or(|(_, is_latest)| goes_back && !is_latest)
        };
        let credited: People = open.iter().copied().filter(takes_it).collect();
        let mut touched = team.clone();
        if let Some((same, is_latest)) = own.filter(|_| !goes_back) {
            let index = lab.attempts.iter().position(|attempt| attempt.id == same)?;
            for &member in open.iter().filter(|_| !is_latest) {
                if let Some((id, false)) = lab.holding(member, &file, &image) {
                    let attempt = lab.attempts.iter_mut().find(|attempt| attempt.id == id)?;
                    attempt.sent.insert(member, step);
                }
            }
            touched.extend(&lab.attempts[index].credited);
            self.note_retry(at, index);
            if credited.is_empty() {
                assert_eq!(id, Some(same), "the same work is one submission");
                return Some(("upload", touched));
            }
        } else if !credited.contains(&student) {
            reply.assert_says(422, "Nothing was handed in");
            return Some(("barred upload", People::new()));
        }
        let lab = &mut self.labs[at];
        let grading = match (file.image == image, lab.is_per_group) {
            (false, true) => Grading::Refused,
            (true, _) if !file.is_damaged => Grading::Verified,
            _ => Grading::Held,
        };
        lab.attempts.push(Attempt {
            id: id.unwrap(),
            file,
            holder: image,
            sent: credited.iter().map(|&member| (member, step)).collect(),
            credited,
            free: People::new(),
            arrived: now,
            grading,
            score: (0.0, 0.0),
            ruling: None,
        });
        self.note_grading(at, self.labs[at].attempts.len() - 1);
        let kind = match self.labs[at].attempts.last()? {
            attempt if attempt.ruling.is_some() => "upload of a ruled run",
            attempt if goes_back && attempt.grading == Grading::Verified => {
                "return to earlier work"
            }
            _ => "upload",
        };
        Some((kind, touched))
    }

    /// Takes the grader's points, and any ruling that the run already has.
    pub fn note_grading(&mut self, lab: usize, index: usize) {
        let attempts = &mut self.labs[lab].attempts;
        let attempt = &attempts[index];
        if !attempt.is_graded() {
            return;
        }
        let report = |key| {
            format!(
                "SELECT report_json::json->>'{key}' FROM submissions WHERE id = {}",
                attempt.id
            )
        };
        let [points, total] =
            ["score", "max_score"].map(|key| self.sql.text(&report(key)).parse().unwrap());
        attempts[index].score = (points, total);
        let ruled = attempts
            .iter()
            .filter(|ruled| attempts[index].follows(ruled));
        attempts[index].ruling = ruled.filter_map(|ruled| ruled.ruling).max();
    }

    /// Does nothing unless its grading had failed.
    pub fn note_retry(&mut self, at: usize, index: usize) {
        let lab = &mut self.labs[at];
        let attempt = &lab.attempts[index];
        if attempt.grading == Grading::Failed {
            let free = attempt
                .credited
                .iter()
                .copied()
                .filter(|&member| !lab.has_attempt_left(member))
                .collect();
            (lab.attempts[index].free, lab.attempts[index].grading) = (free, Grading::Verified);
            self.note_grading(at, index);
        }
    }

    pub fn write_report(&mut self, at: usize, student: usize) -> Done {
        let pdf = format!("%PDF-1.7\n% {}\n%%EOF\n", self.step);
        let reply = self.students[student]
            .client
            .upload(&format!("/assignments/{}/report", at + 1), pdf.as_bytes());
        let (team, lab) = (self.team(at, student), &mut self.labs[at]);
        if !lab.is_open(student, self.now) {
            reply.assert_says(422, "closed at");
            return Some(("barred report", People::new()));
        }
        assert_eq!(reply.status, 303, "{}", reply.text());
        let takes_it = |&member: &usize| {
            lab.is_open(member, self.now)
                && lab
                    .latest_marked(member)
                    .is_none_or(|marked| marked.authors.contains(&student))
        };
        let authors: People = team.into_iter().filter(takes_it).collect();
        let id = self
            .sql
            .text("SELECT max(id) FROM reports")
            .parse()
            .unwrap();
        lab.reports.push(Report {
            id,
            authors: authors.clone(),
            arrived: self.now,
            points: None,
        });
        Some(("report", authors))
    }
}
