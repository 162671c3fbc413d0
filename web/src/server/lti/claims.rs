//! Reads what a verified launch says.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::frames::refusal;
use crate::course::lms::labs;
use crate::course::lms::link::Context;
use crate::course::lms::person::{self, Person, line};
use crate::course::lms::platforms::MAX_ID_BYTES;
use crate::course::lms::services::scopes;
use crate::platform::error::Result;
use crate::platform::outbound;

pub(super) const VERSION: &str = "1.3.0";
pub(super) const HISTORY: &str = "context_history";

/// The full name of a claim of one of LTI's specifications.
pub(super) fn claim(specification: &str, name: &str) -> String {
    format!("https://purl.imsglobal.org/spec/{specification}/claim/{name}")
}

#[derive(Deserialize, Serialize)]
pub(super) struct Launch {
    pub person: Person,
    pub context: Context,
    /// The ids of the LMS's courses from which this one was copied.
    pub history: Vec<String>,
    pub errand: Errand,
}

#[derive(Deserialize, Serialize)]
pub(super) enum Errand {
    Open(Opening),
    Place(Placing),
}

/// Someone has followed a link.
#[derive(Deserialize, Serialize)]
pub(super) struct Opening {
    pub link_id: String,
    pub title: String,
    pub lab_key: String,
    pub column_url: Option<String>,
}

/// An instructor is making a link, which LTI calls deep linking.
#[derive(Deserialize, Serialize)]
pub(super) struct Placing {
    pub return_url: String,
    /// To be given back unchanged.
    pub data: Option<Value>,
    pub takes_column: bool,
}

fn required(what: &str, value: &Value) -> Result<String> {
    let id =
        person::id(value).filter(|id| id.len() <= MAX_ID_BYTES && !id.contains(char::is_control));
    id.ok_or_else(|| refusal(format!("it names no {what}")))
}

fn lists(list: &Value, wanted: &str) -> bool {
    list.as_array()
        .is_some_and(|list| list.iter().any(|one| one == wanted))
}

pub(super) fn deployment(claims: &Value) -> Result<String> {
    required("deployment", &claims[claim("lti", "deployment_id")])
}

impl Launch {
    pub(super) fn read(platform_id: i64, claims: &Value) -> Result<Self> {
        let core = |name| &claims[claim("lti", name)];
        if core("version") != VERSION {
            return Err(refusal(format!("its LTI version is not {VERSION}")));
        }
        let (context, custom) = (core("context"), core("custom"));
        let gradebook = &claims[claim("lti-ags", "endpoint")];
        let errand = match core("message_type").as_str().unwrap_or_default() {
            "LtiResourceLinkRequest" => Errand::Open(Opening {
                link_id: required("link", &core("resource_link")["id"])?,
                title: line(&core("resource_link")["title"]),
                lab_key: line(&custom[labs::PARAMETER]),
                column_url: person::id(&gradebook["lineitem"]),
            }),
            "LtiDeepLinkingRequest" => Errand::Place(Placing::read(
                &claims[claim("lti-dl", "deep_linking_settings")],
            )?),
            other => {
                let kind = outbound::excerpt(other);
                return Err(refusal(format!(
                    "its message type, \"{kind}\", is not one that Upright takes"
                )));
            }
        };
        let others = [
            core("roles"),
            &core("lis")["person_sourcedid"],
            &core("ext")["user_username"],
        ];
        let names = [line(&context["title"]), line(&context["label"])];
        let history = custom[HISTORY].as_str().unwrap_or_default().split(',');
        Ok(Self {
            person: Person::read(
                required("person (its subject is missing)", &claims["sub"])?,
                claims,
                others,
            ),
            context: Context {
                platform_id,
                deployment_id: deployment(claims)?,
                context_id: required("course. Open Upright from inside a course", &context["id"])?,
                title: names
                    .iter()
                    .find(|name| !name.is_empty())
                    .map_or("Untitled course", String::as_str)
                    .to_owned(),
                roster_url: person::id(
                    &claims[claim("lti-nrps", "namesroleservice")]["context_memberships_url"],
                ),
                columns_url: person::id(&gradebook["lineitems"]),
                may_add_columns: lists(&gradebook["scope"], scopes::COLUMNS),
            },
            history: history.map(|id| id.trim().to_owned()).collect(),
            errand,
        })
    }

    pub(super) fn opening(&self) -> Option<&Opening> {
        match &self.errand {
            Errand::Open(opening) => Some(opening),
            Errand::Place(_) => None,
        }
    }

    /// The addresses that Upright would call.
    pub(super) fn service_urls(&self) -> impl Iterator<Item = &String> {
        let column = self
            .opening()
            .and_then(|opening| opening.column_url.as_ref());
        let context = &self.context;
        context
            .roster_url
            .iter()
            .chain(&context.columns_url)
            .chain(column)
    }
}

impl Placing {
    fn read(settings: &Value) -> Result<Self> {
        if !lists(&settings["accept_types"], "ltiResourceLink") {
            return Err(refusal(
                "this part of the LMS does not take links to a tool",
            ));
        }
        let return_url = settings["deep_link_return_url"]
            .as_str()
            .unwrap_or_default();
        let return_url = outbound::address(return_url);
        Ok(Self {
            return_url: return_url
                .map_err(|fault| refusal(format!("its return address {fault}")))?
                .into(),
            data: settings.get("data").filter(|data| !data.is_null()).cloned(),
            takes_column: settings["accept_lineitem"] != false,
        })
    }
}
