//! Checks PostgreSQL's certificate as libpq does.
//!
//! The web's rules come first. They take a root on trust and ignore an authority's key usage, so
//! they are shown only the authorities that libpq would accept. But the recipes in PostgreSQL's
//! manual make certificates that those rules refuse: of version 1, or marked as an authority, and
//! with the host in the common name only. Such a certificate gets a second, narrower check, which
//! refuses whatever it cannot enforce.

use std::net::IpAddr;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::{CertificateDer, ServerName, SignatureVerificationAlgorithm, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use x509_cert::der::oid::AssociatedOid;
use x509_cert::der::oid::db::{rfc4519::COMMON_NAME, rfc5280::ID_KP_SERVER_AUTH};
use x509_cert::der::{Decode, Encode};
use x509_cert::ext::pkix::name::GeneralName;
use x509_cert::ext::pkix::{
    BasicConstraints, ExtendedKeyUsage, KeyUsage, NameConstraints, SubjectAltName,
};
use x509_cert::spki::AlgorithmIdentifierOwned;
use x509_cert::{Certificate, TbsCertificate, Version};

const MAX_INTERMEDIATES: u8 = 4;

type Checked<T = ()> = Result<T, CertificateError>;

#[derive(Debug)]
pub(super) struct Verifier {
    /// With none, any certificate is accepted.
    roots: Vec<CertificateDer<'static>>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Verifier {
    pub(super) fn new(
        roots: Vec<CertificateDer<'static>>,
        checks_name: bool,
        algorithms: WebPkiSupportedAlgorithms,
    ) -> Self {
        Self {
            roots,
            checks_name,
            algorithms,
        }
    }

    /// The roots and the intermediates that may sign now.
    fn authorities<'a>(
        &self,
        sent: &[CertificateDer<'a>],
        now: UnixTime,
    ) -> (RootCertStore, Vec<CertificateDer<'a>>) {
        let may_sign = |der: &CertificateDer, is_root, below| {
            decode(der).is_ok_and(|found| {
                let body = &found.tbs_certificate;
                check_use(body, now).is_ok() && check_authority(body, is_root, below).is_ok()
            })
        };
        let mut sent = sent.to_vec();
        sent.retain(|der| !self.roots.contains(der) && may_sign(der, false, 0));
        let below = u8::try_from(sent.len()).unwrap_or(u8::MAX);
        let roots = self.roots.iter().filter(|der| may_sign(der, true, below));
        let mut store = RootCertStore::empty();
        store.add_parsable_certificates(roots.cloned());
        (store, sent)
    }

    fn check_chain(&self, leaf: &Certificate, sent: &[CertificateDer], now: UnixTime) -> Checked {
        let parse = |all: &[CertificateDer]| -> Vec<Certificate> {
            all.iter().filter_map(|der| decode(der).ok()).collect()
        };
        let (roots, sent) = (parse(&self.roots), parse(sent));
        check_terms(&leaf.tbs_certificate, now)?;
        if roots.contains(leaf) {
            return Ok(());
        }
        let mut current = leaf;
        for below in 0..=MAX_INTERMEDIATES {
            let has_signed = |issuer: &&Certificate| self.has_signed(issuer, current);
            let root = roots.iter().find(has_signed);
            let Some(issuer) = root.or_else(|| sent.iter().find(has_signed)) else {
                break;
            };
            check_terms(&issuer.tbs_certificate, now)?;
            check_authority(&issuer.tbs_certificate, root.is_some(), below)?;
            if root.is_some() {
                return Ok(());
            }
            current = issuer;
        }
        Err(CertificateError::UnknownIssuer)
    }

    fn has_signed(&self, issuer: &Certificate, subject: &Certificate) -> bool {
        let (issuer, body) = (&issuer.tbs_certificate, &subject.tbs_certificate);
        let mut algorithms = self.algorithms.all.to_vec();
        algorithms.retain(|algorithm| is(&body.signature, &algorithm.signature_alg_id()));
        let signature = subject.signature.raw_bytes();
        issuer.subject == body.issuer
            && (body.to_der()).is_ok_and(|body| is_signed(issuer, &algorithms, &body, signature))
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        leaf: &CertificateDer<'_>,
        sent: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let by_web_rules = || {
            let (leaf, all) = (ParsedCertificate::try_from(leaf)?, self.algorithms.all);
            let (roots, sent) = self.authorities(sent, now);
            verify_server_cert_signed_by_trust_anchor(&leaf, &roots, &sent, now, all)?;
            match self.checks_name {
                true => verify_server_name(&leaf, name),
                false => Ok(()),
            }
        };
        if !self.roots.is_empty() && by_web_rules().is_err() {
            let leaf = decode(leaf)?;
            self.check_chain(&leaf, sent, now)?;
            if self.checks_name {
                check_name(&leaf.tbs_certificate, name)?;
            }
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        leaf: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        if ParsedCertificate::try_from(leaf).is_ok() {
            return crypto::verify_tls12_signature(message, leaf, signed, &self.algorithms);
        }
        let mut schemes = self.algorithms.mapping.iter();
        let found = schemes.find(|(scheme, _)| *scheme == signed.scheme);
        let algorithms = found.map_or(&[][..], |(_, algorithms)| algorithms);
        let signer = decode(leaf)?.tbs_certificate;
        match is_signed(&signer, algorithms, message, signed.signature()) {
            true => Ok(HandshakeSignatureValid::assertion()),
            false => Err(CertificateError::BadSignature.into()),
        }
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        leaf: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        if ParsedCertificate::try_from(leaf).is_ok() {
            return crypto::verify_tls13_signature(message, leaf, signed, &self.algorithms);
        }
        let key = decode(leaf)?.tbs_certificate.subject_public_key_info;
        let key = key.to_der().or(Err(CertificateError::BadEncoding))?;
        crypto::verify_tls13_signature_with_raw_key(message, &key.into(), signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

fn decode(der: &CertificateDer) -> Checked<Certificate> {
    Certificate::from_der(der).or(Err(CertificateError::BadEncoding))
}

fn extension<'a, T: Decode<'a> + AssociatedOid>(body: &'a TbsCertificate) -> Checked<Option<T>> {
    let found = body.get().or(Err(CertificateError::BadEncoding))?;
    Ok(found.map(|(_is_critical, value)| value))
}

/// Rustls names an algorithm by the contents of its identifier, without the tag and length.
fn is(identifier: &AlgorithmIdentifierOwned, contents: &[u8]) -> bool {
    let parts = (identifier.oid.to_der(), identifier.parameters.to_der());
    matches!(parts, (Ok(oid), Ok(parameters)) if [oid.as_slice(), &parameters].concat() == contents)
}

fn is_signed(
    signer: &TbsCertificate,
    algorithms: &[&dyn SignatureVerificationAlgorithm],
    message: &[u8],
    signature: &[u8],
) -> bool {
    let key = &signer.subject_public_key_info;
    let bytes = key.subject_public_key.raw_bytes();
    algorithms.iter().any(|algorithm| {
        is(&key.algorithm, &algorithm.public_key_alg_id())
            && algorithm
                .verify_signature(bytes, message, signature)
                .is_ok()
    })
}

/// Whether it is in date, and for servers.
fn check_use(body: &TbsCertificate, now: UnixTime) -> Checked {
    if now.as_secs() < body.validity.not_before.to_unix_duration().as_secs() {
        return Err(CertificateError::NotValidYet);
    }
    if now.as_secs() > body.validity.not_after.to_unix_duration().as_secs() {
        return Err(CertificateError::Expired);
    }
    match extension::<ExtendedKeyUsage>(body)? {
        Some(uses) if !uses.0.contains(&ID_KP_SERVER_AUTH) => Err(CertificateError::InvalidPurpose),
        _ => Ok(()),
    }
}

/// What every certificate of a chain must meet in the narrower check.
fn check_terms(body: &TbsCertificate, now: UnixTime) -> Checked {
    check_use(body, now)?;
    let enforced = [
        BasicConstraints::OID,
        KeyUsage::OID,
        ExtendedKeyUsage::OID,
        SubjectAltName::OID,
    ];
    for found in body.extensions.iter().flatten() {
        let binds = found.critical || found.extn_id == NameConstraints::OID;
        if binds && !enforced.contains(&found.extn_id) {
            return Err(CertificateError::UnhandledCriticalExtension);
        }
    }
    Ok(())
}

/// Whether it may sign, with this many authorities below it. An old root does not say.
fn check_authority(body: &TbsCertificate, is_root: bool, below: u8) -> Checked {
    let uses = extension::<KeyUsage>(body)?;
    let is_old_root = is_root && (body.version == Version::V1 || uses.is_some());
    let is_authority = extension::<BasicConstraints>(body)?.map_or(is_old_root, |limits| {
        limits.ca && limits.path_len_constraint.is_none_or(|most| below <= most)
    });
    match is_authority && uses.is_none_or(|uses| uses.key_cert_sign()) {
        true => Ok(()),
        false => Err(CertificateError::UnknownIssuer),
    }
}

/// The common name counts only if there is no alternative name of the host's kind.
fn check_name(body: &TbsCertificate, expected: &ServerName) -> Checked {
    let host = expected.to_str();
    let host_is_address = matches!(expected, ServerName::IpAddress(_));
    let (mut presented, mut has_its_kind) = (Vec::new(), false);
    for name in extension::<SubjectAltName>(body)?.map_or(Vec::new(), |names| names.0) {
        match name {
            GeneralName::DnsName(name) => {
                has_its_kind |= !host_is_address;
                presented.push(name.to_string());
            }
            GeneralName::IpAddress(bytes) => {
                has_its_kind |= host_is_address;
                let v4 = <[u8; 4]>::try_from(bytes.as_bytes()).map(IpAddr::from);
                let v6 = <[u8; 16]>::try_from(bytes.as_bytes()).map(IpAddr::from);
                presented.extend(v4.or(v6).map(|address| address.to_string()));
            }
            _ => {}
        }
    }
    let mut parts = body.subject.0.iter().flat_map(|part| part.0.iter());
    if !has_its_kind && let Some(common) = parts.find(|part| part.oid == COMMON_NAME) {
        presented.push(String::from_utf8_lossy(common.value.value()).into());
    }
    let domain = host.split_once('.').filter(|_| !host_is_address);
    let fits = |name: &String| match (name.strip_prefix("*."), domain) {
        (Some(wanted), Some((_, domain))) => wanted.eq_ignore_ascii_case(domain),
        _ => name.eq_ignore_ascii_case(&host),
    };
    match presented.iter().any(fits) {
        true => Ok(()),
        false => Err(CertificateError::NotValidForNameContext {
            expected: expected.to_owned(),
            presented,
        }),
    }
}
