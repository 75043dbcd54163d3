//! `graphite export`: a table or a query's rows, as a CSV or Parquet file, or a graph as GraphML.

mod csv;
mod graphml;
mod parquet;

use std::fs::Permissions;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use graphite_types::{DeclaredType, Type};
use postgres::Client;

use crate::connection::explain;
use crate::{Address, names};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("rows").required(true))]
pub struct Arguments {
    /// The file to write, ending in .csv, .parquet or .graphml; - is standard output
    file: PathBuf,
    /// The table or view to write
    #[arg(long, group = "rows")]
    table: Option<String>,
    /// The query whose rows to write
    #[arg(long, group = "rows", value_name = "SQL", allow_hyphen_values = true)]
    query: Option<String>,
    /// The graph to write, as GraphML
    #[arg(long, group = "rows")]
    graph: Option<String>,
    /// Say in the GraphML that edges have no direction
    #[arg(long, conflicts_with_all = ["table", "query"])]
    undirected: bool,
    /// Put ' before text that a spreadsheet would run as a formula, and mark the CSV as UTF-8
    #[arg(long)]
    for_spreadsheet: bool,
    #[command(flatten)]
    pub address: Address,
}

struct Column {
    name: String,
    ty: DeclaredType,
    /// The type as SQL spells it.
    type_name: String,
}

/// The columns of `query`, and a COPY of its rows.
fn describe(client: &mut Client, query: &str) -> Result<(Vec<Column>, String)> {
    let mut columns = Vec::new();
    // Preparing it also proves that it is one statement, with balanced parentheses.
    for column in client.prepare(query).map_err(explain)?.columns() {
        let (oid, modifier) = (column.type_().oid(), column.type_modifier());
        let type_name =
            client.query_one("SELECT format_type($1, $2)", &[&oid, &modifier]).map_err(explain)?;
        let ty = DeclaredType { ty: Type::from_oid(oid).unwrap_or(Type::Text), modifier };
        columns.push(Column {
            name: column.name().to_owned(),
            ty,
            type_name: type_name.try_get(0)?,
        });
    }
    ensure!(!columns.is_empty(), "there are no columns to write");
    Ok((columns, format!("COPY ({query}\n) TO STDOUT")))
}

enum Kind {
    Csv,
    Parquet,
    GraphMl,
}

fn kind(arguments: &Arguments) -> Result<Kind> {
    let path = &arguments.file;
    let kind = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("csv") => Kind::Csv,
        Some("parquet") => Kind::Parquet,
        Some("graphml") => Kind::GraphMl,
        _ if path != Path::new("-") => {
            bail!(
                "the name {} must end in .csv, .parquet or .graphml, which says what to write",
                path.display()
            )
        }
        _ if arguments.graph.is_some() => Kind::GraphMl,
        _ => Kind::Csv,
    };
    ensure!(
        matches!(kind, Kind::Csv) || !arguments.for_spreadsheet,
        "--for-spreadsheet is for CSV only"
    );
    ensure!(
        matches!(kind, Kind::GraphMl) == arguments.graph.is_some(),
        "--graph writes a .graphml file, and --table and --query write .csv or .parquet"
    );
    Ok(kind)
}

/// Says what it wrote.
fn write(
    arguments: &Arguments,
    kind: &Kind,
    client: &mut Client,
    out: impl Write + Send,
) -> Result<String> {
    if let Some(graph) = &arguments.graph {
        return graphml::write(
            client,
            &names::relation(graph),
            !arguments.undirected,
            BufWriter::new(out),
        );
    }
    let query = match (&arguments.table, &arguments.query) {
        (Some(table), _) => format!("SELECT * FROM {}", names::relation(table)),
        (_, query) => query
            .as_deref()
            .unwrap_or_default()
            .trim_end_matches([';', ' ', '\t', '\r', '\n'])
            .to_owned(),
    };
    let (columns, copy) = describe(client, &query)?;
    let rows = match kind {
        Kind::Parquet => parquet::write(client, &copy, &columns, out),
        _ => csv::write(client, &copy, &columns, arguments.for_spreadsheet, BufWriter::new(out)),
    }?;
    Ok(crate::import::counted(rows, "row"))
}

pub fn run(arguments: &Arguments, client: &mut Client) -> Result<()> {
    let (path, shown, kind) = (&arguments.file, arguments.file.display(), kind(arguments)?);
    if path == Path::new("-") {
        return write(arguments, &kind, client, io::stdout()).map(drop);
    }

    // Written beside its place and then renamed, so that a failure leaves an older file whole.
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let permissions =
        path.metadata().map_or(Permissions::from_mode(0o666), |old| old.permissions());
    let file = tempfile::Builder::new().permissions(permissions).tempfile_in(folder);
    let file = file.with_context(|| format!("could not write {shown}"))?;
    let written = write(arguments, &kind, client, file.as_file())?;
    let kept = file.as_file().sync_all().and_then(|()| Ok(file.persist(path)?));
    kept.with_context(|| format!("could not write {shown}"))?;
    let _ = writeln!(io::stdout(), "Wrote {written} to {shown}");
    Ok(())
}
