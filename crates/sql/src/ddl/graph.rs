//! CREATE PROPERTY GRAPH.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::sync::Arc;

use graphite_storage::catalog::{
    Clustering, Definition, EdgeEnd, EdgeTable, GraphDefinition, GraphDesign, GraphIndex, Object,
    ObjectId, VertexTable,
};
use graphite_types::{Error, Result, Type, bail, error};

use crate::bind::column_numbers;
use crate::datum::{table_of, type_of};
use crate::error::from_storage;
use crate::execute::Context;
use crate::parse::{CreateGraph, ElementTable, EndSyntax, ObjectKind};
use crate::write::describe_key;

/// A table of the graph, with its key column if it has exactly one.
struct Element<'a> {
    syntax: &'a ElementTable,
    object: Arc<Object>,
    key: Option<usize>,
}

impl<'a> Element<'a> {
    fn new(syntax: &'a ElementTable, context: &Context) -> Result<Self> {
        let object = context.require(&syntax.table, ObjectKind::Table)?;
        let table = table_of(&object).0;
        let key = if syntax.key.is_empty() {
            table.primary_key().map_or(Vec::new(), |key| key.columns.clone())
        } else {
            column_numbers(table, &syntax.key)?
        };
        Ok(Self { syntax, key: if let [only] = key[..] { Some(only) } else { None }, object })
    }

    fn alias(&self) -> &str {
        self.syntax.alias.as_deref().unwrap_or(self.object.name())
    }

    fn label(&self) -> String {
        self.syntax.label.as_deref().unwrap_or(self.alias()).to_owned()
    }

    fn vertex_key(&self) -> Result<usize> {
        self.key.ok_or_else(|| match table_of(&self.object).0.primary_key() {
            None if self.syntax.key.is_empty() => error!(
                InvalidObjectDefinition,
                "vertex table \"{}\" has no primary key",
                self.alias()
            )
            .with_hint("Name its key column with KEY (column)."),
            _ => Error::unsupported("a vertex key of several columns"),
        })
    }

    /// The widest type of the key column's kind.
    fn domain(&self, column: usize) -> Result<Type> {
        let column = &table_of(&self.object).0.columns[column];
        let ty = type_of(column).ty;
        key_domain(ty).ok_or_else(|| {
            Error::unsupported(format!("a vertex key of type {ty}")).with_hint(format!(
                "Column \"{}\" must be an integer, text or a uuid.",
                column.name
            ))
        })
    }
}

pub(super) fn key_domain(ty: Type) -> Option<Type> {
    match ty {
        Type::Int2 | Type::Int4 | Type::Int8 => Some(Type::Int8),
        Type::Text | Type::Varchar => Some(Type::Text),
        Type::Uuid => Some(Type::Uuid),
        _ => None,
    }
}

/// Each place where a graph names a column of `table`.
pub(super) fn columns_in(graph: &mut GraphDefinition, table: ObjectId) -> Vec<&mut usize> {
    let vertices = graph.vertex_tables.iter_mut().filter(|vertices| vertices.table == table);
    let mut columns: Vec<_> = vertices.map(|vertices| &mut vertices.key).collect();
    for edges in graph.edge_tables.iter_mut().filter(|edges| edges.table == table) {
        columns.extend([&mut edges.source.column, &mut edges.destination.column]);
        columns.extend(edges.key.iter_mut().chain(&mut edges.type_column));
    }
    columns
}

/// The edge table's column for one end.
fn end_column(end: &EndSyntax, edges: &Element, vertices: Option<&Element>) -> Result<usize> {
    let table = table_of(&edges.object).0;
    let referenced = end.references.as_ref().map(|name| {
        let is_it = |vertices: &&Element| {
            name.name == vertices.alias() || name.name == vertices.object.name()
        };
        vertices.filter(is_it).ok_or_else(|| {
            error!(UndefinedTable, "\"{}\" is not among the graph's VERTEX TABLES", name.name)
        })
    });
    if let Some(vertices) = referenced.transpose()? {
        let key = [vertices.vertex_key()?];
        if !end.referenced_columns.is_empty()
            && column_numbers(table_of(&vertices.object).0, &end.referenced_columns)? != key
        {
            bail!(
                InvalidObjectDefinition,
                "an edge must reference the key of vertex table \"{}\"",
                vertices.alias()
            );
        }
        if end.key.is_empty() {
            let mut keys = table.foreign_keys.iter().filter(|foreign| {
                foreign.parent == vertices.object.id && foreign.parent_columns == key
            });
            return match (keys.next(), keys.next()) {
                (Some(only), None) => Ok(only.columns[0]),
                _ => Err(error!(
                    InvalidObjectDefinition,
                    "table \"{}\" does not have exactly one foreign key to \"{}\"",
                    table.name,
                    vertices.alias()
                )
                .with_hint("Name the column with KEY (column) REFERENCES.")),
            };
        }
    }
    match column_numbers(table, &end.key)?[..] {
        [only] => Ok(only),
        _ => Err(Error::unsupported("a vertex key of several columns")),
    }
}

fn number_in<T: FromStr + PartialOrd + Display>(
    name: &str,
    value: &str,
    range: RangeInclusive<T>,
) -> Result<T> {
    let invalid = || {
        error!(
            InvalidParameterValue,
            "{name} must be from {} to {}, not \"{value}\"",
            range.start(),
            range.end()
        )
    };
    value.parse().ok().filter(|number| range.contains(number)).ok_or_else(invalid)
}

