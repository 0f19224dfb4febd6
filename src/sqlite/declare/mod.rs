//! From the arguments of `CREATE VIRTUAL TABLE` to a [`Schema`], and from a row's values to an
//! object of the set.

mod arguments;
mod class;
mod columns;
mod misfit;
mod names;
mod options;
mod row;
mod rule;
mod schema;

pub use columns::Occasion;
pub use row::{Row, bad_value};
pub use schema::{Hidden, Schema, Slot};
