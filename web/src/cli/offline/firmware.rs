//! `kit` and `personalise`: commands on one firmware image.

use std::path::PathBuf;

use anyhow::{Context, anyhow};
use serde_json::json;
use upright_grader::base::gains;
use upright_grader::lab::{image, kit};

use super::input::read;
use super::output::{Format, write};

#[derive(clap::Args)]
pub(crate) struct Kit {
    /// An issued .bin file
    image: PathBuf,
    /// The gains, in the order that `solve` prints them [default: those in the image]
    #[arg(long, value_name = "G,G,…", allow_hyphen_values = true)]
    gains: Option<String>,
    /// Picks one kit from the range that real kits have been measured in
    #[arg(long, value_name = "N", default_value = "0")]
    seed: u64,
    /// Begin an inverted lab by swing-up, in place of a lift by hand
    #[arg(long)]
    swing_up: bool,
    #[command(flatten)]
    format: Format,
}

impl Kit {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let image = read(&self.image, "image")?;
        // A file that is no image is refused below, with its reason.
        let gains = match (&self.gains, image::gain_names(&image)) {
            (Some(typed), Ok(names)) => Some(gains::read(typed, names)?),
            _ => None,
        };
        let log = if self.swing_up {
            kit::swing_up_image(&image, gains.as_deref(), self.seed)
        } else {
            kit::run_image(&image, gains.as_deref(), self.seed).map_err(Into::into)
        };
        let log = log.map_err(|error| anyhow!("cannot run {}: {error}", self.image.display()))?;
        if self.format.json {
            self.format
                .print(&json!({ "log": String::from_utf8_lossy(&log) }), &[])
        } else {
            write(&log)
        }
    }
}

#[derive(clap::Args)]
pub(crate) struct Personalise {
    /// A build of the board program
    #[arg(value_name = "BASE.bin")]
    base: PathBuf,
    /// A config block, or an issued image to take it from
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// Where to write the personal image
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    #[command(flatten)]
    format: Format,
}

impl Personalise {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let (base, config) = (
            read(&self.base, "base image")?,
            read(&self.config, "config")?,
        );
        let image = image::transplant(&base, &config).map_err(|error| {
            anyhow!(
                "cannot put the config of {} into {}: {error}",
                self.config.display(),
                self.base.display()
            )
        })?;
        let out = self.out.display().to_string();
        std::fs::write(&self.out, image).with_context(|| format!("cannot write {out}"))?;
        self.format
            .print(&json!({ "image": out }), &[format!("Wrote {out}.")])
    }
}
