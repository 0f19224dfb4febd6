//! Improves the members near a write, by [exchanges](super::exchange) among rows of one priority.

use super::among::Among;
use super::desk::Desk;
use super::exchange::Neighbourhood;
use super::inquiry::Inquiry;
use super::stay::{Stay, Stretch};
use crate::error::Result;
use crate::index::{Flag, Item, Scope, Tag};
use crate::set::objects::go_on;

/// How many stays each write may read for repair, on average. With a small capacity that is enough
/// to search after every write. With a large capacity some searches are skipped, but each missed
/// gain is a smaller fraction of the members.
const EARNED: i64 = 96;

/// The most repair credit that can be saved up by writes that spend less than they earn.
const SAVED: i64 = 256 * EARNED;

/// The most stays that repair reads into memory for one search.
const MOST: usize = 2048;

/// When the capacity is small, an exchange that gains often needs a long chain of swaps, which
/// reaches beyond the stretch being searched. So if a search finds fewer stays than this, its
/// stretch is widened to cover those stays from start to end, and it is run again. This happens at
/// most `WIDENINGS` times, and only while there is credit.
const FEW: usize = 128;
const WIDENINGS: u32 = 4;

impl Desk<'_> {
    pub fn earn_credit(&mut self) {
        self.state.credit = (self.state.credit.clamp(-SAVED, SAVED) + EARNED).min(SAVED);
    }

    /// Tries to admit a new stay that its inquiry found not to fit, by swapping it for members
    /// where that gains.
    pub fn repair_for(&mut self, refused: Inquiry) -> Result<()> {
        let Inquiry { stay, partition, window, members, .. } = refused;
        let settings = &self.rules.settings;
        let rivals = || members.iter().filter(|member| member.rank == stay.rank);
        if !settings.displace || window != stay.stretch || rivals().next().is_none() {
            return Ok(());
        }
        let around = rivals().map(|member| member.stretch).fold(window, Stretch::hull);
        if self.repair_in(around, stay.rank, partition)?
            || !rivals().any(|member| member.weight < stay.weight)
        {
            return Ok(());
        }
        // Without the credit for a wider search, the row can still replace lighter members.
        let members = if settings.priority {
            let Some((members, _)) = self.read(window, stay.rank, partition)? else {
                return Ok(());
            };
            members
        } else {
            members
        };
        self.exchange(Neighbourhood::new(window, members, &[stay]), stay.rank, partition)
    }

    /// Looks for gaining swaps of members for hidden stays, among the stays of one rank in and near
    /// a stretch. Returns false if those stays are too many or the credit is too low.
    pub fn repair_in(
        &mut self,
        mut known: Stretch,
        rank: f64,
        partition: Option<Tag>,
    ) -> Result<bool> {
        let settings = &self.rules.settings;
        if !settings.repair || !settings.displace || self.state.credit < 0 || rank == f64::MIN {
            return Ok(false);
        }
        for widenings in 0.. {
            let Some((members, waiting)) = self.read(known, rank, partition)? else {
                self.state.credit -= MOST as i64;
                break;
            };
            let len = members.len() + waiting.len();
            self.state.credit -= len as i64;
            let stays = members.iter().chain(&waiting);
            let wider = stays.map(|stay| stay.stretch).fold(known, Stretch::hull);
            if len < FEW && wider != known && widenings < WIDENINGS && self.state.credit >= 0 {
                known = wider;
                continue;
            }
            if !waiting.is_empty() {
                self.exchange(Neighbourhood::new(known, members, &waiting), rank, partition)?;
            }
            return Ok(true);
        }
        Ok(false)
    }

    /// Returns two lists of the stays that overlap `stretch`: the members, and the hidden stays
    /// whose rank is `rank`. Returns `None` if there are too many to read.
    fn read(
        &mut self,
        stretch: Stretch,
        rank: f64,
        partition: Option<Tag>,
    ) -> Result<Option<(Vec<Stay>, Vec<Stay>)>> {
        let (mut members, mut waiting) = (Vec::new(), Vec::new());
        let scope =
            Scope { budget: self.objects.allowance().min(MOST as u64 / 8), ..Scope::OBJECTS };
        let has_all =
            self.objects.search(&Among::new(stretch, partition), scope, |item, flags| {
                let stay = Stay::of(self.rules, item);
                if flags.has(Flag::Member) {
                    members.push(stay);
                } else if stay.rank == rank {
                    waiting.push(stay);
                }
                go_on(members.len() + waiting.len() < MOST)
            })?;
        Ok(has_all.then_some((members, waiting)))
    }

    fn exchange(
        &mut self,
        mut near: Neighbourhood,
        rank: f64,
        partition: Option<Tag>,
    ) -> Result<()> {
        // A swap of members for hidden stays cannot be left half done, and each change takes a few
        // descents of the tree, so its size is limited by the allowance as well as the cap.
        let changed = near.improve(self.objects.room().min(self.objects.allowance() / 64));
        if changed.is_empty() {
            return Ok(());
        }
        for &at in &changed {
            let (item, _) = self.find(&near.stays[at], partition)?;
            self.set_member(&item, near.is_member[at])?;
        }
        let full = near.full_stretches(rank);
        let is_refused = |item: &Item| Stretch::of(item).overlaps_any(&full);
        for &at in changed.iter().filter(|&&at| !near.is_member[at]) {
            self.vacate(&near.stays[at], partition, is_refused)?;
        }
        Ok(())
    }
}
