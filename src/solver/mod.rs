//! Finds a near-heaviest independent set of a graph, and a bound on the heaviest. It knows nothing
//! of shapes or of SQLite.
//!
//! `reduce` drops the vertices that are not needed, `search` works on each component of the rest,
//! and `merge` carries over to the caller's set only the changes that gain.
//!
//! The result depends on the arguments alone: the arithmetic is the same on every platform, the random
//! numbers have a fixed seed, and each stage has a budget of steps in proportion to vertices plus
//! edges. `poll` is called every millisecond or so, and its error ends the work.

mod bound;
mod cliques;
mod graph;
mod greedy;
mod merge;
mod meter;
mod reduce;
mod search;
#[cfg(test)]
mod tests;

pub use graph::{Graph, HEAVIEST};

use crate::error::Result;
use graph::{Component, Components};
use meter::Meter;

pub type Poll<'a> = &'a mut dyn FnMut() -> Result<()>;

/// The coolings in a unit of effort. A few short ones do at least as well as fewer long ones.
const COOLINGS: u64 = 4;

/// Fewer leave a draft smaller than the set that live repair keeps.
const DRAFT_SWEEPS: u64 = 12;

/// Turns the independent set `chosen` into a maximal one that is at least as heavy.
///
/// Every change pays: each connected piece of the difference between the old set and the new is
/// a gain. `effort` multiplies the length of the search. After an error `chosen` is still independent
/// and no lighter, but need not be maximal.
pub fn improve(graph: &Graph, chosen: &mut [bool], effort: u64, poll: Poll<'_>) -> Result<()> {
    debug_assert_eq!(chosen.len(), graph.vertices());
    let meter = &mut Meter::new(poll);
    let found = search_kernel(graph, chosen, effort.saturating_mul(COOLINGS), meter)?;
    adopt_and_fill(graph, chosen, &found, meter)
}

/// The same in a fraction of the time, with a result about as good as that of live repair.
pub fn draft(graph: &Graph, chosen: &mut [bool], poll: Poll<'_>) -> Result<()> {
    let meter = &mut Meter::new(poll);
    let mut found;
    if graph.is_weighted() {
        found = search_kernel(graph, &greedy::weightiest_first(graph), 1, meter)?;
    } else {
        found = greedy::least_degree_first(graph);
        search::polish(graph, &mut found, DRAFT_SWEEPS, meter)?;
        if !chosen.contains(&true) {
            chosen.copy_from_slice(&found);
            return Ok(());
        }
    }
    adopt_and_fill(graph, chosen, &found, meter)
}

/// No independent set is heavier.
pub fn bound(graph: &Graph, poll: Poll<'_>) -> Result<u64> {
    let meter = &mut Meter::new(poll);
    let kept = reduce::kernel(graph, meter)?;
    let (mut components, mut total) = (Components::new(graph, &kept), 0_u64);
    while let Some(Component { graph, .. }) = components.next(meter)? {
        let own =
            if graph.vertices() == 1 { graph.weight(0) } else { bound::by_cliques(&graph, meter)? };
        total = total.saturating_add(own);
    }
    Ok(total)
}

fn search_kernel(
    graph: &Graph,
    start: &[bool],
    coolings: u64,
    meter: &mut Meter,
) -> Result<Vec<bool>> {
    let kept = reduce::kernel(graph, meter)?;
    let mut found = vec![false; graph.vertices()];
    let mut components = Components::new(graph, &kept);
    while let Some(Component { graph, original }) = components.next(meter)? {
        if let [alone] = original[..] {
            found[alone] = true;
            continue;
        }
        let mut best: Vec<bool> = original.iter().map(|&v| start[v]).collect();
        search::anneal(&graph, &mut best, coolings, meter)?;
        for (v, member) in original.into_iter().zip(best) {
            found[v] = member;
        }
    }
    Ok(found)
}

fn adopt_and_fill(
    graph: &Graph,
    chosen: &mut [bool],
    found: &[bool],
    meter: &mut Meter,
) -> Result<()> {
    merge::adopt(graph, chosen, found, meter)?;
    // A mixture of two maximal sets need not be maximal.
    for v in 0..graph.vertices() {
        meter.spend(1 + graph.degree(v))?;
        chosen[v] = !graph.neighbours(v).any(|u| chosen[u]);
    }
    Ok(())
}
