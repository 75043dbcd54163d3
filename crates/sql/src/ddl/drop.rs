//! DROP, and what goes with a dropped object, key or column.

use std::collections::BTreeSet;

use graphite_functions::quote_identifier;
use graphite_storage::catalog::{ColumnDefault, Object, ObjectId};
use graphite_types::{Error, Result, SqlState, bail, error};

use super::objects::{self, describe};
use super::{respell, sequence, skip, table};
use crate::bind::bind;
use crate::error::OrSql;
use crate::execute::Context;
use crate::parse::{Name, ObjectKind, parse_query};

/// One request to drop something, and what has had to go with it.
pub(super) struct Dropping<'a> {
    context: &'a Context,
    cascade: bool,
    /// Such as `table t`.
    subject: String,
    cascaded: Vec<String>,
}

impl<'a> Dropping<'a> {
    pub fn new(context: &'a Context, cascade: bool, subject: String) -> Self {
        Self { context, cascade, subject, cascaded: Vec::new() }
    }

    /// Fails unless `dependent` may go with `needed`.
    pub fn cascade_to(&mut self, dependent: String, needed: &str) -> Result<()> {
        if !self.cascade {
            return Err(error!(
                DependentObjectsStillExist,
                "cannot drop {} because other objects depend on it", self.subject
            )
            .with_detail(format!("{dependent} depends on {needed}"))
            .with_hint("Use DROP ... CASCADE to drop the dependent objects too."));
        }
        self.cascaded.push(format!("drop cascades to {dependent}"));
        Ok(())
    }

    /// Drops objects, with all that cannot be without them.
    pub fn objects(&mut self, mut ids: Vec<ObjectId>) -> Result<()> {
        let context = self.context;
        let (mut doomed, mut users) = (BTreeSet::new(), Vec::new());
        ids.retain(|id| doomed.insert(*id));
        let mut next = 0;
        while let Some(&id) = ids.get(next) {
            next += 1;
            // Under the lock, nothing new can come to depend on it.
            objects::lock(context, id)?;
            let object = objects::current(context, id);
            for dependent in objects::dependents(context, id) {
                if dependent.as_table().is_some() && dependent.schema() != Some(id) {
                    users.push((dependent.id, object.clone()));
                } else if doomed.insert(dependent.id) {
                    if sequence::owner_of(&dependent).is_none() {
                        self.cascade_to(describe(&dependent), &describe(&object))?;
                    }
                    ids.push(dependent.id);
                }
            }
        }
        for (user, object) in users.iter().filter(|(user, _)| !doomed.contains(user)) {
            self.release(*user, object)?;
        }
        context.transaction.remove(&ids).or_sql()
    }

    /// Takes from a table the constraints and defaults that need `object`.
    fn release(&mut self, id: ObjectId, object: &Object) -> Result<()> {
        let (context, needed) = (self.context, describe(object));
        let mut table = objects::table(context, id);
        let mentions =
            |text: &str| respell::mentions(text, context).is_ok_and(|ids| ids.contains(&object.id));
        let keys =
            table.foreign_keys.extract_if(.., |key| key.parent == object.id).map(|key| key.name);
        let checks = table
            .checks
            .extract_if(.., |check| mentions(&check.expression))
            .map(|check| check.name);
        for name in keys.chain(checks) {
            self.cascade_to(format!("constraint {name} on table {}", table.name), &needed)?;
        }
        for column in &mut table.columns {
            let place = format!("column {} of table {}", column.name, table.name);
            match &column.default {
                Some(ColumnDefault::Identity { sequence, .. }) if *sequence == object.id => {
                    bail!(
                        DependentObjectsStillExist,
                        "cannot drop {needed} because {place} requires it"
                    )
                }
                Some(ColumnDefault::Serial(sequence)) if *sequence == object.id => {}
                Some(ColumnDefault::Expression(text)) if mentions(text) => {}
                _ => continue,
            }
            self.cascade_to(format!("default value for {place}"), &needed)?;
            column.default = None;
        }
        table::save(context, id, table)
    }

