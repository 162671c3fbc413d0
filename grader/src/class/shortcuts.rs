//! What a student earns without doing the work: by guessing, by typical gains, or by copying figures
//! from what they are given. Each is played by a simulated class. `docs/labs.md` gives the method.

use num_complex::Complex64;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use upright_core::setup::Controller;

use crate::assess::grade;
use crate::assess::marking::Marker;
use crate::base::quantity::Quantity;
use crate::lab::assignment::spec::QuestionSpec;
use crate::lab::assignment::{Assignment, Spec};
use crate::lab::secret::Secret;
use crate::lab::variant::{self, Variant};
use crate::lab::{image, kit, prediction};
use crate::signal::{fit, log};

/// The class is drawn afresh, so that a small one does not make its answers look easy to guess.
const STUDENTS: usize = 100;
/// Guessed gains are within this factor of typical ones, each by itself.
const GUESSED_WITHIN: f32 = 2.0;
/// Runs cost nothing, so a guesser makes this many and keeps the best.
const GUESSED_RUNS: usize = 5;
/// The sets of answers that a guesser hands in when all are checked.
const PATIENCE: usize = 30;

/// The mean share of the marks that each shortcut earns.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Shortcuts {
    /// Arbitrary gains, and answers found by trial from the feedback.
    pub guessing: f64,
    /// The class's median gains, and the answers that are most often right with them.
    pub typical: f64,
    /// Gains and answers that a page, a file or `inspect` shows, with typical gains where none does.
    pub copying: f64,
}

impl Shortcuts {
    pub fn highest(&self) -> f64 {
        self.guessing.max(self.typical).max(self.copying)
    }
}

/// One student's run, before any answers.
struct Run {
    criteria_points: f64,
    /// For each question.
    rights: Vec<Option<Complex64>>,
    /// For each prediction: the true model, and the frequency or level that it is taken at.
    models: Vec<Option<([f64; 3], Option<f64>)>>,
    copied_points: f64,
}

/// `None` if no class can be issued.
pub(super) fn measure(assignment: &Assignment, seed: u64) -> Option<Shortcuts> {
    let assignment = &assignment.clone().with_accept_virtual(true);
    let spec = &assignment.spec;
    let class = variant::issue(assignment, !seed, STUDENTS, &[], &|| {}).ok()?;
    let typical = &median_gains(&class);
    let play = |choose: &(dyn Fn(&Variant, &mut ChaCha8Rng) -> Vec<f32> + Sync), tries| {
        let runs = class.par_iter().enumerate().map(|(index, variant)| {
            let seed = seed.rotate_left(32).wrapping_add(index as u64);
            let rng = &mut ChaCha8Rng::seed_from_u64(!seed);
            let made =
                (0..tries).filter_map(|_| run(assignment, variant, &choose(variant, rng), seed));
            made.max_by(|a, b| a.criteria_points.total_cmp(&b.criteria_points))
        });
        runs.flatten().collect::<Vec<Run>>()
    };
    let with_typical = play(&|_, _| typical.clone(), 1);
    let arbitrary = |_: &Variant, rng: &mut ChaCha8Rng| {
        let scaled = |gain: &f32| gain * GUESSED_WITHIN.powf(rng.random_range(-1.0..=1.0));
        typical.iter().map(scaled).collect()
    };
    let with_guessed = (!typical.is_empty()).then(|| play(&arbitrary, GUESSED_RUNS));
    let with_given = gives_gains(spec).then(|| play(&|own, _| own.reference_gains.clone(), 1));

    // The answers that wait for their check are one more set, and a patient guesser has another.
    let sets = (spec.answer_checks()).map_or(PATIENCE, |checks| checks.count as usize + 2);
    let share = |runs: &[Run], answer_points: f64| {
        let earned = runs
            .iter()
            .fold(answer_points, |sum, run| sum + run.criteria_points);
        earned / (STUDENTS as f64 * assignment.max_score())
    };
    let guessed = with_guessed.as_ref().unwrap_or(&with_typical);
    let copied = with_given.as_ref().unwrap_or(&with_typical);
    let sets = sets.min(PATIENCE);
    let by_trial = guessed_points(spec, guessed, sets) + chosen_points(spec, guessed, sets);
    // The right choice is the same for everyone, so it is also the typical one.
    let most_often_right =
        guessed_points(spec, &with_typical, 1) + chosen_points(spec, &with_typical, usize::MAX);
    Some(Shortcuts {
        guessing: share(guessed, by_trial),
        typical: share(&with_typical, most_often_right),
        copying: share(
            copied,
            copied.iter().fold(0.0, |sum, run| sum + run.copied_points),
        ),
    })
}

