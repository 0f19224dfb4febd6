//! The end of a bulk load: every label takes one turn.
//!
//! In order of rank no turn would undo another, but each would be at a random place in the tree. So the
//! ranks are cut into narrow bands, and each band is swept in the tree's order.

use super::near::Ranked;
use super::placer::Placer;
use crate::error::Result;
use crate::index::{Flag, Flags, Reach, Scope};
use crate::set::load::Sorted;
use crate::set::objects::{Objects, go_on};

/// A band is this part of all before it, so that few of its labels meet each other.
const GROWTH: usize = 12;

const BATCH: usize = 256;

/// How many labels go into the tree at a time.
const PACKED: usize = 16_384;

/// Puts all labels into the tree, since one at a low zoom may meet any other. Returns the ranks of
/// an even sample of them.
pub fn pack(objects: &mut Objects, mut sorted: Sorted) -> Result<Vec<f64>> {
    let (lane, mut ranks) = (objects.rules().layout.rank, Vec::new());
    loop {
        let (mut items, mut were) = (Vec::new(), Vec::new());
        sorted.read(&mut items, &mut were, PACKED)?;
        if items.is_empty() {
            return Ok(ranks);
        }
        let flags: Vec<_> = were.iter().map(|&was| Flags::NONE.with(Flag::Member, was)).collect();
        ranks.extend(items.iter().step_by(16).map(|item| item.lanes[lane]));
        objects.append(&items, &flags)?;
        objects.poll()?;
    }
}

impl Placer<'_> {
    /// `ranks` are those of an even sample of the labels.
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
            let (mut items, scope) =
                (Vec::new(), Scope { after: after.as_ref(), ..Scope::OBJECTS });
            self.objects.poll()?;
            self.objects.search(band, scope, |item, _| {
                items.push(*item);
                go_on(items.len() < BATCH)
            })?;
            let Some(last) = items.last() else { return Ok(()) };
            after = Some(self.rules.layout.key(last));
            for item in &items {
                let mut label = self.label(item);
                // A member from before the load may have been put off since it was read.
                if label.at.is_shown() {
                    label = self.objects.find(item)?.map_or(label, |(item, _)| self.label(&item));
                }
                self.take_turn(label)?;
            }
        }
    }
}
