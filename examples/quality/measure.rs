//! Plays two histories that end with an instance's boxes, and counts the members that each leaves.

use fastrand::Rng;
use rusqlite::Connection;

use super::Result;
use super::instances::Rect;

/// How far a decoy may lie from the box that it copies, along each axis: half a published square.
const DECOY_SHIFT: f64 = 15.0;

/// A pair has the size after plain inserts, and that after shuffled inserts and deletes.
#[derive(Clone, Copy)]
pub struct Sizes {
    pub first_come: [u32; 2],
    pub live: [u32; 2],
    /// After plain inserts and then `optimize`.
    pub optimized: u32,
    /// The table's `opt_upper_bound` at that point.
    pub bound: u32,
}

/// The rows in the order of their inserts. Decoys have negative ids, and are deleted at the end.
type History = Vec<(i64, Rect)>;

pub fn sizes(boxes: &[Rect]) -> Result<Sizes> {
    let plain: History = (1..).zip(boxes.iter().copied()).collect();
    let shuffled = among_decoys(&plain);
    let db = play(&plain)?;
    let live = [count_members(&db)?, count_members(&play(&shuffled)?)?];
    db.execute("INSERT INTO mis(mis) VALUES ('optimize')", [])?;
    let bound = "SELECT json_extract(dynmis_stats('mis'), '$.opt_upper_bound')";
    Ok(Sizes {
        first_come: [first_come(&plain), first_come(&shuffled)],
        live,
        optimized: count_members(&db)?,
        bound: db.query_row(bound, [], |row| row.get(0))?,
    })
}

/// Adds a shifted copy of half of the rows, and shuffles them all.
fn among_decoys(plain: &History) -> History {
    let (mut history, mut rng) = (plain.clone(), Rng::with_seed(1));
    rng.shuffle(&mut history);
    for at in 0..plain.len() / 2 {
        let (id, [minx, miny, maxx, maxy]) = history[at];
        let [dx, dy] = [(); 2].map(|()| DECOY_SHIFT * (2.0 * rng.f64() - 1.0));
        history.push((-id, [minx + dx, miny + dy, maxx + dx, maxy + dy]));
    }
    rng.shuffle(&mut history);
    history
}

/// Writes one row at a time, and runs no command, so the members are those that a user would see.
fn play(history: &History) -> Result<Connection> {
    let db = Connection::open_in_memory()?;
    dynmis::register(&db)?;
    db.execute_batch("CREATE VIRTUAL TABLE mis USING dynmis(touch=allow); BEGIN")?;
    for &(id, [minx, miny, maxx, maxy]) in history {
        let mut insert = db.prepare_cached("INSERT INTO mis VALUES (?, ?, ?, ?, ?)")?;
        insert.execute((id, minx, miny, maxx, maxy))?;
    }
    for (id, _) in history.iter().filter(|(id, _)| *id < 0) {
        db.prepare_cached("DELETE FROM mis WHERE id = ?")?.execute([id])?;
    }
    db.execute_batch("COMMIT")?;
    Ok(db)
}

/// Counts the members, after checking by brute force that no two overlap.
fn count_members(db: &Connection) -> Result<u32> {
    let mut select = db.prepare("SELECT minx, miny, maxx, maxy FROM mis_members")?;
    let rows = select.query_map([], |row| <(f64, f64, f64, f64)>::try_from(row).map(Rect::from))?;
    let members = rows.collect::<rusqlite::Result<Vec<_>>>()?;
    for (at, member) in members.iter().enumerate() {
        if members[..at].iter().any(|other| overlap(member, other)) {
            return Err(format!("the member {member:?} overlaps another").into());
        }
    }
    Ok(members.len().try_into()?)
}

/// Keeps each box that overlaps none kept before it. It is spared the decoys.
fn first_come(history: &History) -> u32 {
    let mut kept = Vec::new();
    for (id, rect) in history {
        if *id > 0 && !kept.iter().any(|other| overlap(rect, other)) {
            kept.push(*rect);
        }
    }
    kept.len() as u32
}

fn overlap(a: &Rect, b: &Rect) -> bool {
    a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3]
}
