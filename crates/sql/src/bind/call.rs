//! Function calls: scalar, aggregate and set-returning.

use std::cmp::Ordering;
use std::sync::Arc;

use graphite_functions::{
    Function, SetFunction, is_aggregate, is_set_function, resolve_aggregate, resolve_function,
    resolve_set_function,
};
use graphite_types::{Error, Result, Type, Value, bail, error};
use sqlparser::ast::{self, Expr as Syntax};

use super::window::{Window, is_positional};
use super::{Binder, object_name, refuse_clauses};
use crate::plan::{AggregateCall, Column, Expr, Op, SessionFunction, SortKey, SubqueryKind};

/// The aggregates that take `WITHIN GROUP`. Its key becomes their first argument.
const ORDERED_SET: [&str; 3] = ["mode", "percentile_cont", "percentile_disc"];

/// The calls that one query level computes in a step of their own, and which may be made here.
#[derive(Default)]
pub(super) struct Calls {
    /// The clause being bound, for errors.
    pub clause: &'static str,
    pub allow_aggregates: bool,
    /// Window and set-returning functions.
    pub allow_late: bool,
    pub aggregates: Vec<(Column, AggregateCall)>,
    pub groupings: Vec<(Column, Vec<Expr>)>,
    pub windows: Vec<Window>,
    pub named_windows: Vec<ast::NamedWindowDefinition>,
    pub sets: Vec<(Column, SetFunction, Vec<Expr>)>,
}

pub(super) fn unnamed(argument: &ast::FunctionArg) -> Result<&Syntax> {
    match argument {
        ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(syntax)) => Ok(syntax),
        ast::FunctionArg::Unnamed(_) => Err(Error::unsupported("a whole-row value")),
        _ => Err(Error::unsupported("a named argument to this function")),
    }
}

/// A call's arguments. A lone `*` is none.
pub(super) fn positional(function: &ast::Function) -> Result<Vec<&Syntax>> {
    match &function.args {
        ast::FunctionArguments::None => Ok(Vec::new()),
        ast::FunctionArguments::List(list) => match &list.args[..] {
            [ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Wildcard)] => Ok(Vec::new()),
            arguments => arguments.iter().map(unnamed).collect(),
        },
        ast::FunctionArguments::Subquery(_) => {
            bail!(SyntaxError, "a subquery as an argument needs parentheses of its own")
        }
    }
}

pub(super) fn types_of(exprs: &[Expr]) -> Vec<Type> {
    exprs.iter().map(|expr| expr.ty).collect()
}

