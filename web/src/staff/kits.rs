//! The course's kits, as their logs show them.

use actix_web::web::ServiceConfig;

pub(crate) fn configure(_: &mut ServiceConfig) {}
