//! Finding a scan's rows by an index.
//!
//! The choice is made when the scan starts, by how many rows each index has for the keys' actual
//! values. So a prepared statement that is quick for a leaf is quick for a hub too.

use std::ops::Bound;

use graphite_plan::datum::{table_of, to_key, type_of};
use graphite_plan::{Access, Edge, Expr, IndexUse, Keys, Op, Scan, ScanOrder};
use graphite_storage::{Datum, KeyRange, RowPosition, TableView, Walk};
use graphite_types::{DeclaredType, Result, Value};

use super::Frame;
use super::operator::SIZES;

/// A scan is quicker than searches once there is a key for every so many rows.
const LEAST_ROWS_PER_KEY: usize = 16;
/// It is also quicker than a range that has more than one in so many of them.
const LEAST_ROWS_PER_FOUND: usize = 8;
/// A search costs as much as this many rows.
const ROWS_PER_SEARCH: usize = 4;
/// Up to this many rows are found at once, and read in the table's order.
const MOST_LISTED: usize = 4096;
const FIRST_WALKED_ROWS: usize = 32;

/// Some ranges of one index, which do not overlap.
struct Ranges {
    columns: Vec<usize>,
    ranges: Vec<KeyRange>,
}

impl Ranges {
    fn is_one_key(&self) -> bool {
        matches!(&self.ranges[..], [range] if range.prefix.len() == self.columns.len())
    }

    fn weight(&self, view: &TableView) -> usize {
        self.ranges
            .iter()
            .map(|range| ROWS_PER_SEARCH + view.main_rows_in(&self.columns, range))
            .sum()
    }
}

/// Appends the visible rows of a range.
pub(super) fn find_all(
    view: &TableView,
    columns: &[usize],
    range: &KeyRange,
    rows: &mut Vec<RowPosition>,
) {
    if range.prefix.len() == columns.len() {
        view.find(columns, &range.prefix.iter().map(Datum::as_ref).collect::<Vec<_>>(), rows);
    } else {
        view.walk(columns, range, false).advance(usize::MAX, rows);
    }
}

fn values(keys: &Keys, frame: &Frame) -> Result<Vec<Value>> {
    Ok(match keys {
        Keys::One(key) => vec![frame.constant(key)?],
        Keys::Array(array) => {
            frame.constant(array)?.as_array().map_or(Vec::new(), <[Value]>::to_vec)
        }
        Keys::Subquery(Expr { op: Op::Subquery(_, subplan), arguments, .. }) => {
            let parameters = arguments[..subplan.parameters.len()]
                .iter()
                .map(|parameter| frame.constant(parameter));
            frame.context.subquery_values(subplan, &parameters.collect::<Result<Vec<_>>>()?)?
        }
        Keys::Subquery(_) => unreachable!("a subquery"),
        Keys::Either(choices) => {
            choices.iter().map(|choice| values(choice, frame)).collect::<Result<Vec<_>>>()?.concat()
        }
    })
}

/// Where an edge lies: at a value, and past its equals or not. `None` if that cannot be told, which
/// leaves any error for the condition itself to raise.
fn cut(edge: &Edge, is_upper: bool, ty: DeclaredType, frame: &Frame) -> Option<(Datum, bool)> {
    match edge {
        Edge::At { value, is_included } => {
            Some((to_key(&frame.constant(value).ok()?, ty).ok()??, *is_included == is_upper))
        }
        Edge::Prefix(pattern) => {
            let pattern = frame.constant(pattern).ok()?;
            let prefix = pattern.as_text().ok()?.split(['%', '_', '\\']).next()?;
            // No text has this byte.
            Some((Datum::Bytes(prefix.bytes().chain(is_upper.then_some(u8::MAX)).collect()), false))
        }
        Edge::Either(edges) => {
            let cuts = edges
                .iter()
                .map(|edge| cut(edge, is_upper, ty, frame))
                .collect::<Option<Vec<_>>>()?;
            if is_upper { cuts.into_iter().max() } else { cuts.into_iter().min() }
        }
    }
}

/// `None` if there are too many, or if a key fails, which an earlier filter may be there to prevent.
fn ranges(index: IndexUse, scan: &Scan, view: &TableView, frame: &Frame) -> Result<Option<Ranges>> {
    let type_at = |place: usize| type_of(&table_of(&scan.table).0.columns[index.columns[place]]);
    let (mut prefixes, most) =
        (vec![Vec::new()], LEAST_ROWS_PER_KEY.max(view.positions() / LEAST_ROWS_PER_KEY));
    for (place, keys) in index.keys.iter().enumerate() {
        let Ok(values) = values(keys, frame) else { return Ok(None) };
        if prefixes.len().saturating_mul(values.len()) > most {
            return Ok(None);
        }
        let mut keys = values
            .iter()
            .filter_map(|value| to_key(value, type_at(place)).transpose())
            .collect::<Result<Vec<_>>>()?;
        keys.sort_unstable();
        keys.dedup();
        prefixes = prefixes
            .iter()
            .flat_map(|prefix| keys.iter().map(|key| [prefix, std::slice::from_ref(key)].concat()))
            .collect();
    }
    let cuts = |is_upper: bool| {
        let edges = index.edges[usize::from(is_upper)].iter();
        edges
            .filter_map(|edge| cut(edge, is_upper, type_at(index.keys.len()), frame))
            .collect::<Vec<_>>()
            .into_iter()
    };
    let bound = |(value, is_past), is_upper| {
        if is_past == is_upper { Bound::Included(value) } else { Bound::Excluded(value) }
    };
    let past_nulls =
        index.edges.iter().any(|edges| !edges.is_empty()).then_some((Datum::Null, true));
    let lower = cuts(false).max().or(past_nulls).map_or(Bound::Unbounded, |cut| bound(cut, false));
    let upper = cuts(true).min().map_or(Bound::Unbounded, |cut| bound(cut, true));
    let ranges = prefixes
        .into_iter()
        .map(|prefix| KeyRange { prefix, lower: lower.clone(), upper: upper.clone() })
        .collect();
    Ok(Some(Ranges { columns: index.columns, ranges }))
}

