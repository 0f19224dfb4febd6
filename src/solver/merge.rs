//! Takes from a second independent set exactly those changes that pay.
//!
//! Two independent sets span a bipartite graph, so a flow finds the best that can be made of them
//! (König's theorem, with weights). Each newcomer sends its weight along alternating paths to members
//! that have weight to spare. If it cannot send all, the search has grown a tree whose newcomers
//! outweigh its members, and no other member blocks it. Those trees are swapped in, and everything
//! else stays as it was.

use super::graph::Graph;
use super::meter::Meter;
use crate::error::Result;

/// The budget, in reads of the whole graph. A merge seldom needs one, but a flow has a quadratic
/// worst case. Stopping early only forgoes gains.
const MAX_READS: u64 = 64;

/// Grows `chosen` to a heaviest independent set within `chosen` and `offer` together. It is
/// independent after every step, and each connected piece of the change is a gain.
pub fn adopt(graph: &Graph, chosen: &mut [bool], offer: &[bool], meter: &mut Meter) -> Result<()> {
    let deadline = meter.spent() + MAX_READS * graph.size();
    meter.spend(graph.vertices())?;
    let mut flow = Flow {
        vertices: (0..graph.vertices()).map(|v| Vertex::new(graph.weight(v))).collect(),
        arcs: Vec::new(),
        newcomers: Vec::new(),
        members: Vec::new(),
    };
    for root in (0..graph.vertices()).filter(|&v| offer[v]) {
        while !chosen[root] && flow.vertices[root].spare > 0 && meter.spent() <= deadline {
            if let Some(member) = flow.grow_tree(graph, chosen, root, meter)? {
                flow.augment(root, member);
            } else {
                flow.members.iter().for_each(|&u| chosen[u] = false);
                flow.newcomers.iter().for_each(|&v| chosen[v] = true);
            }
        }
    }
    Ok(())
}

#[derive(Clone, Copy)]
struct Vertex {
    /// The weight that it has yet to send, or can still take.
    spare: u64,
    /// How the latest tree reached it: a member from a newcomer, a newcomer back along an arc.
    from: Option<u32>,
    /// A member's newest arc.
    arc: Option<u32>,
}

impl Vertex {
    fn new(spare: u64) -> Self {
        Self { spare, from: None, arc: None }
    }
}

/// Weight that a newcomer has sent to a member.
#[derive(Clone, Copy)]
struct Arc {
    newcomer: usize,
    member: usize,
    amount: u64,
    /// The member's arc before this one.
    earlier: Option<u32>,
}

struct Flow {
    vertices: Vec<Vertex>,
    arcs: Vec<Arc>,
    /// The two sides of the latest tree.
    newcomers: Vec<usize>,
    members: Vec<usize>,
}

impl Flow {
    fn arcs_to(&self, member: usize) -> impl Iterator<Item = usize> + use<'_> {
        let all =
            std::iter::successors(self.vertices[member].arc, |&at| self.arcs[at as usize].earlier);
        all.map(|at| at as usize)
    }

    /// Follows alternating paths from `root`, breadth first, to a member with weight to spare.
    fn grow_tree(
        &mut self,
        graph: &Graph,
        chosen: &[bool],
        root: usize,
        meter: &mut Meter,
    ) -> Result<Option<usize>> {
        for v in self.members.drain(..).chain(self.newcomers.drain(..)) {
            self.vertices[v].from = None;
        }
        self.newcomers.push(root);
        let mut done = 0;
        while let Some(&v) = self.newcomers.get(done) {
            done += 1;
            meter.spend(1 + graph.degree(v))?;
            for u in graph.neighbours(v).filter(|&u| chosen[u]) {
                if self.vertices[u].from.is_some() {
                    continue;
                }
                self.vertices[u].from = Some(v as u32);
                self.members.push(u);
                if self.vertices[u].spare > 0 {
                    return Ok(Some(u));
                }
                let mut next = self.vertices[u].arc;
                while let Some(at) = next {
                    let Arc { newcomer, amount, earlier, .. } = self.arcs[at as usize];
                    if amount > 0 && newcomer != root && self.vertices[newcomer].from.is_none() {
                        self.vertices[newcomer].from = Some(at);
                        self.newcomers.push(newcomer);
                    }
                    next = earlier;
                }
            }
        }
        Ok(None)
    }

    /// The step of the tree before a member: the newcomer, and the arc by which that was reached.
    fn before(&self, member: usize) -> (usize, Option<usize>) {
        let newcomer = self.vertices[member].from.unwrap_or_default() as usize;
        (newcomer, self.vertices[newcomer].from.map(|arc| arc as usize))
    }

    /// Sends all that it can from the root to a member of its tree.
    fn augment(&mut self, root: usize, end: usize) {
        let undone =
            std::iter::successors(self.before(end).1, |&arc| self.before(self.arcs[arc].member).1);
        let ends = [root, end].map(|v| self.vertices[v].spare);
        let amount = undone.map(|arc| self.arcs[arc].amount).fold(ends[0].min(ends[1]), u64::min);
        self.vertices[root].spare -= amount;
        self.vertices[end].spare -= amount;
        let mut next = Some(end);
        while let Some(member) = next {
            let (newcomer, undone) = self.before(member);
            let known = self.arcs_to(member).find(|&arc| self.arcs[arc].newcomer == newcomer);
            match known {
                Some(arc) => self.arcs[arc].amount += amount,
                None => {
                    let earlier = self.vertices[member].arc.replace(self.arcs.len() as u32);
                    self.arcs.push(Arc { newcomer, member, amount, earlier });
                }
            }
            next = undone.map(|arc| {
                self.arcs[arc].amount -= amount;
                self.arcs[arc].member
            });
        }
    }
}
