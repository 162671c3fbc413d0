//! The commands that need no server and no database. `docs/command-line.md` describes them.

mod authoring;
mod class;
mod columns;
mod design;
mod firmware;
mod grade_all;
mod input;
mod inspect;
mod output;
mod record;
mod starter;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Write a personal firmware image and brief for each student on a roster
    Issue(class::Issue),
    /// Print gains that meet a student's targets
    Solve(class::Solve),
    /// Run an image on a virtual kit and print its log
    Kit(firmware::Kit),
    /// Start a run on a real kit, and save its log
    Record(record::Record),
    /// Write MATLAB/Octave and Python scripts that hold a student's plant
    Starter(starter::Starter),
    /// Mark a log and check that it is the student's own
    Grade(class::Grade),
    /// Read any supported log, and fit the pendulum and the rotor to it
    Inspect(inspect::Inspect),
    /// Mark a folder of logs, and check them against each other
    GradeAll(grade_all::GradeAll),
    /// Write a built-in lab's files, to edit into a lab of your own
    Export(authoring::Export),
    /// Check on virtual kits that an assignment is fair, and that borrowing gains does not pay
    Fairness(authoring::Fairness),
    /// Find the poles, margins and sensitivity peaks of a PID design
    Analyze(design::Analyze),
    /// Design state feedback from LQR weights
    Lqr(design::Lqr),
    /// Put a student's config block into your own build of the firmware
    #[command(alias = "personalize")]
    Personalise(firmware::Personalise),
}

pub(crate) fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Issue(command) => command.run(),
        Command::Solve(command) => command.run(),
        Command::Kit(command) => command.run(),
        Command::Record(command) => command.run(),
        Command::Starter(command) => command.run(),
        Command::Grade(command) => command.run(),
        Command::Inspect(command) => command.run(),
        Command::GradeAll(command) => command.run(),
        Command::Export(command) => command.run(),
        Command::Fairness(command) => command.run(),
        Command::Analyze(command) => command.run(),
        Command::Lqr(command) => command.run(),
        Command::Personalise(command) => command.run(),
    }
}
