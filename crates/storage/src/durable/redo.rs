//! What a commit's log frame holds: a list of operations on objects and rows.

use bytes::Bytes;

use super::{Decoder, Encoder, Stored};
use crate::catalog::{CounterState, Definition, ObjectId};
use crate::encoding::Column;
use crate::main_store::Main;
use crate::{Batch, Datum, DatumRef};

const DEFINE: u8 = 1;
const REMOVE: u8 = 2;
const TRUNCATE: u8 = 3;
const INSERT: u8 = 4;
const DELETE: u8 = 5;
const COUNTER: u8 = 6;
const LOAD: u8 = 7;

/// A value's first varint. A byte string's is [`BYTES`] plus its length.
const NULL: u64 = 0;
const WORD: u64 = 1;
const BYTES: u64 = 2;

#[derive(Debug)]
pub(super) enum Operation {
    Define(Definition),
    Remove,
    Truncate,
    /// One or more rows.
    Insert(Bytes),
    /// This many rows, as the columns of a main.
    Load(usize, Vec<Column>),
    /// One row.
    Delete(Bytes),
    Counter(CounterState),
}

#[inline]
fn put_varint(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

#[inline]
fn take_varint(input: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for shift in (0..64).step_by(7) {
        let byte = *input.split_off_first()?;
        number |= u64::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}

#[inline]
pub(super) fn put_row<'a>(out: &mut Vec<u8>, row: impl ExactSizeIterator<Item = DatumRef<'a>>) {
    put_varint(out, row.len() as u64);
    for value in row {
        match value {
            DatumRef::Null => put_varint(out, NULL),
            DatumRef::Word(word) => {
                put_varint(out, WORD);
                put_varint(out, (word << 1 ^ word >> 63) as u64);
            }
            DatumRef::Bytes(bytes) => {
                put_varint(out, BYTES + bytes.len() as u64);
                out.extend_from_slice(bytes);
            }
        }
    }
}

/// Reads one row into `row`. `None` if it is malformed.
pub(super) fn take_row<'a>(input: &mut &'a [u8], row: &mut Vec<DatumRef<'a>>) -> Option<()> {
    row.clear();
    for _ in 0..take_varint(input)? {
        row.push(match take_varint(input)? {
            NULL => DatumRef::Null,
            WORD => take_varint(input)
                .map(|zigzag| DatumRef::Word((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64)))?,
            tag => DatumRef::Bytes(input.split_off(..usize::try_from(tag - BYTES).ok()?)?),
        });
    }
    Some(())
}

fn put(out: &mut Vec<u8>, operation: u8, id: ObjectId, body: impl FnOnce(&mut Vec<u8>)) {
    out.push(operation);
    out.extend(id.0.to_le_bytes());
    out.extend([0; 8]);
    let start = out.len();
    body(out);
    let len = (out.len() - start) as u64;
    out[start - 8..start].copy_from_slice(&len.to_le_bytes());
}

pub(crate) fn define(out: &mut Vec<u8>, id: ObjectId, definition: &Definition) {
    put(out, DEFINE, id, |out| serde_json::to_writer(out, definition).expect("plain data"));
}

pub(crate) fn remove(out: &mut Vec<u8>, id: ObjectId) {
    put(out, REMOVE, id, |_| ());
}

pub(crate) fn truncate(out: &mut Vec<u8>, id: ObjectId) {
    put(out, TRUNCATE, id, |_| ());
}

pub(crate) fn counter(out: &mut Vec<u8>, id: ObjectId, state: CounterState) {
    put(out, COUNTER, id, |out| serde_json::to_writer(out, &state).expect("plain data"));
}

pub(crate) fn insert(out: &mut Vec<u8>, id: ObjectId, row: &[Datum]) {
    put(out, INSERT, id, |out| put_row(out, row.iter().map(Datum::as_ref)));
}

pub(crate) fn insert_batches(out: &mut Vec<u8>, id: ObjectId, batches: &[Batch]) {
    put(out, INSERT, id, |out| {
        for batch in batches {
            (0..batch.len())
                .for_each(|row| put_row(out, batch.columns().iter().map(|column| column.get(row))));
        }
    });
}

