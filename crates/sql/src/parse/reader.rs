//! A cursor over one statement's tokens.

use graphite_types::{Error, LONGEST_NAME, Result, bail, error};
use sqlparser::ast;

use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Location, Span, Token, TokenWithSpan};

use super::dialect::{Postgres, in_linear_time};
use super::tokens::{is_word, offset, position, too_complex};
use super::{Adapted, Name};

/// How deeply parentheses, subqueries and calls may nest, in steps of sqlparser's recursion.
const DEEPEST_NESTING: usize = 400;

/// A name as PostgreSQL reads it: in lower case unless it is quoted, and cut to its limit.
pub(crate) fn fold(identifier: &ast::Ident) -> String {
    let name = &identifier.value[..identifier.value.floor_char_boundary(LONGEST_NAME)];
    if identifier.quote_style.is_some() { name.to_owned() } else { name.to_ascii_lowercase() }
}

pub(super) struct Reader<'a> {
    text: &'a str,
    /// The only one that a name may start with.
    database: &'a str,
    parser: Parser<'static>,
    len: usize,
    pub adapted: Adapted,
}

impl<'a> Reader<'a> {
    pub fn new(
        text: &'a str,
        database: &'a str,
        tokens: Vec<TokenWithSpan>,
        adapted: Adapted,
    ) -> Self {
        let len = tokens.len();
        let parser = Parser::new(Postgres::for_tokens(&tokens))
            .with_recursion_limit(DEEPEST_NESTING)
            .with_tokens_with_locations(tokens);
        Self { text, database, parser, len, adapted }
    }

    /// Lets sqlparser read something.
    pub fn with<T>(
        &mut self,
        parse: impl FnOnce(&mut Parser<'static>) -> Result<T, ParserError>,
    ) -> Result<T> {
        in_linear_time(self.len, || parse(&mut self.parser)).ok_or_else(too_complex)?.map_err(
            |error| {
                let (ParserError::ParserError(message) | ParserError::TokenizerError(message)) =
                    error
                else {
                    return too_complex();
                };
                // The location is only given as the end of the message.
                let located = message.rsplit_once(" at Line: ").and_then(|(cause, place)| {
                    let (line, column) = place.split_once(", Column: ")?;
                    Some((cause, Location::new(line.parse().ok()?, column.parse().ok()?)))
                });
                let mut tokens = (0..)
                    .map(|index| self.parser.token_at(index))
                    .take_while(|token| token.token != Token::EOF);
                let token = located
                    .and_then(|(_, location)| tokens.find(|token| token.span.start == location));
                let error = match token {
                    Some(token) => self.syntax_error(token),
                    None if message.ends_with("EOF") => {
                        self.syntax_error(&TokenWithSpan::new_eof())
                    }
                    None => self.unexpected(),
                };
                error.with_detail(format!(
                    "{}.",
                    located.map_or(message.as_str(), |(cause, _)| cause)
                ))
            },
        )
    }

    fn syntax_error(&self, token: &TokenWithSpan) -> Error {
        if token.token == Token::EOF {
            let last = (0..)
                .map(|index| self.parser.token_at(index))
                .take_while(|token| token.token != Token::EOF)
                .last();
            return error!(SyntaxError, "syntax error at end of input")
                .at(last.and_then(|last| position(self.text, last.span.end)));
        }
        let near =
            &self.text[offset(self.text, token.span.start)..offset(self.text, token.span.end)];
        error!(
            SyntaxError,
            "syntax error at or near \"{}\"",
            &near[..near.floor_char_boundary(200)]
        )
        .at(position(self.text, token.span.start))
    }

    /// A syntax error at the next token.
    pub fn unexpected(&self) -> Error {
        self.syntax_error(self.parser.peek_token_ref())
    }

    pub fn upcoming_words(&self, count: usize) -> String {
        let words = (0..count)
            .map(|index| self.parser.peek_nth_token_ref(index).token.to_string().to_uppercase());
        words.collect::<Vec<_>>().join(" ")
    }

    /// Refuses the feature that the next `count` words name.
    pub fn refuse(&self, count: usize) -> Error {
        self.refuse_as(self.upcoming_words(count))
    }

    fn refuse_as(&self, feature: String) -> Error {
        Error::unsupported(feature).at(position(self.text, self.parser.peek_token_ref().span.start))
    }

    /// Refuses whichever of `phrases` comes next.
    pub fn refuse_any(&self, phrases: &[&str]) -> Result<()> {
        phrases
            .iter()
            .find(|phrase| self.is_at(phrase))
            .map_or(Ok(()), |phrase| Err(self.refuse(phrase.split(' ').count())))
    }

    /// As [`Self::refuse_any`], for phrases that name a feature only after the words `lead`.
    pub fn refuse_any_after(&self, lead: &str, phrases: &[&str]) -> Result<()> {
        phrases.iter().find(|phrase| self.is_at(phrase)).map_or(Ok(()), |phrase| {
            Err(self.refuse_as(format!("{lead} {}", phrase.to_uppercase())))
        })
    }

    pub fn peek(&self) -> &Token {
        self.peek_nth(0)
    }

    pub fn peek_nth(&self, index: usize) -> &Token {
        &self.parser.peek_nth_token_ref(index).token
    }

    /// The next token in lower case, if it is an unquoted word.
    pub fn peek_word(&self) -> Option<String> {
        match self.peek() {
            Token::Word(word) if word.quote_style.is_none() => {
                Some(word.value.to_ascii_lowercase())
            }
            _ => None,
        }
    }

    pub fn is_at(&self, phrase: &str) -> bool {
        phrase.split(' ').enumerate().all(|(index, word)| is_word(self.peek_nth(index), word))
    }

    /// Consumes the words of `phrase` if they all come next.
    pub fn take(&mut self, phrase: &str) -> bool {
        let found = self.is_at(phrase);
        if found {
            phrase.split(' ').for_each(|_| self.parser.advance_token());
        }
        found
    }

    pub fn take_token(&mut self, token: &Token) -> bool {
        self.parser.consume_token(token)
    }

    pub fn expect(&mut self, phrase: &str) -> Result<()> {
        phrase
            .split(' ')
            .try_for_each(|word| if self.take(word) { Ok(()) } else { Err(self.unexpected()) })
    }

    pub fn expect_token(&mut self, token: &Token) -> Result<()> {
        if self.take_token(token) { Ok(()) } else { Err(self.unexpected()) }
    }

    pub fn expect_end(&self) -> Result<()> {
        if *self.peek() == Token::EOF { Ok(()) } else { Err(self.unexpected()) }
    }

    pub fn identifier(&mut self) -> Result<String> {
        match self.peek() {
            Token::Word(word) if !word.value.is_empty() => {
                self.with(|parser| parser.parse_identifier()).map(|name| fold(&name))
            }
            _ => Err(self.unexpected()),
        }
    }

    /// `[[database.]schema.]name`
    pub fn name(&mut self) -> Result<Name> {
        self.dotted().and_then(|parts| self.name_from(parts))
    }

    pub fn dotted(&mut self) -> Result<Vec<String>> {
        let mut parts = vec![self.identifier()?];
        while self.take_token(&Token::Period) {
            parts.push(self.identifier()?);
        }
        Ok(parts)
    }

    pub fn name_from(&self, mut parts: Vec<String>) -> Result<Name> {
        match &parts[..] {
            [database, _, _] if database != self.database => {
                bail!(
                    FeatureNotSupported,
                    "cross-database references are not implemented: \"{}\"",
                    parts.join(".")
                )
            }
            [_, _, _, _, ..] => {
                bail!(
                    SyntaxError,
                    "improper qualified name (too many dotted names): {}",
                    parts.join(".")
                )
            }
            _ => Ok(Name { name: parts.pop().expect("one part at least"), schema: parts.pop() }),
        }
    }

    /// One or more items with commas between.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.take_token(&Token::Comma) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub fn parenthesized<T>(&mut self, inside: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.expect_token(&Token::LParen)?;
        let result = inside(self)?;
        self.expect_token(&Token::RParen).map(|()| result)
    }

