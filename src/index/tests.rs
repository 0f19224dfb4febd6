//! The index against a plain list.
