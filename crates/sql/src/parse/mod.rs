//! From text to statements.
//!
//! `lex` makes the tokens. sqlparser parses queries, expressions and types, under the rules of
//! `dialect`. The other statements are read here, so that each clause is either understood or
//! refused by name.

mod adapt;
mod alter;
mod database;
mod define;
mod define_syntax;
mod define_text;
mod dialect;
mod graph;
mod lex;
mod prepare;
mod reader;
mod statement;
mod table;
mod tokens;
mod utility;

pub(crate) use define_syntax::*;
pub(crate) use define_text::{StoredText, text_of};
pub(crate) use dialect::{COLLATE, ESCAPE, IS_DISTINCT, IS_NOT_DISTINCT, mark};
use graphite_types::Result;
use lex::Source;
pub(crate) use lex::count_placeholders;
pub use lex::{is_whole, statement_len};
use reader::Reader;
pub(crate) use reader::fold;
use sqlparser::ast;
use sqlparser::tokenizer::Token;
pub(crate) use statement::*;
pub(crate) use tokens::position;

/// Statements that PostgreSQL has and Graphite does not.
const UNSUPPORTED: &[&str] = &[
    "call", "cluster", "do", "import", "listen", "load", "lock", "merge", "notify", "reassign",
    "refresh", "reindex", "security",
];

/// Parses every statement before any runs, as PostgreSQL does.
pub(crate) fn parse(text: &str, database: &str) -> Result<Vec<Statement>> {
    let mut statements = Vec::new();
    for tokens in tokens::split_statements(text, Source::Client)? {
        let (tokens, adapted) = adapt::adapt(tokens)?;
        let mut reader = Reader::new(text, database, tokens, adapted);
        statements.push(reader.statement()?);
        reader.expect_end()?;
    }
    Ok(statements)
}

fn stored(text: &str) -> Result<Reader<'_>> {
    let tokens = tokens::split_statements(text, Source::Stored)?.pop().unwrap_or_default();
    adapt::adapt(tokens).map(|(tokens, adapted)| Reader::new(text, "", tokens, adapted))
}

/// Parses the stored text of a view.
pub(crate) fn parse_query(text: &str) -> Result<Query> {
    let mut reader = stored(text)?;
    let query = reader.query()?;
    reader.expect_end().map(|()| query)
}

/// Parses the stored text of a default or a check.
pub(crate) fn parse_expression(text: &str) -> Result<ast::Expr> {
    stored(text)?.with(|parser| parser.parse_expr())
}

/// Parses an object's name that was given as a string.
pub(crate) fn parse_name(text: &str, database: &str) -> Result<Name> {
    let tokens = tokens::split_statements(text, Source::Stored)?.pop().unwrap_or_default();
    let mut reader = Reader::new(text, database, tokens, Adapted::default());
    let name = reader.name()?;
    reader.expect_end().map(|()| name)
}

impl Reader<'_> {
    fn statement(&mut self) -> Result<Statement> {
        if self.is_at_query() {
            return self.query().map(Statement::Query);
        }
        let word = self.peek_word().ok_or_else(|| self.unexpected())?;
        if UNSUPPORTED.contains(&word.as_str()) {
            return Err(self.refuse(1));
        }
        match word.as_str() {
            "create" if self.is_at("create database") => self.create_database(),
            "drop" if self.is_at("drop database") => self.drop_database(),
            "create" | "drop" | "alter" | "truncate" | "comment" | "grant" | "revoke" => {
                self.definition().map(Box::new).map(Statement::Define)
            }
            "prepare" => self.prepare(),
            "execute" => self.execute(),
            "deallocate" => self.deallocate(),
            "declare" => self.declare(),
            "fetch" | "move" => self.fetch(),
            "close" => self.expect("close").and_then(|()| self.name_or_all()).map(Statement::Close),
            "discard" => self.discard(),
            "unlisten" => self.unlisten(),
            "copy" => self.copy().map(Statement::Copy),
            "explain" => self.explain(),
            "vacuum" | "analyze" | "analyse" => self.vacuum(),
            "checkpoint" => self.expect("checkpoint").map(|()| Statement::Checkpoint),
            "set" | "reset" | "show" => self.setting(),
            _ => self.control().map(Statement::Control),
        }
    }

    fn is_at_query(&self) -> bool {
        *self.peek() == Token::LParen
            || ["select", "with", "values", "insert", "update", "delete"]
                .iter()
                .any(|word| self.is_at(word))
    }

    fn query(&mut self) -> Result<Query> {
        if !self.is_at_query() {
            return Err(self.unexpected());
        }
        let syntax = Box::new(self.with(|parser| parser.parse_statement())?);
        Ok(Query { syntax, adapted: self.adapted })
    }
}
