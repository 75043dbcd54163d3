//! From text to sqlparser's tokens, by PostgreSQL's rules.
//!
//! ```text
//! a>/* why */-1.5 ─ lexemes ─▶ Word 0..1, Operator 1..2, Operator 11..12, Number 12..15
//!                 ─ tokens  ─▶ a  >  -  1.5
//! ```
//!
//! sqlparser's own tokenizer serves many dialects, and differs from PostgreSQL's in where
//! operators and numbers end, in escapes, and in what is a key word.

mod lexemes;
mod strings;

use std::iter::Peekable;
use std::ops::Range;

use graphite_functions::key_word;
use graphite_types::{Error, Result, bail, error};
use lexemes::{Kind, lexemes, starts_word};
use sqlparser::ast::DollarQuotedString;
use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Location, Span, Token, TokenWithSpan, Tokenizer};

/// Where a text comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Client,
    /// A definition. Format 1 can hold a word straight after a number, as in `a>0and b`.
    Stored,
}

/// The length in bytes of a script's first statement, with its semicolon.
pub fn statement_len(script: &str) -> usize {
    lexemes(script)
        .find(|(_, bytes)| &script[bytes.clone()] == ";")
        .map_or(script.len(), |(_, bytes)| bytes.end)
}

/// Whether a script ends between statements: after a semicolon, and in no string or comment.
pub fn is_whole(script: &str) -> bool {
    lexemes(script).last().is_none_or(|(_, bytes)| &script[bytes] == ";")
}

/// How many of the text's tokens are parameters.
pub(crate) fn count_placeholders(text: &str) -> usize {
    lexemes(text).filter(|(kind, _)| *kind == Kind::Parameter).count()
}

/// Gives each of the text's tokens to `emit`.
pub(super) fn tokenize(
    text: &str,
    source: Source,
    mut emit: impl FnMut(TokenWithSpan),
) -> Result<()> {
    let (mut rest, mut walk) = (lexemes(text).peekable(), Walk::new(text));
    while let Some((kind, mut bytes)) = rest.next() {
        let start = bytes.start;
        let place = |error: Error| error.at(Some(text[..start].chars().count() + 1));
        let written = &text[bytes.clone()];
        if matches!(kind, Kind::Number | Kind::Parameter) && source == Source::Client {
            refuse_junk(kind, written, &text[bytes.end..]).map_err(place)?;
        }
        let token = match kind {
            Kind::Word => word(written, &text[bytes.end..]),
            Kind::QuotedName | Kind::String => {
                let escape = take_uescape(text, &mut bytes, &mut rest);
                escape.and_then(|escape| quoted(written, escape)).map_err(place)?
            }
            Kind::DollarString => dollar_string(written),
            Kind::Number => Token::Number(written.to_owned(), false),
            Kind::Parameter => Token::Placeholder(written.to_owned()),
            Kind::Operator | Kind::Punctuation if let Some(token) = usual_symbol(written) => token,
            Kind::Operator | Kind::Punctuation => {
                let span = walk.span(bytes);
                other_symbol(written)
                    .into_iter()
                    .for_each(|token| emit(TokenWithSpan::new(token, span)));
                continue;
            }
            Kind::Unterminated(what) => {
                let near = &written[..written.floor_char_boundary(200)];
                return Err(place(error!(
                    SyntaxError,
                    "unterminated {what} at or near \"{near}\""
                )));
            }
        };
        emit(TokenWithSpan::new(token, walk.span(bytes)));
    }
    Ok(())
}

/// Turns ascending byte offsets into lines and columns.
struct Walk<'a> {
    text: &'a [u8],
    offset: usize,
    location: Location,
}

impl<'a> Walk<'a> {
    fn new(text: &'a str) -> Self {
        Self { text: text.as_bytes(), offset: 0, location: Location::new(1, 1) }
    }

    fn to(&mut self, offset: usize) -> Location {
        for byte in &self.text[std::mem::replace(&mut self.offset, offset)..offset] {
            match byte {
                b'\n' => self.location = Location::new(self.location.line + 1, 1),
                0x80..0xC0 => {}
                _ => self.location.column += 1,
            }
        }
        self.location
    }

    fn span(&mut self, bytes: Range<usize>) -> Span {
        Span::new(self.to(bytes.start), self.to(bytes.end))
    }
}

