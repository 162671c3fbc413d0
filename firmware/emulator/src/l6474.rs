//! The L6474 stepper driver. It refuses what the real chip would misread: a wrong SPI mode, an
//! unknown command, a register write at the wrong time, or an edge that comes too soon.

use crate::chip::{Checked, ensure};

const TVAL: usize = 0x09;
const OCD_TH: usize = 0x13;
const STEP_MODE: usize = 0x16;
const CONFIG: usize = 0x18;

/// Address, length in bytes, power-on value, and whether it may be written with the bridge on.
const REGISTERS: [(usize, usize, u32, bool); 11] = [
    (0x01, 3, 0, true),
    (0x02, 2, 0, true),
    (0x03, 3, 0, true),
    (TVAL, 1, 0x29, true),
    (0x0E, 1, 0x19, false),
    (0x0F, 1, 0x29, false),
    (0x10, 1, 0x29, false),
    (OCD_TH, 1, 0x08, true),
    (STEP_MODE, 1, 0x07, false),
    (0x17, 1, 0xFF, true),
    (CONFIG, 2, 0x2E88, false),
];

const NOT_PERFORMED: u16 = 0x0080;
const WRONG_COMMAND: u16 = 0x0100;
const UNDERVOLTAGE: u16 = 0x0200;
/// Undervoltage, thermal warning, thermal shutdown and overcurrent read 0 when raised.
const ACTIVE_LOW: u16 = 0x1E00;

const SELECT_SETUP_US: f64 = 0.35;
const DESELECT_US: f64 = 0.8;
const RESET_PULSE_US: f64 = 10.0;
const LOGIC_WAKE_US: f64 = 45.0;
const CHARGE_PUMP_WAKE_US: f64 = 650.0;
/// Stricter than the chip's 2 MHz step clock, for each level of STEP and for DIR's set-up and hold.
const STEP_TIMING_US: f64 = 1.0;

#[derive(Clone, Copy)]
pub enum Alarm {
    Overcurrent = 0x1000,
    ThermalShutdown = 0x0C00,
}

/// How a byte looks on the SPI wires.
#[derive(Clone, Copy)]
pub(crate) struct Framing {
    pub mode: u32,
    pub msb_first: bool,
    pub clock_mhz: f64,
}

/// What drives each input. A floating one keeps its level, which is the worst case.
#[derive(Default)]
pub(crate) struct Pins {
    pub reset: Option<bool>,
    pub select: Option<bool>,
    pub direction: Option<bool>,
    pub step: Option<bool>,
}

struct Line {
    high: bool,
    since_us: f64,
}

impl Line {
    const fn at(high: bool) -> Self {
        Self {
            high,
            since_us: f64::NEG_INFINITY,
        }
    }

    /// On an edge, returns how long the level before it was held.
    fn follow(&mut self, level: Option<bool>, now_us: f64) -> Option<f64> {
        level.filter(|&high| high != self.high).map(|high| {
            self.high = high;
            now_us - std::mem::replace(&mut self.since_us, now_us)
        })
    }
}

/// Everything that a reset or a loss of supply clears.
struct Logic {
    registers: [u32; 32],
    flags: u16,
    bridge_on: bool,
    shifted_in: Option<u8>,
    /// Bytes still to send, last first.
    reply: Vec<u8>,
    /// A register being written: its address, the bytes still to come, and the value so far.
    argument: Option<(usize, usize, u32)>,
}

impl Logic {
    fn new() -> Self {
        let mut registers = [0; 32];
        for (address, _, value, _) in REGISTERS {
            registers[address] = value;
        }
        Self {
            registers,
            flags: UNDERVOLTAGE,
            bridge_on: false,
            shifted_in: None,
            reply: Vec::new(),
            argument: None,
        }
    }

