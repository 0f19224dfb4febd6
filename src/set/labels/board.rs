//! An index in memory of the claims that are shown so far, out of a number that is known beforehand.
//!
//! Each claim has a slot, in order of [size](Map::size_classes) and then of place. A node sums up the
//! shown claims of a fixed range of slots, so nothing is ever split or moved. A search starts at its
//! own slot and works outward, since the nearest blocker is the one that rules out the most zooms.

use prefetch_index::prefetch_index;

use crate::shape::Map;
use crate::shape::label::{Claim, Extent, Group, NEVER, Zoom};

/// Each node of the board's tree has 2^`BITS` children.
const BITS: usize = 3;

#[derive(Clone, Copy)]
struct Node {
    group: Group,
    minzoom: Zoom,
}

pub struct Board {
    map: Map,
    claims: Vec<Claim>,
    /// For each slot of the board, the `minzoom` of the label whose claim it holds, or [`NEVER`] if
    /// that label is not shown.
    minzooms: Vec<Zoom>,
    /// The levels of the board's tree, from the nodes just above the slots up to the root.
    levels: Vec<Vec<Node>>,
}

/// The state of one search of the board for the shown claims that overlap a given claim.
struct Search<'a, F> {
    board: &'a Board,
    own: usize,
    claim: &'a Claim,
    outer: Extent,
    zoom: Zoom,
    /// Whether the claim being tested is near enough to the date line to overlap claims on the
    /// other side.
    wraps: bool,
    /// The corners of a box that contains the map position of every label that may overlap the
    /// claim being tested.
    min: [f64; 2],
    max: [f64; 2],
    found: F,
}

impl Board {
    pub fn new(map: Map, slots: usize) -> Self {
        let mut levels = Vec::new();
        let mut len = slots;
        while levels.is_empty() || len > 1 {
            len = len.div_ceil(1 << BITS).max(1);
            levels.push(vec![Node { group: Group::EMPTY, minzoom: NEVER }; len]);
        }
        Self { map, claims: vec![Claim::default(); slots], minzooms: vec![NEVER; slots], levels }
    }

    /// Stores `claim` in the board at position `slot`, replacing any claim there, and records that
    /// it is shown at `minzoom` and above.
    pub fn show(&mut self, slot: usize, claim: &Claim, minzoom: Zoom) {
        self.claims[slot] = *claim;
        self.minzooms[slot] = minzoom;
        let outer = claim.outer();
        let mut index = slot;
        for level in &mut self.levels {
            index >>= BITS;
            level[index].group.add(claim.point, outer);
            level[index].minzoom = level[index].minzoom.min(minzoom);
        }
    }

    /// Asks the processor to cache the part of the board around position `slot`, which a search for
    /// that slot's claim reads first.
    pub fn prefetch(&self, slot: usize) {
        prefetch_index(&self.minzooms, slot);
        for sibling in children(slot >> BITS, self.claims.len()) {
            prefetch_index(&self.claims, sibling);
        }
        for (level, height) in self.levels.iter().zip(2..4) {
            for sibling in children(slot >> (height * BITS), level.len()) {
                prefetch_index(level, sibling);
            }
        }
    }

    /// Finds the shown claims of other slots that `claim` would overlap if it were shown from
    /// `zoom`. It calls `found` with each one's slot and the zoom from which the two are apart.
    /// `found` returns the zoom at which to continue, which must be no lower than before, or
    /// [`NEVER`] to stop.
    #[inline]
    pub fn search(
        &self,
        slot: usize,
        claim: &Claim,
        zoom: Zoom,
        found: impl FnMut(usize, Zoom) -> Zoom,
    ) {
        let outer = claim.outer();
        let (min, max) = Default::default();
        let mut search =
            Search { board: self, own: slot, claim, outer, zoom, wraps: false, min, max, found };
        search.go_on_from(zoom);
        let mut index = slot >> BITS;
        search.visit(0, index);
        for (height, level) in self.levels.iter().enumerate() {
            for sibling in children(index >> BITS, level.len()) {
                if search.zoom == NEVER {
                    return;
                } else if sibling != index && search.may_meet(&level[sibling]) {
                    search.visit(height, sibling);
                }
            }
            index >>= BITS;
        }
    }

    /// The lowest zoom, of at least `zoom`, from which `claim` overlaps no shown claim on the
    /// board. The claim's own position, `slot`, is ignored. Returns [`NEVER`] if that zoom is not
    /// below `limit`.
    pub fn soonest(&self, slot: usize, claim: &Claim, mut zoom: Zoom, limit: Zoom) -> Zoom {
        if zoom >= limit {
            return NEVER;
        }
        self.search(slot, claim, zoom, |_, parting| {
            zoom = if parting < limit { parting } else { NEVER };
            zoom
        });
        zoom
    }
}

/// The indices of the children of node number `node`, where `len` is the number of entries in the
/// level below it.
#[inline]
fn children(node: usize, len: usize) -> std::ops::Range<usize> {
    node << BITS..len.min((node + 1) << BITS)
}

impl<F: FnMut(usize, Zoom) -> Zoom> Search<'_, F> {
    #[inline]
    fn go_on_from(&mut self, zoom: Zoom) {
        let Board { map, levels, .. } = self.board;
        let farthest = levels[levels.len() - 1][0].group.extent;
        let pixel = 1.0 / map.scale(zoom);
        for (axis, at) in self.claim.point.into_iter().enumerate() {
            self.min[axis] = at - (self.outer.before[axis] + farthest.after[axis] + 1.0) * pixel;
            self.max[axis] = at + (self.outer.after[axis] + farthest.before[axis] + 1.0) * pixel;
        }
        self.wraps = self.min[0] < 0.0 || self.max[0] > 1.0;
        if self.wraps {
            self.min[0] = 0.0;
            self.max[0] = 1.0;
        }
        self.zoom = zoom;
    }

    /// Whether a label positioned in the box from `min` to `max` could be near enough to overlap
    /// the claim being tested. This cheap test rules out most nodes.
    #[inline(always)]
    fn reaches(&self, min: [f64; 2], max: [f64; 2]) -> bool {
        let along = |axis: usize| (min[axis] <= self.max[axis]) & (self.min[axis] <= max[axis]);
        along(0) & along(1)
    }

    #[inline(always)]
    fn may_meet(&self, node: &Node) -> bool {
        if !self.reaches(node.group.min, node.group.max) {
            return false;
        }
        let zoom = self.zoom.max(node.minzoom);
        let scale = self.board.map.scale(zoom);
        (zoom < self.claim.end)
            & node.group.may_meet(self.claim.point, &self.outer, scale, self.wraps)
    }

    /// Searches the subtree of the board under node number `node` of level `height`. Level 0 is the
    /// nodes whose children are claims.
    fn visit(&mut self, height: usize, node: usize) {
        let board = self.board;
        if let Some(height) = height.checked_sub(1) {
            let level = &board.levels[height];
            for child in children(node, level.len()) {
                if self.may_meet(&level[child]) {
                    self.visit(height, child);
                }
            }
            return;
        }
        for slot in children(node, board.claims.len()) {
            let (other, minzoom) = (&board.claims[slot], board.minzooms[slot]);
            if !self.reaches(other.point, other.point) || minzoom == NEVER || slot == self.own {
                continue;
            }
            let group = Group { min: other.point, max: other.point, extent: other.outer() };
            if self.may_meet(&Node { group, minzoom }) {
                let parting = board.map.parting(self.claim, other);
                if self.zoom.max(minzoom) < parting {
                    let zoom = (self.found)(slot, parting);
                    self.go_on_from(zoom);
                }
            }
        }
    }
}
