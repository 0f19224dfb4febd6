//! A second process for a test: this binary again, running only that test, which finds its
//! [`orders`] and plays the other part.

use std::process::{Child, Command, Stdio};

const ORDERS: &str = "DYNMIS_TEST_ORDERS";

/// Must be called on the test's own thread, which has the test's name.
pub fn spawn(orders: &[&str]) -> Child {
    Command::new(std::env::current_exe().unwrap())
        .args([std::thread::current().name().unwrap(), "--exact", "--nocapture"])
        .env(ORDERS, orders.join("\n"))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap()
}

/// `None` in the first process.
pub fn orders() -> Option<Vec<String>> {
    Some(std::env::var(ORDERS).ok()?.lines().map(String::from).collect())
}
