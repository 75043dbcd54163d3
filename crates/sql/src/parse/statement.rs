//! The statements that Graphite runs, as they were written.

use graphite_formats::OptionValue;
use graphite_storage::Isolation;
use graphite_storage::catalog::ReferentialAction;
use sqlparser::ast;

pub(crate) enum Statement {
    Query(Query),
    Explain {
        analyze: bool,
        query: Query,
    },
    Copy(Copy),
    Define(Define),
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
}

/// A SELECT, INSERT, UPDATE or DELETE.
pub(crate) struct Query {
    pub syntax: Box<ast::Statement>,
    pub adapted: Adapted,
}

/// What a statement said in words that were taken out for sqlparser's sake.
#[derive(Clone, Copy, Default)]
pub(crate) struct Adapted {
    pub overriding_system_value: bool,
    /// Whether each FOR UPDATE was written as FOR NO KEY UPDATE.
    pub no_key_update: bool,
}

pub(crate) enum Define {
    Table(CreateTable),
    TableAs { name: Name, if_not_exists: bool, columns: Vec<String>, query: Query, with_data: bool },
    Graph(CreateGraph),
    Sequence { name: Name, if_not_exists: bool, options: SequenceOptions },
    Drop { kind: ObjectKind, names: Vec<Name>, if_exists: bool, cascade: bool },
    Truncate { tables: Vec<Name>, restart_identity: bool, cascade: bool },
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
}

impl ObjectKind {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Table => "table",
            Self::Graph => "property graph",
            Self::Sequence => "sequence",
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

pub(crate) struct CreateTable {
    pub name: Name,
    pub if_not_exists: bool,
    pub columns: Vec<ColumnSyntax>,
    /// Those written on a column too, each with its name if it has one.
    pub constraints: Vec<(Option<String>, Constraint)>,
}

pub(crate) struct ColumnSyntax {
    pub name: String,
    pub ty: ast::DataType,
    pub not_null: bool,
    pub default: Option<DefaultSyntax>,
}

pub(crate) enum DefaultSyntax {
    /// The expression's text.
    Expression(String),
    Identity {
        always: bool,
        options: SequenceOptions,
    },
}

pub(crate) enum Constraint {
    Key { columns: Vec<String>, primary: bool },
    Check(String),
    ForeignKey(ForeignKey),
}

pub(crate) struct ForeignKey {
    pub columns: Vec<String>,
    pub parent: Name,
    pub parent_columns: Vec<String>,
    pub on_delete: ReferentialAction,
    pub on_update: ReferentialAction,
    pub match_full: bool,
}

#[derive(Default)]
pub(crate) struct SequenceOptions {
    pub ty: Option<ast::DataType>,
    pub start: Option<i64>,
    pub increment: Option<i64>,
    pub least: Option<i64>,
    pub greatest: Option<i64>,
    pub cycle: bool,
}

pub(crate) struct CreateGraph {
    pub name: Name,
    pub if_not_exists: bool,
    pub vertex_tables: Vec<ElementTable>,
    /// Each with its source and destination.
    pub edge_tables: Vec<(ElementTable, [EndSyntax; 2])>,
    pub options: Vec<(String, String)>,
}

pub(crate) struct ElementTable {
    pub table: Name,
    pub alias: Option<String>,
    pub key: Vec<String>,
    pub label: Option<String>,
}

pub(crate) struct EndSyntax {
    pub key: Vec<String>,
    /// A vertex table's name or alias.
    pub references: Option<Name>,
    pub referenced_columns: Vec<String>,
}
