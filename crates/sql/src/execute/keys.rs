//! Keys as words, which is all that hash joins and groups compare.
//!
//! A value of up to 64 bits is its own word. Any other gets a number when it is first met, and a
//! coded column is asked for that once for each code.

use std::sync::Arc;

use foldhash::HashMap;
use graphite_types::ordered::is_word;
use graphite_types::{Error, Result, Type, Value};

use super::vector::{CodeMap, Form, Vector, Words, bytes_of};

/// Numbers for values, from 1. Equal values of different forms share one. Beside them is about
/// how many bytes they take.
#[derive(Default)]
pub(super) struct Numbering(HashMap<Value, u32>, usize);

impl Numbering {
    pub fn add(&mut self, value: Value) -> u32 {
        let next = self.0.len() as u32 + 1;
        let add = |value: &Value| {
            self.1 += 2 * size_of::<Value>() + bytes_of(value);
            next
        };
        if value.is_null() { 0 } else { *self.0.entry(value).or_insert_with_key(add) }
    }

    /// 0 if it has none.
    pub fn find(&self, value: &Value) -> u32 {
        self.0.get(value).copied().unwrap_or(0)
    }
}

/// Turns one key's vectors into words.
#[derive(Clone)]
pub(super) struct KeyReader {
    ty: Type,
    is_word: bool,
    codes: CodeMap,
}

impl KeyReader {
    /// With `may_be_word` false, every value gets a number.
    pub fn new(ty: Type, may_be_word: bool) -> Self {
        Self { ty, is_word: may_be_word && is_word(ty), codes: CodeMap::default() }
    }

    /// A value whose number is 0 comes out as NULL.
    pub fn read(
        &mut self,
        vector: &Vector,
        len: usize,
        mut number: impl FnMut(Value) -> u32,
    ) -> Result<Arc<Words>> {
        if self.is_word {
            return Ok(vector
                .words(self.ty, len)?
                .ok_or_else(|| Error::internal("a key is no word"))?
                .comparable());
        }
        let numbers = match self.codes.map(vector, |value, _| Ok(number(value)))? {
            Some(numbers) => numbers,
            None if let Some(words) = vector.words(self.ty, len)? => {
                // Numerics that are keys, such as years, mostly repeat.
                let mut recent = [None; 256];
                let number_of = |row: usize| match (
                    words.values[row],
                    &mut recent[mix(0, words.values[row]) as usize % 256],
                ) {
                    _ if words.is_null(row) => 0,
                    (word, Some((known, found))) if word == *known => *found,
                    (word, slot) => slot.insert((word, number(words.get(row)))).1,
                };
                (0..len).map(number_of).collect()
            }
            None => Arc::unwrap_or_clone(vector.values(len)?).into_iter().map(number).collect(),
        };
        let nulls =
            numbers.contains(&0).then(|| numbers.iter().map(|&number| number == 0).collect());
        Ok(Arc::new(Words {
            form: Form::Word(Type::Int8),
            values: numbers.into_iter().map(i64::from).collect(),
            nulls,
        }))
    }
}

