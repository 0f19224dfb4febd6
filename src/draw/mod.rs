//! Pictures of a set. Nothing here knows SQLite: a [`Subject`] provides the objects.

mod canvas;
mod outline;
mod picture;
mod stack;
pub mod tile;

pub use picture::{Subject, svg};
