//! Where a view's text names relations and columns, noted while it is bound.

use std::cell::RefMut;
use std::sync::Arc;

use graphite_functions::quote_identifier;
use graphite_storage::catalog::Object;
use sqlparser::ast;
use sqlparser::tokenizer::Span;

use super::Binder;
use super::scope::{Field, Item, Origin, only};
use crate::datum::table_of;
use crate::parse::{Name, fold};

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

/// The edge table of a TRAVERSE whose filter is being bound, if it has been renamed or changed.
pub(super) struct Edges {
    table: Arc<Object>,
    label: String,
    /// The id of its first column. Those of enclosing queries are lower.
    first_id: u32,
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
    pub edges: Vec<Edges>,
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

    /// Binds an edge filter. An edge table takes no alias, so its columns are respelled one by one.
    pub(super) fn noting_edges<T>(
        &mut self,
        table: &Arc<Object>,
        label: &str,
        first_id: u32,
        bind: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let has_changed = self
            .view_use(|used| used.object == table.id)
            .is_some_and(|used| super::view_text::has_changed(used, &table_of(table).0.columns))
            || self
                .view_use(|used| used.object == table.id && used.written.1 != table.name())
                .is_some();
        let before = self.names().filter(|_| has_changed).map(|mut names| {
            names.edges.push(Edges { table: table.clone(), label: label.to_owned(), first_id });
            names.whole_rows
        });
        let bound = bind(self);
        if let (Some(before), Some(mut names)) = (before, self.names()) {
            names.edges.pop();
            names.is_lost |= names.whole_rows != before;
        }
        bound
    }

    pub(super) fn note_column(&self, parts: &[ast::Ident], field: &Field) {
        let Some(mut names) = self.names() else { return };
        let names = &mut *names;
        for Edges { table, label, first_id } in names.edges.iter().rev() {
            let (columns, first) = (&table_of(table).0.columns, fold(&parts[0]));
            let spelled = match field.column.id.checked_sub(*first_id) {
                Some(number) => {
                    let Some(column) = columns.get(number as usize) else { continue };
                    let label_name = Name { schema: None, name: label.clone() };
                    self.lookup_item(&label_name)
                        .is_ok_and(|item| item.fields.iter().any(|own| own.column == field.column))
                        .then(|| {
                            format!(
                                "{}.{}",
                                quote_identifier(label),
                                quote_identifier(&column.name)
                            )
                        })
                }
                // The edge table may have come to hide a name of an enclosing query.
                None if parts.len() == 1 && columns.iter().any(|own| own.name == first) => self
                    .with_qualifier(field)
                    .filter(|name| !name.starts_with(&(quote_identifier(table.name()) + "."))),
                None if parts.len() > 1 && first == table.name() => None,
                None => continue,
            };
            names.is_lost |= spelled.is_none();
            names.edits.extend(spelled.map(|spelled| (span_of(parts), spelled)));
            return;
        }
    }
}
