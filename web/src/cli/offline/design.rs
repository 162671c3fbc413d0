//! `analyze` and `lqr`: the control maths for any plant, with no class needed.

use std::path::{Path, PathBuf};

use anyhow::ensure;
use serde_json::json;
use upright_grader::base::control::{self, ClosedLoop, Complex64, Design, Pid, Plant};
use upright_grader::base::plot::Plot;

use super::output::{Format, list};

/// The manual's pendulum length and rotor arm.
const LENGTH_M: f64 = 0.235;
const ARM_M: f64 = 0.14;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Mode {
    Suspended,
    Inverted,
}

#[derive(clap::Args)]
struct PlantOptions {
    /// Whether the pendulum hangs or stands
    #[arg(long, ignore_case = true)]
    mode: Mode,
    /// The rotor model a / (s² + b·s + c)
    #[arg(long, value_name = "A,B,C", value_parser = numbers::<3>, allow_hyphen_values = true)]
    rotor: [f64; 3],
    /// g/l of the pendulum, in 1/s² [default: the manual's kit, 41.7]
    #[arg(long, value_name = "W", value_parser = positive, allow_hyphen_values = true)]
    omega2: Option<f64>,
    /// r/l, the rotor arm over the pendulum's length [default: the manual's kit, 0.596]
    #[arg(long, value_name = "E", value_parser = positive, allow_hyphen_values = true)]
    coupling: Option<f64>,
    /// The swing's quality factor, used when suspended
    #[arg(long, default_value = "10", value_parser = positive, allow_hyphen_values = true)]
    q: f64,
}

impl PlantOptions {
    /// The manual takes g as 9.8 for PID and 9.81 for LQR; so do the defaults, to give its figures.
    fn plant(&self, gravity: f64) -> Plant {
        let [a, b, c] = self.rotor;
        Plant {
            a,
            b,
            c,
            omega2: self.omega2.unwrap_or(gravity / LENGTH_M),
            coupling: self.coupling.unwrap_or(ARM_M / LENGTH_M),
            q: self.q,
            inverted: self.mode == Mode::Inverted,
        }
    }
}

#[derive(clap::Args)]
pub(crate) struct Analyze {
    #[command(flatten)]
    plant: PlantOptions,
    /// The pendulum controller
    #[arg(long, value_name = "KP,KI,KD", value_parser = pid, allow_hyphen_values = true)]
    pendulum_pid: Pid,
    /// The rotor controller, which makes the rotor loop the outermost
    #[arg(long, value_name = "KP,KI,KD", value_parser = pid, allow_hyphen_values = true)]
    rotor_pid: Option<Pid>,
    /// Also write the root locus, Bode, Nyquist and other plots to this HTML file
    #[arg(long, value_name = "FILE")]
    plots: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
}

impl Analyze {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let pendulum = self.pendulum_pid;
        let design = match self.rotor_pid {
            Some(rotor) => Design::DualPid { pendulum, rotor },
            None => Design::SinglePid(pendulum),
        };
        let closed = ClosedLoop::new(&self.plant.plant(9.8), &design);
        let (open, poles, stable) = (closed.outer(), closed.poles(), closed.is_stable());
        ensure!(
            !poles.is_empty(),
            "these numbers are too large or too small to analyse: check the gains and the rotor model"
        );
        if let Some(path) = &self.plots {
            write_plots(&closed, path)?;
        }
        let (margins, count) = (open.margins(), open.encirclements());
        let (ms, mt, mns) = (open.ms(), open.mt(), closed.mns());
        let strong = closed.outer_plant().is_strongly_stabilisable();
        let at = |margin: Option<f64>, unit: &str, rad_s: Option<f64>| match margin.zip(rad_s) {
            Some((margin, rad_s)) => format!("{margin:.2}{unit} at {rad_s:.4} rad/s"),
            None => "none: there is no crossover".to_owned(),
        };
        let lines = [
            format!(
                "Closed loop   {}",
                if stable {
                    "stable"
                } else {
                    "UNSTABLE, so the margins and peaks below say nothing of robustness"
                }
            ),
            format!("Poles         {}", pole_list(&poles)),
            format!(
                "Phase margin  {}",
                at(margins.phase_margin_deg, "°", margins.crossover_rad_s)
            ),
            format!(
                "Gain margin   {}",
                at(margins.gain_margin_db, " dB", margins.phase_crossover_rad_s)
            ),
            format!("Peaks         Ms {ms:.3}, Mt {mt:.3}, Mns {mns:.1}"),
            format!(
                "Nyquist       N = {} clockwise, P = {}",
                count.clockwise, count.unstable_open_loop_poles
            ),
            format!(
                "Plant         {} stable controller can stabilise it",
                if strong { "a" } else { "no" }
            ),
        ];
        let json = json!({
            "stable": stable,
            "poles": pole_pairs(&poles),
            "phase_margin_deg": margins.phase_margin_deg,
            "crossover_rad_s": margins.crossover_rad_s,
            "gain_margin_db": margins.gain_margin_db,
            "encirclements": count.clockwise,
            "strongly_stabilisable": strong,
            "ms": ms,
            "mt": mt,
            "mns": mns,
        });
        self.format.print(&json, &lines)
    }
}

