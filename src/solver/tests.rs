//! The solver against brute force, and against families of graphs whose optimum is known.

use fastrand::Rng;

use super::*;
use crate::error::Error;

fn graph_where(vertices: usize, mut adjacent: impl FnMut(usize, usize) -> bool) -> Graph {
    let pairs = (0..vertices).flat_map(|v| (0..v).map(move |u| (u, v)));
    let edges: Vec<_> =
        pairs.filter(|&(u, v)| adjacent(u, v)).map(|(u, v)| (u as u32, v as u32)).collect();
    Graph::new(vertices, &edges)
}

/// Up to 20 vertices, at any density.
fn small_graph(rng: &mut Rng) -> Graph {
    let percent = rng.u32(..=100);
    graph_where(rng.usize(..=20), |_, _| rng.u32(..100) < percent)
}

/// 1,000 squares with about 20 overlaps each: too crowded for the reductions to finish.
fn crowded_squares(rng: &mut Rng) -> Graph {
    let at: Vec<_> = (0..1000).map(|_| [rng.u32(..1400), rng.u32(..1400)]).collect();
    graph_where(at.len(), |u, v| (0..2).all(|axis| at[u][axis].abs_diff(at[v][axis]) < 100))
}

/// A maximal independent set, taken in random order.
fn first_come(graph: &Graph, rng: &mut Rng) -> Vec<bool> {
    let mut order: Vec<_> = (0..graph.vertices()).collect();
    rng.shuffle(&mut order);
    let mut set = vec![false; graph.vertices()];
    for v in order {
        set[v] = !graph.neighbours(v).any(|u| set[u]);
    }
    set
}

fn count(set: &[bool]) -> usize {
    set.iter().filter(|&&member| member).count()
}

/// The size of a largest independent set among the `allowed` vertices.
fn brute_force(graph: &Graph, allowed: &[bool]) -> usize {
    let Some(v) = allowed.iter().position(|&allowed| allowed) else { return 0 };
    let mut rest = allowed.to_vec();
    rest[v] = false;
    let without = brute_force(graph, &rest);
    graph.neighbours(v).for_each(|u| rest[u] = false);
    without.max(1 + brute_force(graph, &rest))
}

/// Asserts that `new` is independent and that each connected piece of the change is a gain.
fn assert_every_change_pays(graph: &Graph, old: &[bool], new: &[bool]) {
    let mut changed: Vec<_> = old.iter().zip(new).map(|(old, new)| old != new).collect();
    for root in 0..graph.vertices() {
        assert!(!new[root] || graph.neighbours(root).all(|u| !new[u]), "{root} is blocked");
        if changed[root] {
            let (mut stack, mut gain) = (vec![root], 0);
            while let Some(v) = stack.pop() {
                if std::mem::take(&mut changed[v]) {
                    gain += if new[v] { 1 } else { -1 };
                    stack.extend(graph.neighbours(v));
                }
            }
            assert!(gain > 0, "the change around {root} gains {gain}");
        }
    }
}

/// Runs the solver, and checks all that it promises of any result.
fn improved(graph: &Graph, old: &[bool], effort: u64) -> Vec<bool> {
    let mut new = old.to_vec();
    improve(graph, &mut new, effort, &mut || Ok(())).unwrap();
    assert!(count(&new) >= count(old));
    assert_every_change_pays(graph, old, &new);
    for v in 0..graph.vertices() {
        assert!(new[v] || graph.neighbours(v).any(|u| new[u]), "{v} is free");
    }
    new
}

fn solved_size(graph: &Graph) -> usize {
    count(&improved(graph, &first_come(graph, &mut Rng::with_seed(0)), 1))
}

#[test]
fn small_graphs_match_brute_force() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..1000 {
        let graph = small_graph(rng);
        let optimum = brute_force(&graph, &vec![true; graph.vertices()]);
        assert_eq!(solved_size(&graph), optimum);
        assert_eq!(count(&improved(&graph, &vec![false; graph.vertices()], 1)), optimum);
    }
}

#[test]
fn reductions_keep_a_largest_set() {
    let rng = &mut Rng::with_seed(2);
    for _ in 0..3000 {
        let graph = small_graph(rng);
        let kept = reduce::kernel(&graph, &mut Meter::new(&mut || Ok(()))).unwrap();
        assert_eq!(brute_force(&graph, &kept), brute_force(&graph, &vec![true; kept.len()]));
    }
}

#[test]
fn a_merge_makes_the_best_of_both_sets() {
    let rng = &mut Rng::with_seed(3);
    for _ in 0..3000 {
        let graph = small_graph(rng);
        let (old, offer) = (first_come(&graph, rng), first_come(&graph, rng));
        let mut new = old.clone();
        merge::adopt(&graph, &mut new, &offer, &mut Meter::new(&mut || Ok(()))).unwrap();
        let either: Vec<_> = old.iter().zip(&offer).map(|(old, offer)| old | offer).collect();
        assert_eq!(count(&new), brute_force(&graph, &either));
        assert_every_change_pays(&graph, &old, &new);
    }
}

fn weighed(graph: &Graph, set: &[bool]) -> u64 {
    (0..set.len()).filter(|&v| set[v]).map(|v| graph.weight(v)).sum()
}

