//! The statements that Graphite runs, as they were written.

use std::sync::Arc;

use graphite_formats::OptionValue;
use graphite_storage::Isolation;

use sqlparser::ast;

use super::Define;

pub(crate) enum Statement {
    Query(Query),
    Explain {
        analyze: bool,
        is_json: bool,
        query: Query,
    },
    Copy(Copy),
    Define(Box<Define>),
    Vacuum {
        tables: Vec<Name>,
        tag: &'static str,
    },
    Checkpoint,
    Control(Control),
    Set {
        name: String,
        value: Option<String>,
        local: bool,
    },
    /// No name is `ALL`.
    Reset(Option<String>),
    Show(String),
    Prepare {
        name: String,
        types: Vec<ast::DataType>,
        statement: Arc<Statement>,
    },
    /// With each argument's text.
    Execute {
        name: String,
        arguments: Vec<String>,
    },
    /// No name is `ALL`.
    Deallocate(Option<String>),
    Declare(Cursor, Query),
    /// With `skip`, it is MOVE.
    Fetch {
        cursor: String,
        count: usize,
        skip: bool,
    },
    /// No name is `ALL`.
    Close(Option<String>),
    Discard(Discard),
    /// No session can be listening, but pools send this to reset one.
    Unlisten,
    CreateDatabase(String),
    DropDatabase {
        name: String,
        if_exists: bool,
        force: bool,
    },
}

impl Statement {
    /// The query in it, which is where parameters can stand.
    pub fn query(&self) -> Option<&Query> {
        match self {
            Self::Query(query) | Self::Explain { query, .. } | Self::Declare(_, query) => {
                Some(query)
            }
            Self::Define(definition) => definition.query(),
            _ => None,
        }
    }
}

pub(crate) struct Cursor {
    pub name: String,
    pub hold: bool,
    pub binary: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Discard {
    All,
    Plans,
    Sequences,
    Temporary,
}

/// A SELECT, INSERT, UPDATE or DELETE.
pub(crate) struct Query {
    pub syntax: Box<ast::Statement>,
    pub adapted: Adapted,
}

impl Query {
    /// Whether it is a SELECT with no change in its WITH clause.
    pub fn only_reads(&self) -> bool {
        use ast::SetExpr::{Delete, Insert, Update};
        let reads = |query: &ast::Query| !matches!(*query.body, Insert(_) | Update(_) | Delete(_));
        let ast::Statement::Query(query) = &*self.syntax else { return false };
        reads(query)
            && query.with.iter().flat_map(|with| &with.cte_tables).all(|cte| reads(&cte.query))
    }
}

/// What a statement said in words that were taken out for sqlparser's sake.
#[derive(Clone, Copy, Default)]
pub(crate) struct Adapted {
    pub overriding_system_value: bool,
    /// Whether each FOR UPDATE was written as FOR NO KEY UPDATE.
    pub no_key_update: bool,
}

pub(crate) enum Control {
    Begin { modes: Modes, tag: &'static str },
    Commit { chain: bool },
    Rollback { chain: bool },
    Savepoint(String),
    Release(String),
    RollbackTo(String),
    SetTransaction(Modes),
    SetDefaults(Modes),
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Modes {
    pub isolation: Option<Isolation>,
    pub read_only: Option<bool>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ObjectKind {
    Table,
    Graph,
    Sequence,
    View,
    Index,
    Schema,
}

impl ObjectKind {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Table => "table",
            Self::Graph => "property graph",
            Self::Sequence => "sequence",
            Self::View => "view",
            Self::Index => "index",
            Self::Schema => "schema",
        }
    }
}

/// An object's name, case-folded.
#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub schema: Option<String>,
    pub name: String,
}

pub(crate) struct Copy {
    pub source: CopySource,
    pub from_client: bool,
    pub options: Vec<(String, OptionValue)>,
}

pub(crate) enum CopySource {
    Table { name: Name, columns: Vec<String> },
    Query(Query),
}
