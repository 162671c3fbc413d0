//! The files under `web/static`, built into the binary and served at `/static/<path>`.

use std::collections::HashMap;
use std::sync::LazyLock;

use actix_web::http::header::{CACHE_CONTROL, ETAG, IF_NONE_MATCH};
use actix_web::web::Path;
use actix_web::{HttpRequest, HttpResponse};
use sha2::{Digest, Sha256};

use super::Response;
use crate::platform::error::Error;

/// Path, media type and contents, as listed by the build script.
const FILES: &[(&str, &str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/static_files.rs"));

struct Asset {
    media_type: &'static str,
    body: Vec<u8>,
    digest: String,
}

static ASSETS: LazyLock<HashMap<&str, Asset>> = LazyLock::new(|| {
    let mut assets = HashMap::new();
    for &(path, media_type, contents) in FILES {
        let mut body = contents.to_vec();
        if path == "upright.css" {
            body.extend_from_slice(upright_grader::base::plot::STYLESHEET.as_bytes());
        }
        let digest = hex::encode(&Sha256::digest(&body)[..12]);
        let asset = Asset {
            media_type,
            body,
            digest,
        };
        assets.insert(path, asset);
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
