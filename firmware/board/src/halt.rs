//! The last resort, for panics and processor faults: cut the motor, say why, and wait for a reset.

use core::{
    fmt::{self, Write},
    panic::PanicInfo,
};

use cortex_m_rt::{ExceptionFrame, exception};
use stm32f4xx_hal::pac::Peripherals;

#[panic_handler]
fn on_panic(info: &PanicInfo) -> ! {
    let (file, line) = info
        .location()
        .map_or(("?", 0), |at| (at.file(), at.line()));
    halt(format_args!(
        "the firmware panicked at {file}:{line} ({})",
        info.message()
    ))
}

#[exception]
unsafe fn HardFault(frame: &ExceptionFrame) -> ! {
    halt(format_args!(
        "the processor faulted at {:#010x}",
        frame.pc()
    ))
}

#[exception]
unsafe fn DefaultHandler(number: i16) -> ! {
    halt(format_args!(
        "the processor took unexpected interrupt {number}"
    ))
}

fn halt(reason: fmt::Arguments) -> ! {
    // SAFETY: this never returns, so the peripherals' owners never run again.
    let mut board = LastWords(unsafe { Peripherals::steal() });
    // Holding the driver in reset turns its bridge off without relying on SPI.
    board.0.GPIOA.bsrr().write(|w| w.br9().set_bit());
    if board.0.USART2.cr1().read().ue().bit() {
        // The first line break ends whatever row was cut short.
        let _ = write!(
            board,
            "\r\n# stop fault: {reason}. The motor is off. Centre the rotor by hand, \
             then press the black RESET button.\r\n"
        );
    }
    // Restarting unasked could move the motor while someone is reaching for the kit.
    loop {
        board.feed_watchdog();
    }
}

struct LastWords(Peripherals);

impl LastWords {
    fn feed_watchdog(&self) {
        self.0.IWDG.kr().write(|w| w.key().feed());
    }
}

impl Write for LastWords {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for byte in text.bytes() {
            self.feed_watchdog();
            while self.0.USART2.sr().read().txe().bit_is_clear() {}
            self.0.USART2.dr().write(|w| w.dr().set(byte.into()));
        }
        Ok(())
    }
}