fn refuse_junk(kind: Kind, written: &str, after: &str) -> Result<()> {
    if let Some(junk) = after.chars().next().filter(|_| starts_word(after.as_bytes()[0])) {
        let what = if kind == Kind::Number { "numeric literal" } else { "parameter" };
        bail!(SyntaxError, "trailing junk after {what} at or near \"{written}{junk}\"");
    }
    Ok(())
}

/// A word is one of sqlparser's key words only if it is one of PostgreSQL's too, and can be meant as one.
fn word(written: &str, after: &str) -> Token {
    let mut token = Token::make_keyword(written);
    if let Token::Word(word) = &mut token {
        let next = || lexemes(after).next().map_or("", |(_, bytes)| &after[bytes]);
        let is_meant = match word.keyword {
            Keyword::NoKeyword => true,
            Keyword::CUBE
            | Keyword::ROLLUP
            | Keyword::SUBSTR
            | Keyword::UNNEST
            | Keyword::OPERATOR => next() == "(",
            Keyword::RECURSIVE => next() != "(" && !next().eq_ignore_ascii_case("as"),
            // No query of PostgreSQL's has these, but other dialects put them before a table's name.
            Keyword::LOCAL | Keyword::REPLACE => false,
            _ => key_word(written).is_some(),
        };
        if !is_meant {
            word.keyword = Keyword::NoKeyword;
        }
    }
    token
}

/// Reads any `UESCAPE '!'` after a `U&` string or name, and makes it part of `bytes`.
fn take_uescape(
    text: &str,
    bytes: &mut Range<usize>,
    rest: &mut Peekable<impl Iterator<Item = (Kind, Range<usize>)>>,
) -> Result<u8> {
    let is_uescape =
        |(_, next): &(Kind, Range<usize>)| text[next.clone()].eq_ignore_ascii_case("uescape");
    if !text[bytes.clone()].starts_with(['u', 'U']) || rest.next_if(is_uescape).is_none() {
        return Ok(b'\\');
    }
    let given = rest.next().map_or(0..0, |(_, given)| given);
    match text[given.clone()].as_bytes() {
        [b'\'', escape, b'\'']
            if !escape.is_ascii_hexdigit() && !b"+'\" \t\n\r".contains(escape) =>
        {
            bytes.end = given.end;
            Ok(*escape)
        }
        _ => bail!(SyntaxError, "invalid Unicode escape character"),
    }
}

fn quoted(written: &str, escape: u8) -> Result<Token> {
    let (prefix, body) = written.split_at(written.find(['\'', '"']).expect("a quote"));
    let prefix = prefix.bytes().next().map(|letter| letter.to_ascii_lowercase());
    let value = match prefix {
        Some(b'e') => strings::unescape(body)?,
        Some(b'u') => strings::decode_unicode(&strings::unquote(body), escape)?,
        _ => strings::unquote(body),
    };
    Ok(match prefix {
        _ if body.starts_with('"') => Token::make_word(&value, Some('"')),
        Some(b'b') => Token::SingleQuotedByteStringLiteral(value),
        Some(b'x') => Token::HexStringLiteral(value),
        Some(b'n') => Token::NationalStringLiteral(value),
        _ => Token::SingleQuotedString(value),
    })
}

fn dollar_string(written: &str) -> Token {
    let (tag, rest) = written[1..].split_once('$').expect("an opening mark");
    let value = rest[..rest.len() - tag.len() - 2].to_owned();
    Token::DollarQuotedString(DollarQuotedString {
        value,
        tag: (!tag.is_empty()).then(|| tag.to_owned()),
    })
}

fn usual_symbol(written: &str) -> Option<Token> {
    Some(match written {
        "," => Token::Comma,
        "(" => Token::LParen,
        ")" => Token::RParen,
        "." => Token::Period,
        ";" => Token::SemiColon,
        "::" => Token::DoubleColon,
        "=" => Token::Eq,
        "=>" => Token::RArrow,
        "<" => Token::Lt,
        ">" => Token::Gt,
        "*" => Token::Mul,
        "+" => Token::Plus,
        "-" => Token::Minus,
        _ => return None,
    })
}

/// sqlparser has a token for each operator that it knows. It reads a few that PostgreSQL lacks as
/// two, such as `!=-`.
fn other_symbol(written: &str) -> Vec<Token> {
    let known = Tokenizer::new(&PostgreSqlDialect {}, written).tokenize();
    known.unwrap_or_else(|_| vec![Token::CustomBinaryOperator(written.to_owned())])
}
