//! What must hold after a step, by brute force.
//!
//! The promises held before the step, so only what it changed is looked at again.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::rc::Rc;

use serde_json::Value as Json;

use super::oracle::optimum;
use super::state::{Effect, State};
use super::table::{FIXED, GAP, LABEL, Priority, Row, SINCE, Table, UNTIL, ZOOM};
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
    /// With the rows that a load which it ends has written, as they were.
    Command(&'static str, Option<&'a BTreeMap<i64, Option<Row>>>),
}

impl<'a> Cause<'a> {
    /// The rows that it has written, as they were before.
    fn before(self) -> Option<&'a BTreeMap<i64, Option<Row>>> {
        match self {
            Self::Statement(effect) => Some(&effect.touched),
            Self::Command(_, loaded) => loaded,
        }
    }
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
        let was_settled = self.stat("pending") == 0;
        let mixes = self.stat("mixes");
        let change = self.follow(table, cause, &seen.members)?;
        self.stats = seen.stats;
        self.mixing |= self.stat("mixes") > mixes;

        self.counts_agree(table)?;
        self.independent(table, &change)?;
        let is_written = |id: &i64| cause.before().is_some_and(|written| written.contains_key(id));
        let fixed = change.left.iter().find(|(id, row)| table.is_fixed(row) && !is_written(id));
        ensure!(fixed.is_none(), "the fixed row {} left", fixed.unwrap().0);
        if table.rules.waiting_list {
            self.places_are_kept(table, cause, &change)?;
        }
        match cause {
            Cause::Statement(effect) => {
                self.few_changes(effect, &change, &seen.feed)?;
                self.steady(table, effect, &change, was_settled)?;
                self.fixed_rows_join_at_once(table, effect, &change)?;
                if table.rules.waiting_list && was_settled && effect.writes == 1 {
                    self.served_in_order(table, &change, |id| effect.touched.contains_key(&id))?;
                }
            }
            Cause::Command(command, loaded) => {
                ensure!(self.stat("pending") == 0, "work is pending after '{command}'");
                // Pending work may be that of evicting many for one that is worth more.
                let may_lose =
                    command != "optimize" || loaded.is_some() || !was_settled && !table.counts();
                let (left, joined) = (change.left.iter().map(|(_, row)| row), change.joined.iter());
                let lost = table.gains(left, joined.map(|id| &self.rows[id]));
                ensure!(may_lose || !lost, "'optimize' made the set worse");
                if table.rules.waiting_list
                    && was_settled
                    && command != "rebuild"
                    && loaded.is_none()
                {
                    ensure!(change.joined.is_empty(), "'{command}' changed a waiting list");
                }
                self.feed_agrees(
                    &self.net(&change, loaded.unwrap_or(&BTreeMap::new())),
                    &seen.feed,
                )?;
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
        let touched: Vec<i64> =
            cause.before().into_iter().flat_map(BTreeMap::keys).copied().collect();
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
        let weight = self.members.values().map(|row| table.weight(row)).sum::<u64>() as f64;
        ensure!(
            self.stats["weight"].as_f64() == table.weight.then_some(weight),
            "they weigh {weight}"
        );
        ensure!(self.bound() >= weight, "the members exceed the certificate");
        Ok(())
    }

    fn bound(&self) -> f64 {
        self.stats["opt_upper_bound"].as_f64().unwrap()
    }

    /// The change, less the members that were written with the values that they had.
    fn net(&self, change: &Change, before: &BTreeMap<i64, Option<Row>>) -> Change {
        let is_altered = |id: &i64| {
            before[id].as_ref().is_some_and(|old| old.values().ne(self.rows[id].values()))
        };
        let rewritten = change.rewritten.iter().copied().filter(is_altered).collect();
        Change { left: change.left.clone(), rewritten, joined: change.joined.clone() }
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
        let net = self.net(change, &effect.touched);
        let changes = (net.left.len() + net.rewritten.len() + net.joined.len()).max(feed.len());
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

    /// A new fixed row is a member after its own write, if the cap has room for those in its way.
    fn fixed_rows_join_at_once(&self, table: &Table, effect: &Effect, change: &Change) -> Verdict {
        let waits = |id: &&i64| {
            let row = self.rows.get(id).filter(|row| !row.shape.parts.is_empty());
            row.is_some_and(|row| table.is_fixed(row)) && !self.members.contains_key(id)
        };
        let new = effect.touched.iter().filter(|(_, before)| before.is_none()).map(|(id, _)| id);
        for &id in new.filter(waits).filter(|_| effect.touched.len() == 1) {
            let evicted =
                change.left.iter().filter(|(_, row)| table.conflict(row, &self.rows[&id]));
            let in_its_way = evicted.count() + self.blockers(table, id).count();
            ensure!(in_its_way as u64 >= self.cap(), "the fixed row {id} had room to join");
        }
        Ok(())
    }

    /// With `displace=off`, a member leaves only if it is moved or a fixed row needs its place.
    fn places_are_kept(&self, table: &Table, cause: Cause<'_>, change: &Change) -> Verdict {
        for (id, old) in &change.left {
            let is_written = cause.before().is_some_and(|written| written.contains_key(id));
            let is_one_write = matches!(cause, Cause::Statement(effect) if effect.writes == 1);
            let Some(row) = self.rows.get(id).filter(|_| is_one_write || !is_written) else {
                continue;
            };
            let kept_its_place = Rc::ptr_eq(&old.shape, &row.shape)
                && [ZOOM, LABEL, FIXED, GAP, SINCE, UNTIL]
                    .iter()
                    .all(|&at| old.tags[at] == row.tags[at]);
            let is_claimed = |other: &Row| table.is_fixed(other) && table.conflict(other, row);
            // A fixed row that a longer statement or a load has written may be gone again.
            let unknown = !is_one_write && table.rules.fixed && cause.before().is_some();
            ensure!(
                !kept_its_place || unknown || self.rows.values().any(is_claimed),
                "member {id} lost its place"
            );
        }
        Ok(())
    }

    /// Room that one write has freed goes down the waiting list: whoever a newly admitted row keeps out
    /// is behind it in line, or is also kept out by another member that was there first.
    fn served_in_order(
        &self,
        table: &Table,
        change: &Change,
        is_written: impl Fn(i64) -> bool,
    ) -> Verdict {
        let admitted: Vec<i64> =
            change.joined.iter().copied().filter(|&id| !is_written(id)).collect();
        for (&id, row) in self
            .rows
            .iter()
            .filter(|(id, _)| !admitted.is_empty() && !self.members.contains_key(id))
        {
            let is_behind = |(other, member): (i64, &Row)| {
                admitted.contains(&other)
                    && table.place_in_line(id, row) < table.place_in_line(other, member)
            };
            let mut blockers = self.blockers(table, id).peekable();
            ensure!(
                blockers.peek().is_none() || !blockers.all(is_behind),
                "row {id} was passed over"
            );
        }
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
        let is_outdone = |(_, member): &&(i64, Row)| {
            self.rows
                .values()
                .any(|row| table.gains([row], [member]) && table.conflict(row, member))
        };
        // The gain is counted from the set without the written row.
        let joined = change.joined.iter().chain(&change.rewritten).map(|id| &self.rows[id]);
        let gained = table.gains(joined, ousted.iter().map(|(_, row)| row));
        // One that is worth more than many evicts them over several writes.
        let evicting = !table.counts() && (!was_settled || self.stat("pending") > 0);
        let justified = (gained || evicting) && (table.repair || ousted.iter().all(is_outdone));
        ensure!(justified, "member {} was replaced for nothing", ousted[0].0);
        Ok(())
    }

    /// P5, and with priorities or weights its stronger form.
    fn no_holes(&mut self, table: &Table) -> Verdict {
        for id in std::mem::take(&mut self.in_doubt) {
            let Some(row) = self.rows.get(&id) else { continue };
            let blockers = || self.blockers(table, id).map(|(_, member)| member);
            ensure!(
                self.members.contains_key(&id)
                    || row.shape.parts.is_empty()
                    || blockers().next().is_some()
                        && !table.is_fixed(row)
                        && (table.rules.waiting_list || !table.gains([row], blockers())),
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
        if table.priority == Priority::Distinct
            && !table.rules.waiting_list
            && self.stat("pending") == 0
        {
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
            let weights: Vec<u64> = rows.iter().map(|row| table.weight(row)).collect();
            let neighbours: Vec<u64> = (0..rows.len()).map(neighbours).collect();
            // Every set has the fixed rows, and so none of their neighbours.
            let fixed = (0..rows.len()).filter(|&at| table.is_fixed(rows[at]));
            let allowed = fixed.fold((1 << rows.len()) - 1, |all, at| all & !neighbours[at]);
            optimum(&neighbours, &weights, allowed)
        } else {
            self.greedy(table).iter().map(|id| table.weight(&self.rows[id])).sum()
        };
        ensure!(self.bound() >= best as f64, "a set is worth {best}, over the certificate");
        // P3 has no lower-order term when no write ends in the middle of a MIX.
        if let Some(ratio) = self.stats["ratio"].as_f64().filter(|_| !self.mixing) {
            ensure!(self.members.len() as f64 * ratio >= best as f64, "P3: {best} rows fit");
        }
        Ok(())
    }
}
