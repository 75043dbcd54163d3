//! UNION, INTERSECT and EXCEPT, as concatenation and grouping.

use graphite_functions::resolve_aggregate;
use graphite_types::{Error, Result, Type, Value, bail, common_type};
use sqlparser::ast::{SetExpr, SetOperator, SetQuantifier};

use super::scope::Field;
use super::{Binder, Relation};
use graphite_plan::{AggregateCall, Column, Comparison, Expr, JoinKind, Op, Plan};

pub(super) fn keeps_duplicates(quantifier: SetQuantifier) -> Result<bool> {
    match quantifier {
        SetQuantifier::All => Ok(true),
        SetQuantifier::Distinct | SetQuantifier::None => Ok(false),
        other => Err(Error::unsupported(other)),
    }
}

fn integer(number: i64) -> Expr {
    Expr::literal(Value::Int(number), Type::Int8)
}

impl Binder<'_> {
    pub(super) fn set_operation(&mut self, body: &SetExpr) -> Result<Relation> {
        let SetExpr::SetOperation { left, op, set_quantifier, right } = body else {
            unreachable!("a set operation");
        };
        let (all, mut first, mut rest) =
            (keeps_duplicates(*set_quantifier)?, &**left, vec![&**right]);
        // A chain of unions is read in a loop, since generated ones can be very long.
        while let SetExpr::SetOperation { left, op: SetOperator::Union, set_quantifier, right } =
            first
            && *op == SetOperator::Union
            && keeps_duplicates(*set_quantifier)? == all
        {
            rest.push(right);
            first = left;
        }
        let inputs = [first]
            .into_iter()
            .chain(rest.into_iter().rev())
            .map(|input| self.body(input))
            .collect::<Result<Vec<_>>>()?;
        let inputs = self.match_types(inputs, &op.to_string())?;
        match op {
            SetOperator::Union if all => Ok(self.concatenate(inputs)),
            SetOperator::Union => {
                let union = self.concatenate(inputs);
                self.group_by_all(union, Vec::new())
            }
            SetOperator::Intersect | SetOperator::Except => {
                self.compare_counts(inputs, *op == SetOperator::Intersect, all)
            }
            SetOperator::Minus => Err(Error::unsupported("MINUS")),
        }
    }

    fn match_types(&mut self, inputs: Vec<Relation>, construct: &str) -> Result<Vec<Relation>> {
        let width = inputs[0].fields.len();
        if inputs.iter().any(|input| input.fields.len() != width) {
            bail!(SyntaxError, "each {construct} query must have the same number of columns");
        }
        let of_column = |index: usize| {
            common_type(
                &inputs.iter().map(|input| input.fields[index].column.ty).collect::<Vec<_>>(),
                construct,
            )
        };
        let types = (0..width).map(of_column).collect::<Result<Vec<_>>>()?;
        inputs.into_iter().map(|input| self.retype(input, &types)).collect()
    }

    /// The same names and types, as new columns.
    pub(super) fn renew(&mut self, fields: &[Field]) -> Vec<Field> {
        fields.iter().map(|field| self.field(&field.name, field.declared_type())).collect()
    }

    fn concatenate(&mut self, inputs: Vec<Relation>) -> Relation {
        let mut fields = self.renew(&inputs[0].fields);
        for (index, field) in fields.iter_mut().enumerate() {
            if inputs.iter().any(|input| input.fields[index].modifier != field.modifier) {
                field.modifier = -1;
            }
        }
        let inputs = inputs
            .into_iter()
            .map(|input| (input.columns(), input.plan))
            .map(|(columns, plan)| (plan, columns))
            .collect();
        Relation {
            plan: Plan::Union {
                inputs,
                columns: fields.iter().map(|field| field.column).collect(),
            },
            fields,
        }
    }

    pub(super) fn group_by_all(
        &mut self,
        relation: Relation,
        calls: Vec<(Column, AggregateCall)>,
    ) -> Result<Relation> {
        relation.fields.iter().try_for_each(|field| {
            super::coerce::require_operator(field.column.ty, "an equality")
        })?;
        let fields = self.renew(&relation.fields);
        let mut keys: Vec<_> = fields
            .iter()
            .zip(&relation.fields)
            .map(|(new, old)| (new.column, old.column.into()))
            .collect();
        if keys.is_empty() {
            // With no key at all, no rows would still make one group.
            keys.push((self.column(Type::Int8), integer(0)));
        }
        Ok(Relation {
            plan: Plan::Aggregate { input: Box::new(relation.plan), keys, calls },
            fields,
        })
    }

    /// Counts each row on either side, and repeats it as often as the counts say.
    fn compare_counts(
        &mut self,
        mut inputs: Vec<Relation>,
        intersect: bool,
        all: bool,
    ) -> Result<Relation> {
        for (index, input) in inputs.iter_mut().enumerate() {
            let side = input.fields.push_mut(self.field("", Type::Bool.into())).column;
            input.plan = std::mem::replace(&mut input.plan, Plan::unit())
                .compute(vec![(side, Expr::boolean(index == 0))]);
        }
        let mut both = self.concatenate(inputs);
        let is_left = Expr::from(both.fields.pop().expect("the side").column);
        let (counts, function) =
            ([self.column(Type::Int8), self.column(Type::Int8)], resolve_aggregate("count", &[])?);
        let count = |right| AggregateCall {
            function: function.clone(),
            arguments: Vec::new(),
            distinct: false,
            order: Vec::new(),
            filter: Some(is_left.clone().negated_if(right)),
        };
        let Relation { plan, fields } =
            self.group_by_all(both, vec![(counts[0], count(false)), (counts[1], count(true))])?;
        let [left, right] = counts.map(Expr::from);
        let plan = if all {
            let copies = if intersect {
                self.call("least", vec![left, right])?
            } else {
                self.operator("-", Some(left), right)?
            };
            let calls = vec![self.set_call("generate_series", vec![integer(1), copies])?];
            plan.join(JoinKind::Inner, Plan::Functions { calls, ordinality: None }, Vec::new())
        } else {
            let present =
                |count| Expr::test(Op::Compare(Comparison::Greater), vec![count, integer(0)]);
            plan.filter(vec![present(left), present(right).negated_if(!intersect)])
        };
        Ok(Relation { plan, fields })
    }
}
