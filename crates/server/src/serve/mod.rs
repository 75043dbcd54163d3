//! `graphite serve`: listens, gives each login a thread, and shuts down in order.
//!
//! ```text
//! tokio:   accept -> TLS -> password;  cancel requests, signals, clients that vanish
//!                              |
//! thread:                      +-> read a message -> Session -> write the reply
//! ```
//!
//! A session blocks on its own socket, so a query never waits for another thread to wake.

mod connection;
mod extended;
mod http;

mod login;
mod metrics;
mod password_forms;
mod registry;
mod scram;
mod startup;
mod tls;

use std::collections::VecDeque;
use std::io::ErrorKind;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow};
use graphite_sql::{DEFAULT_NAME, Engine, Vital, panic_point};
use tokio::net::TcpListener;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::task::JoinHandle;
use tracing::{info, warn};

use crate::config::ConfigFile;
use crate::limits::{ServerLimits, time};
use crate::logging::Logging;
use metrics::Metrics;
use registry::Registry;
use scram::Verifier;
use tls::Tls;

/// Accepting fails while the process is out of file descriptors; retrying at once would spin.
const ACCEPT_RETRY: Duration = Duration::from_millis(100);
/// How many more connections may be logging in than there may be sessions.
const SPARE_LOGINS: usize = 64;

#[derive(clap::Args, Debug)]
#[command(after_help = "To require a password, set GRAPHITE_PASSWORD or GRAPHITE_PASSWORD_FILE.")]
pub struct Arguments {
    /// Where the database is kept; created if it does not exist
    #[arg(long, env = "GRAPHITE_DATA_DIR", value_name = "DIR", default_value = "./graphite-data")]
    data_dir: PathBuf,
    /// The address to listen on; without a password, a loopback address
    #[arg(long, env = "GRAPHITE_HOST", default_value = "127.0.0.1")]
    host: String,
    /// The port to listen on; 0 picks a free one
    #[arg(long, env = "GRAPHITE_PORT", default_value_t = 5433)]
    port: u16,
    /// A TOML file of settings, for those that no flag or variable gives
    #[arg(long, env = "GRAPHITE_CONFIG", value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// A script, or a folder of them, to run once on a new data directory
    #[arg(long, env = "GRAPHITE_INIT", value_name = "FILE.sql")]
    init: Option<PathBuf>,
    /// Serve /metrics and /health over HTTP on this port of the same host
    #[arg(long, env = "GRAPHITE_METRICS_PORT", value_name = "PORT")]
    metrics_port: Option<u16>,
    /// Log each query that takes this long, such as 500ms
    #[arg(long, env = "GRAPHITE_SLOW_QUERY_TIME", value_name = "TIME", value_parser = time)]
    slow_query_time: Option<Duration>,
    #[command(flatten)]
    pub logging: Logging,
    #[command(flatten)]
    tls: tls::TlsArguments,
    #[command(flatten)]
    pub limits: ServerLimits,
}

/// What all connections share.
struct Server {
    engine: Arc<Engine>,
    registry: Registry,
    metrics: Metrics,
    password: Option<Verifier>,
    tls: Option<Tls>,
}

pub fn run(arguments: &Arguments, config: &ConfigFile) -> anyhow::Result<()> {
    let (limits, tls) = (arguments.limits.resolve()?, Tls::load(&arguments.tls)?);
    let password = crate::password::find(config)?.map(|password| Verifier::new(&password));
    let address = address(&arguments.host, arguments.port, password.is_some())?;
    if !address.ip().is_loopback() && tls.is_none() {
        warn!("listening beyond loopback without TLS: queries and results travel unencrypted");
    }
    // Binding comes first, so that a busy port leaves no new data directory behind.
    let listener = bind(address, "--port")?;
    let monitoring = arguments
        .metrics_port
        .map(|port| bind(SocketAddr::new(address.ip(), port), "--metrics-port"))
        .transpose()?;
    let directory = arguments.data_dir.display();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    // Before the directory is opened: a container's first process ignores what it does not listen for.
    let signals = runtime.block_on(async { StopSignals::listen() })?;
    let query_memory_mib = limits.query_memory_bytes >> 20;
    let engine = crate::init::open(&arguments.data_dir, limits, arguments.init.as_deref())?;
    let metrics = Metrics::new(arguments.slow_query_time, monitoring.is_some());
    let server = Arc::new(Server { engine, registry: Registry::default(), metrics, password, tls });
    info!(threads = graphite_sql::cores(), query_memory_mib, "opened {directory}");
    crate::allocator::release_in_background().context("could not start a thread")?;

    runtime.block_on(serve(listener, monitoring, signals, &server))?;
    drop(runtime);
    server.engine.close().with_context(|| format!("could not close {directory}"))?;
    info!("stopped");
    Ok(())
}

