//! Numbers, dates and ids as text. What is accepted must be read as Rust reads the same number,
//! or as SQLite reads the same date.
#![no_main]

use rusqlite::Connection;

thread_local!(static DB: Connection = Connection::open_in_memory().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (coordinate, instant, id) = dynmis::fuzz::numbers(bytes);
    let Ok(text) = str::from_utf8(bytes) else {
        return assert_eq!((coordinate, instant, id), (None, None, None));
    };
    let text = text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
    let by_rust = text.replace(',', ".").replace('−', "-").parse::<f64>().ok();
    if coordinate.is_some() {
        assert_eq!((coordinate, instant), (by_rust, by_rust));
    } else if let Some(instant) = instant {
        let sql = "SELECT unixepoch(?, 'subsec')";
        let by_sqlite: Option<f64> = DB.with(|db| db.query_row(sql, [text], |r| r.get(0))).unwrap();
        // SQLite keeps milliseconds, and knows fewer forms.
        assert!(by_sqlite.is_none_or(|time| (time - instant).abs() < 0.002), "{by_sqlite:?}");
    }
    if let Some(id) = id {
        assert_eq!(Some(id as f64), by_rust);
    }
    if let Ok(integer) = text.parse::<i64>() {
        assert_eq!(id, Some(integer));
    }
});
