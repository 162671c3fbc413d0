//! What staff and time do in a term.

use chrono::TimeDelta;
use rand::RngExt;

use super::model::{Grading, Lab, People, Set};
use super::{Done, FIRST_TO_MOVE, Term};
use crate::backup::admin;
use crate::support::set_first_criterion;

impl Term {
    #[track_caller]
    pub fn save(&mut self, path: &str, fields: &[(&str, &str)]) {
        let reply = self
            .staff
            .post(path, &[fields, &[("reason", "Agreed")]].concat());
        assert!(reply.status < 400, "{path}: {}", reply.text());
    }

    fn everyone(&self) -> People {
        (0..self.students.len()).collect()
    }

    /// As a form takes it.
    pub fn typed(&self, hour: Option<i64>) -> String {
        let time = hour.map(|hour| self.began + TimeDelta::hours(hour - self.now));
        time.map_or(String::new(), |time| {
            time.format("%Y-%m-%dT%H:%M").to_string()
        })
    }

    pub fn mark_report(&mut self, lab: usize) -> Done {
        let index = self.one_of(0..self.labs[lab].reports.len())?;
        let points = f64::from(self.rng.random_range(0..=20)) / 2.0;
        let id = self.labs[lab].reports[index].id;
        let version = self
            .sql
            .text(&format!("SELECT version FROM reports WHERE id = {id}"));
        self.save(
            &format!("/reports/{id}"),
            &[
                ("version", &version),
                ("points0", &points.to_string()),
                ("comment", "Seen"),
            ],
        );
        let report = &mut self.labs[lab].reports[index];
        report.points = Some(points);
        Some(("report mark", report.authors.clone()))
    }

    pub fn rule(&mut self, lab: usize) -> Done {
        let attempts = &self.labs[lab].attempts;
        let graded: Vec<usize> = (0..attempts.len())
            .filter(|&index| attempts[index].is_graded())
            .collect();
        let (index, is_cleared) = (self.one_of(graded)?, self.rng.random_bool(0.5));
        let id = self.labs[lab].attempts[index].id;
        let page = self.staff.get(&format!("/submissions/{id}/review")).text();
        let seen = page
            .split("name=\"seen\" value=\"")
            .nth(1)?
            .split('"')
            .next()?;
        let ruling = if is_cleared { "cleared" } else { "upheld" };
        self.save(
            &format!("/submissions/{id}/decisions"),
            &[("ruling", ruling), ("note", "Seen"), ("seen", seen)],
        );
        let (attempts, mut touched) = (&mut self.labs[lab].attempts, People::new());
        for other in 0..attempts.len() {
            if attempts[other].follows(&attempts[index]) {
                attempts[other].ruling = Some((self.step, is_cleared));
                touched.extend(&attempts[other].credited);
            }
        }
        Some(("ruling", touched))
    }

    pub fn set_policy(&mut self, at: usize) -> Done {
        let due = self
            .one_of([None, Some(-36), Some(-12), Some(12), Some(36)])?
            .map(|hours| self.now + hours);
        let closes = due
            .zip(self.one_of([None, None, Some(24), Some(72)])?)
            .map(|(due, grace)| due + grace);
        let penalty = due.and(self.one_of([0.0, 10.0, 40.0])).unwrap_or(0.0);
        let limit = self.one_of([None, Some(1), Some(3), Some(6)])?;
        let lab = &mut self.labs[at];
        (lab.due, lab.closes, lab.penalty, lab.limit) = (due, closes, penalty, limit);
        [lab.penalises_reports, lab.last_counts, lab.is_withheld] =
            [0.5, 0.5, 0.25].map(|chance| self.rng.random_bool(chance));
        self.save_policy(at)
    }

    /// Lifts the class's closing time and attempt limit, and someone sends a run that has been ruled on.
    pub fn reopen_for_a_ruled_run(&mut self) -> Done {
        let is_ruled = |lab: &Lab| lab.attempts.iter().any(|run| run.ruling.is_some());
        let at = self.labs.iter().rposition(is_ruled)?;
        (self.labs[at].closes, self.labs[at].limit) = (None, None);
        self.save_policy(at);
        self.bring_back(at, true)
    }

