//! A plant with a controller round it, in each of the course's arrangements.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::poly::Poly;
use super::{Plant, Tf};

const DERIVATIVE_FILTER_RAD_S: f64 = TAU * 5.0;

/// The band over which Mns is taken. With an integrator it has no bound towards zero frequency.
pub const NOISE_BAND_RAD_S: (f64, f64) = (0.01, 1000.0);

/// `Kp + Ki/s + Kd·s·ωf/(s + ωf)`, with the derivative filtered at 5 Hz.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pid {
    pub kp: f64,
    pub ki: f64,
    pub kd: f64,
}

impl Pid {
    /// A term whose gain is zero adds no pole.
    pub fn tf(&self) -> Tf {
        let (integrator, filter) = (integrator(self), filter(&[*self]));
        Tf::ratio(self.numerator(&filter), &integrator * &filter)
    }

    /// The numerator over `integrator(self) · filter`.
    fn numerator(&self, filter: &Poly) -> Poly {
        let (pi, s) = if self.ki == 0.0 {
            (Poly::new([self.kp]), Poly::new([0.0, 1.0]))
        } else {
            (Poly::new([self.ki, self.kp]), Poly::new([0.0, 0.0, 1.0]))
        };
        &(&pi * filter) + &s.scaled(self.kd * DERIVATIVE_FILTER_RAD_S)
    }
}

fn integrator(pid: &Pid) -> Poly {
    if pid.ki == 0.0 {
        Poly::new([1.0])
    } else {
        Poly::new([0.0, 1.0])
    }
}

/// Filters with one corner that feed one sum act as a single filter, with a single pole.
fn filter(pids: &[Pid]) -> Poly {
    if pids.iter().all(|pid| pid.kd == 0.0) {
        Poly::new([1.0])
    } else {
        Poly::new([DERIVATIVE_FILTER_RAD_S, 1.0])
    }
}

/// A controller. σ is +1 suspended and −1 inverted, so working PID gains are positive in both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Design {
    /// No feedback.
    Open,
    /// `u = −K·y`.
    SinglePid(Pid),
    /// `u = −K_pendulum·y + σ·K_rotor·(ref − φ)`.
    DualPid { pendulum: Pid, rotor: Pid },
    /// `u = −K_pendulum·y + σ·(rotor_kp·(ref − φ) − rotor_kd·φ') + (c/a)·ref`, with φ' unfiltered.
    InnerLoop {
        pendulum: Pid,
        rotor_kp: f64,
        rotor_kd: f64,
    },
    /// `u = −K·x + (c/a + K₁)·ref` for `x = (φ, φ', y, y')`, with y in encoder counts.
    StateFeedback([f64; 4]),
}

/// The linear closed loop. Building one costs a few polynomial products and finds no roots.
#[derive(Clone, Debug)]
pub struct ClosedLoop {
    outer: Tf,
    pendulum_loop: Tf,
    /// What the outermost controller drives, and that controller.
    outer_plant: Tf,
    controller: Tf,
    /// The numerator from reference to rotor, over the characteristic polynomial.
    reference: Poly,
}

impl ClosedLoop {
    pub fn new(plant: &Plant, design: &Design) -> Self {
        let sigma = if plant.inverted { -1.0 } else { 1.0 };
        match *design {
            Design::Open => Self::single(
                plant,
                &plant.rotor(),
                Pid {
                    kp: 0.0,
                    ki: 0.0,
                    kd: 0.0,
                },
                1.0,
            ),
            Design::SinglePid(pid) => Self::single(plant, &plant.rotor(), pid, 1.0),
            Design::InnerLoop {
                pendulum,
                rotor_kp,
                rotor_kd,
            } => {
                let mut rotor = plant.rotor();
                rotor.den = &rotor.den + &Poly::new([rotor_kp, rotor_kd]).scaled(sigma * plant.a);
                Self::single(
                    plant,
                    &rotor,
                    pendulum,
                    plant.c / plant.a + sigma * rotor_kp,
                )
            }
            Design::DualPid { pendulum, rotor } => Self::dual(plant, pendulum, rotor, sigma),
            Design::StateFeedback(gains) => Self::state_feedback(plant, gains),
        }
    }

