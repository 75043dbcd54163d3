//! Starting a bound SELECT, INSERT, UPDATE or DELETE.

use std::sync::Arc;

use graphite_types::Result;

use crate::bind::{Body, Bound};
use crate::execute::{Context, Cursor, Frame};
use crate::write::{Pending, modify};
use crate::{OutputColumn, Severity};

pub(crate) struct Started {
    pub outputs: Arc<[OutputColumn]>,
    /// `None` for a change without RETURNING.
    pub rows: Option<Box<dyn Cursor>>,
    /// A change's command tag. A SELECT's depends on the rows that are read.
    pub tag: Option<String>,
}

impl Bound {
    pub fn returns_rows(&self) -> bool {
        matches!(self.body, Body::Select { .. }) || !self.outputs.is_empty()
    }
}

/// Makes the statement's changes. A SELECT's rows are computed as they are read.
pub(crate) fn start(bound: impl Into<Arc<Bound>>, context: &Arc<Context>) -> Result<Started> {
    let bound = bound.into();
    let (rows, tag) = run(&bound, context)?;
    let outputs = bound.outputs.iter().cloned().collect();
    // Subplans are remembered by address, so the plan must outlive its cursor.
    let rows = rows.map(|mut rows| {
        Box::new(move || {
            let _ = &bound;
            rows.next()
        }) as Box<dyn Cursor>
    });
    Ok(Started { outputs, rows, tag })
}

pub(crate) type Outcome = (Option<Box<dyn Cursor>>, Option<String>);

pub(crate) fn run(bound: &Bound, context: &Arc<Context>) -> Result<Outcome> {
    let frame = Frame::new(context.clone());
    bound.warnings.iter().for_each(|warning| context.notify(Severity::Warning, warning.clone()));
    if bound.locks {
        context.require_writable("SELECT FOR UPDATE")?;
    }
    // Foreign keys wait for the last change: an earlier cascade would take rows that it needs.
    let mut pending = Pending::default();
    for (subplan, change) in &bound.changes {
        context.set_rows(subplan, modify(&frame, change, &mut pending)?.1);
    }
    let change = match &bound.body {
        Body::Select { plan, columns } => {
            pending.enforce(context, &|error, _| error)?;
            return Ok((Some(frame.run(plan, columns)?), None));
        }
        Body::Modify(change) => change,
    };
    let (count, returned) = modify(&frame, change, &mut pending)?;
    pending.enforce(context, &|error, _| error)?;
    let mut returned = Some(returned);
    let rows = (!bound.outputs.is_empty())
        .then(|| Box::new(move || Ok(returned.take())) as Box<dyn Cursor>);
    Ok((
        rows,
        Some(format!(
            "{}{} {count}",
            change.verb(),
            if change.verb() == "INSERT" { " 0" } else { "" }
        )),
    ))
}
