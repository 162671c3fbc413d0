//! A PostgreSQL that is named by a URL, and how each `sslmode` connects to it.

mod certificate;
mod pooler;
mod tls;
mod url;

use std::error::Error as _;
use std::time::Duration;

use anyhow::{Context, bail};
use tokio_postgres::config::{Host, SslMode};
use tokio_postgres::error::SqlState;
use tokio_postgres::tls::MakeTlsConnect;
use tokio_postgres::{Client, Config, Connection, Socket};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::Intent;
use crate::platform::trust;
pub(crate) use tls::Security;
use tls::Tls;

type Stream = <MakeRustlsConnect as MakeTlsConnect<Socket>>::Stream;
type Link = (Client, Connection<Socket, Stream>);

pub(super) struct Remote {
    config: Config,
    tls: Tls,
    /// Its user may be limited to one connection.
    is_for_backup: bool,
}

impl Remote {
    pub(super) fn parse(url: &str, intent: Intent) -> anyhow::Result<Self> {
        let (mut config, settings) = url::parse(url).context("cannot read DATABASE_URL")?;
        if config.get_hosts().is_empty() {
            // The driver starts no handshake without a name.
            for address in config.get_hostaddrs().to_vec() {
                config.host(address.to_string());
            }
        }
        let is_socket = |host: &Host| matches!(host, Host::Unix(_));
        let by_socket =
            config.get_hostaddrs().is_empty() && config.get_hosts().iter().all(is_socket);
        let tls = Tls::new(&settings, by_socket).context("cannot set up TLS to PostgreSQL")?;
        Ok(Self {
            config,
            tls,
            is_for_backup: intent == Intent::BackUp,
        })
    }

    pub(super) async fn connect(&self) -> anyhow::Result<Link> {
        Ok(self.try_each(self.tls.attempts.iter().copied()).await?.1)
    }

    /// How well a connection made now is protected.
    pub(super) async fn security(&self) -> anyhow::Result<Security> {
        // The driver does not tell what became of a preference.
        let attempts = self.tls.attempts.iter().map(|&mode| match mode {
            SslMode::Prefer => SslMode::Require,
            other => other,
        });
        let (mode, _) = self.try_each(attempts).await?;
        let is_local = |host: &Host| match host {
            Host::Unix(_) => true,
            Host::Tcp(name) => {
                name == "localhost"
                    || name
                        .parse()
                        .is_ok_and(|ip: std::net::IpAddr| ip.is_loopback())
            }
        };
        let is_local = match self.config.get_hostaddrs() {
            [] => self.config.get_hosts().iter().all(is_local),
            addresses => addresses.iter().all(std::net::IpAddr::is_loopback),
        };
        Ok(match (mode, self.tls.security) {
            (SslMode::Require, Security::Verified) => Security::Verified,
            _ if is_local => Security::Local,
            (SslMode::Disable, _) => Security::Clear,
            (_, security) => security,
        })
    }

    async fn try_each(
        &self,
        attempts: impl Iterator<Item = SslMode>,
    ) -> anyhow::Result<(SslMode, Link)> {
        let mut causes = Vec::new();
        for mode in attempts {
            match self.try_one(mode).await {
                Ok(link) => return Ok((mode, link)),
                Err(error) => causes.push(cause(&error)),
            }
        }
        causes.dedup();
        let causes = causes.join("; on a second try, ");
        bail!("cannot connect to PostgreSQL: {causes}")
    }

    async fn try_one(&self, mode: SslMode) -> Result<Link, tokio_postgres::Error> {
        let mut config = self.config.clone();
        config.ssl_mode(mode);
        // A connection that this process has just closed counts against a limit for a moment.
        let mut waits = if self.is_for_backup { 0..10 } else { 0..0 };
        loop {
            let link = config.connect(self.tls.connector.clone()).await;
            let code = link.as_ref().err().and_then(tokio_postgres::Error::code);
            if code != Some(&SqlState::TOO_MANY_CONNECTIONS) || waits.next().is_none() {
                return link;
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    }
}

fn cause(error: &tokio_postgres::Error) -> String {
    if let Some(refusal) = error.as_db_error() {
        return format!("the server said: {}", refusal.message());
    }
    let source = error.source().map(ToString::to_string).unwrap_or_default();
    match trust::explain(error) {
        Some(explanation) => explanation,
        None if source == "server does not support TLS" => {
            "the server does not offer TLS, which sslmode demands; set `ssl = on` there".into()
        }
        None if source.is_empty() => format!("{error}; check DATABASE_URL"),
        None => format!("{error}: {source}; check that it is running, and check DATABASE_URL"),
    }
}
