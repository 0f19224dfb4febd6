//! The engine for `capacity`, where intervals may overlap up to a limit. `docs/bookings.md` has
//! its design.
//!
//! An [`inquiry`] finds out whether a [`stay`] fits, and the [`desk`] acts on the answer. After a
//! write, [`repair`] looks for an [`exchange`] nearby. [`optimize`] solves a minimum-cost [`flow`].
//!
//! The invariants: at a moment when a member that is not fixed is present, the members present number
//! at most the least of their capacities (I3). A waiting row that is not a suspect would break that
//! rule among the members that it may not displace (I4).

mod among;
mod check;
mod desk;
mod exchange;
mod flow;
mod inquiry;
mod optimize;
mod problem;
mod repair;
mod stay;
mod timeline;

use std::rc::Rc;

use borsh::{BorshDeserialize, BorshSerialize};

use super::engine::{Engine, Judge, Report};
use super::load::Sorted;
use super::objects::Objects;
use super::rules::Rules;
use super::schedule::Schedule;
use crate::error::{Error, Result};
use crate::index::{Flag, Item};
use crate::shape::Shape;
use desk::{Answer, Desk};
use inquiry::Inquiry;
use stay::Stay;

/// The state of the capacity engine that is stored in the header.
#[derive(Default, BorshSerialize, BorshDeserialize)]
pub struct State {
    /// An upper bound on the number of members in any set that obeys the capacities.
    most_members: u64,
    /// The budget of work that repair has left, as a number of stays that it may read.
    credit: i64,
    /// An inquiry that a write could not finish. Its stay is a suspect.
    inquiry: Option<Inquiry>,
}

pub struct Capacity {
    rules: Rc<Rules>,
    /// The most tree nodes that one write may visit while giving suspects their turns.
    budget: u64,
    state: State,
}

impl Capacity {
    pub fn open(rules: &Rc<Rules>, state: &[u8]) -> Result<Self> {
        let is_plausible = |state: &State| state.inquiry.as_ref().is_none_or(Inquiry::is_plausible);
        let state = match state {
            [] => Some(State::default()),
            bytes => borsh::from_slice(bytes).ok().filter(is_plausible),
        };
        Ok(Self {
            rules: rules.clone(),
            budget: Schedule::of(&rules.settings).changes().max(32).saturating_mul(64),
            state: state.ok_or_else(|| Error::corrupt("page 0 is malformed"))?,
        })
    }

    fn desk<'a>(&'a mut self, objects: &'a mut Objects) -> Desk<'a> {
        Desk { objects, rules: &self.rules, state: &mut self.state }
    }
}

impl Desk<'_> {
    /// Updates the unfinished inquiry, if there is one, after a write has removed rows from the
    /// index.
    fn note_removals(&mut self, gaps: &[Item]) -> Result<()> {
        if let Some(open) = &self.state.inquiry
            && self.objects.find(&open.stay.probe(self.rules, open.partition))?.is_none()
        {
            self.state.inquiry = None;
        }
        gaps.iter().for_each(|gap| self.note_leave(gap.id));
        Ok(())
    }

    fn vacate_all(&mut self, gaps: &[Item]) -> Result<()> {
        for gap in gaps {
            self.vacate(&Stay::of(self.rules, gap), self.rules.layout.group(gap), |_| false)?;
        }
        self.state.most_members = self.state.most_members.min(self.objects.len());
        Ok(())
    }

    /// The member that this write removed (one of `gaps`) with the same times and partition as
    /// `item`, if there is one.
    fn same_place(&self, item: &Item, gaps: &[Item]) -> Option<Stay> {
        let layout = &self.rules.layout;
        let is_same = |gap: &&Item| {
            layout.bounds(gap) == layout.bounds(item) && layout.group(gap) == layout.group(item)
        };
        gaps.iter().find(is_same).map(|gap| Stay::of(self.rules, gap))
    }

    /// Whether a new row must wait for its turn among the suspects.
    fn must_queue(&mut self, item: &Item, gaps: &[Item]) -> Result<bool> {
        if self.rules.settings.displace {
            // If a new row that overlaps the unfinished inquiry's stay joined now, the inquiry
            // would have to start again, and might never end.
            let (stay, partition) = (Stay::of(self.rules, item), self.rules.layout.group(item));
            let open = self.state.inquiry.as_ref();
            return Ok(open.is_some_and(|open| open.concerns(stay.stretch, partition)));
        }
        // A member that an UPDATE moves may reuse the space that it leaves, ahead of any waiting
        // row.
        let frees_room_for_others = gaps.iter().any(|gap| gap.id != item.id);
        Ok(self.same_place(item, gaps).is_none()
            && (frees_room_for_others || self.objects.has_suspects()?))
    }

    /// Inserts a new row, as a member if it fits. If an inquiry finds that it does not fit, returns
    /// that inquiry.
    fn receive(&mut self, item: &Item, gaps: &[Item]) -> Result<Option<Inquiry>> {
        let mut inquiry = Inquiry::new(self.rules, item);
        let stay = inquiry.stay;
        let asks_no_more = |former: Stay| {
            former.stretch == stay.stretch
                && former.capacity <= stay.capacity
                && (stay.is_fixed || !former.is_fixed)
        };
        if self.same_place(item, gaps).is_some_and(asks_no_more) {
            return self.insert_member(item).map(|()| None);
        } else if !stay.is_fixed && self.must_queue(item, gaps)? {
            return self.insert_waiting(item, true).map(|()| None);
        }
        // If the written row was a member before this write, joining again does not count as a
        // second change against the cap.
        let is_counted = gaps.iter().any(|gap| gap.id == item.id);
        match self.pursue(&mut inquiry, self.limit())? {
            Answer::Fits if is_counted || self.objects.room() > 0 => self.insert_member(item)?,
            Answer::Refused(_) => return self.insert_waiting(item, false).map(|()| Some(inquiry)),
            _ => {
                self.insert_waiting(item, true)?;
                self.state.inquiry.get_or_insert(inquiry);
            }
        }
        Ok(None)
    }

    /// Finds a moment at which `item` does not fit, counting only the members whose rank is at most
    /// `last_rank`. Returns the member of highest priority, or else the heaviest, that is present
    /// then.
    fn blocker(&mut self, item: &Item, last_rank: f64) -> Result<Option<Stay>> {
        let mut inquiry = Inquiry::new(self.rules, item);
        inquiry.last_rank = last_rank;
        loop {
            inquiry.read(self.objects, self.rules, u64::MAX)?;
            if inquiry.stay.is_fixed {
                // If the row is waiting only for members that it has yet to evict, one of those is
                // its blocker.
                if let Some(&victim) = inquiry.victims().first() {
                    return Ok(Some(victim));
                }
            } else if let Some(full) = inquiry.first_full() {
                let members = inquiry.members.into_iter();
                let present = members.filter(|member| member.stretch.overlaps(full.stretch));
                return Ok(
                    present.reduce(|a, b| if a.worth().dominates(b.worth()) { a } else { b })
                );
            }
            if !inquiry.advance() {
                return Ok(None);
            }
        }
    }
}

