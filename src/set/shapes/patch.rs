//! A run of objects in the tree's order, copied into memory with the members that are in their way.
//! A job that goes patch by patch takes time in proportion to the rows, and bounded memory.

use std::cmp::Reverse;
use std::ops::ControlFlow;

use foldhash::{HashMap, HashSet};

use super::conflicts::Conflicts;
use super::packed_tree::{PackedTree, Subset};
use crate::error::Result;
use crate::index::{Flag, Flags, Item, Key, Reach, Scope};
use crate::set::objects::{Objects, go_on};
use crate::solver::{Graph, HEAVIEST};

/// An object with this many members in its way is *buried*: they are not all fetched.
const BURIED: usize = 64;

/// One search finds the members round so many objects, unless there are too many of those.
const BATCH: usize = 32;
const ROUND_A_BATCH: usize = 4 * BURIED;

/// So many bounds may be tested for each conflict that an object may have. Near misses cost time too.
const NEAR_MISSES: usize = 16;

pub struct Patch {
    /// The run, and then members from outside it.
    pub items: Vec<Item>,
    pub flags: Vec<Flags>,
    pub run: usize,
    pub buried: Vec<bool>,
    tree: PackedTree,
    /// With choices, the next of each object's siblings, in a ring.
    siblings: Vec<u32>,
}

/// A conflict graph of some of a patch's objects.
pub struct Sample {
    /// The object that each vertex is.
    pub objects: Vec<usize>,
    pub graph: Graph,
    /// The weight that 1 stands for in the graph, where weights are rounded up.
    pub unit: f64,
}

impl Patch {
    /// Reads up to `size` objects `after` a key, which it moves on.
    pub fn read(
        objects: &mut Objects,
        rules: &Conflicts,
        after: &mut Option<Key>,
        size: usize,
    ) -> Result<Option<Self>> {
        let (mut items, mut flags) =
            (Vec::with_capacity(size.min(objects.len() as usize)), Vec::new());
        let scope = Scope { after: after.as_ref(), ..Scope::OBJECTS };
        objects.search(&Reach::everywhere(rules.layout.dims, None), scope, |item, own| {
            items.push(*item);
            flags.push(own);
            go_on(items.len() < size)
        })?;
        let Some(last) = items.last() else { return Ok(None) };
        *after = Some(rules.layout.key(last));
        Self::new(objects, rules, items, flags).map(Some)
    }

    /// The patch round a run, which need not be in the tree.
    pub fn new(
        objects: &mut Objects,
        rules: &Conflicts,
        mut items: Vec<Item>,
        mut flags: Vec<Flags>,
    ) -> Result<Self> {
        let run = items.len();
        let buried = fetch_members(objects, rules, &mut items, &flags)?;
        flags.resize(items.len(), Flags::of(Flag::Member));
        let (tree, siblings) = (PackedTree::new(&rules.layout, &items, run), rings(rules, &items));
        Ok(Self { items, flags, run, buried, tree, siblings })
    }

    pub fn subset(&self, objects: impl Iterator<Item = usize>) -> Subset {
        let mut subset = self.tree.empty_subset();
        objects.for_each(|at| subset.insert(at));
        subset
    }

    /// The run in an order of which every start is a fair sample of each crowd, but that the worthiest
    /// come first.
    pub fn fair_order(&self, rules: &Conflicts) -> Vec<usize> {
        let strides = (0..=self.run.ilog2()).rev().map(|bits| 1 << bits);
        let odd_multiples = |stride: usize| (stride - 1..self.run).step_by(2 * stride);
        let mut order: Vec<usize> = strides.flat_map(odd_multiples).collect();
        if !rules.settings.counts() {
            let worth = |&at: &usize| rules.worth(&self.items[at].lanes);
            order.sort_by(|a, b| {
                let (a, b) = (worth(a), worth(b));
                a.level
                    .total_cmp(&b.level)
                    .then(Reverse(a.weight.to_bits()).cmp(&Reverse(b.weight.to_bits())))
            });
        }
        order
    }

    /// Calls `found` with each of a subset that conflicts with an object, until it says no more or
    /// `most` have been tested. Returns whether it got to the end.
    #[inline]
    pub fn conflicts(
        &self,
        rules: &Conflicts,
        at: usize,
        among: &Subset,
        mut most: usize,
        mut found: impl FnMut(usize) -> bool,
    ) -> Result<bool> {
        let item = &self.items[at];
        let mut sibling = self.siblings.get(at).map_or(at, |&next| next as usize);
        while sibling != at {
            if among.has(sibling) && !found(sibling) {
                return Ok(false);
            }
            sibling = self.siblings[sibling] as usize;
        }
        let outcome = self.tree.near(at, among, |other| {
            let other_item = &self.items[other];
            let apart = other == at || rules.siblings(item, other_item);
            most = most.saturating_sub(1);
            match if apart { Ok(false) } else { rules.conflict(item, other_item) } {
                Ok(conflict) if (!conflict || found(other)) && most > 0 => {
                    ControlFlow::Continue(())
                }
                outcome => ControlFlow::Break(outcome),
            }
        });
        outcome.break_value().transpose().map(|stopped| stopped.is_none())
    }

