//! The greedy algorithm of §6: pick the smallest unmarked object, and mark what it meets.
//!
//! It runs on the live tree. An object inserted meanwhile is born marked and adds one to the
//! certificate, so the paper's queue of delayed updates is not needed.

use borsh::{BorshDeserialize, BorshSerialize};

use super::certificate::Certificate;
use crate::error::Result;
use crate::set::objects::{Mark, Objects};
use crate::set::shapes::conflicts::Conflicts;

#[derive(Clone, Copy, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Pass {
    pub picks: u64,
    /// This many picks satisfy the old certificate, and are all that the schedule allows for.
    enough: u64,
    /// What the picks so far can block, and the inserts since the pass began.
    pub certificate: Certificate,
}

pub enum Progress {
    Running,
    /// It has picks enough, though some objects are unmarked.
    Enough,
    /// Every object is marked, so its certificate holds.
    Complete,
}

impl Pass {
    pub fn start(objects: &mut Objects, enough: u64) -> Result<Self> {
        objects.mark_all(Mark::Unmarked, true)?;
        objects.mark_all(Mark::Picked, false)?;
        Ok(Self { picks: 0, enough, certificate: Certificate::default() })
    }

    /// Makes up to `picks` more picks, in a table of this fatness `f` and `thinness`.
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
