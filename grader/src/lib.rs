//! Variants, the virtual kit, verification and marking. No database and no HTTP.
//!
//! [`lab::variant::issue`] makes each student's variant, [`lab::image::personalise`] their
//! firmware, [`lab::kit::run_image`] a log without hardware, and [`assess::grade::grade`] the mark
//! and verdict.
//!
//! The modules are layers. From the top they are [`class`], [`student`], [`assess`], [`signal`],
//! [`lab`] and [`base`], and each uses only those beneath it.

pub mod assess;
pub mod base;
pub mod class;
pub mod lab;
pub mod signal;
pub mod student;

// The paths of release 0.1.0, which programs may rely on.
#[doc(hidden)]
pub use assess::{advice, fingerprint, grade};
#[doc(hidden)]
pub use base::{answer, control, gains, plot, text};
#[doc(hidden)]
pub use class::{class_folder, fairness, roster};
#[doc(hidden)]
pub use lab::{assignment, image, kit, secret, variant};
#[doc(hidden)]
pub use signal::{fit, identify, log};
#[doc(hidden)]
pub use student::{brief, predict, starter, workbench};
