//! The arguments that TRAVERSE and the other graph functions share.

use std::sync::Arc;

use graphite_storage::catalog::{Catalog, GraphDefinition, Object, ObjectId};
use graphite_types::{Error, Result, Type, bail, error};
use sqlparser::ast::{self, Expr as Syntax, FunctionArg, FunctionArgExpr};

use super::expr::{start_of, without_parentheses};
use super::scope::Scope;
use super::{Binder, object_name};
use crate::datum::{table_of, type_of};
use crate::parse::{Name, ObjectKind, fold, parse_name};
use crate::plan::{Expr, Scan, SubqueryKind};

/// These choose among a graph's tables.
const LABEL_ARGUMENTS: [&str; 3] = ["edge_labels", "start_label", "target_label"];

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
            } else if LABEL_ARGUMENTS.contains(&name) {
                return Err(Error::unsupported(format!("the argument {name} of {function}")));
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

/// The type of a graph's vertices: the widest of its keys' types.
pub(super) fn vertex_type(catalog: &Catalog, graph: &GraphDefinition) -> Type {
    let keys = graph.vertex_tables.iter().map(|vertices| (vertices.table, vertices.key));
    let ends = graph.edge_tables.iter().flat_map(|edges| {
        [(edges.table, edges.source.column), (edges.table, edges.destination.column)]
    });
    let types = keys.chain(ends).filter_map(|(table, column)| {
        Some(type_of(&table_of(catalog.get(table)?).0.columns[column]).ty)
    });
    types.max_by_key(|ty| (ty.wire_length(), *ty == Type::Text)).expect("an edge table")
}

fn is_parameter(syntax: &Syntax) -> bool {
    matches!(syntax, Syntax::Value(ast::ValueWithSpan { value: ast::Value::Placeholder(_), .. }))
}

impl Binder<'_> {
    pub(super) fn graph_argument(&mut self, given: &Given) -> Result<Arc<Object>> {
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
                    Err(_) => parse_name(text).unwrap_or(exact),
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

    /// Binds something in which a table's columns, bare or after its name or label, come first.
    fn over_table<T>(
        &mut self,
        id: ObjectId,
        label: &str,
        is_read: bool,
        bind: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(Scan, T)> {
        let table = self.catalog().get(id).expect("a graph's table").clone();
        let (scan, fields) = self.scan(table.clone());
        if !is_read {
            return Ok((scan, bind(self)?));
        }
        let known =
            self.view_use(|used| used.object == table.id).map(|used| used.written.1.clone());
        let name = known.unwrap_or_else(|| table.name().to_owned());
        // No text can name the empty schema, so this use stands for no name in FROM.
        let fields = self.use_object(
            &Name { schema: Some(String::new()), name: name.clone() },
            &table,
            fields,
        );
        let mut scope = Scope::of(Some(name.clone()), fields.clone());
        if label != name {
            scope.items.extend(Scope::of(Some(label.to_owned()), fields).items);
        }
        let bound = self.noting_edges(&table, label, scan.columns[0].id, |binder| {
            binder.in_scope(scope, bind)
        })?;
        Ok((scan, bound))
    }

    /// The edge table with its filter, and the weight.
    pub(super) fn edge_arguments(
        &mut self,
        graph: &GraphDefinition,
        given: &Given,
    ) -> Result<(Scan, Option<Expr>)> {
        let (edges, filter, weight) =
            (&graph.edge_tables[0], given.get("edge_filter"), given.get("weight"));
        let (scan, (filter, weight)) =
            self.over_table(edges.table, &edges.label, filter.or(weight).is_some(), |binder| {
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
        Ok((Scan { filters: filter.map(Expr::into_conjuncts).unwrap_or_default(), ..scan }, weight))
    }

    /// The vertex table with its filter, if one is given.
    pub(super) fn vertex_argument(
        &mut self,
        graph: &GraphDefinition,
        given: &Given,
    ) -> Result<Option<Scan>> {
        let Some(filter) = given.get("vertex_filter") else { return Ok(None) };
        let Some(vertices) = graph.vertex_tables.first() else {
            return Err(Error::unsupported("vertex_filter on a graph with no vertex table")
                .with_hint("Use edge_filter on the edges' ends."));
        };
        let (scan, filter) = self.over_table(vertices.table, &vertices.label, true, |binder| {
            binder.condition(filter, "vertex_filter")
        })?;
        Ok(Some(Scan { filters: filter.into_conjuncts(), ..scan }))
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

    /// `start` or `target`.
    pub(super) fn keys_argument(&mut self, given: &Given, name: &str, key: Type) -> Result<Expr> {
        let syntax = given.require(name)?;
        self.allowing(given.function, false, false, |binder| binder.start(syntax, name, key))
            .map_err(|error| self.locate(error, start_of(syntax)))
    }

    /// One key or an array of them. Integers keep their own width: one that is too large for
    /// the key is no vertex, and no error.
    fn start(&mut self, syntax: &Syntax, name: &str, key: Type) -> Result<Expr> {
        let key = if key.is_integer() { Type::Int8 } else { key };
        let start = match without_parentheses(syntax) {
            Syntax::Array(array) if array.elem.is_empty() => self.array(array, Some(key))?,
            Syntax::Subquery(query) => {
                let mut rows = self.subquery(SubqueryKind::Scalar, query)?;
                // A subquery that gives one array is that array.
                if let (crate::plan::Op::Subquery(kind, _), Some(array)) =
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
        let given = start.ty.element().unwrap_or(start.ty);
        if given == Type::Unknown
            || given.is_text()
            || given == key
            || key.is_integer() && given.is_number()
        {
            return Ok(start);
        }
        Err(error!(
            DatatypeMismatch,
            "{name} is of type {} but the graph's keys are of type {}",
            start.ty,
            if key.is_integer() { Type::Int4 } else { key }
        )
        .with_hint(format!("Cast {name} to the key's type.")))
    }
}
