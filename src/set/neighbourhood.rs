//! The few objects round a write, copied out of the index so that repair can try swaps on them.
//!
//! It grows a member at a time, as chains reach it: what that member blocks, and which members
//! block those. It is bounded, so a pile costs no more than a village. The index does not change
//! while it is in use.

use std::ops::{ControlFlow, Range};

use foldhash::HashMap;

use super::objects::{Objects, go_on};
use super::rules::Rules;
use crate::error::Result;
use crate::index::{Flag, Item, Reach, Scope};

/// The position of an object in the neighbourhood.
pub type Local = u16;

/// The most objects that are fetched round one member.
const CROWD: usize = 192;

/// No member is opened once the neighbourhood has this many objects.
const ROOM: usize = 384;

/// The most members that the objects round one member are tested against. Where there are more,
/// those objects are large, and each asks the index for itself.
const WALL: usize = 64;

/// The most nodes that one fetch visits.
const NODES: u64 = 96;

/// How many of an object's blockers are remembered. A chain seldom removes more of them.
const REMEMBERED: usize = 4;

#[derive(Clone, Default)]
pub struct Entry {
    /// Whether the index has it as a member.
    pub member: bool,
    /// Whether the chain in hand has swapped it in or out.
    pub flipped: bool,
    pub tried: bool,
    /// Whether more members are in its way than `blockers` holds.
    hemmed: bool,
    blocked: u8,
    blockers: [Local; REMEMBERED],
    /// For a member that has been opened, what it may be blocking.
    pub gap: Option<Gap>,
}

#[derive(Clone)]
pub struct Gap {
    /// A range of [`Neighbourhood::blocked`].
    pub objects: Range<u32>,
    /// Whether that is all of them.
    pub whole: bool,
}

#[derive(Default)]
pub struct Neighbourhood {
    pub items: Vec<Item>,
    pub entries: Vec<Entry>,
    pub blocked: Vec<Local>,
    by_id: HashMap<i64, Local>,
    wall: Vec<Local>,
    /// The flipped objects, in order, and those of them that were swapped in.
    pub log: Vec<Local>,
    pub added: Vec<Local>,
    /// The candidates of every link of the chain in hand, with their overlap with its gap.
    pub candidates: Vec<(f64, Local)>,
}

impl Entry {
    fn block(&mut self, member: Local) {
        match self.blockers.get_mut(usize::from(self.blocked)) {
            Some(slot) => (*slot, self.blocked) = (member, self.blocked + 1),
            None => self.hemmed = true,
        }
    }
}

impl Neighbourhood {
    pub fn clear(&mut self) {
        self.items.clear();
        self.entries.clear();
        self.blocked.clear();
        self.by_id.clear();
        self.log.clear();
        self.added.clear();
        self.candidates.clear();
    }

    #[inline]
    pub fn item(&self, local: Local) -> &Item {
        &self.items[usize::from(local)]
    }

    #[inline]
    pub fn entry(&self, local: Local) -> &Entry {
        &self.entries[usize::from(local)]
    }

    #[inline]
    pub fn entry_mut(&mut self, local: Local) -> &mut Entry {
        &mut self.entries[usize::from(local)]
    }

    /// The index's members in an object's way that the chain has not removed, as far as known.
    #[inline]
    pub fn standing(&self, local: Local) -> impl Iterator<Item = Local> {
        let entry = self.entry(local);
        let blockers = entry.blockers[..usize::from(entry.blocked)].iter().copied();
        blockers.filter(|&member| !self.entry(member).flipped)
    }

    /// How many there are, or a number too high for any swap if that is not known.
    #[inline]
    pub fn obstacles(&self, local: Local) -> usize {
        if self.entry(local).hemmed { REMEMBERED } else { self.standing(local).count() }
    }

    fn push(&mut self, item: &Item, member: bool) -> Local {
        self.items.push(*item);
        self.entries.push(Entry { member, ..Entry::default() });
        (self.items.len() - 1) as Local
    }

