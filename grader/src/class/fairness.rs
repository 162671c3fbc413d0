//! The fairness report: would this assignment treat every student alike, and make borrowing and guessing
//! useless? All of it is simulated, on the virtual kit.

use std::fmt;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use upright_core::drive::Profile;

use super::shortcuts::{self, Shortcuts};
use crate::assess::grade::{self, Submission, Verdict};
use crate::assess::marking;
use crate::lab::assignment::Assignment;
use crate::lab::image;
use crate::lab::kit::{self, Hand, Kit, Start};
use crate::lab::secret::Secret;
use crate::lab::variant::Variant;

const VERSION: u32 = 2;
/// A fair lab gives the reference design this share of the marks, in this share of runs.
const GOOD_MARK: f64 = 0.9;
const GOOD_RUNS: f64 = 0.95;
/// A classmate's gains may meet every design target in at most this share of pairs.
const BORROWING: f64 = 0.1;
/// No shortcut should earn more than this share of the marks.
const WITHOUT_WORK: f64 = 0.3;
/// In a large class, each student borrows from this many classmates rather than all.
const LENDERS: usize = 200;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fairness {
    pub version: u32,
    /// In the order they were given.
    pub variants: Vec<VariantRuns>,
    /// The share of all runs that were verified and earned at least 90% of the marks.
    pub good_share: f64,
    /// `None` with fewer than two variants.
    pub closest: Option<ClosestPair>,
    /// The share of pairs in which one student's reference gains meet every design criterion of the
    /// other. Full marks need that and more, so it is an upper bound. `None` in a lab without gains.
    pub borrowing_share: Option<f64>,
    /// `None` in a report of version 1.
    #[serde(default)]
    pub shortcuts: Option<Shortcuts>,
}

/// The reference design of one variant, on a spread of honest kits.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct VariantRuns {
    pub profile: Profile,
    /// The share of the marks in each run. A run that was refused or not verified counts as zero.
    pub marks: Vec<f64>,
    /// What cost the most in the worst run, if anything did.
    pub worst: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ClosestPair {
    /// Places in [`Fairness::variants`].
    pub pair: [usize; 2],
    /// The larger of their differences in `b` and in `c`.
    pub apart_percent: f64,
}

/// Runs each variant's reference design, with its answers, on `kits` honest kits. `progress` is
/// called once for each variant.
pub fn report(
    assignment: &Assignment,
    variants: &[Variant],
    kits: usize,
    seed: u64,
    progress: &(dyn Fn() + Sync),
) -> Fairness {
    let runs: Vec<VariantRuns> = (variants.par_iter().enumerate())
        .map(|(index, variant)| {
            let seeds = (0..kits).map(|kit| {
                seed.rotate_left(32)
                    .wrapping_add((index * kits + kit) as u64)
            });
            let runs: Vec<_> = seeds
                .map(|seed| reference_run(assignment, variant, seed))
                .collect();
            let worst = runs
                .iter()
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .and_then(|run| run.1.clone());
            progress();
            VariantRuns {
                profile: variant.profile,
                marks: runs.iter().map(|run| run.0).collect(),
                worst,
            }
        })
        .collect();
    let marks = runs.iter().flat_map(|runs| &runs.marks);
    Fairness {
        version: VERSION,
        good_share: share(marks.map(|&mark| mark >= GOOD_MARK)).unwrap_or(0.0),
        closest: closest(variants),
        borrowing_share: borrowing_share(assignment, variants),
        shortcuts: shortcuts::measure(assignment, seed),
        variants: runs,
    }
}

/// The share of the marks, and what cost the most.
fn reference_run(assignment: &Assignment, variant: &Variant, seed: u64) -> (f64, Option<String>) {
    let assignment = &assignment.clone().with_accept_virtual(true);
    let secret = &Secret::from_bytes([0; 32]);
    let run = || -> Result<_, Box<dyn std::error::Error>> {
        let image = image::personalise(variant, secret, Some(&variant.reference_gains))?;
        // Students choose how an inverted run begins, so every second one is swung up.
        let start = match seed % 2 {
            0 => Start::ByHand(Hand::new(seed)),
            _ => Start::SwingUp,
        };
        let log = &kit::run_with(&image, None, &Kit::honest(seed), seed, start, |_, _| {})?;
        let answers = grade::reference_answers(assignment, variant, Some(log))?;
        Ok(grade::grade(
            &Submission {
                assignment,
                variant,
                secret,
                log,
                answers: Some(&answers),
            },
            &Vec::new(),
        )?)
    };
    match run() {
        Err(error) => (0.0, Some(error.to_string())),
        Ok(report) if report.verdict != Verdict::Verified => {
            (0.0, Some(format!("The run was {}.", report.verdict)))
        }
        Ok(report) => {
            let lost = |c: &grade::Criterion| c.max_points - c.points;
            let worst = report
                .criteria
                .iter()
                .chain(&report.questions)
                .max_by(|a, b| lost(a).total_cmp(&lost(b)));
            let cause = worst
                .filter(|c| lost(c) > 0.0)
                .map(|c| format!("{}: {}, for a target of {}.", c.title, c.value, c.target));
            (report.score / report.max_score, cause)
        }
    }
}

