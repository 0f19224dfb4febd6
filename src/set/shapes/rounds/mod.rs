//! The paper's rounds (§4). A round is a greedy [`pass`] that picks a new independent set, a
//! [`plan`] that orders the picks, and a [`mix`] that replaces the members with them. The
//! [`Schedule`] says when a round starts and how far each write advances it. All of a round's state
//! is stored in pages.

mod certificate;
mod delay;
mod gather;
mod mix;
mod pass;
mod plan;
mod separator;
#[cfg(test)]
mod tests;

use std::rc::Rc;

use borsh::{BorshDeserialize, BorshSerialize};

use super::conflicts::Conflicts;
use crate::error::Result;
use crate::index::Item;
use crate::set::objects::Objects;
use crate::set::schedule::Schedule;
use crate::shape::Shape;
use crate::store::{Pager, Vectors};
pub use certificate::Certificate;
use certificate::Fatness;
pub use delay::Delay;
use gather::Pace;
use pass::{Pass, Progress};
use plan::Plan;

/// The state of the rounds that is stored in the header.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub struct State {
    certificate: Certificate,
    fatness: Fatness,
    phase: Phase,
    plan: Plan,
}

/// How many passes have ended, and how many MIXes have begun.
#[derive(Clone, Copy, Default, BorshSerialize, BorshDeserialize)]
pub struct Counts {
    pub passes: u64,
    pub mixes: u64,
}

#[derive(Clone, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
enum Phase {
    Idle,
    Pass(Pass),
    /// Members and picks are being copied into the plan. Holds the encoded [`Place`] of the last
    /// one read, which is empty at the start.
    Gather(Pace, Vec<u64>),
    Plan(Pace),
    /// The MIX is running. Holds the position of the next pick in the plan's order.
    Mix(u64),
}

impl State {
    pub fn new() -> Self {
        let certificate = Certificate::default();
        let fatness = Fatness::EMPTY;
        Self { certificate, fatness, phase: Phase::Idle, plan: Plan::new() }
    }

    pub fn is_plausible(&self) -> bool {
        self.fatness.is_plausible()
    }
}

pub struct Rounds {
    rules: Rc<Conflicts>,
    schedule: Schedule,
    state: State,
    counts: Counts,
    delay: Delay,
    /// The stored vectors that hold the working data and the result of a round's plan.
    vectors: Vectors,
}

impl Rounds {
    pub fn open(
        pager: &Rc<Pager>,
        rules: &Rc<Conflicts>,
        (state, counts, delay): (State, Counts, Delay),
        cache: usize,
    ) -> Self {
        let schedule = Schedule::of(&rules.settings);
        let vectors = Vectors::new(pager.clone(), cache);
        Self { rules: rules.clone(), schedule, state, counts, delay, vectors }
    }

    pub fn flush(&mut self) -> Result<(State, Counts, Delay)> {
        self.vectors.flush().map(|()| (self.state.clone(), self.counts, self.delay.clone()))
    }

    /// Reads every page of the plan, and fails if one is damaged.
    pub fn verify(&mut self) -> Result<()> {
        self.state.plan.vectors().into_iter().try_for_each(|vector| self.vectors.verify(vector))
    }

    pub fn schedule(&self) -> Schedule {
        self.schedule
    }

    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// An upper bound on the size of any independent set.
    pub fn bound(&self) -> u64 {
        self.state.certificate.bound
    }

    /// Tightens the upper bound on the optimum with one that was proved outside the rounds, such as
    /// by `optimize`.
    pub fn lower_bound_to(&mut self, bound: u64) {
        self.state.certificate.lower_to(bound, bound);
    }

    /// Discards the upper bound on the optimum. The next write resets it to the number of objects.
    pub fn forget_bound(&mut self) {
        self.state.certificate.raise(u64::MAX, u64::MAX);
    }

    /// Adds a pick to a certificate that is being built outside the rounds, as a bulk load does.
    pub fn count_pick(&self, certificate: &mut Certificate, pick: &Item) {
        certificate
            .count_pick(self.rules.blocks(pick) * self.state.fatness.thinness, self.fatness());
    }

    pub fn certify(&mut self, certificate: Certificate) {
        self.state.certificate.lower_to(certificate.bound, certificate.nominal);
    }

    /// Gives up the round in progress, since the members are about to be chosen afresh.
    pub fn abandon(&mut self) {
        self.state.phase = Phase::Idle;
        self.delay.end_search();
        for vector in self.state.plan.vectors() {
            vector.len = 0;
        }
    }

    /// If a round is due, runs all of it immediately, so that no round is due or in progress
    /// afterwards.
    pub fn catch_up(&mut self, objects: &mut Objects) -> Result<()> {
        self.after_write(objects)?;
        while self.state.phase != Phase::Idle {
            objects.poll()?;
            self.advance(objects)?;
        }
        Ok(())
    }

    /// The worst-case ratio, where one is proved. While a round is late, the schedule proves nothing, and
    /// the ratio is the one between the certificate and the present `members` if that is worse.
    pub fn ratio(&self, members: u64) -> Option<f64> {
        let settings = &self.rules.settings;
        let proved = self.state.fatness.proved && self.rules.has_rounds() && !settings.choice;
        let scheduled = self.schedule.ratio(self.fatness()).filter(|_| proved)?;
        let certified = (self.bound() as f64 / members as f64).next_up();
        Some(if self.delay.is_late { scheduled.max(certified) } else { scheduled })
            .filter(|ratio| ratio.is_finite())
    }

