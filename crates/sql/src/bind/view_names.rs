//! Where a view's text names relations and columns, noted while it is bound.

use std::cell::RefMut;
use std::sync::Arc;

use graphite_functions::quote_identifier;
use graphite_storage::catalog::Object;
use graphite_types::Type;
use sqlparser::ast;
use sqlparser::tokenizer::Span;

use super::Binder;
use super::graph_scope::Elements;
use super::scope::{Field, Item, Origin, only};
use crate::parse::{Name, fold};
use graphite_plan::datum::table_of;
use graphite_plan::{Column, Scan};

/// A table or view in FROM.
pub(super) struct Source {
    pub span: Span,
    pub object: Arc<Object>,
    /// The name that the text has for it, with the schema that may qualify its columns.
    pub written: Name,
    /// The shortest name that finds it now.
    pub shown: String,
    pub alias: Option<ast::TableAlias>,
    /// What the text calls the columns that it knows.
    pub columns: Vec<String>,
}

#[derive(Default)]
pub(super) struct Names {
    pub sources: Vec<Source>,
    /// Every name of a relation, in FROM or as a qualifier.
    pub written: Vec<(Span, Name)>,
    /// Each `*` in a select list, with the columns that it stands for.
    pub stars: Vec<(Span, String)>,
    /// The names of those columns.
    pub starred: Vec<String>,
    /// How many uses of all of a relation's columns are not in `stars`.
    pub whole_rows: usize,
    pub edits: Vec<(Span, String)>,
    /// The tables of each graph whose filter is being bound, if one has been renamed or changed.
    pub elements: Vec<Elements>,
    /// Whether some name has no spelling that keeps its meaning.
    pub is_lost: bool,
}

fn span_of<'a>(parts: impl IntoIterator<Item = &'a ast::Ident>) -> Span {
    Span::union_iter(parts.into_iter().map(|part| part.span))
}

pub(super) fn span_of_name(name: &ast::ObjectName) -> Span {
    span_of(name.0.iter().filter_map(|part| part.as_ident()))
}

