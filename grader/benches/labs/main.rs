//! First runs of every lab's reference designs on honest kits, begun in every way.
//!
//! `cargo bench --bench labs -- [KITS [SEED]]` prints the table in `docs/labs.md`, and each run that
//! lost points on standard error. It fails if a target is missed.

mod trial;

use std::error::Error;
use std::process::ExitCode;

use rayon::prelude::*;
use trial::{Trial, Way};
use upright_grader::lab::assignment::Assignment;
use upright_grader::lab::kit::Grip;
use upright_grader::lab::variant;

/// The share of first runs that must earn every point, and so also reach control and earn 90%.
const FULL_MARKS: f64 = 0.99;
/// 95% of swing-ups must hand over within this, counted from the warning.
const SWING_UP_S: f64 = 10.0;
const TRAVEL_LIMIT_DEG: f64 = 239.0;

fn main() -> Result<ExitCode, Box<dyn Error + Send + Sync>> {
    let numbers = std::env::args().skip(1).filter(|word| word != "--bench");
    let numbers: Vec<u64> = numbers.map(|word| word.parse()).collect::<Result<_, _>>()?;
    let kits = numbers.first().copied().unwrap_or(500).max(1);
    let seed = numbers.get(1).copied().unwrap_or(11);

    println!(
        "| Lab | Start | Reach control | 90% of the marks | Every point | Lowest mark | 95% hand over within | Furthest rotor |"
    );
    println!("|---|---|--:|--:|--:|--:|--:|--:|");
    let mut is_met = true;
    let mut first_kit = seed << 32;
    for lab in Assignment::builtin_names() {
        let assignment = Assignment::builtin(lab)?;
        let variants = variant::issue(&assignment, seed, kits as usize, &[], &|| {})?;
        for way in Way::all(&variants[0]) {
            let trials = (variants.par_iter().enumerate())
                .map(|(i, variant)| trial::run(&assignment, variant, way, first_kit + i as u64));
            let trials: Vec<Trial> = trials.collect::<Result<_, _>>()?;
            for (kit, trial) in (first_kit..).zip(&trials) {
                for loss in &trial.losses {
                    eprintln!("{lab}, {way:?}, kit {kit}: {loss}");
                }
            }
            is_met &= report(lab, way, &trials);
            first_kit += kits;
        }
    }
    Ok(ExitCode::from(u8::from(!is_met)))
}

/// Prints one row, and says whether it meets the targets.
fn report(lab: &str, way: Way, trials: &[Trial]) -> bool {
    let count = |holds: fn(&Trial) -> bool| trials.iter().filter(|trial| holds(trial)).count();
    let reached = count(|trial| trial.start_s.is_some());
    let (good, full) = (
        count(|trial| trial.mark >= 0.9),
        count(|trial| trial.mark >= 1.0),
    );
    let lowest = trials
        .iter()
        .fold(1.0, |lowest, trial| trial.mark.min(lowest));
    let furthest_deg = trials
        .iter()
        .fold(0.0, |most, trial| trial.furthest_deg.max(most));
    let mut times_s: Vec<f64> = (trials
        .iter()
        .map(|trial| trial.start_s.unwrap_or(f64::INFINITY)))
    .collect();
    times_s.sort_by(f64::total_cmp);
    let slow_s = times_s[(trials.len() * 95).div_ceil(100) - 1];

    let start = format!("{slow_s:.1} s | {furthest_deg:.0}°");
    let (name, start) = match way {
        Way::Hanging => ("Hanging", "|".into()),
        Way::Hand(Grip::FollowsArm) => ("Hand follows the arm", start),
        Way::Hand(_) => ("Hand pins the tip", start),
        Way::SwingUp => ("Swing-up", start),
    };
    println!(
        "| `{lab}` | {name} | {reached} | {good} | {full} | {:.0}% | {start} |",
        100.0 * lowest
    );
    let early = count(|trial| trial.moved_early);
    if early > 0 {
        eprintln!("{lab}, {way:?}: the rotor moved before the release in {early} runs");
    }
    full as f64 >= FULL_MARKS * trials.len() as f64
        && early == 0
        && furthest_deg < TRAVEL_LIMIT_DEG
        && (slow_s <= SWING_UP_S || !matches!(way, Way::SwingUp))
}
