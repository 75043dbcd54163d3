//! WITH queries: plain, recursive, and those that change data.

use std::ops::ControlFlow;
use std::sync::Arc;

use graphite_types::{Error, Result, bail, common_type, error};
use sqlparser::ast::{self, SetExpr, SetOperator};

use super::from::rename;
use super::scope::Field;
use super::set_operation::keeps_duplicates;
use super::{Binder, Relation};
use crate::parse::fold;
use graphite_plan::{Plan, Subplan};

pub(super) struct Cte {
    pub name: String,
    fields: Vec<Field>,
    rows: Rows,
}

enum Rows {
    Shared {
        subplan: Arc<Subplan>,
        inlinable: bool,
        subplan_depth: usize,
    },
    /// The query's use of itself, which must be made once and not from a subplan of its own.
    LastRound {
        id: u32,
        subplan_depth: usize,
        uses: usize,
    },
}

/// The INSERT, UPDATE or DELETE that a query is.
pub(super) fn change_in(query: &ast::Query) -> Option<&ast::Statement> {
    match &*query.body {
        SetExpr::Insert(change) | SetExpr::Update(change) | SetExpr::Delete(change) => Some(change),
        _ => None,
    }
}

fn names_table(syntax: &impl ast::Visit, name: &str) -> bool {
    let is_it = |table: &ast::ObjectName| match &table.0[..] {
        [only] => only.as_ident().is_some_and(|only| fold(only) == name),
        _ => false,
    };
    ast::visit_relations(syntax, |table| {
        if is_it(table) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })
    .is_break()
}

