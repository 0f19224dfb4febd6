//! What must hold after a step, by brute force.
//!
//! The promises held before the step, so only what it changed is looked at again.

use std::cmp::Reverse;

use serde_json::Value as Json;

use super::oracle::optimum;
use super::state::{Effect, State};
use super::table::{Priority, Row, Table};
use super::{Verdict, ensure};

/// The most rows for which the exact optimum is worked out.
const EXACT: usize = 48;

/// What the table shows after a step.
pub struct Seen {
    pub members: Vec<i64>,
    pub stats: Json,
    /// The new rows of `feed`.
    pub feed: Vec<(i64, i64)>,
}

/// Who made a change.
#[derive(Clone, Copy)]
pub enum Cause<'a> {
    Statement(&'a Effect),
    Command(&'static str),
}

/// How the members differ from before. `rewritten` are members before and after whose rows were.
struct Change {
    left: Vec<(i64, Row)>,
    rewritten: Vec<i64>,
    joined: Vec<i64>,
}

impl State {
    /// Takes in what the table shows, if the promises allow it.
    pub fn accept(&mut self, table: &Table, cause: Cause<'_>, seen: Seen) -> Verdict {
        let (size, was_settled) = (self.members.len(), self.stat("pending") == 0);
        let mixes = self.stat("mixes");
        let change = self.follow(table, cause, &seen.members)?;
        self.stats = seen.stats;
        self.mixing |= self.stat("mixes") > mixes;

        self.counts_agree(table)?;
        self.independent(table, &change)?;
        match cause {
            Cause::Statement(effect) => {
                self.few_changes(effect, &change, &seen.feed)?;
                self.steady(table, effect, &change, was_settled)?;
            }
            Cause::Command(command) => {
                ensure!(self.stat("pending") == 0, "work is pending after '{command}'");
                // Pending work may be that of evicting many for one that outranks them.
                let may_shrink =
                    command != "optimize" || table.priority != Priority::None && !was_settled;
                ensure!(
                    may_shrink || self.members.len() >= size,
                    "'optimize' shrank {size} members"
                );
                self.feed_agrees(&change, &seen.feed)?;
            }
        }
        self.fed += seen.feed.len() as i64;
        if self.stat("pending") == 0 {
            self.mixing = false;
            self.no_holes(table)?;
        }
        Ok(())
    }

    /// Brings `members` and `in_doubt` up to date.
    fn follow(&mut self, table: &Table, cause: Cause<'_>, members: &[i64]) -> Verdict<Change> {
        let touched: Vec<i64> = match cause {
            Cause::Statement(effect) => effect.touched.keys().copied().collect(),
            Cause::Command(_) => Vec::new(),
        };
        let (mut left, mut joined, mut now) = (Vec::new(), Vec::new(), members.iter().peekable());
        for (id, row) in &self.members {
            joined.extend(std::iter::from_fn(|| now.next_if(|&new| new < id)));
            if now.next_if_eq(&id).is_none() {
                left.push((*id, row.clone()));
            }
        }
        joined.extend(now);
        left.iter().for_each(|(id, _)| drop(self.members.remove(id)));
        let rewritten: Vec<i64> =
            touched.iter().copied().filter(|id| self.members.contains_key(id)).collect();

        let mut gaps: Vec<Row> = left.iter().map(|(_, row)| row.clone()).collect();
        for &id in rewritten.iter().chain(&joined) {
            let row = self.rows.get(&id).filter(|row| !row.shape.parts.is_empty());
            let row = row.ok_or_else(|| format!("P1: member {id} is not a stored shape"))?;
            gaps.extend(self.members.insert(id, row.clone()));
        }
        for gap in &gaps {
            let freed = self.rows.iter().filter(|(_, row)| table.conflict(gap, row));
            self.in_doubt.extend(freed.map(|(&id, _)| id));
        }
        self.in_doubt.extend(left.iter().map(|&(id, _)| id).chain(touched));
        Ok(Change { left, rewritten, joined })
    }

    fn counts_agree(&self, table: &Table) -> Verdict {
        let counts = (self.rows.len() as u64, self.members.len() as u64);
        ensure!((self.stat("objects"), self.stat("members")) == counts, "expected {counts:?}");
        ensure!(table.cap.1.is_none_or(|cap| cap == self.cap()), "the cap is not as declared");
        ensure!(self.stat("most_changes") <= self.cap(), "P2: most_changes is over the cap");
        ensure!(self.stat("opt_upper_bound") >= counts.1, "the members exceed the certificate");
        Ok(())
    }

    fn cap(&self) -> u64 {
        self.stats["max_changes"].as_u64().unwrap_or(u64::MAX)
    }

    /// The other members that conflict with a row.
    pub fn blockers<'a>(
        &'a self,
        table: &'a Table,
        id: i64,
    ) -> impl Iterator<Item = (i64, &'a Row)> {
        let (row, members) = (&self.rows[&id], self.members.iter().map(|(&id, row)| (id, row)));
        members.filter(move |&(other, member)| other != id && table.conflict(row, member))
    }

    /// P1.
    fn independent(&self, table: &Table, change: &Change) -> Verdict {
        for &id in change.rewritten.iter().chain(&change.joined) {
            if let Some((other, _)) = self.blockers(table, id).next() {
                return Err(format!("P1: members {id} and {other} conflict"));
            }
        }
        Ok(())
    }

    /// P2.
    fn few_changes(&self, effect: &Effect, change: &Change, feed: &[(i64, i64)]) -> Verdict {
        let is_altered = |id: &&i64| {
            effect.touched[id].as_ref().is_some_and(|old| old.values().ne(self.rows[id].values()))
        };
        let altered: Vec<i64> = change.rewritten.iter().filter(is_altered).copied().collect();
        let changes = (change.left.len() + altered.len() + change.joined.len()).max(feed.len());
        let (changes, writes) = (changes as u64, effect.writes);
        ensure!(
            changes <= self.cap().saturating_mul(writes),
            "P2: {changes} changes in {writes} writes"
        );
        ensure!(
            changes <= self.stat("most_changes") * writes,
            "most_changes misses {changes} changes"
        );
        // The changes of several writes may cancel.
        let net =
            Change { left: change.left.clone(), rewritten: altered, joined: change.joined.clone() };
        if writes <= 1 { self.feed_agrees(&net, feed) } else { Ok(()) }
    }

    /// Triggers see the net changes, removals first.
    fn feed_agrees(&self, change: &Change, feed: &[(i64, i64)]) -> Verdict {
        let left = change.left.iter().map(|&(id, _)| (-1, id));
        let stayed = change.rewritten.iter().map(|&id| (0, id));
        let net = left.chain(stayed).chain(change.joined.iter().map(|&id| (1, id)));
        let net: Vec<_> = net.filter(|_| self.watched).collect();
        let mut sorted = feed.to_vec();
        sorted.sort_unstable();
        let removals_first = feed.is_sorted_by_key(|&(change, _)| change >= 0);
        ensure!(sorted == net && removals_first, "triggers saw {feed:?}, not {net:?}");
        Ok(())
    }

    /// No member is replaced for nothing.
    fn steady(
        &self,
        table: &Table,
        effect: &Effect,
        change: &Change,
        was_settled: bool,
    ) -> Verdict {
        let ousted: Vec<_> =
            change.left.iter().filter(|(id, _)| !effect.touched.contains_key(id)).collect();
        if ousted.is_empty() || self.mixing || effect.writes > 1 {
            return Ok(());
        }
        let is_outranked = |(_, member): &&(i64, Row)| {
            let mut higher =
                self.rows.values().filter(|r| table.priority(r) > table.priority(member));
            higher.any(|row| table.conflict(row, member))
        };
        let justified = if !table.repair || table.priority == Priority::Distinct {
            ousted.iter().all(is_outranked)
        } else {
            // In one write, a chain may grow the set and a higher row then shrink it.
            let evicting = table.priority != Priority::None && !was_settled;
            // Growth is counted from the set without the written row.
            let grew = change.joined.len() + change.rewritten.len() > ousted.len();
            grew || evicting || ousted.iter().any(is_outranked)
        };
        ensure!(justified, "member {} was replaced for nothing", ousted[0].0);
        Ok(())
    }

    /// P5, and with priorities its stronger form.
    fn no_holes(&mut self, table: &Table) -> Verdict {
        for id in std::mem::take(&mut self.in_doubt) {
            let Some(row) = self.rows.get(&id) else { continue };
            let suffices = |(_, member)| table.priority(member) >= table.priority(row);
            ensure!(
                self.members.contains_key(&id)
                    || row.shape.parts.is_empty()
                    || self.blockers(table, id).any(suffices),
                "P5: row {id} is hidden for no reason"
            );
        }
        Ok(())
    }

    /// The ids that greedy takes, highest priority first.
    fn greedy(&self, table: &Table) -> Vec<i64> {
        let mut rows: Vec<_> =
            self.rows.iter().filter(|(_, r)| !r.shape.parts.is_empty()).collect();
        rows.sort_by_key(|(_, row)| Reverse(table.priority(row)));
        let mut taken: Vec<(&i64, &Row)> = Vec::new();
        for (id, row) in rows {
            if !taken.iter().any(|(_, other)| table.conflict(row, other)) {
                taken.push((id, row));
            }
        }
        let mut ids: Vec<i64> = taken.into_iter().map(|(&id, _)| id).collect();
        ids.sort_unstable();
        ids
    }

    pub fn distinct_priorities_give_greedy(&self, table: &Table) -> Verdict {
        if table.priority == Priority::Distinct && self.stat("pending") == 0 {
            let greedy = self.greedy(table);
            ensure!(self.members.keys().eq(&greedy), "highest-first greedy takes {greedy:?}");
        }
        Ok(())
    }

    /// The certificate against the optimum, or in a large table against a set that greedy finds.
    pub fn certificate_holds(&self, table: &Table) -> Verdict {
        let rows: Vec<_> = self.rows.values().filter(|row| !row.shape.parts.is_empty()).collect();
        let best = if rows.len() <= EXACT {
            let edge =
                |a: usize, b: usize| u64::from(a != b && table.conflict(rows[a], rows[b])) << b;
            let neighbours = |a| (0..rows.len()).map(|b| edge(a, b)).sum();
            optimum(&(0..rows.len()).map(neighbours).collect::<Vec<_>>(), (1 << rows.len()) - 1)
        } else {
            self.greedy(table).len() as u64
        };
        ensure!(self.stat("opt_upper_bound") >= best, "{best} rows fit, over the certificate");
        // P3 has no lower-order term when no write ends in the middle of a MIX.
        if let Some(ratio) = self.stats["ratio"].as_f64().filter(|_| !self.mixing) {
            ensure!(self.members.len() as f64 * ratio >= best as f64, "P3: {best} rows fit");
        }
        Ok(())
    }
}
