//! GROUP BY: its sets of keys, and making later clauses read the groups.

use graphite_types::{Error, Result, Type, Value, bail};
use sqlparser::ast::{self, Expr as Syntax};

use super::Binder;
use super::expr::without_parentheses;
use super::outputs::{Key, Output};
use super::scope::{Origin, Scope};
use super::select::Clauses;
use crate::parse::fold;
use graphite_plan::datum::table_of;
use graphite_plan::{Column, Expr, Plan};

const MOST_SETS: usize = 4096;

/// Whether two expressions have the same values, though one may have been widened.
fn same(a: &Expr, b: &Expr) -> bool {
    a.op == b.op && a.arguments == b.arguments
}

impl Key {
    fn is(&self, other: &Self) -> bool {
        self.output == other.output && same(&self.value, &other.value)
    }
}

fn require_few(sets: usize) -> Result<()> {
    if sets > MOST_SETS {
        bail!(StatementTooComplex, "too many grouping sets present (maximum {MOST_SETS})");
    }
    Ok(())
}

impl Binder<'_> {
    /// `None` without a GROUP BY clause.
    pub(super) fn grouping_sets(
        &mut self,
        clause: &ast::GroupByExpr,
        outputs: &[Output],
    ) -> Result<Option<Vec<Vec<Key>>>> {
        let items = match clause {
            ast::GroupByExpr::Expressions(items, modifiers) if modifiers.is_empty() => items,
            other => return Err(Error::unsupported(other)),
        };
        let mut sets = vec![Vec::new()];
        for item in items {
            let choices =
                self.allowing("GROUP BY", false, true, |binder| binder.choices(item, outputs))?;
            require_few(sets.len() * choices.len())?;
            sets = sets
                .iter()
                .flat_map(|set| choices.iter().map(move |choice| [&set[..], choice].concat()))
                .collect();
        }
        Ok((!items.is_empty()).then_some(sets))
    }

    fn choices(&mut self, item: &Syntax, outputs: &[Output]) -> Result<Vec<Vec<Key>>> {
        let mut keys = |keys: &[Syntax]| {
            keys.iter().map(|key| self.group_key(key, outputs)).collect::<Result<Vec<_>>>()
        };
        Ok(match item {
            Syntax::Tuple(items) => vec![keys(items)?],
            Syntax::GroupingSets(sets) => {
                let mut choices = Vec::new();
                for set in sets {
                    choices.extend(match &set[..] {
                        [only] => self.nested(|binder| binder.choices(only, outputs))?,
                        _ => self.choices(&Syntax::Tuple(set.clone()), outputs)?,
                    });
                    require_few(choices.len())?;
                }
                choices
            }
            Syntax::Rollup(parts) => (0..=parts.len())
                .rev()
                .map(|len| keys(&parts[..len].concat()))
                .collect::<Result<_>>()?,
            Syntax::Cube(parts) if parts.len() > MOST_SETS.ilog2() as usize => {
                bail!(TooManyColumns, "CUBE is limited to 12 elements")
            }
            Syntax::Cube(parts) => {
                let subset = |bits: usize| {
                    parts
                        .iter()
                        .enumerate()
                        .filter(|(index, _)| bits >> index & 1 == 0)
                        .flat_map(|(_, part)| part.clone())
                        .collect::<Vec<_>>()
                };
                (0..1 << parts.len()).map(|bits| keys(&subset(bits))).collect::<Result<_>>()?
            }
            _ => vec![keys(std::slice::from_ref(item))?],
        })
    }

    /// Here a column of the FROM clause wins over an output of the same name.
    fn group_key(&mut self, syntax: &Syntax, outputs: &[Output]) -> Result<Key> {
        let is_input = |name| {
            self.scopes
                .last()
                .is_some_and(|scope| scope.fields.iter().any(|field| field.name == fold(name)))
        };
        let key = match without_parentheses(syntax) {
            Syntax::Identifier(name) if is_input(name) => {
                Key::of_value(self.expr(syntax)?, outputs)
            }
            _ => self.key(syntax, outputs, "GROUP BY")?,
        };
        let calls = &self.calls;
        if key.value.reads_any(
            &calls
                .aggregates
                .iter()
                .map(|call| call.0)
                .chain(calls.groupings.iter().map(|call| call.0))
                .collect::<Vec<_>>(),
        ) {
            bail!(GroupingError, "aggregate functions are not allowed in GROUP BY");
        } else if key.value.reads_any(
            &calls
                .windows
                .iter()
                .flat_map(|window| &window.calls)
                .map(|call| call.0)
                .collect::<Vec<_>>(),
        ) {
            bail!(WindowingError, "window functions are not allowed in GROUP BY");
        }
        super::coerce::require_operator(key.value.ty, "an equality")?;
        Ok(key)
    }

    /// Groups `input`, and rewrites `clauses` and the calls that come later to read the result.
    pub(super) fn group(
        &mut self,
        input: Plan,
        scope: &Scope,
        sets: Vec<Vec<Key>>,
        clauses: &mut Clauses,
    ) -> Result<Plan> {
        let mut named: Vec<&Key> = Vec::new();
        let mut place_of = |key| {
            let is_it = |other: &&Key| Key::is(other, key);
            named.iter().position(is_it).unwrap_or_else(|| {
                named.push(key);
                named.len() - 1
            })
        };
        let mut sets: Vec<Vec<usize>> =
            sets.iter().map(|set| set.iter().map(&mut place_of).collect()).collect();
        let mut keys: Vec<(Column, Expr)> =
            named.iter().map(|key| (self.column(key.value.ty), key.value.clone())).collect();
        for (key, (column, _)) in named.iter().zip(&keys) {
            if let Some((_, output, _)) = key.output.map(|place| &mut clauses.outputs[place]) {
                *output = Expr { ty: output.ty, ..(*column).into() };
            }
        }
        let mut calls = std::mem::take(&mut self.calls);
        // The sets that the keys read, directly or through later ones, are expanded before grouping.
        let (mut early, mut read) = (Vec::new(), Vec::new());
        keys.iter().for_each(|(_, key)| key.add_columns(&mut read));
        while let Some(index) = calls.sets.iter().position(|call| read.contains(&call.0)) {
            early
                .push_mut(calls.sets.remove(index))
                .2
                .iter()
                .for_each(|argument| argument.add_columns(&mut read));
        }
        let expanded: Vec<Column> = early.iter().map(|call| call.0).collect();
        let input = super::call::expand(input, early);
        let windows = calls.windows.iter_mut().flat_map(|window| {
            let arguments = window.calls.iter_mut().flat_map(|(_, call)| call.function.exprs_mut());
            window
                .partition
                .iter_mut()
                .chain(window.order.iter_mut().map(|key| &mut key.value))
                .chain(arguments)
        });
        let later = (clauses.outputs.iter_mut().map(|(_, value, _)| value))
            .chain(&mut clauses.having)
            .chain(clauses.order.iter_mut().map(|key| &mut key.value))
            .chain(&mut clauses.distinct_on)
            .chain(windows)
            .chain(calls.sets.iter_mut().flat_map(|call| &mut call.2));
        let mut ungrouped = None;
        for expr in later {
            expr.rewrite(&mut |expr| {
                if let Some((column, _)) = keys.iter().find(|(_, key)| {
                    same(key, expr) && (key.as_literal().is_none() || key.ty == expr.ty)
                }) {
                    return Some(Expr { ty: expr.ty, ..(*column).into() });
                }
                let column = expr
                    .as_column()
                    .filter(|column| scope.has(*column) || expanded.contains(column))?;
                if !is_determined(column, scope, &sets, &keys) {
                    ungrouped = ungrouped.or(Some(column));
                    return None;
                }
                sets.iter_mut().for_each(|set| set.push(keys.len()));
                Some(Expr {
                    ty: expr.ty,
                    ..keys.push_mut((self.column(column.ty), column.into())).0.into()
                })
            });
        }
        if let Some(column) = ungrouped {
            bail!(
                GroupingError,
                "column \"{}\" must appear in the GROUP BY clause or be used in an aggregate function",
                scope
                    .all_fields()
                    .find(|field| field.column == column)
                    .map_or("*", |field| &field.name)
            );
        }
        if calls
            .groupings
            .iter()
            .flat_map(|call| &call.1)
            .any(|argument| !keys.iter().any(|(_, key)| same(key, argument)))
        {
            bail!(
                GroupingError,
                "arguments to GROUPING must be grouping expressions of the associated query level"
            );
        }
        let one_set = |input: Plan, set: &[usize]| {
            let has = |value: &Expr| {
                keys.iter()
                    .position(|(_, key)| same(key, value))
                    .is_some_and(|place| set.contains(&place))
            };
            let is_present =
                |(column, _): &(Column, Expr)| set.iter().any(|&place| keys[place].0 == *column);
            let (present, absent): (Vec<_>, Vec<_>) = keys.iter().cloned().partition(is_present);
            let nulls = absent
                .into_iter()
                .map(|(column, _)| (column, Expr::literal(Value::Null, column.ty)));
            let mask = |arguments: &[Expr]| {
                arguments.iter().fold(0, |mask, argument| mask << 1 | i64::from(!has(argument)))
            };
            let masks = calls.groupings.iter().map(|(column, arguments)| {
                (*column, Expr::literal(Value::Int(mask(arguments)), Type::Int4))
            });
            Plan::Aggregate {
                input: Box::new(input),
                keys: present,
                calls: calls.aggregates.clone(),
            }
            .compute(nulls.chain(masks).collect())
        };
        let plan = if let [only] = &sets[..] {
            one_set(input, only)
        } else {
            let columns: Vec<Column> = keys
                .iter()
                .map(|key| key.0)
                .chain(calls.aggregates.iter().map(|call| call.0))
                .chain(calls.groupings.iter().map(|call| call.0))
                .collect();
            Plan::Union {
                inputs: sets
                    .iter()
                    .map(|set| (one_set(input.clone(), set), columns.clone()))
                    .collect(),
                columns,
            }
        };
        self.calls = calls;
        Ok(plan.filter(clauses.having.take().into_iter().collect()))
    }
}

/// Whether every set holds the primary key of `column`'s table, so that a group has one value of it.
fn is_determined(
    column: Column,
    scope: &Scope,
    sets: &[Vec<usize>],
    keys: &[(Column, Expr)],
) -> bool {
    scope.items.iter().any(|item| {
        let Origin::Table(scan) = &item.origin else {
            return false;
        };
        let grouped = |&key: &usize| {
            sets.iter().all(|set| {
                set.iter().any(|&place| keys[place].1.as_column() == Some(scan.columns[key]))
            })
        };
        scan.columns.contains(&column)
            && table_of(&scan.table)
                .0
                .primary_key()
                .is_some_and(|key| key.columns.iter().all(grouped))
    })
}
