//! The extension as a user sees it: through SQL, on a SQLite that is linked into the test.
//!
//! The loadable build has no SQLite of its own, so for it `tests/bundled.rs` runs these.
#![cfg(not(feature = "loadable"))]

mod burial;
mod declared;
mod process;
mod support;

mod bulk;
mod capacity;
mod commands;
mod connection;
mod crowds;
mod damage;
mod declarations;
mod determinism;
mod faults;
mod feed;
mod formats;
mod gain;
mod guarantee;
mod labels;
mod life;
mod model;
mod plans;
mod quality;
mod queries;
mod rules;
mod sources;
mod spellings;
mod start;
mod svg;
mod ties;
mod tracking;
mod tracking_life;
mod transactions;
mod values;
mod writes;
