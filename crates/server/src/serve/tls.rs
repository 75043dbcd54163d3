//! Reads the certificate and its key.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, anyhow, bail};
use rustls::ServerConfig;
use rustls::pki_types::pem::{self, PemObject};
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use sha2::{Digest, Sha224, Sha256, Sha384, Sha512};
use tokio_rustls::TlsAcceptor;

#[derive(clap::Args, Debug)]
pub struct TlsArguments {
    /// A PEM file of the server's certificate, then any intermediate ones; turns TLS on
    #[arg(long, env = "GRAPHITE_TLS_CERT", value_name = "FILE")]
    tls_cert: Option<PathBuf>,
    /// A PEM file of the certificate's private key, not encrypted
    #[arg(long, env = "GRAPHITE_TLS_KEY", value_name = "FILE")]
    tls_key: Option<PathBuf>,
    /// Refuse logins that do not use TLS
    #[arg(long, env = "GRAPHITE_REQUIRE_TLS", value_parser = clap::builder::BoolishValueParser::new())]
    require_tls: bool,
}

pub struct Tls {
    pub acceptor: TlsAcceptor,
    pub required: bool,
    /// The certificate's hash, to which SCRAM binds a login.
    pub binding: Option<Vec<u8>>,
}

impl Tls {
    pub fn load(arguments: &TlsArguments) -> anyhow::Result<Option<Self>> {
        let (chain_path, key_path) = match (&arguments.tls_cert, &arguments.tls_key) {
            (Some(chain), Some(key)) => (chain, key),
            (None, None) if arguments.require_tls => {
                bail!("--require-tls needs --tls-cert and --tls-key")
            }
            (None, None) => return Ok(None),
            _ => bail!("--tls-cert and --tls-key must be given together"),
        };
        let chain = read_pem(chain_path, "certificate", |text| {
            let chain = CertificateDer::pem_slice_iter(text).collect::<Result<Vec<_>, _>>()?;
            if chain.is_empty() { Err(pem::Error::NoItemsFound) } else { Ok(chain) }
        })?;
        let key = read_pem(key_path, "unencrypted private key", PrivateKeyDer::from_pem_slice)?;
        let binding = end_point_hash(&chain[0]);
        #[allow(deprecated, reason = "only for its lack of post-quantum key exchange")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let config = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_single_cert(chain, key)
            .with_context(|| {
                format!(
                    "{} must be an X.509 version 3 certificate, and {} its key",
                    chain_path.display(),
                    key_path.display()
                )
            })?;
        Ok(Some(Self {
            acceptor: Arc::new(config).into(),
            required: arguments.require_tls,
            binding,
        }))
    }
}

fn read_pem<T>(
    path: &Path,
    what: &str,
    parse: impl FnOnce(&[u8]) -> Result<T, pem::Error>,
) -> anyhow::Result<T> {
    let text = crate::text_file::read(path)
        .with_context(|| format!("could not read {}", path.display()))?;
    // The parser's own errors quote the file, which may be a key.
    parse(&text).map_err(|_| anyhow!("{} holds no {what} in PEM form", path.display()))
}

/// RFC 5929's `tls-server-end-point`: the certificate, hashed as its own signature is, but never
/// with less than SHA-256 for MD5 or SHA-1. `None` for a signature that names no one hash.
fn end_point_hash(certificate: &[u8]) -> Option<Vec<u8>> {
    let (fields, _) = der_element(certificate)?;
    let (_signed, rest) = der_element(fields)?;
    let (oid, _) = der_element(der_element(rest)?.0)?;
    let rsa = oid.strip_prefix(b"\x2a\x86\x48\x86\xf7\x0d\x01\x01");
    let ecdsa = oid.strip_prefix(b"\x2a\x86\x48\xce\x3d\x04");
    Some(match (rsa, ecdsa) {
        (Some([4 | 5 | 11]), _) | (_, Some([1] | [3, 2])) => Sha256::digest(certificate).to_vec(),
        (Some([12]), _) | (_, Some([3, 3])) => Sha384::digest(certificate).to_vec(),
        (Some([13]), _) | (_, Some([3, 4])) => Sha512::digest(certificate).to_vec(),
        (Some([14]), _) | (_, Some([3, 1])) => Sha224::digest(certificate).to_vec(),
        _ => return None,
    })
}

/// The contents of the first element, and what follows it.
fn der_element(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (&[_tag, length], rest) = bytes.split_first_chunk()?;
    let Some(width) = length.checked_sub(0x80) else { return rest.split_at_checked(length.into()) };
    let (digits, rest) = rest.split_at_checked(width.into())?;
    rest.split_at_checked(digits.iter().fold(0, |length, &digit| length << 8 | usize::from(digit)))
}
