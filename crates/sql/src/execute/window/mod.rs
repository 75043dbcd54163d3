//! Window functions.
//!
//! The rows are sorted by partition and order. Each partition is then cut into groups of peers, from
//! which the ranks follow, and each row gets its frame as a range of rows. If the sort spills,
//! only a few partitions are held at a time, but each is held whole.

mod frames;
mod moving;

use std::ops::Range;
use std::sync::Arc;

use frames::Partition;
use graphite_plan::{Column, Expr, SortKey, WindowCall, WindowFunction};
use graphite_types::{Result, Type, Value, bail};

use super::kernel::{Kernel, evaluate_all};
use super::operator::{Buffer, Operator, deferred, one_after_another};
use super::sort::{Order, Outcome, Sorted, Sorter};
use super::spill::Room;
use super::vector::{Batch, Form, Vector, Words, numbers};
use super::{Context, Frame, Rows, Source};

struct Call {
    call: WindowCall,
    ty: Type,
    arguments: Vec<Kernel>,
    filter: Option<Kernel>,
}

/// The value of a function that is no aggregate, for one row. `arguments` are those of all the rows.
fn positional(
    name: &str,
    arguments: &Rows,
    partition: &Partition,
    (row, group): (usize, usize),
    frame: Range<usize>,
) -> Result<Value> {
    let (rows, peers, own) = (&partition.rows, &partition.groups[group], arguments.row(row));
    let number = |count: usize| Value::Int(count as i64);
    let value_at =
        |row: Option<usize>| row.map_or(Value::Null, |row| arguments.row(row)[0].clone());
    Ok(match name {
        "row_number" => number(row - rows.start + 1),
        "rank" => number(peers.start - rows.start + 1),
        "dense_rank" => number(group + 1),
        "percent_rank" => {
            Value::Float((peers.start - rows.start) as f64 / (rows.len() - 1).max(1) as f64)
        }
        "cume_dist" => Value::Float((peers.end - rows.start) as f64 / rows.len() as f64),
        "ntile" => match arguments.row(rows.start)[0] {
            Value::Int(..1) => bail!(
                InvalidArgumentForNtileFunction,
                "argument of ntile must be greater than zero"
            ),
            Value::Int(tiles) => {
                // The first few tiles have one row more.
                let (size, larger, place) =
                    (rows.len() / tiles as usize, rows.len() % tiles as usize, row - rows.start);
                number(
                    1 + place
                        .checked_sub(larger * (size + 1))
                        .map_or(place / (size + 1), |past| larger + past / size.max(1)),
                )
            }
            _ => Value::Null,
        },
        "first_value" => value_at(frame.clone().next()),
        "last_value" => value_at(frame.clone().next_back()),
        _ if own.get(1).is_some_and(Value::is_null) => Value::Null,
        "nth_value" => match own[1].as_int()? {
            ..1 => bail!(
                InvalidArgumentForNthValueFunction,
                "argument of nth_value must be greater than zero"
            ),
            place => value_at(frame.clone().nth(place as usize - 1)),
        },
        _ => {
            let offset = own.get(1).map_or(Ok(1), Value::as_int)? as isize;
            match row
                .checked_add_signed(if name == "lag" { -offset } else { offset })
                .filter(|other| rows.contains(other))
            {
                None => own.get(2).cloned().unwrap_or_default(),
                other => value_at(other),
            }
        }
    })
}

