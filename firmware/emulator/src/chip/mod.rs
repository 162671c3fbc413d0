//! The STM32F401RE's peripherals, and their wiring to the kit.

mod dma;
mod gpio;
mod rcc;
mod registers;
mod spi;
mod timers;
mod usart;

use self::{
    dma::Dma,
    gpio::Port,
    rcc::{AHB1ENR, APB1ENR, APB2ENR, Rcc},
    registers::{Registers, bit, field},
    spi::Spi,
    timers::{Timer, Watchdog},
    usart::Usart,
};
use crate::{l6474::Pins, rig::Rig};

/// The error says how the program misused the hardware.
pub type Checked<T = ()> = Result<T, String>;

pub fn ensure(holds: bool, complaint: &str) -> Checked {
    if holds { Ok(()) } else { Err(complaint.into()) }
}

/// How far time jumps at each turn of a waiting loop, so that waiting is cheap to emulate. It is
/// under the time of one byte, so that the program can keep the serial line full.
const IDLE_SKIP_US: f64 = 20.0;

/// The bus speed up to which SPI is taken to work with its clock pin as slow as it is at reset.
const SLOW_SPI_PIN_MHZ: f64 = 25.0;

const A: usize = 0;
const B: usize = 1;
const C: usize = 2;

#[derive(Clone, Copy, Debug)]
enum Device {
    Tim2,
    Tim3,
    Watchdog,
    Usart2,
    Adc,
    Spi1,
    Gpio(usize),
    Rcc,
    Dma1,
}

/// Faults on the board, for testing the last lines of defence.
#[derive(Clone, Copy, PartialEq)]
pub enum Glitch {
    /// An SPI transfer never ends, so the program hangs.
    SpiStalls,
    /// The data line from the driver is stuck high.
    SpiReadsOnes,
    /// The DMA counter reads as an impossible value, so the program panics.
    DmaCountIsWild,
}

pub struct Chip {
    rcc: Rcc,
    ports: [Port; 3],
    tim2: Timer,
    pub tim3: Timer,
    pub watchdog: Watchdog,
    usart: Usart,
    pub dma: Dma,
    spi: Spi,
    adc: Registers,
    encoder_seen: i64,
    updated_us: f64,
    pub glitch: Option<Glitch>,
}

impl Chip {
    pub fn new(after_watchdog: bool, rig: &Rig) -> Self {
        Self {
            rcc: Rcc::new(after_watchdog),
            ports: Port::all(),
            tim2: Timer::new(u32::MAX),
            tim3: Timer::new(0xFFFF),
            watchdog: Watchdog::new(),
            usart: Usart::default(),
            dma: Dma::default(),
            spi: Spi::default(),
            adc: Registers::default(),
            encoder_seen: rig.encoder_counts(),
            updated_us: rig.now_us,
            glitch: None,
        }
    }

    pub fn cpu_mhz(&self) -> f64 {
        self.rcc.cpu_mhz
    }

    /// Whether reading `address` is the program looking at its clock.
    pub fn is_clock(address: u32) -> bool {
        address == 0x4000_0000 + timers::CNT
    }

    pub fn read(&mut self, address: u32, rig: &mut Rig) -> Checked<u32> {
        if Self::is_clock(address) {
            rig.now_us += IDLE_SKIP_US;
        }
        self.catch_up(rig);
        let (device, offset) = self.decode(address)?;
        Ok(match device {
            Device::Tim2 => self.tim2.read(offset),
            Device::Tim3 => {
                self.follow_encoder(rig);
                self.tim3.read(offset)
            }
            Device::Watchdog => self.watchdog.read(offset),
            Device::Usart2 => self.usart.read(offset),
            Device::Adc => self.adc[offset],
            Device::Spi1 => self.spi.read(offset, rig.now_us),
            // The user button pulls PC13 low.
            Device::Gpio(C) if offset == gpio::IDR => u32::from(!rig.button_down) << 13,
            Device::Gpio(port) => self.ports[port].read(offset),
            Device::Rcc => self.rcc.read(offset),
            Device::Dma1 if offset == dma::NDTR && self.glitch == Some(Glitch::DmaCountIsWild) => {
                0xFFFF
            }
            Device::Dma1 => self.dma.read(offset),
        })
    }

    pub fn write(&mut self, address: u32, value: u32, rig: &mut Rig) -> Checked {
        self.catch_up(rig);
        let (device, offset) = self.decode(address)?;
        match device {
            Device::Tim2 => self.tim2.write(offset, value),
            Device::Tim3 => {
                self.follow_encoder(rig);
                self.tim3.write(offset, value);
            }
            Device::Watchdog => {
                self.watchdog.write(offset, value, rig.now_us);
                // A halted program does nothing but feed the watchdog.
                rig.now_us += IDLE_SKIP_US;
            }
            Device::Usart2 => {
                ensure(
                    self.have_function(A, &[2, 3], 7),
                    "USART2 is not on PA2 and PA3",
                )?;
                self.usart
                    .write(offset, value, rig.now_us, self.rcc.apb1_mhz())?;
            }
            Device::Adc => self.write_adc(offset, value, rig),
            Device::Spi1 if offset == spi::DR => self.send_spi(value as u8, rig)?,
            Device::Spi1 => self.spi.configure(offset, value),
            Device::Gpio(port) => {
                self.ports[port].write(offset, value);
                self.drive_pins(rig)?;
            }
            Device::Rcc => self.rcc.write(offset, value)?,
            Device::Dma1 => self.dma.write(offset, value)?,
        }
        Ok(())
    }

