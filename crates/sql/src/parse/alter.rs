//! The grammar of ALTER.

use graphite_types::{Error, Result, bail};
use sqlparser::tokenizer::Token;

use super::{
    Alter, Alteration, ColumnChange, DefaultSyntax, ObjectKind, Reader, Retype, SequenceOptions,
};

impl Reader<'_> {
    pub(super) fn alter(&mut self) -> Result<Alter> {
        self.refuse_any_after("ALTER", &["table all", "index all"])?;
        let kind = self.object_kind("ALTER")?;
        let if_exists = self.take("if exists");
        self.take("only");
        let name = self.object_name(kind)?;
        self.take_token(&Token::Mul);
        let actions = if self.take("rename") {
            vec![self.rename(kind)?]
        } else if !matches!(kind, ObjectKind::Index | ObjectKind::Schema) && self.take("set schema")
        {
            vec![Alteration::SetSchema(self.identifier()?)]
        } else if kind == ObjectKind::Table {
            self.list(Self::table_action)?
        } else if self.take("owner to") {
            vec![Alteration::Owner(self.role()?)]
        } else if kind == ObjectKind::Sequence && !self.is_at("set") && self.peek_word().is_some() {
            vec![Alteration::Sequence(self.sequence_options()?)]
        } else {
            return Err(self.refuse_action(&kind.noun().to_uppercase()));
        };
        Ok(Alter { kind, name, if_exists, actions })
    }

    fn refuse_action(&self, object: &str) -> Error {
        const VERBS: &[&str] = &[
            "add", "alter", "attach", "cluster", "depends", "detach", "disable", "drop", "enable",
            "force", "inherit", "no", "not", "of", "options", "replica", "reset", "set",
        ];
        if !VERBS.iter().any(|verb| self.is_at(verb)) {
            return self.unexpected();
        }
        let words = 1 + usize::from(matches!(self.peek_nth(1), Token::Word(_)));
        Error::unsupported(format!("ALTER {object} ... {}", self.upcoming_words(words)))
    }

    /// `None` stands for the session's own.
    pub(super) fn role(&mut self) -> Result<Option<String>> {
        let own =
            ["current_user", "current_role", "session_user"].iter().any(|word| self.take(word));
        (!own).then(|| self.identifier()).transpose()
    }

    fn rename(&mut self, kind: ObjectKind) -> Result<Alteration> {
        if self.take("to") {
            return Ok(Alteration::Rename(self.identifier()?));
        } else if !matches!(kind, ObjectKind::Table | ObjectKind::View) {
            return Err(self.unexpected());
        }
        let constraint = !self.take("column") && self.take("constraint");
        let (old, (), new) = (self.identifier()?, self.expect("to")?, self.identifier()?);
        Ok(if constraint {
            Alteration::RenameConstraint { old, new }
        } else {
            Alteration::RenameColumn { old, new }
        })
    }

    fn table_action(&mut self) -> Result<Alteration> {
        self.refuse_any(&["alter constraint"])?;
        Ok(if self.take("add") {
            if let Some(constraint) = self.table_constraint()? {
                return Ok(Alteration::AddConstraint(constraint));
            }
            self.take("column");
            let (if_not_exists, mut constraints) = (self.take("if not exists"), Vec::new());
            let column = self.column_syntax(&mut constraints)?;
            Alteration::AddColumn { column, constraints, if_not_exists }
        } else if self.take("drop") {
            let constraint = !self.take("column") && self.take("constraint");
            let (if_exists, name, cascade) =
                (self.take("if exists"), self.identifier()?, self.cascade());
            if constraint {
                Alteration::DropConstraint { name, if_exists, cascade }
            } else {
                Alteration::DropColumn { name, if_exists, cascade }
            }
        } else if self.take("alter") {
            self.take("column");
            let column = self.identifier()?;
            if self.take("type") || self.take("set data type") {
                return self.retype(column).map(Alteration::Retype);
            }
            Alteration::Column(column, self.column_change()?)
        } else if self.take("validate constraint") {
            Alteration::Validate(self.identifier()?)
        } else if self.take("owner to") {
            Alteration::Owner(self.role()?)
        } else if *self.peek_nth(1) == Token::LParen && (self.take("set") || self.take("reset")) {
            self.storage_parameters().map(|_| Alteration::Tuning)?
        } else if ["set logged", "set unlogged", "set without oids", "set without cluster"]
            .iter()
            .any(|phrase| self.take(phrase))
        {
            Alteration::Tuning
        } else {
            return Err(self.refuse_action("TABLE"));
        })
    }

    fn retype(&mut self, column: String) -> Result<Retype> {
        let ty = self.with(|parser| parser.parse_data_type())?;
        self.collation()?;
        let using = self.take("using").then(|| self.expression_text(|parser| parser.parse_expr()));
        Ok(Retype { column, ty, using: using.transpose()? })
    }

    fn column_change(&mut self) -> Result<ColumnChange> {
        Ok(if self.take("set default") {
            ColumnChange::Default(Some(self.expression_text(|parser| parser.parse_expr())?))
        } else if self.take("drop default") {
            ColumnChange::Default(None)
        } else if self.take("set not null") {
            ColumnChange::NotNull(true)
        } else if self.take("drop not null") {
            ColumnChange::NotNull(false)
        } else if self.take("drop identity") {
            ColumnChange::DropIdentity { if_exists: self.take("if exists") }
        } else if self.take("add") {
            match self.column_default()? {
                DefaultSyntax::Identity { always, options } => {
                    ColumnChange::AddIdentity { always, options: *options }
                }
                DefaultSyntax::Expression(_) => {
                    bail!(SyntaxError, "syntax error at or near \"DEFAULT\"")
                }
            }
        } else if self.take("set statistics") || self.take("set storage") {
            self.option_value().map(|_| ColumnChange::Tuning)?
        } else {
            return self.identity_change();
        })
    }

    fn identity_change(&mut self) -> Result<ColumnChange> {
        let (mut always, mut options, mut any) = (None, SequenceOptions::default(), false);
        self.refuse_any(&["set compression", "set as", "set owned", "set sequence"])?;
        loop {
            if self.take("set generated") {
                always = Some(self.take("always") || self.expect("by default").map(|()| false)?);
            } else if self.is_at("restart")
                || *self.peek_nth(1) != Token::LParen && self.take("set")
            {
                if !self.sequence_option(&mut options)? {
                    return Err(self.unexpected());
                }
            } else if any {
                return Ok(ColumnChange::SetIdentity { always, options });
            } else {
                return Err(self.refuse_action("COLUMN"));
            }
            any = true;
        }
    }
}
