//! Creating, changing, emptying and dropping objects.
//!
//! A statement locks an object before it relies on what refers to it. If either changed while it
//! waited, storage says so and the statement runs again. Each step then starts from the
//! transaction's own catalog, so the steps of one statement see each other.

mod alter;
mod columns;
mod comment;
mod constraints;
mod drop;
mod graph;
mod graph_options;
mod index;
mod literals;
mod objects;
mod rename;
mod respell;
mod rows;
mod schema;
mod sequence;
mod table;
mod truncate;
mod view;

use std::sync::Arc;

use graphite_types::{Error, LONGEST_NAME, Result, error};

pub(crate) use self::graph::key_domain;
use crate::execute::Context;
use crate::parse::Define;

pub(crate) const MOST_COLUMNS: usize = 1600;

fn tag(statement: &Define) -> String {
    match statement {
        Define::Table(_) => "CREATE TABLE",
        Define::TableAs { .. } => "CREATE TABLE AS",
        Define::Graph(_) => "CREATE PROPERTY GRAPH",
        Define::Sequence { .. } => "CREATE SEQUENCE",
        Define::Schema { .. } => "CREATE SCHEMA",
        Define::View(_) => "CREATE VIEW",
        Define::Index(_) => "CREATE INDEX",
        Define::Comment { .. } => "COMMENT",
        Define::Truncate { .. } => "TRUNCATE TABLE",
        Define::Alter(alter) => return format!("ALTER {}", alter.kind.noun().to_uppercase()),
        Define::Drop { kind, .. } => return format!("DROP {}", kind.noun().to_uppercase()),
    }
    .to_owned()
}

/// Runs a statement, and returns its command tag.
pub(crate) fn define(
    statement: &Define,
    text: &str,
    context: &Arc<Context>,
    notices: &mut Vec<Error>,
) -> Result<String> {
    let tag = tag(statement);
    context.require_writable(&tag)?;
    let new_name = match statement {
        Define::Table(table) => Some((&table.name, table.if_not_exists)),
        Define::Graph(graph) => Some((&graph.name, graph.if_not_exists)),
        Define::TableAs { name, if_not_exists, .. }
        | Define::Sequence { name, if_not_exists, .. } => Some((name, *if_not_exists)),
        _ => None,
    };
    if let Some((name, if_not_exists)) = new_name
        && objects::is_taken(context, context.schema_for_new(name)?, &name.name)
    {
        return skip(if_not_exists, objects::duplicate(&name.name), notices).map(|()| tag);
    }
    match statement {
        Define::Table(syntax) => table::create(syntax, context),
        Define::TableAs { name, columns, query, with_data, .. } => {
            let query = crate::bind::bind(query, text, context)?;
            let count = table::create_as(name, columns, query, *with_data, context)?;
            return Ok(if *with_data { format!("SELECT {count}") } else { tag });
        }
        Define::Graph(syntax) => graph::create(syntax, context, notices),
        Define::Sequence { name, options, .. } => sequence::create(name, options, context),
        Define::Schema { name, if_not_exists, owner } => {
            schema::create(name, *if_not_exists, owner, context, notices)
        }
        Define::View(syntax) => view::create(syntax, text, context),
        Define::Index(syntax) => index::create(syntax, context, notices),
        Define::Alter(syntax) => alter::alter(syntax, context, notices),
        Define::Comment { subject, comment } => comment::set(subject, comment.clone(), context),
        Define::Drop { kind, names, if_exists, cascade, .. } => {
            drop::drop(*kind, names, *if_exists, *cascade, context, notices)
        }
        Define::Truncate { tables, restart_identity, cascade } => {
            truncate::truncate(tables, *restart_identity, *cascade, context, notices)
        }
    }
    .map(|()| tag)
}

/// Turns `error` into a notice if IF EXISTS or IF NOT EXISTS has `allowed` it.
fn skip(allowed: bool, error: Error, notices: &mut Vec<Error>) -> Result<()> {
    if !allowed {
        return Err(error);
    }
    let notice = error!(SuccessfulCompletion, "{}, skipping", error.message);
    let is_duplicate = error.message.ends_with("already exists");
    notices.push(if is_duplicate {
        Error::new(error.state, notice.message.clone())
    } else {
        notice
    });
    Ok(())
}

/// `table_columns_suffix`, numbered if need be to be free. The longer part is cut to fit a name.
fn free_name(
    table: &str,
    columns: &[String],
    suffix: &str,
    is_taken: impl Fn(&str) -> bool,
) -> String {
    let columns: String = columns.iter().flat_map(|column| ["_", column]).collect();
    let numbered = |number: usize| {
        let ending = if number == 0 { format!("_{suffix}") } else { format!("_{suffix}{number}") };
        let room = LONGEST_NAME - ending.len();
        let for_table = table.len().min((room / 2).max(room.saturating_sub(columns.len())));
        let columns = &columns[..columns.floor_char_boundary(room - for_table)];
        format!("{}{columns}{ending}", &table[..table.floor_char_boundary(for_table)])
    };
    (0..).map(numbered).find(|name| !is_taken(name)).expect("an endless supply")
}
