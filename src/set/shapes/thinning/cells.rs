//! Divides the rows of a thinning into compact *cells*, by a k-d tree over a sample of them, and finds the
//! cells that can be worked on at the same time.

use super::super::front::Extents;
use super::super::search::Effort;
use super::points::{Builder, Points};
use crate::index::{Item, Layout, Reach};
use crate::shape::MAX_DIMS;
use crate::solver::scramble;

/// A cell has at most about this many rows, and at least about half as many. Larger cells lose fewer
/// members at their edges.
const ROWS: usize = 24_000;

/// The most rows in a cell when only a draft is wanted. A draft is faster if a cell fits in the
/// processor's cache.
const DRAFT_ROWS: usize = 8000;

/// One row in this many is used to choose the boundaries between cells.
const STRIDE: usize = 128;

/// The index of an extra axis that holds the partition, so that cells can be split by partition as
/// they are by position.
const PARTITION: usize = MAX_DIMS;

/// The coordinates of the lower corner of an object's bounding box, followed by a number for its
/// partition.
type Corner = [f64; MAX_DIMS + 1];

#[inline]
fn coordinate(layout: &Layout, item: &Item, axis: usize) -> f64 {
    match axis {
        PARTITION => layout.group.map_or(0.0, |lane| item.lanes[lane]),
        _ => item.lanes[axis],
    }
}

pub struct Cell {
    /// The indices of the cell's rows among all the rows of the thinning.
    pub rows: Vec<u32>,
    pub members: Vec<bool>,
    /// The positions in `rows` of the objects that may conflict with objects of another cell.
    pub edge: Vec<u32>,
    /// The positions in `rows` of this cell's members that must stay, because they block hidden
    /// objects of another cell.
    pub held: Vec<u32>,
    /// A bounding box of all the cell's objects.
    pub hull: Reach,
    /// The least and the greatest value that the cell's objects have on the [`PARTITION`] axis.
    partitions: [f64; 2],
}

impl Cell {
    fn new(dims: usize) -> Self {
        let hull =
            Reach { dims, min: [f64::MAX; MAX_DIMS], max: [f64::MIN; MAX_DIMS], group: None };
        let (rows, members, edge, held) = Default::default();
        Self { rows, members, edge, held, hull, partitions: [f64::MAX, f64::MIN] }
    }

    /// Whether an object of one cell may conflict with an object of the other.
    pub fn touches(&self, other: &Self) -> bool {
        let (a, b) = (&self.hull, &other.hull);
        (0..a.dims).all(|axis| a.min[axis] <= b.max[axis] && b.min[axis] <= a.max[axis])
            && self.partitions[0] <= other.partitions[1]
            && other.partitions[0] <= self.partitions[1]
    }
}

enum Node {
    /// An inner node of the k-d tree. Objects whose lower bound on `axis` is below `at` go to the
    /// first child, and the rest to the second.
    Split { axis: usize, at: f64, children: [usize; 2] },
    /// A leaf of the k-d tree. `is_shared` means that it got too many rows for one cell, so several
    /// cells cover the same region.
    Leaf { cell: Option<usize>, is_shared: bool },
}

/// Assigns each row of a thinning to a cell, by means of a k-d tree.
pub struct Dealer {
    layout: Layout,
    /// The intended number of rows in a cell.
    rows: usize,
    /// How far an object may extend from its lower corner, along each axis.
    reach: Extents,
    /// The nodes of the k-d tree, with the root last.
    nodes: Vec<Node>,
    pub cells: Vec<Cell>,
}

impl Dealer {
    pub fn new(points: &Points, builder: &Builder, effort: Effort) -> Self {
        let layout = builder.0.layout;
        let corner = |draw: usize| -> Corner {
            let item =
                points.item(builder, (scramble(0, draw as u64) % points.len() as u64) as u32);
            std::array::from_fn(|axis| coordinate(&layout, &item, axis))
        };
        let mut sample: Vec<Corner> = (0..points.len() / STRIDE).map(corner).collect();
        let reach = points.extents.map(|extent| extent * (1.0 + 1e-9));
        let rows = if effort.is_more_than_a_draft() { ROWS } else { DRAFT_ROWS };
        let mut dealer = Self { layout, rows, reach, nodes: Vec::new(), cells: Vec::new() };
        dealer.divide(&mut sample);
        dealer
    }

