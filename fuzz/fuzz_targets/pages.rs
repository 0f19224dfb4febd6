//! Damaged pages with a valid checksum, so that the damage reaches the decoders and the set.
//!
//! The input's first byte chooses a table, stopped at some point of a round, and the second a
//! command. The rest is a list of edits to its pages. Any statement may then fail, but only as
//! corrupt, and none may panic, hang or run out of memory. `rebuild` must mend the table.
#![no_main]

use rusqlite::{Connection, ErrorCode};

/// Declarations, and the values of row `i`: first large objects, then small ones beneath them.
const TABLES: [(&str, &str); 10] = [
    (
        "interval(a, b), repair=off",
        "i % 30 * 40 + i / 30 * 2, i % 30 * 40 + iif(i < 30, 39, i / 30 * 2 + 1)",
    ),
    (
        "disk(a, b, c), repair=off, partition(d)",
        "i % 10 * 99 + i / 10 * 3, 0, iif(i < 10, 49, 1), i % 2",
    ),
    (
        "box(a, b, c, d), priority(e), choice(f)",
        "i % 13, i % 17, i % 13 + 2, i % 17 + 2, i % 3, i / 3",
    ),
    ("boxes(a, 1)", "json_array(json_array(i * 7 % 99, i * 7 % 99 + i % 5 + 1))"),
    ("square(a, b, c), weight(d)", "i % 13, i % 17, 2 + i % 3, i % 7"),
    (
        "label(a, b, c, 14), priority(d), zooms=2-6, positions=4, dot=4",
        "i % 13, i % 17, 30 + i, i % 3",
    ),
    (
        "disk(a, b, 2), during(c, d), fixed(e), displace=off",
        "i % 13, i % 17, i % 5, 2 + i % 5, i % 9 = 0",
    ),
    ("box(a, b, c, d), iou=0.25, priority(e)", "i % 13, i % 7, i % 13 + 4, i % 7 + 4, i % 3"),
    ("interval(a, b), capacity(3), gap(1), weight(c)", "i * 7 % 40, i * 7 % 40 + 1 + i % 9, i % 7"),
    (
        "label(a, b, c, 14), fixed(d), zooms(e=2, f=6), zoom_step=0.25, positions=4, dot=4",
        "i % 13, i % 17, 30 + i, i % 9 = 0, 2 + i % 3, 4 + i % 3",
    ),
];

/// Only a table this large ends a write in the middle of a pass or a plan.
const LARGE: (&str, &str) = (
    "square(a, b, c), repair=off",
    "i % 20 * 99 + i / 600 * 9, i % 600 / 20 * 99, iif(i < 600, 98, 1)",
);

/// What may follow the writes. These are slow, as `rebuild` is, so most inputs have none.
const EXTRAS: [&str; 4] = [
    "INSERT INTO mis(mis) VALUES ('settle')",
    "SELECT dynmis_check('mis')",
    "INSERT INTO mis(mis) VALUES ('optimize')",
    "INSERT INTO mis(mis) VALUES ('bulk'), ('settle')",
];

struct Fixture {
    db: Connection,
    rows: u32,
    /// Without their checksums.
    pages: Vec<(i64, Vec<u8>)>,
    work: Vec<String>,
}

fn insert(values: &str, i: u32) -> String {
    format!("INSERT INTO mis SELECT i, {values} FROM (SELECT {i} AS i)")
}

impl Fixture {
    /// Stops after `rows` rows, or with `pending` at the next write that leaves work pending.
    fn new((arguments, values): (&str, &str), rows: u32, pending: bool) -> Self {
        let db = Connection::open_in_memory().unwrap();
        dynmis::register(&db).unwrap();
        let create = format!("CREATE VIRTUAL TABLE mis USING dynmis({arguments}, max_changes=12)");
        db.execute_batch(&create).unwrap();
        let is_pending = "SELECT dynmis_stats('mis') ->> 'pending' > 0";
        let mut next = 0;
        while next < rows
            || pending
                && next < 2 * rows
                && !db.query_row(is_pending, [], |r| r.get(0)).unwrap_or(true)
        {
            db.execute_batch(&insert(values, next)).unwrap();
            next += 1;
        }
        let mut select =
            db.prepare("SELECT id, substr(data, 1, length(data) - 8) FROM mis_pages").unwrap();
        let pages = select.query_map([], |row| row.try_into()).unwrap().flatten().collect();
        drop(select);
        let rest = [
            "SELECT dynmis_stats('mis')",
            "SELECT max(blocked_by) FROM mis WHERE id < 20",
            "SELECT count(*) FROM mis WHERE mis MATCH dynmis_ball(9, 9, 50)",
            "SELECT count(*) FROM mis WHERE mis MATCH dynmis_ball(9, 50) AND member = 1",
            "SELECT count(*) FROM mis WHERE mis MATCH dynmis_box(0, 0, 9, 9) AND member = 1",
            "DELETE FROM mis WHERE id BETWEEN 3 AND 12",
            "UPDATE OR REPLACE mis SET id = id + 1 WHERE id IN (1, 20)",
        ];
        let work =
            (next..next + 6).map(|i| insert(values, i)).chain(rest.map(String::from)).collect();
        Self { db, rows: next, pages, work }
    }

