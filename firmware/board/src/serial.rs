//! The serial line to the ST-LINK. Nothing here waits.
//!
//! The USART holds one received byte, and the next comes 43 µs later, which is less than a cycle
//! takes to compute. So DMA copies input into a ring, whatever the processor is doing.

use core::sync::atomic::{AtomicU8, Ordering};

use stm32f4xx_hal::{
    gpio::{PA2, PA3},
    pac::{DMA1, USART2},
    rcc::{Enable, Rcc},
};
use upright_core::Firmware;

/// 44 ms of input at 230400 baud. The ring is emptied in every cycle.
const RING_LEN: usize = 1024;
static RING: [AtomicU8; RING_LEN] = [const { AtomicU8::new(0) }; RING_LEN];

// USART2_RX is wired to this stream and channel of DMA1.
const STREAM: usize = 5;
const CHANNEL: u8 = 4;

pub struct Serial {
    usart: USART2,
    dma: DMA1,
    next_unread: usize,
    error_showing: bool,
}

impl Serial {
    /// Opens the line with 8 data bits, no parity and one stop bit.
    pub fn open(usart: USART2, dma: DMA1, (tx, rx): (PA2, PA3), baud: u32, rcc: &mut Rcc) -> Self {
        USART2::enable(rcc);
        DMA1::enable(rcc);
        tx.into_alternate::<7>();
        rx.into_alternate::<7>().internal_pull_up(true);

        let stream = dma.st(STREAM);
        let divider = (rcc.clocks.pclk1().to_Hz() + baud / 2) / baud;
        // SAFETY: the stream writes only within `RING`, which is static and made of atomics. The
        // divider fits its 16 bits at any baud rate above 640.
        unsafe {
            stream.par().write(|w| w.bits(usart.dr().as_ptr() as u32));
            stream.m0ar().write(|w| w.bits(RING.as_ptr() as u32));
            stream.ndtr().write(|w| w.bits(RING_LEN as u32));
            usart.brr().write(|w| w.bits(divider as _));
        }
        stream
            .cr()
            .write(|w| w.chsel().set(CHANNEL).minc().set_bit().circ().set_bit());
        stream.cr().modify(|_, w| w.en().set_bit());
        usart.cr3().write(|w| w.dmar().set_bit());
        usart
            .cr1()
            .write(|w| w.ue().set_bit().te().set_bit().re().set_bit());
        Self {
            usart,
            dma,
            next_unread: 0,
            error_showing: false,
        }
    }

    /// Moves at most one byte each way between the line and the firmware.
    pub fn poll(&mut self, firmware: &mut Firmware) {
        let status = self.usart.sr().read();
        if status.txe().bit_is_set()
            && let Some(byte) = firmware.transmit()
        {
            self.usart.dr().write(|w| w.dr().set(byte.into()));
        }

        // An error flag stays up until the next byte is taken, so only its rise counts.
        let error = status.fe().bit() || status.nf().bit() || status.ore().bit();
        if error && !self.error_showing {
            firmware.receive_error();
        }
        self.error_showing = error;

        if self.next_unread != self.next_unwritten() {
            firmware.receive(RING[self.next_unread].load(Ordering::Acquire));
            self.next_unread = (self.next_unread + 1) % RING_LEN;
        }
    }

    fn next_unwritten(&self) -> usize {
        let room = usize::from(self.dma.st(STREAM).ndtr().read().ndt().bits());
        assert!(room <= RING_LEN, "DMA has left its ring");
        (RING_LEN - room) % RING_LEN
    }
}
