//! The stored text of a view, a default or a check, as tokens that can be replaced in place.

use std::ops::Range;

use graphite_types::Result;
use sqlparser::tokenizer::{Location, Span, Token};

use super::fold;
use super::lex::Source;
use super::tokens::{is_word, offset, split_statements};

pub(crate) fn text_of(text: &str, span: Span) -> &str {
    text.get(offset(text, span.start)..offset(text, span.end)).unwrap_or_default()
}

pub(crate) struct StoredText<'a> {
    text: &'a str,
    tokens: Vec<(Token, Range<usize>)>,
}

impl<'a> StoredText<'a> {
    pub fn new(text: &'a str) -> Result<Self> {
        // Tokens come in order, so one walk over the text places them all.
        let (mut here, mut rest) = (Location::new(1, 1), text.chars());
        let mut reach = |wanted: Location| {
            while here < wanted
                && let Some(next) = rest.next()
            {
                here = if next == '\n' {
                    Location::new(here.line + 1, 1)
                } else {
                    Location::new(here.line, here.column + 1)
                };
            }
            text.len() - rest.as_str().len()
        };
        let tokens = split_statements(text, Source::Stored)?.into_iter().flatten();
        let tokens =
            tokens.map(|token| (token.token, reach(token.span.start)..reach(token.span.end)));
        Ok(Self { text, tokens: tokens.collect() })
    }

    pub fn places(&self) -> Range<isize> {
        0..self.tokens.len() as isize
    }

    /// Places are signed, so that a caller can look to either side of any token.
    pub fn token(&self, at: isize) -> &Token {
        self.tokens.get(at as usize).map_or(&Token::EOF, |(token, _)| token)
    }

    pub fn is(&self, at: isize, token: Token) -> bool {
        *self.token(at) == token
    }

    pub fn is_word(&self, at: isize, words: &[&str]) -> bool {
        words.iter().any(|word| is_word(self.token(at), word))
    }

    pub fn is_name(&self, at: isize, name: &str) -> bool {
        matches!(self.token(at), Token::Word(word) if fold(&word.to_ident(Span::empty())) == name)
    }

    pub fn occurrences(&self, name: &str) -> Vec<isize> {
        self.places().filter(|&at| self.is_name(at, name)).collect()
    }

    pub fn string(&self, at: isize) -> Option<&str> {
        match self.token(at) {
            Token::SingleQuotedString(text) => Some(text),
            Token::DollarQuotedString(text) => Some(&text.value),
            _ => None,
        }
    }

    /// Each token's depth in parentheses and brackets.
    pub fn depths(&self) -> Vec<isize> {
        let mut depth = 0;
        let step = |(token, _): &(Token, _)| {
            depth += isize::from(matches!(token, Token::LParen | Token::LBracket));
            depth -= isize::from(matches!(token, Token::RParen | Token::RBracket));
            depth
        };
        self.tokens.iter().map(step).collect()
    }

    /// `edits` come in order, each with the place of the token that it replaces.
    pub fn replace(&self, edits: impl IntoIterator<Item = (isize, String)>) -> String {
        let (mut out, mut done) = (String::new(), 0);
        for (at, new) in edits {
            let range = &self.tokens[at as usize].1;
            out.extend([&self.text[done.min(range.start)..range.start], &new]);
            done = range.end;
        }
        out + &self.text[done..]
    }
}
