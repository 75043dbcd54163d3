//! The limits that a server is started with, and how sizes and durations are written.

use std::time::Duration;

use graphite_types::{Result, bail};

use super::machine::usable_memory;

const SIZES: [(&str, f64); 5] = [
    ("TB", (1u64 << 40) as f64),
    ("GB", (1 << 30) as f64),
    ("MB", (1 << 20) as f64),
    ("kB", 1024.0),
    ("B", 1.0),
];
const DURATIONS: [(&str, f64); 6] = [
    ("d", 86_400_000.0),
    ("h", 3_600_000.0),
    ("min", 60_000.0),
    ("s", 1000.0),
    ("ms", 1.0),
    ("us", 0.001),
];

/// What a session's stack has room for.
const DEEPEST_SQL: usize = 2000;

#[derive(Clone, Debug)]
pub struct Limits {
    pub max_connections: usize,
    pub authentication_timeout: Duration,
    pub max_message_bytes: usize,
    pub max_sql_depth: usize,
    pub max_json_depth: usize,
    /// For all running queries together.
    pub query_memory_bytes: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_connections: 1000,
            authentication_timeout: Duration::from_secs(10),
            max_message_bytes: 256 << 20,
            max_sql_depth: 1000,
            max_json_depth: 1000,
            query_memory_bytes: (usable_memory() / 4) >> 20 << 20,
        }
    }
}

impl Limits {
    pub fn check(&self) -> Result<()> {
        for (name, value, range) in [
            ("max_connections", self.max_connections, 1..=100_000),
            (
                "authentication_timeout, in milliseconds,",
                self.authentication_timeout.as_millis() as usize,
                1..=600_000,
            ),
            ("max_message_size, in bytes,", self.max_message_bytes, 1024..=1 << 30),
            ("max_sql_depth", self.max_sql_depth, 50..=DEEPEST_SQL),
            ("max_json_depth", self.max_json_depth, 1..=graphite_types::json::DEEPEST),
            ("query_memory, in bytes,", self.query_memory_bytes, 8 << 20..=1 << 50),
        ] {
            if !range.contains(&value) {
                bail!(
                    InvalidParameterValue,
                    "{name} must be from {} to {}, not {value}",
                    range.start(),
                    range.end()
                );
            }
        }
        Ok(())
    }

    /// Each limit's name as a setting, and its value.
    pub(crate) fn settings(&self) -> [(&'static str, String); 6] {
        [
            ("max_connections", self.max_connections.to_string()),
            ("authentication_timeout", show_duration(self.authentication_timeout)),
            ("graphite.max_message_size", show(self.max_message_bytes as u64, &SIZES)),
            ("graphite.max_sql_depth", self.max_sql_depth.to_string()),
            ("graphite.max_json_depth", self.max_json_depth.to_string()),
            ("graphite.query_memory", show(self.query_memory_bytes as u64, &SIZES)),
        ]
    }
}

/// A number of the unit whose scale is 1, unless another follows it.
fn parse(text: &str, units: &[(&str, f64)], most: f64) -> Option<u64> {
    let (number, unit) =
        text.split_at(text.find(|letter: char| letter.is_ascii_alphabetic()).unwrap_or(text.len()));
    let is_it = |(name, _): &&(&str, f64)| name.eq_ignore_ascii_case(unit.trim());
    let scale = if unit.is_empty() { 1.0 } else { units.iter().find(is_it)?.1 };
    let amount = number.trim().parse::<f64>().ok()? * scale;
    (0.0..=most).contains(&amount).then(|| amount.round() as u64)
}

fn show(amount: u64, units: &[(&str, f64)]) -> String {
    match units.iter().find(|(_, scale)| amount != 0 && amount.is_multiple_of(*scale as u64)) {
        Some((unit, scale)) => format!("{}{unit}", amount / *scale as u64),
        None => "0".to_owned(),
    }
}

/// Reads a size such as `256MB`.
pub fn parse_setting_bytes(text: &str) -> Option<usize> {
    parse(text, &SIZES, 2f64.powi(60))?.try_into().ok()
}

/// Reads a duration such as `10s`. A bare number is milliseconds.
pub fn parse_setting_duration(text: &str) -> Option<Duration> {
    parse(text, &DURATIONS, i32::MAX.into()).map(Duration::from_millis)
}

pub(crate) fn show_duration(duration: Duration) -> String {
    show(duration.as_millis() as u64, &DURATIONS)
}
