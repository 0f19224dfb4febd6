//! Weights, labels that step aside, and the bound that `optimize` proves.

use rusqlite::ffi::SQLITE_CONSTRAINT;

use crate::support::{Sql, series, table};

const OPTIMIZE: &str = "INSERT INTO mis(mis) VALUES ('optimize')";

#[test]
fn an_object_gets_in_when_it_outweighs_all_in_its_way() {
    let db = table("interval(lo, hi), weight(paid), touch=allow");
    db.run("INSERT INTO mis VALUES (1, 0, 2, 50), (2, 2, 4, 50), (3, 0, 4, 100)");
    assert_eq!(db.members(), [1, 2]);
    db.run("UPDATE mis SET paid = 100.5 WHERE id = 3");
    assert_eq!((db.members(), db.stat::<f64>("weight")), (vec![3], 100.5));
    db.run("INSERT INTO mis VALUES (4, 9, 10, NULL), (5, 11, 12, '')");
    assert_eq!((db.members(), db.stat::<f64>("weight")), (vec![3, 4, 5], 100.5));
    assert_eq!(db.stat::<Option<f64>>("ratio"), None);
}

#[test]
fn a_bad_weight_is_named() {
    let db = table("interval(lo, hi), weight(paid)");
    for (value, shown) in [("-1", "-1"), ("1e999", "nf"), ("'dear'", "'dear'"), ("x'00'", "blob")] {
        let insert = format!("INSERT INTO mis VALUES (1, 0, 1, {value})");
        assert_eq!(db.refuses(&insert, &["column paid", shown]), SQLITE_CONSTRAINT);
    }
}

#[test]
fn the_total_does_not_drift() {
    let db = table("interval(lo, hi), weight(w)");
    db.run("INSERT INTO mis VALUES (0, -2, -1, 0.1)");
    db.run(&format!(
        "INSERT INTO mis SELECT i, 2 * i, 2 * i + 1, 1e17 / i FROM {}",
        series(1, 500)
    ));
    db.run("DELETE FROM mis WHERE id > 0");
    assert_eq!([db.stat::<f64>("weight"), db.stat("opt_upper_bound")], [0.1; 2]);
}

#[test]
fn a_giant_is_weighed_against_thousands_within_the_cap() {
    for (weight, wins) in [(3000, false), (3001, true)] {
        let db = table("interval(lo, hi), weight(w)");
        db.run(&format!("INSERT INTO mis SELECT i, 2 * i, 2 * i + 1, 1 FROM {}", series(1, 3000)));
        db.run(&format!("INSERT INTO mis VALUES (0, 0, 7000, {weight})"));
        db.assert_sound();
        db.run(&format!("INSERT INTO mis SELECT -i, -2 * i, -2 * i, 0 FROM {}", series(1, 200)));
        assert_eq!(db.members().contains(&0), wins);
        assert_eq!([db.stat::<f64>("weight"), db.stat("pending")], [f64::from(weight), 0.0]);
        assert!(db.stat::<i64>("most_changes") <= 32);
    }
}

#[test]
fn a_label_steps_aside_for_a_lower_one_in_any_order() {
    let rows =
        ["(1, 0, 0, 10, 2, 'A', 100)", "(2, -11, 0, -1, 2, 'A', 100)", "(3, 5, 1, 15, 3, 'B', 50)"];
    for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
        let db = table("box(a, b, c, d), choice(label), priority(p)");
        db.run(&format!("INSERT INTO mis VALUES {}", order.map(|at| rows[at]).join(", ")));
        assert_eq!(db.members(), [2, 3], "{order:?}");
    }
}

#[test]
fn a_track_whose_newest_point_wins_stays_full() {
    let db = table("disk(x, y, r), priority(p)");
    db.run(&format!("INSERT INTO mis SELECT i, i, 0, 0.7, i FROM {}", series(1, 2000)));
    assert!(db.members().len() > 800, "{} of 1000", db.members().len());
    assert_eq!(db.members().last(), Some(&2000));
}

#[test]
fn optimize_finds_the_most_revenue_and_proves_it() {
    assert_most_revenue("allow", 0);
    assert_most_revenue("conflict", 1);
}

/// The next stay may start `gap` days after the last has ended.
fn assert_most_revenue(touch: &str, gap: usize) {
    let mut rng = fastrand::Rng::with_seed(1);
    let db = table(&format!("interval(lo, hi), weight(paid), touch={touch}"));
    let mut ending: Vec<Vec<(usize, u32)>> = vec![Vec::new(); 1010];
    for _ in 0..3000 {
        let (lo, nights) = (rng.usize(..1000), rng.usize(1..10));
        let paid = nights as u32 * rng.u32(60..140);
        db.run(&format!("INSERT INTO mis VALUES (NULL, {lo}, {}, {paid})", lo + nights));
        ending[lo + nights].push((lo, paid));
    }
    let mut best = vec![0];
    for stays in &ending[1..] {
        let with = stays.iter().map(|&(lo, paid)| best[lo.saturating_sub(gap)] + paid).max();
        best.push(with.unwrap_or(0).max(best[best.len() - 1]));
    }
    db.run(OPTIMIZE);
    assert_eq!([db.stat::<f64>("weight"), db.stat("opt_upper_bound")], [f64::from(best[1009]); 2]);
}

#[test]
fn the_bound_is_close_after_optimize_and_follows_inserts() {
    let db = table("box(a, b, c, d)");
    db.run(&format!(
        "INSERT INTO mis SELECT i, x, y, x + 20 + i % 70, y + 14
         FROM (SELECT i, i * i * 7919 % 1009 AS x, i * i * i % 997 AS y FROM {})",
        series(1, 2000)
    ));
    db.run(OPTIMIZE);
    let (members, bound) = (db.stat::<f64>("members"), db.stat::<f64>("opt_upper_bound"));
    assert!(members <= bound && bound < 1.03 * members, "{members} and {bound}");
    db.run("INSERT INTO mis VALUES (0, -9, -9, -8, -8)");
    assert_eq!(db.stat::<f64>("opt_upper_bound"), bound + 1.0);
}
