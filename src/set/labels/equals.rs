//! The search of `optimize` among labels of equal priority, by the graph [`solver`].
//!
//! It decides one zoom at a time. The *contenders* at a zoom are the labels that come at it or one
//! step later. Each either comes at that zoom, at any of its anchors, or comes a step later where it
//! stands. Every placement of the first kind is a vertex, unless it would overlap a label that is not
//! a contender, or a contender that came later. So any independent set is a valid choice, and each
//! vertex in it gains one step. With a single zoom, this is just the problem of boxes with a `choice`.

use foldhash::HashSet;

use super::board::Board;
use super::label::Label;
use super::near::{Among, Contending, Rivals};
use super::placer::Placer;
use crate::error::Result;
use crate::index::{Item, Reach, Scope};
use crate::set::gain::Gain;
use crate::set::objects::go_on;
use crate::shape::label::{Claim, NEVER, Zoom};
use crate::shape::{Map, Placement};
use crate::solver::{self, Graph, HEAVIEST};

/// How many labels that are consecutive in the tree are solved together.
const PATCH: usize = 6000;

/// The most edges in a conflict graph that is given to the solver, which takes about a second for a
/// million.
const EDGES: usize = 2_000_000;

/// A vertex is always left out of the graph if it conflicts with more than this many earlier
/// vertices, however small the graph is.
const MOST_CONFLICTS: usize = 256;

/// A vertex of the solver's graph: one label at one anchor, shown from the zoom that is being
/// decided.
struct Vertex {
    /// The index of this vertex's label, in the list of labels that compete to appear at the zoom
    /// being decided.
    label: usize,
    anchor: u8,
    claim: Claim,
    /// Whether this vertex is its label's present placement: the same anchor, and a `minzoom` equal
    /// to the zoom being decided.
    is_taken: bool,
}

/// A copy of `label` that first appears one zoom step after `zoom`.
fn passed_over(label: &Label, zoom: Zoom) -> Label {
    label.put_off(zoom + label.allowed.step)
}

/// How many more zoom steps a label is shown for if it first appears at `zoom` rather than one step
/// later.
fn stake(label: &Label, zoom: Zoom) -> u8 {
    label.allowed.steps_shown(zoom) - label.allowed.steps_shown(passed_over(label, zoom).at.minzoom)
}

