//! The envelope of a checkpoint's files: a version line, fields, and a checksum of it all.

use bytes::Bytes;
use foldhash::HashMap;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Disk;
use crate::{Error, Result};

pub(super) const FORMAT_VERSION: u32 = 1;
const SIGNATURE: &str = "graphite format ";
/// Room after a large record, so that a few small ones do not double its buffer.
const SPARE_BYTES: usize = 1 << 16;

/// A structure that is written field by field.
pub(crate) trait Stored: Sized {
    fn store(&self, out: &mut Encoder);
    fn load(input: &mut Decoder) -> Result<Self>;
}

/// Gathers a file's parts without copying its buffers.
#[derive(Default)]
pub(crate) struct Encoder {
    parts: Vec<Bytes>,
    fields: Vec<u8>,
    /// The buffers written so far, by address and length, so that a shared one is written once.
    buffers: HashMap<(usize, usize), usize>,
    buffer_bytes: usize,
}

impl Encoder {
    pub fn word(&mut self, word: i64) {
        self.fields.extend(word.to_le_bytes());
    }

    pub fn number(&mut self, number: usize) {
        self.word(number as i64);
    }

    pub fn buffer(&mut self, buffer: &Bytes) {
        let new = self.buffers.len();
        let number = *self.buffers.entry((buffer.as_ptr() as usize, buffer.len())).or_insert(new);
        self.number(number);
        if number == new {
            self.number(buffer.len());
            self.buffer_bytes += buffer.len();
            self.parts.extend([std::mem::take(&mut self.fields).into(), buffer.clone()]);
        }
    }

    pub fn json(&mut self, value: &impl Serialize) {
        self.buffer(&serde_json::to_vec(value).expect("plain data").into());
    }

    /// Appends what has been gathered, with no envelope.
    pub fn append_to(self, out: &mut Vec<u8>) {
        out.reserve(
            self.parts.iter().map(Bytes::len).sum::<usize>() + self.fields.len() + SPARE_BYTES,
        );
        self.parts.iter().for_each(|part| out.extend_from_slice(part));
        out.extend(self.fields);
    }

    /// How many bytes of buffers `value` adds to what is here.
    pub fn measure(&mut self, value: &impl Stored) -> usize {
        let before = self.buffer_bytes;
        value.store(self);
        self.buffer_bytes - before
    }
}

/// Writes and syncs a file. Its name is durable only after the directory's next sync.
pub(super) fn write_file(disk: &dyn Disk, name: &str, value: &impl Stored) -> Result<()> {
    const WRITE_BYTES: usize = 1 << 16;
    let mut encoder =
        Encoder { fields: format!("{SIGNATURE}{FORMAT_VERSION}\n").into(), ..Encoder::default() };
    value.store(&mut encoder);
    encoder.parts.push(encoder.fields.into());
    let mut checksum = crc32fast::Hasher::new();
    encoder.parts.iter().for_each(|part| checksum.update(part));
    encoder.parts.push(checksum.finalize().to_le_bytes().to_vec().into());
    let write = || {
        let mut file = disk.open(name)?;
        file.truncate(0)?;
        let mut offset = 0;
        for parts in encoder.parts.chunk_by(|a, b| a.len().max(b.len()) < WRITE_BYTES) {
            let bytes = if let [part] = parts { part.clone() } else { parts.concat().into() };
            file.write_at(offset, &bytes)?;
            offset += bytes.len() as u64;
        }
        file.sync()
    };
    write().map_err(Error::io("write file", name))
}

pub(super) fn read_bytes(disk: &dyn Disk, name: &str) -> Result<Bytes> {
    disk.read(name).map_err(|error| match error.kind() {
        std::io::ErrorKind::NotFound => Error::damaged(name, "it is missing"),
        _ => Error::io("read file", name)(error),
    })
}

/// Reads a file, after checking its version and checksum.
pub(super) fn read_file<T: Stored>(disk: &dyn Disk, name: &str) -> Result<T> {
    let bytes = read_bytes(disk, name)?;
    let line = bytes.iter().take(32).position(|&byte| byte == b'\n').map(|end| &bytes[..end]);
    let version = line
        .and_then(|line| str::from_utf8(line).ok()?.strip_prefix(SIGNATURE)?.parse::<u32>().ok());
    let (Some(line), Some(version)) = (line, version) else {
        return Err(Error::damaged(name, "it does not start as a Graphite file does"));
    };
    if version > FORMAT_VERSION {
        return Err(Error::Refused(format!(
            "file \"{name}\" has format version {version}, and this release reads up to {FORMAT_VERSION}; use a newer release"
        )));
    }
    match bytes.split_last_chunk() {
        Some((body, checksum))
            if body.len() > line.len()
                && crc32fast::hash(body) == u32::from_le_bytes(*checksum) =>
        {
            T::load(&mut Decoder::new(name, bytes.slice(line.len() + 1..body.len())))
        }
        _ => Err(Error::damaged(name, "its checksum does not match")),
    }
}

pub(crate) struct Decoder<'a> {
    name: &'a str,
    rest: Bytes,
    buffers: Vec<Bytes>,
}

impl<'a> Decoder<'a> {
    pub(super) fn new(name: &'a str, bytes: Bytes) -> Self {
        Self { name, rest: bytes, buffers: Vec::new() }
    }

    pub fn damaged(&self, reason: impl ToString) -> Error {
        Error::damaged(self.name, reason)
    }

    fn take(&mut self, len: usize) -> Result<Bytes> {
        if len > self.rest.len() {
            return Err(self.damaged("it ends too soon"));
        }
        Ok(self.rest.split_to(len))
    }

    pub fn word(&mut self) -> Result<i64> {
        Ok(i64::from_le_bytes(self.take(8)?[..].try_into().expect("eight bytes")))
    }

    pub fn number(&mut self) -> Result<usize> {
        Ok(self.word()? as usize)
    }

    pub fn buffer(&mut self) -> Result<Bytes> {
        let number = self.number()?;
        if number == self.buffers.len() {
            let len = self.number()?;
            let buffer = self.take(len)?;
            self.buffers.push(buffer);
        }
        self.buffers.get(number).cloned().ok_or_else(|| self.damaged("it names an unknown buffer"))
    }

    pub fn json<T: DeserializeOwned>(&mut self) -> Result<T> {
        serde_json::from_slice(&self.buffer()?).map_err(|error| self.damaged(error))
    }
}

impl<T: Stored> Stored for Vec<T> {
    fn store(&self, out: &mut Encoder) {
        out.number(self.len());
        self.iter().for_each(|item| item.store(out));
    }

    fn load(input: &mut Decoder) -> Result<Self> {
        (0..input.number()?).map(|_| T::load(input)).collect()
    }
}

impl<T: Stored> Stored for Option<T> {
    fn store(&self, out: &mut Encoder) {
        out.number(usize::from(self.is_some()));
        self.iter().for_each(|item| item.store(out));
    }

    fn load(input: &mut Decoder) -> Result<Self> {
        (input.number()? != 0).then(|| T::load(input)).transpose()
    }
}

impl<T: Stored> Stored for [T; 2] {
    fn store(&self, out: &mut Encoder) {
        self.iter().for_each(|item| item.store(out));
    }

    fn load(input: &mut Decoder) -> Result<Self> {
        Ok([T::load(input)?, T::load(input)?])
    }
}
