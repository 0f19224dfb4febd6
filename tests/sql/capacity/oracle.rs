//! What `capacity` means, by brute force on small whole numbers.

use std::collections::BTreeSet;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stay {
    pub id: i64,
    pub lo: i64,
    pub hi: i64,
    pub capacity: usize,
    pub kind: i64,
    pub priority: i64,
    pub weight: i64,
    pub is_fixed: bool,
}

/// The rules that decide when two stays need a place at the same time.
#[derive(Clone, Copy, Debug)]
pub struct Oracle {
    pub gap: i64,
    pub may_touch: bool,
}

impl Oracle {
    pub fn overlap(&self, a: &Stay, b: &Stay) -> bool {
        let apart = (a.lo - b.hi).max(b.lo - a.hi);
        a.id == b.id || (a.kind == b.kind && apart < self.gap + i64::from(!self.may_touch))
    }

    /// Those of `stays` that are present when `guest` arrives. Every largest group of stays that
    /// all overlap each other is present at the arrival of one of them.
    fn present<'a>(&self, guest: &Stay, stays: &'a [Stay]) -> Vec<&'a Stay> {
        stays.iter().filter(|other| other.lo <= guest.lo && self.overlap(guest, other)).collect()
    }

    /// The groups of stays that are too many for the capacity of one of them, unless all are fixed.
    pub fn crowds<'a>(&self, stays: &'a [Stay]) -> impl Iterator<Item = Vec<&'a Stay>> {
        stays.iter().map(|guest| self.present(guest, stays)).filter(|present| {
            present.iter().any(|stay| stay.capacity < present.len())
                && present.iter().any(|stay| !stay.is_fixed)
        })
    }

    pub fn fit(&self, stays: &[Stay]) -> bool {
        self.crowds(stays).next().is_none()
    }

    /// The ids of those `members` that are present at a moment when `stay` would be one too many.
    pub fn blockers(&self, stay: &Stay, members: &[Stay]) -> BTreeSet<i64> {
        let near = members.iter().filter(|member| self.overlap(stay, member));
        let stays: Vec<Stay> = near.chain([stay]).copied().collect();
        let crowds = self.crowds(&stays).filter(|crowd| crowd.contains(&stay));
        crowds.flatten().map(|other| other.id).filter(|&id| id != stay.id).collect()
    }

    /// The greatest weight of any set that has all the fixed stays and fits.
    pub fn optimum(&self, stays: &[Stay]) -> i64 {
        let (mut fixed, others): (Vec<Stay>, Vec<Stay>) = stays.iter().partition(|it| it.is_fixed);
        self.best_with(&mut fixed, &others)
    }

    fn best_with(&self, taken: &mut Vec<Stay>, rest: &[Stay]) -> i64 {
        let Some((next, rest)) = rest.split_first() else {
            return taken.iter().map(|stay| stay.weight).sum();
        };
        taken.push(*next);
        let with = if self.fit(taken) { self.best_with(taken, rest) } else { 0 };
        taken.pop();
        with.max(self.best_with(taken, rest))
    }
}
