//! `record` on a pseudo-terminal. Its other end is the firmware core on a simulated pendulum.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::process::{Child, Output, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use nix::fcntl::OFlag;
use nix::pty::{self, PtyMaster};
use nix::sys::signal::{Signal, kill};
use nix::sys::termios;
use nix::unistd::Pid;
use upright_core::{Firmware, Identity, Inputs, Phase};
use upright_grader::class::class_folder::ClassFolder;
use upright_grader::lab::kit::{Hand, Kit, Pendulum};
use upright_grader::lab::secret::Secret;
use upright_grader::lab::{image, kit};

use crate::Desk;

const MOMENT: Duration = Duration::from_millis(1);

struct Cable {
    end: PtyMaster,
    device: String,
    /// Held open, so that the terminal keeps its settings and its bytes.
    port: File,
}

impl Cable {
    fn new() -> Self {
        let flags = OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_CLOEXEC | OFlag::O_NONBLOCK;
        let end = pty::posix_openpt(flags).unwrap();
        pty::grantpt(&end)
            .and_then(|()| pty::unlockpt(&end))
            .unwrap();
        let device = pty::ptsname_r(&end).unwrap();
        let mut options = File::options();
        let port = options
            .read(true)
            .custom_flags(OFlag::O_NOCTTY.bits())
            .open(&device)
            .unwrap();
        let mut settings = termios::tcgetattr(&port).unwrap();
        termios::cfmakeraw(&mut settings);
        termios::tcsetattr(&port, termios::SetArg::TCSANOW, &settings).unwrap();
        Self { end, device, port }
    }

    fn record(&self, desk: &Desk, flags: &str) -> Child {
        self.record_with(desk, flags, Stdio::null())
    }

    fn record_with(&self, desk: &Desk, flags: &str, keyboard: Stdio) -> Child {
        let line = format!("record --port {} --out run.log {flags}", self.device);
        let mut command = desk.command(line.trim());
        command
            .stdin(keyboard)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    }

    /// Returns once `record` has the port open.
    fn listen(&self, desk: &Desk) -> Child {
        let mut child = self.record(desk, "--listen");
        child
            .stderr
            .as_mut()
            .unwrap()
            .read_exact(&mut [0; 9])
            .unwrap();
        child
    }

    fn pour(&mut self, mut bytes: &[u8], child: &mut Child) {
        while !bytes.is_empty() && child.try_wait().unwrap().is_none() {
            match self.end.write(bytes) {
                Ok(count) => bytes = &bytes[count..],
                Err(_) => sleep(MOMENT),
            }
        }
    }

    fn keys(&mut self) -> Vec<u8> {
        let mut keys = [0; 256];
        let count = self.end.read(&mut keys).unwrap_or(0);
        keys[..count].to_vec()
    }
}

struct Rig {
    cable: Cable,
    firmware: Firmware,
    pendulum: Pendulum,
    hand: Hand,
    steps: u64,
    /// Every byte that the firmware has sent.
    sent: Vec<u8>,
}

impl Rig {
    /// A kit that was switched on, had `typed` typed at it, and was then left for `cycles`.
    fn new(image: &[u8], typed: &str, cycles: usize) -> Self {
        let kit = Kit::honest(0);
        let identity = Identity {
            board_id: kit.board_id,
            entropy: 0,
            is_virtual: true,
            after_watchdog: false,
        };
        let mut rig = Self {
            cable: Cable::new(),
            firmware: Firmware::new(image[0x200..].first_chunk().unwrap(), identity),
            pendulum: Pendulum::new(&kit),
            hand: Hand::new(0),
            steps: 0,
            sent: Vec::new(),
        };
        for key in typed.bytes() {
            rig.firmware.receive(key);
        }
        for _ in 0..cycles {
            rig.cycle();
        }
        rig
    }

    fn cycle(&mut self) -> Vec<u8> {
        let encoder = self.pendulum.encoder();
        let outputs = self.firmware.cycle(Inputs {
            encoder,
            ..Inputs::default()
        });
        let cycle_s = f64::from(self.firmware.timing().cycle_s());
        let is_asked = self.firmware.phase() == Some(Phase::Lift);
        self.hand.act(&mut self.pendulum, is_asked, cycle_s);
        self.pendulum.advance(outputs.steps, cycle_s);
        self.steps += u64::from(outputs.steps.unsigned_abs());
        std::iter::from_fn(|| self.firmware.transmit()).collect()
    }

    /// One cycle, with the keys that came before it and the bytes that it sends.
    fn exchange(&mut self, child: &mut Child) {
        for key in self.cable.keys() {
            self.firmware.receive(key);
        }
        let sent = self.cycle();
        self.cable.pour(&sent, child);
        self.sent.extend(sent);
    }

