//! The two questions that labels ask of the tree. An inner entry has the least `minzoom` below it, so
//! a search reads only a few nodes for each zoom, however many labels come later.

use crate::error::Result;
use crate::index::{Item, Query, Reach};
use crate::set::rules::Rules;
use crate::shape::label::{Claim, MINZOOM, SIZE};
use crate::shape::{Map, Overlap, Placement};

/// More than the rounding of a distance, in pixels.
const SLACK: f64 = 1e-3;

/// The surroundings of a claim, from one zoom on.
pub struct Around<'a> {
    rules: &'a Rules,
    map: Map,
    claim: Claim,
    zoom: u8,
    /// The priority of the claim's label, negated.
    level: f64,
    reach: Reach,
}

impl<'a> Around<'a> {
    /// `farthest` is how far from its point any label of the table reaches.
    pub fn new(
        rules: &'a Rules,
        map: Map,
        label: &Item,
        claim: Claim,
        zoom: u8,
        farthest: [f64; 2],
    ) -> Self {
        let side = |axis: usize, own: f64| (own + farthest[axis] + SLACK) / map.scale(zoom);
        let [mut left, top] = [0, 1].map(|i| claim.point[i] - side(i, claim.before[i]));
        let [mut right, bottom] = [0, 1].map(|i| claim.point[i] + side(i, claim.after[i]));
        if left < 0.0 || right > 1.0 {
            (left, right) = (0.0, 1.0);
        }
        let reach = Reach::new(&[left, top, right, bottom], rules.layout.group(label));
        Self { rules, map, claim, zoom, level: rules.worth(&label.lanes).level, reach }
    }

    /// Whether a label whose lanes lie in these ranges may meet the claim at a zoom.
    #[inline]
    fn may_meet(&self, min: &[f64], max: &[f64], zoom: u8) -> bool {
        let (Claim { point, before, after }, scale) = (self.claim, self.map.scale(zoom));
        let along = |axis: usize, turns: f64| {
            let (at, theirs) = (point[axis] + turns, self.map.extent(max[SIZE[axis]]) + SLACK);
            ((min[axis] - at) * scale < after[axis] + theirs)
                & ((at - max[axis]) * scale < before[axis] + theirs)
        };
        along(1, 0.0) && (along(0, 0.0) | along(0, -1.0) | along(0, 1.0))
    }

    fn level_of(&self, lanes: &[f64]) -> f64 {
        self.rules.worth(lanes).level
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
pub struct Rivals<'a>(pub Around<'a>, pub Among);

impl Rivals<'_> {
    #[inline]
    fn may_have(&self, min: &[f64], max: &[f64]) -> bool {
        let Self(around, among) = self;
        let zoom = around.zoom.max(min[MINZOOM] as u8);
        let ranked = match among {
            Among::All => true,
            Among::NotLower => around.level_of(min) <= around.level,
            Among::Lower => around.level_of(max) > around.level,
        };
        zoom <= around.map.last_zoom && ranked && around.may_meet(min, max, zoom)
    }
}

impl Query for Rivals<'_> {
    fn reach(&self) -> &Reach {
        &self.0.reach
    }

    fn is_decisive(&self) -> bool {
        false
    }

    #[inline]
    fn relate(&self, min: &[f64], max: &[f64]) -> Result<Overlap> {
        Ok(if self.may_have(min, max) { Overlap::Some } else { Overlap::None })
    }

    #[inline]
    fn meets(&self, Item { lanes, .. }: &Item) -> Result<bool> {
        let (Around { map, claim, zoom, .. }, at) = (&self.0, Placement::read(lanes));
        Ok(self.may_have(lanes, lanes)
            && at.minzoom.max(*zoom) < map.parting(claim, &map.claim(lanes, at.anchor)))
    }
}

/// Selects the labels that a claim may be keeping from coming a level sooner, in any position, at a
/// zoom from its own `until` another.
pub struct Waiting<'a> {
    pub around: Around<'a>,
    pub until: u8,
}

impl Query for Waiting<'_> {
    fn reach(&self) -> &Reach {
        &self.around.reach
    }

    fn is_decisive(&self) -> bool {
        false
    }

    #[inline]
    fn relate(&self, min: &[f64], max: &[f64]) -> Result<Overlap> {
        let around @ Around { map, .. } = &self.around;
        let [first, last] = [min, max].map(|lanes| map.last_missed(lanes[MINZOOM] as u8));
        let zoom = around.zoom.max(first.unwrap_or(0));
        let may = last.is_some_and(|last| zoom <= last && zoom < self.until)
            && around.level_of(max) >= around.level
            && around.may_meet(min, max, zoom);
        // Labels of one `minzoom` on one pixel are a pile, and are marked together.
        let is_pile = || first == last && (0..2).all(|i| (max[i] - min[i]) * map.scale(zoom) < 1.0);
        Ok(if may && !is_pile() { Overlap::Some } else { may.into() })
    }

    #[inline]
    fn meets(&self, Item { lanes, .. }: &Item) -> Result<bool> {
        Ok(self.relate(lanes, lanes)? != Overlap::None)
    }
}
