//! The engine for shapes, which conflict in pairs.
//!
//! Two mechanisms work on one index. The [`rounds`] come from the paper, and guarantee the
//! worst-case ratio. The [`local`] work near each write never makes the set worse, and gives good
//! results on ordinary data. A [`load`] and the command [`optimize`] read the entire table, one
//! [`patch`] at a time.

mod adopt;
mod blockers;
mod bound;
mod check;
mod conflicts;
mod front;
mod line;
mod load;
pub mod local;
mod optimize;
mod packed_tree;
mod patch;
pub mod rounds;
mod sample;
mod search;
mod sweep;
pub mod thinning;
mod waiting_list;

use std::rc::Rc;

use borsh::{BorshDeserialize, BorshSerialize};

use super::engine::{Engine, Judge, Report};
use super::load::Sorted;
use super::objects::Objects;
use super::rules::Rules;
use super::scan::Scan;
use super::sum::Sum;
use crate::error::{Error, Result};
use crate::index::{Flag, Flags, Item};
use crate::shape::{Pairwise, Shape};
use crate::store::Pager;
use conflicts::Conflicts;
use local::Repair;
use rounds::Rounds;
pub use search::Effort;
pub use waiting_list::WaitingList;

/// The state of the shapes engine that is stored in the header.
#[derive(BorshSerialize, BorshDeserialize)]
pub struct State {
    pub rounds: rounds::State,
    pub repair: local::State,
    pub counts: rounds::Counts,
    /// The progress of a round's search that was cut short. It is stored after the other fields,
    /// and only when it differs from the default.
    #[borsh(skip)]
    pub delay: rounds::Delay,
}

impl State {
    /// Decodes the engine's state. An empty slice gives the state of a new table.
    fn decode(bytes: &[u8]) -> Result<Self> {
        if bytes.is_empty() {
            let rounds = rounds::State::new();
            let repair = local::State::new();
            return Ok(Self {
                rounds,
                repair,
                counts: rounds::Counts::default(),
                delay: rounds::Delay::default(),
            });
        }
        let is_plausible = |state: &Self| {
            state.rounds.is_plausible() && state.counts.passes.max(state.counts.mixes) >> 60 == 0
        };
        let read = |mut bytes: &[u8]| {
            let mut state = Self::deserialize(&mut bytes).ok()?;
            if !bytes.is_empty() {
                state.delay = borsh::from_slice(bytes).ok()?;
            }
            Some(state)
        };
        let state = read(bytes).filter(is_plausible);
        state.ok_or_else(|| Error::corrupt("page 0 is malformed"))
    }

    pub fn encode(&self) -> Result<Vec<u8>> {
        let is_delayed = self.delay != rounds::Delay::default();
        let bytes =
            if is_delayed { borsh::to_vec(&(self, &self.delay)) } else { borsh::to_vec(self) };
        bytes.map_err(|error| Error::corrupt(format!("page 0: {error}")))
    }
}

pub struct Shapes {
    rules: Rc<Conflicts>,
    repair: Repair,
    rounds: Rounds,
}

impl Shapes {
    /// Opens the engine from its stored state. If the table has rounds, a share of `cache` is
    /// subtracted and used for their plans.
    pub fn open(
        pager: &Rc<Pager>,
        rules: &Rules,
        class: &Rc<dyn Pairwise>,
        state: &[u8],
        cache: &mut usize,
    ) -> Result<Self> {
        let rules = Conflicts::new(rules, class);
        let state = State::decode(state)?;
        let for_plan = if rules.has_rounds() { *cache / 8 } else { 0 };
        *cache -= for_plan;
        Ok(Self {
            repair: Repair::open(pager, &rules, state.repair),
            rounds: Rounds::open(
                pager,
                &rules,
                (state.rounds, state.counts, state.delay),
                for_plan,
            ),
            rules,
        })
    }

    fn can_step_aside(&self) -> bool {
        let settings = &self.rules.settings;
        settings.priority && settings.choice && settings.repair
    }

    fn step_aside_everywhere(&mut self, objects: &mut Objects) -> Result<()> {
        let mut scan = Scan { finished: !self.can_step_aside(), ..Scan::default() };
        while !scan.finished {
            let mut items = Vec::new();
            scan.advance(objects, 1024, |item, _| items.push(*item))?;
            self.step_aside(objects, &items)?;
        }
        Ok(())
    }

