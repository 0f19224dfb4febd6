//! Lists the maximal cliques of a sparse graph, by Bron and Kerbosch's method with pivots, in a small
//! dense copy of each vertex's neighbourhood.

use super::graph::Graph;
use super::meter::Meter;
use crate::error::Result;

/// A set of one vertex's neighbours. Any beyond its width are left out.
type Bits = u128;

/// Each vertex starts at most this many. Shapes seldom have more, but some graphs have 3^(n/3).
const FROM_ONE_VERTEX: usize = 24;

/// Clique `c` is `vertices[starts[c]..starts[c + 1]]`.
pub struct Cliques {
    starts: Vec<usize>,
    vertices: Vec<u32>,
}

impl Cliques {
    pub fn of(graph: &Graph, meter: &mut Meter) -> Result<Self> {
        let mut cliques = Self { starts: vec![0], vertices: Vec::new() };
        let mut place = vec![None; graph.vertices()];
        for v in 0..graph.vertices() {
            // A clique is found from its first vertex, so later ones come first here.
            let mut near: Vec<usize> = graph.neighbours(v).collect();
            near.sort_by_key(|&u| u < v);
            near.truncate(Bits::BITS as usize);
            near.iter().zip(0_u32..).for_each(|(&u, bit)| place[u] = Some(bit));
            let row = |&u| {
                graph.neighbours(u).filter_map(|w| place[w]).fold(0, |row, bit| row | 1 << bit)
            };
            let adjacent: Vec<Bits> = near.iter().map(row).collect();
            near.iter().for_each(|&u| place[u] = None);

            let side = |later| {
                (0..near.len()).filter(|&at| (near[at] > v) == later).map(|at| 1 << at).sum()
            };
            let mut search = Search { adjacent: &adjacent, found: Vec::new(), steps: 0 };
            search.extend(0, side(true), side(false));
            meter.spend(search.steps + near.iter().map(|&u| graph.degree(u)).sum::<usize>())?;
            for clique in search.found {
                cliques
                    .vertices
                    .extend(each(clique).map(|at| near[at]).chain([v]).map(|u| u as u32));
                cliques.starts.push(cliques.vertices.len());
            }
        }
        Ok(cliques)
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u32]> {
        self.starts.windows(2).map(|ends| &self.vertices[ends[0]..ends[1]])
    }

    /// The steps that it takes to read them once.
    pub fn size(&self) -> usize {
        self.vertices.len()
    }
}

fn each(mut set: Bits) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(bit)
    })
}

struct Search<'a> {
    adjacent: &'a [Bits],
    found: Vec<Bits>,
    steps: usize,
}

impl Search<'_> {
    /// Finds the maximal cliques that hold `clique`, some of `open`, and none of `closed`.
    fn extend(&mut self, clique: Bits, mut open: Bits, mut closed: Bits) {
        self.steps += 1 + (open | closed).count_ones() as usize;
        let covers = |&at: &usize| (self.adjacent[at] & open).count_ones();
        let Some(pivot) = each(open | closed).max_by_key(covers) else {
            return self.found.push(clique);
        };
        for at in each(open & !self.adjacent[pivot]) {
            if self.found.len() >= FROM_ONE_VERTEX || self.steps > FROM_ONE_VERTEX << 10 {
                return;
            }
            self.extend(clique | 1 << at, open & self.adjacent[at], closed & self.adjacent[at]);
            (open, closed) = (open & !(1 << at), closed | 1 << at);
        }
    }
}
