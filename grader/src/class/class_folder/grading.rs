//! Grades one log, or a whole class's, with the rest of a class folder as the possible sources.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use rayon::prelude::*;

use super::{ClassFolder, Entry, FolderError, read_record};
use crate::assess::fingerprint::{Fingerprint, Index};
use crate::assess::grade::{self, Class, Earlier, Other, Refusal, Report, Submission, Verdict};
use crate::base::answer::Answers;
use crate::class::roster::groups;
use crate::lab::variant::Variant;

/// A variant from an earlier term's folder.
pub(super) struct Past {
    folder: String,
    entry: Entry,
}

impl ClassFolder {
    /// Adds an earlier term's variants to the possible sources. Its secret is not needed.
    pub fn add_earlier(&mut self, folder: &Path) -> Result<(), FolderError> {
        let record = read_record(folder)?.ok_or_else(|| FolderError::NoClass(folder.into()))?;
        // Two terms issued from one seed share variants, and this term's holder is the one to name.
        let current: HashSet<_> = self.students.iter().map(|entry| entry.variant.id).collect();
        let distinct =
            (record.students.into_iter()).filter(|entry| !current.contains(&entry.variant.id));
        self.past.extend(distinct.map(|entry| Past {
            folder: folder.display().to_string(),
            entry,
        }));
        Ok(())
    }

    /// Grades a log as this variant's, with the rest of the class as its possible sources.
    pub fn grade(
        &self,
        variant: &Variant,
        log: &[u8],
        answers: Option<&Answers>,
    ) -> Result<Report, Refusal> {
        Classmates::new(self, variant, &Verified::default()).grade(log, answers)
    }

    /// Grades each `(login, file)` on every core, and checks the logs against each other. The
    /// reports come in the same order, without their plots. `read` may be asked for a file twice,
    /// and `progress` is called once for each.
    ///
    /// Files have no order of arrival, so each log is compared with all those that are verified on
    /// their own evidence. A copy is not among them, and so cannot cast doubt on its source.
    pub fn grade_all<F: Sync, E: From<Refusal> + From<FolderError> + Send>(
        &self,
        files: &[(&str, F)],
        personal_kits: bool,
        read: impl Fn(&F) -> Result<Vec<u8>, E> + Sync,
        progress: impl Fn() + Sync,
    ) -> Vec<Result<Report, E>> {
        let grade = |classmates: Classmates, file: &F| -> Result<Report, E> {
            let mut report = classmates.grade(&read(file)?, None)?;
            (report.plots, report.exhibits) = (Vec::new(), Vec::new());
            Ok(report)
        };
        let nobody = Verified::default();
        let alone: Vec<Result<(&Entry, Report), E>> = (files.par_iter())
            .map(|(login, file)| {
                let entry = self.entry(login)?;
                let classmates = Classmates::new(self, &entry.variant, &nobody);
                Ok((entry, grade(classmates, file)?))
            })
            .inspect(|_| progress())
            .collect();
        let verified = Verified::among(alone.iter().flatten(), personal_kits);
        (alone.into_par_iter().zip(files))
            .map(|(outcome, (_, file))| {
                let (entry, report) = outcome?;
                let classmates = Classmates::new(self, &entry.variant, &verified);
                if classmates.bear_on(&report.fingerprint) {
                    grade(classmates, file)
                } else {
                    Ok(report)
                }
            })
            .collect()
    }
}

/// The logs that were verified on their own evidence.
#[derive(Default)]
struct Verified<'a> {
    traces: Index<(&'a Entry, Fingerprint)>,
    /// Empty unless kits are personal.
    boards: HashMap<String, Vec<&'a Entry>>,
}

impl<'a> Verified<'a> {
    fn among<'r>(
        reports: impl Iterator<Item = &'r (&'a Entry, Report)>,
        personal_kits: bool,
    ) -> Self
    where
        'a: 'r,
    {
        let mut verified = Self::default();
        for (entry, report) in reports.filter(|(_, report)| report.verdict == Verdict::Verified) {
            let fingerprint = &report.fingerprint;
            (verified.traces).insert(fingerprint, (entry, fingerprint.clone()));
            if let Some(board) = fingerprint.board.clone().filter(|_| personal_kits) {
                verified.boards.entry(board).or_default().push(entry);
            }
        }
        verified
    }
}

