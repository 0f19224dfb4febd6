//! The engine for shapes under `displace=off`, where a member gives up its place only to a fixed object.
//!
//! There are no swaps and no rounds. Whatever may have been freed becomes a suspect, and the index hands
//! out the suspects in the order of the waiting list: fixed objects first, then by priority, by weight and
//! by id. Each one joins if nothing is in its way.

use std::rc::Rc;

use super::conflicts::Conflicts;
use super::{check, optimize};
use crate::error::{Error, Result};
use crate::index::{Flag, Flags, Item, Scope};
use crate::set::contest::Contest;
use crate::set::engine::{Engine, Judge, Report};
use crate::set::load::Sorted;
use crate::set::objects::{Mark, Objects, go_on};
use crate::set::place::Bookmark;
use crate::set::rules::Rules;
use crate::set::schedule::Schedule;
use crate::set::turns::Turns;
use crate::shape::{Pairwise, Shape};

/// The most members that a fixed suspect evicts in one turn.
const EVICTED: u64 = 256;

pub struct WaitingList {
    rules: Rc<Conflicts>,
    /// How many nodes a write may visit while it works through the suspects.
    budget: u64,
    /// An upper bound on the number of members in any set without conflicts.
    most_members: u64,
}

impl WaitingList {
    pub fn open(rules: &Rules, class: &Rc<dyn Pairwise>, state: &[u8]) -> Result<Self> {
        let most_members = match state {
            [] => 0,
            bytes => borsh::from_slice(bytes).map_err(|_| Error::corrupt("page 0 is malformed"))?,
        };
        let budget = Schedule::of(&rules.settings).changes().max(32).saturating_mul(32);
        Ok(Self { rules: Conflicts::new(rules, class), budget, most_members })
    }

    /// Inserts an object that has no waiting object ahead of it. It becomes a member if nothing
    /// blocks it.
    fn insert_if_free(&self, objects: &mut Objects, item: &Item) -> Result<()> {
        let (blockers, finished) =
            self.rules.next_blockers(objects, item, 1, &mut Bookmark::default())?;
        let is_free = finished && blockers.is_empty();
        let is_decided = is_free || (!blockers.is_empty() && !self.rules.is_fixed(&item.lanes));
        objects
            .insert(item, Flags::NONE.with(Flag::Member, is_free).with(Flag::Suspect, !is_decided))
    }

    /// Whether `item` is a member that this write removed (one of `gaps`) and is writing again with
    /// the same shape.
    fn has_stayed(&self, item: &Item, gaps: &[Item]) -> bool {
        let (rules, layout) = (&self.rules, &self.rules.layout);
        gaps.iter().any(|gap| {
            rules.shape_lanes(gap) == rules.shape_lanes(item)
                && layout.group(gap) == layout.group(item)
        })
    }

    /// Whether a new object may join at once, without taking space from an object that is waiting
    /// ahead of it.
    fn is_first_in_line(&self, objects: &mut Objects, item: &Item, gaps: &[Item]) -> Result<bool> {
        // A member that an UPDATE moves may reuse the space that it leaves, ahead of any waiting
        // object.
        let frees_room_for_others = gaps.iter().any(|gap| gap.id != item.id);
        if !frees_room_for_others && !objects.has_suspects()? {
            return Ok(true);
        }
        let scope = Scope { budget: objects.allowance(), ..Scope::OBJECTS };
        self.rules.overlapping(item).search(objects, scope, |_, _| go_on(false))
    }

    fn suspect_gaps(&self, objects: &mut Objects, gaps: &[Item]) -> Result<()> {
        gaps.iter().try_for_each(|gap| self.rules.suspect_gap(objects, gap))
    }

    /// Gives the suspects their turns, until `budget` nodes have been visited or the cap is reached.
    fn serve(&self, objects: &mut Objects, budget: u64) -> Result<()> {
        let mut turns = Turns::new(objects, budget);
        while turns.allow_another(objects)? {
            // If the previous turn was cut short, `objects.contest` records how far its search for
            // blockers got. The search resumes there only if the same suspect is still first.
            let unfinished = objects.contest.take();
            let Some((first, flags)) = objects.first_marked(Mark::Suspect)? else { break };
            if flags.has(Flag::Member) {
                self.clear_blocked(objects, &first, &first)?;
            } else {
                let contest = unfinished.filter(|contest| contest.id() == first.id);
                let start = || Contest::new(&self.rules.layout, &first, true);
                self.take_turn(objects, &first, contest.unwrap_or_else(start))?;
            }
        }
        Ok(())
    }

