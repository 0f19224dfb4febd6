//! Takes from a second independent set exactly those changes that pay.
//!
//! Two independent sets span a bipartite graph, so matching finds the best that can be made of them
//! (König's theorem). Each newcomer looks along alternating paths for a member to pair with.
//! If there is none, the search has grown a tree with one more newcomer than members, and no other
//! member blocks it. Those trees are swapped in, and everything else stays as it was.

use super::graph::Graph;
use super::meter::Meter;
use crate::error::Result;

/// The budget, in reads of the whole graph. A merge seldom needs one, but matching has a quadratic
/// worst case. Stopping early only forgoes gains.
const MAX_READS: u64 = 64;

/// Grows `chosen` to a largest independent set within `chosen` and `offer` together. It is
/// independent after every step, and each connected piece of the change is a gain.
pub fn adopt(graph: &Graph, chosen: &mut [bool], offer: &[bool], meter: &mut Meter) -> Result<()> {
    let deadline = meter.spent() + MAX_READS * graph.size();
    meter.spend(graph.vertices())?;
    let mut matching = Matching {
        mate: vec![None; graph.vertices()],
        parent: vec![None; graph.vertices()],
        newcomers: Vec::new(),
        members: Vec::new(),
    };
    for root in 0..graph.vertices() {
        if !offer[root] || chosen[root] {
            continue;
        }
        if meter.spent() > deadline {
            break;
        }
        if let Some(unmatched) = matching.grow_tree(graph, chosen, root, meter)? {
            matching.augment(unmatched);
        } else {
            matching.members.iter().for_each(|&u| chosen[u] = false);
            matching.newcomers.iter().for_each(|&v| chosen[v] = true);
        }
    }
    Ok(())
}

struct Matching {
    mate: Vec<Option<usize>>,
    /// For each member in the latest tree, the newcomer that reached it.
    parent: Vec<Option<usize>>,
    /// The two sides of the latest tree.
    newcomers: Vec<usize>,
    members: Vec<usize>,
}

impl Matching {
    /// Follows alternating paths from `root`, breadth first, until it meets an unmatched member.
    fn grow_tree(
        &mut self,
        graph: &Graph,
        chosen: &[bool],
        root: usize,
        meter: &mut Meter,
    ) -> Result<Option<usize>> {
        self.members.drain(..).for_each(|u| self.parent[u] = None);
        self.newcomers.clear();
        self.newcomers.push(root);
        let mut done = 0;
        while let Some(&v) = self.newcomers.get(done) {
            done += 1;
            meter.spend(1 + graph.degree(v))?;
            for u in graph.neighbours(v) {
                if chosen[u] && self.parent[u].is_none() {
                    self.parent[u] = Some(v);
                    self.members.push(u);
                    match self.mate[u] {
                        Some(mate) => self.newcomers.push(mate),
                        None => return Ok(Some(u)),
                    }
                }
            }
        }
        Ok(None)
    }

    /// Rematches the path from an unmatched member back to the root, so that both ends have mates.
    fn augment(&mut self, unmatched: usize) {
        let mut next = Some(unmatched);
        while let Some(member) = next {
            self.mate[member] = self.parent[member];
            next = self.parent[member].and_then(|newcomer| self.mate[newcomer].replace(member));
        }
    }
}
