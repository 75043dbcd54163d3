//! Keeping the stored text of defaults, checks and views true when names change.
//!
//! A string that names a relation, as in `nextval('s')`, is stored with its schema and rewritten
//! at every rename. A view's other names are resolved through its uses, so rewriting those only
//! improves what is shown, and is left undone wherever it could change the meaning.

use graphite_functions::quote_identifier;
use graphite_storage::catalog::{ColumnDefault, ObjectId, TableDefinition, ViewDefinition};
use graphite_types::{Result, bail, quote_string};
use sqlparser::tokenizer::Token;

use crate::execute::Context;
use crate::parse::{StoredText, parse_name, parse_query};

/// A schema's name and a relation's.
pub(super) type FullName<'a> = (&'a str, &'a str);

fn spell((schema, name): FullName) -> String {
    format!("{}.{}", quote_identifier(schema), quote_identifier(name))
}

fn literal(name: FullName) -> String {
    quote_string(&spell(name))
}

/// The texts of a table's defaults and checks.
pub(super) fn expressions(table: &mut TableDefinition) -> impl Iterator<Item = &mut String> {
    let defaults = table.columns.iter_mut().filter_map(|column| match &mut column.default {
        Some(ColumnDefault::Expression(text)) => Some(text),
        _ => None,
    });
    defaults.chain(table.checks.iter_mut().map(|check| &mut check.expression))
}

/// The strings that are read as regclass, each with its place.
fn naming_strings<'a>(text: &'a StoredText) -> impl Iterator<Item = (isize, &'a str)> {
    let is_regclass = |at| {
        text.is_word(at, &["regclass"])
            || text.is_word(at, &["pg_catalog"]) && text.is_word(at + 2, &["regclass"])
    };
    let names = move |&at: &isize| match text.token(at + 1) {
        Token::RParen | Token::Comma => {
            text.is(at - 1, Token::LParen)
                && text.is_word(at - 2, &["nextval", "currval", "setval"])
        }
        Token::DoubleColon => is_regclass(at + 2),
        _ => text.is_word(at + 1, &["as"]) && is_regclass(at + 2),
    };
    text.places().filter(names).filter_map(|at| Some((at, text.string(at)?)))
}

fn resolve(name: &str, context: &Context) -> Option<ObjectId> {
    let name = parse_name(name, context.database_name())
        .ok()
        .filter(|name| context.system_table(name).is_none())?;
    context.find(&name).ok()?.map(|object| object.id)
}

/// The relations that strings in `text` name.
pub(super) fn mentions(text: &str, context: &Context) -> Result<Vec<ObjectId>> {
    Ok(naming_strings(&StoredText::new(text)?)
        .filter_map(|(_, name)| resolve(name, context))
        .collect())
}

/// Makes text fit to be stored: each string that names a relation gets its schema.
pub(super) fn qualify(text: &str, context: &Context) -> Result<String> {
    let (text, catalog) = (StoredText::new(text)?, context.snapshot.catalog());
    // Stored, a parameter would take its value from whichever statement came to use the text.
    if let Some(at) = text
        .places()
        .find(|&at| matches!(text.token(at), Token::Placeholder(name) if name.starts_with('$')))
    {
        bail!(UndefinedParameter, "there is no parameter {}", text.token(at));
    }
    let qualified = |(at, name)| {
        let object = catalog.get(resolve(name, context)?)?;
        Some((at, literal((catalog.get(object.schema()?)?.name(), object.name()))))
    };
    Ok(text.replace(naming_strings(&text).filter_map(qualified)))
}

pub(super) fn rename_mentions(stored: &mut String, old: FullName, new: FullName) -> Result<()> {
    let (text, old) = (StoredText::new(stored)?, spell(old));
    *stored = text.replace(
        naming_strings(&text).filter(|(_, name)| *name == old).map(|(at, _)| (at, literal(new))),
    );
    Ok(())
}

pub(super) fn new_default(written: &str, context: &Context) -> Result<Option<ColumnDefault>> {
    let text = StoredText::new(written)?;
    let is_frame = |at| {
        matches!(text.token(at), Token::LParen | Token::RParen | Token::DoubleColon | Token::Period)
            || text.is_word(at, &["pg_catalog", "regclass"])
    };
    let is_sequence = |id: &ObjectId| {
        context.snapshot.catalog().get(*id).is_some_and(|object| object.as_sequence().is_some())
    };
    let sequence = match text.places().filter(|&at| !is_frame(at)).collect::<Vec<_>>()[..] {
        [only] if text.is_word(only, &["null"]) => return Ok(None),
        [function, _] if text.is_word(function, &["nextval"]) => {
            mentions(written, context)?.pop().filter(is_sequence)
        }
        _ => None,
    };
    Ok(Some(match sequence {
        Some(sequence) => ColumnDefault::Serial(sequence),
        None => ColumnDefault::Expression(qualify(written, context)?),
    }))
}

/// A check's text, without its table's name in front of the columns.
pub(super) fn new_check(written: &str, table: &str, context: &Context) -> Result<String> {
    let text = StoredText::new(written)?;
    let qualifies = |&at: &isize| {
        text.is(at + 1, Token::Period)
            && !text.is(at - 1, Token::Period)
            && may_be_column(&text, at + 2)
    };
    let qualifiers = text.occurrences(table).into_iter().filter(qualifies);
    qualify(
        &text.replace(qualifiers.flat_map(|at| [(at, String::new()), (at + 1, String::new())])),
        context,
    )
}

