//! What one write does, in order: take out the old row, admit the new one, refill and repair the
//! gap, clear some suspects, and advance the round.

use std::ops::ControlFlow;

use super::round::Round;
use super::{Object, Set};
use crate::error::Result;
use crate::index::{Flag, Flags, Item, Scope};

/// The most objects with one `choice`. Each of them is visited when another joins or leaves.
pub const MAX_CHOICES: usize = 64;

/// Why a valid row cannot join this table's others.
#[derive(Debug, PartialEq)]
pub enum Refusal {
    /// The spatial reference system that the others name, and the one that it does.
    Srid(i32, i32),
    TooManyChoices,
}

impl Set {
    /// Whether an id is plainly not in use, as rising ones are.
    pub fn is_new(&self, id: i64) -> bool {
        id > self.state.top_id
    }

    /// Checks, changing nothing, that `new` may take the place of the `old` rows.
    pub fn refusal(&mut self, old: &[Object], new: &Object) -> Result<Option<Refusal>> {
        let srid = |object: &Object| object.shape.as_ref().and_then(|shape| shape.srid);
        let (theirs, rows) = self.state.srid;
        if let Some(ours) = srid(new).filter(|&ours| ours != theirs)
            && rows > old.iter().filter_map(srid).count() as u64
        {
            return Ok(Some(Refusal::Srid(theirs, ours)));
        }
        let mut siblings = 0;
        if let Some(item) = new.choice.and_then(|_| self.rules.item(new)) {
            self.objects.siblings(&self.rules, &item, Scope::OBJECTS, |sibling, _| {
                siblings += usize::from(old.iter().all(|old| old.id != sibling.id));
                ControlFlow::Continue(())
            })?;
        }
        Ok((siblings >= MAX_CHOICES).then_some(Refusal::TooManyChoices))
    }

    /// Replaces up to two `old` rows with up to one `new`.
    pub fn write(&mut self, old: &[Object], new: Option<&Object>) -> Result<()> {
        self.dirty = true;
        self.changes.allow(self.schedule.changes(), new.map(|new| new.id));
        let mut gaps = Vec::new();
        for object in old {
            gaps.extend(self.remove(object)?);
        }
        let new = new.and_then(|object| self.enrol(object));

        if self.state.round.is_switching() {
            new.map(|item| self.objects.insert(&item, Flags::of(Flag::Suspect))).transpose()?;
            gaps.iter().try_for_each(|gap| self.suspect_gap(gap))?;
        } else {
            self.mend(new.as_ref(), &gaps)?;
            self.clear_suspects()?;
        }

        let objects = self.objects.tree.len();
        self.state.certificate.lower_to(objects, objects);
        self.start_round_if_due()?;
        if self.state.round != Round::Idle && self.advance_round()? {
            self.clear_suspects()?;
        }
        self.note_changes(self.changes.len());
        Ok(())
    }

    /// Records how many rows a write changed.
    pub fn note_changes(&mut self, changes: u64) {
        if changes > self.state.most_changes {
            (self.state.most_changes, self.dirty) = (changes, true);
        }
    }

    /// Finishes pending work. A pass is not that: it changes no member, and may wait.
    pub fn settle(&mut self) -> Result<()> {
        self.changes.allow(u64::MAX, None);
        while self.is_pending()? {
            self.dirty = true;
            if self.state.round.is_switching() {
                self.advance_round()?;
            } else {
                self.clear_suspects_within(u64::MAX)?;
            }
            self.pager.store().poll()?;
        }
        Ok(())
    }

    /// Takes a row out. Returns its place if it was a member.
    fn remove(&mut self, object: &Object) -> Result<Option<Item>> {
        self.state.rows = self.state.rows.saturating_sub(1);
        let (Some(shape), Some(item)) = (&object.shape, self.rules.item(object)) else {
            return Ok(None);
        };
        if shape.body.is_some() {
            self.rules.bodies.set(object.id, None);
        }
        self.state.srid.1 = self.state.srid.1.saturating_sub(shape.srid.is_some().into());
        let was_member = self.objects.remove(&item)?;
        if was_member {
            self.count_member(item.id, false);
        }
        Ok(was_member.then_some(item))
    }

    /// Counts a new row into the state. Returns the item, if any, that the index must now get.
    pub(super) fn enrol(&mut self, object: &Object) -> Option<Item> {
        self.state.rows += 1;
        self.state.top_id = self.state.top_id.max(object.id);
        let (shape, item) = (object.shape.as_ref()?, self.rules.item(object)?);
        if shape.body.is_some() {
            self.rules.bodies.set(object.id, shape.body.clone());
        }
        if let Some(srid) = shape.srid {
            self.state.srid = (srid, self.state.srid.1 + 1);
        }
        self.state.fatness.note(shape, self.rules.blocks(&item));
        self.state.certificate.raise(1, 1);
        if let Round::Pass(pass) = &mut self.state.round {
            pass.certificate.raise(1, 1);
        }
        Some(item)
    }
}
