//! The settings of `upright serve` that say how people sign in.

use anyhow::{Context, anyhow, ensure};

use super::{Provider, discovery};
use crate::platform::{jwt, outbound};

const DEFAULT_NAME: &str = "single sign-on";
const DEFAULT_HELP: &str = "your instructor";

/// When the provider must have someone sign in again, although it still knows their browser.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(crate) enum Prompt {
    /// In a browser where someone has signed out of Upright
    AfterSignOut,
    /// At every sign-in
    Always,
    /// For a provider that cannot; unsafe on shared computers
    Never,
}

/// Has no `Debug`, because it holds a secret. An empty value counts as none.
#[derive(clap::Args)]
#[group(id = "sign_on")]
pub(crate) struct Options {
    /// Issuer of an OpenID Connect provider to sign in with, such as https://login.example.edu
    #[arg(long, env = "UPRIGHT_OIDC_ISSUER", value_name = "URL")]
    oidc_issuer: Option<String>,
    /// Client id that the provider gave this site
    #[arg(long, env = "UPRIGHT_OIDC_CLIENT_ID", value_name = "ID")]
    oidc_client_id: Option<String>,
    /// Client secret, if the provider gave one
    #[arg(long, env = "UPRIGHT_OIDC_CLIENT_SECRET", hide_env_values = true)]
    #[arg(value_name = "SECRET", allow_hyphen_values = true)]
    oidc_client_secret: Option<String>,
    /// What people call the provider, for the button "Continue with NAME"
    #[arg(long, env = "UPRIGHT_OIDC_NAME", value_name = "NAME")]
    oidc_name: Option<String>,
    /// Whom people should ask when they cannot get in, such as "the lab office, lab@example.edu"
    #[arg(long, env = "UPRIGHT_OIDC_HELP", value_name = "TEXT")]
    oidc_help: Option<String>,
    /// When the provider must have people sign in again
    #[arg(long, env = "UPRIGHT_OIDC_PROMPT", value_name = "WHEN")]
    #[arg(default_value = "after-sign-out")]
    oidc_prompt: Prompt,
    /// Whether passwords sign people in; turning them off needs a provider
    #[arg(long, env = "UPRIGHT_PASSWORDS", value_name = "WORD")]
    #[arg(default_value = "on", value_parser = ["on", "off"])]
    passwords: String,
}

fn given(value: &Option<String>) -> Option<&str> {
    let value = value.as_deref().map(str::trim);
    value.filter(|text| !text.is_empty())
}

impl Options {
    /// Makes no request, so that the site starts while the provider is down.
    pub(crate) fn provider(&self) -> anyhow::Result<Option<Provider>> {
        let (client_id, secret) = (given(&self.oidc_client_id), given(&self.oidc_client_secret));
        let replaces_passwords = self.passwords == "off";
        let Some(issuer) = given(&self.oidc_issuer) else {
            ensure!(
                !replaces_passwords,
                "--passwords off needs --oidc-issuer, or nobody could sign in"
            );
            ensure!(
                client_id.or(secret).is_none(),
                "--oidc-client-id and --oidc-client-secret need --oidc-issuer"
            );
            return Ok(None);
        };
        let url = outbound::address(issuer).context("cannot use --oidc-issuer")?;
        ensure!(
            url.query().or(url.fragment()).is_none() && !issuer.ends_with(discovery::PATH),
            "--oidc-issuer takes the issuer alone, with no query and without {}",
            discovery::PATH
        );
        let client_id = client_id.context("--oidc-issuer needs --oidc-client-id")?;
        Ok(Some(Provider {
            issuer: issuer.into(),
            name: given(&self.oidc_name).unwrap_or(DEFAULT_NAME).into(),
            help: given(&self.oidc_help).unwrap_or(DEFAULT_HELP).into(),
            prompt: self.oidc_prompt,
            replaces_passwords,
            client_id: client_id.into(),
            secret: secret.map(Into::into),
            discovered: Default::default(),
        }))
    }

    /// Checks the settings, and the provider's discovery document and keys. Says what it found.
    pub(crate) async fn check(&self) -> anyhow::Result<String> {
        let Some(provider) = self.provider()? else {
            return Ok("Single sign-on is not set up, so people sign in with passwords.".into());
        };
        let issuer = &provider.issuer;
        let found = provider.discovered.get(issuer).await;
        let found = found.map_err(|cause| anyhow!("sign-on cannot be used, because {cause}"))?;
        let keys = jwt::count_keys(&found.hosts(), &found.jwks_uri).await;
        let keys = keys.map_err(|cause| anyhow!("{issuer} gave no keys, because {cause}"))?;
        ensure!(
            keys > 0,
            "{issuer} publishes no signing key; give it an RSA or elliptic-curve one"
        );
        Ok(format!(
            "The identity provider {issuer} answers, and its signing keys ({keys}) can be read. \
             Only a sign-in tests the client id and secret."
        ))
    }
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader, Write};
    use std::net::TcpListener;

    use serde_json::json;

    use super::{Options, Prompt};

    /// A provider whose every page is both its discovery document and its key set.
    fn provider_with_keys(count: usize) -> String {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let issuer = format!("http://{}", listener.local_addr().unwrap());
        let page = json!({
            "issuer": issuer,
            "authorization_endpoint": issuer,
            "token_endpoint": issuer,
            "jwks_uri": issuer,
            "keys": vec![json!({"kty": "RSA", "n": "AQAB", "e": "AQAB"}); count],
        });
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let mut head = BufReader::new(&stream).lines().map_while(Result::ok);
                head.find(String::is_empty);
                write!(stream, "HTTP/1.1 200 OK\r\nconnection: close\r\n\r\n{page}").unwrap();
            }
        });
        issuer
    }

    async fn check(issuer: String) -> String {
        let options = Options {
            oidc_issuer: Some(issuer),
            oidc_client_id: Some("upright".into()),
            oidc_client_secret: None,
            oidc_name: None,
            oidc_help: None,
            oidc_prompt: Prompt::Always,
            passwords: "on".into(),
        };
        let outcome = options.check().await;
        outcome.unwrap_or_else(|error| format!("Fault: {error}"))
    }

    #[tokio::test]
    async fn the_check_counts_the_keys_or_names_the_fault() {
        let issuer = provider_with_keys(2);
        for (issuer, is_fault, words) in [
            (issuer.clone(), false, "keys (2)"),
            (issuer + "/", true, "must be exactly"),
            (provider_with_keys(0), true, "no signing key"),
        ] {
            let said = check(issuer).await;
            assert!(said.contains(words), "{said}");
            assert_eq!(said.starts_with("Fault"), is_fault, "{said}");
        }
    }
}
