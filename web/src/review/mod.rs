//! Staff's review of held submissions: the queue, the evidence, decisions and spot checks.

mod case;
pub(crate) mod decisions;
pub(crate) mod queue;
mod routes;
mod source;
pub(crate) mod spot_check;

pub(crate) use routes::configure;
