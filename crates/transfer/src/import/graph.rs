//! Declaring the imported rows as a graph, and a query to try on it.

use anyhow::Result;
use graphite_types::quote_string;
use postgres::Client;

use super::record::Directions;
use super::table::Target;
use crate::connection::explain;
use crate::names::quote_identifier;

pub(super) struct VertexTable {
    pub name: String,
    pub key: String,
    /// Only where there are two.
    pub label: Option<String>,
}

/// Every name in it is ready for SQL.
pub(super) struct Graph<'a> {
    pub name: String,
    pub edges: &'a Target,
    pub ends: [usize; 2],
    /// None, one for both ends, or one for each.
    pub vertex_tables: Vec<VertexTable>,
    pub directions: Directions,
}

impl Graph<'_> {
    fn end_names(&self) -> [String; 2] {
        self.ends.map(|end| quote_identifier(&self.edges.names[end]))
    }

    /// Each end's column, with the table of its vertices.
    fn references(&self) -> impl Iterator<Item = (String, &VertexTable)> {
        self.end_names().into_iter().zip(self.vertex_tables.iter().cycle())
    }

    /// Declares the graph, unless the same one is there from an earlier import.
    pub fn declare(&self, client: &mut Client) -> Result<String> {
        let (graph, table, [source, destination]) =
            (&self.name, &self.edges.table, self.end_names());
        let uses_table = "SELECT EXISTS (SELECT FROM pg_depend d JOIN pg_class c ON c.oid = d.objid AND c.relkind = 'g' \
            WHERE d.objid = to_regclass($1::text) AND d.refobjid = to_regclass($2::text))";
        if client.query_one(uses_table, &[graph, table]).map_err(explain)?.try_get(0)? {
            return Ok(format!("Kept graph {graph} as it was declared"));
        }
        let mut statement = format!("CREATE PROPERTY GRAPH {graph}");
        let mut ends = [format!("KEY ({source})"), format!("KEY ({destination})")];
        if !self.vertex_tables.is_empty() {
            let element = |VertexTable { name, key, label }: &VertexTable| match label {
                Some(label) => format!("{name} KEY ({key}) LABEL {}", quote_identifier(label)),
                None => format!("{name} KEY ({key})"),
            };
            let elements: Vec<String> = self.vertex_tables.iter().map(element).collect();
            statement += &format!(" VERTEX TABLES ({})", elements.join(", "));
        }
        for (end, (_, vertices)) in ends.iter_mut().zip(self.references()) {
            *end += &format!(" REFERENCES {}", vertices.name);
        }
        statement += &format!(" EDGE TABLES ({table} SOURCE {} DESTINATION {})", ends[0], ends[1]);
        client.batch_execute(&statement).map_err(explain)?;
        Ok(format!("Created graph {graph}, with edges from {source} to {destination}"))
    }

    /// Adds the vertices that only edges name, since those edges would not be followed otherwise.
    pub fn add_missing_vertices(&self, client: &mut Client) -> Result<Vec<String>> {
        let mut lines = Vec::new();
        for (end, VertexTable { name, key, .. }) in self.references() {
            let statement = format!(
                "INSERT INTO {name} ({key}) SELECT DISTINCT e.{end} FROM {} e \
                 WHERE e.{end} IS NOT NULL AND NOT EXISTS (SELECT FROM {name} v WHERE v.{key} = e.{end})",
                self.edges.table
            );
            if let count @ 1.. = client.execute(&statement, &[]).map_err(explain)? {
                lines.push(format!(
                    "Added {} to {name}, for keys in {end}",
                    super::counted(count, "row")
                ));
            }
        }
        Ok(lines)
    }

    /// A traversal from some vertex that has an edge, if there is one.
    pub fn query(&self, client: &mut Client) -> Result<Option<String>> {
        let [from, to] = self.end_names();
        let label = self.vertex_tables.first().and_then(|vertices| vertices.label.as_ref());
        let leads_on =
            if label.is_some() { format!("{from} IS NOT NULL") } else { format!("{from} <> {to}") };
        let start =
            format!("SELECT {from}::text FROM {} WHERE {leads_on} LIMIT 1", self.edges.table);
        let Some(row) = client.query_opt(&start, &[]).map_err(explain)? else { return Ok(None) };
        let start: String = row.try_get(0)?;
        let mut arguments =
            if self.edges.types[self.ends[0]].is_integer() { start } else { quote_string(&start) };
        if let Some(label) = label {
            arguments += &format!(", start_label => {}", quote_string(label));
        }
        if self.directions.some_undirected && !self.directions.some_directed {
            arguments += ", direction => 'both'";
        }
        Ok(Some(format!(
            "SELECT * FROM TRAVERSE({}, start => {arguments}, max_depth => 2) LIMIT 10",
            self.name
        )))
    }
}
