//! Admission, refill and repair: all that a write does near the row that it wrote.
//!
//! Repair looks for an augmenting chain. A *try* swaps in an object that one or two members block.
//! Each of those leaves a gap, and every gap must be filled again: by an object that is now free,
//! or by another try. If all are, the set has grown by one; if not, nothing has changed. So no
//! member is replaced for nothing. With priorities only equals are swapped, and what else a gap
//! frees goes through the queue of suspects.

use super::Set;
use super::neighbourhood::{Candidate, Local, Neighbourhood, ORDINARY_FETCH};
use crate::error::Result;
use crate::index::{Flag, Flags, Item};

/// Tries for each write. Neither more of them nor longer chains gain a measurable share.
const TRIES: u32 = 192;

/// The longest chain. A try that leaves two gaps counts as two links.
const DEPTH: usize = 12;

/// The longest that starts by leaving two gaps, when credit is short: free objects must fill both.
const SHALLOW: usize = 3;

/// What a write earns, in the units of [`Neighbourhood::work`]: 1.25 ordinary fetches. Searches
/// need credit, so whatever the input, repair averages about this much.
const INCOME: i32 = ORDINARY_FETCH * 5 / 4;

/// The most credit that can be saved. What the poorer searches leave of it carries second looks
/// through a burst of some thousand deletes.
pub const FULL_CREDIT: i32 = 4096 * ORDINARY_FETCH;

/// The most debt that is remembered, so that repair resumes soon after a crowd has gone.
const DEBT: i32 = 256 * ORDINARY_FETCH;

/// From a new object with one member in its way, and from a departed member, a search pays best
/// and runs unless in debt. These are the credit that a second look, a shallow search, and any
/// other need: the less a search gains for a fetch, the more.
const FOR_SECOND_LOOK: i32 = FULL_CREDIT / 8;
const FOR_SHALLOW: i32 = FULL_CREDIT * 3 / 8;
const FOR_ANY: i32 = FULL_CREDIT / 2;

/// How often one search may swap out the same member. Later tries mostly repeat the first ones.
const VISITS: u8 = 16;

/// How many of the objects that it alone blocks a second look at a member tries.
const SINGLES: usize = 4;

impl Set {
    /// Puts the new item into the index, and makes the most of it and of the `gaps` that departed
    /// members left.
    pub(super) fn mend(&mut self, new: Option<&Item>, gaps: &[Item]) -> Result<()> {
        let mut near = self.neighbourhood.take().unwrap_or_default();
        let credit = self.state.credit.clamp(-DEBT, FULL_CREDIT - INCOME) + INCOME;
        let tries = if self.rules.settings.repair && credit > 0 { TRIES } else { 0 };
        let mut repair = Repair { set: self, near: &mut near, tries, credit };
        // The written row goes first, so that a member that is moved a little stays one.
        new.map(|item| repair.admit(item, gaps.is_empty())).transpose()?;
        gaps.iter().try_for_each(|gap| repair.refill(gap))?;
        repair.second_look()?;
        self.state.credit = credit.saturating_sub(std::mem::take(&mut near.work));
        self.neighbourhood = Some(near);
        Ok(())
    }
}

/// Each search starts a new neighbourhood, whose first object has the priority that it may swap.
struct Repair<'a> {
    set: &'a mut Set,
    near: &'a mut Neighbourhood,
    tries: u32,
    credit: i32,
}

