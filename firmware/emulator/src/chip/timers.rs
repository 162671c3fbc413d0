//! TIM2 as a counter of time, TIM3 as a counter of encoder edges, and the independent watchdog.

use super::{Registers, bit, field};

const CR1: u32 = 0x00;
const SMCR: u32 = 0x08;
const EGR: u32 = 0x14;
const CCMR1: u32 = 0x18;
const CCER: u32 = 0x20;
pub const CNT: u32 = 0x24;
const PSC: u32 = 0x28;
const ARR: u32 = 0x2C;

pub struct Timer {
    registers: Registers,
    /// The prescaler in force: a written one waits for an update event.
    prescaler: u32,
    count: f64,
}

impl Timer {
    pub fn new(top: u32) -> Self {
        Self {
            registers: Registers::with(&[(ARR, top)]),
            prescaler: 0,
            count: 0.0,
        }
    }

    pub fn read(&self, offset: u32) -> u32 {
        match offset {
            CNT => (self.count as i64).rem_euclid(i64::from(self.registers[ARR]) + 1) as u32,
            _ => self.registers[offset],
        }
    }

    pub fn write(&mut self, offset: u32, value: u32) {
        match offset {
            EGR if bit(value, 0) => (self.prescaler, self.count) = (self.registers[PSC], 0.0),
            CNT => self.set_count(value),
            _ => self.registers[offset] = value,
        }
    }

    pub fn set_count(&mut self, count: u32) {
        self.count = count.into();
    }

    /// The slave mode of a timer that is running.
    fn mode(&self) -> Option<u32> {
        bit(self.registers[CR1], 0).then(|| field(self.registers[SMCR], 0, 3))
    }

    pub fn count_clock(&mut self, ticks: f64) {
        if self.mode() == Some(0) {
            self.count += ticks / f64::from(self.prescaler + 1);
        }
    }

    /// Only encoder mode 3, with each input on its own channel, counts all four edges of a line.
    pub fn count_edges(&mut self, edges: i64) {
        if self.mode() == Some(3) && self.registers[CCMR1] & 0x0303 == 0x0101 {
            let inverted = bit(self.registers[CCER], 1) != bit(self.registers[CCER], 5);
            self.count +=
                if inverted { -edges } else { edges } as f64 / f64::from(self.prescaler + 1);
        }
    }
}

pub const WATCHDOG_KEY: u32 = 0x00;
const WATCHDOG_PRESCALER: u32 = 0x04;
const WATCHDOG_RELOAD: u32 = 0x08;
/// The fastest that its oscillator may run, and so the soonest that it may bite.
const LSI_MHZ: f64 = 0.047;

pub struct Watchdog {
    registers: Registers,
    unlocked: bool,
    pub bites_at_us: f64,
}

impl Watchdog {
    pub fn new() -> Self {
        Self {
            registers: Registers::with(&[(WATCHDOG_RELOAD, 0xFFF)]),
            unlocked: false,
            bites_at_us: f64::INFINITY,
        }
    }

    pub fn read(&self, offset: u32) -> u32 {
        self.registers[offset]
    }

    pub fn write(&mut self, offset: u32, value: u32, now_us: f64) {
        if offset == WATCHDOG_KEY {
            self.unlocked = value == 0x5555;
            if value == 0xCCCC || value == 0xAAAA && self.bites_at_us.is_finite() {
                let ticks = (self.registers[WATCHDOG_RELOAD] + 1)
                    * (4 << self.registers[WATCHDOG_PRESCALER].min(6));
                self.bites_at_us = now_us + f64::from(ticks) / LSI_MHZ;
            }
        } else if self.unlocked {
            self.registers[offset] = value;
        }
    }
}
