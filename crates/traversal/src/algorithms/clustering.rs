//! The local clustering coefficient: how many of the edges that could join a vertex's neighbours do.
//!
//! Each triangle is found once, from its corner with the most edges, which reads only the edges of
//! neighbours that have fewer. So a hub's edges are not read again for each of its neighbours.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use graphite_storage::Pace;

use super::Population;
use crate::{Heading, Result};

/// A neighbour of the vertex in hand.
struct Corner {
    member: u32,
    /// A bit for each way that it is joined to that vertex.
    ways: u8,
    /// The last corner that it was found to be joined to, and the ways.
    last: (u32, u8),
    /// The links that have been found between its own neighbours.
    links: u64,
}

/// Neighbours are those in either direction. Parallel edges count once, and self-loops not at all.
pub fn clustering_coefficients(population: &Population) -> Result<Vec<f64>> {
    let degrees = population.degrees(Heading::Both)?;
    let rank = |member: usize| (degrees[member], member);
    let bits = if population.network.heading == Heading::Both { [3, 3] } else { [1, 2] };
    let sides = [(Heading::Forward, bits[0]), (Heading::Backward, bits[1])];
    let links: Vec<AtomicU64> = degrees.iter().map(|_| AtomicU64::new(0)).collect();
    let mut coefficients = vec![0.0; degrees.len()];
    population.fill(&mut coefficients, |edges, member| {
        let mut ends = Vec::with_capacity(degrees[member] as usize);
        for (side, ways) in sides {
            edges.for_each(member, side, |other| {
                ends.extend((other != member).then_some((other as u32, ways)))
            })?;
        }
        ends.sort_unstable();
        let (mut corners, mut neighbours) = (Vec::new(), 0u64);
        for alike in ends.chunk_by(|a, b| a.0 == b.0) {
            neighbours += 1;
            if rank(alike[0].0 as usize) < rank(member) {
                let ways = alike.iter().fold(0, |ways, end| ways | end.1);
                corners.push(Corner { member: alike[0].0, ways, last: (u32::MAX, 0), links: 0 });
            }
        }
        let (mut own_links, mut pace) = (0, Pace::default());
        for second in 0..corners.len() {
            let Corner { member: near, ways: near_ways, .. } = corners[second];
            pace.spend(degrees[near as usize] as usize, &population.network.interrupt)?;
            for (side, ways) in sides {
                edges.for_each(near as usize, side, |far| {
                    if rank(far) < rank(near as usize)
                        && let Ok(third) =
                            corners.binary_search_by_key(&(far as u32), |own| own.member)
                    {
                        if corners[third].last.0 != near {
                            corners[third].last = (near, 0);
                            corners[third].links += u64::from(near_ways.count_ones());
                            corners[second].links += u64::from(corners[third].ways.count_ones());
                        }
                        own_links += u64::from((ways & !corners[third].last.1).count_ones());
                        corners[third].last.1 |= ways;
                    }
                })?;
            }
        }
        links[member].fetch_add(own_links, Relaxed);
        for corner in corners.iter().filter(|corner| corner.links > 0) {
            links[corner.member as usize].fetch_add(corner.links, Relaxed);
        }
        Ok((neighbours * neighbours.saturating_sub(1)) as f64)
    })?;
    // Each holds the number of links that there could be.
    for (coefficient, links) in coefficients.iter_mut().zip(links) {
        *coefficient = links.into_inner() as f64 / coefficient.max(1.0);
    }
    Ok(coefficients)
}
