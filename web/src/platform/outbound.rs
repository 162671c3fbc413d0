//! Requests to an LMS or an identity provider: bounded in time and size, and only to its own hosts.

use std::sync::LazyLock;
use std::time::Duration;

use serde::de::DeserializeOwned;
use ureq::http::{self, HeaderMap, Method};
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use url::{Host, Url};

use super::trust;

/// For one exchange, from looking up the host to the last byte.
pub(crate) const TIMEOUT: Duration = Duration::from_secs(15);
/// A roster of 10,000 that comes in one page is about 5 MiB.
const MAX_BYTES: u64 = 16 << 20;
const MAX_REDIRECTS: usize = 3;
const QUOTED_CHARS: usize = 200;

static AGENT: LazyLock<ureq::Agent> = LazyLock::new(|| {
    let roots = trust::roots().map(|root| Certificate::from_der(root));
    let tls = TlsConfig::builder().root_certs(RootCerts::from(roots));
    ureq::Agent::config_builder()
        .tls_config(tls.build())
        .http_status_as_error(false)
        .max_redirects(0)
        .timeout_global(Some(TIMEOUT))
        .user_agent(concat!("Upright/", env!("CARGO_PKG_VERSION")))
        .build()
        .into()
});

/// Each reads as the end of a sentence.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum Fault {
    #[error("{0}")]
    Address(String),
    #[error("{0} is not one of the registered hosts")]
    ForeignHost(String),
    #[error("{host} could not be reached ({cause})")]
    Unreachable {
        host: String,
        cause: String,
        /// The request may yet arrive.
        is_timeout: bool,
    },
    #[error("{host} answered {status}{words}")]
    Refused {
        host: String,
        status: u16,
        words: String,
        retry_after_s: Option<u32>,
    },
    #[error("the answer from {host} could not be read ({cause})")]
    Unreadable { host: String, cause: String },
}

/// An address that is fit to send a token to: `https`, or `http` on this machine.
pub(crate) fn address(text: &str) -> Result<Url, Fault> {
    let unfit = |why: &str| Fault::Address(format!("\"{}\" {why}", excerpt(text)));
    let url = Url::parse(text.trim()).map_err(|_| unfit("is not a web address"))?;
    match url.scheme() {
        _ if !url.username().is_empty() || url.password().is_some() => {
            Err(unfit("must not hold a login or password"))
        }
        // An origin goes into a content security policy as it is.
        _ if host_of(&url).contains([';', ',', '\'', '*']) => Err(unfit("is not a web address")),
        "https" => Ok(url),
        "http" if is_loopback(&url) => Ok(url),
        _ => Err(unfit(
            "must begin with https://, since plain http is accepted for loopback addresses only",
        )),
    }
}

fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

/// The scheme, host and port, such as `https://lms.example.edu`.
pub(crate) fn host_of(url: &Url) -> String {
    url.origin().ascii_serialization()
}

/// The start of another server's text, on one line, to quote in a message.
pub(crate) fn excerpt(text: &str) -> String {
    let words = text.split(|letter: char| letter.is_whitespace() || letter.is_control());
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
    words.join(" ").chars().take(QUOTED_CHARS).collect()
}

/// The hosts to which requests may go.
#[derive(Clone, Debug, Default)]
pub(crate) struct Hosts(Vec<String>);

impl Hosts {
    /// The hosts of these addresses. Any that is no fit [`address`] is left out.
    pub(crate) fn of<'a>(addresses: impl IntoIterator<Item = &'a str>) -> Self {
        let fit = addresses.into_iter().filter_map(|text| address(text).ok());
        let mut hosts: Vec<String> = fit.map(|url| host_of(&url)).collect();
        hosts.sort();
        hosts.dedup();
        Self(hosts)
    }

    pub(crate) fn list(&self) -> &[String] {
        &self.0
    }

    pub(crate) fn admit(&self, text: &str) -> Result<Url, Fault> {
        let url = address(text)?;
        match self.0.contains(&host_of(&url)) {
            true => Ok(url),
            false => Err(Fault::ForeignHost(host_of(&url))),
        }
    }

    /// Any status but a success is [`Fault::Refused`]. Only a GET follows redirects, and only among these hosts.
    pub(crate) async fn send(&self, mut request: Request) -> Result<Reply, Fault> {
        let mut redirects = 0..MAX_REDIRECTS;
        loop {
            let url = self.admit(&request.url)?;
            let (host, sent) = (host_of(&url), request.clone());
            let exchange = tokio::task::spawn_blocking(move || sent.exchange(url)).await;
            let exchange = exchange.map_err(|error| unreachable(&host, error));
            let reply = exchange??;
            let next = reply.header("location").next();
            match next.and_then(|next| reply.url.join(next).ok()) {
                _ if (200..300).contains(&reply.status) => return Ok(reply),
                Some(next)
                    if (300..400).contains(&reply.status)
                        && request.body.is_none()
                        && redirects.next().is_some() =>
                {
                    request.url = next.into();
                }
                _ => return Err(reply.refusal()),
            }
        }
    }
}

fn unreachable(host: &str, cause: impl std::fmt::Display) -> Fault {
    let cause = cause.to_string();
    let is_timeout = cause.starts_with("timeout");
    let cause = match cause {
        cause if cause.contains("UnknownIssuer") => {
            "its certificate is from an unknown authority; a private one goes in --ca-file".into()
        }
        _ if is_timeout => {
            format!("no answer within {} seconds", TIMEOUT.as_secs())
        }
        cause => cause,
    };
    let host = host.to_owned();
    Fault::Unreachable {
        host,
        cause,
        is_timeout,
    }
}