pub(super) enum Search {
    Listed(std::vec::IntoIter<RowPosition>),
    Walking {
        columns: Vec<usize>,
        ranges: std::vec::IntoIter<KeyRange>,
        is_backward: bool,
        walk: Option<Walk>,
        size: usize,
    },
}

impl Search {
    fn listing(all: &[Ranges], view: &TableView, frame: &Frame) -> Result<Self> {
        let mut rows = Vec::new();
        for Ranges { columns, ranges } in all {
            for (place, range) in ranges.iter().enumerate() {
                frame.context.check_at(place)?;
                find_all(view, columns, range, &mut rows);
            }
        }
        rows.sort_unstable();
        rows.dedup();
        Ok(Self::Listed(rows.into_iter()))
    }

    fn walking(Ranges { columns, ranges }: Ranges, is_backward: bool) -> Self {
        Self::Walking {
            columns,
            ranges: ranges.into_iter(),
            is_backward,
            walk: None,
            size: FIRST_WALKED_ROWS,
        }
    }

    pub fn next(&mut self, view: &TableView) -> Option<Vec<RowPosition>> {
        match self {
            Self::Listed(rows) => (rows.len() > 0).then(|| rows.take(SIZES.batch).collect()),
            Self::Walking { columns, ranges, is_backward, walk, size } => {
                let (mut rows, most) = (Vec::new(), SIZES.batch.min(*size));
                *size = 2 * most;
                for _ in 0..most {
                    let next =
                        || ranges.next().map(|range| view.walk(columns, &range, *is_backward));
                    let Some(mut current) = walk.take().or_else(next) else {
                        return Some(rows).filter(|rows| !rows.is_empty());
                    };
                    *walk = current.advance(most - rows.len(), &mut rows).then_some(current);
                    if walk.is_some() {
                        break;
                    }
                }
                Some(rows)
            }
        }
    }
}

fn in_order(order: &ScanOrder, scan: &Scan, view: &TableView, frame: &Frame) -> Result<Search> {
    let mut found =
        ranges(scan.ordered_use(order), scan, view, frame)?.expect("one key for each column");
    // The index has NULLs first, so they are walked by themselves.
    if let Some(range) = found.ranges.first_mut().filter(|range| range.lower == Bound::Unbounded) {
        let nulls = KeyRange { upper: Bound::Included(Datum::Null), ..range.clone() };
        range.lower = Bound::Excluded(Datum::Null);
        found.ranges.insert(usize::from(!order.nulls_first), nulls);
    }
    Ok(Search::walking(found, order.descending))
}

/// The lightest of some uses of indexes.
fn lightest(
    uses: Vec<IndexUse>,
    scan: &Scan,
    view: &TableView,
    frame: &Frame,
) -> Result<Option<(usize, Ranges)>> {
    let mut all = Vec::new();
    for index in uses {
        let is_point = index.is_point();
        all.extend(
            ranges(index, scan, view, frame)?
                .map(|ranges| (if is_point { 1 } else { ranges.weight(view) }, ranges)),
        );
    }
    Ok(all.into_iter().min_by_key(|(weight, ranges)| {
        (*weight, ranges.ranges.iter().any(|range| range.prefix.is_empty()))
    }))
}

/// `None` if the whole table is to be read.
pub(super) fn start(frame: &Frame, scan: &Scan, view: &TableView) -> Result<Option<Search>> {
    if let Some(order) = &scan.order {
        return in_order(order, scan, view, frame).map(Some);
    }
    let (mut uses, mut unions) = (Vec::new(), Vec::new());
    for access in scan.accesses() {
        match access {
            Access::Index(index) => uses.push(index),
            Access::Union(branches) => unions.push(branches),
        }
    }
    let mut best =
        lightest(uses, scan, view, frame)?.map(|(weight, ranges)| (weight, vec![ranges]));
    for branches in unions {
        let branches = branches.into_iter().map(|uses| lightest(uses, scan, view, frame));
        let Some(branches) = branches.collect::<Result<Option<Vec<_>>>>()? else { continue };
        let weight = branches.iter().map(|(weight, _)| weight).sum();
        if best.as_ref().is_none_or(|(least, _)| weight < *least) {
            best = Some((weight, branches.into_iter().map(|(_, ranges)| ranges).collect()));
        }
    }
    let Some((weight, mut all)) = best else { return Ok(None) };
    // The rows of one key lie in the table's order, so they are never slower to read than all.
    let is_one_key = all.len() == 1 && all[0].is_one_key();
    Ok(match all.len() {
        _ if weight <= MOST_LISTED => Some(Search::listing(&all, view, frame)?),
        _ if !is_one_key && weight > view.positions() / LEAST_ROWS_PER_FOUND => None,
        1 => all.pop().map(|ranges| Search::walking(ranges, false)),
        _ => Some(Search::listing(&all, view, frame)?),
    })
}
