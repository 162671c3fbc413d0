//! One run from a log of any format, to plot, fit or export. It says nothing of whose run it is.

use std::{fmt, io};

use serde::Serialize;

use super::samples::{Grid, Sample};
use super::{Options, Origins, Trace, warnings};
use crate::base::plot::Plot;
use crate::base::units::{DEG_PER_COUNT, DEG_PER_STEP};
use crate::signal::fit::{self, Fit, Recording};
use crate::signal::identify::{self, RotorModel};
use upright_core::setup::Mode;

/// A zero error below this moves ω² by under half a percent.
const SMALL_ZERO_DEG: f64 = 5.0;
const ZERO_ROUNDS: usize = 3;
/// A small swing fits as well about any zero, to within this.
const R2_SLACK: f64 = 0.005;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Format {
    Upright,
    Manual,
    Stock,
    StockHighSpeed,
    Table,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Upright => "a log from Upright's firmware",
            Self::Manual => "a log in the format of the kit's manual",
            Self::Stock => "a log from the kit's stock firmware",
            Self::StockHighSpeed => "a high-speed log from the kit's stock firmware",
            Self::Table => "a table of angles",
        })
    }
}

#[derive(Clone, Debug)]
pub struct Capture {
    format: Format,
    samples: Vec<Sample>,
    notes: Vec<String>,
    origins: Origins,
    /// Those that the reader found. The fit adds its own.
    warnings: Vec<String>,
    /// Upright's own log also says when control began, and when a hand held the pendulum.
    trace: Option<Trace>,
}

impl From<Trace> for Capture {
    fn from(mut trace: Trace) -> Self {
        let upright_from = trace
            .control
            .filter(|_| trace.header.mode == Mode::Inverted);
        let samples = trace.rows.iter().flatten().map(|row| {
            let is_upright = upright_from.is_some_and(|cycle| row.cycle as usize >= cycle);
            let origin_deg = if is_upright { 180.0 } else { 0.0 };
            Sample {
                time_s: f64::from(row.cycle) * trace.cycle_s(),
                rotor_deg: (f64::from(row.rotor_steps) * DEG_PER_STEP) as f32,
                pendulum_deg: (origin_deg + f64::from(row.pendulum_counts) * DEG_PER_COUNT) as f32,
                reference_deg: (f64::from(row.reference_steps) * DEG_PER_STEP) as f32,
                command: row.command.total() as f32,
            }
        });
        let samples = samples.collect();
        let (notes, origins) = (
            std::mem::take(&mut trace.notes),
            Origins::of_firmware(Format::Upright),
        );
        let mut capture = Self::new(Format::Upright, samples, notes, origins, Vec::new());
        capture.trace = Some(trace);
        capture
    }
}

/// The turn of least size that is the same as this one.
fn shortest_deg(turn_deg: f64) -> f64 {
    turn_deg - 360.0 * (turn_deg / 360.0).round()
}

/// An angle that wraps would jump by a turn at every crossing.
pub(super) fn unwrap(samples: &mut [Sample], angle: fn(&mut Sample) -> &mut f32) {
    let mut last_deg = samples
        .first_mut()
        .map_or(0.0, |first| f64::from(*angle(first)));
    for deg in samples.iter_mut().map(angle) {
        last_deg += shortest_deg(f64::from(*deg) - last_deg);
        *deg = last_deg as f32;
    }
}

/// The fit of another firmware's or program's angles, and the zero that it took off, in degrees.
fn fit_about_zero(samples: &[Sample]) -> Option<(Fit, f64)> {
    let grid = Grid::new(samples)?;
    let radians = |degrees: f32| f64::from(degrees).to_radians();
    let mut recording = Recording {
        dt_s: grid.dt_s,
        rotor_rad: grid.values(|s| radians(s.rotor_deg), false),
        pendulum_rad: grid.values(|s| radians(s.pendulum_deg), false),
    };
    let as_logged = fit::fit(&recording);
    let mut zero_deg = 0.0;
    // The rotor's term depends on the zero too, so each estimate improves the next.
    for _ in 0..ZERO_ROUNDS {
        let more_rad = fit::zero_rad(&recording).unwrap_or(0.0);
        if (zero_deg + more_rad.to_degrees()).abs() < SMALL_ZERO_DEG {
            return as_logged.map(|fit| (fit, 0.0));
        }
        zero_deg += more_rad.to_degrees();
        (recording.pendulum_rad.iter_mut()).for_each(|angle| *angle -= more_rad);
    }
    let is_as_good = |fit: &Fit| as_logged.is_none_or(|other| fit.r2 >= other.r2 - R2_SLACK);
    let centred = fit::fit(&recording).filter(is_as_good);
    (centred.map(|fit| (fit, zero_deg))).or(as_logged.map(|fit| (fit, 0.0)))
}

impl Capture {
    pub(super) fn new(
        format: Format,
        mut samples: Vec<Sample>,
        notes: Vec<String>,
        origins: Origins,
        warnings: Vec<String>,
    ) -> Self {
        unwrap(&mut samples, |sample| &mut sample.pendulum_deg);
        Self {
            format,
            samples,
            notes,
            origins,
            warnings,
            trace: None,
        }
    }

