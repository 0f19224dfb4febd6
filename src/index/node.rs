//! One node in memory. Entries are stored lane by lane, so that testing all of them against a
//! query is a few vector comparisons, and the result is a bit mask.
//!
//! A leaf is an inner node whose ranges are points: the same accessors serve both.

use std::ops::Range;

use prefetch_index::prefetch_index;
use wide::f64x4;

use super::key::{Fence, Key};
use super::{Flag, Flags, Item, Layout, MAX_TIES, MAX_WIDTH, Reach};
use crate::shape::MAX_DIMS;

/// A leaf of plain boxes is then 1.5 KiB: two or three to a SQLite page.
pub const CAPACITY: usize = 32;

/// The fewest entries that a split leaves on either side. The freedom between this and half lets
/// most splits fall on a coarse cell boundary.
pub const MIN_SPLIT: usize = CAPACITY / 4;

/// The fewest entries in any node but the root. Below `MIN_SPLIT`, so that one delete does not
/// undo a split.
pub const MIN_FILL: usize = 5;

/// One bit for each entry.
pub type Mask = u64;

pub type Lane = [f64; CAPACITY];

/// The entries of a mask, in order.
#[inline]
pub fn entries(mut mask: Mask) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let entry = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(entry)
    })
}

/// The mask of the first `count` entries.
pub const fn first(count: usize) -> Mask {
    (1 << count) - 1
}

/// What an inner entry says of the flags below it, overruling its child.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Verdict {
    pub none: Flags,
    pub all: Flags,
}

impl Verdict {
    /// This verdict, and for the flags that it leaves open, one from lower down.
    pub fn over(self, lower: Self) -> Self {
        let merge = |own: Flags, other: Flags, lower: Flags| {
            Flags::from_fn(|flag| own.has(flag) | (lower.has(flag) & !other.has(flag)))
        };
        Self {
            none: merge(self.none, self.all, lower.none),
            all: merge(self.all, self.none, lower.all),
        }
    }
}

/// What an inner entry holds about one flag. `least` is infinite if nothing has the flag.
#[derive(Clone, Copy, PartialEq)]
pub struct Tally {
    pub least: f64,
    pub all: bool,
}

/// The lanes that break an object's tie of rank. Those that the layout does not use are 0.
pub type Ties = [f64; MAX_TIES];

/// All that an inner entry holds about its child.
pub struct Summary {
    pub min: [f64; MAX_WIDTH],
    pub max: [f64; MAX_WIDTH],
    pub tallies: [Tally; 4],
    pub suspect_ties: Ties,
}

#[derive(Clone)]
#[repr(C)] // What every visit reads comes first, and shares a cache line.
pub struct Node {
    /// Leaves are at level 0.
    pub level: u8,
    width: u8,
    rank: u8,
    ties: u8,
    pub len: usize,
    /// In a leaf, the objects' lanes. Otherwise each lane's minimum, each lane's maximum,
    /// each flag's least rank, and the ties of the first suspect.
    pub lanes: Box<[Lane]>,
    /// By flag, the entries under which some object has it.
    pub any: [Mask; 4],
    /// By flag, the entries under which every object has it.
    pub all: [Mask; 4],
    /// Where each child starts. The first repeats the parent's fence. Empty in a leaf.
    pub fences: Vec<Fence>,
    /// Row ids in a leaf, page numbers otherwise.
    pub ids: [i64; CAPACITY],
}

impl Node {
    pub fn new(layout: &Layout, level: u8) -> Self {
        let lanes = if level == 0 {
            layout.width
        } else {
            2 * layout.width + Flag::ALL.len() + layout.ties
        };
        Self {
            level,
            width: layout.width as u8,
            rank: layout.rank as u8,
            ties: layout.ties as u8,
            len: 0,
            lanes: vec![[0.0; CAPACITY]; lanes].into(),
            any: [0; 4],
            all: [0; 4],
            fences: Vec::new(),
            ids: [0; CAPACITY],
        }
    }

    pub fn leaf(layout: &Layout, items: &[Item], flags: &[Flags]) -> Self {
        let mut leaf = Self { len: items.len(), ..Self::new(layout, 0) };
        for (entry, (item, flags)) in items.iter().zip(flags).enumerate() {
            leaf.ids[entry] = item.id;
            leaf.lanes.iter_mut().zip(&item.lanes).for_each(|(lane, &value)| lane[entry] = value);
            for flag in Flag::ALL {
                leaf.any[flag as usize] |= Mask::from(flags.has(flag)) << entry;
            }
        }
        leaf.all = leaf.any;
        leaf
    }

