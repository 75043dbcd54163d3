//! The grammar of CREATE DATABASE and DROP DATABASE.

use graphite_types::{Error, Result, bail};
use sqlparser::tokenizer::Token;

use super::{Reader, Statement};
use crate::DEFAULT_NAME;

impl Reader<'_> {
    /// An option is accepted only with a value that says what every database is anyway.
    pub(super) fn create_database(&mut self) -> Result<Statement> {
        self.expect("create database")?;
        let name = self.identifier()?;
        self.take("with");
        while *self.peek() != Token::EOF {
            let option = if self.take("connection limit") {
                "connection limit".to_owned()
            } else {
                self.identifier()?
            };
            self.take_token(&Token::Eq);
            let value = self.option_value()?;
            let usual: &[&str] = match option.as_str() {
                "owner" => &[DEFAULT_NAME],
                "template" => &["template0", "template1"],
                "encoding" => &["utf8", "utf-8", "unicode"],
                "locale" | "lc_collate" | "lc_ctype" => &["c", "posix", "c.utf-8", "c.utf8"],
                "locale_provider" => &["libc"],
                "strategy" => &["wal_log", "file_copy"],
                "tablespace" => &["pg_default"],
                "allow_connections" => &["true", "on"],
                "is_template" => &["false", "off"],
                "connection limit" => &["-1"],
                "icu_locale" | "collation_version" | "oid" => &[],
                _ => bail!(SyntaxError, "option \"{option}\" not recognized"),
            };
            if !usual.iter().chain(&["default"]).any(|known| known.eq_ignore_ascii_case(&value)) {
                return Err(Error::unsupported(format!(
                    "CREATE DATABASE with {} \"{value}\"",
                    option.to_uppercase()
                )));
            }
        }
        Ok(Statement::CreateDatabase(name))
    }

    pub(super) fn drop_database(&mut self) -> Result<Statement> {
        self.expect("drop database")?;
        let (if_exists, name) = (self.take("if exists"), self.identifier()?);
        let force = self.take("with") || *self.peek() == Token::LParen;
        if force {
            self.parenthesized(|reader| reader.expect("force"))?;
        }
        Ok(Statement::DropDatabase { name, if_exists, force })
    }
}
