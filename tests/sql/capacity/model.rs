//! Random histories on tables with a capacity, with every promise checked against the oracle.
//!
//! A twin table gets only the work that is kept, in other transactions, with no cache and without
//! ever being reopened. It must always have the same members (P7).

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use fastrand::Rng;
use rusqlite::Connection;

use super::oracle::{Oracle, Stay};
use crate::support::{Sql, open, scratch_file, table};

/// Up to this many rows, the optimum is found by trying every set.
const FEW: usize = 13;

#[derive(Debug)]
struct Declaration {
    oracle: Oracle,
    /// The greatest capacity, and whether rows may have a lower one.
    capacity: usize,
    is_mixed: bool,
    has_partition: bool,
    /// How many priorities there are. With one, none is declared.
    priorities: i64,
    has_weight: bool,
    has_fixed: bool,
    may_displace: bool,
    cap: usize,
    /// About how many rows there are, and the time over which they start.
    rows: usize,
    horizon: i64,
}

impl Declaration {
    fn draw(rng: &mut Rng) -> Self {
        let rows = [FEW - 2, FEW - 2, 40, 150][rng.usize(..4)];
        Self {
            oracle: Oracle { gap: [0, 0, 2][rng.usize(..3)], may_touch: rng.u8(..3) > 0 },
            capacity: rng.usize(1..=3 + rows / 12),
            is_mixed: rng.u8(..3) == 0,
            has_partition: rng.u8(..4) == 0,
            priorities: [1, 1, 3, 1000][rng.usize(..4)],
            has_weight: rng.bool(),
            has_fixed: rng.u8(..3) == 0,
            may_displace: rng.u8(..3) > 0,
            cap: [4, 5, 32][rng.usize(..3)],
            rows,
            horizon: rng.i64(4..8 + rows as i64 / 2),
        }
    }

    fn arguments(&self) -> String {
        let capacity = match self.is_mixed {
            true => format!("capacity(k={})", self.capacity),
            false => format!("capacity({}), +k", self.capacity),
        };
        let touch = if self.oracle.may_touch { "allow" } else { "conflict" };
        let rules = [
            (self.has_partition, "partition(kind)", "+kind"),
            (self.priorities > 1, "priority(p)", "+p"),
            (self.has_weight, "weight(w)", "+w"),
            (self.has_fixed, "fixed(f)", "+f"),
            (self.may_displace, "displace=on", "displace=off"),
        ];
        let rules = rules.map(|(is_on, on, off)| if is_on { on } else { off }).join(", ");
        let gap =
            if self.oracle.gap > 0 { format!(", gap({})", self.oracle.gap) } else { "".into() };
        format!(
            "interval(lo, hi), {capacity}, {rules}, touch={touch}, max_changes={}{gap}",
            self.cap
        )
    }

    fn stay(&self, rng: &mut Rng, id: i64) -> Stay {
        let lo = rng.i64(-3..self.horizon);
        let longest = if rng.u8(..10) == 0 { self.horizon } else { 6 };
        // A stay of no length has a test of its own, since two of them do not overlap.
        let hi = lo + rng.i64(i64::from(self.oracle.may_touch && self.oracle.gap == 0)..=longest);
        let is_lower = self.is_mixed && rng.u8(..3) == 0;
        Stay {
            id,
            lo,
            hi,
            capacity: if is_lower { rng.usize(1..=self.capacity) } else { self.capacity },
            kind: if self.has_partition { rng.i64(..) & 1 } else { 0 },
            priority: rng.i64(0..self.priorities),
            weight: if self.has_weight { rng.i64(0..10) } else { 1 },
            is_fixed: self.has_fixed && rng.u8(..8) == 0,
        }
    }
}

type Rows = BTreeMap<i64, Stay>;

struct World {
    declared: Declaration,
    rng: Rng,
    path: PathBuf,
    db: Connection,
    twin: Connection,
    rows: Rows,
    /// The statements that the twin has yet to run.
    kept: Vec<String>,
}

impl World {
    fn run(&mut self, sql: &str) {
        self.db.run(sql);
        self.kept.push(sql.into());
    }

    fn members(&self) -> BTreeSet<i64> {
        self.db.members().into_iter().collect()
    }

    fn stays(&self, ids: &BTreeSet<i64>) -> Vec<Stay> {
        ids.iter().map(|id| self.rows[id]).collect()
    }

