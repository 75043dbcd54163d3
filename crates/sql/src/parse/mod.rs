//! From text to statements.
//!
//! sqlparser tokenizes everything and parses queries, expressions and types. The other
//! statements are read here from its tokens, so that each clause is either understood or
//! refused by name.

mod adapt;
mod dialect;
mod graph;
mod reader;
mod statement;
mod table;
mod tokens;
mod utility;

pub(crate) use dialect::{IS_DISTINCT, IS_NOT_DISTINCT};
use graphite_types::{Error, Result};
use reader::Reader;
pub(crate) use reader::fold;
use sqlparser::ast;
use sqlparser::tokenizer::Token;
pub(crate) use statement::*;
pub(crate) use tokens::position;
pub use tokens::statement_len;

/// Statements that PostgreSQL has and Graphite does not.
const UNSUPPORTED: &[&str] = &[
    "alter",
    "call",
    "close",
    "cluster",
    "comment",
    "deallocate",
    "declare",
    "discard",
    "do",
    "execute",
    "fetch",
    "grant",
    "import",
    "listen",
    "load",
    "lock",
    "merge",
    "move",
    "notify",
    "prepare",
    "reassign",
    "refresh",
    "reindex",
    "revoke",
    "security",
    "unlisten",
];

/// Parses every statement before any runs, as PostgreSQL does.
pub(crate) fn parse(text: &str) -> Result<Vec<Statement>> {
    let mut statements = Vec::new();
    for tokens in tokens::split_statements(text)? {
        let (tokens, adapted) = adapt::adapt(tokens)?;
        let mut reader = Reader::new(text, tokens, adapted);
        statements.push(reader.statement()?);
        reader.expect_end()?;
    }
    Ok(statements)
}

/// Parses the stored text of a default or a check.
pub(crate) fn parse_expression(text: &str) -> Result<ast::Expr> {
    let (tokens, adapted) =
        adapt::adapt(tokens::split_statements(text)?.pop().unwrap_or_default())?;
    Reader::new(text, tokens, adapted).with(|parser| parser.parse_expr())
}

/// Parses an object's name that was given as a string.
pub(crate) fn parse_name(text: &str) -> Result<Name> {
    let mut reader = Reader::new(
        text,
        tokens::split_statements(text)?.pop().unwrap_or_default(),
        Adapted::default(),
    );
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
            return Err(self.refuse(if word == "alter" { 2 } else { 1 }));
        }
        match word.as_str() {
            "create" => self.create().map(Statement::Define),
            "drop" => self.drop().map(Statement::Define),
            "truncate" => self.truncate().map(Statement::Define),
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

    fn create(&mut self) -> Result<Define> {
        self.expect("create")?;
        // Logging a table that asked not to be changes no result.
        self.take("unlogged");
        if self.take("table") {
            self.create_table()
        } else if self.take("property graph") {
            self.create_graph().map(Define::Graph)
        } else if self.take("sequence") {
            let (if_not_exists, name) = (self.take("if not exists"), self.name()?);
            Ok(Define::Sequence { name, if_not_exists, options: self.sequence_options()? })
        } else {
            self.take("or replace");
            Err(self.refuse_object("CREATE"))
        }
    }

    fn drop(&mut self) -> Result<Define> {
        self.expect("drop")?;
        let kinds = [ObjectKind::Table, ObjectKind::Graph, ObjectKind::Sequence];
        let kind = kinds
            .into_iter()
            .find(|kind| self.take(kind.noun()))
            .ok_or_else(|| self.refuse_object("DROP"))?;
        let (if_exists, names) = (self.take("if exists"), self.list(Self::name)?);
        Ok(Define::Drop { kind, names, if_exists, cascade: self.cascade() })
    }

    fn refuse_object(&self, verb: &str) -> Error {
        const OBJECTS: &[&str] = &[
            "access",
            "aggregate",
            "cast",
            "collation",
            "constraint",
            "conversion",
            "database",
            "domain",
            "event",
            "extension",
            "foreign",
            "function",
            "global",
            "group",
            "index",
            "language",
            "local",
            "materialized",
            "operator",
            "owned",
            "policy",
            "procedure",
            "publication",
            "recursive",
            "role",
            "routine",
            "rule",
            "schema",
            "server",
            "statistics",
            "subscription",
            "tablespace",
            "temp",
            "temporary",
            "text",
            "transform",
            "trigger",
            "type",
            "unique",
            "user",
            "view",
        ];
        match self.peek_word().filter(|word| OBJECTS.contains(&word.as_str())) {
            Some(word) => {
                let is_adjective = ["foreign", "materialized", "temp", "temporary", "unique"]
                    .contains(&word.as_str());
                Error::unsupported(format!(
                    "{verb} {}",
                    self.upcoming_words(1 + usize::from(is_adjective))
                ))
            }
            None => self.unexpected(),
        }
    }

    fn truncate(&mut self) -> Result<Define> {
        self.expect("truncate")?;
        self.take("table");
        let tables = self.list(|reader| {
            reader.take("only");
            reader.name()
        })?;
        let restart_identity = !self.take("continue identity") && self.take("restart identity");
        Ok(Define::Truncate { tables, restart_identity, cascade: self.cascade() })
    }

    fn cascade(&mut self) -> bool {
        !self.take("restrict") && self.take("cascade")
    }
}
