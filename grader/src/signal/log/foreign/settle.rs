//! Settles what a recording leaves open, its rate and which angle is which, by what a real kit could do.

use super::firmware::STOCK_CYCLE_S;
use crate::signal::log::samples::Sample;
use crate::signal::log::warnings::is_believable;
use crate::signal::log::{Capture, Format, Options, Origins, capture};

/// The stock firmware can be set to send one row in this many.
const STOCK_SLOW_CYCLES: f64 = 20.0;

/// A run as it was read, before anything is inferred.
pub(super) struct Draft {
    pub format: Format,
    pub samples: Vec<Sample>,
    pub origins: Origins,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    /// Only their symbols say which angle is which.
    pub may_swap: bool,
}

impl Draft {
    pub fn settle(mut self, options: &Options) -> Capture {
        if self
            .origins
            .rotor
            .as_ref()
            .is_some_and(|rotor| !rotor.unit.is_whole())
        {
            capture::unwrap(&mut self.samples, |sample| &mut sample.rotor_deg);
        }
        match (self.origins.time.is_some(), options.rate_hz) {
            (true, _) => {}
            (false, Some(rate_hz)) => {
                if self.format != Format::Table {
                    self.stretch(1.0 / (rate_hz * STOCK_CYCLE_S));
                }
                self.origins.time_base = format!("{rate_hz} rows a second, as you gave it");
            }
            (false, None) => self.choose_stock_rate(),
        }
        if self.format == Format::Table {
            self.check_angles();
        }
        let is_table = self.format == Format::Table;
        let capture = Capture::new(
            self.format,
            self.samples,
            self.notes,
            self.origins,
            self.warnings,
        );
        match is_table {
            true => capture,
            false => capture.ignoring(options),
        }
    }

    fn is_believable(&self) -> bool {
        is_believable(Capture::fit_of(&self.samples))
    }

    fn stretch(&mut self, factor: f64) {
        self.samples
            .iter_mut()
            .for_each(|sample| sample.time_s *= factor);
    }

    fn swap(&mut self) {
        for sample in &mut self.samples {
            (sample.rotor_deg, sample.pendulum_deg) = (sample.pendulum_deg, sample.rotor_deg);
        }
    }

    fn choose_stock_rate(&mut self) {
        self.origins.time_base = "the rows have no time, so they were taken to be 2 ms apart, as the stock firmware sends them".into();
        if self.is_believable() {
            return;
        }
        self.stretch(STOCK_SLOW_CYCLES);
        if !self.is_believable() {
            self.warnings.push("The rows have no time. If they do not come at 500 a second, give their rate with --rate.".into());
            return self.stretch(1.0 / STOCK_SLOW_CYCLES);
        }
        self.origins.time_base =
            "the rows have no time, so they were taken to be 40 ms apart".into();
        self.warnings.push(
            "No real kit fits these rows at the usual rate of 500 a second. They were read at 25 a second, the stock firmware's slow rate. If that is wrong, give the rate with --rate.".into(),
        );
    }

    fn check_angles(&mut self) {
        let (Some(rotor), Some(pendulum)) =
            (self.origins.rotor.clone(), self.origins.pendulum.clone())
        else {
            if !self.origins.unused.is_empty() {
                self.notes.push("Read as a free swing, with the rotor still. If a column gives the rotor's angle, name it with --column rotor=COLUMN.".into());
            }
            return;
        };
        if rotor.unit.is_whole() || pendulum.unit.is_whole() || self.is_believable() {
            return;
        }
        capture::unwrap(&mut self.samples, |sample| &mut sample.pendulum_deg);
        self.swap();
        let fits_swapped = self.is_believable();
        let (to_rotor, to_pendulum) = (pendulum.number, rotor.number);
        if fits_swapped && self.may_swap {
            self.warnings.push(format!(
                "“{}” was taken for the pendulum and “{}” for the rotor, because no real kit fits them the other way round. If that is wrong, give --column pendulum={to_rotor} --column rotor={to_pendulum}.",
                rotor.heading, pendulum.heading
            ));
            (self.origins.rotor, self.origins.pendulum) = (Some(pendulum), Some(rotor));
            return;
        }
        self.swap();
        if fits_swapped {
            self.warnings.push(format!(
                "The two angles fit a real kit only the other way round. Try --column pendulum={to_pendulum} --column rotor={to_rotor}."
            ));
        }
    }
}
