//! The `optimize` command: hands the table to the graph [`solver`] a [`Patch`] at a time, for a better
//! set and for a bound on the best. No object comes or goes, so an earlier bound stays true too.

use super::adopt::adopt;
use super::line;
use super::patch::{Patch, Sample};
use super::settle::Whole;
use crate::error::Result;
use crate::index::{Flag, Item};
use crate::set::labels::{Effort, Labels};
use crate::set::objects::Objects;
use crate::set::sum::Sum;
use crate::solver;

/// Objects in a patch. In the plane about one in twenty is then near its edge.
const PATCH: usize = 24_000;

/// The edges that a patch's graph may have. The solver takes about a second for a million.
const EDGES: usize = 2_000_000;

/// Searches for a better set, with `effort` times the usual work.
pub fn optimize(whole: &mut Whole<'_>, effort: u64) -> Result<()> {
    if let Some(mut labels) = Labels::of(whole.objects, Effort::Optimize)? {
        return labels.reconsider_all(effort);
    }
    // A pass may go on regardless. A MIX is finished, unless the set is already larger than
    // it will be at the end, which gives the schedule all that the MIX would.
    if whole.rounds.is_switching() {
        let Whole { objects, repair, rounds } = whole;
        if !objects.unless_smaller(|objects| Whole { objects, repair, rounds }.settle())? {
            objects.tree.flag_all(Flag::Suspect, true)?;
        }
    }
    whole.settle()?;
    let (mut bound, mut after) = (Sum::default(), None);
    if line::applies(whole.objects.rules()) {
        bound = line::solve(whole.objects)?;
    } else {
        while let Some(patch) = Patch::read(whole.objects, &mut after, PATCH)? {
            let offered = improve(whole.objects, &patch, effort)?;
            adopt(whole.objects, offered)?;
            whole.settle()?;
            whole.step_aside(&patch.items[..patch.run])?;
            add_bound(whole.objects, &patch, &mut bound)?;
        }
    }
    whole.lower_bound_to(bound);
    whole.settle()
}

/// The objects that the solver would have join. It sees each priority by itself, with the higher
/// members fixed.
fn improve(objects: &Objects, patch: &Patch, effort: u64) -> Result<Vec<Item>> {
    let (rules, is_member) = (objects.rules(), |&at: &usize| patch.flags[at].has(Flag::Member));
    let members: Vec<usize> = (0..patch.items.len()).filter(is_member).collect();
    let (standing, mut others) = (patch.subset(members.iter().copied()), Vec::new());
    for at in patch.fair_order(rules).into_iter().filter(|at| !is_member(at) && !patch.buried[*at])
    {
        let no_higher = |member| !rules.outranks(&patch.items[member], &patch.items[at]);
        if !rules.settings.priority
            || patch.conflicts(rules, at, &standing, usize::MAX, no_higher)?
        {
            others.push(at);
        }
    }
    let equals = |a: &Item, b: &Item| !rules.outranks(a, b) && !rules.outranks(b, a);
    let sample = patch.sample(objects, &members, &others, EDGES / patch.run, equals)?;
    let mut chosen: Vec<bool> = sample.objects.iter().map(is_member).collect();
    solver::improve(&sample.graph, &mut chosen, effort, &mut || objects.poll())?;
    let joining =
        sample.objects.iter().zip(chosen).filter(|&(at, chosen)| chosen && !is_member(at));
    Ok(joining.map(|(&at, _)| patch.items[at]).collect())
}

/// Adds a bound on the weight of a set within the run. Conflicts between runs are not counted on, and
/// an object that a crowd keeps out of the graph is taken to fit.
fn add_bound(objects: &Objects, patch: &Patch, bound: &mut Sum) -> Result<()> {
    let (rules, order) = (objects.rules(), patch.fair_order(objects.rules()));
    let Sample { objects: taken, graph, unit } =
        patch.sample(objects, &[], &order, EDGES / patch.run, |_, _| true)?;
    let units = solver::bound(&graph, &mut || objects.poll())?;
    for digits in [units >> 32 << 32, units & u64::from(u32::MAX)] {
        bound.add(digits as f64 * unit);
    }
    for at in order.into_iter().filter(|at| taken.binary_search(at).is_err()) {
        bound.add(rules.weight(&patch.items[at].lanes));
    }
    Ok(())
}
