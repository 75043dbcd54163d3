//! The startup exchange: all that a client can do before it has a session.

use std::sync::Arc;
use std::time::Duration;

use bytes::BytesMut;
use graphite_sql::{DEFAULT_NAME, Engine};
use graphite_types::{Error, Result, SqlState, bail, error};
use pgwire::messages::cancel::CancelRequest;
use pgwire::messages::startup::{NegotiateProtocolVersion, Startup};
use pgwire::messages::{DecodeContext, Message};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tracing::{debug, info, warn};

use super::connection;
use super::registry::{CancelKey, Registry};
use crate::wire::{Outbox, Socket, connection_lost};

const TIME_LIMIT: Duration = Duration::from_secs(10);
const MAX_PACKET_BYTES: usize = 10_000;
/// A length and a request code.
const MIN_PACKET_BYTES: usize = 8;

// Requests that take the place of a protocol version, as its major and minor numbers.
const CANCEL_REQUEST: (u16, u16) = (1234, 5678);
const SSL_REQUEST: (u16, u16) = (1234, 5679);
const GSS_REQUEST: (u16, u16) = (1234, 5680);

type Settings = Vec<(String, String)>;

/// Takes a new connection as far as its session's thread, or closes it.
pub async fn greet(mut stream: TcpStream, engine: Arc<Engine>, registry: Arc<Registry>) {
    match tokio::time::timeout(TIME_LIMIT, log_in(&mut stream, &registry)).await {
        Ok(Some(settings)) => match stream.into_std().and_then(Socket::new) {
            Ok(socket) => connection::spawn(socket, settings, engine, registry),
            Err(error) => warn!("could not set up a connection: {error}"),
        },
        Ok(None) => {}
        Err(_) => debug!("a client did not log in within {TIME_LIMIT:?}"),
    }
}

/// Gives the session's settings, or `None` if the connection has had its last answer.
async fn log_in(stream: &mut TcpStream, registry: &Registry) -> Option<Settings> {
    match exchange(stream, registry).await {
        Ok(settings) => settings,
        Err(error) if error.state == SqlState::ConnectionFailure => None,
        Err(error) => {
            info!("refused a login: {:?}", error.message);
            let mut outbox = Outbox::default();
            outbox.fatal(&error).ok()?;
            let _ = stream.write_all(outbox.bytes()).await;
            None
        }
    }
}

async fn exchange(stream: &mut TcpStream, registry: &Registry) -> Result<Option<Settings>> {
    stream.set_nodelay(true).map_err(connection_lost)?;
    loop {
        let packet = read_packet(stream).await?;
        let number = |at: usize| u16::from_be_bytes([packet[at], packet[at + 1]]);
        match (number(4), number(6)) {
            SSL_REQUEST | GSS_REQUEST => stream.write_all(b"N").await.map_err(connection_lost)?,
            CANCEL_REQUEST => {
                // A cancel request gets no answer, so it tells nothing about which keys exist.
                if let Ok(request) = decode::<CancelRequest>(packet)
                    && let Some(secret) = request.secret_key.as_i32()
                {
                    registry.cancel(CancelKey { id: request.pid, secret });
                }
                return Ok(None);
            }
            (3, _) => {
                let startup = decode::<Startup>(packet)?;
                let negotiation = negotiate(&startup)?;
                stream.write_all(negotiation.bytes()).await.map_err(connection_lost)?;
                check_names(&startup)?;
                return settings(&startup).map(Some);
            }
            (major, minor) => bail!(
                FeatureNotSupported,
                "unsupported frontend protocol {major}.{minor}: server supports 3.0"
            ),
        }
    }
}

/// Reads no further than the packet, because what follows belongs to the session's thread.
async fn read_packet(stream: &mut TcpStream) -> Result<BytesMut> {
    let length = stream.read_u32().await.map_err(connection_lost)?;
    if !(MIN_PACKET_BYTES..=MAX_PACKET_BYTES).contains(&(length as usize)) {
        return Err(error!(ProtocolViolation, "invalid length of startup packet").with_hint(
            "This port speaks the PostgreSQL protocol. Connect with psql or a driver.",
        ));
    }
    let mut packet = BytesMut::zeroed(length as usize);
    packet[..4].copy_from_slice(&length.to_be_bytes());
    stream.read_exact(&mut packet[4..]).await.map_err(connection_lost)?;
    Ok(packet)
}

