//! Tokens: splitting them into statements, bounding their nesting, and placing them in the text.

use graphite_types::{Error, Result, error};
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Location, Token, TokenWithSpan};

use super::lex::{Source, tokenize};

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

/// Each statement's tokens. Empty statements are left out.
pub(super) fn split_statements(text: &str, source: Source) -> Result<Vec<Vec<TokenWithSpan>>> {
    let mut statements = vec![Vec::with_capacity((text.len() / 4).min(256))];
    tokenize(text, source, |token| match token.token {
        Token::SemiColon => statements.push(Vec::new()),
        _ => statements.last_mut().expect("one at least").push(token),
    })?;
    statements.retain(|tokens| !tokens.is_empty());
    statements.iter().try_for_each(|tokens| check_chains(tokens))?;
    Ok(statements)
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

pub(super) fn is_word(token: &Token, word: &str) -> bool {
    matches!(token, Token::Word(found) if found.quote_style.is_none() && found.value.eq_ignore_ascii_case(word))
}