    pub fn is_leaf(&self) -> bool {
        self.level == 0
    }

    pub fn width(&self) -> usize {
        self.width.into()
    }

    pub fn full_mask(&self) -> Mask {
        first(self.len)
    }

    #[inline]
    pub fn min(&self, lane: usize) -> &Lane {
        &self.lanes[lane]
    }

    #[inline]
    pub fn max(&self, lane: usize) -> &Lane {
        &self.lanes[if self.is_leaf() { lane } else { self.width() + lane }]
    }

    fn least_lane(&self, flag: Flag) -> usize {
        if self.is_leaf() { self.rank.into() } else { 2 * self.width() + flag as usize }
    }

    /// For each entry in `any[flag]`, the least rank with that flag.
    pub fn least(&self, flag: Flag) -> &Lane {
        &self.lanes[self.least_lane(flag)]
    }

    /// The lanes with the ties of each entry's first suspect.
    fn suspect_tie_lanes(&self) -> Range<usize> {
        let start = self.least_lane(Flag::Suspect) + 1;
        start..start + usize::from(self.ties)
    }

    /// The lanes with the ties of each entry's first object.
    fn tie_lanes(&self) -> Range<usize> {
        usize::from(self.rank + 1)..usize::from(self.rank + 1 + self.ties)
    }

    fn read_ties(&self, lanes: Range<usize>, entry: usize) -> Ties {
        let mut ties = Ties::default();
        ties.iter_mut().zip(&self.lanes[lanes]).for_each(|(tie, lane)| *tie = lane[entry]);
        ties
    }

    /// The first of some entries by rank and then by ties, which follow the `rank` lane, and its ties.
    fn first_by_ties(&self, among: Mask, rank: usize) -> Option<(usize, Ties)> {
        let lanes = &self.lanes[rank..=rank + usize::from(self.ties)];
        let order = |entry: usize| lanes.iter().map(move |lane| lane[entry]);
        let first = entries(among).reduce(|a, b| if order(b).lt(order(a)) { b } else { a })?;
        Some((first, self.read_ties(rank + 1..rank + lanes.len(), first)))
    }

    /// The ties of the first suspect below this node, which its parent should hold.
    pub fn suspect_ties(&self) -> Ties {
        if self.ties == 0 {
            return Ties::default();
        }
        let suspects = self.any[Flag::Suspect as usize];
        self.first_by_ties(suspects, self.least_lane(Flag::Suspect)).unwrap_or_default().1
    }

    /// Whether an inner entry has these as the ties of its first suspect.
    pub fn holds_suspect_ties(&self, entry: usize, ties: Ties) -> bool {
        self.ties == 0 || self.read_ties(self.suspect_tie_lanes(), entry) == ties
    }

    pub fn set_suspect_ties(&mut self, entry: usize, ties: Ties) {
        let lanes = self.suspect_tie_lanes();
        self.lanes[lanes].iter_mut().zip(ties).for_each(|(lane, tie)| lane[entry] = tie);
    }

    /// Those of `among` whose bounds meet `reach`, and that may be in its group.
    #[inline]
    pub fn within(&self, layout: &Layout, reach: &Reach, among: Mask) -> Mask {
        let mut mask = among;
        if let (Some(at), Some(tag)) = (layout.group, reach.group) {
            mask &= self
                .straddling([0, 1].map(|i| (self.min(at + i), self.max(at + i), tag[i], tag[i])));
        }
        let dims = layout.dims.min(MAX_DIMS);
        let axis = |i: usize| (self.min(i), self.max(dims + i), reach.min[i], reach.max[i]);
        let mut next = 0;
        while next < dims && mask != 0 {
            mask &= self.straddling([axis(next), axis((next + 1).min(dims - 1))]);
            next += 2;
        }
        mask
    }

    /// The entries whose range meets a given one, on each of two axes. An axis is the entries'
    /// minima and maxima, and the given minimum and maximum.
    #[inline(always)]
    fn straddling(&self, axes: [(&Lane, &Lane, f64, f64); 2]) -> Mask {
        let mut mask = 0;
        for quad in (0..self.len.div_ceil(4).min(CAPACITY / 4)).rev() {
            let load = |lane: &Lane| f64x4::from_array(lane.as_chunks().0[quad]);
            let meets = |(min, max, low, high)| {
                load(min).simd_le(f64x4::splat(high)) & f64x4::splat(low).simd_le(load(max))
            };
            mask = mask << 4 | Mask::from((meets(axes[0]) & meets(axes[1])).to_bitmask());
        }
        mask
    }

