//! Chooses the members at the end of a bulk load, one [`Patch`] at a time, as the objects are
//! packed into the tree.
//!
//! The members chosen in earlier patches are kept. An object that they block wrongly becomes a
//! suspect, and is looked at again after the last patch. Finally, the picks of a [`sweep`] over the
//! whole table replace members wherever that gains.

use super::adopt::adopt;
use super::conflicts::Conflicts;
use super::packed_tree::Subset;
use super::patch::Patch;
use super::rounds::Certificate;
use super::sample::Sample;
use super::{Shapes, front, line, sweep};
use crate::error::Result;
use crate::index::{Flag, Flags};
use crate::set::engine::Engine;
use crate::set::load::{Past, Sorted};
use crate::set::objects::Objects;
use crate::solver;

/// The number of objects in a patch. Larger patches lose fewer members at their edges, but fit the
/// processor's cache less well.
const PATCH: usize = 16_384;

/// An object is left out of the solver's graph if it conflicts with more than this many objects
/// that are already in the graph.
const CROWD: usize = 24;

/// The most intervals for which a bulk load finds the optimal set, which needs them all in memory.
const EXACT: u64 = 2 << 20;

/// The most members that are tested when deciding whether an object is rightly hidden. If that does
/// not decide it, the object becomes a suspect.
const WEIGHED: usize = 32;

pub fn load(shapes: &mut Shapes, objects: &mut Objects, mut sorted: Sorted) -> Result<()> {
    let rules = &*shapes.rules.clone();
    shapes.rounds.abandon();
    let (mut items, mut pasts) = (Vec::new(), Vec::new());
    let mut is_crowded = false;
    // If all objects tie in the greedy order, any maximal set is one that a greedy pass could have
    // picked, so the members chosen here also give a certificate.
    let mut as_pass = rules.has_rounds().then(Certificate::default);
    let mut rank = None;
    loop {
        items.clear();
        pasts.clear();
        sorted.read(&mut items, &mut pasts, PATCH)?;
        if items.is_empty() {
            break;
        }
        let flags = vec![Flags::NONE; items.len()];
        let mut patch = Patch::new(objects, rules, items, flags)?;
        is_crowded |= choose(objects, rules, &mut patch, &pasts)?;
        for (item, flags) in patch.items[..patch.run].iter().zip(&patch.flags) {
            let own = item.lanes[rules.layout.rank];
            if *rank.get_or_insert(own) != own || flags.has(Flag::Suspect) {
                as_pass = None;
            }
            if let Some(certificate) = &mut as_pass
                && flags.has(Flag::Member)
            {
                shapes.rounds.count_pick(certificate, item);
            }
        }
        objects.append(&patch.items[..patch.run], &patch.flags[..patch.run])?;
        items = patch.items;
    }
    if let Some(certificate) = as_pass {
        shapes.rounds.certify(certificate);
    }
    shapes.settle(objects)?;
    if line::applies(rules) && objects.len() <= EXACT {
        let bound = line::solve(objects, rules, |objects, best| adopt(objects, rules, best))?;
        shapes.lower_bound_to(objects, bound);
    } else if rules.settings.repair {
        sweep::compete(objects, rules, is_crowded)?;
    }
    shapes.settle(objects)?;
    shapes.step_aside_everywhere(objects)?;
    shapes.rounds.catch_up(objects)
}

/// Chooses the members among a patch's own objects, and sets their member and suspect flags. Objects that
/// were members before the load stay members unless a change gains. Returns whether it was too crowded
/// for a good share of the objects to be in the solver's graph.
fn choose(objects: &Objects, rules: &Conflicts, patch: &mut Patch, pasts: &[Past]) -> Result<bool> {
    let mut chosen = patch.subset(0..0);
    let mut order = patch.fair_order(rules);
    let within_reach = patch.subset((0..patch.run).filter(|&at| !patch.buried[at]));
    let mut blocked = patch.buried.clone();
    for member in patch.run..patch.items.len() {
        patch.block(rules, member, &within_reach, &mut blocked)?;
    }
    let untouched = untouched(patch, rules, pasts)?;
    order.retain(|&at| !blocked[at] && !untouched[at]);
    let mut left_out = 0;
    let equals = |&a: &usize, &b: &usize| !rules.outranks(&patch.items[a], &patch.items[b]);
    for (tier, turn) in order.chunk_by(equals).zip(0..) {
        objects.poll_now_and_then(turn)?;
        if rules.is_fixed(&patch.items[tier[0]].lanes) {
            tier.iter().for_each(|&at| chosen.insert(at));
            continue;
        }
        if let [alone] = *tier {
            if patch.is_free(rules, alone, &chosen)? {
                chosen.insert(alone);
            }
            continue;
        }
        let mut certain = Vec::new();
        let mut others = Vec::new();
        for &at in tier {
            if turn == 0 || patch.is_free(rules, at, &chosen)? {
                if pasts[at] == Past::Member { &mut certain } else { &mut others }.push(at);
            }
        }
        if !others.is_empty() && rules.settings.repair {
            (certain, others) = draft(objects, rules, patch, certain, others)?;
            left_out += others.len();
        }
        certain.into_iter().for_each(|at| chosen.insert(at));
        for (at, turn) in others.into_iter().zip(0..) {
            objects.poll_now_and_then(turn)?;
            if patch.is_free(rules, at, &chosen)? {
                chosen.insert(at);
            }
        }
    }
    for member in patch.run..patch.items.len() {
        chosen.insert(member);
    }
    for (at, untouched) in untouched.into_iter().enumerate() {
        let member = chosen.has(at);
        let is_blocked = rules.settings.counts() && !untouched;
        let suspect =
            !member && (patch.buried[at] || !(is_blocked || is_hidden(rules, patch, at, &chosen)?));
        patch.flags[at] = Flags::NONE.with(Flag::Member, member).with(Flag::Suspect, suspect);
    }
    Ok(2 * left_out > patch.run)
}

