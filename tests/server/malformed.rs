//! Messages that are wrong or damaged: each gives an error, and the server goes on.

use std::io::{Read, Write};
use std::net::Shutdown;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::link::{Link, SSL_REQUEST, packet, startup};
use crate::messages::*;
use crate::process::Server;

#[test]
fn a_wrong_message_fails_its_transaction_and_not_its_connection() {
    let server = Server::start();
    let mut connection = server.connect();
    connection.batch(&[parse("s", "SELECT $1::integer", &[]), parse("text", "SELECT $1", &[])]);
    for (message, code) in [
        (frame(b'P', b"\0SELECT 1"), "08P01"),
        (frame(b'P', b"\0SELECT 1\0\0\x01"), "08P01"),
        (frame(b'P', b"\0SELECT 1\0\0\0extra"), "08P01"),
        (frame(b'P', b"\0SELECT '\xff'\0\0\0"), "22021"),
        (frame(b'B', b"\0s\0\0\0\0\x01\xff\xff\xff\xfe\0\0"), "08P01"),
        (frame(b'B', b"\0s\0\0\0\0\x01\x7f\xff\xff\xff\0\0"), "08P01"),
        (frame(b'E', b"\0"), "08P01"),
        (describe('X', ""), "08P01"),
        (describe('S', "unknown"), "26000"),
        (describe('P', "unknown"), "34000"),
        (parse("s", "SELECT 1", &[]), "42P05"),
        (parse("", "SELECT 1; SELECT 2", &[]), "42601"),
        (bind("", "s", &[]), "08P01"),
        (bind("", "s", &["x"]), "22P02"),
        (bind("", "text", &["a\0b"]), "22021"),
        (bind_as("", "text", &[], &[Some(b"\xff")], &[]), "22021"),
        (bind_as("", "s", &[2], &[Some(b"1")], &[]), "22023"),
        (bind_as("", "s", &[1], &[Some(b"12345")], &[]), "22P03"),
        (bind_as("", "s", &[], &[None], &[0, 0]), "08P01"),
    ] {
        connection.run("BEGIN");
        let shown = message.escape_ascii().to_string();
        let reply = connection.batch(&[message, statement("COMMIT", &[])]);
        assert_eq!(
            (reply.code(), reply.messages.as_str(), connection.status),
            (code, "E", 'E'),
            "{shown}"
        );
        connection.run("ROLLBACK");
    }
}

#[test]
fn a_broken_frame_ends_the_connection() {
    let server = Server::start();
    for bytes in [b"?\0\0\0\x04", b"Q\0\0\0\x03"] {
        let mut connection = server.connect();
        connection.write(bytes).unwrap();
        assert_eq!(connection.fatal(), "08P01");
    }
}

fn damage(bytes: &mut Vec<u8>, random: &mut ChaCha8Rng) {
    let at = random.random_range(0..=bytes.len());
    match random.random_range(0..4) {
        0 => bytes.truncate(at),
        1 if at < bytes.len() => bytes[at] = random.random(),
        2 if at < bytes.len() => bytes[at] = 0xff,
        _ => bytes.insert(at, 0),
    }
}

fn conversation() -> Vec<Message> {
    let array = b"\0\0\0\x01\0\0\0\0\0\0\0\x17\0\0\0\x01\0\0\0\x01\0\0\0\x04\0\0\0\x07";
    let parameters: [Option<&[u8]>; 4] =
        [Some(b"\0\x01\0\x01\0\0\0\0\0\x03"), Some(array), Some(b"\x01{}"), Some(b"1 day")];
    vec![
        parse("", "SELECT $1, $2, $3, $4", &[1700, 1007, 3802, 1186]),
        describe('S', ""),
        bind_as("p", "", &[1, 1, 1, 0], &parameters, &[1]),
        describe('P', "p"),
        execute("p", 1),
        close('P', "p"),
    ]
}

#[test]
fn damaged_bodies_are_answered() {
    let server = Server::start();
    let mut connection = server.connect();
    assert_eq!(connection.batch(&[parse("", "SELECT 1", &[])]).code(), "ok");
    for seed in 0..3000 {
        let (mut random, mut messages) = (ChaCha8Rng::seed_from_u64(seed), conversation());
        let chosen = random.random_range(0..messages.len());
        let mut body = messages[chosen].split_off(5);
        damage(&mut body, &mut random);
        messages[chosen] = frame(messages[chosen][0], &body);
        connection.send_all(&[messages.concat(), sync()]);
        loop {
            match connection.message().unwrap_or_else(|error| panic!("seed {seed}: {error}")) {
                (b'Z', status) => break assert_eq!(status, b"I", "seed {seed}"),
                (b'E', body) => {
                    assert!(!body.windows(6).any(|field| field == b"CXX000"), "seed {seed}")
                }
                _ => {}
            }
        }
    }
}

#[test]
fn a_damaged_stream_harms_only_its_connection() {
    let proof = frame(b'p', format!("c=biws,r=abc,p={}=", "A".repeat(43)).as_bytes());
    let password = [frame(b'p', b"SCRAM-SHA-256\0\0\0\0\x0bn,,n=,r=abc"), proof].concat();
    for (server, rest) in
        [(Server::start(), conversation().concat()), (Server::with(&[("PASSWORD", "x")]), password)]
    {
        let whole = [packet(SSL_REQUEST, b""), startup("graphite", "graphite"), rest].concat();
        for seed in 0..300 {
            let (mut bytes, mut link) = (whole.clone(), Link::plain(server.port));
            damage(&mut bytes, &mut ChaCha8Rng::seed_from_u64(seed));
            let _ = link.write_all(&bytes).and_then(|()| link.socket.shutdown(Shutdown::Write));
            let ended = link.read_to_end(&mut Vec::new());
            assert!(
                !ended.is_err_and(|error| error.kind() == std::io::ErrorKind::WouldBlock),
                "seed {seed}"
            );
        }
        assert!(!server.log_with("refused a login").contains("panicked"));
        assert!(server.stop("TERM").success());
    }
}