impl Placer<'_> {
    /// Searches for better placements among labels of equal priority, with `effort` times the usual
    /// work.
    pub(super) fn solve_equals(&mut self, effort: u64) -> Result<()> {
        let map = self.map;
        self.clear_suspects(u64::MAX, f64::MAX)?;
        for zoom in (map.first_zoom..=map.last_zoom).step_by(map.zoom_step.into()) {
            let query = Contending { everywhere: Reach::everywhere(2, None), map, zoom };
            let mut after = None;
            loop {
                let mut patch = Vec::new();
                let scope = Scope { after: after.as_ref(), ..Scope::OBJECTS };
                self.objects.poll()?;
                self.objects.search(&query, scope, |item, _| {
                    patch.push(*item);
                    go_on(patch.len() < PATCH)
                })?;
                let Some(last) = patch.last() else { break };
                after = Some(self.rules.layout.key(last));
                self.solve_patch(patch, &query, effort)?;
                self.clear_suspects(u64::MAX, f64::MAX)?;
            }
        }
        Ok(())
    }

    /// Searches for better placements for the labels of a patch. Labels that share a partition and
    /// a priority are solved together, from the highest priority down.
    fn solve_patch(&mut self, mut patch: Vec<Item>, query: &Contending, effort: u64) -> Result<()> {
        let rules = self.rules.clone();
        let rank = |item: &Item| rules.worth(&item.lanes).rank;
        patch.retain(|item| !rules.is_fixed(&item.lanes));
        patch.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
        let are_equals = |a: &Item, b: &Item| {
            rank(a) == rank(b) && rules.layout.group(a) == rules.layout.group(b)
        };
        for equals in patch.chunk_by(are_equals).filter(|equals| equals.len() > 1) {
            // The labels are read again, because labels of higher priority may have raised their
            // `minzoom` since the patch was read.
            let mut contenders = Vec::new();
            for item in equals {
                let found =
                    self.objects.find(item)?.filter(|(item, _)| query.includes(&item.lanes));
                contenders.extend(found.map(|(item, _)| self.label(&item)));
            }
            contenders.sort_by_key(|label| query.map.size_classes(&label.item.lanes));
            self.solve(&contenders, query.zoom, effort)?;
        }
        Ok(())
    }

    fn solve(&mut self, contenders: &[Label], zoom: Zoom, effort: u64) -> Result<()> {
        let vertices = self.vertices(contenders, zoom)?;
        if vertices.iter().all(|vertex| vertex.is_taken) {
            return Ok(());
        }
        let (vertices, graph) = self.graph(contenders, vertices, zoom)?;
        let mut chosen: Vec<bool> = vertices.iter().map(|vertex| vertex.is_taken).collect();
        solver::improve(&graph, &mut chosen, effort, &mut || self.objects.poll())?;

        let mut moves: Vec<_> = contenders.iter().map(|label| passed_over(label, zoom)).collect();
        for (vertex, _) in vertices.iter().zip(chosen).filter(|&(_, chosen)| chosen) {
            let at = Placement { minzoom: zoom, anchor: vertex.anchor };
            moves[vertex.label] = moves[vertex.label].moved(&self.map, at);
        }
        moves.retain(|label| label.at != label.origin());
        // The graph's weights are rounded, so the gain is worked out again exactly.
        if !Gain::of(moves.iter().flat_map(Label::gains)).is_positive() {
            return Ok(());
        }
        for label in moves {
            self.commit(label, true)?;
            if label.at.minzoom == zoom {
                self.delay_lower(&label)?;
            }
        }
        Ok(())
    }

    /// Lists the placements at `zoom` that the `contenders`, the labels that compete to appear at
    /// that zoom, could take. A placement qualifies if only other contenders shown at that same
    /// zoom could block it.
    fn vertices(&mut self, contenders: &[Label], zoom: Zoom) -> Result<Vec<Vertex>> {
        let map = self.map;
        let ids: HashSet<i64> = contenders.iter().map(|label| label.item.id).collect();
        let mut vertices = Vec::new();
        for (index, label) in contenders.iter().enumerate() {
            self.objects.poll_now_and_then(index as u64)?;
            let hull = map.hull(&label.item.lanes);
            let mut rivals = self.rivals(label, (hull, zoom), Among::NotLower)?;
            for rival in rivals.iter_mut().flatten().filter(|rival| ids.contains(&rival.item.id)) {
                *rival = passed_over(rival, zoom);
            }
            for anchor in label.allowed.anchors() {
                let at = Placement { minzoom: zoom, anchor };
                let is_clear = |rivals: &Vec<Label>| label.blockers(&map, at, rivals).count() == 0;
                let is_taken = at == label.at;
                if is_taken || rivals.as_ref().is_some_and(is_clear) {
                    let claim = label.claim_at(&map, anchor);
                    vertices.push(Vertex { label: index, anchor, claim, is_taken });
                }
            }
        }
        Ok(vertices)
    }

    /// Builds a conflict graph with a limited number of edges, and returns it with the vertices
    /// that it kept. Each vertex is a placement. The labels' present placements are added first and
    /// then the others, smallest first. A vertex is left out if it conflicts with too many that
    /// were added before it.
    fn graph(
        &self,
        contenders: &[Label],
        vertices: Vec<Vertex>,
        zoom: Zoom,
    ) -> Result<(Vec<Vertex>, Graph)> {
        let mut order: Vec<usize> = (0..vertices.len()).collect();
        order.sort_by_cached_key(|&at| {
            let label = &contenders[vertices[at].label];
            let cost = Map::area(&label.item.lanes) / label.worth.weight.max(f64::MIN_POSITIVE);
            // Ties are broken by the bit-reversed index, so that the vertices kept in a crowded
            // graph are spread evenly.
            (!vertices[at].is_taken, cost.to_bits(), (at as u32).reverse_bits())
        });
        let most = (EDGES / vertices.len()).min(MOST_CONFLICTS);
        let mut board = Board::new(self.map, vertices.len());
        let mut is_kept = vec![false; vertices.len()];
        let mut edges = Vec::new();
        for (&at, turn) in order.iter().zip(0..) {
            self.objects.poll_now_and_then(turn)?;
            let vertex = &vertices[at];
            let start = edges.len();
            board.search(at, &vertex.claim, zoom, |other, _| {
                if vertices[other].label != vertex.label {
                    edges.push((at as u32, other as u32));
                }
                if edges.len() - start > most { NEVER } else { zoom }
            });
            if edges.len() - start > most {
                edges.truncate(start);
            } else {
                is_kept[at] = true;
                board.show(at, &vertex.claim, zoom);
            }
        }

        let mut kept: Vec<Vertex> = Vec::new();
        let mut numbers = Vec::new();
        for (vertex, is_kept) in vertices.into_iter().zip(is_kept) {
            numbers.push(kept.len() as u32);
            kept.extend(is_kept.then_some(vertex));
        }
        for (a, b) in &mut edges {
            (*a, *b) = (numbers[*a as usize], numbers[*b as usize]);
        }
        // A label can have only one anchor, so the vertices of one label must all conflict with
        // each other.
        for (at, vertex) in kept.iter().enumerate() {
            let siblings = (0..at).rev().take_while(|&other| kept[other].label == vertex.label);
            edges.extend(siblings.map(|other| (at as u32, other as u32)));
        }
        let weight = |vertex: &Vertex| {
            let label = &contenders[vertex.label];
            label.worth.weight * f64::from(stake(label, zoom))
        };
        let weights: Vec<_> = kept.iter().map(weight).collect();
        let graph = with_weights(Graph::new(kept.len(), &edges), &weights);
        Ok((kept, graph))
    }

    /// Raises the `minzoom` of every lower-priority label that overlaps `label`, which has just
    /// been moved.
    fn delay_lower(&mut self, label: &Label) -> Result<()> {
        let map = self.map;
        let query = Rivals(self.around(label, label.claim, label.at.minzoom), Among::Lower);
        let mut lower = Vec::new();
        self.objects.search(&query, Scope::MEMBERS, |item, _| {
            lower.push(Label::new(&self.rules, &map, item));
            go_on(true)
        })?;
        self.put_off(label.blockers(&map, label.at, &lower)).map(drop)
    }
}

/// Gives the graph's vertices integer weights in proportion to `weights`, unless those are all
/// equal.
fn with_weights(graph: Graph, weights: &[f64]) -> Graph {
    let heaviest = weights.iter().copied().fold(0.0, f64::max);
    if weights.iter().all(|&weight| weight == heaviest) {
        return graph;
    }
    let whole = |weight: &f64| ((weight / heaviest * HEAVIEST as f64) as u64).max(1);
    graph.weighted(weights.iter().map(whole).collect())
}
