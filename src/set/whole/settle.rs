//! The `settle` command, which finishes what writes have left pending, and other steps that the
//! commands share.

use crate::error::Result;
use crate::index::{Flag, Item};
use crate::set::labels::{Effort, Labels};
use crate::set::local::Repair;
use crate::set::objects::Objects;
use crate::set::rounds::Rounds;
use crate::set::scan::Scan;
use crate::set::sum::Sum;

/// The parts of a set that a command works on.
pub struct Whole<'a> {
    pub objects: &'a mut Objects,
    pub repair: &'a mut Repair,
    pub rounds: &'a mut Rounds,
}

impl Whole<'_> {
    /// Whether P5 may not hold yet. A pass does not count: it changes no member, and may wait.
    pub fn is_pending(&mut self) -> Result<bool> {
        Ok(self.rounds.is_switching() || self.objects.has_suspects()?)
    }

    pub fn settle(&mut self) -> Result<()> {
        if let Some(mut labels) = Labels::of(self.objects, Effort::Write)? {
            return labels.clear_suspects(u64::MAX, f64::MAX);
        }
        while self.is_pending()? {
            if self.rounds.is_switching() {
                self.rounds.advance(self.objects)?;
            } else {
                self.repair.clear_some(self.objects, u64::MAX)?;
            }
            self.objects.poll()?;
        }
        Ok(())
    }

    fn can_step_aside(&self) -> bool {
        let settings = &self.objects.rules().settings;
        settings.priority && settings.choice && settings.repair
    }

    pub fn step_aside_everywhere(&mut self) -> Result<()> {
        let mut scan = Scan { finished: !self.can_step_aside(), ..Scan::default() };
        while !scan.finished {
            let mut items = Vec::new();
            scan.advance(self.objects, 1024, |item, _| items.push(*item))?;
            self.step_aside(&items)?;
        }
        Ok(())
    }

    /// Has higher labels move over for those of these that are hidden. The solver cannot, since it
    /// sees one priority at a time.
    pub fn step_aside(&mut self, items: &[Item]) -> Result<()> {
        if !self.can_step_aside() {
            return Ok(());
        }
        for (item, turn) in items.iter().zip(0..) {
            self.objects.poll_now_and_then(turn)?;
            if self.objects.tree.find(item)?.is_some_and(|(_, flags)| !flags.has(Flag::Member)) {
                self.repair.reconsider(self.objects, item)?;
                self.settle()?;
            }
        }
        Ok(())
    }

    /// Takes in a bound on the weight of any set, or in a table without weights on its size.
    pub fn lower_bound_to(&mut self, bound: Sum) {
        match &mut self.objects.weights {
            Some(weights) => weights.lower_bound_to(bound),
            None => self.rounds.lower_bound_to(bound.rounded_up() as u64),
        }
    }
}