fn median_gains(class: &[Variant]) -> Vec<f32> {
    let median = |place: usize| {
        let mut gains: Vec<f32> = class.iter().map(|own| own.reference_gains[place]).collect();
        gains.sort_by(f32::total_cmp);
        gains[gains.len() / 2]
    };
    let count = class.first().map_or(0, |first| first.reference_gains.len());
    (0..count).map(median).collect()
}

/// `None` if the log would be refused.
fn run(assignment: &Assignment, variant: &Variant, gains: &[f32], seed: u64) -> Option<Run> {
    let spec = &assignment.spec;
    let image = image::personalise(variant, &Secret::from_bytes([0; 32]), Some(gains)).ok()?;
    let bytes = kit::run_image(&image, None, seed).ok()?;
    let trace = log::read_for(&bytes, assignment).ok()?;
    grade::require_complete(assignment, variant, &trace).ok()?;
    let marker = Marker::new(spec, variant, &trace, fit::fit(&trace.recording()));
    let rights: Vec<_> = (spec.questions.iter().map(|q| marker.right_answer(q))).collect();
    let copied = spec
        .questions
        .iter()
        .zip(&rights)
        .map(|(question, &right)| {
            let figures = shown(spec, variant, &marker, question.quantity);
            let credits = figures
                .into_iter()
                .filter_map(|figure| Some(question.credit(figure, right?)));
            question.points * credits.fold(0.0, f64::max)
        });
    let model = |question: &QuestionSpec| {
        let [x, y, z] =
            prediction::basis(question.quantity)?.map(|quantity| marker.value(quantity));
        Some(([x?.re, y?.re, z?.re], question.at_for(variant)))
    };
    Some(Run {
        models: spec.questions.iter().map(model).collect(),
        criteria_points: marker.criteria().iter().map(|row| row.points).sum(),
        copied_points: copied.sum(),
        rights,
    })
}

/// Whether the starter scripts or the design tool turn the brief's weights into gains.
fn gives_gains(spec: &Spec) -> bool {
    spec.experiment.controller == Controller::StateFeedback
        && (!spec.plant_only_starter || (spec.workbench && !spec.marks_lqr_gains()))
}

/// The figures that a student is shown under this quantity's name. The design tool and the result
/// page add none, since they leave out whatever is asked.
fn shown(
    spec: &Spec,
    variant: &Variant,
    marker: &Marker<'_>,
    quantity: Quantity,
) -> Vec<Complex64> {
    use Quantity as Q;
    let exact = marker.value(quantity);
    let figures = match quantity {
        // From the brief or the starter scripts, or else from `inspect`.
        Q::RotorA | Q::RotorB | Q::RotorC => vec![exact],
        // From `inspect` or another lab's `# probe` line, and the nominal kit in the scripts.
        Q::KitOmegaRadS | Q::KitCoupling => vec![exact],
        Q::KitQ => vec![
            marker.viscous_q().map(Complex64::from),
            Some(variant.kit.q.into()),
        ],
        Q::Ms
        | Q::Mt
        | Q::CrossoverRadS
        | Q::PhaseMarginDeg
        | Q::SlowPole
        | Q::FastPole
        | Q::RunawayPoleRadS
            if !spec.plant_only_starter =>
        {
            vec![exact]
        }
        // The table under a plot of the run lists each curve's extremes.
        Q::MeasuredSwingDeg | Q::MeasuredTravelDeg | Q::MeasuredDurationS => vec![exact],
        _ => Vec::new(),
    };
    figures.into_iter().flatten().collect()
}

