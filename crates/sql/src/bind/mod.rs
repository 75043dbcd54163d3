//! From syntax to plans: resolving names and types by PostgreSQL's rules.

mod aggregate;
mod arguments;
mod assignment;
mod call;
mod coerce;
mod cte;
mod expr;
mod from;
mod graph_arguments;
mod graph_scope;
mod grouping;
mod implied_name;
mod json_record;
mod literal;
mod literal_types;
mod modify;
mod outputs;
mod predicate;
mod query;
mod reference;
mod relation;
mod scope;
mod select;
mod set_operation;
mod splice;
mod table_function;
mod traverse;
mod unknown_function;
mod view_names;
mod view_text;
mod window;

use std::cell::RefCell;
use std::sync::Arc;

pub(crate) use coerce::{assign, check_collation, declared_type};
use foldhash::HashMap;
use graphite_storage::catalog::{Catalog, ColumnDefault, ColumnDefinition, Object, ViewUse};
use graphite_types::{Error, Result, Type, Value, bail, error};
pub(crate) use literal_types::{
    StringLiteral, strings_in_check, strings_in_default, strings_in_query,
};
pub(crate) use modify::column_numbers;
use scope::{Field, Scope};
pub(crate) use splice::splice;
use sqlparser::ast;
use sqlparser::tokenizer::Location;
pub(crate) use view_text::view_text;

use crate::execute::Context;
use crate::parse::{self, Adapted, Name, fold};
use crate::{OutputColumn, Severity};
use graphite_plan::datum::{table_of, type_of};
use graphite_plan::{Column, Expr, Modification, Op, Plan, Scan, SessionFunction, Subplan};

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
    /// Every table that it reads or writes.
    pub tables: Vec<Arc<Object>>,
    /// Sent each time that it runs.
    pub warnings: Vec<Error>,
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
    /// The enclosing queries' calls. The innermost is last.
    outer_calls: Vec<call::Calls>,
    changes: Vec<(Arc<Subplan>, Modification)>,
    locks: bool,
    adapted: Adapted,
    depth: usize,
    /// How many subplans are being bound around this point.
    subplan_depth: usize,
    copied_nodes: usize,
    tables: Vec<Arc<Object>>,
    warnings: Vec<Error>,
    /// By column id: the table's OID and the column's number.
    origins: HashMap<u32, (u32, i16)>,
    /// By column id: the parameter that an output with no type yet stands for.
    untyped: HashMap<u32, usize>,
    /// The views being expanded. The innermost is last.
    views: Vec<Arc<Object>>,
    /// Kept while a view is being defined.
    uses: Option<relation::Uses>,
    /// Kept while the types of a stored text's strings are being found.
    strings: Option<RefCell<literal_types::Strings>>,
    /// Kept while a view is being shown.
    shown: Option<RefCell<view_names::Names>>,
}

pub(crate) fn bind(query: &parse::Query, text: &str, context: &Context) -> Result<Bound> {
    let mut binder = Binder { adapted: query.adapted, ..Binder::new(text, context) };
    let (mut body, fields) = binder.statement(&query.syntax)?;
    let outputs = binder.describe(fields)?;
    // With the WITH clause out of scope, a query that is used once has one owner and can be inlined.
    binder.ctes.clear();
    let optimize = |plan: &mut Plan| {
        *plan = graphite_optimizer::query::optimize(std::mem::replace(plan, Plan::unit()))
    };
    binder.changes.iter_mut().for_each(|(_, change)| optimize(&mut change.source));
    match &mut body {
        Body::Select { plan, .. } => optimize(plan),
        Body::Modify(change) => optimize(&mut change.source),
    }
    let Binder { changes, locks, tables, warnings, .. } = binder;
    Ok(Bound { body, outputs, changes, locks, tables, warnings })
}

/// A view's columns, and the relations that its query names.
pub(crate) fn bind_view(
    query: &parse::Query,
    text: &str,
    context: &Context,
) -> Result<(Vec<OutputColumn>, Vec<ViewUse>)> {
    let mut binder = Binder {
        adapted: query.adapted,
        uses: Some(relation::Uses::default()),
        ..Binder::new(text, context)
    };
    let (Body::Select { .. }, fields) = binder.statement(&query.syntax)? else {
        bail!(SyntaxError, "a view's query must be a SELECT");
    };
    if !binder.changes.is_empty() {
        bail!(FeatureNotSupported, "views must not contain data-modifying statements in WITH");
    }
    binder.warnings.drain(..).for_each(|warning| context.notify(Severity::Warning, warning));
    Ok((binder.describe(fields)?, binder.uses.map(|uses| uses.relations).unwrap_or_default()))
}

/// Binds a check's text. Column `i` of the table becomes slot `i`.
pub(crate) fn bind_check(
    text: &str,
    table: &str,
    columns: &[ColumnDefinition],
    context: &Context,
) -> Result<Expr> {
    let syntax = parse::parse_expression(text)?;
    over_slots(table, columns, context, "check constraint", |binder| {
        binder.condition(&syntax, "check constraints")
    })
}

