//! Conditions on a table's rows, evaluated on dictionary codes where they can be.
//!
//! Scans use them on whole ranges of rows, lookups on single rows, and traversals on either.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use graphite_storage::encoding::{Codes, Values};
use graphite_storage::graph::EdgeStatistics;
use graphite_storage::{Bitmap, RowPosition, TableView};
use graphite_traversal::{EdgeFilter, FilterError};
use graphite_types::{Result, Type, Value};
use smallvec::SmallVec;

use super::{Context, Frame};
use crate::datum::{to_datum, to_value};
use crate::plan::{Comparison, Expr, Op, Scan};

/// A condition is evaluated on a dictionary only if each entry stands for this many rows.
const LEAST_ROWS_PER_ENTRY: usize = 4;
/// How many rows a selectivity is sampled from, on a table large enough for it to matter.
const SAMPLE_ROWS: u64 = 64;
const LEAST_SAMPLED_TABLE: usize = 1 << 15;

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

fn code_range(context: &Context, condition: &Expr, dictionary: &Values) -> Option<Range<u32>> {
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

    /// Nanoseconds to test one row by itself, and for each row of a whole table.
    pub fn costs(&self) -> (f64, f64) {
        let cost = |test: &Test| {
            let mut nodes = 0.0;
            test.condition.any(&mut |expr| {
                nodes += if matches!(expr.op, Op::Subquery(..)) && !is_constant(expr) {
                    100.0
                } else {
                    1.0
                };
                false
            });
            let by_value = 20.0 + 12.0 * nodes;
            let entries = if let [(only, _)] = test.columns[..] {
                self.view.main_column(only).dictionary().map(Values::len)
            } else {
                None
            };
            let share =
                entries.map_or(1.0, |entries| entries as f64 / self.view.main_len().max(1) as f64);
            match test.range {
                Some(_) => (12.0, 0.7),
                None if share * LEAST_ROWS_PER_ENTRY as f64 <= 1.0 => {
                    (by_value, 0.9 + share * by_value)
                }
                None => (by_value, by_value),
            }
        };
        self.tests.iter().map(cost).fold((0.0, 0.0), |sum, cost| (sum.0 + cost.0, sum.1 + cost.1))
    }

    /// The share of the rows that pass: from the columns' quantiles if each condition reads one
    /// column, else from a sample of rows. `None` where asking could be slow or have effects.
    pub fn selectivity(&self, statistics: &EdgeStatistics) -> Option<f64> {
        let is_harmless = |test: &Test| {
            !test
                .condition
                .any(&mut |expr| matches!(expr.op, Op::Subquery(..)) || expr.op.is_volatile())
        };
        let by_quantiles = |test: &Test| {
            let [(column, ty)] = test.columns[..] else { return None };
            statistics.selectivity(column, |code| match &test.range {
                Some(codes) => codes.contains(&code),
                None => to_value(self.view.main_column(column).values.decode(code), ty)
                    .and_then(|value| self.context.holds(&test.condition, &[value]))
                    .unwrap_or(false),
            })
        };
        let len = self.view.positions();
        let all_ranges = self.tests.iter().all(|test| test.range.is_some());
        if !all_ranges && (len < LEAST_SAMPLED_TABLE || !self.tests.iter().all(is_harmless)) {
            return None;
        }
        self.tests.iter().map(by_quantiles).product::<Option<f64>>().or_else(|| {
            let scattered = |index: u64| (index.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 16) as usize;
            let sample = (0..SAMPLE_ROWS)
                .map(|index| Some(RowPosition::new(scattered(index).checked_rem(len)?)));
            let passing = sample.flatten().filter(|&row| self.passes(row).unwrap_or(false)).count();
            Some((passing as f64 + 0.5) / (SAMPLE_ROWS as f64 + 0.5))
        })
    }
}

impl EdgeFilter for RowFilter {
    fn accepts(&self, row: RowPosition) -> Result<bool, FilterError> {
        Ok(self.passes(row)?)
    }

    fn select(&self) -> Option<Bitmap> {
        const ROWS: usize = 1 << 16;
        if self.tests.iter().any(|test| test.condition.is_volatile()) {
            return None;
        }
        let mut selected = Bitmap::empty(self.view.positions());
        for (index, words) in selected.words_mut().chunks_mut(ROWS / 64).enumerate() {
            self.context.check().ok()?;
            words.copy_from_slice(
                self.select_in(index * ROWS..self.view.positions().min((index + 1) * ROWS))
                    .ok()?
                    .words(),
            );
        }
        Some(selected)
    }

    /// The rows of the edge types that can pass, where the table is clustered by type.
    fn ranges(&self) -> Option<Vec<Range<usize>>> {
        const MOST_TYPES: usize = 1024;
        let layout = self.view.layout();
        let column = *layout
            .order
            .first()
            .filter(|&&first| layout.edges.iter().any(|edges| edges.type_column == Some(first)))?;
        let Codes::Sorted { directory } = &self.view.main_column(column).codes else {
            return None;
        };
        let mut tests = self
            .tests
            .iter()
            .filter(|test| matches!(test.columns[..], [(only, _)] if only == column));
        tests.find_map(|test| match &test.range {
            Some(codes) => Some(
                std::iter::once(
                    directory.get(codes.start as usize)..directory.get(codes.end as usize),
                )
                .collect(),
            ),
            None if directory.len() <= MOST_TYPES => {
                Some(self.code_set(test)?.ones().map(|code| directory.span(code)).collect())
            }
            None => None,
        })
    }
}
