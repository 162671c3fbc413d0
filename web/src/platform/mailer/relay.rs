//! The mail server that `--smtp-url` names, and how a connection to it is protected.

use std::net::{SocketAddr, ToSocketAddrs};
use std::time::Duration;

use lettre::transport::smtp::authentication::{Credentials, DEFAULT_MECHANISMS};
use lettre::transport::smtp::client::{Certificate, SmtpConnection, TlsParameters};
use lettre::transport::smtp::extension::ClientId;
use lettre::transport::smtp::{self, SMTP_PORT, SUBMISSION_PORT, SUBMISSIONS_PORT};
use percent_encoding::percent_decode_str;
use url::Url;

use crate::platform::trust;

const TIMEOUT: Duration = Duration::from_secs(15);

/// What the URL asks for.
#[derive(Clone, Copy, PartialEq)]
enum Tls {
    /// `smtps://`
    FromTheStart,
    /// `tls=required`
    Required,
    /// `tls=opportunistic`: checked, if it is offered.
    IfOffered,
    /// Nothing. Many relays have a certificate that nobody signed, so any will do.
    Unstated,
    /// `tls=none`
    Never,
}

#[derive(Clone)]
pub(super) struct Relay {
    host: String,
    port: u16,
    tls: Tls,
    hello: ClientId,
    credentials: Option<Credentials>,
}

/// How well one connection turned out to be protected.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Protection {
    Verified,
    /// It does not leave this machine.
    Local,
    Unverified,
    Clear,
    ClearWithPassword,
}

#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub(crate) struct Failure {
    cause: String,
    /// Trying again would not help.
    pub is_permanent: bool,
}

impl Failure {
    fn passing(cause: impl ToString) -> Self {
        Self {
            cause: cause.to_string(),
            is_permanent: false,
        }
    }

    pub(super) fn permanent(cause: impl ToString) -> Self {
        Self {
            is_permanent: true,
            ..Self::passing(cause)
        }
    }
}

impl From<smtp::Error> for Failure {
    fn from(error: smtp::Error) -> Self {
        Self {
            cause: trust::explain(&error).unwrap_or_else(|| error.to_string()),
            is_permanent: error.is_permanent(),
        }
    }
}

impl Relay {
    /// It gives no cause, which could quote the password.
    pub(super) fn parse(url: &str) -> Option<Self> {
        let url = Url::parse(url).ok()?;
        let asked = url.query_pairs().find(|(key, _)| key == "tls");
        let (tls, port) = match (url.scheme(), asked.as_ref().map(|(_, value)| &**value)) {
            ("smtps", _) => (Tls::FromTheStart, SUBMISSIONS_PORT),
            ("smtp", Some("required")) => (Tls::Required, SUBMISSION_PORT),
            ("smtp", Some("opportunistic")) => (Tls::IfOffered, SUBMISSION_PORT),
            ("smtp", Some("none")) => (Tls::Never, SMTP_PORT),
            ("smtp", None) => (Tls::Unstated, SMTP_PORT),
            _ => return None,
        };
        let decode = |text| Some(percent_decode_str(text).decode_utf8().ok()?.into_owned());
        Some(Self {
            host: url.host_str()?.trim_matches(['[', ']']).to_owned(),
            port: url.port().unwrap_or(port),
            tls,
            hello: match url.path().trim_matches('/') {
                "" => ClientId::default(),
                name => ClientId::Domain(name.to_owned()),
            },
            credentials: match url.password() {
                Some(password) => {
                    Some(Credentials::new(decode(url.username())?, decode(password)?))
                }
                None => None,
            },
        })
    }

    /// A connection that is signed in and ready for a message.
    pub(super) fn connect(&self) -> Result<(SmtpConnection, Protection), Failure> {
        let found = (self.host.as_str(), self.port).to_socket_addrs();
        let found = found.map_err(|error| format!("cannot find {}: {error}", self.host));
        let addresses: Vec<SocketAddr> = found.map_err(Failure::passing)?.collect();
        let is_local = addresses.iter().all(|address| address.ip().is_loopback());
        let exposes_password = self.credentials.is_some() && !is_local;
        let tls = match self.tls {
            Tls::Unstated | Tls::IfOffered if exposes_password => Tls::Required,
            asked => asked,
        };
        let mut conn = self.greet(&addresses, tls)?;
        let protection = match conn.is_encrypted() {
            true if tls != Tls::Unstated => Protection::Verified,
            _ if is_local => Protection::Local,
            true => Protection::Unverified,
            false if exposes_password => Protection::ClearWithPassword,
            false => Protection::Clear,
        };
        if let Some(credentials) = &self.credentials {
            conn.auth(DEFAULT_MECHANISMS, credentials).map_err(|error| {
                let Failure { cause, is_permanent } = error.into();
                let cause = format!("cannot sign in to the mail server; check the login and password in --smtp-url: {cause}");
                Failure { cause, is_permanent }
            })?;
        }
        Ok((conn, protection))
    }

    fn greet(&self, addresses: &[SocketAddr], tls: Tls) -> Result<SmtpConnection, Failure> {
        let mut parameters = TlsParameters::builder(self.host.clone())
            .dangerous_accept_invalid_certs(tls == Tls::Unstated)
            .dangerous_accept_invalid_hostnames(tls == Tls::Unstated);
        for root in trust::private() {
            parameters = parameters.add_root_certificate(Certificate::from_der(root.to_vec())?);
        }
        let parameters = parameters.build_rustls()?;
        let wrapper = (tls == Tls::FromTheStart).then_some(&parameters);
        let open = || SmtpConnection::connect(addresses, Some(TIMEOUT), &self.hello, wrapper, None);
        let mut conn = open()?;
        if tls == Tls::Required && !conn.can_starttls() {
            conn.abort();
            return Err(Failure::passing(
                "the mail server does not offer STARTTLS, so nothing was sent; use its port for \
                 TLS, or put tls=none in --smtp-url to send everything in clear",
            ));
        }
        if tls != Tls::Never && conn.can_starttls() {
            match conn.starttls(&parameters, &self.hello) {
                // Nothing was promised, so a relay whose TLS is broken still gets its mail.
                Err(_) if tls == Tls::Unstated => return Ok(open()?),
                started => started?,
            }
        }
        Ok(conn)
    }
}
