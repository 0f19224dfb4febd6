//! Where we call SQLite: safe handles on its connection, statements and values.

#[cfg(feature = "loadable")]
pub mod api;
mod argument;
mod db;
mod errors;
pub mod function;

pub use argument::{Argument, answer, slice};
pub use db::{Db, Sql};
pub use errors::{catch_panic, code, out_of_memory, outcome};
