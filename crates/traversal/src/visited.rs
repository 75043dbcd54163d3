//! The vertices that a traversal has come to.

use graphite_storage::graph::VertexCode;

use crate::scratch::Scratch;

pub(crate) struct Visited {
    /// NULL counts as visited, so that no kernel has to test for it.
    pub bits: Scratch,
    codes: usize,
    count: usize,
    /// The members, for as long as that is the quicker way to empty the bitmap.
    members: Vec<VertexCode>,
    /// Whether `members` has them all.
    is_listed: bool,
}

impl Visited {
    pub fn new(codes: usize) -> Self {
        let mut bits = Scratch::new(codes);
        bits.insert(VertexCode::NULL.index());
        Self { bits, codes, count: 0, members: Vec::with_capacity(64), is_listed: true }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Drops from `vertices` those that are visited, and visits the others.
    pub fn visit(&mut self, vertices: &mut Vec<VertexCode>) {
        vertices.retain(|vertex| {
            let is_new = !self.bits.contains(vertex.index());
            self.bits.insert(vertex.index());
            is_new
        });
        self.count_in(vertices);
    }

    /// Lets `find` set bits itself. It lists them in `found`, unless it fails.
    #[inline]
    pub fn lend<T, E>(
        &mut self,
        found: &mut Vec<VertexCode>,
        find: impl FnOnce(&mut Scratch, &mut Vec<VertexCode>) -> Result<T, E>,
    ) -> Result<T, E> {
        let was_listed = std::mem::replace(&mut self.is_listed, false);
        let result = find(&mut self.bits, found)?;
        self.is_listed = was_listed;
        self.count_in(found);
        Ok(result)
    }

    fn count_in(&mut self, new: &[VertexCode]) {
        self.count += new.len();
        self.is_listed &= self.count <= self.codes / 256;
        if self.is_listed {
            self.members.extend(new);
        }
    }

    /// Leaves only NULL.
    pub fn clear(&mut self) {
        let words = self.bits.words_mut();
        if self.is_listed {
            self.members.iter().for_each(|member| words[member.index() / 64] = 0);
        } else {
            words[..self.codes.div_ceil(64)].fill(0);
        }
        self.bits.insert(VertexCode::NULL.index());
        self.members.clear();
        (self.count, self.is_listed) = (0, true);
    }
}

impl Drop for Visited {
    fn drop(&mut self) {
        self.clear();
        std::mem::take(&mut self.bits).recycle_members(&[VertexCode::NULL]);
    }
}
