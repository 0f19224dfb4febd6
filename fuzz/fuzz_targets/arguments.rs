//! The arguments of `CREATE VIRTUAL TABLE`. They are refused, leaving nothing behind, or they give
//! a table that can be written, checked and dropped.
#![no_main]

use rusqlite::Connection;

fn open() -> Connection {
    let db = Connection::open_in_memory().unwrap();
    dynmis::register(&db).unwrap();
    db
}

thread_local!(static DB: Connection = open());

fn count(db: &Connection, from: &str) -> usize {
    let sql = format!("SELECT count(*) FROM {from}");
    db.query_row(&sql, [], |row| row.get::<_, u32>(0)).unwrap() as usize
}

libfuzzer_sys::fuzz_target!(|arguments: &str| DB.with(|db| {
    // The input must not end the statement and go on with SQL of its own.
    if arguments.contains(';') {
        return;
    }
    if db.execute_batch(&format!("CREATE VIRTUAL TABLE mis USING dynmis({arguments})")).is_ok() {
        let columns = count(db, "pragma_table_info('mis')");
        let placed = "pragma_table_xinfo('mis')
                      WHERE hidden AND name IN ('minzoom', 'anchor')";
        assert_eq!(columns + count(db, placed), count(db, "pragma_table_info('mis_members')"));
        for value in ["1", "NULL", "2"] {
            let values = format!(", {value}").repeat(columns - 1);
            db.execute_batch(&format!("INSERT OR IGNORE INTO mis VALUES (NULL{values})")).unwrap();
        }
        let report = db.query_row("SELECT dynmis_check('mis')", [], |row| row.get::<_, String>(0));
        assert_eq!(report.unwrap(), "ok");
        db.execute_batch("DROP TABLE mis").unwrap();
    }
    assert_eq!(count(db, "sqlite_master"), 0);
}));
