//! The simulation of one run, on the kit that its log shows.
//!
//! The pendulum's equation gives ω² and the coupling well. But a rotor settles degrees away for each
//! tenth of a degree by which friction or tilt moves the balance, and that fit cannot resolve so
//! little. So when the first simulation misses, those flaws are adjusted, no further than a real
//! kit's could be.

use nalgebra::{SMatrix, SVector};
use upright_core::law::{Law, Tilt};

use crate::base::units::{DEG_PER_COUNT, DEG_PER_STEP};
use crate::lab::kit::Kit;
use crate::signal::motion::{Motion, mean, peak};
use crate::signal::simulation::{Outset, simulate};

/// How the rotor may follow its steps, as a frequency and a damping ratio: the ring that has been
/// measured, the same well damped, the slower one of a flexing arm, and no ring. It matters because
/// a ring shakes the pendulum's bearing, which then sticks far less.
const RINGS: [(f64, f64); 4] = [(31.0, 0.08), (31.0, 0.3), (10.0, 0.35), (0.0, 0.0)];

const FLAWS: usize = 5;
/// Dry friction in rad/s² and viscous damping in 1/s. Then, in degrees, the tilt's two parts and the
/// error of the encoder's zero.
type Flaws = SVector<f64, FLAWS>;
/// A change in each flaw that stands out from the chatter of a quantised loop.
const NOTICEABLE: [f64; FLAWS] = [0.06, 0.15, 0.12, 0.2, 0.1];
/// How far each flaw may end from its first estimate.
const REACH: [f64; FLAWS] = [0.4, 0.6, 0.5, 0.8, 0.6];
/// The most that an encoder's zero is taken to be out, once the probe has found it.
const MAX_ZERO_DEG: f64 = 1.5;

/// A simulation is left alone once its RMS miss is under this share of the run's peak.
const CLOSE: f64 = 0.04;
const ROUNDS: usize = 3;
/// Keeps a step short in the flaws that make little difference.
const CAUTION: f64 = 0.1;
/// Every so many samples are compared, which is still a dozen for each swing of the pendulum.
const STRIDE: usize = 16;

/// A measured run, and what it takes to simulate it.
pub(super) struct Subject<'a> {
    pub law: Law,
    /// As fitted to the pendulum's equation.
    pub kit: Kit,
    /// As the probe found it, in the sign of the equations. `None` under law version 1.
    pub tilt: Option<Tilt>,
    pub run: &'a Motion,
    /// The average of the run's repeats, if it has any.
    pub averaged: Option<&'a Motion>,
    /// The angle that is compared.
    pub watched: fn(&Motion) -> &[f64],
}

struct Trial {
    ring: (f64, f64),
    flaws: Flaws,
    motion: Motion,
    /// Scaled so that their norm is the RMS miss as a share of the peak.
    misses: Vec<f64>,
}

impl Trial {
    fn miss(&self) -> f64 {
        self.misses
            .iter()
            .map(|miss| miss * miss)
            .sum::<f64>()
            .sqrt()
    }
}

