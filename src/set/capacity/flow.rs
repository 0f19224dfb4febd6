//! Finds the heaviest set of stays that obeys a limit on the number present in each segment of a
//! timeline, as a minimum-cost flow.
//!
//! The network's nodes are the *cuts*, which are the boundaries between segments. Each unit of
//! capacity, called a *place*, is a unit of flow from the first cut to the last. It crosses a
//! segment either idle or along a stay, which earns that stay's weight. Successive shortest paths
//! find the flow of least cost.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use crate::error::Result;

/// A weight as a whole number. It must be below 2^[`WEIGHT_BITS`], so that no path's cost overflows.
pub type Weight = i128;
pub const WEIGHT_BITS: i32 = 96;

pub struct Request {
    pub segments: Range<usize>,
    pub weight: Weight,
}

/// Chooses the heaviest set of `requests` (candidate stays) that obeys each segment's limit, and
/// returns whether each request is in it. `poll` is called now and then, and may stop the work.
pub fn heaviest(
    requests: &[Request],
    limits: &[u32],
    poll: &dyn Fn() -> Result<()>,
) -> Result<Vec<bool>> {
    let (limits, cut_of) = binding(requests, limits);
    let narrowed = |request: &Request| cut_of[request.segments.start]..cut_of[request.segments.end];
    let mut contested: Vec<_> = requests.iter().map(narrowed).zip(0..).collect();
    contested.retain(|(segments, _)| !segments.is_empty());
    contested.sort_by_key(|(own, at): &(_, usize)| (own.start, own.end, -requests[*at].weight));
    let weights = contested.iter().map(|&(_, at)| requests[at].weight).collect();

    let mut bundles = Vec::new();
    let mut first = 0;
    for alike in contested.chunk_by(|a, b| a.0 == b.0) {
        let Range { start: from, end: to } = alike[0].0;
        bundles.push(Bundle { from, to, requests: first..first + alike.len(), next: first });
        first += alike.len();
    }
    let mut network = Network::new(bundles, weights, &limits);
    for _ in 0..network.places {
        poll()?;
        if !network.add_place() {
            break;
        }
    }
    let mut accepted = vec![true; requests.len()];
    for bundle in &network.bundles {
        for &(_, at) in &contested[bundle.next..bundle.requests.end] {
            accepted[at] = false;
        }
    }
    Ok(accepted)
}

/// Chooses as many `requests` (candidate stays) as the limit on each segment allows, and returns
/// whether each is chosen. Wherever too many are present, it refuses the one that ends last, and
/// among equal ends the lightest.
pub fn most(requests: &[Request], limits: &[u32]) -> Vec<bool> {
    let mut by_start: Vec<usize> = (0..requests.len()).collect();
    by_start.sort_by_key(|&at| requests[at].segments.start);
    let mut arriving = by_start.into_iter().peekable();
    let mut accepted = vec![true; requests.len()];
    let mut leaving = vec![0; limits.len() + 1];
    let mut by_end = BinaryHeap::new();
    let mut present = 0;
    for (segment, &limit) in limits.iter().enumerate() {
        present -= leaving[segment];
        while let Some(at) = arriving.next_if(|&at| requests[at].segments.start == segment) {
            by_end.push((requests[at].segments.end, Reverse(requests[at].weight), at));
            leaving[requests[at].segments.end] += 1;
            present += 1;
        }
        while present > limit
            && let Some((end, _, at)) = by_end.pop()
        {
            accepted[at] = false;
            leaving[end] -= 1;
            present -= 1;
        }
    }
    accepted
}

/// Shrinks the problem by dropping each segment whose limit is never exceeded or is implied by a
/// neighbour's. Returns the limits of the segments that are kept, and for each original boundary
/// between segments, how many kept segments lie before it.
fn binding(requests: &[Request], limits: &[u32]) -> (Vec<u32>, Vec<usize>) {
    let mut begun = vec![0; limits.len() + 1];
    let mut ended = begun.clone();
    for request in requests {
        begun[request.segments.start] += 1;
        ended[request.segments.end] += 1;
    }
    for segment in 1..limits.len() {
        begun[segment] += begun[segment - 1];
        ended[segment] += ended[segment - 1];
    }
    let implies =
        |a: usize, b: usize| limits[a] <= limits[b] && begun[a] >= begun[b] && ended[a] <= ended[b];
    let mut kept: Vec<usize> = Vec::new();
    for segment in (0..limits.len()).filter(|&at| begun[at] - ended[at] > limits[at]) {
        while kept.pop_if(|&mut last| implies(segment, last)).is_some() {}
        if !kept.last().is_some_and(|&last| implies(last, segment)) {
            kept.push(segment);
        }
    }
    let cuts = (0..=limits.len()).map(|cut| kept.partition_point(|&segment| segment < cut));
    (kept.iter().map(|&segment| limits[segment]).collect(), cuts.collect())
}

/// A group of candidate stays that cover exactly the same segments, heaviest first. Those before
/// the index `next` are currently chosen.
struct Bundle {
    from: usize,
    to: usize,
    requests: Range<usize>,
    next: usize,
}

/// The kind of edge by which a path reaches a node of the flow network.
#[derive(Clone, Copy)]
enum Step {
    IdleForward,
    IdleBack,
    Accept(u32),
    Refuse(u32),
}

