//! A query's rows, in a form in which any two engines' can be compared.

use std::cmp::Ordering;
use std::error::Error;

use anyhow::{Result, ensure};
use graphite_types::{Environment, Type, parse_binary, to_text};
use postgres::types::{self, FromSql};

/// DuckDB divides in floats, where the others divide in decimals.
const TOLERANCE: f64 = 1e-9;

#[derive(Debug, PartialEq, PartialOrd)]
pub enum Cell {
    Null,
    /// Kept apart from other numbers, since keys have more digits than a float.
    Integer(i64),
    Number(f64),
    Text(String),
}

impl Cell {
    pub fn of(text: &str) -> Self {
        let whole =
            text.split_once('.').filter(|(_, zeros)| zeros.bytes().all(|digit| digit == b'0'));
        match (whole.map_or(text, |(whole, _)| whole).parse(), text.parse()) {
            (Ok(integer), _) => Self::Integer(integer),
            (_, Ok(number)) => Self::Number(number),
            _ => Self::Text(text.to_owned()),
        }
    }

    fn agrees_with(&self, other: &Self) -> bool {
        let are_close = |a: f64, b: f64| (a - b).abs() <= TOLERANCE * a.abs().max(b.abs());
        match (self, other) {
            (Self::Number(a), Self::Number(b)) => are_close(*a, *b),
            (Self::Number(a), Self::Integer(b)) | (Self::Integer(b), Self::Number(a)) => {
                are_close(*a, *b as f64)
            }
            _ => self == other,
        }
    }
}

impl FromSql<'_> for Cell {
    fn from_sql(ty: &types::Type, bytes: &[u8]) -> Result<Self, Box<dyn Error + Sync + Send>> {
        let (ty, environment) =
            (Type::from_oid(ty.oid()).ok_or("an unknown type")?, Environment::default());
        Ok(Self::of(&to_text(&parse_binary(bytes, ty, &environment)?, ty, &environment)))
    }

    fn from_sql_null(_: &types::Type) -> Result<Self, Box<dyn Error + Sync + Send>> {
        Ok(Self::Null)
    }

    fn accepts(_: &types::Type) -> bool {
        true
    }
}

/// Its rows are sorted, since engines may order ties as they like.
pub struct Answer(Vec<Vec<Cell>>);

impl Answer {
    pub fn new(mut rows: Vec<Vec<Cell>>) -> Self {
        rows.sort_by(|a, b| a.partial_cmp(b).unwrap_or(Ordering::Equal));
        Self(rows)
    }

    pub fn check(&self, other: &Self) -> Result<()> {
        ensure!(self.0.len() == other.0.len(), "{} rows against {}", self.0.len(), other.0.len());
        for (row, other) in self.0.iter().zip(&other.0) {
            let agrees =
                row.len() == other.len() && row.iter().zip(other).all(|(a, b)| a.agrees_with(b));
            ensure!(agrees, "{row:?} against {other:?}");
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_order_of_rows_and_the_noise_of_floats_may_differ() {
        let answer =
            |cells: &[&str]| Answer::new(cells.iter().map(|text| vec![Cell::of(text)]).collect());
        let expected = answer(&["0.3333333333333333333", "2.00", "9007199254740993"]);
        assert!(answer(&["2", "9007199254740993", "0.33333333333333331"]).check(&expected).is_ok());
        assert!(
            answer(&["2", "9007199254740992", "0.33333333333333331"]).check(&expected).is_err()
        );
        assert!(answer(&["2", "9007199254740993", "0.3333"]).check(&expected).is_err());
        assert!(answer(&["2", "9007199254740993"]).check(&expected).is_err());
    }
}
