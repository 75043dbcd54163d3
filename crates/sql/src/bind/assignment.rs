//! The SET list of an UPDATE or of ON CONFLICT.

use graphite_storage::catalog::ColumnDefinition;
use graphite_types::{Error, Result, Type, bail};
use sqlparser::ast::{self, Expr as Syntax};

use super::expr::marked;
use super::modify::column_name;
use super::{Binder, column_numbers, refuse_clauses, start_of_name};
use crate::parse::mark;
use graphite_plan::datum::table_of;
use graphite_plan::{Expr, Op, Scan};

impl Binder<'_> {
    pub(super) fn assignments(
        &mut self,
        assignments: &[ast::Assignment],
        target: &Scan,
    ) -> Result<Vec<(usize, Expr)>> {
        let table = table_of(&target.table).0;
        let (mut bound, mut by_element): (Vec<(usize, Expr)>, Vec<usize>) = Default::default();
        for ast::Assignment { target: names, value } in assignments {
            let (names, is_row) = match names {
                ast::AssignmentTarget::ColumnName(name) => (std::slice::from_ref(name), false),
                ast::AssignmentTarget::Tuple(names) => (&names[..], true),
            };
            let number = |name: &ast::ObjectName| {
                let numbers = column_numbers(table, [&column_name(name)])
                    .map_err(|error| self.locate(error, start_of_name(name)))?;
                refuse_clauses([(name.0.len() > 1, "assigning to a field of a column")])
                    .map(|()| numbers[0])
            };
            let numbers = names.iter().map(number).collect::<Result<Vec<_>>>()?;
            let columns: Vec<&ColumnDefinition> =
                numbers.iter().map(|&number| &table.columns[number]).collect();
            let values = if is_row {
                self.new_row(value, &columns)?
            } else if let Some(Syntax::BinaryOp { left, right, .. }) = marked(value, mark::ELEMENT)
            {
                // Assignments to elements of one column build on each other.
                let earlier = bound
                    .iter()
                    .position(|(other, _)| *other == numbers[0] && by_element.contains(other));
                let array = earlier
                    .map_or(target.columns[numbers[0]].into(), |index| bound.remove(index).1);
                by_element.push(numbers[0]);
                vec![self.with_element(array, left, right, columns[0])?]
            } else {
                vec![self.new_value(value, columns[0], "UPDATE")?]
            };
            for (number, value) in numbers.into_iter().zip(values) {
                if bound.iter().any(|(other, _)| *other == number) {
                    bail!(
                        SyntaxError,
                        "multiple assignments to same column \"{}\"",
                        table.columns[number].name
                    );
                }
                bound.push((number, value));
            }
        }
        Ok(bound)
    }

    /// The values of `SET (a, b) = ...`.
    fn new_row(&mut self, row: &Syntax, columns: &[&ColumnDefinition]) -> Result<Vec<Expr>> {
        let fits = |len: usize| {
            if len == columns.len() {
                Ok(())
            } else {
                bail!(SyntaxError, "number of columns does not match number of values")
            }
        };
        let written: Vec<&Syntax> = match row {
            Syntax::Tuple(values) => values.iter().collect(),
            Syntax::Function(ast::Function {
                name,
                args: ast::FunctionArguments::List(list),
                ..
            }) if column_name(name) == "row" => {
                list.args.iter().map(super::arguments::unnamed).collect::<Result<_>>()?
            }
            Syntax::Subquery(query) => {
                let values =
                    self.allowing("UPDATE", false, false, |binder| binder.subquery_row(query))?;
                fits(values.len())?;
                return values
                    .into_iter()
                    .zip(columns)
                    .map(|(value, column)| self.given_value(value, column, false))
                    .collect();
            }
            _ => bail!(
                FeatureNotSupported,
                "source for a multiple-column UPDATE item must be a sub-SELECT or ROW() expression"
            ),
        };
        fits(written.len())?;
        written
            .into_iter()
            .zip(columns)
            .map(|(value, column)| self.new_value(value, column, "UPDATE"))
            .collect()
    }

    fn with_element(
        &mut self,
        array: Expr,
        target: &Syntax,
        value: &Syntax,
        column: &ColumnDefinition,
    ) -> Result<Expr> {
        let ty = array.ty;
        let (index, element) = match (target, ty) {
            (Syntax::CompoundFieldAccess { access_chain, .. }, Type::Array(element))
                if let [ast::AccessExpr::Subscript(ast::Subscript::Index { index })] =
                    &access_chain[..] =>
            {
                (index, *element)
            }
            (_, Type::Array(_) | Type::Jsonb) => {
                return Err(Error::unsupported(format!("assigning to {target}")));
            }
            _ => bail!(
                DatatypeMismatch,
                "cannot subscript type {ty} because it does not support subscripting"
            ),
        };
        self.descend(2)?;
        let (index, value) = (self.plain_expr(index, "UPDATE")?, self.plain_expr(value, "UPDATE")?);
        let operands = vec![
            array,
            self.expect_type(index, Type::Int4, "a subscript")?,
            self.expect_type(value, element, "an array assignment")?,
        ];
        self.given_value(Expr::new(Op::WithElement, operands, ty), column, false)
    }
}
