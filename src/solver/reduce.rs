//! Drops vertices that some heaviest independent set does without.
//!
//! The one rule is that of *unconfined* vertices (Xiao and Nagamochi, 2013). Suppose that every
//! largest set holds `v`, and call what they are all known to hold the *core*. Take a vertex `u`
//! with just one neighbour in the core. Swapping `u` for that neighbour would give a largest set
//! without the whole core, so something else must block `u`. If no neighbour of `u` is clear of the
//! core, nothing can: the supposition is false and `v` may go. If just one is, it joins the core.
//!
//! With weights, `u` must be no lighter than that neighbour; and if it outweighs the neighbour and
//! all that is clear together, `v` may go at once.
//!
//! With a core of one this is domination, which alone solves trees, cliques and interval graphs.

use super::graph::Graph;
use super::meter::Meter;
use crate::error::Result;

/// The budget, in reads of the whole graph. Crowded labels need up to 70. It is there for nearly
/// complete graphs, where every test is long and fails.
const MAX_READS: u64 = 128;

/// On scattered labels, cores of up to 8 leave about a third of what domination leaves. Larger
/// ones did not improve the result.
const MAX_CORE: usize = 8;

/// Marks the vertices that remain. They hold a heaviest independent set of the whole graph.
pub fn kernel(graph: &Graph, meter: &mut Meter) -> Result<Vec<bool>> {
    let mut reducer = Reducer {
        graph,
        deadline: meter.spent() + MAX_READS * graph.size(),
        kept: vec![true; graph.vertices()],
        touches: vec![0; graph.vertices()],
        toucher: vec![0; graph.vertices()],
        covered: Vec::new(),
    };
    // Domination is cheap and drops most, which leaves the longer arguments less to read.
    reducer.reduce(1, meter)?;
    reducer.reduce(MAX_CORE, meter)?;
    Ok(reducer.kept)
}

struct Reducer<'a> {
    graph: &'a Graph,
    /// The reading of the meter at which to stop. What is dropped by then is rightly dropped.
    deadline: u64,
    kept: Vec<bool>,
    /// For each kept vertex, how many of the core are next to it. The core itself is given 2, so
    /// that it is neither clear nor a vertex to swap in.
    touches: Vec<u8>,
    /// Where that is 1, which vertex it is.
    toucher: Vec<u32>,
    /// The vertices whose `touches` is not zero.
    covered: Vec<usize>,
}

impl Reducer<'_> {
    /// Tests every vertex, then in waves those within two edges of one that was dropped.
    fn reduce(&mut self, max_core: usize, meter: &mut Meter) -> Result<()> {
        let mut wave: Vec<usize> = (0..self.graph.vertices()).filter(|&v| self.kept[v]).collect();
        while !wave.is_empty() {
            let mut dropped = Vec::new();
            for v in wave {
                if meter.spent() > self.deadline {
                    return Ok(());
                }
                if self.is_unconfined(v, max_core, meter)? {
                    self.kept[v] = false;
                    dropped.push(v);
                }
                self.uncover();
            }
            self.cover_neighbours(&dropped, meter)?;
            self.cover_neighbours(&self.covered.clone(), meter)?;
            wave = self.covered.clone();
            self.uncover();
        }
        Ok(())
    }

    /// Leaves the core and its neighbours covered.
    fn is_unconfined(&mut self, v: usize, max_core: usize, meter: &mut Meter) -> Result<bool> {
        let mut forced = Some(v);
        for size in 1..=max_core {
            let Some(newest) = forced.take() else { break };
            self.touches[newest] = 2;
            self.covered.push(newest);
            self.cover_neighbours(&[newest], meter)?;
            for &u in self.covered.iter().filter(|&&u| self.touches[u] == 1) {
                let displaced = self.graph.weight(self.toucher[u] as usize);
                let Some(spare) = self.graph.weight(u).checked_sub(displaced) else { continue };
                let mut unread = self.graph.neighbours(u);
                let is_clear = |&w: &usize| self.kept[w] & (self.touches[w] == 0);
                let (mut clear, mut weight, mut last) = (0, 0, None);
                while weight <= spare
                    && let Some(w) = unread.find(is_clear)
                {
                    (clear, weight, last) = (clear + 1, weight + self.graph.weight(w), Some(w));
                }
                let wanted = clear == 1 && size < max_core && forced.is_none();
                if wanted && unread.find(is_clear).is_none() {
                    forced = last;
                }
                meter.spend(1 + self.graph.degree(u) - unread.len())?;
                if weight <= spare {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn cover_neighbours(&mut self, vertices: &[usize], meter: &mut Meter) -> Result<()> {
        for &v in vertices {
            meter.spend(1 + self.graph.degree(v))?;
            for u in self.graph.neighbours(v).filter(|&u| self.kept[u]) {
                if self.touches[u] == 0 {
                    self.covered.push(u);
                    self.toucher[u] = v as u32;
                }
                self.touches[u] = self.touches[u].saturating_add(1);
            }
        }
        Ok(())
    }

    fn uncover(&mut self) {
        for v in self.covered.drain(..) {
            self.touches[v] = 0;
        }
    }
}
