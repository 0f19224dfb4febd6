//! The few objects round a write, copied out of the index so that repair can try swaps on them.
//!
//! It grows a member at a time, as chains reach it: what that member blocks, and which members
//! block those. It is bounded, so a pile costs no more than a village. No member comes or goes in
//! the index while it is in use.

use std::ops::{Deref, Range};

use foldhash::HashMap;

use super::credit::ORDINARY_FETCH;
use crate::error::Result;
use crate::index::{Flag, Item, Scope};
use crate::set::gain::Gain;
use crate::set::objects::{Objects, go_on};
use crate::set::shapes::conflicts::Conflicts;

/// An object, by its number in the neighbourhood.
pub type Vertex = u16;

/// The most objects that are fetched round one member.
const FETCH: usize = 192;

/// No member is opened once the neighbourhood has this many objects.
const CAPACITY: usize = 512;

/// The most members that the objects round one member are tested against. Where there are more,
/// some of those objects are large: the first few ask the index for themselves, and the rest are
/// left to the queue of suspects.
const MEMBERS: usize = 64;
const OWN_SEARCHES: usize = 16;

/// The most nodes that each search of a fetch visits.
const NODES: u64 = 96;

/// How many of an object's blockers are remembered. A chain seldom removes more of them.
const REMEMBERED: usize = 4;

/// A few members.
#[derive(Clone, Copy, Default)]
pub struct Blockers {
    len: u8,
    members: [Vertex; REMEMBERED],
}

impl Blockers {
    /// Returns false if there is no room.
    #[inline]
    fn push(&mut self, member: Vertex) -> bool {
        let slot = self.members.get_mut(usize::from(self.len));
        slot.map(|slot| (*slot, self.len) = (member, self.len + 1)).is_some()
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
    /// Whether the index has it as a member, or had until this write.
    pub member: bool,
    /// Whether the chain in hand has swapped it in or out.
    flipped: bool,
    /// How many tries have done so.
    pub visits: u8,
    /// Whether more members may be in its way than `blockers` holds.
    has_more: bool,
    blockers: Blockers,
    /// For a member that has been opened, its range of `Neighbourhood::blocked`.
    gap: Option<Range<u16>>,
    /// Whether that is all that it blocks.
    pub whole: bool,
}

impl Entry {
    fn block(&mut self, member: Vertex) {
        self.has_more |= !self.blockers.push(member);
    }
}

/// An object that could fill a gap.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub vertex: Vertex,
    free: bool,
    /// What swapping it in would gain, before any gap is filled.
    balance: Gain,
    /// The volume that its bounds share with the gap's.
    pub fit: f64,
}

#[derive(Default)]
pub struct Neighbourhood {
    items: Vec<Item>,
    entries: Vec<Entry>,
    by_id: HashMap<i64, Vertex>,
    /// For each opened member in turn, the objects that it may be blocking.
    blocked: Vec<Vertex>,
    /// The members round the objects last fetched.
    members: Vec<Item>,
    member_vertices: Vec<Vertex>,
    /// The flipped objects, in order, and those of them that were swapped in.
    pub log: Vec<Vertex>,
    added: Vec<Vertex>,
    /// Whether the first object is a member that has left the index.
    departed: bool,
    /// Objects and nodes read by fetches since the caller last reset this.
    pub work: i32,
    /// A stack of lists, one for each gap that is being filled.
    pub candidates: Vec<Candidate>,
}

impl Neighbourhood {
    fn clear(&mut self) {
        self.items.clear();
        self.entries.clear();
        self.by_id.clear();
        self.blocked.clear();
        self.log.clear();
        self.added.clear();
        self.candidates.clear();
        self.departed = false;
    }

    /// Starts again with a member. If it has `departed`, its id may already be another object's.
    pub fn start_at_member(&mut self, item: &Item, departed: bool) -> Vertex {
        self.clear();
        let vertex = if departed { self.push(item, true) } else { self.intern(item, true) };
        (self.entry_mut(vertex).flipped, self.departed) = (departed, departed);
        vertex
    }

