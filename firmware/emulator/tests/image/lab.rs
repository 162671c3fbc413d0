//! One student's image for a built-in lab, issued as the server would issue it.

use upright_core::config::{BLOCK_LEN, BLOCK_OFFSET, Config};
use upright_emulator::{Board, Rig};
use upright_grader::assess::grade::{Other, Report, Submission, grade};
use upright_grader::lab::assignment::Assignment;
use upright_grader::lab::image;
use upright_grader::lab::secret::Secret;
use upright_grader::lab::variant::{self, Variant};

pub const SUSPENDED: &str = "suspended-dual-pid";
pub const INVERTED: &str = "inverted-lqr";

pub fn base_image() -> Vec<u8> {
    let committed = concat!(env!("CARGO_MANIFEST_DIR"), "/../base.bin");
    std::fs::read(std::env::var_os("UPRIGHT_IMAGE").unwrap_or(committed.into())).unwrap()
}

pub struct Lab {
    assignment: Assignment,
    variant: Variant,
    secret: Secret,
    pub image: Vec<u8>,
    pub gains: Vec<f32>,
    pub kit_seed: u64,
}

impl Lab {
    pub fn new(name: &str) -> Self {
        // Only logs from a physical kit count, which is what the image must claim to be.
        let assignment = Assignment::builtin(name)
            .unwrap()
            .with_accept_virtual(false);
        let variant = variant::issue(&assignment, 1, 1, &[], &|| {})
            .unwrap()
            .remove(0);
        let secret = Secret::from_bytes([7; 32]);
        let download = image::personalise(&variant, &secret, None).unwrap();
        let image = image::transplant(&base_image(), &download).unwrap();
        let gains = variant.reference_gains.clone();
        Self {
            assignment,
            variant,
            secret,
            image,
            gains,
            kit_seed: 1,
        }
    }

    pub fn with_baked_gains(mut self) -> Self {
        let download = image::personalise(&self.variant, &self.secret, Some(&self.gains)).unwrap();
        self.image = image::transplant(&self.image, &download).unwrap();
        self
    }

    pub fn configured(mut self, change: impl FnOnce(&mut Config)) -> Self {
        let mut config = self.config();
        change(&mut config);
        self.image = image::transplant(&self.image, &config.encode()).unwrap();
        self
    }

    fn config(&self) -> Config {
        Config::decode(
            self.image[BLOCK_OFFSET..]
                .first_chunk::<BLOCK_LEN>()
                .unwrap(),
        )
        .unwrap()
    }

    pub fn rig(&self) -> Rig {
        Rig::new(self.kit_seed, self.config().experiment.timing.baud())
    }

    /// A board that is showing its menu.
    pub fn power_on(&self) -> Board {
        let mut board = Board::power_on(&self.image, self.rig());
        board.run_until("Enter Mode Selection Now", 1.0);
        board
    }

    /// A board that has been told to start its graded run, with every gain pasted at once.
    pub fn start(&self) -> Board {
        self.choose("")
    }

    /// The same by swing-up, with nobody at the kit.
    pub fn swing_up(&self) -> Board {
        let mut board = self.choose("u");
        board.rig().student_lifts = false;
        board
    }

    fn choose(&self, mode: &str) -> Board {
        let mut board = self.power_on();
        let gains: String = self
            .gains
            .iter()
            .map(|gain| format!("{gain}\r\n"))
            .collect();
        board.rig().paste(&format!("{mode}\r\n{gains}"));
        board
    }

    pub fn grade(&self, log: &[u8]) -> Report {
        let submission = Submission {
            assignment: &self.assignment,
            variant: &self.variant,
            secret: &self.secret,
            log,
            answers: None,
        };
        grade(&submission, &Vec::<Other>::new()).unwrap()
    }
}
