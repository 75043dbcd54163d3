//! A view's query as text that means the same in today's catalog and this session's search path.
//!
//! The stored text knows relations and columns by the names that they had. Aliases give those
//! names back, so expressions stay as they were written:
//!
//! ```text
//! stored   SELECT * FROM t WHERE a > 0
//! shown    SELECT a, b FROM s.t AS t (a, b, c) WHERE a > 0      after a and b swap, and c is added
//! ```
//!
//! Where a list of columns cannot stand for "all of them", a subquery hides the new ones.

use std::sync::Arc;

use foldhash::HashSet;
use graphite_functions::quote_identifier;
use graphite_storage::catalog::{ColumnDefinition, Object, ViewDefinition, ViewUse};
use graphite_types::{Error, Result};
use sqlparser::tokenizer::Span;

use super::view_names::{Names, Source};
use super::{Binder, bind_view, splice};
use crate::execute::Context;
use crate::parse::{StoredText, fold, parse_query, text_of};
use graphite_plan::datum::table_of;

fn list<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    names.into_iter().map(|name| quote_identifier(name)).collect::<Vec<_>>().join(", ")
}

fn columns_of(object: &Object) -> &[ColumnDefinition] {
    object.as_view().map_or_else(|| &table_of(object).0.columns[..], |view| &view.columns[..])
}

/// Whether a relation's columns are no longer those that a view knows.
pub(super) fn has_changed(used: &ViewUse, columns: &[ColumnDefinition]) -> bool {
    let known = used.columns.iter().map(|column| (column.number, &column.name));
    known.ne(columns.iter().map(|column| &column.name).enumerate())
}

pub(crate) fn view_text(object: &Arc<Object>, context: &Context) -> Result<String> {
    let view = object.as_view().ok_or_else(|| Error::internal("only a view has a query"))?;
    let query = parse_query(&view.query)?;
    let mut binder = Binder {
        adapted: query.adapted,
        views: vec![object.clone()],
        shown: Some(Default::default()),
        ..Binder::new("", context)
    };
    let (_, fields) = binder.statement(&query.syntax)?;
    let names = binder.shown.take().unwrap_or_default().into_inner();
    let refusal = || {
        Error::unsupported(format!("showing the view \"{}\" after these renames", view.name))
            .with_hint("Create the view again.")
    };
    let speller = Speller { view, names: &names, text: StoredText::new(&view.query)? };
    let mut text = splice(&view.query, speller.edits().ok_or_else(refusal)?);
    let outputs = || view.columns.iter().map(|column| &column.name);
    if fields.iter().map(|field| &field.name).ne(outputs()) {
        let (name, columns) = (quote_identifier(&view.name), list(outputs()));
        text = format!("SELECT {columns} FROM ({text}) AS {name} ({columns})");
    }
    if text != view.query {
        let bound = parse_query(&text).and_then(|query| bind_view(&query, "", context));
        context.check()?;
        if !bound.is_ok_and(|(now, _)| now.iter().map(|output| &output.name).eq(outputs())) {
            return Err(refusal());
        }
    }
    Ok(text)
}

struct Speller<'a> {
    view: &'a ViewDefinition,
    names: &'a Names,
    text: StoredText<'a>,
}

