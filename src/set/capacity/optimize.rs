//! The `optimize` command and the end of a bulk load, for the capacity engine. Both read one
//! partition at a time into memory, and solve each *cluster* of it separately. A cluster is a group
//! of stays that are connected by overlaps.

use super::among::Among;
use super::desk::{Desk, WAITING};
use super::problem::Problem;
use super::stay::{Stay, Stretch};
use crate::error::Result;
use crate::index::{Flag, Flags, Key, Reach, Scope, Tag};
use crate::set::gain::Gain;
use crate::set::load::Sorted;
use crate::set::objects::{Mark, go_on};
use crate::set::sum::Sum;

/// How many rows are written to the tree, or read from it, between two checks for an interrupt.
const BATCH: usize = 16_384;

/// A stay, and whether it is a member.
type Row = (Stay, bool);

/// Splits rows into clusters, which are groups connected by overlaps. The rows must be sorted by
/// their starts.
fn clusters(mut rows: &[Row]) -> impl Iterator<Item = (Stretch, &[Row])> {
    std::iter::from_fn(move || {
        let mut whole = rows.first()?.0.stretch;
        let mut len = 0;
        while let Some((stay, _)) = rows.get(len).filter(|(stay, _)| stay.stretch.overlaps(whole)) {
            whole = whole.hull(stay.stretch);
            len += 1;
        }
        Some((whole, rows.split_off(..len)?))
    })
}

