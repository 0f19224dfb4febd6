//! The tree's operations against a plain list.

use std::ops::ControlFlow;
use std::rc::Rc;

use fastrand::Rng;

use super::*;
use crate::store::memory::Memory;

/// Boxes in the plane, a rank, and a group.
const LAYOUT: Layout =
    Layout { dims: 2, width: 7, rank: 4, ties: 0, has_time: false, group: Some(5) };

fn item(id: i64, [x, y, width, height]: [f64; 4], rank: f64, group: u8) -> Item {
    let mut item = Item { id, ..Item::BLANK };
    item.lanes[..7].copy_from_slice(&[x, y, x + width, y + height, rank, group.into(), 0.0]);
    item
}

fn tree(store: &Rc<Memory>, root: Root, cache: usize) -> Tree {
    Tree::open(Pager::new(store.clone()), 0, LAYOUT, root, cache).unwrap()
}

fn meets(a: &Item, b: &Item) -> bool {
    let overlap = |i: usize| a.lanes[i] <= b.lanes[i + 2] && b.lanes[i] <= a.lanes[i + 2];
    overlap(0) && overlap(1) && a.lanes[5] == b.lanes[5]
}

fn reach(item: &Item) -> Reach {
    Reach::new(LAYOUT.bounds(item), LAYOUT.group(item))
}

fn found(tree: &mut Tree, query: &Reach, scope: Scope<'_>, most: usize) -> Vec<Item> {
    let mut found = Vec::new();
    tree.search(query, scope, |item, _| {
        found.push(*item);
        if found.len() < most { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })
    .unwrap();
    found
}

fn ids<'a>(items: impl IntoIterator<Item = &'a Item>) -> Vec<i64> {
    let mut ids: Vec<_> = items.into_iter().map(|item| item.id).collect();
    ids.sort_unstable();
    ids
}

/// Grows a tree to three levels and empties it again, with every operation in between.
fn play(seed: u64, cache: usize, place: impl Fn(&mut Rng, i64) -> [f64; 4]) {
    const STEPS: i64 = 12_000;
    let (mut rng, store) = (Rng::with_seed(seed), Rc::new(Memory::default()));
    let (mut tree, mut list) = (tree(&store, Root::default(), cache), Vec::<(Item, Flags)>::new());
    let mut highest = 0;
    for step in (0..).take_while(|&step| step < 10 * STEPS) {
        let new = item(step, place(&mut rng, step), f64::from(rng.i8(-20..20)), rng.u8(..8) / 7);
        let lazy = Flag::ALL[rng.usize(2..4)];
        let growing = step < STEPS / 2;
        match rng.u8(..20) {
            0..=9 if growing || rng.u8(..8) == 0 => {
                let flags = Flags::from_fn(|_| rng.u8(..4) == 0);
                tree.insert(&new, flags).unwrap();
                list.push((new, flags));
            }
            _ if list.is_empty() && growing => {}
            _ if list.is_empty() => break,
            0..=10 => {
                let (old, flags) = list.swap_remove(rng.usize(..list.len()));
                assert_eq!(tree.remove(&old).unwrap(), flags);
                assert_eq!(tree.find(&old).unwrap(), None);
            }
            11 | 12 => {
                let (index, flag, on) =
                    (rng.usize(..list.len()), Flag::ALL[rng.usize(..4)], rng.bool());
                assert_eq!(tree.find(&list[index].0).unwrap(), Some(list[index]));
                tree.flag(&list[index].0, flag, on).unwrap();
                list[index].1 = list[index].1.with(flag, on);
            }
            13 if rng.u8(..8) == 0 => {
                let (flag, on) =
                    if rng.bool() { (lazy, rng.bool()) } else { (Flag::Picked, false) };
                tree.flag_all(flag, on).unwrap();
                list.iter_mut().for_each(|(_, flags)| *flags = flags.with(flag, on));
            }
            13..=15 => {
                let on = rng.bool();
                tree.flag_meeting(&reach(&new), lazy, on, u64::MAX).unwrap();
                let met = list.iter_mut().filter(|(item, _)| meets(item, &new));
                met.for_each(|(_, flags)| *flags = flags.with(lazy, on));
            }
            16 | 17 => {
                let flagged = list.iter().filter(|(_, flags)| flags.has(lazy));
                let least = flagged.min_by(|(a, _), (b, _)| {
                    a.lanes[4]
                        .total_cmp(&b.lanes[4])
                        .then_with(|| LAYOUT.key(a).order(&LAYOUT.key(b)))
                });
                assert_eq!(tree.least(lazy).unwrap().as_ref(), least);
            }
            18 => {
                let met = || list.iter().filter(|(item, _)| meets(item, &new));
                let all = found(&mut tree, &reach(&new), Scope::OBJECTS, usize::MAX);
                assert_eq!(ids(&all), ids(met().map(|(item, _)| item)));
                let members = met().filter(|(_, flags)| flags.has(Flag::Member));
                let least = members.map(|(item, _)| item.lanes[4]).reduce(f64::min);
                assert_eq!(
                    tree.least_member(&reach(&new), u64::MAX).unwrap().0.map(|m| m.lanes[4]),
                    least
                );
            }
            _ if rng.u8(..16) > 0 => {}
            _ => {
                tree.flush().unwrap();
                tree = self::tree(&store, tree.root(), cache);
                compare(&mut tree, &list, &store);
                highest = highest.max(tree.root.level);
            }
        }
    }
    assert!(highest >= 2 && list.is_empty(), "{highest} levels, {} left", list.len());
    assert!(store.0.borrow().is_empty(), "pages were left behind");
}