    /// Asks the processor for all that a search of this node will read. A large tree's nodes are
    /// seldom in its cache, and reading them line by line would wait for each line in turn.
    #[inline]
    pub fn prefetch(&self, dims: usize) {
        let (lanes, width) = (&self.lanes[..], self.width());
        // A leaf's hits are read whole. Of an inner node, only the outer bounds are.
        let wanted = if self.is_leaf() {
            [&lanes[..width], &[]]
        } else {
            [&lanes[..dims], &lanes[width + dims..][..dims]]
        };
        prefetch_index(&self.all[..], 0);
        for entry in (0..self.len).step_by(8) {
            prefetch_index(&self.ids[..], entry);
            for lanes in wanted {
                lanes.iter().for_each(|lane| prefetch_index(lane, entry));
            }
        }
    }

    /// Asks the processor for all of one entry.
    pub fn prefetch_entry(&self, entry: usize) {
        self.lanes.iter().for_each(|lane| prefetch_index(lane, entry));
    }

    /// Copies a leaf's entry into `item`.
    #[inline]
    pub fn read(&self, entry: usize, item: &mut Item) {
        item.id = self.ids[entry];
        for (to, lane) in item.lanes.iter_mut().zip(&self.lanes[..self.width()]) {
            *to = lane[entry];
        }
    }

    /// Copies an inner entry's minima and maxima.
    #[inline]
    pub fn read_ranges(&self, entry: usize, min: &mut [f64], max: &mut [f64]) {
        let (minima, maxima) = self.lanes[..2 * self.width()].split_at(self.width());
        for (range, lanes) in [(min, minima), (max, maxima)] {
            range.iter_mut().zip(lanes).for_each(|(to, lane)| *to = lane[entry]);
        }
    }

    #[inline]
    pub fn flags(&self, entry: usize) -> Flags {
        Flags::from_fn(|flag| self.any[flag as usize] >> entry & 1 == 1)
    }

    pub fn slot(&self, id: i64) -> Option<usize> {
        self.ids[..self.len].iter().position(|&each| each == id)
    }

    pub fn key(&self, layout: &Layout, entry: usize) -> Key {
        Key::new(layout, self.ids[entry], |lane| self.lanes[lane][entry])
    }

    /// The child of an inner node under which a key belongs.
    pub fn route(&self, layout: &Layout, key: &Key) -> usize {
        let precedes = |entry: usize| self.fences[entry].precedes(key);
        // It is nearly always one whose bounds hold the key's centre. Trying those first spares
        // most of the reads of a binary search.
        let mut centre = Reach::everywhere(layout.dims, Some(key.group));
        centre.min.copy_from_slice(&key.point[..MAX_DIMS]);
        centre.max = centre.min;
        let likely = self.within(layout, &centre, self.full_mask());
        let (first, end) =
            (likely.trailing_zeros() as usize, (Mask::BITS - likely.leading_zeros()) as usize);
        for fence in self.fences.iter().take(end + 1).skip(first).take(4) {
            prefetch_index(&fence.key.group[..], 0);
            prefetch_index(&fence.key.point[..], 2 * MAX_DIMS - 1);
        }
        let range = if likely == 0 {
            0..self.len
        } else if first > 0 && !precedes(first) {
            0..first
        } else if end < self.len && precedes(end) {
            end..self.len
        } else {
            first..end
        };
        range.start + self.fences[range][1..].partition_point(|fence| fence.precedes(key))
    }

    /// The child of an inner node that holds an item, if any does. Usually only one is wide enough.
    pub fn holder(&self, layout: &Layout, item: &Item) -> usize {
        let mut covering = Reach::new(layout.bounds(item), layout.group(item));
        std::mem::swap(&mut covering.min, &mut covering.max);
        let mut wide_enough = entries(self.within(layout, &covering, self.full_mask()));
        match (wide_enough.next(), wide_enough.next()) {
            (Some(entry), None) => entry,
            _ => self.route(layout, &layout.key(item)),
        }
    }

    /// How many of a leaf's entries are not after `key`.
    pub fn position(&self, layout: &Layout, key: &Key) -> usize {
        let (mut low, mut high) = (0, self.len);
        while low < high {
            let middle = low.midpoint(high);
            let after = self.key(layout, middle).order(key).is_gt();
            (low, high) = if after { (low, middle) } else { (middle + 1, high) };
        }
        low
    }

