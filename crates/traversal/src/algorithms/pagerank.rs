//! PageRank. Each vertex pulls its share from those that point at it, so no write is contended.

use super::Population;
use crate::Result;

/// The rank of a vertex with no edge out is shared among all.
pub fn pagerank(population: &Population, damping: f64, iterations: u32) -> Result<Vec<f64>> {
    let (len, heading) = (population.members.codes.len() as f64, population.network.heading);
    let degrees = population.degrees(heading)?;
    // What each vertex gives along each edge. That of a code which is no member stays zero.
    let (mut shares, mut next) = (vec![0.0; degrees.len()], vec![0.0; degrees.len()]);
    let mut base = 1.0 / len;
    for round in 0..=iterations {
        let directions = if round == 0 { &[] } else { heading.reverse().directions() };
        let stranded = population.in_chunks(&mut next, |edges, first, next| {
            let mut stranded = 0.0;
            for ((member, share), &degree) in (first..).zip(next).zip(&degrees[first..]) {
                if !population.is_member.contains(member) {
                    continue;
                }
                let mut sum = 0.0;
                for &direction in directions {
                    edges.for_each_end(member, direction, |other| sum += shares[other])?;
                }
                let rank = base + damping * sum;
                stranded += if degree == 0 { rank } else { 0.0 };
                *share = if round == iterations { rank } else { rank / f64::from(degree.max(1)) };
            }
            Ok(stranded)
        })?;
        base = (1.0 - damping + damping * stranded.iter().sum::<f64>()) / len;
        std::mem::swap(&mut shares, &mut next);
    }
    Ok(shares)
}
