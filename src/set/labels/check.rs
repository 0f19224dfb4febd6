//! The checker for labels. It holds the shown labels in memory, indexed by `rstar`.

use std::collections::BTreeMap;
use std::rc::Rc;

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::label::allowed;
use crate::error::Result;
use crate::index::{Flag, Flags, Item};
use crate::set::engine::Judge;
use crate::set::rules::Rules;
use crate::shape::label::{Claim, Zoom, zoom_number};
use crate::shape::{Map, Placement};

type Footprint = GeomWithData<Rectangle<[f64; 2]>, usize>;

/// The properties shared by all the members in one of the checker's R-trees. They let a search skip
/// a whole tree, which matters because many labels that cannot conflict may lie at one point.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Kind {
    minzoom: Zoom,
    flatness: [bool; 2],
    is_fixed: bool,
}

pub struct Shown {
    rules: Rc<Rules>,
    map: Map,
    items: Vec<Item>,
    /// For each partition, R-trees of the area that each member covers at its `minzoom`.
    trees: BTreeMap<[u64; 2], Vec<(Kind, RTree<Footprint>)>>,
}

fn partition(rules: &Rules, item: &Item) -> [u64; 2] {
    rules.layout.group(item).unwrap_or_default().map(f64::to_bits)
}

/// Two opposite corners of the rectangle that a label claims at `zoom`, with a margin of one pixel,
/// shifted east by `turns` widths of the world.
fn corners(map: &Map, claim: &Claim, zoom: Zoom, turns: f64) -> [[f64; 2]; 2] {
    let point = [claim.point[0] + turns, claim.point[1]];
    [(claim.outer().before, -1.0), (claim.outer().after, 1.0)].map(|(extent, way)| {
        [0, 1].map(|i| (point[i] + way * (extent[i] + 1.0) / map.scale(zoom)).clamp(-9.0, 9.0))
    })
}

impl Shown {
    pub fn new(rules: &Rc<Rules>, map: Map, items: Vec<Item>) -> Self {
        let mut footprints = BTreeMap::<_, Vec<_>>::new();
        for (index, item) in items.iter().enumerate() {
            let at = Placement::read(&item.lanes);
            let claim = map.claim(&item.lanes, at.anchor);
            let [min, max] = corners(&map, &claim, at.minzoom, 0.0);
            let footprint = GeomWithData::new(Rectangle::from_corners(min, max), index);
            let kind = Kind {
                minzoom: at.minzoom,
                flatness: claim.outer().flatness(),
                is_fixed: rules.is_fixed(&item.lanes),
            };
            footprints.entry((partition(rules, item), kind)).or_default().push(footprint);
        }
        let mut trees = BTreeMap::<_, Vec<_>>::new();
        for ((partition, kind), all) in footprints {
            trees.entry(partition).or_default().push((kind, RTree::bulk_load(all)));
        }
        Self { rules: rules.clone(), map, items, trees }
    }

    /// Returns the id of another member that the label `item` would overlap if it had the placement
    /// `at`. Only members for which `wanted` is true count.
    fn blocker(&self, item: &Item, at: Placement, wanted: impl Fn(&Item) -> bool) -> Option<i64> {
        let map = &self.map;
        let group = partition(&self.rules, item);
        let claim = map.claim(&item.lanes, at.anchor);
        let flatness = claim.outer().flatness();
        let may_conflict = |kind: &Kind| {
            let both_flat = (0..2).any(|axis| kind.flatness[axis] && flatness[axis]);
            !(both_flat || (kind.is_fixed && self.rules.is_fixed(&item.lanes)))
        };
        let mut trees = self.trees.get(&group)?.iter().filter(|(kind, _)| may_conflict(kind));
        trees.find_map(|(kind, tree)| {
            let zoom = kind.minzoom.max(at.minzoom);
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
        let id = item.id;
        let at = Placement::read(&item.lanes);
        let allowed = allowed(&self.rules, &self.map, &item.lanes);
        if at.is_shown() != flags.has(Flag::Member) || !allowed.includes(at) {
            return Some(format!("I1: label {id} stands where none can"));
        } else if at.is_shown()
            && let Some(other) = self.blocker(item, at, |other| other.id > id)
        {
            return Some(format!("I3: members {id} and {other} conflict"));
        }
        let minzoom = allowed.sooner(at.minzoom).filter(|_| !flags.has(Flag::Suspect))?;
        let mut anchors = allowed.anchors().filter(|&anchor| !at.is_shown() || anchor == at.anchor);
        let not_lower = |other: &Item| !self.rules.outranks(item, other);
        anchors
            .any(|anchor| self.blocker(item, Placement { minzoom, anchor }, not_lower).is_none())
            .then(|| format!("I4: label {id} could be shown at zoom {}", zoom_number(minzoom)))
    }
}

impl Judge for Shown {
    fn fault(&self, item: &Item, flags: Flags) -> Result<Option<String>> {
        Ok(self.first_fault(item, flags))
    }
}
