//! The virtual table and the SQL functions. Only this layer knows SQLite. It has `unsafe` in two
//! places: [`ffi`], where SQLite calls us, and [`host`], where we call it.
//!
//! Each module uses only those after it:
//!
//! | | |
//! |---|---|
//! | [`ffi`], [`functions`] | the callbacks, and the `dynmis_` functions |
//! | [`session`] | the tables of one connection |
//! | [`mod@write`], [`query`], [`check`], [`picture`], [`tile`] | what can be done with a table |
//! | [`table`] | its life, and its part in transactions |
//! | [`tracking`] | the source that it follows |
//! | [`shadows`], [`members`], [`rows`], [`config`], [`name`] | the ordinary tables behind it |
//! | [`declare`] | what its arguments mean |
//! | [`value`], [`tokens`], [`host`] | SQL values and text, and safe handles on SQLite |

mod check;
mod config;
pub mod declare;
#[allow(unsafe_code)]
mod ffi;
mod functions;
#[allow(unsafe_code)]
mod host;
mod members;
mod name;
#[cfg(all(test, not(feature = "loadable")))]
mod panics;
mod picture;
mod query;
mod rows;
mod session;
mod shadows;
mod table;
mod tile;
mod tokens;
mod tracking;
pub mod value;
mod write;

pub use ffi::register;
