//! Makes plain `cargo test` run the SQL tests too.
//!
//! The default build is the loadable library, which has no SQLite of its own, and Cargo cannot
//! change a package's features for one target. So this runs Cargo again, with the same arguments.

use std::process::{Command, ExitCode};

fn main() -> ExitCode {
    let status = Command::new(env!("CARGO"))
        .args(["test", "--no-default-features", "--features", "bundled", "--test", "sql"])
        .args(if cfg!(debug_assertions) { None } else { Some("--release") })
        .arg("--")
        .args(std::env::args_os().skip(1))
        .status()
        .expect("cargo runs");
    if status.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
