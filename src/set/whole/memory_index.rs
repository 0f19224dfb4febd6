//! The members as the checker holds them: in memory, and indexed by `rstar` on their first two axes.

use std::collections::BTreeMap;

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use crate::error::Result;
use crate::index::{Item, Tag};
use crate::set::rules::Rules;
use crate::shape::MAX_COORDINATE;

type Footprint = GeomWithData<Rectangle<[f64; 2]>, usize>;

#[derive(Default)]
pub struct MemoryIndex {
    pub items: Vec<Item>,
    by_partition: BTreeMap<[u64; 2], RTree<Footprint>>,
    by_choice: BTreeMap<[u64; 2], Vec<usize>>,
}

fn bits(tag: Option<Tag>) -> [u64; 2] {
    tag.unwrap_or_default().map(f64::to_bits)
}

/// Opposite corners of an item's bounds, kept small enough that `rstar`'s areas cannot overflow.
fn corners(rules: &Rules, item: &Item) -> [[f64; 2]; 2] {
    let dims = rules.layout.dims;
    let lane = |lane: usize| item.lanes[lane].clamp(-MAX_COORDINATE, MAX_COORDINATE);
    [0, dims].map(|end| [lane(end), lane(end + dims.min(2) - 1)])
}

impl MemoryIndex {
    pub fn new(rules: &Rules, items: Vec<Item>) -> Self {
        let (mut all, mut footprints) = (Self::default(), BTreeMap::<_, Vec<_>>::new());
        for (index, item) in items.iter().enumerate() {
            let footprint = all.enter(rules, item, index);
            footprints.entry(bits(rules.layout.group(item))).or_default().push(footprint);
        }
        let trees = footprints.into_iter().map(|(tag, each)| (tag, RTree::bulk_load(each)));
        Self { items, by_partition: trees.collect(), ..all }
    }

    fn enter(&mut self, rules: &Rules, item: &Item, index: usize) -> Footprint {
        if let choice @ Some(_) = rules.choice(item) {
            self.by_choice.entry(bits(choice)).or_default().push(index);
        }
        let [min, max] = corners(rules, item);
        GeomWithData::new(Rectangle::from_corners(min, max), index)
    }

    /// The index of each object that may conflict with an item, once.
    fn near(&self, rules: &Rules, item: &Item) -> impl Iterator<Item = usize> {
        let [min, max] = corners(rules, item);
        let tree = self.by_partition.get(&bits(rules.layout.group(item))).into_iter();
        let envelope = AABB::from_corners(min, max);
        let close = tree.flat_map(move |tree| tree.locate_in_envelope_intersecting(envelope));
        let siblings = rules.choice(item).and_then(|tag| self.by_choice.get(&bits(Some(tag))));
        let others = close.map(|each| each.data).filter(|&i| !rules.siblings(item, &self.items[i]));
        others.chain(siblings.into_iter().flatten().copied())
    }

    /// Whether the objects here are reason enough to hide an item.
    pub fn hides(&self, rules: &Rules, item: &Item) -> Result<bool> {
        let mut blockers = Vec::new();
        for other in self.near(rules, item).map(|index| &self.items[index]) {
            if rules.conflict(item, other)? {
                if rules.dominates(other, item) {
                    return Ok(true);
                }
                blockers.push(other);
            }
        }
        Ok(rules.hide(item, blockers.into_iter()))
    }

    /// Another object here that conflicts with an item, and passes `wanted`.
    pub fn blocker(
        &self,
        rules: &Rules,
        item: &Item,
        wanted: impl Fn(&Item) -> bool,
    ) -> Result<Option<i64>> {
        for other in self.near(rules, item).map(|index| &self.items[index]) {
            if other.id != item.id && wanted(other) && rules.conflict(item, other)? {
                return Ok(Some(other.id));
            }
        }
        Ok(None)
    }
}
