//! Sorts a bulk load's log into the tree's order. A log too large for memory is sorted in runs,
//! which are then merged.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::rc::Rc;

use prefetch_index::prefetch_index;

use crate::error::{Error, Result};
use crate::index::{self, Item, Key, Layout};
use crate::set::pages::LOAD_RUNS;
use crate::store::{Pager, Spool, Spooled};

/// The kind of a record in a bulk load's log. If several records are for the same object at the
/// same position in the tree's order, the last one counts.
#[derive(Clone, Copy, PartialEq)]
pub enum Entry {
    New,
    /// The object was a member before the load.
    Member,
    Gone,
    /// The object was stored before the load, and was not a member.
    Hidden,
}

/// Whether an object was a member, hidden or absent before the bulk load began.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Past {
    New,
    Member,
    Hidden,
}

/// Converts an object's state before the load to whether it was a member then.
impl From<Past> for bool {
    fn from(past: Past) -> Self {
        past == Past::Member
    }
}

impl Entry {
    /// The number of words in a log record, which holds the kind of entry, the id and the lanes.
    pub fn width(layout: &Layout) -> usize {
        2 + layout.width
    }

    #[inline]
    pub fn record(self, layout: &Layout, item: &Item) -> impl Iterator<Item = u64> {
        let lanes = item.lanes[..layout.width].iter().map(|lane| lane.to_bits());
        [self as u64, item.id.cast_unsigned()].into_iter().chain(lanes)
    }
}

#[inline]
fn key(layout: &Layout, record: &[u64]) -> Key {
    Key::new(layout, record[1].cast_signed(), |lane| f64::from_bits(record[2 + lane]))
}

/// A run: one part of a bulk load's log, sorted into the tree's order, to be merged with the other
/// parts. Its records in memory come first, followed by those stored in pages (`rest`).
struct Run {
    words: Vec<u64>,
    /// The indices of the unread records in `words`, in reverse order, so that the next is at the
    /// end.
    order: Vec<u32>,
    rest: Option<Spool>,
    width: usize,
    /// The position of this sorted part among the parts of the log. When two records have equal
    /// keys, the one from the earlier part comes first.
    number: usize,
    /// The sort key of the next record in this sorted part of the log, or `None` if there is no
    /// other part to merge with.
    key: Option<Key>,
}

impl Run {
    fn sort(layout: &Layout, words: Vec<u64>, number: usize) -> Result<Self> {
        let width = Entry::width(layout);
        let finite =
            |record: &[u64]| record[2..].iter().all(|&bits| f64::from_bits(bits).is_finite());
        if !words.chunks(width).all(finite) {
            return Err(Error::corrupt("the log of a load is malformed"));
        }
        let mut order = index::sorted(words.len() / width, |at| key(layout, &words[at * width..]));
        order.reverse();
        Ok(Self { words, order, rest: None, width, number, key: None })
    }

    fn record(&self, at: u32) -> &[u64] {
        &self.words[at as usize * self.width..][..self.width]
    }

    /// Moves this sorted part of the log from memory to the page store, and returns where it is
    /// stored.
    fn spill(&mut self, pager: &Rc<Pager>, pages: Spooled) -> Result<Spooled> {
        let mut spool = Spool::open(pager, pages, self.width, 1 << 20);
        for &at in self.order.iter().rev() {
            spool.push(self.record(at).iter().copied())?;
        }
        let pages = spool.flush()?;
        (self.words, self.order) = Default::default();
        self.rest = Some(Spool::open(pager, pages, self.width, 0));
        Ok(pages)
    }

    /// The next record in this sorted part of the log. It is read from the page store if none is
    /// left in memory.
    #[inline]
    fn first(&mut self) -> Result<Option<&[u64]>> {
        if let Some(rest) = self.rest.as_mut().filter(|_| self.order.is_empty()) {
            self.words = rest.take_some()?;
            self.order.extend((0..(self.words.len() / self.width) as u32).rev());
        }
        if let Some(&soon) = self.order.get(self.order.len().wrapping_sub(16)) {
            for word in [0, self.width - 1] {
                prefetch_index(self.record(soon), word);
            }
        }
        Ok(self.order.last().map(|&at| self.record(at)))
    }
}

impl Ord for Run {
    /// Orders the sorted parts of the log for merging by a max-heap: the part whose record should
    /// be read next is the greatest.
    fn cmp(&self, other: &Self) -> Ordering {
        let by_key = other.key.as_ref().zip(self.key.as_ref()).map(|(a, b)| a.order(b));
        by_key.unwrap_or(Ordering::Equal).then(other.number.cmp(&self.number))
    }
}

impl PartialOrd for Run {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Run {
    fn eq(&self, other: &Self) -> bool {
        self.number == other.number
    }
}

impl Eq for Run {}

pub struct Sorted {
    layout: Layout,
    runs: BinaryHeap<Run>,
}

impl Sorted {
    /// Sorts a log, using about `memory` bytes in addition to what the log itself holds.
    pub fn new(pager: &Rc<Pager>, layout: Layout, mut log: Spool, memory: usize) -> Result<Self> {
        let mut runs = Vec::new();
        let mut pages = Spooled::new(LOAD_RUNS);
        while !log.is_empty() {
            let mut words = log.take_some()?;
            while 8 * words.len() < memory / 2 && !log.is_empty() {
                words.extend(log.take_some()?);
            }
            pager.store().poll()?;
            let mut run = Run::sort(&layout, words, runs.len())?;
            if !log.is_empty() || !runs.is_empty() {
                pages = run.spill(pager, pages)?.following();
                run.key = run.first()?.map(|record| key(&layout, record));
            }
            runs.push(run);
        }
        Ok(Self { layout, runs: runs.into() })
    }

    /// Appends objects to `items`, in the tree's order, until it holds `most`. For each one it
    /// appends to `were` whether the object was a member, hidden or absent before the load.
    pub fn read(
        &mut self,
        items: &mut Vec<Item>,
        were: &mut Vec<impl From<Past>>,
        most: usize,
    ) -> Result<()> {
        let layout = self.layout;
        while let Some(mut run) = self.runs.peek_mut() {
            let Some(record) = run.first()? else { break };
            let same = |last: &Item| layout.key(last) == key(&layout, record);
            if items.last().is_some_and(|last| last.id == record[1].cast_signed() && same(last)) {
                items.pop();
                were.pop();
            } else if items.len() >= most {
                break;
            }
            if record[0] != Entry::Gone as u64 {
                were.push(From::from(match record[0] {
                    kind if kind == Entry::Member as u64 => Past::Member,
                    kind if kind == Entry::Hidden as u64 => Past::Hidden,
                    _ => Past::New,
                }));
                items.push(Item { id: record[1].cast_signed(), ..Item::BLANK });
                let lanes = items.last_mut().into_iter().flat_map(|item| &mut item.lanes);
                for (lane, &bits) in lanes.zip(&record[2..]) {
                    *lane = f64::from_bits(bits);
                }
            }
            run.order.pop();
            let merging = run.key.is_some();
            match run.first()? {
                Some(next) => run.key = merging.then(|| key(&layout, next)),
                None => drop(PeekMut::pop(run)),
            }
        }
        Ok(())
    }
}
