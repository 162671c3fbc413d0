//! Authoring in the browser: editing, files in and out, previews and the fairness report.

mod editor;
mod fairness_page;
mod figures;
mod files;
mod form;
mod nominal;
mod preview;
mod save;

use actix_web::web::{self, ServiceConfig};

pub(crate) use form::retitled;
pub(crate) use nominal::{nominal_kit, set_nominal_kit};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/courses/{id}/import", web::post().to(files::import_new))
        .route("/assignments/{id}/edit", web::get().to(editor::show))
        .route("/assignments/{id}/edit", web::post().to(editor::submit))
        .route("/assignments/{id}/import", web::post().to(editor::import))
        .route("/assignments/{id}/export", web::get().to(files::export))
        .route("/assignments/{id}/figures", web::get().to(figures::show))
        .route("/assignments/{id}/figures", web::post().to(figures::add))
        .route(
            "/assignments/{id}/remove-figure",
            web::post().to(figures::remove),
        )
        .route("/assignments/{id}/preview", web::get().to(preview::show))
        .route(
            "/assignments/{id}/fairness",
            web::get().to(fairness_page::show),
        )
        .route(
            "/assignments/{id}/fairness",
            web::post().to(fairness_page::start),
        );
}
