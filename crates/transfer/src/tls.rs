//! Which servers to trust. As in libpq, a certificate is checked only if the URL asks for that.

use std::sync::Arc;

use anyhow::{Context, Result};
use percent_encoding::percent_decode_str;
use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme};
use tokio_postgres_rustls::MakeRustlsConnect;

pub(crate) enum Trust {
    Anyone,
    SystemRoots,
    File(String),
}

impl Trust {
    /// Takes out the parameters that the driver does not know.
    pub fn take_from(url: &str) -> (String, Self) {
        let Some((address, query)) = url.split_once('?') else {
            return (url.to_owned(), Self::Anyone);
        };
        let (mut kept, mut verifies, mut file) = (Vec::new(), false, None);
        for parameter in query.split('&') {
            match parameter.split_once('=') {
                Some(("sslmode", "verify-ca" | "verify-full") | ("sslrootcert", "system")) => {
                    verifies = true
                }
                Some(("sslrootcert", path)) => {
                    file =
                        Some(Self::File(percent_decode_str(path).decode_utf8_lossy().into_owned()))
                }
                _ => kept.push(parameter),
            }
        }
        let trust = file.or(verifies.then_some(Self::SystemRoots));
        kept.extend(trust.as_ref().map(|_| "sslmode=require"));
        (format!("{address}?{}", kept.join("&")), trust.unwrap_or(Self::Anyone))
    }

    pub fn connector(&self) -> Result<MakeRustlsConnect> {
        #[allow(deprecated, reason = "only for its lack of post-quantum key exchange")]
        let provider = Arc::new(crypto::ring::default_provider());
        let roots = match self {
            Self::Anyone => None,
            Self::SystemRoots => Some(rustls_native_certs::load_native_certs().certs),
            Self::File(path) => {
                let roots = CertificateDer::pem_file_iter(path).and_then(Iterator::collect);
                Some(roots.with_context(|| format!("could not read the certificates in {path}"))?)
            }
        };
        let authority = |roots: Vec<CertificateDer<'static>>| {
            let mut store = RootCertStore::empty();
            store.add_parsable_certificates(roots.iter().cloned());
            let verifier =
                WebPkiServerVerifier::builder_with_provider(store.into(), provider.clone());
            verifier.build().map(|verifier| (verifier, roots))
        };
        let verifier = Verifier {
            authority: roots
                .map(authority)
                .transpose()
                .context("there is no certificate to trust; set sslrootcert")?,
            algorithms: provider.signature_verification_algorithms,
        };
        let config = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier))
            .with_no_client_auth();
        Ok(MakeRustlsConnect::new(config))
    }
}

#[derive(Debug)]
struct Verifier {
    authority: Option<(Arc<WebPkiServerVerifier>, Vec<CertificateDer<'static>>)>,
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
        match &self.authority {
            // A self-signed certificate is its own root, which the usual check refuses.
            Some((verifier, roots)) if !roots.contains(own) => {
                verifier.verify_server_cert(own, chain, name, ocsp, now)
            }
            _ => Ok(ServerCertVerified::assertion()),
        }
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
