//! What may read the whole table, and so runs only on command.

mod adopt;
mod check;
pub mod line;
mod memory_index;
mod optimize;
mod packed_tree;
mod patch;
mod settle;

pub use check::Check;
pub use optimize::optimize;
pub use packed_tree::Subset;
pub use patch::Patch;
pub use settle::Whole;
