//! A page store for tests.

use std::cell::RefCell;
use std::collections::BTreeMap;

use super::{PageId, PageStore};
use crate::error::Result;

#[derive(Default)]
pub struct Memory(pub RefCell<BTreeMap<PageId, Vec<u8>>>);

impl PageStore for Memory {
    fn read(&self, id: PageId) -> Result<Option<Vec<u8>>> {
        Ok(self.0.borrow().get(&id).cloned())
    }

    fn write(&self, id: PageId, bytes: &[u8]) -> Result<()> {
        self.0.borrow_mut().insert(id, bytes.to_vec());
        Ok(())
    }

    fn delete(&self, id: PageId) -> Result<()> {
        self.0.borrow_mut().remove(&id);
        Ok(())
    }

    fn poll(&self) -> Result<()> {
        Ok(())
    }
}