/// The weight of a heaviest independent set among the `allowed` vertices.
fn heaviest(graph: &Graph, allowed: &[bool]) -> u64 {
    let Some(v) = allowed.iter().position(|&allowed| allowed) else { return 0 };
    let mut rest = allowed.to_vec();
    rest[v] = false;
    let without = heaviest(graph, &rest);
    graph.neighbours(v).for_each(|u| rest[u] = false);
    without.max(graph.weight(v) + heaviest(graph, &rest))
}

#[test]
fn with_weights_each_stage_agrees_with_brute_force() {
    let (rng, poll) = (&mut Rng::with_seed(8), &mut || Ok(()));
    let (mut found, mut possible) = (0.0, 0.0);
    for _ in 0..1000 {
        let (graph, most) = (small_graph(rng), rng.choice([3, 100, HEAVIEST]).unwrap());
        let weights = (0..graph.vertices()).map(|_| rng.u64(1..=most)).collect();
        let graph = graph.weighted(weights);
        let optimum = heaviest(&graph, &vec![true; graph.vertices()]);
        let kept = reduce::kernel(&graph, &mut Meter::new(poll)).unwrap();
        assert_eq!(heaviest(&graph, &kept), optimum);
        assert!(bound(&graph, poll).unwrap() >= optimum);

        let (mut set, offer) = (first_come(&graph, rng), first_come(&graph, rng));
        let either: Vec<_> = set.iter().zip(&offer).map(|(old, offer)| old | offer).collect();
        merge::adopt(&graph, &mut set, &offer, &mut Meter::new(poll)).unwrap();
        assert_eq!(weighed(&graph, &set), heaviest(&graph, &either));

        improve(&graph, &mut set, 1, poll).unwrap();
        assert!((0..set.len()).all(|v| set[v] != graph.neighbours(v).any(|u| set[u])));
        found += weighed(&graph, &set) as f64 / most as f64;
        possible += optimum as f64 / most as f64;
    }
    assert!(found > 0.995 * possible, "{found} of {possible}");
}

#[test]
fn intervals_match_earliest_end_first() {
    let rng = &mut Rng::with_seed(4);
    let span = |_| {
        let start = rng.u32(..20_000);
        start..start + rng.u32(20..90)
    };
    let mut spans: Vec<_> = (0..3000).map(span).collect();
    let graph = graph_where(spans.len(), |u, v| {
        spans[u].start < spans[v].end && spans[v].start < spans[u].end
    });
    spans.sort_by_key(|span| span.end);
    spans.dedup_by(|next, taken| next.start < taken.end);
    assert_eq!(solved_size(&graph), spans.len());
}

#[test]
fn a_grid_becomes_a_chessboard() {
    for side in [10, 21, 30] {
        let graph = graph_where(side * side, |u, v| v - u == side || (v - u == 1 && v % side > 0));
        assert_eq!(solved_size(&graph), (side * side).div_ceil(2));
    }
}

#[test]
fn cliques_stars_and_paths_are_solved_in_linear_work() {
    let star: Vec<_> = (1..30_000).map(|v| (0, v)).collect();
    let path: Vec<_> = (1..30_000).map(|v| (v - 1, v)).collect();
    for (graph, optimum) in [
        (graph_where(2000, |_, _| true), 1),
        (Graph::new(30_000, &star), 29_999),
        (Graph::new(30_000, &path), 15_000),
    ] {
        let poll = &mut || Ok(());
        let meter = &mut Meter::new(poll);
        assert_eq!(count(&reduce::kernel(&graph, meter).unwrap()), optimum);
        assert!(meter.spent() < 10 * graph.size());
        // Nothing is left to search, so no effort is too great.
        assert_eq!(count(&improved(&graph, &vec![false; graph.vertices()], u64::MAX)), optimum);
    }
}

#[test]
fn a_largest_set_is_left_alone() {
    let ring = graph_where(101, |u, v| v - u == 1 || v - u == 100);
    for shift in 0..10 {
        let old: Vec<_> = (0..101).map(|v| (v + shift) % 101 % 2 == 1).collect();
        assert_eq!(improved(&ring, &old, 1), old);
    }
}

#[test]
fn the_same_input_gives_the_same_set() {
    let rng = &mut Rng::with_seed(5);
    let graph = crowded_squares(rng);
    let old = first_come(&graph, rng);
    assert_eq!(improved(&graph, &old, 1), improved(&graph, &old, 1));
}

#[test]
fn a_short_search_does_not_spoil_a_long_one() {
    let rng = &mut Rng::with_seed(6);
    let graph = crowded_squares(rng);
    let best = improved(&graph, &first_come(&graph, rng), 5);
    improved(&graph, &best, 1);
    improved(&graph, &best, 0);
}

#[test]
fn an_error_from_poll_stops_any_effort() {
    let rng = &mut Rng::with_seed(7);
    let graph = crowded_squares(rng);
    let old = first_come(&graph, rng);
    let interrupted = Err(Error::Host(9, "interrupted".into()));
    for last in [1, 2, 5, 50] {
        let (mut new, mut polls) = (old.clone(), 0);
        let result = improve(&graph, &mut new, u64::MAX, &mut || {
            polls += 1;
            if polls < last { Ok(()) } else { interrupted.clone() }
        });
        assert_eq!((&result, polls), (&interrupted, last));
        assert_every_change_pays(&graph, &old, &new);
    }
}