impl Call {
    /// The arguments of every row, and whether it passes the filter. Those that do not have NULLs.
    fn inputs(&mut self, batch: &Batch) -> Result<(Rows, Vec<bool>)> {
        let Some(filter) = &mut self.filter else {
            let columns = evaluate_all(&mut self.arguments, batch)?;
            return Ok((Batch { len: batch.len, columns }.into_rows()?, vec![true; batch.len]));
        };
        let passing = filter.select(batch)?;
        let (mut rows, mut passes) =
            (Rows::nulls(self.arguments.len(), batch.len), vec![false; batch.len]);
        passing.iter().for_each(|&row| passes[row as usize] = true);
        for (slot, vector) in
            evaluate_all(&mut self.arguments, &batch.take(&passing))?.iter().enumerate()
        {
            let cells = rows.column_mut(slot).zip(&passes).filter(|(_, passes)| **passes);
            cells
                .zip(vector.values(passing.len())?.iter())
                .for_each(|((cell, _), value)| cell.clone_from(value));
        }
        Ok((rows, passes))
    }

    /// `order` is the first key of the order, with its values.
    fn evaluate(
        &mut self,
        batch: &Batch,
        cuts: &Cuts,
        order: Option<(&SortKey, &Vector)>,
        context: &Arc<Context>,
    ) -> Result<Vector> {
        let (arguments, passes) = self.inputs(batch)?;
        let measured = order.filter(|_| frames::has_distance(&self.call.frame));
        let measured = measured
            .map(|(key, vector)| vector.values(batch.len).map(|values| (key, values)))
            .transpose()?;
        let mut results = Vec::with_capacity(batch.len);
        for groups in &cuts.partitions {
            let partition = Partition::new(
                &cuts.groups[groups.clone()],
                measured.as_ref().map(|(key, values)| (*key, &values[..])),
            );
            let rows = partition
                .groups
                .iter()
                .enumerate()
                .flat_map(|(group, peers)| peers.clone().map(move |row| (row, group)));
            match &self.call.function {
                WindowFunction::Aggregate(call) => {
                    let frames = rows.map(|place| partition.frame(&self.call.frame, place));
                    moving::aggregate(call, (&arguments, &passes), frames, context, &mut results)?;
                }
                WindowFunction::Positional(name, _) => {
                    for place in rows {
                        context.check_at(results.len())?;
                        results.push(positional(
                            name,
                            &arguments,
                            &partition,
                            place,
                            partition.frame(&self.call.frame, place),
                        )?);
                    }
                }
            }
        }
        let words =
            Form::may_hold(self.ty).then(|| Words::collect(results.iter(), self.ty)).flatten();
        Ok(words.map_or_else(|| results.into(), Vector::from))
    }
}

/// The groups of peers, as ranges of sorted rows, and the partitions, as ranges of those groups.
#[derive(Default)]
struct Cuts {
    groups: Vec<Range<usize>>,
    partitions: Vec<Range<usize>>,
}

impl Cuts {
    fn new(
        Sorted { order, rows, .. }: &Sorted,
        partition_keys: usize,
        all_keys: usize,
        context: &Context,
    ) -> Result<Self> {
        let (mut cuts, mut first_row, mut first_group) = (Self::default(), 0, 0);
        for end in 1..=rows.len() {
            context.check_at(end)?;
            let differs = |keys| {
                end == rows.len()
                    || order.compare(rows[end - 1] as usize, rows[end] as usize, keys).is_ne()
            };
            if differs(all_keys) {
                cuts.groups.push(std::mem::replace(&mut first_row, end)..end);
                if differs(partition_keys) {
                    cuts.partitions.push(
                        std::mem::replace(&mut first_group, cuts.groups.len())..cuts.groups.len(),
                    );
                }
            }
        }
        Ok(cuts)
    }
}

struct Windowing {
    context: Arc<Context>,
    calls: Vec<Call>,
    /// The partition's keys and then the order's, which follow a row's `width` columns.
    keys: Vec<SortKey>,
    partition_keys: usize,
    width: usize,
}

