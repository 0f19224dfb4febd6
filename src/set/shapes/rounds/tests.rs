//! Tests that separators split evenly, and that the number of members falls only a little during a
//! MIX (§5).

use std::any::Any;

use fastrand::Rng;

use super::separator::{Candidate, Shells, stretches};
use super::{Phase, Rounds};
use crate::index::{Flag, Flags};
use crate::set::place::Place;
use crate::set::shapes::Shapes;
use crate::set::tests::{object, table};
use crate::set::{Object, Set};

type Square = [f64; 3];

/// A test square, preceded by the number of its partition.
type Placed = (u8, Square);

fn grid(side: usize, [x, y]: [f64; 2], step: f64, size: f64) -> impl Iterator<Item = Square> {
    (0..side * side)
        .map(move |i| [x + step * (i % side) as f64, y + step * (i / side) as f64, size])
}

/// Two grids in which each square of one overlaps four of the other.
fn interleaved(side: usize) -> [Vec<Square>; 2] {
    [grid(side, [0.0; 2], 2.0, 1.9).collect(), grid(side + 1, [-1.0; 2], 2.0, 1.9).collect()]
}

/// Members and picks in two regions. In one region each pick displaces four members, and in the
/// other four picks displace one member.
fn lopsided(side: usize, gaining: f64) -> [Vec<Square>; 2] {
    let apart = 4.0 * side as f64 * gaining;
    let coarse = |x: f64| grid(side, [x + 1.0, 1.0], 4.0, 3.9);
    let fine = |x: f64| grid(2 * side, [x, 0.0], 2.0, 1.9);
    let members = fine(0.0).chain(coarse(apart)).collect();
    [members, coarse(0.0).chain(fine(apart)).chain([[-9.0, -9.0, 1.0]]).collect()]
}

/// Two unrelated packings, each the leaves of a random quadtree twelve levels deep.
fn mixed_sizes(rng: &mut Rng) -> [Vec<Square>; 2] {
    let mut packing = |offset: f64, count: usize| {
        let mut cells = vec![[offset, offset, 4096.0]];
        while cells.len() < count {
            let index = rng.usize(..cells.len());
            let [x, y, side] = cells[index];
            if side > 1.0 {
                cells.swap_remove(index);
                cells.extend(grid(2, [x - side / 4.0, y - side / 4.0], side / 2.0, side / 2.0));
            }
        }
        cells
    };
    [packing(0.0, 20_000), packing(33.3, 20_100)]
}

fn rounds(set: &mut Set) -> &mut Rounds {
    &mut (&mut *set.engine as &mut dyn Any).downcast_mut::<Shapes>().unwrap().rounds
}

fn advance(set: &mut Set) {
    let shapes = (&mut *set.engine as &mut dyn Any).downcast_mut::<Shapes>().unwrap();
    shapes.rounds.advance(&mut set.objects).unwrap();
}

/// Builds a set with the given `members`, in the state just after a round's greedy pass has chosen
/// `picks`. Returns the set and its rows.
fn at_end_of_pass(members: &[Placed], picks: &[Placed]) -> (Set, Vec<Object>) {
    let (mut set, mut objects) = (table("square", false, true), Vec::new());
    for (placed, flag) in [(members, Flag::Member), (picks, Flag::Picked)] {
        for &(partition, square) in placed {
            let partition = Some([partition.into(), 0.0]);
            let object = Object { partition, ..object(&set, objects.len(), square) };
            let item = set.count_in(&object).unwrap();
            set.objects.insert(&item, Flags::of(flag).with(Flag::Suspect, true)).unwrap();
            objects.push(object);
        }
    }
    set.take_changes();
    rounds(&mut set).end_pass(members.len() as u64, picks.len() as u64);
    (set, objects)
}

fn unpartitioned(squares: &[Square]) -> Vec<Placed> {
    squares.iter().map(|&square| (0, square)).collect()
}

fn assert_picks_are_members(set: &mut Set) {
    let audit = set.objects.audit(|item, flags| {
        assert!(flags.has(Flag::Member) || !flags.has(Flag::Picked), "pick {}", item.id);
    });
    audit.unwrap();
}

