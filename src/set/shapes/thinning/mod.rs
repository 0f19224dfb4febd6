//! Solves a *thinning* once, in memory, and on several threads. In a thinning all objects have about the
//! same size and the same worth, as points do that must keep one distance apart.
//!
//! It is the work of a load and of `optimize` without the paged tree. A sweep makes the first set, and then
//! each of the [`cells`] is searched as a [`Patch`]. While a cell is searched, the members of the others stay
//! as they are, and it holds on to those that it needs to block its own objects. So the set is maximal after
//! every step. Cells that touch are never searched at the same time, and their order is fixed, so the result
//! does not depend on the number of threads.

mod cells;
mod crew;
mod points;

use std::rc::Rc;

use super::bound;
use super::front::Front;
use super::patch::Patch;
use super::search::{self, Effort};
use crate::error::{Error, Result};
use crate::index::{self, Flag, Flags, Item};
use crate::set::settings::Settings;
use crate::set::sum::Sum;
use crate::solver;
use cells::{Cell, Dealer};
pub use crew::share;
pub use points::{Builder, Points};

/// One thread builds objects for the sweep in batches of this many, while another sweeps them.
const BATCH: usize = 384;

/// What each thread needs from the caller.
pub trait Host: Sync {
    /// Builds a copy of the table's settings for the calling thread, since threads cannot share
    /// one.
    fn settings(&self) -> Result<Rc<Settings>>;
    /// Fails if the user has asked for the work to stop.
    fn poll(&self) -> Result<()>;
}

fn builder(host: &dyn Host) -> Result<Builder> {
    Builder::new(&host.settings()?).ok_or_else(|| Error::misuse("these rows are not a thinning"))
}

/// Where a row is kept: the index of its cell, and its position in that cell's list of rows.
type Place = (usize, u32);

/// The members of a thinning.
pub struct Thinning {
    cells: Vec<Cell>,
}

impl Thinning {
    /// Chooses the first members by a sweep, and divides the rows into cells whose size suits the
    /// `effort`. Returns `None` if the sweep had to be abandoned.
    pub fn sweep(points: &mut Points, host: &dyn Host, effort: Effort) -> Result<Option<Self>> {
        let builder = &builder(host)?;
        let mut turns = std::mem::take(&mut points.turns);
        crew::sort(&mut turns);
        let mut dealer = Dealer::new(points, builder, effort);
        let mut front = Front::new(&builder.0, points.extents, points.len() as u64);
        let batches: Vec<&[u128]> = turns.chunks(BATCH).collect();
        let build = |own: &Builder, task: usize| {
            points.items(own, batches[task].iter().map(|&turn| turn as u32))
        };
        let offer = |items: Vec<Item>| {
            host.poll()?;
            for item in &items {
                let Some(is_picked) = front.offer(item)? else { return Ok(false) };
                dealer.deal(item, is_picked);
            }
            Ok(true)
        };
        let is_finished = crew::pipe(batches.len(), || self::builder(host), build, offer)?;
        Ok(is_finished.then_some(Self { cells: dealer.cells }))
    }

    /// Searches each cell once for a better set. With a `seed`, it then swaps members at random for
    /// other objects.
    pub fn search(
        &mut self,
        points: &Points,
        host: &dyn Host,
        effort: Effort,
        seed: Option<u64>,
    ) -> Result<()> {
        for wave in cells::waves(&self.cells) {
            let search = |builder: &Builder, task: usize| {
                let (patch, places) = self.patch(points, builder, wave[task]);
                self.search_patch(&patch, &places, builder, host, effort, seed)
            };
            let results = share(wave.len(), || builder(host), search)?;
            for (cell, (members, needed)) in wave.into_iter().zip(results) {
                self.cells[cell].members = members;
                needed.into_iter().for_each(|(other, at)| self.cells[other].held.push(at));
            }
        }
        Ok(())
    }

    /// Searches one cell, given as a patch, for a better set. Returns whether each of the cell's
    /// objects is now a member, and where to find the members of other cells that must stay because
    /// they block its hidden objects.
    fn search_patch(
        &self,
        patch: &Patch,
        places: &[Place],
        Builder(rules): &Builder,
        host: &dyn Host,
        effort: Effort,
        seed: Option<u64>,
    ) -> Result<(Vec<bool>, Vec<Place>)> {
        let poll = &mut || host.poll();
        let mut members = vec![false; patch.run];
        self.cells[places[0].0].held.iter().for_each(|&at| members[at as usize] = true);
        let is_held = |at: usize| at >= patch.run || members[places[at].1 as usize];
        let sample = search::round_members(patch, rules, is_held, effort, poll)?;
        let mut chosen = search::improve(patch, &sample, effort, poll)?;
        if let Some(seed) = seed {
            let is_chosen = |at| chosen.binary_search(&at).is_ok();
            chosen =
                sample.solve(is_chosen, |graph, set| solver::redraw(graph, set, seed, poll))?;
        }
        let mut own = patch.subset((0..patch.run).filter(|&at| is_held(at)).chain(chosen));
        let outside = patch.subset(patch.run..patch.items.len());
        let mut needed = Vec::new();
        for at in sample.left_out(0..patch.run) {
            let need = |member: usize| {
                needed.push(places[member]);
                false
            };
            if !own.has(at)
                && patch.is_free(rules, at, &own)?
                && patch.conflicts(rules, at, &outside, usize::MAX, need)?
            {
                own.insert(at);
            }
        }
        needed.sort_unstable();
        needed.dedup();
        (0..patch.run).for_each(|at| members[places[at].1 as usize] = own.has(at));
        Ok((members, needed))
    }

