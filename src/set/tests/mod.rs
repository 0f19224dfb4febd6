//! The set on an in-memory store, where the tests can count nodes and stop a round at any step.
//! What a user can see is tested through SQL, in `tests/`.

mod hostile;
mod rules;
mod slow_inputs;
mod visits;

use std::rc::Rc;

use super::*;
use crate::shape::{CLASSES, Input, Touch};
use crate::store::memory::Memory;

/// The paper's trees take O(n^¾) for an operation, so ten times the rows may cost this much more.
const GROWTH: f64 = 5.6;

impl BodySource for Memory {
    fn body(&self, _: i64) -> Result<Rc<dyn Body>> {
        unreachable!("every body of these tests fits in the cache")
    }
}

/// A table of squares or disks: a centre and a size.
pub fn table(class: &str, repair: bool, partition: bool) -> Set {
    declared(class, &["x", "y", "size"], repair, partition)
}

pub fn declared(class: &str, arguments: &[&str], repair: bool, partition: bool) -> Set {
    with_settings(shapes(class, arguments), |settings| {
        settings.repair = repair;
        settings.partition = partition;
    })
}

fn shapes(class: &str, arguments: &[&str]) -> Kind {
    let declaration = CLASSES.iter().find(|each| each.name == class).unwrap();
    Kind::Shapes((declaration.declare)(arguments, Touch::Allow).unwrap().into())
}

/// An empty set with no rules but those that `adjust` turns on.
fn with_settings(kind: Kind, adjust: impl FnOnce(&mut Settings)) -> Set {
    let mut settings = Settings {
        kind,
        fixed: false,
        displace: true,
        cap: Cap::DEFAULT,
        repair: true,
        priority: false,
        weight: false,
        partition: false,
        choice: false,
    };
    adjust(&mut settings);
    let store = Rc::new(Memory::default());
    let storage =
        Storage { pages: store.clone(), rows: store, cache: settings.kind.default_cache() };
    Set::create(&Rc::new(settings), storage).unwrap()
}

pub fn object(set: &Set, id: usize, numbers: [f64; 3]) -> Object {
    let shape = set.rules.class().build(Input::Numbers(&numbers)).unwrap();
    Object { id: id as i64, shape, ..Object::default() }
}

/// Counts of the nodes that single writes visit.
struct Visits {
    /// The most, over all writes.
    worst: u64,
    /// The fewest, over the inserts of the probe.
    probe: u64,
}

/// Inserts all rows, inserts and deletes the probe again and again, and deletes all rows.
fn visits_of_writes(mut set: Set, rows: &[Object], probe: &Object) -> Visits {
    let mut worst = 0;
    let mut write = |old: Option<&Object>, new: Option<&Object>| {
        let before = set.objects.visits();
        set.write(old.map_or(&[], std::slice::from_ref), new).unwrap();
        set.take_changes();
        let visits = set.objects.visits() - before;
        worst = worst.max(visits);
        visits
    };
    for row in rows {
        write(None, Some(row));
    }
    let mut cheapest = u64::MAX;
    for _ in 0..20 {
        cheapest = cheapest.min(write(None, Some(probe)));
        write(Some(probe), None);
    }
    for row in rows {
        write(Some(row), None);
    }
    Visits { worst, probe: cheapest }
}
