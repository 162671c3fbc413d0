//! The certificate authorities that Upright believes when it connects to another server.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::{Context, ensure};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

static PRIVATE: OnceLock<Vec<CertificateDer<'static>>> = OnceLock::new();

#[derive(clap::Args, Default)]
#[group(id = "trust")]
pub(crate) struct Options {
    /// PEM file of private certificate authorities to trust for the database, mail, an LMS and sign-on
    #[arg(long, env = "UPRIGHT_CA_FILE", global = true, value_name = "FILE")]
    ca_file: Option<PathBuf>,
}

impl Options {
    /// Call it before the process makes its first connection.
    pub(crate) fn install(&self) -> anyhow::Result<()> {
        if let Some(path) = &self.ca_file {
            let certificates = read(path).context("cannot use --ca-file")?;
            PRIVATE.get_or_init(|| certificates);
        }
        Ok(())
    }
}

/// The certificates in a PEM file.
pub(crate) fn read(path: &Path) -> anyhow::Result<Vec<CertificateDer<'static>>> {
    let certificates = CertificateDer::pem_file_iter(path).and_then(Iterator::collect);
    let certificates: Vec<_> =
        certificates.with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(
        !certificates.is_empty(),
        "{} holds no certificate in PEM form",
        path.display()
    );
    Ok(certificates)
}

/// Those of `--ca-file`.
pub(crate) fn private() -> &'static [CertificateDer<'static>] {
    PRIVATE.get().map_or(&[], Vec::as_slice)
}

/// Mozilla's roots and the private ones.
pub(crate) fn roots() -> impl Iterator<Item = &'static CertificateDer<'static>> {
    webpki_root_certs::TLS_SERVER_ROOT_CERTS
        .iter()
        .chain(private())
}