impl Repair<'_> {
    /// Inserts an object: as a member if it is free, as a suspect if it outranks all in its way.
    fn admit(&mut self, item: &Item, swap: bool) -> Result<()> {
        let Set { objects, rules, .. } = &mut *self.set;
        let local = self.near.start_outside(objects, rules, item)?;
        let free = self.near.obstacles(local) == 0;
        let suspect = rules.settings.priority
            && !free
            && objects.chief_blocker(rules, item)?.is_some_and(|top| rules.outranks(item, &top));
        objects.insert(item, Flags::NONE.with(Flag::Member, free).with(Flag::Suspect, suspect))?;
        if free {
            self.set.count_member(item.id, true);
            return Ok(());
        }
        // A shallow search is one that starts with most of its depth already used.
        let depth = match self.near.obstacles(local) {
            1 => 1,
            2 if self.credit >= FOR_ANY => 1,
            2 if self.credit >= FOR_SHALLOW => 1 + DEPTH - SHALLOW,
            _ => return Ok(()),
        };
        if swap && self.swap_in(local, depth)? { self.commit() } else { Ok(()) }
    }

    /// Admits what a departed member has freed, or else looks for a chain that makes up for it.
    fn refill(&mut self, departed: &Item) -> Result<()> {
        // A suspect may be evicting its way in here, and must not have to start again.
        let contested =
            self.set.rules.settings.priority && self.set.objects.tree.any(Flag::Suspect)?;
        if contested || self.credit <= 0 || self.set.changes.room() == 0 {
            return self.set.suspect_gap(departed);
        }
        let gap = self.near.start_at_member(departed, true);
        self.fill(gap, 1)?;
        self.commit()
    }

    /// Looks for a chain from a member that an earlier change left alone in something's way.
    fn second_look(&mut self) -> Result<()> {
        if self.tries == 0 || self.credit < FOR_SECOND_LOOK {
            return Ok(());
        }
        let Some(item) = self.set.next_noted()? else { return Ok(()) };
        let member = self.near.start_at_member(&item, false);
        self.near.open(&mut self.set.objects, &self.set.rules, member)?;
        // Those that overlap it least leave the most room for another.
        let singles = self.near.list(&self.set.rules, member, 1)?;
        for index in singles.rev().take(SINGLES) {
            if self.swap_in(self.near.candidates[index].local, 1)? {
                return self.commit();
            }
        }
        Ok(())
    }

    /// A try. Returns whether it has gained a member; if not, it is undone.
    fn swap_in(&mut self, local: Local, depth: usize) -> Result<bool> {
        let (near, rules) = (&mut *self.near, &self.set.rules);
        let (mut gone, count) = ([0; 2], near.obstacles(local));
        if self.tries == 0 || !(1..=gone.len()).contains(&count) || near.entry(local).visits > 0 {
            return Ok(false);
        }
        gone.iter_mut().zip(near.standing(local)).for_each(|(slot, member)| *slot = member);
        let (gone, log) = (&gone[..count], near.log.len());
        // A finished chain has one change for the gain, and two for each member that it removes.
        let changes = (2 * (near.gaps() + count) + 1) as u64;
        let yields =
            |&member: &Local| near.entry(member).visits < VISITS && near.is_peer(rules, member);
        if changes > self.set.changes.room() || !gone.iter().all(yields) {
            return Ok(false);
        }
        self.tries -= 1;
        near.entry_mut(local).visits = 1;
        gone.iter().chain([&local]).for_each(|&each| near.flip(each));
        for &member in gone {
            self.near.entry_mut(member).visits += 1;
            if !self.fill(member, depth + count)? {
                self.near.undo(log);
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Puts one object into the gap of a member that the chain has removed, if it can.
    fn fill(&mut self, gap: Local, depth: usize) -> Result<bool> {
        if !self.near.open(&mut self.set.objects, &self.set.rules, gap)? {
            return Ok(false);
        }
        // Two gaps are seldom both filled, so only the start of a chain may leave them.
        let wide = depth <= 2 && self.credit >= FOR_ANY;
        let widest = if self.tries == 0 || depth >= DEPTH { 0 } else { 1 + usize::from(wide) };
        let (listed, mut filled) = (self.near.list(&self.set.rules, gap, widest)?, false);
        for index in listed.clone() {
            let Candidate { obstacles, local, .. } = self.near.candidates[index];
            if obstacles == 0 {
                self.near.flip(local);
            }
            filled = obstacles == 0 || self.swap_in(local, depth)?;
            if filled {
                break;
            }
        }
        self.near.candidates.truncate(listed.start);
        Ok(filled)
    }

    /// Admits whatever else the chain has freed, and writes it all to the index.
    fn commit(&mut self) -> Result<()> {
        let room = self.set.changes.room();
        for gap in self.near.removed() {
            while room > self.near.log.len() as u64 && self.fill(gap, DEPTH)? {}
        }
        let crammed = room <= self.near.log.len() as u64;
        let (set, near) = (&mut *self.set, &*self.near);
        for &local in &near.log {
            set.set_member(near.item(local), !near.entry(local).member)?;
        }

        let mut noted = Vec::new();
        for gap in near.removed() {
            if crammed || set.rules.settings.priority || !near.is_certain(gap) {
                set.suspect_gap(near.item(gap))?;
            }
            for local in near.blocked_by(gap).filter(|_| set.rules.settings.repair) {
                let alone = near.sole_blocker(&set.rules, local)?;
                noted.extend(alone.filter(|member| !noted.contains(member)));
            }
        }
        noted.into_iter().try_for_each(|member| set.note(near.item(member)))
    }
}
