//! A PostgreSQL client that hides nothing: tags, statuses, error fields and COPY messages.

use std::collections::BTreeMap;
use std::fmt;
use std::io::{self, BufReader, Read, Write};
use std::time::Duration;

use crate::link::{Link, packet, startup};
use crate::messages::{Message, frame};

const CANCEL_REQUEST: u32 = (1234 << 16) | 5678;
/// A ReadyForQuery message, up to its status byte.
const READY: &[u8] = b"Z\0\0\0\x05";

/// The fields of an ErrorResponse, by their one-letter codes.
#[derive(Clone, Debug)]
pub struct Report(BTreeMap<char, String>);

impl Report {
    pub fn parse(body: &[u8]) -> Self {
        let fields = body.split(|&byte| byte == 0).filter_map(|field| field.split_first());
        Self(fields.map(|(&code, value)| (char::from(code), text(value))).collect())
    }

    /// Empty if the server left it out.
    pub fn field(&self, code: char) -> &str {
        self.0.get(&code).map_or("", String::as_str)
    }

    pub fn code(&self) -> &str {
        self.field('C')
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.code(), self.field('M'))
    }
}

/// Everything that the server sent, up to ReadyForQuery.
#[derive(Debug, Default)]
pub struct Reply {
    /// Each message's type byte, leaving out those that may come at any time.
    pub messages: String,
    /// The names in the last RowDescription.
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Option<String>>>,
    pub tags: Vec<String>,
    pub copied: String,
    pub error: Option<Report>,
    pub notices: Vec<Report>,
}

impl Reply {
    /// The error's SQLSTATE, or `ok`.
    pub fn code(&self) -> &str {
        self.error.as_ref().map_or("ok", Report::code)
    }

    /// The rows' values, spelled as in sqllogictest files.
    pub fn values(&self) -> Vec<Vec<String>> {
        let spell = |value: &Option<String>| match value.as_deref() {
            None => "NULL".to_owned(),
            Some("") => "(empty)".to_owned(),
            Some(value) => value.to_owned(),
        };
        self.rows.iter().map(|row| row.iter().map(spell).collect()).collect()
    }

    /// Each row's values, separated by a space.
    pub fn lines(&self) -> Vec<String> {
        self.values().iter().map(|row| row.join(" ")).collect()
    }
}

pub struct Connection {
    stream: BufReader<Link>,
    /// The body of BackendKeyData: a process number, then the secret.
    pub cancel_key: Vec<u8>,
    /// The latest ParameterStatus of each setting.
    pub settings: BTreeMap<String, String>,
    /// From the latest ReadyForQuery: `I`, `T` or `E`.
    pub status: char,
}

impl Connection {
    pub fn open(port: u16) -> Self {
        Self::over(Link::plain(port), "graphite")
    }

    #[track_caller]
    pub fn over(link: Link, database: &str) -> Self {
        let mut connection = Self::begin(link, "graphite", database);
        let reply = connection.receive().expect("a login");
        assert_eq!(reply.code(), "ok", "{reply:?}");
        connection
    }

    /// Sends the startup packet, and reads nothing.
    pub fn begin(mut link: Link, user: &str, database: &str) -> Self {
        link.write_all(&startup(user, database)).unwrap();
        Self::raw(link)
    }

    pub fn raw(link: Link) -> Self {
        Self {
            stream: BufReader::new(link),
            cancel_key: Vec::new(),
            settings: BTreeMap::new(),
            status: '?',
        }
    }

    pub fn set_patience(&self, patience: Duration) {
        self.stream.get_ref().socket.set_read_timeout(Some(patience)).unwrap();
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.stream.get_mut().write_all(bytes)
    }

    pub fn send(&mut self, kind: u8, body: &[u8]) -> io::Result<()> {
        self.write(&frame(kind, body))
    }

    /// Sends them in one write.
    pub fn send_all(&mut self, messages: &[Message]) {
        self.write(&messages.concat()).unwrap();
    }

    /// Sends them and a Sync, and reads up to ReadyForQuery.
    #[track_caller]
    pub fn batch(&mut self, messages: &[Message]) -> Reply {
        self.send_all(&[messages.concat(), frame(b'S', b"")]);
        self.receive().unwrap()
    }

    /// The next message's type byte and body.
    pub fn message(&mut self) -> io::Result<(u8, Vec<u8>)> {
        let mut header = [0; 5];
        self.stream.read_exact(&mut header)?;
        let mut body = vec![0; integer(&header[1..]) as usize - 4];
        self.stream.read_exact(&mut body)?;
        Ok((header[0], body))
    }

    /// Reads exactly the messages with these type bytes, and gives their bodies.
    #[track_caller]
    pub fn expect(&mut self, kinds: &str) -> Vec<Vec<u8>> {
        let mut bodies = Vec::new();
        for expected in kinds.chars() {
            let (kind, body) = self.message().unwrap();
            assert_eq!(char::from(kind), expected, "in {kinds}: {}", body.escape_ascii());
            bodies.push(body);
        }
        bodies
    }

    /// The SQLSTATE of the FATAL error that must come next, and be the last thing to come.
    #[track_caller]
    pub fn fatal(&mut self) -> String {
        let report = Report::parse(&self.expect("E")[0]);
        assert_eq!(report.field('S'), "FATAL", "{report}");
        self.assert_closed();
        report.code().to_owned()
    }

    #[track_caller]
    pub fn assert_closed(&mut self) {
        let kind = self.message().unwrap_err().kind();
        assert!(
            matches!(kind, io::ErrorKind::UnexpectedEof | io::ErrorKind::ConnectionReset),
            "{kind}"
        );
    }

