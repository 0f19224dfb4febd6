//! A SQLite extension that keeps a near-largest set of non-overlapping shapes.

mod error;
mod format;
mod shape;
