//! The checker for a table with a capacity. It holds the members in memory, indexed by `rstar`. To
//! stay independent of the engine, it has its own code for ordering times and for counting
//! overlaps.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::desk::WAITING;
use crate::error::Result;
use crate::index::{Flag, Flags, Item};
use crate::set::engine::Judge;
use crate::set::rules::Rules;
use crate::shape::Stays;

/// An arrival or a departure, as a tuple that sorts in order of time. It holds the time, the kind
/// of event (0 for a departure, 1 for a stay of no length, 2 for an arrival), and the id of a stay
/// of no length.
type Event = (i64, u8, i64);

fn sortable(time: f64) -> i64 {
    let bits = time.abs().to_bits().cast_signed();
    if time < 0.0 { -bits } else { bits }
}

#[derive(Clone, Copy)]
struct Guest {
    id: i64,
    times: [f64; 2],
    comes: Event,
    /// The last arrival or departure, in order of time, at which this stay is still present.
    last: Event,
    capacity: usize,
    rank: f64,
    is_fixed: bool,
}

impl Guest {
    fn of(rules: &Rules, item: &Item) -> Self {
        let times = [item.lanes[Stays::START], item.lanes[Stays::RELEASE]];
        let [start, release] = times.map(sortable);
        let (comes, last) = if start < release {
            ((start, 2, 0), (release, 0, 0))
        } else {
            ((start, 1, item.id), (start, 1, item.id))
        };
        let capacity = item.lanes[Stays::CAPACITY] as usize;
        let (rank, is_fixed) = (rules.worth(&item.lanes).rank, rules.is_fixed(&item.lanes));
        Self { id: item.id, times, comes, last, capacity, rank, is_fixed }
    }
}

/// The stays that are present at one time, while the checker goes through the arrivals in order.
#[derive(Default)]
struct House {
    by_departure: BTreeMap<(Event, i64), Guest>,
    by_capacity: BTreeSet<(usize, i64)>,
    unfixed: BTreeSet<i64>,
}

impl House {
    /// Adds a stay that arrives at the event `now`. If too many stays are then present, returns the
    /// id of one that is not fixed.
    fn receive(&mut self, guest: &Guest, now: Event) -> Option<i64> {
        while let Some(first) = self.by_departure.first_entry().filter(|first| first.key().0 < now)
        {
            let gone = first.remove();
            self.by_capacity.remove(&(gone.capacity, gone.id));
            self.unfixed.remove(&gone.id);
        }
        self.by_departure.insert((guest.last, guest.id), *guest);
        self.by_capacity.insert((guest.capacity, guest.id));
        self.unfixed.extend((!guest.is_fixed).then_some(guest.id));
        let &(least, _) = self.by_capacity.first()?;
        self.unfixed.last().copied().filter(|_| self.by_capacity.len() > least)
    }
}

/// The members of one partition, in the order of their arrival.
struct Partition {
    guests: Vec<Guest>,
    tree: RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>,
}

pub struct Register {
    rules: Rc<Rules>,
    partitions: BTreeMap<[u64; 2], Partition>,
    overbooked: BTreeSet<i64>,
}

fn partition(rules: &Rules, item: &Item) -> [u64; 2] {
    rules.layout.group(item).unwrap_or_default().map(f64::to_bits)
}

impl Register {
    pub fn new(rules: &Rc<Rules>, members: &[Item]) -> Self {
        let mut grouped = BTreeMap::<_, Vec<Guest>>::new();
        for member in members {
            grouped.entry(partition(rules, member)).or_default().push(Guest::of(rules, member));
        }
        let mut overbooked = BTreeSet::new();
        let mut partitions = BTreeMap::new();
        for (key, mut guests) in grouped {
            guests.sort_by_key(|guest| guest.comes);
            let mut house = House::default();
            overbooked.extend(guests.iter().filter_map(|guest| house.receive(guest, guest.comes)));
            // Each stay is indexed as the point (start, end), so the stays present at any one time
            // are the points in a quadrant.
            let point = |(at, guest): (usize, &Guest)| {
                GeomWithData::new(Rectangle::from_corners(guest.times, guest.times), at)
            };
            let tree = RTree::bulk_load(guests.iter().enumerate().map(point).collect());
            partitions.insert(key, Partition { guests, tree });
        }
        Self { rules: rules.clone(), partitions, overbooked }
    }

    /// Whether the stay `item`, which is not fixed, would be within capacity if only the members
    /// that it may not displace were present.
    fn would_fit(&self, item: &Item) -> bool {
        let Some(Partition { guests, tree }) = self.partitions.get(&partition(&self.rules, item))
        else {
            return true;
        };
        let own = Guest::of(&self.rules, item);
        let start = own.times[0];
        let quadrant = AABB::from_corners([f64::MIN, start], [start, f64::MAX]);
        let earlier = tree.locate_in_envelope_intersecting(quadrant).map(|each| &guests[each.data]);
        let present = earlier.filter(|guest| guest.comes <= own.comes && own.comes <= guest.last);
        let later = &guests[guests.partition_point(|guest| guest.comes <= own.comes)..];
        let arriving = later.iter().take_while(|guest| guest.comes <= own.last);
        let mut house = House::default();
        let mut counted = [&own]
            .into_iter()
            .chain(present)
            .chain(arriving)
            .filter(|guest| !self.rules.settings.displace || guest.rank <= own.rank);
        counted.all(|guest| house.receive(guest, guest.comes.max(own.comes)).is_none())
    }
}

impl Judge for Register {
    fn fault(&self, item: &Item, flags: Flags) -> Result<Option<String>> {
        let id = item.id;
        let is_settled = !flags.has(Flag::Member) && !flags.has(Flag::Suspect);
        Ok(if flags.has(WAITING) == flags.has(Flag::Member) {
            Some(format!("I1: row {id} is not either a member or waiting"))
        } else if self.overbooked.contains(&id) {
            Some(format!("I3: member {id} is present at a moment that is overbooked"))
        } else if is_settled && (self.rules.is_fixed(&item.lanes) || self.would_fit(item)) {
            Some(format!("I4: row {id} is left out, although it has a place"))
        } else {
            None
        })
    }
}
