//! Which servers to trust. As in libpq, a certificate is checked only if the parameters ask for that.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{self, CryptoProvider, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme,
};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::certificate::Certificate;
use super::parameters::{Parameters, in_home};

/// When the certificate must be for the host.
#[derive(Clone, Copy, Debug, PartialEq)]
enum NameCheck {
    Always,
    UnlessOwnRoot,
    Never,
}

#[derive(Debug)]
struct Authority {
    chains: Arc<WebPkiServerVerifier>,
    roots: Vec<CertificateDer<'static>>,
    names: NameCheck,
}

fn read_all<T: PemObject>(path: &PathBuf) -> Result<Vec<T>> {
    let items = T::pem_file_iter(path).and_then(Iterator::collect);
    items.with_context(|| format!("could not read {}", path.display()))
}

/// The file that a parameter names, or else libpq's own if that exists.
fn take_file(parameters: &mut Parameters, key: &str, usual: &str) -> Option<PathBuf> {
    let usual =
        in_home(".postgresql").map(|folder| folder.join(usual)).filter(|path| path.exists());
    parameters.take(key).map(PathBuf::from).or(usual)
}

/// Leaves an `sslmode` that the driver knows. A URL that `names_roots` asks for them to be used.
fn take_authority(
    parameters: &mut Parameters,
    names_roots: bool,
    provider: &Arc<CryptoProvider>,
) -> Result<Option<Authority>> {
    let wants_system = parameters.get("sslrootcert") == Some("system");
    let file = take_file(parameters, "sslrootcert", "root.crt").filter(|_| !wants_system);
    let revoked = take_file(parameters, "sslcrl", "root.crl");
    let (mode, names) = match parameters.get("sslmode").unwrap_or("prefer") {
        "verify-full" => ("require", Some(NameCheck::Always)),
        "disable" if !names_roots => ("disable", None),
        // Anyone can have a certificate for some name signed by one of the system's roots.
        "verify-ca" if file.is_none() => ("require", Some(NameCheck::Always)),
        _ if wants_system => ("require", Some(NameCheck::Always)),
        "verify-ca" => ("require", Some(NameCheck::Never)),
        "disable" | "allow" | "prefer" | "require" if names_roots => {
            ("require", Some(NameCheck::UnlessOwnRoot))
        }
        "require" => ("require", file.as_ref().map(|_| NameCheck::Never)),
        "allow" | "prefer" => ("prefer", None),
        other => bail!("sslmode cannot be {other:?}"),
    };
    parameters.set("sslmode", mode);
    let Some(names) = names else { return Ok(None) };
    let roots = file
        .as_ref()
        .map_or_else(|| Ok(rustls_native_certs::load_native_certs().certs), read_all)?;
    let mut store = RootCertStore::empty();
    store.add_parsable_certificates(roots.iter().cloned());
    let chains = WebPkiServerVerifier::builder_with_provider(store.into(), provider.clone())
        .with_crls(revoked.as_ref().map_or(Ok(Vec::new()), read_all)?)
        .build()
        .context("there is no certificate to trust; set sslrootcert")?;
    Ok(Some(Authority { chains, roots, names }))
}

/// Takes out the parameters that the driver does not know.
pub(super) fn connector(
    parameters: &mut Parameters,
    names_roots: bool,
) -> Result<MakeRustlsConnect> {
    #[allow(deprecated, reason = "only for its lack of post-quantum key exchange")]
    let provider = Arc::new(crypto::ring::default_provider());
    let verifier = Verifier {
        authority: take_authority(parameters, names_roots, &provider)?,
        algorithms: provider.signature_verification_algorithms,
    };
    let versions = match parameters.take("ssl_min_protocol_version") {
        Some(least) if least.eq_ignore_ascii_case("TLSv1.3") => &[&rustls::version::TLS13],
        _ => rustls::DEFAULT_VERSIONS,
    };
    let builder = ClientConfig::builder_with_provider(provider)
        .with_protocol_versions(versions)?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier));
    let config =
        match (parameters.take("sslcert"), take_file(parameters, "sslkey", "postgresql.key")) {
            (Some(chain), Some(key)) => {
                let key = PrivateKeyDer::from_pem_file(&key)
                    .with_context(|| format!("could not read {}", key.display()))?;
                builder.with_client_auth_cert(read_all(&chain.into())?, key)?
            }
            _ => builder.with_no_client_auth(),
        };
    Ok(MakeRustlsConnect::new(config))
}

#[derive(Debug)]
struct Verifier {
    authority: Option<Authority>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer,
        chain: &[CertificateDer],
        name: &ServerName,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        use CertificateError::{NotValidForName, NotValidForNameContext};
        let Some(Authority { chains, roots, names }) = &self.authority else {
            return Ok(ServerCertVerified::assertion());
        };
        // A self-signed certificate is its own root, which the library refuses.
        let (certificate, is_own_root) = (Certificate::read(own)?, roots.contains(own));
        if is_own_root {
            certificate.check_time(now)?;
        } else {
            // The library checks the name last, and by other rules than libpq's.
            match chains.verify_server_cert(own, chain, name, ocsp, now) {
                Ok(_)
                | Err(rustls::Error::InvalidCertificate(
                    NotValidForName | NotValidForNameContext { .. },
                )) => {}
                Err(error) => return Err(error),
            }
        }
        if *names == NameCheck::Always || *names == NameCheck::UnlessOwnRoot && !is_own_root {
            certificate.check_name(name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