#[derive(clap::Args)]
pub(crate) struct Lqr {
    #[command(flatten)]
    plant: PlantOptions,
    /// Weights on rotor angle, rotor rate, pendulum angle and pendulum rate
    #[arg(long, value_name = "Q1,Q2,Q3,Q4", value_parser = numbers::<4>, allow_hyphen_values = true)]
    weights: [f64; 4],
    /// The weight on the command
    #[arg(long, default_value = "1", value_parser = positive, allow_hyphen_values = true)]
    r: f64,
    #[command(flatten)]
    format: Format,
}

impl Lqr {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let plant = self.plant.plant(9.81);
        let gains = control::lqr(&plant, self.weights, self.r)?;
        let poles = ClosedLoop::new(&plant, &Design::StateFeedback(gains)).poles();
        let rank = plant.controllability_rank();
        let lines = [
            format!("Gains  {}", list(gains.map(|gain| gain as f32))),
            "       on rotor angle, rotor rate, pendulum angle and pendulum rate".to_owned(),
            format!("Poles  {}", pole_list(&poles)),
            format!("Rank   {rank} of 4, for the controllability matrix"),
        ];
        self.format.print(
            &json!({ "gains": gains, "poles": pole_pairs(&poles), "controllability_rank": rank }),
            &lines,
        )
    }
}

fn write_plots(closed: &ClosedLoop, path: &Path) -> anyhow::Result<()> {
    let others = [
        Plot::nyquist,
        Plot::sensitivity,
        Plot::noise_sensitivity,
        Plot::root_locus,
        Plot::root_locus_detail,
        Plot::pole_map,
        Plot::step_response,
    ];
    let plots = Plot::bode(closed)
        .into_iter()
        .chain(others.map(|plot| plot(closed)));
    super::output::write_plots("Loop analysis", plots, path)
}

fn pole_pairs(poles: &[Complex64]) -> Vec<[f64; 2]> {
    poles.iter().map(|pole| [pole.re, pole.im]).collect()
}

fn pole_list(poles: &[Complex64]) -> String {
    let texts = poles
        .iter()
        .filter(|pole| pole.im >= 0.0)
        .map(|Complex64 { re, im }| {
            if *im > 0.0 {
                format!("{re:.4} ± {im:.4}j")
            } else {
                format!("{re:.4}")
            }
        });
    texts.collect::<Vec<_>>().join(", ")
}

fn number(text: &str) -> Result<f64, String> {
    let value = text.trim().replace('−', "-").parse().ok();
    value
        .filter(|value: &f64| value.is_finite())
        .ok_or_else(|| format!("{text:?} is not a finite number"))
}

fn positive(text: &str) -> Result<f64, String> {
    Some(number(text)?)
        .filter(|value| *value > 0.0)
        .ok_or_else(|| "it must be above zero".to_owned())
}

fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let parts = text.trim_matches(['[', ']', ' ']).split(',');
    let values = parts.map(number).collect::<Result<Vec<_>, _>>()?;
    let found = values.len();
    values
        .try_into()
        .map_err(|_| format!("give {N} numbers with commas between them, not {found}"))
}

fn pid(text: &str) -> Result<Pid, String> {
    numbers(text).map(|[kp, ki, kd]| Pid { kp, ki, kd })
}
