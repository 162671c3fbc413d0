//! Why a run ended, as a word for the grader and a sentence for the student.

use crate::words::words;

words! {
    Stop {
        Complete = "complete",
        Fell = "fell",
        TravelLimit = "travel-limit",
        Button = "button",
        Key = "key",
        Deadline = "deadline",
        NoSupply = "no-supply",
        Overcurrent = "overcurrent",
        Overheated = "overheated",
        NoDriver = "no-driver",
        NoEncoder = "no-encoder",
        ProbeFailed = "probe-failed",
        NeverStill = "never-still",
        NeverLifted = "never-lifted",
        SwingLimit = "swing-limit",
    }
}

/// A stop with its sentence, which may say more than [`Stop::explanation`] can.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ending {
    pub stop: Stop,
    pub why: &'static str,
}

impl From<Stop> for Ending {
    fn from(stop: Stop) -> Self {
        Self {
            stop,
            why: stop.explanation(),
        }
    }
}

impl Stop {
    /// Whether the motor must be cut at once. After any other stop the rotor is brought home.
    pub(crate) fn is_emergency(self) -> bool {
        match self {
            Self::Button
            | Self::Key
            | Self::TravelLimit
            | Self::Deadline
            | Self::NoSupply
            | Self::Overcurrent
            | Self::Overheated
            | Self::NoDriver => true,
            Self::Complete
            | Self::Fell
            | Self::SwingLimit
            | Self::NoEncoder
            | Self::ProbeFailed
            | Self::NeverStill
            | Self::NeverLifted => false,
        }
    }

    /// What happened and what to do about it.
    pub fn explanation(self) -> &'static str {
        match self {
            Self::Complete => "The run is complete.",
            Self::Fell => "The pendulum fell. Check the signs and sizes of your gains.",
            Self::TravelLimit => {
                "The rotor reached its travel limit of 240 degrees. Check that your design is stable."
            }
            Self::Button => "The blue user button was pressed.",
            Self::Key => "A stop key was pressed.",
            Self::Deadline => "A control cycle missed its deadline. Reset the board and run again.",
            Self::NoSupply => "The motor has no supply. Plug in the motor's power adapter.",
            Self::Overcurrent => {
                "The motor driver reports overcurrent. Unplug the power and check the motor wires."
            }
            Self::Overheated => "The motor driver is too hot. Let it cool down.",
            Self::NoDriver => {
                "The motor driver does not answer. Check its power, and that it is seated on the board."
            }
            Self::NoEncoder => {
                "The pendulum encoder is not counting. Check its cable, or the motor's if the rotor stood still."
            }
            Self::ProbeFailed => {
                "The pendulum did not swing freely in the probe. Let it hang untouched and run again."
            }
            Self::NeverStill => "The pendulum never came to rest. Steady it by hand and run again.",
            Self::NeverLifted => "The pendulum was not held upright within a minute of the prompt.",
            Self::SwingLimit => {
                "The pendulum swung past the horizontal. Check that your design is stable."
            }
        }
    }
}
