//! A copy in memory of the objects near a write, on which repair can try chains of swaps without
//! changing the index.
//!
//! The copy grows as a chain reaches each member. *Opening* a member fetches the objects that it
//! blocks, and the other members that block those objects. The copy's size is capped, so repair
//! costs no more in a dense area than in a sparse one. The members in the index must not change
//! while the copy is in use.

use std::ops::{Deref, Range};

use foldhash::HashMap;

use super::credit::ORDINARY_FETCH;
use crate::error::Result;
use crate::index::{Flag, Item, Scope};
use crate::set::gain::Gain;
use crate::set::objects::{Objects, go_on};
use crate::set::shapes::conflicts::Conflicts;

/// The position of an object in the neighbourhood's arrays.
pub type Vertex = u16;

/// The most objects that repair copies from the index when it looks for those that one member
/// blocks.
const FETCH: usize = 192;

/// Once the neighbourhood holds this many objects, it fetches no more members' neighbours.
const CAPACITY: usize = 512;

/// The most members that one shared search collects as possible blockers of newly fetched objects.
/// If there are more, some of those objects must be large. The first `OWN_SEARCHES` objects then
/// get a search each, and the rest are left to the queue of suspects.
const MEMBERS: usize = 64;
const OWN_SEARCHES: usize = 16;

/// The most tree nodes that one search may visit while fetching a member's neighbours.
const NODES: u64 = 96;

/// How many of an object's blockers are remembered. A chain seldom removes more blockers than this
/// from one object.
const REMEMBERED: usize = 4;

/// Up to [`REMEMBERED`] members that block an object.
#[derive(Clone, Copy, Default)]
pub struct Blockers {
    len: u8,
    members: [Vertex; REMEMBERED],
}

impl Blockers {
    /// Adds a member to the list. Returns false if the list is full.
    #[inline]
    fn push(&mut self, member: Vertex) -> bool {
        let Some(slot) = self.members.get_mut(usize::from(self.len)) else { return false };
        *slot = member;
        self.len += 1;
        true
    }
}

impl Deref for Blockers {
    type Target = [Vertex];

    #[inline]
    fn deref(&self) -> &[Vertex] {
        &self.members[..usize::from(self.len)]
    }
}

#[derive(Clone, Default)]
pub struct Entry {
    /// Whether the object is a member in the index, or was one until the current write removed it.
    pub member: bool,
    /// Whether the current chain has swapped the object in or out.
    flipped: bool,
    /// How many times the current search has tried swapping this object in or out.
    pub visits: u8,
    /// Whether the object may have more blockers than `blockers` lists.
    has_more: bool,
    blockers: Blockers,
    /// For a member whose neighbours have been fetched, the range of `Neighbourhood::blocked` that
    /// lists them.
    gap: Option<Range<u16>>,
    /// Whether every object that this member blocks has been copied into memory, which is so unless
    /// the search for them was cut short.
    pub is_complete: bool,
}

impl Entry {
    fn block(&mut self, member: Vertex) {
        self.has_more |= !self.blockers.push(member);
    }
}

/// An object that could take the space of a member that the chain has removed.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub vertex: Vertex,
    free: bool,
    /// What swapping the object in for its blockers would gain, before the space that they free is
    /// refilled.
    balance: Gain,
    /// The volume that the object's bounds share with those of the removed member.
    pub fit: f64,
}

#[derive(Default)]
pub struct Neighbourhood {
    /// How many of each item's lanes this table uses.
    width: usize,
    /// The items of the objects copied into the neighbourhood, indexed by vertex. Any further items
    /// are left over from earlier searches, and are overwritten when needed.
    items: Vec<Item>,
    entries: Vec<Entry>,
    by_id: HashMap<i64, Vertex>,
    /// The objects that each member may be blocking, for the members whose neighbours have been
    /// fetched. It holds one member's list after another.
    blocked: Vec<Vertex>,
    /// Scratch space for the members near the objects that were fetched last.
    members: Vec<Item>,
    member_vertices: Vec<Vertex>,
    /// `log` lists the objects that the current chain has swapped in or out, in order. `added`
    /// lists only those swapped in.
    pub log: Vec<Vertex>,
    added: Vec<Vertex>,
    /// Whether vertex 0 is a member that the current write has removed from the index.
    departed: bool,
    /// How many objects and tree nodes have been read since the caller last reset this count.
    pub work: i32,
    /// The objects that could take the space of the members that the chain has removed. It is a
    /// stack, with those for the most recently removed member on top.
    pub candidates: Vec<Candidate>,
}

impl Neighbourhood {
    pub fn new(rules: &Conflicts) -> Self {
        Self { width: rules.layout.width, ..Self::default() }
    }

