//! Marking again: a whole assignment at once, or one student's mark at their request.

pub(crate) mod bulk;
mod bulk_page;
mod request_pages;
mod requests;

use actix_web::web::{self, ServiceConfig};

pub(crate) fn configure(config: &mut ServiceConfig) {
    use request_pages::{send, show_queue, show_thread};
    config
        .route("/assignments/{id}/regrade", web::get().to(bulk_page::show))
        .route("/assignments/{id}/regrade", web::post().to(bulk_page::act))
        .route("/assignments/{id}/request", web::get().to(show_thread))
        .route("/assignments/{id}/request", web::post().to(send))
        .route("/courses/{id}/requests", web::get().to(show_queue));
}
