//! The monitoring port: `/metrics` and `/health`, one request to a connection.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use graphite_sql::{Vital, panic_point};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinHandle;

use super::{ACCEPT_RETRY, Server};

const LONGEST_REQUEST: u64 = 16 << 10;
const PATIENCE: Duration = Duration::from_secs(5);
/// Past this many the oldest is closed, so silent ones cannot fail a health check.
const MOST_CONNECTIONS: usize = 32;
const PLAIN: &str = "text/plain; charset=utf-8";
const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

pub async fn serve(listener: TcpListener, server: Arc<Server>) {
    const PLACE: &str = "the monitoring port";
    let _vital = Vital::new(PLACE);
    let mut open: VecDeque<JoinHandle<_>> = VecDeque::new();
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            tokio::time::sleep(ACCEPT_RETRY).await;
            continue;
        };
        panic_point(PLACE);
        open.retain(|task| !task.is_finished());
        if open.len() == MOST_CONNECTIONS
            && let Some(oldest) = open.pop_front()
        {
            oldest.abort();
        }
        open.push_back(tokio::spawn(tokio::time::timeout(
            PATIENCE,
            answer(stream, server.clone()),
        )));
        tokio::task::yield_now().await;
    }
}

async fn answer(mut stream: TcpStream, server: Arc<Server>) -> io::Result<()> {
    let mut lines = BufReader::new((&mut stream).take(LONGEST_REQUEST)).split(b'\n');
    let request =
        String::from_utf8_lossy(&lines.next_segment().await?.unwrap_or_default()).into_owned();
    while lines.next_segment().await?.is_some_and(|header| !header.trim_ascii().is_empty()) {}

    let mut words = request.split([' ', '?']);
    let (method, path) = (words.next().unwrap_or_default(), words.next().unwrap_or_default());
    let (status, kind, body) = match (method, path) {
        ("GET" | "HEAD", "/metrics" | "/health") => {
            let engine = server.engine.clone();
            // It may wait for a lock, and this thread also takes logins.
            let status = tokio::task::spawn_blocking(move || engine.status()).await?;
            match path {
                "/metrics" => ("200 OK", OPEN_METRICS, server.metrics.render(&status)),
                _ if status.are_writes_stopped => (
                    "503 Service Unavailable",
                    PLAIN,
                    "writes are stopped; see the log\n".to_owned(),
                ),
                _ => ("200 OK", PLAIN, "ok\n".to_owned()),
            }
        }
        ("GET" | "HEAD", _) => ("404 Not Found", PLAIN, "ask for /metrics or /health\n".to_owned()),
        _ => (
            "405 Method Not Allowed\r\nAllow: GET, HEAD",
            PLAIN,
            "only GET and HEAD are served\n".to_owned(),
        ),
    };
    let head = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {kind}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n",
        body.len()
    );
    stream.write_all((head + if method == "HEAD" { "" } else { &body }).as_bytes()).await
}
