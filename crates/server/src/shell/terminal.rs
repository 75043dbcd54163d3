//! `graphite sql` on a terminal: line editing, history, and a few of psql's commands.

use std::io::{self, Write};

use std::time::Instant;

use anyhow::Result;
use graphite_sql::{Session, TransactionStatus, is_whole};
use graphite_types::quote_string;
use rustyline::error::ReadlineError;
use rustyline::{Config, DefaultEditor};
use tokio::signal::unix::SignalKind;

use super::{Script, report, run_script};
use crate::signals::on_signal;

const HISTORY_FILE: &str = ".graphite_history";
const HISTORY_ENTRIES: usize = 1000;
const HELP: &str = r"End a statement with a semicolon. Ctrl-C stops it, or drops what you have typed.
  \d          list the tables, views, sequences and graphs
  \d NAME     list the columns of a table or view
  \timing     turn the timing of statements off or on
  \q          quit, as Ctrl-D does";
const RELATIONS: &str = "SELECT relnamespace::regnamespace AS schema, relname AS name, CASE relkind WHEN 'r' THEN 'table' \
    WHEN 'v' THEN 'view' WHEN 'S' THEN 'sequence' ELSE 'graph' END AS kind FROM pg_class \
    WHERE oid >= 16384 AND relkind <> 'i' ORDER BY 1, 2";

fn say(text: &str) {
    let _ = writeln!(io::stdout(), "{text}");
}

fn columns_query(name: &str) -> String {
    format!(
        "SELECT attname AS column, format_type(atttypid, atttypmod) AS type, attnotnull AS not_null \
         FROM pg_attribute WHERE attrelid = {}::regclass AND attnum > 0 ORDER BY attnum",
        quote_string(name)
    )
}

/// Returns whether the last statement succeeded.
pub fn converse(session: &mut Session, database: &str, is_temporary: bool) -> Result<bool> {
    let mut editor =
        DefaultEditor::with_config(Config::builder().max_history_size(HISTORY_ENTRIES)?.build())?;
    // The editor sets a handler of its own, so this one comes after. While a line is being
    // edited, Ctrl-C is a key and no signal.
    let interrupt = session.interrupt();
    on_signal(SignalKind::interrupt(), move || interrupt.cancel())?;
    // A shell is of use without a history, so neither reading nor writing one can fail it.
    let history = std::env::home_dir().map(|home| home.join(HISTORY_FILE));
    let _ = history.as_ref().map(|path| editor.load_history(path));
    say(&format!("Graphite {}. Type \\? for help.", env!("CARGO_PKG_VERSION")));
    if is_temporary {
        say("This database ends with the shell. Add --data-dir DIR to keep one.");
    }

    let (mut typed, mut is_timed, mut succeeded) = (String::new(), true, true);
    loop {
        let state = match session.status() {
            TransactionStatus::Idle => "",
            TransactionStatus::InTransaction => "*",
            TransactionStatus::Failed => "!",
        };
        let line = match editor
            .readline(&format!("{database}{}{state}> ", if typed.is_empty() { '=' } else { '-' }))
        {
            Ok(line) => line,
            Err(ReadlineError::Interrupted) => {
                typed.clear();
                continue;
            }
            Err(ReadlineError::Eof) => return Ok(succeeded),
            Err(error) => return Err(error.into()),
        };
        let command = Some(line.trim().trim_end_matches(';')).filter(|_| typed.is_empty());
        let sql = match command.map(|command| command.split_once(' ').unwrap_or((command, ""))) {
            Some(("\\q" | "quit" | "exit", "")) => return Ok(succeeded),
            Some(("\\d", "")) => RELATIONS.to_owned(),
            Some(("\\d", name)) => columns_query(name.trim()),
            Some(("\\timing", wanted @ ("" | "on" | "off"))) => {
                is_timed = if wanted.is_empty() { !is_timed } else { wanted == "on" };
                say(if is_timed { "Timing is on." } else { "Timing is off." });
                continue;
            }
            Some((word, _)) if word.starts_with('\\') || word == "help" => {
                say(HELP);
                continue;
            }
            _ => {
                typed.extend([&line, "\n"]);
                if !is_whole(&typed) {
                    continue;
                }
                std::mem::take(&mut typed)
            }
        };
        if sql.trim().is_empty() {
            continue;
        }
        editor.add_history_entry(if line.trim_start().starts_with("\\d") {
            line.trim()
        } else {
            sql.trim()
        })?;
        let _ = history.as_ref().map(|path| editor.append_history(path));
        let started = Instant::now();
        succeeded = run_script(session, &Script::from_command(&sql));
        if is_timed {
            report::print(&format!("Time: {:.3} ms\n", started.elapsed().as_secs_f64() * 1e3));
        }
    }
}