/// Runs a round's plan and MIX. Returns the dip, which is the largest temporary fall in the number
/// of members.
fn dip_of(members: &[Placed], picks: &[Placed], shuffle: bool) -> u64 {
    let (mut set, _) = at_end_of_pass(members, picks);
    let (mut planning, mut mixing, mut fewest) = (0, 0, set.objects.members());
    // With no room for changes the round stops where the MIX would start.
    set.objects.changes.allow(Some(0), None);
    while !matches!(rounds(&mut set).state.phase, Phase::Mix(_)) {
        advance(&mut set);
        planning += 1;
    }
    assert!(
        planning <= (picks.len() as u64 / rounds(&mut set).schedule.picks()).max(1),
        "{planning} writes"
    );
    let (order, width) = (rounds(&mut set).state.plan.order, Place::width(&set.rules.layout));
    assert_eq!(order.len, picks.len() as u64);
    if shuffle {
        let get = |i| rounds(&mut set).vectors.get(&order, i, width).unwrap().to_vec();
        let mut places: Vec<_> = (0..order.len).map(get).collect();
        Rng::with_seed(1).shuffle(&mut places);
        for (place, i) in places.iter().zip(0..) {
            rounds(&mut set).vectors.get_mut(&order, i, width).unwrap().copy_from_slice(place);
        }
    }
    while rounds(&mut set).state.phase != Phase::Idle {
        set.objects.changes.allow(Some(32), None);
        advance(&mut set);
        assert!(set.take_changes().len() < 32);
        (mixing, fewest) = (mixing + 1, fewest.min(set.objects.members()));
    }
    assert!(mixing <= (members.len() + picks.len()).div_ceil(31));
    assert_picks_are_members(&mut set);
    members.len() as u64 - fewest
}

/// The largest temporary fall in the number of members during a MIX, divided by √m, where m is the
/// number of members at the start.
fn dip([members, picks]: &[Vec<Square>; 2], shuffle: bool) -> f64 {
    let dip = dip_of(&unpartitioned(members), &unpartitioned(picks), shuffle);
    println!("{} members dip by {dip}", members.len());
    dip as f64 / (members.len() as f64).sqrt()
}

#[test]
fn interleaved_grids_dip_by_little() {
    assert!(dip(&interleaved(100), false) <= 20.0);
    assert!(dip(&interleaved(317), false) <= 20.0);
}

#[test]
fn a_shuffled_order_dips_too_far() {
    assert!(dip(&interleaved(100), true) > 20.0);
    assert!(dip(&interleaved(317), true) > 20.0);
}

#[test]
fn the_half_that_gains_goes_first() {
    for gaining in [1.0, -1.0] {
        assert!(dip(&lopsided(60, gaining), false) <= 20.0);
    }
}

#[test]
fn mixed_sizes_dip_by_little() {
    let [members, picks] = mixed_sizes(&mut Rng::with_seed(2));
    // When the picks are a shifted copy of the members, no region gains, and each pick is blocked
    // by several members.
    let shifted = members.iter().map(|&[x, y, side]| [x + 0.25, y + 0.25, side]);
    let shifted = shifted.chain([[9e3, 9e3, 1.0]]).collect();
    assert!(dip(&[members.clone(), picks], false) <= 20.0);
    assert!(dip(&[members, shifted], false) <= 20.0);
}

#[test]
fn small_picks_in_the_seams_of_a_row_dip_by_little() {
    let members =
        (0..4000).map(|i| [300.0 * f64::from(i / 2) + 100.5 * f64::from(i % 2), 50.0, 100.0]);
    let picks = (0..4600)
        .map(|i| [300.0 * f64::from(i % 2000) + 50.25, 2.0 * f64::from(i / 2000) + 1.0, 1.0]);
    assert!(dip(&[members.collect(), picks.collect()], false) <= 20.0);
}

#[test]
fn degenerate_sets_dip_by_little() {
    let row = |count: u32, x: f64| (0..count).map(|i| [x + 2.0 * f64::from(i), 0.0, 1.9]).collect();
    let growing =
        |x: f64, count| (-400..count).map(|i| [x, x, 0.5].map(|v| libm::ldexp(v, i))).collect();
    let [members, _] = interleaved(50);
    for layout in [
        [row(5000, 0.0), row(5001, -1.0)],
        [growing(1.0, 400), growing(1.25, 401)],
        // The picks are 3,000 coincident points, which lie inside one member.
        [members, vec![[0.0; 3]; 3000]],
        [vec![[0.0, 0.0, 9.0]], grid(2, [0.0; 2], 2.0, 1.0).collect()],
    ] {
        assert!(dip(&layout, false) <= 20.0);
    }
}

#[test]
fn partitions_that_gain_go_first() {
    let (coarse, fine) = (|| grid(30, [1.0; 2], 4.0, 3.9), || grid(60, [0.0; 2], 2.0, 1.9));
    for gaining in [[0, 1, 2], [2, 3, 4], [0, 2, 4]] {
        let (mut members, mut picks) = (Vec::new(), Vec::new());
        for partition in 0..5 {
            let gains = gaining.contains(&partition);
            let (few, many) =
                if gains { (&mut members, &mut picks) } else { (&mut picks, &mut members) };
            few.extend(coarse().map(|square| (partition, square)));
            many.extend(fine().map(|square| (partition, square)));
        }
        assert!(dip_of(&members, &picks, false) <= 20 * (members.len() as u64).isqrt());
    }
}

