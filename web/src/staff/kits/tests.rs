//! The flags, on logs of the virtual kit. `UPRIGHT_KITS` sets how many healthy kits are tried.

use chrono::DateTime;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use upright_grader::assess::grade::{self, Submission};
use upright_grader::assess::kit_reading;
use upright_grader::lab::assignment::Assignment;
use upright_grader::lab::kit::{self, Kit, Pendulum};
use upright_grader::lab::secret::Secret;
use upright_grader::lab::{image, variant};

use super::figures::{Figure, Figures, median};
use super::health::{Fleet, Kind, Run};

/// A run of each built-in lab in turn, each by another student with gains of their own. `kit_at`
/// is given the share of the term that has passed, and `jumps` the lab's place in it.
fn term(seed: u64, kit_at: impl Fn(f64) -> Kit, jumps: impl Fn(i64) -> bool) -> Vec<Run> {
    let mut rng = StdRng::seed_from_u64(seed);
    let secret = Secret::from_bytes([1; 32]);
    let run = |(place, name): (i64, &str)| {
        let lab = Assignment::builtin(name).unwrap();
        let variants = variant::issue(&lab, rng.random(), 1, &[], &|| {}).unwrap();
        let variant = &variants[0];
        let reference = variant.reference_gains.iter();
        let gains: Vec<f32> = reference.map(|g| g * rng.random_range(0.8..1.25)).collect();
        let mut kit = kit_at(place as f64 / 8.0);
        kit.rest_error_rad = rng.random_range(-2.0..2.0_f64).to_radians();
        let mut is_due = jumps(place);
        let disturb = |time_s: f64, pendulum: &mut Pendulum| {
            if time_s > 1.5 && std::mem::take(&mut is_due) {
                pendulum.hold(pendulum.angle_rad() + 4_f64.to_radians());
                pendulum.release();
            }
        };
        let image = image::personalise(variant, &secret, None).unwrap();
        let log = kit::run(&image, Some(&gains), &kit, rng.random(), disturb).unwrap();
        grade::check(&lab, variant, &log).ok()?;
        let submission = Submission {
            assignment: &lab,
            variant,
            secret: &secret,
            log: &log,
            answers: None,
        };
        let reading = kit_reading::read(&submission).unwrap();
        let fit = reading.fit.unwrap();
        let fit = [fit.omega2, fit.coupling, fit.damping, fit.dry_rad_s2];
        Some(Run {
            submission_id: place,
            assignment_id: place,
            user_id: place,
            received_at: DateTime::UNIX_EPOCH,
            figures: Figures::new(Some(fit), reading.tilt_deg),
            has_slipped: reading.has_slipped,
        })
    };
    let labs = (0..).zip(Assignment::builtin_names());
    labs.filter_map(run).collect()
}

/// What is flagged on the first board.
fn flags(boards: Vec<Vec<Run>>) -> Vec<(Kind, Vec<Figure>)> {
    let fleet = Fleet::judge((0..).map(|id: u32| id.to_string()).zip(boards));
    let first = fleet.boards.into_iter().find(|board| board.id == "0");
    let flags = first.unwrap().flags.into_iter();
    flags.map(|flag| (flag.kind, flag.figures)).collect()
}

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("UPRIGHT_KITS").map_or(6, |count| count.parse().unwrap())
}

