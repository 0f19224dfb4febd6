//! The checker that `dynmis_check`, `PRAGMA integrity_check` and the tests share. It verifies the
//! numbered invariants of `docs/design.md`, and finds conflicts with an [`MemoryIndex`], not
//! our tree.

use super::memory_index::MemoryIndex;
use crate::error::Result;
use crate::index::{Flag, Flags, Item};
use crate::set::header::Totals;
use crate::set::labels::Shown;
use crate::set::objects::Objects;
use crate::set::rounds::Rounds;
use crate::set::settings::Object;
use crate::set::sum::Sum;
use crate::shape::Placement;

enum Members {
    Shapes(MemoryIndex),
    Labels(Shown),
}

/// A check in progress: give it every stored row, then [`Check::finish`] it.
pub struct Check<'a> {
    objects: &'a mut Objects,
    rounds: &'a Rounds,
    totals: Totals,
    members: Members,
    rows: u64,
    indexed: u64,
    with_choice: u64,
    pub faults: Vec<String>,
}

impl<'a> Check<'a> {
    /// Reads every page. A page that is not sound is an error.
    pub(in crate::set) fn start(
        objects: &'a mut Objects,
        rounds: &'a mut Rounds,
        totals: Totals,
    ) -> Result<Self> {
        let mut members = Vec::new();
        objects.audit(|item, flags| members.extend(flags.has(Flag::Member).then_some(*item)))?;
        rounds.verify()?;
        let members = match objects.rules().map {
            Some(map) => Members::Labels(Shown::new(objects.rules(), map, members)),
            None => Members::Shapes(MemoryIndex::new(objects.rules(), members)),
        };
        let faults = Vec::new();
        Ok(Self { objects, rounds, totals, members, rows: 0, indexed: 0, with_choice: 0, faults })
    }

    /// Checks one stored row. Returns where it stands, if the index has it as a member.
    pub fn row(&mut self, object: &Object) -> Result<Option<Placement>> {
        self.rows += 1;
        let (rules, id) = (&self.objects.rules().clone(), object.id);
        let objects = &mut *self.objects;
        let Some(item) = objects.stored(object)? else { return Ok(None) };
        self.indexed += 1;
        let Some((_, flags)) = objects.tree.find(&item)?.filter(|(found, _)| *found == item) else {
            self.faults.push(format!("I1: row {id} is not in the index as it is stored"));
            return Ok(None);
        };
        let member = flags.has(Flag::Member);
        if let (Some(tree), Some(_)) = (objects.choices(), rules.choice(&item)) {
            self.with_choice += 1;
            if tree.find(&item)? != Some((item, Flags::NONE.with(Flag::Member, member))) {
                self.faults.push(format!("I1: row {id} is not in the index of choices"));
            }
        }
        let contested = objects.contest.as_ref().is_some_and(|contest| contest.id() == id);
        self.faults.extend(match &self.members {
            Members::Labels(shown) => shown.fault(rules, &item, flags),
            Members::Shapes(members) if member => members
                .blocker(rules, &item, |other| other.id > id)?
                .map(|other| format!("I3: members {id} and {other} conflict")),
            Members::Shapes(_) if contested || flags.has(Flag::Suspect) => None,
            Members::Shapes(members) => (!members.hides(rules, &item)?)
                .then(|| format!("I4: row {id} is hidden, but too little is in its way")),
        });
        Ok(member.then(|| rules.placement(&item)))
    }

    /// Checks the totals, and returns a line for each fault.
    pub fn finish(mut self) -> Vec<String> {
        let (objects, totals) = (self.objects, self.totals);
        let (Members::Shapes(MemoryIndex { items: members, .. })
        | Members::Labels(Shown { items: members, .. })) = &self.members;
        let by_choice = objects.choices().map_or(0, |tree| tree.len());
        for (invariant, what, stated, counted) in [
            (1, "objects in the index", objects.tree.len(), self.indexed),
            (1, "objects in the index of choices", by_choice, self.with_choice),
            (6, "rows", totals.rows, self.rows),
            (6, "members", objects.members(), members.len() as u64),
        ] {
            if stated != counted {
                self.faults.push(format!("I{invariant}: {stated} {what}, where {counted} belong"));
            }
        }
        if self.rounds.bound() < objects.members() {
            self.faults.push("I6: there are more members than the certificate allows".into());
        }
        if let Some(weights) = &objects.weights {
            let weight = |item: &Item| objects.rules().weight(&item.lanes);
            let total = members.iter().map(weight).collect::<Sum>().value();
            if weights.members.value() != total || weights.bound() < total {
                self.faults.push(format!("I6: the members weigh {total}, which the header denies"));
            }
        }
        if totals.most_changes > self.rounds.schedule().changes() {
            self.faults.push(format!("I6: a write changed {} rows", totals.most_changes));
        }
        self.faults
    }
}
