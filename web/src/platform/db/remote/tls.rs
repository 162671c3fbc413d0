//! What libpq's `sslmode`, `sslrootcert`, `sslcert` and `sslkey` ask for.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, bail, ensure};
use rustls::ClientConfig;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use tokio_postgres::config::SslMode;
use tokio_postgres_rustls::MakeRustlsConnect;

use super::certificate::Verifier;
use super::url::Settings;
use crate::platform::trust;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Mode {
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Security {
    /// The connection does not leave this machine.
    Local,
    Clear,
    /// Encrypted, but nothing ensures that it always is, or that the server is the right one.
    Unverified,
    Verified,
}

pub(super) struct Tls {
    /// Tried in turn until one connects.
    pub attempts: &'static [SslMode],
    pub connector: MakeRustlsConnect,
    /// Of a connection that is encrypted.
    pub security: Security,
}

impl Tls {
    pub(super) fn new(settings: &Settings, by_socket: bool) -> anyhow::Result<Self> {
        let mode = mode(settings)?;
        if by_socket || mode == Mode::Disable {
            return Self::off();
        }
        refuse_revocation_list(settings, mode)?;
        Self::on(settings, mode).or_else(|error| {
            if mode >= Mode::Require {
                return Err(error);
            }
            tracing::warn!("connecting to PostgreSQL without TLS: {error:#}");
            Self::off()
        })
    }

    fn off() -> anyhow::Result<Self> {
        Ok(Self {
            attempts: &[SslMode::Disable],
            connector: connector(Vec::new(), false, None)?,
            security: Security::Clear,
        })
    }

    fn on(settings: &Settings, mode: Mode) -> anyhow::Result<Self> {
        let roots = roots(settings, mode)?;
        Ok(Self {
            attempts: match mode {
                Mode::Allow => &[SslMode::Disable, SslMode::Require],
                Mode::Prefer => &[SslMode::Prefer, SslMode::Disable],
                _ => &[SslMode::Require],
            },
            security: match mode >= Mode::Require && !roots.is_empty() {
                true => Security::Verified,
                false => Security::Unverified,
            },
            connector: connector(roots, mode == Mode::VerifyFull, identity(settings)?)?,
        })
    }
}

fn mode(settings: &Settings) -> anyhow::Result<Mode> {
    let uses_system = settings.get("sslrootcert").as_deref() == Some("system");
    let mode = match settings.get("sslmode").as_deref() {
        None if uses_system => Mode::VerifyFull,
        Some("disable") => Mode::Disable,
        Some("allow") => Mode::Allow,
        Some("prefer") | None => Mode::Prefer,
        Some("require") => Mode::Require,
        Some("verify-ca") => Mode::VerifyCa,
        Some("verify-full") => Mode::VerifyFull,
        Some(_) => bail!(
            "sslmode (or PGSSLMODE) must be disable, allow, prefer, require, verify-ca or verify-full"
        ),
    };
    ensure!(
        !uses_system || mode == Mode::VerifyFull,
        "sslrootcert=system needs sslmode=verify-full, because a public authority signs for anyone"
    );
    Ok(mode)
}

/// The file that a setting names, or else the usual one in the home folder if that exists.
fn file(settings: &Settings, key: &str, usual: &str) -> Option<PathBuf> {
    let usual = || Some(std::env::home_dir()?.join(".postgresql").join(usual));
    let named = settings.get(key).map(PathBuf::from);
    named.or_else(|| usual().filter(|path| path.exists()))
}

/// libpq would read one when it checks a certificate, so ignoring it could admit a revoked one.
fn refuse_revocation_list(settings: &Settings, mode: Mode) -> anyhow::Result<()> {
    let has_list =
        file(settings, "sslcrl", "root.crl").is_some() || settings.get("sslcrldir").is_some();
    ensure!(
        !has_list || roots(settings, mode).unwrap_or_default().is_empty(),
        "Upright cannot read revocation lists; to connect without one, unset PGSSLCRL and \
         PGSSLCRLDIR, and move ~/.postgresql/root.crl away"
    );
    Ok(())
}

/// With none, any certificate is accepted.
fn roots(settings: &Settings, mode: Mode) -> anyhow::Result<Vec<CertificateDer<'static>>> {
    let mut roots = match file(settings, "sslrootcert", "root.crt") {
        Some(path) if path.as_os_str() == "system" => {
            rustls_native_certs::load_native_certs().certs
        }
        Some(path) if mode >= Mode::Require || path.exists() => {
            trust::read(&path).context("cannot use sslrootcert")?
        }
        _ => Vec::new(),
    };
    // `--ca-file` may be there for another service, so it never turns checking on.
    if mode >= Mode::VerifyCa || !roots.is_empty() {
        roots.extend_from_slice(trust::private());
        ensure!(
            !roots.is_empty(),
            "this sslmode needs a root certificate; name its file with sslrootcert or --ca-file, \
             put it in ~/.postgresql/root.crt, or use sslrootcert=system for a public authority"
        );
    }
    Ok(roots)
}

fn identity(settings: &Settings) -> anyhow::Result<Option<CertifiedKey>> {
    let Some(certificate) = file(settings, "sslcert", "postgresql.crt") else {
        return Ok(None);
    };
    let chain = trust::read(&certificate).context("cannot use sslcert")?;
    let path = file(settings, "sslkey", "postgresql.key").context("sslcert needs sslkey")?;
    let unfit = || {
        let path = path.display();
        format!("cannot use sslkey {path}, which must be a PEM key with no passphrase")
    };
    let pem = std::fs::read(&path).with_context(unfit)?;
    // The parser's complaint could quote a line of the key.
    let key = PrivateKeyDer::from_pem_slice(&pem)
        .ok()
        .with_context(unfit)?;
    let key = provider().key_provider.load_private_key(key);
    Ok(Some(CertifiedKey::new(chain, key.with_context(unfit)?)))
}

fn provider() -> CryptoProvider {
    rustls::crypto::aws_lc_rs::default_provider()
}

fn connector(
    roots: Vec<CertificateDer<'static>>,
    checks_name: bool,
    identity: Option<CertifiedKey>,
) -> anyhow::Result<MakeRustlsConnect> {
    let provider = provider();
    let algorithms = provider.signature_verification_algorithms;
    let verifier = Verifier::new(roots, checks_name, algorithms);
    let builder = ClientConfig::builder_with_provider(Arc::new(provider))
        .with_safe_default_protocol_versions()?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier));
    let mut config = match identity {
        Some(key) => builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(key))),
        None => builder.with_no_client_auth(),
    };
    // `sslnegotiation=direct` insists on it.
    config.alpn_protocols = vec![b"postgresql".into()];
    Ok(MakeRustlsConnect::new(config))
}
