//! Matching a file's columns to a table's, and creating the table if there is none.

use std::collections::HashSet;

use anyhow::{Context, Result, bail, ensure};
use graphite_types::{LONGEST_NAME, Type};
use postgres::Client;

use super::ends;
use super::examined::Examined;
use super::survey::Survey;
use crate::connection::explain;
use crate::names::quote_identifier;

const INTEGERS: [&str; 3] = ["smallint", "integer", "bigint"];

/// Names that a table can have: none empty, too long or repeated.
pub(crate) fn unique_names<'a>(given: impl Iterator<Item = &'a str> + Clone) -> Vec<String> {
    let cut = |name: &str, room: usize| name[..name.floor_char_boundary(room)].replace('\0', " ");
    let (all, mut taken): (HashSet<String>, _) =
        (given.clone().map(|name| cut(name, LONGEST_NAME)).collect(), HashSet::new());
    let unique = |(column, name): (usize, &str)| {
        let base = if name.is_empty() { format!("column{}", column + 1) } else { name.to_owned() };
        let numbered = (2..).map(|number| format!("{}_{number}", cut(&base, LONGEST_NAME - 5)));
        let mut choices = [cut(&base, LONGEST_NAME)]
            .into_iter()
            .chain(numbered.filter(|choice| !all.contains(choice)));
        choices.find(|choice| taken.insert(choice.clone())).expect("endless choices")
    };
    given.enumerate().map(unique).collect()
}

/// The column that `wanted` names: exactly, else in any case.
pub(super) fn by_name(names: &[String], wanted: &str) -> Option<usize> {
    let mut alike = (0..names.len()).filter(|&column| names[column].eq_ignore_ascii_case(wanted));
    names.iter().position(|name| name == wanted).or(alike.next().filter(|_| alike.next().is_none()))
}

/// A type that holds the values of both, if they are of one kind.
pub(super) fn common_type(one: &str, other: &str) -> Option<String> {
    let both = |kind: &[&str]| kind.contains(&one) && kind.contains(&other);
    let common = match () {
        () if one == other => one,
        () if both(&INTEGERS) => "bigint",
        () if both(&["real", "double precision"]) => "double precision",
        () => return None,
    };
    Some(common.to_owned())
}

/// The column that a flag gives, by name or by number.
fn chosen(names: &[String], flag: &str, wanted: &str) -> Result<usize> {
    let by_number =
        wanted.parse::<usize>().ok().filter(|number| (1..=names.len()).contains(number));
    by_name(names, wanted)
        .or(by_number.map(|number| number - 1))
        .with_context(|| format!("{flag} names {wanted:?}, but the columns are {names:?}"))
}

/// The table's columns and their types. `None` if there is no such table.
pub(super) fn existing_columns(
    client: &mut Client,
    table: &str,
) -> Result<Option<Vec<(String, Type)>>> {
    if client
        .query_one("SELECT to_regclass($1::text) IS NULL", &[&table])
        .map_err(explain)?
        .try_get(0)?
    {
        return Ok(None);
    }
    let statement = client.prepare(&format!("SELECT * FROM {table}")).map_err(explain)?;
    let column = |column: &postgres::Column| {
        (column.name().to_owned(), Type::from_oid(column.type_().oid()).unwrap_or(Type::Text))
    };
    Ok(Some(statement.columns().iter().map(column).collect()))
}

/// What is asked of a table, besides the file's columns.
#[derive(Default)]
pub(super) struct Wishes<'a> {
    /// Names in place of the file's own.
    pub names: &'a [String],
    /// Types for a new table, with their columns' names or numbers.
    pub types: Vec<(String, String)>,
    pub has_ends: bool,
    pub given_ends: Option<[&'a str; 2]>,
    /// The keys of the vertices, if the file lists them.
    pub keys: Option<&'a Survey>,
    /// Whether the first column is the primary key.
    pub is_keyed: bool,
}

/// Where each of the file's columns goes.
pub(super) struct Target {
    pub table: String,
    pub names: Vec<String>,
    pub types: Vec<Type>,
    /// False where the table or a flag gave the type.
    pub is_guessed: Vec<bool>,
    /// The graph's source and destination.
    pub ends: Option<[usize; 2]>,
    pub warning: Option<String>,
    /// The columns as they were declared, if the table is new.
    pub declaration: Option<String>,
}