    fn single(plant: &Plant, rotor: &Tf, pid: Pid, reference_gain: f64) -> Self {
        let filter = filter(&[pid]);
        let outer = pendulum_loop(plant, rotor, pid, &filter);
        Self {
            pendulum_loop: outer.clone(),
            outer,
            outer_plant: rotor.series(&plant.pendulum()),
            controller: pid.tf(),
            reference: (&plant.pendulum().den * &filter).scaled(plant.a * reference_gain),
        }
    }

    fn dual(plant: &Plant, pendulum: Pid, rotor: Pid, sigma: f64) -> Self {
        let inner = Self::single(plant, &plant.rotor(), pendulum, sigma);
        let filter = filter(&[pendulum, rotor]);
        let shared = pendulum_loop(plant, &plant.rotor(), pendulum, &filter);
        let num = (&rotor.numerator(&filter) * &plant.pendulum().den).scaled(sigma * plant.a);
        let den = &integrator(&rotor) * &(&shared.den + &shared.num);
        Self {
            reference: num.clone(),
            outer: Tf::ratio(num, den),
            outer_plant: inner.reference_to_rotor(),
            controller: rotor.tf(),
            pendulum_loop: inner.outer,
        }
    }

    fn state_feedback(plant: &Plant, gains: [f64; 4]) -> Self {
        let (states, open) = plant.state_responses();
        let fed_back = |i: usize| &states[i].scaled(gains[i]) + &states[i + 1].scaled(gains[i + 1]);
        let (rotor, pendulum) = (fed_back(0), fed_back(2));
        let gain_norm = gains.into_iter().fold(0.0, f64::hypot);
        Self {
            outer: Tf::ratio(&rotor + &pendulum, open.clone()),
            pendulum_loop: Tf::ratio(pendulum, &open + &rotor),
            outer_plant: Tf::ratio(states[2].clone(), open),
            controller: Tf::new(&[gain_norm], &[1.0]),
            reference: plant.pendulum().den.scaled(plant.c + plant.a * gains[0]),
        }
    }

    /// By rising real part. The pendulum integrator's pole, which a zero at the origin cancels, is
    /// left out.
    pub fn poles(&self) -> Vec<Complex64> {
        self.reference_to_rotor().poles()
    }

    pub fn is_stable(&self) -> bool {
        self.reference_to_rotor().is_stable()
    }

    /// The outermost open loop: the rotor loop of a dual PID, the pendulum loop of a single PID
    /// (with any inner loop closed), or state feedback broken at the command.
    pub fn outer(&self) -> Tf {
        self.outer.clone()
    }

    /// What the outermost controller drives; for state feedback, command to pendulum angle.
    pub fn outer_plant(&self) -> Tf {
        self.outer_plant.clone()
    }

    /// The open loop broken at the pendulum angle. A dual PID's rotor loop is open in it; an inner
    /// loop, and the rotor terms of state feedback, are closed.
    pub fn pendulum_loop(&self) -> Tf {
        self.pendulum_loop.clone()
    }

    /// From rotor reference to rotor angle. `Open` and `SinglePid` have no reference, so for them
    /// the input is a signal added to the command.
    pub fn reference_to_rotor(&self) -> Tf {
        Tf::ratio(self.reference.clone(), &self.outer.den + &self.outer.num)
    }

    /// `K / (1 + L)` of the outermost loop: from measurement noise to command. For state feedback,
    /// K is the length of the gain vector.
    pub fn noise_sensitivity(&self) -> Tf {
        self.controller.series(&self.outer.sensitivity())
    }

    /// The peak of the noise sensitivity over [`NOISE_BAND_RAD_S`].
    pub fn mns(&self) -> f64 {
        self.noise_sensitivity()
            .peak(NOISE_BAND_RAD_S.0, NOISE_BAND_RAD_S.1)
            .1
    }
}

/// PID × rotor × pendulum, with the integrator cancelled against one of the pendulum's two zeros.
fn pendulum_loop(plant: &Plant, rotor: &Tf, pid: Pid, filter: &Poly) -> Tf {
    let mut pendulum = plant.pendulum();
    if pid.ki != 0.0 {
        pendulum.num = Poly::new([0.0, plant.coupling]);
    }
    Tf::ratio(pid.numerator(filter), filter.clone())
        .series(rotor)
        .series(&pendulum)
}
