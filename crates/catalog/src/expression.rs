//! Prints stored defaults and checks, which are kept as written, the way clients expect to read them.
//!
//! Only the tokens are looked at: case, spacing and outer parentheses become PostgreSQL's, and a
//! default that is one literal gains its cast.

use graphite_functions::quote_identifier;
use graphite_storage::catalog::TableDefinition;
use graphite_types::{Environment, Type, parse_text};

use crate::types::format_type;

/// The words that PostgreSQL prints in capitals. All are reserved, so none is a bare name.
const CAPITALS: &str = "all and any array as case cast current_date current_time current_timestamp \
    current_user distinct else end from in is localtime localtimestamp not null or session_user then when";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Token<'a> {
    /// Blanks or a comment.
    Space,
    Word(&'a str),
    /// With its quotes, like `Text`.
    Quoted(&'a str),
    Text(&'a str),
    Number(&'a str),
    Symbol(&'a str),
}

impl Token<'_> {
    pub fn identifier(self) -> Option<String> {
        match self {
            Token::Word(word) => Some(word.to_ascii_lowercase()),
            Token::Quoted(quoted) => Some(quoted[1..].strip_suffix('"')?.replace("\"\"", "\"")),
            _ => None,
        }
    }
}

/// The length of a string or name that opens with its quote. One that is not closed takes the rest.
pub(crate) fn quoted_length(text: &str, backslashes: bool) -> usize {
    let (bytes, mut at) = (text.as_bytes(), 1);
    while at < bytes.len() {
        let is_quote = bytes[at] == bytes[0];
        if is_quote && bytes.get(at + 1) != Some(&bytes[0]) {
            return at + 1;
        }
        at += if is_quote || (backslashes && bytes[at] == b'\\') { 2 } else { 1 };
    }
    text.len()
}

fn comment_length(text: &str) -> usize {
    let (bytes, mut at, mut depth) = (text.as_bytes(), 2, 1);
    while depth > 0 && at < bytes.len() {
        match bytes.get(at..at + 2) {
            Some(b"/*") => (at, depth) = (at + 2, depth + 1),
            Some(b"*/") => (at, depth) = (at + 2, depth - 1),
            _ => at += 1,
        }
    }
    at
}

pub(crate) fn tokens<'a>(mut rest: &'a str) -> impl Iterator<Item = Token<'a>> {
    std::iter::from_fn(move || {
        let text = rest;
        let run = |belongs: fn(char) -> bool| text.find(|c| !belongs(c)).unwrap_or(text.len());
        let (length, token): (usize, fn(&'a str) -> Token<'a>) = match text.as_bytes() {
            [] => return None,
            [first, ..] if first.is_ascii_whitespace() => (1, |_| Token::Space),
            [b'-', b'-', ..] => (run(|c| c != '\n'), |_| Token::Space),
            [b'/', b'*', ..] => (comment_length(text), |_| Token::Space),
            [b'\'', ..] => (quoted_length(text, false), Token::Text),
            [b'e' | b'E', b'\'', ..] => (1 + quoted_length(&text[1..], true), Token::Text),
            [b'"', ..] => (quoted_length(text, false), Token::Quoted),
            [b'$', ..] => {
                let tag = text[1..].find('$').map_or(text, |end| &text[..end + 2]);
                let end = text[tag.len()..].find(tag).map_or(text.len(), |end| end + 2 * tag.len());
                (end, Token::Text)
            }
            [b'0'..=b'9', ..] => (run(|c| c.is_ascii_digit() || c == '.'), Token::Number),
            [b'a'..=b'z' | b'A'..=b'Z' | b'_' | 0x80.., ..] => (
                run(|c| c.is_ascii_alphanumeric() || c == '_' || c == '$' || !c.is_ascii()),
                Token::Word,
            ),
            _ => (1, Token::Symbol),
        };
        rest = &text[length..];
        Some(token(&text[..length]))
    })
}

/// The tokens within any parentheses that enclose the whole.
fn inner(text: &str) -> Vec<Token<'_>> {
    let all: Vec<Token> = tokens(text).collect();
    let (mut partners, mut open) = (vec![None; all.len()], Vec::new());
    for (at, token) in all.iter().enumerate() {
        match token {
            Token::Symbol("(") => open.push(at),
            Token::Symbol(")") => partners[at] = open.pop(),
            _ => {}
        }
    }
    let (mut start, mut end) = (0, all.len());
    while start < end {
        if all[start] == Token::Space {
            start += 1;
        } else if all[end - 1] == Token::Space {
            end -= 1;
        } else if partners[end - 1] == Some(start) {
            (start, end) = (start + 1, end - 1);
        } else {
            break;
        }
    }
    all[start..end].to_vec()
}

fn print(tokens: &[Token]) -> String {
    let mut out = String::new();
    for (at, &token) in tokens.iter().enumerate() {
        match token {
            Token::Space if out.ends_with([' ', '(']) => {}
            Token::Space => out.push(' '),
            Token::Word(word)
                if CAPITALS.split(' ').any(|capital| word.eq_ignore_ascii_case(capital)) =>
            {
                out += &word.to_ascii_uppercase();
            }
            Token::Word(word) => out += &word.to_ascii_lowercase(),
            // Quotes also tell the type "char" from char.
            Token::Quoted("\"char\"") => out += "\"char\"",
            Token::Quoted(_) => out += &quote_identifier(&token.identifier().unwrap_or_default()),
            Token::Symbol(")") if at > 0 && tokens[at - 1] == Token::Space => {
                out.truncate(out.trim_end().len());
                out.push(')');
            }
            // A string goes on in one that starts on a later line.
            Token::Text(text)
                if tokens[..at]
                    .iter()
                    .rfind(|token| **token != Token::Space)
                    .is_some_and(|last| matches!(last, Token::Text(_))) =>
            {
                out.extend(["\n", text]);
            }
            Token::Text(text) | Token::Number(text) | Token::Symbol(text) => out += text,
        }
    }
    out
}

/// An expression with no parentheses around it.
pub(crate) fn bare(text: &str) -> String {
    print(&inner(text))
}

/// A check as `conbin` holds it: in parentheses, unless it is one name or constant.
pub(crate) fn check(text: &str) -> String {
    match &inner(text)[..] {
        one @ [_] => print(one),
        several => format!("({})", print(several)),
    }
}

/// A default for a column of type `ty`. `None` for NULL, which is no default.
pub(crate) fn default(text: &str, ty: Type) -> Option<String> {
    let tokens = inner(text);
    Some(match tokens[..] {
        [Token::Word(word)] if word.eq_ignore_ascii_case("null") => return None,
        [Token::Text(literal)] => {
            let content = literal.trim_matches('\'');
            let is_plain = !content.is_empty() && content.bytes().all(|byte| byte.is_ascii_digit());
            let truth = (ty == Type::Bool)
                .then(|| parse_text(content, ty, &Environment::default())?.as_bool());
            match truth {
                Some(Ok(truth)) => truth.to_string(),
                _ if ty == Type::Int4 && is_plain => content.to_owned(),
                _ => format!("{literal}::{}", format_type(ty.oid(), Some(-1))),
            }
        }
        [Token::Symbol("-"), Token::Number(number)] => {
            let ty = match number.parse::<i64>() {
                Ok(..=0x8000_0000) => Type::Int4,
                Ok(_) => Type::Int8,
                Err(_) => Type::Numeric,
            };
            format!("'-{number}'::{ty}")
        }
        _ => print(&tokens),
    })
}

/// The columns that a check names, in the order that it first names them.
pub(crate) fn columns_named(text: &str, table: &TableDefinition) -> Vec<usize> {
    let tokens: Vec<Token> = tokens(text).filter(|token| *token != Token::Space).collect();
    let mut columns = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        let is_type = at > 1 && tokens[at - 2..at] == [Token::Symbol(":"); 2];
        let is_prefix =
            matches!(tokens.get(at + 1), Some(Token::Symbol("(" | ".") | Token::Text(_)));
        let column = token.identifier().and_then(|name| table.column(&name));
        if let Some(column) =
            column.filter(|column| !is_type && !is_prefix && !columns.contains(column))
        {
            columns.push(column);
        }
    }
    columns
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_has_no_meaning_is_changed() {
        for (written, printed) in [
            ("(( A > 0  and \"b\" is not null ))", "a > 0 AND b IS NOT NULL"),
            ("(a) or (\"B\")", "(a) OR (\"B\")"),
            ("a <> ') And' -- why\n", "a <> ') And'"),
            ("E'\\'A' || $x$ B $x$ /* a /* b */ */", "E'\\'A' || $x$ B $x$"),
        ] {
            assert_eq!(bare(written), printed);
        }
    }

    #[test]
    fn any_text_can_be_cut_into_tokens() {
        let pieces = ["'", "\"", "$", "e", "\\", "é", "/*", "*/", "--", "(", ")", " ", "1"];
        for number in 0..pieces.len().pow(4) {
            let piece = |place| pieces[number / pieces.len().pow(place) % pieces.len()];
            check(&(0..4).map(piece).collect::<String>());
        }
    }
}
