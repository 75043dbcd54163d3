//! Logging in: names, passwords and TLS.

use std::io::Read;

use postgres::NoTls;
use tempfile::tempdir;

use crate::link::{Certificate, Link, PROTOCOL_3_0, SSL_REQUEST, packet, startup};
use crate::messages::{frame, statement};
use crate::process::Server;
use crate::wire::Connection;

const PASSWORD: &str = "correct horse";

/// The SQLSTATE that a driver gets, or `ok`.
fn log_in(server: &Server, user: &str, database: &str, password: &str) -> String {
    let mut config: postgres::Config = server.url().parse().unwrap();
    match config.user(user).dbname(database).password(password).connect(NoTls) {
        Ok(mut client) => client.query_one("SELECT $1::text", &[&"ok"]).unwrap().get(0),
        Err(error) => error.code().expect("an error from the server").code().to_owned(),
    }
}

#[test]
fn names_are_checked_only_after_the_password_and_it_is_never_logged() {
    let server = Server::with(&[("PASSWORD", PASSWORD), ("LOG", "trace")]);
    for (user, database, password, code) in [
        ("graphite", "graphite", PASSWORD, "ok"),
        ("graphite", "graphite", "wrong horse", "28P01"),
        ("nobody", "graphite", "wrong horse", "28P01"),
        ("graphite", "nowhere", "wrong horse", "28P01"),
        ("nobody", "graphite", PASSWORD, "28000"),
        ("graphite", "nowhere", PASSWORD, "3D000"),
    ] {
        assert_eq!(log_in(&server, user, database, password), code, "{user} {database} {password}");
    }
    let mut plain_text = Connection::begin(Link::plain(server.port), "graphite", "graphite");
    plain_text.send(b'p', format!("{PASSWORD}\0").as_bytes()).unwrap();
    plain_text.expect("R");
    assert_eq!(plain_text.fatal(), "08P01");
    server.log_with("3D000");
    let log = server.log_with("08P01");
    assert_eq!(log.matches("refused a login from 127.0.0.1").count(), 6, "{log}");
    assert!(!log.contains("horse"), "{log}");
}

#[test]
fn nothing_runs_before_or_after_a_wrong_password() {
    let server = Server::with(&[("PASSWORD", PASSWORD)]);
    let query = frame(b'Q', b"CREATE TABLE t (n integer)\0");
    let mut early = Connection::begin(Link::plain(server.port), "graphite", "graphite");
    early.write(&query).unwrap();
    assert_eq!(early.expect("R")[0], b"\0\0\0\x0aSCRAM-SHA-256\0\0");
    assert_eq!(early.fatal(), "08P01");

    let mut late = Connection::begin(Link::plain(server.port), "graphite", "graphite");
    late.send(b'p', b"SCRAM-SHA-256\0\0\0\0\x0bn,,n=,r=abc").unwrap();
    let challenge = String::from_utf8(late.expect("RR")[1][4..].to_vec()).unwrap();
    let proof = format!("c=biws,{},p={}=", challenge.split(',').next().unwrap(), "A".repeat(43));
    late.send_all(&[frame(b'p', proof.as_bytes()), query]);
    assert_eq!(late.fatal(), "28P01");

    let mut config: postgres::Config = server.url().parse().unwrap();
    config
        .password(PASSWORD)
        .connect(NoTls)
        .unwrap()
        .batch_execute("CREATE TABLE t (n integer)")
        .unwrap();
}

#[test]
fn a_password_file_loses_its_line_ending_and_is_normalized() {
    let directory = tempdir().unwrap();
    let path = directory.path().join("password");
    std::fs::write(&path, "caf\u{e9}\u{a0}\u{2168}\r\n").unwrap();
    let server = Server::with(&[("PASSWORD_FILE", path.to_str().unwrap())]);
    assert_eq!(log_in(&server, "graphite", "graphite", "cafe\u{301} IX"), "ok");
}

#[test]
fn a_password_file_may_have_a_byte_order_mark() {
    let directory = tempdir().unwrap();
    let path = directory.path().join("password");
    for bytes in [&b"\xef\xbb\xbfno\r\n"[..], b"\xff\xfen\0o\0\r\0\n\0", b"\xfe\xff\0n\0o"] {
        std::fs::write(&path, bytes).unwrap();
        let server = Server::with(&[("PASSWORD_FILE", path.to_str().unwrap())]);
        assert_eq!(log_in(&server, "graphite", "graphite", "no"), "ok");
    }
}

