//! The set on an in-memory store, where the tests can count nodes and stop a round at any step.
//! What a user can see is tested through SQL, in `tests/`.

mod capacity;
mod hostile;
mod rules;
mod slow_inputs;
mod visits;

use std::rc::Rc;

use super::*;
use crate::shape::{CLASSES, Input, Touch};
use crate::store::memory::Memory;

/// The most that a write's cost may grow when the table has ten times the rows. The paper's trees
/// take O(n^¾) for an operation, and 10^¾ is about 5.6.
const GROWTH: f64 = 5.6;

impl BodySource for Memory {
    fn body(&self, _: i64) -> Result<Rc<dyn Body>> {
        unreachable!("every body of these tests fits in the cache")
    }
}

/// An empty set of squares or disks, each given by a centre and a size.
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
pub fn with_settings(kind: Kind, adjust: impl FnOnce(&mut Settings)) -> Set {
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
    /// The most nodes that any one write visited.
    worst: u64,
    /// The fewest nodes that any insert of the probe visited. The probe is the object that the test
    /// repeatedly inserts and deletes.
    probe: u64,
}

/// Counts the nodes visited while inserting all `rows`, inserting and deleting `probe` repeatedly,
/// and then deleting all `rows`.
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
