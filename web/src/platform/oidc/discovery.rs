//! What a provider says about itself, fetched when it is first needed and kept for a while.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::Deserialize;
use tokio::sync::Mutex;

use crate::platform::outbound::{self, Hosts, Request, excerpt};

pub(super) const PATH: &str = "/.well-known/openid-configuration";
const FRESH: Duration = Duration::from_secs(10 * 60);

#[derive(Deserialize)]
pub(super) struct Document {
    issuer: String,
    pub authorization_endpoint: String,
    pub token_endpoint: String,
    pub jwks_uri: String,
    pub userinfo_endpoint: Option<String>,
    token_endpoint_auth_methods_supported: Option<Vec<String>>,
    code_challenge_methods_supported: Option<Vec<String>>,
    scopes_supported: Option<Vec<String>>,
    #[serde(default, rename = "authorization_response_iss_parameter_supported")]
    pub names_itself_in_answers: bool,
}

/// `None` if the provider gives no such list.
fn lists(list: &Option<Vec<String>>, word: &str) -> Option<bool> {
    Some(list.as_ref()?.iter().any(|one| one == word))
}

impl Document {
    /// Those that Upright itself calls. They need not be on the issuer's host.
    fn endpoints(&self) -> impl Iterator<Item = &str> {
        let always = [self.token_endpoint.as_str(), &self.jwks_uri].into_iter();
        always.chain(self.userinfo_endpoint.as_deref())
    }

    pub(super) fn hosts(&self) -> Hosts {
        Hosts::of(self.endpoints())
    }

    /// Basic is the standard's default, so the form is used only where Basic is not offered.
    pub(super) fn wants_secret_in_form(&self) -> bool {
        let offers = |method| lists(&self.token_endpoint_auth_methods_supported, method);
        offers("client_secret_basic") == Some(false) && offers("client_secret_post") == Some(true)
    }

    /// The last two serve only to show people who the provider takes them for.
    pub(super) fn scope(&self) -> String {
        let is_known = |scope: &&str| lists(&self.scopes_supported, scope) != Some(false);
        let more = ["email", "profile"].into_iter().filter(is_known);
        more.fold("openid".into(), |all, scope| format!("{all} {scope}"))
    }

    fn check(&self, issuer: &str) -> Result<(), String> {
        if self.issuer != issuer {
            return Err(format!(
                "the provider calls itself \"{}\", and --oidc-issuer must be exactly that",
                excerpt(&self.issuer)
            ));
        }
        let is_secure =
            |address: &str| outbound::address(address).map(|url| url.scheme() == "https");
        let needs_tls = is_secure(issuer).unwrap_or(true);
        for endpoint in self.endpoints().chain([&*self.authorization_endpoint]) {
            if !is_secure(endpoint).map_err(|fault| fault.to_string())? && needs_tls {
                return Err(format!(
                    "the provider's address \"{}\" does not begin with https://",
                    excerpt(endpoint)
                ));
            }
        }
        match lists(&self.code_challenge_methods_supported, "S256") {
            Some(false) => Err("the provider does not offer PKCE with S256".into()),
            _ => Ok(()),
        }
    }
}

/// The cause of a failure reads as the end of a sentence.
type Outcome = Result<Arc<Document>, String>;

/// The latest fetch, with when it ended.
#[derive(Default)]
pub(super) struct Kept(Mutex<Option<(Instant, Outcome)>>);

impl Kept {
    /// Requests that wait together share one fetch, and a failure is not kept for any later one.
    pub(super) async fn get(&self, issuer: &str) -> Outcome {
        let asked = Instant::now();
        let mut latest = self.0.lock().await;
        if let Some((ended, outcome)) = &*latest
            && (*ended >= asked || (outcome.is_ok() && ended.elapsed() < FRESH))
        {
            return outcome.clone();
        }
        let outcome = fetch(issuer).await;
        *latest = Some((Instant::now(), outcome.clone()));
        outcome
    }
}

async fn fetch(issuer: &str) -> Outcome {
    let url = format!("{}{PATH}", issuer.trim_end_matches('/'));
    let request = Request::get(&url, "application/json");
    let reply = Hosts::of([issuer]).send(request).await;
    let document: Document = (reply.and_then(|reply| reply.json()))
        .map_err(|fault| format!("the provider's settings could not be fetched: {fault}"))?;
    document.check(issuer)?;
    Ok(Arc::new(document))
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::Document;

    const ISSUER: &str = "https://login.example.edu";

    fn with(field: &str, value: Value) -> Document {
        let mut document = json!({
            "issuer": ISSUER,
            "authorization_endpoint": "https://login.example.edu/auth",
            "token_endpoint": "https://tokens.example.edu/token",
            "jwks_uri": "https://keys.example.edu/keys",
        });
        document[field] = value;
        serde_json::from_value(document).unwrap()
    }

    #[test]
    fn a_provider_may_use_several_hosts_and_list_only_the_scopes_that_it_has() {
        let document = with("scopes_supported", json!(["openid", "profile"]));
        assert_eq!(document.check(ISSUER), Ok(()));
        assert_eq!(document.hosts().list().len(), 2);
        assert_eq!(document.scope(), "openid profile");
        assert!(!document.wants_secret_in_form());
    }

    #[test]
    fn a_provider_that_cannot_be_used_safely_is_refused_with_the_cause() {
        for (field, value, cause) in [
            ("issuer", json!("https://login.example.edu/"), "exactly"),
            ("jwks_uri", json!("http://keys.example.edu"), "https://"),
            ("token_endpoint", json!("http://localhost/t"), "https://"),
            ("authorization_endpoint", json!("javascript:0"), "https://"),
            ("code_challenge_methods_supported", json!(["plain"]), "S256"),
        ] {
            let refusal = with(field, value).check(ISSUER).unwrap_err();
            assert!(refusal.contains(cause), "{refusal}");
        }
    }
}
