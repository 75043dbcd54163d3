//! Aggregate calls, and the query level that each belongs to.

use graphite_functions::resolve_aggregate;
use graphite_types::{Error, Result, bail, error};
use sqlparser::ast;

use super::call::{Calls, types_of};
use super::coerce::require_operator;
use super::{Binder, refuse_clauses};
use graphite_plan::{AggregateCall, Expr};

impl Binder<'_> {
    /// An aggregate belongs to the innermost query whose columns it reads.
    pub(super) fn aggregate(&mut self, name: &str, function: &ast::Function) -> Result<Expr> {
        let call = self.allowing("an aggregate's arguments", false, false, |binder| {
            binder.aggregate_call(name, function)
        })?;
        let mut read = Vec::new();
        call.exprs().for_each(|expr| expr.add_columns(&mut read));
        let is_result =
            |calls: &Calls| calls.aggregates.iter().any(|(column, _)| read.contains(column));
        let of_columns =
            self.scopes.iter().rposition(|scope| read.iter().any(|column| scope.has(*column)));
        let of_aggregates =
            self.outer_calls.iter().rfind(|calls| is_result(calls)).and_then(|calls| calls.level);
        let level = of_columns.max(of_aggregates);
        if level.is_some() && level == of_aggregates {
            bail!(GroupingError, "aggregate function calls cannot be nested");
        }
        let column = self.column(call.function.returns);
        let calls = match level.filter(|level| level + 1 < self.scopes.len()) {
            None => &mut self.calls,
            level => match self.outer_calls.iter_mut().rfind(|calls| calls.level == level) {
                Some(calls) => calls,
                None => bail!(
                    GroupingError,
                    "aggregate functions are not allowed in this clause of their own query level"
                ),
            },
        };
        if !calls.allow_aggregates {
            bail!(GroupingError, "aggregate functions are not allowed in {}", calls.clause);
        }
        let same =
            calls.aggregates.iter().find(|(_, other)| *other == call).map(|(column, _)| *column);
        Ok(same.unwrap_or_else(|| calls.aggregates.push_mut((column, call)).0).into())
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
        let mut written = self.arguments(function)?;
        let mut order = self.sort_keys(&function.within_group, Self::expr)?;
        if let [key] = &order[..] {
            let varies = |fraction: &Expr| fraction.any(&mut |expr| expr.as_column().is_some());
            refuse_clauses([(written.iter().any(varies), "a fraction that reads a column")])?;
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
        if distinct {
            written.iter().try_for_each(|value| require_operator(value.ty, "an equality"))?;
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
}
