//! Numbered pages of bytes, and what is built on them: a bounded cache of decoded pages, a paged
//! vector and a spool. Nothing here knows what a page means.
//!
//! Every page ends with a checksum of its bytes and its number, so a page that is flipped, cut
//! short or moved is noticed before it is decoded.

mod cache;
#[cfg(test)]
pub mod memory;
mod spool;
mod vector;

use std::cell::Cell;
use std::rc::Rc;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::error::{Error, Result};
pub use cache::{Cache, Codec};
pub use spool::{Spool, Spooled};
pub use vector::{Vector, Vectors};

/// Page 0 is the header, tree nodes count up from 1, and vectors use negative numbers.
pub type PageId = i64;

/// Where pages are kept. Its transactions are its own affair.
pub trait PageStore {
    fn read(&self, id: PageId) -> Result<Option<Vec<u8>>>;
    fn write(&self, id: PageId, bytes: &[u8]) -> Result<()>;
    fn delete(&self, id: PageId) -> Result<()>;
    /// Fails if the user has asked for long work to stop.
    fn poll(&self) -> Result<()>;
}

/// A [`PageStore`] with checksums.
pub struct Pager {
    store: Rc<dyn PageStore>,
    /// A digest of every page written so far. The header holds it, so equal headers mean equal
    /// pages, and one read tells whether a cache is still good.
    pub stamp: Cell<u64>,
}

impl Pager {
    pub fn new(store: Rc<dyn PageStore>) -> Rc<Self> {
        Rc::new(Self { store, stamp: Cell::new(0) })
    }

    pub fn store(&self) -> &dyn PageStore {
        &*self.store
    }

    /// A page's bytes, checksum included and unchecked.
    pub fn read_sealed(&self, id: PageId) -> Result<Vec<u8>> {
        self.store.read(id)?.ok_or_else(|| Error::corrupt(format!("page {id} is missing")))
    }

    /// Appends the checksum to `bytes`, and writes them.
    pub fn write(&self, id: PageId, bytes: &mut Vec<u8>) -> Result<()> {
        let checksum = seal(id, bytes);
        self.stamp.set(xxh3_64_with_seed(&checksum, self.stamp.get()));
        self.store.write(id, bytes)
    }
}

fn checksum(id: PageId, bytes: &[u8]) -> [u8; 8] {
    xxh3_64_with_seed(bytes, id.cast_unsigned()).to_le_bytes()
}

/// Appends a page's checksum, and returns it.
pub fn seal(id: PageId, bytes: &mut Vec<u8>) -> [u8; 8] {
    let checksum = checksum(id, bytes);
    bytes.extend(checksum);
    checksum
}

/// A page's bytes without the checksum, if that is right.
pub fn unseal(id: PageId, sealed: &[u8]) -> Result<&[u8]> {
    match sealed.split_last_chunk() {
        Some((bytes, stored)) if *stored == checksum(id, bytes) => Ok(bytes),
        _ => Err(Error::corrupt(format!("page {id} fails its checksum"))),
    }
}

/// Reads the little-endian 64-bit words that nodes and vectors are made of.
pub fn words(bytes: &[u8]) -> Option<impl ExactSizeIterator<Item = u64>> {
    let (words, rest) = bytes.as_chunks();
    rest.is_empty().then(|| words.iter().map(|&word| u64::from_le_bytes(word)))
}
