//! Admits, evicts and refills stays for the capacity engine. Every change of members goes through
//! the [`Desk`], which keeps the index's flags and any unfinished inquiry up to date.

use super::State;
use super::among::{Among, EVERY_RANK};
use super::inquiry::{Full, Inquiry, Stage};
use super::stay::{Stay, Stretch};
use super::timeline::Timeline;
use crate::error::{Error, Result};
use crate::index::{Flag, Flags, Item, Scope, Tag};
use crate::set::objects::{Mark, Objects, go_on};
use crate::set::rules::Rules;
use crate::set::turns::Turns;

/// The flag that marks rows that are not members, so that the index can find them without reading
/// the members. It reuses the flag `Picked`, which is free because the capacity engine runs no
/// rounds.
pub const WAITING: Flag = Flag::Picked;

/// When a member leaves, up to this many hidden stays are made suspects one by one. For more, it is
/// cheaper to flag whole subtrees at once, although that makes suspects of members too.
const MARKED_SINGLY: usize = 256;

/// When a member leaves, the waiting rows that overlap it become suspects. If there are more of
/// them than this, the members that overlap those rows are first read in one search, to find the
/// times that are still full. A row that overlaps such a time cannot fit, so it is not made a
/// suspect.
const SIFTED: usize = 12;

pub enum Answer {
    Fits,
    Refused(Full),
    /// The write ran out of allowance or reached the cap before the inquiry had an answer.
    Unfinished,
}

pub struct Desk<'a> {
    pub objects: &'a mut Objects,
    pub rules: &'a Rules,
    pub state: &'a mut State,
}

