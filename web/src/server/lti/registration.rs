//! Dynamic registration: an LMS opens the single-use link that an admin made, and the two exchange settings.

use actix_web::web::{Bytes, Path};
use actix_web::{HttpRequest, HttpResponse};
use askama::Template;
use diesel_async::AsyncConnection;
use serde::Deserialize;
use serde_json::{Value, json};

use super::claims::HISTORY;
use super::frames;
use crate::course::lms::paths;
use crate::course::lms::person::{self, line};
use crate::course::lms::platforms::{self, Registration};
use crate::course::lms::services::scopes;
use crate::platform::app::{App, AppData};
use crate::platform::error::{Error, Result};
use crate::platform::http::token::Token;
use crate::platform::http::{Response, keep_opener, page};
use crate::platform::outbound::{self, Fault, Hosts, Request};

const PLATFORM: &str = "https://purl.imsglobal.org/spec/lti-platform-configuration";
const TOOL: &str = "https://purl.imsglobal.org/spec/lti-tool-configuration";
const FAILED: [&str; 2] = [
    "Upright could not be registered",
    "An admin of Upright can make a new link on its LMS page, or register the LMS there by hand.",
];

#[derive(Default, Deserialize)]
#[serde(default)]
struct Invitation {
    openid_configuration: String,
    /// Brightspace sends none.
    registration_token: String,
}

#[derive(Template)]
#[template(path = "lms/register.html")]
struct RegisterPage {
    invitation: Invitation,
    lms: Registration,
    is_done: bool,
}

/// What an LMS says of itself.
struct Offer {
    token: Token,
    invitation: Invitation,
    configuration: Value,
    /// Without a client id or a deployment so far.
    lms: Registration,
}

fn failed(doing: &str) -> impl Fn(Fault) -> Error {
    move |fault| Error::Invalid(format!("Upright could not {doing}: {fault}."))
}

pub(super) async fn show(app: AppData, request: HttpRequest, token: Path<String>) -> HttpResponse {
    let asked = async {
        let Offer {
            invitation, lms, ..
        } = Offer::fetch(&app, &token, request.query_string().as_bytes()).await?;
        page(&RegisterPage {
            invitation,
            lms,
            is_done: false,
        })
    };
    shown(&request, asked.await)
}

pub(super) async fn submit(
    app: AppData,
    request: HttpRequest,
    token: Path<String>,
    body: Bytes,
) -> HttpResponse {
    let registered = async {
        Offer::fetch(&app, &token, &body)
            .await?
            .register(&app)
            .await
    };
    shown(&request, registered.await)
}

/// The link is the only authority here, and whoever frames the page has it already. An LMS that
/// opens a window in place of a frame must stay its opener, to be told when to close it.
fn shown(request: &HttpRequest, outcome: Response) -> HttpResponse {
    let page = frames::explained(request, FAILED, outcome);
    keep_opener(frames::in_any_frame(request, page))
}

fn spent() -> Error {
    Error::invalid(
        "This registration link has expired, has been used, or has been replaced by a newer one.",
    )
}

impl Offer {
    async fn fetch(app: &App, token: &str, fields: &[u8]) -> Result<Self> {
        let token = Token::parse(token).ok_or_else(spent)?;
        if !platforms::is_offered(&mut *app.conn().await?, &token).await? {
            return Err(spent());
        }
        let invitation: Invitation = frames::fields(fields)?;
        if invitation.openid_configuration.is_empty() {
            return Err(Error::invalid(
                "Paste this link into your LMS, where it asks for a dynamic registration URL. The LMS opens it from there.",
            ));
        }
        let (url, reading) = (
            &invitation.openid_configuration,
            failed("read the LMS's settings"),
        );
        let home = outbound::host_of(&outbound::address(url).map_err(&reading)?);
        let request = invitation.authorised(Request::get(url, "application/json"));
        let reply = Hosts::of([home.as_str()]).send(request).await;
        let configuration: Value = reply.and_then(|reply| reply.json()).map_err(&reading)?;
        let text = |name: &str| configuration[name].as_str().unwrap_or_default().to_owned();
        let lms = Registration {
            name: product_name(&configuration),
            issuer: text("issuer"),
            client_id: "to be given".into(),
            auth_url: text("authorization_endpoint"),
            token_url: text("token_endpoint"),
            jwks_url: text("jwks_uri"),
            token_audience: text("authorization_server"),
            deployments: Vec::new(),
            hosts: vec![home],
        };
        let lms = lms.checked().map_err(|error| {
            error.reworded(|problem| format!("The LMS's settings cannot be used. {problem}"))
        })?;
        // People are known by their issuer, so a newcomer must not be able to speak for a registered one.
        let key_host = |lms: &Registration| Hosts::of([lms.jwks_url.as_str()]).list().to_vec();
        let registered = platforms::all(&mut *app.conn().await?).await?;
        if (registered.iter()).any(|known| {
            known.given.issuer == lms.issuer && key_host(&known.given) != key_host(&lms)
        }) {
            return Err(Error::Invalid(format!(
                "The issuer {} is registered already, with keys at another host.",
                lms.issuer
            )));
        }
        Ok(Self {
            token,
            invitation,
            configuration,
            lms,
        })
    }

