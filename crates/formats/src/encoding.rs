//! The character encodings of COPY data, and what to tell someone whose file is in another.

use std::borrow::Cow;

use graphite_types::{Error, Result, error};
use memchr::memchr;

/// All of these agree with ASCII, so records can be split before they are decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Utf8,
    Latin1,
    Windows1252,
}

/// Bytes 0x80 to 0x9f, where Windows-1252 differs from Latin-1. NUL marks an unassigned byte.
const WINDOWS_1252: [char; 32] = [
    '€', '\0', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '\0', 'Ž', '\0', '\0', '‘',
    '’', '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', '\0', 'ž', 'Ÿ',
];

const UTF16_HINT: &str = "The file looks like UTF-16. Save it as UTF-8, or convert it with: \
                          iconv -f UTF-16 -t UTF-8";

/// Bytes that are not text in the encoding.
pub(crate) struct Undecodable {
    pub(crate) offset: usize,
    pub(crate) error: Error,
}

impl Encoding {
    pub(crate) fn named(name: &str) -> Result<Self> {
        let letters: String = name.chars().filter(char::is_ascii_alphanumeric).collect();
        match letters.to_ascii_uppercase().as_str() {
            "UTF8" | "UNICODE" => Ok(Self::Utf8),
            "LATIN1" | "ISO88591" => Ok(Self::Latin1),
            "WIN1252" | "WINDOWS1252" => Ok(Self::Windows1252),
            _ => Err(Error::unsupported(format_args!("COPY encoding \"{name}\""))
                .with_hint("Use UTF8, LATIN1 or WIN1252, or convert the file to UTF-8.")),
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Utf8 => "UTF8",
            Self::Latin1 => "LATIN1",
            Self::Windows1252 => "WIN1252",
        }
    }

    /// NUL is refused in every encoding, because no text value can hold it.
    pub(crate) fn decode(self, bytes: &[u8]) -> Result<Cow<'_, str>, Undecodable> {
        let undecodable = |offset: usize| {
            let error = self.invalid_byte(bytes[offset]).with_hint(self.advice(bytes, offset));
            Undecodable { offset, error }
        };
        if let Some(offset) = memchr(0, bytes) {
            return Err(undecodable(offset));
        }
        if self == Self::Utf8 || bytes.is_ascii() {
            let text = str::from_utf8(bytes).map_err(|error| undecodable(error.valid_up_to()))?;
            return Ok(Cow::Borrowed(text));
        }
        let mut text = String::with_capacity(bytes.len() + bytes.len() / 8);
        for (offset, &byte) in bytes.iter().enumerate() {
            match self.character(byte) {
                '\0' => return Err(undecodable(offset)),
                character => text.push(character),
            }
        }
        Ok(Cow::Owned(text))
    }

    /// Converts `out[start..]` from UTF-8.
    pub(crate) fn encode_tail(self, out: &mut Vec<u8>, start: usize) -> Result<()> {
        if self == Self::Utf8 || out[start..].is_ascii() {
            return Ok(());
        }
        let utf8 = out.split_off(start);
        for character in String::from_utf8_lossy(&utf8).chars() {
            let byte = match u8::try_from(character) {
                Ok(byte) if self.character(byte) == character => Some(byte),
                _ => (0x80..0xa0).find(|&byte| self.character(byte) == character),
            };
            out.push(byte.ok_or_else(|| {
                error!(
                    CharacterNotInRepertoire,
                    "character \"{character}\" has no equivalent in encoding \"{}\"",
                    self.name()
                )
                .with_hint("Leave out the ENCODING option to write UTF-8.")
            })?);
        }
        Ok(())
    }

    pub(crate) fn invalid_byte(self, byte: u8) -> Error {
        let name = self.name();
        error!(
            CharacterNotInRepertoire,
            "invalid byte sequence for encoding \"{name}\": {byte:#04x}"
        )
    }

    /// What a byte means in one of the single-byte encodings.
    fn character(self, byte: u8) -> char {
        match (self, byte) {
            (Self::Windows1252, 0x80..=0x9f) => WINDOWS_1252[usize::from(byte - 0x80)],
            _ => char::from(byte),
        }
    }

    fn advice(self, bytes: &[u8], offset: usize) -> &'static str {
        match bytes {
            [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => UTF16_HINT,
            [0x1f, 0x8b, ..] => "The file looks compressed with gzip. Decompress it first.",
            [b'P', b'K', 3, 4, ..] => {
                "The file looks like a ZIP archive or a spreadsheet. Unpack it, or save it as CSV."
            }
            _ if bytes[offset] == 0 => {
                "Text cannot hold NUL bytes. If the file is UTF-16, save it as UTF-8, or convert \
                 it with: iconv -f UTF-16LE -t UTF-8"
            }
            _ if self == Self::Utf8 => {
                "The file is not UTF-8. Save it as UTF-8, or name its encoding with the option \
                 ENCODING 'WIN1252' or ENCODING 'LATIN1'."
            }
            _ => "The file is not in this encoding. If it is UTF-8, leave out the ENCODING option.",
        }
    }
}
