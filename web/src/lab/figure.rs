//! The pictures in a brief.

use actix_web::HttpResponse;
use actix_web::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY};
use actix_web::web::{self, Path, ServiceConfig};
use upright_grader::lab::figure;

use crate::accounts::Caller;
use crate::accounts::access::Action;
use crate::course::assignments::{self, figures};
use crate::platform::app::AppData;
use crate::platform::error::Error;
use crate::platform::http::Response;

/// An SVG file can hold scripts, links and forms. Opened by itself, it may only draw.
const ONLY_DRAWS: &str = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; \
    font-src data:; frame-ancestors 'none'";

pub(crate) fn configure(config: &mut ServiceConfig) {
    config.route("/assignments/{id}/figures/{name}", web::get().to(show));
}

async fn show(app: AppData, caller: Caller, path: Path<(i64, String)>) -> Response {
    let (id, name) = path.into_inner();
    let conn = &mut app.conn().await?;
    assignments::open(conn, &caller.user, id, Action::TakePart).await?;
    if !figure::is_name(&name) {
        return Err(Error::NotFound);
    }
    let found = figures::find(conn, id, &name)
        .await?
        .ok_or(Error::NotFound)?;
    Ok(HttpResponse::Ok()
        .content_type(found.media_type())
        .insert_header((CONTENT_SECURITY_POLICY, ONLY_DRAWS))
        .insert_header((CACHE_CONTROL, "private, no-cache"))
        .body(found.bytes().to_vec()))
}
