//! A patch is a *run* of objects that are consecutive in the tree's order, copied into memory
//! together with the members that block them. Working one patch at a time takes bounded memory, and
//! time in proportion to the number of rows.

use std::cmp::Reverse;
use std::ops::ControlFlow;

use foldhash::{HashMap, HashSet};

use super::conflicts::Conflicts;
use super::packed_tree::{PackedTree, Subset};
use crate::error::Result;
use crate::index::{Flag, Flags, Item, Key, Reach, Scope};
use crate::set::objects::{Objects, go_on};

/// An object with at least this many blockers is called *buried*, and its blockers are not fetched
/// into the patch.
const BURIED: usize = 64;

/// One search fetches the members near `BATCH` objects at once. If it finds `ROUND_A_BATCH`
/// members, it gives up, and each object gets its own search.
const BATCH: usize = 32;
const ROUND_A_BATCH: usize = 4 * BURIED;

pub struct Patch {
    /// The first `run` items are the patch's own objects. The rest are members from outside the
    /// patch that may block them.
    pub items: Vec<Item>,
    pub flags: Vec<Flags>,
    pub run: usize,
    pub buried: Vec<bool>,
    tree: PackedTree,
    /// In a table with choices, the index of each object's next sibling. The objects of one choice
    /// form a circular list.
    siblings: Vec<u32>,
}

impl Patch {
    /// Reads the next patch: up to `size` objects that follow the key `after`, which is then
    /// advanced past them.
    pub fn read(
        objects: &mut Objects,
        rules: &Conflicts,
        after: &mut Option<Key>,
        size: usize,
    ) -> Result<Option<Self>> {
        let mut items = Vec::with_capacity(size.min(objects.len() as usize));
        let mut flags = Vec::new();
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

    /// Builds a patch from objects that are consecutive in the tree's order, by fetching the other
    /// members that block them. The objects themselves need not be in the tree yet.
    pub fn new(
        objects: &mut Objects,
        rules: &Conflicts,
        mut items: Vec<Item>,
        mut flags: Vec<Flags>,
    ) -> Result<Self> {
        let buried = fetch_members(objects, rules, &mut items, &flags)?;
        flags.resize(items.len(), Flags::of(Flag::Member));
        Ok(Self::of(rules, items, flags, buried))
    }

    /// Builds a patch from `items` that already include the blocking members from outside it.
    /// `buried` says, for each of the patch's own objects, whether it had too many blockers to
    /// fetch.
    pub fn of(rules: &Conflicts, items: Vec<Item>, flags: Vec<Flags>, buried: Vec<bool>) -> Self {
        let run = buried.len();
        let tree = PackedTree::new(&rules.layout, &items, run);
        let siblings = rings(rules, &items);
        Self { items, flags, run, buried, tree, siblings }
    }

    pub fn is_member(&self, at: usize) -> bool {
        self.flags[at].has(Flag::Member)
    }

    pub fn subset(&self, objects: impl Iterator<Item = usize>) -> Subset {
        let mut subset = self.tree.empty_subset();
        for at in objects {
            subset.insert(at);
        }
        subset
    }

    /// The indices of the patch's own objects, most valuable first. Objects of equal worth are
    /// interleaved so that any prefix of them is spread evenly over the patch.
    pub fn fair_order(&self, rules: &Conflicts) -> Vec<usize> {
        let strides = (0..=self.run.ilog2()).rev().map(|bits| 1 << bits);
        let odd_multiples = |stride: usize| (stride - 1..self.run).step_by(2 * stride);
        let mut order: Vec<usize> = strides.flat_map(odd_multiples).collect();
        if !rules.settings.counts() {
            let worth = |&at: &usize| rules.worth(&self.items[at].lanes);
            order.sort_by(|a, b| {
                let (a, b) = (worth(a), worth(b));
                a.rank
                    .total_cmp(&b.rank)
                    .then(Reverse(a.weight.to_bits()).cmp(&Reverse(b.weight.to_bits())))
            });
        }
        order
    }

    /// Calls `found` with each object in `among` that conflicts with object `at`. Returns false if
    /// it stopped early, because `found` returned false or `most` objects had been tested.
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

    /// Marks in `blocked` each object of `among` that conflicts with object `at`.
    #[inline]
    pub fn block(
        &self,
        rules: &Conflicts,
        at: usize,
        among: &Subset,
        blocked: &mut [bool],
    ) -> Result<()> {
        let mark = |other| {
            blocked[other] = true;
            true
        };
        self.conflicts(rules, at, among, usize::MAX, mark).map(drop)
    }

    /// Whether object `at` conflicts with none of `among`.
    #[inline]
    pub fn is_free(&self, rules: &Conflicts, at: usize, among: &Subset) -> Result<bool> {
        self.conflicts(rules, at, among, usize::MAX, |_| false)
    }
}

/// Appends to `items` the members that may block them. Returns, for each original item, whether it
/// is buried, which means that its blockers were too many to fetch.
fn fetch_members(
    objects: &mut Objects,
    rules: &Conflicts,
    items: &mut Vec<Item>,
    flags: &[Flags],
) -> Result<Vec<bool>> {
    let run = items.len();
    let layout = &rules.layout;
    let mut buried = Vec::new();
    let mut outside = Vec::new();
    let members = items.iter().zip(flags).filter(|(_, flags)| flags.has(Flag::Member));
    let mut known: HashSet<i64> = members.map(|(item, _)| item.id).collect();
    let groups = items.chunk_by(|a, b| layout.group(a) == layout.group(b));
    for (batch, turn) in groups.flat_map(|group| group.chunks(BATCH)).zip(0..) {
        objects.poll_now_and_then(turn * BATCH as u64 + BATCH as u64 - 1)?;
        let mut found = Vec::new();
        let full = outside.len() > 2 * run;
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
            if is_buried {
                found.truncate(before);
            }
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