    fn clear(&mut self) {
        self.entries.clear();
        self.by_id.clear();
        self.blocked.clear();
        self.log.clear();
        self.added.clear();
        self.candidates.clear();
        self.departed = false;
    }

    /// Empties the neighbourhood and starts it from a member. `departed` means that the member has
    /// been removed from the index, in which case its id may already belong to another object.
    pub fn start_at_member(&mut self, item: &Item, departed: bool) -> Vertex {
        self.clear();
        let vertex = if departed { self.push(item, true) } else { self.intern(item, true) };
        self.entry_mut(vertex).flipped = departed;
        self.departed = departed;
        vertex
    }

    /// Empties the neighbourhood and starts it from a non-member and the members that block it.
    pub fn start_outside(
        &mut self,
        objects: &mut Objects,
        rules: &Conflicts,
        item: &Item,
    ) -> Result<Vertex> {
        self.clear();
        let vertex = self.intern(item, false);
        self.ask_blockers(objects, rules, vertex, objects.allowance()).map(|()| vertex)
    }

    #[inline]
    pub fn item(&self, vertex: Vertex) -> &Item {
        &self.items[usize::from(vertex)]
    }

    #[inline]
    pub fn entry(&self, vertex: Vertex) -> &Entry {
        &self.entries[usize::from(vertex)]
    }

    #[inline]
    fn entry_mut(&mut self, vertex: Vertex) -> &mut Entry {
        &mut self.entries[usize::from(vertex)]
    }

    /// The known blockers of an object that the current chain has not removed.
    #[inline]
    pub fn standing(&self, vertex: Vertex) -> Blockers {
        let mut standing = Blockers::default();
        for &member in self.entry(vertex).blockers.iter() {
            if !self.entry(member).flipped {
                standing.push(member);
            }
        }
        standing
    }

    pub fn knows_blockers(&self, vertex: Vertex) -> bool {
        !self.entry(vertex).has_more
    }

    /// How many of an object's blockers the chain has not removed, or `usize::MAX` if not all of
    /// its blockers are known.
    #[inline]
    pub fn obstacles(&self, vertex: Vertex) -> usize {
        let Entry { has_more, blockers, .. } = self.entry(vertex);
        let stands = |&&member: &&Vertex| !self.entry(member).flipped;
        if *has_more { usize::MAX } else { blockers.iter().filter(stands).count() }
    }

    /// The members that would block an object once the chain is applied, up to [`REMEMBERED`] of
    /// them.
    pub fn blockers_after(&self, rules: &Conflicts, vertex: Vertex) -> Result<Blockers> {
        let mut blockers = self.standing(vertex);
        for &added in &self.added {
            if rules.conflict(self.item(vertex), self.item(added))? {
                blockers.push(added);
            }
        }
        Ok(blockers)
    }

    fn items<'a>(&'a self, vertices: &'a [Vertex]) -> impl Iterator<Item = &'a Item> + Clone {
        vertices.iter().map(|&vertex| self.item(vertex))
    }

    #[inline]
    pub fn balance(&self, rules: &Conflicts, vertex: Vertex, blockers: &[Vertex]) -> Gain {
        rules.gain(self.items(&[vertex]), self.items(blockers))
    }

    #[inline]
    pub fn is_hidden(&self, rules: &Conflicts, vertex: Vertex, blockers: &[Vertex]) -> bool {
        rules.hide(self.item(vertex), self.items(blockers))
    }

    /// What the current chain of swaps gains in total.
    #[inline]
    pub fn gain(&self, rules: &Conflicts) -> Gain {
        let removed = self.log.iter().filter(|&&vertex| self.entry(vertex).member);
        rules.gain(self.items(&self.added), removed.map(|&vertex| self.item(vertex)))
    }

    /// The objects that a removed member was blocking and that the chain has not added. The member
    /// itself is included, unless its row has left the index.
    pub fn left_out(&self, member: Vertex) -> impl Iterator<Item = Vertex> {
        let gap = self.entry(member).gap.clone().unwrap_or_default();
        let blocked = gap.map(|at| self.blocked[usize::from(at)]);
        let itself = (member > 0 || !self.departed).then_some(member);
        blocked.filter(|&vertex| !self.entry(vertex).flipped).chain(itself)
    }

    /// Pushes onto the stack of candidates each object that the removed `member` was blocking, if
    /// it has at most `widest` blockers left and conflicts with nothing that the chain has added.
    /// Each candidate's `fit` is its overlap with `member`: the more it overlaps, the less other
    /// space it takes.
    pub fn list(&mut self, rules: &Conflicts, member: Vertex, widest: usize) -> Result<()> {
        for at in self.entry(member).gap.clone().unwrap_or_default() {
            let vertex = self.blocked[usize::from(at)];
            if let Some(candidate) = self.candidate(rules, vertex, widest)? {
                let fit = overlap(rules.layout.dims, self.item(vertex), self.item(member));
                self.candidates.push(Candidate { fit, ..candidate });
            }
        }
        Ok(())
    }

