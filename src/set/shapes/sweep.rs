//! Runs a sweep over a whole table, and swaps its picks in for the members wherever that gains.
//!
//! The tree is read in *slabs*, which are ranges of the last axis. Each slab is sorted in memory
//! and passed to the [`Front`], which decides the picks.

use super::adopt::adopt;
use super::conflicts::Conflicts;
use super::front::{self, Extents, Front};
use crate::error::Result;
use crate::index::{self, Flag, Item, Query, Reach, Scope};
use crate::set::objects::{Objects, go_on};
use crate::set::scan::Scan;
use crate::shape::Overlap;

/// The intended number of objects in a slab, the part of the table that a sweep sorts in memory at
/// once. If eight times as many start at one coordinate, the sweep is abandoned.
const SLAB: usize = 1 << 15;

/// Before a sweep, one object in this many is read to decide how to divide the table into slabs,
/// the ranges of the last axis that are sorted in memory one at a time.
const STRIDE: u64 = 64;

/// The most picks of a sweep that are kept in memory. Keeping them lets each group of picks be
/// accepted or rejected by its own gain.
const KEPT: usize = 1 << 16;

/// Runs a sweep, and makes sure that there are at least as many members as it picks. It applies
/// only if all objects are worth the same. With `in_part`, groups of picks that gain are accepted
/// even if the sweep picks fewer in total. The caller must clear the suspects afterwards.
pub fn compete(objects: &mut Objects, rules: &Conflicts, in_part: bool) -> Result<()> {
    let settings = &rules.settings;
    if !settings.counts() || settings.choice || !rules.class().form().is_numeric() {
        return Ok(());
    }
    let plan = Plan::survey(objects, rules)?;
    let (mut picks, mut newcomers) = (0, Vec::new());
    let finished = plan.run(objects, rules, |_, pick, is_member| {
        picks += 1;
        if !is_member && newcomers.len() < KEPT {
            newcomers.push(*pick);
        }
        Ok(())
    })?;
    let wins = finished && picks > objects.members();
    if wins && newcomers.len() == KEPT {
        return plan.run(objects, rules, |objects, pick, _| impose(objects, rules, pick)).map(drop);
    }
    if wins || in_part { adopt(objects, rules, newcomers) } else { Ok(()) }
}

/// Makes a pick a member, in place of any that block it.
fn impose(objects: &mut Objects, rules: &Conflicts, pick: &Item) -> Result<()> {
    if objects.find(pick)?.is_some_and(|(_, flags)| flags.has(Flag::Member)) {
        return Ok(());
    }
    for member in rules.blockers(objects, pick, u64::MAX)? {
        rules.evict(objects, &member)?;
    }
    objects.set_member(pick, true)
}

struct Plan {
    /// The coordinate on the last axis at which each slab starts, followed by the end of the last
    /// slab. A slab is the part of the table that the sweep sorts in memory at once.
    starts: Vec<f64>,
    /// The greatest size, along each axis, of an object that the sweep considers. Larger objects
    /// would make its grid too coarse for the others.
    extents: Extents,
}

impl Plan {
    fn survey(objects: &mut Objects, rules: &Conflicts) -> Result<Self> {
        let layout = &rules.layout;
        let stride = STRIDE.min(objects.len() / 1024 + 1);
        let (mut starts, mut sizes) = (Vec::new(), Vec::new());
        let (mut scan, mut seen) = (Scan::default(), 0);
        while !scan.finished {
            objects.poll()?;
            scan.advance(objects, SLAB, |item, _| {
                if seen % stride == 0 {
                    starts.push(item.lanes[layout.dims - 1]);
                    sizes.push(front::extents(layout, item));
                }
                seen += 1;
            })?;
        }
        starts.sort_unstable_by(f64::total_cmp);
        let inner = starts.into_iter().step_by(SLAB / stride as usize).skip(1);
        let starts = [f64::MIN].into_iter().chain(inner).chain([f64::MAX]).collect();
        let widest = |extents: &[f64]| extents.iter().copied().fold(0.0, f64::max);
        let extents = std::array::from_fn(|axis| {
            // On the globe, a disk's bounding box is thin along whichever axis points at the disk.
            // That axis varies from place to place, so the widest side is used for all three.
            let is_cube = rules.class().is_on_globe() && axis < 3;
            let along = |own: &Extents| if is_cube { widest(&own[..3]) } else { own[axis] };
            let mut all: Vec<f64> = sizes.iter().map(along).collect();
            all.sort_unstable_by(f64::total_cmp);
            all.get(all.len() * 15 / 16).map_or(0.0, |usual| 1.5 * usual)
        });
        Ok(Self { starts, extents })
    }

    /// Runs the sweep. Calls `picked` with each pick, and with whether it was a member when it was
    /// read from the tree. Returns false if the sweep was abandoned.
    fn run(
        &self,
        objects: &mut Objects,
        rules: &Conflicts,
        mut picked: impl FnMut(&mut Objects, &Item, bool) -> Result<()>,
    ) -> Result<bool> {
        let layout = &rules.layout;
        let mut front = Front::new(rules, self.extents, objects.len());
        let (mut items, mut turns) = (Vec::new(), Vec::new());
        for ends in self.starts.windows(2) {
            objects.poll()?;
            items.clear();
            turns.clear();
            let reach = Reach::everywhere(layout.dims, None);
            let slab = Slab { reach, lane: layout.dims - 1, start: ends[0], end: ends[1] };
            let fits = objects.search(&slab, Scope::OBJECTS, |item, flags| {
                if front::extents(layout, item)
                    .iter()
                    .zip(self.extents)
                    .all(|(&own, most)| own <= most)
                {
                    turns.push(front::turn(layout, item) | items.len() as u128);
                    items.push((*item, flags.has(Flag::Member)));
                }
                go_on(items.len() < 8 * SLAB)
            })?;
            if !fits {
                return Ok(false);
            }
            turns.sort_unstable();
            for (item, is_member) in turns.iter().map(|&turn| &items[turn as u32 as usize]) {
                match front.offer(item)? {
                    Some(true) => picked(objects, item, *is_member)?,
                    Some(false) => {}
                    None => return Ok(false),
                }
            }
        }
        Ok(true)
    }
}

/// Selects the objects whose value in one lane is from `start` up to, but not including, `end`.
struct Slab {
    reach: Reach,
    lane: usize,
    start: f64,
    end: f64,
}

impl Query for Slab {
    fn reach(&self) -> &Reach {
        &self.reach
    }

    fn is_decisive(&self) -> bool {
        false
    }

    #[inline]
    fn may_select(&self, entry: index::Entry<'_>) -> bool {
        self.start <= entry.max(self.lane) && entry.min(self.lane) < self.end
    }

    fn relate(&self, _: &[f64], _: &[f64]) -> Result<Overlap> {
        Ok(Overlap::Some)
    }

    fn meets(&self, item: &Item) -> Result<bool> {
        Ok((self.start..self.end).contains(&item.lanes[self.lane]))
    }
}
