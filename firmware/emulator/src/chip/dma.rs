//! The one DMA stream that can serve USART2's receiver: DMA1, stream 5, channel 4.

use super::{Checked, Registers, bit, ensure, field};

const CR: u32 = 0x88;
pub const NDTR: u32 = 0x8C;
const PAR: u32 = 0x90;
const M0AR: u32 = 0x94;
const USART2_DR: u32 = 0x4000_4404;

#[derive(Default)]
pub struct Dma {
    registers: Registers,
    length: u32,
    /// Bytes on their way to memory, with their addresses.
    pub stores: Vec<(u32, u8)>,
}

impl Dma {
    pub fn read(&self, offset: u32) -> u32 {
        self.registers[offset]
    }

    pub fn write(&mut self, offset: u32, value: u32) -> Checked {
        ensure((CR..=M0AR).contains(&offset), "only stream 5 is modelled")?;
        ensure(
            !bit(self.registers[CR], 0),
            "a DMA stream was changed while enabled",
        )?;
        self.registers[offset] = value;
        self.length = self.registers[NDTR];
        Ok(())
    }

    /// Whether it is set up to carry single bytes from USART2 to memory.
    pub fn serves_usart(&self) -> bool {
        let cr = self.registers[CR];
        bit(cr, 0)
            && field(cr, 25, 3) == 4
            && cr & 0x7AC0 == 0
            && self.registers[PAR] == USART2_DR
            && self.registers[NDTR] > 0
    }

    pub fn carry(&mut self, byte: u8) {
        let cr = self.registers[CR];
        let index = if bit(cr, 10) {
            self.length - self.registers[NDTR]
        } else {
            0
        };
        self.stores.push((self.registers[M0AR] + index, byte));
        self.registers[NDTR] -= 1;
        if self.registers[NDTR] == 0 && bit(cr, 8) {
            self.registers[NDTR] = self.length;
        }
    }
}
