//! The problem of choosing the best set among some candidate stays in memory, while certain other
//! stays remain members.

use super::flow::{self, Request, WEIGHT_BITS, Weight};
use super::stay::{Stay, Stretch};
use super::timeline::Timeline;
use crate::error::Result;
use crate::set::objects::Objects;
use crate::set::sum::Sum;

/// If this many low bits are zero in every scaled weight, they are used to break ties in favour of
/// the present members.
const SPARE_BITS: u32 = 32;

pub struct Problem {
    /// The stays to choose among, followed by the members that remain whatever is chosen.
    stays: Vec<Stay>,
    candidates: usize,
    timeline: Timeline,
    /// The candidates' weights, multiplied by 2^`scale` and rounded up.
    weights: Vec<Weight>,
    scale: i32,
    is_member: Vec<bool>,
}

impl Problem {
    /// Sets up a choice among `candidates`, each paired with whether it is a member now. The stays
    /// in `staying` remain members. All stays must overlap `whole`.
    pub fn new(whole: Stretch, candidates: &[(Stay, bool)], staying: &[Stay]) -> Self {
        let (mut stays, is_member): (Vec<Stay>, Vec<bool>) = candidates.iter().copied().unzip();
        let heaviest = stays.iter().map(|stay| stay.weight).fold(0.0, f64::max);
        let scale = WEIGHT_BITS - libm::frexp(heaviest).1;
        let scaled = |stay: &Stay| {
            (libm::scalbn(stay.weight, scale).ceil() as Weight).max((stay.weight > 0.0).into())
        };
        let weights = stays.iter().map(scaled).collect();
        stays.extend(staying);
        let timeline = Timeline::new(whole, &stays);
        Self { stays, candidates: candidates.len(), timeline, weights, scale, is_member }
    }

    fn rounded_weight(&self, at: usize) -> f64 {
        libm::scalbn(self.weights[at] as f64, -self.scale)
    }

    /// Whether [`Self::best`] is the optimum: the candidates have one capacity, and no weight had
    /// to be rounded.
    pub fn is_exact(&self) -> bool {
        self.stays[..self.candidates].iter().enumerate().all(|(at, stay)| {
            stay.capacity == self.stays[0].capacity && stay.weight == self.rounded_weight(at)
        })
    }

    /// Chooses a good set of candidates, and returns their indices. Where capacities differ, each
    /// segment of time is limited to the least capacity of any candidate in it. That wastes space,
    /// so up to two more attempts leave out the candidates of low capacity, and the best result is
    /// kept.
    pub fn best(&self, objects: &Objects) -> Result<Vec<usize>> {
        let mut capacities: Vec<_> =
            self.stays[..self.candidates].iter().map(|stay| stay.capacity).collect();
        capacities.sort_unstable();
        let last = self.candidates - 1;
        let mut thresholds = vec![capacities[0], capacities[last / 2], capacities[last]];
        thresholds.dedup();
        let mut best: Option<(Weight, Vec<usize>)> = None;
        for least in thresholds {
            let tried = (0..self.candidates).filter(|&at| self.stays[at].capacity >= least);
            let limits = self.timeline.least_capacities(&self.stays, tried.clone());
            let chosen = self.solve(objects, tried.collect(), limits)?;
            let weight = chosen.iter().map(|&at| self.weights[at]).sum();
            if best.as_ref().is_none_or(|(most, _)| weight > *most) {
                best = Some((weight, chosen));
            }
        }
        Ok(best.unwrap_or_default().1)
    }

    /// Adds to `bound` an upper bound on the weight of any set of candidates that fits. The bound
    /// is the optimum of a looser problem, in which each segment of time is limited only by the
    /// greatest capacity of any candidate in it.
    pub fn add_bound(&self, objects: &Objects, bound: &mut Sum) -> Result<()> {
        let inverted = (0..self.candidates).map(|at| (!self.stays[at].capacity, at));
        let limits = self.timeline.least(inverted.collect(), !0).iter().map(|most| !most).collect();
        for at in self.solve(objects, (0..self.candidates).collect(), limits)? {
            bound.add(self.rounded_weight(at));
        }
        Ok(())
    }

    /// Returns the heaviest subset of the candidate stays whose indices are in `tried`. `limits`
    /// gives the most stays that may be present in each segment, including the members that remain
    /// whatever is chosen.
    fn solve(
        &self,
        objects: &Objects,
        tried: Vec<usize>,
        mut limits: Vec<u32>,
    ) -> Result<Vec<usize>> {
        let staying = self.candidates..self.stays.len();
        let taken = self.timeline.counts(staying.clone());
        let theirs = staying.map(|at| (self.stays[at].capacity, at)).collect();
        let theirs = self.timeline.least(theirs, u32::MAX);
        for (segment, limit) in limits.iter_mut().enumerate() {
            *limit = (*limit).min(theirs[segment]).saturating_sub(taken[segment]);
        }
        let has_spare = self.weights.iter().all(|weight| weight.trailing_zeros() >= SPARE_BITS);
        let request = |&at: &usize| Request {
            segments: self.timeline.range(at),
            weight: self.weights[at] + Weight::from(has_spare && self.is_member[at]),
        };
        let requests: Vec<_> = tried.iter().map(request).collect();
        let accepted = if self.weights.iter().all(|&weight| weight == self.weights[0]) {
            flow::most(&requests, &limits)
        } else {
            flow::heaviest(&requests, &limits, &|| objects.poll())?
        };
        Ok(tried.into_iter().zip(accepted).filter_map(|(at, is)| is.then_some(at)).collect())
    }
}
