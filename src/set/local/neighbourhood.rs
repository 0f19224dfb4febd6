//! The few objects round a write, copied out of the index so that repair can try swaps on them.
//!
//! It grows a member at a time, as chains reach it: what that member blocks, and which members
//! block those. It is bounded, so a pile costs no more than a village. No member comes or goes in
//! the index while it is in use.

use std::ops::{ControlFlow, Range};

use foldhash::HashMap;

use super::credit::ORDINARY_FETCH;
use crate::error::Result;
use crate::index::{Flag, Item, Reach, Scope};
use crate::set::objects::{Objects, go_on};
use crate::set::rules::Rules;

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
    blocked: u8,
    blockers: [Vertex; REMEMBERED],
    /// For a member that has been opened, its range of `Neighbourhood::blocked`.
    gap: Option<Range<u16>>,
    /// Whether that is all that it blocks.
    whole: bool,
}

impl Entry {
    fn block(&mut self, member: Vertex) {
        match self.blockers.get_mut(usize::from(self.blocked)) {
            Some(slot) => (*slot, self.blocked) = (member, self.blocked + 1),
            None => self.has_more = true,
        }
    }
}

/// An object that could fill a gap.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub vertex: Vertex,
    pub obstacles: u8,
    /// The volume that its bounds share with the gap's.
    fit: f64,
}

#[derive(Default)]
pub struct Neighbourhood {
    items: Vec<Item>,
    entries: Vec<Entry>,
    by_id: HashMap<i64, Vertex>,
    /// For each opened member in turn, the objects that it may be blocking.
    blocked: Vec<Vertex>,
    /// The members round the objects last fetched.
    members: Vec<Vertex>,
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
        rules: &Rules,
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
    pub fn entry_mut(&mut self, vertex: Vertex) -> &mut Entry {
        &mut self.entries[usize::from(vertex)]
    }

    /// Whether an object has the priority of the first.
    #[inline]
    pub fn is_peer(&self, rules: &Rules, vertex: Vertex) -> bool {
        rules.equals(self.item(vertex), self.item(0))
    }

    /// The index's members in an object's way that the chain has not removed, as far as known.
    #[inline]
    pub fn standing(&self, vertex: Vertex) -> impl Iterator<Item = Vertex> {
        let entry = self.entry(vertex);
        let blockers = entry.blockers[..usize::from(entry.blocked)].iter().copied();
        blockers.filter(|&member| !self.entry(member).flipped)
    }

    /// How many there are, or a number too high for any swap if that is not known.
    #[inline]
    pub fn obstacles(&self, vertex: Vertex) -> usize {
        if self.entry(vertex).has_more { REMEMBERED } else { self.standing(vertex).count() }
    }

    /// What an opened member may be blocking.
    pub fn blocked_by(&self, member: Vertex) -> impl Iterator<Item = Vertex> {
        self.entry(member).gap.clone().unwrap_or_default().map(|at| self.blocked[usize::from(at)])
    }

    /// Whether all that a removed member blocked is known, and known to be free or not.
    pub fn is_certain(&self, member: Vertex) -> bool {
        let known = |vertex| !self.entry(vertex).has_more || self.standing(vertex).next().is_some();
        self.entry(member).whole && self.blocked_by(member).all(known)
    }

    /// The one member in a non-member's way, if there is just one once the chain is applied.
    pub fn sole_blocker(&self, rules: &Rules, vertex: Vertex) -> Result<Option<Vertex>> {
        if self.entry(vertex).flipped || self.obstacles(vertex) > 1 {
            return Ok(None);
        }
        let mut sole = self.standing(vertex).next();
        for &added in &self.added {
            if rules.conflict(self.item(vertex), self.item(added))? && sole.replace(added).is_some()
            {
                return Ok(None);
            }
        }
        Ok(sole)
    }

