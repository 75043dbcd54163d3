//! Joins whose right side reads the left row, and so runs once for each.

use std::sync::Arc;

use graphite_plan::{Column, Expr, Join, JoinKind, Plan, Traverse};
use graphite_types::{Result, Value};

use crate::execute::operator::Operator;
use crate::execute::rows::CHUNK_ROWS;
use crate::execute::traverse::TraverseCursor;
use crate::execute::vector::Batch;
use crate::execute::{Cursor, Frame, Rows, Source, and_columns};

enum Right {
    /// `parameters` are the left's columns that the plan reads, with their slots.
    Lateral { plan: Plan, columns: Vec<Column>, parameters: Vec<(Column, usize)> },
    /// One cursor, made at the first left row and run again for each. `arguments` read that row.
    Traversal {
        node: Arc<Traverse>,
        columns: Vec<Column>,
        arguments: Vec<Expr>,
        cursor: Option<Box<TraverseCursor>>,
    },
}

/// The traversal that `plan` only filters, if its set-up is the same for all left rows. The filters
/// are added to `conditions`.
fn bare_traversal<'a>(
    plan: &'a Plan,
    read: &[Column],
    conditions: &mut Vec<Expr>,
) -> Option<&'a Arc<Traverse>> {
    match plan {
        Plan::Traverse(node) if node.graph.is_fixed() => Some(node),
        Plan::Filter { input, condition } => {
            let node = bare_traversal(input, &and_columns(read, [condition]), conditions)?;
            conditions.push(condition.clone());
            Some(node)
        }
        Plan::Compute { input, columns }
            if columns
                .iter()
                .all(|(column, value)| !read.contains(column) && !value.is_volatile()) =>
        {
            bare_traversal(input, read, conditions)
        }
        _ => None,
    }
}

struct NestedLoop {
    frame: Frame,
    kind: JoinKind,
    left: Box<dyn Cursor>,
    right: Right,
    /// Over the left row and then the right.
    condition: Expr,
    /// The slots of that pair which are wanted.
    outputs: Vec<usize>,
    left_width: usize,
    width: usize,
    chunk: Rows,
    next: usize,
    /// The current left row, followed by a right one.
    pair: Vec<Value>,
    /// The current left row's remaining matches, and whether it has had any.
    current: Option<(Option<Box<dyn Cursor>>, bool)>,
}

pub(super) fn open(frame: &Frame, join: &Join, needed: &[Column]) -> Result<Source> {
    let mut conditions = Vec::new();
    let traversal =
        bare_traversal(&join.right, &and_columns(needed, &join.conditions), &mut conditions);
    conditions.extend(join.conditions.iter().cloned());
    let read = and_columns(needed, &conditions);
    let free = join.right.free_columns();
    let left = frame.open(&join.left, &[&read[..], &free].concat())?;
    let (right, right_columns) = match &join.right {
        _ if let Some(node) = traversal => {
            let columns = node.wanted(&read);
            let arguments = frame.resolve_all(node.run_arguments(), &left.columns)?;
            (
                Right::Traversal {
                    node: node.clone(),
                    columns: columns.clone(),
                    arguments,
                    cursor: None,
                },
                columns,
            )
        }
        plan => {
            let columns: Vec<Column> =
                plan.columns().into_iter().filter(|column| read.contains(column)).collect();
            let parameters = left
                .columns
                .iter()
                .enumerate()
                .filter(|(_, column)| free.contains(column))
                .map(|(slot, column)| (*column, slot))
                .collect();
            (Right::Lateral { plan: plan.clone(), columns: columns.clone(), parameters }, columns)
        }
    };
    let both = [&left.columns[..], &right_columns].concat();
    let (outputs, columns): (_, Vec<Column>) = both
        .iter()
        .enumerate()
        .filter(|(_, column)| needed.contains(column))
        .map(|(slot, column)| (slot, *column))
        .unzip();
    let cursor = NestedLoop {
        frame: Frame { spares: Some(frame.spares.clone().unwrap_or_default()), ..frame.clone() },
        kind: join.kind,
        left_width: left.columns.len(),
        width: both.len(),
        left: left.into_cursor(),
        right,
        condition: frame.resolve(&Expr::all(conditions), &both)?,
        outputs,
        chunk: Rows::default(),
        next: 0,
        pair: Vec::new(),
        current: None,
    };
    Ok(Source::new(columns, cursor))
}

