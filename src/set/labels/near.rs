//! The questions that labels ask of the tree. An inner entry has the least `minzoom` below it, so
//! a search reads only a few nodes for each zoom, however many labels come later.

use crate::error::Result;
use crate::index::{Entry, Item, Query, Reach};
use crate::set::rules::Rules;
use crate::shape::label::{Claim, MINZOOM, SIZE};
use crate::shape::{Map, Overlap, Placement};

/// More than the rounding of a distance, in pixels.
const SLACK: f64 = 1e-3;

/// The surroundings of a claim, from one zoom on.
pub struct Around {
    map: Map,
    claim: Claim,
    zoom: u8,
    /// In a table with priorities, their lane, and the value there of the claim's label.
    rank: Option<(usize, f64)>,
    /// How far round the world the reach goes on: to the east, to the west, or neither.
    turns: [f64; 2],
    reach: Reach,
}

impl Around {
    /// `farthest` is how far from its point any label of the table reaches.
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

    /// Whether a label of an entry may meet the claim at a zoom.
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
        let (at, theirs) = (point[axis] + turns, self.map.extent(entry.max(SIZE[axis])) + SLACK);
        ((entry.min(axis) - at) * scale < after[axis] + theirs)
            & ((at - entry.max(axis)) * scale < before[axis] + theirs)
    }
}

/// Which priorities a search is for, beside that of its own label.
#[derive(Clone, Copy, PartialEq)]
pub enum Among {
    All,
    NotLower,
    Lower,
}

/// Selects the members that meet a claim, at its zoom or a later one.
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
        let (Around { map, claim, zoom, .. }, at) = (&self.0, Placement::read(lanes));
        Ok(at.minzoom.max(*zoom) < map.parting(claim, &map.claim(lanes, at.anchor)))
    }
}

/// Selects the labels that a claim may be keeping from coming a level sooner where they stand, or
/// from being shown at all, at a zoom from its own `until` another.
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

    /// Labels of one `minzoom` on one pixel are a pile, and are marked together.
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

/// Selects the labels whose rank is `above` one and `at_most` another.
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
