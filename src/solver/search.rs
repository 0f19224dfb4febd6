//! Local search on one component: an annealed walk over maximal independent sets.
//!
//! The walk sweeps the vertices in order. It often swaps in a vertex that one member blocks (a
//! plateau move), seldom one that two members block, and at once adds whatever that frees. So it
//! stumbles on the (1,2)-swaps of Andrade, Resende and Werneck (2012) without looking for them.
//!
//! A walk on a large graph is never at its best everywhere at once. It is therefore not judged by
//! its size: `merge::adopt` harvests it as it goes, wherever it happens to be ahead.
//!
//! The constants were measured on map labels and on random boxes with 10 to 200 overlaps each.

use super::graph::Graph;
use super::merge;
use super::meter::Meter;
use crate::error::Result;

/// A *cooling* lowers the chance of a losing move steadily to zero. This many make a unit
/// of effort. A few short ones do at least as well as fewer long ones.
const COOLINGS: u64 = 4;

/// The length of a cooling, in reads of the component. Twice as many gain about 0.01%.
const READS_PER_COOLING: u64 = 128;

/// A tiny component has few sets to try, so it gets at most this many reads for each vertex.
const READS_PER_VERTEX: u64 = 8;

/// A harvest costs a few sweeps. Anything from 8 to 32 does as well; without harvests, the worst
/// result is over 1% smaller.
const SWEEPS_PER_HARVEST: u64 = 16;

/// Probabilities are integers out of this, which makes them the same on every platform.
const CERTAIN: u64 = 1 << 32;

/// Improves the independent set `best`, in work proportional to `effort` and the size of `graph`.
pub fn anneal(graph: &Graph, best: &mut [bool], effort: u64, meter: &mut Meter) -> Result<()> {
    let vertices = graph.vertices() as u64;
    let budget = graph.size() * READS_PER_COOLING.min(READS_PER_VERTEX * vertices);
    // A denser graph offers more losing moves for each member, so each must be less likely. The
    // eighth is measured; twice that is a little worse.
    let hottest = CERTAIN / 8 * vertices / graph.size();

    let mut walk = Walk::new(graph, best, meter)?;
    for _ in 0..effort.saturating_mul(COOLINGS) {
        let deadline = meter.spent() + budget;
        while let Some(left) = deadline.checked_sub(meter.spent()) {
            let heat = u128::from(hottest) * u128::from(left) / u128::from(budget);
            for _ in 0..SWEEPS_PER_HARVEST {
                walk.sweep(heat as u64, deadline, meter)?;
            }
            merge::adopt(graph, best, &walk.members, meter)?;
        }
    }
    Ok(())
}

/// The members next to a vertex.
#[derive(Clone, Copy, Default)]
struct Blockers {
    count: u32,
    /// Their numbers, combined by exclusive or. This names the last one without a search.
    xor: u32,
}

struct Walk<'a> {
    graph: &'a Graph,
    members: Vec<bool>,
    blockers: Vec<Blockers>,
    /// Vertices that lost their last blocker in the current move.
    freed: Vec<usize>,
    random: SplitMix,
}

impl<'a> Walk<'a> {
    fn new(graph: &'a Graph, start: &[bool], meter: &mut Meter) -> Result<Self> {
        let mut walk = Self {
            graph,
            members: vec![false; graph.vertices()],
            blockers: vec![Blockers::default(); graph.vertices()],
            freed: Vec::new(),
            random: SplitMix(0),
        };
        for v in (0..graph.vertices()).filter(|&v| start[v]) {
            walk.insert(v, meter)?;
        }
        Ok(walk)
    }

    /// Gives every vertex one chance to enter. `heat` is the chance of one with two blockers.
    fn sweep(&mut self, heat: u64, deadline: u64, meter: &mut Meter) -> Result<()> {
        // By number of blockers. A table, as a branch on that number would be mispredicted.
        let chances = [CERTAIN, CERTAIN / 2, heat, 0];
        for v in 0..self.graph.vertices() {
            let blockers = if self.members[v] { 3 } else { self.blockers[v].count.min(3) };
            if self.random.next() % CERTAIN < chances[blockers as usize] {
                // A hub can come and go many times in one sweep, so a sweep alone has no bound.
                if meter.spent() > deadline {
                    break;
                }
                self.swap_in(v, meter)?;
            }
        }
        meter.spend(self.graph.vertices())
    }

    /// Adds `v`, removes its blockers, and fills the gap that they leave.
    fn swap_in(&mut self, v: usize, meter: &mut Meter) -> Result<()> {
        // Inserting first keeps the neighbours of `v` out of `freed`.
        self.insert(v, meter)?;
        let mut neighbours = self.graph.neighbours(v);
        while self.blockers[v].count > 1
            && let Some(u) = neighbours.find(|&u| self.members[u])
        {
            self.remove(u, meter)?;
        }
        if self.blockers[v].count == 1 {
            self.remove(self.blockers[v].xor as usize, meter)?;
        }
        while let Some(u) = self.freed.pop() {
            if self.blockers[u].count == 0 && !self.members[u] {
                self.insert(u, meter)?;
            }
        }
        Ok(())
    }

    fn insert(&mut self, v: usize, meter: &mut Meter) -> Result<()> {
        self.members[v] = true;
        for u in self.graph.neighbours(v) {
            let blockers = &mut self.blockers[u];
            blockers.count += 1;
            blockers.xor ^= v as u32;
        }
        meter.spend(1 + self.graph.degree(v))
    }

    fn remove(&mut self, v: usize, meter: &mut Meter) -> Result<()> {
        self.members[v] = false;
        for u in self.graph.neighbours(v) {
            let blockers = &mut self.blockers[u];
            blockers.count -= 1;
            blockers.xor ^= v as u32;
            if blockers.count == 0 {
                self.freed.push(u);
            }
        }
        meter.spend(1 + self.graph.degree(v))
    }
}

/// The SplitMix64 generator (Steele, Lea and Flood, 2014).
struct SplitMix(u64);

impl SplitMix {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    }
}
