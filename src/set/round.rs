//! A round (§4): a greedy pass, a plan, and the MIX from the members to the picks. Each write
//! advances it by a budget, and all its state is in pages.
//!
//! The pass runs on the live tree. An object inserted meanwhile is born marked and adds one to
//! the certificate, so the paper's queue of delayed updates is not needed.

use borsh::{BorshDeserialize, BorshSerialize};

use super::objects::go_on;
use super::place::Place;
use super::state::Certificate;
use super::{Set, separator};
use crate::error::Result;
use crate::index::{Flag, Flags, Reach, Scope};

#[derive(Clone, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub enum Round {
    Idle,
    Pass(Pass),
    /// Copying members and picks into the plan, after the place with these words if there are any.
    Gather(Pace, Vec<u64>),
    Plan(Pace),
    /// Applying the plan's order, from this pick on.
    Mix(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Pass {
    picks: u64,
    /// This many picks satisfy the old certificate, and are all that the schedule allows for.
    enough: u64,
    /// What the picks so far can block, and the inserts since the pass began.
    pub certificate: Certificate,
}

/// The budget of a plan for each write.
///
/// Its proved worst case is far above what it usually needs, and spending at that rate would make
/// slow writes. So three quarters of its allotted writes go at a rate that is enough for even
/// splits. If it comes to that, the rate then doubles until the last quarter is enough for any.
#[derive(Clone, Copy, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Pace {
    rate: u64,
    calm_writes: u64,
    highest: u64,
}

impl Pace {
    /// For `len` places in `writes` writes. A level of the recursion costs under 8 records for a
    /// place, and there are at most c·log₂ len levels; usually 2.3 records, and log₂ len - 3.
    fn new(dims: usize, len: u64, writes: u64) -> Self {
        let calm_writes = (writes - writes / 4).max(1);
        let work = len.saturating_mul(2 * u64::from(len.max(1).ilog2()) + 2 * GATHER_COST);
        let rate = work.div_ceil(calm_writes);
        let highest = rate.saturating_mul(12 * separator::stretches(dims, len));
        Self { rate, calm_writes, highest }
    }

    fn next(&mut self) -> u64 {
        match self.calm_writes.checked_sub(1) {
            Some(left) => self.calm_writes = left,
            None => self.rate = self.rate.saturating_mul(2).min(self.highest),
        }
        self.rate.max(GATHER_COST)
    }
}

/// Copying an object out of the tree takes about as long as this many records of the plan.
const GATHER_COST: u64 = 8;

/// Gathering is done in batches of this many, so that its memory is bounded whatever the cap.
const GATHER_BATCH: u64 = 1024;

impl Round {
    /// Whether the plan has begun. From then until the MIX ends, nothing else may add a member:
    /// the separators must have seen them all.
    pub fn is_switching(&self) -> bool {
        !matches!(self, Self::Idle | Self::Pass(_))
    }
}

impl Set {
    /// The table's f.
    pub(super) fn fatness(&self) -> f64 {
        self.state.fatness.constant(self.rules.least_fatness())
    }

    /// Starts a round if the slack has run out. No ratio can hold against priorities.
    pub(super) fn start_round_if_due(&mut self) -> Result<()> {
        let (bound, f) = (self.state.certificate.nominal, self.fatness());
        if self.state.round != Round::Idle || self.rules.settings.priority {
            return Ok(());
        }
        if !self.schedule.is_due(self.state.members, bound, f) {
            return self.state.plan.vectors().into_iter().try_for_each(|v| self.vectors.trim(v));
        }
        self.objects.tree.flag_all(Flag::Unmarked, true)?;
        self.objects.tree.flag_all(Flag::Picked, false)?;
        let enough = (bound as f64 / f).ceil() as u64;
        self.state.round = Round::Pass(Pass { picks: 0, enough, certificate: Default::default() });
        Ok(())
    }

