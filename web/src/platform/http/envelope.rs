//! What surrounds every request: limits on its body, headers on its answer, a log line and a count.

use std::time::{Duration, Instant};

use actix_web::body::MessageBody;
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::header::{
    CONTENT_SECURITY_POLICY, CROSS_ORIGIN_OPENER_POLICY, HeaderValue, X_FRAME_OPTIONS,
};
use actix_web::middleware::{DefaultHeaders, Next};
use actix_web::{HttpMessage, HttpResponse};

use super::{bodies, client_address};
use crate::platform::app::{App, AppData};

const SOURCES: &str = "default-src 'none'; style-src 'self'; img-src 'self' data:; \
    script-src 'self'; connect-src 'self'";
const NOBODY: &str = "'none'";
/// The live bench talks to the kit by Web Serial.
const PERMISSIONS_POLICY: &str = "serial=(self), camera=(), microphone=(), geolocation=()";

fn policy(ancestors: &str, form_targets: &str) -> String {
    let targets = format!("'self' {form_targets}");
    format!(
        "{SOURCES}; form-action {}; base-uri 'none'; frame-ancestors {ancestors}",
        targets.trim_end()
    )
}

/// Marks an answer that is not to get `X-Frame-Options`.
struct Frameable;

/// For a page on the way from an LMS and back. Each list is of origins with spaces between: those
/// that may frame it, if any, and those that its forms may lead to.
pub(crate) fn allow_framing(
    mut response: HttpResponse,
    ancestors: Option<&str>,
    form_targets: &str,
) -> HttpResponse {
    if let Ok(policy) = HeaderValue::try_from(policy(ancestors.unwrap_or(NOBODY), form_targets)) {
        response
            .headers_mut()
            .insert(CONTENT_SECURITY_POLICY, policy);
        if ancestors.is_some() {
            response.extensions_mut().insert(Frameable);
        }
    }
    response
}

/// For a page in a window that an LMS has opened, and expects to hear from.
pub(crate) fn keep_opener(mut response: HttpResponse) -> HttpResponse {
    let loose = HeaderValue::from_static("unsafe-none");
    response
        .headers_mut()
        .insert(CROSS_ORIGIN_OPENER_POLICY, loose);
    response
}

pub(crate) fn headers(app: &App) -> DefaultHeaders {
    let headers = DefaultHeaders::new()
        .add((CONTENT_SECURITY_POLICY, policy(NOBODY, "")))
        .add(("Permissions-Policy", PERMISSIONS_POLICY))
        .add((CROSS_ORIGIN_OPENER_POLICY, "same-origin"))
        .add(("Cross-Origin-Resource-Policy", "same-origin"))
        .add(("X-Content-Type-Options", "nosniff"))
        .add((X_FRAME_OPTIONS, "DENY"))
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
    let mut response = next.call(request).await?;
    if response.response().extensions().contains::<Frameable>() {
        response.headers_mut().remove(X_FRAME_OPTIONS);
    }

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
