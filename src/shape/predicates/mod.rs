//! The exact tests that the classes are built from. None of them knows a class.

pub mod convex;
pub mod exact;
pub mod hierarchy;
pub mod tableau;
