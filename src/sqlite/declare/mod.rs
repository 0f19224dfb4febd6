//! From the arguments of `CREATE VIRTUAL TABLE` to a [`Schema`], and from a row's values to an
//! object of the set.

mod arguments;
mod names;
mod options;
mod row;
mod schema;

pub use row::{Row, bad_value};
pub use schema::{Hidden, Occasion, Schema, Slot};
