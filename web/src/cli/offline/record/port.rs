//! The serial port, with its failures put in a student's terms.

use std::io::{ErrorKind, Read, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{anyhow, ensure};
use serialport::SerialPort;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

/// Ctrl-C stops a run, and unlike the other stop keys it types nothing at a prompt.
pub(super) const STOP_KEY: &str = "\x03";
const POLL: Duration = Duration::from_millis(100);
/// Plugging in can make a few stray bytes. More than this is no accident.
const STRAY_BYTES: usize = 32;

pub(super) struct Port {
    serial: Box<dyn SerialPort>,
    name: String,
    baud: u32,
    interrupted: Arc<AtomicBool>,
    received: usize,
    /// Bytes that the firmware never sends.
    garbled: usize,
}

impl Port {
    /// From here on, a signal to end the process only sets [`Self::is_interrupted`].
    pub fn open(name: &str, baud: u32) -> anyhow::Result<Self> {
        let interrupted = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            signal_hook::flag::register(signal, Arc::clone(&interrupted))?;
        }
        let serial = serialport::new(name, baud).timeout(POLL).open();
        let serial = serial.map_err(|error| {
            let advice = advice(error.kind(), Path::new(name).exists());
            anyhow!("cannot open {name}: {error}. {advice}")
        })?;
        Ok(Self {
            serial,
            name: name.to_owned(),
            baud,
            interrupted,
            received: 0,
            garbled: 0,
        })
    }

    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }

    /// What arrives within a moment, which may be nothing.
    pub fn read(&mut self) -> anyhow::Result<Vec<u8>> {
        let mut bytes = vec![0; 4096];
        let count = match self.serial.read(&mut bytes) {
            Ok(count @ 1..) => count,
            Err(error) if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted) => 0,
            _ => return Err(self.lost()),
        };
        bytes.truncate(count);
        let is_text = |byte: &&u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
        self.received += count;
        self.garbled += count - bytes.iter().filter(is_text).count();
        Ok(bytes)
    }

    pub fn send(&mut self, keys: &str) -> anyhow::Result<()> {
        let sent = self.serial.write_all(keys.as_bytes());
        sent.map_err(|_| self.lost())
    }

    fn lost(&self) -> anyhow::Error {
        anyhow!("lost {}: the USB cable may have been pulled", self.name)
    }

    /// Fails once enough has arrived to show that it is not text.
    pub fn check_baud(&self) -> anyhow::Result<()> {
        ensure!(
            self.garbled < STRAY_BYTES || !self.is_garbled(),
            self.unanswered()
        );
        Ok(())
    }

    fn is_garbled(&self) -> bool {
        self.garbled * 4 > self.received
    }

    /// The likeliest reason why no prompt came.
    pub fn unanswered(&self) -> String {
        let (name, baud) = (&self.name, self.baud);
        let other = if baud == 230_400 { 115_200 } else { 230_400 };
        if self.received == 0 {
            format!(
                "{name} is silent. Check that it is the kit's port and that your firmware is \
                 flashed, and press the black RESET button. If it stays silent, try --baud {other}"
            )
        } else if self.is_garbled() {
            format!(
                "{name} sends no text at {baud} baud, so that rate is wrong: try --baud {other}"
            )
        } else {
            format!(
                "{name} does not answer as Upright's firmware does. Flash your firmware, close \
                 any other program that uses the port, and press the black RESET button"
            )
        }
    }
}

fn advice(kind: serialport::ErrorKind, exists: bool) -> &'static str {
    if kind == serialport::ErrorKind::Io(ErrorKind::PermissionDenied) {
        "Join the group that owns the port (on most Linux systems, \
         `sudo usermod -aG dialout $USER`), then sign in again"
    } else if exists {
        "Check that it is a serial port, and close any terminal or browser tab that is using it"
    } else {
        "Plug in the kit's USB cable. Its port is usually /dev/ttyACM0 on Linux, \
         and /dev/cu.usbmodem… on macOS"
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn missing_permission_names_the_group_to_join() {
        let denied = serialport::Error::from(std::io::Error::from(ErrorKind::PermissionDenied));
        assert!(advice(denied.kind(), true).contains("dialout"));
    }
}
