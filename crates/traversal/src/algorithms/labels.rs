//! Communities by label propagation, with all vertices changing at once.

use std::cmp::Reverse;

use super::Population;
use crate::{Heading, Result};

/// Each takes the commonest label at the far ends of its edges, in or out, and of those the least.
pub fn propagate_labels(population: &Population, iterations: u32) -> Result<Vec<u32>> {
    let mut labels: Vec<u32> = (0..population.members.len() as u32).collect();
    let mut next = labels.clone();
    for _ in 0..iterations {
        population.fill(&mut next, |member, heard| {
            population
                .for_each_neighbour(member, Heading::Both, |other| heard.push(labels[other]))?;
            heard.sort_unstable();
            let commonest = heard.chunk_by(|a, b| a == b).min_by_key(|equal| Reverse(equal.len()));
            Ok(commonest.map_or(labels[member], |equal| equal[0]))
        })?;
        if next == labels {
            break;
        }
        std::mem::swap(&mut labels, &mut next);
    }
    Ok(labels)
}
