//! The query by which the capacity engine searches and marks the index.

use std::ops::RangeInclusive;

use super::stay::{Stretch, arrival, departure};
use crate::error::Result;
use crate::index::{Item, Query, Reach, Tag};
use crate::set::rules::Rules;
use crate::shape::{Overlap, Stays};

pub const EVERY_RANK: RangeInclusive<f64> = f64::MIN..=f64::MAX;

/// Selects the stays of one partition that overlap a stretch of time. It can be narrowed to certain
/// ranks and capacities.
pub struct Among {
    stretch: Stretch,
    reach: Reach,
    /// If the query is limited to certain ranks: the index of the rank's lane, and the range of
    /// ranks.
    ranks: Option<(usize, RangeInclusive<f64>)>,
    most_capacity: f64,
}

impl Among {
    pub fn new(stretch: Stretch, partition: Option<Tag>) -> Self {
        Self { stretch, reach: stretch.reach(partition), ranks: None, most_capacity: f64::MAX }
    }

    /// Narrows the query to stays whose rank is in `ranks`. It has no effect in a table without
    /// priorities or fixed rows, where all ranks are equal.
    #[must_use]
    pub fn ranked(self, rules: &Rules, ranks: RangeInclusive<f64>) -> Self {
        Self { ranks: rules.settings.is_ranked().then_some((rules.layout.rank, ranks)), ..self }
    }

    #[must_use]
    pub fn with_capacity_up_to(self, most: u32) -> Self {
        Self { most_capacity: most.into(), ..self }
    }
}

impl Query for Among {
    fn reach(&self) -> &Reach {
        &self.reach
    }

    fn is_decisive(&self) -> bool {
        false
    }

    fn relate(&self, min: &[f64], max: &[f64]) -> Result<Overlap> {
        let mut all = max[Stays::CAPACITY] <= self.most_capacity
            && arrival(max[Stays::START]) < self.stretch.until
            && self.stretch.from < departure(min[Stays::RELEASE]);
        let mut none = min[Stays::CAPACITY] > self.most_capacity;
        if let Some((lane, ranks)) = &self.ranks {
            all &= ranks.contains(&min[*lane]) && ranks.contains(&max[*lane]);
            none |= max[*lane] < *ranks.start() || *ranks.end() < min[*lane];
        }
        Ok(if none || all { all.into() } else { Overlap::Some })
    }

    #[inline]
    fn meets(&self, item: &Item) -> Result<bool> {
        Ok(item.lanes[Stays::CAPACITY] <= self.most_capacity
            && self.ranks.as_ref().is_none_or(|(lane, ranks)| ranks.contains(&item.lanes[*lane]))
            && Stretch::of(item).overlaps(self.stretch))
    }
}
