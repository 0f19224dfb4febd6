//! Places the labels at the end of a bulk load.
//!
//! The labels are placed in memory, in order of rank, so that none is ever delayed by a later one.
//! Then they are packed into the tree with their final placements. A load that is too large for that
//! is packed first, and placed in [`bands`](super::bands).

use std::ops::Range;

use prefetch_index::prefetch_index;

use super::board::Board;
use super::label::allowed;
use super::placer::{Effort, Placer};
use crate::error::Result;
use crate::index::{Flag, Flags, Item};
use crate::set::load::Sorted;
use crate::set::objects::Objects;
use crate::set::rules::Rules;
use crate::shape::label::NEVER;
use crate::shape::{Map, Placement};

/// The most labels that a load places in memory, where each takes about 200 bytes. It does not
/// depend on the size of the cache, because the result must be the same for any cache (promise P7).
pub const MOST_IN_MEMORY: usize = 1 << 21;

/// How many labels a bulk load reads, or appends to the tree, in one batch.
const BATCH: usize = 2048;

/// A label and its surroundings are prefetched this many labels before it is placed.
const LOOKAHEAD: usize = 4;

/// Labels in the tree's order, stored compactly with only the lanes that the table uses.
struct Rows {
    ids: Vec<i64>,
    lanes: Vec<f64>,
    width: usize,
}

impl Rows {
    fn lanes(&self, row: usize) -> &[f64] {
        &self.lanes[row * self.width..][..self.width]
    }

    fn place(&mut self, row: usize, at: Placement) {
        at.write(&mut self.lanes[row * self.width..]);
    }

    /// Reads the next batch of labels. Returns false if there were none.
    fn read(&mut self, sorted: &mut Sorted) -> Result<bool> {
        let mut items = Vec::with_capacity(BATCH);
        sorted.read(&mut items, &mut Vec::<bool>::new(), BATCH)?;
        for item in &items {
            self.ids.push(item.id);
            self.lanes.extend_from_slice(&item.lanes[..self.width]);
        }
        Ok(!items.is_empty())
    }

    /// Moves all the labels to the end of the tree. Those that are shown become members.
    fn pack(&mut self, objects: &mut Objects) -> Result<()> {
        for (ids, lanes) in self.ids.chunks(BATCH).zip(self.lanes.chunks(BATCH * self.width)) {
            let mut items = Vec::with_capacity(BATCH);
            let mut flags = Vec::with_capacity(BATCH);
            for (&id, lanes) in ids.iter().zip(lanes.chunks(self.width)) {
                let mut item = Item { id, ..Item::BLANK };
                item.lanes[..self.width].copy_from_slice(lanes);
                items.push(item);
                flags.push(Flags::NONE.with(Flag::Member, Placement::read(lanes).is_shown()));
            }
            objects.append(&items, &flags)?;
            objects.poll()?;
        }
        self.ids = Vec::new();
        self.lanes = Vec::new();
        Ok(())
    }
}

pub fn load(objects: &mut Objects, map: Map, mut sorted: Sorted, most: usize) -> Result<()> {
    let rules = &*objects.rules().clone();
    let layout = rules.layout;
    let mut rows = Rows { ids: Vec::new(), lanes: Vec::new(), width: layout.width };
    while rows.read(&mut sorted)? {
        objects.poll()?;
        if rows.ids.len() > most {
            return load_in_bands(objects, map, rows, sorted);
        }
    }
    drop(sorted);
    let mut start = 0;
    while start < rows.ids.len() {
        let partition = |row| layout.group.map(|lane| &rows.lanes(row)[lane..lane + 2]);
        let same = (start..rows.ids.len()).take_while(|&row| partition(row) == partition(start));
        let end = start + same.count();
        Partition::new(rules, map, &mut rows, start..end).place_all(objects)?;
        start = end;
    }
    rows.pack(objects)
}

/// Puts all labels into the tree before any is placed, since at a low zoom any two may overlap.
fn load_in_bands(
    objects: &mut Objects,
    map: Map,
    mut rows: Rows,
    mut sorted: Sorted,
) -> Result<()> {
    let lane = objects.rules().layout.rank;
    let mut sample = Vec::new();
    loop {
        sample.extend((0..rows.ids.len()).step_by(16).map(|row| rows.lanes(row)[lane]));
        rows.pack(objects)?;
        if !rows.read(&mut sorted)? {
            return Placer::new(objects, map, &mut None, Effort::Load)?.place_all(sample);
        }
    }
}

