//! The site's one stylesheet, built into the binary.

use std::sync::LazyLock;

use actix_web::HttpResponse;
use actix_web::http::header::CACHE_CONTROL;
use sha2::{Digest, Sha256};

static CSS: LazyLock<String> = LazyLock::new(|| {
    let site = include_str!("../../static/upright.css");
    format!("{site}\n{}", upright_grader::plot::STYLESHEET)
});

/// Changes with the contents, so browsers may keep the file for as long as they like.
pub(super) static STYLESHEET_URL: LazyLock<String> = LazyLock::new(|| {
    let digest = Sha256::digest(CSS.as_bytes());
    format!("/upright.css?v={}", hex::encode(&digest[..6]))
});

pub(crate) async fn stylesheet() -> HttpResponse {
    HttpResponse::Ok()
        .content_type("text/css; charset=utf-8")
        .insert_header((CACHE_CONTROL, "public, max-age=31536000"))
        .body(CSS.as_str())
}