    /// Runs until `record` exits or the kit reaches `until`. A hurried kit does not wait
    /// between the cycles in which it sends rows.
    fn serve(&mut self, child: &mut Child, until: Option<Phase>, is_hurried: bool) {
        let started = Instant::now();
        while child.try_wait().unwrap().is_none() {
            assert!(started.elapsed().as_secs() < 120, "record never ended");
            self.exchange(child);
            match self.firmware.phase() {
                phase @ Some(_) if phase == until => return,
                None | Some(Phase::Rest) => sleep(4 * MOMENT),
                Some(_) if !is_hurried => sleep(4 * MOMENT),
                Some(_) => {}
            }
        }
    }

    fn record(&mut self, desk: &Desk, flags: &str) -> Output {
        let mut child = self.cable.record(desk, flags);
        self.serve(&mut child, None, true);
        child.wait_with_output().unwrap()
    }
}

/// A class, with the image and the reference gains of `student-01`.
fn issued(lab: &str) -> (Desk, Vec<u8>, String) {
    let desk = Desk::with_lab(lab);
    let gains = desk.json("solve class --student student-01")["gains"].to_string();
    let image = desk.read("class/student-01.bin");
    (desk, image, gains.trim_matches(['[', ']']).to_owned())
}

#[track_caller]
fn assert_ends(output: &Output, code: i32, words: &str) {
    let said = [&output.stdout[..], &output.stderr].concat();
    let said = String::from_utf8_lossy(&said);
    assert!(
        output.status.code() == Some(code) && said.contains(words),
        "{}: {said}",
        output.status
    );
}

fn saved(desk: &Desk) -> String {
    String::from_utf8(desk.read("run.log")).unwrap()
}

#[test]
fn a_recorded_run_grades_like_what_the_kit_sent() {
    for (lab, flag, prompt) in [
        ("suspended-dual-pid", "", "Running"),
        ("inverted-lqr", "", "Let go now"),
        ("inverted-lqr", " --swing-up", "Stand clear"),
    ] {
        let (desk, image, gains) = issued(lab);
        let mut rig = Rig::new(&image, "", 1);
        assert_ends(
            &rig.record(&desk, &format!("--gains={gains}{flag}")),
            0,
            prompt,
        );
        assert!(saved(&desk).contains("# stop complete"));
        assert!(rig.sent.ends_with(&desk.read("run.log")));
        desk.write("original.log", &rig.sent);
        let [recorded, original] = ["run", "original"]
            .map(|name| desk.json(&format!("grade class --student student-01 {name}.log")));
        assert_eq!(recorded["verdict"], "verified");
        assert_eq!(recorded["score"], original["score"]);
    }
}

#[test]
fn the_graded_run_starts_from_any_state_of_the_console() {
    let (desk, image, gains) = issued("suspended-pid");
    let running = format!("r\r{gains}\r");
    let states = [
        ("", 3000),
        ("t", 1),
        ("\x1b[", 1),
        ("r\r5\r-1.", 1),
        ("g\r1\r", 1),
        ("4\r", 1),
        ("t\r", 10),
        (&running, 1000),
        (&running, 20_000),
    ];
    for (typed, cycles) in states {
        let flags = format!("--gains={gains} --overwrite");
        assert_ends(
            &Rig::new(&image, typed, cycles).record(&desk, &flags),
            0,
            "end: complete",
        );
        let log = saved(&desk);
        assert_eq!(log.matches("# upright ").count(), 2, "{typed:?}");
        assert!(log.contains("kind=graded"), "{typed:?}");
    }
}

#[test]
fn baked_gains_are_used_unless_others_are_given() {
    let (desk, ..) = issued("suspended-pid");
    let class = ClassFolder::open(&desk.path("class")).unwrap();
    let variant = class.variant("student-01").unwrap();
    let image = image::personalise(variant, &Secret::generate(), Some(&[1.0, 2.0, 3.0])).unwrap();
    let mut rig = Rig::new(&image, "", 1);
    for (flags, header) in [
        ("", "gains=1/2/3 "),
        ("--gains=4,5,6 --overwrite", "gains=4/5/6 "),
    ] {
        assert_ends(&rig.record(&desk, flags), 0, "Saved");
        assert!(saved(&desk).contains(header));
    }
}

#[test]
fn a_wrong_number_of_gains_is_explained_and_moves_nothing() {
    let takes_three = "takes 3 gains (Pendulum Kp, Pendulum Ki, Pendulum Kd)";
    for (lab, cases, cause) in [
        (
            "suspended-pid",
            &["", "--gains=1", "--gains=1,2", "--gains=1,2,3,4"][..],
            takes_three,
        ),
        ("rotor-id", &["--gains=1,2,3"], "takes no gains"),
    ] {
        let (desk, image, _) = issued(lab);
        let mut rig = Rig::new(&image, "", 1);
        for flags in cases {
            assert_ends(&rig.record(&desk, flags), 1, cause);
        }
        for key in rig.cable.keys() {
            rig.firmware.receive(key);
        }
        rig.cycle();
        assert_eq!((rig.steps, rig.firmware.phase()), (0, None));
        assert!(!desk.path("run.log").exists());
    }
}

fn under_control() -> (Desk, Rig, Child) {
    let (desk, image, _) = issued("rotor-id");
    let mut rig = Rig::new(&image, "", 1);
    let mut child = rig.cable.record(&desk, "");
    rig.serve(&mut child, Some(Phase::Control), true);
    (desk, rig, child)
}

