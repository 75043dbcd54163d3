//! Foreign keys, enforced at the end of a statement.
//!
//! A row that gains a reference locks the parent's key until its transaction ends, and a parent
//! cannot give up a locked key. So once a parent has given one up, every row that refers to it
//! is committed or our own, and the latest snapshot finds them all.

use std::collections::VecDeque;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use graphite_storage::catalog::{ForeignKeyDefinition, Object, ReferentialAction};
use graphite_storage::{Datum, Outcome, RowLock, RowPosition, TableView, WhenLocked};
use graphite_types::{CastContext, Error, Result, Value, bail, cast, error};

use super::changer::Locate;
use super::{Changer, describe_key};
use crate::bind::bind_default;
use crate::error::OrSql;
use crate::execute::Context;
use graphite_plan::datum::{table_of, to_key, to_value, type_of};

/// The keys that a parent's rows gave up, each with the key that took its place, if any.
pub(super) struct Referenced {
    pub parent: Arc<Object>,
    pub child: Arc<Object>,
    pub key: ForeignKeyDefinition,
    pub changes: Vec<(Vec<Datum>, Option<Vec<Datum>>)>,
}

/// The keys that a child's rows now refer to, for each of its foreign keys.
pub(super) struct Unchecked {
    pub child: Arc<Object>,
    pub references: Vec<HashMap<Vec<Datum>, Option<usize>>>,
}

/// A table, and the columns of a key in it.
type Side<'a> = (&'a Object, &'a [usize]);

/// The same key as the other table stores it. `None` if no row there can equal it.
fn translate(key: &[Datum], from: Side, to: Side) -> Result<Option<Vec<Datum>>> {
    let ty =
        |(table, columns): Side, index: usize| type_of(&table_of(table).0.columns[columns[index]]);
    key.iter()
        .enumerate()
        .map(|(index, datum)| to_key(&to_value(datum.as_ref(), ty(from, index).ty)?, ty(to, index)))
        .collect()
}

fn find(view: &TableView, columns: &[usize], key: &[Datum]) -> Vec<RowPosition> {
    let mut rows = Vec::new();
    view.find(columns, &key.iter().map(Datum::as_ref).collect::<Vec<_>>(), &mut rows);
    rows
}

/// The table as of now, under its shared lock so that it is not being replaced.
fn latest(context: &Context, table: &Object) -> Result<TableView> {
    context.transaction.writer(table_of(table).1).or_sql()?;
    Ok(context.transaction.latest_snapshot().read_for_write(table_of(table).1))
}

/// What a statement's changes have left for the foreign keys to look at.
#[derive(Default)]
pub(crate) struct Pending {
    pub(super) unchecked: Vec<Unchecked>,
    pub(super) referenced: VecDeque<Referenced>,
}

impl Pending {
    /// Carries out referential actions, then checks every key. It works from a queue, not by
    /// recursion: a cascade can run down a chain of any length.
    pub fn enforce(mut self, context: &Context, locate: Locate) -> Result<()> {
        let (mut done, mut cascaded) = (Vec::new(), HashSet::default());
        while let Some(referenced) = self.referenced.pop_front() {
            // Keys that trade places through a cycle of cascades would do so for ever.
            let mut moves = referenced.changes.iter().filter(|(_, new)| {
                new.is_some() && referenced.key.on_update == ReferentialAction::Cascade
            });
            if !moves.all(|change| {
                cascaded.insert((referenced.child.id, referenced.key.name.clone(), change.clone()))
            }) {
                bail!(
                    StatementTooComplex,
                    "the updates that foreign key \"{}\" cascades never end",
                    referenced.key.name
                );
            }
            referenced.act(context, &mut self)?;
            done.push(referenced);
        }
        done.iter().try_for_each(|referenced| referenced.check(context))?;
        self.unchecked.iter().try_for_each(|unchecked| unchecked.check(context, locate))
    }
}

