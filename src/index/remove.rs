//! Removal: one descent, then merges from the leaf upwards.

use super::node::{CAPACITY, MIN_FILL};
use super::{Flags, Item, Path, Tree};
use crate::error::Result;
use crate::store::PageId;

impl Tree {
    /// Removes an object that is in the tree, and returns the flags that it had.
    pub fn remove(&mut self, item: &Item) -> Result<Flags> {
        let mut path = Path::new();
        let (mut page, slot) = self.expect(item, &mut path)?;
        let leaf = self.nodes.get_mut(page)?;
        let flags = leaf.flags(slot);
        leaf.remove(slot..slot + 1);
        self.root.len = self.root.len.saturating_sub(1);

        while self.nodes.get(page)?.len < MIN_FILL {
            let Some((parent, entry)) = path.pop() else {
                self.shrink_root()?;
                return Ok(flags);
            };
            self.rebalance(parent, entry)?;
            page = parent;
        }
        self.summarize_path(path, page)?;
        Ok(flags)
    }

    /// Merges a child that is too small with the sibling across the finer fence, or evens the
    /// two out if they do not fit in one node.
    fn rebalance(&mut self, parent: PageId, entry: usize) -> Result<()> {
        let mut above = self.nodes.get(parent)?.clone();
        let grain = |at: usize| above.fences.get(at).filter(|_| at > 0).map(|fence| fence.grain);
        let at = match (grain(entry), grain(entry + 1)) {
            (Some(left), Some(right)) if right < left => entry + 1,
            (None, _) => entry + 1,
            (Some(_), _) => entry,
        };
        let [left_page, right_page] = [above.ids[at - 1], above.ids[at]];
        let mut left = self.enter(left_page, above.level - 1, above.verdict(at - 1))?.clone();
        let mut right = self.enter(right_page, above.level - 1, above.verdict(at))?.clone();

        let (kept, total) = (left.len, left.len + right.len);
        if total <= CAPACITY {
            left.take(kept, &mut right, 0..total - kept);
            above.remove(at..at + 1);
            self.nodes.delete(right_page)?;
        } else {
            let half = total / 2;
            if kept < half {
                above.fences[at] = right.fence(&self.layout, half - kept);
                left.take(kept, &mut right, 0..half - kept);
            } else {
                above.fences[at] = left.fence(&self.layout, half);
                right.take(0, &mut left, half..kept);
            }
            above.set_summary(at, &right.summary());
            self.nodes.put(right_page, right)?;
        }
        above.set_summary(at - 1, &left.summary());
        self.nodes.put(left_page, left)?;
        self.nodes.put(parent, above)
    }

    /// Drops a root that has no objects or one child. That child has just been merged, so no
    /// lazy mark is waiting above it.
    fn shrink_root(&mut self) -> Result<()> {
        let old = self.root.page;
        let root = self.nodes.get(old)?;
        (self.root.page, self.root.level) = match (root.level, root.len) {
            (0, 0) => (0, 0),
            (1.., 1) => (root.ids[0], root.level - 1),
            _ => return Ok(()),
        };
        self.nodes.delete(old)
    }
}