fn address(host: &str, port: u16, has_password: bool) -> anyhow::Result<SocketAddr> {
    let addresses = (host, port)
        .to_socket_addrs()
        .with_context(|| format!("could not resolve the host \"{host}\""))?;
    addresses
        .filter(|address| has_password || address.ip().is_loopback())
        .min_by_key(SocketAddr::is_ipv6)
        .with_context(|| {
            format!(
                "refusing to listen on \"{host}\": logins need no password, so only a loopback \
                 address is safe; set GRAPHITE_PASSWORD, or use --host 127.0.0.1"
            )
        })
}

fn bind(address: SocketAddr, flag: &str) -> anyhow::Result<std::net::TcpListener> {
    let listener = std::net::TcpListener::bind(address).map_err(|error| match error.kind() {
        ErrorKind::AddrInUse => anyhow!(
            "{address} is already in use; stop the program that listens there, or choose \
             another port with {flag} (0 picks a free one)"
        ),
        _ => anyhow!("could not listen on {address}: {error}"),
    })?;
    listener.set_nonblocking(true)?;
    Ok(listener)
}

async fn serve(
    listener: std::net::TcpListener,
    monitoring: Option<std::net::TcpListener>,
    mut signals: StopSignals,
    server: &Arc<Server>,
) -> anyhow::Result<()> {
    const PLACE: &str = "the listener";
    let _vital = Vital::new(PLACE);
    let listener = TcpListener::from_std(listener)?;

    let watcher = Arc::clone(server);
    tokio::spawn(async move { watcher.registry.stop_abandoned_statements().await });
    if let Some(listener) = monitoring {
        info!("serving metrics on http://{}/metrics", listener.local_addr()?);
        tokio::spawn(http::serve(TcpListener::from_std(listener)?, Arc::clone(server)));
    }

    let mut logins = VecDeque::new();
    info!("listening on postgresql://{DEFAULT_NAME}@{}/{DEFAULT_NAME}", listener.local_addr()?);
    loop {
        tokio::select! {
            () = signals.next() => break,
            accepted = listener.accept() => match accepted {
                Ok((stream, client)) => {
                    panic_point(PLACE);
                    server.metrics.connections.inc();
                    make_room(&mut logins, server.engine.limits().max_connections + SPARE_LOGINS);
                    logins.push_back((tokio::spawn(login::greet(stream, client, Arc::clone(server))), client));
                    // A login that has all its bytes gets its turn before newer ones push it out.
                    tokio::task::yield_now().await;
                }
                Err(error) => {
                    warn!("could not accept a connection: {error}");
                    tokio::time::sleep(ACCEPT_RETRY).await;
                }
            },
        }
    }
    drop(listener);
    info!("shutting down");
    server.registry.end_sessions().await;
    Ok(())
}

/// Drops the oldest login, not the newest, so that silent connections cannot keep others out.
fn make_room(logins: &mut VecDeque<(JoinHandle<()>, SocketAddr)>, most: usize) {
    if logins.len() >= most {
        logins.retain(|(login, _)| !login.is_finished());
    }
    if logins.len() >= most
        && let Some((oldest, client)) = logins.pop_front()
    {
        warn!("refused a login from {client}: it is the oldest of {most} that are unfinished");
        oldest.abort();
    }
}

struct StopSignals {
    interrupt: Signal,
    terminate: Signal,
}

impl StopSignals {
    fn listen() -> std::io::Result<Self> {
        Ok(Self {
            interrupt: signal(SignalKind::interrupt())?,
            terminate: signal(SignalKind::terminate())?,
        })
    }

    async fn next(&mut self) {
        tokio::select! {
            _ = self.interrupt.recv() => {}
            _ = self.terminate.recv() => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::address;

    #[test]
    fn only_loopback_addresses_are_accepted_without_a_password() {
        for (host, is_loopback) in
            [("127.0.0.1", true), ("::1", true), ("0.0.0.0", false), ("::", false)]
        {
            assert_eq!(address(host, 0, false).is_ok(), is_loopback);
            assert!(address(host, 0, true).is_ok());
        }
    }
}