/// Binds any expression, as [`bind_check`] binds a condition.
pub(crate) fn bind_over(
    text: &str,
    table: &str,
    columns: &[ColumnDefinition],
    context: &Context,
) -> Result<Expr> {
    let syntax = parse::parse_expression(text)?;
    over_slots(table, columns, context, "this expression", |binder| {
        binder.plain_expr(&syntax, "this expression")
    })
}

fn over_slots(
    table: &str,
    columns: &[ColumnDefinition],
    context: &Context,
    place: &str,
    bind: impl FnOnce(&mut Binder) -> Result<Expr>,
) -> Result<Expr> {
    let mut binder = Binder::new("", context);
    let fields = columns.iter().map(|column| binder.field(&column.name, type_of(column))).collect();
    binder.scopes.push(Scope::of(Some(table.to_owned()), fields));
    let mut bound = bind(&mut binder)?;
    refuse_subquery(&bound, place)?;
    bound.rewrite(&mut |expr| {
        Some(Expr::new(Op::Slot(expr.as_column()?.id as usize), Vec::new(), expr.ty))
    });
    Ok(bound)
}

/// The value that a column gets when a row gives it none.
pub(crate) fn bind_default(column: &ColumnDefinition, context: &Context) -> Result<Expr> {
    let value = match &column.default {
        None => return Ok(Expr::literal(Value::Null, type_of(column).ty)),
        Some(ColumnDefault::Serial(sequence) | ColumnDefault::Identity { sequence, .. }) => {
            let id = Expr::literal(Value::Int(i64::from(sequence.0)), Type::RegClass);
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
    assign(value, column, context)
}

fn refuse_subquery(expr: &Expr, place: &str) -> Result<()> {
    if expr.any(&mut |expr| matches!(expr.op, Op::Subquery(..))) {
        bail!(FeatureNotSupported, "cannot use subquery in {place}");
    }
    Ok(())
}

/// The last two parts of a name. [`Binder::name`] also checks a database before them.
fn object_name(name: &ast::ObjectName) -> Result<Name> {
    let mut parts = name.0.iter().rev().filter_map(|part| part.as_ident()).map(fold);
    match parts.next() {
        Some(last) if name.0.len() <= 3 => Ok(Name { schema: parts.next(), name: last }),
        _ => bail!(SyntaxError, "improper qualified name (too many dotted names): {name}"),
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
            outer_calls: Vec::new(),
            changes,
            locks: false,
            adapted: Adapted::default(),
            depth: 0,
            subplan_depth: 0,
            copied_nodes: 0,
            tables: Vec::new(),
            warnings: Vec::new(),
            origins: HashMap::default(),
            untyped: HashMap::default(),
            views: Vec::new(),
            uses: None,
            strings: None,
            shown: None,
        }
    }

    fn catalog(&self) -> &'a Catalog {
        self.context.snapshot.catalog()
    }

    fn name(&self, name: &ast::ObjectName) -> Result<Name> {
        if let [ast::ObjectNamePart::Identifier(database), _, _] = &name.0[..]
            && fold(database) != self.context.database_name()
        {
            bail!(FeatureNotSupported, "cross-database references are not implemented: {name}");
        }
        if let Some(mut names) = self.names() {
            names.written.push((view_names::span_of_name(name), object_name(name)?));
        }
        object_name(name)
    }

    fn describe(&self, fields: Vec<Field>) -> Result<Vec<OutputColumn>> {
        if fields.len() > crate::ddl::MOST_COLUMNS {
            bail!(
                TooManyColumns,
                "target lists can have at most {} entries",
                crate::ddl::MOST_COLUMNS
            );
        }
        let output = |field: Field| OutputColumn {
            origin: self.origins.get(&field.column.id).copied(),
            ..OutputColumn::new(&field.name, field.declared_type())
        };
        Ok(fields.into_iter().map(output).collect())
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
        self.set_origin(&fields, table.id.0);
        if !self.tables.iter().any(|known| known.id == table.id) {
            self.tables.push(table.clone());
        }
        let columns = fields.iter().map(|field| field.column).collect();
        (
            Scan { table, columns, row: self.column(Type::Int8), filters: Vec::new(), order: None },
            fields,
        )
    }

    fn set_origin(&mut self, fields: &[Field], oid: u32) {
        self.origins
            .extend(fields.iter().zip(1..).map(|(field, number)| (field.column.id, (oid, number))));
    }

    fn locate(&self, error: Error, location: Location) -> Error {
        if error.position.is_some() || self.text.is_empty() || !self.views.is_empty() {
            error
        } else {
            error.at(parse::position(self.text, location))
        }
    }

    fn descend(&mut self, levels: usize) -> Result<()> {
        self.depth += levels;
        let deepest = self.context.connection.engine.limits().max_sql_depth;
        if self.depth > deepest {
            bail!(StatementTooComplex, "the statement is nested more than {deepest} levels deep");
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

    /// Binds one query level, which collects calls of its own.
    fn at_level<T>(
        &mut self,
        calls: call::Calls,
        bind: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.outer_calls.push(std::mem::replace(&mut self.calls, calls));
        let result = bind(self);
        self.calls = self.outer_calls.pop().expect("the level just left");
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
