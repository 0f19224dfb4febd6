//! The search for a chain of swaps that gains.
//!
//! A *try* swaps an object in for the few members in its way, and admits what that frees, worthiest
//! first. If that is no [`Gain`] yet, the objects round the gaps that fall least short are tried in
//! turn. A chain that never gains is undone, so no member is replaced for nothing.
//!
//! A label that steps aside needs no rule of its own: its other position is among what it frees.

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

/// The depth that is left to a chain that starts in debt, when credit is short.
const SHALLOW: usize = 3;

/// How often one search may swap out the same member. Later tries mostly repeat the first ones.
const VISITS: u8 = 16;

/// How many of the objects that it blocks a second look at a member tries.
const LOOKED_AT: usize = 4;

/// The changes that a suspect's swap keeps in hand, to fill the gaps that it leaves.
const RESERVE: u64 = 4;

/// What came of a suspect's turn.
pub enum Turn {
    /// It is a member now, or is rightly hidden.
    Done,
    /// The write has too little room left.
    Wait,
    /// It has too many members in its way for one try.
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
    /// Gives a search its tries, if there is credit for it.
    fn allow(&mut self, needed: Credit) -> bool {
        let allowed = self.rules.settings.repair && self.credit >= needed && !self.is_contested();
        self.tries = if allowed { self.effort.tries } else { 0 };
        allowed
    }

    /// Whether an object is evicting its way in, and must not have to start again.
    fn is_contested(&self) -> bool {
        self.objects.contest.as_ref().is_some_and(|contest| contest.won)
    }

    /// Inserts an object: as a member if it is free, as a suspect if it may be worth more than all
    /// in its way.
    pub fn admit(&mut self, item: &Item, swap: bool) -> Result<()> {
        let vertex = self.near.start_outside(self.objects, self.rules, item)?;
        let free = self.near.obstacles(vertex) == 0;
        let suspect =
            !free && !self.near.is_hidden(self.rules, vertex, &self.near.standing(vertex));
        let flags = Flags::NONE.with(Flag::Member, free).with(Flag::Suspect, suspect);
        self.objects.insert(item, flags)?;
        if free || suspect || !swap { Ok(()) } else { self.try_from(vertex) }
    }

    /// Looks for a chain from an object that is in the index.
    pub fn reconsider(&mut self, item: &Item) -> Result<()> {
        let vertex = self.near.start_outside(self.objects, self.rules, item)?;
        self.try_from(vertex)
    }

    fn try_from(&mut self, vertex: Vertex) -> Result<()> {
        // A shallow search is one that starts with most of its depth already used.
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

    /// Admits what a departed member has freed, or else looks for a chain that makes up for it.
    pub fn refill(&mut self, departed: &Item) -> Result<()> {
        if self.is_contested() || self.credit < Credit::FOR_BEST || self.objects.room() == 0 {
            return self.rules.suspect_gap(self.objects, departed);
        }
        self.allow(Credit::FOR_BEST);
        let gap = self.near.start_at_member(departed, true);
        self.fill(&[gap], 0, 0..0)?;
        self.commit()
    }

    /// Looks for a chain from a member that an earlier change left nearly alone in something's way.
    pub fn second_look(&mut self) -> Result<()> {
        if !self.allow(Credit::FOR_SECOND_LOOK) {
            return Ok(());
        }
        let Some(item) = self.backlog.pop(self.objects)? else { return Ok(()) };
        let member = self.near.start_at_member(&item, false);
        self.near.open(self.objects, self.rules, member)?;
        let widest = if self.rules.settings.counts() { 1 } else { self.effort.widest };
        self.near.list(self.rules, member, widest)?;
        // Those that overlap it least leave the most room for another.
        self.near.candidates.iter_mut().for_each(|candidate| candidate.fit = -candidate.fit);
        for index in self.near.sort(0).take(LOOKED_AT) {
            if self.try_in(self.near.candidates[index].vertex, 0, 0..0)? {
                return self.commit();
            }
        }
        Ok(())
    }

    /// Swaps a suspect in if that gains at once. The gaps are filled in the same write, so that a
    /// long run of such swaps leaves no holes behind it.
    pub fn take_turn(&mut self, suspect: &Item) -> Result<Turn> {
        let vertex = self.near.start_outside(self.objects, self.rules, suspect)?;
        let blockers = self.near.standing(vertex);
        let (changes, room) = (1 + blockers.len() as u64, self.objects.room());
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

    /// A try, after a chain that has removed `depth` members and left the `earlier` candidates.
    /// Returns whether the chain has gained; if not, the try is undone.
    fn try_in(&mut self, vertex: Vertex, depth: usize, earlier: Range<usize>) -> Result<bool> {
        let (near, rules) = (&mut *self.near, self.rules);
        let (gone, log) = (near.standing(vertex), near.log.len());
        // Without another position, a higher member cannot make way and lose nothing.
        let yields = |&member: &Vertex| {
            let item = near.item(member);
            near.entry(member).visits < VISITS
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

    /// Admits what the `gaps` have freed, and tries on until the chain gains. Returns whether it has.
    fn fill(&mut self, gaps: &[Vertex], depth: usize, earlier: Range<usize>) -> Result<bool> {
        let (rules, start) = (self.rules, self.near.candidates.len());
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
        // A chain that is level goes on from its newest gaps. One in debt needs all of them.
        if gain.is_negative() && widest > 0 {
            self.near.list_again(rules, earlier, widest)?;
        }
        let gained = gain.is_positive() || self.try_each(start, gain, depth)?;
        self.near.candidates.truncate(start);
        Ok(gained)
    }

    /// Tries the candidates from `start` on, best first, for a chain that stands at `gain`.
    fn try_each(&mut self, start: usize, gain: Gain, depth: usize) -> Result<bool> {
        let listed = self.near.sort(start);
        for index in listed.clone() {
            let Candidate { vertex, .. } = self.near.candidates[index];
            // Nothing lower makes up for a loss.
            let level = self.rules.worth(&self.near.item(vertex).lanes).level;
            if gain.is_negative() && level > gain.0.level {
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

    /// Writes the chain to the index. What it leaves hidden without reason becomes suspect, and
    /// the members in the way of what nearly got in are noted.
    fn commit(&mut self) -> Result<()> {
        let (objects, rules, near) = (&mut *self.objects, self.rules, &*self.near);
        let at_cap = objects.room() <= near.log.len() as u64;
        for &vertex in &near.log {
            objects.set_member(near.item(vertex), !near.entry(vertex).member)?;
        }
        let mut close: Vec<(Gain, Vertex)> = Vec::new();
        for gap in near.removed() {
            let certain = !at_cap && near.entry(gap).whole;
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
        close.sort_by(|a, b| a.0.best_first(b.0));
        let mut noted = Vec::new();
        for (_, member) in close.into_iter().filter(|_| rules.settings.repair) {
            if !noted.contains(&member) && noted.len() < self.effort.notes {
                noted.push(member);
                self.backlog.push(near.item(member))?;
            }
        }
        Ok(())
    }
}
