//! Finds an optimal set of intervals by dynamic programming, one partition at a time.

use std::cmp::Ordering;

use super::conflicts::Conflicts;
use crate::error::Result;
use crate::index::{Flag, Item, Key, Reach, Scope, Tag};
use crate::set::objects::{Objects, go_on};
use crate::set::place::Place;
use crate::set::sum::Sum;
use crate::shape::Span;
use crate::shape::predicates::exact::difference;
use crate::solver::power_above;

/// Weights are scaled to whole numbers of this many bits, so that their sums fit in 128 bits. A
/// weight is rounded (upwards) only if it is over 2^35 times lighter than the heaviest.
const BITS: i32 = 88;

/// The intervals of a partition are read in batches, so that the user may interrupt.
const BATCH: usize = 1 << 16;

struct Interval {
    id: i64,
    /// The interval's bounds as the index stores them, which are needed to look it up there.
    bounds: [f64; 2],
    span: Span,
    weight: f64,
    is_member: bool,
    is_fixed: bool,
}

/// An exact sum of two doubles, held as the rounded sum and its error. Comparing two such pairs
/// compares the exact sums.
type Exactly = (f64, f64);

impl Interval {
    /// The latest point at which an earlier interval may end and still keep this interval's `gap`
    /// distance.
    fn latest_end_before(&self) -> Exactly {
        difference(self.span.lo, self.span.gap)
    }

    /// The earliest point at which a later interval may start and still keep this interval's `gap`
    /// distance.
    fn earliest_start_after(&self) -> Exactly {
        difference(self.span.hi, -self.span.gap)
    }
}

pub fn applies(rules: &Conflicts) -> bool {
    rules.span(&Item::BLANK).is_some() && !rules.settings.priority && !rules.settings.choice
}

/// Finds an optimal set in each partition, and passes those of its objects that are not members to
/// `offer`. Returns an upper bound on the optimal weight, which is exact unless weights had to be
/// rounded up.
pub fn solve(
    objects: &mut Objects,
    rules: &Conflicts,
    mut offer: impl FnMut(&mut Objects, Vec<Item>) -> Result<()>,
) -> Result<Sum> {
    let mut bound = Sum::default();
    let mut after = None;
    while let Some((group, mut intervals)) = next_partition(objects, rules, &mut after)? {
        let line = Line { may_touch: rules.filter.open };
        intervals.sort_unstable_by(|a, b| {
            order((a.span.lo, a.span.hi), (b.span.lo, b.span.hi)).then(a.id.cmp(&b.id))
        });
        if rules.settings.fixed {
            intervals = line.set_fixed_aside(intervals, &mut bound);
        }
        let mut offered = Vec::new();
        for Interval { id, bounds: [lo, hi], is_member, .. } in
            line.schedule(&intervals, &mut bound)
        {
            let [a, b] = group.unwrap_or_default();
            let words =
                [id.cast_unsigned(), 0, lo.to_bits(), hi.to_bits(), a.to_bits(), b.to_bits()];
            if !is_member
                && let Some((item, _)) = objects.find(&Place::copy(&words).stub(&rules.layout))?
            {
                offered.push(item);
            }
        }
        offer(objects, offered)?;
    }
    Ok(bound)
}

fn next_partition(
    objects: &mut Objects,
    rules: &Conflicts,
    after: &mut Option<Key>,
) -> Result<Option<(Option<Tag>, Vec<Interval>)>> {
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
            let Some(span) = rules.span(item) else { return go_on(false) };
            intervals.push(Interval {
                id: item.id,
                bounds: [item.lanes[0], item.lanes[1]],
                span,
                weight: rules.weight(&item.lanes),
                is_member: flags.has(Flag::Member),
                is_fixed: rules.is_fixed(&item.lanes),
            });
            *after = Some(layout.key(item));
            more = intervals.len().is_multiple_of(BATCH);
            go_on(!more)
        })?;
    }
    Ok(group.map(|group| (group, intervals)))
}

fn order(a: Exactly, b: Exactly) -> Ordering {
    a.partial_cmp(&b).unwrap_or(Ordering::Equal)
}

/// The solver for one partition. Its methods take intervals in order of their starts, and then their ends.
#[derive(Clone, Copy)]
struct Line {
    may_touch: bool,
}

impl Line {
    /// Whether an interval that ends at `end` is clear of one that starts at `start`.
    fn is_clear(self, end: Exactly, start: Exactly) -> bool {
        end < start || (self.may_touch && end == start)
    }

