//! `graphite import`: a file as people save it, into a table, in one transaction.
//!
//! ```text
//! source -> lines -> delimited, json_lines -+-> record -+-> pass 1: survey -> table
//!        -> parquet ------------------------+           +-> pass 2: conversion -> load
//! ```
//!
//! The file is read twice, so that types come from all of it while no row is kept.

mod conversion;
mod dates;
mod ends;
mod examined;
mod format;
mod formats;
mod load;
mod numbers;
mod options;
mod record;
mod source;
mod summary;
mod survey;
mod table;

use anyhow::{Context, Result};
use conversion::Conversion;
use examined::Examined;
pub(crate) use formats::parquet::{EPOCH_DAYS, EPOCH_MICROS, TYPE_KEY};
use graphite_types::quote_string;
pub use options::Arguments;
use postgres::Client;
use source::Input;
pub(crate) use survey::NULL_WORDS;
use table::Target;
pub(crate) use table::unique_names;

use crate::connection::explain;
use crate::names::{self, quote_identifier};

const MOST_COLUMNS: usize = 1600;

pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Returns the lines of a summary.
pub fn run(arguments: &Arguments, client: &mut Client) -> Result<Vec<String>> {
    let input = Input::gather(&arguments.files)?;
    let summary = import(arguments, &input, client)
        .with_context(|| format!("nothing was imported from {}", input.name))?;
    client.batch_execute("COMMIT").map_err(explain).context("the import could not be committed")?;
    Ok(summary)
}

fn import(arguments: &Arguments, input: &Input, client: &mut Client) -> Result<Vec<String>> {
    let table = names::relation(&arguments.table);
    let existing = table::existing_columns(client, &table)?;
    let known_names: Vec<String> =
        existing.iter().flatten().map(|(name, _)| name.clone()).collect();
    let file = Examined::of(&input.sources, &arguments.overrides, &known_names)?;

    client.batch_execute("BEGIN").map_err(explain)?;
    let target = Target::prepare(client, &table, existing.as_deref(), &file, arguments)?;
    let conversions = target.names.iter().zip(&target.types).zip(&file.surveys);
    let conversions = conversions.map(|((name, ty), survey)| {
        Conversion::new(name, *ty, survey, &file.habits, &arguments.overrides.null)
    });
    let conversions = conversions.collect::<Result<Vec<_>>>()?;
    let mut summary = vec![format!("Read {}: {}", input.name, file.description())];
    summary.extend(input.notes.iter().cloned());
    summary.extend(file.found.notes.iter().cloned().chain(summary::of_values(
        &target,
        &conversions,
        &file,
    )));
    summary.extend(
        target.declaration.iter().map(|columns| format!("Created table {table} ({columns})")),
    );

    // Declared first, so that the rows are sorted and indexed once.
    let graph = arguments.graph.as_deref().map(names::relation).zip(target.ends);
    if let Some((graph, ends)) = &graph {
        summary.push(declare_graph(
            client,
            graph,
            &table,
            ends.map(|end| quote_identifier(&target.names[end])),
        )?);
    }
    summary.extend(target.warning.clone());
    let rows = load::load(client, &table, &target.names, &conversions, &file)?;
    summary.push(format!("Imported {} into {table}", counted(rows, "row")));

    let mut query = format!("SELECT * FROM {table} LIMIT 10");
    if let Some((graph, ends)) = graph {
        let [from, to] = ends.map(|end| quote_identifier(&target.names[end]));
        let start = client
            .query_opt(
                &format!("SELECT {from}::text FROM {table} WHERE {from} <> {to} LIMIT 1"),
                &[],
            )
            .map_err(explain)?;
        if let Some(start) = start.map(|row| row.try_get::<_, String>(0)).transpose()? {
            let start =
                if target.types[ends[0]].is_integer() { start } else { quote_string(&start) };
            query = format!(
                "SELECT * FROM TRAVERSE({graph}, start => {start}, max_depth => 2) LIMIT 10"
            );
        }
    }
    summary.push(format!("Try: {query};"));
    Ok(summary)
}

/// Declares the graph, unless the same one is there from an earlier import.
fn declare_graph(
    client: &mut Client,
    graph: &str,
    table: &str,
    [source, destination]: [String; 2],
) -> Result<String> {
    let uses_table = "SELECT EXISTS (SELECT FROM pg_depend d JOIN pg_class c ON c.oid = d.objid AND c.relkind = 'g' \
        WHERE d.objid = to_regclass($1::text) AND d.refobjid = to_regclass($2::text))";
    if client.query_one(uses_table, &[&graph, &table]).map_err(explain)?.try_get(0)? {
        return Ok(format!("Kept graph {graph} as it was declared"));
    }
    let ends = format!("SOURCE KEY ({source}) DESTINATION KEY ({destination})");
    client
        .batch_execute(&format!("CREATE PROPERTY GRAPH {graph} EDGE TABLES ({table} {ends})"))
        .map_err(explain)?;
    Ok(format!("Created graph {graph}, with edges from {source} to {destination}"))
}
