//! The files under `web/static`, built into the binary and served at `/static/<path>`.

use std::collections::HashMap;
use std::sync::LazyLock;

use actix_web::http::header::{CACHE_CONTROL, ETAG, IF_NONE_MATCH};
use actix_web::web::Path;
use actix_web::{HttpRequest, HttpResponse};
use sha2::{Digest, Sha256};

use super::Response;
use crate::platform::error::Error;

#[derive(rust_embed::Embed)]
#[folder = "static"]
struct Files;

/// `None` for a file that is not served, such as an editor's backup.
fn media_type(path: &str) -> Option<&'static str> {
    Some(match path.rsplit_once('.')?.1 {
        "css" => "text/css; charset=utf-8",
        "js" => "text/javascript; charset=utf-8",
        "json" => "application/json",
        "png" => "image/png",
        "svg" => "image/svg+xml",
        "ts" | "txt" => "text/plain; charset=utf-8",
        _ => return None,
    })
}

struct Asset {
    media_type: &'static str,
    body: Vec<u8>,
    digest: String,
}

static ASSETS: LazyLock<HashMap<String, Asset>> = LazyLock::new(|| {
    let mut assets = HashMap::new();
    for path in Files::iter() {
        let Some((file, media_type)) = Files::get(&path).zip(media_type(&path)) else {
            continue;
        };
        let mut body = file.data.into_owned();
        if path == "upright.css" {
            body.extend_from_slice(upright_grader::base::plot::STYLESHEET.as_bytes());
        }
        let digest = hex::encode(&Sha256::digest(&body)[..12]);
        let asset = Asset {
            media_type,
            body,
            digest,
        };
        assets.insert(path.into_owned(), asset);
    }
    assets
});

/// Modules import one another by plain path, so no address can carry a version. Browsers ask
/// each time instead, and are told when their copy is still good.
pub(crate) async fn static_file(request: HttpRequest, path: Path<String>) -> Response {
    let asset = ASSETS.get(path.as_str()).ok_or(Error::NotFound)?;
    let held = request.headers().get(IF_NONE_MATCH);
    // A proxy that compresses the file marks or extends the tag.
    let is_current = held
        .and_then(|tags| tags.to_str().ok())
        .is_some_and(|tags| tags.contains(&asset.digest));
    let mut answer = match is_current {
        true => HttpResponse::NotModified(),
        false => HttpResponse::Ok(),
    };
    answer.insert_header((CACHE_CONTROL, "no-cache"));
    answer.insert_header((ETAG, format!("\"{}\"", asset.digest)));
    Ok(match is_current {
        true => answer.finish(),
        false => answer
            .content_type(asset.media_type)
            .body(asset.body.as_slice()),
    })
}
