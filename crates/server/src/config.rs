//! The configuration file. Its keys are the flags of `graphite serve`, and its values become
//! their defaults, so a flag or a variable still comes first.

use std::collections::BTreeMap;
use std::error::Error;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::{Args, Command};
use toml::{Table, Value};

use crate::serve;

#[derive(Default)]
pub struct ConfigFile(BTreeMap<String, String>);

/// The flags alone, with no variable read.
fn flags() -> Command {
    serve::Arguments::augment_args(Command::new("serve")).mut_args(|flag| flag.env(None))
}

impl ConfigFile {
    /// The settings that have no flag.
    pub const SECRETS: [&str; 2] = ["password", "password_file"];

    fn keys() -> Vec<String> {
        let flags = flags();
        let keys =
            flags.get_arguments().map(|flag| flag.get_id().as_str()).filter(|key| *key != "config");
        keys.chain(Self::SECRETS).map(str::to_owned).collect()
    }

    pub fn read(path: &Path) -> Result<Self> {
        let text = crate::text_file::read(path)
            .with_context(|| format!("could not read {}", path.display()))?;
        let text = String::from_utf8(text).map_err(|_| anyhow!("it is not UTF-8; save it as that"));
        text.and_then(|text| Self::parse(&text)).with_context(|| path.display().to_string())
    }

    fn parse(text: &str) -> Result<Self> {
        // The library's own message quotes the line, which may hold the password.
        let table = text.parse::<Table>().map_err(|error| {
            let before = text.get(..error.span().map_or(0, |span| span.start)).unwrap_or_default();
            let key = before
                .rsplit('\n')
                .next()
                .and_then(|line| line.split_once('='))
                .map(|(key, _)| format!(", {}", key.trim()));
            anyhow!(
                "line {}{}: {}",
                before.split('\n').count(),
                key.unwrap_or_default(),
                error.message()
            )
        })?;
        let (keys, mut settings) = (Self::keys(), BTreeMap::new());
        for (key, value) in table {
            ensure!(
                keys.contains(&key),
                "there is no setting {key:?}; the settings are {}",
                keys.join(", ")
            );
            let is_switch = flags()
                .get_arguments()
                .any(|flag| *flag.get_id() == key && !flag.get_action().takes_values());
            let text = match value {
                Value::Boolean(truth) if is_switch => truth.to_string(),
                _ if is_switch => bail!("{key} must be true or false, without quotes"),
                Value::String(text) => text,
                Value::Integer(number) if key != "password" => number.to_string(),
                other => {
                    bail!("{key} cannot be of type {}; put its value in quotes", other.type_str())
                }
            };
            if !is_switch && !Self::SECRETS.contains(&key.as_str()) {
                flags()
                    .try_get_matches_from([
                        "serve".to_owned(),
                        format!("--{}={text}", key.replace('_', "-")),
                    ])
                    .map_err(|error| {
                        let choices = error
                            .get(clap::error::ContextKind::ValidValue)
                            .map(|choices| format!("choose from {choices}"));
                        anyhow!(
                            "{key} cannot be {text:?}: {}",
                            error.source().map(ToString::to_string).or(choices).unwrap_or_default()
                        )
                    })?;
            }
            settings.insert(key, text);
        }
        Ok(Self(settings))
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str)
    }

    pub fn as_defaults(&self, serve: Command) -> Command {
        serve.mut_args(|flag| match self.get(flag.get_id().as_str()) {
            Some(text) => flag.default_value(&*text.to_owned().leak()),
            None => flag,
        })
    }
}

#[cfg(test)]
mod tests {
    use clap::FromArgMatches;

    use super::*;

    const SHIPPED: &str = include_str!("../../../config/graphite.toml");

    fn settings(config: &ConfigFile) -> String {
        let matches = config.as_defaults(flags()).get_matches_from(["serve"]);
        let mut arguments = serve::Arguments::from_arg_matches(&matches).unwrap();
        let limits = std::mem::take(&mut arguments.limits).resolve().unwrap();
        format!("{arguments:?} {limits:?}")
    }

    #[test]
    fn the_shipped_file_gives_the_defaults() {
        assert_eq!(
            settings(&ConfigFile::parse(SHIPPED).unwrap()),
            settings(&ConfigFile::default())
        );
    }

    #[test]
    fn the_shipped_file_shows_every_setting_with_a_valid_value() {
        let is_setting =
            |line: &&str| line.split_once(" = ").is_some_and(|(key, _)| !key.contains(' '));
        let lines: Vec<&str> =
            SHIPPED.lines().map(|line| line.trim_start_matches("# ")).filter(is_setting).collect();
        let mut keys = ConfigFile::keys();
        keys.sort();
        assert_eq!(
            ConfigFile::parse(&lines.join("\n")).unwrap().0.into_keys().collect::<Vec<_>>(),
            keys
        );
    }
}
