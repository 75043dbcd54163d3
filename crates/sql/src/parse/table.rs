//! The grammar of CREATE TABLE and of a sequence's options.

use graphite_storage::catalog::ReferentialAction;
use graphite_types::{Result, bail, error};
use sqlparser::dialect::{Dialect, PostgreSqlDialect, Precedence};
use sqlparser::tokenizer::Token;

use super::{
    ColumnSyntax, Constraint, CreateTable, DefaultSyntax, Define, ForeignKey, Reader,
    SequenceOptions,
};

impl Reader<'_> {
    pub(super) fn create_table(&mut self) -> Result<Define> {
        let (if_not_exists, name) = (self.take("if not exists"), self.name()?);
        self.refuse_any(&["partition of", "of"])?;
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
        self.refuse_any(&["like", "exclude using"])?;
        let name = self.take("constraint").then(|| self.identifier()).transpose()?;
        if let Some(constraint) = self.constraint(None)? {
            table.constraints.push((name, constraint));
            return Ok(());
        }
        if name.is_some() {
            return Err(self.unexpected());
        }
        let (name, ty) = (self.identifier()?, self.with(|parser| parser.parse_data_type())?);
        let (mut column, mut nullable) =
            (ColumnSyntax { name, ty, not_null: false, default: None }, false);
        while !matches!(self.peek(), Token::Comma | Token::RParen) {
            let name = self.take("constraint").then(|| self.identifier()).transpose()?;
            if let Some(constraint) = self.constraint(Some(&column.name))? {
                table.constraints.push((name, constraint));
            } else if self.take("not null") {
                column.not_null = true;
            } else if self.take("null") {
                nullable = true;
            } else if self.take("collate") {
                crate::bind::check_collation(&self.name()?.name)?;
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
        table.columns.push(column);
        Ok(())
    }

    fn column_default(&mut self) -> Result<DefaultSyntax> {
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
        Ok(DefaultSyntax::Identity { always, options })
    }

    /// A constraint on `column`, or on the table if there is none.
    fn constraint(&mut self, column: Option<&str>) -> Result<Option<Constraint>> {
        let columns = |reader: &mut Self| {
            column.map_or_else(|| reader.columns(), |column| Ok(vec![column.to_owned()]))
        };
        let constraint = if self.take("primary key") {
            Constraint::Key { columns: columns(self)?, primary: true }
        } else if self.take("unique") {
            self.refuse_any(&["nulls not distinct"])?;
            self.take("nulls distinct");
            Constraint::Key { columns: columns(self)?, primary: false }
        } else if self.take("check") {
            Constraint::Check(
                self.parenthesized(|reader| reader.expression_text(|parser| parser.parse_expr()))?,
            )
        } else if if column.is_some() { self.is_at("references") } else { self.take("foreign key") }
        {
            let columns = columns(self)?;
            Constraint::ForeignKey(self.references(columns)?)
        } else {
            return Ok(None);
        };
        while self.take("not deferrable") || self.take("initially immediate") {}
        self.refuse_any(&[
            "deferrable",
            "initially deferred",
            "include",
            "no inherit",
            "not valid",
        ])?;
        Ok(Some(constraint))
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
        loop {
            self.refuse_any(&["owned by"])?;
            if self.take("as") {
                options.ty = Some(self.with(|parser| parser.parse_data_type())?);
            } else if self.take("start with") || self.take("start") {
                options.start = Some(self.integer()?);
            } else if self.take("increment by") || self.take("increment") {
                options.increment = Some(self.integer()?);
            } else if self.take("minvalue") {
                options.least = Some(self.integer()?);
            } else if self.take("maxvalue") {
                options.greatest = Some(self.integer()?);
            } else if self.take("cycle") {
                options.cycle = true;
            } else if self.take("cache") {
                self.integer()?;
            } else if !["no minvalue", "no maxvalue", "no cycle"]
                .iter()
                .any(|phrase| self.take(phrase))
            {
                return Ok(options);
            }
        }
    }

    fn integer(&mut self) -> Result<i64> {
        let text = self.option_value()?;
        text.parse().map_err(|_| {
            error!(InvalidTextRepresentation, "invalid input syntax for type bigint: \"{text}\"")
        })
    }
}
