//! The grammar of COPY, EXPLAIN, VACUUM, settings and transaction control.

use graphite_formats::OptionValue;
use graphite_storage::Isolation;
use graphite_types::{Environment, Error, Result, Type, Value, bail, parse_text};
use sqlparser::tokenizer::Token;

use super::{Control, Copy, CopySource, Modes, Reader, Statement};

impl Reader<'_> {
    pub(super) fn copy(&mut self) -> Result<Copy> {
        self.expect("copy")?;
        let source = match self.peek() {
            Token::LParen => CopySource::Query(self.parenthesized(Self::query)?),
            _ => CopySource::Table { name: self.name()?, columns: self.optional_columns()? },
        };
        let from_client = matches!(source, CopySource::Table { .. }) && self.take("from");
        if !from_client {
            self.expect("to")?;
        }
        if !self.take("stdin") && !self.take("stdout") {
            if self.is_at("program") || matches!(self.peek(), Token::SingleQuotedString(_)) {
                return Err(Error::unsupported("COPY with a file or program on the server")
                    .with_hint("Use psql's \\copy, or COPY with STDIN or STDOUT."));
            }
            return Err(self.unexpected());
        }
        self.take("with");
        let options =
            if *self.peek() == Token::LParen { self.options()? } else { self.bare_copy_options()? };
        if self.is_at("where") {
            return Err(Error::unsupported("COPY with WHERE"));
        }
        Ok(Copy { source, from_client, options })
    }

    /// `(name [value], ...)`
    fn options(&mut self) -> Result<Vec<(String, OptionValue)>> {
        let option = |reader: &mut Self| {
            let name = reader.identifier()?;
            let value = match reader.peek() {
                Token::Comma | Token::RParen => OptionValue::None,
                Token::LParen => OptionValue::Columns(reader.columns()?),
                Token::Mul => reader.expect_token(&Token::Mul).map(|()| OptionValue::AllColumns)?,
                _ => OptionValue::Text(reader.option_value()?),
            };
            Ok((name, value))
        };
        self.parenthesized(|reader| reader.list(option))
    }

    /// The older form, without parentheses.
    fn bare_copy_options(&mut self) -> Result<Vec<(String, OptionValue)>> {
        let mut options = Vec::new();
        loop {
            let mut next =
                |phrases: &[&'static str]| phrases.iter().copied().find(|phrase| self.take(phrase));
            let (name, value) = if let Some(format) = next(&["csv", "binary"]) {
                ("format", OptionValue::Text(format.to_owned()))
            } else if let Some(name) = next(&["header", "freeze"]) {
                (name, OptionValue::None)
            } else if let Some(name) = next(&["delimiter", "null", "quote", "escape", "encoding"]) {
                self.take("as");
                (name, OptionValue::Text(self.option_value()?))
            } else if let Some(name) = next(&["force quote", "force not null", "force null"]) {
                let all = self.take_token(&Token::Mul);
                (
                    name,
                    if all {
                        OptionValue::AllColumns
                    } else {
                        OptionValue::Columns(self.list(Self::identifier)?)
                    },
                )
            } else {
                return Ok(options);
            };
            options.push((name.replace(' ', "_"), value));
        }
    }

    pub(super) fn explain(&mut self) -> Result<Statement> {
        self.expect("explain")?;
        let mut analyze = self.take("analyze") || self.take("analyse");
        self.take("verbose");
        let mut is_json = false;
        let opens_query = |token: &Token| {
            ["select", "with", "values"].iter().any(|word| super::tokens::is_word(token, word))
        };
        if *self.peek() == Token::LParen
            && *self.peek_nth(1) != Token::LParen
            && !opens_query(self.peek_nth(1))
        {
            for (name, value) in self.options()? {
                let text = if let OptionValue::Text(text) = &value { text.as_str() } else { "on" };
                match name.as_str() {
                    "analyze" | "analyse" => analyze = !["off", "false", "0"].contains(&text),
                    "format" if ["text", "json"].contains(&text) => is_json = text == "json",
                    "format" => {
                        return Err(Error::unsupported(format!("EXPLAIN in the format {text}")));
                    }
                    "verbose" | "costs" | "buffers" | "timing" | "summary" | "settings" | "wal" => {
                    }
                    _ => bail!(SyntaxError, "unrecognized EXPLAIN option \"{name}\""),
                }
            }
        }
        self.refuse_any_after("EXPLAIN", &["execute", "declare", "create"])?;
        Ok(Statement::Explain { analyze, is_json, query: self.query()? })
    }

    pub(super) fn vacuum(&mut self) -> Result<Statement> {
        let tag = if self.take("vacuum") { "VACUUM" } else { "ANALYZE" };
        // A merge is all of these at once.
        while ["full", "freeze", "verbose", "analyze", "analyse"].iter().any(|word| self.take(word))
        {
        }
        if *self.peek() == Token::LParen {
            self.options()?;
        }
        let table = |reader: &mut Self| {
            reader.name().and_then(|name| reader.optional_columns().map(|_| name))
        };
        let tables = if *self.peek() == Token::EOF { Vec::new() } else { self.list(table)? };
        Ok(Statement::Vacuum { tables, tag })
    }

    pub(super) fn setting(&mut self) -> Result<Statement> {
        if self.take("show") {
            return self.setting_name().map(Statement::Show);
        }
        if self.take("reset") {
            return Ok(Statement::Reset(
                (!self.take("all")).then(|| self.setting_name()).transpose()?,
            ));
        }
        self.expect("set")?;
        if self.take("session characteristics as transaction") {
            return Ok(Statement::Control(Control::SetDefaults(self.modes()?)));
        }
        // There is one user, so going back to it is all that these can do.
        if self.take("session authorization default") || self.take("role none") {
            return Ok(Statement::Set { name: "role".to_owned(), value: None, local: false });
        }
        self.refuse_any_after("SET", &["session authorization"])?;
        let local = !self.take("session") && self.take("local");
        self.refuse_any_after("SET", &["transaction snapshot", "role", "constraints"])?;
        if self.take("transaction") {
            return Ok(Statement::Control(Control::SetTransaction(self.modes()?)));
        }
        let bare = ["time zone", "names", "schema"].iter().any(|phrase| self.is_at(phrase));
        let name = self.setting_name()?;
        if !bare && !self.take("to") {
            self.expect_token(&Token::Eq)?;
        }
        if bare && name == "timezone" && self.is_at("interval") {
            return Ok(Statement::Set { name, value: Some(self.zone_hours()?), local });
        }
        let is_default = self.take("default") || bare && self.take("local");
        let value =
            (!is_default).then(|| self.list(Self::option_value)).transpose()?.map(|mut values| {
                if name == "search_path" {
                    values
                        .iter_mut()
                        .for_each(|schema| *schema = graphite_functions::quote_identifier(schema));
                }
                values.join(", ")
            });
        Ok(Statement::Set { name, value, local })
    }

    /// `INTERVAL [(precision)] 'text' [HOUR [TO MINUTE]]`, as hours east of Greenwich.
    fn zone_hours(&mut self) -> Result<String> {
        self.expect("interval")?;
        if *self.peek() == Token::LParen {
            self.parenthesized(Self::option_value)?;
        }
        let mut text = self.option_value()?;
        let seconds_in_unit = if self.take("hour to minute") || self.take("minute") {
            60
        } else if self.take("hour") {
            3600
        } else {
            1
        };
        if text.parse::<f64>().is_ok() {
            text = format!(
                "{text} {}",
                match seconds_in_unit {
                    3600 => "hours",
                    60 => "minutes",
                    _ => "seconds",
                }
            );
        }
        match parse_text(&text, Type::Interval, &Environment::default())? {
            Value::Interval(span) if span.months == 0 && span.days == 0 => {
                let seconds = span.micros / 1_000_000 / seconds_in_unit * seconds_in_unit;
                // Half a second more, so that no rounding takes a whole one away.
                Ok(((seconds as f64 + 0.5 * seconds.signum() as f64) / 3600.0).to_string())
            }
            _ => bail!(InvalidParameterValue, "a time zone's interval cannot have months or days"),
        }
    }

    fn setting_name(&mut self) -> Result<String> {
        let spellings = [
            ("time zone", "timezone"),
            ("transaction isolation level", "transaction_isolation"),
            ("names", "client_encoding"),
            ("schema", "search_path"),
            ("session authorization", "session_authorization"),
        ];
        if let Some((_, name)) = spellings.into_iter().find(|(phrase, _)| self.take(phrase)) {
            return Ok(name.to_owned());
        }
        Ok(self.dotted()?.join(".").to_ascii_lowercase())
    }

    pub(super) fn control(&mut self) -> Result<Control> {
        self.refuse_any(&["commit prepared", "rollback prepared"])?;
        let verbs = [
            "begin",
            "start transaction",
            "commit",
            "end",
            "rollback",
            "abort",
            "savepoint",
            "release",
        ];
        let verb =
            verbs.into_iter().find(|verb| self.take(verb)).ok_or_else(|| self.unexpected())?;
        if verb == "savepoint" {
            return self.identifier().map(Control::Savepoint);
        }
        if verb == "release" {
            return self.savepoint_name().map(Control::Release);
        }
        let _ = self.take("work") || self.take("transaction");
        if verb == "rollback" && self.take("to") {
            return self.savepoint_name().map(Control::RollbackTo);
        }
        let mut chain = || !self.take("and no chain") && self.take("and chain");
        Ok(match verb {
            "commit" | "end" => Control::Commit { chain: chain() },
            "rollback" | "abort" => Control::Rollback { chain: chain() },
            "begin" => Control::Begin { modes: self.modes()?, tag: "BEGIN" },
            _ => Control::Begin { modes: self.modes()?, tag: "START TRANSACTION" },
        })
    }

    fn savepoint_name(&mut self) -> Result<String> {
        if *self.peek_nth(1) != Token::EOF {
            self.take("savepoint");
        }
        self.identifier()
    }

    fn modes(&mut self) -> Result<Modes> {
        let mut modes = Modes::default();
        loop {
            if self.take("isolation level") {
                let levels = [
                    ("read uncommitted", Isolation::ReadCommitted),
                    ("read committed", Isolation::ReadCommitted),
                    ("repeatable read", Isolation::RepeatableRead),
                    ("serializable", Isolation::Serializable),
                ];
                modes.isolation = Some(
                    levels
                        .into_iter()
                        .find(|(phrase, _)| self.take(phrase))
                        .ok_or_else(|| self.unexpected())?
                        .1,
                );
            } else if self.take("read only") {
                modes.read_only = Some(true);
            } else if self.take("read write") {
                modes.read_only = Some(false);
            // A reader never fails to serialize, so there is nothing to defer.
            } else if !self.take("deferrable") && !self.take("not deferrable") {
                return Ok(modes);
            }
            self.take_token(&Token::Comma);
        }
    }
}
