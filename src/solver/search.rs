//! Local search on one component: an annealed walk over maximal independent sets.
//!
//! The walk sweeps the vertices in order. It often swaps in a vertex that one member blocks (a
//! plateau move), seldom one that two members block, and at once adds whatever that frees. So it
//! stumbles on the (1,2)-swaps of Andrade, Resende and Werneck (2012) without looking for them.
//! With weights, a swap is the less likely the greater the share of its own weight that it loses.
//!
//! A walk on a large graph is never at its best everywhere at once. It is therefore not judged by
//! its size: `merge::adopt` harvests it as it goes, wherever it happens to be ahead.
//!
//! The constants were measured on map labels and on random boxes with 10 to 200 overlaps each.

use super::graph::Graph;
use super::merge;
use super::meter::Meter;
use super::random::SplitMix;
use crate::error::Result;

/// A *cooling* lowers the chance of a losing move steadily to zero. This is its usual length, in reads
/// of the component. Twice as many gain about 0.01%.
pub const READS_PER_COOLING: u64 = 128;

/// A tiny component has few sets to try, so it gets at most this many reads for each vertex.
const READS_PER_VERTEX: u64 = 8;

/// A harvest costs a few sweeps. Anything from 8 to 32 does as well; without harvests, the worst
/// result is over 1% smaller.
const SWEEPS_PER_HARVEST: u64 = 16;

/// Probabilities are integers out of this, which makes them the same on every platform.
const CERTAIN: u64 = 1 << 32;

/// With weights, the loss at the start of a cooling that is e times less likely than none, as a share
/// of the vertex's weight.
const HOTTEST_LOSS: f64 = 0.25;

/// Improves the independent set `best`, with about as much work as so many `reads` of the graph.
pub fn anneal(graph: &Graph, best: &mut [bool], reads: u64, meter: &mut Meter) -> Result<()> {
    let vertices = graph.vertices() as u64;
    let coolings = (reads / READS_PER_COOLING).max(reads.min(1));
    let budget = graph.size() * (reads / coolings.max(1)).clamp(1, READS_PER_VERTEX * vertices);
    // A denser graph offers more losing moves for each member, so each must be less likely. The
    // eighth is measured; twice that is a little worse.
    let hottest = CERTAIN / 8 * vertices / graph.size();

    let mut walk = Walk::new(graph, best, 0, meter)?;
    for _ in 0..coolings {
        let deadline = meter.spent() + budget;
        while let Some(left) = deadline.checked_sub(meter.spent()) {
            let heat = u128::from(hottest) * u128::from(left) / u128::from(budget);
            for _ in 0..SWEEPS_PER_HARVEST {
                if graph.is_weighted() {
                    walk.weighted_sweep(left as f64 / budget as f64, deadline, meter)?;
                } else {
                    walk.sweep(heat as u64, deadline, meter)?;
                }
            }
            merge::adopt(graph, best, &walk.members, meter)?;
        }
    }
    Ok(())
}

/// Improves an independent set by a few sweeps that never lose.
pub fn polish(
    graph: &Graph,
    set: &mut [bool],
    sweeps: u64,
    seed: u64,
    meter: &mut Meter,
) -> Result<()> {
    let mut walk = Walk::new(graph, set, seed, meter)?;
    let deadline = meter.spent() + 8 * sweeps * graph.size();
    (0..sweeps).try_for_each(|_| walk.sweep(0, deadline, meter))?;
    set.copy_from_slice(&walk.members);
    Ok(())
}

/// The members next to a vertex.
#[derive(Clone, Copy, Default)]
struct Blockers {
    count: u32,
    /// Their numbers, combined by exclusive or. This names the last one without a search.
    xor: u32,
    weight: u64,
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
    fn new(graph: &'a Graph, start: &[bool], seed: u64, meter: &mut Meter) -> Result<Self> {
        let mut walk = Self {
            graph,
            members: vec![false; graph.vertices()],
            blockers: vec![Blockers::default(); graph.vertices()],
            freed: Vec::new(),
            random: SplitMix::new(seed),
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

    /// The same with weights. `heat` falls from 1 to 0.
    fn weighted_sweep(&mut self, heat: f64, deadline: u64, meter: &mut Meter) -> Result<()> {
        // The weight that a swap may remove, in 1024ths of what it adds. Half of all draws allow
        // only a gain.
        let allowed: [u64; 64] = std::array::from_fn(|draw| {
            let loss = -libm::log((draw as f64 + 0.5) / 32.0) * heat * HOTTEST_LOSS;
            if draw < 32 { 1025 + (1024.0 * loss) as u64 } else { 1024 }
        });
        for v in 0..self.graph.vertices() {
            let allowed = allowed[self.random.next() as usize % allowed.len()];
            if !self.members[v]
                && self.blockers[v].weight < (self.graph.weight(v) * allowed).div_ceil(1024)
            {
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
        if self.graph.is_weighted() {
            self.freed.sort_by_key(|&u| self.graph.weight(u));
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
        let weight = self.graph.weight(v);
        for u in self.graph.neighbours(v) {
            let blockers = &mut self.blockers[u];
            blockers.count += 1;
            blockers.weight += weight;
            blockers.xor ^= v as u32;
        }
        meter.spend(1 + self.graph.degree(v))
    }

    fn remove(&mut self, v: usize, meter: &mut Meter) -> Result<()> {
        self.members[v] = false;
        let weight = self.graph.weight(v);
        for u in self.graph.neighbours(v) {
            let blockers = &mut self.blockers[u];
            blockers.count -= 1;
            blockers.weight -= weight;
            blockers.xor ^= v as u32;
            if blockers.count == 0 {
                self.freed.push(u);
            }
        }
        meter.spend(1 + self.graph.degree(v))
    }
}
