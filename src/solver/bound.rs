//! An upper bound on the weight of an independent set: the dual of the clique relaxation.
//!
//! Give each clique any price. A set has at most one vertex of each, so it weighs no more than all the
//! prices, plus what each vertex weighs beyond the prices of its cliques. The prices come from
//! coordinate descent on a smoothed form of that sum, as the smoothing is taken away (Haller and
//! Savchynskyy, 2024). Only the last step need be right, and it is in integers.

use super::cliques::Cliques;
use super::graph::Graph;
use super::meter::Meter;
use crate::error::Result;

/// The smoothing falls in steps, from this share of the greatest weight to that of the mean.
const FIRST_SMOOTHING: f64 = 0.25;
const LAST_SMOOTHING: f64 = 0.002;
const COOLING: f64 = 0.8;

/// Sweeps at each step. Twice as many tighten the bound by about 0.05%.
const SWEEPS: usize = 12;

/// Prices are rounded to this fraction of a unit of weight.
const GRAIN: f64 = (1 << 20) as f64;

pub fn by_cliques(graph: &Graph, meter: &mut Meter) -> Result<u64> {
    let cliques = Cliques::of(graph, meter)?;
    let mut prices = vec![0.0; cliques.iter().len()];
    let weights: Vec<f64> = (0..graph.vertices()).map(|v| graph.weight(v) as f64).collect();
    let mean = weights.iter().sum::<f64>() / weights.len() as f64;
    let mut smoothing = FIRST_SMOOTHING * weights.iter().copied().fold(0.0, f64::max);
    let mut excess = weights;
    while smoothing > LAST_SMOOTHING * mean {
        // How much of each vertex the relaxation takes.
        let share = |excess: &f64| libm::exp((excess / smoothing).clamp(-200.0, 200.0));
        let mut shares: Vec<f64> = excess.iter().map(share).collect();
        let before = prices.clone();
        for _ in 0..SWEEPS {
            for (clique, price) in cliques.iter().zip(&mut prices) {
                balance(clique, price, &mut shares, smoothing);
            }
            meter.spend(2 * cliques.size())?;
        }
        for ((clique, price), before) in cliques.iter().zip(&prices).zip(before) {
            clique.iter().for_each(|&v| excess[v as usize] -= price - before);
        }
        smoothing *= COOLING;
    }
    Ok(total(graph, &cliques, &prices))
}

/// Sets a clique's price so that its shares add up to 1, or to less if the price is then 0.
fn balance(clique: &[u32], price: &mut f64, shares: &mut [f64], smoothing: f64) {
    let sum: f64 = clique.iter().map(|&v| shares[v as usize]).sum();
    if (sum <= 1.0 && *price == 0.0) || !sum.is_normal() {
        return;
    }
    let wanted = *price + smoothing * libm::log(sum);
    let factor = if wanted > 0.0 { 1.0 / sum } else { libm::exp(*price / smoothing) };
    *price = wanted.max(0.0);
    clique.iter().for_each(|&v| shares[v as usize] *= factor);
}

/// The bound that some prices give, once each is made the best that it can be by itself.
fn total(graph: &Graph, cliques: &Cliques, prices: &[f64]) -> u64 {
    let fine = |v| i128::from(graph.weight(v)) * GRAIN as i128;
    let mut excess: Vec<i128> = (0..graph.vertices()).map(fine).collect();
    let mut prices: Vec<i128> =
        prices.iter().map(|price| i128::from((price * GRAIN) as u64)).collect();
    for (clique, price) in cliques.iter().zip(&prices) {
        clique.iter().for_each(|&v| excess[v as usize] -= price);
    }
    for _ in 0..SWEEPS {
        for (clique, price) in cliques.iter().zip(&mut prices) {
            // Any price between the two greatest excesses is best.
            let (mut first, mut second) = (0, 0);
            for own in clique.iter().map(|&v| excess[v as usize] + *price) {
                (first, second) = (own.max(first), own.min(first).max(second));
            }
            let rise = (first + second) / 2 - *price;
            *price += rise;
            clique.iter().for_each(|&v| excess[v as usize] -= rise);
        }
    }
    let sum: i128 = prices.iter().chain(excess.iter().filter(|&&excess| excess > 0)).sum();
    u64::try_from(sum / GRAIN as i128).unwrap_or(u64::MAX)
}
