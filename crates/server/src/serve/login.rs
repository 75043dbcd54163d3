//! The startup exchange: all that a client can do before it has a session.
//!
//! Nothing is read ahead. So bytes sent before the TLS handshake cannot pass for bytes sent after
//! it, and what follows the login is left for the session's thread.

use std::net::SocketAddr;
use std::ops::RangeInclusive;
use std::sync::Arc;

use graphite_sql::{DEFAULT_NAME, Login};
use graphite_types::{Error, Result, SqlState, bail, error};
use pgwire::messages::Message;
use pgwire::messages::startup::Authentication;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tracing::{debug, warn};

use super::scram::{self, Verifier};
use super::startup::{Packet, Startup};
use super::{Server, connection};
use crate::wire::{Fields, Outbox, Socket, Transport, connection_lost};

/// With the four bytes of the length itself.
const PACKET_BYTES: RangeInclusive<usize> = 4..=10_000;

trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}
impl<T: AsyncRead + AsyncWrite + Unpin + Send> Stream for T {}

enum Outcome {
    Admitted(Login),
    StartTls,
    /// The connection has had its last answer.
    Over,
}

/// Takes a new connection as far as its session's thread, or closes it.
pub async fn greet(stream: TcpStream, client: SocketAddr, server: Arc<Server>) {
    let limit = server.engine.limits().authentication_timeout;
    match tokio::time::timeout(limit, log_in(stream, client, &server)).await {
        Ok(Ok(Some((transport, login)))) => connection::spawn(transport, login, server),
        Ok(Ok(None)) => {}
        Ok(Err(cause)) => warn!("refused a login from {client}: {cause}"),
        Err(_) => warn!("refused a login from {client}: it did not finish within {limit:?}"),
    }
}

/// The message is escaped, since it may quote the client.
pub fn log_refusal(client: SocketAddr, error: &Error) {
    warn!("refused a login from {client}: {} {:?}", error.state.code(), error.message);
}

async fn log_in(
    mut stream: TcpStream,
    client: SocketAddr,
    server: &Server,
) -> std::io::Result<Option<(Transport, Login)>> {
    stream.set_nodelay(true)?;
    let mut outcome =
        Exchange { stream: &mut stream, client, server, encrypted: false }.run().await;
    let mut session = None;
    if let (Outcome::StartTls, Some(tls)) = (&outcome, &server.tls) {
        let failed = |cause| std::io::Error::other(format!("the TLS handshake failed: {cause}"));
        let mut encrypted = tls.acceptor.accept(stream).await.map_err(failed)?;
        outcome = Exchange { stream: &mut encrypted, client, server, encrypted: true }.run().await;
        let (inner, state) = encrypted.into_inner();
        (stream, session) = (inner, Some(Box::new(state)));
    }
    let Outcome::Admitted(login) = outcome else { return Ok(None) };
    Ok(Some((Transport::new(Socket::new(stream.into_std()?)?, session), login)))
}

struct Exchange<'a> {
    stream: &'a mut dyn Stream,
    client: SocketAddr,
    server: &'a Server,
    encrypted: bool,
}

