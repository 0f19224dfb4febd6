//! Finds members and waiting rows that gain by changing places, among a few stays in memory.
//!
//! An exchange is a closed walk along the timeline. The walk goes forward through a free place or
//! along a member, which leaves. It goes back for nothing or along a waiting row, which joins. It
//! crosses each moment as often forward as back, so no moment is overbooked. The exchanges that gain
//! are the negative cycles of a minimum-cost flow, and a few rounds of Bellman-Ford look for them.

use super::stay::{Stay, Stretch};
use super::timeline::Timeline;
use crate::set::gain::Gain;

/// The most Bellman-Ford iterations, each one pass forward in time and one back, in a search for
/// stays that gain by changing places.
const ROUNDS: usize = 6;

/// The most exchanges (swaps of some members for some hidden stays) that one repair makes among the
/// stays that it has read.
const EXCHANGES: usize = 4;

/// The search for gaining swaps works in integers, so weights are scaled to give the heaviest stay
/// this value.
const HEAVIEST: f64 = (1_u64 << 40) as f64;

/// The last edge of a path in the Bellman-Ford search, whose nodes are the boundaries between
/// segments. It holds the node that the edge came from, and the stay that it followed, if any.
#[derive(Clone, Copy)]
struct Step {
    from: u32,
    stay: u32,
}

const NONE: u32 = u32::MAX;

pub struct Neighbourhood {
    pub stays: Vec<Stay>,
    pub is_member: Vec<bool>,
    timeline: Timeline,
    /// The stretch for which every overlapping member is in `stays`. Outside it, the search assumes
    /// that no capacity is free.
    known: Stretch,
    /// The indices in `stays` of those that the search may swap into or out of the members.
    movable: Vec<usize>,
}

impl Neighbourhood {
    /// Sets up a search for gaining swaps. `members` must be all the members that overlap the
    /// stretch `known`, and `waiting` holds hidden stays that share one rank. Only members of that
    /// rank may be swapped out.
    pub fn new(known: Stretch, members: Vec<Stay>, waiting: &[Stay]) -> Self {
        let mut is_member = vec![true; members.len()];
        let mut stays = members;
        stays.extend(waiting);
        is_member.resize(stays.len(), false);
        let whole = waiting.iter().map(|stay| stay.stretch).fold(known, Stretch::hull);
        let timeline = Timeline::new(whole, &stays);
        let rank = waiting.first().map(|stay| stay.rank);
        let movable = (0..stays.len()).filter(|&at| Some(stays[at].rank) == rank).collect();
        Self { stays, is_member, timeline, known, movable }
    }