    fn take_turn(&self, objects: &mut Objects, first: &Item, mut contest: Contest) -> Result<()> {
        let rules = &*self.rules;
        let is_fixed = rules.is_fixed(&first.lanes);
        let wanted = if is_fixed { objects.room().min(EVICTED) } else { 1 };
        let (blockers, finished) =
            rules.next_blockers(objects, first, wanted, &mut contest.after)?;
        if let Some(member) = blockers.first().filter(|_| !is_fixed) {
            return self.clear_blocked(objects, first, member);
        }
        // A fixed suspect stays first in the queue, so no other object can take the freed space
        // before all its blockers are evicted.
        for member in &blockers {
            rules.evict(objects, member)?;
        }
        if !finished || objects.room() == 0 {
            objects.contest = Some(contest);
            return Ok(());
        }
        objects.set_member(first, true)?;
        self.clear_blocked(objects, first, first)
    }

    /// Clears the suspect flag of `first`, the suspect whose turn it is. Also clears it on the
    /// objects that `member` blocks, since they must stay hidden. `member` is either a blocker of
    /// `first`, or `first` itself if that is now a member. No fixed object loses its flag by
    /// mistake, because fixed suspects have their turns before all others.
    fn clear_blocked(&self, objects: &mut Objects, first: &Item, member: &Item) -> Result<()> {
        objects.mark(first, Mark::Suspect, false)?;
        self.rules.overlapping(member).mark(objects, Mark::Suspect, false, objects.marking_budget())
    }
}

impl Engine for WaitingList {
    fn note_insert(&mut self, _: &Shape, _: &Item) {
        self.most_members = self.most_members.saturating_add(1);
    }

    fn forget_bound(&mut self) {
        self.most_members = u64::MAX;
    }

    fn write(&mut self, objects: &mut Objects, new: Option<&Item>, gaps: &[Item]) -> Result<()> {
        if let Some(item) = new {
            if self.rules.is_fixed(&item.lanes) {
                self.rules.insert_fixed(objects, item, gaps)?;
            } else if gaps.iter().any(|gap| self.rules.have_same_conflicts(gap, item)) {
                objects.insert(item, Flags::of(Flag::Member))?;
            } else if self.has_stayed(item, gaps) || self.is_first_in_line(objects, item, gaps)? {
                self.insert_if_free(objects, item)?;
            } else {
                objects.insert(item, Flags::of(Flag::Suspect))?;
            }
        }
        self.most_members = self.most_members.min(objects.len());
        self.suspect_gaps(objects, gaps)?;
        self.serve(objects, self.budget)
    }

    /// The rows of a load all join the waiting list, which is served in its order when the load ends.
    fn write_in_load(
        &mut self,
        objects: &mut Objects,
        new: Option<&Item>,
        gaps: &[Item],
    ) -> Result<()> {
        match new {
            Some(item) if self.has_stayed(item, gaps) => self.insert_if_free(objects, item)?,
            Some(item) => objects.insert(item, Flags::of(Flag::Suspect))?,
            None => {}
        }
        self.most_members = self.most_members.min(objects.len());
        self.suspect_gaps(objects, gaps)
    }

    fn settle(&mut self, objects: &mut Objects) -> Result<()> {
        self.serve(objects, u64::MAX)
    }

    /// A waiting list never replaces a member, so `optimize` only finishes pending work and
    /// tightens the upper bound.
    fn optimize(&mut self, objects: &mut Objects, _: u64) -> Result<()> {
        self.settle(objects)?;
        let bound = optimize::bound(objects, &self.rules)?;
        match &mut objects.weights {
            Some(weights) => weights.lower_bound_to(bound),
            None => self.most_members = self.most_members.min(bound.rounded_up() as u64),
        }
        Ok(())
    }

    fn load(&mut self, _: &mut Objects, _: Sorted) -> Result<()> {
        Err(Error::corrupt("a waiting list has the log of a load"))
    }

    fn blocker(&mut self, objects: &mut Objects, item: &Item) -> Result<Option<Item>> {
        Ok(self.rules.highest_blocker(objects, item)?.0)
    }

    fn judge(&mut self, members: Vec<Item>) -> Result<Box<dyn Judge>> {
        Ok(Box::new(check::Members::new(&self.rules, members)))
    }

    fn report(&self, _: &Objects) -> Report {
        Report { most_members: self.most_members, ..Report::default() }
    }

    fn flush(&mut self) -> Result<Vec<u8>> {
        Ok(self.most_members.to_le_bytes().into())
    }
}
