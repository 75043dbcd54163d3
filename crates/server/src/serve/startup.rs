//! The first packets of a connection, which have no tag: what the client asks for.

use graphite_types::{Error, Result, bail, error};
use pgwire::messages::startup::NegotiateProtocolVersion;

use super::registry::CancelKey;
use crate::wire::Fields;

// Requests that take the place of a protocol version, as its major and minor numbers.
const CANCEL_REQUEST: (u16, u16) = (1234, 5678);
const SSL_REQUEST: (u16, u16) = (1234, 5679);
const GSS_REQUEST: (u16, u16) = (1234, 5680);
const PROTOCOL_3_0: i32 = 3 << 16;

type Settings = Vec<(String, String)>;

pub enum Packet {
    Tls,
    Gss,
    /// `None` if the key is malformed.
    Cancel(Option<CancelKey>),
    Startup(Startup),
}

pub struct Startup {
    minor_version: u16,
    parameters: Settings,
}

impl Packet {
    pub fn decode(body: &[u8]) -> Result<Self> {
        let mut fields = Fields(body);
        let [a, b, c, d] = fields.array()?;
        Ok(match (u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d])) {
            SSL_REQUEST => Self::Tls,
            GSS_REQUEST => Self::Gss,
            CANCEL_REQUEST => {
                let key =
                    |key: &mut Fields| Ok(CancelKey { id: key.integer()?, secret: key.integer()? });
                Self::Cancel(Fields::whole(fields.0, key).ok())
            }
            (3, minor_version) => Self::Startup(Startup {
                minor_version,
                parameters: Fields::whole(fields.0, parameters)?,
            }),
            (major, minor) => bail!(
                FeatureNotSupported,
                "unsupported frontend protocol {major}.{minor}: server supports 3.0"
            ),
        })
    }
}

fn parameters(fields: &mut Fields) -> Result<Settings> {
    let mut parameters = Vec::new();
    loop {
        match fields.text()? {
            "" => return Ok(parameters),
            name => parameters.push((name.to_owned(), fields.text()?.to_owned())),
        }
    }
}

fn is_protocol_option(name: &str) -> bool {
    name.starts_with("_pq_.")
}

impl Startup {
    /// An empty value counts as none.
    pub fn get(&self, name: &str) -> Option<&str> {
        let (_, value) = self.parameters.iter().rfind(|(given, _)| given == name)?;
        (!value.is_empty()).then_some(value.as_str())
    }

    /// Tells a client that asked for more than protocol 3.0 to do without.
    pub fn negotiation(&self) -> Option<NegotiateProtocolVersion> {
        let names = self.parameters.iter().map(|(name, _)| name);
        let options: Vec<String> = names.filter(|name| is_protocol_option(name)).cloned().collect();
        (self.minor_version > 0 || !options.is_empty())
            .then(|| NegotiateProtocolVersion::new(PROTOCOL_3_0, options))
    }

    /// Those in `options` come first, so that a parameter of the same name overrides them.
    pub fn settings(&self) -> Result<Settings> {
        let mut settings = parse_options(self.get("options").unwrap_or_default())?;
        for (name, value) in &self.parameters {
            match name.as_str() {
                "replication" if !matches!(value.as_str(), "false" | "off" | "no" | "0") => {
                    return Err(Error::unsupported("replication"));
                }
                "user" | "database" | "options" | "replication" => {}
                _ if is_protocol_option(name) => {}
                _ => settings.push((name.clone(), value.clone())),
            }
        }
        Ok(settings)
    }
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
