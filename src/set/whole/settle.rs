//! The `settle` command: finishes what writes have left pending.

use crate::error::Result;
use crate::index::Flag;
use crate::set::local::suspects;
use crate::set::objects::Objects;
use crate::set::rounds::Rounds;

/// Whether P5 may not hold yet. A pass does not count: it changes no member, and may wait.
pub fn is_pending(objects: &mut Objects, rounds: &Rounds) -> Result<bool> {
    Ok(rounds.is_switching() || objects.tree.any(Flag::Suspect)?)
}

pub fn settle(objects: &mut Objects, rounds: &mut Rounds) -> Result<()> {
    while is_pending(objects, rounds)? {
        if rounds.is_switching() {
            rounds.advance(objects)?;
        } else {
            suspects::clear(objects, u64::MAX)?;
        }
        objects.poll()?;
    }
    Ok(())
}
