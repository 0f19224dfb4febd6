//! Reading and writing flags: of one object, of all that a query selects, and of all.

use super::node::{Verdict, entries, first};
use super::query::sift;
use super::{Flag, Flags, Item, Key, MAX_WIDTH, Path, Query, Tree, Walk, damaged};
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
    /// Whether it stops when the budget runs out, in place of erring towards the flag.
    is_resumable: bool,
    /// The first object that it has not dealt with, once it has stopped.
    stopped_at: Option<Item>,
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
    /// entirely.
    ///
    /// After `budget` nodes it errs towards leaving the flag on: it sets it on entire subtrees that
    /// the query only touches, and does not clear it there.
    pub fn flag_meeting<Q: Query>(
        &mut self,
        query: &Q,
        flag: Flag,
        on: bool,
        budget: u64,
    ) -> Result<()> {
        let walk = Walk::default();
        let sweep = Sweep { query, flag, on, budget, walk, is_resumable: false, stopped_at: None };
        self.sweep_from(sweep, None).map(drop)
    }

    /// Clears a flag on just what a query selects, starting at the key `from`. If the `budget` runs
    /// out, it returns the object at which to start next time.
    pub fn clear_part<Q: Query>(
        &mut self,
        query: &Q,
        flag: Flag,
        from: Option<&Key>,
        budget: u64,
    ) -> Result<Option<Item>> {
        let walk = Walk::default();
        let sweep =
            Sweep { query, flag, on: false, budget, walk, is_resumable: true, stopped_at: None };
        self.sweep_from(sweep, from)
    }

    fn sweep_from<Q: Query>(
        &mut self,
        mut sweep: Sweep<'_, Q>,
        from: Option<&Key>,
    ) -> Result<Option<Item>> {
        if self.root.page != 0 {
            self.sweep(&mut sweep, self.root.page, self.root.level, Verdict::default(), from)?;
        }
        Ok(sweep.stopped_at)
    }

    /// The first object below a node.
    fn first_below(&mut self, mut page: PageId, level: u8) -> Result<Item> {
        for level in (1..=level).rev() {
            page = self.visit(page, level)?.ids[0];
        }
        let mut item = Item::BLANK;
        self.visit(page, 0)?.read(0, &mut item);
        Ok(item)
    }

    /// Returns whether the node changed.
    fn sweep<Q: Query>(
        &mut self,
        sweep: &mut Sweep<'_, Q>,
        page: PageId,
        level: u8,
        verdict: Verdict,
        from: Option<&Key>,
    ) -> Result<bool> {
        let (query, flag, on, layout) = (sweep.query, sweep.flag, sweep.on, self.layout);
        sweep.walk.visit(page)?;
        let node = self.enter(page, level, verdict)?;
        let unsettled =
            if on { node.full_mask() & !node.all[flag as usize] } else { node.any[flag as usize] };
        let start = from.filter(|_| level > 0).map_or(0, |key| node.route(&layout, key));
        let reached = sift(node, &layout, query, unsettled & !first(start));

        let (mut selected, mut partial) = (0, 0);
        let (mut item, mut min, mut max) = (Item::BLANK, [0.0; MAX_WIDTH], [0.0; MAX_WIDTH]);
        for entry in entries(reached) {
            if level == 0 {
                node.read(entry, &mut item);
                selected |= u64::from(query.meets(&item)?) << entry;
                continue;
            }
            node.read_ranges(entry, &mut min, &mut max);
            match query.relate(&min, &max)? {
                Overlap::None => {}
                Overlap::All if query.reach().owns(&layout, &min, &max) => selected |= 1 << entry,
                _ => partial |= 1 << entry,
            }
        }

        let mut changed = false;
        for entry in entries(partial) {
            let from = from.filter(|_| entry == start);
            if sweep.walk.visits >= sweep.budget && from.is_none() {
                selected |= u64::from(on) << entry;
                if sweep.is_resumable && sweep.stopped_at.is_none() {
                    let child = self.nodes.get(page)?.ids[entry];
                    sweep.stopped_at = Some(self.first_below(child, level - 1)?);
                }
                continue;
            }
            let node = self.nodes.get(page)?;
            let (child, verdict) = (node.ids[entry], node.verdict(entry));
            if self.sweep(sweep, child, level - 1, verdict, from)? {
                changed |= self.retally((page, entry), child, flag)?;
            }
        }
        if selected != 0 {
            self.nodes.get_mut(page)?.fill(selected, flag, on);
        }
        Ok(changed || selected != 0)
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
