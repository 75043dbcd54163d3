//! Settings, first-start scripts, logs and monitoring.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;

use tempfile::{TempDir, tempdir};

use crate::process::{Outcome, Server, graphite};

fn write(folder: &TempDir, name: &str, text: &str) -> String {
    let path = folder.path().join(name);
    fs::write(&path, text).unwrap();
    path.to_str().unwrap().to_owned()
}

#[test]
fn a_flag_beats_a_variable_which_beats_the_file() {
    let folder = tempdir().unwrap();
    let path = write(
        &folder,
        "g.toml",
        "\u{feff}port = 1\r\nmax_connections = 7\r\nmax_sql_depth = 60\r\n",
    );
    let server = Server::with(&[("CONFIG", &path), ("PORT", "2"), ("MAX_SQL_DEPTH", "70")]);
    assert!(server.port > 2);
    let query =
        "SELECT current_setting('max_connections'), current_setting('graphite.max_sql_depth')";
    assert_eq!(server.connect().lines(query), ["7 70"]);
}

#[test]
fn a_bad_file_stops_the_start_and_is_named() {
    let folder = tempdir().unwrap();
    for (text, mention) in [
        ("prot = 1", "\"prot\""),
        ("[server]\nport = 1", "\"server\""),
        ("port = 70000", "port cannot be \"70000\""),
        ("query_memory = \"lots\"", "query_memory cannot"),
        ("log = \"loud\"", "log cannot"),
        ("log_format = \"xml\"", "text, json"),
        ("require_tls = \"no\"", "require_tls must be"),
        ("require_tls = true", "--tls-cert"),
        ("max_connections = 0", "max_connections must be"),
        ("\npassword = hunter2", "line 2, password"),
    ] {
        let log = Server::refusal_with(
            &folder.path().join("data"),
            &[("CONFIG", &write(&folder, "g.toml", text))],
        );
        assert!(log.contains(mention) && !log.contains("hunter2"), "{log}");
    }
    assert!(!folder.path().join("data").exists());
}

#[test]
fn a_password_in_the_file_guards_logins_but_not_the_ready_check() {
    let folder = tempdir().unwrap();
    let server = Server::with(&[("CONFIG", &write(&folder, "g.toml", "password = 'hunter2'"))]);
    Outcome::of(server.client("dump").env_remove("PGPASSWORD")).assert(1, "set GRAPHITE_PASSWORD");
    Outcome::of(server.client("dump").env("GRAPHITE_PASSWORD", "wrong")).assert(1, "28P01");
    Outcome::of(server.client("dump").env("GRAPHITE_PASSWORD", "hunter2")).assert(0, "COMMIT");
    let (port, mut dump) = (server.port.to_string(), server.client("dump"));
    Outcome::of(graphite().args(["ready", "--port", &port])).assert(0, "");
    server.kill();
    Outcome::of(graphite().args(["ready", "--port", &port])).assert(1, "no server");
    Outcome::of(&mut dump).assert(1, "graphite serve");
}

#[test]
fn init_scripts_run_once_and_a_failure_leaves_nothing() {
    let (scripts, data) = (tempdir().unwrap(), tempdir().unwrap());
    let settings = [("INIT", scripts.path().to_str().unwrap())];
    write(&scripts, "1.sql", "CREATE DATABASE other; CREATE TABLE t (n int);");
    for (second, mention) in [("INSERT INTO t VALUES (1 / 0);", "2.sql:1"), ("BEGIN;", "left open")]
    {
        write(&scripts, "2.sql", second);
        assert!(Server::refusal_with(data.path(), &settings).contains(mention));
        assert_eq!(fs::read_dir(data.path()).unwrap().count(), 0);
    }
    write(&scripts, "2.sql", "INSERT INTO t VALUES (1);");
    for _ in 0..2 {
        assert_eq!(Server::open_with(data.path(), &settings).connect().lines("TABLE t"), ["1"]);
    }
    write(&data, "init-unfinished", "");
    assert!(Server::refusal(data.path()).contains("cut short"));
}

#[test]
fn slow_queries_are_logged_one_to_a_line() {
    let query = "SELECT pg_sleep(0.3), 'a\nERROR forged'";
    for format in ["text", "json"] {
        let server = Server::with(&[("LOG_FORMAT", format), ("SLOW_QUERY_TIME", "250ms")]);
        server.connect().run(query);
        let log = server.log_with("slow query");
        assert!(log.lines().all(|line| !line.starts_with("ERROR")), "{log}");
        if format == "json" {
            let lines: Vec<serde_json::Value> =
                log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
            let slow = lines.iter().find(|line| line["message"] == "slow query").unwrap();
            assert!(
                slow["query"] == query && slow["milliseconds"].as_f64().unwrap() >= 300.0,
                "{slow}"
            );
        }
    }
}

#[test]
fn the_monitoring_port_counts_and_outlasts_silent_clients() {
    let server = Server::with(&[("METRICS_PORT", "0")]);
    let log = server.log_with("/metrics");
    let address = log.split_once("http://").unwrap().1.split_once('/').unwrap().0;
    let _silent: Vec<_> = (0..50).map(|_| TcpStream::connect(address).unwrap()).collect();
    let ask = |request: &str| {
        let (mut stream, mut answer) = (TcpStream::connect(address).unwrap(), String::new());
        write!(stream, "{request} HTTP/1.1\r\nHost: x\r\n\r\n").unwrap();
        stream.read_to_string(&mut answer).map(|_| answer).unwrap()
    };
    let mut connection = server.connect();
    connection.run("CREATE TABLE t AS SELECT generate_series(1, 3) AS n");
    connection.query("SELECT 1 / 0");
    let metrics = ask("GET /metrics?x=1");
    for line in [
        "graphite_query_seconds_count 2",
        "graphite_errors_total{sqlstate=\"22012\"} 1",
        "graphite_sessions 1",
        "graphite_delta_rows 3",
    ] {
        assert!(metrics.lines().any(|own| own == line), "{line} is not in {metrics}");
    }
    for (request, status) in [("GET /health", "200"), ("GET /", "404"), ("POST /health", "405")] {
        assert!(ask(request).starts_with(&format!("HTTP/1.1 {status}")), "{request}");
    }
}
