//! Connecting to the server, and wording its errors.

use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use postgres::{Client, Config};

use crate::tls::Trust;

const DEFAULT_URL: &str = "postgresql://graphite@127.0.0.1:5433/graphite";
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
pub struct Address {
    /// The server. A password comes from here, else GRAPHITE_PASSWORD or GRAPHITE_PASSWORD_FILE, else PGPASSWORD
    #[arg(long, env = "GRAPHITE_URL", hide_env_values = true, default_value = DEFAULT_URL)]
    url: String,
}

impl Address {
    /// `password` is used if the URL has none. No error shows the URL, which may hold one.
    pub fn connect(&self, password: Option<Vec<u8>>) -> Result<Client> {
        let (url, trust) = Trust::take_from(&self.url);
        let mut config: Config =
            url.parse().with_context(|| format!("--url must look like {DEFAULT_URL}"))?;
        let password = password.or_else(|| Some(std::env::var("PGPASSWORD").ok()?.into_bytes()));
        if let (None, Some(password)) = (config.get_password(), password) {
            config.password(password);
        }
        if config.get_user().is_none() {
            config.user("graphite");
        }
        if config.get_connect_timeout().is_none() {
            config.connect_timeout(PATIENCE);
        }
        let mut client =
            config.connect(trust.connector()?).map_err(|error| match error.as_db_error() {
                Some(_) => explain(error),
                None => {
                    let cause = format!("{:#}", anyhow!(error));
                    let remedy = match cause.contains("password missing") {
                        true => "set GRAPHITE_PASSWORD",
                        false => "start one with `graphite serve`, or name it with --url",
                    };
                    anyhow!("could not connect to the server ({cause}); {remedy}")
                }
            })?;
        client
            .batch_execute("SET TimeZone = 'UTC'; SET extra_float_digits = 1")
            .map_err(explain)?;
        Ok(client)
    }
}

/// The server's message, with its SQLSTATE, detail and hint.
pub(crate) fn explain(error: postgres::Error) -> anyhow::Error {
    error.as_db_error().map(|report| anyhow!(describe(report))).unwrap_or_else(|| error.into())
}

pub(crate) fn describe(report: &postgres::error::DbError) -> String {
    let mut text = format!("{} ({})", report.message(), report.code().code());
    text.extend(report.detail().map(|detail| format!("\ndetail: {detail}")));
    text.extend(report.hint().map(|hint| format!("\nhint: {hint}")));
    text
}

/// The error of a COPY's reader or writer, which wraps the server's.
pub(crate) fn explain_io(error: std::io::Error) -> anyhow::Error {
    error.downcast::<postgres::Error>().map_or_else(Into::into, explain)
}
