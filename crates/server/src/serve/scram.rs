//! The server's side of SCRAM-SHA-256 (RFC 5802, RFC 7677), with channel binding.
//!
//! ```text
//! client: n,,n=,r=NONCE              server: r=NONCE+OURS,s=SALT,i=4096
//! client: c=BINDING,r=...,p=PROOF    server: v=SIGNATURE
//! ```
//!
//! No error quotes the client, which may have sent its password by mistake.

use base64::prelude::{BASE64_STANDARD as BASE64, Engine};
use graphite_types::{Error, Result, bail, error};
use hmac::{Hmac, KeyInit, Mac};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::password_forms::forms;

const MECHANISM: &str = "SCRAM-SHA-256";
const BOUND_MECHANISM: &str = "SCRAM-SHA-256-PLUS";
const ITERATIONS: u32 = 4096;

type Key = [u8; 32];

/// What the server keeps of the password.
pub struct Verifier {
    salt: Vec<u8>,
    /// For each form that a client may give the password.
    keys: Vec<Keys>,
}

struct Keys {
    stored: Key,
    server: Key,
}

impl Keys {
    fn new(password: &[u8], salt: &[u8]) -> Self {
        let mut round = sign(password, &[salt, &1u32.to_be_bytes()[..]].concat());
        let mut salted = round;
        for _ in 1..ITERATIONS {
            round = sign(password, &round);
            salted = xor(salted, round);
        }
        Self {
            stored: Sha256::digest(sign(&salted, b"Client Key")).into(),
            server: sign(&salted, b"Server Key"),
        }
    }
}

/// An exchange that awaits the client's proof.
pub struct Challenge<'a> {
    verifier: &'a Verifier,
    /// What the client's last message must say before its proof.
    expected: String,
    client_first: String,
    pub server_first: String,
}

fn sign(key: &[u8], message: &[u8]) -> Key {
    let mut mac = Hmac::<Sha256>::new_from_slice(key).expect("HMAC takes a key of any length");
    mac.update(message);
    mac.finalize().into_bytes().into()
}

fn xor(left: Key, right: Key) -> Key {
    std::array::from_fn(|index| left[index] ^ right[index])
}

fn malformed(detail: &'static str) -> Error {
    error!(ProtocolViolation, "malformed SCRAM message").with_detail(detail)
}

fn text(message: &[u8]) -> Result<&str> {
    str::from_utf8(message).map_err(|_| malformed("It is not UTF-8."))
}

/// `binding` is the certificate's hash, if the connection has one.
pub fn mechanisms(binding: Option<&[u8]>) -> Vec<String> {
    binding.map(|_| BOUND_MECHANISM).into_iter().chain([MECHANISM]).map(str::to_owned).collect()
}

impl Verifier {
    pub fn new(password: &[u8]) -> Self {
        Self::salted(password, rand::random::<[u8; 16]>().to_vec())
    }

    fn salted(password: &[u8], salt: Vec<u8>) -> Self {
        Self { keys: forms(password).iter().map(|form| Keys::new(form, &salt)).collect(), salt }
    }

    pub fn challenge(
        &self,
        mechanism: &str,
        message: &[u8],
        binding: Option<&[u8]>,
    ) -> Result<Challenge<'_>> {
        self.challenge_with(mechanism, message, binding, &BASE64.encode(rand::random::<[u8; 18]>()))
    }

    fn challenge_with(
        &self,
        mechanism: &str,
        message: &[u8],
        binding: Option<&[u8]>,
        our_nonce: &str,
    ) -> Result<Challenge<'_>> {
        let mut parts = text(message)?.splitn(3, ',');
        let (Some(flag), Some(identity), Some(client_first)) =
            (parts.next(), parts.next(), parts.next())
        else {
            return Err(malformed("Its header is incomplete."));
        };
        let bound = match (mechanism, flag, binding) {
            (BOUND_MECHANISM, "p=tls-server-end-point", Some(hash)) => hash,
            (MECHANISM, "n", _) | (MECHANISM, "y", None) => &[],
            // The client would have bound the channel, so someone removed the offer on its way.
            (MECHANISM, "y", Some(_)) => {
                bail!(InvalidAuthorizationSpecification, "SCRAM channel binding negotiation error")
            }
            (MECHANISM, ..) | (BOUND_MECHANISM, _, Some(_)) => {
                return Err(malformed("Its channel binding does not suit the mechanism."));
            }
            _ => {
                bail!(ProtocolViolation, "client selected an invalid SASL authentication mechanism")
            }
        };
        if !identity.is_empty() {
            return Err(Error::unsupported("a SCRAM authorization identity"));
        }
        // The user is the startup packet's, so the name here is not read.
        let mut attributes = client_first.split(',');
        let nonce = attributes
            .next()
            .filter(|name| name.starts_with("n="))
            .and_then(|_| attributes.next()?.strip_prefix("r="));
        let nonce = nonce
            .filter(|nonce| !nonce.is_empty() && nonce.bytes().all(|byte| byte.is_ascii_graphic()));
        let nonce = nonce.ok_or_else(|| malformed("A name and a printable nonce are expected."))?;
        let channel = BASE64.encode([flag.as_bytes(), &b",,"[..], bound].concat());
        Ok(Challenge {
            verifier: self,
            expected: format!("c={channel},r={nonce}{our_nonce}"),
            client_first: client_first.to_owned(),
            server_first: format!(
                "r={nonce}{our_nonce},s={},i={ITERATIONS}",
                BASE64.encode(&self.salt)
            ),
        })
    }
}

