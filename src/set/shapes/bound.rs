//! An upper bound on the weight of any set among one [`Patch`]'s own objects.
//!
//! The solver bounds a sample of them. Each object that is too crowded to be in the sample joins the *pile*
//! of a vertex nearby. The objects of a pile all conflict with each other, and an edge stays only if every
//! object of one pile conflicts with every object of the other. So any set takes at most one object from a
//! pile, and the piles that it takes from are independent. Conflicts between patches are ignored, which can
//! only raise the bound.

use super::conflicts::Conflicts;
use super::patch::Patch;
use super::sample::Sample;
use super::search::EDGES;
use crate::error::Result;
use crate::index::{Item, Query};
use crate::set::sum::Sum;
use crate::shape::Overlap;
use crate::solver::{self, Graph, Poll};

/// When testing whether all objects of two groups conflict, they are compared pair by pair only if
/// there are at most this many pairs.
const PAIRS: usize = 64;

/// An object left out of the sample tries to join this many piles on each side of it, in the tree's
/// order. A pile is a group of objects that all conflict with each other.
const TRIED: usize = 4;

struct Pile {
    /// The indices in the patch of this pile's objects, which all conflict with each other.
    objects: Vec<usize>,
    /// The least and the greatest value of each lane among the pile's objects, or `None` while it
    /// has only one.
    ranges: Option<Box<[Item; 2]>>,
    weight: f64,
}

impl Pile {
    fn of(patch: &Patch, rules: &Conflicts, at: usize) -> Self {
        Self { objects: vec![at], ranges: None, weight: rules.weight(&patch.items[at].lanes) }
    }

    fn add(&mut self, patch: &Patch, rules: &Conflicts, at: usize) {
        let first = &patch.items[self.objects[0]];
        let lanes = &patch.items[at].lanes;
        let [min, max] = &mut **self.ranges.get_or_insert_with(|| Box::new([*first; 2]));
        for (lane, &value) in lanes[..rules.layout.width].iter().enumerate() {
            min.lanes[lane] = min.lanes[lane].min(value);
            max.lanes[lane] = max.lanes[lane].max(value);
        }
        self.objects.push(at);
        self.weight = self.weight.max(rules.weight(lanes));
    }

    /// Whether a cheap test proves that each of `objects` conflicts with every object of this pile.
    /// The objects must be in the pile's partition.
    fn conflicts_with(&self, patch: &Patch, rules: &Conflicts, objects: &[usize]) -> Result<bool> {
        let few = objects.len() * self.objects.len() <= PAIRS;
        for item in objects.iter().map(|&at| &patch.items[at]) {
            match self.ranges.as_deref().filter(|_| !few) {
                Some([min, max]) => {
                    if rules.overlapping(item).relate(&min.lanes, &max.lanes)? != Overlap::All {
                        return Ok(false);
                    }
                }
                None => {
                    for &own in &self.objects {
                        if !rules.conflict(item, &patch.items[own])? {
                            return Ok(false);
                        }
                    }
                }
            }
        }
        Ok(true)
    }
}

pub fn add(patch: &Patch, rules: &Conflicts, bound: &mut Sum, poll: Poll<'_>) -> Result<()> {
    let mut order = patch.fair_order(rules);
    if rules.settings.fixed {
        order = set_fixed_aside(patch, rules, order, bound)?;
    }
    let sample = Sample::of(patch, rules, (&[], &order), EDGES / patch.run, |_, _| true, poll)?;
    order.sort_unstable();
    let others: Vec<usize> = sample.left_out(order.into_iter()).collect();
    let piles = pile_up(patch, rules, &sample.objects, &others, poll)?;
    let mut edges = Vec::new();
    for (v, pile) in piles[..sample.objects.len()].iter().enumerate() {
        if v % 256 == 0 {
            poll()?;
        }
        for u in sample.graph.neighbours(v).filter(|&u| u < v) {
            let is_larger = pile.objects.len() > piles[u].objects.len();
            let (large, small) = if is_larger { (pile, &piles[u]) } else { (&piles[u], pile) };
            if large.objects.len() == 1 || large.conflicts_with(patch, rules, &small.objects)? {
                edges.push((u as u32, v as u32));
            }
        }
    }
    let (mut graph, mut unit) = (Graph::new(piles.len(), &edges), 1.0);
    if rules.settings.weight {
        let units;
        (units, unit) = solver::in_units(&piles.iter().map(|pile| pile.weight).collect::<Vec<_>>());
        graph = graph.weighted(units);
    }
    let units = solver::bound(&graph, poll)?;
    for digits in [units >> 32 << 32, units & u64::from(u32::MAX)] {
        bound.add(digits as f64 * unit);
    }
    Ok(())
}

/// Groups objects into piles, in each of which all objects conflict. Returns a pile for each
/// `sampled` object, and then one for each of the `others` that could join none. Both lists must be
/// in the tree's order.
fn pile_up(
    patch: &Patch,
    rules: &Conflicts,
    sampled: &[usize],
    others: &[usize],
    poll: Poll<'_>,
) -> Result<Vec<Pile>> {
    let layout = &rules.layout;
    let mut piles: Vec<Pile> = sampled.iter().map(|&at| Pile::of(patch, rules, at)).collect();
    for (turn, &at) in others.iter().enumerate() {
        if turn % 1024 == 0 {
            poll()?;
        }
        let item = &patch.items[at];
        let next = sampled.partition_point(|&other| other < at);
        let beside = next.saturating_sub(TRIED)..(next + TRIED).min(sampled.len());
        let latest = piles.len().saturating_sub(TRIED).max(sampled.len())..piles.len();
        let first = |pile: usize| &patch.items[piles[pile].objects[0]];
        let distance = |pile: usize| {
            let ends = layout.bounds(item).iter().zip(layout.bounds(first(pile)));
            ends.map(|(a, b)| (a - b).abs()).sum::<f64>()
        };
        let mut near: Vec<usize> = beside.chain(latest).collect();
        near.retain(|&pile| layout.group(first(pile)) == layout.group(item));
        near.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        let mut joined = None;
        for pile in near {
            if piles[pile].conflicts_with(patch, rules, &[at])? {
                joined = Some(pile);
                break;
            }
        }
        match joined {
            Some(pile) => piles[pile].add(patch, rules, at),
            None => piles.push(Pile::of(patch, rules, at)),
        }
    }
    Ok(piles)
}

/// Adds the weights of the fixed objects in `all` to `bound`, since every set includes them.
/// Returns the other objects that conflict with no fixed object.
fn set_fixed_aside(
    patch: &Patch,
    rules: &Conflicts,
    all: Vec<usize>,
    bound: &mut Sum,
) -> Result<Vec<usize>> {
    let is_fixed = |&at: &usize| rules.is_fixed(&patch.items[at].lanes);
    let fixed = patch.subset((0..patch.items.len()).filter(is_fixed));
    let mut free = Vec::new();
    for at in all {
        if is_fixed(&at) {
            bound.add(rules.weight(&patch.items[at].lanes));
        } else if patch.is_free(rules, at, &fixed)? {
            free.push(at);
        }
    }
    Ok(free)
}
