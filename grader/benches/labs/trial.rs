//! One student's first run of a reference design, on one honest kit.

use std::error::Error;

use upright_core::setup::Mode;
use upright_grader::assess::grade::{self, Submission, Verdict};
use upright_grader::lab::assignment::Assignment;
use upright_grader::lab::image;
use upright_grader::lab::kit::{self, Grip, Hand, Kit, Start};
use upright_grader::lab::secret::Secret;
use upright_grader::lab::variant::Variant;

const DEG_PER_STEP: f64 = 360.0 / 3200.0;

#[derive(Clone, Copy, Debug)]
pub enum Way {
    Hanging,
    Hand(Grip),
    SwingUp,
}

impl Way {
    /// Every way to begin this variant's run.
    pub fn all(variant: &Variant) -> Vec<Self> {
        match variant.experiment.mode {
            Mode::Suspended => vec![Self::Hanging],
            Mode::Inverted => vec![
                Self::Hand(Grip::FollowsArm),
                Self::Hand(Grip::PinsTip),
                Self::SwingUp,
            ],
        }
    }
}

pub struct Trial {
    /// From the warning or the prompt to let go, until control began. `None` if it never did.
    pub start_s: Option<f64>,
    /// How far the rotor went in that time.
    pub furthest_deg: f64,
    /// The rotor moved while the pendulum was still held.
    pub moved_early: bool,
    /// The share of the marks. Zero for a run that was refused or not verified.
    pub mark: f64,
    /// Why the mark is not full.
    pub losses: Vec<String>,
}

/// The hand holds on for 0 to 4 s, in steps of 0.1 s as the seed counts up.
pub fn run(
    assignment: &Assignment,
    variant: &Variant,
    way: Way,
    seed: u64,
) -> Result<Trial, Box<dyn Error + Send + Sync>> {
    let secret = &Secret::from_bytes([6; 32]);
    let block = image::config_block(variant, secret, Some(&variant.reference_gains))?;
    let hold_s = (seed % 41) as f64 / 10.0;
    let (start, prompt, hold_s) = match way {
        Way::Hanging => (Start::ByHand(Hand::new(seed)), "# phase control", 0.0),
        Way::Hand(grip) => (
            Start::ByHand(Hand::new(seed).holding(grip, hold_s)),
            "# phase release",
            hold_s,
        ),
        Way::SwingUp => (Start::SwingUp, "# phase swing-up", 0.0),
    };
    let log = kit::run_with(&block, None, &Kit::honest(seed), seed, start, |_, _| {})?;

    let text = String::from_utf8_lossy(&log);
    let since_prompt = &text[text.find(prompt).unwrap_or(text.len())..];
    let control_at = since_prompt.find("# phase control");
    let rotor_deg: Vec<f64> = (since_prompt[..control_at.unwrap_or(since_prompt.len())].lines())
        .filter_map(|line| line.split('\t').nth(3)?.parse().ok())
        .map(|steps: f64| steps * DEG_PER_STEP)
        .collect();
    let cycle_s = f64::from(variant.experiment.timing.cycle_s());
    let mut held = rotor_deg.iter().take((hold_s / cycle_s) as usize);

    let graded = grade::reference_answers(assignment, variant, Some(&log)).and_then(|answers| {
        let submission = Submission {
            assignment,
            variant,
            secret,
            log: &log,
            answers: Some(&answers),
        };
        grade::grade(&submission, &Vec::new())
    });
    let (mark, losses) = match graded {
        Err(refusal) => (0.0, vec![refusal.to_string()]),
        Ok(report) if report.verdict != Verdict::Verified => {
            (0.0, vec![report.verdict.to_string()])
        }
        Ok(report) => {
            let parts = report.criteria.iter().chain(&report.questions);
            let missed = parts.filter(|part| part.points < part.max_points);
            let losses = missed.map(|part| format!("{}: {}", part.title, part.value));
            (report.score / report.max_score, losses.collect())
        }
    };
    Ok(Trial {
        start_s: control_at.map(|_| rotor_deg.len() as f64 * cycle_s),
        furthest_deg: rotor_deg.iter().fold(0.0, |most, deg| deg.abs().max(most)),
        moved_early: held.any(|deg| (deg - rotor_deg[0]).abs() > 0.2),
        mark,
        losses,
    })
}