    /// Drops the foreign keys to a table that refer to the columns for which `is_lost` holds.
    pub fn references(
        &mut self,
        parent: ObjectId,
        is_lost: impl Fn(&[usize]) -> bool,
    ) -> Result<()> {
        let needed = self.subject.clone();
        for child in objects::dependents(self.context, parent)
            .iter()
            .filter(|child| child.as_table().is_some())
        {
            let mut table = objects::table(self.context, child.id);
            let count = table.foreign_keys.len();
            for key in table
                .foreign_keys
                .extract_if(.., |key| key.parent == parent && is_lost(&key.parent_columns))
            {
                self.cascade_to(
                    format!("constraint {} on table {}", key.name, child.name()),
                    &needed,
                )?;
            }
            if table.foreign_keys.len() < count {
                table::save(self.context, child.id, table)?;
            }
        }
        Ok(())
    }

    /// Drops a key or an index, the foreign keys that no other one serves, and the views that
    /// rely on it.
    pub fn index(&mut self, id: ObjectId, name: &str) -> Result<()> {
        objects::lock(self.context, id)?;
        let table = objects::table(self.context, id);
        self.references(id, |columns| {
            !table.unique_keys().any(|(other, key)| other != name && key == columns)
        })?;
        let mut table = objects::table(self.context, id);
        let is_primary = table.primary_key().is_some_and(|key| key.name == name);
        table.keys.retain(|key| key.name != name);
        table.indexes.retain(|index| index.name != name);
        table::save(self.context, id, table)?;
        if is_primary { self.ungrouped_views(id) } else { Ok(()) }
    }

    /// Drops the views that group by the primary key that a table has lost, and use other columns.
    fn ungrouped_views(&mut self, table: ObjectId) -> Result<()> {
        let (preview, needed) = (objects::preview(self.context), self.subject.clone());
        let mut doomed = Vec::new();
        for user in objects::dependents(self.context, table) {
            let Some(view) = user.as_view() else { continue };
            let schema = objects::current(self.context, view.schema);
            let text = format!(
                "SELECT 1 FROM {}.{}",
                quote_identifier(schema.name()),
                quote_identifier(&view.name)
            );
            let query = parse_query(&text)?;
            match bind(&query, &text, &preview) {
                Err(error) if error.state == SqlState::GroupingError => {
                    self.cascade_to(describe(&user), &needed)?;
                    doomed.push(user.id);
                }
                // Any other fault of a view is not the key's doing, but a cancel may be behind it.
                _ => self.context.check()?,
            }
        }
        self.objects(doomed)
    }

    pub fn report(self, notices: &mut Vec<Error>) {
        notices.extend(match &self.cascaded[..] {
            [] => None,
            [only] => Some(error!(SuccessfulCompletion, "{only}")),
            all => Some(
                error!(SuccessfulCompletion, "drop cascades to {} other objects", all.len())
                    .with_detail(all.join("\n")),
            ),
        });
    }
}

pub(super) fn drop(
    kind: ObjectKind,
    names: &[Name],
    if_exists: bool,
    cascade: bool,
    context: &Context,
    notices: &mut Vec<Error>,
) -> Result<()> {
    let mut named = Vec::new();
    for name in names {
        match objects::find(name, kind, kind.noun(), context)? {
            Ok(found) => named.push((&name.name, found.require(name, kind)?.object)),
            Err(missing) => skip(if_exists, missing, notices)?,
        }
    }
    let subject = match &named[..] {
        [(name, _)] => format!("{} {name}", kind.noun()),
        _ => "desired object(s)".to_owned(),
    };
    let mut dropping = Dropping::new(context, cascade, subject);
    if kind == ObjectKind::Index {
        for (name, object) in named {
            if objects::table(context, object.id).keys.iter().any(|key| key.name == *name) {
                return Err(error!(
                    DependentObjectsStillExist,
                    "cannot drop index {name} because constraint {name} on table {} requires it",
                    object.name()
                )
                .with_hint(format!(
                    "You can drop constraint {name} on table {} instead.",
                    object.name()
                )));
            }
            dropping.index(object.id, name)?;
        }
    } else {
        dropping.objects(named.iter().map(|(_, object)| object.id).collect())?;
    }
    dropping.report(notices);
    Ok(())
}
