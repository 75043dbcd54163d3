//! The arguments of TRAVERSE.

use std::sync::Arc;

use graphite_storage::catalog::{Catalog, GraphDefinition};
use graphite_types::{Error, Result, Type, Value, bail, error};
use sqlparser::ast::{self, Expr as Syntax, FunctionArg, FunctionArgExpr};

use super::expr::{start_of, without_parentheses};
use super::scope::Scope;
use super::{Binder, Relation, object_name};
use crate::datum::{table_of, type_of};
use crate::parse::{Name, ObjectKind, fold, parse_name};
use crate::plan::{Expr, Plan, SubqueryKind, Traverse};

/// The first six may also be given by position.
const ARGUMENTS: [&str; 9] = [
    "graph",
    "start",
    "edge_filter",
    "min_depth",
    "max_depth",
    "direction",
    "vertex_filter",
    "edge_labels",
    "start_label",
];
const POSITIONAL: usize = 6;

/// The type of a graph's vertices: the widest of its keys' types.
fn vertex_type(catalog: &Catalog, graph: &GraphDefinition) -> Type {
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

fn arrange(arguments: &[FunctionArg]) -> Result<[Option<&Syntax>; ARGUMENTS.len()]> {
    let (mut arranged, mut any_named) = ([None; ARGUMENTS.len()], false);
    for (position, argument) in arguments.iter().enumerate() {
        let (index, value) = match argument {
            FunctionArg::Named { name, arg, .. }
            | FunctionArg::ExprNamed { name: Syntax::Identifier(name), arg, .. } => {
                any_named = true;
                let unknown = || {
                    error!(SyntaxError, "TRAVERSE has no argument named \"{}\"", fold(name))
                        .with_hint("Its arguments are start, edge_filter, min_depth, max_depth and direction.")
                };
                (ARGUMENTS.iter().position(|known| *known == fold(name)).ok_or_else(unknown)?, arg)
            }
            FunctionArg::Unnamed(_) if any_named => {
                bail!(SyntaxError, "a positional argument cannot follow a named one")
            }
            FunctionArg::Unnamed(_) if position >= POSITIONAL => {
                bail!(SyntaxError, "TRAVERSE takes at most {POSITIONAL} positional arguments")
            }
            FunctionArg::Unnamed(value) => (position, value),
            FunctionArg::ExprNamed { name, .. } => {
                bail!(SyntaxError, "{name} is not the name of an argument")
            }
        };
        let FunctionArgExpr::Expr(value) = value else {
            bail!(SyntaxError, "syntax error at or near \"*\"");
        };
        if arranged[index].replace(value).is_some() {
            bail!(
                SyntaxError,
                "argument \"{}\" of TRAVERSE is given more than once",
                ARGUMENTS[index]
            );
        }
    }
    Ok(arranged)
}

impl Binder<'_> {
    pub(super) fn traverse(&mut self, arguments: &[FunctionArg]) -> Result<Relation> {
        let [graph, start, filter, min_depth, max_depth, direction, later @ ..] =
            arrange(arguments)?;
        if let Some(index) = later.iter().position(Option::is_some) {
            return Err(Error::unsupported(format!(
                "the argument {} of TRAVERSE",
                ARGUMENTS[POSITIONAL + index]
            )));
        }
        let graph = graph.ok_or_else(|| error!(SyntaxError, "TRAVERSE needs a graph"))?;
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
            _ => bail!(SyntaxError, "the first argument of TRAVERSE must be a graph's name"),
        };
        let object = self
            .object(&name, ObjectKind::Graph)
            .map_err(|error| self.locate(error, start_of(graph)))?;
        self.use_object(&name, &object, Vec::new());
        self.note_graph(graph, &object);
        let definition = object.as_graph().expect("a graph");
        let key = vertex_type(self.catalog(), definition);
        let start =
            start.ok_or_else(|| error!(SyntaxError, "TRAVERSE needs the argument \"start\""))?;
        let start = self
            .allowing("TRAVERSE", false, false, |binder| binder.start(start, key))
            .map_err(|error| self.locate(error, start_of(start)))?;

        let table =
            self.catalog().get(definition.edge_tables[0].table).expect("a graph's table").clone();
        let (mut edges, fields) = self.scan(table.clone());
        if let Some(filter) = filter {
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
            if definition.edge_tables[0].label != name {
                scope
                    .items
                    .extend(Scope::of(Some(definition.edge_tables[0].label.clone()), fields).items);
            }
            edges.filters = self
                .noting_edges(
                    &table,
                    &definition.edge_tables[0].label,
                    edges.columns[0].id,
                    |binder| {
                        binder.in_scope(scope, |binder| binder.condition(filter, "edge_filter"))
                    },
                )?
                .into_conjuncts();
        }
        let mut option =
            |syntax: Option<&Syntax>, name: &str, default: Value, ty: Type| match syntax {
                Some(syntax) => self
                    .plain_expr(syntax, "TRAVERSE")
                    .and_then(|value| {
                        self.typed_parameter(value, if ty == Type::Int8 { Type::Int4 } else { ty })
                    })
                    .and_then(|value| self.expect_type(value, ty, name)),
                None => Ok(Expr::literal(default, ty)),
            };
        let min_depth = option(min_depth, "min_depth", Value::Int(1), Type::Int8)?;
        let max_depth = option(max_depth, "max_depth", Value::Null, Type::Int8)?;
        let direction = option(direction, "direction", Value::text("forward"), Type::Text)?;
        let fields = vec![self.field("vertex", key.into()), self.field("depth", Type::Int4.into())];
        let (vertex, depth) = (fields[0].column, fields[1].column);
        let mut node = Traverse {
            graph: object,
            start,
            edges,
            min_depth,
            max_depth,
            direction,
            vertex,
            depth,
            rows: 0.0,
        };
        node.rows = crate::execute::expected(&node, self.context, false)?.rows;
        Ok(Relation { plan: Plan::Traverse(Arc::new(node)), fields })
    }

    /// One key or an array of them. Integers keep their own width: one that is too large for
    /// the key is no vertex, and no error.
    fn start(&mut self, syntax: &Syntax, key: Type) -> Result<Expr> {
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
            "start is of type {} but the graph's keys are of type {}",
            start.ty,
            if key.is_integer() { Type::Int4 } else { key }
        )
        .with_hint("Cast start to the key's type."))
    }
}
