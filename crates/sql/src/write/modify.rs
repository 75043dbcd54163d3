//! Running INSERT, UPDATE and DELETE.
//!
//! The source query reads the statement's snapshot, which never shows the statement's own
//! writes, so rows can be changed while it is still being read.

use graphite_storage::{Insertion, Outcome, RowPosition, RowVersion};
use graphite_types::{Result, Value, error};

use super::{Changer, Pending};
use crate::execute::{Context, Frame, Rows, and_columns, read_version};
use graphite_plan::{Action, Column, Conflict, Expr, Modification};

/// What a statement has changed so far.
struct Tally<'a> {
    context: &'a Context,
    returning: Vec<Expr>,
    rows: Rows,
    count: usize,
}

impl<'a> Tally<'a> {
    fn new(frame: &'a Frame, returning: &[Expr], layout: &[Column]) -> Result<Self> {
        Ok(Self {
            context: &frame.context,
            returning: frame.resolve_all(returning, layout)?,
            rows: Rows::new(returning.len()),
            count: 0,
        })
    }

    fn add(&mut self, row: &[Value]) -> Result<()> {
        self.count += 1;
        if self.returning.is_empty() {
            return Ok(());
        }
        self.rows.try_push(self.returning.iter().map(|value| self.context.evaluate(value, row)))
    }
}

/// Returns how many rows were changed, and the RETURNING rows.
pub(crate) fn modify(
    frame: &Frame,
    plan: &Modification,
    pending: &mut Pending,
) -> Result<(usize, Rows)> {
    frame.context.require_writable(plan.verb())?;
    let mut changer = Changer::new(&frame.context, plan.target.table.clone())?;
    let tally = match &plan.action {
        Action::Insert { values, conflict } => {
            insert(frame, plan, &mut changer, values, conflict.as_ref())?
        }
        Action::Update { assignments, recheck } => {
            change(frame, plan, &mut changer, Some(assignments), recheck)?
        }
        Action::Delete { recheck } => change(frame, plan, &mut changer, None, recheck)?,
    };
    changer.close(pending)?;
    Ok((tally.count, tally.rows))
}

fn resolve_assignments(
    frame: &Frame,
    assignments: &[(usize, Expr)],
    layout: &[Column],
) -> Result<Vec<(usize, Expr)>> {
    assignments.iter().map(|(column, value)| Ok((*column, frame.resolve(value, layout)?))).collect()
}

/// Updates `version`, whose values are the first of `row`. If that is done, they are the new ones.
fn update(
    changer: &mut Changer,
    version: &RowVersion,
    assignments: &[(usize, Expr)],
    row: &mut [Value],
) -> Result<Outcome> {
    let mut new = row[..changer.target.types.len()].to_vec();
    for (column, value) in assignments {
        new[*column] = changer.target.context.evaluate(value, row)?;
    }
    let outcome = changer.update(version, &mut new)?;
    row[..new.len()].swap_with_slice(&mut new);
    Ok(outcome)
}

fn change<'a>(
    frame: &'a Frame,
    plan: &Modification,
    changer: &mut Changer,
    assignments: Option<&[(usize, Expr)]>,
    recheck: &Expr,
) -> Result<Tally<'a>> {
    let (context, target) = (&*frame.context, &plan.target);
    let values = assignments.unwrap_or_default().iter().map(|(_, value)| value);
    let mut others = and_columns(&[target.row], values.chain(&plan.returning).chain([recheck]));
    others.retain(|column| !target.columns.contains(column));
    let layout = [&target.columns[..], &others].concat();
    let assignments = assignments
        .map(|assignments| resolve_assignments(frame, assignments, &layout))
        .transpose()?;
    let (recheck, mut tally) =
        (frame.resolve(recheck, &layout)?, Tally::new(frame, &plan.returning, &layout)?);
    let (view, mut row) = (context.view_for_write(changer.target.table()), Vec::new());
    frame.run(&plan.source, &others)?.for_each(|source| {
        let mut version = view.version(RowPosition(source[0].as_int()? as u32));
        row.clear();
        row.extend(changer.target.decode(&version)?.into_iter().chain(source.iter().cloned()));
        loop {
            let outcome = match &assignments {
                Some(assignments) => update(changer, &version, assignments, &mut row)?,
                None => changer.delete(&version)?,
            };
            match outcome {
                Outcome::Done => return tally.add(&row),
                Outcome::Gone => return Ok(()),
                Outcome::Superseded(newer) => version = newer,
            }
            read_version(&version, &target.columns, &layout, &mut row)?;
            if !context.holds(&recheck, &row)? {
                return Ok(());
            }
        }
    })?;
    Ok(tally)
}

fn insert<'a>(
    frame: &'a Frame,
    plan: &Modification,
    changer: &mut Changer,
    values: &[Expr],
    conflict: Option<&Conflict>,
) -> Result<Tally<'a>> {
    let (context, read) = (&*frame.context, and_columns(&[], values));
    let (values, mut tally) = (
        frame.resolve_all(values, &read)?,
        Tally::new(frame, &plan.returning, &plan.target.columns)?,
    );
    let (mut source, mut batch) = (frame.run(&plan.source, &read)?, changer.target.new_batch());
    let new_row = |source: &[Value]| {
        values.iter().map(|value| context.evaluate(value, source)).collect::<Result<Vec<_>>>()
    };
    let Some(conflict) = conflict else {
        source.for_each(|source| {
            let mut row = new_row(source)?;
            changer.target.push(&mut row, &mut batch)?;
            tally.add(&row)
        })?;
        return changer.load(&[batch], &|error, _| error).map(|()| tally);
    };
    let layout = [&plan.target.columns[..], &conflict.excluded].concat();
    let resolve = |(assignments, condition): &(Vec<_>, Expr)| {
        Ok((resolve_assignments(frame, assignments, &layout)?, frame.resolve(condition, &layout)?))
    };
    let on_conflict: Option<(Vec<_>, Expr)> = conflict
        .update
        .as_ref()
        .map(resolve)
        .transpose()
        .map_err(|error: graphite_types::Error| error)?;
    source.for_each(|source| {
        let mut proposed = new_row(source)?;
        // If the row in the way changes or goes, start again from the insert.
        loop {
            let insertion = changer.insert_unless_conflict(&mut proposed, &conflict.arbiters)?;
            let (version, again, (assignments, condition)) = match (insertion, &on_conflict) {
                (Insertion::Done, _) => return tally.add(&proposed),
                (Insertion::Conflict { .. }, None) => return Ok(()),
                (Insertion::Conflict { row, from_this_statement }, Some(update)) => {
                    (row, from_this_statement, update)
                }
            };
            if again {
                let error = error!(
                    CardinalityViolation,
                    "ON CONFLICT DO UPDATE command cannot affect row a second time"
                );
                return Err(error.with_hint(
                    "Ensure that no rows proposed for insertion within the same command \
                     have duplicate constrained values.",
                ));
            }
            if let Outcome::Done = changer.lock(&version)? {
                let mut row = [changer.target.decode(&version)?, proposed].concat();
                if context.holds(condition, &row)?
                    && let Outcome::Done = update(changer, &version, assignments, &mut row)?
                {
                    changer.writer.finish().map_err(|error| changer.target.explain(error))?;
                    tally.add(&row)?;
                }
                return Ok(());
            }
        }
    })?;
    Ok(tally)
}