impl Speller<'_> {
    fn uses(&self, source: &Source) -> impl Iterator<Item = &ViewUse> {
        let id = source.object.id;
        self.view.uses.iter().filter(move |used| used.object == id && !used.written.1.is_empty())
    }

    fn has_changed(&self, source: &Source) -> bool {
        self.uses(source).next().is_some_and(|used| has_changed(used, columns_of(&source.object)))
    }

    /// Whether another relation without an alias goes by the same name.
    fn has_twin(&self, source: &Source) -> bool {
        source.alias.is_none()
            && self.names.sources.iter().any(|other| {
                other.alias.is_none()
                    && other.written.name == source.written.name
                    && other.object.id != source.object.id
            })
    }

    /// `name`, numbered if need be to mean nothing in the text.
    fn unused(&self, name: &str, taken: &HashSet<&String>) -> String {
        let stem = &name[..name.floor_char_boundary(50)];
        std::iter::once(name.to_owned())
            .chain((1..).map(|number| format!("{stem}_{number}")))
            .find(|name| !taken.contains(name) && self.text.occurrences(name).is_empty())
            .expect("an endless supply")
    }

    fn edits(&self) -> Option<Vec<(Span, String)>> {
        let Names { sources, stars, whole_rows, is_lost, .. } = self.names;
        let mut edits = self.names.edits.clone();
        let hides = *whole_rows > 0
            || self.text.places().any(|at| self.text.is_word(at, &["natural"]))
            || !stars.is_empty() && sources.iter().any(|source| self.has_twin(source));
        if !hides && sources.iter().any(|source| self.has_changed(source)) {
            edits.extend(stars.iter().map(|(span, columns)| {
                let is_table = text_of(&self.view.query, *span).eq_ignore_ascii_case("table");
                (*span, if is_table { format!("SELECT {columns} FROM") } else { columns.clone() })
            }));
        }
        for source in sources {
            self.respell(source, hides, &mut edits)?;
        }
        (!is_lost).then_some(edits)
    }

    fn respell(&self, source: &Source, hides: bool, edits: &mut Vec<(Span, String)>) -> Option<()> {
        let Source { span, object, written, shown, alias, .. } = source;
        let (mut relation, mut columns) = (shown.clone(), None);
        if self.has_changed(source) {
            let (now, known) = (columns_of(object), self.known_columns(source));
            if hides {
                let output = |(now, known): (&ColumnDefinition, &Option<&String>)| {
                    let (name, known) = (quote_identifier(&now.name), (*known)?);
                    Some(format!("{name} AS {}", quote_identifier(known)))
                };
                let outputs: Vec<_> = now.iter().zip(&known).filter_map(output).collect();
                relation = format!("(SELECT {} FROM {shown})", outputs.join(", "));
                columns = Some(known.into_iter().flatten().cloned().collect::<Vec<_>>());
            } else {
                let mut names: Vec<String> = Vec::new();
                for (now, known) in now.iter().zip(known) {
                    names.push(known.cloned().unwrap_or_else(|| {
                        let taken = source.columns.iter().chain(&self.names.starred).chain(&names);
                        self.unused(&now.name, &taken.collect())
                    }));
                }
                let has_list = alias.as_ref().is_some_and(|alias| !alias.columns.is_empty());
                let differs = names.iter().ne(now.iter().map(|column| &column.name));
                columns = (has_list || differs).then_some(names);
            }
        }
        if let Some(alias) = alias {
            edits.push((*span, relation));
            let Some(columns) = columns else { return Some(()) };
            let label = format!("{} ({}", quote_identifier(&fold(&alias.name)), list(&columns));
            edits.push(match alias.columns.last() {
                Some(last) => (alias.name.span.union(&last.name.span), label),
                None => (alias.name.span, label + ")"),
            });
            return Some(());
        }
        let qualifiers = self.names.written.iter().filter(|(at, name)| {
            name.name == written.name && self.names.sources.iter().all(|other| other.span != *at)
        });
        let (bare, full): (Vec<_>, Vec<_>) =
            qualifiers.partition(|(_, name)| name.schema.is_none());
        let mut label = written.name.clone();
        let schema = written.schema.as_ref();
        let full: Vec<_> = full.iter().filter(|(_, name)| name.schema.as_ref() == schema).collect();
        let needs_alias = columns.is_some() || label != object.name();
        if self.has_twin(source) && bare.is_empty() {
            label = self.unused(&format!("{}_{label}", schema?), &HashSet::default());
        } else if self.has_twin(source) && !full.is_empty() {
            // Both kinds of qualifier are in use, so no one alias can serve.
            (!needs_alias).then_some(())?;
            edits.push((*span, relation));
            return Some(());
        }
        if needs_alias || label != written.name {
            relation += &format!(" AS {}", quote_identifier(&label));
            relation.extend(columns.filter(|_| !hides).map(|names| format!(" ({})", list(&names))));
        }
        edits.push((*span, relation));
        edits.extend(full.into_iter().map(|(at, _)| (*at, quote_identifier(&label))));
        Some(())
    }

    /// What the text calls each of today's columns. `None` for one that it does not know.
    fn known_columns<'s>(&self, source: &'s Source) -> Vec<Option<&'s String>> {
        let mut known = vec![None; columns_of(&source.object).len()];
        let columns = self.uses(source).next().into_iter().flat_map(|used| &used.columns);
        for (place, (column, name)) in columns.zip(&source.columns).enumerate() {
            // A dropped column has the first for a stand-in, and is never read.
            let is_read = |used: &ViewUse| used.columns.get(place).is_some_and(|own| own.read);
            if let Some(slot) = known.get_mut(column.number)
                && (slot.is_none() || self.uses(source).any(is_read))
            {
                *slot = Some(name);
            }
        }
        known
    }
}
