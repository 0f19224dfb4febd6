//! The ratio and the cap (P2, P3) on histories whose optimum is known, and built to break them.

use std::collections::BTreeSet;

use fastrand::Rng;
use rusqlite::Connection;

use crate::burial::Burial;
use crate::support::{Sql, table};

/// Members, ratio and certificate, against the optimum. P3 would allow a lower-order term more.
#[track_caller]
fn assert_large(db: &Connection, optimum: usize) {
    let text: String = db.one("SELECT dynmis_stats('mis')");
    let stats: serde_json::Value = serde_json::from_str(&text).unwrap();
    let [members, ratio, bound] =
        ["members", "ratio", "opt_upper_bound"].map(|name| stats[name].as_f64().unwrap());
    let optimum = optimum as f64;
    assert!(optimum <= bound && optimum <= members * ratio, "{optimum} fit, but {text}");
}

/// Counts changes to the members table, as a user's triggers see them.
fn count_changes(db: &Connection) {
    db.run("CREATE TABLE changes(n); INSERT INTO changes VALUES (0)");
    for event in ["INSERT", "UPDATE", "DELETE"] {
        db.run(&format!(
            "CREATE TRIGGER on_{event} AFTER {event} ON mis_members
             BEGIN UPDATE changes SET n = n + 1; END"
        ));
    }
}

#[track_caller]
fn write_within(db: &Connection, cap: u32, sql: &str) {
    db.run(&format!("UPDATE changes SET n = 0; {sql}"));
    let changes: u32 = db.one("SELECT n FROM changes");
    assert!(changes <= cap, "{sql} changed {changes} rows");
}

/// Taking intervals by their right ends is optimal.
fn most_disjoint(by_right_end: &BTreeSet<(i64, i64, i64)>) -> usize {
    let mut free = i64::MIN;
    let mut take = |lo: i64, hi: i64| (lo >= free).then(|| free = hi + 1).is_some();
    by_right_end.iter().filter(|&&(hi, lo, _)| take(lo, hi)).count()
}

#[test]
fn intervals_stay_within_the_ratio_of_their_exact_optimum() {
    let settings = [
        ("repair=on", None),
        ("repair=off", None),
        ("repair=off, max_changes=8", None),
        ("repair=off, epsilon=0.25", Some(1.25)),
        ("repair=off, max_changes=unlimited, epsilon=0.1", Some(1.1)),
    ];
    for (options, promised) in settings {
        let db = table(&format!("interval(lo, hi), {options}"));
        let (mut rng, mut live) = (Rng::with_seed(7), BTreeSet::new());
        db.run("BEGIN");
        for id in 0..5000 {
            if id > 3000 && rng.bool() {
                let member = format!(
                    "SELECT id FROM mis_members ORDER BY id < {}, id LIMIT 1",
                    rng.i64(0..id)
                );
                let victim: i64 = db.one(&member);
                db.run(&format!("DELETE FROM mis WHERE id = {victim}"));
                live.retain(|&(_, _, id)| id != victim);
            } else {
                // Each is shorter than those that already hold the room.
                let lo = rng.i64(0..30_000);
                let hi = lo + rng.i64(0..=30_000 / (id + 1) + 8);
                db.run(&format!("INSERT INTO mis VALUES ({id}, {lo}, {hi})"));
                live.insert((hi, lo, id));
            }
            assert_large(&db, most_disjoint(&live));
        }
        assert!(promised.is_none_or(|ratio| db.stat::<f64>("ratio") <= ratio), "{options}");
        db.assert_sound();
    }
}

#[test]
fn rounds_keep_a_ratio_that_would_be_broken_without_them() {
    for class in ["interval", "square", "disk"] {
        let burial = Burial { class, blankets: 100, layers: 30, cap: 32 };
        let db = table(&burial.arguments());
        // Priorities turn rounds off, and one that is always NULL changes nothing else.
        let without_rounds = table(&format!("{}, priority(unused)", burial.arguments()));
        count_changes(&db);
        for (id, statement) in burial.statements().iter().enumerate() {
            write_within(&db, burial.cap, statement);
            without_rounds.run(statement);
            assert_large(&db, (id + 1).min(100).max((id + 1).saturating_sub(100)));
        }
        assert!(db.stat::<i64>("mixes") > 0, "{class}");
        assert!(without_rounds.stat::<f64>("members") * db.stat::<f64>("ratio") < 3000.0);
        db.assert_sound();
    }
}

