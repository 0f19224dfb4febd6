//! Chooses the members at the end of a bulk load, one [`Patch`] at a time, as the objects are
//! packed into the tree.
//!
//! The members chosen in earlier patches are kept. An object that they block wrongly becomes a
//! suspect, and is looked at again after the last patch.

use super::adopt::adopt;
use super::conflicts::Conflicts;
use super::packed_tree::Subset;
use super::patch::Patch;
use super::rounds::Certificate;
use super::{Shapes, line};
use crate::error::Result;
use crate::index::{Flag, Flags};
use crate::set::engine::Engine;
use crate::set::load::Sorted;
use crate::set::objects::Objects;
use crate::solver;

/// The number of objects in a patch. Larger patches lose fewer members at their edges, but fit the
/// processor's cache less well.
const PATCH: usize = 16_384;

/// An object is left out of the solver's graph if it conflicts with more than this many objects
/// that are already in the graph.
const CROWD: usize = 24;

/// A load of up to this many intervals is solved exactly, which needs them all in memory.
const EXACT: u64 = 2 << 20;

/// The most members that are tested when deciding whether an object is rightly hidden. If that does
/// not decide it, the object becomes a suspect.
const WEIGHED: usize = 32;

pub fn load(shapes: &mut Shapes, objects: &mut Objects, mut sorted: Sorted) -> Result<()> {
    let rules = &*shapes.rules.clone();
    shapes.rounds.abandon();
    let (mut items, mut were) = (Vec::new(), Vec::new());
    // If all objects tie in the greedy order, any maximal set is one that a greedy pass could have
    // picked, so the members chosen here also give a certificate.
    let mut as_pass = rules.has_rounds().then(Certificate::default);
    let mut rank = None;
    loop {
        items.clear();
        were.clear();
        sorted.read(&mut items, &mut were, PATCH)?;
        if items.is_empty() {
            break;
        }
        let flags = vec![Flags::NONE; items.len()];
        let mut patch = Patch::new(objects, rules, items, flags)?;
        choose(objects, rules, &mut patch, &were)?;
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
        shapes.settle(objects)?;
    }
    shapes.step_aside_everywhere(objects)?;
    shapes.rounds.catch_up(objects)
}

/// Chooses the members among a patch's own objects, and sets their member and suspect flags.
/// Objects that `were` members before the load stay members unless a change gains.
fn choose(objects: &Objects, rules: &Conflicts, patch: &mut Patch, were: &[bool]) -> Result<()> {
    let mut chosen = patch.subset(0..0);
    let mut order = patch.fair_order(rules);
    let within_reach = patch.subset((0..patch.run).filter(|&at| !patch.buried[at]));
    let mut blocked = patch.buried.clone();
    for member in patch.run..patch.items.len() {
        patch.conflicts(rules, member, &within_reach, usize::MAX, |at| {
            blocked[at] = true;
            true
        })?;
    }
    order.retain(|&at| !blocked[at]);
    let equals = |&a: &usize, &b: &usize| !rules.outranks(&patch.items[a], &patch.items[b]);
    for (tier, turn) in order.chunk_by(equals).zip(0..) {
        objects.poll_now_and_then(turn)?;
        if rules.is_fixed(&patch.items[tier[0]].lanes) {
            tier.iter().for_each(|&at| chosen.insert(at));
            continue;
        }
        let is_free =
            |at, chosen: &Subset| patch.conflicts(rules, at, chosen, usize::MAX, |_| false);
        let mut certain = Vec::new();
        let mut others = Vec::new();
        for &at in tier {
            if turn == 0 || is_free(at, &chosen)? {
                if were[at] {
                    certain.push(at);
                } else {
                    others.push(at);
                }
            }
        }
        let mut sampled = Vec::new();
        if certain.len() + others.len() > 1 && rules.settings.repair {
            let sample = patch.sample(objects, rules, &certain, &others, CROWD, |_, _| true)?;
            let mut taken: Vec<bool> = sample.objects.iter().map(|&at| were[at]).collect();
            solver::draft(&sample.graph, &mut taken, &mut || objects.poll())?;
            sampled = sample.objects;
            certain = Vec::new();
            certain.extend(sampled.iter().zip(taken).filter_map(|(&at, is)| is.then_some(at)));
            others.sort_unstable();
        }
        for at in certain {
            chosen.insert(at);
        }
        let mut sampled = sampled.into_iter().peekable();
        for (at, turn) in others.into_iter().zip(0..) {
            objects.poll_now_and_then(turn)?;
            while sampled.next_if(|&other| other < at).is_some() {}
            if sampled.peek() != Some(&at) && is_free(at, &chosen)? {
                chosen.insert(at);
            }
        }
    }
    for member in patch.run..patch.items.len() {
        chosen.insert(member);
    }
    for at in 0..patch.run {
        let member = chosen.has(at);
        let suspect = !member && (patch.buried[at] || !is_hidden(rules, patch, at, &chosen)?);
        patch.flags[at] = Flags::NONE.with(Flag::Member, member).with(Flag::Suspect, suspect);
    }
    Ok(())
}

/// Whether the members that block object `at` clearly justify hiding it. At least one member must
/// block it. Returns false if there are too many to test.
fn is_hidden(rules: &Conflicts, patch: &Patch, at: usize, members: &Subset) -> Result<bool> {
    if rules.settings.counts() {
        return Ok(true);
    }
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