/// Has no `Debug`, because it may hold a token.
#[derive(Clone)]
pub(crate) struct Request {
    url: String,
    headers: Vec<(&'static str, String)>,
    body: Option<Vec<u8>>,
}

impl Request {
    pub(crate) fn get(url: &str, accept: &str) -> Self {
        Self {
            url: url.to_owned(),
            headers: vec![("accept", accept.to_owned())],
            body: None,
        }
    }

    pub(crate) fn post(url: &str, content_type: &str, body: impl Into<Vec<u8>>) -> Self {
        let request = Self::get(url, "application/json, */*").header("content-type", content_type);
        Self {
            body: Some(body.into()),
            ..request
        }
    }

    pub(crate) fn form(url: &str, fields: &[(&str, &str)]) -> Self {
        let body = serde_urlencoded::to_string(fields).unwrap_or_default();
        Self::post(url, "application/x-www-form-urlencoded", body)
    }

    pub(crate) fn header(mut self, name: &'static str, value: &str) -> Self {
        self.headers.retain(|(known, _)| *known != name);
        self.headers.push((name, value.to_owned()));
        self
    }

    pub(crate) fn bearer(self, token: &str) -> Self {
        self.header("authorization", &format!("Bearer {token}"))
    }

    fn exchange(self, url: Url) -> Result<Reply, Fault> {
        let host = host_of(&url);
        let mut head = http::Request::builder().uri(url.as_str());
        for (name, value) in &self.headers {
            head = head.header(*name, value);
        }
        let answer = match &self.body {
            Some(body) => run(head.method(Method::POST).body(body.as_slice()), &url),
            None => run(head.body(()), &url),
        };
        let answer = answer.map_err(|error| unreachable(&host, error))?;
        let (head, mut body) = answer.into_parts();
        let body = body.with_config().limit(MAX_BYTES).read_to_vec();
        let body = body.map_err(|error| match error {
            ureq::Error::BodyExceedsLimit(_) => Fault::Unreadable {
                host: host.clone(),
                cause: format!("it is larger than {} MiB", MAX_BYTES >> 20),
            },
            other => unreachable(&host, other),
        })?;
        Ok(Reply {
            url,
            status: head.status.as_u16(),
            headers: head.headers,
            body,
        })
    }
}

/// A proxy that the environment names is used, except to reach this machine.
fn run(
    request: http::Result<http::Request<impl ureq::AsSendBody>>,
    url: &Url,
) -> Result<http::Response<ureq::Body>, ureq::Error> {
    let request = AGENT.configure_request(request?);
    AGENT.run(match is_loopback(url) {
        true => request.proxy(None).build(),
        false => request.build(),
    })
}

pub(crate) struct Reply {
    pub url: Url,
    status: u16,
    headers: HeaderMap,
    body: Vec<u8>,
}

impl Reply {
    /// Each line of a header, whose name matches in any case.
    pub(crate) fn header(&self, name: &'static str) -> impl Iterator<Item = &str> {
        let lines = self.headers.get_all(name).into_iter();
        lines.filter_map(|line| line.to_str().ok())
    }

    pub(crate) fn json<T: DeserializeOwned>(&self) -> Result<T, Fault> {
        let body = self.body.strip_prefix(b"\xef\xbb\xbf");
        serde_json::from_slice(body.unwrap_or(&self.body)).map_err(|error| Fault::Unreadable {
            host: host_of(&self.url),
            cause: excerpt(&error.to_string()),
        })
    }

    fn refusal(&self) -> Fault {
        let start = &self.body[..self.body.len().min(4 * QUOTED_CHARS)];
        let words = match excerpt(&String::from_utf8_lossy(start)) {
            words if words.is_empty() || words.starts_with('<') => String::new(),
            words => format!(": {words}"),
        };
        let retry_after = self.header("retry-after").next();
        Fault::Refused {
            host: host_of(&self.url),
            status: self.status,
            words,
            retry_after_s: retry_after.and_then(|seconds| seconds.trim().parse().ok()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_http_is_for_loopback_only() {
        for fit in [
            "https://lms.example.edu/a?b",
            "http://localhost:8000",
            "http://127.0.0.2",
            "http://[::1]/",
        ] {
            assert!(address(fit).is_ok(), "{fit}");
        }
        for unfit in [
            "http://lms.example.edu",
            "http://localhost.example.edu",
            "http://127.0.0.1@lms.example.edu",
            "https://user:password@lms.example.edu",
            "https://lms.example.edu;script-src",
            "javascript:alert(1)",
            "lms.example.edu",
        ] {
            assert!(address(unfit).is_err(), "{unfit}");
        }
    }

    #[test]
    fn a_host_is_its_scheme_name_and_port() {
        let hosts = Hosts::of(["https://LMS.example.edu:443/token", "not an address"]);
        assert!(hosts.admit("https://lms.example.edu/scores?a=1").is_ok());
        for other in [
            "https://lms.example.edu:8443/",
            "https://lms.example.edu.example.org/",
            "https://example.edu/",
        ] {
            assert!(matches!(hosts.admit(other), Err(Fault::ForeignHost(_))));
        }
    }
}