    /// Writes one row, and returns its id.
    fn write(&mut self) -> i64 {
        let id = self.rng.i64(0..self.declared.rows as i64 + 2) - 2;
        let mut new = self.declared.stay(&mut self.rng, id);
        match (self.rng.u8(..6), self.rows.get(&id)) {
            (0 | 1, Some(_)) => {
                self.rows.remove(&id);
                self.run(&format!("DELETE FROM mis WHERE id = {id}"));
                return id;
            }
            (2, Some(old)) => new = Stay { lo: old.lo, hi: old.hi, kind: old.kind, ..new },
            _ => {}
        }
        let Stay { lo, hi, capacity, kind, priority, weight, is_fixed, .. } = new;
        let k =
            if capacity == self.declared.capacity { "NULL".into() } else { capacity.to_string() };
        self.rows.insert(id, new);
        self.run(&format!(
            "REPLACE INTO mis(id, lo, hi, k, kind, p, w, f)
             VALUES ({id}, {lo}, {hi}, {k}, {kind}, {priority}, {weight}, {is_fixed})"
        ));
        id
    }

    fn checked_write(&mut self) {
        let (before, was_settled) = (self.members(), self.db.stat::<i64>("pending") == 0);
        let old = self.rows.clone();
        let id = self.write();
        let after = self.members();
        assert!(before.symmetric_difference(&after).count() <= self.declared.cap, "P2");
        self.check();
        if !self.declared.may_displace {
            self.check_kept(&before, &BTreeSet::from([id]));
            let is_plain =
                self.rows.get(&id).is_none_or(|new| !new.is_fixed && !old.contains_key(&id));
            if was_settled && is_plain && self.db.stat::<i64>("pending") == 0 {
                assert_eq!(after, self.served(&before), "the waiting list is out of order");
            }
        }
    }

    /// Asserts that only a fixed row has taken the place of a member that was not written.
    fn check_kept(&self, before: &BTreeSet<i64>, written: &BTreeSet<i64>) {
        for id in &(before - written) - &self.members() {
            let mut fixed = self.rows.values().filter(|stay| stay.is_fixed);
            let oracle = self.declared.oracle;
            assert!(fixed.any(|it| oracle.overlap(it, &self.rows[&id])), "{id} lost its place");
        }
    }

    /// The members after the waiting list has been served in its order, if these keep their places.
    fn served(&self, before: &BTreeSet<i64>) -> BTreeSet<i64> {
        let (mut members, mut waiting): (Vec<Stay>, Vec<Stay>) =
            self.rows.values().partition(|stay| before.contains(&stay.id));
        waiting.sort_by_key(|stay| (-stay.priority, -stay.weight, stay.id));
        for stay in waiting {
            if self.declared.oracle.blockers(&stay, &members).is_empty() {
                members.push(stay);
            }
        }
        members.iter().map(|stay| stay.id).collect()
    }

    fn check(&self) {
        let (oracle, ids) = (self.declared.oracle, self.members());
        let members = self.stays(&ids);
        assert!(oracle.fit(&members), "P1: {members:?}");
        self.db.assert_sound();
        if self.rows.len() <= FEW {
            let all: Vec<Stay> = self.rows.values().copied().collect();
            assert!(self.db.stat::<f64>("opt_upper_bound") >= oracle.optimum(&all) as f64, "bound");
        }
        if self.db.stat::<i64>("pending") > 0 {
            return;
        }
        let blockers = self.db.all::<Option<i64>>("SELECT blocked_by FROM mis ORDER BY id");
        for (stay, blocker) in self.rows.values().zip(blockers) {
            if ids.contains(&stay.id) {
                assert_eq!(blocker, None);
                continue;
            }
            let counts = |it: &Stay| {
                !self.declared.may_displace || it.is_fixed || it.priority >= stay.priority
            };
            let rivals: Vec<Stay> = members.iter().copied().filter(counts).collect();
            let possible = oracle.blockers(stay, &rivals);
            assert!(!stay.is_fixed && !possible.is_empty(), "P5: {stay:?} among {members:?}");
            assert!(blocker.is_some_and(|id| possible.contains(&id)), "{stay:?}: {blocker:?}");
        }
    }

