//! Building a main: encode the columns, put the rows in order, then pack and index them.

use rayon::prelude::*;

use super::dictionary::encode;
use super::input::{Input, Kept};
use super::sort::{SortKey, directory, gather, sorted_rows};
use crate::catalog::{EdgeLayout, GraphIndex, Layout};
use crate::encoding::{Codes, Column, Packed, Values};
use crate::graph::EdgeStatistics;
use crate::main_store::{Adjacency, Index, Main, MainEdges, TransitionGraph};
use crate::{DatumRef, Kind};

/// A column with a dictionary, before packing.
struct Coded {
    values: Values,
    codes: Vec<u32>,
    /// Set once the rows are in order, if the codes then ascend.
    directory: Option<Packed>,
}

impl Coded {
    fn sort_key(&self) -> SortKey<'_> {
        SortKey { codes: &self.codes, greatest: self.values.len() }
    }
}

pub(crate) fn empty_main(layout: Layout) -> Main {
    let (columns, indexes, edges) = Default::default();
    let nothing = Main { identity: 0, layout: Layout::default(), len: 0, columns, indexes, edges };
    build_main(layout, &Input::new(&nothing, &Kept::default(), std::iter::empty())).0
}

/// The main, and the input row at each of its positions unless they are in the same order.
pub(super) fn build_main(layout: Layout, input: &Input) -> (Main, Option<Vec<u32>>) {
    let mut coded = encode_columns(&layout, input);
    let order = sorted_rows(&sort_keys(&coded, &layout.order));
    for (number, column) in coded.iter_mut().enumerate() {
        let Some(column) = column else { continue };
        if let Some(order) = &order {
            column.codes = gather(&column.codes, order);
        }
        if layout.is_keyed(number) && column.codes.is_sorted() {
            column.directory = Some(Packed::from_codes(input.len(), &directory(column.sort_key())));
        }
    }
    let columns: Vec<Column> = (0..coded.len())
        .into_par_iter()
        .map(|number| match &coded[number] {
            Some(column) => pack(&layout, number, column),
            None => plain(input, number, layout.columns[number], order.as_deref()),
        })
        .collect();
    let (indexes, edges) = rayon::join(
        || layout.indexes.par_iter().map(|index| build_index(&coded, &index.columns).0).collect(),
        || {
            layout
                .edges
                .iter()
                .map(|edges| {
                    build_edges(&coded, &columns, edges, layout.order.contains(&edges.source))
                })
                .collect()
        },
    );
    (
        Main { identity: Main::new_identity(), layout, len: input.len(), columns, indexes, edges },
        order,
    )
}

fn encode_columns(layout: &Layout, input: &Input) -> Vec<Option<Coded>> {
    let groups = layout.dictionary_groups();
    let encoded: Vec<_> = groups
        .par_iter()
        .map(|group| encode(input, group, layout.columns[group[0]], layout.is_keyed(group[0])))
        .collect();
    let mut coded: Vec<Option<Coded>> = layout.columns.iter().map(|_| None).collect();
    for (group, encoded) in groups.iter().zip(encoded) {
        let Some(encoded) = encoded else { continue };
        for (&column, codes) in group.iter().zip(encoded.codes) {
            coded[column] = Some(Coded { values: encoded.values.clone(), codes, directory: None });
        }
    }
    coded
}

fn keyed(coded: &[Option<Coded>], column: usize) -> &Coded {
    coded[column].as_ref().expect("a keyed column has a dictionary")
}

fn sort_keys<'a>(coded: &'a [Option<Coded>], columns: &[usize]) -> Vec<SortKey<'a>> {
    columns.iter().map(|&column| keyed(coded, column).sort_key()).collect()
}

fn pack(layout: &Layout, number: usize, column: &Coded) -> Column {
    let greatest = column.values.len();
    let is_end =
        layout.edges.iter().any(|edges| edges.source == number || edges.destination == number);
    let codes = match &column.directory {
        Some(directory) if layout.order.first() == Some(&number) => {
            Codes::Sorted { directory: directory.clone() }
        }
        _ if layout.order.contains(&number) => Codes::runs(greatest, &column.codes),
        // Traversals read an end at random rows.
        _ if is_end => Codes::Packed(Packed::from_codes(greatest, &column.codes)),
        _ => Codes::compress(greatest, &column.codes),
    };
    Column { values: column.values.clone(), codes }
}

