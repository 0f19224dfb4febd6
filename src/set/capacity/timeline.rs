//! Cuts a stretch of time into segments, in each of which the same stays are present.

use std::ops::Range;

use super::stay::{Moment, Stay, Stretch};

pub struct Timeline {
    /// The moments at which segments begin and end, in ascending order. Segment `s` runs from
    /// `cuts[s]` to `cuts[s + 1]`.
    cuts: Vec<Moment>,
    /// For each stay, the index of the first segment in which it is present, and the index just
    /// past the last.
    ranges: Vec<[u32; 2]>,
}

impl Timeline {
    /// Divides the stretch `whole` into segments, with a boundary wherever one of `stays` starts or
    /// ends. Every stay must overlap `whole`.
    pub fn new(whole: Stretch, stays: &[Stay]) -> Self {
        let mut ends = Vec::with_capacity(2 * stays.len());
        for (stay, at) in stays.iter().zip(0_u32..) {
            for (moment, side) in [(stay.stretch.from, 0), (stay.stretch.until, 1)] {
                if whole.from < moment && moment < whole.until {
                    ends.push((moment, 2 * at + side));
                }
            }
        }
        ends.sort_unstable_by_key(|&(moment, _)| moment);
        let mut cuts = Vec::with_capacity(ends.len() + 2);
        cuts.push(whole.from);
        let mut ranges = vec![[0, u32::MAX]; stays.len()];
        for (moment, end) in ends {
            if cuts.last() != Some(&moment) {
                cuts.push(moment);
            }
            ranges.as_flattened_mut()[end as usize] = cuts.len() as u32 - 1;
        }
        for [_, end] in &mut ranges {
            *end = (*end).min(cuts.len() as u32);
        }
        cuts.push(whole.until);
        Self { cuts, ranges }
    }

    /// The number of segments.
    pub fn len(&self) -> usize {
        self.cuts.len() - 1
    }

    /// The indices of the segments in which a stay is present. `at` is the stay's index in the list
    /// that the timeline was built from.
    #[inline]
    pub fn range(&self, at: usize) -> Range<usize> {
        let [first, end] = self.ranges[at];
        first as usize..end as usize
    }

    pub fn stretch(&self, segments: Range<usize>) -> Stretch {
        Stretch { from: self.cuts[segments.start], until: self.cuts[segments.end] }
    }

    /// Returns, for each segment, how many stays are present in it. Only the stays whose indices
    /// are in `numbers` count.
    pub fn counts(&self, numbers: impl Iterator<Item = usize>) -> Vec<u32> {
        let mut counts = vec![0_u32; self.cuts.len()];
        for Range { start, end } in numbers.map(|at| self.range(at)) {
            counts[start] = counts[start].wrapping_add(1);
            counts[end] = counts[end].wrapping_sub(1);
        }
        counts.pop();
        let mut present = 0_u32;
        for count in &mut counts {
            present = present.wrapping_add(*count);
            *count = present;
        }
        counts
    }

    /// Returns, for each segment, the smallest capacity among the stays that are present in it.
    /// Only the stays whose indices are in `numbers` count. A segment in which none of them is
    /// present gets the largest of their capacities, or `u32::MAX` if `numbers` is empty.
    pub fn least_capacities(
        &self,
        stays: &[Stay],
        numbers: impl Iterator<Item = usize> + Clone,
    ) -> Vec<u32> {
        let most = numbers.clone().map(|at| stays[at].capacity).max().unwrap_or(u32::MAX);
        let lower = numbers.map(|at| (stays[at].capacity, at)).filter(|&(own, _)| own < most);
        self.least(lower.collect(), most)
    }

    /// Returns the segments that are full, in order of time. A segment is full if the number of
    /// stays present has reached the smallest of their capacities. Only the stays whose indices are
    /// in `numbers` count.
    pub fn full_stretches(
        &self,
        stays: &[Stay],
        numbers: impl Iterator<Item = usize> + Clone,
    ) -> Vec<Stretch> {
        let counts = self.counts(numbers.clone());
        let limits = self.least_capacities(stays, numbers);
        let full = (0..self.len()).filter(|&segment| counts[segment] >= limits[segment]);
        full.map(|segment| self.stretch(segment..segment + 1)).collect()
    }

    /// Each entry of `values` is a value and the index of the stay that it belongs to. Returns, for
    /// each segment, the smallest value whose stay is present in it, or `otherwise` if there is
    /// none.
    pub fn least(&self, mut values: Vec<(u32, usize)>, otherwise: u32) -> Vec<u32> {
        let mut least = vec![otherwise; self.len()];
        if values.is_empty() {
            return least;
        }
        values.sort_unstable();
        // Each segment gets its value only once. `next` then points past it, so that later stays
        // skip the segments that are already filled.
        let mut next: Vec<usize> = (0..=self.len()).collect();
        for (value, at) in values {
            let Range { start: mut segment, end } = self.range(at);
            while segment < end {
                if next[segment] == segment {
                    least[segment] = value;
                    next[segment] += 1;
                }
                next[segment] = next[next[segment]];
                segment = next[segment];
            }
        }
        least
    }
}
