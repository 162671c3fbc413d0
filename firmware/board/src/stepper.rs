//! The STEP and DIR lines: spreads each cycle's steps evenly over that cycle.

use stm32f4xx_hal::gpio::{Output, PA8, PC7};

use crate::clock::{Instant, pause_us};

/// The L6474 takes a step clock of up to 2 MHz, so this leaves a wide margin.
const PULSE_US: u32 = 2;
const DIRECTION_SETUP_US: u32 = 5;
/// Steps that are overdue still come no closer together than this.
const MIN_SPACING_US: u32 = 50;

pub struct Stepper {
    step: PC7<Output>,
    direction: PA8<Output>,
    remaining: u32,
    due: Instant,
    spacing_us: u32,
}

impl Stepper {
    pub fn new(step: PC7<Output>, direction: PA8<Output>, now: Instant) -> Self {
        Self {
            step,
            direction,
            remaining: 0,
            due: now,
            spacing_us: 0,
        }
    }

    /// Schedules `steps` for the cycle of `cycle_us` that ends at `deadline`.
    ///
    /// Each step falls in the middle of its share of the cycle, so a steady speed gives a steady
    /// pulse train across cycles. If computing took so long that the first is already past, the
    /// steps share what is left.
    pub fn plan(&mut self, steps: i32, now: Instant, deadline: Instant, cycle_us: u32) {
        self.remaining = steps.unsigned_abs();
        if steps == 0 {
            return;
        }
        self.direction.set_state((steps > 0).into());
        pause_us(DIRECTION_SETUP_US);

        let left_us = deadline.us_since(now).max(0).cast_unsigned();
        let half_gaps = 2 * self.remaining - 1;
        self.spacing_us = (cycle_us / self.remaining).min(2 * left_us / half_gaps);
        self.due = now.plus_us(left_us - self.spacing_us * half_gaps / 2);
    }

    /// Makes the next step if it is due.
    pub fn poll(&mut self, now: Instant) {
        if self.is_done() || !now.has_reached(self.due) {
            return;
        }
        self.step.set_high();
        pause_us(PULSE_US);
        self.step.set_low();
        self.remaining -= 1;

        self.due = self.due.plus_us(self.spacing_us);
        let earliest = now.plus_us(MIN_SPACING_US);
        if earliest.has_reached(self.due) {
            self.due = earliest;
        }
    }

    pub fn is_done(&self) -> bool {
        self.remaining == 0
    }
}
