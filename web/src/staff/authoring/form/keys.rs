//! The settings that the form shows, each with its label.

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Text,
    Lines,
    Number,
    /// A number or a word.
    Word,
    Range,
    /// Each value and its label. The empty value leaves the key out.
    Choice(&'static [(&'static str, &'static str)]),
    /// One of the quantities, by its plain name.
    Quantity,
}
use Kind::{Choice, Lines, Number, Quantity, Range, Text, Word};

/// A key, its label and its kind.
pub(super) type Key = (&'static str, &'static str, Kind);

const YES_OR_NO: Kind = Choice(&[("", "no"), ("true", "yes")]);

#[rustfmt::skip]
pub(super) const GENERAL: &[Key] = &[
    ("title", "Title", Text),
    ("name", "Short name, for files and logs", Text),
    ("accept_virtual", "Accept the virtual kit", YES_OR_NO),
    ("own_code", "Students write the controller", YES_OR_NO),
    ("workbench", "Design tool", Choice(&[("", "yes"), ("false", "no")])),
    ("plant_only_starter", "Starter scripts hold only the plant", YES_OR_NO),
    ("answer_checks", "Answer checks, or unlimited", Word),
    ("answer_wait_hours", "Hours to a further check (168 if blank)", Number),
];
pub(super) const KIT: &[Key] = &[
    ("omega2", "ω² = g/l (rad²/s²)", Number),
    ("coupling", "Coupling r/l", Number),
    ("q", "Quality factor Q", Number),
];
#[rustfmt::skip]
pub(super) const PROFILE: &[Key] = &[
    ("per", "One variant for each", Choice(&[("", "student"), ("group", "group")])),
    ("preset", "Preset, replacing the ranges", Choice(&[("", "none"), ("high", "high"), ("medium", "medium"), ("low", "low")])),
    ("hidden", "Hide a, b and c", YES_OR_NO),
    ("b", "b", Range),
    ("c", "c", Range),
    ("min_speed", "Lowest speed (steps/s)", Range),
    ("max_speed", "Highest speed (steps/s)", Range),
    ("acceleration", "Acceleration (steps/s²)", Range),
    ("deceleration", "Deceleration (steps/s²)", Range),
];
#[rustfmt::skip]
pub(super) const EXPERIMENT: &[Key] = &[
    ("mode", "Pendulum", Choice(&[("suspended", "suspended"), ("inverted", "inverted")])),
    ("controller", "Controller", Choice(&[("open", "none"), ("single-pid", "single PID"), ("dual-pid", "dual PID"), ("inner-loop", "PID, fixed inner loop"), ("state-feedback", "state feedback")])),
    ("compensation", "Compensation", Choice(&[("off", "off"), ("always", "always"), ("first-80s", "first 80 s"), ("observer", "observer")])),
    ("signal", "Signal", Choice(&[("hold", "hold"), ("steps", "steps"), ("chirp", "chirp"), ("sine", "sine"), ("swing", "swing"), ("impulse", "impulse")])),
    ("amplitude_deg", "Amplitude (°)", Number),
    ("lead_s", "Wait before the signal (s)", Number),
    ("period_s", "Period (s)", Number),
    ("low_hz", "Low frequency (Hz)", Number),
    ("high_hz", "High frequency (Hz)", Number),
    ("duration_s", "Duration (s)", Number),
    ("min_duration_s", "Shortest accepted run (s)", Number),
    ("baud", "Serial speed (baud)", Choice(&[("", "230400"), ("115200", "115200")])),
];
/// The form shows those that the controller has.
#[rustfmt::skip]
pub(super) const REFERENCE: &[Key] = &[
    ("pendulum.crossover_rad_s", "Pendulum loop: crossover (rad/s)", Range),
    ("pendulum.ti_s", "Pendulum loop: Ti (s)", Range),
    ("pendulum.td_s", "Pendulum loop: Td (s)", Range),
    ("rotor.crossover_rad_s", "Rotor loop: crossover (rad/s)", Range),
    ("rotor.ti_s", "Rotor loop: Ti (s)", Range),
    ("rotor.td_s", "Rotor loop: Td (s)", Range),
    ("inner_weight", "Inner loop: weight on the rotor angle", Range),
    ("weights.0", "Weight on the rotor angle", Range),
    ("weights.1", "Weight on the rotor rate", Range),
    ("weights.2", "Weight on the pendulum angle", Range),
    ("weights.3", "Weight on the pendulum rate", Range),
];
pub(super) const CRITERION: &[Key] = &[
    ("quantity", "Judges", Quantity),
    ("points", "Points", Number),
    ("within_percent", "Within % of own target", Number),
    ("at_least", "At least", Number),
    ("at_most", "At most", Number),
    ("slack", "Slack", Number),
    ("needs_targets", "Needs own targets", YES_OR_NO),
    ("title", "Name that students see", Text),
    ("advice", "Advice for a miss", Lines),
];
/// Those of [`CRITERION`] that say what value earns the points.
pub(super) const LIMITS: [&str; 4] = ["within_percent", "at_least", "at_most", "slack"];
pub(super) const QUESTION: &[Key] = &[
    ("prompt", "Prompt", Lines),
    ("quantity", "Asks for", Quantity),
    ("points", "Points", Number),
    ("at", "Own frequency or level", Range),
    ("within_percent", "Within %", Number),
    ("within", "Or within", Number),
];
pub(super) const TOLERANCES: [&str; 2] = ["within_percent", "within"];

/// These change no variant, and no log's points.
pub(super) const BESIDE_THE_DESIGN: [&str; 6] = [
    "title",
    "accept_virtual",
    "workbench",
    "plant_only_starter",
    "answer_checks",
    "answer_wait_hours",
];
/// The form's keys that version 1 of the format lacks.
pub(super) const OF_VERSION_2: [&str; 4] = [
    "plant_only_starter",
    "answer_checks",
    "answer_wait_hours",
    "needs_targets",
];
