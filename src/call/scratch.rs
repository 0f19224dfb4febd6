//! A temporary file for what does not fit in memory: the set's pages, and the rows that must be read again.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::Arc;

use foldhash::HashMap;

use super::Declaration;
use crate::error::{Error, Result};
use crate::set::Host;
use crate::store::{PageId, PageStore};

/// Space is handed out in multiples of this many bytes, so that what one page frees fits another.
const GRAIN: u64 = 512;

/// Pages are kept in memory until they have this many bytes, so a small job never touches the disk.
const IN_MEMORY: usize = 8 << 20;

/// SQLite's code for an error of the disk.
const IO_ERROR: i32 = 10;

pub struct Scratch {
    declaration: Arc<Declaration>,
    path: PathBuf,
    state: RefCell<State>,
}

enum Page {
    Kept(Vec<u8>),
    Written { offset: u64, len: usize },
}

#[derive(Default)]
struct State {
    pages: HashMap<PageId, Page>,
    kept: usize,
    file: Option<File>,
    end: u64,
    /// For each size, the offsets of the free spaces of that size.
    free: HashMap<u64, Vec<u64>>,
}

fn space(len: usize) -> u64 {
    (len as u64).next_multiple_of(GRAIN)
}

impl Scratch {
    /// The file is made when it is first needed, and must not exist. The caller removes it.
    pub fn new(declaration: &Arc<Declaration>, name: &str) -> Self {
        let path = declaration.folder.join(name);
        Self { declaration: declaration.clone(), path, state: RefCell::default() }
    }

    /// Does something with the file at an offset.
    fn at(
        &self,
        file: &mut Option<File>,
        offset: u64,
        act: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> Result<()> {
        let result = (|| {
            let file = match file {
                Some(file) => file,
                None => file.insert(File::create_new(&self.path)?),
            };
            file.seek(SeekFrom::Start(offset))?;
            act(file)
        })();
        result.map_err(|error| Error::Host(IO_ERROR, format!("{}: {error}", self.path.display())))
    }
}

impl PageStore for Scratch {
    fn read(&self, id: PageId) -> Result<Option<Vec<u8>>> {
        let State { pages, file, .. } = &mut *self.state.borrow_mut();
        match pages.get(&id) {
            None => Ok(None),
            Some(Page::Kept(bytes)) => Ok(Some(bytes.clone())),
            Some(&Page::Written { offset, len }) => {
                let mut bytes = vec![0; len];
                self.at(file, offset, |file| file.read_exact(&mut bytes))?;
                Ok(Some(bytes))
            }
        }
    }

    fn write(&self, id: PageId, bytes: &[u8]) -> Result<()> {
        self.delete(id)?;
        let State { pages, kept, file, end, free } = &mut *self.state.borrow_mut();
        let len = bytes.len();
        if *kept + len <= IN_MEMORY {
            *kept += len;
            pages.insert(id, Page::Kept(bytes.to_vec()));
            return Ok(());
        }
        let offset = free.get_mut(&space(len)).and_then(Vec::pop).unwrap_or(*end);
        *end = (offset + space(len)).max(*end);
        self.at(file, offset, |file| file.write_all(bytes))?;
        pages.insert(id, Page::Written { offset, len });
        Ok(())
    }

    fn delete(&self, id: PageId) -> Result<()> {
        let State { pages, kept, free, .. } = &mut *self.state.borrow_mut();
        match pages.remove(&id) {
            Some(Page::Kept(bytes)) => *kept -= bytes.len(),
            Some(Page::Written { offset, len }) => free.entry(space(len)).or_default().push(offset),
            None => {}
        }
        Ok(())
    }

    fn poll(&self) -> Result<()> {
        self.declaration.poll()
    }
}
