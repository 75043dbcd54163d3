//! A main's vertex dictionary, with the keys that the delta has added to it.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::AppendList;
use crate::encoding::Values;
use crate::graph::VertexCode;
use crate::sync::RwLock;
use crate::{Datum, DatumRef};

#[derive(Debug)]
pub(crate) struct VertexKeys {
    /// Keys that it lacks get the codes after its own.
    dictionary: Values,
    new_keys: AppendList<Datum>,
    new_codes: RwLock<HashTable<(u64, VertexCode)>>,
    hasher: RandomState,
}

impl VertexKeys {
    pub fn new(dictionary: Values) -> Self {
        let (new_keys, new_codes, hasher) = Default::default();
        Self { dictionary, new_keys, new_codes, hasher }
    }

    #[inline]
    pub fn dictionary(&self) -> &Values {
        &self.dictionary
    }

    /// One more than the greatest code.
    pub fn code_count(&self) -> usize {
        1 + self.dictionary.len() + self.new_keys.len()
    }

    pub fn encode(&self, key: DatumRef) -> Option<VertexCode> {
        if let Some(code) = self.dictionary.encode(key) {
            return Some(VertexCode(code));
        }
        let hash = self.hasher.hash_one(key);
        let same = |entry: &(u64, VertexCode)| entry.0 == hash && self.decode(entry.1) == key;
        self.new_codes.read().find(hash, same).map(|entry| entry.1)
    }

    #[inline]
    pub fn decode(&self, code: VertexCode) -> DatumRef<'_> {
        match code.index().checked_sub(1 + self.dictionary.len()) {
            Some(index) => self.new_keys.get(index).as_ref(),
            None => self.dictionary.decode(code.0),
        }
    }

    pub fn code_for(&self, key: &Datum) -> VertexCode {
        if *key == Datum::Null {
            return VertexCode::NULL;
        }
        self.encode(key.as_ref()).unwrap_or_else(|| {
            let code = VertexCode::new(self.code_count());
            self.new_keys.push(key.clone());
            let hash = self.hasher.hash_one(key.as_ref());
            self.new_codes.write().insert_unique(hash, (hash, code), |entry| entry.0);
            code
        })
    }
}
