//! Connected components. Each member gets the number of the first member of its component.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use graphite_storage::Bitmap;

use super::{OUTSIDE, Population};
use crate::{Heading, Result};

/// Halves the path as it goes. A parent is never greater than its child, so no race makes a cycle.
fn root(parents: &[AtomicU32], mut member: u32) -> u32 {
    loop {
        let parent = parents[member as usize].load(Relaxed);
        let above = parents[parent as usize].load(Relaxed);
        if above == parent {
            return parent;
        }
        parents[member as usize].store(above, Relaxed);
        member = above;
    }
}

/// By union-find, on all threads.
pub fn weak_components(population: &Population) -> Result<Vec<u32>> {
    let len = population.members.len();
    let parents: Vec<AtomicU32> = (0..len as u32).map(AtomicU32::new).collect();
    let join = |a: usize, b: usize| loop {
        let (a, b) = (root(&parents, a as u32), root(&parents, b as u32));
        if a == b
            || parents[a.max(b) as usize]
                .compare_exchange(a.max(b), a.min(b), Relaxed, Relaxed)
                .is_ok()
        {
            return;
        }
    };
    population.fill(&mut vec![(); len], |member, _| {
        population.for_each_neighbour(member, Heading::Forward, |other| join(member, other))
    })?;
    Ok((0..len as u32).map(|member| root(&parents, member)).collect())
}

/// By Kosaraju's two searches, on one thread and with stacks of their own.
pub fn strong_components(population: &Population) -> Result<Vec<u32>> {
    let (len, heading, interrupt) =
        (population.members.len(), population.network.heading, &population.network.interrupt);
    let (mut seen, mut finished) = (Bitmap::empty(len), Vec::with_capacity(len));
    let mut stack: Vec<(u32, bool)> = (0..len as u32).map(|member| (member, false)).collect();
    while let Some((member, is_left)) = stack.pop() {
        if is_left {
            finished.push(member);
        } else if !seen.contains(member as usize) {
            interrupt.check()?;
            seen.insert(member as usize);
            stack.push((member, true));
            population.for_each_neighbour(member as usize, heading, |other| {
                stack.extend((!seen.contains(other)).then_some((other as u32, false)))
            })?;
        }
    }

    let (mut components, mut found) = (vec![OUTSIDE; len], Vec::new());
    for first in finished.into_iter().rev() {
        if components[first as usize] != OUTSIDE {
            continue;
        }
        components[first as usize] = first;
        found.push(first);
        let mut next = 0;
        while let Some(&member) = found.get(next) {
            interrupt.check()?;
            next += 1;
            population.for_each_neighbour(member as usize, heading.reverse(), |other| {
                if components[other] == OUTSIDE {
                    components[other] = first;
                    found.push(other as u32);
                }
            })?;
        }
        let least = found.iter().copied().min().unwrap_or(first);
        found.drain(..).for_each(|member| components[member as usize] = least);
    }
    Ok(components)
}
