//! Finding and marking the stored objects that one object conflicts with.

use std::ops::ControlFlow;

use super::conflicts::{Conflicts, Overlapping};
use crate::error::Result;
use crate::index::{Flag, Flags, Item, Reach, Scope};
use crate::set::objects::{Mark, Objects, go_on};
use crate::set::place::Bookmark;

impl Overlapping<'_> {
    /// Calls `found` once with each other object that conflicts with the query's object. Returns
    /// false if the search stopped early.
    #[inline]
    pub fn search(
        &self,
        objects: &mut Objects,
        scope: Scope<'_>,
        mut found: impl FnMut(&Item, Flags) -> ControlFlow<()>,
    ) -> Result<bool> {
        let finished = objects.search(self, scope, |other, flags| {
            let elsewhere = other.id == self.item.id || self.rules.siblings(self.item, other);
            if elsewhere { ControlFlow::Continue(()) } else { found(other, flags) }
        })?;
        Ok(finished && self.rules.rival_siblings(objects, self.item, scope, found)?)
    }

    /// Sets or clears a mark on what conflicts with the query's object. Whether that includes
    /// the object itself is not defined: under `touch=allow` a point does not meet itself.
    pub fn mark(&self, objects: &mut Objects, mark: Mark, on: bool, budget: u64) -> Result<()> {
        objects.mark_meeting(self, mark, on, budget)?;
        self.mark_siblings(objects, mark, on)
    }

    /// Sets or clears a mark on the objects that conflict with the query's by having the same `choice`.
    pub fn mark_siblings(&self, objects: &mut Objects, mark: Mark, on: bool) -> Result<()> {
        let mut siblings = Vec::new();
        self.rules.rival_siblings(objects, self.item, Scope::OBJECTS, |sibling, _| {
            if self.is_in_worth(&sibling.lanes) {
                siblings.push(*sibling);
            }
            ControlFlow::Continue(())
        })?;
        siblings.iter().try_for_each(|sibling| objects.mark(sibling, mark, on))
    }
}

impl Conflicts {
    /// Calls `found` with each object that conflicts with `item` by having the same `choice`.
    #[inline]
    pub fn rival_siblings(
        &self,
        objects: &mut Objects,
        item: &Item,
        scope: Scope<'_>,
        mut found: impl FnMut(&Item, Flags) -> ControlFlow<()>,
    ) -> Result<bool> {
        objects.siblings(item, scope, |sibling, flags| {
            if self.are_fixed(item, sibling) {
                ControlFlow::Continue(())
            } else {
                found(sibling, flags)
            }
        })
    }

    /// Lists up to `most` of the members that conflict with `item`. `most` must be at least 1.
    pub fn blockers(&self, objects: &mut Objects, item: &Item, most: u64) -> Result<Vec<Item>> {
        let mut blockers = Vec::new();
        self.overlapping(item).search(objects, Scope::MEMBERS, |member, _| {
            blockers.push(*member);
            go_on(most > blockers.len() as u64)
        })?;
        Ok(blockers)
    }

    /// Lists up to `most` more of the members that conflict with `item`, within the write's
    /// allowance. The search starts at the bookmark `after`, and advances it. Also returns whether
    /// the search reached the end.
    pub fn next_blockers(
        &self,
        objects: &mut Objects,
        item: &Item,
        most: u64,
        after: &mut Bookmark,
    ) -> Result<(Vec<Item>, bool)> {
        let key = after.key(&self.layout);
        let scope = Scope { after: key.as_ref(), budget: objects.allowance(), ..Scope::MEMBERS };
        let mut blockers = Vec::new();
        let last = objects.search_part(&self.overlapping(item), scope, |member, _| {
            if member.id != item.id && !self.siblings(item, member) {
                blockers.push(*member);
            }
            go_on(most > blockers.len() as u64)
        })?;
        match &last {
            Some(last) => *after = Bookmark::at(&self.layout, last),
            None => blockers.extend(self.member_sibling(objects, item)?),
        }
        Ok((blockers, last.is_none()))
    }

    /// Finds a member that conflicts with `item`: the one of highest priority, or without
    /// priorities the heaviest, or without either any one. It also says whether the answer is sure. If the
    /// write's allowance ran out, the answer is only the highest member that was found.
    pub fn highest_blocker(
        &self,
        objects: &mut Objects,
        item: &Item,
    ) -> Result<(Option<Item>, bool)> {
        if self.settings.counts() {
            let (mut any, finished) =
                self.next_blockers(objects, item, 1, &mut Bookmark::default())?;
            let is_sure = finished || !any.is_empty();
            return Ok((any.pop(), is_sure));
        }
        let (overlapping, is_sure) = objects.least_member_so_far(&self.overlapping(item))?;
        let highest = match (overlapping, self.member_sibling(objects, item)?) {
            (Some(highest), Some(sibling)) if self.dominates(&highest, &sibling) => Some(highest),
            (highest, sibling) => sibling.or(highest),
        };
        Ok((highest, is_sure))
    }

    /// The member that has the same `choice` as an object, if there is one.
    #[inline]
    pub fn member_sibling(&self, objects: &mut Objects, item: &Item) -> Result<Option<Item>> {
        let mut found = None;
        self.rival_siblings(objects, item, Scope::MEMBERS, |sibling, _| {
            found = Some(*sibling);
            ControlFlow::Break(())
        })?;
        Ok(found)
    }

    /// Finds the members near several objects of one partition, by one search of the box that
    /// contains them all. Returns false if it gave up after finding `most` members or visiting
    /// `budget` nodes. The caller must then search for each object's blockers separately.
    #[inline]
    pub fn members_round(
        &self,
        objects: &mut Objects,
        items: &[Item],
        (most, budget): (usize, u64),
        members: &mut Vec<Item>,
    ) -> Result<bool> {
        members.clear();
        let Some(first) = items.first() else { return Ok(true) };
        let mut hull = Reach::new(self.layout.bounds(first), self.layout.group(first));
        for item in items {
            hull.cover(&item.lanes);
        }
        objects.search(&hull, Scope { budget, ..Scope::MEMBERS }, |member, _| {
            members.push(*member);
            go_on(members.len() < most)
        })
    }

    /// Inserts a fixed object. It takes the place of the members in its way if the cap allows that, and
    /// otherwise waits as a suspect. The `gaps` are the members that this write has removed.
    pub fn insert_fixed(&self, objects: &mut Objects, item: &Item, gaps: &[Item]) -> Result<()> {
        // If the written row was a member before this write, joining again does not count as a
        // second change against the cap.
        let own_change = u64::from(gaps.iter().all(|gap| gap.id != item.id));
        let room = objects.room();
        let (blockers, finished) =
            self.next_blockers(objects, item, room.saturating_add(1), &mut Bookmark::default())?;
        if !finished || blockers.len() as u64 + own_change > room {
            return objects.insert(item, Flags::of(Flag::Suspect));
        }
        for member in &blockers {
            self.evict(objects, member)?;
        }
        objects.insert(item, Flags::of(Flag::Member))
    }

    /// Removes an object from the members, and makes suspects of it and of everything that it may
    /// have been blocking.
    pub fn evict(&self, objects: &mut Objects, member: &Item) -> Result<()> {
        objects.set_member(member, false)?;
        objects.mark(member, Mark::Suspect, true)?;
        self.suspect_gap(objects, member)
    }

    /// Marks as suspect every object that the former member `gap` may have been blocking.
    pub fn suspect_gap(&self, objects: &mut Objects, gap: &Item) -> Result<()> {
        self.near(gap).mark(objects, Mark::Suspect, true, objects.marking_budget())
    }
}