/// Adds a word to a hash. Every bit of the result depends on all of it.
#[inline(always)]
pub(super) fn mix(hash: u64, word: i64) -> u64 {
    let product = u128::from(hash ^ word as u64 ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    product as u64 ^ (product >> 64) as u64
}

/// Numbers the different keys that it meets, from 0. Here NULL equals NULL.
pub(super) struct GroupTable {
    readers: Vec<(KeyReader, Numbering)>,
    /// Each group's words, end to end. The last has a bit for each that is NULL.
    keys: Vec<i64>,
    /// An open hash table of one more than each group's number.
    slots: Vec<u32>,
}

impl GroupTable {
    pub fn new(types: impl IntoIterator<Item = Type>) -> Self {
        // A key that has no bit gets numbers, of which NULL has its own.
        let reader =
            |(place, ty)| (KeyReader::new(ty, place < i64::BITS as usize), Numbering::default());
        Self {
            readers: types.into_iter().enumerate().map(reader).collect(),
            keys: Vec::new(),
            slots: Vec::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.keys.len() / (self.readers.len() + 1)
    }

    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        8 * self.keys.len()
            + 4 * self.slots.len()
            + self.readers.iter().map(|(_, numbering)| numbering.1).sum::<usize>()
    }

    fn make_room(&mut self, more: usize) {
        let wanted = 2 * (self.len() + more);
        if wanted > self.slots.len() {
            self.slots = vec![0; wanted.next_power_of_two()];
            let mask = self.slots.len() - 1;
            for (key, number) in self.keys.chunks_exact(self.readers.len() + 1).zip(1..) {
                let mut slot = key.iter().copied().fold(0, mix) as usize & mask;
                while self.slots[slot] != 0 {
                    slot = (slot + 1) & mask;
                }
                self.slots[slot] = number;
            }
        }
    }

    /// Each row's words, end to end. Unless `may_add`, a value that has no number gets one that no group has.
    fn words(&mut self, vectors: &[Vector], len: usize, may_add: bool) -> Result<Vec<i64>> {
        const STRANGER: u32 = u32::MAX - 1;
        let width = self.readers.len() + 1;
        let mut words = vec![0; len * width];
        for (place, ((reader, numbering), vector)) in
            self.readers.iter_mut().zip(vectors).enumerate()
        {
            let column = reader.read(vector, len, |value| match may_add {
                true => numbering.add(value),
                false if value.is_null() => 0,
                false => {
                    Some(numbering.find(&value)).filter(|number| *number > 0).unwrap_or(STRANGER)
                }
            })?;
            words
                .chunks_exact_mut(width)
                .zip(&column.values)
                .for_each(|(key, &word)| key[place] = word);
            for (key, _) in words
                .chunks_exact_mut(width)
                .zip(column.nulls.iter().flatten())
                .filter(|(_, is_null)| **is_null)
            {
                key[place] = 0;
                key[width - 1] |= if reader.is_word { 1 << place } else { 0 };
            }
        }
        Ok(words)
    }

    /// The slot that has the key's group, or else the empty one where that would go.
    #[inline(always)]
    fn slot_of(&self, key: &[i64]) -> usize {
        let mask = self.slots.len() - 1;
        let mut slot = key.iter().copied().fold(0, mix) as usize & mask;
        while let Some(group) = (self.slots[slot] as usize).checked_sub(1)
            && self.keys[group * key.len()..].iter().zip(key).any(|(a, b)| a != b)
        {
            slot = (slot + 1) & mask;
        }
        slot
    }

    /// Each row's group, if it has one. No key may be added after this.
    pub fn find(&mut self, vectors: &[Vector], len: usize) -> Result<Vec<Option<u32>>> {
        self.make_room(1);
        let words = self.words(vectors, len, false)?;
        Ok(words
            .chunks_exact(self.readers.len() + 1)
            .map(|key| self.slots[self.slot_of(key)].checked_sub(1))
            .collect())
    }

    /// Returns each row's group, and the rows that are the first of theirs.
    pub fn add(&mut self, vectors: &[Vector], len: usize) -> Result<(Vec<u32>, Vec<u32>)> {
        let (words, width) = (self.words(vectors, len, true)?, self.readers.len() + 1);
        if self.len() + len >= u32::MAX as usize {
            graphite_types::bail!(
                ProgramLimitExceeded,
                "there cannot be more than 4 billion groups"
            );
        }
        self.make_room(len);
        let (mut groups, mut firsts, mut count) =
            (Vec::with_capacity(len), Vec::new(), self.len() as u32);
        for (key, row) in words.chunks_exact(width).zip(0..) {
            let slot = self.slot_of(key);
            if self.slots[slot] == 0 {
                self.keys.extend_from_slice(key);
                firsts.push(row);
                count += 1;
                self.slots[slot] = count;
            }
            groups.push(self.slots[slot] - 1);
        }
        Ok((groups, firsts))
    }
}
