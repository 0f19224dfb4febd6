//! Turns a [`Patch`] into a graph for the [`solver`]. A crowded patch has too many conflicts to list,
//! so the graph is a sample, whose size and cost do not grow with the number of overlapping pairs.

use super::conflicts::Conflicts;
use super::patch::Patch;
use crate::error::Result;
use crate::index::Item;
use crate::solver::{self, Graph, Poll};

/// When building a graph, this many bounding boxes may be tested for each conflict that an object
/// is allowed. The limit is needed because near misses also cost time.
const NEAR_MISSES: usize = 16;

/// A conflict graph of some of a patch's objects.
pub struct Sample {
    /// For each vertex of the graph, the index of its object in the patch.
    pub objects: Vec<usize>,
    pub graph: Graph,
    /// The weight of each vertex, in a table that has weights.
    pub weights: Option<Vec<f64>>,
}

impl Sample {
    /// Builds a sample. It includes all the objects in `certain`, which must not conflict with each
    /// other. It then adds each object in `others` that conflicts with at most `crowd` objects
    /// already included. The predicate `edge` says whether a conflict between two objects counts,
    /// and only those that count become edges of the graph.
    pub fn of(
        patch: &Patch,
        rules: &Conflicts,
        (certain, others): (&[usize], &[usize]),
        crowd: usize,
        edge: impl Fn(&Item, &Item) -> bool,
        poll: Poll<'_>,
    ) -> Result<Self> {
        let mut taken = certain.to_vec();
        let mut among = patch.subset(certain.iter().copied());
        let mut edges = Vec::new();
        for batch in others.chunks(1024) {
            for &at in batch {
                let start = edges.len();
                let finished =
                    patch.conflicts(rules, at, &among, NEAR_MISSES * crowd, |other| {
                        if edge(&patch.items[at], &patch.items[other]) {
                            edges.push((other as u32, at as u32));
                        }
                        edges.len() - start <= crowd
                    })?;
                if finished {
                    among.insert(at);
                    taken.push(at);
                } else {
                    edges.truncate(start);
                }
            }
            if batch.len() == 1024 {
                poll()?;
            }
        }
        // Number the vertices in the tree's order, so that neighbouring objects are close in
        // memory.
        taken.sort_unstable();
        let mut table = vec![0; if 32 * taken.len() > patch.run { patch.items.len() } else { 0 }];
        for (&at, vertex) in taken.iter().zip(0..) {
            if let Some(slot) = table.get_mut(at) {
                *slot = vertex;
            }
        }
        let search = |at: u32| taken.partition_point(|&other| other < at as usize) as u32;
        let vertex = |at: u32| table.get(at as usize).copied().unwrap_or_else(|| search(at));
        for (a, b) in &mut edges {
            (*a, *b) = (vertex(*a), vertex(*b));
        }
        let weights = || taken.iter().map(|&at| rules.weight(&patch.items[at].lanes)).collect();
        let weights = rules.settings.weight.then(weights);
        Ok(Self { graph: Graph::new(taken.len(), &edges), objects: taken, weights })
    }

    /// Those of `objects` that are not in the sample. `objects` must be in ascending order.
    pub fn left_out(&self, objects: impl Iterator<Item = usize>) -> impl Iterator<Item = usize> {
        let mut sampled = self.objects.iter().peekable();
        objects.filter(move |at| {
            while sampled.next_if(|&other| other < at).is_some() {}
            sampled.peek() != Some(&at)
        })
    }

    /// Runs `solve` on the sample's graph, and returns the patch indices of the objects that it
    /// chooses. The predicate `are` takes an object's index in the patch, and says whether that
    /// object is in the solution from which `solve` starts.
    pub fn solve(
        &self,
        are: impl Fn(usize) -> bool,
        mut solve: impl FnMut(&Graph, &mut [bool]) -> Result<()>,
    ) -> Result<Vec<usize>> {
        let mut chosen: Vec<bool> = self.objects.iter().map(|&at| are(at)).collect();
        match &self.weights {
            Some(weights) => solver::in_layers(&self.graph, weights, &mut chosen, solve)?,
            None => solve(&self.graph, &mut chosen)?,
        }
        Ok(self.objects.iter().zip(chosen).filter_map(|(&at, is)| is.then_some(at)).collect())
    }
}
