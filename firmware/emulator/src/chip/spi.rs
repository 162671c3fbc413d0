//! SPI1 as a master.

use super::{Checked, Registers, bit, ensure, field};
use crate::l6474::Framing;

const CR1: u32 = 0x00;
const SR: u32 = 0x08;
pub const DR: u32 = 0x0C;

#[derive(Default)]
pub struct Spi {
    registers: Registers,
    /// The byte coming back, and when its last bit is in.
    incoming: Option<(u8, f64)>,
}

impl Spi {
    pub fn read(&mut self, offset: u32, now_us: f64) -> u32 {
        let busy = self.is_busy(now_us);
        match offset {
            SR => u32::from(self.incoming.is_some() && !busy) | 1 << 1 | u32::from(busy) << 7,
            DR => self
                .incoming
                .take_if(|_| !busy)
                .map_or(0, |(byte, _)| byte.into()),
            _ => self.registers[offset],
        }
    }

    pub fn configure(&mut self, offset: u32, value: u32) {
        self.registers[offset] = value;
    }

    pub fn is_busy(&self, now_us: f64) -> bool {
        self.incoming.is_some_and(|(_, done_us)| now_us < done_us)
    }

    /// How the next byte will look on the wire.
    pub fn framing(&self, bus_mhz: f64) -> Checked<Framing> {
        let cr1 = self.registers[CR1];
        ensure(bit(cr1, 6) && bit(cr1, 2), "SPI is not an enabled master")?;
        ensure(
            bit(cr1, 9) && bit(cr1, 8),
            "SPI's own select input is not held high",
        )?;
        ensure(cr1 & 0x8C00 == 0, "SPI is not 8-bit full duplex")?;
        ensure(self.incoming.is_none(), "SPI overrun")?;
        Ok(Framing {
            mode: field(cr1, 0, 2),
            msb_first: !bit(cr1, 7),
            clock_mhz: bus_mhz / f64::from(2 << field(cr1, 3, 3)),
        })
    }

    pub fn shift_in(&mut self, byte: u8, done_us: f64) {
        self.incoming = Some((byte, done_us));
    }
}
