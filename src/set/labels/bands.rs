//! Places the labels of a load that is too large for memory, by giving each label one turn in the tree.
//!
//! If the labels went strictly in order of rank, no turn would undo another, but each would visit a
//! random part of the tree. So the ranks are cut into narrow bands, and each band is processed in
//! the tree's order.

use super::near::Ranked;
use super::placer::Placer;
use crate::error::Result;
use crate::index::{Reach, Scope};
use crate::set::objects::go_on;

/// Labels are placed in bands, which are consecutive ranges of ranks. Each band has about
/// 1/`GROWTH` as many labels as all earlier bands together, so that few labels within a band
/// overlap each other.
const GROWTH: usize = 12;

const BATCH: usize = 256;

impl Placer<'_> {
    /// Gives every label a turn, one narrow range of ranks at a time, lowest first. The ranges are
    /// chosen from `ranks`, which are those of an evenly spaced sample of the labels.
    pub fn place_all(&mut self, mut ranks: Vec<f64>) -> Result<()> {
        ranks.sort_by(f64::total_cmp);
        let ends = std::iter::successors(Some(0), |at| Some(at + 1 + at / GROWTH));
        let mut ends: Vec<_> =
            ends.map_while(|at| ranks.get(at).copied()).chain([f64::MAX]).collect();
        ends.dedup();
        let mut above = f64::NEG_INFINITY;
        for at_most in ends {
            self.sweep(&Ranked {
                everywhere: Reach::everywhere(2, None),
                lane: self.rules.layout.rank,
                above,
                at_most,
            })?;
            self.clear_suspects(u64::MAX, at_most)?;
            above = at_most;
        }
        Ok(())
    }

    fn sweep(&mut self, band: &Ranked) -> Result<()> {
        let mut after = None;
        loop {
            let mut items = Vec::new();
            let scope = Scope { after: after.as_ref(), ..Scope::OBJECTS };
            self.objects.poll()?;
            self.objects.search(band, scope, |item, _| {
                items.push(*item);
                go_on(items.len() < BATCH)
            })?;
            let Some(last) = items.last() else { return Ok(()) };
            after = Some(self.rules.layout.key(last));
            for item in &items {
                let mut label = self.label(item);
                // A label that was a member before the load may have been moved to a later zoom
                // since this batch was read, so it is read again.
                if label.at.is_shown() {
                    label = self.objects.find(item)?.map_or(label, |(item, _)| self.label(&item));
                }
                self.take_turn(label)?;
            }
        }
    }
}
