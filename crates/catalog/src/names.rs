//! Between names and OIDs, along the search path.

use std::sync::Arc;

use graphite_functions::quote_identifier;
use graphite_storage::catalog::{Catalog, ObjectId};
use graphite_types::{LONGEST_NAME, ObjectNames, Result, Type, bail, error};

use crate::expression::quoted_length;
use crate::pg_catalog::procedures::PROCEDURES;
use crate::relation::Relation;
use crate::types::{parse_type, type_row};

pub(crate) const PG_CATALOG: u32 = 11;
pub(crate) const SYSTEM_SCHEMAS: [(u32, &str); 3] =
    [(PG_CATALOG, "pg_catalog"), (13207, "information_schema"), (14000, "graphite")];
/// The one role, which owns everything.
pub(crate) const ROLE: u32 = 10;
pub(crate) const ROLE_NAME: &str = "graphite";

pub fn is_system_schema(name: &str) -> bool {
    system_schema(name).is_some()
}

/// The OID of a schema that the stored catalog does not hold.
pub fn system_schema(name: &str) -> Option<u32> {
    SYSTEM_SCHEMAS.iter().find(|schema| schema.1 == name).map(|schema| schema.0)
}

/// The text forms of `regclass` and its kin.
pub fn names(
    catalog: Arc<Catalog>,
    search_path: Vec<ObjectId>,
    database: Arc<str>,
) -> Arc<dyn ObjectNames> {
    Arc::new(Names { catalog, search_path, database })
}

#[derive(Debug)]
pub(crate) struct Names {
    pub catalog: Arc<Catalog>,
    pub search_path: Vec<ObjectId>,
    pub database: Arc<str>,
}

impl Names {
    pub fn schemas(&self) -> impl Iterator<Item = (u32, &str)> {
        let own = self.catalog.objects().filter(|object| object.as_schema().is_some());
        SYSTEM_SCHEMAS.into_iter().chain(own.map(|schema| (schema.id.0, schema.name())))
    }

    pub fn schema_name(&self, oid: u32) -> Option<&str> {
        let system = SYSTEM_SCHEMAS.iter().find(|schema| schema.0 == oid).map(|schema| schema.1);
        system.or_else(|| Some(self.catalog.get(ObjectId(oid))?.as_schema()?.name.as_str()))
    }

    pub fn schema_oid(&self, name: &str) -> Result<u32> {
        let oid = system_schema(name).or_else(|| Some(self.catalog.schema(name)?.id.0));
        oid.ok_or_else(|| error!(InvalidSchemaName, "schema \"{name}\" does not exist"))
    }

    fn within(&self, schema: u32, name: &str) -> Option<Relation<'_>> {
        if let Some(table) = crate::table(self.schema_name(schema)?, name) {
            return Some(Relation::system(table));
        }
        let schema = ObjectId(schema);
        let object = self
            .catalog
            .relation(schema, name)
            .or_else(|| self.catalog.index_table(schema, name))?;
        Relation::all_of(object).find(|relation| relation.name == name)
    }

    fn on_path(&self, name: &str) -> Option<Relation<'_>> {
        let path = self.search_path.iter().map(|schema| schema.0);
        [PG_CATALOG].into_iter().chain(path).find_map(|schema| self.within(schema, name))
    }

    /// Whether the relation's bare name means it.
    pub fn is_visible(&self, relation: &Relation) -> bool {
        self.on_path(relation.name).is_some_and(|found| found.oid == relation.oid)
    }

    pub fn qualified(&self, relation: &Relation) -> String {
        let schema = self.schema_name(relation.schema).unwrap_or_default();
        format!("{}.{}", quote_identifier(schema), quote_identifier(relation.name))
    }

    /// The shortest name that means the relation.
    pub fn shown(&self, relation: &Relation) -> String {
        if self.is_visible(relation) {
            quote_identifier(relation.name)
        } else {
            self.qualified(relation)
        }
    }

    /// Finds a relation by a name that is written as in SQL.
    pub fn named(&self, text: &str) -> Result<Relation<'_>> {
        let parts = split_name(text)?;
        let found = match &parts[..] {
            [name] => self.on_path(name),
            [schema, name] => self.within(self.schema_oid(schema)?, name),
            [database, schema, name] if *database == *self.database => {
                self.within(self.schema_oid(schema)?, name)
            }
            [_, _, _] => {
                bail!(
                    FeatureNotSupported,
                    "cross-database references are not implemented: \"{}\"",
                    parts.join(".")
                )
            }
            _ => bail!(
                SyntaxError,
                "improper relation name (too many dotted names): {}",
                parts.join(".")
            ),
        };
        found.ok_or_else(|| {
            error!(UndefinedTable, "relation \"{}\" does not exist", parts.join("."))
        })
    }
}

