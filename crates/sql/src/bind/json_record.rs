//! `json_to_record` and its kin, whose columns are defined where they are called.

use graphite_types::{CastContext, Error, Result, Type, Value, bail};
use sqlparser::ast;

use super::scope::Scope;
use super::{Binder, declared_type};
use crate::parse::fold;
use graphite_plan::{Expr, Op, Plan};

/// The type that such a function takes, and whether that holds an array of objects.
pub(super) fn form_of(name: &str) -> Option<(Type, bool)> {
    match name {
        "json_to_record" => Some((Type::Json, false)),
        "jsonb_to_record" => Some((Type::Jsonb, false)),
        "json_to_recordset" => Some((Type::Json, true)),
        "jsonb_to_recordset" => Some((Type::Jsonb, true)),
        _ => None,
    }
}

impl Binder<'_> {
    pub(super) fn json_records(
        &mut self,
        (ty, is_set): (Type, bool),
        mut arguments: Vec<Expr>,
        alias: Option<&ast::TableAlias>,
    ) -> Result<(Plan, Scope)> {
        let Some(alias) = alias.filter(|alias| {
            !alias.columns.is_empty()
                && alias.columns.iter().all(|column| column.data_type.is_some())
        }) else {
            bail!(
                SyntaxError,
                "a column definition list is required for functions returning \"record\""
            );
        };
        let Some(json) = arguments
            .pop()
            .filter(|json| arguments.is_empty() && [ty, Type::Unknown].contains(&json.ty))
        else {
            bail!(UndefinedFunction, "the function takes one argument, of type {ty}");
        };
        let json = self.coerce(json, ty)?;
        let (mut plan, object) = if is_set {
            let call = self.set_call(&format!("{ty}_array_elements"), vec![json])?;
            let object = call.0;
            (Plan::Functions { calls: vec![call], ordinality: None }, object)
        } else {
            let object = self.column(ty);
            (Plan::unit().compute(vec![(object, json)]), object)
        };
        // Listing the keys fails on anything but an object, as the function must.
        let keys = self.set_call(&format!("{ty}_object_keys"), vec![object.into()])?;
        let keys = super::Relation {
            plan: Plan::Functions { calls: vec![keys], ordinality: None },
            fields: Vec::new(),
        };
        let has_keys = super::predicate::subquery_expr(
            graphite_plan::SubqueryKind::Exists,
            keys,
            Vec::new(),
            Type::Bool,
        );
        plan = plan.filter(vec![Expr::test(Op::IsNull, vec![has_keys]).negated_if(true)]);
        let (mut fields, mut values) = (Vec::new(), Vec::new());
        for column in &alias.columns {
            let (name, to) =
                (fold(&column.name), declared_type(column.data_type.as_ref().expect("a type"))?);
            if to.ty.element().is_some() {
                return Err(Error::unsupported("an array in a column definition list"));
            }
            let key = Expr::literal(Value::text(name.as_str()), Type::Text);
            let mut value = self.operator("->>", Some(object.into()), key.clone())?;
            if matches!(to.ty, Type::Json | Type::Jsonb) {
                let (is_null, whole) = (
                    Expr::test(Op::IsNull, vec![value]),
                    self.operator("->", Some(object.into()), key)?,
                );
                value =
                    Expr::new(Op::Case, vec![is_null, Expr::literal(Value::Null, ty), whole], ty);
            }
            let value = Expr::new(
                Op::Cast(to, CastContext::Assignment),
                vec![self.coerce(value, to.ty)?],
                to.ty,
            );
            values.push((fields.push_mut(self.field(&name, to)).column, value));
        }
        Ok((plan.compute(values), Scope::of(Some(fold(&alias.name)), fields)))
    }
}
