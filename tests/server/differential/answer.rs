//! What a server says to a query, and which differences between two answers are allowed.
//!
//! Graphite may refuse what `refusals.txt` finds in the manual. A numeric may differ in its
//! trailing zeros, and a quotient past its 16th digit. Text order needs no allowance, since the
//! reference sorts by code point too.

use postgres::types::Type;
use postgres::{Client, SimpleQueryMessage};

use super::grammar::{Query, read_sections};
use crate::files::{in_repository, read_text};

/// Marks a query whose numerics are quotients.
const QUOTIENT: &str = "/* quotient */";

type Row = Vec<Option<String>>;

#[derive(Debug)]
pub enum Answer {
    Rows { columns: Vec<(String, u32)>, rows: Vec<Row> },
    Error { code: String, message: String },
}

pub enum Verdict {
    SameRows,
    SameError,
    Refused,
    Differs(String),
}

/// Parts of the messages of the refusals that the manual owns up to.
pub fn documented_refusals() -> Vec<String> {
    let manual = read_text(&in_repository("docs/differences.md"));
    let documented = |(passage, messages): (String, Vec<String>)| {
        assert!(manual.contains(&passage), "the manual no longer says {passage:?}");
        messages
    };
    read_sections("refusals.txt").into_iter().flat_map(documented).collect()
}

impl Answer {
    pub fn fetch(client: &mut Client, query: &Query) -> Self {
        Self::try_fetch(client, query).unwrap_or_else(|error| {
            let report = error.as_db_error().unwrap_or_else(|| panic!("{error}: {}", query.sql));
            let message = format!("{} {}", report.message(), report.detail().unwrap_or(""));
            Self::Error { code: report.code().code().to_owned(), message }
        })
    }

    fn try_fetch(client: &mut Client, query: &Query) -> Result<Self, postgres::Error> {
        let statement = client.prepare(&query.sql)?;
        let described = statement.columns().iter();
        let columns: Vec<_> =
            described.map(|it| (it.name().to_owned(), it.type_().oid())).collect();
        let mut rows: Vec<Row> = Vec::new();
        for message in client.simple_query(&query.sql)? {
            if let SimpleQueryMessage::Row(row) = message {
                let cell = |at: usize| Some(without_trailing_zeros(row.get(at)?, columns[at].1));
                rows.push((0..row.len()).map(cell).collect());
            }
        }
        if !query.is_ordered {
            rows.sort();
        }
        Ok(Self::Rows { columns, rows })
    }

    pub fn judge(self, expected: &Self, query: &Query, refusals: &[String]) -> Verdict {
        let differs = |ours: String, theirs: String| {
            Verdict::Differs(format!("    Graphite:   {ours:.300}\n    PostgreSQL: {theirs:.300}"))
        };
        match (&self, expected) {
            (Self::Error { code, .. }, Self::Error { code: wanted, .. }) if code == wanted => {
                Verdict::SameError
            }
            (Self::Error { code, message }, _)
                if ["0A000", "22003"].contains(&code.as_str())
                    && refusals.iter().any(|part| message.contains(part)) =>
            {
                Verdict::Refused
            }
            (Self::Rows { columns, rows }, Self::Rows { columns: named, rows: wanted }) => {
                if columns != named {
                    return differs(format!("{columns:?}"), format!("{named:?}"));
                }
                let agree = |a: &Row, b: &Row| {
                    a.iter().zip(b).zip(columns).all(|((a, b), column)| {
                        let is_numeric = column.1 == Type::NUMERIC.oid();
                        a == b || (is_numeric && query.sql.contains(QUOTIENT) && are_close(a, b))
                    })
                };
                let first = rows.iter().zip(wanted).take_while(|(a, b)| agree(a, b)).count();
                if first == rows.len().max(wanted.len()) {
                    return Verdict::SameRows;
                }
                let show =
                    |rows: &[Row]| format!("row {first} of {}: {:?}", rows.len(), rows.get(first));
                differs(show(rows), show(wanted))
            }
            _ => differs(format!("{self:?}"), format!("{expected:?}")),
        }
    }
}

fn without_trailing_zeros(text: &str, oid: u32) -> String {
    let trim = |number: &str| match number.contains('.') {
        true => number.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => number.to_owned(),
    };
    if oid == Type::NUMERIC.oid() {
        trim(text)
    } else if oid == Type::NUMERIC_ARRAY.oid() {
        text.trim_end_matches('}').split(',').map(trim).collect::<Vec<_>>().join(",") + "}"
    } else {
        text.to_owned()
    }
}

/// Whether two numerics agree in 16 digits, or in all 38 decimals.
fn are_close(a: &Option<String>, b: &Option<String>) -> bool {
    let number = |text: &Option<String>| text.as_ref()?.parse::<f64>().ok();
    number(a).zip(number(b)).is_some_and(|(a, b)| (a - b).abs() <= b.abs() * 1e-15 + 1e-38)
}
