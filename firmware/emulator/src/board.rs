//! The processor: Unicorn's Cortex-M4 running an image, with the modelled chip on its bus.
//!
//! Each instruction takes one clock cycle, the least it can, so the shortest pulses show.

use unicorn_engine::{Arch, ArmCpuModel, Mode, Prot, RegisterARM, Unicorn, uc_error};

use crate::{
    chip::{Checked, Chip, Glitch},
    rig::Rig,
};

/// The 96-bit id that the emulated chip carries.
pub const BOARD_ID: [u8; 12] = *b"emulated-401";

const FLASH: u64 = 0x0800_0000;
const RAM: u64 = 0x2000_0000;
const RAM_LEN: usize = 96 * 1024;
const PERIPHERALS: u32 = 0x4000_0000;
const PERIPHERALS_LEN: u64 = 0x3_0000;
const BIT_BAND: u64 = 0x4200_0000;
const RAM_FILL: u8 = 0xA5;

type Cpu<'a> = Unicorn<'a, State>;

struct State {
    chip: Chip,
    rig: Rig,
    image: Vec<u8>,
    /// By the halfword at which a block starts: its length in bytes and in instructions.
    blocks: Vec<(u32, u32)>,
    stop_at_us: f64,
    complaint: Option<String>,
    /// Instructions since the program last looked at its clock, once it has.
    busy: Option<u32>,
    worst_busy: u32,
}

impl State {
    fn instructions_in(&mut self, address: u64, size: u32) -> u32 {
        let start = (address - FLASH) as usize;
        let block = &mut self.blocks[start / 2];
        if block.0 != size {
            let (mut at, mut count) = (start, 0);
            while at < start + size as usize {
                // The top five bits of a halfword say whether another belongs to it.
                at += if self.image[at + 1] >= 0xE8 { 4 } else { 2 };
                count += 1;
            }
            *block = (size, count);
        }
        block.1
    }

    fn read(&mut self, address: u32) -> u32 {
        if Chip::is_clock(address) {
            self.worst_busy = self.worst_busy.max(self.busy.replace(0).unwrap_or(0));
        }
        let value = self.chip.read(address, &mut self.rig);
        self.note(value)
    }

    fn write(&mut self, address: u32, value: u32) {
        let outcome = self.chip.write(address, value, &mut self.rig);
        self.note(outcome);
    }

    fn note<T: Default>(&mut self, outcome: Checked<T>) -> T {
        outcome.unwrap_or_else(|complaint| {
            self.complaint.get_or_insert(complaint);
            self.stop_at_us = 0.0;
            T::default()
        })
    }

    fn watchdog_has_bitten(&self) -> bool {
        self.rig.now_us >= self.chip.watchdog.bites_at_us
    }
}

/// A Nucleo board on its kit. Its methods panic, failing the test, if the program crashes or misuses
/// the hardware.
pub struct Board {
    cpu: Cpu<'static>,
    pub watchdog_resets: u32,
}

impl Board {
    pub fn power_on(image: &[u8], rig: Rig) -> Self {
        let state = State {
            chip: Chip::new(false, &rig),
            rig,
            image: image.into(),
            blocks: vec![(0, 0); image.len() / 2],
            stop_at_us: 0.0,
            complaint: None,
            busy: None,
            worst_busy: 0,
        };
        let cpu = assemble(state).expect("the emulator starts");
        let mut board = Self {
            cpu,
            watchdog_resets: 0,
        };
        board.reset(false);
        board
    }

    pub fn rig(&mut self) -> &mut Rig {
        &mut self.cpu.get_data_mut().rig
    }

    pub fn run_for(&mut self, seconds: f64) {
        let end_us = self.rig().now_us + seconds * 1e6;
        while self.rig().now_us < end_us {
            self.cpu.get_data_mut().stop_at_us = end_us;
            let outcome = self
                .cpu
                .emu_start(self.register(RegisterARM::PC) | 1, 0, 0, 0);
            let pc = self.register(RegisterARM::PC);
            let state = self.cpu.get_data_mut();
            if let Some(trouble) = state
                .complaint
                .take()
                .or(outcome.err().map(|error| format!("{error:?}")))
            {
                panic!("{trouble}, near {pc:#x} after {:.0} µs", state.rig.now_us);
            }
            state.chip.catch_up(&mut state.rig);
            if state.watchdog_has_bitten() {
                self.watchdog_resets += 1;
                self.reset(true);
            }
        }
    }

    /// Runs until the board prints `text`, which it must within `limit_s`.
    #[track_caller]
    pub fn run_until(&mut self, text: &str, limit_s: f64) {
        let end_us = self.rig().now_us + limit_s * 1e6;
        let start = self.rig().terminal.screen.len();
        let mut searched = start;
        while self.rig().now_us < end_us {
            self.run_for(0.02);
            let screen = &self.rig().terminal.screen;
            if screen[searched..]
                .windows(text.len())
                .any(|window| window == text.as_bytes())
            {
                return;
            }
            searched = screen.len().saturating_sub(text.len()).max(start);
        }
        panic!(
            "{text:?} was not printed within {limit_s} s:\n{}",
            self.rig().terminal.messages()
        );
    }

    /// The most instructions run between two looks at the clock. A control cycle is one such
    /// stretch, from reading the encoder to scheduling the steps, waits for SPI included.
    pub fn worst_cycle_instructions(&self) -> u32 {
        self.cpu.get_data().worst_busy
    }

    pub fn cpu_mhz(&self) -> f64 {
        self.cpu.get_data().chip.cpu_mhz()
    }

