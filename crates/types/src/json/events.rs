//! The grammar of JSON, as a reader that gives one event at a time and does not recurse.

use std::borrow::Cow;
use std::ops::Range;

use super::lexer::{Lexer, Token};
use super::{DEEPEST, too_deep};
use crate::Result;

/// One step through a document.
#[derive(Debug, PartialEq, Eq)]
pub enum Event<'a> {
    StartArray,
    EndArray,
    StartObject,
    EndObject,
    Key(Cow<'a, str>),
    String(Cow<'a, str>),
    /// As written.
    Number(&'a str),
    Bool(bool),
    Null,
}

/// What was read last.
#[derive(Clone, Copy)]
enum After {
    Nothing,
    Opening,
    Key,
    Value,
}

/// Reads a document. The events are balanced, or else end in an error.
pub struct Events<'a> {
    lexer: Lexer<'a>,
    /// The mark that will close each open container.
    closers: Vec<u8>,
    most_levels: usize,
    after: After,
}

impl<'a> Events<'a> {
    pub fn new(text: &'a str, depth: usize) -> Self {
        Self {
            lexer: Lexer { text, start: 0, end: 0, decodes: true },
            closers: Vec::new(),
            most_levels: depth.min(DEEPEST),
            after: After::Nothing,
        }
    }

    /// Gives keys and strings as written, and so takes escapes that stand for no text.
    pub fn undecoded(text: &'a str, depth: usize) -> Self {
        let mut events = Self::new(text, depth);
        events.lexer.decodes = false;
        events
    }

    /// How many containers are open.
    pub fn depth(&self) -> usize {
        self.closers.len()
    }

    /// Where the last event is in the text.
    pub fn span(&self) -> Range<usize> {
        self.lexer.start..self.lexer.end
    }

    /// The next event, or `None` at the end of the document.
    pub fn advance(&mut self) -> Result<Option<Event<'a>>> {
        let token = self.lexer.token()?;
        let event = match (self.after, self.closers.last().copied(), token) {
            (After::Nothing, _, token) => self.value(token),
            (_, None, Token::End) => return Ok(None),
            (_, None, _) => Err(self.lexer.unexpected("end of input")),
            (After::Key, _, Token::Mark(b':')) => self.lexer.token().and_then(|t| self.value(t)),
            (After::Key, ..) => Err(self.lexer.unexpected("\":\"")),
            (_, Some(closer), Token::Mark(mark)) if mark == closer => {
                self.closers.pop();
                self.after = After::Value;
                Ok(if mark == b']' { Event::EndArray } else { Event::EndObject })
            }
            (After::Opening, Some(b']'), token) => self.value(token),
            (After::Opening, _, token) => self.key(token, "string or \"}\""),
            (After::Value, Some(closer), Token::Mark(b',')) => {
                let token = self.lexer.token()?;
                if closer == b']' { self.value(token) } else { self.key(token, "string") }
            }
            (After::Value, Some(closer), _) => {
                Err(self.lexer.unexpected(&format!("\",\" or \"{}\"", char::from(closer))))
            }
        };
        event.map(Some)
    }

    fn key(&mut self, token: Token<'a>, expected: &str) -> Result<Event<'a>> {
        self.after = After::Key;
        match token {
            Token::String(key) => Ok(Event::Key(key)),
            _ => Err(self.lexer.unexpected(expected)),
        }
    }

    fn value(&mut self, token: Token<'a>) -> Result<Event<'a>> {
        self.after = After::Value;
        match token {
            Token::Mark(b'[') => self.open(b']', Event::StartArray),
            Token::Mark(b'{') => self.open(b'}', Event::StartObject),
            Token::String(text) => Ok(Event::String(text)),
            Token::Number(digits) => Ok(Event::Number(digits)),
            Token::Bool(truth) => Ok(Event::Bool(truth)),
            Token::Null => Ok(Event::Null),
            Token::Mark(_) | Token::End => Err(self.lexer.unexpected("JSON value")),
        }
    }

    fn open(&mut self, closer: u8, event: Event<'a>) -> Result<Event<'a>> {
        if self.closers.len() == self.most_levels {
            return Err(too_deep(self.most_levels));
        }
        self.closers.push(closer);
        self.after = After::Opening;
        Ok(event)
    }
}
