//! Takes the token that an LMS posts, and believes it or says why not.
//!
//! The POST is cross-site, so no cookie comes with it. It leads on to a GET, which has them.

use actix_web::web::Bytes;
use actix_web::{HttpRequest, HttpResponse};
use jsonwebtoken::Algorithm;
use serde::Deserialize;
use serde_json::Value;

use super::claims::{self, Launch};
use super::frames::{self, LAUNCH_FAILED, refusal};
use super::login::{LaunchTrip, NONCE, usable};
use super::ticket;
use crate::course::lms::paths;
use crate::course::lms::platforms::{self, Asked, Platform};
use crate::platform::app::{App, AppData};
use crate::platform::error::Result;
use crate::platform::http::tether::Broken;
use crate::platform::http::{Response, redirect};
use crate::platform::jwt::{self, Distrust, Expected};
use crate::platform::outbound::{Fault, excerpt};

#[derive(Default, Deserialize)]
#[serde(default)]
struct Answer {
    state: String,
    id_token: String,
    error: String,
    error_description: String,
}

/// For someone who has bookmarked or pasted the address.
pub(super) async fn explain(request: HttpRequest) -> HttpResponse {
    let cause = refusal("it did not come from an LMS. Open Upright by a link in your course");
    frames::explained(&request, LAUNCH_FAILED, Err(cause))
}

pub(super) async fn receive(app: AppData, request: HttpRequest, body: Bytes) -> HttpResponse {
    frames::explained(&request, LAUNCH_FAILED, take(&app, &body).await)
}

async fn take(app: &App, body: &[u8]) -> Response {
    let answer: Answer = frames::fields(body)?;
    let trip = LaunchTrip::resume(app, paths::LAUNCH, &answer.state).map_err(refusal)?;
    let platform = usable(platforms::find(&mut *app.conn().await?, trip.errand).await?)?;
    if answer.id_token.is_empty() {
        let words = excerpt(&format!("{} {}", answer.error, answer.error_description));
        return Err(refusal(format!(
            "the LMS sent no token. It said: \"{words}\""
        )));
    }
    let claims = verify(&platform, &answer.id_token, &trip.secret(app, NONCE)).await?;

    let conn = &mut app.conn().await?;
    if !trip.spend(conn).await? {
        return Err(refusal(Broken::Replayed));
    }
    let deployment = claims::deployment(&claims)?;
    if !platform.given.deployments.contains(&deployment) {
        platform.note(conn, Asked::Deployment, &deployment).await?;
        return Err(refusal(format!(
            "its deployment, \"{deployment}\", is not registered. An admin of this site can allow it on the LMS page"
        )));
    }
    let launch = Launch::read(platform.id, &claims)?;
    let hosts = platform.given.all_hosts();
    for url in launch.service_urls() {
        if let Err(Fault::ForeignHost(host)) = hosts.admit(url) {
            platform.note(conn, Asked::Host, &host).await?;
        }
    }
    Ok(redirect(&ticket::issue(conn, launch, trip.browser).await?))
}

async fn verify(platform: &Platform, token: &str, nonce: &str) -> Result<Value> {
    // LTI has one algorithm, where OpenID Connect has several.
    if let Ok(header) = jsonwebtoken::decode_header(token)
        && header.alg != Algorithm::RS256
    {
        return Err(refusal(Distrust::Algorithm(format!("{:?}", header.alg))));
    }
    let expected = Expected {
        issuer: &platform.given.issuer,
        client_id: &platform.given.client_id,
        nonce,
        jwks_url: &platform.given.jwks_url,
        hosts: &platform.given.all_hosts(),
    };
    jwt::verify(token, &expected).await.map_err(refusal)
}
