//! The transition graph index (GRAPHITE, section 5).
//!
//! The rows are cut into fragments. For each direction, a fragment has a synopsis of its near
//! ends, and a transition to each fragment in which one of its far ends is a near end.
//!
//! A vertex that lies in many fragments on both sides would join every pair of them, and make
//! the index quadratic. Such hubs are listed instead, and are looked for in every synopsis.

use std::ops::Range;

use fastbloom::BloomFilter;

use crate::Result;
use crate::durable::{Decoder, Encoder, Stored};
use crate::encoding::Packed;
use crate::graph::{Direction, VertexCode};

/// A vertex is a hub if it lies in more fragments than this on each side.
const MOST_FRAGMENTS_OF_A_VERTEX: usize = 8;

/// A fragment's place in its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fragment(pub u32);

#[derive(Debug)]
pub struct TransitionGraph {
    /// Where each fragment's rows begin, and where the last one's end.
    bounds: Packed,
    /// The hubs' codes, ascending.
    hubs: Packed,
    /// By [`Direction`].
    sides: [Side; 2],
}

#[derive(Debug)]
struct Side {
    synopses: Vec<Synopsis>,
    /// Each fragment's span of `successors`.
    directory: Packed,
    successors: Packed,
}

/// The near ends that a fragment may have.
#[derive(Debug)]
pub struct Synopsis {
    pub least: VertexCode,
    pub greatest: VertexCode,
    filter: BloomFilter,
}

/// Part of the disk format. The filter is given hashes, so its own hasher is never used.
#[inline]
fn hash(code: u32) -> u64 {
    let mixed = (u64::from(code) + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9)
}

impl Synopsis {
    fn new(codes: &[u32], false_positive_rate: f64) -> Self {
        let mut filter = BloomFilter::with_false_pos(false_positive_rate)
            .seed(&0)
            .expected_items(codes.len().max(1));
        for &code in codes {
            filter.insert_hash(hash(code));
        }
        let [least, greatest] = [codes.iter().min(), codes.iter().max()]
            .map(|code| VertexCode(code.copied().unwrap_or(0)));
        Self { least, greatest, filter }
    }

    #[inline]
    pub fn may_contain(&self, vertex: VertexCode) -> bool {
        self.filter.contains_hash(hash(vertex.0))
    }
}

/// One end's column, seen both ways.
struct Incidence {
    /// Each fragment's distinct codes, without NULL.
    codes: Vec<Vec<u32>>,
    /// Each code's span of `fragments`.
    directory: Vec<usize>,
    fragments: Vec<u32>,
}

impl Incidence {
    fn new(column: &[u32], bounds: &[u32], code_count: usize) -> Self {
        let (mut last_seen, mut directory) = (vec![u32::MAX; code_count], vec![0; code_count + 1]);
        let distinct = |(fragment, rows): (u32, &[u32])| {
            let codes = column[rows[0] as usize..rows[1] as usize].iter().copied();
            codes
                .filter(|&code| {
                    code != 0
                        && std::mem::replace(&mut last_seen[code as usize], fragment) != fragment
                })
                .collect()
        };
        let codes: Vec<Vec<u32>> = (0..).zip(bounds.windows(2)).map(distinct).collect();
        codes.iter().flatten().for_each(|&code| directory[code as usize + 1] += 1);
        for code in 0..code_count {
            directory[code + 1] += directory[code];
        }
        let (mut next, mut fragments) = (directory.clone(), vec![0; directory[code_count]]);
        for (fragment, codes) in (0..).zip(&codes) {
            for &code in codes {
                fragments[next[code as usize]] = fragment;
                next[code as usize] += 1;
            }
        }
        Self { codes, directory, fragments }
    }

    fn fragments_of(&self, code: u32) -> &[u32] {
        &self.fragments[self.directory[code as usize]..self.directory[code as usize + 1]]
    }
}

impl TransitionGraph {
    /// `ends` are the codes of the source and destination columns. If the rows are `clustered`
    /// by source, a fragment grows until it holds all of its last vertex's edges. If the
    /// ends' codes are `apart`, no walk goes on in this table, and there are no transitions.
    pub(crate) fn build(
        ends: [&[u32]; 2],
        code_count: usize,
        fragment_size: usize,
        false_positive_rate: f64,
        clustered: bool,
        apart: bool,
    ) -> Self {
        let (sources, mut bounds, mut end) = (ends[0], vec![0], 0);
        while end < sources.len() {
            end = sources.len().min(end + fragment_size.max(1));
            while clustered && end < sources.len() && sources[end] == sources[end - 1] {
                end += 1;
            }
            bounds.push(end as u32);
        }
        let incidence = |end: usize| Incidence::new(ends[end], &bounds, code_count);
        let (sources, destinations) = rayon::join(|| incidence(0), || incidence(1));
        let is_hub = |code: u32| {
            !apart
                && sources.fragments_of(code).len().min(destinations.fragments_of(code).len())
                    > MOST_FRAGMENTS_OF_A_VERTEX
        };
        let side = |near: &Incidence, far: &Incidence| {
            let (mut last_seen, mut directory, mut successors) =
                (vec![usize::MAX; near.codes.len()], vec![0], Vec::new());
            for (fragment, codes) in far.codes.iter().enumerate() {
                let reached = codes
                    .iter()
                    .filter(|&&code| !apart && !is_hub(code))
                    .flat_map(|&code| near.fragments_of(code));
                successors.extend(reached.filter(|&&next| {
                    std::mem::replace(&mut last_seen[next as usize], fragment) != fragment
                }));
                directory.push(successors.len() as u64);
            }
            Side {
                synopses: near
                    .codes
                    .iter()
                    .map(|codes| Synopsis::new(codes, false_positive_rate))
                    .collect(),
                directory: Packed::new(successors.len() as u64, directory.into_iter()),
                successors: Packed::from_codes(near.codes.len(), &successors),
            }
        };
        let (forward, backward) =
            rayon::join(|| side(&sources, &destinations), || side(&destinations, &sources));
        let hubs: Vec<u32> = (0..code_count as u32).filter(|&code| is_hub(code)).collect();
        Self {
            bounds: Packed::from_codes(end, &bounds),
            hubs: Packed::from_codes(code_count, &hubs),
            sides: [forward, backward],
        }
    }

