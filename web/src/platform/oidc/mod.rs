//! The campus's identity provider: OpenID Connect's authorization-code flow, with PKCE.

mod discovery;
mod options;

use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD};
use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::jwt::{self, Distrust, Expected};
use super::outbound::{self, Fault, Request, excerpt};
use discovery::Document;
pub(crate) use options::{Options, Prompt};

pub(crate) struct Provider {
    pub issuer: String,
    /// Follows "Continue with".
    pub name: String,
    /// Follows "Ask".
    pub help: String,
    pub prompt: Prompt,
    pub replaces_passwords: bool,
    client_id: String,
    secret: Option<SecretString>,
    discovered: discovery::Kept,
}

/// Why the provider's word was not had, or not taken. Each reads as the end of a sentence.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error("{0}")]
    Unavailable(String),
    #[error("the provider answered with the error {0}")]
    Declined(String),
    #[error("the provider's answer lacks {0}")]
    Lacking(&'static str),
    #[error("the provider did not have you sign in again, as it was asked to")]
    Stale,
    #[error(transparent)]
    Distrusted(#[from] Distrust),
}

/// What the two ends of one sign-in have in common.
pub(crate) struct Attempt {
    pub redirect_uri: String,
    pub nonce: String,
    pub verifier: String,
    /// Set if the person must prove themselves to the provider after this time.
    pub fresh_since_s: Option<i64>,
}

/// The query with which the provider sends a browser back.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Answer {
    pub state: String,
    code: Option<String>,
    iss: Option<String>,
    error: Option<String>,
    error_description: Option<String>,
}

#[derive(Deserialize)]
struct Tokens {
    id_token: Option<String>,
    access_token: Option<String>,
}

/// Someone for whom the provider has vouched.
pub(crate) struct Person {
    pub subject: String,
    claims: Value,
    access_token: Option<String>,
}

impl Provider {
    async fn document(&self) -> Result<std::sync::Arc<Document>, Failure> {
        let document = self.discovered.get(&self.issuer).await;
        document.map_err(Failure::Unavailable)
    }

    /// Where to send the browser.
    pub(crate) async fn sign_in_url(
        &self,
        attempt: &Attempt,
        state: &str,
    ) -> Result<String, Failure> {
        let document = self.document().await?;
        let url = outbound::address(&document.authorization_endpoint);
        let mut url = url.map_err(|fault| self.unavailable(fault))?;
        let challenge = BASE64_URL_SAFE_NO_PAD.encode(Sha256::digest(&attempt.verifier));
        url.query_pairs_mut().extend_pairs([
            ("response_type", "code"),
            ("client_id", &self.client_id),
            ("redirect_uri", &attempt.redirect_uri),
            ("scope", &document.scope()),
            ("state", state),
            ("nonce", &attempt.nonce),
            ("code_challenge", &challenge),
            ("code_challenge_method", "S256"),
        ]);
        if attempt.fresh_since_s.is_some() {
            // `max_age` obliges the provider to say when the person signed in.
            let again = [("prompt", "login"), ("max_age", "0")];
            url.query_pairs_mut().extend_pairs(again);
        }
        Ok(url.into())
    }

    /// Exchanges the answer's code for an ID token, and checks that.
    pub(crate) async fn person(
        &self,
        attempt: &Attempt,
        answer: &Answer,
    ) -> Result<Person, Failure> {
        let document = self.document().await?;
        let code = self.code(&document, answer)?;
        let hosts = document.hosts();
        let reply = hosts.send(self.exchange(&document, attempt, code)).await;
        let tokens = reply.and_then(|reply| reply.json::<Tokens>());
        let tokens = tokens.map_err(|fault| self.unavailable(fault))?;
        let expected = Expected {
            issuer: &self.issuer,
            client_id: &self.client_id,
            nonce: &attempt.nonce,
            jwks_url: &document.jwks_uri,
            hosts: &hosts,
        };
        let id_token = tokens.id_token.ok_or(Failure::Lacking("an ID token"))?;
        let claims: Value = jwt::verify(&id_token, &expected).await?;
        // The request passes through the browser, whose user could have taken the prompt out of it.
        if let Some(since_s) = attempt.fresh_since_s {
            let signed_in_s = claims["auth_time"].as_f64();
            if signed_in_s.is_none_or(|at_s| at_s < since_s as f64 - jwt::LEEWAY_S) {
                return Err(Failure::Stale);
            }
        }
        let subject = claims["sub"].as_str().filter(|subject| !subject.is_empty());
        Ok(Person {
            subject: subject.ok_or(Failure::Lacking("a subject"))?.into(),
            access_token: tokens.access_token,
            claims,
        })
    }

