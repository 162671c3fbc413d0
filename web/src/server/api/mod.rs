//! The JSON API. Its OpenAPI file is generated from the handlers.

mod courses;
mod description;
mod error;
mod lab;
mod replies;
mod results;
mod statistics;
mod tokens;
mod upload;

use std::future::{Ready, ready};

use actix_web::dev::{Payload, ResourceDef};
use actix_web::http::StatusCode;
use actix_web::http::header::ALLOW;
use actix_web::web::{self, Query, ServiceConfig};
use actix_web::{FromRequest, HttpRequest, HttpResponse, ResponseError};
use serde::de::DeserializeOwned;

use crate::platform::error::Error;
use description::DESCRIPTION;
use error::{Failure, Reply, Result};

pub(crate) fn configure(config: &mut ServiceConfig) {
    config
        .configure(tokens::configure)
        .route("/api/v1/openapi.json", web::get().to(describe))
        .route("/api/v1/courses", web::get().to(courses::list))
        .route(
            "/api/v1/courses/{id}/assignments",
            web::get().to(courses::assignments),
        )
        .route(
            "/api/v1/courses/{id}/gradebook",
            web::get().to(courses::gradebook),
        )
        .route("/api/v1/assignments/{id}", web::get().to(lab::show))
        .route("/api/v1/assignments/{id}/image", web::get().to(lab::image))
        .route(
            "/api/v1/assignments/{id}/check",
            web::post().to(upload::check),
        )
        .route(
            "/api/v1/assignments/{id}/submissions",
            web::post().to(upload::submit),
        )
        .route(
            "/api/v1/assignments/{id}/submissions",
            web::get().to(results::list),
        )
        .route(
            "/api/v1/assignments/{id}/statistics",
            web::get().to(statistics::show),
        )
        .route("/api/v1/submissions/{id}", web::get().to(results::show))
        .service(web::scope("/api").default_service(web::to(unknown)));
}

/// This description
#[utoipa::path(
    get, path = "/api/v1/openapi.json", operation_id = "describe",
    security(()),
    responses((status = 200, description = "Success.", body = Object))
)]
async fn describe() -> HttpResponse {
    HttpResponse::Ok().json(&*DESCRIPTION)
}

/// 405 for a known address with the wrong method, and otherwise 404.
async fn unknown(request: HttpRequest) -> Reply {
    let mut paths = DESCRIPTION["paths"].as_object().into_iter().flatten();
    let known = paths.find(|(path, _)| ResourceDef::new(path.as_str()).is_match(request.path()));
    let Some(operations) = known.and_then(|route| route.1.as_object()) else {
        let message = "There is no such route. See /api/v1/openapi.json.";
        return Err(Failure::new(StatusCode::NOT_FOUND, message));
    };
    let methods: Vec<String> = operations
        .keys()
        .map(|method| method.to_uppercase())
        .collect();
    let methods = methods.join(", ");
    let failure = Failure::new(
        StatusCode::METHOD_NOT_ALLOWED,
        format!("This route takes {methods}."),
    );
    let mut response = failure.error_response();
    response.headers_mut().insert(ALLOW, methods.parse()?);
    Ok(response)
}

/// The `{id}` of the path. The usual extractor would fail with a page.
struct Id(i64);

impl FromRequest for Id {
    type Error = Failure;
    type Future = Ready<Result<Self>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let id = request.match_info().query("id").parse();
        ready(id.map(Self).map_err(|_| Error::NotFound.into()))
    }
}

fn query<T: DeserializeOwned>(request: &HttpRequest) -> Result<T> {
    let parsed = Query::from_query(request.query_string()).map(Query::into_inner);
    parsed.map_err(|error| Failure::new(StatusCode::BAD_REQUEST, format!("{error}.")))
}
