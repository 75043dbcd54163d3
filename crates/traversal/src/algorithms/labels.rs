//! Communities by label propagation, with all vertices changing at once.

use std::cmp::Reverse;

use graphite_storage::graph::VertexCode;
use smallvec::SmallVec;

use super::Population;
use crate::{Heading, Result};

/// Each takes the commonest label at the far ends of its edges, in or out, and of those the least.
pub fn propagate_labels(population: &Population, iterations: u32) -> Result<Vec<VertexCode>> {
    // A label is a member's place in their order.
    let (members, mut labels) = (&population.members.codes, vec![0; population.code_count()]);
    (0..).zip(members).for_each(|(place, member)| labels[member.index()] = place);
    let mut next = labels.clone();
    for _ in 0..iterations {
        population.fill(&mut next, |edges, member| {
            let mut heard = SmallVec::<[u32; 64]>::new();
            edges.for_each(member, Heading::Both, |other| heard.push(labels[other]))?;
            heard.sort_unstable();
            let commonest = heard.chunk_by(|a, b| a == b).min_by_key(|equal| Reverse(equal.len()));
            Ok(commonest.map_or(labels[member], |equal| equal[0]))
        })?;
        if next == labels {
            break;
        }
        std::mem::swap(&mut labels, &mut next);
    }
    let member = |place: u32| members.get(place as usize).copied().unwrap_or(VertexCode::NULL);
    Ok(labels.into_iter().map(member).collect())
}
