//! `graphite serve`: listens, gives each login a thread, and shuts down in order.
//!
//! ```text
//! tokio:   accept -> login -> cancel requests, signals, clients that vanish
//!                      |
//! thread:              +----> read a message -> Session::execute -> write the reply
//! ```
//!
//! A session blocks on its own socket, so a query never waits for another thread to wake.

mod connection;
mod login;
mod registry;

use std::io::ErrorKind;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use graphite_sql::{DEFAULT_NAME, Engine};
use tokio::net::TcpListener;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tracing::{info, warn};

use registry::Registry;

/// Accepting fails while the process is out of file descriptors; retrying at once would spin.
const ACCEPT_RETRY: Duration = Duration::from_millis(100);

/// Settings that promise something this server does not do, so they must not be ignored.
const UNSUPPORTED_SETTINGS: [(&str, &str); 7] = [
    ("GRAPHITE_PASSWORD", "password authentication"),
    ("GRAPHITE_PASSWORD_FILE", "password authentication"),
    ("GRAPHITE_TLS_CERT", "TLS"),
    ("GRAPHITE_TLS_KEY", "TLS"),
    ("GRAPHITE_REQUIRE_TLS", "TLS"),
    ("GRAPHITE_CONFIG", "a configuration file"),
    ("GRAPHITE_INIT", "an initialization script"),
];

#[derive(clap::Args)]
pub struct Arguments {
    /// Where the database is kept; created if it does not exist
    #[arg(long, env = "GRAPHITE_DATA_DIR", value_name = "DIR", default_value = "./graphite-data")]
    data_dir: PathBuf,
    /// The loopback address to listen on
    #[arg(long, env = "GRAPHITE_HOST", default_value = "127.0.0.1")]
    host: String,
    /// The port to listen on; 0 picks a free one
    #[arg(long, env = "GRAPHITE_PORT", default_value_t = 5433)]
    port: u16,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    for (name, feature) in UNSUPPORTED_SETTINGS {
        if std::env::var_os(name).is_some() {
            bail!("{name} is set, but {feature} is not supported; unset it to run without");
        }
    }
    // Binding comes first, so that a busy port leaves no new data directory behind.
    let listener = bind(loopback_address(&arguments.host, arguments.port)?)?;
    let directory = arguments.data_dir.display();
    let engine =
        Engine::open(&arguments.data_dir).with_context(|| format!("could not open {directory}"))?;
    info!("opened {directory}");
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(serve(listener, &engine))?;
    drop(runtime);
    engine.close().with_context(|| format!("could not close {directory}"))?;
    info!("stopped");
    Ok(())
}

fn loopback_address(host: &str, port: u16) -> anyhow::Result<SocketAddr> {
    let addresses = (host, port)
        .to_socket_addrs()
        .with_context(|| format!("could not resolve the host \"{host}\""))?;
    addresses
        .filter(|address| address.ip().is_loopback())
        .min_by_key(SocketAddr::is_ipv6)
        .with_context(|| {
            format!(
                "refusing to listen on \"{host}\": logins need no password, so only a loopback \
             address is safe; use --host 127.0.0.1, and an SSH tunnel from other machines"
            )
        })
}

fn bind(address: SocketAddr) -> anyhow::Result<std::net::TcpListener> {
    let listener = std::net::TcpListener::bind(address).map_err(|error| match error.kind() {
        ErrorKind::AddrInUse => anyhow!(
            "{address} is already in use; stop the program that listens there, or choose \
             another port with --port (0 picks a free one)"
        ),
        _ => anyhow!("could not listen on {address}: {error}"),
    })?;
    listener.set_nonblocking(true)?;
    Ok(listener)
}

async fn serve(listener: std::net::TcpListener, engine: &Arc<Engine>) -> anyhow::Result<()> {
    let listener = TcpListener::from_std(listener)?;
    let mut signals = StopSignals::listen()?;
    let registry = Arc::new(Registry::default());
    tokio::spawn(Arc::clone(&registry).stop_abandoned_statements());
    info!("listening on postgresql://{DEFAULT_NAME}@{}/{DEFAULT_NAME}", listener.local_addr()?);
    loop {
        tokio::select! {
            () = signals.next() => break,
            accepted = listener.accept() => match accepted {
                Ok((stream, _)) => {
                    tokio::spawn(login::greet(stream, Arc::clone(engine), Arc::clone(&registry)));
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
    registry.end_sessions().await;
    Ok(())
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
    use super::loopback_address;

    #[test]
    fn only_loopback_addresses_are_accepted() {
        assert!(loopback_address("127.0.0.1", 0).is_ok());
        assert!(loopback_address("::1", 0).is_ok());
        assert!(loopback_address("0.0.0.0", 0).is_err());
        assert!(loopback_address("::", 0).is_err());
    }
}
