//! Checks the whole image before any other part of it runs.
//!
//! Copying a file to the ST-LINK's drive can leave holes in flash and report nothing. So this code
//! lies at the start of the image and calls nothing outside itself: it can name a hole anywhere else.
//! That is why it writes registers by address, at the 16 MHz that the chip starts with.

use upright_core::config::{BLOCK_LEN, BLOCK_OFFSET};
use upright_core::setup::Timing;

const FLASH: usize = 0x0800_0000;
const FLASH_BUDGET: usize = 128 * 1024;
/// Where `scripts/firmware` writes the CRC-32, and then the number of bytes that it covers.
const SUM: usize = FLASH + 0x340;
const SUM_LEN: usize = 8;
/// The config block's byte for the serial speed.
const TIMING: usize = FLASH + BLOCK_OFFSET + 12;
const RESET_HZ: u32 = 16_000_000;

const RCC_AHB1ENR: usize = 0x4002_3830;
const RCC_APB1ENR: usize = 0x4002_3840;
const GPIOA_MODER: usize = 0x4002_0000;
const GPIOA_AFRL: usize = 0x4002_0020;
const USART2_SR: usize = 0x4000_4400;
const USART2_DR: usize = 0x4000_4404;
const USART2_BRR: usize = 0x4000_4408;
const USART2_CR1: usize = 0x4000_440C;

/// Between repeats of the message, for a terminal that is opened later: a few seconds.
const PAUSE_READS: u32 = 8_000_000;

#[used]
#[unsafe(link_section = ".stamp.sum")]
static STAMPED_SUM: [u8; SUM_LEN] = [0; SUM_LEN];

#[unsafe(link_section = ".stamp.data")]
static TABLE: [u32; 256] = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).table()[0];

const TEXT: &[u8] = b"\r\n# stop image: The motor stays off because the firmware is damaged: \
    its checksum is wrong. Copy the file onto the kit's drive again.\r\n";

#[unsafe(link_section = ".stamp.data")]
static MESSAGE: [u8; TEXT.len()] = {
    let mut bytes = [0; TEXT.len()];
    bytes.copy_from_slice(TEXT);
    bytes
};

/// Returns only if the image is as it was built. The config block has a checksum of its own.
#[inline(never)]
#[unsafe(link_section = ".stamp.code")]
pub fn check() {
    // First of all PA9 goes low, which resets the driver: after a watchdog reset its bridge may be on.
    set_bits(RCC_AHB1ENR, 1);
    set_bits(GPIOA_MODER, 0b01 << 18);

    let (stamped, covered) = (read::<u32>(SUM), read::<u32>(SUM + 4) as usize);
    let end = FLASH + covered.min(FLASH_BUDGET) + BLOCK_LEN + SUM_LEN;
    let crc = update(!0, FLASH, FLASH + BLOCK_OFFSET);
    let crc = update(crc, FLASH + BLOCK_OFFSET + BLOCK_LEN, SUM);
    if !update(crc, SUM + SUM_LEN, end) != stamped {
        complain();
    }
}

#[inline(always)]
fn update(mut crc: u32, mut from: usize, to: usize) -> u32 {
    while from < to {
        crc = TABLE[usize::from(crc as u8 ^ read::<u8>(from))] ^ (crc >> 8);
        from += 1;
    }
    crc
}

#[inline(always)]
fn complain() -> ! {
    let is_slow = read::<u8>(TIMING) == Timing::Manual as u8;
    let divider = if is_slow {
        const { (RESET_HZ + 57_600) / 115_200 }
    } else {
        const { (RESET_HZ + 115_200) / 230_400 }
    };
    set_bits(RCC_APB1ENR, 1 << 17);
    // PA2 and PA3 to USART2, then the USART and its transmitter on.
    set_bits(GPIOA_AFRL, 0x77 << 8);
    set_bits(GPIOA_MODER, 0b1010 << 4);
    set_bits(USART2_BRR, divider);
    set_bits(USART2_CR1, 1 << 13 | 1 << 3);
    loop {
        for &byte in &MESSAGE {
            while read::<u32>(USART2_SR) & 1 << 7 == 0 {}
            write(USART2_DR, byte.into());
        }
        for _ in 0..PAUSE_READS {
            read::<u8>(FLASH);
        }
    }
}

#[inline(always)]
fn read<T>(address: usize) -> T {
    // SAFETY: every address given is of flash or of a register, and is aligned for `T`.
    unsafe { (address as *const T).read_volatile() }
}

#[inline(always)]
fn write(register: usize, value: u32) {
    // SAFETY: nothing else owns the peripherals yet.
    unsafe { (register as *mut u32).write_volatile(value) }
}

/// Reading back gives a peripheral whose clock was just turned on the time that it needs.
#[inline(always)]
fn set_bits(register: usize, bits: u32) {
    write(register, read::<u32>(register) | bits);
    read::<u32>(register);
}