impl ObjectNames for Names {
    fn name(&self, ty: Type, oid: u32) -> Option<String> {
        match ty {
            Type::RegClass => Some(self.shown(&self.relation(oid)?)),
            Type::RegType => Some(type_row(oid)?.shown.clone()),
            Type::RegNamespace => self.schema_name(oid).map(quote_identifier),
            Type::RegRole => (oid == ROLE).then(|| ROLE_NAME.to_owned()),
            _ => {
                let name = &PROCEDURES.iter().find(|procedure| procedure.oid == oid)?.name;
                let overloads =
                    PROCEDURES.iter().filter(|procedure| procedure.name == *name).count();
                Some(format!(
                    "{}{}",
                    if overloads > 1 { "pg_catalog." } else { "" },
                    quote_identifier(name)
                ))
            }
        }
    }

    fn oid(&self, ty: Type, text: &str) -> Result<u32> {
        match ty {
            Type::RegClass => return Ok(self.named(text)?.oid),
            Type::RegType => {
                return parse_type(text)?
                    .ok_or_else(|| error!(UndefinedObject, "type \"{text}\" does not exist"));
            }
            _ => {}
        }
        match (ty, &split_name(text)?[..]) {
            (Type::RegNamespace, [name]) => self.schema_oid(name),
            (Type::RegRole, [name]) => role_oid(name),
            (Type::RegProc, [schema @ .., name]) => {
                let is_ours = schema.iter().all(|schema| schema == "pg_catalog");
                let mut found =
                    PROCEDURES.iter().filter(|procedure| is_ours && procedure.name == *name);
                match (found.next(), found.next()) {
                    (Some(procedure), None) => Ok(procedure.oid),
                    (None, _) => bail!(UndefinedFunction, "function \"{text}\" does not exist"),
                    _ => bail!(AmbiguousFunction, "more than one function named \"{text}\""),
                }
            }
            _ => bail!(InvalidName, "invalid name syntax"),
        }
    }
}

pub(crate) fn role_oid(name: &str) -> Result<u32> {
    if name != ROLE_NAME {
        bail!(UndefinedObject, "role \"{name}\" does not exist");
    }
    Ok(ROLE)
}

/// Splits at dots. A part without quotes is folded, and may hold anything but a blank or a dot.
fn split_name(text: &str) -> Result<Vec<String>> {
    let invalid = || error!(InvalidName, "invalid name syntax");
    let (mut parts, mut rest) = (Vec::new(), text.trim_ascii());
    loop {
        let (mut part, length) = if rest.starts_with('"') {
            let length = quoted_length(rest, false);
            (rest[1..length].strip_suffix('"').ok_or_else(invalid)?.replace("\"\"", "\""), length)
        } else {
            let length =
                rest.find(|c: char| c == '.' || c.is_ascii_whitespace()).unwrap_or(rest.len());
            (rest[..length].to_ascii_lowercase(), length)
        };
        if length == 0 || parts.len() > 3 {
            return Err(invalid());
        }
        part.truncate(part.floor_char_boundary(LONGEST_NAME));
        parts.push(part);
        rest = rest[length..].trim_ascii_start();
        if rest.is_empty() {
            return Ok(parts);
        }
        rest = rest.strip_prefix('.').ok_or_else(invalid)?.trim_ascii_start();
    }
}