    /// Copies the candidates at positions `earlier` to the top of the stack of candidates, if the
    /// chain could still swap them in and they still have a blocker.
    pub fn list_again(
        &mut self,
        rules: &Conflicts,
        earlier: Range<usize>,
        widest: usize,
    ) -> Result<()> {
        for index in earlier {
            let Candidate { vertex, fit, .. } = self.candidates[index];
            let again = self.candidate(rules, vertex, widest)?.filter(|again| !again.free);
            if let Some(again) = again {
                self.candidates.push(Candidate { fit, ..again });
            }
        }
        Ok(())
    }

    #[inline]
    fn candidate(
        &self,
        rules: &Conflicts,
        vertex: Vertex,
        widest: usize,
    ) -> Result<Option<Candidate>> {
        let entry = self.entry(vertex);
        let obstacles = self.obstacles(vertex);
        let fresh = !entry.flipped && (obstacles == 0 || entry.visits == 0);
        if obstacles > widest || !fresh || self.meets_added(rules, vertex)? {
            return Ok(None);
        }
        let balance = self.balance(rules, vertex, &self.standing(vertex));
        Ok(Some(Candidate { vertex, free: obstacles == 0, balance, fit: 0.0 }))
    }

    /// Sorts the stack of candidates for a swap from position `start` to its top, most promising
    /// first. Returns the range of positions that it sorted.
    pub fn sort(&mut self, start: usize) -> Range<usize> {
        self.candidates[start..].sort_unstable_by(|a, b| {
            let by_gain = a.balance.best_first(b.balance);
            by_gain.then(b.fit.total_cmp(&a.fit)).then(a.vertex.cmp(&b.vertex))
        });
        start..self.candidates.len()
    }

    /// Adds to the chain each object that no member blocks any longer, from position `start` up in
    /// the stack of candidates, while the chain has fewer than `room` changes. Afterwards only the
    /// candidates that are still worth trying remain on the stack.
    pub fn admit_free(&mut self, rules: &Conflicts, start: usize, room: u64) -> Result<()> {
        if !self.candidates[start..].iter().any(|candidate| candidate.free) {
            return Ok(());
        }
        for index in self.sort(start) {
            let Candidate { vertex, free, .. } = self.candidates[index];
            let wanted = free && room > self.log.len() as u64 && !self.entry(vertex).flipped;
            if wanted && !self.meets_added(rules, vertex)? {
                self.flip(vertex);
            }
        }
        let end = self.candidates.len();
        if !self.gain(rules).is_positive() {
            self.list_again(rules, start..end, REMEMBERED)?;
        }
        self.candidates.drain(start..end);
        Ok(())
    }