impl Desk<'_> {
    /// Fills the empty index with the `sorted` rows of a bulk load. Rows that were members before
    /// the load stay members, and all others become suspects.
    pub fn pack(&mut self, mut sorted: Sorted) -> Result<()> {
        self.state.inquiry = None;
        let waiting = Flags::of(WAITING).with(Flag::Suspect, true);
        loop {
            let (mut items, mut were) = (Vec::new(), Vec::new());
            sorted.read(&mut items, &mut were, BATCH)?;
            if items.is_empty() {
                return Ok(());
            }
            let flags = |&was: &bool| if was { Flags::of(Flag::Member) } else { waiting };
            self.objects.append(&items, &were.iter().map(flags).collect::<Vec<_>>())?;
            self.objects.poll()?;
        }
    }

    /// Chooses the best members that it can find, and clears all suspects. Returns an upper bound
    /// on the weight of any set that obeys the capacities.
    pub fn optimize(&mut self) -> Result<Sum> {
        let rules = self.rules;
        let is_free = rules.settings.displace && !rules.settings.priority;
        // If the members are about to be chosen from scratch, only the fixed suspects need their
        // turns first. Otherwise all suspects do.
        self.state.inquiry = None;
        self.serve_while(u64::MAX, |item| !is_free || rules.is_fixed(&item.lanes))?;
        let mut bound = Sum::default();
        let mut after = None;
        while let Some((partition, mut rows)) = self.next_partition(&mut after)? {
            rows.sort_by_key(|(stay, _)| stay.stretch.from);
            for (whole, cluster) in clusters(&rows) {
                self.objects.poll()?;
                let fixed: Vec<_> =
                    cluster.iter().map(|row| row.0).filter(|s| s.is_fixed).collect();
                let others: Vec<_> =
                    cluster.iter().copied().filter(|row| !row.0.is_fixed).collect();
                fixed.iter().for_each(|stay| bound.add(stay.weight));
                if others.is_empty() {
                    continue;
                }
                let problem = Problem::new(whole, &others, &fixed);
                if is_free {
                    self.choose(&problem, &others, (whole, partition), &mut bound)?;
                } else {
                    problem.add_bound(self.objects, &mut bound)?;
                }
            }
            if rules.settings.displace && rules.settings.priority {
                self.choose_by_priority(rows, partition)?;
            }
        }
        self.serve(u64::MAX)?;
        Ok(bound)
    }

    /// Reads all rows of the next partition after the key `after`, and advances `after` past them.
    fn next_partition(
        &mut self,
        after: &mut Option<Key>,
    ) -> Result<Option<(Option<Tag>, Vec<Row>)>> {
        let rules = self.rules;
        let mut partition = None;
        let mut rows = Vec::new();
        loop {
            let (before, mut last) = (rows.len(), None);
            let scope = Scope { after: after.as_ref(), ..Scope::OBJECTS };
            self.objects.search(&Reach::everywhere(1, None), scope, |item, flags| {
                let own = rules.layout.group(item);
                let belongs = *partition.get_or_insert(own) == own;
                if belongs {
                    rows.push((Stay::of(rules, item), flags.has(Flag::Member)));
                    last = Some(*item);
                }
                go_on(belongs && rows.len() < before + BATCH)
            })?;
            let Some(last) = last else { return Ok(partition.map(|partition| (partition, rows))) };
            *after = Some(rules.layout.key(&last));
            self.objects.poll()?;
        }
    }

    /// Chooses the members among one cluster of overlapping stays, in a table without priorities.
    /// Adds an upper bound on the cluster's best weight to `bound`.
    fn choose(
        &mut self,
        problem: &Problem,
        rows: &[Row],
        (whole, partition): (Stretch, Option<Tag>),
        bound: &mut Sum,
    ) -> Result<()> {
        let chosen = better(rows, &problem.best(self.objects)?);
        let is_exact = problem.is_exact();
        let cluster = Among::new(whole, partition);
        self.objects.mark_meeting(&cluster, Mark::Suspect, false, u64::MAX)?;
        for ((&(stay, was), is), turn) in rows.iter().zip(chosen).zip(0..) {
            self.objects.poll_now_and_then(turn)?;
            // If the solution is optimal, a row that it leaves out cannot fit among the chosen rows
            // unless its weight is 0. Any row that may still fit has to be looked at again.
            let may_fit = !is && (!is_exact || stay.weight == 0.0);
            if is != was {
                let (item, _) = self.find(&stay, partition)?;
                self.set_member(&item, is)?;
            }
            if may_fit {
                self.objects.mark(&stay.probe(self.rules, partition), Mark::Suspect, true)?;
            } else if is && is_exact {
                bound.add(stay.weight);
            }
        }
        if is_exact { Ok(()) } else { problem.add_bound(self.objects, bound) }
    }

    /// Chooses the members of one priority at a time, highest first, in the space that the members
    /// of higher priority leave.
    fn choose_by_priority(&mut self, mut rows: Vec<Row>, partition: Option<Tag>) -> Result<()> {
        rows.retain(|(stay, _)| !stay.is_fixed);
        rows.sort_by(|(a, _), (b, _)| a.rank.total_cmp(&b.rank));
        for equals in rows.chunk_by(|(a, _), (b, _)| a.rank == b.rank) {
            for (whole, cluster) in clusters(equals).filter(|(_, cluster)| cluster.len() > 1) {
                self.objects.poll()?;
                let mut cluster = cluster.to_vec();
                for (stay, is_member) in &mut cluster {
                    *is_member = self.find(stay, partition)?.1.has(Flag::Member);
                }
                if cluster.iter().any(|row| row.1) && cluster.iter().any(|row| !row.1) {
                    self.choose_among_equals(&cluster, whole, partition)?;
                }
            }
        }
        Ok(())
    }

    fn choose_among_equals(
        &mut self,
        rows: &[Row],
        whole: Stretch,
        partition: Option<Tag>,
    ) -> Result<()> {
        let ranks = f64::MIN..=rows[0].0.rank.next_down();
        let query = Among::new(whole, partition).ranked(self.rules, ranks);
        let mut higher = Vec::new();
        self.objects.search(&query, Scope::MEMBERS, |item, _| {
            higher.push(Stay::of(self.rules, item));
            go_on(true)
        })?;
        let chosen = better(rows, &Problem::new(whole, rows, &higher).best(self.objects)?);
        let changing =
            || rows.iter().zip(&chosen).filter(|&(row, &is)| row.1 != is).map(|(row, _)| row);
        for (stay, _) in changing().filter(|(_, was_member)| *was_member) {
            let (item, _) = self.find(stay, partition)?;
            self.set_member(&item, false)?;
            self.vacate(stay, partition, |_| false)?;
        }
        for ((stay, _), turn) in changing().filter(|(_, was_member)| !was_member).zip(0..) {
            self.objects.poll_now_and_then(turn)?;
            let (item, _) = self.find(stay, partition)?;
            self.take_turn(&item)?;
        }
        self.serve(u64::MAX)
    }
}

/// Returns whether each row should be a member. `offered` holds the indices in `rows` of a proposed
/// set, which replaces the present members only if that gains.
fn better(rows: &[Row], offered: &[usize]) -> Vec<bool> {
    let leaving = rows.iter().filter(|(_, is_member)| *is_member).map(|row| row.0.worth().lost());
    if !Gain::of(offered.iter().map(|&at| rows[at].0.worth()).chain(leaving)).is_positive() {
        return rows.iter().map(|&(_, is_member)| is_member).collect();
    }
    let mut chosen = vec![false; rows.len()];
    offered.iter().for_each(|&at| chosen[at] = true);
    chosen
}
