//! The vertices that an algorithm runs on, and reading their neighbours on all threads.

use graphite_storage::Bitmap;
use graphite_storage::cores::{self, Activity};
use graphite_storage::graph::{Direction, Members, VertexCode};
use rayon::prelude::*;
use smallvec::SmallVec;

use crate::network::PlainEdges;
use crate::{Heading, Network, Result};

const CHUNK_VERTICES: usize = 1 << 12;

/// The vertices that pass the vertex filter.
pub struct Population {
    pub network: Network,
    pub members: Members,
    /// By code.
    pub(super) is_member: Bitmap,
}

/// Reads the far ends of members' edges.
pub(super) struct Neighbours<'a> {
    population: &'a Population,
    /// By direction.
    plain: [Option<PlainEdges<'a>>; 2],
}

impl Population {
    /// `tables` are the vertex tables, in the order that their members are to have.
    pub fn new(mut network: Network, tables: &[usize]) -> Result<Self> {
        let _busy = Activity::with_helpers(cores::all() - 1);
        network.prepare_whole()?;
        let (graph, filters) = (&network.graph, &network.vertex_filters);
        let mut members = graph.members(tables.iter().copied());
        if !filters.is_empty() {
            for member in std::mem::take(&mut members.codes) {
                network.interrupt.check()?;
                let (table, row) = (members.table(graph, member), members.row(graph, member));
                if row.map_or(Ok(true), |row| filters.accept(table, row))? {
                    members.codes.push(member);
                }
            }
        }
        let mut is_member = Bitmap::empty(members.code_count());
        members.codes.iter().for_each(|member| is_member.insert(member.index()));
        Ok(Self { network, members, is_member })
    }

    pub(super) fn code_count(&self) -> usize {
        self.is_member.len()
    }

    pub(super) fn neighbours(&self) -> Neighbours<'_> {
        let plain =
            [Direction::Forward, Direction::Backward].map(|way| self.network.plain_edges(way));
        Neighbours { population: self, plain }
    }

    /// Calls `work` with the first code and the entries of each chunk of `results`, on all threads.
    pub(super) fn in_chunks<T: Send, R: Send>(
        &self,
        results: &mut [T],
        work: impl Fn(&Neighbours, usize, &mut [T]) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let _busy = Activity::with_helpers(cores::all() - 1);
        self.network.interrupt.check()?;
        let chunks = results.par_chunks_mut(CHUNK_VERTICES).enumerate();
        let run = |(chunk, results)| {
            self.network.interrupt.check()?;
            work(&self.neighbours(), chunk * CHUNK_VERTICES, results)
        };
        chunks.map(run).collect()
    }

    /// Computes each member's entry of `results`, on all threads.
    pub(super) fn fill<T: Send>(
        &self,
        results: &mut [T],
        compute: impl Fn(&Neighbours, usize) -> Result<T> + Sync,
    ) -> Result<()> {
        let each = |neighbours: &Neighbours, first: usize, results: &mut [T]| {
            for (member, result) in (first..).zip(results) {
                if self.is_member.contains(member) {
                    *result = compute(neighbours, member)?;
                }
            }
            Ok(())
        };
        self.in_chunks(results, each).map(drop)
    }

    /// How many edges lead from each member to a member, by code.
    pub(super) fn degrees(&self, heading: Heading) -> Result<Vec<u32>> {
        let mut degrees = vec![0u32; self.code_count()];
        self.fill(&mut degrees, |edges, member| {
            let mut degree = 0u32;
            edges.for_each(member, heading, |_| degree = degree.saturating_add(1))?;
            Ok(degree)
        })?;
        Ok(degrees)
    }

    /// Names each group by its first member. `groups` has the least code of each member's group.
    pub(super) fn name_groups(&self, mut groups: Vec<u32>) -> Vec<VertexCode> {
        if !self.members.codes.is_sorted() {
            let mut names = vec![0; groups.len()];
            for member in &self.members.codes {
                let name = &mut names[groups[member.index()] as usize];
                *name = if *name == 0 { member.0 } else { *name };
                groups[member.index()] = *name;
            }
        }
        groups.into_iter().map(VertexCode).collect()
    }
}

impl Neighbours<'_> {
    /// Visits the far end of each of a member's edges in one direction, member or not.
    #[inline(always)]
    pub fn for_each_end(
        &self,
        member: usize,
        direction: Direction,
        mut visit: impl FnMut(usize),
    ) -> Result<()> {
        if let Some(plain) = &self.plain[direction as usize]
            && let Some(slots) = plain.slots(member)
        {
            slots.for_each(|slot| visit(plain.neighbours.get(slot)));
            return Ok(());
        }
        self.ends_of(member, direction)?.into_iter().for_each(visit);
        Ok(())
    }

    #[inline(never)]
    fn ends_of(&self, member: usize, direction: Direction) -> Result<SmallVec<[usize; 16]>> {
        let (network, mut ends) = (&self.population.network, SmallVec::new());
        if member < network.graph.code_count() {
            let vertex = VertexCode::new(member);
            network.for_each_edge(vertex, direction, |_, far| ends.push(far.index()))?;
        }
        Ok(ends)
    }

    /// Visits the member at the far end of each of a member's edges.
    #[inline(always)]
    pub fn for_each(
        &self,
        member: usize,
        heading: Heading,
        mut visit: impl FnMut(usize),
    ) -> Result<()> {
        let is_member = &self.population.is_member;
        for &direction in heading.directions() {
            self.for_each_end(member, direction, |far| {
                if is_member.contains(far) {
                    visit(far);
                }
            })?;
        }
        Ok(())
    }
}