    fn decode(&mut self, byte: u8) -> Checked {
        if let Some((address, left, so_far)) = self.argument.take() {
            let value = so_far << 8 | u32::from(byte);
            if left > 1 {
                self.argument = Some((address, left - 1, value));
                return Ok(());
            }
            self.registers[address] = value;
            return ensure(
                address != STEP_MODE || value & 0x88 == 0x88,
                "STEP_MODE needs bits 3 and 7 set",
            );
        }
        let register = REGISTERS
            .iter()
            .find(|register| register.0 == usize::from(byte & 0x1F));
        match (byte, register) {
            (0x00, _) => {}
            (0xB8, _) => self.bridge_on = true,
            (0xA8, _) => self.bridge_on = false,
            (0xD0, _) => {
                let status = std::mem::take(&mut self.flags) ^ ACTIVE_LOW
                    | 0x6002
                    | u16::from(!self.bridge_on);
                self.reply = status.to_le_bytes().into();
            }
            (0x01..=0x1F, Some(&(address, length, _, any_time))) => {
                if self.bridge_on && !any_time {
                    self.flags |= NOT_PERFORMED;
                    return Err(format!(
                        "L6474 register {address:#04x} was written with the bridge on"
                    ));
                }
                self.argument = Some((address, length, 0));
            }
            (0x21..=0x3F, Some(&(address, length, ..))) => {
                self.reply = self.registers[address].to_le_bytes()[..length].into();
            }
            _ => {
                self.flags |= WRONG_COMMAND;
                return Err(format!("{byte:#04x} is not an L6474 command"));
            }
        }
        Ok(())
    }
}

pub struct L6474 {
    logic: Logic,
    supplied: bool,
    reset: Line,
    select: Line,
    direction: Line,
    step: Line,
    /// When each STEP pulse came, whether or not it moved the motor.
    pub pulses_us: Vec<f64>,
    /// The motor's position, in sixteenths of a full step.
    pub position: i32,
}

impl L6474 {
    pub(crate) fn new() -> Self {
        Self {
            logic: Logic::new(),
            supplied: true,
            reset: Line::at(false),
            select: Line::at(true),
            direction: Line::at(false),
            step: Line::at(false),
            pulses_us: Vec::new(),
            position: 0,
        }
    }

    /// Switches the motor supply, which also feeds the chip's logic.
    pub fn set_supply(&mut self, on: bool) {
        self.supplied = on;
        self.logic = Logic::new();
    }

    pub fn raise(&mut self, alarm: Alarm) {
        self.logic.flags |= alarm as u16;
        self.logic.bridge_on = false;
    }

    pub fn is_bridge_on(&self) -> bool {
        self.logic.bridge_on
    }

    pub fn phase_current_ma(&self) -> f64 {
        31.25 * f64::from(self.logic.registers[TVAL] + 1)
    }

    /// The current at which the bridge shuts down, if it does.
    pub fn shutdown_current_ma(&self) -> Option<u32> {
        (self.logic.registers[CONFIG] & 0x80 != 0).then(|| 375 * (self.logic.registers[OCD_TH] + 1))
    }

    /// Clocks one byte in, and one out unless the data line floats.
    pub(crate) fn exchange(
        &mut self,
        byte: u8,
        framing: Framing,
        now_us: f64,
    ) -> Checked<Option<u8>> {
        ensure(
            framing.mode == 3 && framing.msb_first,
            "the L6474 needs SPI mode 3, MSB first",
        )?;
        ensure(framing.clock_mhz <= 5.0, "the SPI clock is above 5 MHz")?;
        ensure(
            !self.select.high,
            "a byte was sent with the L6474 not selected",
        )?;
        ensure(
            now_us - self.select.since_us >= SELECT_SETUP_US,
            "a byte came too soon after select",
        )?;
        if !self.supplied || !self.reset.high {
            return Ok(None);
        }
        ensure(
            now_us - self.reset.since_us >= LOGIC_WAKE_US,
            "a byte came too soon after reset",
        )?;
        ensure(
            self.logic.shifted_in.replace(byte).is_none(),
            "select must rise after every byte",
        )?;
        Ok(Some(self.logic.reply.pop().unwrap_or(0)))
    }