/// Marks the objects that were hidden before the load, and that conflict with no new object. They are
/// not candidates, since the member that blocks one may be in a later patch, where it would lose its place
/// for no gain.
fn untouched(patch: &Patch, rules: &Conflicts, pasts: &[Past]) -> Result<Vec<bool>> {
    let new = patch.subset((0..patch.run).filter(|&at| pasts[at] == Past::New));
    let is_untouched = |at: usize| Ok(pasts[at] == Past::Hidden && patch.is_free(rules, at, &new)?);
    (0..patch.run).map(is_untouched).collect()
}

/// Chooses members among a patch's objects of one priority. `members` and `others` are the patch
/// indices of the present members and of the other candidates. Returns the new members, and the
/// candidates that were left out of the solver's graph.
fn draft(
    objects: &Objects,
    rules: &Conflicts,
    patch: &Patch,
    members: Vec<usize>,
    mut others: Vec<usize>,
) -> Result<(Vec<usize>, Vec<usize>)> {
    let poll = &mut || objects.poll();
    let mut sample = Sample::of(patch, rules, (&members, &others), CROWD, |_, _| true, poll)?;
    let mut start = members;
    if start.is_empty() && 4 * sample.objects.len() < others.len() && !rules.settings.weight {
        // In a very crowded patch an even sample misses the objects that pack tightly, so start
        // from the picks of a sweep instead.
        start = sweep_patch(rules, patch, &others)?;
        let swept = patch.subset(start.iter().copied());
        others.retain(|&at| !swept.has(at));
        sample = Sample::of(patch, rules, (&start, &others), CROWD, |_, _| true, poll)?;
        others.extend(&start);
    }
    start.sort_unstable();
    let is_start = |at| start.binary_search(&at).is_ok();
    let chosen = sample.solve(is_start, |graph, chosen| solver::draft(graph, chosen, poll))?;
    others.sort_unstable();
    Ok((chosen, sample.left_out(others.into_iter()).collect()))
}

/// Runs a sweep over some of a patch's objects, and returns its picks. It takes smaller objects
/// first, and those of about one size from south to north.
fn sweep_patch(rules: &Conflicts, patch: &Patch, objects: &[usize]) -> Result<Vec<usize>> {
    let layout = &rules.layout;
    let mut order = objects.to_vec();
    order.sort_by_cached_key(|&at| {
        let item = &patch.items[at];
        let size = front::extents(layout, item)
            .into_iter()
            .take(layout.dims - usize::from(layout.has_time));
        // Keeping only a size's exponent and first two mantissa bits groups together sizes that are
        // within about a fifth of each other.
        (size.fold(0.0, f64::max).to_bits() >> 50, front::turn(layout, item))
    });
    let (mut picks, mut picked) = (Vec::new(), patch.subset(0..0));
    for at in order {
        if patch.is_free(rules, at, &picked)? {
            picked.insert(at);
            picks.push(at);
        }
    }
    Ok(picks)
}

/// Whether the members that block object `at` clearly justify hiding it. At least one member must
/// block it. Returns false if there are too many to test.
fn is_hidden(rules: &Conflicts, patch: &Patch, at: usize, members: &Subset) -> Result<bool> {
    let item = &patch.items[at];
    let mut blockers = Vec::new();
    let mut dominated = false;
    let finished = patch.conflicts(rules, at, members, WEIGHED, |member| {
        dominated = rules.dominates(&patch.items[member], item);
        if !dominated {
            blockers.push(&patch.items[member]);
        }
        !dominated
    })?;
    Ok(dominated || (finished && rules.hide(item, blockers.into_iter())))
}
