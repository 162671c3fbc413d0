//! The start of a launch: the LMS says that someone is coming, and Upright sends them back for a token.

use actix_web::http::Method;
use actix_web::http::header::LOCATION;
use actix_web::web::Bytes;
use actix_web::{HttpRequest, HttpResponse};
use askama::Template;
use serde::{Deserialize, Serialize};
use url::Url;

use super::frames::{self, LAUNCH_FAILED, refusal};
use crate::course::lms::paths;
use crate::course::lms::platforms::{self, Platform};
use crate::platform::app::{App, AppData};
use crate::platform::error::Result;
use crate::platform::http::tether::Trip;
use crate::platform::http::{Response, page};
use crate::platform::outbound::excerpt;

/// The trip's errand is the platform's id.
pub(super) type LaunchTrip = Trip<i64>;
pub(super) const NONCE: &str = "launch nonce";

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
struct Login {
    iss: String,
    login_hint: String,
    target_link_uri: String,
    lti_message_hint: Option<String>,
    client_id: Option<String>,
    lti_deployment_id: Option<String>,
}

#[derive(Template)]
#[template(path = "lms/window.html")]
struct WindowPage {
    link: String,
}

pub(super) async fn begin(app: AppData, request: HttpRequest, body: Bytes) -> HttpResponse {
    let sent = match *request.method() {
        Method::POST if !body.is_empty() => &body,
        _ => request.query_string().as_bytes(),
    };
    frames::explained(
        &request,
        LAUNCH_FAILED,
        send_back(&app, &request, sent).await,
    )
}

async fn send_back(app: &App, request: &HttpRequest, sent: &[u8]) -> Response {
    let login: Login = frames::fields(sent)?;
    if login.iss.is_empty() || login.login_hint.is_empty() {
        return Err(refusal(
            "it names no issuer or no person. This address is for an LMS to call",
        ));
    }
    let platform = login.platform(platforms::all(&mut *app.conn().await?).await?)?;
    let target = Url::parse(&login.target_link_uri);
    // A frame may keep no cookie, and cannot reach a serial port. Placing a lab needs neither.
    if frames::is_framed(request) && !target.is_ok_and(|url| url.path() == paths::PLACE) {
        let link = format!("{}?{}", paths::LOGIN, serde_urlencoded::to_string(&login)?);
        return Ok(frames::in_any_frame(request, page(&WindowPage { link })?));
    }
    let (trip, cookie) = LaunchTrip::begin(app, platform.id);
    let mut url = Url::parse(&platform.given.auth_url)?;
    url.query_pairs_mut()
        .extend_pairs([
            ("scope", "openid"),
            ("response_type", "id_token"),
            ("response_mode", "form_post"),
            ("prompt", "none"),
            ("client_id", &platform.given.client_id),
            (
                "redirect_uri",
                &format!("{}{}", app.public_url, paths::LAUNCH),
            ),
            ("login_hint", &login.login_hint),
            ("state", &trip.state(app, paths::LAUNCH)?),
            ("nonce", &trip.secret(app, NONCE)),
        ])
        .extend_pairs(
            login
                .lti_message_hint
                .iter()
                .map(|hint| ("lti_message_hint", hint)),
        );
    Ok(HttpResponse::Found()
        .insert_header((LOCATION, url.as_str()))
        .cookie(cookie)
        .finish())
}

impl Login {
    /// The client id is optional, so without one the deployment may have to tell registrations apart.
    fn platform(&self, mut all: Vec<Platform>) -> Result<Platform> {
        all.retain(|platform| platform.given.issuer == self.iss);
        if all.is_empty() {
            return Err(refusal(format!(
                "its issuer, \"{}\", is not registered here in exactly that spelling",
                excerpt(&self.iss)
            )));
        }
        if let Some(id) = self.client_id.as_ref().filter(|id| !id.is_empty()) {
            all.retain(|platform| platform.given.client_id == *id);
        }
        if let (Some(id), 2..) = (&self.lti_deployment_id, all.len()) {
            all.retain(|platform| platform.given.deployments.contains(id));
        }
        if all.iter().any(|platform| platform.is_on) {
            all.retain(|platform| platform.is_on);
        }
        match (all.pop(), all.is_empty()) {
            (Some(platform), true) => usable(Some(platform)),
            (Some(_), false) => Err(refusal(
                "its issuer is registered several times, and it gives no client id",
            )),
            (None, _) => Err(refusal(
                "its client id or deployment is not registered for its issuer",
            )),
        }
    }
}

/// Refuses an LMS that has been turned off or removed.
pub(super) fn usable(platform: Option<Platform>) -> Result<Platform> {
    let platform = platform.filter(|platform| platform.is_on);
    platform.ok_or_else(|| refusal("an admin of this site has turned its LMS off"))
}
