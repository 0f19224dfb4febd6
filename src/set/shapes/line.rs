//! Finds an optimal set of intervals by dynamic programming, one partition at a time.

use super::adopt::adopt;
use super::conflicts::Conflicts;
use super::patch::power_above;
use crate::error::Result;
use crate::index::{Flag, Item, Key, Reach, Scope, Tag};
use crate::set::objects::{Objects, go_on};
use crate::set::place::Place;
use crate::set::sum::Sum;

/// Weights are scaled to whole numbers of this many bits, so that their sums fit in 128 bits. A
/// weight is rounded (upwards) only if it is over 2^35 times lighter than the heaviest.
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

/// Changes the members to an optimal set. Returns an upper bound on the optimal weight, which is
/// exact unless weights had to be rounded up.
pub fn solve(objects: &mut Objects, rules: &Conflicts) -> Result<Sum> {
    let layout = rules.layout;
    let mut bound = Sum::default();
    let mut after = None;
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
            if let Some((item, _)) = found {
                offered.push(item);
            }
        }
        adopt(objects, rules, offered)?;
    }
    Ok(bound)
}

fn next_partition(
    objects: &mut Objects,
    after: &mut Option<Key>,
) -> Result<Option<(Option<Tag>, Vec<Interval>)>> {
    let rules = objects.rules().clone();
    let mut intervals = Vec::new();
    let mut group = None;
    let layout = &rules.layout;
    let mut more = true;
    while std::mem::take(&mut more) {
        objects.poll()?;
        let start = *after;
        let scope = Scope { after: start.as_ref(), ..Scope::OBJECTS };
        objects.search(&Reach::everywhere(1, None), scope, |item: &Item, flags| {
            if *group.get_or_insert(layout.group(item)) != layout.group(item) {
                return go_on(false);
            }
            let [lo, hi, ..] = item.lanes;
            let weight = rules.weight(&item.lanes);
            intervals.push(Interval {
                id: item.id,
                lo,
                hi,
                weight,
                member: flags.has(Flag::Member),
            });
            *after = Some(layout.key(item));
            more = intervals.len().is_multiple_of(BATCH);
            go_on(!more)
        })?;
    }
    Ok(group.map(|group| (group, intervals)))
}

/// Returns a heaviest set of non-conflicting intervals, and adds its weight to `bound`. The
/// intervals must be sorted by their upper ends.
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
    // `best[n]` is the greatest weight of a set chosen from the first n intervals.
    let mut best = vec![0; intervals.len() + 1];
    for at in 0..intervals.len() {
        best[at + 1] = best[at].max(best[earlier(at)] + weight(at));
    }
    for shift in [0, 48, 96] {
        let digits = (best[intervals.len()] >> shift) as u64 & ((1 << 48) - 1);
        bound.add(libm::ldexp(digits as f64 * unit, shift));
    }
    let mut taken = Vec::new();
    let mut count = intervals.len();
    while let Some(at) = count.checked_sub(1) {
        // When taking and skipping an interval are equally good, a current member is kept.
        let needed = best[count] > best[at];
        let stays = intervals[at].member && best[count] == best[earlier(at)] + weight(at);
        if needed || stays {
            taken.push(&intervals[at]);
            count = earlier(at);
        } else {
            count = at;
        }
    }
    taken
}