    pub fn fragments(&self) -> impl ExactSizeIterator<Item = Fragment> {
        (0..self.bounds.len() as u32 - 1).map(Fragment)
    }

    pub fn transition_count(&self, direction: Direction) -> usize {
        self.sides[direction as usize].successors.len()
    }

    pub fn rows(&self, fragment: Fragment) -> Range<usize> {
        self.bounds.span(fragment.0 as usize)
    }

    pub fn synopsis(&self, fragment: Fragment, direction: Direction) -> &Synopsis {
        &self.sides[direction as usize].synopses[fragment.0 as usize]
    }

    /// The fragments in which a walk in `direction` can go on from `fragment`, except through a hub.
    pub fn successors(
        &self,
        fragment: Fragment,
        direction: Direction,
    ) -> impl Iterator<Item = Fragment> {
        let side = &self.sides[direction as usize];
        side.directory
            .span(fragment.0 as usize)
            .map(|slot| Fragment(side.successors.get(slot) as u32))
    }

    pub fn is_hub(&self, vertex: VertexCode) -> bool {
        let after = self.hubs.slice().first_above(0..self.hubs.len(), vertex.index());
        after > 0 && self.hubs.get(after - 1) == vertex.index()
    }
}

impl Stored for TransitionGraph {
    fn store(&self, out: &mut Encoder) {
        self.bounds.store(out);
        self.hubs.store(out);
        self.sides.store(out);
    }

    fn load(input: &mut Decoder) -> Result<Self> {
        Ok(Self {
            bounds: Packed::load(input)?,
            hubs: Packed::load(input)?,
            sides: Stored::load(input)?,
        })
    }
}

impl Stored for Side {
    fn store(&self, out: &mut Encoder) {
        let pack = |numbers: Vec<u64>| {
            Packed::new(numbers.iter().copied().max().unwrap_or(0), numbers.into_iter())
        };
        let fields: [fn(&Synopsis) -> usize; 4] = [
            |synopsis| synopsis.least.index(),
            |synopsis| synopsis.greatest.index(),
            |synopsis| synopsis.filter.num_hashes() as usize,
            |synopsis| synopsis.filter.as_slice().len(),
        ];
        for field in fields {
            pack(self.synopses.iter().map(|synopsis| field(synopsis) as u64).collect()).store(out);
        }
        pack(self.synopses.iter().flat_map(|synopsis| synopsis.filter.iter()).collect()).store(out);
        self.directory.store(out);
        self.successors.store(out);
    }

    fn load(input: &mut Decoder) -> Result<Self> {
        let ([least, greatest], [hashes, lengths]): ([Packed; 2], [Packed; 2]) =
            (Stored::load(input)?, Stored::load(input)?);
        let words = Packed::load(input)?;
        let mut words = (0..words.len()).map(|index| words.slice().word(index));
        let synopsis = |index| Synopsis {
            least: VertexCode::new(least.get(index)),
            greatest: VertexCode::new(greatest.get(index)),
            filter: BloomFilter::from_vec(words.by_ref().take(lengths.get(index)).collect())
                .seed(&0)
                .hashes(hashes.get(index) as u32),
        };
        Ok(Self {
            synopses: (0..least.len()).map(synopsis).collect(),
            directory: Packed::load(input)?,
            successors: Packed::load(input)?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vertex_in_every_fragment_adds_no_transitions() {
        let spokes = 2..10_002;
        let sources: Vec<u32> =
            spokes.clone().map(|spoke| if spoke % 2 == 0 { 1 } else { spoke }).collect();
        let destinations: Vec<u32> =
            spokes.map(|spoke| if spoke % 2 == 0 { spoke } else { 1 }).collect();
        let index =
            TransitionGraph::build([&sources, &destinations], 10_002, 2, 0.01, false, false);
        assert!(index.is_hub(VertexCode(1)) && !index.is_hub(VertexCode(2)));
        assert_eq!(
            (index.fragments().len(), index.transition_count(Direction::Forward)),
            (5000, 0)
        );
    }

    #[test]
    fn a_clustered_fragment_holds_all_of_a_vertex() {
        let index = TransitionGraph::build(
            [&[1, 1, 1, 2, 3, 3], &[2, 2, 3, 3, 1, 1]],
            4,
            2,
            0.01,
            true,
            false,
        );
        assert_eq!(
            index.fragments().map(|fragment| index.rows(fragment)).collect::<Vec<_>>(),
            [0..3, 3..6]
        );
    }

    #[test]
    fn a_synopsis_keeps_the_bits_that_stored_files_have() {
        let synopsis = Synopsis::new(&[1, 2, 3, 1000], 0.01);
        assert_eq!(
            (synopsis.filter.as_slice(), synopsis.filter.num_hashes()),
            (&[934779167944928139][..], 11)
        );
    }
}
