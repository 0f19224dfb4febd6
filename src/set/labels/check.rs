//! The checker for labels. It holds the shown labels in memory, indexed by `rstar`.

use std::collections::BTreeMap;
use std::rc::Rc;

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use crate::error::Result;
use crate::index::{Flag, Flags, Item};
use crate::set::engine::Judge;
use crate::set::rules::Rules;
use crate::shape::label::Claim;
use crate::shape::{Map, Placement};

type Footprint = GeomWithData<Rectangle<[f64; 2]>, usize>;

pub struct Shown {
    rules: Rc<Rules>,
    map: Map,
    items: Vec<Item>,
    /// An R-tree for each partition and `minzoom`, of the area that each member covers at its
    /// `minzoom`.
    trees: BTreeMap<([u64; 2], u8), RTree<Footprint>>,
}

fn partition(rules: &Rules, item: &Item) -> [u64; 2] {
    rules.layout.group(item).unwrap_or_default().map(f64::to_bits)
}

/// Two opposite corners of the rectangle that a label claims at `zoom`, with a margin of one pixel,
/// shifted east by `turns` widths of the world.
fn corners(map: &Map, claim: &Claim, zoom: u8, turns: f64) -> [[f64; 2]; 2] {
    let point = [claim.point[0] + turns, claim.point[1]];
    [(claim.before, -1.0), (claim.after, 1.0)].map(|(extent, way)| {
        [0, 1].map(|i| (point[i] + way * (extent[i] + 1.0) / map.scale(zoom)).clamp(-9.0, 9.0))
    })
}

impl Shown {
    pub fn new(rules: &Rc<Rules>, map: Map, items: Vec<Item>) -> Self {
        let mut footprints = BTreeMap::<_, Vec<_>>::new();
        for (index, item) in items.iter().enumerate() {
            let at = Placement::read(&item.lanes);
            let [min, max] = corners(&map, &map.claim(&item.lanes, at.anchor), at.minzoom, 0.0);
            let footprint = GeomWithData::new(Rectangle::from_corners(min, max), index);
            footprints.entry((partition(rules, item), at.minzoom)).or_default().push(footprint);
        }
        let trees = footprints.into_iter().map(|(key, all)| (key, RTree::bulk_load(all))).collect();
        Self { rules: rules.clone(), map, items, trees }
    }

    /// Finds another member that passes `wanted` and that `item` would overlap if it were placed
    /// `at`.
    fn blocker(&self, item: &Item, at: Placement, wanted: impl Fn(&Item) -> bool) -> Option<i64> {
        let map = &self.map;
        let group = partition(&self.rules, item);
        let claim = map.claim(&item.lanes, at.anchor);
        self.trees.range((group, 0)..=(group, u8::MAX)).find_map(|(&(_, minzoom), tree)| {
            let zoom = minzoom.max(at.minzoom);
            let near = [0.0, -1.0, 1.0].into_iter().flat_map(|turns| {
                let [min, max] = corners(map, &claim, zoom, turns);
                tree.locate_in_envelope_intersecting(AABB::from_corners(min, max))
            });
            let meets = |other: &Item| {
                zoom < map
                    .parting(&claim, &map.claim(&other.lanes, Placement::read(&other.lanes).anchor))
            };
            let mut others = near.map(|each| &self.items[each.data]);
            others
                .find(|other| other.id != item.id && wanted(other) && meets(other))
                .map(|other| other.id)
        })
    }

    /// Describes the first invariant that a label breaks, if it breaks any.
    fn first_fault(&self, item: &Item, flags: Flags) -> Option<String> {
        let map = &self.map;
        let id = item.id;
        let at = Placement::read(&item.lanes);
        if at.is_shown() != flags.has(Flag::Member)
            || map.within_zooms(at.minzoom) != at.minzoom
            || !map.anchors().contains(&at.anchor)
        {
            return Some(format!("I1: label {id} stands where none can"));
        } else if at.is_shown()
            && let Some(other) = self.blocker(item, at, |other| other.id > id)
        {
            return Some(format!("I3: members {id} and {other} conflict"));
        }
        let minzoom = map.last_missed(at.minzoom).filter(|_| !flags.has(Flag::Suspect))?;
        let mut anchors = map.anchors().filter(|&anchor| !at.is_shown() || anchor == at.anchor);
        let not_lower = |other: &Item| !self.rules.outranks(item, other);
        anchors
            .any(|anchor| self.blocker(item, Placement { minzoom, anchor }, not_lower).is_none())
            .then(|| format!("I4: label {id} could be shown at zoom {minzoom}"))
    }
}

impl Judge for Shown {
    fn fault(&self, item: &Item, flags: Flags) -> Result<Option<String>> {
        Ok(self.first_fault(item, flags))
    }
}