#[test]
fn healthy_kits_from_the_whole_honest_range_are_not_flagged() {
    let steady = |seed: u64| {
        (
            seed.to_string(),
            term(seed, |_| Kit::honest(seed), |_| false),
        )
    };
    let fleet = Fleet::judge(seeds().into_par_iter().map(steady).collect::<Vec<_>>());
    for board in &fleet.boards {
        assert!(board.flags.is_empty(), "{}: {:?}", board.id, board.flags);
    }
    // Not even a single run strays as far as a threshold, and a flag takes a median of several.
    for (figure, most) in Figure::ALL.into_iter().zip([3.0, 5.0, 30.0, 0.5]) {
        let mut errors = Vec::new();
        for board in &fleet.boards {
            let runs = board.runs.iter();
            let values: Vec<f64> = runs.map(|run| run.figures.get(figure).unwrap()).collect();
            let usual = median(&values).unwrap();
            errors.extend(values.iter().map(|value| match figure {
                Figure::Tilt => (value - usual).abs(),
                _ => 100.0 * (value / usual - 1.0).abs(),
            }));
        }
        let rms = (errors.iter().map(|e| e * e).sum::<f64>() / errors.len() as f64).sqrt();
        let worst = errors.iter().copied().fold(0.0, f64::max);
        println!(
            "{figure:?}: {} runs, rms {rms:.2}, worst {worst:.2}",
            errors.len()
        );
        assert!(worst < most, "{figure:?} was off by {worst}");
    }
}

#[test]
fn a_kit_that_changes_over_the_term_is_flagged_for_the_figure_that_changed() {
    type Change = fn(&mut Kit, f64);
    let changes: [(Figure, Change); 3] = [
        (Figure::Omega2, |kit, share| {
            kit.omega2 *= 1.0 - 0.08 * share
        }),
        (Figure::Coupling, |kit, share| {
            kit.coupling *= 1.0 - 0.15 * share
        }),
        (Figure::Q, |kit, share| {
            kit.damping *= 1.0 + share;
            kit.dry_rad_s2 *= 1.0 + share;
        }),
    ];
    seeds().into_par_iter().for_each(|seed| {
        let (figure, change) = changes[seed as usize % 3];
        let kit_at = |share| {
            let mut kit = Kit::honest(seed);
            change(&mut kit, share);
            kit
        };
        let found = flags(vec![term(seed, kit_at, |_| false)]);
        assert_eq!(found, [(Kind::Drifting, vec![figure])], "kit {seed}");
    });
}

#[test]
fn a_slope_is_flagged_and_so_are_jumps_unless_they_follow_one_student() {
    let mut sloping = Kit::honest(1);
    sloping.tilt_rad = 2_f64.to_radians();
    let found = flags(vec![term(1, |_| sloping, |_| false)]);
    assert_eq!(found, [(Kind::Tilted, vec![Figure::Tilt])]);

    let jumping = |labs: i64| term(1, |_| Kit::honest(1), |place| place < labs);
    assert_eq!(flags(vec![jumping(2)]), []);
    assert_eq!(flags(vec![jumping(3)]), [(Kind::Slipping, vec![])]);
    let mut clumsy = jumping(3);
    clumsy[..3].iter_mut().for_each(|run| run.user_id = 0);
    assert_eq!(flags(vec![clumsy]), []);
}

#[test]
fn a_board_is_far_only_among_enough_that_agree_and_on_enough_runs() {
    let board = |omega2: f64, runs: i64| {
        let run = |id| Run {
            submission_id: id,
            assignment_id: 1,
            user_id: id,
            received_at: DateTime::UNIX_EPOCH,
            figures: Figures::new(Some([omega2, 0.6, 0.3, 0.1]), None),
            has_slipped: false,
        };
        (0..runs).map(run).collect::<Vec<_>>()
    };
    let among = |first, others: &[f64]| {
        let others = others.iter().map(|&omega2| board(omega2, 1));
        flags(std::iter::once(first).chain(others).collect())
    };
    let alike = [47.0, 48.0, 49.0];
    let far = [(Kind::Far, vec![Figure::Omega2])];
    assert_eq!(among(board(56.0, 3), &alike), far);
    assert_eq!(among(board(52.0, 3), &alike), []);
    assert_eq!(among(board(56.0, 2), &alike), []);
    assert_eq!(among(board(56.0, 3), &alike[1..]), []);
    assert_eq!(among(board(56.0, 3), &[40.0, 44.0, 48.0, 52.0]), []);
}
