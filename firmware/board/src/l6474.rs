//! The L6474 stepper driver: its settings, its alarms and its power bridge.

use stm32f4xx_hal::{
    gpio::{Output, PA9, PB6},
    pac::SPI1,
    spi::Spi,
};
use upright_core::DriverStatus;

use crate::clock::pause_us;

const NOP: u8 = 0x00;
const SET_PARAM: u8 = 0x00;
const GET_PARAM: u8 = 0x20;
const ENABLE: u8 = 0xB8;
const DISABLE: u8 = 0xA8;
const GET_STATUS: u8 = 0xD0;

const BRIDGE_OFF: u16 = 0x0001;
const COMMAND_REFUSED: u16 = 0x0080 | 0x0100;
// The alarms are active low, and latched until the status is read.
const SUPPLY_OK: u16 = 0x0200;
const TEMPERATURE_OK: u16 = 0x0800;
const CURRENT_OK: u16 = 0x1000;

/// A register, its value, and which bits of each byte must read back the same.
struct Setting(u8, &'static [u8], u8);

/// The values that the kit's stock firmware runs this motor with.
const SETTINGS: [Setting; 7] = [
    Setting(0x09, &[25], 0x7F),         // TVAL: 812 mA a phase
    Setting(0x0E, &[0x35], 0xFF),       // T_FAST: 8 µs fast decay, 12 µs fall step
    Setting(0x0F, &[5], 0x7F),          // TON_MIN: 3 µs
    Setting(0x10, &[41], 0x7F),         // TOFF_MIN: 21 µs
    Setting(0x13, &[4], 0x0F),          // OCD_TH: 1875 mA
    Setting(0x16, &[0x8C], 0x07),       // STEP_MODE: sixteenth steps
    Setting(0x18, &[0x2C, 0x80], 0xAF), // CONFIG: 44 µs period, shut down on overcurrent
];

/// Covers the shortest reset pulse, and then the wake-up of the logic and the charge pump.
const RESET_US: u32 = 1000;
/// Covers chip select's set-up time (350 ns) and its time high between bytes (800 ns).
const SELECT_US: u32 = 1;

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// The registers may hold their power-on values.
    Unconfigured,
    Off,
    On,
}

pub struct L6474 {
    spi: Spi<SPI1>,
    select: PB6<Output>,
    state: State,
}

impl L6474 {
    /// Resets the chip. It is configured by the first [`Self::check`] that finds it powered.
    pub fn new(spi: Spi<SPI1>, select: PB6<Output>, mut reset: PA9<Output>) -> Self {
        reset.set_low();
        pause_us(RESET_US);
        reset.set_high();
        pause_us(RESET_US);
        let mut driver = Self {
            spi,
            select,
            state: State::Unconfigured,
        };
        // A reset latches the undervoltage alarm.
        driver.read_status();
        driver
    }

    /// Reads and clears the alarms. After any trouble the bridge is off, and the chip is configured
    /// afresh once the trouble has passed.
    pub fn check(&mut self) -> DriverStatus {
        let status = self.read_status();
        let trouble = match status {
            // The chip's logic runs off the motor supply; without it the data line stays low.
            0x0000 => DriverStatus::NoSupply,
            0xFFFF => DriverStatus::NotResponding,
            _ if status & SUPPLY_OK == 0 => DriverStatus::NoSupply,
            _ if status & CURRENT_OK == 0 => DriverStatus::Overcurrent,
            _ if status & TEMPERATURE_OK == 0 => DriverStatus::Overheated,
            _ if status & COMMAND_REFUSED != 0 => DriverStatus::NotResponding,
            _ if (status & BRIDGE_OFF == 0) != (self.state == State::On) => {
                DriverStatus::NotResponding
            }
            _ if self.state != State::Unconfigured || self.configure() => {
                return DriverStatus::Ready;
            }
            _ => DriverStatus::NotResponding,
        };
        self.exchange(DISABLE);
        self.state = State::Unconfigured;
        trouble
    }

    /// An unconfigured chip stays off: its power-on current and step size are wrong for this motor.
    pub fn set_bridge(&mut self, on: bool) {
        let (command, state) = match (self.state, on) {
            (State::Off, true) => (ENABLE, State::On),
            (State::On, false) => (DISABLE, State::Off),
            _ => return,
        };
        self.exchange(command);
        self.state = state;
    }

    /// Writes every setting, and says whether all of them read back.
    fn configure(&mut self) -> bool {
        let mut held = true;
        for Setting(register, value, mask) in SETTINGS {
            self.exchange(SET_PARAM | register);
            for &byte in value {
                self.exchange(byte);
            }
            self.exchange(GET_PARAM | register);
            for &byte in value {
                held &= (self.exchange(NOP) ^ byte) & mask == 0;
            }
        }
        if held {
            self.state = State::Off;
        }
        held
    }

    fn read_status(&mut self) -> u16 {
        self.exchange(GET_STATUS);
        u16::from_be_bytes([self.exchange(NOP), self.exchange(NOP)])
    }

    /// The chip acts on a byte when chip select rises, so every byte is framed alone. A bus error
    /// reads as all ones, which no working chip reports.
    fn exchange(&mut self, byte: u8) -> u8 {
        let mut frame = [byte];
        self.select.set_low();
        pause_us(SELECT_US);
        let outcome = self.spi.transfer_in_place(&mut frame);
        self.select.set_high();
        pause_us(SELECT_US);
        outcome.map_or(0xFF, |()| frame[0])
    }
}
