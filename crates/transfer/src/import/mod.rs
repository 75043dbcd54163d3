//! `graphite import`: a file as people save it, into a table, in one transaction.
//!
//! ```text
//! source -> format -> formats/* -> record -+-> pass 1: examined, survey -> table, ends -> graph
//!                                          +-> pass 2: conversion -> load
//! ```
//!
//! The file is read twice, so that types come from all of it while no row is kept.

mod conversion;
mod dates;
mod ends;
mod examined;
mod format;
mod formats;
mod graph;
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
use graph::{Graph, VertexTable};
use graphite_types::Type;
pub use options::Arguments;
use postgres::Client;
use source::Input;
pub(crate) use survey::NULL_WORDS;
pub(crate) use table::unique_names;
use table::{Target, Wishes};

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
    let (table, overrides) = (names::relation(&arguments.table), &arguments.overrides);
    let existing = table::existing_columns(client, &table)?;
    let known_names: Vec<String> =
        existing.iter().flatten().map(|(name, _)| name.clone()).collect();
    let file = Examined::of(&input.sources, overrides, &known_names, &arguments.named_columns())?;
    let vertices = file.vertices()?;
    let mut summary = vec![format!("Read {}: {}", input.name, file.description())];
    summary.extend(input.notes.iter().chain(&file.found.notes).cloned());
    summary.extend(summary::of_directions(file.found.directions));

    client.batch_execute("BEGIN").map_err(explain)?;
    let (wishes, vertex_types) = wishes(arguments, &file, vertices.as_ref());
    let target = Target::prepare(client, &table, existing.as_deref(), &file, &wishes)?;
    let conversions = prepare_values(&target, &file, &mut summary)?;
    let mut vertex_tables = Vec::new();
    if let (Some(vertices), Some([source, _])) = (&vertices, target.ends) {
        let name = names::companion(&arguments.table, "vertices")?;
        vertex_tables.push(import_vertices(
            client,
            name,
            vertices,
            target.types[source],
            vertex_types,
            &mut summary,
        )?);
    } else if let (Some(labels), Some(ends)) = (&file.found.sides, target.ends) {
        // The flags may have turned the edges round.
        let sides = ends::named(&file.names, &|_| true).unwrap_or([0, 1]);
        if ends == sides || ends == [sides[1], sides[0]] {
            for end in ends {
                let side = usize::from(end == sides[1]);
                let name = names::companion(&arguments.table, ["left", "right"][side])?;
                let statement = format!(
                    "CREATE TABLE IF NOT EXISTS {name} (id {} PRIMARY KEY)",
                    target.types[end]
                );
                client.batch_execute(&statement).map_err(explain)?;
                vertex_tables.push(VertexTable {
                    name,
                    key: "id".to_owned(),
                    label: Some(labels[side].clone()),
                });
            }
            summary.push(format!(
                "Kept the two sides apart, under the labels {:?} and {:?}",
                labels[0], labels[1]
            ));
        }
    }

    let (name, directions) =
        (arguments.graph.as_deref().map(names::relation), file.found.directions);
    let graph = name.zip(target.ends).map(|(name, ends)| Graph {
        name,
        edges: &target,
        ends,
        vertex_tables,
        directions,
    });
    // Declared first, so that the rows are sorted and indexed once.
    summary.extend(graph.as_ref().map(|graph| graph.declare(client)).transpose()?);
    summary.extend(target.warning.clone());
    summary.push(load::load(client, &target, &conversions, &file)?);
    let mut query = None;
    if let Some(graph) = graph {
        summary.extend(graph.add_missing_vertices(client)?);
        query = graph.query(client)?;
    }
    summary.push(format!("Try: {};", query.unwrap_or(format!("SELECT * FROM {table} LIMIT 10"))));
    Ok(summary)
}

/// What the flags ask of the table, and the `--type`s that are for the vertices' table instead.
fn wishes<'a>(
    arguments: &'a Arguments,
    file: &Examined,
    vertices: Option<&'a Examined>,
) -> (Wishes<'a>, Vec<(String, String)>) {
    let (mut types, mut vertex_types) = (Vec::new(), Vec::new());
    for (name, ty) in &arguments.overrides.types {
        let is_own = table::by_name(&file.names, name).is_some();
        match vertices
            .and_then(|vertices| table::by_name(&vertices.names, name))
            .filter(|_| !is_own)
        {
            // The vertices' key takes the type of the edges' first column.
            Some(0) => types.push(("1".to_owned(), ty.clone())),
            Some(_) => vertex_types.push((name.clone(), ty.clone())),
            None => types.push((name.clone(), ty.clone())),
        }
    }
    let given_ends =
        arguments.source.as_deref().zip(arguments.destination.as_deref()).map(Into::into);
    let wishes = Wishes {
        names: &arguments.overrides.columns,
        types,
        has_ends: arguments.graph.is_some() || vertices.is_some(),
        given_ends: given_ends.or(vertices.map(|_| ["1", "2"])),
        keys: vertices.map(|vertices| &vertices.surveys[0]),
        is_keyed: false,
    };
    (wishes, vertex_types)
}

/// Decides how each column's values are to be read, and says so.
fn prepare_values(
    target: &Target,
    file: &Examined,
    summary: &mut Vec<String>,
) -> Result<Vec<Conversion>> {
    let conversions = (0..target.names.len()).map(|column| {
        let (name, ty, survey) =
            (&target.names[column], target.types[column], &file.surveys[column]);
        let is_flagged = target.declaration.is_some() && !target.is_guessed[column];
        Conversion::new(name, ty, survey, &file.habits, &file.overrides.null, is_flagged)
    });
    let conversions = conversions.collect::<Result<Vec<_>>>()?;
    summary.extend(summary::of_values(target, &conversions, file));
    summary.extend(
        target
            .declaration
            .iter()
            .map(|columns| format!("Created table {} ({columns})", target.table)),
    );
    Ok(conversions)
}

fn import_vertices(
    client: &mut Client,
    name: String,
    vertices: &Examined,
    key_type: Type,
    mut types: Vec<(String, String)>,
    summary: &mut Vec<String>,
) -> Result<VertexTable> {
    let existing = table::existing_columns(client, &name)?;
    types.extend(existing.is_none().then(|| ("1".to_owned(), key_type.to_string())));
    let wishes = Wishes { types, is_keyed: true, ..Wishes::default() };
    let target = Target::prepare(client, &name, existing.as_deref(), vertices, &wishes)?;
    let conversions = prepare_values(&target, vertices, summary)?;
    summary.push(load::load(client, &target, &conversions, vertices)?);
    Ok(VertexTable { name, key: quote_identifier(&target.names[0]), label: None })
}
