//! A session's settings: checking a value, and what it then means.

mod hints;
mod table;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use graphite_catalog::SettingRow;
use graphite_optimizer::Policy;
use graphite_storage::Isolation;
use graphite_storage::catalog::{Catalog, ObjectId};
use graphite_types::{Environment, Error, Result, TimeZone, Type, Value, bail, error, parse_text};
use parking_lot::Mutex;
use table::{REPORTED, SERVER_VERSION, Setting, Valid, find};

use super::stream::text_columns;
use crate::engine::show_duration;
use crate::{Limits, OutputColumn, parse_setting_duration};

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

/// Reads a list of names, in lower case unless they are quoted.
fn schema_names(mut list: &str) -> Option<Vec<String>> {
    let mut names = Vec::new();
    while !list.trim().is_empty() {
        let mut quoted = false;
        let ends = |letter| {
            quoted ^= letter == '"';
            letter == ',' && !quoted
        };
        let (name, rest) = list.split_once(ends).unwrap_or((list, ""));
        names.push(match name.trim() {
            "" => return None,
            name if name.starts_with('"') => name[1..].strip_suffix('"')?.replace("\"\"", "\""),
            name => name.to_ascii_lowercase(),
        });
        list = rest;
    }
    // The schema with the user's name holds the system's views, and is not the user's own.
    names.retain(|name| name != "$user");
    Some(names)
}

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    /// Those that were set, by name as its [`Setting`] spells it.
    values: BTreeMap<String, String>,
    /// The application's own names that the session has ever set. They stay, with no value.
    custom_names: Arc<Mutex<BTreeSet<String>>>,
    pub time_zone: TimeZone,
    pub extra_float_digits: i32,
    pub operator: Policy,
    pub direct_path: bool,
    pub synchronous_commit: bool,
    pub isolation: Isolation,
    pub read_only: bool,
    pub statement_timeout: Option<Duration>,
    pub lock_timeout: Option<Duration>,
    pub idle_timeout: Option<Duration>,
    pub idle_in_transaction_timeout: Option<Duration>,
    pub search_path: Vec<String>,
}

/// The other fields follow from the values.
impl PartialEq for Settings {
    fn eq(&self, other: &Self) -> bool {
        self.values == other.values
    }
}

fn unknown(name: &str) -> Error {
    error!(UndefinedObject, "unrecognized configuration parameter \"{name}\"")
}

impl Settings {
    pub fn new(limits: &Limits) -> Self {
        Self {
            values: limits
                .settings()
                .into_iter()
                .map(|(name, value)| (name.to_owned(), value))
                .collect(),
            custom_names: Arc::default(),
            time_zone: TimeZone::utc(),
            extra_float_digits: 1,
            operator: Policy::Auto,
            direct_path: true,
            synchronous_commit: true,
            isolation: Isolation::ReadCommitted,
            read_only: false,
            statement_timeout: None,
            lock_timeout: None,
            idle_timeout: None,
            idle_in_transaction_timeout: None,
            search_path: vec!["public".to_owned()],
        }
    }

    /// The schemas of the search path that exist.
    pub fn schemas(&self, catalog: &Catalog) -> impl Iterator<Item = ObjectId> {
        self.search_path.iter().filter_map(|name| match catalog.schema(name) {
            Some(schema) => Some(schema.id),
            None => graphite_catalog::system_schema(name).map(ObjectId),
        })
    }

    pub fn application_name(&self) -> &str {
        self.values.get("application_name").map_or("", String::as_str)
    }

    /// A setting's proper name and its value.
    pub fn get(&self, name: &str) -> Result<(String, &str)> {
        let known = find(name);
        let name =
            known.map_or_else(|| name.to_ascii_lowercase(), |setting| setting.name.to_owned());
        let value = self
            .values
            .get(&name)
            .map(String::as_str)
            .or(known.map(|setting| setting.default))
            .or_else(|| self.custom_names.lock().contains(&name).then_some(""))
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

            _ => self.get(name),
        }
    }

    /// The columns of SHOW.
    pub fn headings(&self, name: &str) -> Arc<[OutputColumn]> {
        match name {
            "all" => text_columns(&["name", "setting", "description"]),
            _ => text_columns(&[find(name).map_or(name, |setting| setting.name)]),
        }
    }

    pub fn rows(&self, isolation: Isolation, read_only: bool) -> Vec<SettingRow> {
        let row = |setting: &Setting| {
            let value = self.show(setting.name, isolation, read_only).expect("a listed setting").1;
            let changeable = !matches!(setting.valid, Valid::Fixed);
            let default = if changeable { setting.default } else { value }.to_owned();
            SettingRow {
                name: setting.name.to_owned(),
                value: value.to_owned(),
                default,
                description: setting.description,
                changeable,
            }
        };
        let mut rows: Vec<SettingRow> = table::all().map(row).collect();
        rows.sort_by_cached_key(|row| row.name.to_ascii_lowercase());
        rows
    }

    pub fn reported(&self) -> impl Iterator<Item = (&'static str, &str)> {
        REPORTED.into_iter().map(|name| (name, self.get(name).expect("a listed setting").1))
    }

    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let Some(Setting { name, default, valid, .. }) = find(name) else {
            // Applications keep their own values under a prefix.
            if !name.contains('.') || name.to_ascii_lowercase().starts_with("graphite.") {
                return Err(unknown(name));
            }
            self.custom_names.lock().insert(name.to_ascii_lowercase());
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

                _ => (*default).to_owned(),
            },
            Valid::Milliseconds => {
                show_duration(parse_setting_duration(value).ok_or_else(invalid)?)
            }
            Valid::Any => value.to_owned(),
        };
        let timeout = || parse_setting_duration(&shown).filter(|limit| !limit.is_zero());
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
            "idle_session_timeout" => self.idle_timeout = timeout(),
            "idle_in_transaction_session_timeout" => self.idle_in_transaction_timeout = timeout(),
            "search_path" => self.search_path = schema_names(value).ok_or_else(invalid)?,
            _ => {}
        }
        self.values.insert((*name).to_owned(), shown);
        Ok(())
    }
}
