//! A label held in memory while it is being placed, and the placements that its rivals (the members
//! near it) allow.

use std::iter::{RepeatN, repeat_n};

use crate::index::Item;
use crate::set::gain::Worth;
use crate::set::rules::Rules;
use crate::shape::label::{Allowed, Claim, Zoom};
use crate::shape::{Map, Placement};

#[derive(Clone, Copy)]
pub struct Label {
    /// The label as it is stored in the tree. A move made in memory changes only the field `at`, so
    /// the placement in this item may be out of date.
    pub item: Item,
    pub at: Placement,
    pub claim: Claim,
    pub allowed: Allowed,
    pub is_fixed: bool,
    /// What the label gains by being shown for one more zoom step.
    pub worth: Worth,
}

/// The placements that the label with these lanes may take. A fixed label has only its first anchor.
#[inline]
pub fn allowed(rules: &Rules, map: &Map, lanes: &[f64]) -> Allowed {
    let allowed = map.allowed(lanes);
    if rules.is_fixed(lanes) { allowed.pinned() } else { allowed }
}

impl Label {
    #[inline]
    pub fn new(rules: &Rules, map: &Map, item: &Item) -> Self {
        let at = Placement::read(&item.lanes);
        Self {
            item: *item,
            at,
            claim: map.claim(&item.lanes, at.anchor),
            allowed: allowed(rules, map, &item.lanes),
            is_fixed: rules.is_fixed(&item.lanes),
            worth: rules.worth(&item.lanes),
        }
    }

    pub fn moved(&self, map: &Map, at: Placement) -> Self {
        Self { at, claim: self.claim_at(map, at.anchor), ..*self }
    }

    #[inline]
    pub fn claim_at(&self, map: &Map, anchor: u8) -> Claim {
        map.claim(&self.item.lanes, anchor)
    }

    /// The placement that is stored in the tree, before any move made in memory.
    pub fn origin(&self) -> Placement {
        Placement::read(&self.item.lanes)
    }

    /// What moving the label from its stored placement to its placement in memory (`self.at`)
    /// gains. Its worth is repeated once for each zoom step gained or lost, because multiplying
    /// would round it.
    pub fn gains(&self) -> RepeatN<Worth> {
        let before = self.allowed.steps_shown(self.origin().minzoom);
        let after = self.allowed.steps_shown(self.at.minzoom);
        let worth = if after > before { self.worth } else { self.worth.lost() };
        repeat_n(worth, before.abs_diff(after).into())
    }

    pub fn outranks(&self, other: &Self) -> bool {
        self.worth.rank < other.worth.rank
    }

    /// If this label would overlap a `claim` that is shown from `minzoom`, the lowest zoom from which
    /// the two are apart.
    #[inline]
    pub fn blocks(&self, map: &Map, claim: &Claim, minzoom: Zoom) -> Option<Zoom> {
        let parting = map.parting(claim, &self.claim);
        (minzoom.max(self.at.minzoom) < parting).then_some(parting)
    }

    /// Each rival that would overlap this label if it were placed `at`, with the lowest zoom from
    /// which the two are apart.
    #[inline]
    pub fn blockers<'a>(
        &self,
        map: &'a Map,
        at: Placement,
        rivals: &'a [Self],
    ) -> impl Iterator<Item = (&'a Self, Zoom)> + Clone + use<'a> {
        let claim = self.claim_at(map, at.anchor);
        rivals.iter().filter_map(move |rival| Some((rival, rival.blocks(map, &claim, at.minzoom)?)))
    }

    /// Returns this label's placement at `anchor` with the lowest `minzoom` at which it overlaps no
    /// rival that it must give way to. `yields_to` says which of the `rivals` those are.
    #[inline]
    pub fn soonest(
        &self,
        map: &Map,
        anchor: u8,
        rivals: &[Self],
        yields_to: impl Fn(&Self) -> bool,
    ) -> Placement {
        let claim = self.claim_at(map, anchor);
        let mut zoom = self.allowed.first;
        for rival in rivals.iter().filter(|rival| yields_to(rival)) {
            zoom = rival.blocks(map, &claim, zoom).unwrap_or(zoom);
        }
        Placement { minzoom: self.allowed.within(zoom), anchor }
    }

    /// A copy of this label that is not shown until `zoom`.
    pub fn put_off(&self, zoom: Zoom) -> Self {
        Self { at: Placement { minzoom: self.allowed.within(zoom), ..self.at }, ..*self }
    }
}