    /// The RAM that the program has ever written: its statics and its deepest stack.
    pub fn ram_used_bytes(&self) -> usize {
        let ram = self
            .cpu
            .mem_read_as_vec(RAM, RAM_LEN)
            .expect("RAM is mapped");
        let untouched = ram.split(|&byte| byte != RAM_FILL).map(<[u8]>::len).max();
        RAM_LEN - untouched.unwrap_or(0)
    }

    /// Sets the encoder's counter, as if the pendulum had been wound round to there.
    pub fn set_encoder_counter(&mut self, count: u16) {
        self.cpu.get_data_mut().chip.tim3.set_count(count.into());
    }

    pub fn encoder_counter(&mut self) -> u16 {
        self.cpu.get_data_mut().read(0x4000_0424) as u16
    }

    /// Lasts until the next reset.
    pub fn suffer(&mut self, glitch: Glitch) {
        self.cpu.get_data_mut().chip.glitch = Some(glitch);
    }

    /// Lets time pass with the processor making no progress.
    pub fn stall_for(&mut self, seconds: f64) {
        self.rig().now_us += seconds * 1e6;
    }

    /// Enters an exception as the processor would: stacks a frame and jumps through the vector.
    pub fn take_exception(&mut self, number: usize) {
        let frame = (self.register(RegisterARM::SP) - 32) & !7;
        let pc = self.register(RegisterARM::PC) as u32;
        self.cpu
            .mem_write(frame + 24, &pc.to_le_bytes())
            .expect("the stack is in RAM");
        self.set_register(RegisterARM::LR, 0xFFFF_FFF9);
        self.jump(number, frame);
    }

    fn reset(&mut self, after_watchdog: bool) {
        let state = self.cpu.get_data_mut();
        state.chip = Chip::new(after_watchdog, &state.rig);
        state.busy = None;
        self.jump(1, self.vector(0));
    }

    fn jump(&mut self, vector: usize, stack: u64) {
        // Thumb state, and not within an if-then block.
        self.set_register(RegisterARM::EPSR, 1 << 24);
        self.set_register(RegisterARM::SP, stack);
        self.set_register(RegisterARM::PC, self.vector(vector));
    }

    fn vector(&self, number: usize) -> u64 {
        u32::from_le_bytes(self.cpu.get_data().image.as_chunks().0[number]).into()
    }

    fn register(&self, register: RegisterARM) -> u64 {
        self.cpu.reg_read(register).expect("the register exists")
    }

    fn set_register(&mut self, register: RegisterARM, value: u64) {
        self.cpu
            .reg_write(register, value)
            .expect("the register exists");
    }
}

fn assemble(state: State) -> Result<Cpu<'static>, uc_error> {
    let image = state.image.clone();
    let mut cpu = Unicorn::new_with_data(Arch::ARM, Mode::THUMB, state)?;
    cpu.ctl_set_cpu_model(ArmCpuModel::CORTEX_M4.into())?;

    cpu.mem_map(FLASH, 512 * 1024, Prot::READ | Prot::EXEC)?;
    cpu.mem_write(FLASH, &image)?;
    // Real RAM does not start as zeros.
    cpu.mem_map(RAM, RAM_LEN as u64, Prot::READ | Prot::WRITE)?;
    cpu.mem_write(RAM, &[RAM_FILL; RAM_LEN])?;
    cpu.mem_map(0x1FFF_7000, 0x1000, Prot::READ)?;
    cpu.mem_write(0x1FFF_7A10, &BOARD_ID)?;
    // The system control block, where start-up code turns the FPU on.
    cpu.mem_map(0xE000_E000, 0x1000, Prot::READ | Prot::WRITE)?;
    map_peripherals(&mut cpu)?;

    cpu.add_block_hook(1, 0, |cpu, address, size| {
        let state = cpu.get_data_mut();
        if state.rig.now_us >= state.stop_at_us || state.watchdog_has_bitten() {
            cpu.emu_stop().expect("the emulator stops");
            return;
        }
        let count = state.instructions_in(address, size);
        state.rig.now_us += f64::from(count) / state.chip.cpu_mhz();
        state.busy = state.busy.map(|busy| busy.saturating_add(count));
    })?;
    Ok(cpu)
}

fn map_peripherals(cpu: &mut Cpu<'static>) -> Result<(), uc_error> {
    cpu.mmio_map(
        PERIPHERALS.into(),
        PERIPHERALS_LEN,
        Some(|cpu: &mut Cpu, offset: u64, _: usize| {
            let value = cpu.get_data_mut().read(PERIPHERALS + offset as u32);
            while let Some((address, byte)) = cpu.get_data_mut().chip.dma.stores.pop() {
                cpu.mem_write(address.into(), &[byte])
                    .expect("DMA writes to RAM");
            }
            value.into()
        }),
        Some(|cpu: &mut Cpu, offset: u64, _: usize, value: u64| {
            cpu.get_data_mut()
                .write(PERIPHERALS + offset as u32, value as u32);
        }),
    )?;

    // Each word of the bit-band alias stands for one bit of a register.
    let locate = |offset: u64| {
        (
            PERIPHERALS + offset as u32 / 128 * 4,
            offset as u32 / 4 % 32,
        )
    };
    cpu.mmio_map(
        BIT_BAND,
        PERIPHERALS_LEN * 32,
        Some(move |cpu: &mut Cpu, offset: u64, _: usize| {
            let (address, bit) = locate(offset);
            (cpu.get_data_mut().read(address) >> bit & 1).into()
        }),
        Some(move |cpu: &mut Cpu, offset: u64, _: usize, value: u64| {
            let (address, bit) = locate(offset);
            let state = cpu.get_data_mut();
            let others = state.read(address) & !(1 << bit);
            state.write(address, others | (value as u32 & 1) << bit);
        }),
    )
}
