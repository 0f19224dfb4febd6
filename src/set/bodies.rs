//! A bounded cache of parsed bodies, so that a large polygon is not read again for each test.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use foldhash::HashMap;

use crate::error::Result;
use crate::shape::Body;

const BYTES: usize = 64 << 20;

/// Kept whatever they weigh, so that a few neighbouring giants do not evict each other.
const FEWEST: usize = 8;

/// The cache's own cost for an entry.
const OVERHEAD: usize = 64;

/// Reads a stored row's body.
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
    /// Each id in `by_id`, once, oldest first.
    queue: VecDeque<i64>,
    bytes: usize,
    /// The row being written, which the source does not show yet.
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

    /// Records that a row now has this body, or is gone.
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
        // As in the page cache, one call gives only so many second chances.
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
