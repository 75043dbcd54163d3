//! Keys, checks and foreign keys as one list, and their definitions as SQL.

use graphite_functions::quote_identifier;
use graphite_storage::catalog::{
    CheckDefinition, ForeignKeyDefinition, KeyDefinition, Object, ObjectId, ReferentialAction,
    TableDefinition,
};

use crate::expression;
use crate::names::Names;
use crate::relation::Relation;

#[derive(Clone, Copy)]
pub(crate) struct Constraint<'a> {
    pub oid: u32,
    pub name: &'a str,
    pub comment: Option<&'a str>,
    pub validated: bool,
    pub table_id: ObjectId,
    pub table: &'a TableDefinition,
    pub rule: Rule<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Rule<'a> {
    Key(&'a KeyDefinition),
    Check(&'a CheckDefinition),
    Foreign(&'a ForeignKeyDefinition),
}

pub(crate) fn constraints_of<'a>(object: &'a Object) -> impl Iterator<Item = Constraint<'a>> {
    object.as_table().into_iter().flat_map(move |(table, _)| {
        let new =
            move |id: ObjectId, name: &'a str, comment: &'a Option<String>, validated, rule| {
                Constraint {
                    oid: id.0,
                    name,
                    comment: comment.as_deref(),
                    validated,
                    table_id: object.id,
                    table,
                    rule,
                }
            };
        let checks = table.checks.iter().map(move |check| {
            new(check.id, &check.name, &check.comment, check.validated, Rule::Check(check))
        });
        let keys = table
            .keys
            .iter()
            .map(move |key| new(key.id, &key.name, &key.comment, true, Rule::Key(key)));
        let foreign = table.foreign_keys.iter().map(move |key| {
            new(key.id, &key.name, &key.comment, key.validated, Rule::Foreign(key))
        });
        checks.chain(keys).chain(foreign)
    })
}

/// An action's letter in `pg_constraint`, and its SQL.
pub(crate) fn action(action: ReferentialAction) -> (&'static str, &'static str) {
    match action {
        ReferentialAction::NoAction => ("a", "NO ACTION"),
        ReferentialAction::Restrict => ("r", "RESTRICT"),
        ReferentialAction::Cascade => ("c", "CASCADE"),
        ReferentialAction::SetNull => ("n", "SET NULL"),
        ReferentialAction::SetDefault => ("d", "SET DEFAULT"),
    }
}

fn column_list(table: &TableDefinition, columns: &[usize]) -> String {
    columns
        .iter()
        .map(|&column| quote_identifier(&table.columns[column].name))
        .collect::<Vec<_>>()
        .join(", ")
}

impl<'a> Constraint<'a> {
    /// Its letter in `pg_constraint`, and its SQL.
    pub fn kind(&self) -> (&'static str, &'static str) {
        match self.rule {
            Rule::Key(key) if key.primary => ("p", "PRIMARY KEY"),
            Rule::Key(_) => ("u", "UNIQUE"),
            Rule::Check(_) => ("c", "CHECK"),
            Rule::Foreign(_) => ("f", "FOREIGN KEY"),
        }
    }

    pub fn columns(&self) -> Vec<usize> {
        match self.rule {
            Rule::Key(key) => key.columns.clone(),
            Rule::Check(check) => expression::columns_named(&check.expression, self.table),
            Rule::Foreign(key) => key.columns.clone(),
        }
    }

    pub fn foreign(&self) -> Option<&'a ForeignKeyDefinition> {
        if let Rule::Foreign(key) = self.rule { Some(key) } else { None }
    }

    pub fn check(&self) -> Option<String> {
        if let Rule::Check(check) = self.rule {
            Some(expression::check(&check.expression))
        } else {
            None
        }
    }

    pub fn definition(&self, names: &Names, pretty: bool) -> Option<String> {
        let body = match self.rule {
            Rule::Key(key) => column_list(self.table, &key.columns),
            Rule::Check(check) if pretty => expression::bare(&check.expression),
            Rule::Check(check) => expression::check(&check.expression),
            Rule::Foreign(key) => column_list(self.table, &key.columns),
        };
        let mut text = format!("{} ({body})", self.kind().1);
        if let Some(key) = self.foreign() {
            let parent = names.relation(key.parent.0)?;
            let columns = column_list(parent.table()?, &key.parent_columns);
            text += &format!(" REFERENCES {}({columns})", names.shown(&parent));
            if key.match_full {
                text += " MATCH FULL";
            }
            for (event, reaction) in [("UPDATE", key.on_update), ("DELETE", key.on_delete)] {
                if reaction != ReferentialAction::NoAction {
                    text += &format!(" ON {event} {}", action(reaction).1);
                }
            }
        }
        Some(if self.validated { text } else { text + " NOT VALID" })
    }
}

impl Names {
    pub fn constraints(&self) -> impl Iterator<Item = Constraint<'_>> {
        self.catalog.objects().flat_map(|object| constraints_of(object))
    }

    pub fn constraint(&self, oid: u32) -> Option<Constraint<'_>> {
        constraints_of(self.holder(oid)?).find(|constraint| constraint.oid == oid)
    }

    /// A key's own index, or the parent's index that a foreign key refers to.
    pub fn index_of(&self, constraint: &Constraint) -> Option<Relation<'_>> {
        match constraint.rule {
            Rule::Key(key) => self.relation(key.index_id.0),
            Rule::Check(_) => None,
            Rule::Foreign(key) => {
                Relation::all_of(self.catalog.get(key.parent)?).find(|relation| {
                    relation
                        .index()
                        .is_some_and(|index| index.unique && index.columns == key.parent_columns)
                })
            }
        }
    }
}
