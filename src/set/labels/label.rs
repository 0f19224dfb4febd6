//! A label held in memory while it is being placed, and the placements that its rivals (the members
//! near it) allow.

use crate::index::Item;
use crate::set::gain::Worth;
use crate::set::rules::Rules;
use crate::shape::label::Claim;
use crate::shape::{Map, Placement};

#[derive(Clone, Copy)]
pub struct Label {
    /// The label as it is stored in the tree. Its placement there may differ from `at`.
    pub item: Item,
    pub at: Placement,
    pub claim: Claim,
    /// What showing the label at one more zoom is worth.
    pub worth: Worth,
}

impl Label {
    #[inline]
    pub fn new(rules: &Rules, map: &Map, item: &Item) -> Self {
        let at = Placement::read(&item.lanes);
        Self {
            item: *item,
            at,
            claim: map.claim(&item.lanes, at.anchor),
            worth: rules.worth(&item.lanes),
        }
    }

    pub fn moved(&self, map: &Map, at: Placement) -> Self {
        Self { at, claim: map.claim(&self.item.lanes, at.anchor), ..*self }
    }

    /// The placement that is stored in the tree, before any move made in memory.
    pub fn origin(&self) -> Placement {
        Placement::read(&self.item.lanes)
    }

    pub fn outranks(&self, other: &Self) -> bool {
        self.worth.rank < other.worth.rank
    }

    /// Each rival that would overlap this label if it were placed `at`, with the lowest zoom at
    /// which the two are apart.
    #[inline]
    pub fn blockers<'a>(
        &self,
        map: &'a Map,
        at: Placement,
        rivals: &'a [Self],
    ) -> impl Iterator<Item = (&'a Self, u8)> + Clone + use<'a> {
        let claim = map.claim(&self.item.lanes, at.anchor);
        let partings = rivals.iter().map(move |rival| (rival, map.parting(&claim, &rival.claim)));
        partings.filter(move |(rival, parting)| at.minzoom.max(rival.at.minzoom) < *parting)
    }

    /// The placement at `anchor` with the lowest `minzoom` that avoids every rival for which
    /// `yields_to` is true.
    #[inline]
    pub fn soonest(
        &self,
        map: &Map,
        anchor: u8,
        rivals: &[Self],
        yields_to: impl Fn(&Self) -> bool,
    ) -> Placement {
        let blockers = self.blockers(map, Placement { minzoom: 0, anchor }, rivals);
        let zoom = blockers.filter(|(rival, _)| yields_to(rival)).map(|(_, zoom)| zoom).max();
        Placement { minzoom: map.within_zooms(zoom.unwrap_or(0)), anchor }
    }

    /// A copy of this label that is not shown until `zoom`.
    pub fn put_off(&self, map: &Map, zoom: u8) -> Self {
        Self { at: Placement { minzoom: map.within_zooms(zoom), ..self.at }, ..*self }
    }
}
