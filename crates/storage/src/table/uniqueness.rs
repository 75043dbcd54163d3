//! Who has a unique key now, whatever any snapshot sees.

use std::sync::Arc;

use super::Generation;
use crate::mvcc::{Fate, TransactionId, Write};
use crate::{DatumRef, RowPosition};

/// Whether a version exists for a transaction that is about to write.
pub(crate) enum Liveness {
    Live,
    Dead,
    /// It depends on how another transaction ends.
    Undecided(Arc<Write>),
}

impl Generation {
    pub fn liveness(&self, row: RowPosition, asker: TransactionId) -> Liveness {
        if let Some(birth) = self.birth(row) {
            match birth.fate() {
                Fate::Aborted => return Liveness::Dead,
                Fate::Pending if birth.transaction != asker => {
                    return Liveness::Undecided(birth.clone());
                }
                _ => {}
            }
        }
        match self.stamps.death(row).map(|death| (death, death.fate())) {
            None | Some((_, Fate::Aborted)) => Liveness::Live,
            Some((death, Fate::Pending)) if death.transaction != asker => {
                Liveness::Undecided(death.clone())
            }
            Some(_) => Liveness::Dead,
        }
    }

    /// The versions of a unique key that can still matter, newest first.
    fn recent_versions(
        &self,
        index: usize,
        key: &[DatumRef],
    ) -> impl Iterator<Item = RowPosition> + use<'_> {
        // A version's birth commits only if all older ones are dead, so the search ends there.
        let mut settled = false;
        let delta = self.delta_versions(index, key).take_while(move |&row| {
            let committed =
                self.birth(row).is_none_or(|birth| matches!(birth.fate(), Fate::Committed(_)));
            !std::mem::replace(&mut settled, committed)
        });
        delta.chain(self.main_versions(index, key))
    }

    /// The version that has `key`, or may come to have it.
    pub fn key_holder(
        &self,
        index: usize,
        key: &[DatumRef],
        asker: TransactionId,
    ) -> Option<(RowPosition, Liveness)> {
        // A commit between two looks could show an update's new version as undecided, but
        // never as dead, so no holder is missed.
        self.recent_versions(index, key)
            .map(|row| (row, self.liveness(row, asker)))
            .find(|(_, liveness)| !matches!(liveness, Liveness::Dead))
    }

    /// A committed version of `key` that another transaction is only updating, so that the
    /// key stays however that one ends.
    pub fn lasting_holder(&self, index: usize, key: &[DatumRef]) -> Option<RowPosition> {
        let columns = &self.main.layout.indexes[index].columns;
        let lasts = |mut row: RowPosition| loop {
            if self.stamps.death(row).is_none_or(|death| death.is_aborted()) {
                return true;
            }
            match self.stamps.successor(row) {
                Some(next) if self.key(next, columns)[..] == *key => row = next,
                _ => return false,
            }
        };
        let committed =
            |row| self.birth(row).is_none_or(|birth| matches!(birth.fate(), Fate::Committed(_)));
        let updating = |row| self.stamps.death(row).is_some_and(|death| death.is_pending());
        self.recent_versions(index, key).find(|&row| committed(row) && updating(row) && lasts(row))
    }
}
