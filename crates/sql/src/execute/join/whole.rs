//! A join that reads both sides whole: one is held, and the other streams by.
//!
//! If the held side outgrows its room, both are split by their keys, and joined part by part.

use std::sync::Arc;

use graphite_plan::{Column, Join, JoinKind, equality_sides};
use graphite_types::ordered::is_word;
use graphite_types::{Result, Type};
use parking_lot::Mutex;

use super::{Outline, hash};
use crate::execute::kernel::{Kernel, evaluate_all, share};
use crate::execute::operator::{Operator, Sink, deferred, drain, one_after_another};
use crate::execute::spill::{Parts, Room};
use crate::execute::vector::{Batch, Vector, types_of};
use crate::execute::{Frame, Source, and_columns};

/// What a held row takes in the hash table, and a key that is no word among its numbers.
const TABLE_BYTES_PER_ROW: usize = 24;
const BYTES_PER_NUMBERED_KEY: usize = 100;

#[derive(Clone)]
struct Side {
    types: Arc<[Type]>,
    keys: Vec<Kernel>,
    key_types: Vec<Type>,
}

impl Side {
    fn split(&mut self, batch: &Batch, parts: &mut Parts) -> Result<()> {
        parts.add(batch, &evaluate_all(&mut self.keys, batch)?, &self.key_types)
    }
}

/// Holds rows, each followed by its keys.
struct Collector {
    side: Side,
    batches: Vec<Batch>,
    room: Arc<Room>,
    parts: Arc<Mutex<Parts>>,
}

impl Collector {
    fn spill(&mut self) -> Result<()> {
        for mut batch in std::mem::take(&mut self.batches) {
            let keys = batch.columns.split_off(self.side.types.len());
            self.parts.lock().add(&batch, &keys, &self.side.key_types)?;
        }
        Ok(())
    }
}

impl Sink for Collector {
    fn add(&mut self, mut batch: Batch) -> Result<()> {
        let mut bytes_per_row = TABLE_BYTES_PER_ROW;
        for (vector, &ty) in
            evaluate_all(&mut self.side.keys, &batch)?.into_iter().zip(&self.side.key_types)
        {
            // Decoded here, where threads share the work.
            let words = if is_word(ty) { vector.words(ty, batch.len)? } else { None };
            bytes_per_row += words.as_ref().map_or(BYTES_PER_NUMBERED_KEY, |_| 0);
            batch.columns.push(words.map_or(vector, Vector::Words));
        }
        self.room.hold(batch.bytes() + batch.len * bytes_per_row);
        self.batches.push(batch);
        if self.room.is_full() { self.spill() } else { Ok(()) }
    }

    fn twin(&self) -> Option<Self> {
        let side = Side { keys: share(&self.side.keys)?, ..self.side.clone() };
        Some(Self { side, batches: Vec::new(), room: self.room.clone(), parts: self.parts.clone() })
    }
}

#[derive(Clone)]
struct Whole {
    outline: Outline,
    streamed: Side,
    held: Side,
    asks_if_any: bool,
    holds_left: bool,
}

impl Whole {
    fn run(
        mut self,
        room: Arc<Room>,
        mut streamed: Box<dyn Operator>,
        held: Box<dyn Operator>,
    ) -> Result<Box<dyn Operator>> {
        let (context, parts) = (
            self.outline.context.clone(),
            Arc::new(Mutex::new(Parts::new(&room, self.held.types.clone()))),
        );
        let collector = Collector {
            side: self.held.clone(),
            batches: Vec::new(),
            room: room.clone(),
            parts: parts.clone(),
        };
        let mut shares = drain(&context, held, collector)?;
        if !room.is_full() {
            let types = [&self.held.types, &self.held.key_types[..]].concat();
            let batch = Batch::concat(
                shares.into_iter().flat_map(|share| share.batches).collect(),
                &types,
            )?;
            let asked = (self.asks_if_any, self.holds_left);
            let (matcher, batch) =
                hash::matcher(batch, &self.held.key_types, &self.streamed.keys, asked, &context)?;
            return Ok(Box::new(self.outline.start(streamed, matcher, Some(&batch))));
        }
        shares.iter_mut().try_for_each(Collector::spill)?;
        let mut streamed_parts = Parts::new(&room, self.streamed.types.clone());
        while let Some(batch) = streamed.next()? {
            self.streamed.split(&batch, &mut streamed_parts)?;
        }
        let mut pairs = streamed_parts.take().into_iter().zip(parts.lock().take());
        Ok(one_after_another(move || {
            pairs
                .next()
                .map(|(streamed, held)| {
                    self.clone().run(room.inner(), Box::new(streamed), Box::new(held))
                })
                .transpose()
        }))
    }
}

pub(super) fn open(
    frame: &Frame,
    join: &Join,
    holds_left: bool,
    needed: &[Column],
) -> Result<Source> {
    let read = and_columns(needed, &join.conditions);
    let (left, right) = (frame.open(&join.left, &read)?, frame.open(&join.right, &read)?);
    let sources = if holds_left { [right, left] } else { [left, right] };
    let (mut keys, mut rest) = (Vec::new(), Vec::new());
    for condition in &join.conditions {
        match equality_sides(condition, &sources[0].columns, &sources[1].columns) {
            Some((streamed, held)) => keys.push([streamed, held]),
            None => rest.push(condition.clone()),
        }
    }
    let side = |place: usize| {
        let keys = frame.kernels(keys.iter().map(|pair| pair[place]), &sources[place].columns)?;
        Ok(Side {
            types: types_of(&sources[place].columns).into(),
            key_types: keys.iter().map(Kernel::ty).collect(),
            keys,
        })
    };
    let asks_if_any = rest.is_empty() && matches!(join.kind, JoinKind::Semi | JoinKind::Anti);
    let (outline, columns) = Outline::new(
        frame,
        (join.kind, holds_left),
        [&sources[0].columns, &sources[1].columns],
        rest,
        needed,
    )?;
    let [streamed, held]: [Result<Side>; 2] = [side(0), side(1)];
    let whole = Whole { outline, streamed: streamed?, held: held?, asks_if_any, holds_left };
    let room =
        if keys.is_empty() { Room::boundless(&frame.context) } else { Room::new(&frame.context) };
    let [streamed, held] = sources.map(Source::into_operator);
    Ok(Source::of_batches(columns, deferred(move || whole.run(room, streamed, held))))
}
