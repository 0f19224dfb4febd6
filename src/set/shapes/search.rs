//! Looks for a better set within one [`Patch`], starting from its members.
//!
//! Where the patch is too crowded for all its objects to be in the solver's graph, the sample is taken
//! round the members. It prefers the objects that the fewest members block, since a trade for one of those
//! costs least.

use super::conflicts::Conflicts;
use super::patch::Patch;
use super::sample::Sample;
use crate::error::Result;
use crate::index::Item;
use crate::solver::{self, Poll};

/// An object is left out of the graph if it conflicts with more than so many objects that are already in
/// it. The limit is at least this, and rises with the effort.
const LEAST_CROWD: usize = 16;

/// The edges that a patch's graph may have. The solver takes about a second for a million.
pub const EDGES: usize = 2_000_000;

/// The steps of a brief search, over all patches. They take about a second and a half.
const BRIEF_STEPS: u64 = 400_000_000;

/// Beyond this many objects a brief search gets shorter, until it is only a draft.
const BRIEF_OBJECTS: u64 = 150_000;

/// A brief search keeps its graph small enough to be read this many times.
const BRIEF_READS: u64 = 256;

/// How long to search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// About this many of the solver's steps for each object. With none, the result is a draft.
    Steps(u64),
    /// This many times the work of `optimize`.
    Full(u64),
}

impl Effort {
    /// The effort for a search that takes a second or two at most. It falls smoothly as the number of
    /// objects grows, so that one more row never makes the result much worse.
    pub fn brief(objects: u64) -> Self {
        let objects = objects.max(1);
        Self::Steps(BRIEF_STEPS / objects * BRIEF_OBJECTS.min(objects) / objects)
    }

    /// Whether it does more than a load has done.
    pub fn is_more_than_a_draft(self) -> bool {
        !matches!(self, Self::Steps(..200))
    }

    fn crowd(self, objects: usize) -> usize {
        let most = (EDGES / objects).max(LEAST_CROWD);
        match self {
            Self::Steps(steps) => {
                ((steps / BRIEF_READS).min(most as u64) as usize).max(LEAST_CROWD)
            }
            Self::Full(_) => most,
        }
    }
}

/// Returns the objects of a sample that the solver would have as members.
pub fn improve(
    patch: &Patch,
    sample: &Sample,
    effort: Effort,
    poll: Poll<'_>,
) -> Result<Vec<usize>> {
    let is_member = |at| patch.is_member(at);
    sample.solve(is_member, |graph, chosen| match effort {
        Effort::Steps(steps) => {
            solver::improve_within(graph, chosen, steps * patch.run as u64, poll)
        }
        Effort::Full(times) => solver::improve(graph, chosen, times, poll),
    })
}

/// A sample of the members that are not `held`, and of the objects that could take their places. Each
/// priority is a separate part of the graph, in which the members of higher priority are held as well.
pub fn round_members(
    patch: &Patch,
    rules: &Conflicts,
    held: impl Fn(usize) -> bool,
    effort: Effort,
    poll: Poll<'_>,
) -> Result<Sample> {
    let mut members: Vec<usize> =
        (0..patch.items.len()).filter(|&at| patch.is_member(at)).collect();
    let mut others = patch.fair_order(rules);
    others.retain(|&at| !patch.is_member(at) && !patch.buried[at]);
    let waiting = patch.subset(others.iter().copied());
    let mut blockers = vec![0_u8; patch.run];
    let mut barred = vec![false; patch.run];
    for batch in members.chunks(1024) {
        poll()?;
        for &member in batch {
            let is_held = held(member);
            patch.conflicts(rules, member, &waiting, usize::MAX, |at| {
                blockers[at] = blockers[at].saturating_add(1);
                barred[at] |= is_held || rules.outranks(&patch.items[member], &patch.items[at]);
                true
            })?;
        }
    }
    members.retain(|&member| !held(member));
    others.retain(|&at| !barred[at]);
    if !rules.settings.weight {
        others.sort_by_key(|&at| blockers[at]);
    }
    let equals = |a: &Item, b: &Item| !rules.outranks(a, b) && !rules.outranks(b, a);
    Sample::of(patch, rules, (&members, &others), effort.crowd(patch.run), equals, poll)
}
