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

/// An answer in words.
#[derive(Debug)]
pub struct Words {
    pub batch: String,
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
    /// Each student's section.
    pub placed: Vec<&'static str>,
    /// A section's own due and closing times.
    pub sections: BTreeMap<&'static str, (Option<i64>, Option<i64>)>,
    /// A later due time, and extra attempts.
    pub extensions: BTreeMap<usize, (Option<i64>, usize)>,
    pub overrides: BTreeMap<usize, Set>,
    pub attempts: Vec<Attempt>,
    pub reports: Vec<Report>,
    pub words: Vec<Words>,
}

pub const REPORT_POINTS: f64 = 10.0;
pub const WORD_POINTS: f64 = 5.0;

#[derive(Debug, PartialEq)]
pub struct Expected {
    pub standing: &'static str,
    pub score: Option<f64>,
    pub attempts: usize,
}

#[derive(Debug)]
pub struct Mark {
    pub standing: &'static str,
    pub share: f64,
    pub weight: f64,
}

/// The best weighted mean of the marks with these standings, after `drops` are dropped. One always stays.
pub fn total(marks: &[Mark], standings: &[&str], drops: usize) -> Option<f64> {
    let counts = |mark: &&Mark| mark.weight > 0.0 && standings.contains(&mark.standing);
    let marks: Vec<&Mark> = marks.iter().filter(counts).collect();
    let kept = marks.len().saturating_sub(drops).max(1);
    let choices = (1..1_usize << marks.len()).filter(|choice| choice.count_ones() as usize == kept);
    let mean = |choice: usize| {
        let chosen = || {
            (0..marks.len())
                .filter(|at| choice >> at & 1 == 1)
                .map(|at| marks[at])
        };
        let earned: f64 = chosen().map(|mark| mark.weight * mark.share).sum();
        100.0 * earned / chosen().map(|mark| mark.weight).sum::<f64>()
    };
    choices.map(mean).reduce(f64::max)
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
        self.run_points + REPORT_POINTS + WORD_POINTS
    }

    /// A section's due and closing times, with the class's where it has none.
    pub fn times_of(&self, section: &str) -> (Option<i64>, Option<i64>) {
        let (due, closes) = self.sections.get(section).copied().unwrap_or_default();
        let class_closes = self.closes.map(|closes| closes.max(due.unwrap_or(closes)));
        (due.or(self.due), closes.or(class_closes))
    }

    fn extended(&self, student: usize, time: Option<i64>) -> Option<i64> {
        let own = self.extensions.get(&student).and_then(|(due, _)| *due);
        Some(time?.max(own.unwrap_or(i64::MIN)))
    }

    fn due_for(&self, student: usize) -> Option<i64> {
        self.extended(student, self.times_of(self.placed[student]).0)
    }

    fn closes_for(&self, student: usize) -> Option<i64> {
        self.extended(student, self.times_of(self.placed[student]).1)
    }

    /// An extension for many, which takes nothing away. False if it gives this student nothing.
    pub fn widen(&mut self, student: usize, due: i64, extra: usize) -> bool {
        let is_later = self.due_for(student).is_some_and(|has| has < due);
        let own = self.extensions.entry(student).or_default();
        let is_more = self.limit.is_some() && own.1 < extra;
        *own = (
            if is_later { Some(due) } else { own.0 },
            if is_more { extra } else { own.1 },
        );
        is_later || is_more
    }

    /// When the last of their runs, reports and words arrived.
    pub fn latest_work(&self, student: usize) -> Option<i64> {
        let runs = self
            .of(student)
            .filter(|run| run.grading != Grading::Refused);
        let reports = self
            .reports
            .iter()
            .filter(|report| report.authors.contains(&student));
        runs.map(|run| run.arrived)
            .chain(reports.map(|report| report.arrived))
            .chain(self.words_of(student).map(|words| words.arrived))
            .max()
    }

    /// Their present due time, if the other section's would make their work later.
    pub fn due_kept_on_moving(&self, student: usize, section: &str) -> Option<Option<i64>> {
        let (old, new) = (
            self.due_for(student),
            self.extended(student, self.times_of(section).0)?,
        );
        (new < self.latest_work(student)? && old.is_none_or(|old| new < old)).then_some(old)
    }

    pub fn is_held(&self, student: usize) -> bool {
        self.of(student)
            .any(|run| run.grading == Grading::Held && run.ruling.is_none())
    }

    pub fn is_to_mark(&self, student: usize) -> bool {
        let latest = self
            .reports
            .iter()
            .rfind(|report| report.authors.contains(&student));
        latest.is_some_and(|report| report.points.is_none())
            || (self.words_of(student).next()).is_some_and(|words| words.points.is_none())
    }

    /// The latest first.
    fn words_of(&self, student: usize) -> impl Iterator<Item = &Words> {
        (self.words.iter().rev()).filter(move |words| words.authors.contains(&student))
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
        let words = (self.words_of(student))
            .find_map(|words| Some(words.points? * self.kept(student, words.arrived)));
        let waits = (run.is_none() && self.of(student).any(Attempt::waits))
            || (report.is_none() && has_report)
            || (words.is_none() && self.words_of(student).next().is_some());
        let deadline = self.due_for(student).or(self.closes_for(student));
        let (standing, score) = match self.overrides.get(&student) {
            Some(Set::Excused) => ("excused", None),
            Some(Set::Share(share)) => ("final", Some(share * self.out_of())),
            None if waits => ("pending", None),
            None if run.or(report).or(words).is_some() => {
                ("final", Some([run, report, words].iter().flatten().sum()))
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
