//! The columns that a graph's filters and weight can read.
//!
//! An expression is bound once, over all the tables' columns. A name that several tables have
//! stands for a column of its own. Then each table gets a copy that reads its columns, and has
//! NULL for the others'.

use std::sync::Arc;

use foldhash::HashMap;
use graphite_storage::catalog::{Object, ObjectId};
use graphite_types::{CastContext, Result, Type, Value, common_type, error};

use super::Binder;
use super::coerce::convert;
use super::scope::{Field, Item, Origin, Scope};
use crate::parse::Name;
use graphite_plan::{Column, Expr, Op, Scan};

/// A graph's edge tables, or its vertex tables.
#[derive(Clone, Default)]
pub(super) struct Elements {
    pub scans: Vec<Scan>,
    pub labels: Vec<String>,
    /// For each column that can be named: the tables that have it, with their own column.
    pub sources: HashMap<u32, Vec<(usize, Column)>>,
}

impl Binder<'_> {
    /// The fields of `tables` together. Types that do not match meet in text, as keys do.
    fn merged(&mut self, tables: &[(usize, &[Field])], elements: &mut Elements) -> Vec<Field> {
        let (mut groups, mut places) = (Vec::<Vec<(usize, &Field)>>::new(), HashMap::default());
        for &(table, fields) in tables {
            for field in fields {
                let place = *places.entry(&field.name).or_insert(groups.len());
                groups.resize_with(groups.len().max(place + 1), Vec::new);
                groups[place].push((table, field));
            }
        }
        let merge = |group: Vec<(usize, &Field)>| {
            let field = if let [(_, only)] = group[..] {
                only.clone()
            } else {
                let types: Vec<_> = group.iter().map(|(_, field)| field.column.ty).collect();
                self.field(&group[0].1.name, common_type(&types, "").unwrap_or(Type::Text).into())
            };
            let sources = group.iter().map(|(table, field)| (*table, field.column));
            elements.sources.insert(field.column.id, sources.collect());
            field
        };
        groups.into_iter().map(merge).collect()
    }

    /// The name that the text being bound has for a table, and the fields that it can see.
    fn known_as(&mut self, table: &Arc<Object>, fields: Vec<Field>) -> (String, Vec<Field>) {
        let known =
            self.view_use(|used| used.object == table.id).map(|used| used.written.1.clone());
        let name = known.unwrap_or_else(|| table.name().to_owned());
        // No text can name the empty schema, so this use stands for no name in FROM.
        let written = Name { schema: Some(String::new()), name: name.clone() };
        (name, self.use_object(&written, table, fields))
    }

    /// Binds something in which the tables' columns, bare or after a label or a table's name, come
    /// first. Nothing is bound unless it `is_read`.
    pub(super) fn over_tables<'t, T: Default>(
        &mut self,
        tables: impl Iterator<Item = (ObjectId, &'t String)>,
        is_read: bool,
        bind: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(Elements, T)> {
        let (mut elements, mut known) = (Elements::default(), Vec::new());
        for (id, label) in tables {
            let table = self.catalog().get(id).expect("a graph's table").clone();
            let (scan, fields) = self.scan(table.clone());
            elements.scans.push(scan);
            if is_read {
                elements.labels.push(label.clone());
                known.push(self.known_as(&table, fields));
            }
        }
        if !is_read {
            return Ok((elements, T::default()));
        }
        let all: Vec<_> = known.iter().map(|(_, fields)| &fields[..]).enumerate().collect();
        let mut scope = Scope { items: Vec::new(), fields: self.merged(&all, &mut elements) };
        for names in [elements.labels.clone(), known.iter().map(|(name, _)| name.clone()).collect()]
        {
            for name in &names {
                if scope.item(name).is_none() {
                    let named: Vec<_> =
                        all.iter().copied().filter(|own| names[own.0] == *name).collect();
                    let fields = self.merged(&named, &mut elements);
                    scope.items.extend(
                        Scope::from_origin(Some(name.clone()), fields, Origin::Element).items,
                    );
                }
            }
        }
        let bound = self.noting_elements(&elements, |binder| binder.in_scope(scope, bind))?;
        Ok((elements, bound))
    }

    /// Warns if `table` means one of a graph's tables, and an outer query has one of that name too.
    pub(super) fn warn_if_hiding(&mut self, table: &Name) {
        let mut named = self.scopes.iter().rev().filter_map(|scope| scope.item(&table.name));
        let is_element = |item: &&Item| matches!(item.origin, Origin::Element);
        let hides = named.next().is_some_and(|item| is_element(&item))
            && named.any(|item| !is_element(&item));
        if hides && table.schema.is_none() && self.views.is_empty() {
            let name = &table.name;
            let warning = error!(
                Warning,
                "\"{name}\" here is the graph's table, and hides the outer query's \"{name}\""
            );
            self.warnings
                .push(warning.with_hint("To read the outer row, give its table an alias in FROM."));
        }
    }

    /// `expr` as each of the tables evaluates it.
    pub(super) fn for_each_table(&mut self, elements: &Elements, expr: Expr) -> Result<Vec<Expr>> {
        if elements.scans.len() == 1 {
            return Ok(vec![expr]);
        }
        let for_table = |table: usize| {
            let (mut own, mut failure) = (self.copy(&expr)?, None);
            own.rewrite(&mut |expr| {
                let Op::Column(column) = expr.op else { return None };
                let source = elements.sources.get(&column.id)?.iter().find(|own| own.0 == table);
                let value = source.and_then(|(_, source)| {
                    convert(
                        self.read(*source),
                        column.ty.into(),
                        CastContext::Explicit,
                        self.context,
                    )
                    .unwrap_or_else(|error| failure.replace(error).and(None))
                });
                Some(Expr { ty: expr.ty, ..value.unwrap_or(Expr::literal(Value::Null, expr.ty)) })
            });
            failure.map_or(Ok(own), Err)
        };
        (0..elements.scans.len()).map(for_table).collect()
    }

    /// The tables' scans, each with its copy of `filter`.
    pub(super) fn filtered(
        &mut self,
        elements: Elements,
        filter: Option<Expr>,
    ) -> Result<Vec<Scan>> {
        let Some(filter) = filter else { return Ok(elements.scans) };
        let filters = self.for_each_table(&elements, filter)?;
        let with_filter =
            |(scan, filter): (Scan, Expr)| Scan { filters: filter.into_conjuncts(), ..scan };
        Ok(elements.scans.into_iter().zip(filters).map(with_filter).collect())
    }
}