    /// An edit is a page, a kind, an offset and a word.
    fn damage(&self, edits: &[u8]) {
        let mut pages = self.pages.clone();
        for &[page, kind, low, high, ref word @ ..] in edits.as_chunks::<12>().0 {
            // The header has the most logic behind it, so it gets half of the edits.
            let page = pages
                .iter()
                .position(|page| page.0 == 0)
                .filter(|_| page < 128)
                .unwrap_or(usize::from(page) % pages.len());
            let other = pages[usize::from(low) % pages.len()].1.clone();
            let bytes = &mut pages[page].1;
            let at = usize::from(u16::from_le_bytes([low, high])) % bytes.len().max(1);
            match kind % 8 {
                0 => bytes.truncate(at),
                1 => *bytes = other,
                2 => drop(bytes.splice(at..at, *word)),
                3 | 4 => {
                    bytes.iter_mut().skip(at).take(1).for_each(|b| *b = b.wrapping_add(word[0]))
                }
                5 => bytes.iter_mut().skip(at & !7).zip(word).for_each(|(old, new)| *old = *new),
                _ => bytes.iter_mut().skip(at).zip(word).for_each(|(old, new)| *old = *new),
            }
        }
        for ((id, mut bytes), _) in pages.into_iter().zip(&self.pages).filter(|(a, b)| a != *b) {
            dynmis::fuzz::seal(id, &mut bytes);
            self.db.execute("UPDATE mis_pages SET data = ? WHERE id = ?", (bytes, id)).unwrap();
        }
    }

    /// Returns whether the statement succeeded.
    fn attempt(&self, sql: &str) -> bool {
        let result = self
            .db
            .prepare(sql)
            .unwrap()
            .query_map([], |_| Ok(()))
            .unwrap()
            .try_for_each(|row| row);
        let Err(error) = result else { return true };
        let excuses =
            ["must be rolled back", "a window in", "expected dynmis_box", "a later release"];
        let corrupt = error.sqlite_error_code() == Some(ErrorCode::DatabaseCorrupt);
        assert!(
            corrupt || excuses.iter().any(|it| error.to_string().contains(it)),
            "{sql}: {error}"
        );
        false
    }

    fn try_damage(&self, edits: &[u8], extra: usize) {
        // The command empties the cache, which the rollback of the last input may have left warm.
        self.db.execute_batch("BEGIN; INSERT INTO mis(mis) VALUES ('cache=999')").unwrap();
        self.damage(edits);
        self.db.execute_batch("SAVEPOINT damaged").unwrap();
        for sql in self.work.iter().map(String::as_str).chain(EXTRAS.get(extra).copied()) {
            if !self.attempt(sql) && self.db.is_autocommit() {
                return;
            }
        }
        self.db.execute_batch("ROLLBACK TO damaged").unwrap();
        if extra == EXTRAS.len() && self.attempt("INSERT INTO mis(mis) VALUES ('rebuild')") {
            let check = "SELECT dynmis_check('mis')";
            assert_eq!(self.db.query_row(check, [], |row| row.get::<_, String>(0)).unwrap(), "ok");
        }
        if !self.db.is_autocommit() {
            self.db.execute_batch("ROLLBACK").unwrap();
        }
    }
}

fn fixtures() -> Vec<Fixture> {
    let stops = [(25, false), (40, true), (110, true)];
    let small = TABLES
        .iter()
        .flat_map(|&table| stops.map(|(rows, pending)| Fixture::new(table, rows, pending)));
    let planning = Fixture::new(LARGE, 2000, true);
    assert!(planning.rows < 4000, "a round has begun");
    let passing = Fixture::new(LARGE, planning.rows - 3, false);
    small.chain([passing, planning]).collect()
}

thread_local!(static FIXTURES: Vec<Fixture> = fixtures());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let [table, extra, edits @ ..] = bytes {
        FIXTURES.with(|all| {
            all[usize::from(*table) % all.len()].try_damage(edits, usize::from(extra % 32))
        });
    }
});