#[test]
fn settings_that_cannot_be_kept_stop_the_start_and_create_nothing() {
    let (directory, ours, other) =
        (tempdir().unwrap(), Certificate::generate(), Certificate::generate());
    let (certificate, key) = (ours.path.as_str(), ours.key_path.as_str());
    let missing = directory.path().join("missing");
    let missing = missing.to_str().unwrap();
    for (settings, mention) in [
        (&[("PASSWORD", "")][..], "empty password"),
        (&[("PASSWORD", "x"), ("PASSWORD_FILE", key)], "both set"),
        (&[("PASSWORD_FILE", missing)], "could not read"),
        (&[("REQUIRE_TLS", "on")], "needs --tls-cert"),
        (&[("TLS_CERT", certificate)], "together"),
        (&[("TLS_CERT", missing), ("TLS_KEY", key)], "could not read"),
        (&[("TLS_CERT", key), ("TLS_KEY", key)], "holds no certificate"),
        (
            &[("TLS_CERT", certificate), ("TLS_KEY", certificate)],
            "holds no unencrypted private key",
        ),
        (&[("TLS_CERT", certificate), ("TLS_KEY", other.key_path.as_str())], "its key"),
        (&[("MAX_CONNECTIONS", "0")], "max_connections must be from 1"),
    ] {
        let log = Server::refusal_with(directory.path(), settings);
        assert!(log.contains(mention), "{log}");
        assert_eq!(directory.path().read_dir().unwrap().count(), 0);
    }
}

#[test]
fn tls_carries_large_messages_and_can_be_required() {
    let certificate = Certificate::generate();
    let server = certificate.serve(&[("REQUIRE_TLS", "true")]);
    assert_eq!(
        Connection::begin(Link::plain(server.port), "graphite", "graphite").fatal(),
        "28000"
    );
    let mut connection =
        Connection::over(Link::encrypted(server.port, &certificate.trust), "graphite");
    let text = "0123456789".repeat(300_000);
    assert!(connection.batch(&[statement("SELECT $1", &[&text])]).lines() == [text]);
    assert!(server.stop("TERM").success());
    assert_eq!(connection.fatal(), "57P01");
}

#[test]
fn bytes_sent_before_the_handshake_do_not_log_in() {
    let server = Certificate::generate().serve(&[]);
    let mut link = Link::plain(server.port);
    assert_eq!(
        link.request(&[packet(SSL_REQUEST, b""), startup("graphite", "graphite")].concat()),
        b'S'
    );
    let mut answer = Vec::new();
    let _ = link.read_to_end(&mut answer);
    assert_ne!(answer.first(), Some(&b'R'));
    server.log_with("the TLS handshake failed");
}

#[test]
fn a_client_that_asks_for_more_is_told_to_do_without() {
    let server = Server::start();
    let mut link = Link::plain(server.port);
    assert_eq!(link.request(&packet(SSL_REQUEST + 1, b"")), b'N');
    assert_eq!(link.request(&packet(SSL_REQUEST, b"")), b'N');
    let mut connection = Connection::raw(link);
    let parameters = b"user\0graphite\0_pq_.x\0y\0options\0-c application_name=atlas\0\0";
    connection.write(&packet(PROTOCOL_3_0 + 2, parameters)).unwrap();
    assert_eq!(connection.expect("v")[0], b"\0\x03\0\0\0\0\0\x01_pq_.x\0");
    assert_eq!(connection.receive().unwrap().code(), "ok");
    assert_eq!(connection.settings["application_name"], "atlas");
}

#[test]
#[ignore = "needs psql"]
fn psql_verifies_the_certificate_and_binds_the_channel() {
    let certificate = Certificate::generate();
    let server = certificate.serve(&[("PASSWORD", PASSWORD)]);
    for binding in ["require", "disable"] {
        let target = format!(
            "host=localhost hostaddr=127.0.0.1 port={} user=graphite dbname=graphite sslmode=verify-full sslrootcert={} channel_binding={binding}",
            server.port, certificate.path
        );
        let mut psql = std::process::Command::new("psql");
        let output = psql
            .args(["-XAtc", "SELECT 42", &target])
            .env("PGPASSWORD", PASSWORD)
            .output()
            .unwrap();
        assert_eq!(output.stdout, b"42\n", "{}", String::from_utf8_lossy(&output.stderr));
    }
}