/// The whole tree, by audit and by a search that is resumed again and again.
fn compare(tree: &mut Tree, list: &[(Item, Flags)], store: &Memory) {
    let (mut audited, mut expected) = (Vec::new(), list.to_vec());
    let nodes = tree.audit(|item, flags| {
        audited.push((*item, flags));
        Ok(())
    });
    assert_eq!(nodes.unwrap(), store.0.borrow().len() as u64);
    audited.sort_by_key(|(item, _)| item.id);
    expected.sort_by_key(|(item, _)| item.id);
    assert_eq!(audited, expected);

    let flags = Flags::of(Flag::Member).with(Flag::Picked, true);
    let mut resumed = Vec::<Item>::new();
    loop {
        let after = resumed.last().map(|item| LAYOUT.key(item));
        let scope = Scope { flags, after: after.as_ref(), ..Scope::OBJECTS };
        match &found(tree, &Reach::everywhere(2, None), scope, 37)[..] {
            [] => break,
            batch => resumed.extend(batch),
        }
    }
    let either =
        list.iter().filter(|(_, flags)| flags.has(Flag::Member) || flags.has(Flag::Picked));
    assert_eq!(ids(&resumed), ids(either.map(|(item, _)| item)));
}

fn scattered(rng: &mut Rng, _: i64) -> [f64; 4] {
    let largest = if rng.u8(..10) == 0 { 150 } else { 12 };
    [rng.i32(-60..60), rng.i32(-60..60), rng.i32(0..largest), rng.i32(0..largest)].map(f64::from)
}

#[test]
fn scattered_boxes_with_many_ties() {
    play(1, usize::MAX >> 1, scattered);
}

#[test]
fn a_cache_of_one_page() {
    play(2, 0, scattered);
}

#[test]
fn sorted_input() {
    play(3, 1 << 16, |_, step| [step as f64, 0.0, 900.0, 1.0]);
    play(4, 1 << 16, |_, step| [-step as f64, -step as f64, 900.0, 900.0]);
}

#[test]
fn identical_objects() {
    play(5, 1 << 20, |_, _| [1.0, 2.0, 3.0, 4.0]);
}

#[test]
fn every_scale_from_subnormal_to_the_largest() {
    play(6, 1 << 20, |rng, _| {
        let scale = libm::ldexp(1.0, [-1074, -1025, -40, 0, 1, 480][rng.usize(..6)]);
        scattered(rng, 0).map(|value| value * scale)
    });
}

#[test]
fn the_first_suspect_is_found_by_rank_and_then_by_ties() {
    let layout = Layout { ties: 2, group: None, ..LAYOUT };
    let (mut rng, store) = (Rng::with_seed(8), Rc::new(Memory::default()));
    let mut tree = Tree::open(Pager::new(store), 0, layout, Root::default(), 1 << 16).unwrap();
    let mut list = Vec::<(Item, bool)>::new();
    for id in 0..6000 {
        let mut new = item(id, scattered(&mut rng, id), rng.u8(..3).into(), rng.u8(..40));
        new.lanes[6] = (id * 7919 % 6007) as f64;
        match rng.u8(..8) {
            0..5 => {
                tree.insert(&new, Flags::NONE.with(Flag::Suspect, id % 9 == 0)).unwrap();
                list.push((new, id % 9 == 0));
            }
            5 if !list.is_empty() => {
                tree.remove(&list.swap_remove(rng.usize(..list.len())).0).unwrap();
            }
            _ => {
                let (query, on) = (Reach::new(layout.bounds(&new), None), rng.bool());
                tree.flag_meeting(&query, Flag::Suspect, on, u64::MAX).unwrap();
                let met = list.iter_mut().filter(|(item, _)| query.overlaps(&item.lanes));
                met.for_each(|(_, suspect)| *suspect = on);
            }
        }
        let suspects = list.iter().filter(|(_, suspect)| *suspect).map(|(item, _)| *item);
        let first = suspects.min_by(|a, b| a.lanes[4..7].partial_cmp(&b.lanes[4..7]).unwrap());
        assert_eq!(tree.least(Flag::Suspect).unwrap().map(|(item, _)| item), first);
    }
    assert!(tree.root.level >= 2);
    tree.audit(|_, _| Ok(())).unwrap();
}

