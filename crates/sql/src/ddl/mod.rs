//! Creating, emptying and dropping objects.

mod constraints;
mod drop;
mod graph;
mod sequence;
mod table;

use std::sync::Arc;

use graphite_storage::catalog::Catalog;
use graphite_types::{Error, Result, bail, error};

use crate::execute::Context;
use crate::parse::{Define, Name};

pub(crate) const MOST_COLUMNS: usize = 1600;

/// Runs a statement, and returns its command tag.
pub(crate) fn define(
    statement: &Define,
    text: &str,
    context: &Arc<Context>,
    notices: &mut Vec<Error>,
) -> Result<String> {
    let (tag, new_name) = match statement {
        Define::Table(table) => {
            ("CREATE TABLE".to_owned(), Some((&table.name, table.if_not_exists)))
        }
        Define::TableAs { name, if_not_exists, .. } => {
            ("CREATE TABLE AS".to_owned(), Some((name, *if_not_exists)))
        }
        Define::Graph(graph) => {
            ("CREATE PROPERTY GRAPH".to_owned(), Some((&graph.name, graph.if_not_exists)))
        }
        Define::Sequence { name, if_not_exists, .. } => {
            ("CREATE SEQUENCE".to_owned(), Some((name, *if_not_exists)))
        }
        Define::Drop { kind, .. } => (format!("DROP {}", kind.noun().to_uppercase()), None),
        Define::Truncate { .. } => ("TRUNCATE TABLE".to_owned(), None),
    };
    context.require_writable(&tag)?;
    if let Some((name, if_not_exists)) = new_name
        && is_taken(context.snapshot.catalog(), name)?
    {
        if !if_not_exists {
            bail!(DuplicateTable, "relation \"{}\" already exists", name.name);
        }
        notices.push(error!(DuplicateTable, "relation \"{}\" already exists, skipping", name.name));
        return Ok(tag);
    }
    match statement {
        Define::Table(syntax) => table::create(syntax, context)?,
        Define::TableAs { name, columns, query, with_data, .. } => {
            let count = table::create_as(
                name,
                columns,
                crate::bind::bind(query, text, context)?,
                *with_data,
                context,
            )?;
            return Ok(if *with_data { format!("SELECT {count}") } else { tag });
        }
        Define::Graph(syntax) => graph::create(syntax, context, notices)?,
        Define::Sequence { name, options, .. } => {
            sequence::create(name.name.clone(), options, None, context).map(std::mem::drop)?
        }
        Define::Drop { kind, names, if_exists, cascade } => {
            drop::drop(*kind, names, *if_exists, *cascade, context, notices)?
        }
        Define::Truncate { tables, restart_identity, cascade } => {
            drop::truncate(tables, *restart_identity, *cascade, context, notices)?
        }
    }
    Ok(tag)
}

fn is_taken(catalog: &Catalog, name: &Name) -> Result<bool> {
    match name.schema.as_deref() {
        None | Some("public") => Ok(catalog.named(&name.name).is_some()),
        Some(schema) => bail!(InvalidSchemaName, "schema \"{schema}\" does not exist"),
    }
}

/// `stem_suffix`, cut to the length of a name, and numbered if need be to be free.
fn free_name(stem: &str, suffix: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let numbered = |number: usize| {
        let ending = if number == 0 { format!("_{suffix}") } else { format!("_{suffix}{number}") };
        format!("{}{ending}", &stem[..stem.floor_char_boundary(63 - ending.len())])
    };
    (0..).map(numbered).find(|name| !is_taken(name)).expect("an endless supply")
}