    /// Does one write's share of the round. A phase that ends hands over to the next at once, so
    /// in a small table a whole round takes one write. Returns whether a MIX has ended.
    pub(super) fn advance_round(&mut self) -> Result<bool> {
        if let Round::Pass(pass) = self.state.round {
            self.state.round = self.pass(pass)?;
        }
        let mut budget = match &mut self.state.round {
            Round::Gather(pace, _) | Round::Plan(pace) => pace.next(),
            _ => 0,
        };
        while budget > 0
            && let Round::Gather(pace, after) = &mut self.state.round
        {
            let (pace, after) = (*pace, std::mem::take(after));
            self.state.round = self.gather(pace, &after, &mut budget)?;
        }
        if let Round::Plan(_) = self.state.round
            && self.state.plan.advance(&mut self.vectors, &self.rules.layout, &mut budget)?
        {
            self.state.round = Round::Mix(0);
            self.state.mixes += 1;
        }
        let Round::Mix(next) = self.state.round else { return Ok(false) };
        self.state.round = self.mix(next)?;
        Ok(self.state.round == Round::Idle)
    }

    /// The greedy algorithm of §6: pick the smallest unmarked object, and mark what it meets.
    fn pass(&mut self, mut pass: Pass) -> Result<Round> {
        let f = self.fatness();
        for _ in 0..self.schedule.picks() {
            let Some((pick, _)) = self.objects.tree.least(Flag::Unmarked)? else {
                let Certificate { bound, nominal } = pass.certificate;
                self.state.certificate.lower_to(bound, nominal);
                return Ok(self.end_pass(pass.picks));
            };
            if pass.picks >= pass.enough {
                return Ok(self.end_pass(pass.picks));
            }
            self.objects.tree.flag(&pick, Flag::Picked, true)?;
            self.objects.tree.flag(&pick, Flag::Unmarked, false)?;
            let blocked = self.rules.overlapping(&pick);
            self.objects.flag_conflicting(&blocked, Flag::Unmarked, false, u64::MAX)?;
            let blocks = self.rules.blocks(&pick) * self.state.fatness.thinness;
            pass.certificate.raise(blocks as u64, blocks.min(f) as u64);
            pass.picks += 1;
            self.poll_now_and_then(pass.picks)?;
        }
        Ok(Round::Pass(pass))
    }

    pub(super) fn end_pass(&mut self, picks: u64) -> Round {
        self.state.rounds += 1;
        if self.state.members >= picks {
            return Round::Idle;
        }
        let (len, writes) = (picks.saturating_mul(2), picks / self.schedule.picks());
        Round::Gather(Pace::new(self.rules.layout.dims, len, writes), Vec::new())
    }

    /// Copies a batch of members and picks into the plan. An object that is both stays as it is,
    /// and is in nobody's way.
    fn gather(&mut self, pace: Pace, after: &[u64], budget: &mut u64) -> Result<Round> {
        let layout = self.rules.layout;
        let after = (!after.is_empty()).then(|| layout.key(&Place::copy(after).stub(&layout)));
        let either = Flags::of(Flag::Member).with(Flag::Picked, true);
        let scope = Scope { flags: either, after: after.as_ref(), ..Scope::OBJECTS };
        let (most, mut batch) = (budget.div_ceil(GATHER_COST).min(GATHER_BATCH), Vec::new());
        let everything = Reach::everywhere(layout.dims, None);
        let finished = self.objects.tree.search(&everything, scope, |item, flags| {
            batch.push((Place::of(&layout, item, flags.has(Flag::Picked)), flags));
            go_on(most > batch.len() as u64)
        })?;
        *budget = budget.saturating_sub(batch.len() as u64 * GATHER_COST);
        for (place, _) in batch.iter().filter(|&&(_, flags)| flags != either) {
            self.state.plan.add(&mut self.vectors, place)?;
        }
        match batch.last() {
            Some((last, _)) if !finished => Ok(Round::Gather(pace, last.words().to_vec())),
            _ => self.state.plan.start(&mut self.vectors).map(|()| Round::Plan(pace)),
        }
    }

    /// Lets the user interrupt a loop that only a large cap, or none, makes long.
    pub(super) fn poll_now_and_then(&self, turn: u64) -> Result<()> {
        if turn % 1024 == 1023 { self.pager.store().poll() } else { Ok(()) }
    }
}