fn plain(input: &Input, column: usize, kind: Kind, order: Option<&[u32]>) -> Column {
    let source = |row: usize| order.map_or(row, |order| order[row] as usize);
    let rows = || (0..input.len()).map(|row| input.get(column, source(row)));
    let values = match kind {
        Kind::Word => {
            let word = |value| if let DatumRef::Word(word) = value { Some(word) } else { None };
            let filler = rows().find_map(word).unwrap_or(0);
            Values::from_words(
                &rows().map(|value| word(value).unwrap_or(filler)).collect::<Vec<_>>(),
            )
        }
        Kind::Bytes => Values::from_bytes(
            rows().map(|value| if let DatumRef::Bytes(bytes) = value { bytes } else { &[] }),
        ),
    };
    let present = rows()
        .any(DatumRef::is_null)
        .then(|| Packed::new(1, rows().map(|value| u64::from(!value.is_null()))));
    Column { values, codes: Codes::Plain { present } }
}

/// The index, and its rows unpacked.
fn build_index(coded: &[Option<Coded>], columns: &[usize]) -> (Index, Option<Vec<u32>>) {
    let first = keyed(coded, columns[0]);
    let len = first.codes.len();
    let rows = sorted_rows(&sort_keys(coded, columns));
    let (directory, packed_rows) = rayon::join(
        || {
            first
                .directory
                .clone()
                .unwrap_or_else(|| Packed::from_codes(len, &directory(first.sort_key())))
        },
        || rows.as_ref().map(|rows| Packed::from_codes(len, rows)),
    );
    (Index { directory, rows: packed_rows }, rows)
}

/// An index on edges whose ends have these codes, with the greatest code of each.
pub(crate) fn adjacency_of(near: &[u32], far: &[u32], greatest: [usize; 2]) -> Adjacency {
    let (key, greatest) = (SortKey { codes: near, greatest: greatest[0] }, greatest[1]);
    let rows = sorted_rows(&[key]);
    let neighbours = rows.as_ref().map_or_else(
        || Packed::from_codes(greatest, far),
        |rows| Packed::from_codes(greatest, &gather(far, rows)),
    );
    let (directory, rows) = (
        Packed::from_codes(near.len(), &directory(key)),
        rows.map(|rows| Packed::from_codes(near.len(), &rows)),
    );
    Adjacency { index: Index { directory, rows }, neighbours }
}

fn build_edges(
    coded: &[Option<Coded>],
    columns: &[Column],
    layout: &EdgeLayout,
    clustered: bool,
) -> MainEdges {
    let adjacency = |near: usize, far: usize| {
        let (index, rows) = build_index(coded, &[near]);
        let far_codes = keyed(coded, far);
        let neighbours = match (rows, &columns[far].codes) {
            (None, Codes::Packed(shared)) => shared.clone(),
            (None, _) => Packed::from_codes(far_codes.values.len(), &far_codes.codes),
            (Some(rows), _) => {
                Packed::from_codes(far_codes.values.len(), &gather(&far_codes.codes, &rows))
            }
        };
        Adjacency { index, neighbours }
    };
    // Statistics need the index even where it is not kept.
    let (forward, backward) = rayon::join(
        || adjacency(layout.source, layout.destination),
        || adjacency(layout.destination, layout.source),
    );
    let adjacency = [forward, backward];
    let mut statistics = EdgeStatistics::collect(&adjacency, layout.apart);
    let codes: Vec<_> = coded.iter().map(|column| Some(&column.as_ref()?.codes[..])).collect();
    statistics.describe(&codes, layout.type_column);
    let (sources, destinations) = (keyed(coded, layout.source), keyed(coded, layout.destination));
    let transitions = match layout.index {
        GraphIndex::Transitions { fragment_size, false_positive_rate } => {
            let ends = [&sources.codes[..], &destinations.codes];
            Some(TransitionGraph::build(
                ends,
                sources.values.len().max(destinations.values.len()) + 1,
                (fragment_size as usize)
                    .max(sources.codes.len().div_ceil(GraphIndex::MOST_FRAGMENTS)),
                false_positive_rate,
                clustered,
                layout.apart,
            ))
        }
        GraphIndex::Exact | GraphIndex::None => None,
    };
    MainEdges {
        transitions,
        adjacency: (layout.index == GraphIndex::Exact).then_some(adjacency),
        statistics,
    }
}
