//! Upright on the Nucleo-F401RE with an X-NUCLEO-IHM01A1: wires `upright-core` to the hardware.
//!
//! One polling loop does everything, with no interrupts. Every decision is the core's.

#![no_std]
#![no_main]

mod clock;
mod halt;
mod identity;
mod integrity;
mod l6474;
mod serial;
mod stamp;
mod stepper;

use stm32f4xx_hal::{
    gpio::{PinState, Speed},
    hal::spi::MODE_3,
    hal_02::Qei as _,
    pac::Peripherals,
    prelude::*,
    rcc::Config,
    watchdog::IndependentWatchdog,
};
use upright_core::{Firmware, Inputs};

use crate::{
    clock::{CPU_MHZ, Clock},
    l6474::L6474,
    serial::Serial,
    stepper::Stepper,
};

/// The watchdog's own oscillator is loose: this is anything from 70 to 200 ms.
const WATCHDOG_MS: u32 = 100;
/// A cycle that starts more than this after its time has missed its deadline.
const LATE_US: i32 = 250;

/// What the start-up code calls. It lies beside the check, so that no damage elsewhere can skip that.
#[unsafe(no_mangle)]
#[unsafe(link_section = ".stamp.code")]
extern "C" fn main() -> ! {
    integrity::check();
    run()
}

#[inline(never)]
fn run() -> ! {
    // SAFETY: this is the only owner, until `halt` takes over for good.
    let chip = unsafe { Peripherals::steal() };
    // The internal oscillator, because not every Nucleo revision has an external clock wired up.
    let mut rcc = chip.RCC.freeze(Config::hsi().sysclk(CPU_MHZ.MHz()));
    let port_a = chip.GPIOA.split(&mut rcc);
    let port_b = chip.GPIOB.split(&mut rcc);
    let port_c = chip.GPIOC.split(&mut rcc);
    let driver_reset = port_a.pa9.into_push_pull_output_in_state(PinState::Low);
    let step = port_c.pc7.into_push_pull_output();
    let direction = port_a.pa8.into_push_pull_output();

    let mut watchdog = IndependentWatchdog::new(chip.IWDG);
    watchdog.start(WATCHDOG_MS.millis());

    let identity = identity::read(chip.ADC1, chip.ADC_COMMON, &mut rcc);
    let mut firmware = Firmware::new(&stamp::config_block(), identity);
    let (baud, cycle_us) = (firmware.timing().baud(), firmware.timing().cycle_us());
    let mut serial = Serial::open(
        chip.USART2,
        chip.DMA1,
        (port_a.pa2, port_a.pa3),
        baud,
        &mut rcc,
    );

    let select = port_b.pb6.into_push_pull_output_in_state(PinState::High);
    // The pull-down makes an unpowered driver read as zeros rather than as noise.
    let data_in = port_a.pa6.into_alternate::<5>().internal_pull_down(true);
    // Erratum ES0299: with a slow clock pin and APB2 at 84 MHz, the last bit received is wrong.
    let spi_clock = port_a.pa5.into_alternate::<5>().speed(Speed::VeryHigh);
    let data_out = port_a.pa7.into_alternate::<5>().speed(Speed::VeryHigh);
    let spi_pins = (Some(spi_clock), Some(data_in), Some(data_out));
    let spi = chip
        .SPI1
        .spi(spi_pins, MODE_3, (CPU_MHZ * 1000 / 32).kHz(), &mut rcc);
    let mut driver = L6474::new(spi, select, driver_reset);

    // The encoder's outputs are open collector.
    let channel_a = port_b.pb4.into_alternate::<2>().internal_pull_up(true);
    let channel_b = port_b.pb5.into_alternate::<2>().internal_pull_up(true);
    let encoder = chip.TIM3.qei((channel_a, channel_b), &mut rcc);
    let button = port_c.pc13.into_pull_up_input();

    let clock = Clock::start(chip.TIM2, &mut rcc);
    let mut deadline = clock.now();
    let mut stepper = Stepper::new(step, direction, deadline);
    loop {
        let now = clock.now();
        stepper.poll(now);
        // The core has logged the steps it asked for, so none may be dropped to start on time.
        if !(now.has_reached(deadline) && stepper.is_done()) {
            serial.poll(&mut firmware);
            continue;
        }

        let late = now.us_since(deadline) > LATE_US;
        // After a late cycle, start a new schedule rather than race to catch up.
        deadline = if late { now } else { deadline }.plus_us(cycle_us);
        let outputs = firmware.cycle(Inputs {
            encoder: encoder.count(),
            button: button.is_low(),
            driver: driver.check(),
            late,
        });
        driver.set_bridge(outputs.bridge_on);
        stepper.plan(outputs.steps, clock.now(), deadline, cycle_us);
        watchdog.feed();
    }
}