    /// The fence on the left of an entry, which in a leaf must not be the first.
    pub fn fence(&self, layout: &Layout, entry: usize) -> Fence {
        if self.is_leaf() {
            Fence::between(&self.key(layout, entry - 1), self.key(layout, entry))
        } else {
            self.fences[entry]
        }
    }

    pub fn verdict(&self, entry: usize) -> Verdict {
        Verdict {
            none: Flags::from_fn(|flag| self.any[flag as usize] >> entry & 1 == 0),
            all: Flags::from_fn(|flag| self.all[flag as usize] >> entry & 1 == 1),
        }
    }

    pub fn disagrees(&self, verdict: Verdict) -> bool {
        Flag::ALL.into_iter().any(|flag| {
            (verdict.none.has(flag) && self.any[flag as usize] != 0)
                || (verdict.all.has(flag) && self.all[flag as usize] != self.full_mask())
        })
    }

    pub fn obey(&mut self, verdict: Verdict) {
        for flag in Flag::ALL {
            if verdict.none.has(flag) || verdict.all.has(flag) {
                self.fill(self.full_mask(), flag, verdict.all.has(flag));
            }
        }
    }

    /// Sets or clears a flag on everything under some entries, without going down to it.
    pub fn fill(&mut self, mask: Mask, flag: Flag, on: bool) {
        for masks in [&mut self.any, &mut self.all] {
            masks[flag as usize] = masks[flag as usize] & !mask | if on { mask } else { 0 };
        }
        if !self.is_leaf() {
            let (least, rank) = (self.least_lane(flag), usize::from(self.rank));
            for entry in entries(mask) {
                self.lanes[least][entry] = if on { self.lanes[rank][entry] } else { f64::INFINITY };
                if self.ties > 0 && flag == Flag::Suspect {
                    let first = self.read_ties(self.tie_lanes(), entry);
                    self.set_suspect_ties(entry, if on { first } else { Ties::default() });
                }
            }
        }
    }

    /// The first of the entries with the least rank under a flag.
    pub fn least_entry(&self, flag: Flag) -> Option<usize> {
        if self.ties > 0 && flag == Flag::Suspect {
            let first = self.first_by_ties(self.any[flag as usize], self.least_lane(flag));
            return first.map(|(entry, _)| entry);
        }
        let least = self.least(flag);
        entries(self.any[flag as usize]).reduce(|a, b| if least[b] < least[a] { b } else { a })
    }

    /// What this node's parent should hold about a flag.
    pub fn tally(&self, flag: Flag) -> Tally {
        Tally {
            least: self.least_entry(flag).map_or(f64::INFINITY, |entry| self.least(flag)[entry]),
            all: self.all[flag as usize] == self.full_mask(),
        }
    }

    /// What an inner entry does hold about a flag.
    pub fn tally_of(&self, entry: usize, flag: Flag) -> Tally {
        Tally { least: self.least(flag)[entry], all: self.all[flag as usize] >> entry & 1 == 1 }
    }

    pub fn set_tally(&mut self, entry: usize, flag: Flag, tally: Tally) {
        let set =
            |mask: &mut Mask, on: bool| *mask = *mask & !(1 << entry) | Mask::from(on) << entry;
        set(&mut self.any[flag as usize], tally.least < f64::INFINITY);
        set(&mut self.all[flag as usize], tally.all);
        self.lanes[self.least_lane(flag)][entry] = tally.least;
    }

    pub fn summary(&self) -> Summary {
        let (mut min, mut max) = ([0.0; MAX_WIDTH], [0.0; MAX_WIDTH]);
        for lane in 0..self.width() {
            min[lane] = extreme(&self.min(lane)[..self.len], |a, b| if a < b { a } else { b });
            max[lane] = extreme(&self.max(lane)[..self.len], |a, b| if a > b { a } else { b });
        }
        if self.ties > 0 {
            let (_, ties) =
                self.first_by_ties(self.full_mask(), self.rank.into()).unwrap_or_default();
            min[self.tie_lanes()].copy_from_slice(&ties[..self.ties.into()]);
        }
        let tallies = Flag::ALL.map(|flag| self.tally(flag));
        Summary { min, max, tallies, suspect_ties: self.suspect_ties() }
    }

