//! What tells this board, and this start of it, from any other.

use stm32f4xx_hal::{
    pac::{ADC_COMMON, ADC1},
    rcc::{Enable, Rcc},
};
use upright_core::Identity;

use crate::clock::pause_us;

const UNIQUE_ID: *const [u8; 12] = 0x1FFF_7A10 as _;
const TEMPERATURE_CHANNEL: u8 = 18;
const NOISE_SAMPLES: u32 = 256;

pub fn read(adc: ADC1, common: ADC_COMMON, rcc: &mut Rcc) -> Identity {
    let after_watchdog = rcc.csr().read().wdgrstf().bit();
    // Reset causes add up until they are cleared.
    rcc.csr().modify(|_, w| w.rmvf().set_bit());
    Identity {
        // SAFETY: the factory writes the 96-bit id at this address, which is always readable.
        board_id: unsafe { UNIQUE_ID.read_volatile() },
        entropy: noise(adc, common, rcc),
        is_virtual: false,
        after_watchdog,
    }
}

/// The chip has no random number generator, so this hashes (FNV-1a) the jitter in readings of its
/// temperature sensor. That is enough to tell runs apart; no secret depends on it.
fn noise(adc: ADC1, common: ADC_COMMON, rcc: &mut Rcc) -> u32 {
    ADC1::enable(rcc);
    common
        .ccr()
        .write(|w| w.adcpre().div4().tsvrefe().set_bit());
    // SAFETY: the channel exists on this chip.
    adc.sqr3()
        .write(|w| unsafe { w.sq1().bits(TEMPERATURE_CHANNEL) });
    adc.cr2().write(|w| w.adon().set_bit());
    pause_us(10);
    let hash = (0..NOISE_SAMPLES).fold(0x811C_9DC5, |hash: u32, _| {
        adc.cr2().modify(|_, w| w.swstart().set_bit());
        // A conversion takes under a microsecond.
        pause_us(2);
        (hash ^ u32::from(adc.dr().read().data().bits())).wrapping_mul(0x0100_0193)
    });
    adc.cr2().reset();
    hash
}
