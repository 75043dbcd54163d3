//! Encodes messages for the client into one buffer, so that a whole reply is one write.

use bytes::BytesMut;
use graphite_sql::{Format, OutputColumn, Severity, panic_point};
use graphite_types::{Environment, Error, Result, Value, error, write_binary, write_text};
use pgwire::messages::Message;
use pgwire::messages::response::{ErrorResponse, NoticeResponse};

/// A buffer that one large message grew past this is not kept.
const MAX_KEPT_BYTES: usize = 256 << 10;
const NULL_LENGTH: i32 = -1;

/// Holds whole messages only: one that cannot be encoded leaves nothing behind.
#[derive(Default)]
pub struct Outbox {
    bytes: Vec<u8>,
    /// How many of them have gone to the client.
    sent: usize,
    /// pgwire encodes into `BytesMut`, and values are written into a `Vec`.
    staging: BytesMut,
    /// Where the message that is being written starts. After a panic, that one is left unfinished.
    unfinished: Option<usize>,
}

impl Outbox {
    pub fn unsent(&self) -> &[u8] {
        &self.bytes[self.sent..]
    }

    pub fn mark_sent(&mut self, length: usize) {
        self.sent += length;
        if self.sent == self.bytes.len() {
            self.sent = 0;
            self.bytes.clear();
            if self.bytes.capacity() > MAX_KEPT_BYTES {
                *self = Self::default();
            }
        }
    }

    pub fn put(&mut self, message: &impl Message) -> Result<()> {
        if let Some(start) = self.unfinished.take() {
            self.bytes.truncate(start);
        }
        self.staging.clear();
        message
            .encode(&mut self.staging)
            .map_err(|cause| error!(ProgramLimitExceeded, "could not send a message: {cause}"))?;
        self.bytes.extend_from_slice(&self.staging);
        Ok(())
    }

    /// An error after which the connection goes on.
    pub fn error(&mut self, error: &Error) -> Result<()> {
        self.put(&ErrorResponse::new(report_fields("ERROR", error)))
    }

    /// An error after which the connection closes.
    pub fn fatal(&mut self, error: &Error) -> Result<()> {
        self.put(&ErrorResponse::new(report_fields("FATAL", error)))
    }

    pub fn notice(&mut self, severity: Severity, notice: &Error) -> Result<()> {
        let severity = match severity {
            Severity::Notice => "NOTICE",
            Severity::Warning => "WARNING",
        };
        self.put(&NoticeResponse::new(report_fields(severity, notice)))
    }

    pub fn command_complete(&mut self, tag: &str) -> Result<()> {
        self.frame(b'C', |out| put_text(tag, out))
    }

    /// There are at most 65,535, since a Bind can carry no more.
    pub fn parameter_description(&mut self, oids: &[u32]) -> Result<()> {
        let count = u16::try_from(oids.len()).map_err(|_| {
            error!(ProgramLimitExceeded, "a statement takes at most 65535 parameters")
        })?;
        self.frame(b't', |out| {
            out.extend(count.to_be_bytes());
            out.extend(oids.iter().flat_map(|oid| oid.to_be_bytes()));
        })
    }

    pub fn row_description(&mut self, columns: &[OutputColumn]) -> Result<()> {
        let count = column_count(columns.len())?;
        self.frame(b'T', |out| {
            out.extend(count.to_be_bytes());
            for column in columns {
                let (table, number) = column.origin.unwrap_or_default();
                put_text(&column.name, out);
                out.extend(u32::to_be_bytes(table));
                out.extend(i16::to_be_bytes(number));
                out.extend(u32::to_be_bytes(column.ty.ty.oid()));
                out.extend(i16::to_be_bytes(column.ty.ty.wire_length()));
                out.extend(i32::to_be_bytes(column.ty.modifier));
                out.extend(i16::from(format_code(column.format)).to_be_bytes());
            }
        })
    }

    pub fn data_row(
        &mut self,
        values: &[Value],
        columns: &[OutputColumn],
        environment: &Environment,
    ) -> Result<()> {
        let count = column_count(values.len())?;
        self.frame(b'D', |out| {
            out.extend_from_slice(&count.to_be_bytes());
            panic_point("a row");
            for (value, column) in values.iter().zip(columns) {
                let length_at = out.len();
                out.extend_from_slice(&NULL_LENGTH.to_be_bytes());
                if !value.is_null() {
                    let start = out.len();
                    match column.format {
                        Format::Text => write_text(value, column.ty.ty, environment, out),
                        Format::Binary => write_binary(value, column.ty.ty, environment, out),
                    }
                    // A length that overflows makes the whole message too long, which is refused.
                    let length = (out.len() - start) as i32;
                    out[length_at..start].copy_from_slice(&length.to_be_bytes());
                }
            }
        })
    }

    pub fn copy_data(&mut self, line: &[u8]) -> Result<()> {
        self.frame(b'd', |out| out.extend_from_slice(line))
    }

    /// Writes a message's body in place, then fills in its length.
    fn frame(&mut self, tag: u8, write_body: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(&[tag, 0, 0, 0, 0]);
        self.unfinished = Some(start);
        write_body(&mut self.bytes);
        self.unfinished = None;
        let Ok(length) = i32::try_from(self.bytes.len() - start - 1) else {
            self.bytes.truncate(start);
            return Err(error!(ProgramLimitExceeded, "a row of more than 2 GiB cannot be sent"));
        };
        self.bytes[start + 1..start + 5].copy_from_slice(&length.to_be_bytes());
        Ok(())
    }
}

/// A NUL would end the text early, and the client would misread the rest.
fn put_text(text: &str, out: &mut Vec<u8>) {
    out.extend(text.bytes().filter(|&byte| byte != 0));
    out.push(0);
}

pub fn format_code(format: Format) -> i8 {
    i8::from(format == Format::Binary)
}

pub fn column_count(columns: usize) -> Result<i16> {
    i16::try_from(columns)
        .map_err(|_| error!(TooManyColumns, "a row of {columns} columns cannot be sent"))
}

fn report_fields(severity: &str, report: &Error) -> Vec<(u8, String)> {
    let position = report.position.map(|position| position.to_string());
    let fields = [
        (b'S', Some(severity)),
        (b'V', Some(severity)),
        (b'C', Some(report.state.code())),
        (b'M', Some(report.message.as_str())),
        (b'D', report.detail.as_deref()),
        (b'H', report.hint.as_deref()),
        (b'P', position.as_deref()),
        (b'W', report.context.as_deref()),
        (b't', report.table.as_deref()),
        (b'c', report.column.as_deref()),
        (b'n', report.constraint.as_deref()),
        (b'R', report.routine),
    ];
    // A NUL would end the field early, and the client would misread the rest.
    fields.into_iter().filter_map(|(code, text)| Some((code, text?.replace('\0', "\\0")))).collect()
}
