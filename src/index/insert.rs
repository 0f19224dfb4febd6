//! Insertion: one descent, then splits from the leaf upwards.

use super::key::Fence;
use super::node::{CAPACITY, MIN_SPLIT, Node, Summary};
use super::{Flags, Item, MAX_HEIGHT, Path, Tree};
use crate::error::{Error, Result};
use crate::store::PageId;

impl Tree {
    /// Adds an object whose id is not in the tree.
    pub fn insert(&mut self, item: &Item, flags: Flags) -> Result<()> {
        if self.root.page == 0 {
            let mut leaf = Node::new(&self.layout, 0);
            leaf.insert_item(0, item, flags);
            (self.root.page, self.root.level, self.root.len) = (self.allocate(leaf)?, 0, 1);
            return Ok(());
        }
        let (layout, key) = (self.layout, self.layout.key(item));
        loop {
            let mut path = Path::new();
            let page = self.descend(&mut path, |node| node.route(&layout, &key))?;
            let leaf = self.nodes.get_mut(page)?;
            if leaf.len == CAPACITY {
                self.split(path, page)?;
                continue;
            }
            leaf.insert_item(leaf.position(&self.layout, &key), item, flags);
            self.root.len += 1;
            // Most objects fall within what the parent already says, which spares summing up the leaf.
            if let Some((parent, entry)) = path.last()
                && self.nodes.get(parent)?.covers(entry, item, flags)
            {
                return Ok(());
            }
            return self.summarize_path(path, page);
        }
    }

    /// Writes over the object with this id and these bounds.
    pub fn update(&mut self, item: &Item, flags: Flags) -> Result<()> {
        let mut path = Path::new();
        let (page, slot) = self.expect(item, &mut path)?;
        self.nodes.get_mut(page)?.write(slot, item, flags);
        self.summarize_path(path, page)
    }

    /// Splits a full node, or else the highest full ancestor that stands in the way of that.
    /// What the ancestors say of their subtrees stays true.
    pub(super) fn split(&mut self, mut path: Path, page: PageId) -> Result<()> {
        let above = path.pop();
        if let Some((parent, _)) = above
            && self.nodes.get(parent)?.len == CAPACITY
        {
            return self.split(path, parent);
        }
        let left = self.nodes.get_mut(page)?;
        let (at, fence) = (MIN_SPLIT..=CAPACITY - MIN_SPLIT)
            .map(|at| (at, left.fence(&self.layout, at)))
            .max_by_key(|(at, fence)| (fence.grain, CAPACITY - at.abs_diff(CAPACITY / 2)))
            .ok_or_else(|| Error::corrupt("a node cannot be split"))?;
        let mut right = Node::new(&self.layout, left.level);
        right.take(0, left, at..CAPACITY);
        let summaries = [left.summary(), right.summary()];
        let sibling = self.allocate(right)?;

        let Some((parent, entry)) = above else {
            return self.grow(fence, [page, sibling], &summaries);
        };
        let parent = self.nodes.get_mut(parent)?;
        parent.set_summary(entry, &summaries[0]);
        parent.insert_child(entry + 1, fence, sibling, &summaries[1]);
        Ok(())
    }

    /// Puts a new root above the old one and its sibling.
    pub(super) fn grow(
        &mut self,
        fence: Fence,
        pages: [PageId; 2],
        summaries: &[Summary; 2],
    ) -> Result<()> {
        let level = self.root.level + 1;
        if usize::from(level) >= MAX_HEIGHT {
            return Err(Error::corrupt("the tree is too high"));
        }
        let mut root = Node::new(&self.layout, level);
        // Nothing is routed by the leftmost fence of a level.
        root.insert_child(0, fence, pages[0], &summaries[0]);
        root.insert_child(1, fence, pages[1], &summaries[1]);
        (self.root.page, self.root.level) = (self.allocate(root)?, level);
        Ok(())
    }
}