struct Network {
    /// The candidate stays, in groups that cover the same segments. The groups are sorted by their
    /// first segment.
    bundles: Vec<Bundle>,
    /// The indices into `bundles` (groups of stays that cover the same segments), sorted by each
    /// group's last segment.
    by_end: Vec<u32>,
    /// For each node of the network, the position in `bundles` of the first group of stays that
    /// starts there, and the position in `by_end` of the first that ends there.
    offsets: Vec<[usize; 2]>,
    weights: Vec<Weight>,
    places: u32,
    /// For each segment, `idle` is how many units of flow cross it without serving a stay. `closed`
    /// is how many must do so in the end, because the segment's limit is below the greatest limit.
    idle: Vec<u32>,
    closed: Vec<u32>,
    /// What a unit of flow earns by staying idle in a segment whose limit requires that. It exceeds
    /// every stay's weight, so the cheapest flow obeys the limits.
    reward: Weight,
    /// The cost of the cheapest path to each node, before the last unit of flow was added. These
    /// potentials make the edge costs non-negative, as Dijkstra's method needs.
    potentials: Vec<Weight>,
}

impl Network {
    fn new(bundles: Vec<Bundle>, weights: Vec<Weight>, limits: &[u32]) -> Self {
        let mut by_end: Vec<u32> = (0..bundles.len() as u32).collect();
        by_end.sort_by_key(|&at| bundles[at as usize].to);
        let offsets = (0..limits.len() + 2).map(|cut| {
            let starting = bundles.partition_point(|bundle| bundle.from < cut);
            [starting, by_end.partition_point(|&at| bundles[at as usize].to < cut)]
        });
        let places = limits.iter().copied().max().unwrap_or(0);
        let mut network = Self {
            offsets: offsets.collect(),
            reward: weights.iter().copied().max().unwrap_or(0) + 1,
            idle: vec![0; limits.len()],
            closed: limits.iter().map(|limit| places - limit).collect(),
            potentials: Vec::new(),
            bundles,
            by_end,
            weights,
            places,
        };
        // While there is no flow every edge leads forward in time, so one pass over the nodes finds
        // the cheapest paths.
        let mut costs = vec![0; limits.len() + 1];
        for cut in 0..limits.len() {
            network.steps_from(cut, |to, cost, _| costs[to] = costs[to].min(costs[cut] + cost));
        }
        network.potentials = costs;
        network
    }

    /// Calls `each` with the target node, the cost and the kind of every edge that leaves node
    /// `cut` in the residual network.
    #[inline]
    fn steps_from(&self, cut: usize, mut each: impl FnMut(usize, Weight, Step)) {
        let reward = |is_earned: bool| if is_earned { self.reward } else { 0 };
        if cut < self.idle.len() {
            each(cut + 1, -reward(self.idle[cut] < self.closed[cut]), Step::IdleForward);
        }
        if cut > 0 && self.idle[cut - 1] > 0 {
            each(cut - 1, reward(self.idle[cut - 1] <= self.closed[cut - 1]), Step::IdleBack);
        }
        let (own, next) = (self.offsets[cut], self.offsets[cut + 1]);
        for (bundle, at) in self.bundles[own[0]..next[0]].iter().zip(own[0] as u32..) {
            if bundle.next < bundle.requests.end {
                each(bundle.to, -self.weights[bundle.next], Step::Accept(at));
            }
        }
        for &at in &self.by_end[own[1]..next[1]] {
            let bundle = &self.bundles[at as usize];
            if bundle.next > bundle.requests.start {
                each(bundle.from, self.weights[bundle.next - 1], Step::Refuse(at));
            }
        }
    }

    /// Finds the cheapest path to each node by Dijkstra's method, and returns the last edge of each
    /// path.
    fn cheapest_paths(&mut self) -> Vec<Step> {
        let mut extra = vec![Weight::MAX; self.potentials.len()];
        let mut last_steps = vec![Step::IdleForward; extra.len()];
        extra[0] = 0;
        let mut heap = BinaryHeap::from([Reverse((0, 0))]);
        // Most edges have a reduced cost of zero, so the nodes that they reach go on a plain stack,
        // which is faster than the heap.
        let mut as_near = Vec::new();
        while let Some(Reverse((reached, first))) = heap.pop() {
            as_near.extend((extra[first] == reached).then_some(first));
            while let Some(cut) = as_near.pop() {
                let base = reached + self.potentials[cut];
                self.steps_from(cut, |to, cost, step| {
                    let total = base + cost - self.potentials[to];
                    if total < extra[to] {
                        extra[to] = total;
                        last_steps[to] = step;
                        if total == reached {
                            as_near.push(to);
                        } else {
                            heap.push(Reverse((total, to)));
                        }
                    }
                });
            }
        }
        self.potentials.iter_mut().zip(extra).for_each(|(potential, extra)| *potential += extra);
        last_steps
    }

    /// Sends one more unit of flow along the cheapest path. Returns false if no path would lower
    /// the total cost.
    fn add_place(&mut self) -> bool {
        let last_steps = self.cheapest_paths();
        let mut cut = self.idle.len();
        if self.potentials[cut] >= 0 {
            return false;
        }
        while cut > 0 {
            match last_steps[cut] {
                Step::IdleForward => {
                    cut -= 1;
                    self.idle[cut] += 1;
                }
                Step::IdleBack => {
                    self.idle[cut] -= 1;
                    cut += 1;
                }
                Step::Accept(at) => {
                    self.bundles[at as usize].next += 1;
                    cut = self.bundles[at as usize].from;
                }
                Step::Refuse(at) => {
                    self.bundles[at as usize].next -= 1;
                    cut = self.bundles[at as usize].to;
                }
            }
        }
        true
    }
}
