//! Random tables with a column of every type, filled with the values of `types.txt`.

use rand::Rng;
use rand::seq::IndexedRandom;

use super::grammar::read_sections;

/// The rows of the table `edges`, whose ids count from 0.
pub const EDGE_ROWS: usize = 60;

pub struct SqlType {
    /// Its name in the grammar. Its columns are this after `c_`.
    pub id: String,
    pub sql: String,
    /// Quoted literals, of which no two are equal.
    pub values: Vec<String>,
    /// Literals that equal one of the values but print differently. SQL leaves open which of the
    /// two a group or a minimum shows, so they are only in `edges`, which is read a row at a time.
    twins: Vec<String>,
}

pub fn read_types() -> Vec<SqlType> {
    let quote = |text: &str| format!("'{}'", text.replace("(empty)", "").replace('\'', "''"));
    let read = |(heading, lines): (String, Vec<String>)| {
        let (id, sql) = heading.split_once(" = ").unwrap_or((&heading, &heading));
        let all = || lines.iter().flat_map(|line| line.split(" | "));
        SqlType {
            id: id.to_owned(),
            sql: sql.to_owned(),
            values: all().filter(|text| !text.starts_with('~')).map(quote).collect(),
            twins: all().filter_map(|text| text.strip_prefix('~')).map(quote).collect(),
        }
    };
    read_sections("types.txt").into_iter().map(read).collect()
}

/// Replaces the tables. Some rounds read the delta, and some the main or an index.
pub fn statements(types: &[SqlType], random: &mut impl Rng) -> Vec<String> {
    let mut statements = vec!["SET timezone = 'UTC'".to_owned()];
    for (table, count) in [("edges", EDGE_ROWS), ("t", 24), ("u", 12)] {
        let rows: Vec<_> =
            (0..count).map(|id| row(id, types, table == "edges", random).join(", ")).collect();
        statements.extend([
            format!("DROP TABLE IF EXISTS {table}"),
            format!("CREATE TABLE {table} (id integer PRIMARY KEY, {})", columns(types)),
            format!("INSERT INTO {table} VALUES ({})", rows.join("), (")),
        ]);
    }
    for ty in types.iter().filter(|ty| ty.id != "json") {
        if random.random_bool(0.3) {
            statements.push(format!("CREATE INDEX ON t (c_{})", ty.id));
        }
    }
    if random.random_bool(0.5) {
        statements.push("VACUUM".to_owned());
    }
    statements
}

pub fn columns(types: &[SqlType]) -> String {
    types.iter().map(|ty| format!("c_{} {}", ty.id, ty.sql)).collect::<Vec<_>>().join(", ")
}

/// The id, and a literal of each type.
pub fn row(id: usize, types: &[SqlType], has_twins: bool, random: &mut impl Rng) -> Vec<String> {
    let mut cells = vec![id.to_string()];
    for ty in types {
        let pool = if has_twins && random.random_bool(0.1) { &ty.twins } else { &ty.values };
        let value = pool.choose(random).filter(|_| random.random_bool(0.9));
        cells.push(value.map_or("NULL", String::as_str).to_owned());
    }
    cells
}
