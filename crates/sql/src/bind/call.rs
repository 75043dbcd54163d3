//! Function calls: scalar, aggregate and set-returning.

use std::cmp::Ordering;
use std::sync::Arc;

use graphite_functions::{
    Function, SetFunction, is_aggregate, is_set_function, resolve_function, resolve_set_function,
};
use graphite_types::{CastContext, Error, Result, Type, Value, bail, cast_context};
use sqlparser::ast::{self, Expr as Syntax};

use super::coerce::require_operator;
use super::window::{Window, is_positional};
use super::{Binder, object_name, refuse_clauses, unknown_function};
use crate::execute::Context;
use graphite_plan::{AggregateCall, Column, Expr, JoinKind, Op, Plan, SortKey, SubqueryKind};

/// The aggregates that take `WITHIN GROUP`. Its key becomes their first argument.
const ORDERED_SET: [&str; 3] = ["mode", "percentile_cont", "percentile_disc"];

/// The calls that one query level computes in a step of their own, and which may be made here.
#[derive(Default)]
pub(super) struct Calls {
    /// The place of its scope among the binder's, once its FROM clause is bound.
    pub level: Option<usize>,
    /// The clause being bound, for errors.
    pub clause: &'static str,
    pub allow_aggregates: bool,
    /// Window and set-returning functions.
    pub allow_late: bool,
    pub aggregates: Vec<(Column, AggregateCall)>,
    pub groupings: Vec<(Column, Vec<Expr>)>,
    pub windows: Vec<Window>,
    pub named_windows: Vec<ast::NamedWindowDefinition>,
    pub sets: Vec<SetCall>,
}

pub(super) type SetCall = (Column, SetFunction, Vec<Expr>);

/// Repeats each row for the results of `calls`. Those that read others' results come after them.
pub(super) fn expand(mut plan: Plan, mut calls: Vec<SetCall>) -> Plan {
    while !calls.is_empty() {
        let pending: Vec<Column> = calls.iter().map(|call| call.0).collect();
        let ready = calls
            .extract_if(.., |call| !call.2.iter().any(|argument| argument.reads_any(&pending)))
            .collect();
        plan = plan.join(
            JoinKind::Expand,
            Plan::Functions { calls: ready, ordinality: None },
            Vec::new(),
        );
    }
    plan
}