    /// For each of `items` that is hidden, tries to move the higher-priority members that block it
    /// to another position of their `choice`. The solver cannot find such moves, since it sees one
    /// priority at a time.
    fn step_aside(&mut self, objects: &mut Objects, items: &[Item]) -> Result<()> {
        if !self.can_step_aside() {
            return Ok(());
        }
        for (item, turn) in items.iter().zip(0..) {
            objects.poll_now_and_then(turn)?;
            if objects.find(item)?.is_some_and(|(_, flags)| !flags.has(Flag::Member)) {
                self.repair.reconsider(objects, item)?;
                self.settle(objects)?;
            }
        }
        Ok(())
    }

    /// Tightens the upper bound on the optimum, if `bound` is lower. It bounds the total weight, or
    /// the number of members in a table without weights.
    fn lower_bound_to(&mut self, objects: &mut Objects, bound: Sum) {
        match &mut objects.weights {
            Some(weights) => weights.lower_bound_to(bound),
            None => self.rounds.lower_bound_to(bound.rounded_up() as u64),
        }
    }
}

impl Engine for Shapes {
    fn note_insert(&mut self, shape: &Shape, item: &Item) {
        self.rounds.note_insert(shape, item);
    }

    fn forget_bound(&mut self) {
        self.rounds.forget_bound();
    }

    fn write(&mut self, objects: &mut Objects, new: Option<&Item>, gaps: &[Item]) -> Result<()> {
        let cap = self.rounds.schedule().changes();
        if self.rounds.is_switching() {
            if let Some(item) = new {
                objects.insert(item, Flags::of(Flag::Suspect))?;
            }
            for gap in gaps {
                self.rules.suspect_gap(objects, gap)?;
            }
        } else {
            self.repair.run(objects, new, gaps)?;
            self.repair.clear_some(objects, cap)?;
        }
        objects.renew_allowance(self.rounds.schedule().shares_for_round());
        if self.rounds.after_write(objects)? {
            objects.renew_allowance(self.rounds.schedule().shares());
            self.repair.clear_some(objects, cap)?;
        }
        Ok(())
    }

    /// Finishes any plan or MIX, and clears all suspects. A greedy pass in progress is left for
    /// later writes, since it changes no member.
    fn settle(&mut self, objects: &mut Objects) -> Result<()> {
        while self.rounds.is_switching() || objects.has_suspects()? {
            if self.rounds.is_switching() {
                self.rounds.advance(objects)?;
            } else {
                self.repair.clear_some(objects, u64::MAX)?;
            }
            objects.poll()?;
        }
        Ok(())
    }

    fn optimize(&mut self, objects: &mut Objects, effort: u64) -> Result<()> {
        optimize::optimize(self, objects, Effort::Full(effort))
    }

    fn optimize_briefly(&mut self, objects: &mut Objects) -> Result<()> {
        let effort = Effort::brief(objects.len());
        if effort.is_more_than_a_draft() {
            optimize::optimize(self, objects, effort)
        } else {
            Ok(())
        }
    }

    fn tighten_bound(&mut self, objects: &mut Objects) -> Result<()> {
        let bound = optimize::bound(objects, &self.rules)?;
        self.lower_bound_to(objects, bound);
        Ok(())
    }

    fn redraw(&mut self, objects: &mut Objects, seed: u64) -> Result<()> {
        optimize::redraw(self, objects, seed)
    }

    fn load(&mut self, objects: &mut Objects, sorted: Sorted) -> Result<()> {
        load::load(self, objects, sorted)
    }

    fn blocker(&mut self, objects: &mut Objects, item: &Item) -> Result<Option<Item>> {
        Ok(self.rules.highest_blocker(objects, item)?.0)
    }

    fn judge(&mut self, members: Vec<Item>) -> Result<Box<dyn Judge>> {
        self.rounds.verify()?;
        self.repair.verify()?;
        Ok(Box::new(check::Members::new(&self.rules, members)))
    }

    fn report(&self, objects: &Objects) -> Report {
        Report {
            pending: self.rounds.pending(),
            ratio: self.rounds.ratio(objects.members()),
            most_members: self.rounds.bound(),
            rounds: self.rounds.counts().passes,
            mixes: self.rounds.counts().mixes,
        }
    }

    fn flush(&mut self) -> Result<Vec<u8>> {
        let repair = self.repair.flush()?;
        let (rounds, counts, delay) = self.rounds.flush()?;
        State { rounds, repair, counts, delay }.encode()
    }
}
