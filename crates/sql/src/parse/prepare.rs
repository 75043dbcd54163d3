//! The grammar of prepared statements and cursors, and of resetting a session.

use std::sync::Arc;

use graphite_types::{Error, Result, error};
use sqlparser::tokenizer::Token;

use super::{Cursor, Discard, Reader, Statement};

impl Reader<'_> {
    fn optional_list<T>(&mut self, item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        if *self.peek() == Token::LParen {
            self.parenthesized(|reader| reader.list(item))
        } else {
            Ok(Vec::new())
        }
    }

    pub(super) fn prepare(&mut self) -> Result<Statement> {
        if matches!(self.peek_nth(2), Token::SingleQuotedString(_)) {
            self.refuse_any(&["prepare transaction"])?;
        }
        self.expect("prepare")?;
        let name = self.identifier()?;
        let types = self.optional_list(|reader| reader.with(|parser| parser.parse_data_type()))?;
        self.expect("as")?;
        Ok(Statement::Prepare { name, types, statement: Arc::new(Statement::Query(self.query()?)) })
    }

    pub(super) fn execute(&mut self) -> Result<Statement> {
        self.expect("execute")?;
        let name = self.identifier()?;
        let arguments =
            self.optional_list(|reader| reader.expression_text(|parser| parser.parse_expr()))?;
        Ok(Statement::Execute { name, arguments })
    }

    pub(super) fn deallocate(&mut self) -> Result<Statement> {
        self.expect("deallocate")?;
        if *self.peek_nth(1) != Token::EOF {
            self.take("prepare");
        }
        self.name_or_all().map(Statement::Deallocate)
    }

    pub(super) fn name_or_all(&mut self) -> Result<Option<String>> {
        (!self.take("all")).then(|| self.identifier()).transpose()
    }

    pub(super) fn declare(&mut self) -> Result<Statement> {
        self.expect("declare")?;
        let (name, mut binary) = (self.identifier()?, false);
        while !self.take("cursor") {
            self.refuse_any(&["scroll"])?;
            match ["binary", "asensitive", "insensitive", "no scroll"]
                .into_iter()
                .find(|word| self.take(word))
            {
                Some(option) => binary |= option == "binary",
                None => return Err(self.unexpected()),
            }
        }
        let hold = !self.take("without hold") && self.take("with hold");
        self.expect("for")?;
        match self.query()? {
            query if query.only_reads() => {
                Ok(Statement::Declare(Cursor { name, hold, binary }, query))
            }
            _ => Err(Error::unsupported("a cursor for a statement that changes data")),
        }
    }

    pub(super) fn fetch(&mut self) -> Result<Statement> {
        let skip = !self.take("fetch") && self.take("move");
        // The last word is the cursor, whatever it is called.
        let mut count = 1;
        if *self.peek_nth(1) != Token::EOF {
            self.refuse_any_after(
                "FETCH",
                &["prior", "first", "last", "absolute", "relative", "backward"],
            )?;
            let _ = self.take("next") || self.take("forward");
            if *self.peek_nth(1) != Token::EOF && self.take("all") {
                count = usize::MAX;
            } else if matches!(self.peek(), Token::Number(..) | Token::Minus | Token::Plus) {
                let backward = || error!(FeatureNotSupported, "a cursor can only move forward");
                let number: i64 = self.option_value()?.parse().map_err(|_| self.unexpected())?;
                count =
                    usize::try_from(number).ok().filter(|count| *count > 0).ok_or_else(backward)?;
            }
            let _ = self.take("from") || self.take("in");
        }
        Ok(Statement::Fetch { cursor: self.identifier()?, count, skip })
    }

    pub(super) fn unlisten(&mut self) -> Result<Statement> {
        self.expect("unlisten")?;
        if !self.take_token(&Token::Mul) {
            self.identifier()?;
        }
        Ok(Statement::Unlisten)
    }

    pub(super) fn discard(&mut self) -> Result<Statement> {
        self.expect("discard")?;
        let kinds = [
            ("all", Discard::All),
            ("plans", Discard::Plans),
            ("sequences", Discard::Sequences),
            ("temp", Discard::Temporary),
            ("temporary", Discard::Temporary),
        ];
        let (_, kind) =
            kinds.into_iter().find(|(word, _)| self.take(word)).ok_or_else(|| self.unexpected())?;
        Ok(Statement::Discard(kind))
    }
}
