//! The checker that `dynmis_check`, `PRAGMA integrity_check` and the tests share. It verifies the
//! numbered invariants of `docs/design.md`. The engine's [`Judge`] verifies those that depend on the rules.

use super::engine::{Engine, Judge};
use super::objects::Objects;
use super::settings::Object;
use super::sum::Sum;
use super::totals::Totals;
use crate::error::Result;
use crate::index::{Flag, Flags};
use crate::shape::Placement;

/// A check in progress: give it every stored row, then [`Check::finish`] it.
pub struct Check<'a> {
    objects: &'a mut Objects,
    judge: Box<dyn Judge>,
    totals: Totals,
    rows: u64,
    indexed: u64,
    with_choice: u64,
    pub faults: Vec<String>,
}

impl<'a> Check<'a> {
    /// Starts a check by reading every page and verifying the header's counts. A damaged page is an
    /// error.
    pub(super) fn start(
        objects: &'a mut Objects,
        engine: &mut dyn Engine,
        totals: Totals,
        cap: u64,
    ) -> Result<Self> {
        let mut members = Vec::new();
        objects.audit(|item, flags| {
            if flags.has(Flag::Member) {
                members.push(*item);
            }
        })?;
        let mut faults = Vec::new();
        let (stated, counted) = (objects.members(), members.len() as u64);
        if stated != counted {
            faults.push(format!("I6: {stated} members, where {counted} belong"));
        }
        if engine.report(objects).most_members < stated {
            faults.push("I6: there are more members than the certificate allows".into());
        }
        if let Some(weights) = &objects.weights {
            let each = members.iter().map(|member| objects.rules().weight(&member.lanes));
            let total = each.collect::<Sum>().value();
            if weights.members.value() != total || weights.bound() < total {
                faults.push(format!("I6: the members weigh {total}, which the header denies"));
            }
        }
        if totals.most_changes > cap {
            faults.push(format!("I6: a write changed {} rows", totals.most_changes));
        }
        let judge = engine.judge(members)?;
        Ok(Self { objects, judge, totals, rows: 0, indexed: 0, with_choice: 0, faults })
    }

    /// Checks one stored row against the index. Returns the row's placement if it is a member.
    pub fn row(&mut self, object: &Object) -> Result<Option<Placement>> {
        self.rows += 1;
        let rules = &self.objects.rules().clone();
        let id = object.id;
        let objects = &mut *self.objects;
        let Some(item) = objects.stored(object)? else { return Ok(None) };
        self.indexed += 1;
        let Some((_, flags)) = objects.find(&item)?.filter(|(found, _)| *found == item) else {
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
        // The object in a contest (a swap spread over several writes) counts as a suspect, although
        // its suspect flag is clear.
        let contested = objects.contest.as_ref().is_some_and(|contest| contest.id() == id);
        let flags = flags.with(Flag::Suspect, contested || flags.has(Flag::Suspect));
        self.faults.extend(self.judge.fault(&item, flags)?);
        Ok(member.then(|| rules.placement(&item)))
    }

    /// Checks the counts of rows, and returns a line for each fault.
    pub fn finish(mut self) -> Vec<String> {
        let objects = self.objects;
        let totals = self.totals;
        let by_choice = objects.choices().map_or(0, |tree| tree.len());
        for (invariant, what, stated, counted) in [
            (1, "objects in the index", objects.len(), self.indexed),
            (1, "objects in the index of choices", by_choice, self.with_choice),
            (6, "rows", totals.rows, self.rows),
        ] {
            if stated != counted {
                self.faults.push(format!("I{invariant}: {stated} {what}, where {counted} belong"));
            }
        }
        self.faults
    }
}
