//! A SQLite extension that keeps a near-largest set of non-overlapping shapes, after every write.
//!
//! It implements Cardinal, Iacono and Koumoutsos, *Worst-Case Efficient Dynamic Geometric
//! Independent Set* (ESA 2021, arXiv:2108.08050). Section numbers (§) refer to that paper.
//!
//! The default build is the loadable `libdynmis`. A Rust program turns off the default features,
//! and calls [`register`] on a rusqlite connection; everything else is SQL.
//!
//! Each layer uses only those below it:
//!
//! | Layer | Job |
//! |---|---|
//! | `call` | a job that is solved once, for the Python package |
//! | `sqlite` | the virtual table and the SQL functions |
//! | `draw` | pictures of a set |
//! | `set` | what a write does: admission, repair, rounds; `optimize`; the checker |
//! | `solver` | independent sets of a plain graph |
//! | `index` | the paged, augmented tree |
//! | `store` | pages, their cache, and paged vectors |
//! | `format` | text, JSON and blobs, read into shapes |
//! | `shape` | one file for each class of objects |

#[cfg(not(target_family = "wasm"))]
mod call;
mod draw;
mod error;
mod format;
#[cfg(fuzzing)]
pub mod fuzz;
mod index;
mod set;
mod shape;
mod solver;
mod sqlite;
mod store;

pub use sqlite::register;
