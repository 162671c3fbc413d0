//! What surrounds every request: limits on its body, headers on its answer, a log line and a count.

use std::time::{Duration, Instant};

use actix_web::HttpMessage;
use actix_web::body::MessageBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::middleware::{DefaultHeaders, Next};

use super::{bodies, client_address};
use crate::platform::app::{App, AppData};

const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; style-src 'self'; img-src 'self' data:; \
    script-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";
/// The live bench talks to the kit by Web Serial.
const PERMISSIONS_POLICY: &str = "serial=(self), camera=(), microphone=(), geolocation=()";

pub(crate) fn headers(app: &App) -> DefaultHeaders {
    let headers = DefaultHeaders::new()
        .add(("Content-Security-Policy", CONTENT_SECURITY_POLICY))
        .add(("Permissions-Policy", PERMISSIONS_POLICY))
        .add(("Cross-Origin-Opener-Policy", "same-origin"))
        .add(("Cross-Origin-Resource-Policy", "same-origin"))
        .add(("X-Content-Type-Options", "nosniff"))
        .add(("X-Frame-Options", "DENY"))
        .add(("Referrer-Policy", "same-origin"))
        .add(("Cache-Control", "no-store"));
    match app.is_https() {
        true => headers.add(("Strict-Transport-Security", "max-age=31536000")),
        false => headers,
    }
}

/// Logs the route's pattern and never the path or query, which may hold a token.
pub(crate) async fn supervise(
    app: AppData,
    mut request: ServiceRequest,
    next: Next<impl MessageBody>,
) -> actix_web::Result<ServiceResponse<impl MessageBody>> {
    let began = Instant::now();
    let pause = Duration::from_secs(app.settings.read_timeout_s.into());
    let payload = bodies::bounded(request.take_payload(), pause);
    request.set_payload(payload);
    let response = next.call(request).await?;

    let request = response.request();
    let known = ["GET", "HEAD", "POST"];
    let method = known
        .into_iter()
        .find(|name| *name == request.method().as_str());
    let method = method.unwrap_or("other");
    let route = request.match_pattern().unwrap_or_else(|| "unknown".into());
    let id = request.match_info().get("id");
    let status = response.status().as_u16();
    let took_s = began.elapsed().as_secs_f64();
    tracing::info!(
        target: "upright::request",
        method,
        route = route.as_str(),
        id = id.and_then(|id| id.parse::<i64>().ok()),
        status,
        duration_ms = (took_s * 1e4).round() / 10.0,
        client = %client_address(&app, request),
        "answered"
    );
    app.requests.count(method, route, status, took_s);
    Ok(response)
}
