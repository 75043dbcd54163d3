//! Walking a range of an index in its order, through the main and the delta at once.

use std::ops::{Bound, Range};

use super::TableView;
use crate::delta::Run;
use crate::encoding::{Values, partition_point};
use crate::graph::Direction;
use crate::main_store::{Index, Main};
use crate::{Datum, DatumRef, RowPosition};

/// The keys that start with `prefix`, and whose next value lies between the bounds. NULL is the
/// least value here, and equals itself.
#[derive(Clone, Debug)]
pub struct KeyRange {
    pub prefix: Vec<Datum>,
    pub lower: Bound<Datum>,
    pub upper: Bound<Datum>,
}

/// The first code whose value is not below `value`, or with `is_past`, is above it.
fn code_from(values: &Values, value: DatumRef, is_past: bool) -> u32 {
    if value.is_null() {
        return is_past.into();
    }
    let code = values.lower_bound(value);
    code + u32::from(is_past && code as usize <= values.len() && values.decode(code) == value)
}

/// One end of a range: a value, and whether the end lies past its equals.
type Cut<'a> = Option<(DatumRef<'a>, bool)>;

impl KeyRange {
    pub fn of_prefix(prefix: Vec<Datum>) -> Self {
        Self { prefix, lower: Bound::Unbounded, upper: Bound::Unbounded }
    }

    /// Where it starts and ends in each of the columns that it limits.
    fn cuts(&self) -> impl Iterator<Item = [Cut<'_>; 2]> {
        fn cut(bound: &Bound<Datum>, is_upper: bool) -> Cut<'_> {
            match bound {
                Bound::Included(value) => Some((value.as_ref(), is_upper)),
                Bound::Excluded(value) => Some((value.as_ref(), !is_upper)),
                Bound::Unbounded => None,
            }
        }
        let exact = self
            .prefix
            .iter()
            .map(|value| [false, true].map(|is_past| Some((value.as_ref(), is_past))));
        let last = [cut(&self.lower, false), cut(&self.upper, true)];
        exact.chain((last != [None; 2]).then_some(last))
    }
}

impl Main {
    /// The index on `columns`, which are one of the layout's lookups.
    fn lookup(&self, columns: &[usize]) -> &Index {
        if let Some(index) = self.layout.index_on(columns) {
            return &self.indexes[index];
        }
        let by_end =
            self.layout.edges.iter().enumerate().find_map(|(number, edges)| match columns {
                [column] if *column == edges.source => self.adjacency(number, Direction::Forward),
                [column] if *column == edges.destination => {
                    self.adjacency(number, Direction::Backward)
                }
                _ => None,
            });
        &by_end.expect("columns that have an index").index
    }

    fn slots_in(&self, columns: &[usize], range: &KeyRange) -> Range<usize> {
        let (index, mut slots) = (self.lookup(columns), 0..self.len);
        for (place, (&column, cuts)) in columns.iter().zip(range.cuts()).enumerate() {
            let column = &self.columns[column];
            let [start, end] = cuts.map(|cut| {
                let code = cut.map(|(value, is_past)| code_from(&column.values, value, is_past))?;
                Some(match place {
                    0 => index.directory.get(code as usize),
                    _ => partition_point(slots.clone(), |slot| {
                        column.codes.get(index.row(slot).index()) < code
                    }),
                })
            });
            let start = start.unwrap_or(slots.start);
            slots = start..end.unwrap_or(slots.end).max(start);
        }
        slots
    }
}

/// The visible rows of a range. Those with equal keys come in the order of their positions, or its reverse.
pub struct Walk {
    view: TableView,
    columns: Vec<usize>,
    is_backward: bool,
    /// The main's slots that are left, and likewise for each of the delta's runs.
    main: Range<usize>,
    runs: Vec<(Run, Range<usize>)>,
}

impl TableView {
    /// How many of the main's rows lie in the range. It takes a few binary searches.
    pub fn main_rows_in(&self, columns: &[usize], range: &KeyRange) -> usize {
        self.generation.main.slots_in(columns, range).len()
    }

    /// `columns` are one of the layout's lookups.
    pub fn walk(&self, columns: &[usize], range: &KeyRange, is_backward: bool) -> Walk {
        let (delta, count) = (&self.generation.delta, self.positions() - self.main_len());
        let runs = if count == 0 {
            Vec::new()
        } else {
            delta.sorted.covering(&delta.rows, columns, count)
        };
        let narrow = |run: Run| {
            let mut slots = 0..run.len();
            for (&column, cuts) in columns.iter().zip(range.cuts()) {
                let value_at =
                    |slot: usize| delta.rows.get(run[slot] as usize).values[column].as_ref();
                let [start, end] = cuts.map(|cut| {
                    let (value, is_past) = cut?;
                    Some(partition_point(slots.clone(), |slot| {
                        value_at(slot) < value || is_past && value_at(slot) == value
                    }))
                });
                let start = start.unwrap_or(slots.start);
                slots = start..end.unwrap_or(slots.end).max(start);
            }
            (!slots.is_empty()).then_some((run, slots))
        };
        let (main, runs) = (
            self.generation.main.slots_in(columns, range),
            runs.into_iter().filter_map(narrow).collect(),
        );
        Walk { view: self.clone(), columns: columns.to_vec(), is_backward, main, runs }
    }
}

impl Walk {
    /// Passes up to `most` versions, and appends those that are visible. False once there are no more.
    pub fn advance(&mut self, most: usize, rows: &mut Vec<RowPosition>) -> bool {
        let (view, is_backward) = (&self.view, self.is_backward);
        let index = view.generation.main.lookup(&self.columns);
        let take =
            |slots: &mut Range<usize>| if is_backward { slots.next_back() } else { slots.next() };
        let key = |row: RowPosition| self.columns.iter().map(move |&column| view.get(row, column));
        let comes_first = |a: RowPosition, b: RowPosition| {
            key(a).cmp(key(b)).then(a.cmp(&b)).is_lt() != is_backward
        };
        for _ in 0..most {
            let mut first =
                take(&mut self.main.clone()).map(|slot| (index.row(slot), &mut self.main));
            for (run, slots) in &mut self.runs {
                let Some(slot) = take(&mut slots.clone()) else { continue };
                let row = RowPosition::new(view.main_len() + run[slot] as usize);
                if first.as_ref().is_none_or(|(other, _)| comes_first(row, *other)) {
                    first = Some((row, slots));
                }
            }
            let Some((row, slots)) = first else { return false };
            take(slots);
            rows.extend(view.is_visible(row).then_some(row));
        }
        true
    }
}
