//! The value of a quoted string or name.

use graphite_types::{Error, Result, bail, error};

use super::lexemes::{blank_len, quoted_len};

/// What is between the quotes of each part of `text`, joined, with doubled quotes made single.
pub(super) fn unquote(text: &str) -> String {
    let quote = &text[..1];
    let mut value = String::with_capacity(text.len());
    for part in parts(text, false) {
        match part.contains(quote) {
            true => value.push_str(&part.replace(&quote.repeat(2), quote)),
            false => value.push_str(part),
        }
    }
    value
}

fn parts(mut text: &str, has_escapes: bool) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let len = quoted_len(Some(text.as_bytes()).filter(|rest| !rest.is_empty())?, has_escapes)?;
        let (part, rest) = text.split_at(len);
        text = &rest[blank_len(rest.as_bytes())..];
        Some(&part[1..len - 1])
    })
}

/// Takes up to `most` digits off `rest`. Gives their value, and how many there were.
fn take_digits(rest: &mut &[u8], radix: u32, most: usize) -> (u32, usize) {
    let digits = rest.iter().take(most).map_while(|byte| char::from(*byte).to_digit(radix));
    let (value, len) = digits.fold((0, 0), |(value, len), digit| (value * radix + digit, len + 1));
    *rest = &rest[len..];
    (value, len)
}

/// Text that is put together from bytes and code points, of which two may be a UTF-16 pair.
#[derive(Default)]
struct Decoded {
    bytes: Vec<u8>,
    first_half: Option<u32>,
}

fn broken_pair() -> Error {
    error!(SyntaxError, "invalid Unicode surrogate pair")
}

impl Decoded {
    fn push_byte(&mut self, byte: u8) -> Result<()> {
        self.bytes.push(byte);
        self.first_half.map_or(Ok(()), |_| Err(broken_pair()))
    }

    fn push_code(&mut self, code: u32) -> Result<()> {
        let code = match (self.first_half.take(), code) {
            (None, 0xD800..0xDC00) => {
                self.first_half = Some(code);
                return Ok(());
            }
            (Some(first), 0xDC00..0xE000) => 0x10000 + ((first & 0x3FF) << 10) + (code & 0x3FF),
            (Some(_), _) | (None, 0xDC00..0xE000) => return Err(broken_pair()),
            (None, _) => code,
        };
        let Some(letter) = char::from_u32(code).filter(|_| code != 0) else {
            bail!(SyntaxError, "invalid Unicode escape value");
        };
        self.bytes.extend(letter.encode_utf8(&mut [0; 4]).bytes());
        Ok(())
    }

    fn finish(self) -> Result<String> {
        self.first_half.map_or(Ok(()), |_| Err(broken_pair()))?;
        let bad_byte = match String::from_utf8(self.bytes) {
            Ok(text) if !text.contains('\0') => return Ok(text),
            Ok(_) => 0,
            Err(cause) => cause.as_bytes()[cause.utf8_error().valid_up_to()],
        };
        bail!(
            CharacterNotInRepertoire,
            "invalid byte sequence for encoding \"UTF8\": {bad_byte:#04x}"
        )
    }
}

/// The value of `E'...'`, given from its first quote on.
pub(super) fn unescape(text: &str) -> Result<String> {
    let mut decoded = Decoded::default();
    for part in parts(text, true) {
        let mut rest = part.as_bytes();
        while let Some(&byte) = rest.split_off_first() {
            match byte {
                b'\\' => take_escape(&mut rest, &mut decoded)?,
                b'\'' => decoded.push_byte(*rest.split_off_first().expect("a doubled quote"))?,
                _ => decoded.push_byte(byte)?,
            }
        }
    }
    decoded.finish()
}

/// Reads what follows a backslash.
fn take_escape(rest: &mut &[u8], decoded: &mut Decoded) -> Result<()> {
    if let (byte, 1..) = take_digits(rest, 8, 3) {
        return decoded.push_byte(byte as u8);
    }
    let byte = match *rest.split_off_first().expect("the string goes on") {
        letter @ (b'u' | b'U') => {
            let wanted = if letter == b'u' { 4 } else { 8 };
            return match take_digits(rest, 16, wanted) {
                (code, len) if len == wanted => decoded.push_code(code),
                _ => Err(error!(InvalidEscapeSequence, "invalid Unicode escape")
                    .with_hint("Unicode escapes must be \\uXXXX or \\UXXXXXXXX.")),
            };
        }
        b'x' if let (byte, 1..) = take_digits(rest, 16, 2) => byte as u8,
        b'b' => 8,
        b'f' => 12,
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        other => other,
    };
    decoded.push_byte(byte)
}

/// The value of `U&'...'` or `U&"..."`, given without its quotes.
pub(super) fn decode_unicode(text: &str, escape: u8) -> Result<String> {
    let (mut decoded, mut rest) = (Decoded::default(), text.as_bytes());
    while let Some(&byte) = rest.split_off_first() {
        if byte != escape || rest.first() == Some(&escape) {
            rest = &rest[usize::from(byte == escape)..];
            decoded.push_byte(byte)?;
            continue;
        }
        let wanted = rest.strip_prefix(b"+").inspect(|digits| rest = digits).map_or(4, |_| 6);
        match take_digits(&mut rest, 16, wanted) {
            (code, len) if len == wanted => decoded.push_code(code)?,
            _ => {
                return Err(error!(SyntaxError, "invalid Unicode escape")
                    .with_hint("Unicode escapes must be \\XXXX or \\+XXXXXX."));
            }
        }
    }
    decoded.finish()
}
