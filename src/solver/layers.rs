//! Solves a graph whose weights are doubles of any size.
//!
//! The search works on whole numbers of a few dozen bits, in which a light vertex beside a very heavy one
//! would weigh nothing. So the heaviest vertices are decided first, and then those that are left are scaled
//! up and solved in their turn.

use super::graph::{Graph, HEAVIEST};
use crate::error::Result;

/// A vertex is decided in the layer where it weighs at least this many units, so that rounding changes its
/// weight by less than one part in as many.
const PRECISE: f64 = 1024.0;

/// The last layer decides all that are left, however light they are.
const MOST_LAYERS: usize = 8;

/// A power of two that is greater than `weight`, and large enough to be scaled down without
/// underflow.
pub fn power_above(weight: f64) -> f64 {
    libm::ldexp(1.0, libm::frexp(weight.max(1e-250)).1)
}

/// Rounds weights up to whole numbers for a graph. Also returns the weight that one unit stands for.
pub fn in_units(weights: &[f64]) -> (Vec<u64>, f64) {
    let unit = power_above(weights.iter().copied().fold(0.0, f64::max)) / HEAVIEST as f64;
    (weights.iter().map(|weight| ((weight / unit).ceil() as u64).max(1)).collect(), unit)
}

/// Improves the independent set `chosen`, by calling `solve` on a weighted graph for each layer.
pub fn in_layers(
    graph: &Graph,
    weights: &[f64],
    chosen: &mut [bool],
    mut solve: impl FnMut(&Graph, &mut [bool]) -> Result<()>,
) -> Result<()> {
    let mut open: Vec<usize> = (0..graph.vertices()).collect();
    for _ in 0..MOST_LAYERS {
        let (units, unit) = in_units(&open.iter().map(|&v| weights[v]).collect::<Vec<_>>());
        let mut found: Vec<bool> = open.iter().map(|&v| chosen[v]).collect();
        solve(&graph.among(&open).weighted(units), &mut found)?;
        for (&v, member) in open.iter().zip(found) {
            chosen[v] = member;
        }
        let is_decided = |v: usize| weights[v] >= PRECISE * unit;
        let is_barred = |v: usize| graph.neighbours(v).any(|u| chosen[u] && is_decided(u));
        let before = open.len();
        open.retain(|&v| !(is_barred(v) || (chosen[v] && is_decided(v))));
        let is_coarse = |&v: &usize| weights[v] > 0.0 && !is_decided(v);
        // A handful of light vertices among many others is not worth another search.
        if open.len() == before || 16 * open.iter().filter(|v| is_coarse(v)).count() <= open.len() {
            break;
        }
    }
    Ok(())
}
