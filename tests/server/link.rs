//! A client's socket, with or without TLS, and the packets that start a connection.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, TcpStream};
use std::sync::Arc;

use rustls::{ClientConfig, ClientConnection, RootCertStore, Stream};
use tempfile::TempDir;

use crate::process::{PATIENCE, Server};

pub const PROTOCOL_3_0: u32 = 3 << 16;
pub const SSL_REQUEST: u32 = (1234 << 16) | 5679;

/// A message from before the login, which has no type byte.
pub fn packet(request: u32, body: &[u8]) -> Vec<u8> {
    [&(body.len() as u32 + 8).to_be_bytes()[..], &request.to_be_bytes()[..], body].concat()
}

pub fn startup(user: &str, database: &str) -> Vec<u8> {
    packet(PROTOCOL_3_0, format!("user\0{user}\0database\0{database}\0\0").as_bytes())
}

/// A self-signed certificate for `localhost`, as files and as a client that trusts it.
pub struct Certificate {
    pub path: String,
    pub key_path: String,
    pub trust: Arc<ClientConfig>,
    _directory: TempDir,
}

impl Certificate {
    pub fn generate() -> Self {
        let made = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
        let directory = TempDir::new().unwrap();
        let save = |name: &str, text: String| {
            let path = directory.path().join(name);
            std::fs::write(&path, text).unwrap();
            path.to_str().unwrap().to_owned()
        };
        let (path, key_path) =
            (save("cert.pem", made.cert.pem()), save("key.pem", made.signing_key.serialize_pem()));
        let mut roots = RootCertStore::empty();
        roots.add(made.cert.der().clone()).unwrap();
        #[allow(deprecated, reason = "only for its lack of post-quantum key exchange")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let trust = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_root_certificates(roots)
            .with_no_client_auth();
        Self { path, key_path, trust: Arc::new(trust), _directory: directory }
    }

    /// Starts a server with this certificate and these further settings.
    pub fn serve(&self, settings: &[(&str, &str)]) -> Server {
        let files = [("TLS_CERT", self.path.as_str()), ("TLS_KEY", self.key_path.as_str())];
        Server::with(&[&files[..], settings].concat())
    }
}

pub struct Link {
    pub socket: TcpStream,
    port: u16,
    tls: Option<(Box<ClientConnection>, Arc<ClientConfig>)>,
}

impl Link {
    pub fn plain(port: u16) -> Self {
        let socket = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).unwrap();
        socket.set_nodelay(true).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        socket.set_write_timeout(Some(PATIENCE)).unwrap();
        Self { socket, port, tls: None }
    }

    pub fn encrypted(port: u16, trust: &Arc<ClientConfig>) -> Self {
        let mut link = Self::plain(port);
        assert_eq!(link.request(&packet(SSL_REQUEST, b"")), b'S');
        let tls =
            ClientConnection::new(Arc::clone(trust), "localhost".try_into().unwrap()).unwrap();
        Self { tls: Some((Box::new(tls), Arc::clone(trust))), ..link }
    }

    /// A second link of the same kind to the same server.
    pub fn another(&self) -> Self {
        match &self.tls {
            None => Self::plain(self.port),
            Some((_, trust)) => Self::encrypted(self.port, trust),
        }
    }

    /// Sends a request that is answered with one byte.
    pub fn request(&mut self, bytes: &[u8]) -> u8 {
        let mut answer = [0];
        self.write_all(bytes).and_then(|()| self.read_exact(&mut answer)).unwrap();
        answer[0]
    }
}

impl Read for Link {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &mut self.tls {
            None => self.socket.read(buffer),
            Some((tls, _)) => Stream::new(&mut **tls, &mut self.socket).read(buffer),
        }
    }
}

impl Write for Link {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Some((tls, _)) = &mut self.tls else { return self.socket.write(bytes) };
        let mut stream = Stream::new(&mut **tls, &mut self.socket);
        let length = stream.write(bytes)?;
        stream.flush().map(|()| length)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