#[test]
fn a_pick_that_is_moved_or_deleted_does_no_harm() {
    let [members, picks] = interleaved(60).map(|squares| unpartitioned(&squares));
    let (mut set, objects) = at_end_of_pass(&members, &picks);
    let (mut objects, mut rng): (Vec<_>, _) =
        (objects.into_iter().map(Some).collect(), Rng::with_seed(3));
    let mut writes = 0;
    while rounds(&mut set).is_switching() {
        let id = rng.usize(members.len()..objects.len());
        let old = Vec::from_iter(objects[id].take());
        // The pick's id is reused for a square that is elsewhere, in the same place, or shifted
        // onto its neighbours.
        let [x, y, side] = picks[id - members.len()].1;
        let square =
            [[rng.f64() * 120.0, 9.0, 9.0], [x, y, side], [x + 0.5, y, side]][rng.usize(..3)];
        let new = Object { partition: Some([0.0; 2]), ..object(&set, id, square) };
        objects[id] = rng.bool().then_some(new);
        set.write(&old, objects[id].as_ref()).unwrap();
        assert!(set.take_changes().len() <= 32);
        writes += 1;
        assert!(set.objects.members() + writes + 20 * 60 >= members.len() as u64);
    }
    assert!(writes > 100 && set.objects.members() + writes >= picks.len() as u64);
    assert_picks_are_members(&mut set);
    let mut check = set.check().unwrap();
    for object in objects.iter().flatten() {
        check.row(object).unwrap();
    }
    assert_eq!(check.finish(), [""; 0]);
}

#[test]
fn a_separator_is_balanced_cuts_little_and_separates() {
    let set = table("square", false, false);
    let layout = set.rules.layout;
    for squares in [interleaved(100), lopsided(40, 1.0), mixed_sizes(&mut Rng::with_seed(4))] {
        let item = |(id, &square)| set.rules.item(&object(&set, id, square)).unwrap();
        let mut items: Vec<_> = squares.concat().iter().enumerate().map(item).collect();
        items.sort_by(|a, b| layout.key(a).order(&layout.key(b)));
        let len = items.len() as u64;
        let shells =
            Shells::probe(2, len, |i| Ok(layout.key(&items[i as usize]))).unwrap().unwrap();
        let spans: Vec<_> =
            items.iter().map(|i| shells.span(2, &Place::of(&layout, i, false))).collect();
        let candidate = |cube| Candidate {
            cube,
            inside: spans.iter().filter(|span| span.1 < cube).count() as u64,
            outside: spans.iter().filter(|span| span.0 >= cube).count() as u64,
        };
        let costed = (1..shells.count()).map(candidate).filter_map(|c| Some((c.cost(2, len)?, c)));
        let (_, best) = costed.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        assert!(best.inside.min(best.outside) >= len / stretches(2, len), "{best:?}");
        assert!(len - best.inside - best.outside <= 8 * len.isqrt(), "{best:?}");

        // The objects inside the separator must fit in a box that no object outside the separator
        // meets.
        let inside =
            || items.iter().zip(&spans).filter(|(_, span)| span.1 < best.cube).map(|(i, _)| i);
        let end = |lane: usize, pick: fn(f64, f64) -> f64| {
            inside().map(|i| i.lanes[lane]).reduce(pick).unwrap()
        };
        let hull = [end(0, f64::min), end(1, f64::min), end(2, f64::max), end(3, f64::max)];
        for (item, _) in items.iter().zip(&spans).filter(|(_, span)| span.0 >= best.cube) {
            assert!((0..2).any(|i| item.lanes[i] > hull[i + 2] || item.lanes[i + 2] < hull[i]));
        }
    }
}

#[test]
fn optimize_at_the_peak_of_a_mix_loses_nothing() {
    // The MIX starts with the partition that gains members, so the rest of it would only lose
    // members.
    let (coarse, fine) = (|| grid(12, [1.0; 2], 4.0, 3.9), || grid(24, [0.0; 2], 2.0, 1.9));
    let members: Vec<_> = coarse().map(|s| (0, s)).chain(fine().skip(1).map(|s| (1, s))).collect();
    let picks: Vec<_> = fine().map(|s| (0, s)).chain(coarse().map(|s| (1, s))).collect();
    let (mut set, _) = at_end_of_pass(&members, &picks);
    while set.objects.members() < members.len() as u64 + 400 && rounds(&mut set).is_switching() {
        set.objects.changes.allow(Some(32), None);
        advance(&mut set);
        set.take_changes();
    }
    assert!(rounds(&mut set).is_switching());
    let before = set.objects.members();
    set.optimize(0).unwrap();
    assert!(set.objects.members() >= before && rounds(&mut set).state.phase == Phase::Idle);
}
