//! Everything that has a row in `pg_class`, with its columns.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use graphite_functions::quote_identifier;
use graphite_storage::Table;
use graphite_storage::catalog::{
    ColumnDefault, ColumnDefinition, Counter, Object, ObjectId, SequenceDefinition,
    TableDefinition, ViewDefinition,
};
use graphite_types::{DeclaredType, Type, quote_string};

use crate::constraint::constraints_of;
use crate::names::{Names, PG_CATALOG, system_schema};
use crate::types::declared;
use crate::{SystemTable, expression, system_table};

/// PostgreSQL's own views have OIDs from here on, and its tables lie below.
const FIRST_SYSTEM_VIEW: u32 = 12000;
const SEQUENCE_COLUMNS: &[(&str, Type)] =
    &[("last_value", Type::Int8), ("log_cnt", Type::Int8), ("is_called", Type::Bool)];

#[derive(Clone, Copy)]
pub(crate) struct Relation<'a> {
    pub oid: u32,
    pub schema: u32,
    pub name: &'a str,
    pub comment: Option<&'a str>,
    pub body: Body<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Body<'a> {
    System(&'static SystemTable),
    Table(&'a TableDefinition, &'a Table),
    View(&'a ViewDefinition),
    Sequence(&'a SequenceDefinition, &'a Counter),
    Graph,
    Index(Index<'a>),
}

/// A key's index, or one from CREATE INDEX.
#[derive(Clone, Copy)]
pub(crate) struct Index<'a> {
    pub table: ObjectId,
    pub definition: &'a TableDefinition,
    pub columns: &'a [usize],
    /// Empty for a key, like `nulls_first`.
    descending: &'a [bool],
    nulls_first: &'a [bool],
    pub hash: bool,
    pub unique: bool,
    pub primary: bool,
    pub constraint: Option<ObjectId>,
}

#[derive(Clone, Copy)]
pub(crate) struct Attribute<'a> {
    /// From 1.
    pub number: usize,
    pub name: &'a str,
    pub ty: DeclaredType,
    pub not_null: bool,
    pub default: Option<&'a ColumnDefault>,
    pub comment: Option<&'a str>,
}

impl<'a> Relation<'a> {
    pub fn system(table: &'static SystemTable) -> Self {
        let schema = system_schema(table.schema).unwrap_or(PG_CATALOG);
        Self { oid: table.oid, schema, name: table.name, comment: None, body: Body::System(table) }
    }

    pub fn of(object: &'a Object) -> Option<Self> {
        let (comment, body) = if let Some((table, rows)) = object.as_table() {
            (&table.comment, Body::Table(table, rows))
        } else if let Some((sequence, counter)) = object.as_sequence() {
            (&sequence.comment, Body::Sequence(sequence, counter))
        } else if let Some(view) = object.as_view() {
            (&view.comment, Body::View(view))
        } else {
            (&object.as_graph()?.comment, Body::Graph)
        };
        Some(Self {
            oid: object.id.0,
            schema: object.schema()?.0,
            name: object.name(),
            comment: comment.as_deref(),
            body,
        })
    }

    /// The object itself, then its indexes.
    pub fn all_of(object: &'a Object) -> impl Iterator<Item = Self> {
        let indexes = object.as_table().into_iter().flat_map(move |(definition, _)| {
            let relation =
                move |id: ObjectId, name: &'a str, comment: &'a Option<String>, index| Self {
                    oid: id.0,
                    schema: definition.schema.0,
                    name,
                    comment: comment.as_deref(),
                    body: Body::Index(index),
                };
            let plain = Index {
                table: object.id,
                definition,
                columns: &[],
                descending: &[],
                nulls_first: &[],
                hash: false,
                unique: true,
                primary: false,
                constraint: None,
            };
            let keys = definition.keys.iter().map(move |key| {
                let index = Index {
                    columns: &key.columns,
                    primary: key.primary,
                    constraint: Some(key.id),
                    ..plain
                };
                relation(key.index_id, &key.name, &key.index_comment, index)
            });
            keys.chain(definition.indexes.iter().map(move |own| {
                let index = Index {
                    columns: &own.columns,
                    descending: &own.descending,
                    nulls_first: &own.nulls_first,
                    hash: own.hash,
                    unique: own.unique,
                    ..plain
                };
                relation(own.id, &own.name, &own.comment, index)
            }))
        });
        Self::of(object).into_iter().chain(indexes)
    }

