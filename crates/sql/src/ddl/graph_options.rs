//! The options of CREATE PROPERTY GRAPH, which set its physical design.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::sync::Arc;

use graphite_storage::catalog::{Clustering, GraphDesign, GraphIndex, Object};
use graphite_types::{Error, Result, bail, error};

use crate::bind::column_numbers;
use graphite_plan::datum::table_of;

fn number_in<T: FromStr + PartialOrd + Display>(
    name: &str,
    value: &str,
    range: RangeInclusive<T>,
) -> Result<T> {
    let invalid = || {
        error!(
            InvalidParameterValue,
            "{name} must be from {} to {}, not \"{value}\"",
            range.start(),
            range.end()
        )
    };
    value.parse().ok().filter(|number| range.contains(number)).ok_or_else(invalid)
}

/// Each edge table's column of this name. One of them at least must have it.
fn type_columns(name: &String, tables: &[&Arc<Object>]) -> Result<Vec<Option<usize>>> {
    let find =
        |table: &&Arc<Object>| column_numbers(table_of(table).0, [name]).map(|found| found[0]);
    let columns: Vec<_> = tables.iter().map(|table| find(table).ok()).collect();
    if columns.iter().all(Option::is_none) {
        find(&tables[0])?;
    }
    Ok(columns)
}

/// The design, and the type column of each of the edge tables.
pub(super) fn design(
    options: &[(String, String)],
    tables: &[&Arc<Object>],
    notices: &mut Vec<Error>,
) -> Result<(GraphDesign, Vec<Option<usize>>)> {
    let (mut design, mut types) = (GraphDesign::default(), vec![None; tables.len()]);
    let (mut transitions, mut fragment_size, mut false_positive_rate) =
        (false, GraphIndex::FRAGMENT_SIZE, 0.01);
    for (index, (name, value)) in options.iter().enumerate() {
        if options[..index].iter().any(|(other, _)| other == name) {
            bail!(InvalidParameterValue, "parameter \"{name}\" specified more than once");
        }
        match (name.as_str(), value.to_ascii_lowercase().as_str()) {
            ("clustering", "edge") => design.clustering = Clustering::Edge,
            ("clustering", "type") => design.clustering = Clustering::Type,
            ("clustering", "none") => design.clustering = Clustering::None,
            ("index", "exact") => design.index = GraphIndex::Exact,
            ("index", "none") => design.index = GraphIndex::None,
            ("type_column", _) => types = type_columns(value, tables)?,
            ("index", "tgi") => transitions = true,
            ("fragment_size", _) => fragment_size = number_in(name, value, 1..=1 << 24)?,
            ("false_positive_rate", _) => {
                false_positive_rate = number_in(name, value, 0.000001..=0.5)?
            }
            ("clustering", _) => bail!(
                InvalidParameterValue,
                "clustering must be 'edge', 'type' or 'none', not \"{value}\""
            ),
            ("index", _) => {
                bail!(
                    InvalidParameterValue,
                    "index must be 'exact', 'tgi' or 'none', not \"{value}\""
                )
            }
            _ => bail!(InvalidParameterValue, "unrecognized parameter \"{name}\""),
        }
    }
    if transitions {
        let rows = tables.iter().map(|table| table_of(table).1.estimated_rows()).max();
        let least = rows.unwrap_or(0).div_ceil(GraphIndex::MOST_FRAGMENTS);
        if (fragment_size as usize) < least {
            return Err(error!(
                ProgramLimitExceeded,
                "a transition graph index can have at most {} fragments",
                GraphIndex::MOST_FRAGMENTS
            )
            .with_hint(format!("Set fragment_size to {least} or more, or use index = 'exact'.")));
        }
        design.index = GraphIndex::Transitions { fragment_size, false_positive_rate };
    }
    notices.extend(options.iter().filter_map(|(name, _)| {
        let why = idle_option(name, (design, &types), tables)?;
        Some(error!(SuccessfulCompletion, "{name} has no effect {why}"))
    }));
    Ok((design, types))
}

/// Why an option that was given will do nothing, if it will not.
fn idle_option(
    name: &str,
    (design, types): (GraphDesign, &[Option<usize>]),
    tables: &[&Arc<Object>],
) -> Option<&'static str> {
    match name {
        "fragment_size" | "false_positive_rate"
            if !matches!(design.index, GraphIndex::Transitions { .. }) =>
        {
            Some("without index = 'tgi'")
        }
        "clustering" if tables.iter().all(|table| !table_of(table).1.layout().edges.is_empty()) => {
            Some("while an older graph decides the table's order")
        }
        "clustering"
            if design.clustering == Clustering::Type && types.iter().all(Option::is_none) =>
        {
            Some("without a type_column")
        }
        _ => None,
    }
}
