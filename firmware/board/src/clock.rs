//! Time: a free-running microsecond counter, and short busy waits.

use stm32f4xx_hal::{
    pac::TIM2,
    rcc::{Enable, Rcc},
};

pub const CPU_MHZ: u32 = 84;

/// A reading of the counter, which wraps every 71 minutes.
#[derive(Clone, Copy)]
pub struct Instant(u32);

impl Instant {
    pub fn plus_us(self, us: u32) -> Self {
        Self(self.0.wrapping_add(us))
    }

    /// Negative while `other` is still ahead.
    pub fn us_since(self, other: Self) -> i32 {
        self.0.wrapping_sub(other.0).cast_signed()
    }

    pub fn has_reached(self, other: Self) -> bool {
        self.us_since(other) >= 0
    }
}

pub struct Clock(TIM2);

impl Clock {
    pub fn start(timer: TIM2, rcc: &mut Rcc) -> Self {
        TIM2::enable(rcc);
        let divider = rcc.clocks.timclk1().to_MHz() as u16;
        timer.psc().write(|w| w.psc().set(divider - 1));
        // The prescaler only takes a new value at an update event.
        timer.egr().write(|w| w.ug().set_bit());
        timer.cr1().write(|w| w.cen().set_bit());
        Self(timer)
    }

    pub fn now(&self) -> Instant {
        Instant(self.0.cnt().read().bits())
    }
}

/// Waits at least this long.
pub fn pause_us(us: u32) {
    // Each turn of the delay loop is two instructions, so at least two clock cycles.
    cortex_m::asm::delay(us * CPU_MHZ / 2);
}