    fn code<'a>(&self, document: &Document, answer: &'a Answer) -> Result<&'a str, Failure> {
        match (&answer.iss, &answer.error) {
            (Some(iss), _) if *iss != self.issuer => Err(Distrust::Issuer(excerpt(iss)).into()),
            (_, Some(error)) => Err(Failure::Declined(match &answer.error_description {
                Some(words) => format!("\"{}\" ({})", excerpt(error), excerpt(words)),
                None => format!("\"{}\"", excerpt(error)),
            })),
            (None, _) if document.names_itself_in_answers => Err(Failure::Lacking("its issuer")),
            _ => answer.code.as_deref().ok_or(Failure::Lacking("a code")),
        }
    }

    fn exchange(&self, document: &Document, attempt: &Attempt, code: &str) -> Request {
        let mut fields = vec![
            ("grant_type", "authorization_code"),
            ("code", code),
            ("redirect_uri", &attempt.redirect_uri),
            ("code_verifier", &attempt.verifier),
        ];
        let secret = self.secret.as_ref().map(ExposeSecret::expose_secret);
        if let Some(secret) = secret.filter(|_| !document.wants_secret_in_form()) {
            let pair = format!("{}:{}", encoded(&self.client_id), encoded(secret));
            let basic = format!("Basic {}", BASE64_STANDARD.encode(pair));
            return Request::form(&document.token_endpoint, &fields)
                .header("authorization", &basic);
        }
        fields.push(("client_id", &self.client_id));
        fields.extend(secret.map(|secret| ("client_secret", secret)));
        Request::form(&document.token_endpoint, &fields)
    }

    /// The provider's words go on a page, and could quote what it was sent.
    fn unavailable(&self, fault: Fault) -> Failure {
        let cause = fault.to_string();
        Failure::Unavailable(match &self.secret {
            Some(secret) => cause.replace(secret.expose_secret(), "[secret]"),
            None => cause,
        })
    }

    /// The address or name by which they would know themselves. It is for showing, and proves nothing.
    pub(crate) async fn label(&self, person: &Person) -> String {
        let label = match label_in(&person.claims) {
            None => self.user_info(person).await.as_ref().and_then(label_in),
            found => found,
        };
        label.unwrap_or_else(|| excerpt(&person.subject))
    }

    /// Many providers keep names and addresses out of the ID token.
    async fn user_info(&self, person: &Person) -> Option<Value> {
        let document = self.document().await.ok()?;
        let request = Request::get(document.userinfo_endpoint.as_ref()?, "application/json");
        let request = request.bearer(person.access_token.as_ref()?);
        let claims: Value = document.hosts().send(request).await.ok()?.json().ok()?;
        (claims["sub"] == person.subject).then_some(claims)
    }
}

/// OAuth has both halves of a Basic header form-encoded. A `~`, which is common in secrets, is left
/// as it is, because it then reads the same to a provider that does not decode them.
fn encoded(text: &str) -> String {
    let encoded: String = url::form_urlencoded::byte_serialize(text.as_bytes()).collect();
    encoded.replace("%7E", "~")
}

fn label_in(claims: &Value) -> Option<String> {
    let labels = ["email", "preferred_username", "name"].into_iter();
    let mut labels = labels.filter_map(|name| claims[name].as_str().map(excerpt));
    labels.find(|label| !label.is_empty())
}