impl Windowing {
    /// `sorted` are whole partitions.
    fn run(&mut self, sorted: Sorted) -> Result<Box<dyn Operator>> {
        let (width, first_order) = (self.width, self.width + self.partition_keys);
        let cuts = Cuts::new(&sorted, self.partition_keys, self.keys.len(), &self.context)?;
        let mut batch =
            sorted.batch.take_some(&sorted.rows, |slot| slot < width || slot == first_order);
        drop(sorted);
        let order = self.keys.get(self.partition_keys).zip(batch.columns.get(first_order));
        let results =
            self.calls.iter_mut().map(|call| call.evaluate(&batch, &cuts, order, &self.context));
        let results = results.collect::<Result<Vec<_>>>()?;
        batch.columns.splice(width.., results);
        Ok(Box::new(Buffer::new(batch, None)))
    }

    /// The next few whole partitions of sorted rows. `waiting` are the rows of one that has begun.
    fn read_partitions(
        &self,
        input: &mut dyn Operator,
        waiting: &mut Vec<Batch>,
        types: &[Type],
    ) -> Result<Option<Sorted>> {
        let partition_of = |batch: &Batch, row: usize| {
            batch.columns[self.width..][..self.partition_keys]
                .iter()
                .map(|key| key.get(row))
                .collect::<Result<Vec<_>>>()
        };
        let mut begun = Vec::new();
        while begun.is_empty()
            && let Some(batch) = input.next()?
        {
            let (last, mut start) = (partition_of(&batch, batch.len - 1)?, batch.len - 1);
            while start > 0 && partition_of(&batch, start - 1)? == last {
                start -= 1;
            }
            if start == 0
                && waiting.last().map_or(Ok(true), |before| {
                    partition_of(before, before.len - 1).map(|own| own == last)
                })?
            {
                waiting.push(batch);
            } else {
                waiting.push(batch.slice(0..start));
                begun.push(batch.slice(start..batch.len));
            }
        }
        let batch = Batch::concat(std::mem::replace(waiting, begun), types)?;
        let order = Order::new(&self.keys, &batch.columns[self.width..], batch.len)?;
        Ok((batch.len > 0).then(|| Sorted { rows: numbers(0..batch.len), batch, order }))
    }
}

pub(super) fn open(
    frame: &Frame,
    input: Source,
    partition: &[Expr],
    order: &[SortKey],
    calls: &[(Column, WindowCall)],
) -> Result<Source> {
    let start = |(column, call): &(Column, WindowCall)| {
        let (arguments, filter) = match &call.function {
            WindowFunction::Aggregate(call) => (&call.arguments, call.filter.as_ref()),
            WindowFunction::Positional(_, arguments) => (arguments, None),
        };
        let (arguments, filter) = (
            frame.kernels(arguments, &input.columns)?,
            frame.kernels(filter, &input.columns)?.pop(),
        );
        Ok(Call { call: call.clone(), ty: column.ty, arguments, filter })
    };
    let started: Vec<Call> = calls.iter().map(start).collect::<Result<_>>()?;
    let ascending =
        |value: &Expr| SortKey { value: value.clone(), descending: false, nulls_first: false };
    let keys: Vec<SortKey> = partition.iter().map(ascending).chain(order.iter().cloned()).collect();
    let room = if partition.is_empty() {
        Room::boundless(&frame.context)
    } else {
        Room::new(&frame.context)
    };
    let (sorter, context) =
        (Sorter::new(frame, &input, keys.clone(), None, room)?, frame.context.clone());
    let mut windowing = Windowing {
        context,
        calls: started,
        keys,
        partition_keys: partition.len(),
        width: input.columns.len(),
    };
    let (types, mut waiting) = (sorter.types.clone(), Vec::new());
    Ok(Source::of_batches(
        input.columns.iter().copied().chain(calls.iter().map(|call| call.0)).collect(),
        deferred(move || match sorter.run(input)? {
            Outcome::Held(sorted) => windowing.run(sorted),
            Outcome::Spilled(mut merge) => Ok(one_after_another(move || {
                windowing
                    .read_partitions(&mut merge, &mut waiting, &types)?
                    .map(|sorted| windowing.run(sorted))
                    .transpose()
            })),
        }),
    ))
}
