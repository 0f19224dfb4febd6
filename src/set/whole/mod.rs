//! What may read the whole table, and so runs only on command.

mod check;
mod memory_index;
mod optimize;
mod settle;

pub use check::Check;
pub use optimize::optimize;
pub use settle::{is_pending, settle};
