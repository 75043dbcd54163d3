//! A session's settings: one table of their names, defaults and valid values.

use std::collections::BTreeMap;
use std::time::Duration;

use graphite_optimizer::Policy;
use graphite_storage::Isolation;
use graphite_types::{Environment, Error, Result, TimeZone, Type, Value, bail, error, parse_text};

/// The PostgreSQL release whose behaviour Graphite follows.
const SERVER_VERSION: &str = "15.0";

pub(crate) fn version() -> String {
    format!("PostgreSQL {SERVER_VERSION} (Graphite {})", env!("CARGO_PKG_VERSION"))
}

const LEVELS: [(&str, Isolation); 4] = [
    ("read committed", Isolation::ReadCommitted),
    ("read uncommitted", Isolation::ReadCommitted),
    ("repeatable read", Isolation::RepeatableRead),
    ("serializable", Isolation::Serializable),
];

pub(super) fn level_name(isolation: Isolation) -> &'static str {
    LEVELS.iter().find(|(_, level)| *level == isolation).expect("every level is listed").0
}

pub(super) fn level_of(name: &str) -> Option<Isolation> {
    LEVELS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, level)| *level)
}

pub(super) fn boolean(text: &str) -> Option<bool> {
    parse_text(text, Type::Bool, &Environment::default())
        .ok()
        .map(|value| value == Value::Bool(true))
}

pub(super) fn on_off(on: bool) -> &'static str {
    if on { "on" } else { "off" }
}

enum Valid {
    Fixed,
    Boolean,
    OneOf(&'static [&'static str]),
    /// Other values are PostgreSQL's too, and would change results. Case and punctuation are ignored.
    OnlyLike(&'static [&'static str]),
    Milliseconds,
    /// Checked where it is applied, or a hint that changes no result.
    Any,
}

/// Each with its default, and whether clients are told of changes.
const SETTINGS: &[(&str, &str, bool, Valid)] = &[
    ("application_name", "", true, Valid::Any),
    ("bytea_output", "hex", false, Valid::OnlyLike(&["hex"])),
    ("check_function_bodies", "on", false, Valid::Boolean),
    ("client_encoding", "UTF8", true, Valid::OnlyLike(&["utf8", "unicode", "sqlascii"])),
    (
        "client_min_messages",
        "notice",
        false,
        Valid::OneOf(&[
            "debug5", "debug4", "debug3", "debug2", "debug1", "log", "notice", "warning", "error",
        ]),
    ),
    ("DateStyle", "ISO, MDY", true, Valid::OnlyLike(&["iso", "isomdy", "mdy", "isous"])),
    ("default_table_access_method", "heap", false, Valid::Any),
    ("default_tablespace", "", false, Valid::Any),
    (
        "default_transaction_isolation",
        "read committed",
        false,
        Valid::OneOf(&["read uncommitted", "read committed", "repeatable read", "serializable"]),
    ),
    ("default_transaction_read_only", "off", true, Valid::Boolean),
    ("default_with_oids", "off", false, Valid::OnlyLike(&["off", "false"])),
    ("extra_float_digits", "1", false, Valid::Any),
    ("graphite.direct_path", "on", false, Valid::Boolean),
    ("graphite.operator", "auto", false, Valid::OneOf(&["auto", "ls", "fi"])),
    ("idle_in_transaction_session_timeout", "0", false, Valid::OnlyLike(&["0"])),
    ("integer_datetimes", "on", true, Valid::Fixed),
    ("IntervalStyle", "postgres", true, Valid::OnlyLike(&["postgres"])),
    ("is_superuser", "on", true, Valid::Fixed),
    ("jit", "off", false, Valid::Boolean),
    ("lock_timeout", "0", false, Valid::Milliseconds),
    ("maintenance_work_mem", "64MB", false, Valid::Any),
    ("max_identifier_length", "63", false, Valid::Fixed),
    ("row_security", "on", false, Valid::Boolean),
    (
        "search_path",
        "\"$user\", public",
        false,
        Valid::OnlyLike(&["", "public", "userpublic", "publicpgcatalog", "pgcatalogpublic"]),
    ),
    ("server_encoding", "UTF8", true, Valid::Fixed),
    ("server_version", SERVER_VERSION, true, Valid::Fixed),
    ("server_version_num", "150000", false, Valid::Fixed),
    ("session_authorization", crate::DEFAULT_NAME, true, Valid::Fixed),
    ("standard_conforming_strings", "on", true, Valid::OnlyLike(&["on", "true"])),
    ("statement_timeout", "0", false, Valid::Milliseconds),
    (
        "synchronous_commit",
        "on",
        false,
        Valid::OneOf(&["on", "off", "local", "remote_write", "remote_apply"]),
    ),
    ("TimeZone", "UTC", true, Valid::Any),
    ("work_mem", "4MB", false, Valid::Any),
    ("xmloption", "content", false, Valid::Any),
];

const UNITS: [(&str, f64); 6] = [
    ("d", 86_400_000.0),
    ("h", 3_600_000.0),
    ("min", 60_000.0),
    ("s", 1000.0),
    ("ms", 1.0),
    ("us", 0.001),
];

