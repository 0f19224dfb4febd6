//! The checker for shapes. It holds the members in memory, indexed by `rstar` on their first two
//! axes and their last, which may be time.

use std::collections::BTreeMap;
use std::rc::Rc;

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::conflicts::Conflicts;
use crate::error::Result;
use crate::index::{Flag, Flags, Item, Tag};
use crate::set::engine::Judge;
use crate::set::rules::Rules;

type Footprint = GeomWithData<Rectangle<[f64; 3]>, usize>;

pub struct Members {
    rules: Rc<Conflicts>,
    items: Vec<Item>,
    by_partition: BTreeMap<[u64; 2], RTree<Footprint>>,
    by_choice: BTreeMap<[u64; 2], Vec<usize>>,
}

fn bits(tag: Option<Tag>) -> [u64; 2] {
    tag.unwrap_or_default().map(f64::to_bits)
}

/// Opposite corners of an item's bounds, kept small enough that `rstar`'s volumes cannot overflow.
fn corners(rules: &Rules, item: &Item) -> [[f64; 3]; 2] {
    let dims = rules.layout.dims;
    let lane = |lane: usize| item.lanes[lane].clamp(-1e100, 1e100);
    [0, dims].map(|end| [lane(end), lane(end + dims.min(2) - 1), lane(end + dims - 1)])
}

impl Members {
    pub fn new(rules: &Rc<Conflicts>, items: Vec<Item>) -> Self {
        let mut footprints = BTreeMap::<_, Vec<_>>::new();
        let mut by_choice = BTreeMap::<_, Vec<_>>::new();
        for (index, item) in items.iter().enumerate() {
            let [min, max] = corners(rules, item);
            let footprint = GeomWithData::new(Rectangle::from_corners(min, max), index);
            footprints.entry(bits(rules.layout.group(item))).or_default().push(footprint);
            if let choice @ Some(_) = rules.choice(item) {
                by_choice.entry(bits(choice)).or_default().push(index);
            }
        }
        let trees = footprints.into_iter().map(|(tag, each)| (tag, RTree::bulk_load(each)));
        Self { rules: rules.clone(), items, by_partition: trees.collect(), by_choice }
    }

    /// The position in `items` of each member that may conflict with `item`, without duplicates.
    fn near(&self, item: &Item) -> impl Iterator<Item = usize> {
        let rules = &*self.rules;
        let [min, max] = corners(rules, item);
        let tree = self.by_partition.get(&bits(rules.layout.group(item))).into_iter();
        let envelope = AABB::from_corners(min, max);
        let close = tree.flat_map(move |tree| tree.locate_in_envelope_intersecting(envelope));
        let siblings = rules.choice(item).and_then(|tag| self.by_choice.get(&bits(Some(tag))));
        let others = close.map(|each| each.data).filter(|&i| !rules.siblings(item, &self.items[i]));
        let siblings = siblings.into_iter().flatten().copied();
        others.chain(siblings.filter(|&i| rules.siblings(item, &self.items[i])))
    }

    /// Whether `item` is rightly hidden: some members conflict with it, and swapping it in for them
    /// would not gain.
    fn hides(&self, item: &Item) -> Result<bool> {
        let rules = &*self.rules;
        if rules.is_fixed(&item.lanes) {
            return Ok(false);
        }
        let mut blockers = Vec::new();
        for other in self.near(item).map(|index| &self.items[index]) {
            if rules.conflict(item, other)? {
                if rules.dominates(other, item) || !rules.settings.displace {
                    return Ok(true);
                }
                blockers.push(other);
            }
        }
        Ok(rules.hide(item, blockers.into_iter()))
    }
}

impl Judge for Members {
    fn fault(&self, item: &Item, flags: Flags) -> Result<Option<String>> {
        let id = item.id;
        if flags.has(Flag::Member) {
            for other in self.near(item).map(|index| &self.items[index]) {
                if other.id > id && self.rules.conflict(item, other)? {
                    return Ok(Some(format!("I3: members {id} and {} conflict", other.id)));
                }
            }
        } else if !flags.has(Flag::Suspect) && !self.hides(item)? {
            return Ok(Some(format!("I4: row {id} is hidden, but too little is in its way")));
        }
        Ok(None)
    }
}