/// Whether any two members meet, in a table of squares on whole coordinates.
fn squares_overlap(db: &Connection) -> bool {
    let [x, y, side] = ["x", "y", "size"].map(|name| {
        db.all::<i64>(&format!("SELECT CAST({name} AS INT) FROM mis_members ORDER BY x, id"))
    });
    let widest = side.iter().max().unwrap();
    (0..x.len()).any(|a| {
        let mut near = (a + 1..x.len()).take_while(|&b| x[b] - x[a] <= *widest);
        near.any(|b| 2 * (x[b] - x[a]).max((y[b] - y[a]).abs()) <= side[a] + side[b])
    })
}

#[test]
fn a_pick_that_is_moved_or_deleted_in_mid_round_does_no_harm() {
    let (burial, [pass, plan, mix]) = (Burial::LONG, Burial::long_round());
    let (db, statements) = (table(&burial.arguments()), burial.statements());
    db.run(&format!("BEGIN; {}; COMMIT", statements[..pass.start].join(";")));
    count_changes(&db);
    // A rehearsal shows which of the stored rows the round is going to bring in.
    db.run(&format!("BEGIN; {}", statements[pass.start..=mix.end].join(";")));
    let mut picks = db.members();
    picks.retain(|&id| (burial.blankets..pass.start).contains(&(id as usize)));
    db.run("ROLLBACK");
    assert!(picks.len() > burial.blankets);

    let mut rng = Rng::with_seed(1);
    for turn in pass.start..mix.end {
        db.run(&statements[turn]);
        let members = db.members();
        let waiting: Vec<_> =
            picks.iter().filter(|id| members.binary_search(id).is_err()).collect();
        if waiting.is_empty() || turn % 8 != 0 && !plan.contains(&turn) {
            continue;
        }
        let pick = rng.choice(waiting).unwrap();
        let elsewhere = burial.shape(*rng.choice(&picks).unwrap() as usize);
        for harm in [
            format!("DELETE FROM mis WHERE id = {pick}"),
            format!("UPDATE mis SET (x, y, size) = ({elsewhere}) WHERE id = {pick}"),
            format!("UPDATE mis SET id = -1 WHERE id = {pick}"),
            // Were this still taken for the pick, it would evict every member.
            format!("REPLACE INTO mis VALUES ({pick}, 0, 0, 1e6)"),
        ] {
            db.run("BEGIN");
            write_within(&db, burial.cap, &harm);
            for next in &statements[turn + 1..mix.end + 10] {
                write_within(&db, burial.cap, next);
            }
            assert!(!squares_overlap(&db), "{harm}");
            assert!(db.members().len() + 1 >= picks.len(), "{harm}");
            assert_eq!(db.stat::<i64>("pending"), 0, "{harm}");
            db.assert_sound();
            db.run("ROLLBACK");
        }
    }
}

#[test]
fn one_important_object_lands_on_a_thousand_small_ones_within_the_cap() {
    for cap in [4, 32] {
        let db = table(&format!("square(x, y, side), priority(rank), max_changes={cap}"));
        db.run(
            "WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 999)
             INSERT INTO mis SELECT i, i % 40 * 2, i / 40 * 2, 1, i % 7 FROM n;
             INSERT INTO mis VALUES (-1, 500, 0, 1, 0)",
        );
        count_changes(&db);
        // Any write moves the work on. Each may spend a change on its own row.
        let carry_on = || {
            let mut writes = 0;
            while db.stat::<i64>("pending") > 0 {
                write_within(&db, cap, "UPDATE mis SET x = x + 1 WHERE id = -1");
                writes += 1;
                assert!(writes <= 1001 / (cap - 1) + 1, "the cap is not being used");
                let early = "SELECT max(id) = 5000 AND count(*) > 2 FROM mis_members";
                assert!(!db.one::<bool>(early), "it came in before the others had left");
            }
        };
        write_within(&db, cap, "INSERT INTO mis VALUES (5000, 40, 25, 100, 99)");
        carry_on();
        assert_eq!(db.members(), [-1, 5000]);
        write_within(&db, cap, "DELETE FROM mis WHERE id = 5000");
        carry_on();
        assert_eq!(db.members(), Vec::from_iter(-1..1000));
        db.assert_sound();
    }
}

#[test]
fn repair_moves_a_label_to_its_other_position_to_let_one_more_in() {
    for (repair, shown) in [("on", &["Bern left", "Thun"][..]), ("off", &["Bern right"])] {
        let db = table(&format!("box(x0, y0, x1, y1), choice(town), +name, repair={repair}"));
        db.run(
            "INSERT INTO mis VALUES (1, 1, 0, 9, 2, 1, 'Bern right'), (2, -9, 0, -1, 2, 1, 'Bern left')",
        );
        assert_eq!(db.members(), [1]);
        db.run("INSERT INTO mis VALUES (3, 5, 1, 13, 3, 2, 'Thun')");
        assert_eq!(db.all::<String>("SELECT name FROM mis_members ORDER BY id"), shown);
        db.assert_sound();
    }
}
