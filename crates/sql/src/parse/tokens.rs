//! Tokens: splitting them into statements, bounding their nesting, and placing them in the text.

use graphite_types::{Error, Result, error};
use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Location, Token, TokenWithSpan, Tokenizer};

/// sqlparser reads a chain of operators in a loop, but builds a tree that is freed by recursion.
const LONGEST_CHAIN: usize = 60_000;

/// The byte offset of a location. The end of the text if it has none.
pub(super) fn offset(text: &str, location: Location) -> usize {
    if location.line == 0 {
        return text.len();
    }
    let line: usize =
        text.split_inclusive('\n').take(location.line as usize - 1).map(str::len).sum();
    text[line..]
        .char_indices()
        .nth((location.column as usize).saturating_sub(1))
        .map_or(text.len(), |(index, _)| line + index)
}

/// A location as clients count it: in characters from 1.
pub(crate) fn position(text: &str, location: Location) -> Option<usize> {
    (location.line != 0).then(|| text[..offset(text, location)].chars().count() + 1)
}

pub(super) fn too_complex() -> Error {
    error!(StatementTooComplex, "the statement is nested too deeply")
        .with_hint("Split it up, or use a list or a table for the long chain.")
}

/// Each statement's tokens, without white space. Empty statements are left out.
pub(super) fn split_statements(text: &str) -> Result<Vec<Vec<TokenWithSpan>>> {
    let tokens =
        Tokenizer::new(&PostgreSqlDialect {}, text).tokenize_with_location().map_err(|cause| {
let rest = &text[offset(text, cause.location)..];
let has_high_byte = |escape: &str| matches!(escape.as_bytes(), [b'x', b'8' | b'9' | b'a'..=b'f' | b'A'..=b'F', ..] | [b'2' | b'3', b'0'..=b'7', b'0'..=b'7', ..]);
if cause.message.contains("encoded string") && rest.split('\\').skip(1).any(has_high_byte) {
return Error::unsupported("a byte escape above 127").with_hint("Write the character itself, or as \\uXXXX.");
}
error!(SyntaxError, "syntax error: {}", cause.message.to_lowercase())
                .at(position(text, cause.location))
        })?;
    let mut statements = vec![Vec::with_capacity(tokens.len().min(256))];
    for token in tokens {
        match token.token {
            Token::Whitespace(_) => {}
            Token::SemiColon => statements.push(Vec::new()),
            // A string goes on in one that starts on a later line.
            Token::SingleQuotedString(ref rest)
                if let Some(TokenWithSpan { token: Token::SingleQuotedString(start), span }) =
                    statements.last_mut().and_then(|tokens| tokens.last_mut())
                    && span.end.line < token.span.start.line =>
            {
                start.push_str(rest);
                span.end = token.span.end;
            }
            Token::CustomBinaryOperator(ref symbol) if let Some(parts) = without_signs(symbol) => {
                statements
                    .last_mut()
                    .expect("one at least")
                    .extend(parts.into_iter().map(|part| TokenWithSpan::new(part, token.span)));
            }
            _ => statements.last_mut().expect("one at least").push(token),
        }
    }
    statements.retain(|tokens| !tokens.is_empty());
    statements.iter().try_for_each(|tokens| check_chains(tokens))?;
    Ok(statements)
}

/// Signs at the end of an operator belong to its operand, as in `j->-1`, unless the operator has
/// a character that SQL's own do not.
fn without_signs(symbol: &str) -> Option<Vec<Token>> {
    let head = symbol.trim_end_matches(['+', '-']);
    if head.len() == symbol.len() || symbol.contains(|character| "~!@#%^&|`?".contains(character)) {
        return None;
    }
    let mut parts = Tokenizer::new(&PostgreSqlDialect {}, head).tokenize().ok()?;
    parts.extend(
        symbol[head.len()..]
            .chars()
            .map(|sign| if sign == '+' { Token::Plus } else { Token::Minus }),
    );
    Some(parts)
}

/// Bounds the depth of the tree that `tokens` can parse to.
fn check_chains(tokens: &[TokenWithSpan]) -> Result<()> {
    #[derive(Default)]
    struct Group {
        /// Tokens since the last comma, and the most that there have been.
        chain: usize,
        longest: usize,
        set_operations: usize,
        deepest_child: usize,
    }
    if tokens.len() <= LONGEST_CHAIN {
        return Ok(());
    }
    let depth = |group: &Group| group.longest + group.set_operations + group.deepest_child;
    let (mut open, mut group) = (Vec::new(), Group::default());
    for token in tokens {
        group.chain += 1;
        group.longest = group.longest.max(group.chain);
        match &token.token {
            Token::Comma => group.chain = 0,
            Token::LParen | Token::LBracket => open.push(std::mem::take(&mut group)),
            Token::RParen | Token::RBracket => {
                let child = std::mem::replace(&mut group, open.pop().unwrap_or_default());
                group.deepest_child = group.deepest_child.max(depth(&child));
            }
            Token::Word(word)
                if matches!(
                    word.keyword,
                    Keyword::UNION | Keyword::INTERSECT | Keyword::EXCEPT
                ) =>
            {
                group.set_operations += 1
            }
            _ => {}
        }
        if depth(&group) > LONGEST_CHAIN || open.len() > LONGEST_CHAIN / 60 {
            return Err(too_complex());
        }
    }
    Ok(())
}

/// How many of the text's tokens are parameters.
pub(crate) fn count_placeholders(text: &str) -> usize {
    let tokens = split_statements(text).into_iter().flatten().flatten();
    tokens.filter(|token| matches!(token.token, Token::Placeholder(_))).count()
}

pub(super) fn is_word(token: &Token, word: &str) -> bool {
    matches!(token, Token::Word(found) if found.quote_style.is_none() && found.value.eq_ignore_ascii_case(word))
}

/// The length in bytes of a script's first statement, with its semicolon.
pub fn statement_len(script: &str) -> usize {
    // Growing prefixes keep the work linear in the statement, however long the script is.
    let mut len = 256;
    loop {
        let prefix = &script[..script.floor_char_boundary(len)];
        let mut tokens = Vec::new();
        // An error is either the prefix's cut, or one for the parser to report.
        let _ = Tokenizer::new(&PostgreSqlDialect {}, prefix)
            .tokenize_with_location_into_buf(&mut tokens);
        if let Some(semicolon) = tokens.iter().find(|token| token.token == Token::SemiColon) {
            return offset(prefix, semicolon.span.start) + 1;
        }
        if prefix.len() == script.len() {
            return script.len();
        }
        len *= 4;
    }
}

/// Whether a script ends between statements: after a semicolon, and in no string or comment.
pub fn is_whole(script: &str) -> bool {
    match Tokenizer::new(&PostgreSqlDialect {}, script).tokenize() {
        Ok(tokens) => tokens
            .iter()
            .rfind(|token| !matches!(token, Token::Whitespace(_)))
            .is_none_or(|last| *last == Token::SemiColon),
        // More text cannot mend any other error, so the parser may as well report it.
        Err(cause) => !["Unterminated", "EOF"].iter().any(|word| cause.message.contains(word)),
    }
}
