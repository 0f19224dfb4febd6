//! One label, as the search holds it, and what its rivals leave it.

use crate::index::Item;
use crate::set::gain::Worth;
use crate::set::rules::Rules;
use crate::shape::label::Claim;
use crate::shape::{Map, Placement};

#[derive(Clone, Copy)]
pub struct Label {
    /// As the tree has it, whatever `at` says.
    pub item: Item,
    pub at: Placement,
    pub claim: Claim,
    /// Of one level.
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

    /// Where the tree has it.
    pub fn origin(&self) -> Placement {
        Placement::read(&self.item.lanes)
    }

    pub fn outranks(&self, other: &Self) -> bool {
        self.worth.level < other.worth.level
    }

    /// Each rival that would be in the way of a placement, and the zoom at which the two part.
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

    /// The soonest that it could be shown at an anchor, past the rivals that it `yields_to`.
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

    /// The same label, put off until a zoom.
    pub fn put_off(&self, map: &Map, zoom: u8) -> Self {
        Self { at: Placement { minzoom: map.within_zooms(zoom), ..self.at }, ..*self }
    }
}