    #[inline]
    fn meets_added(&self, rules: &Conflicts, vertex: Vertex) -> Result<bool> {
        // The object that the chain added last is the likeliest to conflict with this one, so the
        // added objects are tested newest first.
        for &added in self.added.iter().rev() {
            if rules.conflict(self.item(vertex), self.item(added))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Extends the chain in memory by one swap, which adds the object `vertex` and removes
    /// `members`, the members that block it.
    pub fn swap(&mut self, vertex: Vertex, members: &[Vertex]) {
        for &each in members.iter().chain([&vertex]) {
            self.flip(each);
            self.entry_mut(each).visits += 1;
        }
    }

    fn flip(&mut self, vertex: Vertex) {
        self.entry_mut(vertex).flipped = true;
        self.log.push(vertex);
        if !self.entry(vertex).member {
            self.added.push(vertex);
        }
    }

    /// Undoes the chain's latest changes, until its log has `len` entries.
    pub fn undo(&mut self, len: usize) {
        for vertex in self.log.drain(len..) {
            let entry = &mut self.entries[usize::from(vertex)];
            entry.flipped = false;
            if !entry.member {
                self.added.pop();
            }
        }
    }

    /// The members that the chain has removed, and the member that the write itself removed, if
    /// any.
    pub fn removed(&self) -> Vec<Vertex> {
        let members = self.log.iter().copied().filter(|&vertex| self.entry(vertex).member);
        self.departed.then_some(0).into_iter().chain(members).collect()
    }

    #[inline]
    fn push(&mut self, item: &Item, member: bool) -> Vertex {
        match self.items.get_mut(self.entries.len()) {
            Some(spare) => spare.copy_from(item, self.width),
            None => self.items.push(*item),
        }
        self.entries.push(Entry { member, ..Entry::default() });
        (self.entries.len() - 1) as Vertex
    }

    #[inline]
    fn intern(&mut self, item: &Item, member: bool) -> Vertex {
        let next = self.entries.len() as Vertex;
        let vertex = *self.by_id.entry(item.id).or_insert(next);
        if vertex == next { self.push(item, member) } else { vertex }
    }

    fn ask_blockers(
        &mut self,
        objects: &mut Objects,
        rules: &Conflicts,
        vertex: Vertex,
        budget: u64,
    ) -> Result<()> {
        let item = *self.item(vertex);
        let scope = Scope { budget, ..Scope::MEMBERS };
        let is_complete = rules.overlapping(&item).search(objects, scope, |member, _| {
            let member = self.intern(member, true);
            self.entry_mut(vertex).block(member);
            go_on(!self.entry(vertex).has_more)
        })?;
        self.entry_mut(vertex).has_more = !is_complete;
        Ok(())
    }

    /// Fetches the objects that a member blocks, unless they have been fetched already. Returns
    /// false if the neighbourhood is full.
    pub fn open(
        &mut self,
        objects: &mut Objects,
        rules: &Conflicts,
        member: Vertex,
    ) -> Result<bool> {
        if self.entry(member).gap.is_some() {
            return Ok(true);
        }
        if self.entries.len() >= CAPACITY || self.blocked.len() >= 4 * CAPACITY {
            return Ok(false);
        }
        let item = *self.item(member);
        let start = self.blocked.len();
        let known = self.entries.len();
        let visits = objects.visits();
        let scope = Scope { budget: NODES, ..Scope::OBJECTS };
        let is_complete = rules.near(&item).search(objects, scope, |other, flags| {
            if !flags.has(Flag::Member) {
                let vertex = self.intern(other, false);
                self.blocked.push(vertex);
            }
            go_on(self.blocked.len() - start < FETCH)
        })?;
        let gap = start as u16..self.blocked.len() as u16;
        *self.entry_mut(member) = Entry { gap: Some(gap), is_complete, ..*self.entry(member) };
        self.find_blockers(objects, rules, known as Vertex..self.entries.len() as Vertex)?;
        let work = (objects.visits() - visits) as usize + self.blocked.len() - start;
        // A fetch that was cut short seldom leads to a gaining chain, so it is charged four times
        // as much.
        let work = work.min(1 << 20) as i32 * if is_complete { 1 } else { 4 };
        self.work = self.work.saturating_add(work.max(ORDINARY_FETCH));
        Ok(true)
    }

    /// Finds the blockers of newly fetched objects, by one search of the box that contains them
    /// all.
    fn find_blockers(
        &mut self,
        objects: &mut Objects,
        rules: &Conflicts,
        new: Range<Vertex>,
    ) -> Result<()> {
        let mut members = std::mem::take(&mut self.members);
        let items = &self.items[new.start.into()..new.end.into()];
        let found_all = rules.members_round(objects, items, (MEMBERS, NODES), &mut members)?;
        self.member_vertices.clear();
        for member in &members {
            let vertex = self.intern(member, true);
            self.member_vertices.push(vertex);
        }
        self.members = members;
        if !found_all {
            for vertex in new.clone().skip(OWN_SEARCHES) {
                self.entry_mut(vertex).has_more = true;
            }
            for vertex in new.take(OWN_SEARCHES) {
                self.ask_blockers(objects, rules, vertex, NODES)?;
            }
            return Ok(());
        }
        for vertex in new {
            let item = &self.items[usize::from(vertex)];
            let entry = &mut self.entries[usize::from(vertex)];
            for &member in &self.member_vertices {
                let other = &self.items[usize::from(member)];
                if rules.conflict(item, other)? && !rules.siblings(item, other) {
                    entry.block(member);
                }
            }
            if rules.choice(item).is_some()
                && let Some(sibling) = rules.member_sibling(objects, item)?
            {
                let member = self.intern(&sibling, true);
                self.entry_mut(vertex).block(member);
            }
        }
        Ok(())
    }
}

/// The volume that two objects' bounds share.
#[inline]
fn overlap(dims: usize, a: &Item, b: &Item) -> f64 {
    let shared = |i: usize| a.lanes[dims + i].min(b.lanes[dims + i]) - a.lanes[i].max(b.lanes[i]);
    let volume: f64 = (0..dims).map(shared).map(|side| side.max(0.0)).product();
    // Never return -0, or the NaN that infinity times zero gives, because their sort order depends
    // on the platform.
    if volume > 0.0 { volume } else { 0.0 }
}
