//! The routes that an LMS and its users' browsers call, by LTI 1.3.
//!
//! A launch passes through [`login`], [`launch`] and then [`arrival`], which asks whatever must be
//! settled first: whose account it is, which course, and which lab.

mod account;
mod arrival;
mod claims;
mod course;
mod frames;
mod lab;
mod launch;
mod login;
mod placing;
mod registration;
mod securing;
mod ticket;

use actix_web::HttpResponse;
use actix_web::web::{self, ServiceConfig};
use serde_json::json;

use crate::course::lms::keys;
use crate::platform::app::AppData;
use crate::platform::http::Response;

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .route("/lti/jwks", web::get().to(key_set))
        .route("/lti/login", web::get().to(login::begin))
        .route("/lti/login", web::post().to(login::begin))
        .route("/lti/launch", web::get().to(launch::explain))
        .route("/lti/launch", web::post().to(launch::receive))
        .route("/lti/place", web::post().to(launch::receive))
        .route("/lti/launches/{token}", web::get().to(arrival::show))
        .route("/lti/launches/{token}", web::post().to(arrival::answer))
        .route("/lti/launches/{token}/join", web::post().to(account::join))
        .route("/lti/register/{token}", web::get().to(registration::show))
        .route(
            "/lti/register/{token}",
            web::post().to(registration::submit),
        );
}

async fn key_set(app: AppData) -> Response {
    let published = keys::published(&mut *app.conn().await?).await?;
    let keys: anyhow::Result<Vec<_>> = published.iter().map(keys::Key::jwk).collect();
    Ok(HttpResponse::Ok().json(json!({ "keys": keys? })))
}
