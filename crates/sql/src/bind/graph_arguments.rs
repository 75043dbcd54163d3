//! The arguments that TRAVERSE and the other graph functions share.

use std::sync::Arc;

use graphite_storage::catalog::{Catalog, GraphDefinition, Object};
use graphite_types::{Error, Result, Type, Value, bail, error};
use sqlparser::ast::{self, Expr as Syntax, FunctionArg, FunctionArgExpr};

use super::expr::{start_of, without_parentheses};
use super::{Binder, object_name};
use crate::ddl::key_domain;
use crate::parse::{Name, ObjectKind, fold, parse_name};
use graphite_plan::datum::{table_of, type_of};
use graphite_plan::graph_keys::{check_keys, vertex_table};
use graphite_plan::{Expr, GraphUse, KeyTypes, Scan, SubqueryKind};

/// A call's arguments, by name.
pub(super) struct Given<'a> {
    pub function: &'static str,
    arguments: Vec<(&'static str, &'a Syntax)>,
}

impl<'a> Given<'a> {
    /// The first `positional` of `names` may also be given by position.
    pub fn arrange(
        function: &'static str,
        names: &[&'static str],
        positional: usize,
        arguments: &'a [FunctionArg],
    ) -> Result<Self> {
        let (mut given, mut any_named) = (Self { function, arguments: Vec::new() }, false);
        for (position, argument) in arguments.iter().enumerate() {
            let (name, value) = match argument {
                FunctionArg::Named { name, arg, .. }
                | FunctionArg::ExprNamed { name: Syntax::Identifier(name), arg, .. } => {
                    any_named = true;
                    let name = fold(name);
                    let unknown = || {
                        error!(SyntaxError, "{function} has no argument named \"{name}\"")
                            .with_hint(format!("Its arguments are {}.", names.join(", ")))
                    };
                    (*names.iter().find(|known| **known == name).ok_or_else(unknown)?, arg)
                }
                FunctionArg::Unnamed(_) if any_named => {
                    bail!(SyntaxError, "a positional argument cannot follow a named one")
                }
                FunctionArg::Unnamed(_) if position >= positional => {
                    bail!(SyntaxError, "{function} takes at most {positional} positional arguments")
                }
                FunctionArg::Unnamed(value) => (names[position], value),
                FunctionArg::ExprNamed { name, .. } => {
                    bail!(SyntaxError, "{name} is not the name of an argument")
                }
            };
            let FunctionArgExpr::Expr(value) = value else {
                bail!(SyntaxError, "syntax error at or near \"*\"");
            };
            if given.get(name).is_some() {
                bail!(SyntaxError, "argument \"{name}\" of {function} is given more than once");
            }
            given.arguments.push((name, value));
        }
        Ok(given)
    }

    pub fn get(&self, name: &str) -> Option<&'a Syntax> {
        self.arguments.iter().find(|(own, _)| *own == name).map(|(_, value)| *value)
    }

    pub fn require(&self, name: &str) -> Result<&'a Syntax> {
        self.get(name)
            .ok_or_else(|| error!(SyntaxError, "{} needs the argument \"{name}\"", self.function))
    }
}

/// The type that holds keys of all these types: the widest, or text if they are of different kinds.
pub(super) fn common_key(types: impl Iterator<Item = Type>) -> Option<Type> {
    types.reduce(|a, b| match key_domain(a) {
        _ if a == b => a,
        Some(Type::Int8) if key_domain(b) == Some(Type::Int8) => {
            std::cmp::max_by_key(a, b, |ty| ty.wire_length())
        }
        _ => Type::Text,
    })
}

