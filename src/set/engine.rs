//! What a way of choosing members must provide. A table has one engine, which its declaration decides.

use std::any::Any;

use super::load::Sorted;
use super::objects::Objects;
use crate::error::Result;
use crate::index::{Flags, Item};
use crate::shape::Shape;

pub trait Engine: Any {
    /// Hears of a new object, before it is written or is logged by a load.
    fn note_insert(&mut self, _: &Shape, _: &Item) {}

    /// Finishes a write whose old rows are already out of the index. It puts the `new` object in,
    /// fills the `gaps` that departed members left, and does a share of the pending work.
    fn write(&mut self, objects: &mut Objects, new: Option<&Item>, gaps: &[Item]) -> Result<()>;

    /// Finishes all pending work.
    fn settle(&mut self, objects: &mut Objects) -> Result<()>;

    /// Searches for a better set, with `effort` times the usual work.
    fn optimize(&mut self, objects: &mut Objects, effort: u64) -> Result<()>;

    /// Fills an empty index with the objects of a load, and chooses the members.
    fn load(&mut self, objects: &mut Objects, sorted: Sorted) -> Result<()>;

    /// The member, highest in priority, that keeps an object out.
    fn blocker(&mut self, objects: &mut Objects, item: &Item) -> Result<Option<Item>>;

    /// Verifies the engine's own pages, and prepares to check each object against these members.
    fn judge(&mut self, members: Vec<Item>) -> Result<Box<dyn Judge>>;

    fn report(&self, objects: &Objects) -> Report;

    /// Writes back the engine's own pages, and returns what the header is to keep for it.
    fn flush(&mut self) -> Result<Vec<u8>>;
}

/// An engine's part of the checker. It must not use our tree to find what an object meets.
pub trait Judge {
    /// The first invariant that an object with these flags breaks, as a line of the report.
    fn fault(&self, item: &Item, flags: Flags) -> Result<Option<String>>;
}

/// An engine's part of the statistics.
#[derive(Default)]
pub struct Report {
    /// How much work waits, other than suspects.
    pub pending: u64,
    pub ratio: Option<f64>,
    /// No set that obeys the rules has more members.
    pub most_members: u64,
    pub rounds: u64,
    pub mixes: u64,
}
