//! Storage for a peripheral's registers, and ways to pick them apart.

use std::ops::{Index, IndexMut};

/// 32-bit registers, indexed by their offset in bytes.
pub struct Registers(Vec<u32>);

impl Registers {
    /// All zero, apart from these reset values.
    pub fn with(values: &[(u32, u32)]) -> Self {
        let mut registers = Self::default();
        for &(offset, value) in values {
            registers[offset] = value;
        }
        registers
    }
}

impl Default for Registers {
    fn default() -> Self {
        Self(vec![0; 0x200])
    }
}

impl Index<u32> for Registers {
    type Output = u32;

    fn index(&self, offset: u32) -> &u32 {
        &self.0[offset as usize / 4]
    }
}

impl IndexMut<u32> for Registers {
    fn index_mut(&mut self, offset: u32) -> &mut u32 {
        &mut self.0[offset as usize / 4]
    }
}

pub fn bit(value: u32, at: u32) -> bool {
    field(value, at, 1) == 1
}

pub fn field(value: u32, at: u32, width: u32) -> u32 {
    value >> at & ((1 << width) - 1)
}