#[test]
fn ctrl_c_stops_the_motor_and_saves_a_sealed_log() {
    let (desk, mut rig, mut child) = under_control();
    kill(Pid::from_raw(child.id().cast_signed()), Signal::SIGINT).unwrap();
    rig.serve(&mut child, None, false);
    assert_ends(&child.wait_with_output().unwrap(), 0, "end: key");
    assert_eq!(rig.firmware.phase(), None);
    assert!(saved(&desk).contains("end=key"));
}

#[test]
fn a_rotor_left_by_an_emergency_stop_is_mentioned_before_the_next_run() {
    let (desk, image, gains) = issued("suspended-pid");
    let mut rig = Rig::new(&image, &format!("r\r{gains}\r"), 750);
    let output = rig.record(&desk, &format!("--gains={gains}"));
    assert_ends(&output, 0, "Centre it by hand");
}

#[test]
fn at_a_terminal_the_run_waits_until_the_rotor_has_been_centred() {
    let (desk, image, gains) = issued("suspended-pid");
    // An emergency stop, after which someone has already brought the menu back.
    let mut rig = Rig::new(&image, &format!("r\r{gains}\r"), 750);
    for key in *b"q\r" {
        rig.firmware.receive(key);
        rig.cycle();
    }
    let mut keyboard = Cable::new();
    let flags = format!("--gains={gains}");
    let mut child =
        (rig.cable).record_with(&desk, &flags, keyboard.port.try_clone().unwrap().into());
    let mut said = BufReader::new(child.stderr.take().unwrap()).lines();
    let asked =
        std::thread::spawn(move || said.any(|line| line.unwrap().contains("Press Enter when")));
    let (steps, mut cycles_since) = (rig.steps, 0);
    while cycles_since < 1000 {
        rig.exchange(&mut child);
        cycles_since += usize::from(asked.is_finished());
        sleep(MOMENT);
    }
    assert!(asked.join().unwrap());
    assert_eq!((rig.steps, rig.firmware.phase()), (steps, None));
    keyboard.pour(b"\n", &mut child);
    rig.serve(&mut child, None, true);
    assert_ends(&child.wait_with_output().unwrap(), 0, "end: complete");
}

#[test]
fn a_hanging_pendulum_cannot_be_swung_up() {
    let (desk, image, gains) = issued("suspended-pid");
    let mut rig = Rig::new(&image, "", 1);
    let flags = format!("--gains={gains} --swing-up");
    assert_ends(&rig.record(&desk, &flags), 1, "leave out --swing-up");
    assert_eq!(rig.steps, 0);
    desk.refuses(&format!("kit class/student-01.bin {flags}"), "no swing-up");
}

#[test]
fn a_pulled_cable_keeps_the_capture() {
    let (desk, rig, child) = under_control();
    let started = Instant::now();
    while !saved(&desk).contains("# phase control") {
        assert!(
            started.elapsed().as_secs() < 60,
            "rows were not written as they came"
        );
        sleep(MOMENT);
    }
    drop(rig);
    let output = child.wait_with_output().unwrap();
    assert_ends(&output, 1, "cable may have been pulled");
    assert_ends(&output, 1, "kept in run.log");
    assert!(saved(&desk).lines().count() > 1000);
}

#[test]
fn listening_saves_a_replayed_log_byte_for_byte_and_sends_nothing() {
    let (desk, image, _) = issued("pendulum-id");
    let whole = String::from_utf8(kit::run_image(&image, None, 0).unwrap()).unwrap();
    let to_closing_header = whole.split("# phase home").next().unwrap();
    for log in [&whole, to_closing_header] {
        desk.write("run.log", "");
        let mut cable = Cable::new();
        let mut child = cable.listen(&desk);
        cable.pour(log.as_bytes(), &mut child);
        assert_ends(&child.wait_with_output().unwrap(), 0, "end: complete");
        assert!(saved(&desk) == log && cable.keys().is_empty());
        assert_eq!(
            desk.json("grade class --student student-01 run.log")["verdict"],
            "verified"
        );
    }
}

#[test]
fn noise_is_put_down_to_the_baud_rate() {
    let (desk, mut cable) = (Desk::new(), Cable::new());
    let mut child = cable.listen(&desk);
    cable.pour(&[0x80, 0xf8, 0x00, b'x'].repeat(50), &mut child);
    assert_ends(&child.wait_with_output().unwrap(), 1, "try --baud 115200");
}

#[test]
fn an_earlier_capture_outlives_a_refusal_and_a_silent_or_missing_port() {
    let (desk, cable) = (Desk::new(), Cable::new());
    desk.write("run.log", "earlier");
    let line = format!("record --port {} --out run.log", cable.device);
    desk.refuses(&line, "already exists");
    desk.refuses(&format!("{line} --overwrite"), "is silent");
    desk.refuses("record --port absent --out run.log --overwrite", "Plug in");
    assert_eq!(saved(&desk), "earlier");
}
