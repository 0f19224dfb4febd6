//! Reading and writing flags: of one object, of all that a query selects, and of all.

use super::node::{Verdict, entries};
use super::query::sift;
use super::{Flag, Flags, Item, MAX_WIDTH, Path, Query, Tree, Walk, damaged};
use crate::error::Result;
use crate::shape::Overlap;
use crate::store::PageId;

/// One call of [`Tree::flag_meeting`].
struct Sweep<'a, Q> {
    query: &'a Q,
    flag: Flag,
    on: bool,
    budget: u64,
    walk: Walk,
}

impl Tree {
    /// The object with this one's id, and its flags, if it is in the leaf where `item` belongs.
    /// Changes no page.
    pub fn find(&mut self, item: &Item) -> Result<Option<(Item, Flags)>> {
        if self.root.page == 0 {
            return Ok(None);
        }
        let (layout, mut page, mut verdict) = (self.layout, self.root.page, Verdict::default());
        for level in (1..=self.root.level).rev() {
            let node = self.visit(page, level)?;
            let entry = node.holder(&layout, item);
            (page, verdict) = (node.ids[entry], verdict.over(node.verdict(entry)));
        }
        let (leaf, mut found) = (self.visit(page, 0)?, Item::BLANK);
        Ok(leaf.slot(item.id).map(|slot| {
            leaf.read(slot, &mut found);
            (found, verdict.over(leaf.verdict(slot)).all)
        }))
    }

    /// Sets or clears a flag on an object that is in the tree.
    pub fn flag(&mut self, item: &Item, flag: Flag, on: bool) -> Result<()> {
        let mut path = Path::new();
        let (mut child, slot) = self.expect(item, &mut path)?;
        if self.nodes.get(child)?.flags(slot).has(flag) != on {
            self.nodes.get_mut(child)?.fill(1 << slot, flag, on);
            while let Some(step) = path.pop()
                && self.retally(step, child, flag)?
            {
                child = step.0;
            }
        }
        Ok(())
    }

    /// Sets or clears a flag on every object, by writing the root alone.
    pub fn flag_all(&mut self, flag: Flag, on: bool) -> Result<()> {
        if self.root.page != 0 {
            let root = self.nodes.get_mut(self.root.page)?;
            root.fill(root.full_mask(), flag, on);
        }
        Ok(())
    }

    /// Whether some object has a flag.
    pub fn any(&mut self, flag: Flag) -> Result<bool> {
        Ok(self.root.page != 0 && self.nodes.get(self.root.page)?.any[flag as usize] != 0)
    }

    /// The object of least rank that has a flag, and all its flags. Ties go by key, or
    /// among suspects by the layout's tie lanes.
    pub fn least(&mut self, flag: Flag) -> Result<Option<(Item, Flags)>> {
        if !self.any(flag)? {
            return Ok(None);
        }
        let page = self.descend(&mut Path::new(), |node| node.least_entry(flag).unwrap_or(0))?;
        let (leaf, mut item) = (self.nodes.get(page)?, Item::BLANK);
        let lacking = || damaged(page, "lacks a flag that its parent has");
        let slot = leaf.least_entry(flag).ok_or_else(lacking)?;
        leaf.read(slot, &mut item);
        Ok(Some((item, leaf.flags(slot))))
    }

    /// Sets or clears a flag on what a query selects, without entering subtrees that it selects
    /// whole.
    ///
    /// After `budget` nodes it errs towards leaving the flag on: it sets it on whole subtrees that
    /// the query only touches, and does not clear it there.
    pub fn flag_meeting<Q: Query>(
        &mut self,
        query: &Q,
        flag: Flag,
        on: bool,
        budget: u64,
    ) -> Result<()> {
        if self.root.page != 0 {
            let mut sweep = Sweep { query, flag, on, budget, walk: Walk::default() };
            self.sweep(&mut sweep, self.root.page, self.root.level, Verdict::default())?;
        }
        Ok(())
    }

    /// Returns whether the node changed.
    fn sweep<Q: Query>(
        &mut self,
        sweep: &mut Sweep<'_, Q>,
        page: PageId,
        level: u8,
        verdict: Verdict,
    ) -> Result<bool> {
        let (query, flag, on, layout) = (sweep.query, sweep.flag, sweep.on, self.layout);
        sweep.walk.visit(page)?;
        let node = self.enter(page, level, verdict)?;
        let unsettled =
            if on { node.full_mask() & !node.all[flag as usize] } else { node.any[flag as usize] };
        let reached = sift(node, &layout, query, unsettled);

        let (mut whole, mut partial) = (0, 0);
        let (mut item, mut min, mut max) = (Item::BLANK, [0.0; MAX_WIDTH], [0.0; MAX_WIDTH]);
        for entry in entries(reached) {
            if level == 0 {
                node.read(entry, &mut item);
                whole |= u64::from(query.meets(&item)?) << entry;
                continue;
            }
            node.read_ranges(entry, &mut min, &mut max);
            match query.relate(&min, &max)? {
                Overlap::None => {}
                Overlap::All if query.reach().owns(&layout, &min, &max) => whole |= 1 << entry,
                _ => partial |= 1 << entry,
            }
        }

        let mut changed = false;
        for entry in entries(partial) {
            if sweep.walk.visits >= sweep.budget {
                whole |= u64::from(on) << entry;
                continue;
            }
            let node = self.nodes.get(page)?;
            let (child, verdict) = (node.ids[entry], node.verdict(entry));
            if self.sweep(sweep, child, level - 1, verdict)? {
                changed |= self.retally((page, entry), child, flag)?;
            }
        }
        if whole != 0 {
            self.nodes.get_mut(page)?.fill(whole, flag, on);
        }
        Ok(changed || whole != 0)
    }

    /// Rewrites what an inner entry says of one flag. Returns whether that changed it.
    fn retally(
        &mut self,
        (parent, entry): (PageId, usize),
        child: PageId,
        flag: Flag,
    ) -> Result<bool> {
        let below = self.nodes.get(child)?;
        let (tally, ties) = (below.tally(flag), below.suspect_ties());
        let above = self.nodes.get(parent)?;
        let is_suspect = flag == Flag::Suspect;
        let stale = above.tally_of(entry, flag) != tally
            || (is_suspect && !above.holds_suspect_ties(entry, ties));
        if stale {
            let above = self.nodes.get_mut(parent)?;
            above.set_tally(entry, flag, tally);
            if is_suspect {
                above.set_suspect_ties(entry, ties);
            }
        }
        Ok(stale)
    }
}
