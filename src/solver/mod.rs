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
mod layers;
mod merge;
mod meter;
mod random;
mod reduce;
mod search;
#[cfg(test)]
mod tests;

pub use graph::{Graph, HEAVIEST};
pub use layers::{in_layers, in_units, power_above};
pub use random::scramble;

use crate::error::Result;
use graph::{Component, Components};
use meter::Meter;

pub type Poll<'a> = &'a mut dyn FnMut() -> Result<()>;

/// The reads of the graph in a unit of effort. A few short coolings do at least as well as fewer long ones.
const READS: u64 = 4 * search::READS_PER_COOLING;

/// A shorter search gains too little on a draft to be worth starting.
const FEWEST_READS: u64 = 16;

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
    let found = search_kernel(graph, chosen, effort.saturating_mul(READS), meter)?;
    adopt_and_fill(graph, chosen, &found, meter)
}

/// The same in about so many `steps` at most, and with no more than one unit of effort. The result is
/// never worse than a [`draft`].
pub fn improve_within(
    graph: &Graph,
    chosen: &mut [bool],
    steps: u64,
    poll: Poll<'_>,
) -> Result<()> {
    let reads = steps / graph.size().max(1);
    if reads >= 2 * READS {
        return improve(graph, chosen, 1, poll);
    }
    draft(graph, chosen, poll)?;
    if reads < FEWEST_READS || graph.vertices() == 0 {
        return Ok(());
    }
    let meter = &mut Meter::new(poll);
    // The reductions take about as long as a cooling.
    let found = match reads.checked_sub(search::READS_PER_COOLING) {
        Some(rest) if rest >= search::READS_PER_COOLING => {
            search_kernel(graph, chosen, rest.min(READS), meter)?
        }
        _ => {
            let mut found = chosen.to_vec();
            search::anneal(graph, &mut found, reads, meter)?;
            found
        }
    };
    adopt_and_fill(graph, chosen, &found, meter)
}

/// Trades members of an unweighted graph for others at random. The set gets no smaller.
pub fn redraw(graph: &Graph, chosen: &mut [bool], seed: u64, poll: Poll<'_>) -> Result<()> {
    search::polish(graph, chosen, DRAFT_SWEEPS, seed, &mut Meter::new(poll))
}

/// The same as [`improve`] in a fraction of the time, with a result about as good as that of live repair.
pub fn draft(graph: &Graph, chosen: &mut [bool], poll: Poll<'_>) -> Result<()> {
    let meter = &mut Meter::new(poll);
    let mut found;
    if graph.is_weighted() {
        found = search_kernel(
            graph,
            &greedy::weightiest_first(graph),
            search::READS_PER_COOLING,
            meter,
        )?;
    } else {
        found = greedy::least_degree_first(graph);
        search::polish(graph, &mut found, DRAFT_SWEEPS, 0, meter)?;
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
    reads: u64,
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
        search::anneal(&graph, &mut best, reads, meter)?;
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
