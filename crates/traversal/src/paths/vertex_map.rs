//! A value for each vertex, in room that follows how many have been given one.

use foldhash::HashMap;
use graphite_storage::graph::VertexCode;

/// The table gives way to an array once it holds one in this many of the vertices.
const DENSE_SHARE: usize = 64;

pub(super) struct VertexMap<T> {
    sparse: HashMap<VertexCode, T>,
    dense: Vec<T>,
    codes: usize,
    /// What a vertex has until it is given another.
    blank: T,
}

impl<T: Copy> VertexMap<T> {
    pub fn new(codes: usize, blank: T) -> Self {
        Self { sparse: HashMap::default(), dense: Vec::new(), codes, blank }
    }

    #[inline]
    pub fn get(&self, vertex: VertexCode) -> T {
        *self.dense.get(vertex.index()).or_else(|| self.sparse.get(&vertex)).unwrap_or(&self.blank)
    }

    #[inline]
    pub fn set(&mut self, vertex: VertexCode, value: T) {
        if let Some(place) = self.dense.get_mut(vertex.index()) {
            *place = value;
            return;
        }
        self.sparse.insert(vertex, value);
        if self.sparse.len() * DENSE_SHARE > self.codes {
            self.dense = vec![self.blank; self.codes];
            std::mem::take(&mut self.sparse)
                .into_iter()
                .for_each(|(vertex, value)| self.dense[vertex.index()] = value);
        }
    }
}
