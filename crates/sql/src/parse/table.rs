//! The grammar of CREATE TABLE and of a sequence's options.

use graphite_storage::catalog::ReferentialAction;
use graphite_types::{Result, bail, error};
use sqlparser::dialect::{Dialect, PostgreSqlDialect, Precedence};
use sqlparser::tokenizer::Token;

use super::{
    ColumnSyntax, Constraint, CreateTable, DefaultSyntax, Define, ForeignKey, Reader, Rule,
    SequenceOptions,
};

impl Reader<'_> {
    pub(super) fn create_table(&mut self) -> Result<Define> {
        let (if_not_exists, name) = (self.take("if not exists"), self.name()?);
        self.refuse_any_after("CREATE TABLE", &["partition of", "of"])?;
        if self.is_at("as")
            || matches!(
                (self.peek_nth(1), self.peek_nth(2)),
                (Token::Word(_), Token::Comma | Token::RParen)
            )
        {
            let columns = self.optional_columns()?;
            self.expect("as")?;
            let ending =
                ["with data", "with no data"].into_iter().find(|phrase| self.ends_with(phrase));
            let query = self
                .before_last(ending.map_or(0, |phrase| phrase.split(' ').count()), Self::query)?;
            let with_data = self.take("with data") || !self.take("with no data");
            return Ok(Define::TableAs { name, if_not_exists, columns, query, with_data });
        }
        let mut table =
            CreateTable { name, if_not_exists, columns: Vec::new(), constraints: Vec::new() };
        self.parenthesized(|reader| match reader.peek() {
            Token::RParen => Ok(Vec::new()),
            _ => reader.list(|reader| reader.table_element(&mut table)),
        })?;
        self.refuse_any(&["inherits", "partition by", "on commit", "tablespace", "using"])?;
        // Storage parameters tune PostgreSQL's heap, and change no result.
        if self.take("with") {
            self.storage_parameters()?;
        }
        Ok(Define::Table(table))
    }

    /// `(name = value, ...)`
    pub(super) fn storage_parameters(&mut self) -> Result<Vec<(String, String)>> {
        let parameter = |reader: &mut Self| {
            let name = reader.name()?.name;
            Ok((
                name,
                if reader.take_token(&Token::Eq) {
                    reader.option_value()?
                } else {
                    "true".to_owned()
                },
            ))
        };
        self.parenthesized(|reader| reader.list(parameter))
    }

    fn table_element(&mut self, table: &mut CreateTable) -> Result<()> {
        self.refuse_any(&["like"])?;
        match self.table_constraint()? {
            Some(constraint) => table.constraints.push(constraint),
            None => table.columns.push(self.column_syntax(&mut table.constraints)?),
        }
        Ok(())
    }

    pub(super) fn table_constraint(&mut self) -> Result<Option<Constraint>> {
        let name = self.take("constraint").then(|| self.identifier()).transpose()?;
        if self.is_at("exclude using")
            || self.is_at("exclude") && *self.peek_nth(1) == Token::LParen
        {
            return Err(graphite_types::Error::unsupported("an exclusion constraint"));
        }
        match self.rule(None)? {
            None if name.is_some() => Err(self.unexpected()),
            None => Ok(None),
            Some(rule) => {
                let not_valid = self.take("not valid");
                if not_valid && matches!(rule, Rule::Key { .. } | Rule::KeyOfIndex { .. }) {
                    bail!(FeatureNotSupported, "a key cannot be marked NOT VALID");
                }
                Ok(Some(Constraint { name, rule, not_valid }))
            }
        }
    }

    pub(super) fn collation(&mut self) -> Result<()> {
        if self.take("collate") { crate::bind::check_collation(&self.name()?.name) } else { Ok(()) }
    }

    /// A column, whose constraints go to `constraints`.
    pub(super) fn column_syntax(
        &mut self,
        constraints: &mut Vec<Constraint>,
    ) -> Result<ColumnSyntax> {
        let (name, ty) = (self.identifier()?, self.with(|parser| parser.parse_data_type())?);
        let (mut column, mut nullable) =
            (ColumnSyntax { name, ty, not_null: false, default: None }, false);
        while !matches!(self.peek(), Token::Comma | Token::RParen | Token::EOF) {
            let name = self.take("constraint").then(|| self.identifier()).transpose()?;
            if let Some(rule) = self.rule(Some(&column.name))? {
                constraints.push(Constraint { name, rule, not_valid: false });
            } else if self.take("not null") {
                column.not_null = true;
            } else if self.take("null") {
                nullable = true;
            } else if self.is_at("collate") {
                self.collation()?;
            } else if column.default.replace(self.column_default()?).is_some() {
                bail!(
                    SyntaxError,
                    "multiple default values specified for column \"{}\"",
                    column.name
                );
            }
        }
        if nullable && column.not_null {
            bail!(
                SyntaxError,
                "conflicting NULL/NOT NULL declarations for column \"{}\"",
                column.name
            );
        }
        Ok(column)
    }

    pub(super) fn column_default(&mut self) -> Result<DefaultSyntax> {
        if self.take("default") {
            // Above IS, so that a following NOT NULL is not read as part of the expression.
            let precedence = PostgreSqlDialect {}.prec_value(Precedence::Is);
            return self
                .expression_text(|parser| parser.parse_subexpr(precedence))
                .map(DefaultSyntax::Expression);
        }
        self.expect("generated")?;
        let always = self.take("always");
        self.expect(if always { "as" } else { "by default as" })?;
        if *self.peek() == Token::LParen {
            return Err(graphite_types::Error::unsupported("a generated column"));
        }
        self.expect("identity")?;
        let options = if *self.peek() == Token::LParen {
            self.parenthesized(Self::sequence_options)?
        } else {
            SequenceOptions::default()
        };
        Ok(DefaultSyntax::Identity { always, options: Box::new(options) })
    }

    /// A constraint on `column`, or on the table if there is none.
    fn rule(&mut self, column: Option<&str>) -> Result<Option<Rule>> {
        let columns = |reader: &mut Self| {
            column.map_or_else(|| reader.columns(), |column| Ok(vec![column.to_owned()]))
        };
        let primary = self.take("primary key");
        let rule = if primary || self.take("unique") {
            self.refuse_any(&["nulls not distinct", "using index tablespace"])?;
            self.take("nulls distinct");
            if column.is_none() && self.take("using index") {
                Rule::KeyOfIndex { index: self.identifier()?, primary }
            } else {
                let columns = columns(self)?;
                self.index_parameters().map(|()| Rule::Key { columns, primary })?
            }
        } else if self.take("check") {
            Rule::Check(
                self.parenthesized(|reader| reader.expression_text(|parser| parser.parse_expr()))?,
            )
        } else if if column.is_some() { self.is_at("references") } else { self.take("foreign key") }
        {
            let columns = columns(self)?;
            Rule::ForeignKey(self.references(columns)?)
        } else {
            return Ok(None);
        };
        while self.take("not deferrable") || self.take("initially immediate") {}
        self.refuse_any(&["deferrable", "initially deferred", "no inherit"])?;
        Ok(Some(rule))
    }

    fn references(&mut self, columns: Vec<String>) -> Result<ForeignKey> {
        self.expect("references")?;
        let (parent, parent_columns) = (self.name()?, self.optional_columns()?);
        self.refuse_any(&["match partial"])?;
        let match_full = !self.take("match simple") && self.take("match full");
        let (mut on_delete, mut on_update) =
            (ReferentialAction::NoAction, ReferentialAction::NoAction);
        loop {
            if self.take("on delete") {
                on_delete = self.referential_action()?;
            } else if self.take("on update") {
                on_update = self.referential_action()?;
            } else {
                return Ok(ForeignKey {
                    columns,
                    parent,
                    parent_columns,
                    on_delete,
                    on_update,
                    match_full,
                });
            }
        }
    }

    fn referential_action(&mut self) -> Result<ReferentialAction> {
        use ReferentialAction::*;
        let actions = [
            ("no action", NoAction),
            ("restrict", Restrict),
            ("cascade", Cascade),
            ("set null", SetNull),
            ("set default", SetDefault),
        ];
        let (_, action) = actions
            .into_iter()
            .find(|(phrase, _)| self.take(phrase))
            .ok_or_else(|| self.unexpected())?;
        if *self.peek() == Token::LParen {
            return Err(graphite_types::Error::unsupported(
                "a column list on a referential action",
            ));
        }
        Ok(action)
    }

    pub(super) fn sequence_options(&mut self) -> Result<SequenceOptions> {
        let mut options = SequenceOptions::default();
        while self.sequence_option(&mut options)? {}
        Ok(options)
    }

    /// Reads one option, if one comes next.
    pub(super) fn sequence_option(&mut self, options: &mut SequenceOptions) -> Result<bool> {
        let repeated = if self.take("as") {
            options.ty.replace(self.with(|parser| parser.parse_data_type())?).is_some()
        } else if self.take("start with") || self.take("start") {
            options.start.replace(self.integer()?).is_some()
        } else if self.take("increment by") || self.take("increment") {
            options.increment.replace(self.integer()?).is_some()
        } else if self.is_at("minvalue") || self.is_at("no minvalue") {
            options.least.replace(self.bound("minvalue")?).is_some()
        } else if self.is_at("maxvalue") || self.is_at("no maxvalue") {
            options.greatest.replace(self.bound("maxvalue")?).is_some()
        } else if self.is_at("cycle") || self.is_at("no cycle") {
            options.cycle.replace(!self.take("no cycle") && self.take("cycle")).is_some()
        } else if self.take("restart") {
            let given = self.take("with")
                || matches!(self.peek(), Token::Number(..) | Token::Minus | Token::Plus);
            options.restart.replace(given.then(|| self.integer()).transpose()?).is_some()
        } else if self.take("owned by") {
            let column = (!self.take("none")).then(|| self.column_name());
            options.owner.replace(column.transpose()?).is_some()
        } else if self.take("sequence name") {
            options.name.replace(self.name()?).is_some()
        } else if self.take("cache") {
            self.integer().map(|_| false)?
        } else {
            return Ok(false);
        };
        if repeated {
            bail!(SyntaxError, "conflicting or redundant options");
        }
        Ok(true)
    }

    fn bound(&mut self, word: &str) -> Result<Option<i64>> {
        let given = !self.take("no");
        self.expect(word)?;
        given.then(|| self.integer()).transpose()
    }

    fn integer(&mut self) -> Result<i64> {
        let text = self.option_value()?;
        text.parse().map_err(|_| {
            error!(InvalidTextRepresentation, "invalid input syntax for type bigint: \"{text}\"")
        })
    }
}
