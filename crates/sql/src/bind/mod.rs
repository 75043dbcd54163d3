//! From syntax to plans: resolving names and types by PostgreSQL's rules.

mod call;
mod coerce;
mod cte;
mod expr;
mod from;
mod grouping;
mod literal;
mod modify;
mod predicate;
mod query;
mod scope;
mod select;
mod set_operation;
mod traverse;
mod window;

use std::sync::Arc;

pub(crate) use coerce::{assign, check_collation, declared_type};
use graphite_storage::catalog::{Catalog, ColumnDefault, ColumnDefinition, Object};
use graphite_types::{Error, Result, Type, Value, bail, error};
pub(crate) use modify::column_numbers;
use scope::{Field, Scope};
use sqlparser::ast;
use sqlparser::tokenizer::Location;

use crate::OutputColumn;
use crate::datum::{table_of, type_of};
use crate::execute::Context;
use crate::parse::{self, Adapted, Name, ObjectKind, fold};
use crate::plan::{Column, Expr, Modification, Op, Plan, Scan, SessionFunction, Subplan};

/// How deeply expressions, joins and queries may nest.
const DEEPEST: usize = 1000;
/// How many nodes a statement may gain from forms that repeat an operand, such as BETWEEN.
const MOST_COPIED_NODES: usize = 1_000_000;

/// A statement, ready to run.
pub(crate) struct Bound {
    pub body: Body,
    /// What it returns. Empty for a change without RETURNING.
    pub outputs: Vec<OutputColumn>,
    /// The changes in its WITH clause, each with the subplan that stands for its RETURNING rows.
    pub changes: Vec<(Arc<Subplan>, Modification)>,
    /// Whether it locks rows.
    pub locks: bool,
}

pub(crate) enum Body {
    Select { plan: Plan, columns: Vec<Column> },
    Modify(Box<Modification>),
}

/// A plan, with names for the columns that it shows.
struct Relation {
    plan: Plan,
    fields: Vec<Field>,
}

impl Relation {
    fn columns(&self) -> Vec<Column> {
        self.fields.iter().map(|field| field.column).collect()
    }
}

struct Binder<'a> {
    text: &'a str,
    context: &'a Context,
    next_id: u32,
    /// The innermost is last.
    scopes: Vec<Scope>,
    ctes: Vec<cte::Cte>,
    calls: call::Calls,
    changes: Vec<(Arc<Subplan>, Modification)>,
    locks: bool,
    adapted: Adapted,
    depth: usize,
    /// How many subplans are being bound around this point.
    subplan_depth: usize,
    copied_nodes: usize,
}

pub(crate) fn bind(query: &parse::Query, text: &str, context: &Context) -> Result<Bound> {
    let mut binder = Binder { adapted: query.adapted, ..Binder::new(text, context) };
    let (mut body, fields) = binder.statement(&query.syntax)?;
    if fields.len() > crate::ddl::MOST_COLUMNS {
        bail!(TooManyColumns, "target lists can have at most {} entries", crate::ddl::MOST_COLUMNS);
    }
    // With the WITH clause out of scope, a query that is used once has one owner and can be inlined.
    binder.ctes.clear();
    let optimize = |plan: &mut Plan| *plan = std::mem::replace(plan, Plan::unit()).optimize();
    binder.changes.iter_mut().for_each(|(_, change)| optimize(&mut change.source));
    match &mut body {
        Body::Select { plan, .. } => optimize(plan),
        Body::Modify(change) => optimize(&mut change.source),
    }
    let outputs = fields
        .into_iter()
        .map(|field| OutputColumn { ty: field.declared_type(), name: field.name })
        .collect();
    Ok(Bound { body, outputs, changes: binder.changes, locks: binder.locks })
}

/// Binds a check's text. Column `i` of the table becomes slot `i`.
pub(crate) fn bind_check(
    text: &str,
    table: &str,
    columns: &[ColumnDefinition],
    context: &Context,
) -> Result<Expr> {
    let mut binder = Binder::new("", context);
    let fields = columns.iter().map(|column| binder.field(&column.name, type_of(column))).collect();
    binder.scopes.push(Scope::of(Some(table.to_owned()), fields));
    let mut check = binder.condition(&parse::parse_expression(text)?, "check constraints")?;
    refuse_subquery(&check, "check constraint")?;
    check.rewrite(&mut |expr| {
        Some(Expr::new(Op::Slot(expr.as_column()?.id as usize), Vec::new(), expr.ty))
    });
    Ok(check)
}

/// The value that a column gets when a row gives it none.
pub(crate) fn bind_default(column: &ColumnDefinition, context: &Context) -> Result<Expr> {
    let value = match &column.default {
        None => return Ok(Expr::literal(Value::Null, type_of(column).ty)),
        Some(ColumnDefault::Serial(sequence) | ColumnDefault::Identity { sequence, .. }) => {
            let id = Expr::literal(Value::Int(i64::from(sequence.0)), Type::Int8);
            Expr::new(Op::Session(SessionFunction::NextValue), vec![id], Type::Int8)
        }
        Some(ColumnDefault::Expression(text)) => {
            let bound = Binder::new("", context)
                .plain_expr(&parse::parse_expression(text)?, "DEFAULT expressions");
            bound.map_err(|error| match error.state {
                graphite_types::SqlState::UndefinedColumn => {
                    error!(FeatureNotSupported, "cannot use column reference in DEFAULT expression")
                }
                _ => error,
            })?
        }
    };
    refuse_subquery(&value, "DEFAULT expression")?;
    assign(value, column, &context.environment)
}

