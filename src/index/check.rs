//! Verifies the tree's own invariants, changing nothing.

use super::key::Fence;
use super::node::{MIN_FILL, Node, Verdict};
use super::{Flag, Flags, Item, Key, Tree, Walk, damaged};
use crate::error::Result;
use crate::store::PageId;

struct Audit<F> {
    each: F,
    walk: Walk,
    objects: u64,
    last: Option<Key>,
    /// The fence that the next object is the first to follow.
    fence: Option<Fence>,
}

fn require(holds: bool, page: PageId, otherwise: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(damaged(page, otherwise)) }
}

impl Tree {
    /// Calls `each` with every object and its true flags, in key order, and fails at the first
    /// node that breaks an invariant. Returns the number of nodes.
    pub fn audit(&mut self, each: impl FnMut(&Item, Flags) -> Result<()>) -> Result<u64> {
        let mut audit = Audit { each, walk: Walk::default(), objects: 0, last: None, fence: None };
        if self.root.page != 0 {
            let root = self.visit(self.root.page, self.root.level)?.clone();
            self.audit_node(&mut audit, self.root.page, &root)?;
        }
        require(audit.objects == self.root.len, 0, "miscounts the objects")?;
        Ok(audit.walk.visits)
    }

    /// `node` is a copy with the lazy marks above it applied.
    fn audit_node(
        &mut self,
        audit: &mut Audit<impl FnMut(&Item, Flags) -> Result<()>>,
        page: PageId,
        node: &Node,
    ) -> Result<()> {
        audit.walk.visit(page)?;
        require(page == self.root.page || node.len >= MIN_FILL, page, "has too few entries")?;
        let taken = self.space + 1..=self.space + self.root.allocated.cast_signed();
        require(taken.contains(&page), page, "was never allocated")?;
        let mut item = Item::BLANK;
        for entry in 0..node.len {
            if node.is_leaf() {
                let key = node.key(&self.layout, entry);
                let sorted = audit.last.replace(key).is_none_or(|last| last.order(&key).is_lt());
                let fenced = audit.fence.take().is_none_or(|fence| fence.precedes(&key));
                require(sorted && fenced, page, "is out of order")?;
                node.read(entry, &mut item);
                audit.objects += 1;
                (audit.each)(&item, node.flags(entry))?;
                continue;
            }
            if entry > 0 {
                let fence = *audit.fence.insert(node.fences[entry]);
                let fenced = audit.last.is_some_and(|last| !fence.precedes(&last));
                require(fenced, page, "has a fence out of place")?;
            }
            let mut child = self.visit(node.ids[entry], node.level - 1)?.clone();
            // Searches read the member flag as it is stored, so it is never lazy.
            let eager = |flags: Flags| flags.with(Flag::Member, false);
            let Verdict { none, all } = node.verdict(entry);
            child.obey(Verdict { none: eager(none), all: eager(all) });
            let summary = child.summary();
            let flags = Flags::from_fn(|flag| child.any[flag as usize] != 0);
            let true_to_child = node.holds(entry, &summary) && node.flags(entry) == flags;
            require(true_to_child, page, "misdescribes a child")?;
            self.audit_node(audit, node.ids[entry], &child)?;
        }
        Ok(())
    }
}
