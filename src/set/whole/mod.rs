//! What may read the whole table, and so runs only on command.

mod adopt;
mod check;
mod line;
mod memory_index;
mod optimize;
mod packed_tree;
mod patch;
mod settle;

pub use check::Check;
pub use optimize::optimize;
pub use settle::Whole;
