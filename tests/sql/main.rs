//! The extension as a user sees it: through SQL, on a SQLite that is linked into the test.
//!
//! The loadable build has no SQLite of its own, so these run under `make test`.
#![cfg(not(feature = "loadable"))]

mod burial;
mod process;
mod support;

mod determinism;
mod faults;
mod guarantee;
mod model;
mod start;
mod svg;
mod tracking;
mod tracking_life;