impl Engine for Capacity {
    fn note_insert(&mut self, _: &Shape, _: &Item) {
        self.state.most_members = self.state.most_members.saturating_add(1);
    }

    fn forget_bound(&mut self) {
        self.state.most_members = u64::MAX;
    }

    fn write(&mut self, objects: &mut Objects, new: Option<&Item>, gaps: &[Item]) -> Result<()> {
        let budget = self.budget;
        let mut desk = self.desk(objects);
        desk.earn_credit();
        desk.note_removals(gaps)?;
        let refused = match new {
            Some(item) => desk.receive(item, gaps)?,
            None => None,
        };
        if let Some(inquiry) = refused {
            desk.repair_for(inquiry)?;
        }
        desk.vacate_all(gaps)?;
        desk.serve(budget)?;
        for gap in gaps {
            let stay = Stay::of(desk.rules, gap);
            if desk.state.inquiry.is_none() {
                desk.repair_in(stay.stretch, stay.rank, desk.rules.layout.group(gap))?;
            }
        }
        desk.serve(budget)
    }

    /// Under `displace=off` the rows of a load all join the waiting list, which is served in its
    /// order when the load ends. A member that is written again with the same times keeps its place.
    fn write_in_load(
        &mut self,
        objects: &mut Objects,
        new: Option<&Item>,
        gaps: &[Item],
    ) -> Result<()> {
        if self.rules.settings.displace {
            return self.write(objects, new, gaps);
        }
        let mut desk = self.desk(objects);
        desk.note_removals(gaps)?;
        if let Some(item) = new {
            // `rebuild` also restores the former members through this path, so each is checked for
            // blockers before it keeps its place.
            if desk.same_place(item, gaps).is_some() && desk.blocker(item, f64::MAX)?.is_none() {
                desk.insert_member(item)?;
            } else {
                desk.insert_waiting(item, true)?;
            }
        }
        desk.vacate_all(gaps)
    }

    fn settle(&mut self, objects: &mut Objects) -> Result<()> {
        self.desk(objects).serve(u64::MAX)
    }

    fn optimize(&mut self, objects: &mut Objects, _: u64) -> Result<()> {
        let bound = self.desk(objects).optimize()?;
        let most_members = &mut self.state.most_members;
        *most_members = objects.len().min(*most_members);
        match &mut objects.weights {
            Some(weights) => weights.lower_bound_to(bound),
            None => *most_members = (bound.rounded_up() as u64).min(*most_members),
        }
        Ok(())
    }

    fn load(&mut self, objects: &mut Objects, sorted: Sorted) -> Result<()> {
        self.desk(objects).pack(sorted)?;
        self.optimize(objects, 1)
    }

    fn blocker(&mut self, objects: &mut Objects, item: &Item) -> Result<Option<Item>> {
        if objects.find(item)?.is_some_and(|(_, flags)| flags.has(Flag::Member)) {
            return Ok(None);
        }
        let mut desk = self.desk(objects);
        let own_rank = Inquiry::new(desk.rules, item).last_rank;
        let mut blocker = desk.blocker(item, own_rank)?;
        if blocker.is_none() {
            blocker = desk.blocker(item, f64::MAX)?;
        }
        let partition = desk.rules.layout.group(item);
        blocker.map(|stay| Ok(desk.find(&stay, partition)?.0)).transpose()
    }

    fn judge(&mut self, members: Vec<Item>) -> Result<Box<dyn Judge>> {
        Ok(Box::new(check::Register::new(&self.rules, &members)))
    }

    fn report(&self, _: &Objects) -> Report {
        Report { most_members: self.state.most_members, ..Report::default() }
    }

    fn flush(&mut self) -> Result<Vec<u8>> {
        borsh::to_vec(&self.state).map_err(|error| Error::corrupt(format!("page 0: {error}")))
    }
}