fn share(outcomes: impl Iterator<Item = bool>) -> Option<f64> {
    let (yes, all) = outcomes.fold((0_u32, 0_u32), |(yes, all), outcome| {
        (yes + u32::from(outcome), all + 1)
    });
    (all > 0).then(|| f64::from(yes) / f64::from(all))
}

fn closest(variants: &[Variant]) -> Option<ClosestPair> {
    let apart = |x: f32, y: f32| f64::from((x - y).abs() / x.max(y));
    let pairs = (0..variants.len()).flat_map(|j| (0..j).map(move |i| [i, j]));
    pairs
        .map(|pair| {
            let [p, q] = pair.map(|i| variants[i].profile);
            ClosestPair {
                pair,
                apart_percent: 100.0 * apart(p.b, q.b).max(apart(p.c, q.c)),
            }
        })
        .min_by(|a, b| a.apart_percent.total_cmp(&b.apart_percent))
}

fn borrowing_share(assignment: &Assignment, variants: &[Variant]) -> Option<f64> {
    if assignment.gain_names().is_empty() {
        return None;
    }
    let outcomes: Vec<bool> = (variants.par_iter().enumerate())
        .flat_map_iter(|(i, borrower)| {
            let lenders = variants[i + 1..].iter().chain(&variants[..i]).take(LENDERS);
            lenders.map(move |lender| {
                let criteria =
                    marking::design_criteria(&assignment.spec, borrower, &lender.reference_gains);
                criteria
                    .iter()
                    .all(|criterion| criterion.points == criterion.max_points)
            })
        })
        .collect();
    share(outcomes.into_iter())
}

impl VariantRuns {
    pub fn lowest(&self) -> f64 {
        self.marks.iter().copied().fold(1.0, f64::min)
    }
}

impl Fairness {
    /// What an instructor should mend before publishing. Empty for a fair assignment.
    pub fn concerns(&self) -> Vec<&'static str> {
        let concerns = [
            (
                self.good_share < GOOD_RUNS,
                "A correct design loses marks on some kits. Loosen the measured criteria named below.",
            ),
            (
                self.borrowing_share > Some(BORROWING),
                "Borrowed gains too often meet the targets. Widen the ranges of the reference designs, or tighten the personal targets.",
            ),
            (
                (self.shortcuts).is_some_and(|shortcuts| shortcuts.highest() > WITHOUT_WORK),
                "More than 30% of the marks can be had without the work. Limit the answer checks, keep the starter scripts to the plant, and move points to the personal targets.",
            ),
            (
                self.closest
                    .is_some_and(|closest| closest.apart_percent == 0.0),
                "Some students share a plant, so a copy between them is shown by the seal rather than by the rotor's motion.",
            ),
        ];
        concerns
            .into_iter()
            .filter(|(holds, _)| *holds)
            .map(|(_, concern)| concern)
            .collect()
    }
}

/// The summary, one sentence a line.
impl fmt::Display for Fairness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let runs: usize = self.variants.iter().map(|runs| runs.marks.len()).sum();
        writeln!(
            f,
            "The reference design earned at least 90% of the marks in {:.1}% of {runs} simulated runs.",
            100.0 * self.good_share
        )?;
        if let Some(closest) = self.closest {
            writeln!(
                f,
                "The closest two plants differ by {:.2}%.",
                closest.apart_percent
            )?;
        }
        if let Some(share) = self.borrowing_share {
            writeln!(
                f,
                "A classmate's gains meet every design target in {:.1}% of pairs.",
                100.0 * share
            )?;
        }
        if let Some(shortcuts) = self.shortcuts {
            writeln!(
                f,
                "On average, guessing earns {:.0}% of the marks, typical gains {:.0}%, and copying from what students are given {:.0}%.",
                100.0 * shortcuts.guessing,
                100.0 * shortcuts.typical,
                100.0 * shortcuts.copying
            )?;
        }
        Ok(())
    }
}
