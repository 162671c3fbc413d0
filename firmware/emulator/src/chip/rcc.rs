//! Reset and clock control, and the flash wait states that go with it.

use super::{Checked, Registers, bit, ensure, field};

const CR: u32 = 0x00;
const PLLCFGR: u32 = 0x04;
const CFGR: u32 = 0x08;
pub const AHB1ENR: u32 = 0x30;
pub const APB1ENR: u32 = 0x40;
pub const APB2ENR: u32 = 0x44;
const CSR: u32 = 0x74;
const FLASH_ACR: u32 = 0x400;

const HSI_MHZ: f64 = 16.0;
const POWER_ON_FLAGS: u32 = 0x0E00_0000;
const WATCHDOG_FLAG: u32 = 1 << 29;

pub struct Rcc {
    registers: Registers,
    pub cpu_mhz: f64,
}

impl Rcc {
    pub fn new(after_watchdog: bool) -> Self {
        let flags = if after_watchdog {
            WATCHDOG_FLAG
        } else {
            POWER_ON_FLAGS
        };
        Self {
            registers: Registers::with(&[(CR, 0x83), (PLLCFGR, 0x2400_3010), (CSR, flags)]),
            cpu_mhz: HSI_MHZ,
        }
    }

    pub fn read(&self, offset: u32) -> u32 {
        self.registers[offset]
    }

    pub fn write(&mut self, offset: u32, value: u32) -> Checked {
        self.registers[offset] = match offset {
            // The internal oscillator and the PLLs come ready; no crystal is fitted.
            CR => value & !0x0A02_0002 | (value & 0x0500_0001) << 1,
            CFGR => value & !0xC | (value & 3) << 2,
            CSR if bit(value, 24) => value & 1,
            _ => value,
        };
        if offset == CFGR {
            self.switch_clock()
        } else {
            Ok(())
        }
    }

    fn switch_clock(&mut self) -> Checked {
        let cfgr = self.registers[CFGR];
        ensure(!bit(cfgr, 7), "the AHB prescaler is not modelled")?;
        self.cpu_mhz = match field(cfgr, 0, 2) {
            0 => HSI_MHZ,
            2 => self.pll_mhz()?,
            _ => return Err("the external clock is not fitted".into()),
        };
        let wait_states = f64::from(field(self.registers[FLASH_ACR], 0, 4));
        ensure(self.cpu_mhz <= 84.0, "the processor is above 84 MHz")?;
        ensure(
            self.cpu_mhz <= 30.0 * (wait_states + 1.0),
            "too few flash wait states",
        )?;
        ensure(self.apb1_mhz() <= 42.0, "APB1 is above 42 MHz")
    }

    fn pll_mhz(&self) -> Checked<f64> {
        let pll = self.registers[PLLCFGR];
        ensure(
            bit(self.registers[CR], 25) && !bit(pll, 22),
            "the PLL is not running",
        )?;
        let input = HSI_MHZ / f64::from(field(pll, 0, 6));
        let vco = input * f64::from(field(pll, 6, 9));
        ensure(
            (1.0..=2.0).contains(&input),
            "the PLL's input is outside 1 to 2 MHz",
        )?;
        ensure(
            (192.0..=432.0).contains(&vco),
            "the PLL's VCO is outside 192 to 432 MHz",
        )?;
        Ok(vco / f64::from(2 * field(pll, 16, 2) + 2))
    }

    fn bus_mhz(&self, prescaler_at: u32) -> f64 {
        let code = field(self.registers[CFGR], prescaler_at, 3);
        self.cpu_mhz / f64::from(1 << code.saturating_sub(3))
    }

    pub fn apb1_mhz(&self) -> f64 {
        self.bus_mhz(10)
    }

    pub fn apb2_mhz(&self) -> f64 {
        self.bus_mhz(13)
    }

    /// Timers run at twice their bus's rate whenever that bus is divided down.
    pub fn apb1_timer_mhz(&self) -> f64 {
        (2.0 * self.apb1_mhz()).min(self.cpu_mhz)
    }
}