    fn members(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.stays.len()).filter(|&at| self.is_member[at])
    }

    /// Swaps members for waiting rows wherever that gains, changing at most `room` stays in all.
    /// Returns the indices of the stays that changed.
    pub fn improve(&mut self, room: u64) -> Vec<usize> {
        let mut changed: Vec<usize> = Vec::new();
        for _ in 0..EXCHANGES {
            let Some(cycle) = self.find_cycle() else { break };
            let worth = |&at: &usize| {
                let worth = self.stays[at].worth();
                if self.is_member[at] { worth.lost() } else { worth }
            };
            if (changed.len() + cycle.len()) as u64 > room
                || !Gain::of(cycle.iter().map(worth)).is_positive()
            {
                break;
            }
            for at in cycle {
                self.is_member[at] ^= true;
                match changed.iter().position(|&other| other == at) {
                    Some(twice) => drop(changed.remove(twice)),
                    None => changed.push(at),
                }
            }
        }
        changed
    }

    /// Returns, in order of time, the stretches in which the members of rank at most `last_rank`
    /// use up all the capacity.
    pub fn full_stretches(&self, last_rank: f64) -> Vec<Stretch> {
        let members = self.members().filter(|&at| self.stays[at].rank <= last_rank);
        self.timeline.full_stretches(&self.stays, members)
    }

    /// Returns three lists: the indices of the members that may be swapped out, the indices of the
    /// hidden stays that may be swapped in, and whether each segment has spare capacity that any of
    /// those hidden stays could use.
    fn moves(&self) -> (Vec<usize>, Vec<usize>, Vec<bool>) {
        let Self { stays, timeline, known, .. } = self;
        let counts = timeline.counts(self.members());
        let (leaving, mut joining): (Vec<usize>, Vec<usize>) =
            self.movable.iter().partition(|&&at| self.is_member[at]);
        // A hidden stay can replace a member only if its own capacity allows for all the stays that
        // would be present with it.
        let most = leaving.iter().map(|&at| stays[at].capacity).max().unwrap_or(0);
        joining.retain(|&at| {
            let Stay { capacity, stretch, .. } = stays[at];
            let is_tolerated = |&count: &u32| count <= capacity;
            capacity >= most
                || (known.covers(stretch) && counts[timeline.range(at)].iter().all(is_tolerated))
        });
        let limits =
            timeline.least_capacities(stays, self.members().chain(joining.iter().copied()));
        let is_free = |at| counts[at] < limits[at] && known.covers(timeline.stretch(at..at + 1));
        (leaving, joining, (0..timeline.len()).map(is_free).collect())
    }

    /// Looks for a negative cycle, which is an exchange of members for waiting rows that gains by
    /// the rounded weights. Returns the indices of its stays.
    fn find_cycle(&self) -> Option<Vec<usize>> {
        let (leaving, joining, is_free) = self.moves();
        let heaviest = self.movable.iter().map(|&at| self.stays[at].weight).fold(0.0, f64::max);
        let cuts = self.timeline.len() + 1;
        // For each boundary between segments, a linked list of the stays that a path of the
        // Bellman-Ford search can follow from it.
        let mut next = vec![NONE; self.stays.len()];
        let mut costs = vec![0; self.stays.len()];
        let [forward, back] = [leaving, joining].map(|numbers| {
            let mut first = vec![NONE; cuts];
            for at in numbers {
                let range = self.timeline.range(at);
                let cut = if self.is_member[at] { range.start } else { range.end };
                next[at] = std::mem::replace(&mut first[cut], at as u32);
                costs[at] = ((self.stays[at].weight / heaviest).max(0.0) * HEAVIEST) as i64;
            }
            first
        });
        let listed = |first: u32| {
            let link = |at: u32| (at != NONE).then_some(at);
            std::iter::successors(link(first), |&at| {
                Some(next[at as usize]).filter(|&at| at != NONE)
            })
        };

        let mut walks = Walks::new(cuts);
        for _ in 0..ROUNDS {
            for cut in (1..cuts).rev() {
                walks.extend(cut, cut - 1, NONE, 0);
                for at in listed(back[cut]) {
                    walks.extend(
                        cut,
                        self.timeline.range(at as usize).start,
                        at,
                        -costs[at as usize],
                    );
                }
            }
            walks.has_changed = false;
            for cut in 0..cuts - 1 {
                if is_free[cut] {
                    walks.extend(cut, cut + 1, NONE, 0);
                }
                for at in listed(forward[cut]) {
                    walks.extend(cut, self.timeline.range(at as usize).end, at, costs[at as usize]);
                }
            }
            if !walks.has_changed {
                return None;
            } else if let Some(cycle) = walks.cycle() {
                return Some(cycle);
            }
        }
        None
    }
}

/// The state of the Bellman-Ford search: the cheapest walk found so far to each boundary between
/// segments, from any start.
struct Walks {
    costs: Vec<i64>,
    last_steps: Vec<Step>,
    has_changed: bool,
}

impl Walks {
    fn new(cuts: usize) -> Self {
        let last_steps = vec![Step { from: NONE, stay: NONE }; cuts];
        Self { costs: vec![0; cuts], last_steps, has_changed: false }
    }

    #[inline]
    fn extend(&mut self, from: usize, to: usize, stay: u32, cost: i64) {
        let cost = self.costs[from] + cost;
        if cost < self.costs[to] {
            self.costs[to] = cost;
            self.last_steps[to] = Step { from: from as u32, stay };
            self.has_changed = true;
        }
    }

    /// Looks for a cycle among the cheapest paths found so far, by following each node's last edge
    /// backwards. Returns the indices of the stays on the cycle, whose cost is always negative.
    fn cycle(&self) -> Option<Vec<usize>> {
        let mut reached_from = vec![NONE; self.costs.len()];
        for origin in 0..self.costs.len() as u32 {
            let mut cut = origin;
            while cut != NONE && reached_from[cut as usize] == NONE {
                reached_from[cut as usize] = origin;
                cut = self.last_steps[cut as usize].from;
            }
            if cut != NONE && reached_from[cut as usize] == origin {
                let before =
                    |step: &Step| (step.from != cut).then(|| self.last_steps[step.from as usize]);
                let steps = std::iter::successors(Some(self.last_steps[cut as usize]), before);
                let stays = steps.map(|step| step.stay).filter(|&stay| stay != NONE);
                return Some(stays.map(|stay| stay as usize).collect());
            }
        }
        None
    }
}
