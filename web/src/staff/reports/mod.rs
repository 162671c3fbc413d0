//! Staff's side of written reports: the list, the rubric, and marking.

mod marking;
mod overview;

use actix_web::web::{self, ServiceConfig};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/assignments/{id}/reports", web::get().to(overview::show))
        .route("/assignments/{id}/rubric", web::post().to(overview::save))
        .route("/reports/{id}", web::get().to(marking::show))
        .route("/reports/{id}", web::post().to(marking::submit));
}