/// The points that the whole class gets for answers, in so many `sets`. Each student knows what the
/// others should answer, and each question is credited with its best try.
fn guessed_points(spec: &Spec, runs: &[Run], sets: usize) -> f64 {
    let points = |(place, question): (usize, &QuestionSpec)| {
        let from_sheets = from_sheets(spec, runs, place, sets);
        let credit = |own: usize| {
            let others = runs.iter().enumerate().filter(|&(other, _)| other != own);
            let likely = others.filter_map(|(_, run)| run.rights[place]).collect();
            let by_trial =
                runs[own].rights[place].map(|right| homed_in(question, likely, right, sets));
            by_trial.unwrap_or(0.0).max(from_sheets[own])
        };
        let credits: Vec<f64> = (0..runs.len()).into_par_iter().map(credit).collect();
        question.points * credits.iter().sum::<f64>()
    };
    spec.questions.iter().enumerate().map(points).sum()
}

/// The points that the whole class gets by trying another choice in each of so many `sets`.
fn chosen_points(spec: &Spec, runs: &[Run], sets: usize) -> f64 {
    let with_choices = spec.asked.iter().filter(|asked| !asked.choices.is_empty());
    let each = with_choices.fold(0.0, |sum, asked| {
        let count = asked.choices.len();
        sum + asked.points * sets.min(count) as f64 / count as f64
    });
    each * runs.len() as f64
}

/// Each student's credit for a prediction, from the classmates' whole sheets that serve most students.
/// A sheet agrees with itself, so its prediction is carried forward if its model is near enough.
fn from_sheets(spec: &Spec, runs: &[Run], place: usize, sets: usize) -> Vec<f64> {
    let question = &spec.questions[place];
    let mut best = vec![0.0_f64; runs.len()];
    let Some(basis) = prediction::basis(question.quantity) else {
        return best;
    };
    let credit = |sheet: &Run, own: &Run| {
        let ((given, _), (right, at)) = (sheet.models[place]?, own.models[place]?);
        let ranges = std::array::from_fn(|k| {
            let mut asked = spec
                .questions
                .iter()
                .filter(|asked| asked.quantity == basis[k]);
            let earning = asked.find(|asked| asked.credit(given[k].into(), right[k].into()) > 0.0);
            earning.map_or([right[k]; 2], |asked| {
                asked.stands_for(given[k], f64::INFINITY)
            })
        });
        let predicted = sheet.rights[place]?;
        let is_own = std::ptr::eq(sheet, own);
        (!is_own)
            .then(|| question.credit(predicted, question.nearest(predicted.re, ranges, at).into()))
    };
    let for_class = |sheet| {
        runs.iter()
            .map(|own| credit(sheet, own).unwrap_or(0.0))
            .collect()
    };
    let sheets: Vec<Vec<f64>> = runs.iter().map(for_class).collect();
    for _ in 0..sets {
        let with = |sheet: &Vec<f64>| -> Vec<f64> {
            best.iter().zip(sheet).map(|(a, b)| a.max(*b)).collect()
        };
        let total = |credits: &[f64]| credits.iter().sum::<f64>();
        let next = sheets
            .iter()
            .map(with)
            .max_by(|a, b| total(a).total_cmp(&total(b)));
        best = next.unwrap_or_default();
    }
    best
}

/// Tries the answer that earns most over the `likely` ones, and strikes out those that a miss rules out.
fn homed_in(
    question: &QuestionSpec,
    mut likely: Vec<Complex64>,
    right: Complex64,
    sets: usize,
) -> f64 {
    for tries_left in (0..sets).rev() {
        let worth = |guess: Complex64| {
            likely
                .iter()
                .map(|&x| question.credit(guess, x))
                .sum::<f64>()
        };
        let rated = likely.iter().map(|&guess| (worth(guess), guess));
        let Some((_, guess)) = rated.max_by(|a, b| a.0.total_cmp(&b.0)) else {
            break;
        };
        // Part of the points tells the distance, which leaves only the side to be found.
        match (question.credit(guess, right), tries_left) {
            (0.0, _) => likely.retain(|&x| question.credit(guess, x) == 0.0),
            (credit, 0) => return credit,
            (credit, 1) => return (credit + 1.0) / 2.0,
            _ => return 1.0,
        }
    }
    0.0
}