    fn save_policy(&mut self, at: usize) -> Done {
        let lab = &self.labs[at];
        let (due, closes, penalty, limit) = (lab.due, lab.closes, lab.penalty, lab.limit);
        let (counts, release) = (
            if lab.last_counts { "last" } else { "best" },
            if lab.is_withheld {
                "by_hand"
            } else {
                "at_once"
            },
        );
        let late_reports = lab.penalises_reports.to_string();
        self.save(
            &format!("/assignments/{}/policy", at + 1),
            &[
                ("due", &self.typed(due)),
                ("closes", &self.typed(closes)),
                ("penalty", &penalty.to_string()),
                ("late_reports", &late_reports),
                (
                    "attempts",
                    &limit.map_or(String::new(), |limit| limit.to_string()),
                ),
                ("counts", counts),
                ("release", release),
            ],
        );
        Some(("policy", People::new()))
    }

    pub fn extend(&mut self, lab: usize, student: usize) -> Done {
        let (days, extra) = (self.rng.random_range(1..4), self.rng.random_range(0..3));
        let (due, is_for_group) = (
            (self.labs[lab].times_of(self.labs[lab].placed[student]).0).map(|due| due + 24 * days),
            self.rng.random_bool(0.5),
        );
        let path = format!(
            "/assignments/{}/students/{}/extension",
            lab + 1,
            self.students[student].id
        );
        self.save(
            &path,
            &[
                ("due", &self.typed(due)),
                ("extra_attempts", &extra.to_string()),
                ("whole_group", &is_for_group.to_string()),
            ],
        );
        let given = if is_for_group {
            self.team(lab, student)
        } else {
            People::from([student])
        };
        self.labs[lab]
            .extensions
            .extend(given.iter().map(|&member| (member, (due, extra))));
        Some(("extension", given))
    }

    pub fn set_override(&mut self, lab: usize, student: usize) -> Done {
        let path = format!(
            "/assignments/{}/students/{}/override",
            lab + 1,
            self.students[student].id
        );
        let score = f64::from(self.rng.random_range(0..=100));
        if self.labs[lab].overrides.remove(&student).is_some() {
            self.save(&path, &[("remove", "true")]);
        } else if self.rng.random_bool(0.3) {
            self.save(&path, &[("excuse", "true")]);
            self.labs[lab].overrides.insert(student, Set::Excused);
        } else {
            self.save(&path, &[("score", &score.to_string())]);
            let share = score / self.labs[lab].out_of();
            self.labs[lab].overrides.insert(student, Set::Share(share));
        }
        Some(("override", People::from([student])))
    }

    pub fn edit_points(&mut self, lab: usize) -> Done {
        let (points, id) = (self.one_of([1.0, 2.0, 50.0])?, lab + 1);
        if self.labs[lab].run_points == 98.0 + points {
            return None;
        }
        set_first_criterion(&mut self.staff, id, points);
        self.labs[lab].run_points = 98.0 + points;
        let has_mark =
            |&student: &usize| self.labs[lab].expected(student, self.now).score > Some(20.0);
        let kind = if self.present().iter().any(has_mark) {
            "edit under marks"
        } else {
            "edit"
        };
        Some((kind, People::new()))
    }

    pub fn regrade(&mut self, lab: usize) -> Done {
        let path = format!("/assignments/{}/regrade", lab + 1);
        self.save(&path, &[("step", "start")]);
        self.staff.result(&path);
        let id = self.sql.text("SELECT id FROM regrades");
        self.save(&path, &[("step", "apply"), ("regrade", &id)]);
        for index in 0..self.labs[lab].attempts.len() {
            self.note_grading(lab, index);
            let (lab, attempt) = (&self.labs[lab], &self.labs[lab].attempts[index]);
            assert!(
                !attempt.is_graded() || attempt.score.1 == lab.run_points,
                "{attempt:?}"
            );
        }
        Some(("regrade", self.everyone()))
    }

