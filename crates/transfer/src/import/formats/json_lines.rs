//! Reading JSON Lines: an object on each line, whose keys are the columns.

use std::collections::HashMap;

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::de::IgnoredAny;

use super::lines::Lines;
use crate::import::MOST_COLUMNS;
use crate::import::record::{Record, Rows, Spelling};

pub(crate) struct JsonLines {
    lines: Lines,
    /// Each key's column, numbered as they are met.
    columns: HashMap<String, usize>,
}

impl JsonLines {
    /// `keys` are the first columns, whether or not this file has them.
    pub fn new(lines: Lines, keys: &[String]) -> Self {
        Self { lines, columns: keys.iter().cloned().zip(0..).collect() }
    }
}

/// The text of the value that `rest` starts with. Numbers are kept as text, so none is rounded.
fn take_value<'a>(rest: &mut &'a str) -> Result<&'a str> {
    // Python writes these, though JSON lacks them.
    let start = rest.trim_ascii_start();
    if let Some(word) =
        ["NaN", "Infinity", "-Infinity"].into_iter().find(|word| start.starts_with(word))
    {
        *rest = start[word.len()..].trim_ascii_start();
        return Ok(word);
    }
    let mut values = serde_json::Deserializer::from_str(rest).into_iter::<IgnoredAny>();
    values.next().context("the line ends too soon")?.map_err(without_place)?;
    let (value, after) = rest.split_at(values.byte_offset());
    *rest = after.trim_ascii_start();
    Ok(value.trim_ascii_start())
}

/// The library counts lines from the start of the value.
fn without_place(error: serde_json::Error) -> anyhow::Error {
    anyhow!(
        "this is not valid JSON: {}",
        error.to_string().split(" at line ").next().unwrap_or_default()
    )
}

fn read_field(rest: &mut &str, column: usize, record: &mut Record) -> Result<()> {
    *rest = rest.strip_prefix(':').context("a colon is missing")?;
    let (value, start) = (take_value(rest)?, record.text.len());
    let spelling = match value.as_bytes()[0] {
        b'"' => Spelling::String,
        b'{' | b'[' => Spelling::Document,
        b'n' => Spelling::Null,
        _ => Spelling::Exact,
    };
    match spelling {
        Spelling::String => {
            record.text += &serde_json::from_str::<String>(value).map_err(without_place)?
        }
        _ => record.text += value,
    }
    ensure!(!record.text[start..].contains('\0'), "text cannot hold \\u0000");
    record.fields.resize(record.len().max(column + 1), (0..0, Spelling::Null));
    ensure!(record.fields[column].0.is_empty(), "the object has this key twice");
    record.fields[column] = (start..record.text.len(), spelling);
    Ok(())
}

impl Rows for JsonLines {
    fn next(&mut self, record: &mut Record) -> Result<bool> {
        let (text, line) = loop {
            let line = self.lines.number + 1;
            match self.lines.next()? {
                None => return Ok(false),
                Some((text, _)) if text.trim().is_empty() => {}
                Some((text, _)) => break (text.trim_start_matches('\u{feff}').trim(), line),
            }
        };
        record.start(line);
        let Some(mut rest) =
            text.strip_prefix('{').filter(|rest| !rest.is_empty()).map(str::trim_ascii_start)
        else {
            bail!(
                "line {line} is not a whole JSON object; JSON Lines has one on each line, as `jq -c '.[]'` makes of an array"
            );
        };
        while rest != "}" {
            let key = take_value(&mut rest)
                .and_then(|key| serde_json::from_str::<String>(key).map_err(without_place));
            let key = key.with_context(|| format!("line {line}"))?;
            let column = self.columns.get(&key).copied().unwrap_or(self.columns.len());
            ensure!(
                column < MOST_COLUMNS,
                "line {line}: the objects have more than {MOST_COLUMNS} different keys"
            );
            read_field(&mut rest, column, record)
                .with_context(|| format!("line {line}, column {key:?}"))?;
            if rest != "}" {
                rest = rest.strip_prefix(',').with_context(|| format!("line {line}, column {key:?}: a comma, or the object's and the line's end, must follow"))?;
            }
            self.columns.entry(key).or_insert(column);
        }
        Ok(true)
    }

    fn names(&self) -> Vec<String> {
        let mut names = vec![String::new(); self.columns.len()];
        self.columns.iter().for_each(|(name, &column)| names[column].clone_from(name));
        names
    }
}