impl Target {
    /// `existing` are the table's columns. Without them, it creates the table.
    pub fn prepare(
        client: &mut Client,
        table: &str,
        existing: Option<&[(String, Type)]>,
        file: &Examined,
        wishes: &Wishes,
    ) -> Result<Self> {
        let (given, mut width) = (wishes.names, file.names.len());
        // A separator at the end of each line makes a column with no name and no value.
        let least = given.len().max(existing.filter(|_| !file.has_names()).map_or(1, <[_]>::len));
        while width > least
            && !file.surveys[width - 1].is_unseen
            && file.names[width - 1].is_empty()
            && !file.surveys[width - 1].has_values
            && !file.surveys[width - 1].null_words.contains(&true)
        {
            width -= 1;
        }
        ensure!(
            given.is_empty() || given.len() == width,
            "--columns gives {} names for {width} columns",
            given.len()
        );
        let written = if given.is_empty() { &file.names[..width] } else { given };
        // pandas and R put their row numbers first, under no name.
        let has_index = file.has_names() && width > 2 && written[0].is_empty();
        let mut names = unique_names(written.iter().map(String::as_str));

        if let Some(existing) = existing {
            ensure!(wishes.types.is_empty(), "--type is for a new table, and {table} exists");
            let own: Vec<String> = existing.iter().map(|(name, _)| name.clone()).collect();
            let places: Vec<usize> = if file.has_names() || !given.is_empty() {
                let place = |name: &String| {
                    by_name(&own, name).with_context(|| {
                    format!("the table {table} has no column {name:?}, only {own:?}; name the file's columns with --columns")
                })
                };
                names.iter().map(place).collect::<Result<_>>()?
            } else if width == own.len() {
                (0..width).collect()
            } else {
                bail!(
                    "there are {width} columns, and the table {table} has {}; name the file's with --columns",
                    own.len()
                );
            };
            let types;
            (names, types) = places.into_iter().map(|place| existing[place].clone()).unzip();
            let (ends, warning) = choose_ends(&names, has_index, file, wishes)?;
            let is_guessed = vec![false; names.len()];
            return Ok(Self {
                table: table.to_owned(),
                names,
                types,
                is_guessed,
                ends,
                warning,
                declaration: None,
            });
        }

        let (ends, warning) = choose_ends(&names, has_index, file, wishes)?;
        let types = new_types(&names, ends, file, wishes)?;
        let mut columns: Vec<String> = names
            .iter()
            .zip(types)
            .map(|(name, ty)| format!("{} {ty}", quote_identifier(name)))
            .collect();
        if wishes.is_keyed {
            columns[0] += " PRIMARY KEY";
        }
        let declaration = columns.join(", ");
        client.batch_execute(&format!("CREATE TABLE {table} ({declaration})")).map_err(explain)?;
        let types =
            existing_columns(client, table)?.into_iter().flatten().map(|(_, ty)| ty).collect();
        let mut is_guessed = vec![true; names.len()];
        for (column, _) in &wishes.types {
            is_guessed[chosen(&names, "--type", column)?] = false;
        }
        Ok(Self {
            table: table.to_owned(),
            names,
            types,
            is_guessed,
            ends,
            warning,
            declaration: Some(declaration),
        })
    }
}

/// The ends, and a warning if they are in doubt.
fn choose_ends(
    names: &[String],
    has_index: bool,
    file: &Examined,
    wishes: &Wishes,
) -> Result<(Option<[usize; 2]>, Option<String>)> {
    if !wishes.has_ends {
        return Ok((None, None));
    }
    if let Some([source, destination]) = wishes.given_ends {
        let destination = chosen(names, "--destination", destination)?;
        return Ok((Some([chosen(names, "--source", source)?, destination]), None));
    }
    ensure!(names.len() > 1, "a graph needs two columns, and there is one; see --separator");
    let first = if has_index { [1, 2] } else { [0, 1] };
    Ok(match ends::named(names, &|column| file.can_be_key(column)) {
        Some(named) => (Some(named), ends::rival(names, &file.surveys, named, first)),
        None => (Some(first), ends::doubt(names, &file.surveys, first)),
    })
}

fn new_types(
    names: &[String],
    ends: Option<[usize; 2]>,
    file: &Examined,
    wishes: &Wishes,
) -> Result<Vec<String>> {
    let mut types: Vec<Option<String>> = vec![None; names.len()];
    for (column, ty) in &wishes.types {
        types[chosen(names, "--type", column)?] = Some(ty.clone());
    }
    if let Some([source, destination]) = ends {
        let common = match [source, destination].map(|end| file.declared(end)) {
            [None, _] | [_, None] => {
                let ends = [&file.surveys[source], &file.surveys[destination]];
                Some(Survey::key_type(&ends.into_iter().chain(wishes.keys).collect::<Vec<_>>()))
            }
            [Some(one), Some(other)] => {
                let ends = [one, other];
                match ends.map(|ty| INTEGERS.contains(&ty)) {
                    [true, true] => None,
                    _ if ends.contains(&"text") => Some("text"),
                    _ if ends[0] == ends[1]
                        && (ends[0] == "uuid" || ends[0].starts_with("character varying")) =>
                    {
                        None
                    }
                    _ => Some("bigint"),
                }
            }
        };
        let common =
            types[source].clone().or(types[destination].clone()).or(common.map(str::to_owned));
        for end in [source, destination] {
            types[end] = types[end].take().or(common.clone());
        }
    }
    let settle = |(column, ty): (usize, Option<String>)| match (ty, file.declared(column)) {
        (Some(ty), _) => Ok(ty),
        (None, Some(declared)) => Ok(declared.to_owned()),
        (None, None) => Ok(match file.surveys[column].sql_type(&names[column], &file.habits)? {
            "text" if column > 1 && file.parts[0].format.has_numeric_weights() => {
                "double precision"
            }
            ty => ty,
        }
        .to_owned()),
    };
    types.into_iter().enumerate().map(settle).collect()
}
