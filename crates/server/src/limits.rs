//! The flags that set limits. What is not given keeps the engine's default.

use std::time::Duration;

use graphite_sql::{Limits, parse_setting_bytes, parse_setting_duration};

/// The limits on statements, which hold with or without a server.
#[derive(clap::Args, Debug, Default)]
#[command(next_help_heading = "Limits")]
pub struct StatementLimits {
    /// How deeply a statement may nest [default: 1000]
    #[arg(long, env = "GRAPHITE_MAX_SQL_DEPTH", value_name = "N")]
    max_sql_depth: Option<usize>,
    /// How deeply a JSON value may nest [default: 1000]
    #[arg(long, env = "GRAPHITE_MAX_JSON_DEPTH", value_name = "N")]
    max_json_depth: Option<usize>,
    /// Memory for all running queries together, such as 2GB [default: a quarter of the machine's]
    #[arg(long, env = "GRAPHITE_QUERY_MEMORY", value_name = "SIZE", value_parser = size)]
    query_memory: Option<usize>,
}

#[derive(clap::Args, Debug, Default)]
#[command(next_help_heading = "Limits")]
pub struct ServerLimits {
    /// How many sessions may be open at once [default: 1000]
    #[arg(long, env = "GRAPHITE_MAX_CONNECTIONS", value_name = "N")]
    max_connections: Option<usize>,
    /// How long a client has to log in [default: 10s]
    #[arg(long, env = "GRAPHITE_AUTHENTICATION_TIMEOUT", value_name = "TIME", value_parser = time)]
    authentication_timeout: Option<Duration>,
    /// The largest message that a client may send [default: 256MB]
    #[arg(long, env = "GRAPHITE_MAX_MESSAGE_SIZE", value_name = "SIZE", value_parser = size)]
    max_message_size: Option<usize>,
    #[command(flatten)]
    statements: StatementLimits,
}

impl StatementLimits {
    pub fn resolve(&self) -> anyhow::Result<Limits> {
        self.over(Limits::default())
    }

    fn over(&self, base: Limits) -> anyhow::Result<Limits> {
        let limits = Limits {
            max_sql_depth: self.max_sql_depth.unwrap_or(base.max_sql_depth),
            max_json_depth: self.max_json_depth.unwrap_or(base.max_json_depth),
            query_memory_bytes: self.query_memory.unwrap_or(base.query_memory_bytes),
            ..base
        };
        limits.check()?;
        Ok(limits)
    }
}

impl ServerLimits {
    pub fn resolve(&self) -> anyhow::Result<Limits> {
        let base = Limits::default();
        self.statements.over(Limits {
            max_connections: self.max_connections.unwrap_or(base.max_connections),
            authentication_timeout: self
                .authentication_timeout
                .unwrap_or(base.authentication_timeout),
            max_message_bytes: self.max_message_size.unwrap_or(base.max_message_bytes),
            ..base
        })
    }
}

fn size(text: &str) -> Result<usize, &'static str> {
    parse_setting_bytes(text).ok_or("write a number and B, kB, MB, GB or TB, such as 256MB")
}

/// A bare number is seconds, as in PostgreSQL's `authentication_timeout`.
pub fn time(text: &str) -> Result<Duration, &'static str> {
    let time = parse_setting_duration(&format!("{text}s")).filter(|_| text.parse::<f64>().is_ok());
    time.or_else(|| parse_setting_duration(text))
        .ok_or("write a number and ms, s or min, such as 10s")
}