    /// Starts again with a non-member, and the members in its way.
    pub fn start_outside(
        &mut self,
        objects: &mut Objects,
        rules: &Conflicts,
        item: &Item,
    ) -> Result<Vertex> {
        self.clear();
        let vertex = self.intern(item, false);
        self.ask_blockers(objects, rules, vertex, u64::MAX).map(|()| vertex)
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

    /// The index's members in an object's way that the chain has not removed, as far as known.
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

    /// How many stand, or a number too high for any try if that is not known.
    #[inline]
    pub fn obstacles(&self, vertex: Vertex) -> usize {
        let Entry { has_more, blockers, .. } = self.entry(vertex);
        let stands = |&&member: &&Vertex| !self.entry(member).flipped;
        if *has_more { usize::MAX } else { blockers.iter().filter(stands).count() }
    }

    /// Members that are in an object's way once the chain is applied: all, if they are few.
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

    /// What the chain gains.
    #[inline]
    pub fn gain(&self, rules: &Conflicts) -> Gain {
        let removed = self.log.iter().filter(|&&vertex| self.entry(vertex).member);
        rules.gain(self.items(&self.added), removed.map(|&vertex| self.item(vertex)))
    }

    /// The objects that a removed member blocked and the chain has not added; and that member too,
    /// unless it has departed.
    pub fn left_out(&self, member: Vertex) -> impl Iterator<Item = Vertex> {
        let gap = self.entry(member).gap.clone().unwrap_or_default();
        let blocked = gap.map(|at| self.blocked[usize::from(at)]);
        let itself = (member > 0 || !self.departed).then_some(member);
        blocked.filter(|&vertex| !self.entry(vertex).flipped).chain(itself)
    }

    /// Stacks the objects that a member blocked and at most `widest` still do, and that the chain
    /// leaves room for. The more of the gap one takes, the less of its neighbours'.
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

    /// Stacks those of some earlier candidates that still are.
    pub fn list_again(
        &mut self,
        rules: &Conflicts,
        earlier: Range<usize>,
        widest: usize,
    ) -> Result<()> {
        for index in earlier {
            let Candidate { vertex, fit, .. } = self.candidates[index];
            let again = self.candidate(rules, vertex, widest)?.filter(|again| !again.free);
            self.candidates.extend(again.map(|again| Candidate { fit, ..again }));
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
        let (entry, obstacles) = (self.entry(vertex), self.obstacles(vertex));
        let fresh = !entry.flipped && (obstacles == 0 || entry.visits == 0);
        if obstacles > widest || !fresh || self.meets_added(rules, vertex)? {
            return Ok(None);
        }
        let balance = self.balance(rules, vertex, &self.standing(vertex));
        Ok(Some(Candidate { vertex, free: obstacles == 0, balance, fit: 0.0 }))
    }

    /// Sorts the candidates from `start` on, best first, and returns their range.
    pub fn sort(&mut self, start: usize) -> Range<usize> {
        self.candidates[start..].sort_unstable_by(|a, b| {
            let by_gain = a.balance.best_first(b.balance);
            by_gain.then(b.fit.total_cmp(&a.fit)).then(a.vertex.cmp(&b.vertex))
        });
        start..self.candidates.len()
    }

    /// Adds the free candidates from `start` on, while the chain is shorter than `room`. Leaves
    /// those candidates that it could still try.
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
        // The newest is the nearest.
        for &added in self.added.iter().rev() {
            if rules.conflict(self.item(vertex), self.item(added))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Swaps an object in for the members in its way.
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

    /// Takes the chain back to where its log was this long.
    pub fn undo(&mut self, len: usize) {
        for vertex in self.log.drain(len..) {
            let entry = &mut self.entries[usize::from(vertex)];
            entry.flipped = false;
            if !entry.member {
                self.added.pop();
            }
        }
    }

    /// The members that the chain has removed, and the one that departed.
    pub fn removed(&self) -> Vec<Vertex> {
        let members = self.log.iter().copied().filter(|&vertex| self.entry(vertex).member);
        self.departed.then_some(0).into_iter().chain(members).collect()
    }

    #[inline]
    fn push(&mut self, item: &Item, member: bool) -> Vertex {
        self.items.push(*item);
        self.entries.push(Entry { member, ..Entry::default() });
        (self.items.len() - 1) as Vertex
    }

    #[inline]
    fn intern(&mut self, item: &Item, member: bool) -> Vertex {
        let next = self.items.len() as Vertex;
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
        let (item, scope) = (*self.item(vertex), Scope { budget, ..Scope::MEMBERS });
        let whole = rules.overlapping(&item).search(objects, scope, |member, _| {
            let member = self.intern(member, true);
            self.entry_mut(vertex).block(member);
            go_on(!self.entry(vertex).has_more)
        })?;
        self.entry_mut(vertex).has_more = !whole;
        Ok(())
    }

    /// Fetches what a member blocks, unless that is done. Returns false if there is no room.
    pub fn open(
        &mut self,
        objects: &mut Objects,
        rules: &Conflicts,
        member: Vertex,
    ) -> Result<bool> {
        if self.entry(member).gap.is_some() {
            return Ok(true);
        }
        if self.items.len() >= CAPACITY || self.blocked.len() >= 4 * CAPACITY {
            return Ok(false);
        }
        let (item, start, known) = (*self.item(member), self.blocked.len(), self.items.len());
        let visits = objects.visits();
        let scope = Scope { budget: NODES, ..Scope::OBJECTS };
        let whole = rules.near(&item).search(objects, scope, |other, flags| {
            if !flags.has(Flag::Member) {
                let vertex = self.intern(other, false);
                self.blocked.push(vertex);
            }
            go_on(self.blocked.len() - start < FETCH)
        })?;
        let gap = start as u16..self.blocked.len() as u16;
        *self.entry_mut(member) = Entry { gap: Some(gap), whole, ..*self.entry(member) };
        self.find_blockers(objects, rules, known as Vertex..self.items.len() as Vertex)?;
        let work = (objects.visits() - visits) as usize + self.blocked.len() - start;
        // A part of a crowd seldom holds a chain, so it is made dear.
        let work = work.min(1 << 20) as i32 * if whole { 1 } else { 4 };
        self.work = self.work.saturating_add(work.max(ORDINARY_FETCH));
        Ok(true)
    }

    /// Finds the members in the way of newly fetched objects, by one search round them all.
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
            new.clone()
                .skip(OWN_SEARCHES)
                .for_each(|vertex| self.entry_mut(vertex).has_more = true);
            return new
                .take(OWN_SEARCHES)
                .try_for_each(|vertex| self.ask_blockers(objects, rules, vertex, NODES));
        }
        for vertex in new {
            let (item, entry) =
                (&self.items[usize::from(vertex)], &mut self.entries[usize::from(vertex)]);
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
    // Not -0, and not the NaN of an overflow times zero: their order depends on the platform.
    if volume > 0.0 { volume } else { 0.0 }
}