impl NestedLoop {
    fn emit(&self, out: &mut Rows) {
        out.push(self.outputs.iter().map(|&slot| self.pair[slot].clone()));
    }

    /// Pairs the current left row with `rows`, and says whether any matched.
    fn pair_with(&mut self, rows: &Rows, out: &mut Rows) -> Result<bool> {
        // Where only the number of pairs counts, none need be made.
        let is_counted =
            self.outputs.is_empty() && !matches!(self.kind, JoinKind::Semi | JoinKind::Anti);
        if is_counted && self.condition.as_literal() == Some(&Value::Bool(true)) {
            *out = Rows::nulls(0, out.len() + rows.len());
            return Ok(!rows.is_empty());
        }
        let mut matched = false;
        for (index, row) in rows.iter().enumerate() {
            self.frame.context.check_at(index)?;
            self.pair.truncate(self.left_width);
            self.pair.extend_from_slice(row);
            if self.frame.context.holds(&self.condition, &self.pair)? {
                if matches!(self.kind, JoinKind::Semi | JoinKind::Anti) {
                    return Ok(true);
                }
                matched = true;
                self.emit(out);
            }
        }
        Ok(matched)
    }

    fn start_row(&mut self) -> Result<Option<Box<dyn Cursor>>> {
        self.pair.clear();
        self.pair.extend_from_slice(self.chunk.row(self.next));
        self.next += 1;
        match &mut self.right {
            Right::Traversal { node, columns, arguments, cursor } => {
                let [start, label, least, greatest] = [0, 1, 2, 3]
                    .map(|place| self.frame.context.evaluate(&arguments[place], &self.pair));
                let cursor = match cursor {
                    Some(cursor) => cursor,
                    None => {
                        cursor.insert(Box::new(TraverseCursor::new(&self.frame, node, columns)?))
                    }
                };
                cursor.run(&[start?, label?, least?, greatest?])?;
                Ok(None)
            }
            Right::Lateral { plan, columns, parameters } => {
                let frame = self.frame.with(
                    parameters.iter().map(|&(column, slot)| (column, self.pair[slot].clone())),
                );
                frame.run(plan, columns).map(Some)
            }
        }
    }
}

impl Cursor for NestedLoop {
    fn next(&mut self) -> Result<Option<Rows>> {
        let mut out = Rows::new(self.outputs.len());
        // A right side that gives nothing may go on for long, and the rows so far may be enough.
        const MOST_EMPTY_CHUNKS: usize = 256;
        let mut empty_chunks = 0;
        while out.len() < CHUNK_ROWS && empty_chunks < MOST_EMPTY_CHUNKS {
            self.frame.context.check()?;
            let (mut right, matched) = match self.current.take() {
                Some(current) => current,
                None if self.next < self.chunk.len() => (self.start_row()?, false),
                None if !out.is_empty() => break,
                None => {
                    let Some(chunk) = self.left.next()? else {
                        return Ok(None);
                    };
                    (self.chunk, self.next) = (chunk, 0);
                    continue;
                }
            };
            let decided = matched && matches!(self.kind, JoinKind::Semi | JoinKind::Anti);
            let rows = match (&mut right, &mut self.right) {
                _ if decided => None,
                (Some(cursor), _) => cursor.next()?,
                (None, Right::Traversal { cursor: Some(cursor), .. }) => {
                    cursor.next()?.map(Batch::into_rows).transpose()?
                }
                (None, _) => None,
            };
            if let Some(rows) = rows {
                empty_chunks += usize::from(rows.is_empty());
                self.current = Some((right, self.pair_with(&rows, &mut out)? || matched));
            } else if matches!(
                (self.kind, matched),
                (JoinKind::Semi, true) | (JoinKind::Anti | JoinKind::Left, false)
            ) {
                self.pair.truncate(self.left_width);
                self.pair.resize(self.width, Value::Null);
                self.emit(&mut out);
            }
        }
        Ok(Some(out))
    }
}
