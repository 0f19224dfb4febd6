//! The index of stored objects, which also records which of them are members. One tree is ordered
//! by place, and a table with a `choice` has a second tree ordered by choice.
//!
//! The engines reach the index only through [`Objects`]. So every member that joins or leaves is
//! counted and recorded as a change, and the two trees stay consistent.

use std::ops::ControlFlow;
use std::rc::Rc;

use super::changes::Changes;
use super::contest::Contest;
use super::pages;
use super::rules::Rules;
use super::settings::Object;
use super::weights::Weights;
use crate::error::Result;
use crate::index::{Flag, Flags, Item, Key, Layout, Query, Reach, Root, Scope, Tag, Tree};
use crate::store::Pager;

/// The number of tree nodes in one share of a write's allowance, before the part that grows with
/// the table is added. The costliest writes on ordinary data visit about half as many.
const LEAST_ALLOWANCE: u64 = 4096;

/// The nodes that any one search may visit, even when the allowance is used up. That is several paths from
/// the root to a leaf, so that every search gets somewhere.
const LEAST_SEARCH: u64 = 64;

/// The state of the index that is stored in the header.
#[derive(Default)]
pub struct State {
    /// The roots of the index's two trees: the main one, ordered by position, and the one ordered
    /// by `choice`.
    pub roots: [Root; 2],
    pub members: u64,
    pub weights: Option<Weights>,
    pub contest: Option<Contest>,
}

/// The flags that an engine may set freely. [`Flag::Member`] is not among them, because changes of
/// membership must be counted.
#[derive(Clone, Copy)]
pub enum Mark {
    Picked,
    Unmarked,
    Suspect,
}

impl From<Mark> for Flag {
    fn from(mark: Mark) -> Self {
        match mark {
            Mark::Picked => Self::Picked,
            Mark::Unmarked => Self::Unmarked,
            Mark::Suspect => Self::Suspect,
        }
    }
}

pub struct Objects {
    tree: Tree,
    /// A second tree, which holds a copy of each object that has a choice, grouped by that choice.
    /// Its only flag is `Member`.
    choices: Option<Tree>,
    rules: Rc<Rules>,
    pager: Rc<Pager>,
    members: u64,
    pub weights: Option<Weights>,
    pub contest: Option<Contest>,
    pub changes: Changes,
    /// The count of visited nodes at which the current write has used up its allowance.
    visit_limit: u64,
    /// The undo log of [`Self::unless_smaller`]: each object whose membership changed, and whether
    /// it joined.
    journal: Option<Vec<(Item, bool)>>,
}

impl Objects {
    pub fn open(pager: &Rc<Pager>, rules: &Rc<Rules>, state: State, cache: usize) -> Result<Self> {
        let cache = if rules.choice_lane.is_some() { cache / 2 } else { cache };
        let by_choice = |lane| {
            let layout = Layout { group: Some(lane), ..rules.layout };
            Tree::open(pager.clone(), pages::TREE_BY_CHOICE, layout, state.roots[1], cache)
        };
        Ok(Self {
            tree: Tree::open(
                pager.clone(),
                pages::TREE_BY_PLACE,
                rules.layout,
                state.roots[0],
                cache,
            )?,
            choices: rules.choice_lane.map(by_choice).transpose()?,
            rules: rules.clone(),
            pager: pager.clone(),
            members: state.members,
            weights: rules.settings.weight.then(|| state.weights.unwrap_or_default()),
            contest: state.contest,
            changes: Changes::default(),
            visit_limit: u64::MAX,
            journal: None,
        })
    }

    pub fn flush(&mut self) -> Result<State> {
        self.tree.flush()?;
        if let Some(choices) = &mut self.choices {
            choices.flush()?;
        }
        let roots = [self.tree.root(), self.choices.as_ref().map(Tree::root).unwrap_or_default()];
        let weights = self.weights.clone();
        let contest = self.contest.clone();
        Ok(State { roots, members: self.members, weights, contest })
    }

    pub fn rules(&self) -> &Rc<Rules> {
        &self.rules
    }

    pub fn members(&self) -> u64 {
        self.members
    }

    /// The second tree, which orders objects by their `choice`, if the table has one. The checker
    /// reads it.
    pub fn choices(&mut self) -> Option<&mut Tree> {
        self.choices.as_mut()
    }

    /// Reads and verifies every node, and calls `each` with every object.
    pub fn audit(&mut self, mut each: impl FnMut(&Item, Flags)) -> Result<()> {
        let store = self.pager.store();
        let mut seen = 0_u64;
        self.tree.audit(|item, flags| {
            each(item, flags);
            seen += 1;
            if seen.is_multiple_of(4096) { store.poll() } else { Ok(()) }
        })?;
        if let Some(choices) = &mut self.choices {
            choices.audit(|_, _| Ok(()))?;
        }
        Ok(())
    }

    /// How many more rows of the members table the current write may change.
    pub fn room(&self) -> u64 {
        self.changes.room()
    }