    /// `pg_class.relkind`.
    pub fn kind(&self) -> &'static str {
        match self.body {
            Body::System(table) if table.oid >= FIRST_SYSTEM_VIEW => "v",
            Body::System(_) | Body::Table(..) => "r",
            Body::View(_) => "v",
            Body::Sequence(..) => "S",
            Body::Graph => "g",
            Body::Index(_) => "i",
        }
    }

    pub fn table(&self) -> Option<&'a TableDefinition> {
        if let Body::Table(table, _) = self.body { Some(table) } else { None }
    }

    pub fn index(&self) -> Option<Index<'a>> {
        if let Body::Index(index) = self.body { Some(index) } else { None }
    }

    pub fn sequence(&self) -> Option<(&'a SequenceDefinition, &'a Counter)> {
        if let Body::Sequence(sequence, counter) = self.body {
            Some((sequence, counter))
        } else {
            None
        }
    }

    pub fn has_indexes(&self) -> bool {
        self.table().is_some_and(|table| table.index_names().next().is_some())
    }

    /// A view's query as it is stored, with the names that things once had.
    pub fn stored_query(&self) -> Option<String> {
        if let Body::View(view) = self.body {
            Some(format!(" {};", view.query.trim()))
        } else {
            None
        }
    }

    pub fn attributes(&self) -> Vec<Attribute<'a>> {
        let plain = |at: usize, name: &'a str, ty: DeclaredType, not_null: bool| Attribute {
            number: at + 1,
            name,
            ty,
            not_null,
            default: None,
            comment: None,
        };
        let fixed = |columns: &[(&'static str, Type)], not_null: bool| -> Vec<Attribute<'a>> {
            columns
                .iter()
                .enumerate()
                .map(|(at, &(name, ty))| plain(at, name, ty.into(), not_null))
                .collect()
        };
        let own = |(at, column): (usize, &'a ColumnDefinition)| Attribute {
            default: column.default.as_ref(),
            comment: column.comment.as_deref(),
            ..plain(at, &column.name, declared(column), column.not_null)
        };
        match self.body {
            Body::System(table) => fixed(table.columns, false),
            Body::Sequence(..) => fixed(SEQUENCE_COLUMNS, true),
            Body::Table(table, _) => table.columns.iter().enumerate().map(own).collect(),
            Body::View(view) => view.columns.iter().enumerate().map(own).collect(),
            Body::Graph => Vec::new(),
            Body::Index(index) => {
                let columns = index.columns.iter().map(|&column| &index.definition.columns[column]);
                columns
                    .enumerate()
                    .map(|(at, column)| plain(at, &column.name, declared(column), false))
                    .collect()
            }
        }
    }
}

impl Attribute<'_> {
    /// An identity column has none.
    pub fn default_text(&self, names: &Names) -> Option<String> {
        match self.default? {
            ColumnDefault::Expression(text) => expression::default(text, self.ty.ty),
            ColumnDefault::Serial(sequence) => {
                let name = names.shown(&names.relation(sequence.0)?);
                Some(format!("nextval({}::regclass)", quote_string(&name)))
            }
            ColumnDefault::Identity { .. } => None,
        }
    }

    /// Its sequence, and whether it is generated always.
    pub fn identity(&self) -> Option<(ObjectId, bool)> {
        if let Some(&ColumnDefault::Identity { sequence, always }) = self.default {
            Some((sequence, always))
        } else {
            None
        }
    }
}

