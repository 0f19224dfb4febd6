//! The tree queries that the labels engine uses. Each inner entry stores the lowest `minzoom` below
//! it, so a search reads only a few nodes for each zoom, however many labels appear at later zooms.

use crate::error::Result;
use crate::index::{Entry, Item, Query, Reach};
use crate::set::rules::Rules;
use crate::shape::label::{ANCHOR, Claim, Extent, Group, MINZOOM, Zoom, zoom_from};
use crate::shape::{Map, Overlap, Placement};

/// A margin, in pixels, that is larger than any rounding error in a distance.
const SLACK: f64 = 1e-3;

/// The region in which other labels could overlap a label's claim, at `zoom` or any higher zoom.
pub struct Around {
    map: Map,
    /// The id of the label around which the search is made.
    id: i64,
    claim: Claim,
    outer: Extent,
    zoom: Zoom,
    /// In a table with priorities or fixed labels: the index of the rank lane, and the rank of the
    /// label that makes the claim.
    rank: Option<(usize, f64)>,
    /// Whether the region to be searched around the label crosses the date line.
    wraps: bool,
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
        zoom: Zoom,
        farthest: [f64; 2],
    ) -> Self {
        let outer = claim.outer();
        let side = |axis: usize, own: f64| (own + farthest[axis] + SLACK) / map.scale(zoom);
        let [mut left, top] = [0, 1].map(|i| claim.point[i] - side(i, outer.before[i]));
        let [mut right, bottom] = [0, 1].map(|i| claim.point[i] + side(i, outer.after[i]));
        let wraps = left < 0.0 || right > 1.0;
        if wraps {
            (left, right) = (0.0, 1.0);
        }
        let reach = Reach::new(&[left, top, right, bottom], rules.layout.group(label));
        let lane = rules.layout.rank;
        let rank = rules.settings.is_ranked().then(|| (lane, label.lanes[lane]));
        Self { map, id: label.id, claim, outer, zoom, rank, wraps, reach }
    }

    /// Whether any label under a tree entry may overlap the claim at `zoom` or a higher zoom.
    #[inline(always)]
    fn may_meet(&self, entry: Entry<'_>, zoom: Zoom) -> bool {
        let group = Group {
            min: [entry.min(0), entry.min(1)],
            max: [entry.max(0), entry.max(1)],
            extent: Extent::centred(self.map.reach(|lane| entry.max(lane))),
        };
        zoom < self.claim.end.min(self.map.end(|lane| entry.max(lane)))
            && group.may_meet(self.claim.point, &self.outer, self.map.scale(zoom), self.wraps)
    }
}

/// Which priorities a search selects, relative to the priority of the label that is searching.
#[derive(Clone, Copy, PartialEq)]
pub enum Among {
    All,
    NotLower,
    Lower,
}

/// A query for the other members that overlap a label's claim, at the claim's zoom or a higher one.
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
        ranked && around.may_meet(entry, around.zoom.max(zoom_from(entry.min(MINZOOM))))
    }

    /// Tests the labels whose lanes lie between `min` and `max` against the query's claim. Labels
    /// that share an anchor all lie on the same side of their map positions, so a dense group that
    /// only touches the claim can be skipped.
    #[inline]
    fn relate(&self, min: &[f64], max: &[f64]) -> Result<Overlap> {
        if min[ANCHOR] != max[ANCHOR] {
            return Ok(Overlap::Some);
        }
        let Around { map, claim, outer, zoom, wraps, .. } = &self.0;
        let at = Placement::read(min);
        let extent = map.claim(max, at.anchor).outer();
        let group = Group { min: [min[0], min[1]], max: [max[0], max[1]], extent };
        let may_meet = group.may_meet(claim.point, outer, map.scale(at.minzoom.max(*zoom)), *wraps);
        Ok(if may_meet { Overlap::Some } else { Overlap::None })
    }

    #[inline]
    fn meets(&self, item: &Item) -> Result<bool> {
        let Around { map, id, claim, zoom, .. } = &self.0;
        let at = Placement::read(&item.lanes);
        Ok(item.id != *id
            && at.minzoom.max(*zoom) < map.parting(claim, &map.claim(&item.lanes, at.anchor)))
    }
}

/// A lower bound on the zoom at which any label under a tree entry would appear, if it were shown
/// one zoom step earlier.
#[inline(always)]
fn least_wanted(map: &Map, entry: Entry<'_>) -> Zoom {
    let [_, least_last] = map.zooms(|lane| entry.min(lane));
    zoom_from(entry.min(MINZOOM)).saturating_sub(map.zoom_step).min(least_last)
}

/// A query for the labels that may be waiting for a member's space: those that its claim may keep
/// from being shown one step earlier, or from being shown at all. Only zooms from the claim's own
/// up to, but not including, `until` count.
pub struct Waiting {
    pub around: Around,
    pub until: Zoom,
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
        let [least_first, _] = map.zooms(|lane| entry.min(lane));
        let latest = zoom_from(entry.max(MINZOOM));
        let wanted = least_wanted(map, entry);
        let zoom = around.zoom.max(wanted);
        latest > least_first.max(zoom)
            && wanted < self.until
            && around.rank.is_none_or(|(lane, own)| entry.max(lane) >= own)
            && around.may_meet(entry, zoom)
    }

    /// Tells whether the query selects the labels whose lanes lie between `min` and `max`. Labels
    /// that have the same `minzoom` and lie within one pixel are all selected together, so that
    /// their whole subtree can be flagged at once.
    #[inline]
    fn relate(&self, min: &[f64], max: &[f64]) -> Result<Overlap> {
        let map = &self.around.map;
        let scale = map.scale(map.last_zoom.min(zoom_from(min[MINZOOM])));
        let is_pile =
            min[MINZOOM] == max[MINZOOM] && (0..2).all(|i| (max[i] - min[i]) * scale < 1.0);
        Ok(if is_pile { Overlap::All } else { Overlap::Some })
    }

    #[inline]
    fn meets(&self, Item { lanes, .. }: &Item) -> Result<bool> {
        let Around { map, claim, zoom, .. } = &self.around;
        let at = Placement::read(lanes);
        let Some(sooner) = map.allowed(lanes).sooner(at.minzoom) else { return Ok(false) };
        let wanted = if at.is_shown() { map.claim(lanes, at.anchor) } else { map.hull(lanes) };
        Ok(sooner.max(*zoom) < map.parting(claim, &wanted))
    }
}

/// A query for the labels that first appear at `zoom`, or that would if they were shown one zoom
/// step earlier.
pub struct Contending {
    pub everywhere: Reach,
    pub map: Map,
    pub zoom: Zoom,
}

impl Contending {
    pub fn includes(&self, lanes: &[f64]) -> bool {
        let minzoom = Placement::read(lanes).minzoom;
        minzoom == self.zoom || self.map.allowed(lanes).sooner(minzoom) == Some(self.zoom)
    }
}

impl Query for Contending {
    fn reach(&self) -> &Reach {
        &self.everywhere
    }

    fn is_decisive(&self) -> bool {
        false
    }

    #[inline]
    fn may_select(&self, entry: Entry<'_>) -> bool {
        least_wanted(&self.map, entry) <= self.zoom && self.zoom <= zoom_from(entry.max(MINZOOM))
    }

    fn relate(&self, _: &[f64], _: &[f64]) -> Result<Overlap> {
        Ok(Overlap::Some)
    }

    fn meets(&self, item: &Item) -> Result<bool> {
        Ok(self.includes(&item.lanes))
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