    /// Starts a new allowance of `shares` shares of tree nodes for the searches that follow, or an
    /// unlimited one if `shares` is `u64::MAX`. A share is O(n^(1 - 1/2d)) nodes, which is the
    /// paper's bound on one operation.
    pub fn renew_allowance(&mut self, shares: u64) {
        let axes = 2 * self.rules.layout.dims as u32;
        let growing = 1_u64 << (self.len().max(1).ilog2() * (axes - 1) / axes);
        let nodes = shares.saturating_mul(LEAST_ALLOWANCE + growing / 4);
        self.visit_limit = self.visits().saturating_add(nodes);
    }

    /// The most tree nodes that the next search may visit. A search that needs more must stop and
    /// leave its object a suspect, for later writes to finish.
    pub fn allowance(&self) -> u64 {
        self.visit_limit.saturating_sub(self.visits()).max(LEAST_SEARCH)
    }

    /// Fails if the user has asked for long work to stop.
    pub fn poll(&self) -> Result<()> {
        self.pager.store().poll()
    }

    /// Checks for an interrupt once in every 1,024 iterations of a loop, where `turn` is the
    /// iteration's number. It is for loops that are long only when the cap is large or absent.
    pub fn poll_now_and_then(&self, turn: u64) -> Result<()> {
        if turn % 1024 == 1023 { self.poll() } else { Ok(()) }
    }

    /// The second tree, which orders objects by their `choice`. Returns `None` if the table has no
    /// such tree or `item` has no choice.
    fn choices_for(&mut self, item: &Item) -> Option<&mut Tree> {
        self.choices.as_mut().filter(|_| self.rules.choice(item).is_some())
    }

    /// The item that the index holds for a stored row, or `None` if the row has no shape.
    pub fn stored(&mut self, object: &Object) -> Result<Option<Item>> {
        if let Some(former) = object.former.as_ref().and_then(|former| self.rules.item(former))
            && self.tree.find(&former)?.is_some_and(|(found, _)| found == former)
        {
            return Ok(Some(former));
        }
        let Some(mut item) = self.rules.item(object) else { return Ok(None) };
        let placement = self.rules.class().placement_lanes();
        if !placement.is_empty()
            && let Some((found, _)) = self.tree.find(&item)?
        {
            item.lanes[placement.clone()].copy_from_slice(&found.lanes[placement]);
        }
        Ok(Some(item))
    }

    /// How many objects the index has.
    pub fn len(&self) -> u64 {
        self.tree.len()
    }

    /// How many tree nodes have been visited so far. Work budgets are measured in node visits.
    pub fn visits(&self) -> u64 {
        self.tree.visits()
    }

    /// The greatest value that any object has in lane number `lane`, or 0 if none is positive.
    pub fn greatest(&mut self, lane: usize) -> Result<f64> {
        self.tree.greatest(lane)
    }

    /// The object with this item's id and bounds, and its flags.
    pub fn find(&mut self, item: &Item) -> Result<Option<(Item, Flags)>> {
        self.tree.find(item)
    }

    /// Calls `found` with each object that a query selects. Returns false if `found` or the limit
    /// on visited nodes in `scope` stopped the search early.
    #[inline]
    pub fn search(
        &mut self,
        query: &impl Query,
        scope: Scope<'_>,
        found: impl FnMut(&Item, Flags) -> ControlFlow<()>,
    ) -> Result<bool> {
        self.tree.search(query, scope, found)
    }

    /// The member of least rank that a query selects.
    pub fn least_member(&mut self, query: &impl Query) -> Result<Option<Item>> {
        Ok(self.tree.least_member(query, u64::MAX)?.0)
    }

    /// Finds the member of least rank that a query selects, within the write's allowance. Also
    /// returns whether the search finished; if not, a member of lower rank may exist.
    pub fn least_member_so_far(&mut self, query: &impl Query) -> Result<(Option<Item>, bool)> {
        self.tree.least_member(query, self.allowance())
    }

    /// Runs a search that can be resumed. If `found` or the limit on visited nodes in `scope` stops
    /// it early, it returns the object after which to resume.
    pub fn search_part(
        &mut self,
        query: &impl Query,
        scope: Scope<'_>,
        found: impl FnMut(&Item, Flags) -> ControlFlow<()>,
    ) -> Result<Option<Item>> {
        self.tree.search_part(query, scope, found)
    }

    /// Clears a mark on exactly the objects that a query selects, starting at the key `from`. If
    /// the allowance runs out, it returns the object at which to start next time.
    pub fn clear_part(
        &mut self,
        query: &impl Query,
        mark: Mark,
        from: Option<&Key>,
    ) -> Result<Option<Item>> {
        self.tree.clear_part(query, mark.into(), from, self.allowance())
    }

    /// The object of least rank that has a mark, and all its flags.
    pub fn first_marked(&mut self, mark: Mark) -> Result<Option<(Item, Flags)>> {
        self.tree.least(mark.into())
    }

    /// Sets or clears a mark on one object.
    pub fn mark(&mut self, item: &Item, mark: Mark, on: bool) -> Result<()> {
        self.tree.flag(item, mark.into(), on)
    }

