//! What a graph function set up for one outer row of a lateral join, kept for the next.

use std::any::Any;
use std::sync::Arc;

use foldhash::HashMap;
use parking_lot::Mutex;

use super::Frame;
use graphite_plan::GraphUse;

/// By the address of the call's [`GraphUse`].
pub(super) type Spares = Arc<Mutex<HashMap<usize, Box<dyn Any + Send>>>>;

/// The place of one call's set-up.
pub(super) struct Shelf(Option<(Spares, usize)>);

impl Shelf {
    /// It keeps nothing outside a lateral join, or if the set-up depends on the outer row.
    pub fn of(frame: &Frame, graph: &GraphUse) -> Self {
        let spares = frame.spares.as_ref().filter(|_| graph.is_fixed());
        Self(spares.map(|spares| (spares.clone(), std::ptr::from_ref(graph) as usize)))
    }

    pub fn take<T: 'static>(&self) -> Option<Box<T>> {
        let (spares, address) = self.0.as_ref()?;
        spares.lock().remove(address)?.downcast().ok()
    }

    pub fn put(&self, spare: Box<dyn Any + Send>) {
        if let Some((spares, address)) = &self.0 {
            spares.lock().insert(*address, spare);
        }
    }
}