    /// Stacks, best first, the objects that a member blocked and at most `widest` still do, and
    /// that the chain leaves room for. The more of the gap one takes, the less of its neighbours'.
    pub fn list(&mut self, rules: &Rules, member: Vertex, widest: usize) -> Result<Range<usize>> {
        let start = self.candidates.len();
        for at in self.entry(member).gap.clone().unwrap_or_default() {
            let vertex = self.blocked[usize::from(at)];
            let (entry, obstacles) = (self.entry(vertex), self.obstacles(vertex));
            let fresh = !entry.flipped && (obstacles == 0 || entry.visits == 0);
            if obstacles <= widest
                && fresh
                && self.is_peer(rules, vertex)
                && !self.meets_added(rules, vertex)?
            {
                let fit = overlap(rules.layout.dims, self.item(vertex), self.item(member));
                self.candidates.push(Candidate { vertex, obstacles: obstacles as u8, fit });
            }
        }
        self.candidates[start..].sort_unstable_by(|a, b| {
            a.obstacles
                .cmp(&b.obstacles)
                .then(b.fit.total_cmp(&a.fit))
                .then(a.vertex.cmp(&b.vertex))
        });
        Ok(start..self.candidates.len())
    }

    #[inline]
    fn meets_added(&self, rules: &Rules, vertex: Vertex) -> Result<bool> {
        // The newest is the nearest.
        for &added in self.added.iter().rev() {
            if rules.conflict(self.item(vertex), self.item(added))? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn flip(&mut self, vertex: Vertex) {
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

    /// How many members the chain has removed.
    pub fn gaps(&self) -> usize {
        self.log.len() - self.added.len()
    }

    /// Those members, and the one that departed.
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
        rules: &Rules,
        vertex: Vertex,
        budget: u64,
    ) -> Result<()> {
        let (item, scope) = (*self.item(vertex), Scope { budget, ..Scope::MEMBERS });
        let whole = objects.conflicting(&rules.overlapping(&item), scope, |member, _| {
            let member = self.intern(member, true);
            self.entry_mut(vertex).block(member);
            go_on(!self.entry(vertex).has_more)
        })?;
        self.entry_mut(vertex).has_more = !whole;
        Ok(())
    }

    /// Fetches what a member blocks, unless that is done. Returns false if there is no room.
    pub fn open(&mut self, objects: &mut Objects, rules: &Rules, member: Vertex) -> Result<bool> {
        if self.entry(member).gap.is_some() {
            return Ok(true);
        }
        if self.items.len() >= CAPACITY || self.blocked.len() >= 4 * CAPACITY {
            return Ok(false);
        }
        let (item, start, known) = (*self.item(member), self.blocked.len(), self.items.len());
        let visits = objects.tree.visits();
        let scope = Scope { budget: NODES, ..Scope::OBJECTS };
        let whole = objects.conflicting(&rules.near(&item), scope, |other, flags| {
            if !flags.has(Flag::Member) {
                let vertex = self.intern(other, false);
                self.blocked.push(vertex);
            }
            go_on(self.blocked.len() - start < FETCH)
        })?;
        let gap = start as u16..self.blocked.len() as u16;
        *self.entry_mut(member) = Entry { gap: Some(gap), whole, ..*self.entry(member) };
        self.find_blockers(objects, rules, known as Vertex..self.items.len() as Vertex)?;
        let work = (objects.tree.visits() - visits) as usize + self.blocked.len() - start;
        // A part of a crowd seldom holds a chain, so it is made dear.
        let work = work.min(1 << 20) as i32 * if whole { 1 } else { 4 };
        self.work = self.work.saturating_add(work.max(ORDINARY_FETCH));
        Ok(true)
    }

    /// Finds the members in the way of newly fetched objects, by one search round them all.
    fn find_blockers(
        &mut self,
        objects: &mut Objects,
        rules: &Rules,
        new: Range<Vertex>,
    ) -> Result<()> {
        if new.is_empty() {
            return Ok(());
        }
        let (layout, first) = (&rules.layout, self.item(new.start));
        let mut hull = Reach::new(layout.bounds(first), layout.group(first));
        new.clone().for_each(|vertex| hull.cover(&self.item(vertex).lanes));

        self.members.clear();
        let scope = Scope { budget: NODES, ..Scope::MEMBERS };
        let whole = objects.tree.search(&hull, scope, |member, _| {
            let vertex = self.intern(member, true);
            self.members.push(vertex);
            go_on(self.members.len() < MEMBERS)
        })?;
        if !whole {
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
            for &member in &self.members {
                let other = &self.items[usize::from(member)];
                if rules.conflict(item, other)? && !rules.siblings(item, other) {
                    entry.block(member);
                }
            }
            if rules.choice(item).is_some() {
                let item = *item;
                objects.siblings(&item, Scope::MEMBERS, |sibling, _| {
                    let member = self.intern(sibling, true);
                    self.entry_mut(vertex).block(member);
                    ControlFlow::Break(())
                })?;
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
