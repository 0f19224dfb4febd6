//! Tests of labels that SQL cannot express: the nodes that a write visits, turns that span writes,
//! and loads that are too large for memory.

use fastrand::Rng;

use crate::set::tests::with_settings;
use crate::set::{Kind, Object, Set};
use crate::shape::label::WHOLE;
use crate::shape::{Input, Map};

fn table(map: Map) -> Set {
    with_settings(Kind::Labels(map), |settings| {
        settings.priority = true;
        settings.fixed = true;
    })
}

/// A label, given its longitude, latitude, width and height.
fn label(set: &Set, id: usize, numbers: [f64; 4], priority: f64) -> Object {
    let shape = set.rules.class().build(Input::Numbers(&numbers)).unwrap();
    Object { id: id as i64, shape, priority: Some(priority), ..Object::default() }
}

/// Does one write, and returns how many nodes it visited.
fn write(set: &mut Set, old: &[Object], new: Option<&Object>) -> u64 {
    let before = set.objects.visits();
    set.write(old, new).unwrap();
    set.take_changes();
    set.objects.visits() - before
}

fn log(set: &mut Set, rows: &[Object]) {
    set.begin_load();
    rows.iter().for_each(|row| set.write(&[], Some(row)).unwrap());
}

fn assert_sound<'a>(set: &mut Set, rows: impl IntoIterator<Item = &'a Object>) {
    let mut check = set.check().unwrap();
    for row in rows {
        check.row(row).unwrap();
    }
    assert_eq!(check.finish(), [""; 0]);
}

/// Every leaf along a large label's edge has a member of higher priority just outside the edge and
/// a hidden label just inside, so a search for the large label's blockers must read all those
/// leaves.
#[test]
fn a_write_keeps_to_its_allowance_along_the_edge_of_a_large_label() {
    const ROWS: usize = 240_000;
    let mut set = table(Map { first_zoom: 14 * WHOLE, ..Map::DEFAULT });
    let pixel = 360.0 / f64::from(512 << 14);
    let tiny = |id: usize| {
        let lat = (id / 2) as f64 * 0.3 * pixel;
        let (east, width, priority) = [(0.05, 0.01, 3.0), (-0.05, 0.3, 1.0)][id % 2];
        label(&set, id, [(50_000.3 + east) * pixel, lat, width, 0.1], priority)
    };
    let rows: Vec<_> = (0..ROWS).map(tiny).collect();
    let large = label(&set, ROWS, [0.3 * pixel, 0.0, 100_000.0, 100_000.0], 2.0);
    log(&mut set, &rows);
    set.settle().unwrap();
    set.take_changes();

    let mut visits = vec![write(&mut set, &[], Some(&large))];
    while set.pending().unwrap() > 0 {
        visits.push(write(&mut set, &[], None));
        assert!(visits.len() < 20, "the turn does not end: {visits:?}");
    }
    assert_eq!(set.objects.members(), ROWS as u64 / 2 + 1);
    visits.push(write(&mut set, &[large], None));
    set.objects.renew_allowance(1);
    let most = set.objects.allowance() + 200;
    assert!(visits.iter().sum::<u64>() > 2 * most, "the input is too easy: {visits:?}");
    assert!(visits.iter().all(|&nodes| nodes <= most), "{visits:?}, where {most} are allowed");
}

#[test]
fn huge_labels_and_piles_of_no_size_do_not_slow_the_other_writes() {
    type Row = fn(usize, &mut Rng) -> ([f64; 4], f64);
    let inputs: [(&str, Row); 4] = [
        ("one in a hundred is huge", |id, rng| {
            let [width, height] = if id % 100 == 7 { [1e5, 2e4] } else { [50.0, 14.0] };
            ([60.0 * rng.f64(), 60.0 * rng.f64(), width, height], rng.f64())
        }),
        ("no size at one point", |_, rng| ([1.0, 1.0, 0.0, 0.0], rng.f64())),
        ("no width near one point", |_, rng| ([1.0 + 1e-9 * rng.f64(), 1.0, 0.0, 14.0], 0.0)),
        ("no size over hidden labels", |id, _| match id % 20 {
            19 => ([1.0, 1.0, 40.0, 14.0], 1.0),
            _ => ([1.0, 1.0, 0.0, 0.0], 2.0),
        }),
    ];
    for (name, row) in inputs {
        let [small, large] = [2000, 20_000].map(|len| {
            let (mut set, mut rng) = (table(Map::DEFAULT), Rng::with_seed(1));
            let mut visits = 0;
            for id in 0..len {
                let (numbers, priority) = row(id, &mut rng);
                let new = label(&set, id, numbers, priority);
                visits += write(&mut set, &[], Some(&new));
            }
            visits / len as u64
        });
        println!("{name}: {small} and {large} nodes for each write");
        assert!(large <= 3 * small, "{name}: {small}, then {large} nodes for each write");
    }
}