    /// Whether a round is being planned or mixed. During that time only the MIX may add members,
    /// because the plan's separators must account for every member.
    pub fn is_switching(&self) -> bool {
        !matches!(self.state.phase, Phase::Idle | Phase::Pass(_))
    }

    /// How many picks the MIX has yet to process. It is 1 while the plan is being made, and 0
    /// outside a plan or MIX.
    pub fn pending(&self) -> u64 {
        match self.state.phase {
            Phase::Mix(next) => self.state.plan.order.len.saturating_sub(next),
            _ => self.is_switching().into(),
        }
    }

    /// The table's fatness constant f: the most disjoint objects that one pick is taken to block.
    fn fatness(&self) -> f64 {
        self.state.fatness.constant(self.rules.settings.kind.least_fatness())
    }

    /// Accounts for a new object: records its fatness, and raises the upper bound by one, since the
    /// optimum may have grown by one.
    pub fn note_insert(&mut self, shape: &Shape, item: &Item) {
        self.state.fatness.note(shape, self.rules.blocks(item));
        self.state.certificate.raise(1, 1);
        if let Phase::Pass(pass) = &mut self.state.phase {
            pass.certificate.raise(1, 1);
        }
    }

    /// Starts a round if one is due, and does one write's share of the round in progress. Returns
    /// whether a MIX has just ended.
    pub fn after_write(&mut self, objects: &mut Objects) -> Result<bool> {
        self.state.certificate.lower_to(objects.len(), objects.len());
        if self.state.phase == Phase::Idle && self.rules.has_rounds() {
            let bound = self.state.certificate.nominal;
            let f = self.fatness();
            if self.schedule.is_due(objects.members(), bound, f) {
                let enough = (bound as f64 / f).ceil() as u64;
                self.state.phase = Phase::Pass(Pass::start(objects, enough)?);
            } else {
                self.delay.is_late = false;
                for vector in self.state.plan.vectors() {
                    self.vectors.trim(vector)?;
                }
            }
        }
        Ok(self.state.phase != Phase::Idle && self.advance(objects)?)
    }

    /// Does one write's share of the round. When a phase ends the next starts immediately, so in a
    /// small table an entire round fits in one write. Returns whether a MIX has just ended.
    pub fn advance(&mut self, objects: &mut Objects) -> Result<bool> {
        self.advance_pass(objects)?;
        self.advance_plan(objects)?;
        let State { phase, plan, .. } = &mut self.state;
        let Phase::Mix(next) = *phase else { return Ok(false) };
        let steps = self.schedule.mix_steps().min(objects.room());
        let next = mix::advance(
            objects,
            &self.rules,
            &mut self.vectors,
            &plan.order,
            &mut self.delay,
            next,
            steps,
        )?;
        *phase = next.map_or(Phase::Idle, Phase::Mix);
        if next.is_none() {
            for vector in plan.vectors() {
                vector.len = 0;
            }
        }
        Ok(next.is_none())
    }

    fn advance_pass(&mut self, objects: &mut Objects) -> Result<()> {
        let f = self.fatness();
        let thinness = self.state.fatness.thinness;
        let Phase::Pass(pass) = &mut self.state.phase else { return Ok(()) };
        let progress = pass.advance(
            objects,
            &self.rules,
            &mut self.delay,
            self.schedule.picks(),
            f,
            thinness,
        )?;
        let Pass { picks, certificate, .. } = *pass;
        match progress {
            Progress::Running => return Ok(()),
            Progress::Enough => {}
            Progress::Complete => self.certify(certificate),
        }
        self.end_pass(objects.members(), picks);
        Ok(())
    }

    fn end_pass(&mut self, members: u64, picks: u64) {
        self.counts.passes += 1;
        self.state.phase = if members >= picks {
            Phase::Idle
        } else {
            let len = picks.saturating_mul(2);
            let writes = picks / self.schedule.picks();
            Phase::Gather(Pace::new(self.rules.layout.dims, len, writes), Vec::new())
        };
    }

    fn advance_plan(&mut self, objects: &mut Objects) -> Result<()> {
        let State { phase, plan, .. } = &mut self.state;
        let vectors = &mut self.vectors;
        let (Phase::Gather(pace, _) | Phase::Plan(pace)) = phase else { return Ok(()) };
        let mut budget = pace.next(plan.len());
        while budget > 0
            && let Phase::Gather(pace, after) = phase
        {
            match gather::batch(objects, plan, vectors, after, &mut budget)? {
                Some(last) => *after = last.words().to_vec(),
                None => *phase = plan.start(vectors).map(|()| Phase::Plan(*pace))?,
            }
        }
        if matches!(phase, Phase::Plan(_))
            && plan.advance(vectors, &self.rules.layout, &mut budget)?
        {
            *phase = Phase::Mix(0);
            self.counts.mixes += 1;
        }
        Ok(())
    }
}