impl Desk<'_> {
    /// The count of visited nodes at which the current write must stop.
    pub fn limit(&self) -> u64 {
        self.objects.visits().saturating_add(self.objects.allowance())
    }

    /// The most tree nodes to visit in a search that may safely stop before it finishes.
    pub fn budget(&self) -> u64 {
        self.objects.marking_budget().min(self.objects.allowance())
    }

    /// Looks up `stay` in the index, where it must exist, and returns its item and flags.
    pub fn find(&mut self, stay: &Stay, partition: Option<Tag>) -> Result<(Item, Flags)> {
        let found = self.objects.find(&stay.probe(self.rules, partition))?;
        found.ok_or_else(|| Error::corrupt(format!("row {} is not in the index", stay.id)))
    }

    /// Drops the unfinished inquiry if `item`, which has just become a member, may have made its
    /// findings untrue.
    fn note_join(&mut self, item: &Item) {
        let (stay, partition) = (Stay::of(self.rules, item), self.rules.layout.group(item));
        self.state.inquiry.take_if(|open| open.concerns(stay.stretch, partition));
    }

    pub fn note_leave(&mut self, id: i64) {
        if let Some(open) = &mut self.state.inquiry {
            open.forget(id);
            open.may_be_overtaken = true;
        }
    }

    pub fn insert_member(&mut self, item: &Item) -> Result<()> {
        self.note_join(item);
        self.objects.insert(item, Flags::of(Flag::Member))
    }

    pub fn insert_waiting(&mut self, item: &Item, is_suspect: bool) -> Result<()> {
        self.objects.insert(item, Flags::of(WAITING).with(Flag::Suspect, is_suspect))
    }

    pub fn set_member(&mut self, item: &Item, is_member: bool) -> Result<()> {
        if is_member {
            self.note_join(item);
        } else {
            self.note_leave(item.id);
        }
        self.objects.set_member(item, is_member)?;
        self.objects.mark(item, Mark::Picked, !is_member)
    }

    /// Makes suspects of the hidden stays that a removed member may have kept out. It skips some
    /// that are known still not to fit.
    pub fn vacate(
        &mut self,
        former: &Stay,
        partition: Option<Tag>,
        is_refused: impl Fn(&Item) -> bool,
    ) -> Result<()> {
        // A member never keeps out a row that may displace it.
        let ranks = if self.rules.settings.displace { former.rank..=f64::MAX } else { EVERY_RANK };
        let query = Among::new(former.stretch, partition).ranked(self.rules, ranks);
        let scope = Scope { flags: Flags::of(WAITING), budget: self.budget(), ..Scope::OBJECTS };
        let most = MARKED_SINGLY.min((self.objects.allowance() / 32) as usize);
        let mut waiting = Vec::new();
        let has_all = self.objects.search(&query, scope, |item, _| {
            if !is_refused(item) {
                waiting.push(*item);
            }
            go_on(waiting.len() <= most)
        })?;
        if !has_all {
            return self.objects.mark_meeting(&query, Mark::Suspect, true, self.budget());
        }
        if waiting.len() > SIFTED {
            let hull = waiting.iter().map(Stretch::of).fold(former.stretch, Stretch::hull);
            let last_rank = if self.rules.settings.displace { former.rank } else { f64::MAX };
            let full = self.full_stretches(hull, partition, last_rank)?;
            waiting.retain(|item| !Stretch::of(item).overlaps_any(&full));
        }
        waiting.iter().try_for_each(|item| self.objects.mark(item, Mark::Suspect, true))
    }

    /// Returns the parts of the stretch `whole` in which the members of rank at most `last_rank`
    /// use up all the capacity. If there are too many members to read, some parts are missed.
    fn full_stretches(
        &mut self,
        whole: Stretch,
        partition: Option<Tag>,
        last_rank: f64,
    ) -> Result<Vec<Stretch>> {
        let query = Among::new(whole, partition).ranked(self.rules, f64::MIN..=last_rank);
        let mut members = Vec::new();
        self.objects.search(
            &query,
            Scope { budget: self.budget(), ..Scope::MEMBERS },
            |item, _| {
                members.push(Stay::of(self.rules, item));
                go_on(true)
            },
        )?;
        Ok(Timeline::new(whole, &members).full_stretches(&members, 0..members.len()))
    }

    /// Carries an inquiry on, until the count of visited nodes reaches `limit`. If the answer is
    /// that the stay fits, the members that it displaces have left, and the caller must admit it.
    pub fn pursue(&mut self, inquiry: &mut Inquiry, limit: u64) -> Result<Answer> {
        let may_displace = self.rules.settings.priority && self.rules.settings.displace;
        while inquiry.read(self.objects, self.rules, limit)? {
            if inquiry.stage == Stage::Evicting {
                if !self.evict_for(inquiry, limit)? {
                    break;
                }
            } else if let Some(full) = inquiry.first_full() {
                return Ok(Answer::Refused(full));
            }
            if inquiry.advance() {
                continue;
            } else if inquiry.stage == Stage::Asking && may_displace {
                inquiry.start_evicting();
            } else {
                return Ok(Answer::Fits);
            }
        }
        Ok(Answer::Unfinished)
    }

    /// Evicts the members that keep the inquiry's stay from fitting in the part of its time that is
    /// being examined. It stops when the count of visited nodes reaches `limit`, and returns
    /// whether they have all gone.
    fn evict_for(&mut self, inquiry: &mut Inquiry, limit: u64) -> Result<bool> {
        if inquiry.first_full().is_none() {
            return Ok(true);
        }
        for victim in inquiry.victims() {
            if self.objects.room() == 0 || self.objects.visits() >= limit {
                return Ok(false);
            }
            let (item, _) = self.find(&victim, inquiry.partition)?;
            self.set_member(&item, false)?;
            inquiry.forget(victim.id);
            self.vacate(&victim, inquiry.partition, |_| false)?;
        }
        Ok(true)
    }

    /// Gives the suspects their turns, until `budget` nodes have been visited or the cap is reached.
    pub fn serve(&mut self, budget: u64) -> Result<()> {
        self.serve_while(budget, |_| true)
    }

    /// Gives the suspects their turns, until `budget` nodes have been visited, the cap is reached,
    /// or the next suspect is not `wanted`.
    pub fn serve_while(&mut self, budget: u64, wanted: impl Fn(&Item) -> bool) -> Result<()> {
        let mut turns = Turns::new(self.objects, budget.min(self.objects.allowance()));
        while turns.allow_another(self.objects)?
            && let Some((item, flags)) = self.next_suspect()?
            && wanted(&item)
        {
            if flags.has(Flag::Member) {
                self.objects.mark(&item, Mark::Suspect, false)?;
            } else if !self.take_turn(&item)? {
                break;
            }
        }
        Ok(())
    }

    /// Returns the suspect whose turn is next, and its flags.
    ///
    /// The row of an unfinished inquiry normally goes first, so that the inquiry finishes and the
    /// members that it has evicted cannot return. The exception is a table without `displace` in
    /// which a member has left since the inquiry last ran. There the first suspect in the waiting
    /// list's order goes next, because the freed place must be offered in that order.
    fn next_suspect(&mut self) -> Result<Option<(Item, Flags)>> {
        let goes_first = |open: &&Inquiry| self.rules.settings.displace || !open.may_be_overtaken;
        match self.state.inquiry.as_ref().filter(goes_first) {
            Some(&Inquiry { stay, partition, .. }) => match self.find(&stay, partition)? {
                (_, flags) if flags.has(Flag::Member) => Err(Error::corrupt("page 0 is malformed")),
                found => Ok(Some(found)),
            },
            None => self.objects.first_marked(Mark::Suspect),
        }
    }

    /// Admits a suspect if it fits, and clears its suspect flag either way. Returns false if the
    /// decision must wait for a later write.
    pub fn take_turn(&mut self, item: &Item) -> Result<bool> {
        let open = self.state.inquiry.take_if(|open| open.stay.id == item.id);
        let mut inquiry = open.unwrap_or_else(|| Inquiry::new(self.rules, item));
        inquiry.may_be_overtaken = false;
        match self.pursue(&mut inquiry, self.limit())? {
            Answer::Fits if self.objects.room() > 0 => self.set_member(item, true)?,
            Answer::Refused(full) => self.clear_suspects_in(&full, &inquiry)?,
            _ => {
                self.state.inquiry = Some(inquiry);
                return Ok(false);
            }
        }
        self.objects.mark(item, Mark::Suspect, false)?;
        Ok(true)
    }

    /// The inquiry's stay was refused because the stretch in `full` has no free capacity. Clears
    /// the flag of every suspect that this stretch keeps out too.
    fn clear_suspects_in(&mut self, full: &Full, inquiry: &Inquiry) -> Result<()> {
        let present = inquiry.members.iter().filter(|each| each.stretch.overlaps(full.stretch));
        let counted = present.filter(|_| self.rules.settings.displace);
        // A fixed row is never refused, so this range of ranks starts just above `f64::MIN`, which
        // is the rank of fixed rows.
        let first_rank = counted.map(|member| member.rank).fold(f64::MIN.next_up(), f64::max);
        let query = Among::new(full.stretch, inquiry.partition)
            .ranked(self.rules, first_rank..=f64::MAX)
            .with_capacity_up_to(full.capacity);
        // The stay of an unfinished inquiry must be a suspect. The marking below may clear its
        // flag, so such an inquiry is dropped.
        self.state.inquiry.take_if(|open| open.concerns(full.stretch, inquiry.partition));
        self.objects.mark_meeting(&query, Mark::Suspect, false, self.budget())
    }
}
