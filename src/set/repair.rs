//! Admission, refill and repair: all that a write does near the row that it wrote.
//!
//! A *try* swaps in an object that one or two members block, and refills the gap. Tries form a
//! chain, each going on from the last one's gap. A chain is kept only if the set has grown and
//! the cap allows it, so no member is replaced for nothing. With priorities, only equals are
//! swapped, and what else a gap frees goes through the queue of suspects.

use borsh::{BorshDeserialize, BorshSerialize};

use super::Set;
use super::neighbourhood::{Gap, Local, Neighbourhood};
use super::place::Place;
use crate::error::Result;
use crate::index::{Flag, Flags, Item};
use crate::store::Vector;

/// Tries for each write.
const TRIES: u32 = 32;

/// The longest chain.
const DEPTH: u32 = 7;

/// Only this early in a chain may a try give up two members for one.
const WIDE_DEPTH: u32 = 3;

/// How many places wait for a second look. Newer ones overwrite the oldest.
const BACKLOG: u64 = 256;

/// A ring of objects next to gaps that earlier writes left, where a chain may now succeed.
#[derive(Clone, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Backlog {
    pub ring: Vector,
    /// How many places have ever been taken out, and put in.
    taken: u64,
    noted: u64,
}

impl Backlog {
    pub fn new() -> Self {
        Self { ring: Vector::new(5), taken: 0, noted: 0 }
    }
}

impl Set {
    /// Puts the new item into the index, and makes the most of it and of the `gaps` that departed
    /// members left.
    pub(super) fn mend(&mut self, new: Option<&Item>, gaps: &[Item]) -> Result<()> {
        let mut near = self.neighbourhood.take().unwrap_or_default();
        let tries = if self.rules.settings.repair { TRIES } else { 0 };
        let mut repair = Repair { set: self, near: &mut near, tries, level: Item::BLANK };
        // The written row goes first, so that a member that is moved a little stays one.
        new.map(|item| repair.admit(item, gaps.is_empty())).transpose()?;
        gaps.iter().try_for_each(|gap| repair.refill_gap(gap))?;
        repair.second_look()?;
        self.neighbourhood = Some(near);
        Ok(())
    }
}

struct Repair<'a> {
    set: &'a mut Set,
    near: &'a mut Neighbourhood,
    tries: u32,
    /// An object with the priority of those that the search in hand may swap.
    level: Item,
}

