//! An undirected graph in compressed sparse rows, and its connected components.

use std::ops::Range;

use super::meter::Meter;
use crate::error::Result;

/// Vertices are numbered from 0. The neighbours of `v` are `targets[starts[v]..starts[v + 1]]`.
pub struct Graph {
    starts: Vec<usize>,
    targets: Vec<u32>,
    /// Empty if every vertex weighs 1.
    weights: Vec<u64>,
}

/// No weight is greater, so that sums of a million, and their multiples, fit in 64 bits.
pub const HEAVIEST: u64 = 1 << 36;

impl Graph {
    /// `edges` lists each edge once, in either direction, and has no loops.
    pub fn new(vertices: usize, edges: &[(u32, u32)]) -> Self {
        let mut starts = vec![0; vertices + 1];
        for &(u, v) in edges {
            debug_assert_ne!(u, v);
            starts[u as usize] += 1;
            starts[v as usize] += 1;
        }
        for v in 0..vertices {
            starts[v + 1] += starts[v];
        }
        // Each entry is now the end of its row. Filling the row backwards moves it to the start.
        let mut targets = vec![0; 2 * edges.len()];
        for &(u, v) in edges {
            for (from, to) in [(u, v), (v, u)] {
                starts[from as usize] -= 1;
                targets[starts[from as usize]] = to;
            }
        }
        Self { starts, targets, weights: Vec::new() }
    }

    /// The same with a weight, from 1 to [`HEAVIEST`], for each vertex.
    #[must_use]
    pub fn weighted(self, weights: Vec<u64>) -> Self {
        debug_assert_eq!(weights.len(), self.vertices());
        Self { weights, ..self }
    }

    /// The unweighted graph on some of the vertices, which are numbered in the order given.
    pub(super) fn among(&self, vertices: &[usize]) -> Self {
        let mut renumbered = vec![None; self.vertices()];
        for (&v, number) in vertices.iter().zip(0..) {
            renumbered[v] = Some(number);
        }
        let mut graph = Self { starts: vec![0], targets: Vec::new(), weights: Vec::new() };
        for &v in vertices {
            graph.targets.extend(self.neighbours(v).filter_map(|u| renumbered[u]));
            graph.starts.push(graph.targets.len());
        }
        graph
    }

    pub(super) fn is_weighted(&self) -> bool {
        !self.weights.is_empty()
    }

    #[inline]
    pub(super) fn weight(&self, v: usize) -> u64 {
        self.weights.get(v).copied().unwrap_or(1)
    }

    pub(super) fn vertices(&self) -> usize {
        self.starts.len() - 1
    }

    /// Vertices plus edge ends: the steps that it takes to read the graph once.
    pub(super) fn size(&self) -> u64 {
        (self.vertices() + self.targets.len()) as u64
    }

    pub(super) fn degree(&self, v: usize) -> usize {
        self.starts[v + 1] - self.starts[v]
    }

    #[inline]
    pub fn neighbours(&self, v: usize) -> impl ExactSizeIterator<Item = usize> {
        self.targets[self.starts[v]..self.starts[v + 1]].iter().map(|&u| u as usize)
    }
}

pub struct Component {
    /// Numbered breadth first, so that neighbours are close in memory.
    pub graph: Graph,
    /// The number that each vertex has in the whole graph.
    pub original: Vec<usize>,
}

/// Cuts out the components of the subgraph on the `kept` vertices, one at a time.
pub struct Components<'a> {
    whole: &'a Graph,
    kept: &'a [bool],
    /// The number that each vertex has in its component, once that is cut out.
    renumbered: Vec<Option<u32>>,
    roots: Range<usize>,
}

impl<'a> Components<'a> {
    pub fn new(whole: &'a Graph, kept: &'a [bool]) -> Self {
        Self { whole, kept, renumbered: vec![None; whole.vertices()], roots: 0..whole.vertices() }
    }

    pub fn next(&mut self, meter: &mut Meter) -> Result<Option<Component>> {
        let Some(root) = self.roots.find(|&v| self.kept[v] && self.renumbered[v].is_none()) else {
            return Ok(None);
        };
        self.renumbered[root] = Some(0);
        let mut original = vec![root];
        let mut graph = Graph { starts: vec![0], targets: Vec::new(), weights: Vec::new() };
        while let Some(&v) = original.get(graph.vertices()) {
            meter.spend(1 + self.whole.degree(v))?;
            for u in self.whole.neighbours(v).filter(|&u| self.kept[u]) {
                graph.targets.push(*self.renumbered[u].get_or_insert_with(|| {
                    original.push(u);
                    original.len() as u32 - 1
                }));
            }
            graph.starts.push(graph.targets.len());
            graph.weights.extend(self.whole.weights.get(v));
        }
        Ok(Some(Component { graph, original }))
    }
}
