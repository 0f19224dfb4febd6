//! A queue of fixed-width records that may outgrow memory. It stays there until it is flushed or too
//! long, and each page is deleted as it is read.

use std::rc::Rc;

use borsh::{BorshDeserialize, BorshSerialize};

use super::{PageId, Pager, unseal, words};
use crate::error::{Error, Result};

/// Large enough that SQLite's cost for a page does not show.
const RECORDS_PER_PAGE: usize = 1024;

/// The pages of a spool that are in the store. Spools share their numbers with the vectors.
#[derive(Clone, Copy, BorshSerialize, BorshDeserialize)]
pub struct Spooled {
    number: u8,
    first: u64,
    end: u64,
}

impl Spooled {
    pub const fn new(number: u8) -> Self {
        Self { number, first: 0, end: 0 }
    }

    /// An empty spool whose pages follow those of this one, which must not grow again.
    #[must_use]
    pub fn following(self) -> Self {
        Self { first: self.end, ..self }
    }

    fn page(&self, index: u64) -> PageId {
        super::vector::page(self.number, index)
    }
}

pub struct Spool {
    pager: Rc<Pager>,
    stored: Spooled,
    width: usize,
    /// The newest records, and the most words of them to hold.
    tail: Vec<u64>,
    most: usize,
}

impl Spool {
    pub fn open(pager: &Rc<Pager>, stored: Spooled, width: usize, bytes: usize) -> Self {
        Self { pager: pager.clone(), stored, width, tail: Vec::new(), most: bytes / 8 }
    }

    #[inline]
    pub fn push(&mut self, record: impl IntoIterator<Item = u64>) -> Result<()> {
        self.tail.extend(record);
        if self.tail.len() > self.most { self.flush().map(drop) } else { Ok(()) }
    }

    pub fn flush(&mut self) -> Result<Spooled> {
        let mut bytes = Vec::new();
        for page in self.tail.chunks(RECORDS_PER_PAGE * self.width) {
            bytes.clear();
            bytes.extend(page.iter().flat_map(|word| word.to_le_bytes()));
            self.pager.write(self.stored.page(self.stored.end), &mut bytes)?;
            self.stored.end = self.stored.end.wrapping_add(1);
        }
        self.tail.clear();
        Ok(self.stored)
    }

    pub fn is_empty(&self) -> bool {
        self.stored.first == self.stored.end && self.tail.is_empty()
    }

    /// Takes out some of the oldest records, or none if it is empty.
    pub fn take_some(&mut self) -> Result<Vec<u64>> {
        if self.stored.first == self.stored.end {
            return Ok(std::mem::take(&mut self.tail));
        }
        let page = self.stored.page(self.stored.first);
        let sealed = self.pager.read_sealed(page)?;
        let records = words(unseal(page, &sealed)?)
            .filter(|words| words.len() > 0 && words.len().is_multiple_of(self.width))
            .ok_or_else(|| Error::corrupt(format!("page {page} is malformed")))?;
        self.pager.store().delete(page)?;
        self.stored.first = self.stored.first.wrapping_add(1);
        Ok(records.collect())
    }
}
