//! Connecting to the server, and wording its errors.

mod certificate;
mod parameters;
mod tls;

use std::io::{self, Write};

use anyhow::{Context, Result, anyhow, bail};
use parameters::{PLACE_VARIABLES, Parameters, variable};
use postgres::{Client, Config};

const DEFAULT_URL: &str = "postgresql://graphite@127.0.0.1:5433/graphite";
/// libpq's demands that we cannot meet, each with the values that demand nothing more than we do.
const UNMET: [(&str, &[&str]); 4] = [
    ("gssencmode", &["disable", "prefer"]),
    ("require_auth", &[]),
    ("requirepeer", &[]),
    ("sslcrldir", &[]),
];

#[derive(clap::Args)]
pub struct Address {
    /// The server. libpq's variables, such as PGHOST and PGSSLMODE, give what this leaves out. A
    /// password comes from here, else GRAPHITE_PASSWORD or GRAPHITE_PASSWORD_FILE, else PGPASSWORD
    /// or ~/.pgpass [default: postgresql://graphite@127.0.0.1:5433/graphite]
    #[arg(long, env = "GRAPHITE_URL", hide_env_values = true)]
    url: Option<String>,
}

impl Address {
    /// `password` is used if the URL has none. No error shows the URL, which may hold one.
    pub fn connect(&self, password: Option<Vec<u8>>) -> Result<Client> {
        let parse = |url| {
            Parameters::parse(url).with_context(|| format!("--url must look like {DEFAULT_URL}"))
        };
        let password = password.as_deref();
        if let Some(url) = &self.url {
            return connect(parse(url)?, true, password);
        }
        // These are often set for the PostgreSQL that the data comes from, and not for us.
        let set: Vec<&str> = PLACE_VARIABLES
            .iter()
            .map(|(name, _)| *name)
            .filter(|name| variable(name).is_some())
            .collect();
        if !set.is_empty() {
            match connect(Parameters::default(), true, password).and_then(require_graphite) {
                Ok(client) => return Ok(client),
                Err(cause) => {
                    let set = set.join(" and ");
                    let _ = writeln!(
                        io::stderr(),
                        "warning: trying {DEFAULT_URL}, since by {set}: {cause:#}"
                    );
                }
            }
        }
        connect(parse(DEFAULT_URL)?, false, password)
    }
}

fn require_graphite(mut client: Client) -> Result<Client> {
    let version: String = client.query_one("SELECT version()", &[]).map_err(explain)?.try_get(0)?;
    if !version.contains("Graphite") {
        bail!("the server is not a Graphite");
    }
    Ok(client)
}

/// `places` lets the environment say where the server is.
fn connect(mut parameters: Parameters, places: bool, password: Option<&[u8]>) -> Result<Client> {
    let password = password.filter(|_| parameters.get("password").is_none());
    let names_roots = parameters.get("sslrootcert").is_some();
    parameters.fill_in(places)?;
    // A host that is named with no port has PostgreSQL's, as it does for psql.
    let names_host = parameters.get("host").or(parameters.get("hostaddr")).is_some();
    if !names_host {
        parameters.set("host", "127.0.0.1");
    }
    let port = if names_host { "5432" } else { "5433" };
    for (key, default) in [("port", port), ("user", "graphite"), ("connect_timeout", "10")] {
        parameters.set_if_missing(key, default);
    }
    let user = parameters.get("user").unwrap_or_default().to_owned();
    parameters.set_if_missing("dbname", &user);
    parameters.stored_password().inspect(|stored| parameters.set_if_missing("password", stored));
    for (key, harmless) in UNMET {
        if let Some(value) =
            parameters.take(key).filter(|value| !harmless.contains(&value.as_str()))
        {
            bail!("the connection parameter {key}={value} is not supported");
        }
    }
    let connector = tls::connector(&mut parameters, names_roots)?;
    let mut config: Config =
        parameters.for_driver().parse().context("a connection parameter is not valid")?;
    password.inspect(|password| _ = config.password(password));
    let mut client = config.connect(connector).map_err(explain_refusal)?;
    client.batch_execute("SET TimeZone = 'UTC'; SET extra_float_digits = 1").map_err(explain)?;
    Ok(client)
}

fn explain_refusal(error: postgres::Error) -> anyhow::Error {
    if error.as_db_error().is_some() {
        return explain(error);
    }
    let cause = format!("{:#}", anyhow!(error));
    let remedy = match &cause {
        _ if cause.contains("password missing") => "set GRAPHITE_PASSWORD",
        _ if cause.contains("TLS") => {
            "see sslmode and sslrootcert in the URL, or PGSSLMODE and PGSSLROOTCERT"
        }
        _ => "start one with `graphite serve`, or name it with --url",
    };
    anyhow!("could not connect to the server ({cause}); {remedy}")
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