    pub(crate) fn follow(&mut self, pins: &Pins, now_us: f64) -> Checked {
        if let Some(held_us) = self.reset.follow(pins.reset, now_us) {
            self.logic = Logic::new();
            ensure(
                !self.reset.high || held_us >= RESET_PULSE_US,
                "the reset pulse was too short",
            )?;
        }
        if let Some(held_us) = self.select.follow(pins.select, now_us) {
            ensure(
                self.select.high || held_us >= DESELECT_US,
                "select was high too briefly",
            )?;
            if let Some(byte) = self.logic.shifted_in.take() {
                self.logic.decode(byte)?;
                let awake = now_us - self.reset.since_us >= CHARGE_PUMP_WAKE_US;
                ensure(
                    awake || !self.logic.bridge_on,
                    "the bridge came on before the charge pump",
                )?;
            }
        }
        if self.direction.follow(pins.direction, now_us).is_some() {
            ensure(!self.step.high, "DIR changed during a pulse")?;
        }
        if let Some(held_us) = self.step.follow(pins.step, now_us) {
            ensure(held_us >= STEP_TIMING_US, "a level of STEP was too short")?;
            if self.step.high {
                self.take_step(now_us)?;
            }
        }
        Ok(())
    }

    fn take_step(&mut self, now_us: f64) -> Checked {
        ensure(
            now_us - self.direction.since_us >= STEP_TIMING_US,
            "STEP came too soon after DIR",
        )?;
        self.pulses_us.push(now_us);
        if self.logic.bridge_on {
            let size = 16 >> (self.logic.registers[STEP_MODE] & 7).min(4);
            self.position += if self.direction.high { size } else { -size };
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MODE_3: Framing = Framing {
        mode: 3,
        msb_first: true,
        clock_mhz: 2.0,
    };

    fn send(bytes: &[u8], framing: Framing) -> Checked<Vec<u8>> {
        let mut chip = L6474::new();
        chip.follow(
            &Pins {
                reset: Some(true),
                ..Pins::default()
            },
            0.0,
        )?;
        let select = |high| Pins {
            select: Some(high),
            ..Pins::default()
        };
        let mut replies = Vec::new();
        for (&byte, ms) in bytes.iter().zip(1..) {
            let now_us = 1000.0 * f64::from(ms);
            chip.follow(&select(false), now_us)?;
            replies.extend(chip.exchange(byte, framing, now_us + 1.0)?);
            chip.follow(&select(true), now_us + 6.0)?;
        }
        Ok(replies)
    }

    #[test]
    fn undervoltage_is_latched_from_reset_until_the_status_is_read() {
        assert_eq!(
            send(&[0xD0, 0, 0, 0xD0, 0, 0], MODE_3).unwrap(),
            [0, 0x7C, 0x03, 0, 0x7E, 0x03]
        );
    }

    #[test]
    fn a_wrong_spi_mode_is_refused() {
        assert!(
            send(&[0xD0], Framing { mode: 0, ..MODE_3 })
                .unwrap_err()
                .contains("mode 3")
        );
    }

    #[test]
    fn an_unknown_command_is_refused() {
        assert!(
            send(&[0x51], MODE_3)
                .unwrap_err()
                .contains("not an L6474 command")
        );
    }

    #[test]
    fn the_step_size_cannot_change_with_the_bridge_on() {
        assert!(send(&[0x16, 0x8C], MODE_3).is_ok());
        assert!(
            send(&[0xB8, 0x16, 0x8C], MODE_3)
                .unwrap_err()
                .contains("bridge on")
        );
    }

    #[test]
    fn a_short_pulse_is_refused() {
        let mut chip = L6474::new();
        let step = |high| Pins {
            step: Some(high),
            ..Pins::default()
        };
        chip.follow(&step(true), 0.0).unwrap();
        assert!(chip.follow(&step(false), 0.1).is_err());
    }
}
