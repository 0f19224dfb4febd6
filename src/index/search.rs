//! Searches. They change no page, so they serve readers too.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::ControlFlow;

use super::node::{Mask, Node, entries, first};
use super::query::sift;
use super::{Flag, Flags, Item, Key, Layout, MAX_WIDTH, Query, Tree, Walk, damaged};
use crate::error::Result;
use crate::shape::Overlap;
use crate::store::PageId;

/// Which objects a search looks at, and how hard.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    /// Only objects with one of these flags, or every object if there are none. Only `Member`
    /// and `Picked` may be asked for: a search knows of no lazy mark that *sets* a flag.
    pub flags: Flags,
    /// Only objects after this key: a search can be resumed, whatever was written meanwhile.
    pub after: Option<&'a Key>,
    /// The most nodes to visit.
    pub budget: u64,
}

impl Scope<'_> {
    pub const OBJECTS: Self = Self { flags: Flags::NONE, after: None, budget: u64::MAX };
    pub const MEMBERS: Self = Self { flags: Flags::of(Flag::Member), ..Self::OBJECTS };
}

/// How many children are requested from memory together. Only the two lowest levels are: the
/// rest stay in the processor's cache.
const PREFETCHED: usize = 4;

/// A node that a search has yet to visit.
#[derive(Clone, Copy)]
pub struct Pending {
    page: PageId,
    level: u8,
    /// No ancestor has cleared `Picked` lazily.
    picks_count: bool,
    /// It may hold keys that are not after `Scope::after`.
    straddles: bool,
}

impl Tree {
    /// Calls `found` with each object that a query selects, in key order, and with its `Member`
    /// and `Picked` flags. Returns whether it got to the end.
    #[inline]
    pub fn search(
        &mut self,
        query: &impl Query,
        scope: Scope<'_>,
        found: impl FnMut(&Item, Flags) -> ControlFlow<()>,
    ) -> Result<bool> {
        let mut last = Item::BLANK;
        self.walk::<false>(query, scope, &mut last, found)
    }

    /// Does a part of a search that can be resumed. Unless it gets to the end, it returns the object
    /// after which to go on: the one at which `found` stopped it, or one that it had come to when the
    /// budget ran out. It may visit one path of nodes more than the budget, so it always gets further.
    pub fn search_part(
        &mut self,
        query: &impl Query,
        scope: Scope<'_>,
        found: impl FnMut(&Item, Flags) -> ControlFlow<()>,
    ) -> Result<Option<Item>> {
        let mut last = Item::BLANK;
        let finished = self.walk::<true>(query, scope, &mut last, found)?;
        Ok((!finished).then_some(last))
    }