    pub fn columns(&mut self) -> Result<Vec<String>> {
        self.parenthesized(|reader| reader.list(Self::identifier))
    }

    pub fn optional_columns(&mut self) -> Result<Vec<String>> {
        if *self.peek() == Token::LParen { self.columns() } else { Ok(Vec::new()) }
    }

    /// A string, a word or a signed number, as text.
    pub fn option_value(&mut self) -> Result<String> {
        let sign = if self.take_token(&Token::Minus) { "-" } else { "" };
        self.take_token(&Token::Plus);
        let value = match self.peek() {
            Token::Number(number, _) => format!("{sign}{number}"),
            _ if !sign.is_empty() => return Err(self.unexpected()),
            Token::Word(_) => return self.identifier(),
            Token::SingleQuotedString(text) => text.clone(),
            Token::DollarQuotedString(text) => text.value.clone(),
            _ => return Err(self.unexpected()),
        };
        self.parser.advance_token();
        Ok(value)
    }

    /// What `read` gives, and the text that it covered. Its tokens may have been put in another order.
    pub fn spanned<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<(T, Span)> {
        let first = self.parser.index();
        let found = read(self)?;
        let spans = (first..self.parser.index()).map(|index| self.parser.token_at(index).span);
        Ok((found, Span::union_iter(spans)))
    }

    /// The text of the expression that `parse` reads.
    pub fn expression_text(
        &mut self,
        parse: impl FnOnce(&mut Parser<'static>) -> Result<ast::Expr, ParserError>,
    ) -> Result<String> {
        let (_, Span { start, end }) = self.spanned(|reader| reader.with(parse))?;
        Ok(self.text[offset(self.text, start)..offset(self.text, end)].to_owned())
    }

    /// Runs `parse` on the tokens before the last `keep`, which are then read as usual.
    pub fn before_last<T>(
        &mut self,
        keep: usize,
        parse: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let mut head = self.rest();
        let tail = head.split_off(head.len().saturating_sub(keep));
        let mut reader = Self::new(self.text, self.database, head, self.adapted);
        let result = parse(&mut reader)?;
        reader.expect_end()?;
        *self = Self::new(self.text, self.database, tail, self.adapted);
        Ok(result)
    }

    fn rest(&self) -> Vec<TokenWithSpan> {
        let tokens = (self.parser.index()..).map(|index| self.parser.token_at(index));
        tokens.take_while(|token| token.token != Token::EOF).cloned().collect()
    }

    pub fn ends_with(&self, phrase: &str) -> bool {
        let rest = self.rest();
        rest.len() > phrase.split(' ').count()
            && phrase
                .rsplit(' ')
                .zip(rest.iter().rev())
                .all(|(word, token)| is_word(&token.token, word))
    }
}