fn key_types(catalog: &Catalog, graph: &GraphDefinition) -> KeyTypes {
    let keys = graph.vertex_tables.iter().map(|vertices| (vertices.table, vertices.key));
    let ends = graph.edge_tables.iter().flat_map(|edges| {
        [(edges.table, edges.source.column), (edges.table, edges.destination.column)]
    });
    let types: Vec<Type> = keys
        .chain(ends)
        .filter_map(|(table, column)| {
            Some(type_of(&table_of(catalog.get(table)?).0.columns[column]).ty)
        })
        .collect();
    let widest = |of: &Type| {
        let alike = types.iter().copied().filter(|ty| key_domain(*ty) == key_domain(*of));
        common_key(alike).unwrap_or(*of)
    };
    KeyTypes {
        own: types[..graph.vertex_tables.len().max(1)].iter().map(widest).collect(),
        shown: common_key(types.iter().copied()).expect("an edge table"),
    }
}

fn is_parameter(syntax: &Syntax) -> bool {
    matches!(syntax, Syntax::Value(ast::ValueWithSpan { value: ast::Value::Placeholder(_), .. }))
}

impl Binder<'_> {
    fn graph_argument(&mut self, given: &Given) -> Result<Arc<Object>> {
        let graph = given
            .get("graph")
            .ok_or_else(|| error!(SyntaxError, "{} needs a graph", given.function))?;
        let name = match graph {
            Syntax::Identifier(name) => object_name(&vec![name.clone()].into())?,
            Syntax::CompoundIdentifier(names) => self.name(&names.clone().into())?,
            Syntax::Value(ast::ValueWithSpan {
                value: ast::Value::SingleQuotedString(text),
                ..
            }) => {
                let exact = Name { schema: None, name: text.clone() };
                match self.object(&exact, ObjectKind::Graph) {
                    Ok(_) => exact,
                    Err(_) => parse_name(text, self.context.database_name()).unwrap_or(exact),
                }
            }
            _ => bail!(
                SyntaxError,
                "the first argument of {} must be a graph's name",
                given.function
            ),
        };
        let object = self
            .object(&name, ObjectKind::Graph)
            .map_err(|error| self.locate(error, start_of(graph)))?;
        self.use_object(&name, &object, Vec::new());
        self.note_graph(graph, &object);
        Ok(object)
    }

    /// The graph and its keys' types.
    pub(super) fn graph_and_keys(&mut self, given: &Given) -> Result<(Arc<Object>, KeyTypes)> {
        let object = self.graph_argument(given)?;
        let keys = key_types(self.catalog(), object.as_graph().expect("a graph"));
        Ok((object, keys))
    }

    /// The arguments that say what is walked on.
    pub(super) fn graph_use(
        &mut self,
        (object, keys): (Arc<Object>, KeyTypes),
        given: &Given,
    ) -> Result<GraphUse> {
        let graph = object.as_graph().expect("a graph");
        let (edges, weights) = self.edge_arguments(graph, given)?;
        let vertices = self.vertex_argument(graph, given)?;
        let edge_labels = match given.get("edge_labels").map(without_parentheses) {
            Some(Syntax::Array(array)) if array.elem.is_empty() => {
                Some(self.array(array, Some(Type::Text))?)
            }
            _ => self.option_argument(given, "edge_labels", Type::Array(&Type::Text))?,
        };
        let direction = self.option_argument(given, "direction", Type::Text)?;
        let direction =
            direction.unwrap_or_else(|| Expr::literal(Value::text("forward"), Type::Text));
        Ok(GraphUse { object, keys, edges, vertices, weights, edge_labels, direction })
    }

    /// The edge tables with their filter, and their weights.
    fn edge_arguments(
        &mut self,
        graph: &GraphDefinition,
        given: &Given,
    ) -> Result<(Vec<Scan>, Vec<Expr>)> {
        let (filter, weight) = (given.get("edge_filter"), given.get("weight"));
        let tables = graph.edge_tables.iter().map(|edges| (edges.table, &edges.label));
        let (elements, (filter, weight)) =
            self.over_tables(tables, filter.or(weight).is_some(), |binder| {
                let filter =
                    filter.map(|filter| binder.condition(filter, "edge_filter")).transpose()?;
                let weight =
                    weight.map(|weight| binder.plain_expr(weight, "weight")).transpose()?;
                let as_number = |weight: Expr| match weight.ty.is_number() {
                    true => Ok(weight),
                    false => binder.expect_type(
                        binder.typed_parameter(weight, Type::Float8)?,
                        Type::Float8,
                        "weight",
                    ),
                };
                Ok((filter, weight.map(as_number).transpose()?))
            })?;
        let weights =
            weight.map_or(Ok(Vec::new()), |weight| self.for_each_table(&elements, weight))?;
        Ok((self.filtered(elements, filter)?, weights))
    }

    /// The vertex tables with their filter, if one is given.
    fn vertex_argument(&mut self, graph: &GraphDefinition, given: &Given) -> Result<Vec<Scan>> {
        let Some(filter) = given.get("vertex_filter") else { return Ok(Vec::new()) };
        if graph.vertex_tables.is_empty() {
            return Err(Error::unsupported("vertex_filter on a graph with no vertex table")
                .with_hint("Use edge_filter on the edges' ends."));
        }
        let tables = graph.vertex_tables.iter().map(|vertices| (vertices.table, &vertices.label));
        let (elements, filter) = self.over_tables(tables, true, |binder| {
            binder.condition(filter, "vertex_filter").map(Some)
        })?;
        self.filtered(elements, filter)
    }

    /// An argument that is one value of type `ty`.
    pub(super) fn option_argument(
        &mut self,
        given: &Given,
        name: &str,
        ty: Type,
    ) -> Result<Option<Expr>> {
        let Some(syntax) = given.get(name) else { return Ok(None) };
        let value = self.plain_expr(syntax, given.function)?;
        let value = self.typed_parameter(value, if ty == Type::Int8 { Type::Int4 } else { ty })?;
        self.expect_type(value, ty, name).map(Some)
    }

    /// `start` or `target`, and the argument that names its vertex table.
    pub(super) fn keys_argument(
        &mut self,
        given: &Given,
        [name, label_name]: [&str; 2],
        (graph, keys): &(Arc<Object>, KeyTypes),
    ) -> Result<(Expr, Option<Expr>)> {
        let (syntax, graph) = (given.require(name)?, graph.as_graph().expect("a graph"));
        let label = self.option_argument(given, label_name, Type::Text)?;
        let table = match label.as_ref().map(Expr::as_literal) {
            None => Some(vertex_table(graph, label_name, &Value::Null)?),
            Some(label) => label.and_then(|label| vertex_table(graph, label_name, label).ok()),
        };
        let types = table.map_or(&keys.own[..], |table| &keys.own[table..=table]);
        self.allowing(given.function, false, false, |binder| binder.start(syntax, name, types))
            .map(|keys| (keys, label))
            .map_err(|error| self.locate(error, start_of(syntax)))
    }

    /// One key or an array of them, of one of `types`. Integers keep their own width: one that is
    /// too large for the key is no vertex, and no error.
    fn start(&mut self, syntax: &Syntax, name: &str, types: &[Type]) -> Result<Expr> {
        let key = common_key(types.iter().copied()).expect("a key");
        let key = if key.is_integer() { Type::Int8 } else { key };
        let start = match without_parentheses(syntax) {
            Syntax::Array(array) if array.elem.is_empty() => self.array(array, Some(key))?,
            Syntax::Subquery(query) => {
                let mut rows = self.subquery(SubqueryKind::Scalar, query)?;
                // A subquery that gives one array is that array.
                if let (graphite_plan::Op::Subquery(kind, _), Some(array)) =
                    (&mut rows.op, rows.ty.array())
                {
                    (*kind, rows.ty) = (SubqueryKind::Array, array);
                }
                rows
            }
            Syntax::Array(array) if array.elem.iter().all(is_parameter) => {
                let keys = self
                    .exprs(&array.elem)?
                    .into_iter()
                    .map(|start| self.typed_parameter(start, key))
                    .collect::<Result<_>>()?;
                self.array_of(keys, None)?
            }
            _ => self.expr(syntax)?,
        };
        let start = self.typed_parameter(start, key)?;
        if types.iter().any(|key| check_keys(name, start.ty, *key).is_ok()) {
            return Ok(start);
        }
        check_keys(name, start.ty, key).map(|()| start)
    }
}