impl Binder<'_> {
    /// `None` unless the text being bound is that of a view being shown.
    pub(super) fn names(&self) -> Option<RefMut<'_, Names>> {
        self.shown.as_ref().filter(|_| self.views.len() == 1).map(|names| names.borrow_mut())
    }

    fn shown_name(&self, object: &Object) -> String {
        let name = Name { schema: None, name: object.name().to_owned() };
        let is_visible = self.context.system_table(&name).is_none()
            && self.ctes.iter().all(|cte| cte.name != name.name)
            && matches!(self.context.find(&name), Ok(Some(found)) if found.id == object.id);
        match object.schema().and_then(|id| self.catalog().get(id)).filter(|_| !is_visible) {
            Some(schema) => {
                format!("{}.{}", quote_identifier(schema.name()), quote_identifier(&name.name))
            }
            None => quote_identifier(&name.name),
        }
    }

    pub(super) fn note_source(
        &self,
        syntax: &ast::ObjectName,
        written: Name,
        alias: Option<&ast::TableAlias>,
        item: &Item,
    ) {
        let Some(mut names) = self.names() else { return };
        let span = span_of_name(syntax);
        let object = match (&item.origin, written.schema.as_deref()) {
            (Origin::Table(scan), _) => scan.table.clone(),
            (Origin::View(view), _) => view.clone(),
            (Origin::System(_), Some(schema)) if schema != "pg_catalog" => {
                names.edits.push((span, format!("{schema}.{}", quote_identifier(&written.name))));
                return;
            }
            _ => return,
        };
        let columns = item.fields.iter().map(|field| field.name.clone()).collect();
        let (shown, alias) = (self.shown_name(&object), alias.cloned());
        names.sources.push(Source { span, object, written, shown, alias, columns });
    }

    pub(super) fn note_graph(&self, syntax: &ast::Expr, graph: &Object) {
        let Some(mut names) = self.names() else { return };
        let span = match syntax {
            ast::Expr::Identifier(name) => name.span,
            ast::Expr::CompoundIdentifier(parts) => span_of(parts),
            ast::Expr::Value(value) => value.span,
            _ => return,
        };
        names.edits.push((span, self.shown_name(graph)));
    }

    /// `field` with the name of its item, if that is sure to find it.
    fn with_qualifier(&self, field: &Field) -> Option<String> {
        let finds = |item: &Item| matches!(only(&item.fields, &field.name), Ok(Some(own)) if own.column == field.column);
        let items = self.scopes.iter().rev().flat_map(|scope| &scope.items);
        items.filter_map(|item| item.name.clone()).find_map(|name| {
            let spelled = format!("{}.{}", quote_identifier(&name), quote_identifier(&field.name));
            self.lookup_item(&Name { schema: None, name }).is_ok_and(finds).then_some(spelled)
        })
    }

    /// Notes a `*` in a select list, or `table.*`.
    pub(super) fn note_star(&self, star: Span, table: Option<&ast::ObjectName>) {
        if self.names().is_none() {
            return;
        }
        let fields = match table {
            Some(table) => super::object_name(table)
                .and_then(|name| self.lookup_item(&name))
                .ok()
                .map(|item| &item.fields),
            None => self.scopes.last().map(|scope| &scope.fields),
        };
        let fields = fields.map_or(&[][..], |fields| &fields[..]);
        let spell = |field: &Field| match self.lookup(&field.name) {
            Ok(Some(own)) if own.column == field.column => Some(quote_identifier(&field.name)),
            _ => self.with_qualifier(field),
        };
        let list = fields.iter().map(spell).collect::<Option<Vec<_>>>();
        let Some(mut names) = self.names() else { return };
        // `columns_of` has counted a qualified one already.
        names.whole_rows += usize::from(table.is_none());
        if let Some(list) = list.filter(|list| !list.is_empty()) {
            names.whole_rows -= 1;
            names.starred.extend(fields.iter().map(|field| field.name.clone()));
            let span = table.map_or(star, |table| star.union(&span_of_name(table)));
            names.stars.push((span, list.join(", ")));
        }
    }

    /// Binds a graph's filter. Its tables take no alias, so their columns are respelled one by one.
    pub(super) fn noting_elements<T>(
        &mut self,
        elements: &Elements,
        bind: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let has_changed = elements.scans.iter().any(|Scan { table, .. }| {
            self.view_use(|used| used.object == table.id)
                .is_some_and(|used| super::view_text::has_changed(used, &table_of(table).0.columns))
                || self
                    .view_use(|used| used.object == table.id && used.written.1 != table.name())
                    .is_some()
        });
        let before = self.names().filter(|_| has_changed).map(|mut names| {
            names.elements.push(elements.clone());
            names.whole_rows
        });
        let bound = bind(self);
        if let (Some(before), Some(mut names)) = (before, self.names()) {
            names.elements.pop();
            names.is_lost |= names.whole_rows != before;
        }
        bound
    }

    /// A column of a graph's tables, by their labels and its names of today. In any one row, all
    /// but one of those are NULL.
    fn by_labels(&self, elements: &Elements, column: Column) -> Option<String> {
        let (sources, mut parts) = (&elements.sources[&column.id], Vec::new());
        let number_in = |table: usize, name: &str| {
            table_of(&elements.scans[table].table).0.columns.iter().position(|own| own.name == name)
        };
        for &(table, source) in sources {
            let (scan, label) = (&elements.scans[table], &elements.labels[table]);
            let number = scan.columns.iter().position(|own| *own == source)?;
            let name = &table_of(&scan.table).0.columns[number].name;
            let item = self.lookup_item(&Name { schema: None, name: label.clone() }).ok()?;
            let is_ours =
                item.fields.iter().any(|own| elements.sources.contains_key(&own.column.id));
            let mut twins =
                (0..elements.scans.len()).filter(|&other| elements.labels[other] == *label);
            let means_no_more = twins.all(|other| {
                number_in(other, name).is_none_or(|number| {
                    sources.contains(&(other, elements.scans[other].columns[number]))
                })
            });
            (is_ours && means_no_more).then_some(())?;
            let cast =
                if column.ty == Type::Text && source.ty != Type::Text { "::text" } else { "" };
            let part = format!("{}.{}{cast}", quote_identifier(label), quote_identifier(name));
            if !parts.contains(&part) {
                parts.push(part);
            }
        }
        if parts.len() == 1 { parts.pop() } else { Some(format!("coalesce({})", parts.join(", "))) }
    }

    pub(super) fn note_column(&self, parts: &[ast::Ident], field: &Field) {
        let Some(mut names) = self.names() else { return };
        let (names, first) = (&mut *names, fold(&parts[0]));
        for elements in names.elements.iter().rev() {
            let tables = || elements.scans.iter().map(|scan| table_of(&scan.table).0);
            let spelled = if elements.sources.contains_key(&field.column.id) {
                self.by_labels(elements, field.column)
            } else if field.column.id > elements.scans[0].row.id {
                // It belongs to a subquery of the filter.
                continue;
            } else if parts.len() > 1 && tables().any(|table| table.name == first) {
                None
            } else if parts.len() == 1
                && tables().flat_map(|table| &table.columns).any(|own| own.name == first)
            {
                // One of the tables has come to hide a name of an enclosing query.
                self.with_qualifier(field).filter(|name| {
                    !tables().any(|table| name.starts_with(&(quote_identifier(&table.name) + ".")))
                })
            } else {
                continue;
            };
            names.is_lost |= spelled.is_none();
            names.edits.extend(spelled.map(|spelled| (span_of(parts), spelled)));
            return;
        }
    }
}
