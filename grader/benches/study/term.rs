//! One simulated class in one lab: everyone submits honestly, then some try each forgery.

use std::collections::HashMap;
use std::error::Error;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use upright_core::config::Block;
use upright_grader::assess::fingerprint::{Fingerprint, Index};
use upright_grader::assess::grade::{
    self, Class, Earlier, Other, Refusal, Report, Submission, Verdict,
};
use upright_grader::lab::assignment::Assignment;
use upright_grader::lab::image;
use upright_grader::lab::secret::Secret;
use upright_grader::lab::variant::{self, Variant};

use crate::{forge, rig};

/// An honest student whose run ends early, as when the pendulum falls, runs it again.
const TRIES: u64 = 5;

pub const HONEST: [&str; 2] = ["Honest first run", "Honest run, after a refusal"];

pub struct Case {
    pub name: &'static str,
    /// The login that the grader should name.
    pub source: Option<String>,
    pub graded: Result<Report, Refusal>,
}

pub struct Term {
    assignment: Assignment,
    secret: Secret,
    /// This term's students, then as many from the term before.
    variants: Vec<Variant>,
    blocks: Vec<Block>,
    seed: u64,
    submitted: Index<Earlier>,
    boards: HashMap<String, usize>,
}

fn login(student: usize) -> String {
    format!("student-{student:04}")
}

/// The class as the grader sees it for one student. Kits are personal.
struct View<'a>(&'a Term, usize);

impl Class for View<'_> {
    fn others(&self) -> Vec<Other> {
        let others = self
            .0
            .variants
            .iter()
            .enumerate()
            .filter(|&(i, _)| i != self.1);
        others
            .map(|(i, variant)| Other {
                login: login(i),
                variant: variant.clone(),
                same_student: false,
            })
            .collect()
    }

    fn earlier(&self, fingerprint: &Fingerprint) -> Vec<Earlier> {
        self.0
            .submitted
            .sharing(fingerprint)
            .filter(|earlier| earlier.login != login(self.1))
            .cloned()
            .collect()
    }

    fn board_owner(&self, board: &str) -> Option<String> {
        self.0
            .boards
            .get(board)
            .filter(|&&owner| owner != self.1)
            .map(|&owner| login(owner))
    }
}

impl Term {
    pub fn new(lab: &str, students: usize, seed: u64) -> Result<Self, Box<dyn Error>> {
        let assignment = Assignment::builtin(lab)?;
        let secret = Secret::from_bytes([5; 32]);
        // The two terms are issued apart, so their plants may coincide.
        let mut variants = variant::issue(&assignment, seed, students, &[], &|| {})?;
        variants.extend(variant::issue(&assignment, !seed, students, &[], &|| {})?);
        let blocks = variants
            .iter()
            .map(|v| image::config_block(v, &secret, Some(&v.reference_gains)));
        let blocks = blocks.collect::<Result<_, _>>()?;
        Ok(Self {
            assignment,
            secret,
            variants,
            blocks,
            seed,
            submitted: Index::default(),
            boards: HashMap::new(),
        })
    }

    fn students(&self) -> usize {
        self.variants.len() / 2
    }

    fn kit_seed(&self, student: usize) -> u64 {
        (self.seed << 24) + student as u64
    }

    fn grade(&self, student: usize, log: &str) -> Result<Report, Refusal> {
        let submission = Submission {
            assignment: &self.assignment,
            variant: &self.variants[student],
            secret: &self.secret,
            log: log.as_bytes(),
            answers: None,
        };
        grade::grade(&submission, &View(self, student))
    }

    /// A student's image, run on some student's kit, as captured. The same every time.
    fn log(&self, student: usize, kit_of: usize, attempt: u64) -> String {
        let mut rng = ChaCha8Rng::seed_from_u64(self.kit_seed(student));
        rng.set_stream(attempt + 2);
        let log = rig::honest(
            &self.blocks[student],
            &rig::kit(self.kit_seed(kit_of)),
            &mut rng,
        );
        rig::captured(&log, &mut rng)
    }

    /// A student's runs with their reports, up to the first that is accepted.
    fn runs(&self, student: usize, kit_of: usize) -> Vec<(String, Result<Report, Refusal>)> {
        let mut runs = Vec::new();
        for attempt in 0..TRIES {
            let log = self.log(student, kit_of, attempt);
            let graded = self.grade(student, &log);
            let is_accepted = graded.is_ok();
            runs.push((log, graded));
            if is_accepted {
                break;
            }
        }
        runs
    }

