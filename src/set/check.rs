//! The checker that `dynmis_check`, `PRAGMA integrity_check` and the tests share. It verifies the
//! numbered invariants of `docs/design.md`, and finds conflicts with an [`Atlas`], not our tree.

use super::atlas::Atlas;
use super::rules::Rules;
use super::{Object, Set};
use crate::error::Result;
use crate::index::{Flag, Flags, Item};

/// A check in progress: give it every stored row, then [`Check::finish`] it.
pub struct Check<'a> {
    set: &'a mut Set,
    members: Atlas,
    rows: u64,
    indexed: u64,
    with_choice: u64,
    pub faults: Vec<String>,
}

impl Atlas {
    /// Another object here that conflicts with an item, and passes `wanted`.
    fn blocker(
        &self,
        rules: &Rules,
        item: &Item,
        wanted: impl Fn(&Item) -> bool,
    ) -> Result<Option<i64>> {
        for other in self.near(rules, item).map(|index| &self.items[index]) {
            if other.id != item.id && wanted(other) && rules.conflict(item, other)? {
                return Ok(Some(other.id));
            }
        }
        Ok(None)
    }
}

impl Set {
    /// Starts a check by reading every page. A page that is not sound is an error.
    pub fn check(&mut self) -> Result<Check<'_>> {
        let (mut members, store) = (Vec::new(), self.pager.store());
        let mut seen = 0_u64;
        self.objects.tree.audit(|item, flags| {
            members.extend(flags.has(Flag::Member).then_some(*item));
            seen += 1;
            if seen.is_multiple_of(4096) { store.poll() } else { Ok(()) }
        })?;
        self.objects.choices.as_mut().map(|tree| tree.audit(|_, _| Ok(()))).transpose()?;
        for vector in self.state.plan.vectors().into_iter().chain([&mut self.state.backlog.ring]) {
            self.vectors.verify(vector)?;
        }
        let members = Atlas::new(&self.rules, members);
        Ok(Check { set: self, members, rows: 0, indexed: 0, with_choice: 0, faults: Vec::new() })
    }
}

impl Check<'_> {
    /// Checks one stored row. Returns whether the index has it as a member.
    pub fn row(&mut self, object: &Object) -> Result<bool> {
        self.rows += 1;
        let (Set { rules, objects, .. }, id) = (&mut *self.set, object.id);
        let Some(item) = rules.item(object) else { return Ok(false) };
        self.indexed += 1;
        let Some((_, flags)) = objects.tree.find(&item)?.filter(|(found, _)| *found == item) else {
            self.faults.push(format!("I1: row {id} is not in the index as it is stored"));
            return Ok(false);
        };
        let member = flags.has(Flag::Member);
        if let (Some(tree), Some(_)) = (&mut objects.choices, rules.choice(&item)) {
            self.with_choice += 1;
            if tree.find(&item)? != Some((item, Flags::NONE.with(Flag::Member, member))) {
                self.faults.push(format!("I1: row {id} is not in the index of choices"));
            }
        }
        if member {
            if let Some(other) = self.members.blocker(rules, &item, |other| other.id > id)? {
                self.faults.push(format!("I3: members {id} and {other} conflict"));
            }
        } else if !flags.has(Flag::Suspect)
            && self.members.blocker(rules, &item, |other| !rules.outranks(&item, other))?.is_none()
        {
            self.faults.push(format!("I4: row {id} is hidden, but no member is in its way"));
        }
        Ok(member)
    }

    /// Checks the totals, and returns a line for each fault.
    pub fn finish(mut self) -> Vec<String> {
        let (Set { state, objects, schedule, .. }, members) = (&*self.set, &self.members.items);
        let by_choice = objects.choices.as_ref().map_or(0, |tree| tree.len());
        for (invariant, what, stated, counted) in [
            (1, "objects in the index", objects.tree.len(), self.indexed),
            (1, "objects in the index of choices", by_choice, self.with_choice),
            (6, "rows", state.rows, self.rows),
            (6, "members", state.members, members.len() as u64),
        ] {
            if stated != counted {
                self.faults.push(format!("I{invariant}: {stated} {what}, where {counted} belong"));
            }
        }
        if state.certificate.bound < state.members {
            self.faults.push("I6: there are more members than the certificate allows".into());
        }
        if state.most_changes > schedule.changes() {
            self.faults.push(format!("I6: a write changed {} rows", state.most_changes));
        }
        self.faults
    }
}