    /// Builds the k-d subtree that divides `sample`, the lower corners of some objects' bounding
    /// boxes, and returns the index of its root.
    fn divide(&mut self, sample: &mut [Corner]) -> usize {
        let mut node = Node::Leaf { cell: None, is_shared: false };
        if let Some(axis) = self.widest_axis(sample).filter(|_| sample.len() > self.rows / STRIDE) {
            sample.sort_unstable_by(|a, b| a[axis].total_cmp(&b[axis]));
            let median = sample[sample.len() / 2][axis];
            let at = if median > sample[0][axis] { median } else { median.next_up() };
            let (below, above) =
                sample.split_at_mut(sample.partition_point(|corner| corner[axis] < at));
            node = Node::Split { axis, at, children: [self.divide(below), self.divide(above)] };
        }
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// Chooses the axis on which to split `sample`, the lower corners of some objects' bounding
    /// boxes, or returns `None` if they coincide. The partition's axis is preferred, because
    /// objects in different partitions never conflict.
    fn widest_axis(&self, sample: &[Corner]) -> Option<usize> {
        let range = |axis: usize| {
            let values = || sample.iter().map(|corner| corner[axis]);
            values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
        };
        if range(PARTITION) > 0.0 {
            return Some(PARTITION);
        }
        let width = |&axis: &usize| range(axis) / self.reach[axis];
        let varying = (0..self.layout.dims).filter(|&axis| range(axis) > 0.0);
        varying.max_by(|a, b| width(a).total_cmp(&width(b)))
    }

    /// Adds `item` to the cell whose region contains its lower corner. The item's id must be its
    /// index among the thinning's rows.
    #[inline]
    pub fn deal(&mut self, item: &Item, is_member: bool) {
        let layout = &self.layout;
        let (mut node, mut is_on_edge) = (self.nodes.len() - 1, false);
        while let Node::Split { axis, at, children } = self.nodes[node] {
            let corner = coordinate(layout, item, axis);
            if axis != PARTITION {
                is_on_edge |=
                    (at <= item.lanes[layout.dims + axis]) & (corner <= at + self.reach[axis]);
            }
            node = children[usize::from(corner >= at)];
        }
        let Node::Leaf { cell, is_shared } = &mut self.nodes[node] else { return };
        if let Some(full) = cell.take_if(|&mut cell| self.cells[cell].rows.len() >= 2 * ROWS) {
            self.cells[full].edge = (0..2 * ROWS as u32).collect();
            *is_shared = true;
        }
        let cell = *cell.get_or_insert_with(|| {
            self.cells.push(Cell::new(layout.dims));
            self.cells.len() - 1
        });
        let cell = &mut self.cells[cell];
        if is_on_edge || *is_shared {
            cell.edge.push(cell.rows.len() as u32);
        }
        cell.rows.push(item.id as u32);
        cell.members.push(is_member);
        cell.hull.cover(&item.lanes);
        let partition = coordinate(layout, item, PARTITION);
        cell.partitions = [cell.partitions[0].min(partition), cell.partitions[1].max(partition)];
    }
}

/// Sorts the cells into *waves*, in each of which no two touch.
pub fn waves(cells: &[Cell]) -> Vec<Vec<usize>> {
    let mut waves: Vec<Vec<usize>> = Vec::new();
    for (at, cell) in cells.iter().enumerate() {
        let is_clear =
            |wave: &&mut Vec<usize>| wave.iter().all(|&other| !cell.touches(&cells[other]));
        match waves.iter_mut().find(is_clear) {
            Some(wave) => wave.push(at),
            None => waves.push(vec![at]),
        }
    }
    waves
}