impl Index<'_> {
    /// Whether the column at this place is descending, and whether its NULLs come first.
    pub fn order(&self, place: usize) -> (bool, bool) {
        (self.descending.get(place) == Some(&true), self.nulls_first.get(place) == Some(&true))
    }

    pub fn column_name(&self, place: usize) -> Option<String> {
        Some(quote_identifier(&self.definition.columns[*self.columns.get(place)?].name))
    }
}

impl Names {
    pub fn relations(&self) -> impl Iterator<Item = Relation<'_>> {
        system_table::all()
            .map(|table| -> Relation<'_> { Relation::system(table) })
            .chain(self.own_relations())
    }

    /// Those that are not system tables.
    pub fn own_relations(&self) -> impl Iterator<Item = Relation<'_>> {
        self.catalog.objects().flat_map(|object| Relation::all_of(object))
    }

    pub fn attributes(&self) -> impl Iterator<Item = (Relation<'_>, Attribute<'_>)> {
        self.relations().flat_map(|relation| {
            relation.attributes().into_iter().map(move |column| (relation, column))
        })
    }

    pub fn relation(&self, oid: u32) -> Option<Relation<'_>> {
        if oid < ObjectId::FIRST.0 {
            return system_table::all().find(|table| table.oid == oid).map(Relation::system);
        }
        match self.catalog.get(ObjectId(oid)) {
            Some(object) => Relation::of(object),
            None => Relation::all_of(self.holder(oid)?).find(|relation| relation.oid == oid),
        }
    }

    /// The table that has the index or constraint `oid`.
    ///
    /// Clients ask this once for each row of a catalog, so the map for the latest catalog is kept.
    pub fn holder(&self, oid: u32) -> Option<&Arc<Object>> {
        static LATEST: Mutex<Option<(u64, HashMap<u32, ObjectId>)>> = Mutex::new(None);
        let mut latest = LATEST.lock().unwrap_or_else(PoisonError::into_inner);
        latest.take_if(|(version, _)| *version != self.catalog.version());
        let (_, holders) = latest.get_or_insert_with(|| {
            let mut holders = HashMap::new();
            for object in self.catalog.objects() {
                holders
                    .extend(Relation::all_of(object).skip(1).map(|index| (index.oid, object.id)));
                holders
                    .extend(constraints_of(object).map(|constraint| (constraint.oid, object.id)));
            }
            (self.catalog.version(), holders)
        });
        self.catalog.get(*holders.get(&oid)?)
    }

    /// PostgreSQL enforces a foreign key by triggers at both ends, and psql looks for keys only there.
    pub fn has_triggers(&self, relation: &Relation) -> bool {
        let id = ObjectId(relation.oid);
        relation.table().is_some_and(|table| {
            let mut children = self.catalog.dependents(id).filter_map(|object| object.as_table());
            !table.foreign_keys.is_empty()
                || children.any(|(child, _)| child.foreign_keys.iter().any(|key| key.parent == id))
        })
    }

    /// CREATE INDEX. The pretty form leaves out a schema that is on the search path.
    pub fn index_definition(&self, relation: &Relation, pretty: bool) -> Option<String> {
        let index = relation.index()?;
        let table = self.relation(index.table.0)?;
        let column = |place| {
            let order = match index.order(place) {
                (false, false) => "",
                (false, true) => " NULLS FIRST",
                (true, true) => " DESC",
                (true, false) => " DESC NULLS LAST",
            };
            Some(index.column_name(place)? + order)
        };
        Some(format!(
            "CREATE {}INDEX {} ON {} USING {} ({})",
            if index.unique { "UNIQUE " } else { "" },
            quote_identifier(relation.name),
            if pretty { self.shown(&table) } else { self.qualified(&table) },
            if index.hash { "hash" } else { "btree" },
            (0..).map_while(column).collect::<Vec<_>>().join(", "),
        ))
    }
}