    /// Says so if the user gave units or a rate that this format has no use for.
    pub(super) fn ignoring(mut self, options: &Options) -> Self {
        let has_own_time = self.origins.time.is_some();
        for (is_given, what) in [
            (!options.units.is_empty(), "units"),
            (options.rate_hz.is_some() && has_own_time, "time"),
        ] {
            let format = self.format;
            self.warnings.extend(is_given.then(|| {
                format!("This is {format}, which has its own {what}. What you gave was not used.")
            }));
        }
        self
    }

    /// Which columns were taken for the angles, and where the time came from.
    pub fn origins(&self) -> &Origins {
        &self.origins
    }

    /// Whether the rotor turns at all. If not, a fit says nothing of the coupling.
    pub fn rotor_moves(&self) -> bool {
        (self.samples.windows(2)).any(|pair| pair[0].rotor_deg != pair[1].rotor_deg)
    }

    /// Reasons to doubt what was read, or `fit`, which is the [`Self::pendulum`].
    pub fn warnings(&self, fit: Option<Fit>) -> Vec<String> {
        let mut all = self.warnings.clone();
        let centred = (self.trace.is_none()).then(|| fit_about_zero(&self.samples));
        let zero_deg = centred.flatten().map(|(_, zero_deg)| zero_deg);
        all.extend(zero_deg.filter(|&deg| deg != 0.0).map(|deg| {
            format!("The pendulum's angle is off by about {deg:.0}° at the vertical. The fit allows for that, but the plots and the CSV file show the angle as it was logged.")
        }));
        all.extend(warnings::of_fit(
            fit,
            Grid::new(&self.samples).as_ref(),
            self.rotor_moves(),
        ));
        all
    }

    pub fn format(&self) -> Format {
        self.format
    }

    /// The usable samples in the run.
    pub fn rows(&self) -> usize {
        self.samples.len()
    }

    /// From the first sample to the last.
    pub fn duration_s(&self) -> f64 {
        let ends = self.samples.first().zip(self.samples.last());
        let exact_s = ends.map_or(0.0, |(first, last)| last.time_s - first.time_s);
        (exact_s * 1e6).round() / 1e6
    }

    /// What the reader repaired or skipped.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// `None` when there is too little motion.
    pub fn pendulum(&self) -> Option<Fit> {
        if let Some(trace) = &self.trace {
            return fit::fit(&trace.recording());
        }
        Self::fit_of(&self.samples)
    }

    pub(super) fn fit_of(samples: &[Sample]) -> Option<Fit> {
        fit_about_zero(samples).map(|(fit, _)| fit)
    }

    /// From the command, in the log's own unit, to the rotor's steps, while under control. `None`
    /// without a command, or with one that does not excite the rotor.
    pub fn rotor(&self) -> Option<RotorModel> {
        self.command_column()?;
        let controlled = (self.trace.as_ref()).map_or(self.samples.len(), |trace| {
            trace.control_rows().iter().flatten().count()
        });
        let grid = Grid::new(&self.samples[self.samples.len() - controlled..])?;
        identify::rotor(
            grid.dt_s,
            &grid.values(|s| s.command.into(), true),
            &grid.values(|s| f64::from(s.rotor_deg) / DEG_PER_STEP, true),
        )
    }

    /// The command's name in a CSV file, and the factor that gives it that unit.
    fn command_column(&self) -> Option<(&'static str, f64)> {
        match self.format {
            Format::Upright | Format::Manual => Some(("command_deg", DEG_PER_STEP / 2.0)),
            Format::Stock | Format::StockHighSpeed => Some(("command_deg_s2", DEG_PER_STEP)),
            Format::Table => None,
        }
    }

    /// Writes the samples in seconds and degrees, as a table that can be read again.
    pub fn write_csv(&self, out: impl io::Write) -> io::Result<()> {
        use io::Write;
        let mut out = io::BufWriter::new(out);
        let command = self.command_column();
        let more = command.map_or(String::new(), |(name, _)| format!(",reference_deg,{name}"));
        writeln!(out, "time_s,rotor_deg,pendulum_deg{more}")?;
        for s in &self.samples {
            write!(
                out,
                "{:.6},{:.4},{:.4}",
                s.time_s, s.rotor_deg, s.pendulum_deg
            )?;
            if let Some((_, scale)) = command {
                let command = f64::from(s.command) * scale;
                write!(out, ",{:.4},{command:.4}", s.reference_deg)?;
            }
            writeln!(out)?;
        }
        out.flush()
    }

    /// The rotor with its reference, if there is one, and the pendulum.
    pub fn plots(&self) -> [Plot; 2] {
        let series = |angle: fn(&Sample) -> f32| {
            (self.samples.iter()).map(move |s| (s.time_s, f64::from(angle(s))))
        };
        let plot = |title| Plot::new(title, "Time (s)", "Angle (°)");
        [
            plot("Rotor")
                .line("Rotor", series(|s| s.rotor_deg))
                .dashed("Reference", series(|s| s.reference_deg)),
            plot("Pendulum").line("Pendulum", series(|s| s.pendulum_deg)),
        ]
    }
}
