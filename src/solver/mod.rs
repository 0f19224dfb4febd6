//! Finds a near-largest independent set of a graph. It knows nothing of shapes or of SQLite.
//!
//! `reduce` drops the vertices that are not needed, `search` works on each component of the rest,
//! and `merge` carries over to the caller's set only the changes that make it larger.
//!
//! The result depends on the arguments alone: the arithmetic is on integers, the random numbers
//! have a fixed seed, and each stage has a budget of steps in proportion to vertices plus edges.

mod graph;
mod merge;
mod meter;
mod reduce;
mod search;
#[cfg(test)]
mod tests;

pub use graph::Graph;

use crate::error::Result;
use graph::{Component, Components};
use meter::Meter;

/// Turns the independent set `chosen` into a maximal one that is at least as large.
///
/// Every change pays: each connected piece of the difference between the old set and the new has
/// more new members than old. `effort` multiplies the length of the search.
///
/// `poll` is called every millisecond or so, and its error ends the work. `chosen` is then
/// still independent and no smaller, but need not be maximal.
pub fn improve(
    graph: &Graph,
    chosen: &mut [bool],
    effort: u64,
    poll: &mut dyn FnMut() -> Result<()>,
) -> Result<()> {
    debug_assert_eq!(chosen.len(), graph.vertices());
    let meter = &mut Meter::new(poll);
    let kept = reduce::kernel(graph, meter)?;

    let mut found = vec![false; graph.vertices()];
    let mut components = Components::new(graph, &kept);
    while let Some(Component { graph, original }) = components.next(meter)? {
        if let [alone] = original[..] {
            found[alone] = true;
            continue;
        }
        let mut best: Vec<bool> = original.iter().map(|&v| chosen[v]).collect();
        search::anneal(&graph, &mut best, effort, meter)?;
        for (v, member) in original.into_iter().zip(best) {
            found[v] = member;
        }
    }

    merge::adopt(graph, chosen, &found, meter)?;
    // A mixture of two maximal sets need not be maximal.
    for v in 0..graph.vertices() {
        meter.spend(1 + graph.degree(v))?;
        chosen[v] = !graph.neighbours(v).any(|u| chosen[u]);
    }
    Ok(())
}