impl Binder<'_> {
    /// Binds within `clause`, which allows the given kinds of call.
    pub(super) fn allowing<T>(
        &mut self,
        clause: &'static str,
        aggregates: bool,
        late: bool,
        bind: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let calls = &mut self.calls;
        let outer = (calls.clause, calls.allow_aggregates, calls.allow_late);
        (calls.clause, calls.allow_aggregates, calls.allow_late) = (clause, aggregates, late);
        let result = bind(self);
        (self.calls.clause, self.calls.allow_aggregates, self.calls.allow_late) = outer;
        result
    }

    pub(super) fn plain_expr(&mut self, syntax: &Syntax, clause: &'static str) -> Result<Expr> {
        self.allowing(clause, false, false, |binder| binder.expr(syntax))
    }

    pub(super) fn condition(&mut self, syntax: &Syntax, clause: &'static str) -> Result<Expr> {
        self.allowing(clause, false, false, |binder| binder.boolean(syntax, clause))
    }

    pub(super) fn function(&mut self, function: &ast::Function) -> Result<Expr> {
        refuse_clauses([
            (function.null_treatment.is_some(), "IGNORE NULLS or RESPECT NULLS"),
            (
                function.parameters != ast::FunctionArguments::None || function.uses_odbc_syntax,
                "this form of call",
            ),
        ])?;
        let name = object_name(&function.name)?;
        if let Some(schema) = name.schema.filter(|schema| schema != "pg_catalog") {
            bail!(UndefinedFunction, "function {schema}.{} does not exist", name.name);
        }
        let name = name.name.as_str();
        match (ORDERED_SET.contains(&name), function.within_group.len(), &function.over) {
            (false, 0, _) | (true, 1, None) => {}
            (true, 0, _) => {
                bail!(WrongObjectType, "WITHIN GROUP is required for ordered-set aggregate {name}")
            }
            _ => return Err(Error::unsupported(format!("this use of {name} with WITHIN GROUP"))),
        }
        if let Some(window) = &function.over {
            return self.window_call(name, function, window);
        }
        if is_aggregate(name) {
            return self.aggregate(name, function);
        }
        let has_clauses = matches!(&function.args, ast::FunctionArguments::List(list) if list.duplicate_treatment.is_some() || !list.clauses.is_empty());
        if is_positional(name) {
            bail!(WrongObjectType, "window function {name} requires an OVER clause");
        } else if has_clauses || function.filter.is_some() {
            bail!(WrongObjectType, "{name} is not an aggregate function");
        } else if let ("array", ast::FunctionArguments::Subquery(query)) = (name, &function.args) {
            return self.subquery(SubqueryKind::Array, query);
        }
        let sets_before = self.calls.sets.len();
        let takes_object =
            ["nextval", "currval", "setval", "pg_total_relation_size"].contains(&name);
        let arguments =
            self.exprs(positional(function)?.into_iter().map(|argument| match argument {
                Syntax::Cast { expr, data_type: ast::DataType::Regclass, .. } if takes_object => {
                    &**expr
                }
                _ => argument,
            }))?;
        if name == "grouping" && self.calls.allow_aggregates {
            let column = self.column(Type::Int4);
            self.calls.groupings.push((column, arguments));
            return Ok(column.into());
        }
        if !is_set_function(name) {
            return self.call(name, arguments);
        }
        if !self.calls.allow_late || self.calls.sets.len() > sets_before {
            let place = if self.calls.allow_late { "one another" } else { self.calls.clause };
            bail!(FeatureNotSupported, "set-returning functions are not allowed in {place}");
        }
        let call = self.set_call(name, arguments)?;
        let same = self
            .calls
            .sets
            .iter()
            .find(|other| (&other.1, &other.2) == (&call.1, &call.2))
            .map(|other| other.0);
        Ok(same.unwrap_or_else(|| self.calls.sets.push_mut(call).0).into())
    }

    pub(super) fn set_call(
        &mut self,
        name: &str,
        arguments: Vec<Expr>,
    ) -> Result<(Column, SetFunction, Vec<Expr>)> {
        let function = resolve_set_function(name, &types_of(&arguments))?;
        let arguments = self.coerce_each(arguments, &function.parameters)?;
        Ok((self.column(function.returns), function, arguments))
    }

    pub(super) fn apply(&self, function: Function, arguments: Vec<Expr>) -> Result<Expr> {
        let (arguments, returns) =
            (self.coerce_each(arguments, &function.parameters)?, function.returns);
        Ok(Expr::new(Op::Call(Arc::new(function)), arguments, returns))
    }

    /// A scalar function, by name.
    pub(super) fn call(&mut self, name: &str, mut arguments: Vec<Expr>) -> Result<Expr> {
        let text = |text: &str| Ok(Expr::literal(Value::text(text), Type::Text));
        let op = match (name, arguments.len()) {
            ("coalesce", 1..) => Op::Coalesce,
            ("greatest", 1..) => Op::Extreme(Ordering::Greater),
            ("least", 1..) => Op::Extreme(Ordering::Less),
            ("nullif", 2) => {
                let first = arguments[0].ty;
                self.unify_for_comparison(&mut arguments, "=")?;
                let ty = if first.is_integer() && arguments[0].ty.is_integer() {
                    first
                } else {
                    arguments[0].ty
                };
                return Ok(Expr::new(Op::NullIf, arguments, ty));
            }
            ("pg_typeof", 1) => return text(&arguments[0].ty.to_string()),
            ("version", 0) => return text(&crate::session::version()),
            (
                "current_user" | "session_user" | "user" | "current_role" | "current_database"
                | "current_catalog",
                0,
            ) => return text(crate::DEFAULT_NAME),
            ("current_schema", 0) => return text("public"),
            ("current_timestamp", 0) => return self.call("now", arguments),
            ("row", _) => return Err(Error::unsupported("a row value outside a comparison")),
            _ => {
                return match self.session_call(name, &arguments)? {
                    Some(call) => Ok(call),
                    None => self.apply(resolve_function(name, &types_of(&arguments))?, arguments),
                };
            }
        };
        let ty = self.unify(&mut arguments, &name.to_uppercase())?;
        Ok(Expr::new(op, arguments, ty))
    }

    fn session_call(&self, name: &str, arguments: &[Expr]) -> Result<Option<Expr>> {
        use SessionFunction::*;
        let (function, parameters, returns): (_, &[Type], _) = match (name, arguments.len()) {
            ("nextval", 1) => (NextValue, &[Type::Text], Type::Int8),
            ("currval", 1) => (CurrentValue, &[Type::Text], Type::Int8),
            ("lastval", 0) => (LastValue, &[], Type::Int8),
            ("setval", 2 | 3) => (SetValue, &[Type::Text, Type::Int8, Type::Bool], Type::Int8),
            ("pg_get_serial_sequence", 2) => {
                (SerialSequence, &[Type::Text, Type::Text], Type::Text)
            }
            ("current_setting", 1 | 2) => (Setting, &[Type::Text, Type::Bool], Type::Text),
            ("pg_sleep", 1) => (Sleep, &[Type::Float8], Type::Text),
            ("pg_total_relation_size", 1) => (RelationSize, &[Type::Text], Type::Int8),
            _ => return Ok(None),
        };
        let arguments = arguments
            .iter()
            .zip(parameters)
            .map(|(argument, ty)| self.expect_type(argument.clone(), *ty, name));
        Ok(Some(Expr::new(Op::Session(function), arguments.collect::<Result<_>>()?, returns)))
    }

    fn aggregate(&mut self, name: &str, function: &ast::Function) -> Result<Expr> {
        if !self.calls.allow_aggregates {
            bail!(GroupingError, "aggregate functions are not allowed in {}", self.calls.clause);
        }
        let call = self.allowing("an aggregate's arguments", false, false, |binder| {
            binder.aggregate_call(name, function)
        })?;
        let mut read = Vec::new();
        call.exprs().for_each(|expr| expr.add_columns(&mut read));
        if !read.is_empty()
            && !read.iter().any(|column| self.scopes.last().is_some_and(|scope| scope.has(*column)))
        {
            return Err(Error::unsupported("an aggregate of an outer query's columns alone"));
        }
        let same = self
            .calls
            .aggregates
            .iter()
            .find(|(_, other)| *other == call)
            .map(|(column, _)| *column);
        let column = same.unwrap_or_else(|| self.column(call.function.returns));
        self.calls.aggregates.extend(same.is_none().then_some((column, call)));
        Ok(column.into())
    }

    pub(super) fn aggregate_call(
        &mut self,
        name: &str,
        function: &ast::Function,
    ) -> Result<AggregateCall> {
        let ast::FunctionArguments::List(list) = &function.args else {
            bail!(SyntaxError, "{name} needs a list of arguments");
        };
        if list.args.is_empty() && name == "count" {
            bail!(
                WrongObjectType,
                "count(*) must be used to call a parameterless aggregate function"
            );
        }
        let mut written = self.exprs(positional(function)?)?;
        let mut order = self.sort_keys(&function.within_group, Self::expr)?;
        if let [key] = &order[..] {
            let varies = |fraction: &Expr| {
                fraction.any(&mut |expr| expr.as_column().is_some())
                    || fraction.ty.element().is_some()
            };
            refuse_clauses([(
                written.iter().any(varies),
                "a fraction that is an array or reads a column",
            )])?;
            written.insert(0, self.settle(key.value.clone())?);
        }
        for clause in &list.clauses {
            let ast::FunctionArgumentClause::OrderBy(keys) = clause else {
                return Err(Error::unsupported(format!("{clause} in an aggregate")));
            };
            order = self.sort_keys(keys, Self::expr)?;
        }
        let distinct = list.duplicate_treatment == Some(ast::DuplicateTreatment::Distinct);
        if distinct && order.iter().any(|key| !written.contains(&key.value)) {
            return Err(error!(
                InvalidColumnReference,
                "in an aggregate with DISTINCT, ORDER BY expressions must appear in argument list"
            ));
        }
        let resolved = resolve_aggregate(name, &types_of(&written))?;
        let filter =
            function.filter.as_ref().map(|filter| self.boolean(filter, "FILTER")).transpose()?;
        Ok(AggregateCall {
            arguments: self.coerce_each(written, &resolved.parameters)?,
            function: resolved,
            distinct,
            order,
            filter,
        })
    }

    pub(super) fn sort_keys(
        &mut self,
        keys: &[ast::OrderByExpr],
        mut bind: impl FnMut(&mut Self, &Syntax) -> Result<Expr>,
    ) -> Result<Vec<SortKey>> {
        let key = |key: &ast::OrderByExpr| {
            let descending = key.options.asc == Some(false);
            Ok(SortKey {
                value: bind(self, &key.expr)?,
                descending,
                nulls_first: key.options.nulls_first.unwrap_or(descending),
            })
        };
        keys.iter().map(key).collect()
    }
}