impl Subject<'_> {
    pub fn simulate(&self) -> Motion {
        // A log of law version 1 keeps the simulation, and so the mark, that it has always had.
        let Some(tilt) = self.tilt else {
            return self.simulate_on(&self.kit);
        };
        let estimate = self.first_estimate(tilt);
        let mut best = self.trial(RINGS[0], estimate);
        for &ring in &RINGS[1..] {
            if best.miss() < CLOSE {
                break;
            }
            let other = self.trial(ring, estimate);
            if other.miss() < best.miss() {
                best = other;
            }
        }
        for _ in 0..ROUNDS {
            let better = (best.miss() >= CLOSE).then(|| self.improve(&best, &estimate));
            let Some(better) = better.flatten() else {
                break;
            };
            best = better;
        }
        best.motion
    }

    fn simulate_on(&self, kit: &Kit) -> Motion {
        let first = |series: &[f64]| series.first().copied().unwrap_or(0.0);
        let outset = Outset {
            rotor_steps: (first(&self.run.rotor_deg) / DEG_PER_STEP).round() as i32,
            lean_deg: first(&self.run.pendulum_deg),
            tilt: self.tilt,
        };
        simulate(&self.law, kit, outset, self.run.rotor_deg.len())
    }

    fn first_estimate(&self, tilt: Tilt) -> Flaws {
        let [along, across] = [tilt.along, tilt.across].map(|n| f64::from(n) * DEG_PER_COUNT);
        // Over a whole run, a pendulum in balance stands on average at the true vertical.
        let leans: Vec<f64> = (self.run.rotor_deg.iter().zip(&self.run.pendulum_deg))
            .step_by(STRIDE)
            .map(|(rotor_deg, pendulum_deg)| {
                let (sin, cos) = rotor_deg.to_radians().sin_cos();
                pendulum_deg - along * sin - across * (cos - 1.0)
            })
            .collect();
        let zero = mean(&leans).clamp(-MAX_ZERO_DEG, MAX_ZERO_DEG);
        Flaws::from([self.kit.dry_rad_s2, self.kit.damping, along, across, zero])
    }

    fn trial(&self, ring: (f64, f64), flaws: Flaws) -> Trial {
        let [dry_rad_s2, damping, along_deg, across_deg, zero_deg] = flaws.into();
        let motion = self.simulate_on(&Kit {
            dry_rad_s2,
            damping,
            tilt_rad: along_deg.hypot(across_deg).to_radians(),
            tilt_axis_rad: (-across_deg).atan2(along_deg),
            rest_error_rad: -zero_deg.to_radians(),
            ring_hz: ring.0,
            ring_damping: ring.1,
            ..self.kit
        });
        let misses = match self.averaged {
            Some(averaged) => {
                let simulated = motion.averaged(&self.law.experiment).unwrap_or_default();
                self.misses(averaged, &simulated)
            }
            None => self.misses(self.run, &motion),
        };
        Trial {
            ring,
            flaws,
            motion,
            misses,
        }
    }

    /// A simulation that ended early misses everything after that.
    fn misses(&self, measured: &Motion, simulated: &Motion) -> Vec<f64> {
        let (measured, simulated) = ((self.watched)(measured), (self.watched)(simulated));
        let compared = measured.len().div_ceil(STRIDE) as f64;
        let scale = peak(measured).max(DEG_PER_COUNT) * compared.sqrt();
        let miss = |k: usize| (measured[k] - simulated.get(k).unwrap_or(&0.0)) / scale;
        (0..measured.len()).step_by(STRIDE).map(miss).collect()
    }

    /// One Gauss–Newton step, or half of one. `None` if neither is an improvement.
    fn improve(&self, from: &Trial, estimate: &Flaws) -> Option<Trial> {
        let changed: [Vec<f64>; FLAWS] = std::array::from_fn(|i| {
            let mut flaws = from.flaws;
            flaws[i] += NOTICEABLE[i];
            self.trial(from.ring, flaws).misses
        });
        let mut normal = SMatrix::<f64, FLAWS, FLAWS>::identity() * (CAUTION * from.miss()).powi(2);
        let mut right = Flaws::zeros();
        for (k, &miss) in from.misses.iter().enumerate() {
            let slopes = Flaws::from_fn(|i, _| miss - changed[i][k]);
            normal.ger(1.0, &slopes, &slopes, 1.0);
            right += slopes * miss;
        }
        let step = normal.cholesky()?.solve(&right);
        let mut tries = [1.0, 0.5].into_iter().map(|share| {
            let mut flaws = Flaws::from_fn(|i, _| {
                let wanted = from.flaws[i] + share * step[i] * NOTICEABLE[i];
                wanted
                    .max(estimate[i] - REACH[i])
                    .min(estimate[i] + REACH[i])
            });
            for friction in 0..2 {
                flaws[friction] = flaws[friction].max(0.0);
            }
            self.trial(from.ring, flaws)
        });
        tries.find(|trial| trial.miss() < from.miss())
    }
}
