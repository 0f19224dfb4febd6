//! Where SQLite calls us: the entry point of the loadable library, and the [`module`].

#[cfg(feature = "loadable")]
mod entry;
mod module;
mod register;

pub use register::register;
