//! The exact answer for intervals, by dynamic programming, one partition at a time.

use super::adopt::adopt;
use super::conflicts::Conflicts;
use super::patch::power_above;
use crate::error::Result;
use crate::index::{Flag, Item, Key, Reach, Scope, Tag};
use crate::set::objects::{Objects, go_on};
use crate::set::place::Place;
use crate::set::sum::Sum;

/// Weights are whole numbers of this many bits, so sums fit in 128. A weight is rounded, upwards, only
/// if it is over 2^35 times lighter than the heaviest.
const BITS: i32 = 88;

/// The intervals of a partition are read in batches, so that the user may interrupt.
const BATCH: usize = 1 << 16;

struct Interval {
    id: i64,
    lo: f64,
    hi: f64,
    weight: f64,
    member: bool,
}

pub fn applies(rules: &Conflicts) -> bool {
    let settings = &rules.settings;
    rules.layout.dims == 1 && rules.filter.decisive && !settings.priority && !settings.choice
}

/// Makes the members a best set. Returns a bound on its weight, which is that weight or just above.
pub fn solve(objects: &mut Objects, rules: &Conflicts) -> Result<Sum> {
    let (layout, mut bound, mut after) = (rules.layout, Sum::default(), None);
    while let Some((group, mut intervals)) = next_partition(objects, &mut after)? {
        intervals.sort_unstable_by(|a, b| {
            (a.hi, a.lo, a.id).partial_cmp(&(b.hi, b.lo, b.id)).unwrap_or(a.id.cmp(&b.id))
        });
        let best = schedule(&intervals, rules.filter.open, &mut bound);
        let mut offered = Vec::new();
        for Interval { id, lo, hi, .. } in best.into_iter().filter(|interval| !interval.member) {
            let [a, b] = group.unwrap_or_default();
            let words =
                [id.cast_unsigned(), 0, lo.to_bits(), hi.to_bits(), a.to_bits(), b.to_bits()];
            let found = objects.find(&Place::copy(&words).stub(&layout))?;
            offered.extend(found.map(|(item, _)| item));
        }
        adopt(objects, rules, offered)?;
    }
    Ok(bound)
}

fn next_partition(
    objects: &mut Objects,
    after: &mut Option<Key>,
) -> Result<Option<(Option<Tag>, Vec<Interval>)>> {
    let (rules, mut intervals, mut group) = (objects.rules().clone(), Vec::new(), None);
    let (layout, mut more) = (&rules.layout, true);
    while std::mem::take(&mut more) {
        objects.poll()?;
        let start = *after;
        let scope = Scope { after: start.as_ref(), ..Scope::OBJECTS };
        objects.search(&Reach::everywhere(1, None), scope, |item: &Item, flags| {
            if *group.get_or_insert(layout.group(item)) != layout.group(item) {
                return go_on(false);
            }
            let ([lo, hi, ..], weight) = (item.lanes, rules.weight(&item.lanes));
            intervals.push(Interval {
                id: item.id,
                lo,
                hi,
                weight,
                member: flags.has(Flag::Member),
            });
            (*after, more) = (Some(layout.key(item)), intervals.len().is_multiple_of(BATCH));
            go_on(!more)
        })?;
    }
    Ok(group.map(|group| (group, intervals)))
}

/// A best set of intervals, which are in order of their ends. Adds its weight to `bound`.
fn schedule<'a>(intervals: &'a [Interval], may_touch: bool, bound: &mut Sum) -> Vec<&'a Interval> {
    let heaviest = intervals.iter().map(|interval| interval.weight).fold(0.0, f64::max);
    let unit = libm::ldexp(power_above(heaviest), -BITS);
    let weight = |at: usize| {
        let own = intervals[at].weight;
        ((own / unit).ceil() as u128).max((own > 0.0).into())
    };
    let earlier = |at: usize| {
        let lo = intervals[at].lo;
        intervals[..at].partition_point(|other| other.hi < lo || (may_touch && other.hi == lo))
    };
    // The most that the first so many can weigh.
    let mut best = vec![0; intervals.len() + 1];
    for at in 0..intervals.len() {
        best[at + 1] = best[at].max(best[earlier(at)] + weight(at));
    }
    for shift in [0, 48, 96] {
        let digits = (best[intervals.len()] >> shift) as u64 & ((1 << 48) - 1);
        bound.add(libm::ldexp(digits as f64 * unit, shift));
    }
    let (mut taken, mut count) = (Vec::new(), intervals.len());
    while let Some(at) = count.checked_sub(1) {
        // Where either will do, what is there stays.
        let needed = best[count] > best[at];
        let stays = intervals[at].member && best[count] == best[earlier(at)] + weight(at);
        count = if needed || stays { earlier(at) } else { at };
        taken.extend((needed || stays).then_some(&intervals[at]));
    }
    taken
}
