//! The local clustering coefficient: how many of the edges that could join a vertex's neighbours do.

use super::Population;
use crate::{Heading, Result};

/// Neighbours are those in either direction. Parallel edges count once, and self-loops not at all.
pub fn clustering_coefficients(population: &Population) -> Result<Vec<f64>> {
    let mut coefficients = vec![0.0; population.code_count()];
    population.fill(&mut coefficients, |edges, member, neighbours| {
        edges.for_each(member, Heading::Both, |other| {
            neighbours.extend((other != member).then_some(other as u32))
        })?;
        neighbours.sort_unstable();
        neighbours.dedup();
        if neighbours.len() < 2 {
            return Ok(0.0);
        }
        // For each neighbour, the last one that was found to have an edge to it.
        let (mut last_from, mut links) = (vec![usize::MAX; neighbours.len()], 0u64);
        for (from, &neighbour) in neighbours.iter().enumerate() {
            population.network.interrupt.check()?;
            edges.for_each(neighbour as usize, population.network.heading, |other| {
                if let Ok(to) = neighbours.binary_search(&(other as u32))
                    && to != from
                {
                    links += u64::from(std::mem::replace(&mut last_from[to], from) != from);
                }
            })?;
        }
        Ok(links as f64 / (neighbours.len() * (neighbours.len() - 1)) as f64)
    })?;
    Ok(coefficients)
}