    #[inline]
    fn intern(&mut self, item: &Item, member: bool) -> Local {
        let next = self.items.len() as Local;
        let local = *self.by_id.entry(item.id).or_insert(next);
        if local == next { self.push(item, member) } else { local }
    }

    /// Adds a member that has left the index. Its id may already be another object's.
    pub fn add_departed(&mut self, item: &Item) -> Local {
        let local = self.push(item, true);
        self.entry_mut(local).flipped = true;
        local
    }

    /// Adds a non-member, and the members in its way.
    pub fn add(&mut self, objects: &mut Objects, rules: &Rules, item: &Item) -> Result<Local> {
        let local = self.intern(item, false);
        self.ask_blockers(objects, rules, local)?;
        Ok(local)
    }

    fn ask_blockers(&mut self, objects: &mut Objects, rules: &Rules, local: Local) -> Result<()> {
        let item = *self.item(local);
        let finished = objects.conflicting(&rules.overlapping(&item), Scope::MEMBERS, |m, _| {
            let member = self.intern(m, true);
            self.entry_mut(local).block(member);
            go_on(!self.entry(local).hemmed)
        })?;
        self.entry_mut(local).hemmed |= !finished;
        Ok(())
    }

    /// Fetches what a member blocks, unless that is done. Returns false if there is no room.
    pub fn open(&mut self, objects: &mut Objects, rules: &Rules, member: Local) -> Result<bool> {
        if self.entry(member).gap.is_some() {
            return Ok(true);
        }
        if self.items.len() >= ROOM {
            return Ok(false);
        }
        let (item, start, known) = (*self.item(member), self.blocked.len(), self.items.len());
        let scope = Scope { budget: NODES, ..Scope::OBJECTS };
        let whole = objects.conflicting(&rules.near(&item), scope, |other, flags| {
            if !flags.has(Flag::Member) {
                let local = self.intern(other, false);
                self.blocked.push(local);
            }
            go_on(self.blocked.len() - start < CROWD)
        })?;
        let gap = Gap { objects: start as u32..self.blocked.len() as u32, whole };
        self.entry_mut(member).gap = Some(gap);
        self.find_blockers(objects, rules, known as Local..self.items.len() as Local)?;
        Ok(true)
    }

    /// Finds the members in the way of newly fetched objects, by one search round them all.
    fn find_blockers(
        &mut self,
        objects: &mut Objects,
        rules: &Rules,
        new: Range<Local>,
    ) -> Result<()> {
        let Some(first) = new.clone().next() else { return Ok(()) };
        let layout = &rules.layout;
        let mut hull = Reach::new(layout.bounds(self.item(first)), layout.group(self.item(first)));
        new.clone().for_each(|local| hull.cover(&self.item(local).lanes));

        self.wall.clear();
        let scope = Scope { budget: NODES, ..Scope::MEMBERS };
        let whole = objects.tree.search(&hull, scope, |member, _| {
            let local = self.intern(member, true);
            self.wall.push(local);
            go_on(self.wall.len() < WALL)
        })?;
        if !whole {
            return new.into_iter().try_for_each(|local| self.ask_blockers(objects, rules, local));
        }
        for local in new {
            let item = &self.items[usize::from(local)];
            let (query, entry) = (rules.overlapping(item), &mut self.entries[usize::from(local)]);
            for &member in &self.wall {
                let other = &self.items[usize::from(member)];
                if !rules.siblings(item, other) && query.conflicts(other)? {
                    entry.block(member);
                }
            }
            if rules.choice(item).is_some() {
                let item = *item;
                objects.siblings(rules, &item, Scope::MEMBERS, |sibling, _| {
                    let member = self.intern(sibling, true);
                    self.entry_mut(local).block(member);
                    ControlFlow::Break(())
                })?;
            }
        }
        Ok(())
    }
}
