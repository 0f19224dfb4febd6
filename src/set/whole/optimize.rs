//! The `optimize` command: hands the table to the graph [`solver`], a patch at a time.
//!
//! A patch is a run of objects in the tree's order, with the members that block them. So the time
//! is linear in the rows, and the memory bounded. In a crowd only a sample becomes vertices, so
//! neither grows with the number of overlapping pairs. No object comes or goes, so the
//! certificate stays true.

use std::collections::BTreeMap;

use xxhash_rust::xxh3::xxh3_64;

use super::memory_index::MemoryIndex;
use super::settle::settle;
use crate::error::Result;
use crate::index::{Flag, Item};
use crate::set::objects::Objects;
use crate::set::rounds::Rounds;
use crate::set::scan::Scan;
use crate::solver::{self, Graph};

/// Objects in a patch. In the plane about one in twenty is then near its edge.
const PATCH: usize = 24_000;

/// The edges that a patch's graph may have. The solver takes about a second for a million.
const EDGES: usize = 2_000_000;

/// An object with this many members in its way is left out: it would have to displace them all.
const HOPELESS: u64 = 64;

/// Searches for a larger set, with `effort` times the usual work.
pub fn optimize(objects: &mut Objects, rounds: &mut Rounds, effort: u64) -> Result<()> {
    // A pass may go on regardless. A MIX is finished, unless the set is already larger than
    // it will be at the end, which gives the schedule all that the MIX would.
    if rounds.is_switching() && !objects.unless_smaller(|objects| settle(objects, rounds))? {
        objects.tree.flag_all(Flag::Suspect, true)?;
    }
    settle(objects, rounds)?;
    // A second sweep puts the seams elsewhere.
    let sweeps = if objects.tree.len() > PATCH as u64 { 2 } else { 1 };
    for mut size in [PATCH, PATCH / 2].into_iter().take(sweeps) {
        let mut scan = Scan::default();
        while !scan.finished {
            let mut patch = Vec::new();
            scan.advance(objects, size, |item, member| patch.push((*item, member)))?;
            optimize_patch(objects, rounds, patch, effort)?;
            size = PATCH;
        }
    }
    Ok(())
}

fn optimize_patch(
    objects: &mut Objects,
    rounds: &mut Rounds,
    patch: Vec<(Item, bool)>,
    effort: u64,
) -> Result<()> {
    let (members, others) = contenders(objects, patch)?;
    let count = members.len();
    let (items, graph) = graph(objects, members, others)?;
    let mut chosen: Vec<bool> = (0..items.len()).map(|at| at < count).collect();
    solver::improve(&graph, &mut chosen, effort, &mut || objects.poll())?;

    // With priorities, an object that a swap has freed may displace several lower ones.
    objects
        .unless_smaller(|objects| {
            for (index, item) in items.iter().enumerate() {
                match (index < count, chosen[index]) {
                    (true, false) => objects.evict(item)?,
                    (false, true) => objects.set_member(item, true)?,
                    _ => {}
                }
            }
            settle(objects, rounds)
        })
        .map(drop)
}

/// The members in and round a patch, and its other objects that could take their places.
fn contenders(objects: &mut Objects, patch: Vec<(Item, bool)>) -> Result<(Vec<Item>, Vec<Item>)> {
    let (mut members, mut others) = (BTreeMap::new(), Vec::new());
    for ((item, member), turn) in patch.into_iter().zip(0..) {
        objects.poll_now_and_then(turn)?;
        if member {
            members.insert(item.id, item);
            continue;
        }
        let blockers = objects.blockers(&item, HOPELESS)?;
        let equals = blockers.iter().all(|blocker| objects.rules().equals(blocker, &item));
        if equals && HOPELESS > blockers.len() as u64 {
            members.extend(blockers.into_iter().map(|blocker| (blocker.id, blocker)));
            others.push(item);
        }
    }
    Ok((members.into_values().collect(), others))
}

/// The conflict graph of the members and as many of the others as its edges allow.
fn graph(
    objects: &Objects,
    members: Vec<Item>,
    mut others: Vec<Item>,
) -> Result<(Vec<Item>, Graph)> {
    // A scrambled order makes what gets in a fair sample of each crowd.
    others.sort_by_cached_key(|item| xxh3_64(&item.id.to_le_bytes()));
    let most = EDGES / others.len().max(1);
    let (mut index, mut edges) = (MemoryIndex::new(objects.rules(), members), Vec::new());
    for (item, turn) in others.into_iter().zip(0..) {
        objects.poll_now_and_then(turn)?;
        let start = edges.len();
        let mut crowded = false;
        for (tested, other) in index.near(objects.rules(), &item).enumerate() {
            if objects.rules().conflict(&item, &index.items[other])? {
                edges.push((other as u32, index.items.len() as u32));
            }
            // Near misses cost time too.
            crowded = edges.len() - start > most || tested > 16 * most;
            if crowded {
                break;
            }
        }
        if crowded { edges.truncate(start) } else { index.push(objects.rules(), item) }
    }
    // The graph must not depend on the order in which `rstar` reports.
    edges.sort_unstable();
    let graph = Graph::new(index.items.len(), &edges);
    Ok((index.items, graph))
}
