//! Emptying the tree, and filling it from objects that are in order, a leaf at a time.

use super::key::Fence;
use super::node::{CAPACITY, MIN_FILL, Node};
use super::{Flags, Item, Path, Root, Tree, Walk};
use crate::error::Result;

/// A leaf ends at the coarsest cell boundary that leaves it at least so many entries.
const LEAST_PACKED: usize = CAPACITY / 2;

impl Tree {
    /// Takes out every object, and calls `each` with it and its flags as they are stored.
    pub fn drain(&mut self, mut each: impl FnMut(&Item, Flags) -> Result<()>) -> Result<()> {
        let (mut walk, mut item) = (Walk::default(), Item::BLANK);
        let Root { page, level, .. } = self.root;
        let mut waiting = Vec::from_iter((page != 0).then_some((page, level)));
        while let Some((page, level)) = waiting.pop() {
            walk.visit(page)?;
            let node = self.visit(page, level)?;
            for entry in 0..node.len {
                if level > 0 {
                    waiting.push((node.ids[entry], level - 1));
                } else {
                    node.read(entry, &mut item);
                    each(&item, node.flags(entry))?;
                }
            }
            self.nodes.delete(page)?;
        }
        self.root = Root { allocated: self.root.allocated, ..Root::default() };
        Ok(())
    }

    /// Adds objects that are in order, and that follow all those in the tree.
    pub fn append(&mut self, items: &[Item], flags: &[Flags]) -> Result<()> {
        let layout = self.layout;
        let short_root = self.root.level == 0 && (1..MIN_FILL as u64).contains(&self.root.len);
        if items.len() < MIN_FILL || short_root {
            return items.iter().zip(flags).try_for_each(|(item, &flags)| self.insert(item, flags));
        }
        let grain = |at: usize| layout.key(&items[at - 1]).diverge(&layout.key(&items[at])).0;
        let mut start = 0;
        while start < items.len() {
            let ends = start + LEAST_PACKED..=(start + CAPACITY).min(items.len() - MIN_FILL);
            let fits = items.len() - start <= CAPACITY;
            let end = ends.filter(|_| !fits).max_by_key(|&at| grain(at)).unwrap_or(items.len());
            self.append_leaf(Node::leaf(&layout, &items[start..end], &flags[start..end]))?;
            start = end;
        }
        Ok(())
    }

    fn append_leaf(&mut self, leaf: Node) -> Result<()> {
        let (layout, summary) = (self.layout, leaf.summary());
        let first = leaf.key(&layout, 0);
        self.root.len += leaf.len as u64;
        let page = self.allocate(leaf)?;
        if self.root.page == 0 {
            (self.root.page, self.root.level) = (page, 0);
            return Ok(());
        }
        loop {
            let mut path = Path::new();
            let last = self.descend(&mut path, |node| node.len - 1)?;
            let left = self.nodes.get(last)?;
            let fence = Fence::between(&left.key(&layout, left.len - 1), first);
            let Some((parent, entry)) = path.pop() else {
                let summaries = [left.summary(), summary];
                return self.grow(fence, [last, page], &summaries);
            };
            if entry + 1 < CAPACITY {
                self.nodes.get_mut(parent)?.insert_child(entry + 1, fence, page, &summary);
                return self.summarize_path(path, parent);
            }
            self.split(path, parent)?;
        }
    }
}
