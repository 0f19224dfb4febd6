//! Runs each line of standard input on a database, and prints the text in each row's first
//! column: a `sqlite3` shell with dynmis in it, that can be built for any platform.

use std::io::Write;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let db = rusqlite::Connection::open(std::env::args().nth(1).ok_or("usage: replay FILE")?)?;
    dynmis::register(&db)?;
    let mut output = std::io::stdout().lock();
    for line in std::io::stdin().lines() {
        let mut statement = db.prepare(&line?)?;
        let mut rows = statement.raw_query();
        while let Some(row) = rows.next()? {
            writeln!(output, "{}", row.get::<_, String>(0)?)?;
        }
    }
    Ok(())
}
