//! The tree queries that the labels engine uses. Each inner entry stores the lowest `minzoom` below
//! it, so a search reads only a few nodes for each zoom, however many labels appear at later zooms.

use crate::error::Result;
use crate::index::{Entry, Item, Query, Reach};
use crate::set::rules::Rules;
use crate::shape::label::{Claim, MINZOOM, SIZE};
use crate::shape::{Map, Overlap, Placement};

/// A margin, in pixels, that is larger than any rounding error in a distance.
const SLACK: f64 = 1e-3;

/// The region in which other labels could overlap a label's claim (the rectangle that it occupies),
/// at `zoom` or any higher zoom.
pub struct Around {
    map: Map,
    claim: Claim,
    zoom: u8,
    /// In a table with priorities: the index of the rank lane, and the rank of the label that makes
    /// the claim.
    rank: Option<(usize, f64)>,
    /// The shifts, in widths of the world, that a search needs if the region crosses the
    /// antimeridian: -1 if it crosses in the east, and 1 if in the west. A shift that is not needed
    /// is 0.
    turns: [f64; 2],
    reach: Reach,
}

impl Around {
    /// Finds the region around a claim. `farthest` is the greatest distance, in pixels along each
    /// axis, that any label of the table extends from its point.
    pub fn new(
        rules: &Rules,
        map: Map,
        label: &Item,
        claim: Claim,
        zoom: u8,
        farthest: [f64; 2],
    ) -> Self {
        let side = |axis: usize, own: f64| (own + farthest[axis] + SLACK) / map.scale(zoom);
        let [mut left, top] = [0, 1].map(|i| claim.point[i] - side(i, claim.before[i]));
        let [mut right, bottom] = [0, 1].map(|i| claim.point[i] + side(i, claim.after[i]));
        let turns = [-f64::from(right > 1.0), f64::from(left < 0.0)];
        if turns != [0.0; 2] {
            (left, right) = (0.0, 1.0);
        }
        let reach = Reach::new(&[left, top, right, bottom], rules.layout.group(label));
        let rank =
            rules.settings.priority.then_some(rules.layout.rank).map(|at| (at, label.lanes[at]));
        Self { map, claim, zoom, rank, turns, reach }
    }

    /// Whether any label under a tree entry may overlap the claim at `zoom`.
    #[inline(always)]
    fn may_meet(&self, entry: Entry<'_>, zoom: u8) -> bool {
        let scale = self.map.scale(zoom);
        let mut images = self.turns.iter().filter(|&&turns| turns != 0.0);
        self.along(entry, 1, 0.0, scale)
            && (self.along(entry, 0, 0.0, scale)
                || images.any(|&turns| self.along(entry, 0, turns, scale)))
    }

    #[inline(always)]
    fn along(&self, entry: Entry<'_>, axis: usize, turns: f64, scale: f64) -> bool {
        let Claim { point, before, after } = &self.claim;
        let at = point[axis] + turns;
        let theirs = self.map.extent(entry.max(SIZE[axis])) + SLACK;
        ((entry.min(axis) - at) * scale < after[axis] + theirs)
            & ((at - entry.max(axis)) * scale < before[axis] + theirs)
    }
}

/// Which priorities a search selects, relative to the priority of the label that is searching.
#[derive(Clone, Copy, PartialEq)]
pub enum Among {
    All,
    NotLower,
    Lower,
}

/// A query for the members that overlap a label's claim, at the claim's zoom or a higher one.
pub struct Rivals(pub Around, pub Among);

impl Query for Rivals {
    fn reach(&self) -> &Reach {
        &self.0.reach
    }

    fn is_decisive(&self) -> bool {
        false
    }

    #[inline(always)]
    fn may_select(&self, entry: Entry<'_>) -> bool {
        let Self(around, among) = self;
        let ranked = match among {
            Among::All => true,
            Among::NotLower => around.rank.is_none_or(|(lane, own)| entry.min(lane) <= own),
            Among::Lower => around.rank.is_some_and(|(lane, own)| entry.max(lane) > own),
        };
        ranked && around.may_meet(entry, around.zoom.max(entry.min(MINZOOM) as u8))
    }

    #[inline]
    fn relate(&self, _: &[f64], _: &[f64]) -> Result<Overlap> {
        Ok(Overlap::Some)
    }

    #[inline]
    fn meets(&self, Item { lanes, .. }: &Item) -> Result<bool> {
        let Around { map, claim, zoom, .. } = &self.0;
        let at = Placement::read(lanes);
        Ok(at.minzoom.max(*zoom) < map.parting(claim, &map.claim(lanes, at.anchor)))
    }
}

/// A query for the labels that may be waiting for a member's space: those that its claim may keep
/// from being shown one zoom earlier, or from being shown at all. Only zooms from the claim's own
/// up to, but not including, `until` count.
pub struct Waiting {
    pub around: Around,
    pub until: u8,
}

impl Query for Waiting {
    fn reach(&self) -> &Reach {
        &self.around.reach
    }

    fn is_decisive(&self) -> bool {
        false
    }

    #[inline(always)]
    fn may_select(&self, entry: Entry<'_>) -> bool {
        let around @ Around { map, .. } = &self.around;
        let [first, last] =
            [entry.min(MINZOOM), entry.max(MINZOOM)].map(|at| map.last_missed(at as u8));
        let zoom = around.zoom.max(first.unwrap_or(0));
        last.is_some_and(|last| zoom <= last && zoom < self.until)
            && around.rank.is_none_or(|(lane, own)| entry.max(lane) >= own)
            && around.may_meet(entry, zoom)
    }

    /// Labels that have the same `minzoom` and lie within one pixel are all selected together, so
    /// that one lazy mark covers them.
    #[inline]
    fn relate(&self, min: &[f64], max: &[f64]) -> Result<Overlap> {
        let map = &self.around.map;
        let scale = map.scale(map.last_zoom.min(min[MINZOOM] as u8));
        let is_pile =
            min[MINZOOM] == max[MINZOOM] && (0..2).all(|i| (max[i] - min[i]) * scale < 1.0);
        Ok(if is_pile { Overlap::All } else { Overlap::Some })
    }

    #[inline]
    fn meets(&self, Item { lanes, .. }: &Item) -> Result<bool> {
        let Around { map, claim, .. } = &self.around;
        let at = Placement::read(lanes);
        let wanted = if at.is_shown() { map.claim(lanes, at.anchor) } else { map.hull(lanes) };
        Ok(map.last_missed(at.minzoom).is_some_and(|zoom| zoom < map.parting(claim, &wanted)))
    }
}

/// A query for the labels whose rank is greater than `above` and no greater than `at_most`.
pub struct Ranked {
    pub everywhere: Reach,
    pub lane: usize,
    pub above: f64,
    pub at_most: f64,
}

impl Query for Ranked {
    fn reach(&self) -> &Reach {
        &self.everywhere
    }

    fn is_decisive(&self) -> bool {
        true
    }

    #[inline]
    fn may_select(&self, entry: Entry<'_>) -> bool {
        (entry.max(self.lane) > self.above) & (entry.min(self.lane) <= self.at_most)
    }

    fn relate(&self, _: &[f64], _: &[f64]) -> Result<Overlap> {
        Ok(Overlap::Some)
    }

    fn meets(&self, _: &Item) -> Result<bool> {
        Ok(true)
    }
}