fn milliseconds(text: &str) -> Option<u64> {
    let (number, unit) =
        text.split_at(text.find(|letter: char| letter.is_ascii_alphabetic()).unwrap_or(text.len()));
    let scale =
        if unit.is_empty() { 1.0 } else { UNITS.iter().find(|(name, _)| *name == unit.trim())?.1 };
    Some(number.trim().parse::<f64>().ok()? * scale)
        .filter(|amount| (0.0..=f64::from(i32::MAX)).contains(amount))
        .map(|amount| amount.round() as u64)
}

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    /// Those that were set, by name as [`SETTINGS`] spells it.
    values: BTreeMap<String, String>,
    pub time_zone: TimeZone,
    pub extra_float_digits: i32,
    pub operator: Policy,
    pub direct_path: bool,
    pub synchronous_commit: bool,
    pub isolation: Isolation,
    pub read_only: bool,
    pub statement_timeout: Option<Duration>,
    pub lock_timeout: Option<Duration>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            values: BTreeMap::new(),
            time_zone: TimeZone::utc(),
            extra_float_digits: 1,
            operator: Policy::Auto,
            direct_path: true,
            synchronous_commit: true,
            isolation: Isolation::ReadCommitted,
            read_only: false,
            statement_timeout: None,
            lock_timeout: None,
        }
    }
}

fn unknown(name: &str) -> Error {
    error!(UndefinedObject, "unrecognized configuration parameter \"{name}\"")
}

impl Settings {
    /// A setting's proper name and its value.
    pub fn get(&self, name: &str) -> Result<(String, &str)> {
        let known = SETTINGS.iter().find(|setting| setting.0.eq_ignore_ascii_case(name));
        let name = known.map_or_else(|| name.to_ascii_lowercase(), |setting| setting.0.to_owned());
        let value = self
            .values
            .get(&name)
            .map(String::as_str)
            .or(known.map(|setting| setting.1))
            .ok_or_else(|| unknown(&name))?;
        Ok((name, value))
    }

    /// As [`Self::get`], with the two that belong to the transaction.
    pub fn show(
        &self,
        name: &str,
        isolation: Isolation,
        read_only: bool,
    ) -> Result<(String, &str)> {
        match name {
            "transaction_isolation" => Ok((name.to_owned(), level_name(isolation))),
            "transaction_read_only" => Ok((name.to_owned(), on_off(read_only))),
            "all" => Err(Error::unsupported("SHOW ALL")),
            _ => self.get(name),
        }
    }

    pub fn reported(&self) -> impl Iterator<Item = (&'static str, &str)> {
        SETTINGS.iter().filter(|setting| setting.2).map(|setting| {
            (setting.0, self.values.get(setting.0).map_or(setting.1, String::as_str))
        })
    }

    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let Some((name, default, _, valid)) =
            SETTINGS.iter().find(|setting| setting.0.eq_ignore_ascii_case(name))
        else {
            // Applications keep their own values under a prefix.
            if !name.contains('.') || name.to_ascii_lowercase().starts_with("graphite.") {
                return Err(unknown(name));
            }
            self.values.insert(name.to_ascii_lowercase(), value.to_owned());
            return Ok(());
        };
        let invalid =
            || error!(InvalidParameterValue, "invalid value for parameter \"{name}\": \"{value}\"");
        let mut shown = match valid {
            Valid::Fixed => bail!(CantChangeRuntimeParam, "parameter \"{name}\" cannot be changed"),
            Valid::Boolean => on_off(boolean(value).ok_or_else(invalid)?).to_owned(),
            Valid::OneOf(choices) => {
                let found = choices.iter().find(|choice| {
                    choice.eq_ignore_ascii_case(value)
                        || boolean(value).is_some_and(|on| on_off(on) == **choice)
                });
                (*found.ok_or_else(|| {
                    invalid().with_hint(format!("Available values: {}.", choices.join(", ")))
                })?)
                .to_owned()
            }
            Valid::OnlyLike(forms) => match value
                .chars()
                .filter(char::is_ascii_alphanumeric)
                .collect::<String>()
                .to_ascii_lowercase()
                .as_str()
            {
                form if !forms.contains(&form) => {
                    return Err(Error::unsupported(format!("setting {name} to \"{value}\"")));
                }
                "sqlascii" => "SQL_ASCII".to_owned(),
                _ if *name == "search_path" => value.to_owned(),
                _ => (*default).to_owned(),
            },
            Valid::Milliseconds => match milliseconds(value).ok_or_else(invalid)? {
                0 => "0".to_owned(),
                amount => UNITS
                    .iter()
                    .find(|(_, scale)| amount % *scale as u64 == 0)
                    .map(|(unit, scale)| format!("{}{unit}", amount / *scale as u64))
                    .ok_or_else(invalid)?,
            },
            Valid::Any => value.to_owned(),
        };
        let timeout =
            || milliseconds(&shown).filter(|amount| *amount > 0).map(Duration::from_millis);
        match *name {
            "TimeZone" => {
                self.time_zone = TimeZone::parse(value)?;
                shown = self.time_zone.name().to_owned();
            }
            "extra_float_digits" => {
                self.extra_float_digits = value
                    .parse()
                    .ok()
                    .filter(|digits| (-15..=3).contains(digits))
                    .ok_or_else(invalid)?
            }
            "graphite.operator" => {
                self.operator = [("ls", Policy::Ls), ("fi", Policy::Fi)]
                    .iter()
                    .find(|(name, _)| *name == shown)
                    .map_or(Policy::Auto, |pair| pair.1)
            }
            "graphite.direct_path" => self.direct_path = shown == "on",
            "synchronous_commit" => self.synchronous_commit = shown != "off",
            "default_transaction_isolation" => {
                self.isolation = level_of(&shown).ok_or_else(invalid)?
            }
            "default_transaction_read_only" => self.read_only = shown == "on",
            "statement_timeout" => self.statement_timeout = timeout(),
            "lock_timeout" => self.lock_timeout = timeout(),
            _ => {}
        }
        self.values.insert((*name).to_owned(), shown);
        Ok(())
    }
}
