//! A traversal's conditions on a table's rows, evaluated on dictionary codes where they can be.
//!
//! They are tested on single rows at first, and on whole ranges of rows once that pays.

mod edges;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use graphite_storage::encoding::Values;
use graphite_storage::{Bitmap, RowPosition, TableView};

use graphite_types::{Result, Type, Value};
use smallvec::SmallVec;

use super::{Context, Frame};
use graphite_plan::datum::{to_datum, to_value};
use graphite_plan::{Comparison, Expr, Op, Scan};

/// A condition is evaluated on a dictionary only if each entry stands for this many rows.
const LEAST_ROWS_PER_ENTRY: usize = 4;

pub(super) struct RowFilter {
    context: Arc<Context>,
    view: TableView,
    tests: Vec<Test>,
}

struct Test {
    /// The table's columns that fill the condition's slots.
    columns: Vec<(usize, Type)>,
    condition: Expr,
    /// For a comparison of a column with a constant: the main's codes that pass.
    range: Option<Range<u32>>,
    /// For any other condition on one column: the same, once a scan has asked.
    set: OnceLock<Option<Bitmap>>,
}

pub(super) fn is_constant(expr: &Expr) -> bool {
    !expr.any(&mut |expr| matches!(expr.op, Op::Slot(_)) || expr.op.is_volatile())
}

pub(super) fn code_range(
    context: &Context,
    condition: &Expr,
    dictionary: &Values,
) -> Option<Range<u32>> {
    let (comparison, constant) = match (&condition.op, &condition.arguments[..]) {
        (Op::Compare(comparison), [Expr { op: Op::Slot(_), .. }, constant]) => {
            (*comparison, constant)
        }
        (Op::Compare(comparison), [constant, Expr { op: Op::Slot(_), .. }]) => {
            (comparison.mirrored(), constant)
        }
        _ => return None,
    };
    let value = (is_constant(constant) && !constant.ty.has_equal_forms())
        .then(|| context.constant(constant))?
        .ok()?;
    let datum = to_datum(&value, constant.ty).ok()?;
    let (first, end) = (dictionary.lower_bound(datum.as_ref()), dictionary.len() as u32 + 1);
    let after = first + u32::from(dictionary.encode(datum.as_ref()).is_some());
    Some(match comparison {
        _ if value.is_null() => 0..0,
        Comparison::Equal => first..after,
        Comparison::Less => 1..first,
        Comparison::LessOrEqual => 1..after,
        Comparison::Greater => after..end,
        Comparison::GreaterOrEqual => first..end,
        Comparison::NotEqual => return None,
    })
}

impl RowFilter {
    pub fn new(frame: &Frame, view: &TableView, scan: &Scan) -> Result<Self> {
        let mut tests = Vec::new();
        for filter in &scan.filters {
            let mut read = Vec::new();
            filter.add_columns(&mut read);
            read.retain(|column| scan.columns.contains(column));
            let condition = frame.resolve(filter, &read)?;
            let columns: Vec<_> = read
                .iter()
                .filter_map(|column| {
                    Some((scan.columns.iter().position(|own| own == column)?, column.ty))
                })
                .collect();
            let dictionary = if let [(only, _)] = columns[..] {
                view.main_column(only).dictionary()
            } else {
                None
            };
            let range = dictionary
                .and_then(|dictionary| code_range(&frame.context, &condition, dictionary));
            tests.push(Test { columns, condition, range, set: OnceLock::new() });
        }
        tests.sort_by_key(|test| test.range.is_none());
        Ok(Self { context: frame.context.clone(), view: view.clone(), tests })
    }

    /// Whether a visible row passes.
    pub fn passes(&self, row: RowPosition) -> Result<bool> {
        for test in &self.tests {
            let passes = match &test.range {
                Some(codes) if row.index() < self.view.main_len() => {
                    codes.contains(&self.view.main_column(test.columns[0].0).codes.get(row.index()))
                }
                _ => self.evaluate(test, row)?,
            };
            if !passes {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn evaluate(&self, test: &Test, row: RowPosition) -> Result<bool> {
        let mut values = SmallVec::<[Value; 4]>::new();
        for &(column, ty) in &test.columns {
            values.push(to_value(self.view.get(row, column), ty)?);
        }
        self.context.holds(&test.condition, &values)
    }

    /// `None` if that does not pay, or if the condition fails on an entry, whose rows may all
    /// be dead or ruled out by another condition.
    fn code_set<'a>(&self, test: &'a Test) -> Option<&'a Bitmap> {
        let compute = || {
            let [(column, ty)] = test.columns[..] else {
                return None;
            };
            let dictionary = self.view.main_column(column).dictionary()?;
            let has_subquery = test
                .condition
                .any(&mut |expr| matches!(expr.op, Op::Subquery(..)) && !is_constant(expr));
            if dictionary.len() * LEAST_ROWS_PER_ENTRY > self.view.main_len()
                || has_subquery
                || test.condition.is_volatile()
            {
                return None;
            }
            let mut passing = Bitmap::empty(dictionary.len() + 1);
            for code in 0..passing.len() {
                if self
                    .context
                    .holds(&test.condition, &[to_value(dictionary.decode(code as u32), ty).ok()?])
                    .ok()?
                {
                    passing.insert(code);
                }
            }
            Some(passing)
        };
        test.set.get_or_init(compute).as_ref()
    }

    /// The visible rows that pass, among `rows`. They start at a multiple of 64, which is bit 0.
    pub fn select_in(&self, rows: Range<usize>) -> Result<Bitmap> {
        let mut selected = self.view.visibility(rows.clone());
        let main = rows.start..self.view.main_len().clamp(rows.start, rows.end);
        for test in &self.tests {
            let column = || self.view.main_column(test.columns[0].0);
            let by_code = match &test.range {
                _ if main.is_empty() => None,
                Some(codes) => Some(column().select_range(main.clone(), codes.clone())),
                None => self.code_set(test).map(|codes| column().select_set(main.clone(), codes)),
            };
            by_code.iter().for_each(|passing| selected.intersect_prefix(passing));
            let undecided = by_code.map_or(0, |passing| passing.len());
            for index in undecided / 64..selected.words().len() {
                for bit in Bitmap::ones_of(selected.words()[index], index * 64)
                    .filter(|&bit| bit >= undecided)
                {
                    if !self.evaluate(test, RowPosition::new(rows.start + bit))? {
                        selected.remove(bit);
                    }
                }
            }
        }
        Ok(selected)
    }
}
