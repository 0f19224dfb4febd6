//! The stored objects, indexed by place and, if the table has a `choice`, by that too.
//!
//! Two objects conflict if they overlap or are siblings. Everything above asks here, and need
//! not know the difference.

use std::ops::ControlFlow;
use std::rc::Rc;

use super::rules::{Overlapping, Rules, choice};
use crate::error::Result;
use crate::index::{Flag, Flags, Item, Layout, Reach, Root, Scope, Tree};
use crate::store::Pager;

pub struct Objects {
    pub tree: Tree,
    /// A second copy of each object that has a choice, grouped by it. Its only flag is `Member`.
    pub choices: Option<Tree>,
    choice_lane: Option<usize>,
}

impl Objects {
    pub fn open(pager: &Rc<Pager>, rules: &Rules, roots: [Root; 2], cache: usize) -> Result<Self> {
        let cache = if rules.choice_lane.is_some() { cache / 2 } else { cache };
        let by_choice = |lane| {
            let layout = Layout { group: Some(lane), ..rules.layout };
            Tree::open(pager.clone(), 1, layout, roots[1], cache)
        };
        Ok(Self {
            tree: Tree::open(pager.clone(), 0, rules.layout, roots[0], cache)?,
            choices: rules.choice_lane.map(by_choice).transpose()?,
            choice_lane: rules.choice_lane,
        })
    }

    pub fn roots(&self) -> [Root; 2] {
        [self.tree.root(), self.choices.as_ref().map(Tree::root).unwrap_or_default()]
    }

    pub fn flush(&mut self) -> Result<()> {
        self.tree.flush()?;
        self.choices.as_mut().map_or(Ok(()), Tree::flush)
    }

    /// The second tree, if this object belongs in it.
    fn choices_for(&mut self, item: &Item) -> Option<&mut Tree> {
        self.choices.as_mut().filter(|_| choice(self.choice_lane, item).is_some())
    }

    pub fn insert(&mut self, item: &Item, flags: Flags) -> Result<()> {
        self.tree.insert(item, flags)?;
        let member = Flags::NONE.with(Flag::Member, flags.has(Flag::Member));
        self.choices_for(item).map_or(Ok(()), |tree| tree.insert(item, member))
    }

    /// Returns whether the object was a member.
    pub fn remove(&mut self, item: &Item) -> Result<bool> {
        self.choices_for(item).map(|tree| tree.remove(item)).transpose()?;
        Ok(self.tree.remove(item)?.has(Flag::Member))
    }

    pub fn set_member(&mut self, item: &Item, member: bool) -> Result<()> {
        self.tree.flag(item, Flag::Member, member)?;
        self.choices_for(item).map_or(Ok(()), |tree| tree.flag(item, Flag::Member, member))
    }

    /// Calls `found` with each other object of an item's choice.
    pub fn siblings(
        &mut self,
        rules: &Rules,
        item: &Item,
        scope: Scope<'_>,
        mut found: impl FnMut(&Item, Flags) -> ControlFlow<()>,
    ) -> Result<bool> {
        let (Some(tree), choice @ Some(_)) = (&mut self.choices, rules.choice(item)) else {
            return Ok(true);
        };
        tree.search(&Reach::everywhere(rules.layout.dims, choice), scope, |other, flags| {
            if other.id == item.id { ControlFlow::Continue(()) } else { found(other, flags) }
        })
    }

    /// Calls `found` once with each other object that conflicts with the query's. Returns
    /// whether it got to the end.
    #[inline]
    pub fn conflicting(
        &mut self,
        query: &Overlapping<'_>,
        scope: Scope<'_>,
        mut found: impl FnMut(&Item, Flags) -> ControlFlow<()>,
    ) -> Result<bool> {
        let Overlapping { rules, item, .. } = *query;
        let finished = self.tree.search(query, scope, |other, flags| {
            let elsewhere = other.id == item.id || rules.siblings(item, other);
            if elsewhere { ControlFlow::Continue(()) } else { found(other, flags) }
        })?;
        Ok(finished && self.siblings(rules, item, scope, found)?)
    }

    /// Up to `most` (at least one) of the members in an object's way.
    pub fn blockers(&mut self, rules: &Rules, item: &Item, most: u64) -> Result<Vec<Item>> {
        let mut blockers = Vec::new();
        self.conflicting(&rules.overlapping(item), Scope::MEMBERS, |member, _| {
            blockers.push(*member);
            go_on(most > blockers.len() as u64)
        })?;
        Ok(blockers)
    }

    /// A member in an object's way, and with priorities the highest such.
    pub fn chief_blocker(&mut self, rules: &Rules, item: &Item) -> Result<Option<Item>> {
        if !rules.settings.priority {
            return Ok(self.blockers(rules, item, 1)?.pop());
        }
        let mut chief = self.tree.least_member(&rules.overlapping(item))?;
        self.siblings(rules, item, Scope::MEMBERS, |sibling, _| {
            if chief.is_none_or(|chief| rules.outranks(sibling, &chief)) {
                chief = Some(*sibling);
            }
            ControlFlow::Break(())
        })?;
        Ok(chief)
    }

    /// Sets or clears a flag on what conflicts with the query's object. Whether that includes
    /// the object itself is not defined: under `touch=allow` a point does not meet itself.
    pub fn flag_conflicting(
        &mut self,
        query: &Overlapping<'_>,
        flag: Flag,
        on: bool,
        budget: u64,
    ) -> Result<()> {
        self.tree.flag_meeting(query, flag, on, budget)?;
        let mut siblings = Vec::new();
        self.siblings(query.rules, query.item, Scope::OBJECTS, |sibling, _| {
            siblings.push(*sibling);
            ControlFlow::Continue(())
        })?;
        siblings.iter().try_for_each(|sibling| self.tree.flag(sibling, flag, on))
    }
}

/// Continues a search while `wanted` holds.
#[inline]
pub fn go_on(wanted: bool) -> ControlFlow<()> {
    if wanted { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
}