impl Challenge<'_> {
    /// The server's last message, or `None` if the password is wrong.
    pub fn verify(self, message: &[u8]) -> Result<Option<String>> {
        let (client_final, proof) =
            text(message)?.rsplit_once(",p=").ok_or_else(|| malformed("It has no proof."))?;
        let proof = BASE64.decode(proof).ok().and_then(|proof| Key::try_from(proof).ok());
        let proof = proof.ok_or_else(|| malformed("Its proof is not 32 bytes in base64."))?;
        let extensions = client_final.strip_prefix(self.expected.as_str());
        if !extensions.is_some_and(|rest| rest.is_empty() || rest.starts_with(',')) {
            bail!(InvalidAuthorizationSpecification, "SCRAM nonce or channel binding check failed");
        }
        let transcript = format!("{},{},{client_final}", self.client_first, self.server_first);
        let is_proved = |keys: &&Keys| {
            let client_key = xor(proof, sign(&keys.stored, transcript.as_bytes()));
            bool::from(Sha256::digest(client_key)[..].ct_eq(&keys.stored[..]))
        };
        let proved = self.verifier.keys.iter().find(is_proved);
        Ok(proved
            .map(|keys| format!("v={}", BASE64.encode(sign(&keys.server, transcript.as_bytes())))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_example_of_rfc_7677_logs_in_with_its_password_only() {
        let ours = "%hvYDpWUa2RaTCAfuxFIlj)hNlF$k0";
        let last = format!(
            "c=biws,r=rOprNGfwEbeRWgbNEkqO{ours},p=dHzbZapWIk4jUhN+Ute9ytag9zjfMHgsqmmiz7AndVQ="
        );
        let answer = |password: &str, nonce: &str| {
            let verifier = Verifier::salted(
                password.as_bytes(),
                BASE64.decode("W22ZaJ0SNY7soEsUEjb6gQ==").unwrap(),
            );
            let challenge = verifier.challenge_with(
                MECHANISM,
                b"n,,n=user,r=rOprNGfwEbeRWgbNEkqO",
                None,
                nonce,
            );
            challenge.unwrap().verify(last.as_bytes())
        };
        let signature = "v=6rriTRBi23WpRR/wtup+mMhUZUn/dB5nLTJRsjl95G4=";
        assert_eq!(answer("pencil", ours).unwrap().unwrap(), signature);
        assert_eq!(answer("pen\u{ad}cil", ours).unwrap().unwrap(), signature);
        assert_eq!(answer("pencils", ours).unwrap(), None);
        assert!(answer("pencil", "a later login").is_err());
    }

    #[test]
    fn the_binding_flag_must_suit_what_was_offered() {
        let (verifier, hash, plus) =
            (Verifier::new(b"x"), Some(&b"hash"[..]), "p=tls-server-end-point");
        for (mechanism, flag, binding, accepted) in [
            (MECHANISM, "n", hash, true),
            (MECHANISM, "y", None, true),
            (MECHANISM, "y", hash, false),
            (MECHANISM, plus, hash, false),
            (BOUND_MECHANISM, plus, hash, true),
            (BOUND_MECHANISM, plus, None, false),
            (BOUND_MECHANISM, "n", hash, false),
        ] {
            let challenge =
                verifier.challenge(mechanism, format!("{flag},,n=,r=a").as_bytes(), binding);
            assert_eq!(challenge.is_ok(), accepted, "{mechanism} {flag}");
        }
    }
}
