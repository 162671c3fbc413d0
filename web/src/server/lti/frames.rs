//! The few pages that may appear in an LMS's frame, and the page that says why a launch was refused.

use actix_web::http::StatusCode;
use actix_web::{HttpRequest, HttpResponse, ResponseError};
use askama::Template;

use crate::platform::error::{Error, Result};
use crate::platform::http::{Response, allow_framing, has_nul, html};

/// Browsers say where a page is to be shown.
pub(super) fn is_framed(request: &HttpRequest) -> bool {
    let destination = request.headers().get("sec-fetch-dest");
    destination.is_some_and(|place| place == "iframe" || place == "frame")
}

/// Lets any site frame the page, if one is trying to. Only for a page that holds nothing of a session.
pub(super) fn in_any_frame(request: &HttpRequest, response: HttpResponse) -> HttpResponse {
    match is_framed(request) {
        true => allow_framing(response, Some("*"), ""),
        false => response,
    }
}

/// `cause` ends the sentence.
pub(super) fn refusal(cause: impl std::fmt::Display) -> Error {
    Error::Invalid(format!("Upright refused this launch, because {cause}."))
}

#[derive(Template)]
#[template(path = "lms/refused.html")]
struct RefusedPage<'a> {
    title: &'a str,
    message: String,
    advice: &'a str,
}

/// Shows any failure on a page that a frame can hold, since a blocked frame would say nothing.
pub(super) fn explained(
    request: &HttpRequest,
    [title, advice]: [&str; 2],
    outcome: Response,
) -> HttpResponse {
    outcome.unwrap_or_else(|error| {
        match &error {
            Error::Internal(cause) => tracing::error!("request failed: {cause:#}"),
            Error::Invalid(problem) => tracing::warn!("{problem}"),
            _ => {}
        }
        let page = RefusedPage {
            title,
            message: error.to_string(),
            advice,
        };
        let status = Some(error.status_code()).filter(|status| !status.is_redirection());
        let page = html(
            status.unwrap_or(StatusCode::FORBIDDEN),
            page.render().unwrap_or_default(),
        );
        in_any_frame(request, page)
    })
}

pub(super) const LAUNCH_FAILED: [&str; 2] = [
    "Upright could not be opened",
    "Go back to your course, reload its page and open the link again. \
     If this keeps happening, show this page to your instructor or to whoever runs Upright.",
];

/// The fields of a query or a form that came from an LMS, and so has no CSRF token.
pub(super) fn fields<T: serde::de::DeserializeOwned>(encoded: &[u8]) -> Result<T> {
    if has_nul(encoded) {
        return Err(refusal("it holds a NUL character"));
    }
    serde_urlencoded::from_bytes(encoded)
        .map_err(|error| refusal(format!("it is malformed ({error})")))
}
