//! The paged, augmented tree: the paper's augmented range query structure (§6).
//!
//! It is a B+-tree of objects, seen as points in the lifted space and kept in that space's
//! Z-order ([`key`]). So it is balanced whatever the input, and an object is found in one descent
//! even among its identical twins. An inner entry holds the range of every lane below it, which
//! gives both the outer bounds (miss them and miss all) and the core (meet it and meet all).
//!
//! Objects carry [`Flag`]s. For each flag an inner entry knows whether *none*, *some* or *all*
//! below have it, and the least rank of those that do. *None* and *all* overrule whatever the
//! child says, and are pushed down by the next write that passes. That is the lazy mark.
//!
//! | The paper's operation | Here |
//! |---|---|
//! | insert, delete | [`Tree::insert`], [`Tree::remove`] |
//! | unmark-all | [`Tree::flag_all`] |
//! | mark-intersecting | [`Tree::flag_meeting`] |
//! | smallest-unmarked | [`Tree::least`] |

mod check;
mod column;
mod flags;
mod insert;
mod item;
mod key;
mod node;
mod pack;
mod page;
mod query;
mod remove;
mod search;
mod sort;
#[cfg(test)]
mod tests;

use std::rc::Rc;

use borsh::{BorshDeserialize, BorshSerialize};
use foldhash::HashSet;

use crate::error::{Error, Result};
use crate::store::{Cache, PageId, Pager};
pub use item::{Flag, Flags, Item, Layout, MAX_TIES, MAX_WIDTH, Tag};
pub use key::Key;
use node::{Node, Verdict};
pub use query::{Entry, Query, Reach};
pub use search::Scope;
pub use sort::sorted;

/// No node but the root has fewer than five entries, so this is room for 5^23 objects.
const MAX_HEIGHT: usize = 24;

/// What the header stores of a tree.
#[derive(Clone, Copy, Debug, Default, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Root {
    /// 0 while the tree is empty.
    page: PageId,
    level: u8,
    /// How many pages it has ever taken. Numbers are not reused; SQLite reuses the space.
    allocated: u64,
    pub len: u64,
}

pub struct Tree {
    root: Root,
    layout: Layout,
    /// The top bits of this tree's page numbers.
    space: PageId,
    nodes: Cache<Layout>,
    /// Nodes visited since the tree was opened. Differences are deterministic, so they can
    /// serve as budgets.
    visits: u64,
    /// Kept between searches, so that none allocates.
    stack: Vec<search::Pending>,
}

#[cold]
fn damaged(page: PageId, how: &str) -> Error {
    Error::corrupt(format!("page {page} {how}"))
}

/// The way from the root to a leaf: each inner node, and the entry taken in it.
struct Path {
    steps: [(PageId, usize); MAX_HEIGHT],
    len: usize,
}

impl Path {
    fn new() -> Self {
        Self { steps: [(0, 0); MAX_HEIGHT], len: 0 }
    }

    fn push(&mut self, page: PageId, entry: usize) {
        self.steps[self.len] = (page, entry);
        self.len += 1;
    }

    fn last(&self) -> Option<(PageId, usize)> {
        self.steps[..self.len].last().copied()
    }

    fn pop(&mut self) -> Option<(PageId, usize)> {
        self.len = self.len.checked_sub(1)?;
        Some(self.steps[self.len])
    }
}

/// Counts the nodes of one traversal. Levels fall on the way down, so damaged pages cannot make
/// a cycle; but nodes that share children could make a traversal exponential, and a long one
/// therefore remembers where it has been.
#[derive(Default)]
struct Walk {
    visits: u64,
    seen: Option<HashSet<PageId>>,
}

impl Walk {
    #[inline]
    fn visit(&mut self, page: PageId) -> Result<()> {
        self.visits += 1;
        if self.visits > 1024 && !self.seen.get_or_insert_default().insert(page) {
            return Err(damaged(page, "has two parents"));
        }
        Ok(())
    }
}