    /// The members' total weight at each priority, highest first.
    fn totals(&self) -> Vec<i64> {
        let mut totals = vec![0; self.declared.priorities as usize];
        for stay in self.stays(&self.members()).iter().filter(|stay| !stay.is_fixed) {
            totals[(self.declared.priorities - 1 - stay.priority) as usize] += stay.weight;
        }
        totals
    }

    fn command(&mut self, name: &str) {
        self.run("INSERT INTO mis(mis) VALUES ('settle')");
        let (before, totals) = (self.members(), self.totals());
        self.run(&format!("INSERT INTO mis(mis) VALUES ('{name}')"));
        assert_eq!(self.db.stat::<i64>("pending"), 0);
        self.check();
        let Declaration { may_displace, is_mixed, priorities, oracle, .. } = self.declared;
        if !may_displace {
            assert_eq!(self.members(), before, "{name} must keep the members");
            return;
        }
        assert!(name != "optimize" || self.totals() >= totals, "optimize made it worse");
        if name == "optimize" && !is_mixed && priorities == 1 {
            let total: i64 = self.stays(&self.members()).iter().map(|stay| stay.weight).sum();
            assert_eq!(self.db.stat::<f64>("opt_upper_bound"), total as f64);
            let all: Vec<Stay> = self.rows.values().copied().collect();
            assert!(all.len() > FEW || total == oracle.optimum(&all), "{name} is not exact");
        }
    }

    fn load(&mut self) {
        let before = self.members();
        self.run("SAVEPOINT load; INSERT INTO mis(mis) VALUES ('bulk')");
        let mut written = BTreeSet::new();
        let mut had_fixed = self.rows.values().any(|stay| stay.is_fixed);
        for _ in 0..self.rng.usize(..60) {
            written.insert(self.write());
            had_fixed |= self.rows.values().any(|stay| stay.is_fixed);
        }
        self.run("INSERT INTO mis(mis) VALUES ('settle'); RELEASE load");
        self.check();
        if !self.declared.may_displace && !had_fixed {
            self.check_kept(&before, &written);
        }
    }

    fn step(&mut self, depth: u32) {
        match self.rng.u8(..40) {
            0 => self.command("settle"),
            1 | 2 => self.command("optimize"),
            3 => self.command("rebuild"),
            4 => self.load(),
            5..8 if depth < 2 => self.transaction(depth),
            8 if depth == 0 => self.db = open(&self.path),
            _ => self.checked_write(),
        }
    }

    fn transaction(&mut self, depth: u32) {
        let (rows, members, kept) = (self.rows.clone(), self.members(), self.kept.len());
        self.db.run("SAVEPOINT own");
        for _ in 0..self.rng.usize(..6) {
            self.step(depth + 1);
        }
        if self.rng.bool() {
            self.db.run("ROLLBACK TO own");
            self.rows = rows;
            self.kept.truncate(kept);
            assert_eq!(self.members(), members, "P6");
        }
        self.db.run("RELEASE own");
    }
}

fn play(seed: u64, steps: usize) {
    let mut rng = Rng::with_seed(seed);
    let declared = Declaration::draw(&mut rng);
    let arguments = declared.arguments();
    let (_folder, path) = scratch_file();
    let (db, twin) = (open(&path), table(&arguments));
    db.run(&format!("CREATE VIRTUAL TABLE mis USING dynmis({arguments})"));
    twin.run("INSERT INTO mis(mis) VALUES ('cache=0'); BEGIN");
    let mut world = World { declared, rng, path, db, twin, rows: Rows::new(), kept: Vec::new() };
    let history = std::panic::AssertUnwindSafe(|| {
        for _ in 0..steps {
            world.step(0);
            world.kept.drain(..).for_each(|sql| world.twin.run(&sql));
            assert_eq!(world.db.members(), world.twin.members(), "P7");
        }
    });
    assert!(std::panic::catch_unwind(history).is_ok(), "seed {seed}: {arguments}");
}

#[test]
fn histories_keep_every_promise() {
    (0..120).for_each(|seed| play(seed, 100));
}

/// `make soak`. `SEED=n STEPS=1` plays history n again.
#[test]
#[ignore = "takes many minutes"]
fn soak() {
    let setting = |name, default| std::env::var(name).map_or(default, |it| it.parse().unwrap());
    let (first, steps): (u64, u64) = (setting("SEED", 10_000), setting("STEPS", 10_000_000));
    (first..first + steps.div_ceil(4000)).for_each(|seed| play(seed, 400));
}
