//! Functions in FROM.

use graphite_functions::is_set_function;
use graphite_types::{Result, Type};
use sqlparser::ast;

use super::call::function_name;
use super::from::aliased;
use super::scope::{Field, Origin, Scope};
use super::{Binder, Relation, refuse_clauses, unknown_function};
use crate::parse::fold;
use graphite_plan::{Column, Expr, GraphFunction, Plan};

impl Binder<'_> {
    pub(super) fn table_function(
        &mut self,
        name: &ast::ObjectName,
        arguments: &[ast::FunctionArg],
        ordinality: bool,
        alias: Option<&ast::TableAlias>,
        lateral: &Scope,
    ) -> Result<(Plan, Scope)> {
        let name = function_name(name)?;
        let function = GraphFunction::named(&name);
        if name == "traverse" || function.is_some() {
            refuse_clauses([(ordinality, "a graph function WITH ORDINALITY")])?;
            let Relation { plan, fields } =
                self.in_scope(lateral.clone(), |binder| match function {
                    Some(function) => binder.graph_call(function, arguments),
                    None => binder.traverse(arguments),
                })?;
            return Ok((plan, aliased(fields, Some(name), alias, Origin::Other)?));
        }
        self.plain_table_function(name.clone(), arguments, ordinality, alias, lateral)
            .map_err(|error| unknown_function::explain(error, &name, true))
    }

    fn plain_table_function(
        &mut self,
        name: String,
        arguments: &[ast::FunctionArg],
        ordinality: bool,
        alias: Option<&ast::TableAlias>,
        lateral: &Scope,
    ) -> Result<(Plan, Scope)> {
        let arguments = self.in_scope(lateral.clone(), |binder| {
            binder.allowing("functions in FROM", false, false, |binder| {
                binder.argument_list(arguments)
            })
        })?;
        if let Some(form) = super::json_record::form_of(&name).filter(|_| !ordinality) {
            return self.json_records(form, arguments, alias);
        }
        if is_set_function(&name) {
            let call = self.set_call(&name, arguments)?;
            let own_name =
                call.1.column_name().filter(|_| alias.is_none_or(|alias| alias.columns.is_empty()));
            let (plan, mut scope) =
                self.function_item(&name, &[call.0], ordinality, alias, |ordinality| {
                    Plan::Functions { calls: vec![call], ordinality }
                })?;
            if let Some(name) = own_name {
                scope.fields[0].name = name.to_owned();
                scope.items[0].fields[0].name = name.to_owned();
            }
            return Ok((plan, scope));
        }
        let value = self.call(&name, arguments)?;
        let column = self.column(value.ty);
        let first = |column| (column, Expr::literal(graphite_types::Value::Int(1), Type::Int8));
        self.function_item(&name, &[column], ordinality, alias, |ordinality| {
            Plan::unit()
                .compute([(column, value)].into_iter().chain(ordinality.map(first)).collect())
        })
    }

    /// A function of one column lends it the item's own name. A record is spread into its fields.
    pub(super) fn function_item(
        &mut self,
        name: &str,
        columns: &[Column],
        ordinality: bool,
        alias: Option<&ast::TableAlias>,
        plan: impl FnOnce(Option<Column>) -> Plan,
    ) -> Result<(Plan, Scope)> {
        let column_name =
            alias.filter(|_| columns.len() == 1).map_or(name.to_owned(), |alias| fold(&alias.name));
        let (mut fields, mut spread) = (Vec::new(), Vec::new());
        for &column in columns {
            if column.ty.fields().is_none() {
                fields.push(Field { name: column_name.clone(), column, modifier: -1 });
                continue;
            }
            for (name, value) in self.fields_of(&column.into())? {
                spread.push((fields.push_mut(self.field(&name, value.ty.into())).column, value));
            }
        }
        let origin = if columns.len() == 1 && spread.is_empty() && !ordinality && !fields.is_empty()
        {
            Origin::Scalar
        } else {
            Origin::Other
        };
        let ordinality =
            ordinality.then(|| fields.push_mut(self.field("ordinality", Type::Int8.into())).column);
        Ok((
            plan(ordinality).compute(spread),
            aliased(fields, Some(name.to_owned()), alias, origin)?,
        ))
    }
}