/// The design, and the type column.
fn options(options: &[(String, String)], edges: &Element) -> Result<(GraphDesign, Option<usize>)> {
    let (mut design, mut type_column) = (GraphDesign::default(), None);
    let (mut transitions, mut fragment_size, mut false_positive_rate) =
        (false, GraphIndex::FRAGMENT_SIZE, 0.01);
    for (index, (name, value)) in options.iter().enumerate() {
        if options[..index].iter().any(|(other, _)| other == name) {
            bail!(InvalidParameterValue, "parameter \"{name}\" specified more than once");
        }
        match (name.as_str(), value.to_ascii_lowercase().as_str()) {
            ("clustering", "edge") => design.clustering = Clustering::Edge,
            ("clustering", "type") => design.clustering = Clustering::Type,
            ("clustering", "none") => design.clustering = Clustering::None,
            ("index", "exact") => design.index = GraphIndex::Exact,
            ("index", "none") => design.index = GraphIndex::None,
            ("type_column", _) => {
                type_column = Some(column_numbers(table_of(&edges.object).0, [value])?[0])
            }
            ("index", "tgi") => transitions = true,
            ("fragment_size", _) => fragment_size = number_in(name, value, 1..=1 << 24)?,
            ("false_positive_rate", _) => {
                false_positive_rate = number_in(name, value, 0.000001..=0.5)?
            }
            ("clustering", _) => bail!(
                InvalidParameterValue,
                "clustering must be 'edge', 'type' or 'none', not \"{value}\""
            ),
            ("index", _) => {
                bail!(
                    InvalidParameterValue,
                    "index must be 'exact', 'tgi' or 'none', not \"{value}\""
                )
            }
            _ => bail!(InvalidParameterValue, "unrecognized parameter \"{name}\""),
        }
    }
    if transitions {
        let least = table_of(&edges.object).1.estimated_rows().div_ceil(GraphIndex::MOST_FRAGMENTS);
        if (fragment_size as usize) < least {
            return Err(error!(
                ProgramLimitExceeded,
                "a transition graph index can have at most {} fragments",
                GraphIndex::MOST_FRAGMENTS
            )
            .with_hint(format!("Set fragment_size to {least} or more, or use index = 'exact'.")));
        }
        design.index = GraphIndex::Transitions { fragment_size, false_positive_rate };
    }
    Ok((design, type_column))
}

/// Why an option that was given will do nothing, if it will not.
fn idle_option(
    name: &str,
    (design, type_column): (GraphDesign, Option<usize>),
    edges: &Element,
) -> Option<&'static str> {
    match name {
        "fragment_size" | "false_positive_rate"
            if !matches!(design.index, GraphIndex::Transitions { .. }) =>
        {
            Some("without index = 'tgi'")
        }
        "clustering" if !table_of(&edges.object).1.layout().edges.is_empty() => {
            Some("while an older graph decides the table's order")
        }
        "clustering" if design.clustering == Clustering::Type && type_column.is_none() => {
            Some("without a type_column")
        }
        _ => None,
    }
}

pub(super) fn create(
    syntax: &CreateGraph,
    context: &Context,
    notices: &mut Vec<Error>,
) -> Result<()> {
    let ([(edges, ends)], [] | [_]) = (&syntax.edge_tables[..], &syntax.vertex_tables[..]) else {
        return Err(Error::unsupported(
            "a graph over several vertex tables or several edge tables",
        ));
    };
    let vertices =
        syntax.vertex_tables.first().map(|vertices| Element::new(vertices, context)).transpose()?;
    let edges = Element::new(edges, context)?;
    let [source, destination] = [
        end_column(&ends[0], &edges, vertices.as_ref())?,
        end_column(&ends[1], &edges, vertices.as_ref())?,
    ];
    let (mut domains, mut vertex_tables) =
        (vec![edges.domain(source)?, edges.domain(destination)?], Vec::new());
    if let Some(vertices) = &vertices {
        let key = vertices.vertex_key()?;
        domains.push(vertices.domain(key)?);
        vertex_tables.push(VertexTable { table: vertices.object.id, label: vertices.label(), key });
    }
    if domains.iter().any(|domain| *domain != domains[0]) {
        bail!(
            DatatypeMismatch,
            "a graph's source, destination and vertex key must be all integers, all text or all uuids"
        );
    }
    let (design, type_column) = options(&syntax.options, &edges)?;
    notices.extend(syntax.options.iter().filter_map(|(name, _)| {
        let why = idle_option(name, (design, type_column), &edges)?;
        Some(error!(SuccessfulCompletion, "{name} has no effect {why}"))
    }));
    let [source, destination] = [source, destination]
        .map(|column| EdgeEnd { column, vertex_table: vertices.as_ref().map(|_| 0) });
    let edge_tables = vec![EdgeTable {
        table: edges.object.id,
        label: edges.label(),
        key: edges.key,
        source,
        destination,
        type_column,
    }];
    let graph = GraphDefinition {
        schema: context.schema_for_new(&syntax.name)?,
        comment: None,
        name: syntax.name.name.clone(),
        vertex_tables,
        edge_tables,
        design,
    };
    context.transaction.define(context.transaction.new_id(), Definition::Graph(graph)).map_err(
        |error| match (error, &vertices) {
            (graphite_storage::Error::Duplicate { columns, key, .. }, Some(vertices)) => {
                let key = describe_key(
                    table_of(&vertices.object).0,
                    &columns,
                    &key,
                    &context.environment,
                );
                error!(
                    UniqueViolation,
                    "the key of vertex table \"{}\" is not unique",
                    vertices.alias()
                )
                .with_detail(format!("Key {key} is duplicated."))
            }
            (error, _) => from_storage(error),
        },
    )
}