impl Referenced {
    fn action(&self, replaced: bool) -> ReferentialAction {
        if replaced { self.key.on_update } else { self.key.on_delete }
    }

    /// The rows that refer to `old`, and that key as they store it.
    fn children(&self, view: &TableView, old: &[Datum]) -> Result<(Vec<RowPosition>, Vec<Datum>)> {
        let key = translate(
            old,
            (&self.parent, &self.key.parent_columns),
            (&self.child, &self.key.columns),
        )?;
        Ok(key.map(|key| (find(view, &self.key.columns, &key), key)).unwrap_or_default())
    }

    /// Applies `step` to the newest version of a row, for as long as that still has `key`.
    fn follow(
        &self,
        view: &TableView,
        row: RowPosition,
        key: &[Datum],
        mut step: impl FnMut(&graphite_storage::RowVersion) -> Result<Outcome>,
    ) -> Result<bool> {
        let mut version = view.version(row);
        loop {
            match step(&version)? {
                Outcome::Superseded(newer)
                    if self
                        .key
                        .columns
                        .iter()
                        .map(|&column| newer.get(column))
                        .eq(key.iter().map(Datum::as_ref)) =>
                {
                    version = newer
                }
                outcome => return Ok(matches!(outcome, Outcome::Done)),
            }
        }
    }

    /// Deletes or changes the rows that refer to the keys.
    fn act(&self, context: &Context, pending: &mut Pending) -> Result<()> {
        let acts = |(_, new): &&(_, Option<_>)| {
            !matches!(
                self.action(new.is_some()),
                ReferentialAction::NoAction | ReferentialAction::Restrict
            )
        };
        if !self.changes.iter().any(|change| acts(&change)) {
            return Ok(());
        }
        // One view for all the keys, so that a row moved to one of them is not moved again.
        let (mut changer, view) =
            (Changer::new(context, self.child.clone())?, latest(context, &self.child)?);
        let mut found = Vec::new();
        for (old, new) in self.changes.iter().filter(acts) {
            found.push((self.children(&view, old)?, new));
        }
        for ((rows, key), new) in found {
            for row in rows {
                self.follow(&view, row, &key, |version| match (self.action(new.is_some()), new) {
                    (ReferentialAction::Cascade, None) => changer.delete(version),
                    (action, _) => {
                        let mut values = changer.target.decode(version)?;
                        for (index, &column) in self.key.columns.iter().enumerate() {
                            values[column] =
                                self.new_value(context, action, index, new.as_deref())?;
                        }
                        changer.update(version, &mut values)
                    }
                })?;
            }
        }
        changer.close(pending)
    }

    fn new_value(
        &self,
        context: &Context,
        action: ReferentialAction,
        index: usize,
        new: Option<&[Datum]>,
    ) -> Result<Value> {
        let column = &table_of(&self.child).0.columns[self.key.columns[index]];
        match (action, new) {
            (ReferentialAction::SetDefault, _) => context.constant(&bind_default(column, context)?),
            (ReferentialAction::Cascade, Some(new)) => {
                let (from, to) = (
                    type_of(&table_of(&self.parent).0.columns[self.key.parent_columns[index]]).ty,
                    type_of(column),
                );
                to.apply(
                    cast(to_value(new[index].as_ref(), from)?, from, to.ty, &context.environment)?,
                    CastContext::Assignment,
                )
            }
            _ => Ok(Value::Null),
        }
    }

