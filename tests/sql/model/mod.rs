//! The model test: random histories through SQL, held against a plain model after every step.
//!
//! | File | Job |
//! |---|---|
//! | `history` | a seed becomes a `table` and its `step`s, with `shapes` |
//! | `world` | plays a step on the database and on the model |
//! | `state` | the model |
//! | `promises` | what must hold, judged by the `oracle` |
//! | `sources` | the same for a table that follows another, which is then the model |
//!
//! A failure prints its seed, and the history cut down to a few statements for the `sqlite3` shell.

mod history;
mod oracle;
mod promises;
mod shapes;
mod sources;
mod state;
mod step;
mod table;
mod world;

use history::{History, Scale, WITH_RULES};
use step::Step;
use table::Table;
use world::World;

/// An error says which promise was broken.
type Verdict<T = ()> = Result<T, String>;

macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(format!($($message)+));
        }
    };
}
use ensure;

/// Few enough rows for the exact optimum.
const SMALL: Scale = Scale(32, 400);
const MEDIUM: Scale = Scale(250, 1500);
/// A node has 32 entries, so more than 1,024 rows take three levels.
const LARGE: Scale = Scale(1400, 4500);

/// What the histories reached, to show that they reach what is hard.
#[derive(Debug, Default)]
struct Tally {
    histories: u64,
    steps: u64,
    rounds: u64,
    mixes: u64,
    steps_in_a_mix: u64,
    rollbacks_in_a_mix: u64,
    steps_in_a_load: u64,
    most_rows: usize,
}

impl Tally {
    fn run(&mut self, seed: u64, scale: Scale) {
        let (table, mut history) = History::new(seed, scale);
        let length = history.length;
        let (mut world, mut steps) = (World::new(&table), Vec::new());
        let mut play = |_| {
            let step = history.next(&world.state, world.frames.len());
            let counts = |world: &World| ["rounds", "mixes"].map(|name| world.state.stat(name));
            let (before, statements) = (counts(&world), world.state.statements);
            let verdict = world.play(&step);
            steps.push(step);
            let (state, after) = (&world.state, counts(&world));
            self.steps += 1;
            self.rounds += after[0].saturating_sub(before[0]);
            self.mixes += after[1].saturating_sub(before[1]);
            self.steps_in_a_mix += u64::from(state.mixing);
            self.rollbacks_in_a_mix += u64::from(state.mixing && state.statements < statements);
            self.steps_in_a_load += u64::from(state.loading.is_some());
            self.most_rows = self.most_rows.max(state.rows.len());
            verdict
        };
        if let Err(fault) = (0..length).try_for_each(&mut play).and_then(|()| world.finish()) {
            eprintln!("seed {seed} at {scale:?} fails at step {}: {fault}", steps.len());
            panic!("seed {seed} at {scale:?}:\n{}", shrink(&table, steps));
        }
        self.histories += 1;
    }

    fn of(seeds: impl Iterator<Item = u64>, scale: Scale) -> Self {
        let mut tally = Self::default();
        seeds.for_each(|seed| tally.run(seed, scale));
        println!("{tally:?}");
        tally
    }
}

/// Whether a seed's large table is of the kind whose MIXes are frequent, and take many writes.
fn has_long_rounds(&seed: &u64) -> bool {
    let (table, _) = History::new(seed, LARGE);
    table.counts() && table.space.dims <= 2 && !table.repair && matches!(table.cap.1, Some(8 | 32))
}

/// If the steps fail: how many were played, and their script with the fault.
fn replay(table: &Table, steps: &[Step]) -> Option<(usize, String)> {
    let (mut world, mut played) = (World::new(table), 0);
    let verdict = steps.iter().inspect(|_| played += 1).try_for_each(|step| world.play(step));
    let fault = verdict.and_then(|()| world.finish()).err()?.replace('\n', "\n-- ");
    Some((played, format!("{}\n-- {fault}\n-- {}", world.script.join("\n"), world.state.stats)))
}

