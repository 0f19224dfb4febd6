//! The search for an augmenting chain.
//!
//! A *try* swaps in an object that one or two members block.
//! Each of those leaves a gap, and every gap must be filled again: by an object that is now free,
//! or by another try. If all are, the set has grown by one; if not, nothing has changed. So no
//! member is replaced for nothing. With priorities only equals are swapped, and what else a gap
//! frees goes through the queue of suspects.

use super::backlog::Backlog;
use super::credit::Credit;
use super::neighbourhood::{Candidate, Neighbourhood, Vertex};
use crate::error::Result;
use crate::index::{Flag, Flags, Item};
use crate::set::objects::Objects;
use crate::set::rules::Rules;

/// Tries for each write. Neither more of them nor longer chains gain a measurable share.
const TRIES: u32 = 192;

/// The longest chain. A try that leaves two gaps counts as two links.
const DEPTH: usize = 12;

/// The longest that starts by leaving two gaps, when credit is short: free objects must fill both.
const SHALLOW: usize = 3;

/// How often one search may swap out the same member. Later tries mostly repeat the first ones.
const VISITS: u8 = 16;

/// How many of the objects that it alone blocks a second look at a member tries.
const SINGLES: usize = 4;

/// Each search starts a new neighbourhood, whose first object has the priority that it may swap.
pub struct Search<'a> {
    objects: &'a mut Objects,
    rules: &'a Rules,
    near: &'a mut Neighbourhood,
    backlog: &'a mut Backlog,
    tries: u32,
    credit: Credit,
}

impl<'a> Search<'a> {
    pub fn new(
        objects: &'a mut Objects,
        rules: &'a Rules,
        near: &'a mut Neighbourhood,
        backlog: &'a mut Backlog,
        credit: Credit,
    ) -> Self {
        let tries = if rules.settings.repair && credit >= Credit::FOR_BEST { TRIES } else { 0 };
        Self { objects, rules, near, backlog, tries, credit }
    }

    /// Inserts an object: as a member if it is free, as a suspect if it outranks all in its way.
    pub fn admit(&mut self, item: &Item, swap: bool) -> Result<()> {
        let (objects, rules) = (&mut *self.objects, self.rules);
        let vertex = self.near.start_outside(objects, rules, item)?;
        let free = self.near.obstacles(vertex) == 0;
        let suspect = rules.settings.priority
            && !free
            && objects.highest_blocker(item)?.is_some_and(|top| rules.outranks(item, &top));
        objects.insert(item, Flags::NONE.with(Flag::Member, free).with(Flag::Suspect, suspect))?;
        if free {
            return Ok(());
        }
        // A shallow search is one that starts with most of its depth already used.
        let depth = match self.near.obstacles(vertex) {
            1 => 1,
            2 if self.credit >= Credit::FOR_ANY => 1,
            2 if self.credit >= Credit::FOR_SHALLOW => 1 + DEPTH - SHALLOW,
            _ => return Ok(()),
        };
        if swap && self.swap_in(vertex, depth)? { self.commit() } else { Ok(()) }
    }

    /// Admits what a departed member has freed, or else looks for a chain that makes up for it.
    pub fn refill(&mut self, departed: &Item) -> Result<()> {
        // A suspect may be evicting its way in here, and must not have to start again.
        let contested = self.rules.settings.priority && self.objects.tree.any(Flag::Suspect)?;
        if contested || self.credit < Credit::FOR_BEST || self.objects.room() == 0 {
            return self.objects.suspect_gap(departed);
        }
        let gap = self.near.start_at_member(departed, true);
        self.fill(gap, 1)?;
        self.commit()
    }

    /// Looks for a chain from a member that an earlier change left alone in something's way.
    pub fn second_look(&mut self) -> Result<()> {
        if self.tries == 0 || self.credit < Credit::FOR_SECOND_LOOK {
            return Ok(());
        }
        let Some(item) = self.backlog.pop(&mut self.objects.tree)? else { return Ok(()) };
        let member = self.near.start_at_member(&item, false);
        self.near.open(self.objects, self.rules, member)?;
        // Those that overlap it least leave the most room for another.
        let singles = self.near.list(self.rules, member, 1)?;
        for index in singles.rev().take(SINGLES) {
            if self.swap_in(self.near.candidates[index].vertex, 1)? {
                return self.commit();
            }
        }
        Ok(())
    }

    /// A try. Returns whether it has gained a member; if not, it is undone.
    fn swap_in(&mut self, vertex: Vertex, depth: usize) -> Result<bool> {
        let (near, rules) = (&mut *self.near, self.rules);
        let (mut gone, count) = ([0; 2], near.obstacles(vertex));
        if self.tries == 0 || !(1..=gone.len()).contains(&count) || near.entry(vertex).visits > 0 {
            return Ok(false);
        }
        gone.iter_mut().zip(near.standing(vertex)).for_each(|(slot, member)| *slot = member);
        let (gone, log) = (&gone[..count], near.log.len());
        // A finished chain has one change for the gain, and two for each member that it removes.
        let changes = (2 * (near.gaps() + count) + 1) as u64;
        let yields =
            |&member: &Vertex| near.entry(member).visits < VISITS && near.is_peer(rules, member);
        if changes > self.objects.room() || !gone.iter().all(yields) {
            return Ok(false);
        }
        self.tries -= 1;
        near.entry_mut(vertex).visits = 1;
        gone.iter().chain([&vertex]).for_each(|&each| near.flip(each));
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
    fn fill(&mut self, gap: Vertex, depth: usize) -> Result<bool> {
        if !self.near.open(self.objects, self.rules, gap)? {
            return Ok(false);
        }
        // Two gaps are seldom both filled, so only the start of a chain may leave them.
        let wide = depth <= 2 && self.credit >= Credit::FOR_ANY;
        let widest = if self.tries == 0 || depth >= DEPTH { 0 } else { 1 + usize::from(wide) };
        let (listed, mut filled) = (self.near.list(self.rules, gap, widest)?, false);
        for index in listed.clone() {
            let Candidate { obstacles, vertex, .. } = self.near.candidates[index];
            if obstacles == 0 {
                self.near.flip(vertex);
            }
            filled = obstacles == 0 || self.swap_in(vertex, depth)?;
            if filled {
                break;
            }
        }
        self.near.candidates.truncate(listed.start);
        Ok(filled)
    }

    /// Admits whatever else the chain has freed, and writes it all to the index.
    fn commit(&mut self) -> Result<()> {
        let room = self.objects.room();
        for gap in self.near.removed() {
            while room > self.near.log.len() as u64 && self.fill(gap, DEPTH)? {}
        }
        let at_cap = room <= self.near.log.len() as u64;
        let (objects, rules, near) = (&mut *self.objects, self.rules, &*self.near);
        for &vertex in &near.log {
            objects.set_member(near.item(vertex), !near.entry(vertex).member)?;
        }

        let mut noted = Vec::new();
        for gap in near.removed() {
            if at_cap || rules.settings.priority || !near.is_certain(gap) {
                objects.suspect_gap(near.item(gap))?;
            }
            for vertex in near.blocked_by(gap).filter(|_| rules.settings.repair) {
                let alone = near.sole_blocker(rules, vertex)?;
                noted.extend(alone.filter(|member| !noted.contains(member)));
            }
        }
        noted.into_iter().try_for_each(|member| self.backlog.push(near.item(member)))
    }
}
