//! USART2, with its baud rate, its one-byte buffers and its error flags.

use super::{Checked, Registers, bit, dma::Dma, ensure};
use crate::terminal::Terminal;

const SR: u32 = 0x00;
const DR: u32 = 0x04;
const BRR: u32 = 0x08;
const CR1: u32 = 0x0C;
const CR2: u32 = 0x10;
const CR3: u32 = 0x14;

const FRAMING_ERROR: u32 = 1 << 1;
const OVERRUN: u32 = 1 << 3;

/// What is left of a receiver's tolerance once the chip's oscillator has taken its 1%.
const BAUD_TOLERANCE: f64 = 0.02;

#[derive(Default)]
pub struct Usart {
    registers: Registers,
    waiting: Option<u8>,
    /// The byte on the wire, and when its stop bit ends.
    sending: Option<(u8, f64)>,
    received: Option<u8>,
    errors: u32,
    /// Errors clear when the data register is read after the status register has shown them.
    errors_shown: u32,
}

impl Usart {
    pub fn read(&mut self, offset: u32) -> u32 {
        match offset {
            SR => {
                self.errors_shown = self.errors;
                self.errors
                    | u32::from(self.received.is_some()) << 5
                    | u32::from(self.sending.is_none()) << 6
                    | u32::from(self.waiting.is_none()) << 7
            }
            DR => self.take().into(),
            _ => self.registers[offset],
        }
    }

    pub fn write(&mut self, offset: u32, value: u32, now_us: f64, bus_mhz: f64) -> Checked {
        if offset != DR {
            self.registers[offset] = value;
            return Ok(());
        }
        ensure(self.is_on(3), "a byte was sent with the transmitter off")?;
        ensure(
            self.waiting.is_none(),
            "a byte was sent over one still waiting",
        )?;
        match self.sending {
            Some(_) => self.waiting = Some(value as u8),
            None => self.sending = Some((value as u8, now_us + self.byte_us(bus_mhz))),
        }
        Ok(())
    }

    /// Moves every byte whose time has come between the chip and the terminal.
    pub fn advance(&mut self, now_us: f64, bus_mhz: f64, terminal: &mut Terminal, dma: &mut Dma) {
        while let Some((byte, done_us)) = self.sending.take_if(|(_, done_us)| *done_us <= now_us) {
            terminal.show(
                if self.suits(terminal, bus_mhz) {
                    byte
                } else {
                    0xFF
                },
                done_us,
            );
            self.sending = self
                .waiting
                .take()
                .map(|next| (next, done_us + self.byte_us(bus_mhz)));
        }
        while let Some(key) = terminal.key_due(now_us) {
            if !self.is_on(2) {
                continue;
            }
            if self.received.is_some() {
                self.errors |= OVERRUN;
                continue;
            }
            let clean = key.filter(|_| self.suits(terminal, bus_mhz));
            self.errors |= if clean.is_none() { FRAMING_ERROR } else { 0 };
            self.received = Some(clean.unwrap_or(0xFF));
            if bit(self.registers[CR3], 6) && dma.serves_usart() {
                dma.carry(self.take());
            }
        }
    }

    fn take(&mut self) -> u8 {
        self.errors &= !std::mem::take(&mut self.errors_shown);
        self.received.take().unwrap_or(0)
    }

    fn is_on(&self, enable_bit: u32) -> bool {
        bit(self.registers[CR1], 13) && bit(self.registers[CR1], enable_bit)
    }

    fn byte_us(&self, bus_mhz: f64) -> f64 {
        10.0 * f64::from(self.registers[BRR]) / bus_mhz
    }

    /// Whether both ends agree on 8 data bits, no parity, one stop bit and the speed.
    fn suits(&self, terminal: &Terminal, bus_mhz: f64) -> bool {
        self.registers[CR1] & 0x9400 == 0
            && self.registers[CR2] & 0x3000 == 0
            && (self.byte_us(bus_mhz) / terminal.byte_us() - 1.0).abs() < BAUD_TOLERANCE
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at_115200_baud() -> Usart {
        Usart {
            registers: Registers::with(&[(BRR, 365), (CR1, 0x200C)]),
            ..Usart::default()
        }
    }

    #[test]
    fn a_byte_left_unread_makes_the_next_one_overrun() {
        let (mut usart, mut terminal) = (at_115200_baud(), Terminal::new(115_200));
        terminal.paste(*b"ab", 0.0);
        usart.advance(200.0, 42.0, &mut terminal, &mut Dma::default());
        assert_eq!(usart.read(SR) & OVERRUN, OVERRUN);
        assert_eq!(usart.read(DR), u32::from(b'a'));
        assert_eq!(usart.read(SR) & OVERRUN, 0);
    }

    #[test]
    fn only_a_terminal_at_the_same_speed_can_read_what_is_sent() {
        for (baud, readable) in [(115_200, true), (230_400, false)] {
            let (mut usart, mut terminal) = (at_115200_baud(), Terminal::new(baud));
            usart.write(DR, b'a'.into(), 0.0, 42.0).unwrap();
            usart.advance(100.0, 42.0, &mut terminal, &mut Dma::default());
            assert_eq!(terminal.screen == b"a", readable);
        }
    }
}
