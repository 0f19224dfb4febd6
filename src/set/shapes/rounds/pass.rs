//! The greedy algorithm of §6: pick the smallest unmarked object, mark every object that it
//! conflicts with, and repeat.
//!
//! The pass runs on the live tree. An object inserted during the pass starts out marked and adds
//! one to the certificate, so the paper's queue of delayed updates is not needed.

use borsh::{BorshDeserialize, BorshSerialize};

use super::certificate::Certificate;
use crate::error::Result;
use crate::set::objects::{Mark, Objects};
use crate::set::shapes::conflicts::Conflicts;

#[derive(Clone, Copy, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Pass {
    pub picks: u64,
    /// The pass stops after this many picks. They are enough to restore the ratio against the
    /// previous certificate, and the schedule has no time for more.
    enough: u64,
    /// The upper bound that the pass is building: the number of objects that its picks can block,
    /// plus the inserts since it began.
    pub certificate: Certificate,
}

pub enum Progress {
    Running,
    /// The pass stopped because it has enough picks, although some objects are still unmarked.
    Enough,
    /// Every object is marked, so the pass's certificate is a valid upper bound.
    Complete,
}

impl Pass {
    pub fn start(objects: &mut Objects, enough: u64) -> Result<Self> {
        objects.mark_all(Mark::Unmarked, true)?;
        objects.mark_all(Mark::Picked, false)?;
        Ok(Self { picks: 0, enough, certificate: Certificate::default() })
    }

    /// Makes up to `picks` more picks. `f` is the table's fatness constant, and `thinness` is that
    /// of its thinnest object.
    pub fn advance(
        &mut self,
        objects: &mut Objects,
        rules: &Conflicts,
        picks: u64,
        f: f64,
        thinness: f64,
    ) -> Result<Progress> {
        for _ in 0..picks {
            let Some((pick, _)) = objects.first_marked(Mark::Unmarked)? else {
                return Ok(Progress::Complete);
            };
            if self.picks >= self.enough {
                return Ok(Progress::Enough);
            }
            objects.mark(&pick, Mark::Picked, true)?;
            objects.mark(&pick, Mark::Unmarked, false)?;
            rules.overlapping(&pick).mark(objects, Mark::Unmarked, false, u64::MAX)?;
            self.certificate.count_pick(rules.blocks(&pick) * thinness, f);
            self.picks += 1;
            objects.poll_now_and_then(self.picks)?;
        }
        Ok(Progress::Running)
    }
}