    pub fn drop_or_restore(&mut self) -> Done {
        let at = self
            .one_of(FIRST_TO_MOVE..self.students.len())
            .filter(|&at| !self.students[at].is_erased)?;
        let student = &mut self.students[at];
        student.is_dropped ^= true;
        let (login, path) = (
            student.login,
            if student.is_dropped {
                "/courses/1/people/drop"
            } else {
                "/courses/1/people"
            },
        );
        self.save(path, &[("login", login)]);
        Some(("drop", People::new()))
    }

    pub fn regroup(&mut self, at: usize) -> Done {
        let student = self.students.get_mut(at).filter(|_| at >= FIRST_TO_MOVE)?;
        student.group = if student.group == "Red" {
            "Blue"
        } else {
            "Red"
        };
        let fields = [("login", student.login), ("group", student.group)];
        self.save("/courses/1/groups", &fields);
        Some(("regroup", People::new()))
    }

    /// A failure is planted in the database, as if the worker had run out of tries.
    pub fn fail_or_retry(&mut self, lab: usize) -> Done {
        let attempts = &mut self.labs[lab].attempts;
        if let Some(index) = attempts
            .iter()
            .position(|attempt| attempt.grading == Grading::Failed)
        {
            let (path, credited) = (
                format!("/submissions/{}/retry", attempts[index].id),
                attempts[index].credited.clone(),
            );
            self.save(&path, &[]);
            self.wait_for_grading();
            self.note_retry(lab, index);
            let kind = if self.labs[lab].attempts[index].free.is_empty() {
                "retry"
            } else {
                "retry past the limit"
            };
            return Some((kind, credited));
        }
        let attempt = attempts
            .iter_mut()
            .rfind(|attempt| attempt.grading == Grading::Verified && attempt.ruling.is_none())?;
        attempt.grading = Grading::Failed;
        self.sql.run(&format!(
            "UPDATE submissions SET state = 'failed', score = NULL, report_json = NULL, verdict = NULL, graded_revision = NULL WHERE id = {}", attempt.id));
        Some(("failure", attempt.credited.clone()))
    }

    /// The site keeps the real time, so all that it has stored moves a day into the past.
    pub fn let_a_day_pass(&mut self) -> Done {
        self.now += 24;
        self.sql.run(
            "UPDATE assignments SET due_at = due_at - interval '24 h', closes_at = closes_at - interval '24 h' WHERE course_id = 1;
             UPDATE extensions SET due_at = due_at - interval '24 h';
             UPDATE section_deadlines SET due_at = due_at - interval '24 h', closes_at = closes_at - interval '24 h';
             UPDATE submissions SET received_at = received_at - interval '24 h' WHERE id > 1;
             UPDATE credits SET resent_at = resent_at - interval '24 h';
             UPDATE reports SET received_at = received_at - interval '24 h';
             UPDATE short_answers SET received_at = received_at - interval '24 h';
             UPDATE report_marks SET received_at = received_at - interval '24 h'",
        );
        Some(("day", self.everyone()))
    }

    pub fn erase(&mut self, at: usize) -> Done {
        let student = self.students.get_mut(at).filter(|_| at >= FIRST_TO_MOVE)?;
        student.is_erased = true;
        admin(
            self.site.data.path(),
            &["erase-student", student.login, "--yes"],
        )
        .unwrap();
        for lab in &mut self.labs {
            lab.attempts.retain_mut(|attempt| {
                !attempt.credited.remove(&at) || !attempt.credited.is_empty()
            });
            lab.words
                .retain_mut(|words| !words.authors.remove(&at) || !words.authors.is_empty());
            lab.reports
                .retain_mut(|report| !report.authors.remove(&at) || !report.authors.is_empty());
        }
        Some(("erasure", People::from([at])))
    }
}