/// Leaves out ever shorter runs of steps, for as long as the rest still fail.
fn shrink(table: &Table, mut steps: Vec<Step>) -> String {
    let (_, mut report) = replay(table, &steps).expect("the failure does not repeat");
    let (mut run, mut budget) = (steps.len().div_ceil(2), 300_000_usize);
    while run > 0 {
        let (mut end, before) = (steps.len(), steps.len());
        while end > 0 && budget > 0 {
            let start = end.saturating_sub(run);
            let rest = [&steps[..start], &steps[end..]].concat();
            budget = budget.saturating_sub(rest.len());
            if let Some((played, shorter)) = replay(table, &rest) {
                (steps, report) = (rest[..played].to_vec(), shorter);
            }
            end = start.min(steps.len());
        }
        run = if run == 1 && steps.len() < before { 1 } else { run / 2 };
    }
    report
}

#[test]
fn small_tables_keep_every_promise() {
    let tally = Tally::of(0..112, SMALL);
    assert!(tally.rounds > 0 && tally.mixes > 0 && tally.steps_in_a_load > 1000, "{tally:?}");
}

#[test]
fn small_tables_with_rules_keep_every_promise() {
    let tally = Tally::of(WITH_RULES..WITH_RULES + 160, SMALL);
    assert!(tally.steps_in_a_load > 1000, "{tally:?}");
}

#[test]
fn tables_with_rules_and_more_levels_keep_every_promise() {
    Tally::of(WITH_RULES + 200..WITH_RULES + 228, MEDIUM);
    let tally = Tally::of(WITH_RULES + 300..WITH_RULES + 303, LARGE);
    assert!(tally.most_rows > 1024, "{tally:?}");
}

#[test]
fn tables_of_two_levels_keep_every_promise() {
    let tally = Tally::of((1000..1024).chain((1024..).filter(has_long_rounds).take(4)), MEDIUM);
    assert!(tally.steps_in_a_mix > 0, "{tally:?}");
}

#[test]
fn tables_of_three_levels_keep_every_promise_through_long_rounds() {
    let tally = Tally::of((2000..).filter(has_long_rounds).take(6).chain(3000..3002), LARGE);
    assert!(tally.most_rows > 1024, "{tally:?}");
    assert!(tally.steps_in_a_mix > 100 && tally.rollbacks_in_a_mix > 0, "{tally:?}");
}

#[test]
fn a_failure_is_cut_down_to_the_statements_that_cause_it() {
    let (table, mut history) = History::new(1, SMALL);
    let (mut world, mut steps) = (World::new(&table), Vec::new());
    while world.state.members.len() < 5 || steps.len() < 100 {
        steps.push(history.next(&world.state, world.frames.len()));
        world.play(steps.last().unwrap()).unwrap();
    }
    steps.push(Step::Aside("DELETE FROM mis_members;".into()));
    let report = shrink(&table, steps);
    let (_, statements) = report.split_once("feed(change, id);\n").unwrap();
    let verbs: Vec<_> = statements.lines().filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(verbs, ["INSERT", "DELETE", "--", "--"], "{report}");
}

/// `make soak`. Every seed has its own scale, so `SEED=n STEPS=1` plays history n again.
#[test]
#[ignore = "takes many minutes"]
fn soak() {
    let setting = |name, default| std::env::var(name).map_or(default, |it| it.parse().unwrap());
    let (mut seed, steps) = (setting("SEED", 10_000), setting("STEPS", 10_000_000));
    let mut tally = Tally::default();
    while tally.steps < steps {
        // A prime, so that every class comes up at every scale.
        let scale = match seed % 101 {
            0 => LARGE,
            10..15 if has_long_rounds(&seed) => LARGE,
            1..10 => MEDIUM,
            _ => SMALL,
        };
        tally.run(seed, scale);
        if seed.is_multiple_of(1000) {
            println!("seed {seed}: {tally:?}");
        }
        seed += 1;
    }
    println!("done: {tally:?}");
}
