//! A first independent set, in one read of the graph or two.

use super::graph::Graph;

/// Takes again and again a vertex with the fewest neighbours left. Of equals it takes the one that
/// lost a neighbour last, so the set grows as one close-packed front.
pub fn least_degree_first(graph: &Graph) -> Vec<bool> {
    const GONE: u32 = u32::MAX;
    // Higher degrees share the last list.
    const LISTS: usize = 64;
    let mut degrees: Vec<u32> = (0..graph.vertices()).map(|v| graph.degree(v) as u32).collect();
    let list = |degree: u32| (degree as usize).min(LISTS - 1);
    let mut waiting: [Vec<u32>; LISTS] = std::array::from_fn(|_| Vec::new());
    for (v, &degree) in degrees.iter().enumerate().rev() {
        waiting[list(degree)].push(v as u32);
    }
    let (mut set, mut least, mut blocked) = (vec![false; graph.vertices()], 0, Vec::new());
    while least < LISTS {
        let Some(v) = waiting[least].pop().map(|v| v as usize) else {
            least += 1;
            continue;
        };
        if std::mem::replace(&mut degrees[v], GONE) == GONE {
            continue;
        }
        set[v] = true;
        blocked.extend(
            graph.neighbours(v).filter(|&u| std::mem::replace(&mut degrees[u], GONE) != GONE),
        );
        for w in blocked.drain(..).flat_map(|u| graph.neighbours(u)) {
            if degrees[w] != GONE {
                degrees[w] -= 1;
                waiting[list(degrees[w])].push(w as u32);
                least = least.min(list(degrees[w]));
            }
        }
    }
    set
}

/// Takes the vertices in order of their weight over their neighbours'.
pub fn weightiest_first(graph: &Graph) -> Vec<bool> {
    let against = |v| graph.neighbours(v).map(|u| graph.weight(u)).sum::<u64>();
    let mut order: Vec<usize> = (0..graph.vertices()).collect();
    order.sort_by_cached_key(|&v| (u128::from(against(v)) << 20) / u128::from(graph.weight(v)));
    let mut set = vec![false; graph.vertices()];
    for v in order {
        set[v] = !graph.neighbours(v).any(|u| set[u]);
    }
    set
}
