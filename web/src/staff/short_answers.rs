//! Staff mark the answers that are written in words.

use actix_web::web::ServiceConfig;

pub(crate) fn configure(_: &mut ServiceConfig) {}
