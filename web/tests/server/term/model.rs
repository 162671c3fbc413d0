//! What the manual says that a term's marks must be. It shares no code with the site.
//!
//! Times are whole hours. Work arrives at multiples of 24, and deadlines fall halfway between.

use std::collections::{BTreeMap, BTreeSet};

/// Students by their place on the roster.
pub type People = BTreeSet<usize>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Grading {
    Verified,
    Held,
    Refused,
    Failed,
}

/// A file that a student has made.
#[derive(Clone, Debug, PartialEq)]
pub struct File {
    pub run: u64,
    /// Blank lines added to its end.
    pub padding: usize,
    /// The student or group whose firmware made it.
    pub image: String,
    pub is_damaged: bool,
}

#[derive(Debug)]
pub struct Attempt {
    pub id: i64,
    pub file: File,
    /// The student or group whose firmware its author had at the time.
    pub holder: String,
    pub credited: People,
    /// Those for whom it uses no attempt.
    pub free: People,
    pub arrived: i64,
    /// When each student last sent it, as a count of uploads.
    pub sent: BTreeMap<usize, usize>,
    pub grading: Grading,
    /// Points and total, from the grader.
    pub score: (f64, f64),
    /// The number of the decision, and whether it cleared the run.
    pub ruling: Option<(usize, bool)>,
}

#[derive(Debug)]
pub struct Report {
    pub id: i64,
    pub authors: People,
    pub arrived: i64,
    pub points: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
pub enum Set {
    Excused,
    Share(f64),
}

#[derive(Debug, Default)]
pub struct Lab {
    pub is_per_group: bool,
    pub run_points: f64,
    pub due: Option<i64>,
    pub closes: Option<i64>,
    pub penalty: f64,
    pub penalises_reports: bool,
    pub limit: Option<usize>,
    pub last_counts: bool,
    pub is_withheld: bool,
    /// A later due time, and extra attempts.
    pub extensions: BTreeMap<usize, (Option<i64>, usize)>,
    pub overrides: BTreeMap<usize, Set>,
    pub attempts: Vec<Attempt>,
    pub reports: Vec<Report>,
}

pub const REPORT_POINTS: f64 = 10.0;

#[derive(Debug, PartialEq)]
pub struct Expected {
    pub standing: &'static str,
    pub score: Option<f64>,
    pub attempts: usize,
}

impl Attempt {
    fn counts(&self) -> bool {
        match (self.grading, self.ruling) {
            (Grading::Refused | Grading::Failed, _) => false,
            (_, Some((_, is_cleared))) => is_cleared,
            (grading, None) => grading == Grading::Verified,
        }
    }

    fn waits(&self) -> bool {
        self.grading == Grading::Failed || (self.grading == Grading::Held && self.ruling.is_none())
    }

    pub fn is_graded(&self) -> bool {
        matches!(self.grading, Grading::Verified | Grading::Held)
    }

    /// Whether a ruling on `ruled` holds for this too.
    pub fn follows(&self, ruled: &Self) -> bool {
        self.is_graded() && self.file.run == ruled.file.run && self.holder == ruled.holder
    }
}

impl Lab {
    pub fn out_of(&self) -> f64 {
        self.run_points + REPORT_POINTS
    }

    fn due_for(&self, student: usize) -> Option<i64> {
        let own = self.extensions.get(&student).and_then(|(due, _)| *due);
        Some(self.due?.max(own.unwrap_or(i64::MIN)))
    }

    fn closes_for(&self, student: usize) -> Option<i64> {
        let own = self.extensions.get(&student).and_then(|(due, _)| *due);
        Some(self.closes?.max(own.unwrap_or(i64::MIN)))
    }

    pub fn is_open(&self, student: usize, now: i64) -> bool {
        self.closes_for(student).is_none_or(|closes| now < closes)
    }

    pub fn of(&self, student: usize) -> impl Iterator<Item = &Attempt> {
        self.attempts
            .iter()
            .filter(move |attempt| attempt.credited.contains(&student))
    }

    fn used(&self, student: usize) -> usize {
        self.of(student)
            .filter(|attempt| attempt.is_graded() && !attempt.free.contains(&student))
            .count()
    }

    pub fn has_attempt_left(&self, student: usize) -> bool {
        let extra = self.extensions.get(&student).map_or(0, |(_, extra)| *extra);
        self.limit
            .is_none_or(|limit| self.used(student) < limit + extra)
    }

    /// The attempt in which they last handed in this file with this firmware, and whether it is their latest.
    pub fn holding(&self, student: usize, file: &File, holder: &str) -> Option<(i64, bool)> {
        let taken = || {
            self.of(student)
                .filter(|attempt| attempt.grading != Grading::Refused)
        };
        let order = |attempt: &&Attempt| (attempt.sent[&student], attempt.id);
        let same = taken()
            .filter(|attempt| attempt.file == *file && attempt.holder == holder)
            .max_by_key(order)?;
        Some((same.id, same.id == taken().max_by_key(order)?.id))
    }

    pub fn latest_marked(&self, student: usize) -> Option<&Report> {
        self.reports
            .iter()
            .rfind(|report| report.authors.contains(&student) && report.points.is_some())
    }

    /// The share of its points that work keeps.
    fn kept(&self, student: usize, arrived: i64) -> f64 {
        let late = self
            .due_for(student)
            .map_or(0, |due| (arrived - due).max(0));
        (1.0 - ((late + 23) / 24) as f64 * self.penalty / 100.0).max(0.0)
    }

    pub fn expected(&self, student: usize, now: i64) -> Expected {
        let net = |attempt: &Attempt| {
            attempt.score.0 / attempt.score.1
                * self.run_points
                * self.kept(student, attempt.arrived)
        };
        let counting = self.of(student).filter(|attempt| attempt.counts());
        let run = match self.last_counts {
            true => counting
                .max_by_key(|attempt| attempt.sent[&student])
                .map(net),
            false => counting.map(net).reduce(f64::max),
        };
        let report = self
            .latest_marked(student)
            .map(|report| match self.penalises_reports {
                true => report.points.unwrap() * self.kept(student, report.arrived),
                false => report.points.unwrap(),
            });
        let has_report = self
            .reports
            .iter()
            .any(|report| report.authors.contains(&student));
        let waits = (run.is_none() && self.of(student).any(Attempt::waits))
            || (report.is_none() && has_report);
        let deadline = self.due_for(student).or(self.closes_for(student));
        let (standing, score) = match self.overrides.get(&student) {
            Some(Set::Excused) => ("excused", None),
            Some(Set::Share(share)) => ("final", Some(share * self.out_of())),
            None if waits => ("pending", None),
            None if run.or(report).is_some() => {
                ("final", Some(run.unwrap_or(0.0) + report.unwrap_or(0.0)))
            }
            None if deadline.is_some_and(|at| at < now) => ("missing", None),
            None => ("not_yet_due", None),
        };
        Expected {
            standing,
            score,
            attempts: self.used(student),
        }
    }
}
