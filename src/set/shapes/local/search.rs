//! The search for a chain of swaps that gains.
//!
//! A *try* swaps an object in for the few members that block it, and admits the objects that this
//! frees, most valuable first. If the chain has no positive [`Gain`] yet, the objects around the
//! removed members are tried in turn, starting with those that lose least. A chain that never gains
//! is undone, so no member is replaced for nothing.
//!
//! Moving a member to another position of its `choice` needs no special rule, because that position
//! is among the objects that removing the member frees.

use std::ops::Range;

use super::backlog::Backlog;
use super::credit::Credit;
use super::effort::Effort;
use super::neighbourhood::{Blockers, Candidate, Neighbourhood, Vertex};
use crate::error::Result;
use crate::index::{Flag, Flags, Item};
use crate::set::gain::Gain;
use crate::set::objects::{Mark, Objects};
use crate::set::shapes::conflicts::Conflicts;

/// When credit is low, a chain that starts by removing several members may remove only about this
/// many more.
const SHALLOW: usize = 3;

/// How often one search may swap out the same member. Later tries mostly repeat the first ones.
const VISITS: u8 = 16;

/// The most candidates that a second look tries, among the objects that the member blocks.
const LOOKED_AT: usize = 4;

/// How many changes under the cap a suspect's swap tries to keep spare, for refilling the space
/// that it frees.
const RESERVE: u64 = 4;

/// The outcome of trying to swap a suspect in.
pub enum Turn {
    /// The suspect has become a member, or is rightly hidden.
    Done,
    /// The current write has too few changes left, so the suspect must wait for a later one.
    Wait,
    /// The suspect has too many blockers for a single swap, so it needs a contest.
    Crowded,
}

pub struct Search<'a> {
    pub objects: &'a mut Objects,
    pub rules: &'a Conflicts,
    pub near: &'a mut Neighbourhood,
    pub backlog: &'a mut Backlog,
    pub effort: Effort,
    pub credit: Credit,
    pub tries: u32,
}