fn refuse_subquery(expr: &Expr, place: &str) -> Result<()> {
    if expr.any(&mut |expr| matches!(expr.op, Op::Subquery(..))) {
        bail!(FeatureNotSupported, "cannot use subquery in {place}");
    }
    Ok(())
}

/// Finds an object of any kind. Every one is in the schema `public`.
pub(crate) fn find<'a>(catalog: &'a Catalog, name: &Name) -> Result<Option<&'a Arc<Object>>> {
    match name.schema.as_deref() {
        None | Some("public") => Ok(catalog.named(&name.name)),
        Some(schema @ ("pg_catalog" | "information_schema")) => {
            Err(Error::unsupported(format!("the schema {schema}")))
        }
        Some(_) => Ok(None),
    }
}

pub(crate) fn kind_of(object: &Object) -> ObjectKind {
    match (object.as_table(), object.as_graph()) {
        (Some(_), _) => ObjectKind::Table,
        (_, Some(_)) => ObjectKind::Graph,
        _ => ObjectKind::Sequence,
    }
}

/// Finds an object that must exist and be of one kind.
pub(crate) fn require(catalog: &Catalog, name: &Name, kind: ObjectKind) -> Result<Arc<Object>> {
    let Some(object) = find(catalog, name)? else {
        if name.name.starts_with("pg_") {
            return Err(Error::unsupported(format!("the system catalog {}", name.name)));
        }
        let noun = if kind == ObjectKind::Graph { kind.noun() } else { "relation" };
        let schema = name.schema.as_ref().map_or(String::new(), |schema| format!("{schema}."));
        bail!(UndefinedTable, "{noun} \"{schema}{}\" does not exist", name.name);
    };
    if kind_of(object) != kind {
        bail!(
            WrongObjectType,
            "\"{}\" is a {}, not a {}",
            name.name,
            kind_of(object).noun(),
            kind.noun()
        );
    }
    Ok(object.clone())
}

fn object_name(name: &ast::ObjectName) -> Result<Name> {
    let parts: Vec<String> = name.0.iter().filter_map(|part| part.as_ident()).map(fold).collect();
    match &parts[..] {
        [only] => Ok(Name { schema: None, name: only.clone() }),
        [schema, last] => Ok(Name { schema: Some(schema.clone()), name: last.clone() }),
        [database, schema, last] if database == crate::DEFAULT_NAME => {
            Ok(Name { schema: Some(schema.clone()), name: last.clone() })
        }
        _ => Err(Error::unsupported(format!("the cross-database reference {name}"))),
    }
}

fn start_of_name(name: &ast::ObjectName) -> Location {
    name.0
        .first()
        .and_then(|part| part.as_ident())
        .map_or(Location::empty(), |first| first.span.start)
}

/// Refuses the first of `clauses` that is present. They are other dialects' syntax, which
/// sqlparser reads too.
fn refuse_clauses<const N: usize>(clauses: [(bool, &str); N]) -> Result<()> {
    clauses
        .into_iter()
        .find(|(present, _)| *present)
        .map_or(Ok(()), |(_, name)| Err(Error::unsupported(name)))
}

impl<'a> Binder<'a> {
    fn new(text: &'a str, context: &'a Context) -> Self {
        let (scopes, ctes, calls, changes) = Default::default();
        Self {
            text,
            context,
            next_id: 0,
            scopes,
            ctes,
            calls,
            changes,
            locks: false,
            adapted: Adapted::default(),
            depth: 0,
            subplan_depth: 0,
            copied_nodes: 0,
        }
    }

    fn catalog(&self) -> &'a Catalog {
        self.context.snapshot.catalog()
    }

    fn column(&mut self, ty: Type) -> Column {
        self.next_id += 1;
        Column { id: self.next_id - 1, ty }
    }

    fn field(&mut self, name: &str, ty: graphite_types::DeclaredType) -> Field {
        Field { name: name.to_owned(), column: self.column(ty.ty), modifier: ty.modifier }
    }

    fn scan(&mut self, table: Arc<Object>) -> (Scan, Vec<Field>) {
        let fields: Vec<Field> = table_of(&table)
            .0
            .columns
            .iter()
            .map(|column| self.field(&column.name, type_of(column)))
            .collect();
        let columns = fields.iter().map(|field| field.column).collect();
        (Scan { table, columns, row: self.column(Type::Int8), filters: Vec::new() }, fields)
    }

    fn locate(&self, error: Error, location: Location) -> Error {
        if error.position.is_some() || self.text.is_empty() {
            error
        } else {
            error.at(parse::position(self.text, location))
        }
    }

    fn descend(&mut self, levels: usize) -> Result<()> {
        self.depth += levels;
        if self.depth > DEEPEST {
            bail!(StatementTooComplex, "the statement is nested more than {DEEPEST} levels deep");
        }
        Ok(())
    }

    fn nested<T>(&mut self, bind: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.depth;
        self.descend(1)?;
        let result = bind(self);
        self.depth = depth;
        result
    }

    fn in_scope<T>(
        &mut self,
        scope: Scope,
        bind: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.scopes.push(scope);
        let result = bind(self);
        self.scopes.pop();
        result
    }

    /// A second use of an operand. Nested ones would otherwise double at each level.
    fn copy(&mut self, expr: &Expr) -> Result<Expr> {
        let exhausted = expr.any(&mut |_| {
            self.copied_nodes += 1;
            self.copied_nodes > MOST_COPIED_NODES
        });
        if exhausted {
            bail!(StatementTooComplex, "the statement is too complex");
        }
        Ok(expr.clone())
    }
}