fn decode<M: Message>(mut packet: BytesMut) -> Result<M> {
    let message = M::decode(&mut packet, &DecodeContext::default()).ok().flatten();
    message.ok_or_else(|| error!(ProtocolViolation, "invalid startup packet layout"))
}

fn is_protocol_option(name: &str) -> bool {
    name.starts_with("_pq_.")
}

/// Tells a client that asked for more than protocol 3.0 to do without.
fn negotiate(startup: &Startup) -> Result<Outbox> {
    let options: Vec<String> =
        startup.parameters.keys().filter(|name| is_protocol_option(name)).cloned().collect();
    let mut outbox = Outbox::default();
    if startup.protocol_number_minor > 0 || !options.is_empty() {
        outbox.put(&NegotiateProtocolVersion::new(Startup::PROTOCOL_VERSION_3_0, options))?;
    }
    Ok(outbox)
}

fn check_names(startup: &Startup) -> Result<()> {
    let given = |name: &str| startup.parameters.get(name).filter(|value| !value.is_empty());
    let refusal = match (given("user"), given("database")) {
        (None, _) => {
            error!(InvalidAuthorizationSpecification, "no user name specified in startup packet")
        }
        (Some(user), _) if user != DEFAULT_NAME => {
            error!(InvalidAuthorizationSpecification, "role \"{user}\" does not exist")
        }
        (_, Some(database)) if database != DEFAULT_NAME => {
            error!(InvalidCatalogName, "database \"{database}\" does not exist")
        }
        _ => return Ok(()),
    };
    Err(refusal.with_hint(format!(
        "The one user and the one database are both named \"{DEFAULT_NAME}\". \
         With psql, add: -U {DEFAULT_NAME} -d {DEFAULT_NAME}"
    )))
}

/// Those in `options` come first, so that a parameter of the same name overrides them.
fn settings(startup: &Startup) -> Result<Settings> {
    let mut settings = parse_options(startup.parameters.get("options").map_or("", String::as_str))?;
    for (name, value) in &startup.parameters {
        if !matches!(name.as_str(), "user" | "database" | "options") && !is_protocol_option(name) {
            settings.push((name.clone(), value.clone()));
        }
    }
    Ok(settings)
}

/// Reads `-c name=value` and `--name=value`.
fn parse_options(options: &str) -> Result<Settings> {
    let mut words = split_words(options).into_iter();
    let mut settings = Vec::new();
    while let Some(word) = words.next() {
        let assignment = match word.strip_prefix("-c").or_else(|| word.strip_prefix("--")) {
            Some("") => words.next().unwrap_or_default(),
            Some(attached) => attached.to_owned(),
            None => return Err(invalid_option(&word)),
        };
        let (name, value) =
            assignment.split_once('=').ok_or_else(|| invalid_option(&assignment))?;
        settings.push((name.replace('-', "_"), value.to_owned()));
    }
    Ok(settings)
}

fn invalid_option(word: &str) -> Error {
    error!(SyntaxError, "invalid command-line argument for server process: {word}")
        .with_hint("Write each of the connection's options as -c name=value.")
}

/// Splits at white space, except after a backslash.
fn split_words(text: &str) -> Vec<String> {
    let (mut words, mut word) = (Vec::new(), String::new());
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        match character {
            '\\' => word.extend(characters.next()),
            _ if character.is_ascii_whitespace() => words.push(std::mem::take(&mut word)),
            _ => word.push(character),
        }
    }
    words.push(word);
    words.retain(|word| !word.is_empty());
    words
}

#[cfg(test)]
mod tests {
    use super::parse_options;

    #[test]
    fn options_are_split_into_settings() {
        let settings = parse_options(r" -c a=1  -cb=x\ y --lock-timeout=2s").unwrap();
        let expected = [("a", "1"), ("b", "x y"), ("lock_timeout", "2s")];
        assert_eq!(settings, expected.map(|(name, value)| (name.to_owned(), value.to_owned())));
    }

    #[test]
    fn an_option_that_sets_nothing_is_refused() {
        for options in ["-c", "-c a", "a=1"] {
            assert!(parse_options(options).is_err(), "{options}");
        }
    }
}
