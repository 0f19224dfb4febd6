//! The main job on real data: non-overlapping markers for the cities of Europe, kept up to date
//! while cities come and go. `make demo` runs it; `demo.sql` is the same job for the shell.
//!
//! The one argument is where to write the picture.

use std::error::Error;

use rusqlite::{Connection, params_from_iter};

/// From GeoNames (CC BY 4.0): id, lon, lat, population, name. No field is quoted.
const CITIES: &str = include_str!("data/cities.csv");

const SCHEMA: &str = "
    CREATE TABLE cities(id INTEGER PRIMARY KEY, lon REAL, lat REAL, population INTEGER, name TEXT);

    -- Kilometres on a map that is true to scale at 50 degrees north.
    CREATE VIEW markers AS
      SELECT id, lon * 71.5 AS x, lat * 111.2 AS y, 35 AS r, name FROM cities;

    CREATE VIRTUAL TABLE mis USING dynmis(disk(x, y, r), +name TEXT);

    -- mis_members is an ordinary table, so triggers can watch it change.
    CREATE TABLE feed(id INTEGER);
    CREATE TRIGGER shown AFTER INSERT ON mis_members BEGIN INSERT INTO feed VALUES (new.id); END;
    CREATE TRIGGER hidden AFTER DELETE ON mis_members BEGIN INSERT INTO feed VALUES (old.id); END;
";

const ADD: &str = "INSERT INTO mis(id, x, y, r, name) SELECT * FROM markers WHERE id = ?";
const DELETE: &str = "DELETE FROM mis WHERE id = ?";

fn main() -> Result<(), Box<dyn Error>> {
    if cfg!(feature = "loadable") {
        return Err("this build has no SQLite of its own: run `make demo`".into());
    }
    let picture = std::env::args().nth(1).unwrap_or_else(|| "demo.svg".into());

    let db = Connection::open_in_memory()?;
    dynmis::register(&db)?;
    db.execute_batch(SCHEMA)?;
    for line in CITIES.lines().skip(1) {
        let fields = params_from_iter(line.splitn(5, ','));
        db.execute("INSERT INTO cities VALUES (?, ?, ?, ?, ?)", fields)?;
    }

    println!("Markers 70 km wide for the cities of Europe (data: GeoNames, CC BY 4.0)\n");
    println!("{:52}member rows changed by one write", "");
    println!("{:28}{:>8}{:>8}{:>9}{:>15}{:>16}", "", "writes", "cities", "members", "mean", "most");
    step(&db, "Add every city", ADD, "SELECT id FROM cities")?;
    step(&db, "Delete 300 that are shown", DELETE, "SELECT id FROM mis_members LIMIT 300")?;
    step(&db, "Add them again", ADD, "SELECT id FROM cities EXCEPT SELECT id FROM mis")?;

    let ask = |sql| db.query_row(sql, [], |row| row.get::<_, String>(0));
    println!("\ndynmis_stats: {}", ask("SELECT dynmis_stats('mis')")?);
    let verdict = ask("SELECT dynmis_check('mis')")?;
    println!("dynmis_check: {verdict}");
    std::fs::write(&picture, ask("SELECT dynmis_svg('mis')")? + "\n")?;
    println!("dynmis_svg:   {picture}");
    if verdict == "ok" { Ok(()) } else { Err("the check failed".into()) }
}

/// Runs `write` for each id that `ids` selects, and prints what that did to the members.
fn step(db: &Connection, title: &str, write: &str, ids: &str) -> rusqlite::Result<()> {
    let ids: Vec<i64> =
        db.prepare(ids)?.query_map([], |row| row.get(0))?.collect::<Result<_, _>>()?;
    let (mut total, mut most) = (0, 0);
    db.execute_batch("BEGIN")?;
    for id in &ids {
        db.execute(write, [id])?;
        let changed = db.execute("DELETE FROM feed", [])?;
        (total, most) = (total + changed, most.max(changed));
    }
    db.execute_batch("COMMIT")?;

    let counts = "SELECT (SELECT count(*) FROM mis), (SELECT count(*) FROM mis_members)";
    let (cities, members): (i64, i64) = db.query_row(counts, [], |row| row.try_into())?;
    let (writes, mean) = (ids.len(), total as f64 / ids.len() as f64);
    println!("{title:28}{writes:>8}{cities:>8}{members:>9}{mean:>15.2}{most:>16}");
    Ok(())
}