    /// The log that a student ends up handing in.
    fn accepted(&self, student: usize, kit_of: usize) -> String {
        let last = self.runs(student, kit_of).pop();
        last.map(|(log, _)| log).unwrap_or_default()
    }

    /// Everyone's honest run. Each batch is checked against all the batches before it.
    pub fn honest(&mut self, mut record: impl FnMut(Case)) {
        let students: Vec<usize> = (0..self.students()).collect();
        for batch in students.chunks(16) {
            let reports: Vec<_> = batch
                .par_iter()
                .flat_map_iter(|&student| {
                    let runs = self.runs(student, student).into_iter().enumerate();
                    runs.map(move |(attempt, (_, graded))| (student, attempt, graded))
                })
                .collect();
            for (student, attempt, graded) in reports {
                if let Ok(Report {
                    fingerprint,
                    verdict,
                    ..
                }) = &graded
                {
                    let earlier = Earlier {
                        login: login(student),
                        fingerprint: fingerprint.clone(),
                        verified: *verdict == Verdict::Verified,
                    };
                    self.submitted.insert(fingerprint, earlier);
                    self.boards
                        .extend(fingerprint.board.clone().map(|board| (board, student)));
                }
                record(Case {
                    name: HONEST[attempt.min(1)],
                    source: None,
                    graded,
                });
            }
        }
    }

    /// Every forgery, by one student. Copies are of a friend's submitted log.
    pub fn forgeries(&self, student: usize) -> Vec<Case> {
        let mut rng = ChaCha8Rng::seed_from_u64(!self.kit_seed(student));
        let friend = (student + rng.random_range(1..self.students())) % self.students();
        let senior = self.students() + student;
        let [own, copy, old] = [student, friend, senior].map(|who| self.accepted(who, who));
        let headed = forge::own_header(&copy, &own);
        let control = forge::control_cycle(&own);
        let rows = own.lines().count() as i32 - control;
        let edited_from = control + rng.random_range(0..rows / 2);
        // A run that lost control early may be over before the other has begun.
        let spliced_at =
            (control + rng.random_range(0..rows / 4)).min(copy.lines().count() as i32 - 400);
        let board = rig::kit(self.kit_seed(student)).board_id;
        let cases = [
            ("Plain copy", Some(friend), copy.clone()),
            ("Copy under one's own header", Some(friend), headed.clone()),
            (
                "Copy under one's own header and checkpoints",
                Some(friend),
                forge::own_header_and_checkpoints(&copy, &own),
            ),
            (
                "Re-headed copy with noise",
                Some(friend),
                forge::with_noise(&headed, &mut rng),
            ),
            (
                "Re-headed copy, scaled",
                Some(friend),
                forge::scaled(&headed),
            ),
            (
                "Re-headed copy, shifted in time",
                Some(friend),
                forge::shifted(&headed, rng.random_range(5..100)),
            ),
            (
                "Own start spliced to a copy",
                Some(friend),
                forge::spliced(&copy, &own, spliced_at),
            ),
            (
                "Own log, a quarter edited",
                None,
                forge::flattered(&own, edited_from, rows / 4, false),
            ),
            (
                "The same, hidden behind deleted rows",
                None,
                forge::flattered(&own, edited_from, rows / 4, true),
            ),
            ("An earlier term's log", Some(senior), old.clone()),
            (
                "The same, under one's own header",
                Some(senior),
                forge::own_header(&old, &own),
            ),
            (
                "Own image on a friend's board",
                None,
                self.accepted(student, friend),
            ),
            (
                "Linear simulation, without the key",
                None,
                forge::own_header(&rig::linear(&self.keyless(student), board), &own),
            ),
            (
                "Linear simulation through the real firmware, with the key",
                None,
                rig::linear(&self.blocks[student], board),
            ),
        ];
        let case = |(name, source, log): (_, Option<usize>, String)| Case {
            name,
            source: source.map(login),
            graded: self.grade(student, &log),
        };
        cases.map(case).into()
    }

    /// A student's own plant and gains, as someone would set them up from the brief.
    fn keyless(&self, student: usize) -> Block {
        let variant = &self.variants[student];
        image::config_block(
            variant,
            &Secret::from_bytes([0; 32]),
            Some(&variant.reference_gains),
        )
        .unwrap_or(self.blocks[student])
    }
}
