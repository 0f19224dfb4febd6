//! Chooses the members of a load, a [`Patch`] at a time, as it goes into the tree. Those of earlier
//! patches stand; what that leaves hidden without reason is suspect, and is settled at the end.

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

/// Objects in a patch. Larger ones lose less at their edges, and fit the processor's cache worse.
const PATCH: usize = 16_384;

/// In a crowd, an object stays out of the graph if it conflicts with more than so many that are in.
const CROWD: usize = 24;

/// The most intervals for which the exact answer is worked out, in memory.
const EXACT: u64 = 2 << 20;

/// How many of the members in an object's way are weighed here.
const WEIGHED: usize = 32;

pub fn load(shapes: &mut Shapes, objects: &mut Objects, mut sorted: Sorted) -> Result<()> {
    let rules = &*shapes.rules.clone();
    shapes.rounds.abandon();
    let (mut items, mut were) = (Vec::new(), Vec::new());
    // Where all objects tie in the greedy order, any set without holes is one that a pass could pick.
    let (mut as_pass, mut rank) = (rules.settings.counts().then(Certificate::default), None);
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
            as_pass.take_if(|_| *rank.get_or_insert(own) != own || flags.has(Flag::Suspect));
            if let Some(certificate) = as_pass.as_mut().filter(|_| flags.has(Flag::Member)) {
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
        let bound = line::solve(objects, rules)?;
        shapes.lower_bound_to(objects, bound);
        shapes.settle(objects)?;
    }
    shapes.step_aside_everywhere(objects)?;
    shapes.rounds.catch_up(objects)
}

/// Sets the flags of a patch's run. Those that `were` members stay so unless a change gains.
fn choose(objects: &Objects, rules: &Conflicts, patch: &mut Patch, were: &[bool]) -> Result<()> {
    let (mut chosen, mut order) = (patch.subset(0..0), patch.fair_order(rules));
    let (within_reach, mut blocked) =
        (patch.subset((0..patch.run).filter(|&at| !patch.buried[at])), patch.buried.clone());
    for member in patch.run..patch.items.len() {
        patch.conflicts(rules, member, &within_reach, usize::MAX, |at| {
            blocked[at] = true;
            true
        })?;
    }
    order.retain(|&at| !blocked[at]);
    let equals = |&a: &usize, &b: &usize| !rules.outranks(&patch.items[a], &patch.items[b]);
    for (level, turn) in order.chunk_by(equals).zip(0..) {
        objects.poll_now_and_then(turn)?;
        let is_free =
            |at, chosen: &Subset| patch.conflicts(rules, at, chosen, usize::MAX, |_| false);
        let (mut certain, mut others) = (Vec::new(), Vec::new());
        for &at in level {
            if turn == 0 || is_free(at, &chosen)? {
                if were[at] { &mut certain } else { &mut others }.push(at);
            }
        }
        let mut sampled = Vec::new();
        if certain.len() + others.len() > 1 && rules.settings.repair {
            let sample = patch.sample(objects, rules, &certain, &others, CROWD, |_, _| true)?;
            let mut taken: Vec<bool> = sample.objects.iter().map(|&at| were[at]).collect();
            solver::draft(&sample.graph, &mut taken, &mut || objects.poll())?;
            (sampled, certain) = (sample.objects, Vec::new());
            certain.extend(sampled.iter().zip(taken).filter_map(|(&at, is)| is.then_some(at)));
            others.sort_unstable();
        }
        certain.into_iter().for_each(|at| chosen.insert(at));
        let mut sampled = sampled.into_iter().peekable();
        for (at, turn) in others.into_iter().zip(0..) {
            objects.poll_now_and_then(turn)?;
            while sampled.next_if(|&other| other < at).is_some() {}
            if sampled.peek() != Some(&at) && is_free(at, &chosen)? {
                chosen.insert(at);
            }
        }
    }
    (patch.run..patch.items.len()).for_each(|member| chosen.insert(member));
    for at in 0..patch.run {
        let member = chosen.has(at);
        let suspect = !member && (patch.buried[at] || !is_hidden(rules, patch, at, &chosen)?);
        patch.flags[at] = Flags::NONE.with(Flag::Member, member).with(Flag::Suspect, suspect);
    }
    Ok(())
}

/// Whether the members in an object's way, of which there are some, are plainly reason enough.
fn is_hidden(rules: &Conflicts, patch: &Patch, at: usize, members: &Subset) -> Result<bool> {
    if rules.settings.counts() {
        return Ok(true);
    }
    let (item, mut blockers, mut dominated) = (&patch.items[at], Vec::new(), false);
    let whole = patch.conflicts(rules, at, members, WEIGHED, |member| {
        dominated = rules.dominates(&patch.items[member], item);
        blockers.extend((!dominated).then_some(&patch.items[member]));
        !dominated
    })?;
    Ok(dominated || (whole && rules.hide(item, blockers.into_iter())))
}
