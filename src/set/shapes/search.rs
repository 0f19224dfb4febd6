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

/// An object is left out of a sample if it conflicts with too many objects that are already in it.
/// The number of conflicts allowed rises with the effort, and is never below this.
const LEAST_CROWD: usize = 16;

/// A draft leaves out any object that more than this many members block, since it seldom joins.
const DRAFT_BLOCKERS: u8 = 3;

/// The most edges in the conflict graph of one patch. The solver takes about a second for a
/// million.
pub const EDGES: usize = 2_000_000;

/// The total number of solver steps, over all patches, in the brief search that runs when no effort
/// is given. They take about a second and a half.
const BRIEF_STEPS: u64 = 400_000_000;

/// Beyond this many objects, the default search gets fewer steps in total, until only a draft is
/// left.
const BRIEF_OBJECTS: u64 = 150_000;

/// The default search keeps a patch's graph small enough that its budget of steps could read the
/// whole graph this many times.
const BRIEF_READS: u64 = 256;

/// How long to search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// About this many of the solver's steps for each object. With none, the result is a draft.
    Steps(u64),
    /// A full search, with this many times the work of a default `optimize`.
    Full(u64),
}

impl Effort {
    /// The effort for a search that takes a second or two at most. It falls smoothly as the number of
    /// objects grows, so that one more row never makes the result much worse.
    pub fn brief(objects: u64) -> Self {
        let objects = objects.max(1);
        Self::Steps(BRIEF_STEPS / objects * BRIEF_OBJECTS.min(objects) / objects)
    }

    /// Whether this effort is enough to improve on the draft that a load has already made.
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

/// Runs the solver on a sample, and returns the objects that it chooses as members.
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

/// Builds a sample from the members that may be replaced, which are those not `held`, and the
/// objects that could replace them. Each priority is a separate part of the graph, so no object can
/// replace a member of higher priority.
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
    let is_short = !effort.is_more_than_a_draft() && !rules.settings.weight;
    let most = if is_short { DRAFT_BLOCKERS } else { u8::MAX };
    others.retain(|&at| !barred[at] && blockers[at] <= most);
    if !rules.settings.weight {
        others.sort_by_key(|&at| blockers[at]);
    }
    let equals = |a: &Item, b: &Item| !rules.outranks(a, b) && !rules.outranks(b, a);
    Sample::of(patch, rules, (&members, &others), effort.crowd(patch.run), equals, poll)
}
