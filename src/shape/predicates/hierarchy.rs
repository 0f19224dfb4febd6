//! A fixed tree of bounding boxes over one body, so that a test looks only where it matters.
//!
//! A body is *pieces*, and a piece is a run of consecutive *items*: a path and its edges. The upper
//! levels split the pieces by place. The lower ones halve each run and keep its order, so every
//! branch there is an unbroken stretch of a path. No answer depends on the shape of the tree.

use std::ops::Range;

use crate::shape::{MAX_DIMS, rect};

/// With this many edges to a leaf, the tree weighs about as much as the vertices do.
const LEAF_ITEMS: usize = 8;

pub struct Hierarchy {
    dims: usize,
    /// In preorder: a node's first child follows it.
    nodes: Vec<Node>,
    /// Minima, then maxima, for each node.
    bounds: Vec<f64>,
}

struct Node {
    /// The first piece below it, and those of that piece's items that are below it.
    piece: u32,
    items: Range<u32>,
    one_piece: bool,
    /// Its second child; 0 for a leaf.
    second: u32,
}

#[derive(Clone)]
struct Run {
    piece: usize,
    items: Range<usize>,
}

/// A node, with all that is below it.
#[derive(Clone, Copy)]
pub struct Branch<'a> {
    tree: &'a Hierarchy,
    index: usize,
}

impl Hierarchy {
    /// There is at least one piece, and none is empty. An item lies in the box that its two
    /// `corners` span. The readers' limits keep every count within 32 bits.
    pub fn new<'a>(
        dims: usize,
        pieces: impl Iterator<Item = Range<usize>>,
        corners: impl Fn(usize) -> [&'a [f64]; 2],
    ) -> Self {
        let mut runs: Vec<_> =
            pieces.enumerate().map(|(piece, items)| Run { piece, items }).collect();
        let mut tree = Self { dims, nodes: Vec::new(), bounds: Vec::new() };
        tree.grow(&mut runs, &corners);
        tree.nodes.shrink_to_fit();
        tree.bounds.shrink_to_fit();
        tree
    }

    fn grow<'a>(&mut self, runs: &mut [Run], corners: &impl Fn(usize) -> [&'a [f64]; 2]) -> usize {
        let (index, dims, Run { piece, items }) = (self.nodes.len(), self.dims, runs[0].clone());
        self.nodes.push(Node {
            piece: piece as u32,
            items: items.start as u32..items.end as u32,
            one_piece: runs.len() == 1,
            second: 0,
        });
        if runs.len() == 1 && items.len() <= LEAF_ITEMS {
            self.bounds.extend(&span(dims, items.flat_map(corners))[..2 * dims]);
            return index;
        }
        self.bounds.resize(2 * dims * (index + 1), 0.0);
        let middle = items.start.midpoint(items.end);
        let mut halves = [items.start..middle, middle..items.end].map(|items| Run { piece, items });
        let (low, high) = if runs.len() == 1 {
            halves.split_at_mut(1)
        } else {
            split_by_place(runs, |run| corners(run.items.start)[0])
        };
        let children = [low, high].map(|runs| self.grow(runs, corners));
        let bounds = children.map(|index| Branch { tree: self, index }.bounds());
        let both = span(dims, bounds.iter().flat_map(|bounds| bounds.chunks(dims)));
        self.bounds[2 * dims * index..][..2 * dims].copy_from_slice(&both[..2 * dims]);
        self.nodes[index].second = children[1] as u32;
        index
    }

    pub fn root(&self) -> Branch<'_> {
        Branch { tree: self, index: 0 }
    }

    /// Whether `hit` holds for some leaf whose bounds, and all those above it, are `near`.
    pub fn any(
        &self,
        near: impl Fn(&[f64]) -> bool,
        mut hit: impl FnMut(Branch<'_>) -> bool,
    ) -> bool {
        self.root().any(&near, &mut hit)
    }

    /// Whether `hit` holds for the pieces of two leaves, one from each tree, whose bounds meet.
    pub fn any_pair(&self, other: &Self, hit: impl Fn(usize, usize) -> bool) -> bool {
        self.any(
            |ours| other.any(|theirs| rect::overlap(ours, theirs), |_| true),
            |ours| {
                let near = |theirs: &[f64]| rect::overlap(ours.bounds(), theirs);
                other.any(near, |theirs| hit(ours.piece(), theirs.piece()))
            },
        )
    }

    pub fn weight(&self) -> usize {
        size_of_val(&self.nodes[..]) + size_of_val(&self.bounds[..])
    }
}

impl<'a> Branch<'a> {
    fn node(self) -> &'a Node {
        &self.tree.nodes[self.index]
    }

    pub fn bounds(self) -> &'a [f64] {
        let width = 2 * self.tree.dims;
        &self.tree.bounds[width * self.index..][..width]
    }

    pub fn children(self) -> Option<[Self; 2]> {
        let second = self.node().second as usize;
        (second != 0).then(|| [self.index + 1, second].map(|index| Self { index, ..self }))
    }

    pub fn is_one_piece(self) -> bool {
        self.node().one_piece
    }

    /// Its piece, or one of them.
    pub fn piece(self) -> usize {
        self.node().piece as usize
    }

    /// Its items in that piece.
    pub fn items(self) -> Range<usize> {
        self.node().items.start as usize..self.node().items.end as usize
    }

    fn any(self, near: &impl Fn(&[f64]) -> bool, hit: &mut impl FnMut(Self) -> bool) -> bool {
        near(self.bounds())
            && match self.children() {
                Some([first, second]) => first.any(near, hit) || second.any(near, hit),
                None => hit(self),
            }
    }
}

/// The bounds of some points, minima then maxima, in the first `2 * dims` places.
pub fn span<'a>(dims: usize, points: impl Iterator<Item = &'a [f64]>) -> [f64; 2 * MAX_DIMS] {
    let mut bounds = [f64::NEG_INFINITY; 2 * MAX_DIMS];
    bounds[..dims].fill(f64::INFINITY);
    for point in points {
        for (i, &v) in point.iter().enumerate() {
            (bounds[i], bounds[dims + i]) = (bounds[i].min(v), bounds[dims + i].max(v));
        }
    }
    bounds
}

/// Two equal halves, along the axis on which the runs are most spread.
fn split_by_place<'a>(
    runs: &mut [Run],
    place: impl Fn(&Run) -> &'a [f64],
) -> (&mut [Run], &mut [Run]) {
    let dims = place(&runs[0]).len();
    let bounds = span(dims, runs.iter().map(&place));
    let spread = |axis: usize| bounds[dims + axis] - bounds[axis];
    let axis =
        (1..dims).fold(0, |best, axis| if spread(axis) > spread(best) { axis } else { best });
    let middle = runs.len() / 2;
    runs.select_nth_unstable_by(middle, |a, b| place(a)[axis].total_cmp(&place(b)[axis]));
    runs.split_at_mut(middle)
}
