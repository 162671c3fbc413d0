//! The certificate authorities that Upright believes when it connects to another server.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::{Context, ensure};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{CertificateError, RootCertStore};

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
            let (_, unfit) = RootCertStore::empty().add_parsable_certificates(certificates.clone());
            ensure!(
                unfit == 0,
                "cannot use --ca-file: {} holds a damaged certificate",
                path.display()
            );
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

/// Why a server's certificate was refused and what to do, if that is what caused `error`.
pub(crate) fn explain(error: &(dyn Error + 'static)) -> Option<String> {
    let mut causes = std::iter::successors(Some(error), |&error| error.source());
    let cause = causes.find_map(|cause| {
        let wrapped = cause.downcast_ref::<std::io::Error>()?.get_ref()?;
        wrapped.downcast_ref::<rustls::Error>()
    });
    let rustls::Error::InvalidCertificate(fault) = cause? else {
        return None;
    };
    let words = match fault {
        CertificateError::UnknownIssuer | CertificateError::BadSignature => {
            "is not signed by an authority that Upright trusts; \
             give that authority's certificate with --ca-file"
                .into()
        }
        CertificateError::Expired | CertificateError::ExpiredContext { .. } => {
            "has expired, or its authority's has; renew it, or check this machine's clock".into()
        }
        CertificateError::NotValidYet | CertificateError::NotValidYetContext { .. } => {
            "is not valid yet; check this machine's clock".into()
        }
        CertificateError::NotValidForNameContext {
            expected,
            presented,
        } => format!(
            "is not for {}, but for [{}]; use one of those names in the URL, \
             or get a certificate whose subjectAltName has this one",
            expected.to_str(),
            presented.join(", ").replace(char::is_control, " ")
        ),
        // Rustls has no name of its own for this fault.
        CertificateError::Other(fault) if format!("{fault:?}").contains("CaUsedAsEndEntity") => {
            "is marked as an authority's; reissue it with basicConstraints=CA:FALSE, \
             and with the host in its subjectAltName"
                .into()
        }
        other => format!(
            "cannot be used ({other}); get one that an authority has signed for a server, \
             with the host in its subjectAltName"
        ),
    };
    Some(format!("the server's certificate {words}"))
}
