//! XML as a stream of tags and text, with line numbers.
//!
//! Only the five entities that XML predefines are known. A document type is passed over, so
//! nothing that it declares is fetched or expanded.

use std::io::{self, BufRead, Read};

use anyhow::{Context, Result, anyhow, bail, ensure};
use encoding_rs::Encoding;
use quick_xml::XmlVersion;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event};

use super::lines::{LONGEST_ROW, Lines};

const DEEPEST: usize = 256;

/// The encoding that an XML declaration names, unless it is one that the bytes show by themselves.
pub(crate) fn declared_encoding(head: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(head);
    let (declaration, _) = head.strip_prefix("<?xml")?.split_once("?>")?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label_no_replacement(label.as_bytes())
        .filter(|encoding| !encoding.name().starts_with("UTF"))
}

/// Decoded text, for the parser to read.
struct Feed {
    lines: Lines,
    piece: String,
    taken: usize,
    line: u64,
    /// The bytes of the tag or text that is being read.
    held: usize,
    /// Kept whole, since the parser would pass on only its words.
    failure: Option<anyhow::Error>,
}

impl Feed {
    fn refill(&mut self) -> Result<()> {
        ensure!(
            self.held <= LONGEST_ROW,
            "line {}: a value is longer than {} MiB",
            self.line,
            LONGEST_ROW >> 20
        );
        self.lines.next_piece()?.clone_into(&mut self.piece);
        self.taken = 0;
        Ok(())
    }
}

impl BufRead for Feed {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.taken == self.piece.len()
            && let Err(failure) = self.refill()
        {
            self.failure = Some(failure);
            return Err(io::ErrorKind::InvalidData.into());
        }
        Ok(&self.piece.as_bytes()[self.taken..])
    }

    fn consume(&mut self, count: usize) {
        let bytes = &self.piece.as_bytes()[self.taken..][..count];
        self.line += memchr::memchr_iter(b'\n', bytes).count() as u64;
        (self.taken, self.held) = (self.taken + count, self.held + count);
    }
}

impl Read for Feed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?.read(buffer).inspect(|&count| self.consume(count))
    }
}

/// An opening tag. Its name has no prefix.
pub(super) struct Tag {
    pub name: String,
    attributes: Vec<(String, String)>,
}

impl Tag {
    fn of(start: &BytesStart) -> Result<Self> {
        let mut attributes = Vec::new();
        for attribute in start.attributes() {
            let attribute = attribute?;
            let value = attribute.normalized_value(XmlVersion::Explicit1_0)?;
            attributes.push((attribute.key.into_inner().to_owned(), value.into_owned()));
        }
        Ok(Self { name: start.local_name().into_inner().to_owned(), attributes })
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(own, _)| own == name).map(|(_, value)| value.as_str())
    }

    pub fn require(&self, name: &str) -> Result<&str> {
        self.get(name).with_context(|| format!("<{}> has no {name}", self.name))
    }
}

pub(super) struct Xml {
    reader: quick_xml::Reader<Feed>,
    buffer: Vec<u8>,
    depth: usize,
}

impl Xml {
    pub fn new(lines: Lines) -> Self {
        let feed = Feed { lines, piece: String::new(), taken: 0, line: 1, held: 0, failure: None };
        let mut reader = quick_xml::Reader::from_reader(feed);
        reader.config_mut().expand_empty_elements = true;
        Self { reader, buffer: Vec::new(), depth: 0 }
    }

    pub fn line(&self) -> u64 {
        self.reader.get_ref().line
    }

    /// Reads on to the next opening tag, or to a closing one or the end, which give `None`. The
    /// text on the way is added to `text`.
    fn step(&mut self, mut text: Option<&mut String>) -> Result<Option<Tag>> {
        loop {
            self.buffer.clear();
            self.reader.get_mut().held = 0;
            let event = self.reader.read_event_into(&mut self.buffer).map_err(|cause| {
                let failure = self.reader.get_mut().failure.take();
                failure.unwrap_or_else(|| anyhow!("this is not valid XML: {cause}"))
            })?;
            match (event, text.as_deref_mut()) {
                (Event::Start(start), _) => {
                    self.depth += 1;
                    ensure!(self.depth <= DEEPEST, "elements are nested more than {DEEPEST} deep");
                    return Tag::of(&start).context("this is not valid XML").map(Some);
                }
                (Event::End(_), _) => {
                    self.depth = self.depth.saturating_sub(1);
                    return Ok(None);
                }
                (Event::Eof, _) if self.depth > 0 => bail!("the XML is cut short"),
                (Event::Eof, _) => return Ok(None),
                (Event::Text(piece), Some(text)) => text.push_str(&piece.xml10_content()),
                (Event::CData(piece), Some(text)) => text.push_str(&piece.xml10_content()),
                (Event::GeneralRef(name), Some(text)) => match name.resolve_char_ref()? {
                    Some(letter) => text.push(letter),
                    None => text.push_str(resolve_xml_entity(&name).with_context(|| {
                        format!(
                            "the entity &{}; is not one of XML's own, and no other is expanded",
                            &*name
                        )
                    })?),
                },
                _ => {}
            }
            let length = text.as_ref().map_or(0, |text| text.len());
            ensure!(length <= LONGEST_ROW, "a value is longer than {} MiB", LONGEST_ROW >> 20);
        }
    }

    /// The next child of the open element, or `None` as that closes.
    pub fn child(&mut self) -> Result<Option<Tag>> {
        self.step(None)
    }

    /// Reads the rest of the open element.
    pub fn skip(&mut self) -> Result<()> {
        while self.child()?.is_some() {
            self.skip()?;
        }
        Ok(())
    }

    /// Reads the rest of the open element, and adds all the text in it.
    pub fn add_text(&mut self, text: &mut String) -> Result<()> {
        while self.step(Some(text))?.is_some() {
            self.add_text(text)?;
        }
        Ok(())
    }
}
