//! The stored objects, indexed by place and, if the table has a `choice`, by that too; and which of
//! them are members.
//!
//! Two objects conflict if they overlap or are siblings. Everything above asks here, and need
//! not know the difference. Every member comes and goes through here, and is counted.

use std::ops::ControlFlow;
use std::rc::Rc;

use super::changes::Changes;
use super::contest::Contest;
use super::rules::{Overlapping, Rules};
use super::settings::Object;
use super::weights::Weights;
use crate::error::Result;
use crate::index::{Flag, Flags, Item, Layout, Reach, Root, Scope, Tag, Tree};
use crate::shape::Placement;
use crate::store::Pager;

/// What the header keeps.
#[derive(Default)]
pub struct State {
    /// The tree by place, and the tree by choice.
    pub roots: [Root; 2],
    pub members: u64,
    pub weights: Option<Weights>,
    pub contest: Option<Contest>,
}

pub struct Objects {
    /// Callers search it, and keep their own flags in it. Only this type sets `Member`.
    pub tree: Tree,
    /// A second copy of each object that has a choice, grouped by it. Its only flag is `Member`.
    choices: Option<Tree>,
    rules: Rc<Rules>,
    pager: Rc<Pager>,
    members: u64,
    pub weights: Option<Weights>,
    pub contest: Option<Contest>,
    pub changes: Changes,
    /// While the changes may have to be taken back, each of them.
    journal: Option<Vec<(Item, bool)>>,
}

impl Objects {
    pub fn open(pager: &Rc<Pager>, rules: &Rc<Rules>, state: State, cache: usize) -> Result<Self> {
        let cache = if rules.choice_lane.is_some() { cache / 2 } else { cache };
        let by_choice = |lane| {
            let layout = Layout { group: Some(lane), ..rules.layout };
            Tree::open(pager.clone(), 1, layout, state.roots[1], cache)
        };
        Ok(Self {
            tree: Tree::open(pager.clone(), 0, rules.layout, state.roots[0], cache)?,
            choices: rules.choice_lane.map(by_choice).transpose()?,
            rules: rules.clone(),
            pager: pager.clone(),
            members: state.members,
            weights: rules.settings.weight.then(|| state.weights.unwrap_or_default()),
            contest: state.contest,
            changes: Changes::default(),
            journal: None,
        })
    }

    pub fn flush(&mut self) -> Result<State> {
        self.tree.flush()?;
        self.choices.as_mut().map(Tree::flush).transpose()?;
        let roots = [self.tree.root(), self.choices.as_ref().map(Tree::root).unwrap_or_default()];
        let (weights, contest) = (self.weights.clone(), self.contest.clone());
        Ok(State { roots, members: self.members, weights, contest })
    }

    pub fn rules(&self) -> &Rc<Rules> {
        &self.rules
    }

    pub fn members(&self) -> u64 {
        self.members
    }

    /// The tree by choice, for the checker.
    pub fn choices(&mut self) -> Option<&mut Tree> {
        self.choices.as_mut()
    }

    /// Reads and verifies every node, and calls `each` with every object.
    pub fn audit(&mut self, mut each: impl FnMut(&Item, Flags)) -> Result<()> {
        let (store, mut seen) = (self.pager.store(), 0_u64);
        self.tree.audit(|item, flags| {
            each(item, flags);
            seen += 1;
            if seen.is_multiple_of(4096) { store.poll() } else { Ok(()) }
        })?;
        self.choices.as_mut().map_or(Ok(()), |tree| tree.audit(|_, _| Ok(())).map(drop))
    }

    /// How many more members may come or go.
    pub fn room(&self) -> u64 {
        self.changes.room()
    }

    /// Fails if the user has asked for long work to stop.
    pub fn poll(&self) -> Result<()> {
        self.pager.store().poll()
    }

    /// Lets the user interrupt a loop that only a large cap, or none, makes long.
    pub fn poll_now_and_then(&self, turn: u64) -> Result<()> {
        if turn % 1024 == 1023 { self.poll() } else { Ok(()) }
    }

    /// The second tree, if this object belongs in it.
    fn choices_for(&mut self, item: &Item) -> Option<&mut Tree> {
        self.choices.as_mut().filter(|_| self.rules.choice(item).is_some())
    }

