//! The grammar of the statements that create, change and drop objects.

use graphite_types::{Error, Result, bail};
use sqlparser::tokenizer::Token;

use super::{CreateIndex, CreateView, Define, IndexColumn, Name, ObjectKind, Reader, Subject};

impl Reader<'_> {
    pub(super) fn definition(&mut self) -> Result<Define> {
        match self.peek_word().as_deref() {
            Some("create") => self.create(),
            Some("drop") => self.drop(),
            Some("truncate") => self.truncate(),
            Some("alter") => self.expect("alter").and_then(|()| self.alter()).map(Define::Alter),
            Some("comment") => self.comment(),
            _ => Err(self.refuse(1).with_hint("There is one role, and it may do everything.")),
        }
    }

    fn create(&mut self) -> Result<Define> {
        self.expect("create")?;
        // Logging a table that asked not to be changes no result.
        self.take("unlogged");
        if self.take("table") {
            self.create_table()
        } else if self.take("property graph") {
            self.create_graph().map(Define::Graph)
        } else if self.take("sequence") {
            let (if_not_exists, name) = (self.take("if not exists"), self.name()?);
            Ok(Define::Sequence { name, if_not_exists, options: self.sequence_options()? })
        } else if self.take("schema") {
            self.create_schema()
        } else if self.is_at("index") || self.is_at("unique index") {
            self.create_index().map(Define::Index)
        } else if self.is_at("view") || self.is_at("or replace view") {
            self.create_view().map(Define::View)
        } else {
            self.take("or replace");
            Err(self.refuse_object("CREATE"))
        }
    }

    fn create_schema(&mut self) -> Result<Define> {
        let if_not_exists = self.take("if not exists");
        let name = (!self.is_at("authorization")).then(|| self.identifier()).transpose()?;
        let owner = if self.take("authorization") { self.role()? } else { None };
        if self.is_at("create") || self.is_at("grant") {
            return Err(Error::unsupported("CREATE SCHEMA with objects inside it"));
        }
        let name = name.or(owner.clone()).unwrap_or_else(|| crate::DEFAULT_NAME.to_owned());
        Ok(Define::Schema { name, if_not_exists, owner })
    }

    fn create_view(&mut self) -> Result<CreateView> {
        let or_replace = self.take("or replace");
        self.expect("view")?;
        let (name, columns) = (self.name()?, self.optional_columns()?);
        if self.is_at("with") || self.ends_with("check option") {
            return Err(Error::unsupported("a view with options or WITH CHECK OPTION"));
        }
        self.expect("as")?;
        if ["insert", "update", "delete"].iter().any(|word| self.is_at(word)) {
            return Err(self.unexpected());
        }
        let (query, span) = self.spanned(Self::query)?;
        Ok(CreateView { name, or_replace, columns, query, span })
    }

    fn create_index(&mut self) -> Result<CreateIndex> {
        let unique = self.take("unique");
        self.expect("index")?;
        let (concurrently, if_not_exists) = (self.take("concurrently"), self.take("if not exists"));
        let name = (if_not_exists || !self.is_at("on")).then(|| self.identifier()).transpose()?;
        self.expect("on")?;
        self.take("only");
        let table = self.name()?;
        let hash = match self.take("using").then(|| self.identifier()).transpose()?.as_deref() {
            None | Some("btree") => false,
            Some("hash") => true,
            Some(method @ ("gin" | "gist" | "spgist" | "brin")) => {
                return Err(Error::unsupported(format!("an index using {method}")));
            }
            Some(method) => bail!(UndefinedObject, "access method \"{method}\" does not exist"),
        };
        let columns = self.parenthesized(|reader| reader.list(Self::index_column))?;
        self.take("nulls distinct");
        self.index_parameters()?;
        if self.is_at("where") {
            return Err(Error::unsupported("a partial index"));
        }
        Ok(CreateIndex { name, table, if_not_exists, unique, concurrently, hash, columns })
    }

    pub(super) fn index_parameters(&mut self) -> Result<()> {
        self.refuse_any(&["include", "nulls not distinct"])?;
        if self.take("with") {
            self.storage_parameters()?;
        }
        self.refuse_any(&["tablespace", "using index tablespace"])
    }

    fn index_column(&mut self) -> Result<IndexColumn> {
        if *self.peek() == Token::LParen
            || matches!(self.peek_nth(1), Token::LParen | Token::Period)
        {
            return Err(Error::unsupported("an index on an expression"));
        }
        let name = self.identifier()?;
        self.collation()?;
        // These compare by byte, as every index here does.
        let _ = ["text_pattern_ops", "varchar_pattern_ops", "bpchar_pattern_ops"]
            .iter()
            .any(|class| self.take(class));
        if let Some(class) = self.peek_word().filter(|word| word.ends_with("_ops")) {
            return Err(Error::unsupported(format!("the operator class {class}")));
        }
        let descending = !self.take("asc") && self.take("desc");
        let nulls_first = self.take("nulls first") || !self.take("nulls last") && descending;
        Ok(IndexColumn { name, descending, nulls_first })
    }

    fn comment(&mut self) -> Result<Define> {
        self.expect("comment on")?;
        let subject = if self.take("column") {
            let (table, column) = self.column_name()?;
            Subject::Column(table, column)
        } else if self.take("constraint") {
            let constraint = self.identifier()?;
            self.refuse_any_after("COMMENT ON CONSTRAINT", &["on domain"])?;
            self.expect("on")?;
            Subject::Constraint(self.name()?, constraint)
        } else {
            let kind = self.object_kind("COMMENT ON")?;
            Subject::Object(kind, self.object_name(kind)?)
        };
        self.expect("is")?;
        let comment = match self.peek() {
            _ if self.is_at("null") => self.expect("null").map(|()| None)?,
            Token::Word(_) | Token::Number(..) | Token::Minus | Token::Plus => {
                return Err(self.unexpected());
            }
            _ => Some(self.option_value()?).filter(|comment| !comment.is_empty()),
        };
        Ok(Define::Comment { subject, comment })
    }

    /// A table's name, a dot and a column.
    pub(super) fn column_name(&mut self) -> Result<(Name, String)> {
        let mut parts = self.dotted()?;
        match parts.pop() {
            Some(column) if !parts.is_empty() => Ok((self.name_from(parts)?, column)),
            _ => bail!(SyntaxError, "column name must be qualified"),
        }
    }

    pub(super) fn object_kind(&mut self, verb: &str) -> Result<ObjectKind> {
        use ObjectKind::*;
        let kind = [Table, Graph, Sequence, View, Index, Schema]
            .into_iter()
            .find(|kind| self.take(kind.noun()));
        kind.ok_or_else(|| self.refuse_object(verb))
    }

    pub(super) fn object_name(&mut self, kind: ObjectKind) -> Result<Name> {
        match kind {
            ObjectKind::Schema => Ok(Name { schema: None, name: self.identifier()? }),
            _ => self.name(),
        }
    }

    fn drop(&mut self) -> Result<Define> {
        self.expect("drop")?;
        let kind = self.object_kind("DROP")?;
        let concurrently = kind == ObjectKind::Index && self.take("concurrently");
        let (if_exists, names) =
            (self.take("if exists"), self.list(|reader| reader.object_name(kind))?);
        Ok(Define::Drop { kind, names, if_exists, cascade: self.cascade(), concurrently })
    }

    fn refuse_object(&self, verb: &str) -> Error {
        const OBJECTS: &[&str] = &[
            "access",
            "aggregate",
            "cast",
            "collation",
            "constraint",
            "conversion",
            "database",
            "default",
            "domain",
            "event",
            "extension",
            "foreign",
            "function",
            "global",
            "group",
            "large",
            "language",
            "local",
            "materialized",
            "operator",
            "owned",
            "policy",
            "procedure",
            "publication",
            "recursive",
            "role",
            "routine",
            "rule",
            "server",
            "statistics",
            "subscription",
            "system",
            "tablespace",
            "temp",
            "temporary",
            "text",
            "transform",
            "trigger",
            "type",
            "user",
        ];
        match self.peek_word().filter(|word| OBJECTS.contains(&word.as_str())) {
            Some(word) => {
                let is_adjective = ["foreign", "materialized", "temp", "temporary", "default"]
                    .contains(&word.as_str());
                Error::unsupported(format!(
                    "{verb} {}",
                    self.upcoming_words(1 + usize::from(is_adjective))
                ))
            }
            None => self.unexpected(),
        }
    }

    fn truncate(&mut self) -> Result<Define> {
        self.expect("truncate")?;
        self.take("table");
        let tables = self.list(|reader| {
            reader.take("only");
            reader.name()
        })?;
        let restart_identity = !self.take("continue identity") && self.take("restart identity");
        Ok(Define::Truncate { tables, restart_identity, cascade: self.cascade() })
    }

    pub(super) fn cascade(&mut self) -> bool {
        !self.take("restrict") && self.take("cascade")
    }
}
