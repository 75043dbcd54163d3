//! PageRank. Each vertex pulls its share from those that point at it, so no write is contended.

use super::Population;
use crate::Result;

/// The rank of a vertex with no edge out is shared among all.
pub fn pagerank(population: &Population, damping: f64, iterations: u32) -> Result<Vec<f64>> {
    let (len, heading) = (population.members.len(), population.network.heading);
    let mut degrees = vec![0u32; len];
    population.fill(&mut degrees, |member, _| {
        let mut degree = 0;
        population.for_each_neighbour(member, heading, |_| degree += 1).map(|()| degree)
    })?;
    let (mut ranks, mut shares) = (vec![1.0 / len as f64; len], vec![0.0; len]);
    for _ in 0..iterations {
        let mut stranded = 0.0;
        for ((share, rank), &degree) in shares.iter_mut().zip(&ranks).zip(&degrees) {
            stranded += if degree == 0 { *rank } else { 0.0 };
            *share = rank / f64::from(degree.max(1));
        }
        let base = (1.0 - damping + damping * stranded) / len as f64;
        population.fill(&mut ranks, |member, _| {
            let mut sum = 0.0;
            population
                .for_each_neighbour(member, heading.reverse(), |other| sum += shares[other])?;
            Ok(base + damping * sum)
        })?;
    }
    Ok(ranks)
}
