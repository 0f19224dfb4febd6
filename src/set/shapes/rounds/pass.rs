//! The greedy algorithm of §6: pick the smallest unmarked object, mark every object that it
//! conflicts with, and repeat.
//!
//! The pass runs on the live tree. An object inserted during the pass starts out marked and adds
//! one to the certificate, so the paper's queue of delayed updates is not needed.

use borsh::{BorshDeserialize, BorshSerialize};

use super::certificate::Certificate;
use super::delay::Delay;
use crate::error::Result;
use crate::index::{Flag, Item};
use crate::set::objects::{Mark, Objects};
use crate::set::place::Bookmark;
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
        delay: &mut Delay,
        picks: u64,
        f: f64,
        thinness: f64,
    ) -> Result<Progress> {
        if let Some(stub) = delay.pick.stub(&rules.layout) {
            match objects.find(&stub)?.filter(|(_, flags)| flags.has(Flag::Picked)) {
                Some((pick, _)) if !mark_blocked(objects, rules, &pick, delay)? => {
                    return Ok(Progress::Running);
                }
                _ => delay.end_search(),
            }
        }
        for _ in 0..picks {
            let Some((pick, _)) = objects.first_marked(Mark::Unmarked)? else {
                return Ok(Progress::Complete);
            };
            if self.picks >= self.enough {
                return Ok(Progress::Enough);
            }
            objects.mark(&pick, Mark::Picked, true)?;
            objects.mark(&pick, Mark::Unmarked, false)?;
            self.certificate.count_pick(rules.blocks(&pick) * thinness, f);
            self.picks += 1;
            if !mark_blocked(objects, rules, &pick, delay)? {
                break;
            }
            objects.poll_now_and_then(self.picks)?;
        }
        Ok(Progress::Running)
    }
}

/// Marks the objects that conflict with a pick. Returns false if a later write must go on with that.
fn mark_blocked(
    objects: &mut Objects,
    rules: &Conflicts,
    pick: &Item,
    delay: &mut Delay,
) -> Result<bool> {
    let (query, layout) = (rules.overlapping(pick), &rules.layout);
    let from = delay.progress.key(layout);
    let Some(next) = objects.clear_part(&query, Mark::Unmarked, from.as_ref())? else {
        return query.mark_siblings(objects, Mark::Unmarked, false).map(|()| true);
    };
    *delay = Delay {
        is_late: true,
        pick: Bookmark::at(layout, pick),
        progress: Bookmark::at(layout, &next),
    };
    Ok(false)
}
