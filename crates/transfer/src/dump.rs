//! `graphite dump`: one snapshot of a database as a script. The server words the statements.

use std::io::{BufRead, Write};

use anyhow::{Context, Result};
use postgres::Client;

use crate::connection::{explain, explain_io};

/// Were psql to go on after a COPY that failed to start, it would run the rows as SQL.
const OPENING: &str = "\
-- A dump of a Graphite database. Restore it into an empty one, with psql -f or graphite sql -f.
\\set ON_ERROR_STOP on
SET client_encoding = 'UTF8';
BEGIN;
SET LOCAL search_path = '';
SET LOCAL TimeZone = 'UTC';
";
const UNWRITABLE: &str = "could not write the dump";

pub fn run(client: &mut Client, out: &mut impl Write) -> Result<()> {
    client
        .batch_execute("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET search_path = ''")
        .map_err(explain)?;
    let steps = client.query("SELECT statement, rows_from FROM graphite.dump ORDER BY step", &[]);
    let steps = steps.map_err(explain)?;
    writeln!(out, "{OPENING}").context(UNWRITABLE)?;
    for step in steps {
        writeln!(out, "{};", step.try_get::<_, &str>(0)?).context(UNWRITABLE)?;
        let Some(copy) = step.try_get::<_, Option<&str>>(1)? else { continue };
        let mut rows = client.copy_out(copy).map_err(explain)?;
        while let bytes @ [_, ..] = rows.fill_buf().map_err(explain_io)? {
            out.write_all(bytes).context(UNWRITABLE)?;
            let length = bytes.len();
            rows.consume(length);
        }
        writeln!(out, "\\.").context(UNWRITABLE)?;
    }
    // A dump that is cut short lacks this, and so restores nothing.
    writeln!(out, "\nCOMMIT;").and_then(|()| out.flush()).context(UNWRITABLE)
}
