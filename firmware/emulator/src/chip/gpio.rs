//! A port of sixteen pins.

use super::{Registers, bit, field};

const MODER: u32 = 0x00;
const OTYPER: u32 = 0x04;
const OSPEEDR: u32 = 0x08;
const PUPDR: u32 = 0x0C;
pub const IDR: u32 = 0x10;
const ODR: u32 = 0x14;
const BSRR: u32 = 0x18;
const AFRL: u32 = 0x20;

pub struct Port(Registers);

impl Port {
    /// Ports A, B and C. The debug pins, PB4 among them, start in their alternate function.
    pub fn all() -> [Self; 3] {
        [(0xA800_0000, 0x6400_0000), (0x280, 0x100), (0, 0)]
            .map(|(modes, pulls)| Self(Registers::with(&[(MODER, modes), (PUPDR, pulls)])))
    }

    pub fn read(&self, offset: u32) -> u32 {
        self.0[offset]
    }

    pub fn write(&mut self, offset: u32, value: u32) {
        match offset {
            BSRR => self.0[ODR] = self.0[ODR] & !(value >> 16) | value & 0xFFFF,
            _ => self.0[offset] = value,
        }
    }

    /// The level that a push-pull output drives; any other pin floats.
    pub fn driven(&self, pin: u32) -> Option<bool> {
        (field(self.0[MODER], 2 * pin, 2) == 1 && !bit(self.0[OTYPER], pin))
            .then(|| bit(self.0[ODR], pin))
    }

    pub fn has_function(&self, pin: u32, function: u32) -> bool {
        field(self.0[MODER], 2 * pin, 2) == 2
            && field(self.0[AFRL + pin / 8 * 4], pin % 8 * 4, 4) == function
    }

    /// Whether the pin's output speed is one of the upper two of the four.
    pub fn is_fast(&self, pin: u32) -> bool {
        field(self.0[OSPEEDR], 2 * pin, 2) >= 2
    }

    pub fn is_pulled_up(&self, pin: u32) -> bool {
        field(self.0[PUPDR], 2 * pin, 2) == 1
    }

    pub fn is_pulled_down(&self, pin: u32) -> bool {
        field(self.0[PUPDR], 2 * pin, 2) == 2
    }
}