#[test]
fn a_search_and_a_mark_that_go_in_parts_miss_nothing() {
    let mut rng = Rng::with_seed(9);
    let items: Vec<_> = (0..4000).map(|id| item(id, scattered(&mut rng, id), 0.0, 0)).collect();
    let mut tree = tree(&Rc::default(), Root::default(), usize::MAX >> 1);
    items.iter().for_each(|item| tree.insert(item, Flags::NONE).unwrap());
    for budget in [4, 5, 9] {
        let query = item(0, scattered(&mut rng, 0), 0.0, 0);
        let expected = ids(items.iter().filter(|item| meets(item, &query)));
        let (mut found, mut after, mut parts) = (Vec::new(), None, 0);
        while parts == 0 || after.is_some() {
            let scope = Scope { budget, after: after.as_ref(), ..Scope::OBJECTS };
            let last = tree.search_part(&reach(&query), scope, |item, _| {
                found.push(*item);
                if found.len() % 50 == 0 {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            });
            (after, parts) = (last.unwrap().map(|last| LAYOUT.key(&last)), parts + 1);
        }
        assert!(ids(&found) == expected && parts > 1, "{parts} parts of {budget}");

        tree.flag_all(Flag::Unmarked, true).unwrap();
        let mut from = None;
        while let Some(next) =
            tree.clear_part(&reach(&query), Flag::Unmarked, from.as_ref(), budget).unwrap()
        {
            from = Some(LAYOUT.key(&next));
        }
        let audit = tree.audit(|item, flags| {
            assert_eq!(flags.has(Flag::Unmarked), !meets(item, &query));
            Ok(())
        });
        audit.unwrap();
    }
}

fn pile(len: i64) -> Tree {
    let mut tree = tree(&Rc::default(), Root::default(), usize::MAX >> 1);
    for id in 0..len {
        let at = id as f64 / len as f64;
        tree.insert(&item(id, [at, 1.0 - at, 2.0, 2.0], 0.0, 0), Flags::NONE).unwrap();
    }
    tree
}

#[test]
fn marking_a_pile_visits_one_node() {
    let (mut tree, query) = (pile(20_000), reach(&item(0, [0.5, 0.5, 2.0, 2.0], 0.0, 0)));
    tree.flag_all(Flag::Unmarked, true).unwrap();
    let before = tree.visits();
    tree.flag_meeting(&query, Flag::Unmarked, false, u64::MAX).unwrap();
    assert_eq!(tree.visits() - before, 1);
    assert_eq!(tree.least(Flag::Unmarked).unwrap(), None);
}

#[test]
fn a_mark_that_runs_out_of_budget_errs_towards_the_flag() {
    let query = item(0, [-1.0, -1.0, 1.7, 1.7], 0.0, 0);
    for on in [true, false] {
        let (mut tree, mut spared) = (pile(20_000), 0);
        tree.flag_all(Flag::Suspect, !on).unwrap();
        tree.flag_meeting(&reach(&query), Flag::Suspect, on, 2).unwrap();
        tree.audit(|item, flags| {
            let exact = meets(item, &query) == on;
            assert!(flags.has(Flag::Suspect) || !exact);
            spared += usize::from(flags.has(Flag::Suspect) && !exact);
            Ok(())
        })
        .unwrap();
        assert!(spared > 0, "the budget did not bind");
    }
}

/// Whole numbers, against the textbook Z-order: the bits of the four axes, interleaved.
#[test]
fn keys_are_in_z_order() {
    let mut rng = Rng::with_seed(7);
    for _ in 0..20_000 {
        let [(a, a_code), (b, b_code)] = [1, 2].map(|id| {
            let point = [(); 4].map(|()| rng.u32(..16) >> rng.u32(..4));
            let bits = (0..4).rev().flat_map(|bit| point.map(|axis| axis >> bit & 1));
            let [x, y, w, h] = point.map(f64::from);
            let key = LAYOUT.key(&item(id, [x - w, y - h, 2.0 * w, 2.0 * h], 0.0, 0));
            (key, (bits.fold(0, |code, bit| code << 1 | bit), id))
        });
        assert_eq!(a.order(&b), a_code.cmp(&b_code));
        let levels = (32 - (a_code.0 ^ b_code.0).leading_zeros()).div_ceil(4);
        assert_eq!(a.cell_side(&b), if levels == 0 { 0.0 } else { f64::from(1 << levels) });
    }
}
