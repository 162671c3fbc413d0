//! What a log says about the kit that made it, whichever lab it is from.
//!
//! A report will not serve for this. Students see it, so it leaves out the fit when a question
//! asks for it, and it names no virtual board.

use upright_core::record::Seal;

use super::advice::{self, FaultKind};
use super::grade::Submission;
use crate::base::units::DEG_PER_COUNT;
use crate::signal::fit::{self, Fit};
use crate::signal::log;
use crate::signal::motion::Motion;

/// A probe that the equation explains less well than this was disturbed.
const LEAST_R2: f64 = 0.9;

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct KitReading {
    /// The microcontroller's id, in hexadecimal.
    pub board: String,
    pub is_virtual: bool,
    /// The same for every capture of one run, however it was saved.
    pub run: String,
    /// Fitted to the probe that begins every run, so that labs can be compared: a real bearing has
    /// far less friction while it balances. `None` if the probe shows too little.
    pub fit: Option<Fit>,
    /// The table's slope, as the probe measured it. Logs of version 1 lack it.
    pub tilt_deg: Option<f64>,
    /// The pendulum jumped, although the gains asked no more of the motor than it can give.
    pub has_slipped: bool,
}

/// `None` unless the variant's key signed the header, which says what the kit is.
pub fn read(submission: &Submission<'_>) -> Option<KitReading> {
    let variant = submission.variant;
    let mut trace = log::read_for(submission.log, submission.assignment).ok()?;
    let seal = Seal::new(&submission.secret.key(variant.id), &trace.header);
    if !trace.checkpoints.iter().any(|signed| seal.holds(signed)) {
        return None;
    }
    trace.believe(|checkpoint| seal.holds(checkpoint));
    let mut probe = trace.recording();
    probe.rotor_rad.truncate(trace.start_cycles().start);
    let fit = fit::fit(&probe).filter(|fit| fit.r2 >= LEAST_R2);
    let faults = advice::faults(variant, &trace, &Motion::measured(&trace), fit.as_ref());
    let shows = |kind| faults.iter().any(|fault| fault.kind == kind);
    let header = &trace.header;
    let gains = header.used_gains().iter().flat_map(|g| g.to_be_bytes());
    let run = header.variant.into_iter().chain(header.run).chain(gains);
    Some(KitReading {
        board: hex::encode(header.board),
        is_virtual: header.is_virtual,
        run: hex::encode(run.collect::<Vec<u8>>()),
        fit,
        tilt_deg: (trace.tilt).map(|tilt| f64::from(tilt.along.hypot(tilt.across)) * DEG_PER_COUNT),
        has_slipped: shows(FaultKind::Slip) && !shows(FaultKind::Saturation),
    })
}
