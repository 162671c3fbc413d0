//! What every feature stands on: the database, HTTP plumbing, paging, times and logging.

pub(crate) mod app;
pub(crate) mod cpu;
pub(crate) mod db;
pub(crate) mod disk;
pub(crate) mod error;
pub(crate) mod http;
pub(crate) mod jwt;
pub(crate) mod logging;
pub(crate) mod mailer;
pub(crate) mod oidc;
pub(crate) mod outbound;
pub(crate) mod paging;
pub(crate) mod pdf;
pub(crate) mod points;
pub(crate) mod stop;
pub(crate) mod time;
pub(crate) mod trust;