    /// Fails if a row still refers to a key that is gone.
    fn check(&self, context: &Context) -> Result<()> {
        let may_remain = |replaced| {
            !matches!(
                self.action(replaced),
                ReferentialAction::Cascade | ReferentialAction::SetNull
            )
        };
        let mut changes =
            self.changes.iter().filter(|(_, new)| may_remain(new.is_some())).peekable();
        if changes.peek().is_none() {
            return Ok(());
        }
        let (parents, children) = (latest(context, &self.parent)?, latest(context, &self.child)?);
        let writer =
            context.transaction.writer(table_of(&self.child).1).or_sql()?.ignoring_snapshot();
        for (old, new) in changes {
            // Unlike RESTRICT, NO ACTION is content if another row has taken the key.
            if self.action(new.is_some()) != ReferentialAction::Restrict
                && !find(&parents, &self.key.parent_columns, old).is_empty()
            {
                continue;
            }
            let (rows, key) = self.children(&children, old)?;
            for row in rows {
                if self.follow(&children, row, &key, |version| {
                    writer.lock(version, RowLock::Share, WhenLocked::Wait).or_sql()
                })? {
                    let (parent, child, name) =
                        (table_of(&self.parent).0, self.child.name(), &self.key.name);
                    let key =
                        describe_key(parent, &self.key.parent_columns, old, &context.environment);
                    return Err(error!(ForeignKeyViolation, "update or delete on table \"{}\" violates foreign key constraint \"{name}\" on table \"{child}\"", parent.name)
                        .with_detail(format!("Key {key} is still referenced from table \"{child}\"."))
                        .in_constraint(child, name));
                }
            }
        }
        Ok(())
    }
}

/// The violation, if a row of `child` may not hold `reference`. `is_there` looks in the parent.
pub(crate) fn check_reference(
    context: &Context,
    child: &Object,
    key: &ForeignKeyDefinition,
    parent: &Object,
    reference: &[Datum],
    is_there: impl FnOnce(&[Datum]) -> Result<bool>,
) -> Result<Option<Error>> {
    let (table, nulls) =
        (table_of(child).0, reference.iter().filter(|datum| **datum == Datum::Null).count());
    let detail = match translate(reference, (child, &key.columns), (parent, &key.parent_columns))? {
        _ if nulls == reference.len() || nulls > 0 && !key.match_full => return Ok(None),
        _ if nulls > 0 => {
            "MATCH FULL does not allow mixing of null and nonnull key values.".to_owned()
        }
        wanted => {
            if wanted.map_or(Ok(false), |wanted| is_there(&wanted))? {
                return Ok(None);
            }
            let shown = describe_key(table, &key.columns, reference, &context.environment);
            format!("Key {shown} is not present in table \"{}\".", parent.name())
        }
    };
    let error = error!(
        ForeignKeyViolation,
        "insert or update on table \"{}\" violates foreign key constraint \"{}\"",
        table.name,
        key.name
    );
    let error = error.with_detail(detail).in_constraint(&table.name, &key.name);
    Ok(Some(match key.columns[..] {
        [only] => error.in_column(&table.name, &table.columns[only].name),
        _ => error,
    }))
}

impl Unchecked {
    /// Locks each key in its parent, and fails if one is not there.
    fn check(&self, context: &Context, locate: Locate) -> Result<()> {
        let child = table_of(&self.child).0;
        for (key, references) in child
            .foreign_keys
            .iter()
            .zip(&self.references)
            .filter(|(_, references)| !references.is_empty())
        {
            let parent =
                context.transaction.catalog().get(key.parent).expect("a referenced table").clone();
            let writer = context.transaction.writer(table_of(&parent).1).or_sql()?;
            let mut references: Vec<_> = references.iter().collect();
            references.sort_unstable_by_key(|(reference, number)| (**number, *reference));
            for (reference, number) in references {
                let is_there =
                    |wanted: &[Datum]| writer.lock_key(&key.parent_columns, wanted).or_sql();
                let Some(error) =
                    check_reference(context, &self.child, key, &parent, reference, is_there)?
                else {
                    continue;
                };
                // A later step of the statement may have removed the row that had it.
                if !reference.contains(&Datum::Null)
                    && find(&latest(context, &self.child)?, &key.columns, reference).is_empty()
                {
                    continue;
                }
                return Err(
                    number.map_or_else(|| error.clone(), |number| locate(error.clone(), number))
                );
            }
        }
        Ok(())
    }
}