impl Exchange<'_> {
    async fn run(mut self) -> Outcome {
        match self.answer_packets().await {
            Ok(Outcome::Over) => {}
            Ok(outcome) => return outcome,
            // psql leaves when asked for a password that it has yet to prompt for.
            Err(error) if error.state == SqlState::ConnectionFailure => {
                debug!("{} left without logging in", self.client);
            }
            Err(error) => {
                log_refusal(self.client, &error);
                let mut outbox = Outbox::default();
                if outbox.fatal(&error).is_ok() {
                    let _ = self.write(outbox.unsent()).await;
                }
            }
        }
        let _ = self.stream.shutdown().await;
        Outcome::Over
    }

    async fn answer_packets(&mut self) -> Result<Outcome> {
        let (mut asked_tls, mut asked_gss) = (self.encrypted, self.encrypted);
        loop {
            let packet = Packet::decode(&self.read_body().await?)?;
            match packet {
                Packet::Tls if !asked_tls && self.server.tls.is_some() => {
                    return self.write(b"S").await.map(|()| Outcome::StartTls);
                }
                Packet::Tls if !asked_tls => asked_tls = true,
                Packet::Gss if !asked_gss => asked_gss = true,
                Packet::Tls | Packet::Gss => {
                    bail!(ProtocolViolation, "encryption was already negotiated")
                }
                // It gets no answer, so it tells nothing about which keys exist. It is taken
                // without TLS even where logins are not, because libpq 16 and older send it so.
                Packet::Cancel(key) => {
                    key.into_iter().for_each(|key| self.server.registry.cancel(key));
                    return Ok(Outcome::Over);
                }
                Packet::Startup(startup) => {
                    return self.admit(&startup).await.map(Outcome::Admitted);
                }
            }
            self.write(b"N").await?;
        }
    }

    async fn admit(&mut self, startup: &Startup) -> Result<Login> {
        let server = self.server;
        if let Some(negotiation) = startup.negotiation() {
            self.send(negotiation).await?;
        }
        if !self.encrypted && server.tls.as_ref().is_some_and(|tls| tls.required) {
            return Err(error!(InvalidAuthorizationSpecification, "this server requires TLS")
                .with_hint("Connect with sslmode=require, or stricter."));
        }
        let Some(user) = startup.get("user") else {
            bail!(InvalidAuthorizationSpecification, "no user name specified in startup packet");
        };
        if let Some(verifier) = &server.password {
            self.authenticate(verifier, user).await?;
        }
        if user != DEFAULT_NAME {
            return Err(error!(
                InvalidAuthorizationSpecification,
                "role \"{user}\" does not exist"
            )
            .with_hint(format!(
                "The one user is named \"{DEFAULT_NAME}\". With psql, add: -U {DEFAULT_NAME}"
            )));
        }
        let database = startup.get("database").unwrap_or(user).to_owned();
        Ok(Login { database, settings: startup.settings()?, client: Some(self.client) })
    }

    async fn authenticate(&mut self, verifier: &Verifier, user: &str) -> Result<()> {
        let tls = self.server.tls.as_ref().filter(|_| self.encrypted);
        let binding = tls.and_then(|tls| tls.binding.as_deref());
        let first = self.ask(Authentication::SASL(scram::mechanisms(binding))).await?;
        let (mechanism, message) =
            Fields::whole(&first, |fields| Ok((fields.text()?, fields.value()?)))
                .map_err(|_| error!(ProtocolViolation, "malformed SASL response"))?;
        let challenge = match message {
            Some(message) => verifier.challenge(mechanism, message, binding)?,
            // SASL lets a client wait for an empty challenge before it speaks.
            None => {
                let message = self.ask(Authentication::SASLContinue(Default::default())).await?;
                verifier.challenge(mechanism, &message, binding)?
            }
        };
        let last =
            self.ask(Authentication::SASLContinue(challenge.server_first.clone().into())).await?;
        let Some(signature) = challenge.verify(&last)? else {
            bail!(InvalidPassword, "password authentication failed for user \"{user}\"");
        };
        self.send(Authentication::SASLFinal(signature.into())).await
    }

    async fn ask(&mut self, request: Authentication) -> Result<Vec<u8>> {
        self.send(request).await?;
        match self.stream.read_u8().await.map_err(connection_lost)? {
            b'p' => self.read_body().await,
            b'X' => Err(connection_lost(std::io::ErrorKind::UnexpectedEof.into())),
            tag => bail!(ProtocolViolation, "expected SASL response, got message type {tag}"),
        }
    }

    async fn read_body(&mut self) -> Result<Vec<u8>> {
        let length = self.stream.read_u32().await.map_err(connection_lost)? as usize;
        if !PACKET_BYTES.contains(&length) {
            return Err(error!(ProtocolViolation, "invalid length of startup packet").with_hint(
                "This port speaks the PostgreSQL protocol. Connect with psql or a driver.",
            ));
        }
        let mut body = vec![0; length - PACKET_BYTES.start()];
        self.stream.read_exact(&mut body).await.map_err(connection_lost)?;
        Ok(body)
    }

    async fn send(&mut self, message: impl Message) -> Result<()> {
        let mut outbox = Outbox::default();
        outbox.put(&message)?;
        self.write(outbox.unsent()).await
    }

    async fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.stream.write_all(bytes).await.map_err(connection_lost)?;
        self.stream.flush().await.map_err(connection_lost)
    }
}
