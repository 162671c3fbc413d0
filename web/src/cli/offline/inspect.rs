//! `inspect`: what any supported log holds, without a class.

use std::fs::File;
use std::path::PathBuf;

use anyhow::{Context, anyhow};
use serde_json::json;
use upright_grader::signal::log::{self, Capture};

use super::input::read;
use super::output::{Format, write_plots};

#[derive(clap::Args)]
pub(crate) struct Inspect {
    /// A log from Upright's, the manual's or the stock firmware, or a table with a header
    log: PathBuf,
    /// Write the cleaned run as CSV, in seconds and degrees
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write a page with plots of the rotor and the pendulum
    #[arg(long, value_name = "FILE.html")]
    plots: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
}

impl Inspect {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let capture = log::inspect(&read(&self.log, "log")?)
            .map_err(|error| anyhow!("cannot read {}: {error}", self.log.display()))?;
        self.write_files(&capture)?;
        let (pendulum, rotor) = (capture.pendulum(), capture.rotor());
        let mut lines = vec![
            format!("Format     {}", capture.format()),
            format!("Rows       {}", capture.rows()),
            format!("Duration   {:.3} s", capture.duration_s()),
            pendulum.map_or("Pendulum   too little motion to fit".into(), |fit| {
                format!(
                    "Pendulum   ω² {:.1} /s², coupling {:.3}, R² {:.3}",
                    fit.omega2, fit.coupling, fit.r2
                )
            }),
        ];
        lines.extend(rotor.map(|model| {
            format!(
                "Rotor      a {:.3}, b {:.3}, c {:.3}, correlation {:.3}",
                model.a, model.b, model.c, model.correlation
            )
        }));
        lines.extend((capture.notes().iter()).map(|note| format!("Note       {note}")));
        let json = json!({
            "format": capture.format(),
            "rows": capture.rows(),
            "duration_s": capture.duration_s(),
            "pendulum": pendulum,
            "rotor": rotor,
            "notes": capture.notes(),
        });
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