    /// Builds a patch from cell `number`. Also returns, for each object of the patch, the cell that
    /// owns it and its position in that cell.
    fn patch(&self, points: &Points, builder: &Builder, number: usize) -> (Patch, Vec<Place>) {
        let (rules, cell) = (&*builder.0, &self.cells[number]);
        let layout = &rules.layout;
        let mut items = points.items(builder, cell.rows.iter().copied());
        let order = index::sorted(items.len(), |at| layout.key(&items[at]));
        arrange(&mut items, &order);
        let mut places: Vec<Place> = order.into_iter().map(|at| (number, at)).collect();
        let run = items.len();
        for (other, near) in self.cells.iter().enumerate() {
            if other == number || !near.touches(cell) {
                continue;
            }
            for &at in near.edge.iter().filter(|&&at| near.members[at as usize]) {
                let item = points.item(builder, near.rows[at as usize]);
                let group = layout.group(&item);
                let first = items[..run].partition_point(|own| layout.group(own) < group);
                let has_group =
                    items[..run].get(first).is_some_and(|own| layout.group(own) == group);
                if has_group && cell.hull.overlaps(&item.lanes) {
                    items.push(item);
                    places.push((other, at));
                }
            }
        }
        let flag = |&(cell, at): &Place| {
            Flags::NONE.with(Flag::Member, self.cells[cell].members[at as usize])
        };
        (Patch::of(rules, items, places.iter().map(flag).collect(), vec![false; run]), places)
    }

    /// Whether each row is a member, by its index.
    pub fn members(&self, points: &Points) -> Vec<bool> {
        let mut members = vec![false; points.len()];
        for cell in &self.cells {
            cell.rows.iter().zip(&cell.members).for_each(|(&row, &is)| members[row as usize] = is);
        }
        members
    }

    /// For each row, the lowest row index among the members that block it. A member gets its own
    /// index.
    pub fn blockers(&self, points: &Points, host: &dyn Host) -> Result<Vec<u32>> {
        let find = |builder: &Builder, cell: usize| {
            host.poll()?;
            let (patch, places) = self.patch(points, builder, cell);
            let members = patch.subset((0..patch.items.len()).filter(|&at| patch.is_member(at)));
            let mut blockers = vec![u32::MAX; patch.run];
            for at in 0..patch.run {
                let first = &mut blockers[places[at].1 as usize];
                let mut note = |member: usize| {
                    *first = (patch.items[member].id as u32).min(*first);
                    true
                };
                if patch.is_member(at) {
                    note(at);
                } else {
                    patch.conflicts(&builder.0, at, &members, usize::MAX, note)?;
                }
            }
            Ok(blockers)
        };
        let mut blockers = vec![0; points.len()];
        for (cell, found) in self.cells.iter().zip(share(self.cells.len(), || builder(host), find)?)
        {
            cell.rows
                .iter()
                .zip(found)
                .for_each(|(&row, blocker)| blockers[row as usize] = blocker);
        }
        Ok(blockers)
    }

    /// An upper bound on the number of members in any set without conflicts.
    pub fn bound(&self, points: &Points, host: &dyn Host) -> Result<u64> {
        let bound_of = |builder: &Builder, cell: usize| {
            let mut sum = Sum::default();
            bound::add(&self.patch(points, builder, cell).0, &builder.0, &mut sum, &mut || {
                host.poll()
            })?;
            Ok(sum.rounded_up() as u64)
        };
        Ok(share(self.cells.len(), || builder(host), bound_of)?.into_iter().sum())
    }
}

/// Reorders `items` so that position `i` gets the item that was at `order[i]`, without making a
/// second copy of them all.
fn arrange<T: Copy>(items: &mut [T], order: &[u32]) {
    let mut placed = vec![false; items.len()];
    for start in 0..items.len() {
        let (first, mut at) = (items[start], start);
        while !std::mem::replace(&mut placed[at], true) {
            let from = order[at] as usize;
            items[at] = if from == start { first } else { items[from] };
            at = from;
        }
    }
}