impl Repair<'_> {
    fn begin(&mut self, level: &Item) {
        self.near.clear();
        self.level = *level;
    }

    /// Inserts an object: as a member if it is free, as a suspect if it outranks all in its way.
    fn admit(&mut self, item: &Item, swap: bool) -> Result<()> {
        self.begin(item);
        let Set { objects, rules, .. } = &mut *self.set;
        let local = self.near.add(objects, rules, item)?;
        let free = self.near.obstacles(local) == 0;
        let suspect = rules.settings.priority
            && !free
            && objects
                .chief_blocker(rules, item)?
                .is_some_and(|chief| rules.outranks(item, &chief));
        objects.insert(item, Flags::NONE.with(Flag::Member, free).with(Flag::Suspect, suspect))?;
        if free {
            self.set.count_member(item.id, true);
        } else if swap && self.chain(local, 0, 1)? {
            self.commit(None)?;
        }
        Ok(())
    }

    /// Admits what a departed member has freed; if that is nothing, looks for a chain that makes
    /// up for the loss.
    fn refill_gap(&mut self, departed: &Item) -> Result<()> {
        // A suspect may be evicting its way in here, and must not have to start again.
        if self.set.rules.settings.priority && self.set.objects.tree.any(Flag::Suspect)? {
            return self.set.suspect_gap(departed);
        }
        self.begin(departed);
        let gap = self.near.add_departed(departed);
        self.near.open(&mut self.set.objects, &self.set.rules, gap)?;
        self.refill(&[gap])?;
        if self.near.log.is_empty() {
            self.extend(0, 0, 1, 2)?;
        }
        if self.near.log.len() as u64 > self.set.changes.room() {
            return self.set.suspect_gap(departed);
        }
        self.commit(Some(gap))
    }

    /// Tries a chain from one object that an earlier write noted.
    fn second_look(&mut self) -> Result<()> {
        let layout = self.set.rules.layout;
        // Most notes are stale by now. This many may be passed over.
        for _ in 0..4 {
            let Set { state, vectors, objects, .. } = &mut *self.set;
            let backlog = &mut state.backlog;
            if self.tries == 0 || backlog.taken >= backlog.noted {
                break;
            }
            let place =
                vectors.get(&backlog.ring, backlog.taken % BACKLOG, Place::width(&layout))?;
            backlog.taken += 1;
            let found = objects.tree.find(&Place::copy(place).stub(&layout))?;
            let Some((item, _)) = found.filter(|(_, flags)| !flags.has(Flag::Member)) else {
                continue;
            };
            self.begin(&item);
            let local = self.near.add(&mut self.set.objects, &self.set.rules, &item)?;
            if (1..=2).contains(&self.near.obstacles(local)) {
                return if self.chain(local, 0, 1)? { self.commit(None) } else { Ok(()) };
            }
        }
        Ok(())
    }

    /// Members gained by the chain in hand.
    fn gain(&self) -> isize {
        2 * self.near.added.len().cast_signed() - self.near.log.len().cast_signed()
    }

    /// Swaps an object in, refills, and goes on from the gap. Returns whether the set has grown;
    /// if not, the swap is undone.
    fn chain(&mut self, local: Local, floor: isize, depth: u32) -> Result<bool> {
        let (mut gone, count) = ([0; 2], self.near.obstacles(local));
        if self.tries == 0 || self.near.entry(local).tried || !(1..=2).contains(&count) {
            return Ok(false);
        }
        gone.iter_mut().zip(self.near.standing(local)).for_each(|(slot, member)| *slot = member);
        let gone = &gone[..count];
        let Set { objects, rules, .. } = &mut *self.set;
        if !gone.iter().all(|&member| rules.equals(self.near.item(member), &self.level)) {
            return Ok(false);
        }
        self.near.entry_mut(local).tried = true;
        self.tries -= 1;
        for &member in gone {
            if !self.near.open(objects, rules, member)? {
                return Ok(false);
            }
        }

        let (log, candidates) = (self.near.log.len(), self.near.candidates.len());
        gone.iter().chain([&local]).for_each(|&each| self.flip(each));
        self.refill(gone)?;
        if self.near.log.len() as u64 <= self.set.changes.room() {
            let widest = if depth < WIDE_DEPTH && self.gain() == floor { 2 } else { 1 };
            if self.gain() > floor
                || depth < DEPTH && self.extend(candidates, floor, depth + 1, widest)?
            {
                return Ok(true);
            }
        }
        self.near.candidates.truncate(candidates);
        self.undo(log);
        Ok(false)
    }

    /// Goes on with the candidates from `start`: those that one member blocks, then two.
    fn extend(&mut self, start: usize, floor: isize, depth: u32, widest: usize) -> Result<bool> {
        for width in 1..=widest {
            for index in start..self.near.candidates.len() {
                let (_, local) = self.near.candidates[index];
                if self.tries > 0
                    && self.near.obstacles(local) == width
                    && !self.near.entry(local).tried
                    && !self.meets_added(local)?
                    && self.chain(local, floor, depth)?
                {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Lists as candidates what these members blocked and few others do, best fit to the gap
    /// first, and admits those that are free.
    fn refill(&mut self, gone: &[Local]) -> Result<()> {
        let start = self.near.candidates.len();
        let (rules, near) = (&self.set.rules, &mut *self.near);
        for &member in gone {
            for index in near.entry(member).gap.clone().map_or(0..0, |gap| gap.objects) {
                let local = near.blocked[index as usize];
                let item = near.item(local);
                if near.obstacles(local) <= 2 && rules.equals(item, &self.level) {
                    let fit = overlap(rules.layout.dims, item, near.item(gone[0]));
                    near.candidates.push((fit, local));
                }
            }
        }
        near.candidates[start..].sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        for index in start..self.near.candidates.len() {
            let (_, local) = self.near.candidates[index];
            if self.near.obstacles(local) == 0 && !self.meets_added(local)? {
                self.flip(local);
            }
        }
        Ok(())
    }

    /// Whether an object is one that the chain has swapped in, or conflicts with one.
    fn meets_added(&self, local: Local) -> Result<bool> {
        let query = self.set.rules.overlapping(self.near.item(local));
        for &added in self.near.added.iter().rev() {
            if added == local || query.conflicts(self.near.item(added))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn flip(&mut self, local: Local) {
        self.near.entry_mut(local).flipped = true;
        self.near.log.push(local);
        if !self.near.entry(local).member {
            self.near.added.push(local);
        }
    }

    fn undo(&mut self, log: usize) {
        let Neighbourhood { entries, added, log: flipped, .. } = &mut *self.near;
        for local in flipped.drain(log..) {
            let entry = &mut entries[usize::from(local)];
            entry.flipped = false;
            if !entry.member {
                added.pop();
            }
        }
    }

    /// Writes the chain to the index.
    fn commit(&mut self, departed: Option<Local>) -> Result<()> {
        for &local in &self.near.log {
            self.set.set_member(self.near.item(local), !self.near.entry(local).member)?;
        }
        for local in self.near.log.iter().copied().chain(departed) {
            if let Some(gap) = &self.near.entry(local).gap {
                self.set.close_gap(self.near, local, gap)?;
            }
        }
        Ok(())
    }
}

impl Set {
    /// Notes what is nearly free round a former member, and suspects the whole gap if something
    /// in it may be free that the neighbourhood could not admit.
    fn close_gap(&mut self, near: &Neighbourhood, member: Local, gap: &Gap) -> Result<()> {
        let mut doubtful = !gap.whole || self.rules.settings.priority;
        for index in gap.objects.clone() {
            let local = near.blocked[index as usize];
            let obstacles = near.obstacles(local);
            doubtful |= obstacles > 0 && near.standing(local).next().is_none();
            if self.rules.settings.repair && obstacles <= 1 && !near.entry(local).flipped {
                self.note(near.item(local))?;
            }
        }
        if doubtful { self.suspect_gap(near.item(member)) } else { Ok(()) }
    }

    fn note(&mut self, item: &Item) -> Result<()> {
        let (place, backlog) =
            (Place::of(&self.rules.layout, item, false), &mut self.state.backlog);
        if backlog.ring.len < BACKLOG {
            self.vectors.push(&mut backlog.ring, place.words())?;
        } else {
            let (slot, width) = (backlog.noted % BACKLOG, place.words().len());
            self.vectors.get_mut(&backlog.ring, slot, width)?.copy_from_slice(place.words());
        }
        backlog.noted = backlog.noted.saturating_add(1);
        backlog.taken = backlog.taken.max(backlog.noted.saturating_sub(BACKLOG));
        Ok(())
    }
}

/// The volume that two objects' bounds share.
#[inline]
fn overlap(dims: usize, a: &Item, b: &Item) -> f64 {
    let shared = |i: usize| a.lanes[dims + i].min(b.lanes[dims + i]) - a.lanes[i].max(b.lanes[i]);
    // `max` also turns the NaN of an overflow times zero into zero, whatever its sign bit.
    (0..dims).map(|i| shared(i).max(0.0)).product::<f64>().max(0.0)
}