fn random_label(set: &Set, id: usize, rng: &mut Rng) -> Object {
    let side = if rng.u8(..12) == 0 { 600.0 } else { 6.0 };
    let numbers = [40.0, 40.0, side, side].map(|most| most * rng.f64());
    Object { fixed: rng.u8(..60) == 0, ..label(set, id, numbers, rng.u8(..9).into()) }
}

/// With the least allowance, large labels need many writes for a turn, while other labels come and go
/// all round them. The engine's state goes through the header after every write.
#[test]
fn a_turn_that_spans_writes_takes_account_of_what_they_do() {
    let map = Map { first_zoom: 2 * WHOLE, last_zoom: 5 * WHOLE, positions: 4, ..Map::DEFAULT };
    let (mut set, mut rng) = (table(Map { zoom_step: 4, dot: 1.0, ..map }), Rng::with_seed(2));
    let mut rows: Vec<_> = (0..2500).map(|id| random_label(&set, id, &mut rng)).collect();
    log(&mut set, &rows);
    set.settle().unwrap();
    set.take_changes();
    let mut unfinished = 0;
    for turn in 0..4000 {
        // Most of the test's writes serve only to advance the work that earlier writes left
        // pending.
        let id = rng.usize(..rows.len());
        let new = (rng.u8(..4) == 0).then(|| random_label(&set, id, &mut rng));
        let old = new.clone().map(|new| std::mem::replace(&mut rows[id], new));
        let (new, gaps) = set.take_out(old.as_slice(), new.as_ref()).unwrap();
        set.objects.renew_allowance(0);
        set.engine.write(&mut set.objects, new.as_ref(), &gaps).unwrap();
        set.objects.renew_allowance(u64::MAX);
        assert!(set.take_changes().len() <= 32);

        let header = super::Header { engine: set.engine.flush().unwrap(), ..super::Header::new() };
        unfinished += u32::from(super::State::read(&header, &map).unwrap().unfinished.is_some());
        let Kind::Labels(map) = set.rules.settings.kind else { unreachable!() };
        set.engine = Box::new(super::Labels::open(&set.rules, map, &header).unwrap());
        if turn % 50 == 0 {
            assert_sound(&mut set, &rows);
        }
        if turn % 200 == 199 {
            set.settle().unwrap();
            set.take_changes();
            assert_sound(&mut set, &rows);
        }
    }
    assert!(unfinished > 400, "only {unfinished} writes left a turn unfinished");
}

#[test]
fn a_load_in_bands_places_distinct_priorities_as_one_in_memory_does() {
    let map = Map { zoom_step: 2, dot: 4.0, ..Map::DEFAULT };
    let [in_bands, in_memory] = [1000, usize::MAX].map(|most| {
        let (mut set, mut rng) = (table(map), Rng::with_seed(3));
        let row = |id| Object { priority: Some(rng.f64()), ..random_label(&set, id, &mut rng) };
        let rows: Vec<_> = (0..6000).map(row).collect();
        log(&mut set, &rows);
        set.objects.changes.allow(None, None);
        let sorted = set.load.take().unwrap().finish(&mut set.objects).unwrap().unwrap();
        super::load::load(&mut set.objects, map, sorted, most).unwrap();
        assert_eq!(set.pending().unwrap(), 0);
        assert_sound(&mut set, &rows);
        set.take_changes()
    });
    assert!(in_memory.len() > 5000 && in_bands == in_memory);
}
