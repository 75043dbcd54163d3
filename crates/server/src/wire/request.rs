//! The messages of a client that has logged in.

use graphite_sql::Format;
use graphite_types::{Result, bail};

use super::Fields;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    Query,
    Parse,
    Bind,
    Describe,
    Execute,
    Close,
    FunctionCall,
    Flush,
    Sync,
    CopyData,
    CopyDone,
    CopyFail,
    Terminate,
}

impl Request {
    pub(super) fn from_tag(tag: u8) -> Result<Self> {
        Ok(match tag {
            b'Q' => Self::Query,
            b'P' => Self::Parse,
            b'B' => Self::Bind,
            b'D' => Self::Describe,
            b'E' => Self::Execute,
            b'C' => Self::Close,
            b'F' => Self::FunctionCall,
            b'H' => Self::Flush,
            b'S' => Self::Sync,
            b'd' => Self::CopyData,
            b'c' => Self::CopyDone,
            b'f' => Self::CopyFail,
            b'X' => Self::Terminate,
            _ => bail!(ProtocolViolation, "invalid frontend message type {tag}"),
        })
    }
}

pub struct Parse<'a> {
    pub name: &'a str,
    pub sql: &'a str,
    pub type_oids: Vec<u32>,
}

impl<'a> Parse<'a> {
    pub fn read(fields: &mut Fields<'a>) -> Result<Self> {
        let (name, sql) = (fields.text()?, fields.text()?);
        Ok(Self { name, sql, type_oids: fields.list(|oid| oid.array().map(u32::from_be_bytes))? })
    }
}

pub struct Bind<'a> {
    pub portal: &'a str,
    pub statement: &'a str,
    pub formats: Vec<Format>,
    pub values: Vec<Option<&'a [u8]>>,
    pub result_formats: Vec<Format>,
}

impl<'a> Bind<'a> {
    pub fn read(fields: &mut Fields<'a>) -> Result<Self> {
        Ok(Self {
            portal: fields.text()?,
            statement: fields.text()?,
            formats: fields.list(format)?,
            values: fields.list(Fields::value)?,
            result_formats: fields.list(format)?,
        })
    }
}

fn format(fields: &mut Fields) -> Result<Format> {
    match i16::from_be_bytes(fields.array()?) {
        0 => Ok(Format::Text),
        1 => Ok(Format::Binary),
        code => bail!(InvalidParameterValue, "unsupported format code: {code}"),
    }
}

/// What a Describe or a Close is about.
pub enum Target<'a> {
    Statement(&'a str),
    Portal(&'a str),
}

impl<'a> Target<'a> {
    pub fn read(fields: &mut Fields<'a>) -> Result<Self> {
        match fields.array()? {
            [b'S'] => fields.text().map(Self::Statement),
            [b'P'] => fields.text().map(Self::Portal),
            [kind] => bail!(ProtocolViolation, "invalid DESCRIBE or CLOSE message subtype {kind}"),
        }
    }
}

pub struct Execute<'a> {
    pub portal: &'a str,
    /// Zero is all.
    pub most_rows: usize,
}

impl<'a> Execute<'a> {
    pub fn read(fields: &mut Fields<'a>) -> Result<Self> {
        Ok(Self { portal: fields.text()?, most_rows: fields.integer()?.try_into().unwrap_or(0) })
    }
}