    /// Sets or clears a mark on every object.
    pub fn mark_all(&mut self, mark: Mark, on: bool) -> Result<()> {
        self.tree.flag_all(mark.into(), on)
    }

    /// Sets or clears a mark on the objects that a query selects. If the search exceeds `budget`
    /// node visits, it errs on the side of leaving too many objects marked.
    pub fn mark_meeting(
        &mut self,
        query: &impl Query,
        mark: Mark,
        on: bool,
        budget: u64,
    ) -> Result<()> {
        self.tree.flag_meeting(query, mark.into(), on, budget)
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

    /// Adds an object to the total weight and to the tree that is ordered by `choice`, but not to
    /// the main tree, which a bulk load fills later.
    #[inline]
    pub fn register(&mut self, item: &Item, member: bool) -> Result<()> {
        if let Some(weights) = &mut self.weights {
            weights.add(self.rules.weight(&item.lanes));
        }
        if let Some(choices) = self.choices_for(item) {
            choices.insert(item, Flags::NONE.with(Flag::Member, member))?;
        }
        Ok(())
    }

    /// Removes an object from the index. Returns whether it was a member.
    pub fn remove(&mut self, item: &Item) -> Result<bool> {
        let member = self.tree.remove(item)?.has(Flag::Member);
        if member {
            self.count_member(item, false);
        }
        self.unregister(item)?;
        Ok(member)
    }

    pub fn unregister(&mut self, item: &Item) -> Result<()> {
        if let Some(choices) = self.choices_for(item) {
            choices.remove(item)?;
        }
        if let Some(weights) = &mut self.weights {
            weights.remove(self.rules.weight(&item.lanes));
            if self.rules.is_fixed(&item.lanes) {
                weights.forget_bound();
            }
        }
        if self.contest.as_ref().is_some_and(|contest| contest.id() == item.id) {
            self.contest = None;
        }
        Ok(())
    }

    /// Empties the main tree, which is ordered by position. Calls `each` with every object, and
    /// whether it was a member.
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
        self.members = 0;
        self.contest = None;
        if let Some(weights) = &mut self.weights {
            weights.members = Default::default();
        }
        Ok(())
    }

    /// Appends objects to the main tree, which is ordered by position. They must already be
    /// [registered](Self::register), be in the tree's order, and sort after every object in the
    /// tree.
    pub fn append(&mut self, items: &[Item], flags: &[Flags]) -> Result<()> {
        for (item, _) in items.iter().zip(flags).filter(|(_, flags)| flags.has(Flag::Member)) {
            if let Some(choices) = self.choices_for(item) {
                choices.flag(item, Flag::Member, true)?;
            }
            self.count_member(item, true);
        }
        self.tree.append(items, flags)
    }

    /// Adds an object to the members, or removes it from them, and records the change.
    pub fn set_member(&mut self, item: &Item, member: bool) -> Result<()> {
        self.tree.flag(item, Flag::Member, member)?;
        if let Some(choices) = self.choices_for(item) {
            choices.flag(item, Flag::Member, member)?;
        }
        self.count_member(item, member);
        if let Some(journal) = &mut self.journal {
            journal.push((*item, member));
        }
        Ok(())
    }

    /// Replaces a label's item in the tree with `new`, which differs only in its placement, and
    /// sets its flags.
    pub fn replace(
        &mut self,
        old: &Item,
        was_member: bool,
        new: &Item,
        flags: Flags,
    ) -> Result<()> {
        self.tree.update(new, flags)?;
        if was_member {
            self.count_member(old, false);
        }
        if flags.has(Flag::Member) {
            self.count_member(new, true);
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

    /// Whether any object is a suspect, which means that it may be hidden although it should be a
    /// member.
    pub fn has_suspects(&mut self) -> Result<bool> {
        Ok(self.contest.is_some() || self.tree.any(Flag::Suspect)?)
    }

    /// How many nodes may be visited to mark the objects that overlap one object. The boundary of a
    /// fat object crosses about √n leaves when objects are spread evenly in the plane, so this
    /// budget is seldom reached.
    pub fn marking_budget(&self) -> u64 {
        64 + self.tree.len().isqrt()
    }

    /// Runs `work`, and undoes its changes to the members if it leaves fewer than before. Returns
    /// whether the changes were kept.
    pub fn unless_smaller(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<bool> {
        let before = self.members;
        self.journal = Some(Vec::new());
        work(self)?;
        let journal = self.journal.take();
        let kept = self.members >= before;
        if !kept {
            for (item, member) in journal.into_iter().flatten().rev() {
                self.set_member(&item, !member)?;
            }
        }
        Ok(kept)
    }

    /// Calls `found` with each sibling of `item`, that is, each other object with the same
    /// `choice`. Returns false if the search stopped early.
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
}

/// Turns a condition into the result of a search callback: continue if `wanted`, and otherwise
/// stop.
#[inline]
pub fn go_on(wanted: bool) -> ControlFlow<()> {
    if wanted { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
}