impl Tree {
    /// Opens the tree with this `number` in its store, caching at most `bytes` of it.
    pub fn open(
        pager: Rc<Pager>,
        number: u8,
        layout: Layout,
        root: Root,
        bytes: usize,
    ) -> Result<Self> {
        if usize::from(root.level) >= MAX_HEIGHT || root.allocated.max(root.len) >> 48 != 0 {
            return Err(Error::corrupt("the header describes an impossible tree"));
        }
        let (space, nodes) = (PageId::from(number) << 48, Cache::new(pager, layout, bytes));
        Ok(Self { root, layout, space, nodes, visits: 0, stack: Vec::new() })
    }

    pub fn root(&self) -> Root {
        self.root
    }

    pub fn len(&self) -> u64 {
        self.root.len
    }

    pub fn visits(&self) -> u64 {
        self.visits
    }

    /// The greatest value of a lane, or 0 if that is more.
    pub fn greatest(&mut self, lane: usize) -> Result<f64> {
        if self.root.page == 0 {
            return Ok(0.0);
        }
        let root = self.nodes.get(self.root.page)?;
        Ok(root.max(lane)[..root.len].iter().copied().fold(0.0, f64::max))
    }

    pub fn flush(&mut self) -> Result<()> {
        self.nodes.flush()
    }

    fn allocate(&mut self, node: Node) -> Result<PageId> {
        self.root.allocated += 1;
        let page = self.space + self.root.allocated.cast_signed();
        self.nodes.put(page, node)?;
        Ok(page)
    }

    /// A node as it is stored, lazy marks above it not applied.
    #[inline(always)]
    fn visit(&mut self, page: PageId, level: u8) -> Result<&Node> {
        self.visits += 1;
        let node = self.nodes.get(page)?;
        if node.level == level { Ok(node) } else { Err(damaged(page, "is at the wrong level")) }
    }

    /// A node, after pushing down into it what its parent's entry says.
    fn enter(&mut self, page: PageId, level: u8, verdict: Verdict) -> Result<&Node> {
        if self.visit(page, level)?.disagrees(verdict) {
            self.nodes.get_mut(page)?.obey(verdict);
        }
        self.nodes.get(page)
    }

    /// Goes down to a leaf by the entries that `choose` gives, pushing marks down on the way.
    fn descend(
        &mut self,
        path: &mut Path,
        mut choose: impl FnMut(&Node) -> usize,
    ) -> Result<PageId> {
        let (mut page, mut verdict) = (self.root.page, Verdict::default());
        for level in (1..=self.root.level).rev() {
            let node = self.enter(page, level, verdict)?;
            let entry = choose(node);
            path.push(page, entry);
            if level == 1 {
                // The caller is about to change the leaf, and then this entry.
                node.prefetch_entry(entry);
            }
            (page, verdict) = (node.ids[entry], node.verdict(entry));
            if let Some(child) = self.nodes.peek(page).filter(|_| level <= 2) {
                child.prefetch(self.layout.dims);
            }
        }
        self.enter(page, 0, verdict)?;
        Ok(page)
    }

    /// The leaf and slot of an object that must be in the tree.
    fn expect(&mut self, item: &Item, path: &mut Path) -> Result<(PageId, usize)> {
        let absent = || Error::corrupt(format!("row {} is not in the index", item.id));
        if self.root.page == 0 {
            return Err(absent());
        }
        let layout = self.layout;
        let page = self.descend(path, |node| node.holder(&layout, item))?;
        Ok((page, self.nodes.get(page)?.slot(item.id).ok_or_else(absent)?))
    }

    /// Rewrites an inner entry from its child. Returns whether that changed it.
    fn summarize(&mut self, (parent, entry): (PageId, usize), child: PageId) -> Result<bool> {
        let summary = self.nodes.get(child)?.summary();
        let stale = !self.nodes.get(parent)?.holds(entry, &summary);
        if stale {
            self.nodes.get_mut(parent)?.set_summary(entry, &summary);
        }
        Ok(stale)
    }

    /// Rewrites the entries above a node, as far up as they change.
    fn summarize_path(&mut self, mut path: Path, mut child: PageId) -> Result<()> {
        while let Some(step) = path.pop() {
            if !self.summarize(step, child)? {
                break;
            }
            child = step.0;
        }
        Ok(())
    }
}
