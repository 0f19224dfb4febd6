//! Reading the virtual table: the [`planner`] chooses the constraints, and a [`Cursor`] uses them.

mod cursor;
pub mod handle;
pub mod planner;
pub mod window;

pub use cursor::Cursor;
