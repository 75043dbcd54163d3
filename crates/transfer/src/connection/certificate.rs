//! What libpq asks of a server's certificate, besides who signed it.

use std::net::IpAddr;

use rustls::CertificateError;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use x509_cert::der::Decode;
use x509_cert::der::oid::db::rfc4519::COMMON_NAME;
use x509_cert::ext::pkix::SubjectAltName;
use x509_cert::ext::pkix::name::GeneralName;

pub(super) struct Certificate(x509_cert::TbsCertificate);

/// A star stands for the whole of the first label.
fn fits(pattern: &str, host: &str) -> bool {
    match (pattern.strip_prefix("*."), host.split_once('.')) {
        (Some(domain), Some((first, rest))) => {
            !first.is_empty() && domain.eq_ignore_ascii_case(rest)
        }
        _ => pattern.eq_ignore_ascii_case(host),
    }
}

impl Certificate {
    pub fn read(bytes: &CertificateDer) -> Result<Self, CertificateError> {
        let certificate = x509_cert::Certificate::from_der(bytes);
        certificate
            .map(|whole| Self(whole.tbs_certificate))
            .map_err(|_| CertificateError::BadEncoding)
    }

    pub fn check_time(&self, now: UnixTime) -> Result<(), CertificateError> {
        let validity = &self.0.validity;
        match now.as_secs() {
            now if now < validity.not_before.to_unix_duration().as_secs() => {
                Err(CertificateError::NotValidYet)
            }
            now if now > validity.not_after.to_unix_duration().as_secs() => {
                Err(CertificateError::Expired)
            }
            _ => Ok(()),
        }
    }

    /// The common name counts only if there is no alternative name of the host's kind.
    pub fn check_name(&self, host: &ServerName) -> Result<(), CertificateError> {
        let text = host.to_str();
        let address = text.parse().ok().map(|address| match address {
            IpAddr::V4(address) => address.octets().to_vec(),
            IpAddr::V6(address) => address.octets().to_vec(),
        });
        let alternatives =
            self.0.get::<SubjectAltName>().map_err(|_| CertificateError::BadEncoding)?;
        let (mut has_own_kind, mut is_named) = (false, false);
        for name in alternatives.iter().flat_map(|(_, names)| &names.0) {
            match name {
                GeneralName::DnsName(name) => {
                    has_own_kind |= address.is_none();
                    is_named |= fits(name.as_str(), &text);
                }
                GeneralName::IpAddress(bytes) => {
                    has_own_kind |= address.is_some();
                    is_named |= address.as_deref() == Some(bytes.as_bytes());
                }
                _ => {}
            }
        }
        let mut attributes = self.0.subject.0.iter().flat_map(|part| part.0.iter());
        let common =
            attributes.find(|attribute| attribute.oid == COMMON_NAME).filter(|_| !has_own_kind);
        is_named |=
            common.is_some_and(|name| fits(&String::from_utf8_lossy(name.value.value()), &text));
        if is_named { Ok(()) } else { Err(CertificateError::NotValidForName) }
    }
}
