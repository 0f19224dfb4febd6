//! The interface of an engine, which is the algorithm that chooses a table's members. There are
//! engines for shapes, for a waiting list, for `capacity` and for labels, and a table's declaration
//! decides which it uses.

use std::any::Any;

use super::load::Sorted;
use super::objects::Objects;
use crate::error::Result;
use crate::index::{Flags, Item};
use crate::shape::Shape;

/// `optimize_briefly` runs a full `optimize` on a table of up to this many objects, and does
/// nothing on a larger one.
const BRIEF_OBJECTS: u64 = 100_000;

pub trait Engine: Any {
    /// Tells the engine about a new object, before the object is indexed or logged by a bulk load.
    fn note_insert(&mut self, _: &Shape, _: &Item) {}

    /// Discards the upper bound on the number of members. It is called when a fixed object is
    /// removed, because the bound may not have counted the objects that the fixed one blocked.
    fn forget_bound(&mut self) {}

    /// Finishes a write whose old rows have already been removed from the index. It indexes the
    /// `new` object, fills the space freed by the removed members in `gaps`, and does a share of
    /// the pending work.
    fn write(&mut self, objects: &mut Objects, new: Option<&Item>, gaps: &[Item]) -> Result<()>;

    /// Does a write during a bulk load that still updates the index row by row. The engine may
    /// leave any of the work to `settle`.
    fn write_in_load(
        &mut self,
        objects: &mut Objects,
        new: Option<&Item>,
        gaps: &[Item],
    ) -> Result<()> {
        self.write(objects, new, gaps)
    }

    /// Finishes all pending work.
    fn settle(&mut self, objects: &mut Objects) -> Result<()>;

    /// Searches for a better set, with `effort` times the usual work.
    fn optimize(&mut self, objects: &mut Objects, effort: u64) -> Result<()>;

    /// Searches for a better set after a load, if that takes no more than a few seconds.
    fn optimize_briefly(&mut self, objects: &mut Objects) -> Result<()> {
        if objects.len() <= BRIEF_OBJECTS { self.optimize(objects, 1) } else { Ok(()) }
    }

    /// Computes an upper bound on the best possible set, as `optimize` does, without changing a
    /// member. No work may be pending.
    fn tighten_bound(&mut self, _: &mut Objects) -> Result<()> {
        Ok(())
    }

    /// Swaps members at random for other objects of the same worth, so that the set depends on
    /// `seed`.
    fn redraw(&mut self, _: &mut Objects, _seed: u64) -> Result<()> {
        Ok(())
    }

    /// Fills an empty index with the objects of a load, and chooses the members.
    fn load(&mut self, objects: &mut Objects, sorted: Sorted) -> Result<()>;

    /// Returns the member of highest priority that keeps `item` from being a member.
    fn blocker(&mut self, objects: &mut Objects, item: &Item) -> Result<Option<Item>>;

    /// Verifies the engine's own pages, and prepares to check each object against `members`, which
    /// must be all of the table's members.
    fn judge(&mut self, members: Vec<Item>) -> Result<Box<dyn Judge>>;

    fn report(&self, objects: &Objects) -> Report;

    /// Writes back the engine's own pages, and returns the engine's state for the header to store.
    fn flush(&mut self) -> Result<Vec<u8>>;
}

/// The part of the checker that depends on the engine. To stay independent, it must find conflicts
/// without using the table's own tree.
pub trait Judge {
    /// Returns a line for the checker's report if the object breaks an invariant. Only the first
    /// broken invariant is reported.
    fn fault(&self, item: &Item, flags: Flags) -> Result<Option<String>>;
}

/// The figures that an engine contributes to `dynmis_stats`.
#[derive(Default)]
pub struct Report {
    /// How much work is waiting for later writes, not counting suspects.
    pub pending: u64,
    pub ratio: Option<f64>,
    /// An upper bound on the number of members in any set without conflicts.
    pub most_members: u64,
    pub rounds: u64,
    pub mixes: u64,
}
