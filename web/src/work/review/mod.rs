//! Staff's review of held submissions: the queue, the evidence, decisions and spot checks.

pub(crate) mod case;
pub(crate) mod decisions;
pub(crate) mod queue;
pub(crate) mod rulings;
pub(crate) mod source;
pub(crate) mod spot_check;