impl Binder<'_> {
    pub(super) fn with(&mut self, with: &ast::With, top_level: bool) -> Result<()> {
        let first = self.ctes.len();
        for cte in &with.cte_tables {
            // Each may be built on the one before.
            self.descend(1)?;
            let name = fold(&cte.alias.name);
            if self.ctes[first..].iter().any(|other| other.name == name) {
                bail!(DuplicateAlias, "WITH query name \"{name}\" specified more than once");
            }
            let change = change_in(&cte.query).filter(|_| top_level && cte.query.with.is_none());
            let (mut relation, change) = match change {
                Some(change) => {
                    let (change, fields) = self.modification(change)?;
                    let columns = fields.iter().map(|field| field.column).collect();
                    (
                        Relation { plan: Plan::Values { columns, rows: Arc::default() }, fields },
                        Some(change),
                    )
                }
                None if with.recursive && names_table(&cte.query, &name) => {
                    (self.recursive(&name, cte)?, None)
                }
                None => (self.subplan_query(&cte.query)?, None),
            };
            rename(&mut relation.fields, &cte.alias)?;
            let columns = relation.columns();
            let subplan = Subplan::new(relation.plan, columns);
            let inlinable =
                change.is_none() && cte.materialized != Some(ast::CteAsMaterialized::Materialized);
            self.changes.extend(change.map(|change| (subplan.clone(), change)));
            self.ctes.push(Cte {
                name,
                fields: relation.fields,
                rows: Rows::Shared { subplan, inlinable, subplan_depth: self.subplan_depth },
            });
        }
        Ok(())
    }

    fn recursive(&mut self, name: &str, cte: &ast::Cte) -> Result<Relation> {
        let query = &cte.query;
        let SetExpr::SetOperation { left, op: SetOperator::Union, set_quantifier, right } =
            &*query.body
        else {
            bail!(
                InvalidRecursion,
                "recursive query \"{name}\" does not have the form non-recursive-term UNION [ALL] recursive-term"
            );
        };
        if names_table(&**left, name) {
            bail!(
                InvalidRecursion,
                "recursive reference to query \"{name}\" must not appear within its non-recursive term"
            );
        }
        if query.order_by.is_some()
            || query.limit_clause.is_some()
            || query.fetch.is_some()
            || !query.locks.is_empty()
        {
            return Err(Error::unsupported("ORDER BY, LIMIT or FOR UPDATE in a recursive query"));
        }
        let visible = self.ctes.len();
        query.with.as_ref().map(|with| self.with(with, false)).transpose()?;
        self.subplan_depth += 1;
        let mut first = self.body(left).and_then(|first| self.settle_relation(first))?;
        rename(&mut first.fields, &cte.alias)?;
        let id = self.column(graphite_types::Type::Unknown).id;
        self.ctes.push(Cte {
            name: name.to_owned(),
            fields: first.fields.clone(),
            rows: Rows::LastRound { id, subplan_depth: self.subplan_depth, uses: 0 },
        });
        let next = self.body(right)?;
        self.ctes.truncate(visible);
        self.subplan_depth -= 1;
        check_recursive_term(&next.plan, id, name)?;
        if next.fields.len() != first.fields.len() {
            bail!(SyntaxError, "each UNION query must have the same number of columns");
        }
        let types: Vec<_> = first.fields.iter().map(|field| field.column.ty).collect();
        for (number, (&ty, field)) in (1..).zip(types.iter().zip(&next.fields)) {
            let overall = common_type(&[ty, field.column.ty], "UNION")?;
            if overall != ty {
                return Err(error!(DatatypeMismatch, "recursive query \"{name}\" column {number} has type {ty} in non-recursive term but type {overall} overall")
                    .with_hint("Cast the output of the non-recursive term to the correct type."));
            }
        }
        if !keeps_duplicates(*set_quantifier)? {
            types.iter().try_for_each(|ty| super::coerce::require_operator(*ty, "an equality"))?;
        }
        let (next, fields) = (self.retype(next, &types)?, self.renew(&first.fields));
        let terms = [first, next]
            .map(|term| (term.columns(), term.plan))
            .map(|(columns, plan)| Subplan::new(plan, columns));
        let columns = fields.iter().map(|field| field.column).collect();
        Ok(Relation {
            plan: Plan::Recursive {
                id,
                terms,
                distinct: !keeps_duplicates(*set_quantifier)?,
                columns,
            },
            fields,
        })
    }

    pub(super) fn cte_reference(&mut self, name: &str) -> Result<Option<Relation>> {
        let Some(index) = self.ctes.iter().rposition(|cte| cte.name == name) else {
            return Ok(None);
        };
        let fields = self.renew(&self.ctes[index].fields.clone());
        let columns = fields.iter().map(|field| field.column).collect();
        let plan = match &mut self.ctes[index].rows {
            Rows::Shared { subplan, .. }
                if fields.is_empty()
                    && self.changes.iter().any(|(other, _)| Arc::ptr_eq(subplan, other)) =>
            {
                bail!(
                    FeatureNotSupported,
                    "WITH query \"{name}\" does not have a RETURNING clause"
                );
            }
            Rows::Shared { subplan, inlinable, subplan_depth } => {
                subplan.count_use(*subplan_depth != self.subplan_depth);
                Plan::Shared { subplan: subplan.clone(), columns, inlinable: *inlinable }
            }
            Rows::LastRound { id, subplan_depth, uses } => {
                *uses += 1;
                if *uses > 1 || *subplan_depth != self.subplan_depth {
                    bail!(
                        InvalidRecursion,
                        "recursive reference to query \"{name}\" must appear once, and not within a subquery"
                    );
                }
                Plan::LastRound { id: *id, columns }
            }
        };
        Ok(Some(Relation { plan, fields }))
    }
}

/// Refuses what has no meaning when it sees only the last round's rows.
fn check_recursive_term(term: &Plan, id: u32, name: &str) -> Result<()> {
    let recurs = |plan: &Plan| {
        let mut found = false;
        plan.for_each_node(&mut |node| {
            found |= matches!(node, Plan::LastRound { id: other, .. } if *other == id)
        });
        found
    };
    let mut misplaced = None;
    term.for_each_node(&mut |node| match node {
        Plan::Aggregate { input, calls, .. } if !calls.is_empty() && recurs(input) => {
            misplaced = Some("an aggregate")
        }
        Plan::Join(join)
            if join.kind != graphite_plan::JoinKind::Inner
                && (recurs(&join.right)
                    || join.kind == graphite_plan::JoinKind::Full && recurs(&join.left)) =>
        {
            misplaced = Some("an outer join");
        }
        _ => {}
    });
    misplaced.map_or(Ok(()), |place| {
        bail!(
            InvalidRecursion,
            "recursive reference to query \"{name}\" must not appear within {place}"
        )
    })
}