    /// Returns whether it got to the end. If not, a `RESUMABLE` search leaves in `item` where it stopped.
    #[inline]
    fn walk<const RESUMABLE: bool>(
        &mut self,
        query: &impl Query,
        scope: Scope<'_>,
        item: &mut Item,
        mut found: impl FnMut(&Item, Flags) -> ControlFlow<()>,
    ) -> Result<bool> {
        let mut stack = std::mem::take(&mut self.stack);
        stack.clear();
        if self.root.page != 0 {
            let (page, level) = (self.root.page, self.root.level);
            stack.push(Pending {
                page,
                level,
                picks_count: true,
                straddles: scope.after.is_some(),
            });
        }
        let (layout, mut walk) = (self.layout, Walk::default());
        let finished = 'search: loop {
            let Some(at) = stack.pop() else { break true };
            // A search that is to be resumed goes on to the next leaf, since only an object marks a place.
            let is_last = walk.visits >= scope.budget && !(RESUMABLE && at.straddles);
            if is_last && !RESUMABLE {
                break false;
            }
            walk.visit(at.page)?;
            let node = self.visit(at.page, at.level)?;
            let members = node.any[Flag::Member as usize];
            let picks = if at.picks_count { node.any[Flag::Picked as usize] } else { 0 };
            let start = match scope.after.filter(|_| at.straddles) {
                None => 0,
                Some(key) if node.is_leaf() => node.position(&layout, key),
                Some(key) => node.route(&layout, key),
            };
            let asked = |flag, mask| if scope.flags.has(flag) { mask } else { 0 };
            let among = match scope.flags {
                Flags::NONE => node.full_mask(),
                _ => asked(Flag::Member, members) | asked(Flag::Picked, picks),
            };
            let reached = reached(node, &layout, query, among & !first(start))?;

            if node.is_leaf() {
                for entry in entries(reached) {
                    node.read(entry, item);
                    // Or a scan that is resumed again and again might never end.
                    if scope.after.is_some_and(|after| after.order(&layout.key(item)).is_ge()) {
                        return Err(damaged(at.page, "is out of order"));
                    }
                    let flags = Flags::NONE
                        .with(Flag::Member, members >> entry & 1 == 1)
                        .with(Flag::Picked, picks >> entry & 1 == 1);
                    if (query.is_decisive() || query.meets(item)?) && found(item, flags).is_break()
                    {
                        break 'search false;
                    }
                }
                if is_last {
                    node.read(node.len - 1, item);
                    if scope.after.is_some_and(|after| after.order(&layout.key(item)).is_ge()) {
                        return Err(damaged(at.page, "is out of order"));
                    }
                    break false;
                }
            } else {
                let reached = if is_last && reached == 0 { 1 << (node.len - 1) } else { reached };
                let waiting = stack.len();
                stack.extend(entries(reached).map(|entry| Pending {
                    page: node.ids[entry],
                    level: at.level - 1,
                    picks_count: picks >> entry & 1 == 1,
                    straddles: at.straddles && entry == start,
                }));
                stack[waiting..].reverse();
                if at.level <= 2 {
                    let next = &stack[waiting.max(stack.len().saturating_sub(PREFETCHED))..];
                    next.iter().for_each(|child| self.nodes.prefetch(child.page));
                    for child in next.iter().rev().filter_map(|child| self.nodes.peek(child.page)) {
                        child.prefetch(layout.dims);
                    }
                }
            }
        };
        self.stack = stack;
        Ok(finished)
    }

    /// The member of least rank that a query selects. It goes best first, and so passes over
    /// every subtree whose members all rank behind the answer. It also says whether it is sure: after
    /// `budget` nodes it returns the best member so far.
    pub fn least_member(
        &mut self,
        query: &impl Query,
        budget: u64,
    ) -> Result<(Option<Item>, bool)> {
        let (layout, mut walk, mut item) = (self.layout, Walk::default(), Item::BLANK);
        let mut best: Option<Item> = None;
        let mut heap = BinaryHeap::new();
        if self.root.page != 0 {
            heap.push(Reverse((i64::MIN, self.root.level, self.root.page)));
        }
        let beats = |rank: i64, best: &Option<Item>| {
            best.as_ref().is_none_or(|best| rank < ordered(best.lanes[layout.rank]))
        };
        while let Some(Reverse((rank, level, page))) = heap.pop()
            && beats(rank, &best)
        {
            if walk.visits == budget {
                return Ok((best, false));
            }
            walk.visit(page)?;
            let node = self.visit(page, level)?;
            for entry in entries(reached(node, &layout, query, node.any[Flag::Member as usize])?) {
                let rank = ordered(node.least(Flag::Member)[entry]);
                if level > 0 {
                    heap.push(Reverse((rank, level - 1, node.ids[entry])));
                } else if beats(rank, &best) {
                    node.read(entry, &mut item);
                    if query.meets(&item)? {
                        best = Some(item);
                    }
                }
            }
        }
        Ok((best, true))
    }
}

/// Those of `among` that a search must look into.
#[inline]
fn reached(node: &Node, layout: &Layout, query: &impl Query, among: Mask) -> Result<Mask> {
    let within = sift(node, layout, query, among);
    if node.is_leaf() || query.is_decisive() {
        return Ok(within);
    }
    let (mut min, mut max) = ([0.0; MAX_WIDTH], [0.0; MAX_WIDTH]);
    entries(within).try_fold(within, |mask, entry| {
        node.read_ranges(entry, &mut min, &mut max);
        Ok(mask & !(Mask::from(query.relate(&min, &max)? == Overlap::None) << entry))
    })
}

/// An integer that sorts as the double does.
fn ordered(value: f64) -> i64 {
    let bits = value.to_bits().cast_signed();
    if bits < 0 { -(bits & i64::MAX) } else { bits }
}