/// The class as one student's log sees it.
struct Classmates<'a> {
    class: &'a ClassFolder,
    variant: &'a Variant,
    own: Option<&'a Entry>,
    verified: &'a Verified<'a>,
}

impl<'a> Classmates<'a> {
    fn new(class: &'a ClassFolder, variant: &'a Variant, verified: &'a Verified<'a>) -> Self {
        // Group-mates may hold equal variants, so the caller's own entry is the one that
        // `ClassFolder::variant` lent its variant from.
        let own = (class.students.iter()).find(|entry| std::ptr::eq(&entry.variant, variant));
        Self {
            class,
            variant,
            own,
            verified,
        }
    }

    /// Someone who has changed group keeps their image, and may also hand in a run of the new group's.
    fn grade(&self, log: &[u8], answers: Option<&Answers>) -> Result<Report, Refusal> {
        let grade = |variant| {
            let submission = Submission {
                assignment: &self.class.assignment,
                variant,
                secret: &self.class.secret,
                log,
                answers,
            };
            grade::grade(&submission, self)
        };
        match grade(self.variant) {
            Err(Refusal::OtherImage) => {
                let holders: Vec<_> = self.class.students.iter().map(Entry::holder).collect();
                groups::variant_of(&self.class.assignment, &holders, self.group())
                    .map_or(Err(Refusal::OtherImage), grade)
            }
            outcome => outcome,
        }
    }

    /// This student or a group-mate, who may hold another variant after a change of group.
    fn is_ours(&self, entry: &Entry) -> bool {
        entry.variant.id == self.variant.id
            || groups::share_runs(
                &self.class.assignment,
                self.group(),
                entry.student.group.as_deref(),
            )
    }

    fn group(&self) -> Option<&str> {
        self.own?.student.group.as_deref()
    }

    /// Whether other students' logs could change this one's report.
    fn bear_on(&self, fingerprint: &Fingerprint) -> bool {
        let is_twin = |earlier: &Earlier| fingerprint.likeness(&earlier.fingerprint).is_some();
        self.earlier(fingerprint).iter().any(is_twin)
            || (fingerprint.board.iter()).any(|board| self.board_owner(board).is_some())
    }
}

impl Class for Classmates<'_> {
    fn others(&self) -> Vec<Other> {
        let students = &self.class.students;
        let ours = students.iter().filter(|entry| self.is_ours(entry));
        let shared: Vec<_> = ours.map(|entry| entry.variant.id).collect();
        let present = (students.iter())
            .filter(|entry| entry.variant.id != self.variant.id)
            .map(|entry| Other {
                login: entry.student.login.clone(),
                variant: entry.variant.clone(),
                same_student: shared.contains(&entry.variant.id),
            });
        let past = self.class.past.iter().map(|Past { folder, entry }| Other {
            login: format!("{} ({folder})", entry.student.login),
            variant: entry.variant.clone(),
            same_student: (self.own).is_some_and(|own| own.student.login == entry.student.login),
        });
        present.chain(past).collect()
    }

    fn earlier(&self, fingerprint: &Fingerprint) -> Vec<Earlier> {
        (self.verified.traces.sharing(fingerprint))
            .filter(|(entry, _)| !self.is_ours(entry))
            .map(|(entry, fingerprint)| Earlier {
                login: entry.student.login.clone(),
                fingerprint: fingerprint.clone(),
                verified: true,
            })
            .collect()
    }

    fn board_owner(&self, board: &str) -> Option<String> {
        let users = self.verified.boards.get(board)?;
        let is_entitled = |entry: &Entry| {
            self.is_ours(entry) || groups::share_a_kit(self.group(), entry.student.group.as_deref())
        };
        let other = users.iter().find(|entry| !is_entitled(entry))?;
        Some(other.student.login.clone())
    }
}