impl Search<'_> {
    /// Sets the number of tries for a new search. Returns false, and allows none, if repair is off,
    /// the credit is below `needed`, or a contest is evicting members.
    fn allow(&mut self, needed: Credit) -> bool {
        let allowed = self.rules.settings.repair && self.credit >= needed && !self.is_contested();
        self.tries = if allowed { self.effort.tries } else { 0 };
        allowed
    }

    /// Whether the winner of a contest is evicting its blockers. Repair must add no members
    /// meanwhile, since they could block the winner again.
    fn is_contested(&self) -> bool {
        self.objects.contest.as_ref().is_some_and(|contest| contest.won)
    }

    /// Inserts an object into the index. It becomes a member if nothing blocks it, and a suspect if
    /// it may be worth more than its blockers. Otherwise, if `swap` is set, a chain of swaps is
    /// tried from it.
    pub fn admit(&mut self, item: &Item, swap: bool) -> Result<()> {
        let vertex = self.near.start_outside(self.objects, self.rules, item)?;
        let free = self.near.obstacles(vertex) == 0;
        let suspect =
            !free && !self.near.is_hidden(self.rules, vertex, &self.near.standing(vertex));
        let flags = Flags::NONE.with(Flag::Member, free).with(Flag::Suspect, suspect);
        self.objects.insert(item, flags)?;
        if free || suspect || !swap { Ok(()) } else { self.try_from(vertex) }
    }

    /// Looks for a gaining chain of swaps that starts at a non-member already in the index.
    pub fn reconsider(&mut self, item: &Item) -> Result<()> {
        let vertex = self.near.start_outside(self.objects, self.rules, item)?;
        self.try_from(vertex)
    }

    fn try_from(&mut self, vertex: Vertex) -> Result<()> {
        // A chain may remove only a limited number of members. To keep this search short, it can
        // start with most of that number counted as already removed.
        let depth = match self.near.obstacles(vertex) {
            count if count > self.effort.widest => return Ok(()),
            1 => 0,
            _ if self.credit >= Credit::FOR_ANY => 0,
            _ if self.credit >= Credit::FOR_SHALLOW => self.effort.depth - SHALLOW,
            _ => return Ok(()),
        };
        if self.allow(Credit::FOR_BEST) && self.try_in(vertex, depth, 0..0)? {
            self.commit()?;
        }
        Ok(())
    }

    /// Admits the objects that a removed member was blocking, or else looks for a chain of swaps
    /// that makes up for its loss.
    pub fn refill(&mut self, departed: &Item) -> Result<()> {
        if self.is_contested() || self.credit < Credit::FOR_BEST || self.objects.room() == 0 {
            return self.rules.suspect_gap(self.objects, departed);
        }
        self.allow(Credit::FOR_BEST);
        let gap = self.near.start_at_member(departed, true);
        self.fill(&[gap], 0, 0..0)?;
        self.commit()
    }

    /// Takes the oldest member that was noted for a second look, and looks for a gaining chain that
    /// starts by swapping it out.
    pub fn second_look(&mut self) -> Result<()> {
        if !self.allow(Credit::FOR_SECOND_LOOK) {
            return Ok(());
        }
        let Some(item) = self.backlog.pop(self.objects)? else { return Ok(()) };
        let member = self.near.start_at_member(&item, false);
        self.near.open(self.objects, self.rules, member)?;
        let widest = if self.rules.settings.counts_unfixed() { 1 } else { self.effort.widest };
        self.near.list(self.rules, member, widest)?;
        // The candidates that overlap the member least go first, because they leave the most space
        // for a second object.
        for candidate in &mut self.near.candidates {
            candidate.fit = -candidate.fit;
        }
        for index in self.near.sort(0).take(LOOKED_AT) {
            if self.try_in(self.near.candidates[index].vertex, 0, 0..0)? {
                return self.commit();
            }
        }
        Ok(())
    }

    /// Swaps a suspect in if that gains immediately. The freed space is refilled in the same write,
    /// so that a long sequence of such swaps leaves no holes.
    pub fn take_turn(&mut self, suspect: &Item) -> Result<Turn> {
        let vertex = self.near.start_outside(self.objects, self.rules, suspect)?;
        let blockers = self.near.standing(vertex);
        let changes = 1 + blockers.len() as u64;
        let room = self.objects.room();
        if !self.near.is_hidden(self.rules, vertex, &blockers) {
            if room < changes + RESERVE && self.objects.changes.len() > RESERVE {
                return Ok(Turn::Wait);
            } else if room < changes || !self.near.knows_blockers(vertex) {
                return Ok(Turn::Crowded);
            }
            self.tries = 0;
            self.near.swap(vertex, &blockers);
            self.fill(&blockers, 0, 0..0)?;
            self.commit()?;
        }
        self.objects.mark(suspect, Mark::Suspect, false).map(|()| Turn::Done)
    }

    /// Tries swapping `vertex` in, to extend a chain that has removed `depth` members so far.
    /// `earlier` is the range, in the stack of candidates, of those left untried by the chain's
    /// previous swap. Returns whether the chain then gains. If it does not, the swap is undone.
    fn try_in(&mut self, vertex: Vertex, depth: usize, earlier: Range<usize>) -> Result<bool> {
        let near = &mut *self.near;
        let rules = self.rules;
        let gone = near.standing(vertex);
        let log = near.log.len();
        // A member of higher priority may only be swapped out if it has a `choice`, because only
        // another of its positions can make up for the loss.
        let yields = |&member: &Vertex| {
            let item = near.item(member);
            near.entry(member).visits < VISITS
                && !rules.is_fixed(&item.lanes)
                && (!rules.outranks(item, near.item(vertex)) || rules.choice(item).is_some())
        };
        let room = self.objects.room() > (log + gone.len()) as u64;
        if self.tries == 0 || !room || near.entry(vertex).visits > 0 || !gone.iter().all(yields) {
            return Ok(false);
        }
        self.tries -= 1;
        near.swap(vertex, &gone);
        let gained = self.fill(&gone, depth + gone.len(), earlier)?;
        if !gained {
            self.near.undo(log);
        }
        Ok(gained)
    }

    /// Admits the objects that the removed members in `gaps` were blocking, and tries further swaps
    /// until the chain gains. Returns whether it does. `depth` is how many members the chain has
    /// removed, and `earlier` is the range of candidates that its previous swap left untried.
    fn fill(&mut self, gaps: &[Vertex], depth: usize, earlier: Range<usize>) -> Result<bool> {
        let rules = self.rules;
        let start = self.near.candidates.len();
        let wide = depth <= self.effort.wide_depth && self.credit >= Credit::FOR_ANY;
        let widest = match (self.tries > 0 && depth < self.effort.depth, wide) {
            (false, _) => 0,
            (true, false) => 1,
            (true, true) => self.effort.widest,
        };
        for &gap in gaps {
            if self.near.open(self.objects, rules, gap)? {
                self.near.list(rules, gap, widest)?;
            }
        }
        self.near.admit_free(rules, start, self.objects.room())?;
        let gain = self.near.gain(rules);
        // A chain that breaks even continues only with objects near the members that it removed
        // last. A chain that is losing also needs those near the members that it removed earlier.
        if gain.is_negative() && widest > 0 {
            self.near.list_again(rules, earlier, widest)?;
        }
        let gained = gain.is_positive() || self.try_each(start, gain, depth)?;
        self.near.candidates.truncate(start);
        Ok(gained)
    }

    /// Tries to extend a chain that has removed `depth` members for a gain of `gain`, with each
    /// object from position `start` up in the stack of candidates, best first. Returns whether one
    /// of them makes the chain gain.
    fn try_each(&mut self, start: usize, gain: Gain, depth: usize) -> Result<bool> {
        let listed = self.near.sort(start);
        for index in listed.clone() {
            let Candidate { vertex, .. } = self.near.candidates[index];
            // An object of lower priority cannot make up for a loss at a higher priority.
            let rank = self.rules.worth(&self.near.item(vertex).lanes).rank;
            if gain.is_negative() && rank > gain.0.rank {
                continue;
            }
            if self.try_in(vertex, depth, index + 1..listed.end)? {
                return Ok(true);
            }
            if self.tries == 0 {
                break;
            }
        }
        Ok(false)
    }

    /// Applies the chain to the index. Objects that it may leave wrongly hidden become suspects,
    /// and the blockers of objects that nearly became members are noted for a second look.
    fn commit(&mut self) -> Result<()> {
        let objects = &mut *self.objects;
        let rules = self.rules;
        let near = &*self.near;
        let at_cap = objects.room() <= near.log.len() as u64;
        for &vertex in &near.log {
            objects.set_member(near.item(vertex), !near.entry(vertex).member)?;
        }
        let mut close: Vec<(Gain, Vertex)> = Vec::new();
        for gap in near.removed() {
            let certain = !at_cap && near.entry(gap).is_complete;
            if !certain {
                rules.suspect_gap(objects, near.item(gap))?;
            }
            for vertex in near.left_out(gap) {
                let blockers: Blockers = near.blockers_after(rules, vertex)?;
                if !near.is_hidden(rules, vertex, &blockers) {
                    if certain || vertex == gap {
                        objects.mark(near.item(vertex), Mark::Suspect, true)?;
                    }
                } else if vertex != gap
                    && near.knows_blockers(vertex)
                    && blockers.len() <= self.effort.noted
                {
                    close.push((near.balance(rules, vertex, &blockers), blockers[0]));
                }
            }
        }
        if !rules.settings.repair {
            return Ok(());
        }
        close.sort_by(|a, b| a.0.best_first(b.0));
        let mut noted = Vec::new();
        for (_, member) in close {
            if !noted.contains(&member) && noted.len() < self.effort.notes {
                noted.push(member);
                self.backlog.push(near.item(member))?;
            }
        }
        Ok(())
    }
}