/// A function's own name. None can be defined, so only the system's schemas have any.
pub(super) fn function_name(name: &ast::ObjectName) -> Result<String> {
    let name = object_name(name)?;
    match name.schema.as_deref() {
        None | Some("pg_catalog") => Ok(name.name),
        Some("information_schema") if name.name.starts_with("_pg_") => Ok(name.name),
        Some(schema) => bail!(UndefinedFunction, "function {schema}.{} does not exist", name.name),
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
        let name = &*function_name(&function.name)?;
        self.named_function(name, function)
            .map_err(|error| unknown_function::explain(error, name, false))
    }

    fn named_function(&mut self, name: &str, function: &ast::Function) -> Result<Expr> {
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
        let has_clauses = match &function.args {
            ast::FunctionArguments::List(list) => {
                list.duplicate_treatment.is_some() || !list.clauses.is_empty()
            }
            _ => false,
        };
        if is_positional(name) {
            bail!(WrongObjectType, "window function {name} requires an OVER clause");
        } else if has_clauses || function.filter.is_some() {
            bail!(WrongObjectType, "{name} is not an aggregate function");
        } else if let ("array", ast::FunctionArguments::Subquery(query)) = (name, &function.args) {
            return self.subquery(SubqueryKind::Array, query);
        }
        let arguments = match &function.args {
            ast::FunctionArguments::List(list) if name == "make_interval" => {
                self.interval_parts(&list.args)?
            }
            _ => self.arguments(function)?,
        };
        if name == "grouping" && self.calls.allow_aggregates {
            let column = self.column(Type::Int4);
            self.calls.groupings.push((column, arguments));
            return Ok(column.into());
        }
        if !is_set_function(name) {
            return self.call(name, arguments);
        }
        if !self.calls.allow_late {
            bail!(
                FeatureNotSupported,
                "set-returning functions are not allowed in {}",
                self.calls.clause
            );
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

    /// A set is computed for every row, so it cannot be in a `construct` that skips some operands.
    pub(super) fn refuse_sets(&self, operands: &[Expr], construct: &str) -> Result<()> {
        let sets: Vec<Column> = self.calls.sets.iter().map(|call| call.0).collect();
        if !sets.is_empty() && operands.iter().any(|operand| operand.reads_any(&sets)) {
            bail!(FeatureNotSupported, "set-returning functions are not allowed in {construct}");
        }
        Ok(())
    }

    pub(super) fn set_call(&mut self, name: &str, arguments: Vec<Expr>) -> Result<SetCall> {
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
            ("coalesce", 1..) => self.refuse_sets(&arguments, "COALESCE").map(|()| Op::Coalesce)?,
            ("greatest", 1..) => Op::Extreme(Ordering::Greater),
            ("least", 1..) => Op::Extreme(Ordering::Less),
            ("nullif", 2) => {
                let first = arguments[0].ty;
                self.unify_for_comparison(&mut arguments, "=")?;
                let compared = arguments[0].ty;
                let value = Expr::new(Op::NullIf, arguments, compared);
                // Where PostgreSQL has an operator for the two types, the first is not cast.
                let keeps_type = first.is_integer() && compared.is_integer()
                    || matches!(first, Type::Float4 | Type::Name | Type::Date | Type::Timestamp);
                return if keeps_type { self.coerce(value, first) } else { Ok(value) };
            }
            ("pg_typeof", 1) => {
                return Ok(Expr::literal(Value::Int(arguments[0].ty.oid().into()), Type::RegType));
            }
            ("version", 0) => return text(&crate::session::version()),
            ("current_user" | "session_user" | "user" | "current_role", 0) => {
                return Ok(Expr::literal(Value::text(crate::DEFAULT_NAME), Type::Name));
            }
            ("current_catalog", 0) => return self.call("current_database", arguments),
            ("current_timestamp", 0) => return self.call("now", arguments),
            ("current_timestamp" | "localtimestamp" | "localtime", 1)
                if let Some(&Value::Int(precision)) = arguments[0].as_literal() =>
            {
                let now = self.call(name, Vec::new())?;
                let ty = graphite_types::DeclaredType::new(now.ty, &[precision])?;
                return self.cast(now, ty);
            }
            (_, 1)
                if let Some(ty) = Type::from_name(name).filter(|ty| ty.internal_name() == name)
                    && cast_context(arguments[0].ty, ty).is_some() =>
            {
                return self.coerce(arguments.remove(0), ty);
            }
            _ => return self.named_call(name, arguments),
        };
        let ty = self.unify(&mut arguments, &name.to_uppercase())?;
        if op != Op::Coalesce {
            require_operator(ty, "a comparison")?;
        }
        Ok(Expr::new(op, arguments, ty))
    }

    fn named_call(&self, name: &str, arguments: Vec<Expr>) -> Result<Expr> {
        let types = types_of(&arguments);
        let takes = |parameters: &[Type]| {
            types
                .iter()
                .zip(parameters)
                .all(|(from, to)| cast_context(*from, *to) == Some(CastContext::Implicit))
        };
        if let Some((function, parameters, returns)) = Context::session_function(name, &types) {
            if !takes(parameters) {
                let types: Vec<String> = types.iter().map(Type::to_string).collect();
                bail!(UndefinedFunction, "function {name}({}) does not exist", types.join(", "));
            }
            return Ok(Expr::new(
                Op::Session(function),
                self.coerce_each(arguments, parameters)?,
                returns,
            ));
        }
        if let Some(function) = graphite_catalog::resolve_function(name, &types).transpose()? {
            let (arguments, returns) =
                (self.coerce_each(arguments, &function.parameters)?, function.returns);
            return Ok(Expr::new(Op::Catalog(Arc::new(function)), arguments, returns));
        }
        self.apply(resolve_function(name, &types)?, arguments)
    }

    pub(super) fn sort_keys(
        &mut self,
        keys: &[ast::OrderByExpr],
        mut bind: impl FnMut(&mut Self, &Syntax) -> Result<Expr>,
    ) -> Result<Vec<SortKey>> {
        let key = |key: &ast::OrderByExpr| {
            let descending = key.options.asc == Some(false);
            let value = bind(self, &key.expr)?;
            require_operator(value.ty, "an ordering")?;
            Ok(SortKey {
                value,
                descending,
                nulls_first: key.options.nulls_first.unwrap_or(descending),
            })
        };
        keys.iter().map(key).collect()
    }
}
