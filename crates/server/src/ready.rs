//! `graphite ready`: whether a server answers, which needs no password to find out.

use std::io::{Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use anyhow::{Context, Result, ensure};

const PATIENCE: Duration = Duration::from_secs(3);
/// Asks for GSSAPI encryption, which a server declines in one byte.
const REQUEST: [u8; 8] = [0, 0, 0, 8, 0x04, 0xd2, 0x16, 0x30];

#[derive(clap::Args)]
pub struct Arguments {
    /// The server's address
    #[arg(long, default_value = "127.0.0.1")]
    host: String,
    /// The server's port
    #[arg(long, env = "GRAPHITE_PORT", default_value_t = 5433)]
    port: u16,
}

pub fn run(Arguments { host, port }: &Arguments) -> Result<()> {
    let ask = || {
        let address =
            (host.as_str(), *port).to_socket_addrs()?.min_by_key(|address| address.is_ipv6());
        let (mut stream, mut answer) =
            (TcpStream::connect_timeout(&address.context("it has no address")?, PATIENCE)?, [0]);
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.write_all(&REQUEST).and_then(|()| stream.read_exact(&mut answer))?;
        ensure!(answer == *b"N", "what listens there is not Graphite");
        Ok(())
    };
    ask().with_context(|| format!("no server is ready at {host}:{port}"))
}