    /// The graph of the `certain` objects, which do not conflict, and those of the `others` that
    /// conflict with at most `crowd` before them. So neither its size nor its cost grows with the
    /// number of overlapping pairs. `edge` says which conflicts are wanted.
    pub fn sample(
        &self,
        objects: &Objects,
        rules: &Conflicts,
        certain: &[usize],
        others: &[usize],
        crowd: usize,
        edge: impl Fn(&Item, &Item) -> bool,
    ) -> Result<Sample> {
        let mut taken = certain.to_vec();
        let (mut among, mut edges) = (self.subset(certain.iter().copied()), Vec::new());
        for (&at, turn) in others.iter().zip(0..) {
            objects.poll_now_and_then(turn)?;
            let start = edges.len();
            let whole = self.conflicts(rules, at, &among, NEAR_MISSES * crowd, |other| {
                if edge(&self.items[at], &self.items[other]) {
                    edges.push((other as u32, at as u32));
                }
                edges.len() - start <= crowd
            })?;
            if whole {
                among.insert(at);
                taken.push(at);
            } else {
                edges.truncate(start);
            }
        }
        // In the tree's order, neighbours are close in memory.
        taken.sort_unstable();
        let mut table = vec![0; if 32 * taken.len() > self.run { self.items.len() } else { 0 }];
        taken
            .iter()
            .zip(0..)
            .for_each(|(&at, v)| table.get_mut(at).into_iter().for_each(|to| *to = v));
        let search = |at: u32| taken.partition_point(|&other| other < at as usize) as u32;
        let vertex = |at: u32| table.get(at as usize).copied().unwrap_or_else(|| search(at));
        edges.iter_mut().for_each(|(a, b)| (*a, *b) = (vertex(*a), vertex(*b)));
        let (graph, mut unit) = (Graph::new(taken.len(), &edges), 1.0);
        let weights = || taken.iter().map(|&at| rules.weight(&self.items[at].lanes));
        let graph = if rules.settings.weight {
            unit = power_above(weights().fold(0.0, f64::max)) / HEAVIEST as f64;
            graph.weighted(weights().map(|weight| ((weight / unit).ceil() as u64).max(1)).collect())
        } else {
            graph
        };
        Ok(Sample { objects: taken, graph, unit })
    }
}

/// A power of two that is above a weight, and far above underflow.
pub fn power_above(weight: f64) -> f64 {
    libm::ldexp(1.0, libm::frexp(weight.max(1e-250)).1)
}

/// Appends the members that are in the way of a run. Returns which of its objects are buried.
fn fetch_members(
    objects: &mut Objects,
    rules: &Conflicts,
    items: &mut Vec<Item>,
    flags: &[Flags],
) -> Result<Vec<bool>> {
    let run = items.len();
    let (layout, mut buried, mut outside) = (&rules.layout, Vec::new(), Vec::new());
    let members = items.iter().zip(flags).filter(|(_, flags)| flags.has(Flag::Member));
    let mut known: HashSet<i64> = members.map(|(item, _)| item.id).collect();
    let groups = items.chunk_by(|a, b| layout.group(a) == layout.group(b));
    for (batch, turn) in groups.flat_map(|group| group.chunks(BATCH)).zip(0..) {
        objects.poll_now_and_then(turn * BATCH as u64 + BATCH as u64 - 1)?;
        let (mut found, full) = (Vec::new(), outside.len() > 2 * run);
        let found_all =
            !full && rules.members_round(objects, batch, (ROUND_A_BATCH, u64::MAX), &mut found)?;
        if !found_all {
            found.clear();
        }
        for item in batch {
            let before = found.len();
            if found_all {
                found.extend(rules.member_sibling(objects, item)?);
            } else if !full {
                found.extend(rules.blockers(objects, item, BURIED as u64)?);
            }
            let is_buried = full || found.len() - before >= BURIED;
            found.truncate(if is_buried { before } else { found.len() });
            buried.push(is_buried);
        }
        outside.extend(found.into_iter().filter(|member| known.insert(member.id)));
    }
    items.append(&mut outside);
    Ok(buried)
}

fn rings(rules: &Conflicts, items: &[Item]) -> Vec<u32> {
    let count = if rules.settings.choice { items.len() as u32 } else { 0 };
    let (mut next, mut first): (Vec<u32>, _) = ((0..count).collect(), HashMap::default());
    for (at, choice) in
        items.iter().enumerate().filter_map(|(at, item)| Some((at, rules.choice(item)?)))
    {
        next.swap(at, *first.entry(choice.map(f64::to_bits)).or_insert(at));
    }
    next
}
