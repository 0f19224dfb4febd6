//! The set, on an in-memory store.
