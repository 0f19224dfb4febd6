//! What `capacity` costs: a write with 100 rooms, beside a plain interval's on the same rows.

use rusqlite::Result;

use crate::features::Job;
use crate::inputs::rng;
use crate::measure::{File, each, number};

pub const ALL: &[(&str, Job)] = &[
    ("capacity: 100 rooms", || writes("+paid", "count(*)")),
    ("capacity: 100 rooms by revenue", || writes("weight(paid)", "sum(paid)")),
    ("capacity: 100 rooms with displace=off", || writes("displace=off, +paid", "count(*)")),
];

/// The microseconds for an insert and for a delete, and the members' share of the best total.
/// The stays last from one day to two weeks, and ask for 150 rooms a night.
fn cost(rules: &str, total: &str, rows: i64) -> Result<[f64; 3]> {
    let file = File::new();
    let db = file.open()?;
    let arguments = format!("interval(arrives, leaves), touch=allow, {rules}");
    db.execute_batch(&format!("CREATE VIRTUAL TABLE mis USING dynmis({arguments})"))?;
    let mut statement = db.prepare("INSERT INTO mis VALUES (?, ?, ?, ?)")?;
    let insert = each(&db, rows, |id| {
        let mut own = rng(id);
        let (arrives, nights) = (own.i64(0..rows / 20), own.i64(1..=14));
        statement.execute((id, arrives, arrives + nights, nights * own.i64(60..180))).map(drop)
    })?;
    let mut statement = db.prepare("DELETE FROM mis WHERE id = ?")?;
    let delete = each(&db, rows / 10, |step| statement.execute([10 * step]).map(drop))?;
    let live = number(&db, &format!("SELECT {total} FROM mis_members"))?;
    db.execute_batch("INSERT INTO mis(mis) VALUES ('optimize')")?;
    Ok([insert, delete, live / number(&db, "SELECT dynmis_stats('mis') ->> 'opt_upper_bound'")?])
}

fn writes(rules: &str, total: &str) -> Result<String> {
    let mut parts = Vec::new();
    for rows in [100_000, 1_000_000] {
        let plain = cost("+paid", "count(*)", rows)?;
        let [insert, delete, share] = cost(&format!("capacity(100), {rules}"), total, rows)?;
        parts.push(format!(
            "{rows} rows: insert {insert:.1} µs ({:.1}× plain), delete {delete:.1} µs ({:.1}×), \
             {share:.3} of the best",
            insert / plain[0],
            delete / plain[1]
        ));
    }
    Ok(parts.join("; "))
}