/// False where a word can only be a function, a type, a qualifier or a field of a date.
fn may_be_column(text: &StoredText, at: isize) -> bool {
    let phrases =
        [["time", "zone"], ["double", "precision"], ["character", "varying"], ["at", "time"]];
    let in_phrase = |first: isize| {
        phrases.iter().any(|[a, b]| text.is_word(first, &[a]) && text.is_word(first + 1, &[b]))
    };
    !(matches!(text.token(at + 1), Token::LParen | Token::Period)
        || text.is(at - 1, Token::DoubleColon)
        || text.is_word(at - 1, &["as", "collate", "is", "nulls"])
        || text.string(at + 1).or(text.string(at - 1)).is_some()
        || text.is_word(at - 2, &["extract"])
        || in_phrase(at)
        || in_phrase(at - 1))
}

pub(super) fn column_in_check(check: &str, old: &str, new: &str) -> Result<String> {
    replace_column(check, old, &quote_identifier(new))
}

/// Puts the expression `new` wherever a check names the column `old`.
pub(super) fn replace_column(check: &str, old: &str, new: &str) -> Result<String> {
    let text = StoredText::new(check)?;
    let columns = text.occurrences(old).into_iter().filter(|&at| may_be_column(&text, at));
    Ok(text.replace(columns.map(|at| (at, new.to_owned()))))
}

/// Rewrites a view that uses the relation `id`, if its name has no other meaning there.
pub(super) fn relation_in_view(
    view: &mut ViewDefinition,
    id: ObjectId,
    (schema, new): FullName,
    context: &Context,
) -> Result<()> {
    let Some(used) = view.uses.iter().find(|used| used.object == id && !used.written.1.is_empty())
    else {
        return Ok(());
    };
    let (text, (old_schema, old), catalog) =
        (StoredText::new(&view.query)?, used.written.clone(), context.transaction.catalog());
    let is_plain = view.uses.iter().all(|other| {
        (other.object == id || other.written.1 != old && other.written.1 != new)
            && (other.object != id || other.written == used.written || other.written.1.is_empty())
            && other.columns.iter().all(|column| column.name != old && column.name != new)
            && catalog.get(other.object).is_some_and(|object| object.as_graph().is_none())
    });
    if !is_plain || old != new && !text.occurrences(new).is_empty() {
        return Ok(());
    }
    let mut edits = Vec::new();
    for at in text.occurrences(&old) {
        let qualified = text.is(at - 1, Token::Period);
        let before = if qualified { at - 3 } else { at - 1 };
        let is_source = text.is_word(before, &["from", "join", "table"])
            && !text.is(at + 1, Token::LParen)
            && !text.is(at + 1, Token::Period);
        let is_qualifier = text.is(at + 1, Token::Period)
            && !text.is_word(before, &["from", "join", "table"])
            && may_be_column(&text, at + 2);
        if !is_source && !is_qualifier
            || qualified && !old_schema.as_ref().is_some_and(|old| text.is_name(at - 2, old))
        {
            return Ok(());
        }
        edits.extend(qualified.then(|| (at - 2, quote_identifier(schema))));
        edits.push((at, quote_identifier(new)));
    }
    view.query = text.replace(edits);
    for used in view.uses.iter_mut().filter(|used| used.object == id && !used.written.1.is_empty())
    {
        used.written = (old_schema.as_ref().map(|_| schema.to_owned()), new.to_owned());
    }
    Ok(())
}

/// Rewrites a view that is one SELECT from the relation whose column is renamed. Says whether it did.
pub(super) fn column_in_view(view: &mut ViewDefinition, number: usize, new: &str) -> Result<bool> {
    let [used] = &mut view.uses[..] else { return Ok(false) };
    let Some(index) = used.columns.iter().position(|column| column.read && column.number == number)
    else {
        return Ok(false);
    };
    let (text, old) = (StoredText::new(&view.query)?, used.columns[index].name.clone());
    let (depths, places) = (text.depths(), text.occurrences(&old));
    let outer = |words: &[&str]| {
        text.places().find(|&at| depths[at as usize] == 0 && text.is_word(at, words))
    };
    let (Some(from), end) = (
        outer(&["from"]),
        outer(&["where", "group", "order", "limit"]).unwrap_or(text.places().end),
    ) else {
        return Ok(false);
    };
    let is_plain = text.is_word(0, &["select"])
        && !text.places().skip(1).any(|at| {
            text.is_word(at, &["select", "join", "values", "table", "distinct"])
                || text.is(at, Token::Mul) && at < from
        })
        && (from + 1..end).all(|at| {
            matches!(text.token(at), Token::Word(_) | Token::Period) && !text.is_name(at, &old)
        })
        && text.occurrences(new).is_empty()
        && used.columns.iter().all(|column| column.name != new)
        && places.iter().all(|&at| may_be_column(&text, at));
    if !is_plain {
        return Ok(false);
    }
    let respelled = |new: String| {
        text.replace(places.iter().map(|&at| {
            let first = if text.is(at - 1, Token::Period) { at - 2 } else { at };
            let is_output = at < from
                && depths[at as usize] == 0
                && (first == 1 || text.is(first - 1, Token::Comma))
                && (at + 1 == from || text.is(at + 1, Token::Comma));
            (
                at,
                if is_output {
                    format!("{new} AS {}", quote_identifier(&old))
                } else {
                    new.clone()
                },
            )
        }))
    };
    // A quoted word parses nowhere that the old one served as a keyword.
    if parse_query(&respelled("\"x\"".to_owned())).is_err() {
        return Ok(false);
    }
    view.query = respelled(quote_identifier(new));
    used.columns[index].name = new.to_owned();
    Ok(true)
}
