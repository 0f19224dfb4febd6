//! A bounded cache of bodies, which are the parsed geometries of stored rows. It saves reading a
//! large polygon again for each conflict test.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use foldhash::HashMap;

use crate::error::Result;
use crate::shape::Body;

const BYTES: usize = 64 << 20;

/// The cache of parsed geometries keeps at least this many whatever their size, so that a few huge
/// neighbouring polygons do not keep evicting each other.
const FEWEST: usize = 8;

/// The bytes that the cache of bodies uses for each entry, in addition to the body itself.
const OVERHEAD: usize = 64;

/// Reads the body (the parsed geometry) of a stored row, given the row's id.
pub trait BodySource {
    fn body(&self, id: i64) -> Result<Rc<dyn Body>>;
}

pub struct Bodies {
    source: Rc<dyn BodySource>,
    cached: RefCell<Cached>,
}

#[derive(Default)]
struct Cached {
    by_id: HashMap<i64, Entry>,
    /// The eviction queue: each id in `by_id` appears once, oldest first.
    queue: VecDeque<i64>,
    bytes: usize,
    /// The id of the row being written. Its entry is never evicted, because the new body cannot be
    /// read from the table yet.
    pinned: i64,
}

#[derive(Default)]
struct Entry {
    body: Option<Rc<dyn Body>>,
    bytes: usize,
    used: bool,
}

impl Bodies {
    pub fn new(source: Rc<dyn BodySource>) -> Self {
        Self { source, cached: RefCell::default() }
    }

    pub fn get(&self, id: i64) -> Result<Rc<dyn Body>> {
        if let Some(Entry { body: Some(body), used, .. }) =
            self.cached.borrow_mut().by_id.get_mut(&id)
        {
            *used = true;
            return Ok(body.clone());
        }
        let body = self.source.body(id)?;
        self.keep(id, Some(body.clone()));
        Ok(body)
    }

    /// Records the new body of the row being written, or `None` if the row is being deleted.
    pub fn set(&self, id: i64, body: Option<Rc<dyn Body>>) {
        self.cached.borrow_mut().pinned = id;
        self.keep(id, body);
    }

    fn keep(&self, id: i64, body: Option<Rc<dyn Body>>) {
        let Cached { by_id, queue, bytes, pinned } = &mut *self.cached.borrow_mut();
        let entry =
            Entry { bytes: OVERHEAD + body.as_ref().map_or(0, |b| b.weight()), body, used: true };
        *bytes += entry.bytes;
        match by_id.insert(id, entry) {
            Some(old) => *bytes -= old.bytes,
            None => queue.push_back(id),
        }
        // A recently used entry gets a second chance before eviction. The number of second chances
        // is limited, to bound the work of one call.
        let mut chances = 64_u32;
        while *bytes > BYTES
            && queue.len() > FEWEST
            && let Some(oldest) = queue.pop_front()
            && let Some(entry) = by_id.remove(&oldest)
        {
            if (entry.used && chances > 0) || oldest == *pinned {
                chances = chances.saturating_sub(1);
                by_id.insert(oldest, Entry { used: false, ..entry });
                queue.push_back(oldest);
            } else {
                *bytes -= entry.bytes;
            }
        }
    }
}