    pub fn holds_ranges(&self, entry: usize, summary: &Summary) -> bool {
        (0..self.width()).all(|lane| {
            self.min(lane)[entry] == summary.min[lane] && self.max(lane)[entry] == summary.max[lane]
        })
    }

    pub fn holds(&self, entry: usize, summary: &Summary) -> bool {
        self.holds_ranges(entry, summary)
            && Flag::ALL.map(|flag| self.tally_of(entry, flag)) == summary.tallies
            && self.holds_suspect_ties(entry, summary.suspect_ties)
    }

    pub fn set_summary(&mut self, entry: usize, summary: &Summary) {
        let width = self.width();
        for lane in 0..width {
            self.lanes[lane][entry] = summary.min[lane];
            self.lanes[width + lane][entry] = summary.max[lane];
        }
        for flag in Flag::ALL {
            self.set_tally(entry, flag, summary.tallies[flag as usize]);
        }
        self.set_suspect_ties(entry, summary.suspect_ties);
    }

    /// Whether an inner entry would stay as it is with one more object below it.
    #[inline]
    pub fn covers(&self, entry: usize, item: &Item, flags: Flags) -> bool {
        let rank = item.lanes[usize::from(self.rank)];
        let holds = |lane: usize| {
            (self.min(lane)[entry]..=self.max(lane)[entry]).contains(&item.lanes[lane])
        };
        let keeps = |flag: Flag| {
            let Tally { least, all } = self.tally_of(entry, flag);
            if flags.has(flag) { least <= rank } else { !all }
        };
        self.ties == 0 && (0..self.width()).all(holds) && Flag::ALL.into_iter().all(keeps)
    }

    /// Replaces a range of entries with `count` blank ones. The caller sees to the fences.
    fn splice(&mut self, range: Range<usize>, count: usize) {
        let (tail, to) = (range.end..self.len, range.start + count);
        self.ids.copy_within(tail.clone(), to);
        for lane in &mut self.lanes {
            lane.copy_within(tail.clone(), to);
        }
        for mask in self.any.iter_mut().chain(&mut self.all) {
            *mask = *mask & first(range.start) | *mask >> range.end << to;
        }
        self.len = to + tail.len();
    }

    pub fn insert_item(&mut self, entry: usize, item: &Item, flags: Flags) {
        self.splice(entry..entry, 1);
        self.write(entry, item, flags);
    }

    #[inline]
    pub fn write(&mut self, entry: usize, item: &Item, flags: Flags) {
        self.ids[entry] = item.id;
        for (lane, &value) in self.lanes.iter_mut().zip(&item.lanes) {
            lane[entry] = value;
        }
        for flag in Flag::ALL {
            self.fill(1 << entry, flag, flags.has(flag));
        }
    }

    pub fn insert_child(&mut self, entry: usize, fence: Fence, page: i64, summary: &Summary) {
        self.splice(entry..entry, 1);
        self.ids[entry] = page;
        self.fences.insert(entry, fence);
        self.set_summary(entry, summary);
    }

    pub fn remove(&mut self, range: Range<usize>) {
        self.splice(range.clone(), 0);
        if !self.is_leaf() {
            self.fences.drain(range);
        }
    }

    /// Moves a range of another node's entries here, to start at `at`.
    pub fn take(&mut self, at: usize, other: &mut Self, range: Range<usize>) {
        let to = at..at + range.len();
        self.splice(at..at, range.len());
        self.ids[to.clone()].copy_from_slice(&other.ids[range.clone()]);
        for (lane, theirs) in self.lanes.iter_mut().zip(&other.lanes) {
            lane[to.clone()].copy_from_slice(&theirs[range.clone()]);
        }
        let masks = self.any.iter_mut().chain(&mut self.all);
        for (mask, theirs) in masks.zip(other.any.iter().chain(&other.all)) {
            *mask |= (theirs >> range.start & first(range.len())) << at;
        }
        if !self.is_leaf() {
            self.fences.splice(at..at, other.fences[range.clone()].iter().copied());
        }
        other.remove(range);
    }
}

/// The least or greatest of some values, found four at a time.
#[inline]
fn extreme(values: &[f64], better: impl Fn(f64, f64) -> f64) -> f64 {
    let (quads, rest) = values.as_chunks::<4>();
    let start = [values.first().copied().unwrap_or_default(); 4];
    let best =
        quads.iter().fold(start, |best, quad| [0, 1, 2, 3].map(|i| better(best[i], quad[i])));
    best.iter().chain(rest).fold(start[0], |best, &value| better(best, value))
}
