//! The set on an in-memory store, where the tests can count nodes and stop a round at any step.
//! What a user can see is tested through SQL, in `tests/`.

mod slow_inputs;
mod visits;

use std::rc::Rc;

use super::*;
use crate::shape::{CLASSES, Input, Touch};
use crate::store::memory::Memory;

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
    let declaration = CLASSES.iter().find(|each| each.name == class).unwrap();
    let settings = Settings {
        kind: Kind::Shapes((declaration.declare)(arguments, Touch::Allow).unwrap().into()),
        touch: Touch::Allow,
        cap: Cap::DEFAULT,
        repair,
        priority: false,
        weight: false,
        partition,
        choice: false,
    };
    let store = Rc::new(Memory::default());
    let storage =
        Storage { pages: store.clone(), rows: store, cache: settings.kind.default_cache() };
    Set::create(&Rc::new(settings), storage).unwrap()
}

pub fn object(set: &Set, id: usize, numbers: [f64; 3]) -> Object {
    let shape = set.rules.class().build(Input::Numbers(&numbers)).unwrap();
    Object { id: id as i64, shape, ..Object::default() }
}