    /// Adds the weights of the fixed intervals to `bound`. Returns the other intervals that
    /// conflict with no fixed one.
    fn set_fixed_aside(self, intervals: Vec<Interval>, bound: &mut Sum) -> Vec<Interval> {
        let mut is_free: Vec<bool> = intervals.iter().map(|each| !each.is_fixed).collect();
        // Going forwards, test each interval against the fixed intervals that start before it.
        let (mut end, mut reach) = (f64::MIN, (f64::MIN, 0.0));
        for (each, is_free) in intervals.iter().zip(&mut is_free) {
            if each.is_fixed {
                bound.add(each.weight);
                end = end.max(each.span.hi);
                reach = std::cmp::max_by(reach, each.earliest_start_after(), |&a, &b| order(a, b));
            }
            *is_free &= self.is_clear((end, 0.0), each.latest_end_before())
                && self.is_clear(reach, (each.span.lo, 0.0));
        }
        // Going backwards, test each interval against the fixed intervals that start after it.
        let (mut start, mut reach) = (f64::MAX, (f64::MAX, 0.0));
        for (each, is_free) in intervals.iter().zip(&mut is_free).rev() {
            if each.is_fixed {
                start = each.span.lo;
                reach = std::cmp::min_by(reach, each.latest_end_before(), |&a, &b| order(a, b));
            }
            *is_free &= self.is_clear(each.earliest_start_after(), (start, 0.0))
                && self.is_clear((each.span.hi, 0.0), reach);
        }
        intervals.into_iter().zip(is_free).filter_map(|(each, free)| free.then_some(each)).collect()
    }

    /// Returns a heaviest set of intervals that do not conflict, and adds its weight to `bound`.
    ///
    /// A set has no conflicts if each interval keeps both its own `gap` distance and its
    /// predecessor's from that predecessor. So an interval B may follow A if A's end plus A's gap
    /// is not past B's start, and A's end is not past B's start minus B's gap. Intervals are taken
    /// in order of start, so once A meets the first condition it always does. The second condition
    /// selects a prefix of the intervals in order of end.
    fn schedule<'a>(self, intervals: &'a [Interval], bound: &mut Sum) -> Vec<&'a Interval> {
        let heaviest = intervals.iter().map(|interval| interval.weight).fold(0.0, f64::max);
        let unit = libm::ldexp(power_above(heaviest), -BITS);
        let units = |weight: f64| ((weight / unit).ceil() as u128).max((weight > 0.0).into());
        let sorted_by = |key: fn(&Interval) -> Exactly| {
            let mut keyed: Vec<(Exactly, usize)> = intervals.iter().map(key).zip(0..).collect();
            // The sort is stable, so an interval of no length comes after those that end where it is.
            keyed.sort_by(|a, b| order(a.0, b.0));
            keyed
        };
        let by_end = sorted_by(|each| (each.span.hi, 0.0));
        let mut place_by_end = vec![0; intervals.len()];
        for (place, &(_, at)) in by_end.iter().enumerate() {
            place_by_end[at] = place;
        }

        let mut waiting = sorted_by(Interval::earliest_start_after).into_iter().peekable();
        let mut admitted = PrefixMaxima::new(intervals.len());
        let mut best: Vec<Chain> = Vec::with_capacity(intervals.len());
        let mut before = Vec::with_capacity(intervals.len());
        for (at, each) in intervals.iter().enumerate() {
            let is_over =
                |&(reach, other): &_| other < at && self.is_clear(reach, (each.span.lo, 0.0));
            while let Some((_, other)) = waiting.next_if(is_over) {
                admitted.raise(place_by_end[other], best[other]);
            }
            let latest = each.latest_end_before();
            let earlier =
                admitted.greatest(by_end.partition_point(|&(end, _)| self.is_clear(end, latest)));
            before.push(earlier.last);
            best.push(Chain {
                units: earlier.units + units(each.weight),
                members: earlier.members + u32::from(each.is_member),
                last: Some(at as u32),
            });
        }

        let best = best.into_iter().max().unwrap_or_default();
        for shift in [0, 48, 96] {
            let digits = (best.units >> shift) as u64 & ((1 << 48) - 1);
            bound.add(libm::ldexp(digits as f64 * unit, shift));
        }
        let chain = std::iter::successors(best.last, |&at| before[at as usize]);
        chain.map(|at| &intervals[at as usize]).collect()
    }
}

/// The best set of intervals found that ends with a given interval. Of two sets that weigh the
/// same, the better is the one that keeps more of the present members.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Chain {
    units: u128,
    members: u32,
    last: Option<u32>,
}

/// A Fenwick tree that gives the best [`Chain`] in any prefix of the intervals, in order of their
/// ends.
struct PrefixMaxima(Vec<Chain>);

impl PrefixMaxima {
    fn new(len: usize) -> Self {
        Self(vec![Chain::default(); len])
    }

    fn raise(&mut self, mut place: usize, chain: Chain) {
        // Each Fenwick node on this path covers the range of the one before, so the update can stop
        // at the first node that is already as good.
        while let Some(node) = self.0.get_mut(place).filter(|node| **node < chain) {
            *node = chain;
            place |= place + 1;
        }
    }

    fn greatest(&self, mut count: usize) -> Chain {
        let mut best = Chain::default();
        while count > 0 {
            best = best.max(self.0[count - 1]);
            count &= count - 1;
        }
        best
    }
}