    async fn register(self, app: &App) -> Response {
        let endpoint = self.configuration["registration_endpoint"]
            .as_str()
            .unwrap_or_default();
        let request = Request::post(endpoint, "application/json", self.tool(app).to_string());
        let reply = self
            .lms
            .all_hosts()
            .send(self.invitation.authorised(request))
            .await;
        let granted: Value = reply
            .and_then(|reply| reply.json())
            .map_err(failed("register with the LMS"))?;
        let client_id = person::id(&granted["client_id"]);
        let deployment =
            person::id(&granted[TOOL]["deployment_id"]).or(person::id(&granted["deployment_id"]));
        let lms = Registration {
            client_id: client_id.ok_or_else(|| Error::invalid("The LMS gave no client id."))?,
            deployments: deployment.into_iter().collect(),
            ..self.lms
        };
        let conn = &mut app.conn().await?;
        conn.transaction(
            async |conn| match platforms::take_offer(conn, &self.token).await? {
                // A link must not be able to change a registration that exists.
                true if platforms::add(conn, &lms).await?.1 => Ok(()),
                true => Err(Error::invalid(
                    "This issuer and client id are registered already.",
                )),
                false => Err(spent()),
            },
        )
        .await?;
        page(&RegisterPage {
            invitation: self.invitation,
            lms,
            is_done: true,
        })
    }

    /// Upright's own settings, asking only for what the LMS offers.
    fn tool(&self, app: &App) -> Value {
        let at = |path: &str| format!("{}{path}", app.public_url);
        let offered = self.configuration["scopes_supported"].as_array();
        let mut wanted = vec![
            scopes::COLUMNS,
            scopes::READ_COLUMNS,
            scopes::SCORE,
            scopes::ROSTER,
        ];
        wanted.retain(|scope| offered.is_none_or(|offered| offered.iter().any(|one| one == scope)));
        let message = |kind: &str, path: &str, places: &[&str]| {
            let mut message =
                json!({ "type": kind, "target_link_uri": at(path), "label": "Upright" });
            if let Some(places) = self.placements(kind, places) {
                message["placements"] = places;
            }
            message
        };
        json!({
            "application_type": "web", "client_name": "Upright",
            "response_types": ["id_token"], "grant_types": ["implicit", "client_credentials"],
            "initiate_login_uri": at(paths::LOGIN), "redirect_uris": [at(paths::LAUNCH), at(paths::PLACE)],
            "jwks_uri": at(paths::KEYS), "token_endpoint_auth_method": "private_key_jwt",
            "scope": wanted.join(" "),
            TOOL: {
                "domain": app.public_url.split_once("://").map(|(_, host)| host),
                "target_link_uri": at(paths::LAUNCH),
                "description": "Labs on the rotary inverted pendulum",
                "custom_parameters": { HISTORY: "$Context.id.history" },
                "claims": ["iss", "sub", "name", "given_name", "family_name", "email"],
                "messages": [
                    message("LtiResourceLinkRequest", paths::LAUNCH, &["course_navigation"]),
                    message("LtiDeepLinkingRequest", paths::PLACE, &["assignment_selection", "link_selection", "ContentArea"]),
                ],
            },
        })
    }

    /// Those of `wanted` that the LMS has for this kind of message, in its own spelling.
    fn placements(&self, kind: &str, wanted: &[&str]) -> Option<Value> {
        let messages = self.configuration[PLATFORM]["messages_supported"].as_array()?;
        let offered =
            messages.iter().find(|message| message["type"] == kind)?["placements"].as_array()?;
        let is_wanted =
            |place: &&str| wanted.contains(&place.rsplit('/').next().unwrap_or_default());
        let places: Vec<&str> = offered
            .iter()
            .filter_map(Value::as_str)
            .filter(is_wanted)
            .collect();
        (!places.is_empty()).then(|| places.into())
    }
}

impl Invitation {
    fn authorised(&self, request: Request) -> Request {
        match self.registration_token.as_str() {
            "" => request,
            token => request.bearer(token),
        }
    }
}

/// Empty for a product that is not known, which is then named after its host.
fn product_name(configuration: &Value) -> String {
    let code = line(&configuration[PLATFORM]["product_family_code"]).to_lowercase();
    let names = [
        ("canvas", "Canvas"),
        ("moodle", "Moodle"),
        ("blackboard", "Blackboard"),
        ("desire2learn", "Brightspace"),
        ("brightspace", "Brightspace"),
    ];
    let found = names.into_iter().find(|(word, _)| code.contains(word));
    found.map(|(_, name)| name.to_owned()).unwrap_or_default()
}