    /// The session's process number.
    pub fn id(&self) -> i32 {
        integer(&self.cancel_key)
    }

    pub fn send_query(&mut self, sql: &str) -> io::Result<()> {
        self.send(b'Q', &[sql.as_bytes(), &[0][..]].concat())
    }

    /// Reads up to ReadyForQuery. A request for COPY data is answered with CopyFail.
    pub fn receive(&mut self) -> io::Result<Reply> {
        self.receive_copying(|connection| connection.send(b'f', b"there is no data\0"))
    }

    /// Reads up to ReadyForQuery, and lets `feed` answer a request for COPY data.
    pub fn receive_copying(
        &mut self,
        mut feed: impl FnMut(&mut Self) -> io::Result<()>,
    ) -> io::Result<Reply> {
        let mut reply = Reply::default();
        loop {
            let (kind, body) = self.message()?;
            match kind {
                b'Z' => {
                    self.status = char::from(body[0]);
                    return Ok(reply);
                }
                b'S' => {
                    let mut parts = body.split(|&byte| byte == 0).map(text);
                    self.settings.insert(parts.next().unwrap(), parts.next().unwrap());
                    continue;
                }
                b'N' => {
                    reply.notices.push(Report::parse(&body));
                    continue;
                }
                b'T' => reply.columns = column_names(&body),
                b'K' => self.cancel_key = body,
                b'D' => reply.rows.push(parse_row(&body)),
                b'C' => reply.tags.push(text(&body[..body.len() - 1])),
                b'E' => reply.error = Some(Report::parse(&body)),
                b'd' => reply.copied.push_str(&text(&body)),
                b'G' => feed(self)?,
                _ => {}
            }
            reply.messages.push(char::from(kind));
        }
    }

    /// Whether a whole, short reply is there to be read after a pause. It reads nothing.
    pub fn has_answered_after(&self, pause: Duration) -> bool {
        std::thread::sleep(pause);
        let (socket, mut unread) = (&self.stream.get_ref().socket, vec![0; 1 << 16]);
        socket.set_nonblocking(true).unwrap();
        let length = socket.peek(&mut unread).unwrap_or(0);
        socket.set_nonblocking(false).unwrap();
        length > 0 && unread[..length - 1].ends_with(READY)
    }

    /// Sends a CancelRequest, and waits until the server has dealt with it.
    pub fn cancel(&self, key: &[u8]) {
        let mut link = self.stream.get_ref().another();
        link.write_all(&packet(CANCEL_REQUEST, key)).unwrap();
        let _ = link.read_to_end(&mut Vec::new());
    }

    pub fn try_query(&mut self, sql: &str) -> io::Result<Reply> {
        self.send_query(sql)?;
        self.receive()
    }

    /// The reply may be an error, but the connection must survive.
    #[track_caller]
    pub fn query(&mut self, sql: &str) -> Reply {
        match self.try_query(sql) {
            Ok(reply) => reply,
            Err(error) => panic!("no reply ({error}) to {sql:.500}"),
        }
    }

    /// Runs SQL that must succeed.
    #[track_caller]
    pub fn run(&mut self, sql: &str) -> Reply {
        let reply = self.query(sql);
        assert!(reply.error.is_none(), "{:?} from {sql:.500}", reply.error);
        reply
    }

    #[track_caller]
    pub fn lines(&mut self, sql: &str) -> Vec<String> {
        self.run(sql).lines()
    }

    /// The result of a query of two integer columns, sorted.
    #[track_caller]
    pub fn pairs(&mut self, sql: &str) -> Vec<(i64, i64)> {
        let number = |value: &Option<String>| value.as_ref().unwrap().parse::<i64>().unwrap();
        let rows = self.run(sql).rows;
        let mut pairs: Vec<_> = rows.iter().map(|row| (number(&row[0]), number(&row[1]))).collect();
        pairs.sort_unstable();
        pairs
    }

    /// Runs a `COPY ... FROM STDIN`, sending `data` in messages of `piece` bytes.
    pub fn try_copy(&mut self, sql: &str, data: &[u8], piece: usize) -> io::Result<Reply> {
        self.send_query(sql)?;
        self.receive_copying(|connection| {
            data.chunks(piece).try_for_each(|chunk| connection.send(b'd', chunk))?;
            connection.send(b'c', b"")
        })
    }

    #[track_caller]
    pub fn copy(&mut self, sql: &str, data: impl AsRef<[u8]>) -> Reply {
        self.try_copy(sql, data.as_ref(), 8192).expect(sql)
    }
}

fn integer(bytes: &[u8]) -> i32 {
    i32::from_be_bytes(bytes[..4].try_into().unwrap())
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8(bytes.to_vec()).expect("the server sends only UTF-8")
}

fn column_names(body: &[u8]) -> Vec<String> {
    const AFTER_NAME: usize = 19;
    let (mut names, mut rest) = (Vec::new(), &body[2..]);
    while let Some(len) = rest.iter().position(|&byte| byte == 0) {
        names.push(text(&rest[..len]));
        rest = &rest[len + AFTER_NAME..];
    }
    names
}

fn parse_row(body: &[u8]) -> Vec<Option<String>> {
    let (mut row, mut rest) = (Vec::new(), &body[2..]);
    while !rest.is_empty() {
        let length = usize::try_from(integer(rest)).ok();
        row.push(length.map(|length| text(&rest[4..4 + length])));
        rest = &rest[4 + length.unwrap_or(0)..];
    }
    row
}
