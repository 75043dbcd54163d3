//! CREATE PROPERTY GRAPH.

use std::sync::Arc;

use graphite_storage::RowPosition;
use graphite_storage::catalog::{
    Definition, EdgeEnd, EdgeTable, GraphDefinition, Object, ObjectId, VertexTable,
};
use graphite_types::{Error, Result, Type, bail, error};

use super::graph_options::design;
use crate::bind::column_numbers;
use crate::error::from_storage;
use crate::execute::Context;
use crate::parse::{CreateGraph, ElementTable, EndSyntax, Name, ObjectKind};
use crate::write::describe_key;
use graphite_plan::datum::{table_of, type_of};

/// Of vertex tables, and of edge tables.
const MOST_TABLES: usize = 1000;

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

    fn label(&self) -> &str {
        self.syntax.label.as_deref().unwrap_or(self.alias())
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

pub(crate) fn key_domain(ty: Type) -> Option<Type> {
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

/// The place of the vertex table that has this alias, or else is this table.
fn referenced(name: &Name, vertices: &[Element], context: &Context) -> Result<usize> {
    let by_alias =
        vertices.iter().position(|own| name.schema.is_none() && own.alias() == name.name);
    let table =
        name.schema.as_ref().map(|_| context.require(name, ObjectKind::Table)).transpose()?;
    let mut by_table = (0..vertices.len()).filter(|&place| {
        let own = &vertices[place].object;
        table.as_ref().map_or(own.name() == name.name, |table| table.id == own.id)
    });
    match (by_alias, by_table.next(), by_table.next()) {
        (Some(place), ..) | (None, Some(place), None) => Ok(place),
        (None, None, _) => {
            bail!(UndefinedTable, "\"{}\" is not among the graph's VERTEX TABLES", name.name)
        }
        _ => Err(error!(AmbiguousAlias, "vertex table reference \"{}\" is ambiguous", name.name)
            .with_hint("Use its alias.")),
    }
}

fn edge_end(
    end: &EndSyntax,
    edges: &Element,
    vertices: &[Element],
    context: &Context,
) -> Result<EdgeEnd> {
    let named =
        end.references.as_ref().map(|name| referenced(name, vertices, context)).transpose()?;
    if named.is_none() && vertices.len() > 1 {
        return Err(error!(
            InvalidObjectDefinition,
            "an end of edge table \"{}\" does not name its vertex table",
            edges.alias()
        )
        .with_hint("With several vertex tables, write KEY (column) REFERENCES table."));
    }
    let column = end_column(end, edges, named.map(|place| &vertices[place]))?;
    Ok(EdgeEnd { column, vertex_table: named.or((!vertices.is_empty()).then_some(0)) })
}

/// The edge table's column for one end.
fn end_column(end: &EndSyntax, edges: &Element, referenced: Option<&Element>) -> Result<usize> {
    let table = table_of(&edges.object).0;
    if let Some(vertices) = referenced {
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

/// A vertex is known by its label, so no two vertex tables share one. Edge tables may.
fn check_names(vertices: &[Element], edges: &[Element]) -> Result<()> {
    for (elements, are_vertices) in [(vertices, true), (edges, false)] {
        for (place, own) in elements.iter().enumerate() {
            for other in &elements[..place] {
                let (same_alias, same_label) =
                    (own.alias() == other.alias(), own.label() == other.label());
                if same_alias && (are_vertices || same_label) {
                    return Err(error!(
                        DuplicateAlias,
                        "table name \"{}\" specified more than once",
                        own.alias()
                    )
                    .with_hint("Give each an alias, with AS."));
                } else if same_label && are_vertices {
                    bail!(
                        DuplicateObject,
                        "vertex label \"{}\" is used more than once",
                        own.label()
                    );
                }
            }
        }
    }
    Ok(())
}

/// Each end must be of its vertex table's kind of key. With no such table, all are of one kind.
fn check_domains(graph: &GraphDefinition, vertices: &[Element], edges: &[Element]) -> Result<()> {
    let keys = vertices.iter().zip(&graph.vertex_tables).map(|(own, table)| own.domain(table.key));
    let (keys, first) =
        (keys.collect::<Result<Vec<_>>>()?, edges[0].domain(graph.edge_tables[0].source.column)?);
    for (own, table) in edges.iter().zip(&graph.edge_tables) {
        for end in [table.source, table.destination] {
            if own.domain(end.column)? != end.vertex_table.map_or(first, |place| keys[place]) {
                let column = &table_of(&own.object).0.columns[end.column].name;
                return Err(error!(
                    DatatypeMismatch,
                    "an edge's end and the keys of its vertices must be all integers, all text or all uuids"
                )
                .with_detail(format!("Column \"{column}\" of \"{}\" is of another kind.", own.alias())));
            }
        }
    }
    Ok(())
}

/// Storage names the columns of a key that repeats, but not its table.
fn repeated_key(error: graphite_storage::Error, vertices: &[Element], context: &Context) -> Error {
    let graphite_storage::Error::Duplicate { columns, key, .. } = &error else {
        return from_storage(error);
    };
    let has_repeat = |own: &&Element| {
        let view = context.snapshot.read(table_of(&own.object).1);
        let rows = view.visibility(0..view.positions());
        own.key.as_slice() == &columns[..]
            && rows
                .ones()
                .filter(|&row| view.get(RowPosition::new(row), columns[0]) == key[0].as_ref())
                .nth(1)
                .is_some()
    };
    let Some(own) = vertices.iter().find(has_repeat) else { return from_storage(error) };
    let key = describe_key(table_of(&own.object).0, columns, key, &context.environment);
    error!(UniqueViolation, "the key of vertex table \"{}\" is not unique", own.alias())
        .with_detail(format!("Key {key} is duplicated."))
}

pub(super) fn create(
    syntax: &CreateGraph,
    context: &Context,
    notices: &mut Vec<Error>,
) -> Result<()> {
    if syntax.vertex_tables.len().max(syntax.edge_tables.len()) > MOST_TABLES {
        bail!(
            ProgramLimitExceeded,
            "a graph can have at most {MOST_TABLES} vertex tables and as many edge tables"
        );
    }
    let vertices = syntax.vertex_tables.iter().map(|own| Element::new(own, context));
    let edges = syntax.edge_tables.iter().map(|(own, _)| Element::new(own, context));
    let (vertices, edges) =
        (vertices.collect::<Result<Vec<_>>>()?, edges.collect::<Result<Vec<_>>>()?);
    check_names(&vertices, &edges)?;
    let vertex_table = |own: &Element| {
        Ok(VertexTable {
            table: own.object.id,
            label: own.label().to_owned(),
            key: own.vertex_key()?,
        })
    };
    let edge_table = |(own, (_, ends)): (&Element, &(_, [EndSyntax; 2]))| {
        Ok(EdgeTable {
            table: own.object.id,
            label: own.label().to_owned(),
            key: own.key,
            source: edge_end(&ends[0], own, &vertices, context)?,
            destination: edge_end(&ends[1], own, &vertices, context)?,
            type_column: None,
        })
    };
    let mut graph = GraphDefinition {
        edge_tables: edges
            .iter()
            .zip(&syntax.edge_tables)
            .map(edge_table)
            .collect::<Result<_>>()?,
        vertex_tables: vertices.iter().map(vertex_table).collect::<Result<_>>()?,
        schema: context.schema_for_new(&syntax.name)?,
        comment: None,
        name: syntax.name.name.clone(),
        design: Default::default(),
    };
    check_domains(&graph, &vertices, &edges)?;
    let tables: Vec<_> = edges.iter().map(|own| &own.object).collect();
    let (design, types) = design(&syntax.options, &tables, notices)?;
    graph.design = design;
    graph.edge_tables.iter_mut().zip(types).for_each(|(edges, column)| edges.type_column = column);
    let defined =
        context.transaction.define(context.transaction.new_id(), Definition::Graph(graph));
    defined.map_err(|error| repeated_key(error, &vertices, context))
}