/// Inserts every row of `main`. Encoded, they take a fraction of the room and no further work.
pub(crate) fn load(out: &mut Vec<u8>, id: ObjectId, main: &Main) {
    let mut encoder = Encoder::default();
    encoder.number(main.len);
    main.columns.store(&mut encoder);
    put(out, LOAD, id, |out| encoder.append_to(out));
}

pub(crate) fn delete<'a>(
    out: &mut Vec<u8>,
    id: ObjectId,
    row: impl ExactSizeIterator<Item = DatumRef<'a>>,
) {
    put(out, DELETE, id, |out| put_row(out, row));
}

/// The first operation's kind, object and bytes, and what follows it.
fn split_operation(record: &[u8]) -> Option<(u8, ObjectId, &[u8], &[u8])> {
    let (&kind, rest) = record.split_first()?;
    let (id, rest) = rest.split_first_chunk()?;
    let (len, rest) = rest.split_first_chunk()?;
    let (body, rest) = rest.split_at_checked(usize::try_from(u64::from_le_bytes(*len)).ok()?)?;
    Some((kind, ObjectId(u32::from_le_bytes(*id)), body, rest))
}

fn operations(record: &[u8]) -> impl Iterator<Item = (u8, ObjectId)> {
    std::iter::successors(split_operation(record), |(.., rest)| split_operation(rest))
        .map(|(kind, id, ..)| (kind, id))
}

/// The objects that a commit drops or empties.
pub(crate) fn discarded(record: &[u8]) -> Vec<ObjectId> {
    operations(record)
        .filter(|(kind, _)| matches!(*kind, REMOVE | TRUNCATE))
        .map(|(_, id)| id)
        .collect()
}

pub(crate) fn has_rows(record: &[u8]) -> bool {
    operations(record).any(|(kind, _)| matches!(kind, INSERT | DELETE | LOAD))
}

/// Takes the next operation off a frame. `None` if it is malformed.
pub(super) fn take_operation(frame: &mut Bytes) -> Option<(ObjectId, Operation)> {
    let (operation, id, body, rest) = split_operation(frame)?;
    let (body, rest) = (frame.slice_ref(body), frame.slice_ref(rest));
    *frame = rest;
    let operation = match operation {
        DEFINE => Operation::Define(serde_json::from_slice(&body).ok()?),
        REMOVE => Operation::Remove,
        TRUNCATE => Operation::Truncate,
        INSERT => Operation::Insert(body),
        DELETE => Operation::Delete(body),
        LOAD => {
            let mut input = Decoder::new("", body);
            Operation::Load(input.number().ok()?, Stored::load(&mut input).ok()?)
        }
        COUNTER => Operation::Counter(serde_json::from_slice(&body).ok()?),
        _ => return None,
    };
    Some((id, operation))
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn rows_read_back() {
        let row = [
            Datum::Null,
            Datum::Word(i64::MIN),
            Datum::Word(i64::MAX),
            Datum::Word(-1),
            Datum::Bytes([].into()),
            Datum::Bytes([7; 300].into()),
        ];
        let mut bytes = Vec::new();
        put_row(&mut bytes, row.iter().map(Datum::as_ref));
        let (mut rest, mut read) = (&bytes[..], Vec::new());
        take_row(&mut rest, &mut read).unwrap();
        assert!(rest.is_empty());
        assert!(read.into_iter().eq(row.iter().map(Datum::as_ref)));
    }

    #[test]
    fn a_damaged_operation_is_refused_or_stays_inside_its_frame() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let mut whole = Vec::new();
        insert(&mut whole, ObjectId(9), &[Datum::Word(5), Datum::Bytes([1, 2, 3].into())]);
        for len in 0..whole.len() {
            assert!(take_operation(&mut Bytes::copy_from_slice(&whole[..len])).is_none());
        }
        for _ in 0..5000 {
            let mut damaged = whole.clone();
            damaged[random.random_range(0..whole.len())] = random.random();
            if let Some((_, Operation::Insert(rows))) = take_operation(&mut damaged.into()) {
                let mut row = Vec::new();
                take_row(&mut &rows[..], &mut row);
                assert!(row.len() <= rows.len());
            }
        }
    }
}