/// The sort key that decides when a load places a label. Among labels of equal priority the
/// heaviest goes first, and then the smallest, since it blocks the fewest others.
struct Turn {
    rank: f64,
    weight: f64,
    area: f32,
    row: u32,
    slot: u32,
}

/// The labels of one partition, while they are placed.
struct Partition<'a> {
    rules: &'a Rules,
    map: Map,
    rows: &'a mut Rows,
    range: Range<usize>,
    board: Board,
}

impl<'a> Partition<'a> {
    fn new(rules: &'a Rules, map: Map, rows: &'a mut Rows, range: Range<usize>) -> Self {
        Self { rules, map, rows, board: Board::new(map, range.len()), range }
    }

    fn turns(&self) -> Vec<Turn> {
        let class = |row| self.map.size_classes(self.rows.lanes(row));
        let mut by_slot: Vec<_> = self.range.clone().map(|row| (class(row), row as u32)).collect();
        by_slot.sort_unstable();
        let mut turns = Vec::with_capacity(by_slot.len());
        for ((_, row), slot) in by_slot.into_iter().zip(0..) {
            let lanes = self.rows.lanes(row as usize);
            let worth = self.rules.worth(lanes);
            let area = Map::area(lanes) as f32;
            turns.push(Turn { rank: worth.rank, weight: worth.weight, area, row, slot });
        }
        turns.sort_unstable_by(|a, b| {
            a.rank.total_cmp(&b.rank).then_with(|| {
                b.weight
                    .total_cmp(&a.weight)
                    .then(a.area.total_cmp(&b.area))
                    .then(a.row.cmp(&b.row))
            })
        });
        turns
    }

    fn place_all(&mut self, objects: &Objects) -> Result<()> {
        let turns = self.turns();
        let mut taken = 0;
        for equals in turns.chunk_by(|a, b| a.rank == b.rank) {
            for (turn, count) in equals.iter().zip(0..) {
                objects.poll_now_and_then(count)?;
                self.keep_place(turn);
            }
            for turn in equals {
                if let Some(soon) = turns.get(taken + LOOKAHEAD) {
                    self.board.prefetch(soon.slot as usize);
                    for lane in [0, self.rows.width - 1] {
                        prefetch_index(self.rows.lanes(soon.row as usize), lane);
                    }
                }
                objects.poll_now_and_then(taken as u64)?;
                self.take_turn(turn);
                taken += 1;
            }
        }
        Ok(())
    }

    /// Lets a label that was a member before the load keep its placement ahead of others of its
    /// priority, unless a label of higher priority has taken the space.
    fn keep_place(&mut self, turn: &Turn) {
        let (row, slot) = (turn.row as usize, turn.slot as usize);
        let lanes = self.rows.lanes(row);
        let at = Placement::read(lanes);
        if !at.is_shown() || self.rules.is_fixed(lanes) {
            return;
        }
        let claim = self.map.claim(lanes, at.anchor);
        match self.board.soonest(slot, &claim, at.minzoom, at.minzoom + 1) {
            NEVER => self.rows.place(row, Placement::hidden(at.anchor)),
            minzoom => self.board.show(slot, &claim, minzoom),
        }
    }

    /// Shows a label from the lowest zoom that the labels placed before it allow. A label that kept
    /// its placement from before the load also keeps its anchor, since an earlier label might have
    /// wanted any space that it left.
    fn take_turn(&mut self, turn: &Turn) {
        let (row, slot) = (turn.row as usize, turn.slot as usize);
        let lanes = self.rows.lanes(row);
        let allowed = allowed(self.rules, &self.map, lanes);
        let was = Placement::read(lanes);
        let mut best = was;
        if self.rules.is_fixed(lanes) {
            best.minzoom = allowed.first;
        }
        let others = allowed.anchors().filter(|&anchor| anchor != was.anchor && !was.is_shown());
        for anchor in [was.anchor].into_iter().chain(others) {
            let claim = self.map.claim(lanes, anchor);
            let limit = best.minzoom.min(allowed.last + 1);
            let minzoom = self.board.soonest(slot, &claim, allowed.first, limit);
            if minzoom < best.minzoom {
                best = Placement { minzoom, anchor };
            }
        }
        if best.is_shown() {
            self.board.show(slot, &self.map.claim(lanes, best.anchor), best.minzoom);
            self.rows.place(row, best);
        }
    }
}
