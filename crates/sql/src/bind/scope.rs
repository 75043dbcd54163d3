//! The names that an expression can use.

use std::sync::Arc;

use graphite_storage::catalog::Object;
use graphite_types::{DeclaredType, Result, bail};

use super::Binder;
use crate::parse::Name;
use graphite_plan::{Column, Scan};

#[derive(Clone, Debug)]
pub(super) struct Field {
    pub name: String,
    pub column: Column,
    pub modifier: i32,
}

impl Field {
    pub fn declared_type(&self) -> DeclaredType {
        DeclaredType { ty: self.column.ty, modifier: self.modifier }
    }
}

/// An item of a FROM clause.
#[derive(Clone, Debug)]
pub(super) struct Item {
    pub name: Option<String>,
    /// Of a table or view that has no alias.
    pub schema: Option<String>,
    pub fields: Vec<Field>,
    pub origin: Origin,
    /// If an outer join can make its row NULL, a column that is NULL just then.
    pub presence: Option<Column>,
}

#[derive(Clone, Debug)]
pub(super) enum Origin {
    Table(Scan),
    /// With its OID.
    System(u32),
    View(Arc<Object>),
    Subquery,
    /// A table of a graph, inside one of its filters.
    Element,
    /// A function of one column, whose whole row is that column.
    Scalar,
    Other,
}

/// One query level's names.
#[derive(Clone, Debug, Default)]
pub(super) struct Scope {
    pub items: Vec<Item>,
    /// The columns that need no qualifier, in the order of `*`.
    pub fields: Vec<Field>,
}

impl Scope {
    pub fn of(name: Option<String>, fields: Vec<Field>) -> Self {
        Self::from_origin(name, fields, Origin::Other)
    }

    pub fn from_origin(name: Option<String>, fields: Vec<Field>, origin: Origin) -> Self {
        Self {
            items: vec![Item {
                name,
                fields: fields.clone(),
                origin,
                schema: None,
                presence: None,
            }],
            fields,
        }
    }

    pub fn item(&self, name: &str) -> Option<&Item> {
        self.items.iter().find(|item| item.name.as_deref() == Some(name))
    }

    pub fn extend(&mut self, other: Self) -> Result<()> {
        let clash = |a: &Item, b: &Item| {
            a.name == b.name && (a.schema == b.schema || a.schema.is_none() || b.schema.is_none())
        };
        let clashing =
            other.items.iter().filter(|item| self.items.iter().any(|own| clash(own, item)));
        if let Some(name) = clashing.filter_map(|item| item.name.as_ref()).next() {
            bail!(DuplicateAlias, "table name \"{name}\" specified more than once");
        }
        self.items.extend(other.items);
        self.fields.extend(other.fields);
        Ok(())
    }

    pub fn all_fields(&self) -> impl Iterator<Item = &Field> {
        self.items.iter().flat_map(|item| &item.fields).chain(&self.fields)
    }

    pub fn has(&self, column: Column) -> bool {
        self.all_fields().any(|field| field.column == column)
            || self.items.iter().any(|item| item.presence == Some(column))
    }
}

/// The one field called `name`, if there is any.
pub(super) fn only<'a>(fields: &'a [Field], name: &str) -> Result<Option<&'a Field>> {
    let mut named = fields.iter().filter(|field| field.name == name);
    match (named.next(), named.next()) {
        (Some(_), Some(_)) => bail!(AmbiguousColumn, "column reference \"{name}\" is ambiguous"),
        (first, _) => Ok(first),
    }
}

impl Binder<'_> {
    pub(super) fn lookup(&self, name: &str) -> Result<Option<&Field>> {
        self.scopes.iter().rev().find_map(|scope| only(&scope.fields, name).transpose()).transpose()
    }

    pub(super) fn lookup_item(&self, name: &Name) -> Result<&Item> {
        for scope in self.scopes.iter().rev() {
            let mut named = scope.items.iter().filter(|item| {
                item.name.as_ref() == Some(&name.name)
                    && (name.schema.is_none() || item.schema == name.schema)
            });
            match (named.next(), named.next()) {
                (Some(_), Some(_)) => {
                    bail!(AmbiguousAlias, "table reference \"{}\" is ambiguous", name.name)
                }
                (Some(item), None) => return Ok(item),
                _ => {}
            }
        }
        bail!(UndefinedTable, "missing FROM-clause entry for table \"{}\"", name.name)
    }
}
