//! Connected components. Each member gets the first member of its component.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use graphite_storage::Bitmap;
use graphite_storage::cores::Activity;
use graphite_storage::graph::VertexCode;

use super::Population;
use crate::{Heading, Result};

/// Halves the path as it goes. A parent is never greater than its child, so no race makes a cycle.
#[inline]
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
pub fn weak_components(population: &Population) -> Result<Vec<VertexCode>> {
    let len = population.code_count();
    let parents: Vec<AtomicU32> = (0..len as u32).map(AtomicU32::new).collect();
    population.fill(&mut vec![(); len], |edges, member| {
        let mut own = root(&parents, member as u32);
        edges.for_each(member, Heading::Forward, |other| {
            let mut other = root(&parents, other as u32);
            while own != other {
                let (low, high) = (own.min(other), own.max(other));
                (own, other) =
                    match parents[high as usize].compare_exchange(high, low, Relaxed, Relaxed) {
                        Ok(_) => (low, low),
                        Err(above) => (root(&parents, low), root(&parents, above)),
                    };
            }
        })
    })?;
    let mut roots: Vec<u32> = parents.into_iter().map(AtomicU32::into_inner).collect();
    (0..len).for_each(|member| roots[member] = roots[roots[member] as usize]);
    Ok(population.name_groups(roots))
}

/// The members that `root` reaches through members that are `open`, which they then cease to be.
fn reach(
    population: &Population,
    root: u32,
    heading: Heading,
    open: &mut Bitmap,
) -> Result<Vec<u32>> {
    let (edges, mut found, mut next) = (population.neighbours(), vec![root], 0);
    open.remove(root as usize);
    while let Some(&member) = found.get(next) {
        population.network.interrupt.check()?;
        next += 1;
        edges.for_each(member as usize, heading, |other| {
            if open.contains(other) {
                open.remove(other);
                found.push(other as u32);
            }
        })?;
    }
    Ok(found)
}

/// The component of the member with the most edges both ways, which is mostly the one large one.
/// It is what a search each way finds, and they run side by side.
fn hub_component(population: &Population) -> Result<Vec<u32>> {
    let (out, into) =
        (population.degrees(Heading::Forward)?, population.degrees(Heading::Backward)?);
    let hub =
        population.members.codes.iter().max_by_key(|own| out[own.index()].min(into[own.index()]));
    let Some(hub) = hub else { return Ok(Vec::new()) };
    let (heading, _busy) = (population.network.heading, Activity::with_helpers(1));
    let [mut ahead, mut behind] = [(); 2].map(|()| population.is_member.clone());
    let (found, other) = rayon::join(
        || reach(population, hub.0, heading, &mut ahead),
        || reach(population, hub.0, heading.reverse(), &mut behind),
    );
    other
        .and(found)
        .map(|found| found.into_iter().filter(|&own| !behind.contains(own as usize)).collect())
}

/// The `open` members in the order that a depth-first search leaves them.
fn finishing_order(population: &Population, mut open: Bitmap) -> Result<Vec<u32>> {
    let (edges, mut finished) = (population.neighbours(), Vec::new());
    let mut stack: Vec<(u32, bool)> = open.ones().map(|member| (member as u32, false)).collect();
    while let Some((member, is_left)) = stack.pop() {
        if is_left {
            finished.push(member);
        } else if open.contains(member as usize) {
            population.network.interrupt.check()?;
            open.remove(member as usize);
            stack.push((member, true));
            edges.for_each(member as usize, population.network.heading, |other| {
                stack.extend(open.contains(other).then_some((other as u32, false)))
            })?;
        }
    }
    Ok(finished)
}

/// The hub's component first, then the rest by Kosaraju's two searches, with stacks of their own.
pub fn strong_components(population: &Population) -> Result<Vec<VertexCode>> {
    let (mut open, mut components) =
        (population.is_member.clone(), vec![0; population.code_count()]);
    let mut name = |found: &[u32]| {
        let least = found.iter().copied().min().unwrap_or_default();
        found.iter().for_each(|&member| components[member as usize] = least);
    };
    let large = hub_component(population)?;
    large.iter().for_each(|&member| open.remove(member as usize));
    name(&large);
    for first in finishing_order(population, open.clone())?.into_iter().rev() {
        if open.contains(first as usize) {
            name(&reach(population, first, population.network.heading.reverse(), &mut open)?);
        }
    }
    Ok(population.name_groups(components))
}