    /// Brings everything that runs by itself up to the present.
    pub fn catch_up(&mut self, rig: &mut Rig) {
        self.tim2
            .count_clock((rig.now_us - self.updated_us) * self.rcc.apb1_timer_mhz());
        self.updated_us = rig.now_us;
        self.usart.advance(
            rig.now_us,
            self.rcc.apb1_mhz(),
            &mut rig.terminal,
            &mut self.dma,
        );
        rig.catch_up();
    }

    fn decode(&self, address: u32) -> Checked<(Device, u32)> {
        let (device, base, gate) = match address {
            0x4000_0000..0x4000_0054 => (Device::Tim2, 0x4000_0000, Some((APB1ENR, 0))),
            0x4000_0400..0x4000_0450 => (Device::Tim3, 0x4000_0400, Some((APB1ENR, 1))),
            0x4000_3000..0x4000_3010 => (Device::Watchdog, 0x4000_3000, None),
            0x4000_4400..0x4000_441C => (Device::Usart2, 0x4000_4400, Some((APB1ENR, 17))),
            0x4001_2000..0x4001_2308 => (Device::Adc, 0x4001_2000, Some((APB2ENR, 8))),
            0x4001_3000..0x4001_3024 => (Device::Spi1, 0x4001_3000, Some((APB2ENR, 12))),
            0x4002_0000..0x4002_0028 => (Device::Gpio(A), 0x4002_0000, Some((AHB1ENR, 0))),
            0x4002_0400..0x4002_0428 => (Device::Gpio(B), 0x4002_0400, Some((AHB1ENR, 1))),
            0x4002_0800..0x4002_0828 => (Device::Gpio(C), 0x4002_0800, Some((AHB1ENR, 2))),
            0x4002_3800..0x4002_3C04 => (Device::Rcc, 0x4002_3800, None),
            0x4002_6000..0x4002_60D0 => (Device::Dma1, 0x4002_6000, Some((AHB1ENR, 21))),
            _ => return Err(format!("nothing is modelled at {address:#010x}")),
        };
        match gate {
            Some((register, enable)) if !bit(self.rcc.read(register), enable) => {
                Err(format!("{device:?} was used with its clock off"))
            }
            _ => Ok((device, address - base)),
        }
    }

    fn have_function(&self, port: usize, pins: &[u32], function: u32) -> bool {
        pins.iter()
            .all(|&pin| self.ports[port].has_function(pin, function))
    }

    /// The encoder's outputs are open collector: without pull-ups they make no edges.
    fn follow_encoder(&mut self, rig: &Rig) {
        let counts = rig.encoder_counts();
        let edges = counts - std::mem::replace(&mut self.encoder_seen, counts);
        let pulled_up = self.ports[B].is_pulled_up(4) && self.ports[B].is_pulled_up(5);
        if rig.encoder_plugged_in && pulled_up && self.have_function(B, &[4, 5], 2) {
            self.tim3.count_edges(edges);
        }
    }

    fn drive_pins(&self, rig: &mut Rig) -> Checked {
        let pins = Pins {
            reset: self.ports[A].driven(9),
            select: self.ports[B].driven(6),
            direction: self.ports[A].driven(8),
            step: self.ports[C].driven(7),
        };
        ensure(
            pins.select != Some(true) || !self.spi.is_busy(rig.now_us),
            "select rose during a byte",
        )?;
        rig.driver.follow(&pins, rig.now_us)
    }

    fn send_spi(&mut self, byte: u8, rig: &mut Rig) -> Checked {
        ensure(
            self.have_function(A, &[5, 6, 7], 5),
            "SPI1 is not on PA5, PA6 and PA7",
        )?;
        ensure(
            self.rcc.apb2_mhz() <= SLOW_SPI_PIN_MHZ || self.ports[A].is_fast(5),
            "SPI1's clock pin is too slow for APB2, so the last bit received is wrong (ES0299)",
        )?;
        if self.glitch != Some(Glitch::SpiStalls) {
            let framing = self.spi.framing(self.rcc.apb2_mhz())?;
            let floating = if self.ports[A].is_pulled_down(6) {
                0x00
            } else {
                0xFF
            };
            let reply = rig
                .driver
                .exchange(byte, framing, rig.now_us)?
                .unwrap_or(floating);
            let reply = if self.glitch == Some(Glitch::SpiReadsOnes) {
                0xFF
            } else {
                reply
            };
            self.spi
                .shift_in(reply, rig.now_us + 8.0 / framing.clock_mhz);
        }
        Ok(())
    }

    /// Any conversion gives a mid-scale reading with a little noise.
    fn write_adc(&mut self, offset: u32, value: u32, rig: &Rig) {
        const CR2: u32 = 0x08;
        const DR: u32 = 0x4C;
        const START: u32 = 1 << 30;
        self.adc[offset] = value;
        if offset == CR2 && value & START != 0 && bit(value, 0) {
            self.adc[CR2] &= !START;
            self.adc[DR] = 940 + rig.now_us.to_bits().count_ones() % 4;
        }
    }
}
