//! `inspect`: what any supported log holds, without a class.

use std::fs::File;
use std::path::PathBuf;

use anyhow::{Context, anyhow};
use serde_json::json;
use upright_grader::base::table::Field;
use upright_grader::signal::log::{self, Capture, Options, Unit};

use super::columns::{self, field_and_value};
use super::input::read;
use super::output::{Format, write_plots};

#[derive(clap::Args)]
pub(crate) struct Inspect {
    /// A log from Upright's, the manual's or the stock firmware, or a table
    log: PathBuf,
    /// Write the cleaned run as CSV, in seconds and degrees
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write a page with plots of the rotor and the pendulum
    #[arg(long, value_name = "FILE.html")]
    plots: Option<PathBuf>,
    /// Take a table's column, by heading or number, as the time, rotor or pendulum; repeat for
    /// each. "rotor=none" reads a free swing
    #[arg(long = "column", value_name = "FIELD=COLUMN", value_parser = |flag: &str| field_and_value(flag, Field::OF_RECORDINGS))]
    columns: Vec<(Field, String)>,
    /// The unit of a table's time (s, ms, us, ns), rotor (deg, rad, steps) or pendulum (deg, rad, counts)
    #[arg(long = "unit", value_name = "FIELD=UNIT", value_parser = unit)]
    units: Vec<(Field, Unit)>,
    /// Rows a second, in place of a time column
    #[arg(long, value_name = "HZ", value_parser = rate)]
    rate: Option<f64>,
    #[command(flatten)]
    format: Format,
}

fn unit(flag: &str) -> Result<(Field, Unit), String> {
    let (field, name) = field_and_value(flag, Field::OF_RECORDINGS)?;
    let unit = Unit::named(field, &name).ok_or(format!(
        "the {} may be in {}",
        field.label(),
        Unit::listed(field)
    ))?;
    Ok((field, unit))
}

fn rate(flag: &str) -> Result<f64, String> {
    let rate_hz = flag
        .parse()
        .ok()
        .filter(|rate_hz| (1.0..=1e5).contains(rate_hz));
    rate_hz.ok_or("give a number of rows a second, from 1 to 100000".into())
}

impl Inspect {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let mut options = Options::default();
        options.choices = columns::choices(&self.columns)?;
        options.units.extend(self.units.iter().copied());
        options.rate_hz = self.rate;
        let capture = log::inspect_with(&read(&self.log, "log")?, &options)
            .map_err(|error| anyhow!("cannot read {}: {error}", self.log.display()))?;
        self.write_files(&capture)?;
        let (pendulum, rotor, origins) = (capture.pendulum(), capture.rotor(), capture.origins());
        let warnings = capture.warnings(pendulum);
        let mut lines = vec![
            format!("Format     {}", capture.format()),
            format!("Time base  {}", origins.time_base),
        ];
        for (angle, taken) in [("rotor", &origins.rotor), ("pendulum", &origins.pendulum)] {
            let source = taken.as_ref().map_or(
                "no column, so this is a free swing".into(),
                ToString::to_string,
            );
            lines.push(format!("Angle      {angle}: {source}"));
        }
        lines.extend(
            origins
                .unused
                .iter()
                .map(|column| format!("Not used   {}", columns::with_samples(column))),
        );
        lines.extend([
            format!("Rows       {}", capture.rows()),
            format!("Duration   {:.3} s", capture.duration_s()),
            pendulum.map_or("Pendulum   too little motion to fit".into(), |fit| {
                let coupling = match capture.rotor_moves() {
                    true => format!("{:.3}", fit.coupling),
                    false => "not measured".into(),
                };
                format!(
                    "Pendulum   ω² {:.1} /s², coupling {coupling}, R² {:.3}",
                    fit.omega2, fit.r2
                )
            }),
        ]);
        lines.extend(rotor.map(|model| {
            format!(
                "Rotor      a {:.3}, b {:.3}, c {:.3}, correlation {:.3}",
                model.a, model.b, model.c, model.correlation
            )
        }));
        lines.extend((capture.notes().iter()).map(|note| format!("Note       {note}")));
        lines.extend(
            warnings
                .iter()
                .map(|warning| format!("Warning    {warning}")),
        );
        let mut json = json!({
            "format": capture.format(),
            "rows": capture.rows(),
            "duration_s": capture.duration_s(),
            "pendulum": pendulum,
            "rotor": rotor,
            "notes": capture.notes(),
            "columns": origins,
            "warnings": warnings,
        });
        if pendulum.is_some() && origins.rotor.is_none() {
            json["pendulum"]["coupling"] = serde_json::Value::Null;
        }
        self.format.print(&json, &lines)
    }

    fn write_files(&self, capture: &Capture) -> anyhow::Result<()> {
        let log = self.log.canonicalize().ok();
        for path in self.csv.iter().chain(&self.plots) {
            anyhow::ensure!(
                log.is_none() || path.canonicalize().ok() != log,
                "{} is the log itself, which would be lost: name another file to write",
                path.display()
            );
        }
        if let Some(path) = &self.csv {
            File::create(path)
                .and_then(|file| capture.write_csv(file))
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        if let Some(path) = &self.plots {
            write_plots("Log", capture.plots(), path)?;
        }
        Ok(())
    }
}