    /// A stored row, as the index has it.
    pub fn stored(&mut self, object: &Object) -> Result<Option<Item>> {
        if let Some(former) = object.former.as_ref().and_then(|former| self.rules.item(former))
            && self.tree.find(&former)?.is_some_and(|(found, _)| found == former)
        {
            return Ok(Some(former));
        }
        let mut item = self.rules.item(object);
        if let Some(label) = item.as_mut().filter(|_| self.rules.map.is_some())
            && let Some((found, _)) = self.tree.find(label)?
        {
            Placement::read(&found.lanes).write(&mut label.lanes);
        }
        Ok(item)
    }

    /// Whether any object has this partition or choice.
    pub fn has_group(&mut self, tag: Tag) -> Result<bool> {
        let group = Reach::everywhere(self.rules.layout.dims, Some(tag));
        let by_partition = Some(&mut self.tree).filter(|_| self.rules.settings.partition);
        for tree in by_partition.into_iter().chain(&mut self.choices) {
            if !tree.search(&group, Scope::OBJECTS, |_, _| ControlFlow::Break(()))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn insert(&mut self, item: &Item, flags: Flags) -> Result<()> {
        self.tree.insert(item, flags)?;
        if flags.has(Flag::Member) {
            self.count_member(item, true);
        }
        self.register(item, flags.has(Flag::Member))
    }

    /// All of an insert but the tree by place, which a bulk load fills later.
    #[inline]
    pub fn register(&mut self, item: &Item, member: bool) -> Result<()> {
        if let Some(weights) = &mut self.weights {
            weights.add(self.rules.weight(&item.lanes));
        }
        let flags = Flags::NONE.with(Flag::Member, member);
        self.choices_for(item).map_or(Ok(()), |tree| tree.insert(item, flags))
    }

    /// Returns whether the object was a member.
    pub fn remove(&mut self, item: &Item) -> Result<bool> {
        let member = self.tree.remove(item)?.has(Flag::Member);
        if member {
            self.count_member(item, false);
        }
        self.unregister(item).map(|()| member)
    }

    pub fn unregister(&mut self, item: &Item) -> Result<()> {
        self.choices_for(item).map(|tree| tree.remove(item)).transpose()?;
        if let Some(weights) = &mut self.weights {
            weights.remove(self.rules.weight(&item.lanes));
        }
        self.contest.take_if(|contest| contest.id() == item.id);
        Ok(())
    }

    /// Empties the tree by place. Calls `each` with every object, and whether it was a member.
    pub fn drain(&mut self, mut each: impl FnMut(&Item, bool) -> Result<()>) -> Result<()> {
        let Self { tree, choices, rules, changes, .. } = self;
        tree.drain(|item, flags| {
            let member = flags.has(Flag::Member);
            if member {
                changes.record(item.id, Some(rules.placement(item)), None);
                if let Some(choices) = choices.as_mut().filter(|_| rules.choice(item).is_some()) {
                    choices.flag(item, Flag::Member, false)?;
                }
            }
            each(item, member)
        })?;
        (self.members, self.contest) = (0, None);
        self.weights.iter_mut().for_each(|weights| weights.members = Default::default());
        Ok(())
    }

    /// Puts registered objects into the tree by place, in order and after all that are there.
    pub fn append(&mut self, items: &[Item], flags: &[Flags]) -> Result<()> {
        for (item, _) in items.iter().zip(flags).filter(|(_, flags)| flags.has(Flag::Member)) {
            self.choices_for(item).map(|tree| tree.flag(item, Flag::Member, true)).transpose()?;
            self.count_member(item, true);
        }
        self.tree.append(items, flags)
    }

    /// Makes an object a member, or a member an ordinary object.
    pub fn set_member(&mut self, item: &Item, member: bool) -> Result<()> {
        self.tree.flag(item, Flag::Member, member)?;
        self.choices_for(item).map(|tree| tree.flag(item, Flag::Member, member)).transpose()?;
        self.count_member(item, member);
        if let Some(journal) = &mut self.journal {
            journal.push((*item, member));
        }
        Ok(())
    }

    /// Shows, moves or hides a label, which then is or is not a suspect.
    pub fn place(&mut self, label: &Item, to: Placement, suspect: bool) -> Result<()> {
        let mut placed = *label;
        to.write(&mut placed.lanes);
        let flags = Flags::NONE.with(Flag::Member, to.is_shown()).with(Flag::Suspect, suspect);
        self.tree.update(&placed, flags)?;
        for (item, member) in [(label, false), (&placed, true)] {
            if Placement::read(&item.lanes).is_shown() {
                self.count_member(item, member);
            }
        }
        Ok(())
    }

    fn count_member(&mut self, item: &Item, member: bool) {
        self.members = self.members.saturating_add_signed(if member { 1 } else { -1 });
        let place = self.rules.placement(item);
        self.changes.record(item.id, (!member).then_some(place), member.then_some(place));
        if let Some(weights) = &mut self.weights {
            let weight = self.rules.weight(&item.lanes);
            weights.members.add(if member { weight } else { -weight });
        }
        if let Some(contest) = &mut self.contest {
            contest.note_change(&self.rules.layout, item);
        }
    }

    /// Makes a member an ordinary object, leaving its gap to the queue of suspects.
    pub fn evict(&mut self, member: &Item) -> Result<()> {
        self.set_member(member, false)?;
        self.tree.flag(member, Flag::Suspect, true)?;
        self.suspect_gap(member)
    }

    /// Suspects whatever a former member may have been blocking.
    pub fn suspect_gap(&mut self, gap: &Item) -> Result<()> {
        let rules = self.rules.clone();
        self.flag_conflicting(&rules.near(gap), Flag::Suspect, true, self.marking_budget())
    }

    /// Whether some object may be hidden without reason.
    pub fn has_suspects(&mut self) -> Result<bool> {
        Ok(self.contest.is_some() || self.tree.any(Flag::Suspect)?)
    }

    /// The nodes that marking round one object may visit. The edge of a fat object crosses about
    /// √n leaves of evenly spread ones in the plane, so this is seldom reached.
    pub fn marking_budget(&self) -> u64 {
        64 + self.tree.len().isqrt()
    }

    /// Does `work`, and puts the members back if it leaves fewer. Returns whether it was kept.
    pub fn unless_smaller(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<bool> {
        let before = self.members;
        self.journal = Some(Vec::new());
        work(self)?;
        let (journal, kept) = (self.journal.take(), self.members >= before);
        for (item, member) in journal.into_iter().filter(|_| !kept).flatten().rev() {
            self.set_member(&item, !member)?;
        }
        Ok(kept)
    }

    /// Calls `found` with each other object of an item's choice.
    pub fn siblings(
        &mut self,
        item: &Item,
        scope: Scope<'_>,
        mut found: impl FnMut(&Item, Flags) -> ControlFlow<()>,
    ) -> Result<bool> {
        let (Some(tree), choice @ Some(_)) = (&mut self.choices, self.rules.choice(item)) else {
            return Ok(true);
        };
        tree.search(&Reach::everywhere(self.rules.layout.dims, choice), scope, |other, flags| {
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
        Ok(finished && self.siblings(item, scope, found)?)
    }

    /// Up to `most` (at least one) of the members in an object's way.
    pub fn blockers(&mut self, item: &Item, most: u64) -> Result<Vec<Item>> {
        let (rules, mut blockers) = (self.rules.clone(), Vec::new());
        self.conflicting(&rules.overlapping(item), Scope::MEMBERS, |member, _| {
            blockers.push(*member);
            go_on(most > blockers.len() as u64)
        })?;
        Ok(blockers)
    }

    /// A member in an object's way, and the highest or else the heaviest such.
    pub fn highest_blocker(&mut self, item: &Item) -> Result<Option<Item>> {
        let rules = self.rules.clone();
        if rules.settings.counts() {
            return Ok(self.blockers(item, 1)?.pop());
        }
        let mut highest = self.tree.least_member(&rules.overlapping(item))?;
        self.siblings(item, Scope::MEMBERS, |sibling, _| {
            if highest.is_none_or(|highest| !rules.dominates(&highest, sibling)) {
                highest = Some(*sibling);
            }
            ControlFlow::Break(())
        })?;
        Ok(highest)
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
        self.siblings(query.item, Scope::OBJECTS, |sibling, _| {
            siblings.extend(query.is_in_worth(&sibling.lanes).then_some(*sibling));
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
