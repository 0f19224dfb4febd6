//! Vectors of fixed-width records, in pages. A record's page follows from its index, so there is
//! no directory, and a [`Vector`] is three numbers in the header.

use std::rc::Rc;

use borsh::{BorshDeserialize, BorshSerialize};

use super::{Cache, Codec, PageId, Pager, words};
use crate::error::{Error, Result};

/// Two such pages, with their row headers, fill one of SQLite's default 4096 bytes.
const PAGE_WORDS: usize = 248;

/// Each vector has 2^40 page numbers to itself.
const PAGE_BITS: u32 = 40;

pub(super) fn page(vector: u8, index: u64) -> PageId {
    -1 - (u64::from(vector) << PAGE_BITS | index & ((1 << PAGE_BITS) - 1)).cast_signed()
}

/// A growable array of records of `width` words. The width is the caller's to remember.
#[derive(Clone, Copy, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Vector {
    number: u8,
    pub len: u64,
    /// Pages in the store. Those past `len` are reused, or deleted by [`Vectors::trim`].
    pages: u64,
}

impl Vector {
    /// An empty vector. No two in one store may have the same number.
    pub const fn new(number: u8) -> Self {
        Self { number, len: 0, pages: 0 }
    }

    fn page(&self, index: u64) -> PageId {
        page(self.number, index)
    }

    /// The page and the word within it at which a record starts.
    #[inline]
    fn locate(&self, index: u64, width: usize) -> Result<(u64, usize)> {
        if index >= self.len {
            return Err(Error::corrupt(format!("vector {} has no record {index}", self.number)));
        }
        let per_page = (PAGE_WORDS / width) as u64;
        Ok((index / per_page, (index % per_page) as usize * width))
    }
}

struct Words;

impl Codec for Words {
    type Page = Box<[u64]>;

    fn weight(&self) -> usize {
        8 * PAGE_WORDS
    }

    fn encode(&self, page: &Self::Page, bytes: &mut Vec<u8>) {
        bytes.extend(page.iter().flat_map(|word| word.to_le_bytes()));
    }

    fn decode(&self, bytes: &[u8]) -> Option<Self::Page> {
        words(bytes).filter(|words| words.len() == PAGE_WORDS).map(Iterator::collect)
    }
}

/// The cached pages of all the vectors in a store.
pub struct Vectors(Cache<Words>);

impl Vectors {
    pub fn new(pager: Rc<Pager>, bytes: usize) -> Self {
        Self(Cache::new(pager, Words, bytes))
    }

    #[inline]
    pub fn get(&mut self, vector: &Vector, index: u64, width: usize) -> Result<&[u64]> {
        let (page, at) = vector.locate(index, width)?;
        Ok(&self.0.get(vector.page(page))?[at..at + width])
    }

    #[inline]
    pub fn get_mut(&mut self, vector: &Vector, index: u64, width: usize) -> Result<&mut [u64]> {
        let (page, at) = vector.locate(index, width)?;
        Ok(&mut self.0.get_mut(vector.page(page))?[at..at + width])
    }

    pub fn push(&mut self, vector: &mut Vector, record: &[u64]) -> Result<()> {
        let index = vector.len;
        vector.len = index.saturating_add(1);
        let (page, _) = vector.locate(index, record.len())?;
        if page == vector.pages {
            self.0.put(vector.page(page), vec![0; PAGE_WORDS].into())?;
            vector.pages += 1;
        }
        self.get_mut(vector, index, record.len())?.copy_from_slice(record);
        Ok(())
    }

    /// Deletes one page of a vector that is empty, if it has any left.
    pub fn trim(&mut self, vector: &mut Vector) -> Result<()> {
        if vector.len == 0 && vector.pages > 0 {
            vector.pages -= 1;
            self.0.delete(vector.page(vector.pages))?;
        }
        Ok(())
    }

    /// Reads every page of a vector, to learn whether each is sound.
    pub fn verify(&mut self, vector: &Vector) -> Result<()> {
        (0..vector.pages).try_for_each(|page| self.0.get(vector.page(page)).map(drop))
    }

    pub fn flush(&mut self) -> Result<()> {
        self.0.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::memory::Memory;

    #[test]
    fn vectors_share_a_one_page_cache_and_give_their_pages_back() {
        let store = Rc::new(Memory::default());
        let mut vectors = Vectors::new(Pager::new(store.clone()), 0);
        let (mut wide, mut narrow) = (Vector::new(0), Vector::new(1));
        for i in 0..1000 {
            vectors.push(&mut wide, &[i, 2 * i, 3 * i]).unwrap();
            vectors.push(&mut narrow, &[i + 7]).unwrap();
        }
        for i in 0..1000 {
            assert_eq!(vectors.get(&wide, i, 3).unwrap(), [i, 2 * i, 3 * i]);
            assert_eq!(vectors.get(&narrow, i, 1).unwrap(), [i + 7]);
        }
        assert!(matches!(vectors.get(&wide, 1000, 3), Err(Error::Corrupt(_))));
        wide.len = 0;
        for _ in 0..20 {
            vectors.trim(&mut wide).unwrap();
            vectors.trim(&mut narrow).unwrap();
        }
        vectors.flush().unwrap();
        assert_eq!(store.0.borrow().len(), 1000_usize.div_ceil(PAGE_WORDS));
    }
}
