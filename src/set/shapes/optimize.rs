//! The `optimize` command. It hands the table to the graph [`solver`] one [`Patch`] at a time, to
//! get a better set and an upper bound on the optimum. No object is added or removed, so any
//! earlier bound also stays true.

use super::adopt::adopt;
use super::conflicts::Conflicts;
use super::patch::{Patch, Sample};
use super::{Shapes, line};
use crate::error::Result;
use crate::index::{Flag, Item};
use crate::set::engine::Engine;
use crate::set::objects::{Mark, Objects};
use crate::set::sum::Sum;
use crate::solver;

/// The number of objects in a patch. At this size, about one in twenty objects in the plane is near
/// the patch's edge.
const PATCH: usize = 24_000;

/// The edges that a patch's graph may have. The solver takes about a second for a million.
const EDGES: usize = 2_000_000;

/// Searches for a better set, with `effort` times the usual work.
pub fn optimize(shapes: &mut Shapes, objects: &mut Objects, effort: u64) -> Result<()> {
    let rules = &*shapes.rules.clone();
    // A greedy pass in progress can be left alone, but a plan or MIX must be finished first. If
    // finishing it leaves fewer members, the old members are restored: the larger set satisfies the
    // schedule at least as well.
    if shapes.rounds.is_switching() && !objects.unless_smaller(|objects| shapes.settle(objects))? {
        objects.mark_all(Mark::Suspect, true)?;
    }
    shapes.settle(objects)?;
    let mut bound = Sum::default();
    let mut after = None;
    if line::applies(rules) {
        bound = line::solve(objects, rules, |objects, best| adopt(objects, rules, best))?;
    } else {
        while let Some(patch) = Patch::read(objects, rules, &mut after, PATCH)? {
            let offered = improve(objects, rules, &patch, effort)?;
            adopt(objects, rules, offered)?;
            shapes.settle(objects)?;
            shapes.step_aside(objects, &patch.items[..patch.run])?;
            add_bound(objects, rules, &patch, &mut bound)?;
        }
    }
    shapes.lower_bound_to(objects, bound);
    shapes.settle(objects)
}

/// An upper bound on the weight of any set, found without changing a member. No work may be pending.
pub fn bound(objects: &mut Objects, rules: &Conflicts) -> Result<Sum> {
    if line::applies(rules) {
        return line::solve(objects, rules, |_, _| Ok(()));
    }
    let mut bound = Sum::default();
    let mut after = None;
    while let Some(patch) = Patch::read(objects, rules, &mut after, PATCH)? {
        add_bound(objects, rules, &patch, &mut bound)?;
    }
    Ok(bound)
}

/// Runs the solver on a patch, and returns the non-members that it proposes to add. The solver sees
/// each priority separately, with the members of higher priority fixed.
fn improve(objects: &Objects, rules: &Conflicts, patch: &Patch, effort: u64) -> Result<Vec<Item>> {
    let is_member = |&at: &usize| patch.flags[at].has(Flag::Member);
    let members: Vec<usize> = (0..patch.items.len()).filter(is_member).collect();
    let standing = patch.subset(members.iter().copied());
    let mut others = Vec::new();
    for at in patch.fair_order(rules).into_iter().filter(|at| !is_member(at) && !patch.buried[*at])
    {
        let no_higher = |member| !rules.outranks(&patch.items[member], &patch.items[at]);
        if !rules.settings.is_ranked()
            || patch.conflicts(rules, at, &standing, usize::MAX, no_higher)?
        {
            others.push(at);
        }
    }
    let equals = |a: &Item, b: &Item| !rules.outranks(a, b) && !rules.outranks(b, a);
    let sample = patch.sample(objects, rules, &members, &others, EDGES / patch.run, equals)?;
    let mut chosen: Vec<bool> = sample.objects.iter().map(is_member).collect();
    solver::improve(&sample.graph, &mut chosen, effort, &mut || objects.poll())?;
    let joining =
        sample.objects.iter().zip(chosen).filter(|&(at, chosen)| chosen && !is_member(at));
    Ok(joining.map(|(&at, _)| patch.items[at]).collect())
}

/// Adds to `bound` an upper bound on the weight of any set among the patch's own objects. Conflicts
/// between patches are ignored, and an object too crowded to be in the graph counts in full. Both
/// can only raise the bound.
fn add_bound(objects: &Objects, rules: &Conflicts, patch: &Patch, bound: &mut Sum) -> Result<()> {
    let mut order = patch.fair_order(rules);
    if rules.settings.fixed {
        order = set_fixed_aside(rules, patch, order, bound)?;
    }
    let Sample { objects: taken, graph, unit } =
        patch.sample(objects, rules, &[], &order, EDGES / patch.run, |_, _| true)?;
    let units = solver::bound(&graph, &mut || objects.poll())?;
    for digits in [units >> 32 << 32, units & u64::from(u32::MAX)] {
        bound.add(digits as f64 * unit);
    }
    for at in order.into_iter().filter(|at| taken.binary_search(at).is_err()) {
        bound.add(rules.weight(&patch.items[at].lanes));
    }
    Ok(())
}

/// Adds the fixed objects among these to `bound`, since every set has them. Returns those of the
/// others that no fixed object keeps out.
fn set_fixed_aside(
    rules: &Conflicts,
    patch: &Patch,
    all: Vec<usize>,
    bound: &mut Sum,
) -> Result<Vec<usize>> {
    let is_fixed = |&at: &usize| rules.is_fixed(&patch.items[at].lanes);
    let fixed = patch.subset((0..patch.items.len()).filter(is_fixed));
    let mut free = Vec::new();
    for at in all {
        if is_fixed(&at) {
            bound.add(rules.weight(&patch.items[at].lanes));
        } else if patch.conflicts(rules, at, &fixed, usize::MAX, |_| false)? {
            free.push(at);
        }
    }
    Ok(free)
}
