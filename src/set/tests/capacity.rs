//! Tests promise P4 (no pauses) for `capacity` by counting visited nodes. The work for a stay that
//! overlaps every member must be spread over many writes.

use fastrand::Rng;

use super::{GROWTH, with_settings};
use crate::set::{Kind, Object, Set, Settings};
use crate::shape::{CLASSES, Input, RuleValues, Stays, Touch};

const ROWS: [i64; 2] = [12_000, 120_000];

fn table(adjust: fn(&mut Settings)) -> Set {
    let interval = CLASSES.iter().find(|class| class.name == "interval").unwrap();
    let interval = (interval.declare)(&["lo", "hi"], Touch::Allow).unwrap();
    with_settings(Kind::Capacity(Stays::new(interval, Touch::Allow)), adjust)
}

fn stay(set: &Set, id: i64, ends: [i64; 2], capacity: f64) -> Object {
    let class = set.rules.class();
    let mut shape = class.build(Input::Numbers(&ends.map(|end| end as f64))).unwrap().unwrap();
    class.add_rule_values(&mut shape, RuleValues { capacity, ..RuleValues::default() });
    Object { id, shape: Some(shape), weight: 1.0, priority: Some(0.0), ..Object::default() }
}

/// A set with its rows, and the most nodes that one write has visited.
struct Trial {
    set: Set,
    rows: Vec<Object>,
    worst: u64,
}

impl Trial {
    fn write(&mut self, old: Option<&Object>, new: Option<&Object>) {
        self.rows.retain(|row| old.is_none_or(|old| old.id != row.id));
        self.rows.extend(new.cloned());
        self.count(old, new);
    }

    fn count(&mut self, old: Option<&Object>, new: Option<&Object>) {
        let before = self.set.objects.visits();
        self.set.write(old.map_or(&[], std::slice::from_ref), new).unwrap();
        assert!(self.set.take_changes().len() <= 32);
        self.worst = self.worst.max(self.set.objects.visits() - before);
    }

    /// Inserts and deletes a short stay until no work is pending, and reopens the engine from its
    /// stored state each time. Returns how many stays it inserted.
    fn carry_on(&mut self, rng: &mut Rng, len: i64) -> u64 {
        let mut booked = 0;
        while self.set.pending().unwrap() > 0 {
            let start = rng.i64(..len).rem_euclid(len);
            let passing = stay(&self.set, -9, [start, start + 1], 4.0);
            self.count(None, Some(&passing));
            self.count(Some(&passing), None);
            let state = self.set.engine.flush().unwrap();
            let engine = crate::set::Capacity::open(&self.set.rules, &state).unwrap();
            self.set.engine = Box::new(engine);
            booked += 1;
            assert!(booked < len as u64, "the work never ends");
        }
        let mut check = self.set.check().unwrap();
        for row in &self.rows {
            check.row(row).unwrap();
        }
        assert_eq!(check.finish(), [""; 0]);
        booked
    }
}

/// The most nodes that any write visits when short stays fill three of four places at all times,
/// and long stays compete for the fourth.
fn worst_write(len: i64, adjust: fn(&mut Settings)) -> u64 {
    let (mut set, mut rng) = (table(adjust), Rng::with_seed(1));
    let rows: Vec<_> = (0..len).map(|id| stay(&set, id, [id, id + 3], 4.0)).collect();
    set.begin_load();
    rows.iter().for_each(|row| set.write(&[], Some(row)).unwrap());
    set.settle().unwrap();
    set.take_changes();
    let mut trial = Trial { set, rows, worst: 0 };

    let long = stay(&trial.set, -1, [0, len], 4.0);
    trial.write(None, Some(&long));
    let booked = trial.carry_on(&mut rng, len);
    assert!(len == ROWS[0] || booked > 0, "the long stay must outlast one write");
    assert_eq!(trial.set.objects.members(), len as u64 + 1);

    // A long stay of capacity 3 fits only if two of the three short stays leave at every moment. It
    // can evict them in a table with priorities or fixed rows.
    let settings = trial.set.rules.settings.clone();
    let pushy = stay(&trial.set, -2, [0, len], 3.0);
    let pushy = Object { priority: Some(1.0), fixed: settings.fixed, ..pushy };
    trial.write(None, Some(&pushy));
    trial.carry_on(&mut rng, len);
    assert_eq!(trial.set.blocked_by(&pushy).unwrap().is_none(), settings.is_ranked());
    for gone in [pushy, long] {
        trial.write(Some(&gone), None);
        trial.carry_on(&mut rng, len);
    }
    assert_eq!(trial.set.objects.members(), len as u64);
    trial.worst
}

#[test]
fn a_stay_that_overlaps_every_member_costs_no_write_much() {
    let rules: [fn(&mut Settings); 3] = [
        |_| {},
        |settings| settings.priority = true,
        |settings| (settings.fixed, settings.displace) = (true, false),
    ];
    for adjust in rules {
        let [small, large] = ROWS.map(|len| worst_write(len, adjust));
        println!("{small} and {large} nodes");
        assert!(large as f64 <= GROWTH * small as f64 && large < 6000, "{small}, then {large}");
    }
}

#[test]
fn a_pile_of_fixed_rows_is_not_read_whole() {
    let mut trial = Trial { set: table(|it| it.fixed = true), rows: Vec::new(), worst: 0 };
    for id in 0..5000 {
        let row = Object { fixed: id > 9, ..stay(&trial.set, id, [id % 3, 9], 4.0) };
        trial.rows.push(row.clone());
        trial.count(None, Some(&row));
    }
    assert_eq!(trial.carry_on(&mut Rng::with_seed(1), 9), 0);
    assert_eq!(trial.set.objects.members(), 4990);
}
