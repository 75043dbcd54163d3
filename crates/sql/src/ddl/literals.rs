//! Keeping the value and the type that a string had when its default, check or view was made.

use graphite_storage::catalog::{ColumnDefault, ColumnDefinition, TableDefinition};
use graphite_types::{Environment, Error, Result, Type, parse_text, quote_string, to_text};

use super::{constraints, respell};
use crate::bind::{
    StringLiteral, bind_check, bind_default, splice, strings_in_check, strings_in_default,
    strings_in_query,
};
use crate::execute::Context;
use crate::parse::text_of;
use graphite_plan::datum::type_of;

fn is_string(ty: Type) -> bool {
    ty.is_text() || ty == Type::Bpchar
}

/// A type's name in a cast. Without a length, `character` would mean one.
fn cast_name(ty: Type) -> String {
    match ty {
        Type::Bpchar => "bpchar".to_owned(),
        Type::Array(element) => cast_name(*element) + "[]",
        _ => ty.to_string(),
    }
}

/// A spelling that every session reads as this one does now. `None` if all spellings are such.
fn lasting(string: &StringLiteral, ty: Type, context: &Context) -> Result<Option<String>> {
    Ok(match ty.element().unwrap_or(ty) {
        Type::Date | Type::Time | Type::Timestamp | Type::TimestampTz => {
            let value = parse_text(&string.content, ty, &context.environment)?;
            Some(quote_string(&to_text(&value, ty, &Environment::default())))
        }
        // With its cast, the name gains its schema and follows renames.
        _ if ty == Type::RegClass && !string.is_cast => {
            Some(quote_string(&string.content) + "::regclass")
        }
        _ => None,
    })
}

fn fix(text: &str, strings: &[StringLiteral], context: &Context) -> Result<String> {
    let mut edits = Vec::new();
    for string in strings {
        let spellings = string.types.iter().map(|&ty| lasting(string, ty, context));
        let mut spellings = spellings.collect::<Result<Vec<_>>>()?;
        spellings.dedup();
        if spellings.len() > 1 {
            let what =
                format!("storing {}, which is read as two types", quote_string(&string.content));
            return Err(Error::unsupported(what).with_hint("Cast it to one of them."));
        }
        edits.extend(spellings.pop().flatten().map(|spelling| (string.span, spelling)));
    }
    respell::qualify(&splice(text, edits), context)
}

pub(super) fn fix_query(text: &str, context: &Context) -> Result<String> {
    fix(text, &strings_in_query(text, context)?, context)
}

/// Checks a new default, and fixes its values.
pub(super) fn fix_default(column: &mut ColumnDefinition, context: &Context) -> Result<()> {
    bind_default(column, context)?;
    if let Some(ColumnDefault::Expression(text)) = &column.default {
        let text = fix(text, &strings_in_default(text, column, context)?.0, context)?;
        column.default = Some(ColumnDefault::Expression(text));
    }
    Ok(())
}

/// Fixes the values in the checks that the catalog does not have yet.
pub(super) fn fix_new_checks(table: &mut TableDefinition, context: &Context) -> Result<()> {
    let catalog = context.transaction.catalog();
    let stored = catalog.relation(table.schema, &table.name).and_then(|object| object.as_table());
    for check in &mut table.checks {
        if !stored.is_some_and(|(old, _)| old.checks.iter().any(|old| old.id == check.id)) {
            let strings =
                strings_in_check(&check.expression, &table.name, &table.columns, context)?;
            check.expression = fix(&check.expression, &strings, context)?;
        }
    }
    Ok(())
}

/// Gives each string a cast to the type that it is read in.
fn with_casts(text: &str, strings: &[StringLiteral]) -> Result<String> {
    let mut edits = Vec::new();
    for string in strings.iter().filter(|string| !string.is_cast) {
        let written = text_of(text, string.span);
        match string.types[..] {
            [] => {}
            [ty] => edits.push((string.span, format!("{written}::{}", cast_name(ty)))),
            _ => {
                return Err(Error::unsupported(format!(
                    "changing a type under a check that reads {written} as two types"
                )));
            }
        }
    }
    Ok(splice(text, edits))
}

/// A default that is a bare string has its column's type, and keeps it when the column's changes.
pub(super) fn keep_default_type(
    old: &ColumnDefinition,
    new: &mut ColumnDefinition,
    context: &Context,
) -> Result<()> {
    let (from, to) = (type_of(old).ty, type_of(new).ty);
    if let Some(ColumnDefault::Expression(text)) = &mut new.default
        && from != to
        && !(is_string(from) && is_string(to))
        && let (strings, true) = strings_in_default(text, old, context)?
    {
        *text = with_casts(text, &strings)?;
    }
    Ok(())
}

/// The strings in a check keep their types when its columns' types change.
pub(super) fn keep_check_types(
    old: &TableDefinition,
    new: &mut TableDefinition,
    context: &Context,
) -> Result<()> {
    for check in &mut new.checks {
        let mut retyped = constraints::columns_read(&check.expression, old, context)?;
        let types = |at: usize| (type_of(&old.columns[at]).ty, type_of(&new.columns[at]).ty);
        retyped.retain(|&at| types(at).0 != types(at).1);
        if retyped.is_empty() {
            continue;
        }
        let strings = strings_in_check(&check.expression, &old.name, &old.columns, context)?;
        let mut text = with_casts(&check.expression, &strings)?;
        // A varchar has no operators of its own, so the check has been reading it as text.
        for at in retyped {
            if types(at).0 == Type::Varchar && !types(at).1.is_text() {
                let name = &old.columns[at].name;
                let cast = format!("{}::text", graphite_functions::quote_identifier(name));
                text = respell::replace_column(&text, name, &cast)?;
            }
        }
        let bind = |text: &str| bind_check(text, &new.name, &new.columns, context);
        let meaning = bind(&text)?;
        if !bind(&check.expression).is_ok_and(|plain| plain == meaning) {
            check.expression = text;
        }
    }
    Ok(())
}
