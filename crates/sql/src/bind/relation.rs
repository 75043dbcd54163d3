//! What a name in FROM stands for: a WITH query, a system table, a table, a view or a sequence.
//!
//! A view is kept as text, with the objects that its names meant and the names that their columns
//! had. It is expanded through those, so no rename, new column or search path changes its meaning.

use std::sync::Arc;

use foldhash::HashMap;
use graphite_storage::catalog::{Object, ViewColumn, ViewUse};
use graphite_types::{Error, Result, Type, Value, bail};
use sqlparser::ast;

use super::scope::{Field, Origin};
use super::{Binder, Relation};
use crate::parse::{self, Name, ObjectKind};
use graphite_plan::{Column, Expr, Op, Plan, SessionFunction};

/// What the view being defined has named so far.
#[derive(Default)]
pub(super) struct Uses {
    pub relations: Vec<ViewUse>,
    /// By column id: its relation's place, and its own place there.
    places: HashMap<u32, Vec<(usize, usize)>>,
}

fn is_written(used: &ViewUse, name: &Name) -> bool {
    used.written.0 == name.schema && used.written.1 == name.name
}

impl Binder<'_> {
    /// The relation, what kind it is, and its schema.
    pub(super) fn relation(&mut self, name: &Name) -> Result<(Relation, Origin, Option<String>)> {
        if name.schema.is_none()
            && let Some(relation) = self.cte_reference(&name.name)?
        {
            return Ok((relation, Origin::Other, None));
        }
        let used = self.view_use(|used| is_written(used, name)).is_some();
        // A view's search path may have had a system schema that this one lacks.
        let in_view = || {
            ["information_schema", "graphite"]
                .into_iter()
                .filter(|_| !self.views.is_empty())
                .find_map(|schema| graphite_catalog::table(schema, &name.name))
        };
        if !used && let Some(table) = self.context.system_table(name).or_else(in_view) {
            let fields: Vec<Field> =
                table.columns.iter().map(|(name, ty)| self.field(name, (*ty).into())).collect();
            self.set_origin(&fields, table.oid);
            let columns = fields.iter().map(|field| field.column).collect();
            return Ok((
                Relation { plan: Plan::System { table, columns }, fields },
                Origin::System(table.oid),
                Some(table.schema.to_owned()),
            ));
        }
        let object = (self.object(name, ObjectKind::Table))
            .or_else(|error| self.object(name, ObjectKind::View).map_err(|_| error))
            .or_else(|error| self.object(name, ObjectKind::Sequence).map_err(|_| error))?;
        let (plan, fields, origin) = if object.as_view().is_some() {
            let Relation { plan, fields } = self.view(&object)?;
            (plan, fields, Origin::View(object.clone()))
        } else if object.as_sequence().is_some() {
            let Relation { plan, fields } = self.sequence_row(&object);
            (plan, fields, Origin::Other)
        } else {
            let (scan, fields) = self.scan(object.clone());
            (Plan::Scan(scan.clone()), fields, Origin::Table(scan))
        };
        let schema = name
            .schema
            .clone()
            .or_else(|| Some(self.catalog().get(object.schema()?)?.name().to_owned()));
        Ok((Relation { plan, fields: self.use_object(name, &object, fields) }, origin, schema))
    }

    /// A sequence reads as one row that says where it stands. It logs no values ahead.
    fn sequence_row(&mut self, sequence: &Object) -> Relation {
        let id = Expr::literal(Value::Int(sequence.id.0.into()), Type::RegClass);
        let ask = |function, ty| Expr::new(Op::Session(function), vec![id.clone()], ty);
        let row = [
            ("last_value", ask(SessionFunction::Position, Type::Int8)),
            ("log_cnt", Expr::literal(Value::Int(0), Type::Int8)),
            ("is_called", ask(SessionFunction::IsCalled, Type::Bool)),
        ];
        let fields: Vec<Field> =
            row.iter().map(|(name, value)| self.field(name, value.ty.into())).collect();
        self.set_origin(&fields, sequence.id.0);
        let columns = fields.iter().map(|field| field.column).collect();
        let rows = vec![row.map(|(_, value)| value).into()].into();
        Relation { plan: Plan::Values { columns, rows }, fields }
    }

    /// What the view being expanded recorded about a relation.
    pub(super) fn view_use(&self, is_it: impl Fn(&ViewUse) -> bool) -> Option<&ViewUse> {
        self.views.last()?.as_view()?.uses.iter().find(|used| is_it(used))
    }

    pub(super) fn object(&self, name: &Name, kind: ObjectKind) -> Result<Arc<Object>> {
        let used = self
            .view_use(|used| is_written(used, name))
            .and_then(|used| self.catalog().get(used.object));
        match used.filter(|object| crate::names::kind_of(object) == kind) {
            Some(object) => Ok(object.clone()),
            None if used.is_some() => {
                bail!(WrongObjectType, "\"{}\" is not a {}", name.name, kind.noun())
            }
            None => self.context.require(name, kind),
        }
    }

    /// The fields of `object` that the text being bound can see, under the names that it knows.
    pub(super) fn use_object(
        &mut self,
        name: &Name,
        object: &Object,
        fields: Vec<Field>,
    ) -> Vec<Field> {
        if let Some(used) = self.view_use(|used| used.object == object.id) {
            let known = |column: &ViewColumn| {
                Some(Field { name: column.name.clone(), ..fields.get(column.number)?.clone() })
            };
            return used.columns.iter().filter_map(known).collect();
        }
        if let Some(Uses { relations, places }) = &mut self.uses {
            let place = relations
                .iter()
                .position(|used| used.object == object.id && is_written(used, name))
                .unwrap_or_else(|| {
                    let column = |(number, field): (usize, &Field)| ViewColumn {
                        name: field.name.clone(),
                        number,
                        read: false,
                    };
                    relations.push(ViewUse {
                        written: (name.schema.clone(), name.name.clone()),
                        object: object.id,
                        columns: fields.iter().enumerate().map(column).collect(),
                    });
                    relations.len() - 1
                });
            for (number, field) in fields.iter().enumerate() {
                places.entry(field.column.id).or_default().push((place, number));
            }
        }
        fields
    }

    /// A whole row has the columns that its relation has now, but a view sees only those it had.
    pub(super) fn check_whole_row(&self, origin: &Origin) -> Result<()> {
        let (object, columns) = match origin {
            Origin::Table(scan) => {
                (&scan.table, &graphite_plan::datum::table_of(&scan.table).0.columns)
            }
            Origin::View(view) => (view, &view.as_view().expect("a view").columns),
            _ => return Ok(()),
        };
        let differs = |used: &ViewUse| {
            used.columns
                .iter()
                .map(|column| &column.name)
                .ne(columns.iter().map(|column| &column.name))
        };
        if self.shown.is_none()
            && self.view_use(|used| used.object == object.id).is_some_and(differs)
        {
            return Err(Error::unsupported(format!(
                "a view's whole-row value of \"{}\" after its columns have changed",
                object.name()
            ))
            .with_hint("Create the view again."));
        }
        Ok(())
    }

    /// Notes that the text names `column`, which a view then depends on.
    pub(super) fn read(&mut self, column: Column) -> Expr {
        if let Some(Uses { relations, places }) = &mut self.uses {
            for &(place, number) in places.get(&column.id).into_iter().flatten() {
                relations[place].columns[number].read = true;
            }
        }
        column.into()
    }

    fn view(&mut self, object: &Arc<Object>) -> Result<Relation> {
        // Views that each use the last one twice grow exponentially.
        self.context.check()?;
        let view = object.as_view().expect("a view");
        if self.views.iter().any(|outer| outer.id == object.id) {
            bail!(
                InvalidObjectDefinition,
                "infinite recursion detected in rules for relation \"{}\"",
                view.name
            );
        }
        let damaged = || Error::internal(format!("the view {} does not hold a query", view.name));
        let query = parse::parse_query(&view.query)?;
        let ast::Statement::Query(syntax) = &*query.syntax else { return Err(damaged()) };
        let outer = (
            std::mem::take(&mut self.outer_calls),
            std::mem::take(&mut self.calls),
            std::mem::take(&mut self.scopes),
            std::mem::take(&mut self.ctes),
            self.uses.take(),
            std::mem::replace(&mut self.adapted, query.adapted),
        );
        self.views.push(object.clone());
        let relation = self.settled_query(syntax);
        self.views.pop();
        (self.outer_calls, self.calls, self.scopes, self.ctes, self.uses, self.adapted) = outer;
        let mut relation = relation?;
        relation
            .fields
            .iter_mut()
            .zip(&view.columns)
            .for_each(|(field, column)| field.name.clone_from(&column.name));
        self.set_origin(&relation.fields, object.id.0);
        Ok(relation)
    }
}
