//! A row filter as a traversal uses it: what it costs, what it keeps, and where those rows lie.

use std::ops::Range;

use graphite_optimizer::{MEASURED, Unit};
use graphite_storage::encoding::{Codes, Values};
use graphite_storage::graph::EdgeStatistics;
use graphite_storage::{Bitmap, RowPosition};
use graphite_traversal::{EdgeFilter, FilterError};
use graphite_types::{Type, Value};

use super::{LEAST_ROWS_PER_ENTRY, RowFilter, Test, code_range, is_constant};
use graphite_plan::datum::{to_datum, to_value};
use graphite_plan::{Comparison, Expr, Op};

/// How many rows a selectivity is sampled from, on a table large enough for it to matter.
const SAMPLE_ROWS: u64 = 64;
const LEAST_SAMPLED_TABLE: usize = 1 << 15;
/// With up to this many edge types, a condition on the type alone is tried on each.
const MOST_TRIED_TYPES: usize = 1024;

impl RowFilter {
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
            let by_value = MEASURED[Unit::FilterRow] + MEASURED[Unit::FilterNode] * nodes;
            let entries = if let [(only, _)] = test.columns[..] {
                self.view.main_column(only).dictionary().map(Values::len)
            } else {
                None
            };
            let share =
                entries.map_or(1.0, |entries| entries as f64 / self.view.main_len().max(1) as f64);
            match test.range {
                Some(_) => (MEASURED[Unit::FilterCode], MEASURED[Unit::FilterRangeScan]),
                None if share * LEAST_ROWS_PER_ENTRY as f64 <= 1.0 => {
                    (by_value, MEASURED[Unit::FilterSetScan] + share * by_value)
                }
                None => (by_value, by_value),
            }
        };
        self.tests.iter().map(cost).fold((0.0, 0.0), |sum, cost| (sum.0 + cost.0, sum.1 + cost.1))
    }

    /// The share of the rows that pass: from the columns' quantiles if each condition reads one
    /// column, else from a sample of rows. `None` where asking could be slow or have effects.
    pub fn selectivity(&self, statistics: &EdgeStatistics) -> Option<f64> {
        let is_harmless = |test: &Test| test.condition.is_harmless();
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

    /// The codes that `condition` leaves possible for the column in `slot`, if it names them.
    fn named_codes(
        &self,
        condition: &Expr,
        slot: usize,
        values: &Values,
    ) -> Option<Vec<Range<u32>>> {
        let is_it = |expr: &Expr| expr.op == Op::Slot(slot);
        let listed = |list: &mut dyn Iterator<Item = &Value>, ty: Type| {
            let codes = list.filter(|value| !value.is_null()).filter_map(|value| {
                let code = values.encode(to_datum(value, ty).ok()?.as_ref())?;
                Some(code..code + 1)
            });
            (!ty.has_equal_forms()).then(|| codes.collect())
        };
        let of_part = |part| self.named_codes(part, slot, values);
        match (&condition.op, &condition.arguments[..]) {
            (Op::Compare(_), sides) if sides.iter().any(is_it) => {
                Some(vec![code_range(&self.context, condition, values)?])
            }
            (Op::Any(Comparison::Equal), [own, array]) if is_it(own) => {
                listed(&mut array.as_literal()?.as_array().ok()?.iter(), own.ty)
            }
            (Op::In(list), [own]) if is_it(own) => listed(&mut list.iter(), own.ty),
            (Op::And, parts) => parts.iter().find_map(of_part),
            (Op::Or, parts) => {
                Some(parts.iter().map(of_part).collect::<Option<Vec<_>>>()?.concat())
            }
            _ => None,
        }
    }
}

impl EdgeFilter for RowFilter {
    fn accepts(&self, row: RowPosition) -> Result<bool, FilterError> {
        Ok(self.passes(row)?)
    }

    fn select(&self) -> Option<Bitmap> {
        const ROWS: usize = 1 << 16;
        if self.is_volatile() {
            return None;
        }
        let (main, all) = (self.view.main_len(), self.view.positions());
        let mut selected = Bitmap::empty(all);
        let ranges = self.ranges().unwrap_or_else(|| std::iter::once(0..main).collect());
        for rows in ranges.into_iter().chain(std::iter::once(main..all)) {
            for first in (rows.start / 64 * 64..rows.end).step_by(ROWS) {
                self.context.check().ok()?;
                let part = self.select_in(first..rows.end.min(first + ROWS)).ok()?;
                let words = selected.words_mut()[first / 64..].iter_mut();
                words.zip(part.words()).for_each(|(word, passing)| *word |= passing);
            }
        }
        Some(selected)
    }

    fn is_volatile(&self) -> bool {
        self.tests.iter().any(|test| test.condition.is_volatile())
    }

    /// The rows of the edge types that can pass, where the table is clustered by type.
    fn ranges(&self) -> Option<Vec<Range<usize>>> {
        let layout = self.view.layout();
        let is_type =
            |first: &&usize| layout.edges.iter().any(|edges| edges.type_column == Some(**first));
        let number = *layout.order.first().filter(is_type)?;
        let column = self.view.main_column(number);
        let Codes::Sorted { directory } = &column.codes else { return None };
        let mut codes = self.tests.iter().find_map(|test| {
            let slot = test.columns.iter().position(|(own, _)| *own == number)?;
            self.named_codes(&test.condition, slot, &column.values).or_else(|| {
                let passing =
                    (directory.len() <= MOST_TRIED_TYPES).then(|| self.code_set(test))??;
                Some(passing.ones().map(|code| code as u32..code as u32 + 1).collect())
            })
        })?;
        codes.retain(|codes| !codes.is_empty());
        codes.sort_unstable_by_key(|codes| codes.start);
        codes.dedup_by(|next, last| {
            let touches = next.start <= last.end;
            if touches {
                last.end = last.end.max(next.end);
            }
            touches
        });
        let rows = |codes: Range<u32>| {
            directory.get(codes.start as usize)..directory.get(codes.end as usize)
        };
        Some(codes.into_iter().map(rows).collect())
    }
}
