//! Generated conditions select what they would on a plain copy, whatever the plan.

use fastrand::Rng;

use crate::support::{Sql, series, table};

const VALUES: [&str; 14] = [
    "1", "'1'", "1.0", "'07'", "7", "2.5", "'2.5'", "'a'", "'A'", "'a '", "X'61'", "NULL", "0",
    "''",
];
const TYPES: [&str; 5] = ["", "TEXT", "INTEGER", "REAL", "NUMERIC"];

/// `@n` stands for the window at n.
fn condition(rng: &mut Rng, depth: u8) -> String {
    let column = rng.choice(["id", "room", "room", "room", "member", "+room"]).unwrap();
    let collation = rng.choice(["", "", "", " COLLATE NOCASE", " COLLATE RTRIM"]).unwrap();
    let (value, other) = (rng.choice(VALUES).unwrap(), rng.choice(VALUES).unwrap());
    let (operator, kind) = (rng.choice(["=", "=", "IS", "<", ">=", "<>"]).unwrap(), rng.usize(..6));
    match rng.u8(..if depth == 0 { 9 } else { 18 }) {
        0 => format!("{column}{collation} {operator} {value}"),
        1 => format!("{value} {operator} {column}"),
        2 => format!("{column} {operator} CAST({value} AS {})", TYPES[1 + kind % 4]),
        3 => format!("{column}{collation} IN ({value}, {other})"),
        4 => format!("{column} IN (SELECT c{kind} FROM v WHERE rowid % 3 = {})", rng.u8(..3)),
        5 => format!("{column} {operator} v.c{kind}"),
        6 => format!("(room, member) IN (SELECT c{kind}, 1 FROM v)"),
        7 => "member = 1".into(),
        8 => format!("@{}", rng.u8(..3)),
        9 => format!("NOT ({})", condition(rng, depth - 1)),
        10 | 11 => format!("({} OR {})", condition(rng, depth - 1), condition(rng, depth - 1)),
        12..15 => format!("@{} AND {}", rng.u8(..3), condition(rng, depth - 1)),
        _ => format!("{} AND {}", condition(rng, depth - 1), condition(rng, depth - 1)),
    }
}

#[test]
fn every_plan_selects_what_a_plain_copy_does() {
    for (kind, seed) in TYPES.into_iter().zip(0..) {
        let db = table(&format!("interval(lo, hi), partition(room), +room {kind}"));
        db.run(
            "CREATE TABLE v(c0, c1 TEXT, c2 INTEGER, c3 REAL, c4 NUMERIC, c5 TEXT COLLATE NOCASE)",
        );
        for value in VALUES {
            db.run(&format!(
                "INSERT INTO v VALUES ({}); INSERT INTO mis SELECT NULL, 4 * i, 4 * i + 5, {value} FROM {}",
                [value; 6].join(", "),
                series(0, 4)
            ));
        }
        db.run(&format!(
            "CREATE TABLE copy(id INTEGER, lo, hi, room {kind}, member INTEGER);
             INSERT INTO copy SELECT *, member FROM mis"
        ));
        let mut rng = Rng::with_seed(seed);
        for _ in 0..600 {
            let join = rng.choice([
                "v CROSS JOIN $ WHERE",
                "$, v WHERE",
                "v LEFT JOIN $ ON",
                "v LEFT JOIN $ ON id = v.rowid WHERE",
            ]);
            let query = format!(
                "SELECT v.rowid, id FROM {} {} ORDER BY 1, 2",
                join.unwrap(),
                condition(&mut rng, 2)
            );
            let (mut ours, mut plain) = (query.replace('$', "mis"), query.replace('$', "copy"));
            for (window, at) in [("@0", 0), ("@1", 8), ("@2", 13)] {
                ours = ours.replace(window, &format!("mis MATCH dynmis_box({at}, {at} + 2)"));
                plain = plain.replace(window, &format!("(lo <= {at} + 2 AND hi >= {at})"));
            }
            assert_eq!(db.lines(&ours), db.lines(&plain), "room {kind}: {ours}");
        }
    }
}

#[test]
fn match_may_stand_wherever_an_expression_may() {
    let db = table("interval(lo, hi)");
    db.run("INSERT INTO mis VALUES (1, 0, 1), (2, 5, 6), (3, 9, 9)");
    for (query, result) in [
        ("SELECT group_concat(@) FROM mis", "1,1,0"),
        ("SELECT group_concat(id) FROM (SELECT id FROM mis ORDER BY @, id)", "3,1,2"),
        ("SELECT group_concat(CASE WHEN @ THEN id END) FROM mis", "1,2"),
    ] {
        assert_eq!(db.one::<String>(&query.replace('@', "mis MATCH dynmis_box(0, 5)")), result);
    }
}
