//! FOR UPDATE and FOR SHARE.

use graphite_storage::{Outcome, RowPosition, RowVersion};
use graphite_types::{Result, Value};

use super::{Context, Frame, Rows, Source, and_columns};
use crate::error::OrSql;
use graphite_plan::datum::{table_of, to_value};
use graphite_plan::{Column, Expr, LockTarget, Plan};

/// Puts a version's values into the slots of `row` that `layout` gives to `columns`.
pub(crate) fn read_version(
    version: &RowVersion,
    columns: &[Column],
    layout: &[Column],
    row: &mut [Value],
) -> Result<()> {
    for (cell, wanted) in row.iter_mut().zip(layout) {
        if let Some(number) = columns.iter().position(|column| column == wanted) {
            *cell = to_value(version.get(number), wanted.ty)?;
        }
    }
    Ok(())
}

pub(super) fn open(
    frame: &Frame,
    input: &Plan,
    targets: &[LockTarget],
    recheck: &Expr,
    needed: &[Column],
) -> Result<Source> {
    let context = frame.context.clone();
    let mut read = and_columns(needed, [recheck]);
    for target in targets {
        context.transaction.writer(table_of(&target.scan.table).1).or_sql()?;
        read.push(target.scan.row);
    }
    let input = frame.open(input, &read)?;
    let (layout, targets, recheck) =
        (input.columns.clone(), targets.to_vec(), frame.resolve(recheck, &input.columns)?);
    let (mut input, mut chunk, mut next) = (input.into_cursor(), Rows::default(), 0);
    // One row at a time, so that a LIMIT above locks no more than it takes.
    Ok(Source::new(layout.clone(), move || {
        let mut out = Rows::new(layout.len());
        if next == chunk.len() {
            let Some(rows) = input.next()? else {
                return Ok(None);
            };
            (chunk, next) = (rows, 0);
            return Ok(Some(out));
        }
        let mut row = chunk.row(next).to_vec();
        next += 1;
        for target in &targets {
            if !lock(&context, target, &layout, &mut row, &recheck)? {
                return Ok(Some(out));
            }
        }
        out.push(row);
        Ok(Some(out))
    }))
}

/// Locks the newest version of a row, if it still qualifies, and leaves its values in `row`.
fn lock(
    context: &Context,
    target: &LockTarget,
    layout: &[Column],
    row: &mut [Value],
    recheck: &Expr,
) -> Result<bool> {
    let table = table_of(&target.scan.table).1;
    let slot =
        layout.iter().position(|column| *column == target.scan.row).expect("the row's position");
    let mut version =
        context.view_for_write(table).version(RowPosition(row[slot].as_int()? as u32));
    let writer = context.transaction.writer(table).or_sql()?;
    loop {
        match writer.lock(&version, target.mode, target.when_locked).or_sql()? {
            Outcome::Done => return Ok(true),
            Outcome::Gone => return Ok(false),
            Outcome::Superseded(newer) => version = newer,
        }
        read_version(&version, &target.scan.columns, layout, row)?;
        if !context.holds(recheck, row)? {
            return Ok(false);
        }
    }
}
