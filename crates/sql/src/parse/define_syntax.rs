//! The statements that create, change and drop objects, as they were written.

use graphite_storage::catalog::ReferentialAction;
use sqlparser::ast;
use sqlparser::tokenizer::Span;

use super::{Name, ObjectKind, Query};

pub(crate) enum Define {
    Table(CreateTable),
    TableAs { name: Name, if_not_exists: bool, columns: Vec<String>, query: Query, with_data: bool },
    Graph(CreateGraph),
    Sequence { name: Name, if_not_exists: bool, options: SequenceOptions },
    Schema { name: String, if_not_exists: bool, owner: Option<String> },
    View(CreateView),
    Index(CreateIndex),
    Alter(Alter),
    Comment { subject: Subject, comment: Option<String> },
    Drop { kind: ObjectKind, names: Vec<Name>, if_exists: bool, cascade: bool, concurrently: bool },
    Truncate { tables: Vec<Name>, restart_identity: bool, cascade: bool },
}

impl Define {
    /// The query that fills a new table, which may have parameters.
    pub fn query(&self) -> Option<&Query> {
        if let Self::TableAs { query, .. } = self { Some(query) } else { None }
    }

    /// What to call the statement, if it may not run inside a transaction block.
    pub fn outside_blocks(&self) -> Option<&'static str> {
        match self {
            Self::Index(CreateIndex { concurrently: true, .. }) => {
                Some("CREATE INDEX CONCURRENTLY")
            }
            Self::Drop { concurrently: true, .. } => Some("DROP INDEX CONCURRENTLY"),
            _ => None,
        }
    }
}

pub(crate) struct CreateView {
    pub name: Name,
    pub or_replace: bool,
    pub columns: Vec<String>,
    pub query: Query,
    /// Where the query is in the statement's text.
    pub span: Span,
}

pub(crate) struct CreateIndex {
    pub name: Option<String>,
    pub table: Name,
    pub if_not_exists: bool,
    pub unique: bool,
    pub concurrently: bool,
    pub hash: bool,
    pub columns: Vec<IndexColumn>,
}

pub(crate) struct IndexColumn {
    pub name: String,
    pub descending: bool,
    pub nulls_first: bool,
}

/// What a comment is on.
pub(crate) enum Subject {
    Object(ObjectKind, Name),
    Column(Name, String),
    Constraint(Name, String),
}

pub(crate) struct Alter {
    pub kind: ObjectKind,
    pub name: Name,
    pub if_exists: bool,
    pub actions: Vec<Alteration>,
}

pub(crate) enum Alteration {
    Rename(String),
    RenameColumn {
        old: String,
        new: String,
    },
    RenameConstraint {
        old: String,
        new: String,
    },
    SetSchema(String),
    Owner(Option<String>),
    Sequence(SequenceOptions),
    AddColumn {
        column: ColumnSyntax,
        constraints: Vec<Constraint>,
        if_not_exists: bool,
    },
    DropColumn {
        name: String,
        if_exists: bool,
        cascade: bool,
    },
    Retype(Retype),
    Column(String, ColumnChange),
    AddConstraint(Constraint),
    DropConstraint {
        name: String,
        if_exists: bool,
        cascade: bool,
    },
    Validate(String),
    /// It tunes PostgreSQL's heap, and changes no result.
    Tuning,
}

pub(crate) struct Retype {
    pub column: String,
    pub ty: ast::DataType,
    pub using: Option<String>,
}

pub(crate) enum ColumnChange {
    Default(Option<String>),
    NotNull(bool),
    AddIdentity { always: bool, options: SequenceOptions },
    SetIdentity { always: Option<bool>, options: SequenceOptions },
    DropIdentity { if_exists: bool },
    Tuning,
}

pub(crate) struct CreateTable {
    pub name: Name,
    pub if_not_exists: bool,
    pub columns: Vec<ColumnSyntax>,
    /// Those written on a column too.
    pub constraints: Vec<Constraint>,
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
        options: Box<SequenceOptions>,
    },
}

pub(crate) struct Constraint {
    pub name: Option<String>,
    pub rule: Rule,
    /// Whether the rows that are there already go unchecked.
    pub not_valid: bool,
}

pub(crate) enum Rule {
    KeyOfIndex { index: String, primary: bool },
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
    /// Here and below, an inner `None` asks for the default.
    pub least: Option<Option<i64>>,
    pub greatest: Option<Option<i64>>,
    pub restart: Option<Option<i64>>,
    pub owner: Option<Option<(Name, String)>>,
    pub cycle: Option<bool>,
    /// What to call an identity column's sequence.
    pub name: Option<Name>,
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
