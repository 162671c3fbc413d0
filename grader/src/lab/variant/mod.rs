//! Variants: one student's motor profile and design targets. Issued once, then stored.

mod solver;

use std::collections::{BTreeMap, HashSet};
use std::fmt;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use upright_core::drive::Profile;
use upright_core::law::Law;
use upright_core::setup::{Experiment, Mode};

use super::assignment::Assignment;
use super::assignment::spec::{Range, Spec};
use super::design::{DesignValues, design_of};
use crate::base::control::{ClosedLoop, Plant};
use crate::base::gains;
use crate::base::quantity::Quantity;
use crate::base::units::{decimal, significant};

/// The version of a stored variant.
const VERSION: u32 = 1;
/// Draws to try for one variant before the assignment is judged impossible.
const ATTEMPTS: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct VariantId(#[serde(with = "hex::serde")] pub(crate) [u8; 8]);

impl fmt::Display for VariantId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

/// The pendulum that students design for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct NominalKit {
    pub omega2: f64,
    pub coupling: f64,
    pub q: f64,
}

/// Holds all that an image and its targets were made from, so that later changes to the assignment
/// or to the solver cannot move them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Variant {
    pub version: u32,
    pub id: VariantId,
    pub lab: String,
    pub profile: Profile,
    pub kit: NominalKit,
    pub experiment: Experiment,
    /// Gains that meet every design target.
    pub reference_gains: Vec<f32>,
    /// The diagonal of the LQR's `Q`, in labs with state feedback.
    pub weights: Option<[f64; 4]>,
    pub(crate) targets: BTreeMap<Quantity, f64>,
}

impl Variant {
    /// The linear model this student designs for.
    pub fn plant(&self) -> Plant {
        Plant {
            a: decimal(self.profile.a),
            b: decimal(self.profile.b),
            c: decimal(self.profile.c),
            omega2: self.kit.omega2,
            coupling: self.kit.coupling,
            q: self.kit.q,
            inverted: self.experiment.mode == Mode::Inverted,
        }
    }

    /// The same plant and targets under a new id, and so a new key, for a supervised run. No log
    /// made before now can carry its seal.
    #[must_use]
    pub fn with_fresh_key(&self) -> Self {
        Self {
            id: VariantId(rand::random()),
            ..self.clone()
        }
    }

    /// That model under a list of gains, in the order they are typed.
    pub fn closed_loop(&self, gains: &[f32]) -> ClosedLoop {
        ClosedLoop::new(&self.plant(), &design_of(&self.experiment, gains))
    }

    pub(crate) fn law(&self, gains: &[f32]) -> Law {
        Law {
            profile: self.profile,
            experiment: self.experiment,
            gains: gains::padded(gains),
        }
    }

    /// A personal target. One that was added after issue comes from the stored reference design.
    pub(crate) fn target(&self, quantity: Quantity) -> Option<f64> {
        self.targets.get(&quantity).copied().or_else(|| {
            let value = DesignValues::new(self, &self.reference_gains).value(quantity)?;
            Some(significant(value, 3))
        })
    }
}

#[derive(Debug, thiserror::Error)]
#[error(
    "none of {ATTEMPTS} reference designs met the criteria. The usual miss was \"{0}\": loosen \
     that criterion, or change the ranges under [reference]"
)]
pub struct IssueError(String);

/// The miss of a design that gives a question no right answer.
pub(crate) fn unanswerable(question_id: &str) -> String {
    format!("an answer to question {question_id}")
}

/// Makes `count` new variants that differ from each other and from `taken`. The same seed and
/// `taken` give the same variants. `progress` is called once for each.
pub fn issue(
    assignment: &Assignment,
    seed: u64,
    count: usize,
    taken: &[Variant],
    progress: &(dyn Fn() + Sync),
) -> Result<Vec<Variant>, IssueError> {
    let spec = &assignment.spec;
    let hash = Sha256::new()
        .chain_update(seed.to_le_bytes())
        .chain_update(&spec.name);
    let hash = taken
        .iter()
        .fold(hash, |hash, variant| hash.chain_update(variant.id.0));
    let mut rng = ChaCha8Rng::from_seed(hash.finalize().into());

    let mut plants: HashSet<_> = taken
        .iter()
        .map(|variant| plant_key(&variant.profile))
        .collect();
    let mut variants = Vec::with_capacity(count);
    let mut failures = 0;
    // A profile that no design suits is dropped, and another drawn in the next round.
    while variants.len() < count {
        let draws: Vec<_> = (variants.len()..count)
            .map(|_| {
                (
                    unused_profile(spec, &mut plants, &mut rng),
                    rng.random::<u64>(),
                )
            })
            .collect();
        let solved = draws.par_iter().map(|&(profile, seed)| {
            let variant = solver::solve(spec, profile, &mut ChaCha8Rng::seed_from_u64(seed));
            variant.inspect(|_| progress())
        });
        // One hopeless profile is bad luck. If all are, stop before trying a whole class of them.
        if variants.is_empty() && failures == 0 {
            solver::check_possible(spec, &mut rng)?;
        }
        for outcome in solved.collect::<Vec<_>>() {
            match outcome {
                Ok(variant) => variants.push(variant),
                Err(error) if failures > 20 + count => return Err(error),
                Err(_) => failures += 1,
            }
        }
    }
    Ok(variants)
}

fn plant_key(profile: &Profile) -> [u32; 2] {
    [profile.b.to_bits(), profile.c.to_bits()]
}

/// A profile with a `b` and `c` that nobody has, unless the ranges have none left.
fn unused_profile(spec: &Spec, used: &mut HashSet<[u32; 2]>, rng: &mut ChaCha8Rng) -> Profile {
    let mut draw = || {
        spec.profile
            .profile(|range, step| draw_in_steps(rng, range, step))
    };
    let tries = if spec.profile.preset.is_some() {
        0
    } else {
        200
    };
    (0..tries)
        .map(|_| draw())
        .find(|profile| used.insert(plant_key(profile)))
        .unwrap_or_else(draw)
}

fn draw_in_steps(rng: &mut ChaCha8Rng, [low, high]: Range, step: f64) -> f64 {
    let rounded = (rng.random_range(low..=high) / step).round() * step;
    rounded.max(low).min(high)
}
