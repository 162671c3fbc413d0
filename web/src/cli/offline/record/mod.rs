//! `record`: starts a run on a kit over its serial port, and saves the log.

mod capture;
mod dialogue;
mod port;
mod progress;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use serde_json::json;
use upright_grader::base::gains;

use super::output::Format;
use capture::Capture;
use port::Port;
use progress::Progress;

/// A kit sends 200 rows a second or more, so this much silence means that it has gone.
const SILENCE: Duration = Duration::from_secs(10);
/// The kit says nothing while it waits up to a minute for the pendulum to hang still.
const SILENCE_BEFORE_ROWS: Duration = Duration::from_secs(70);
/// How long to wait for the lines that follow the end of a run.
const LAST_WORDS: Duration = Duration::from_millis(500);
const STOP_WITHIN: Duration = Duration::from_secs(3);
const BLUE_BUTTON: &str = "If the motor is still turning, press the blue button";

#[derive(clap::Args)]
pub(crate) struct Record {
    /// The kit's serial port, such as /dev/ttyACM0
    #[arg(long, value_name = "DEVICE")]
    port: String,
    /// Where to save the log
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The gains, in the order that the kit asks for them [default: those in the image]
    #[arg(long, value_name = "G,G,…", allow_hyphen_values = true)]
    gains: Option<String>,
    /// Begin an inverted lab by swing-up, in place of a lift by hand
    #[arg(long, conflicts_with = "listen")]
    swing_up: bool,
    /// Send nothing: save what arrives, until a run ends
    #[arg(long, conflicts_with = "gains")]
    listen: bool,
    /// The serial speed. Some assignments use 115200
    #[arg(long, value_name = "N", default_value = "230400", value_parser = clap::value_parser!(u32).range(1..))]
    baud: u32,
    /// Replace FILE if it already holds a capture
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    format: Format,
}

impl Record {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let gains = gains::parse(self.gains.as_deref().unwrap_or_default())?;
        let mut capture = Capture::open(&self.out, self.overwrite)?;
        let mut port = Port::open(&self.port, self.baud)?;
        let mut progress = Progress::new();
        let outcome = self.record(&gains, &mut port, &mut capture, &mut progress);
        if outcome.is_err() && !self.listen {
            // Nobody is recording, so the motor should not run on. A lost port cannot be told.
            let _ = port.send(port::STOP_KEY);
        }
        let (rows, stop) = progress.finish();
        let out = self.out.display().to_string();
        if let Err(error) = outcome {
            if capture.has_begun() {
                bail!("{error:#}. The {rows} rows that arrived are kept in {out}");
            }
            return Err(error);
        }
        capture.sync()?;
        let ending = stop.as_deref().unwrap_or("unknown");
        ensure!(
            rows > 0,
            "the run stopped ({ending}) before its first row, so {out} holds nothing to hand in"
        );
        self.format.print(
            &json!({ "file": out, "rows": rows, "stop": stop }),
            &[format!(
                "Saved {rows} rows in {out}. The run's end: {ending}."
            )],
        )
    }

    fn record(
        &self,
        gains: &[f32],
        port: &mut Port,
        capture: &mut Capture,
        progress: &mut Progress,
    ) -> anyhow::Result<()> {
        let mut bytes = if self.listen {
            progress.say("Listening. Press the kit's black RESET button if nothing appears.");
            Vec::new()
        } else {
            dialogue::start_graded_run(port, gains, self.swing_up, progress)?
        };
        let mut heard_at = Instant::now();
        let (mut stop_sent_at, mut ended_at) = (None, None);
        loop {
            if !bytes.is_empty() {
                heard_at = Instant::now();
                capture.write(&bytes)?;
                progress.take(&bytes);
            }
            if progress.has_ended() {
                if ended_at.get_or_insert_with(Instant::now).elapsed() > LAST_WORDS {
                    return Ok(());
                }
            } else if progress.is_homing() && heard_at.elapsed() > SILENCE {
                progress.say(&format!(
                    "The kit did not say that its motor is off. {BLUE_BUTTON}."
                ));
                return Ok(());
            } else {
                ended_at = None;
                check_alive(port, progress, heard_at.elapsed())?;
                if port.is_interrupted() {
                    self.stop(port, &mut stop_sent_at)?;
                }
            }
            bytes = match port.read() {
                Err(_) if progress.has_ended() || progress.is_homing() => return Ok(()),
                read => read.map_err(|error| anyhow::anyhow!("{error}. {BLUE_BUTTON}"))?,
            };
        }
    }

    /// Recording goes on after the stop key, because the kit then seals the log.
    fn stop(&self, port: &mut Port, sent_at: &mut Option<Instant>) -> anyhow::Result<()> {
        ensure!(
            !self.listen,
            "interrupted, and --listen sends no stop key. {BLUE_BUTTON}"
        );
        let waited = sent_at.get_or_insert_with(Instant::now).elapsed();
        ensure!(
            waited < STOP_WITHIN,
            "the kit did not confirm the stop. {BLUE_BUTTON}"
        );
        // Sent until the kit answers, in case one is lost. A kit at its menu ignores it.
        port.send(port::STOP_KEY).context(BLUE_BUTTON)
    }
}

fn check_alive(port: &Port, progress: &Progress, silence: Duration) -> anyhow::Result<()> {
    ensure!(!progress.was_reset(), "the kit was reset during the run");
    let limit = if progress.has_rows() {
        SILENCE
    } else if progress.has_begun() {
        SILENCE_BEFORE_ROWS
    } else {
        return port.check_baud();
    };
    ensure!(
        silence < limit,
        "the kit fell silent before the run ended: check its USB cable. {BLUE_BUTTON}"
    );
    Ok(())
}
