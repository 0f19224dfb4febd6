//! The triggers of `sql/track*.sql`: making them, and reading them back.
//!
//! They are recognized by the table that they write, and are the best record of what is followed,
//! since SQLite keeps their text true through any RENAME.

use super::rivals;
use super::source::{Key, Source};
use crate::error::Result;
use crate::sqlite::name::Name;
use crate::sqlite::shadows::{Shadows, fill};
use crate::sqlite::tokens::{Stretch, Token, spelt};
use crate::sqlite::value::quote;

/// The ends of the triggers' names, and their keys in the templates.
const EVENTS: [&str; 6] =
    ["insert", "update", "delete", "before_insert", "before_update", "before_delete"];

pub struct Trigger {
    pub name: String,
    /// The table that it is on.
    pub source: String,
    sql: String,
}

/// The triggers that write a table.
pub fn find(shadows: &Shadows) -> Result<Vec<Trigger>> {
    let Name { database, table } = &shadows.name;
    let sql = format!(
        "SELECT name, tbl_name, sql FROM {}.sqlite_master
         WHERE type = 'trigger' AND name GLOB 'dynmis_*' AND instr(sql, ?)",
        quote(database)
    );
    let write = format!("INSERT INTO {}(dynmis_action, id", quote(table));
    shadows.db.all(&sql, [write], |row| {
        Ok(Trigger { name: row.get(0)?, source: row.get(1)?, sql: row.get(2)? })
    })
}

impl Trigger {
    /// The expression for each declared column, if this trigger stores rows.
    pub fn expressions(&self) -> Option<Vec<String>> {
        let tokens = spelt(&self.sql).ok()?;
        let (_, rest) =
            Stretch::new(&self.sql, &tokens).split_once(|_, spelling| spelling == "'put'")?;
        let (list, _) = rest.split_once(|token, _| token.is_word("from"))?;
        let bare = |mut value: Stretch<'_>| {
            if let [(Token::Symbol('('), _), inside @ .., _] = value.tokens {
                value.tokens = inside;
            }
            value.text()
        };
        // The list starts after 'put', and then has the key.
        Some(list.list().into_iter().skip(2).map(bare).collect())
    }
}

/// Creates the triggers on a source, and copies its rows. `values` has the SQL for each column.
pub fn install(shadows: &Shadows, source: &Source, values: &[String], afresh: bool) -> Result<()> {
    let db = &shadows.db;
    let name = &shadows.name;
    let key = &source.key;
    let [database, table, from] =
        [&name.database, &name.table, &source.name].map(|name| quote(name));
    let mut names = vec![
        ("database", database),
        ("table", table),
        ("source", from),
        ("config", name.shadow("config")),
        ("columns", shadows.schema.names()),
        ("values", values.join(", ")),
        ("key", key.passed("")),
        ("order", key.parts(&format!("{}.", quote(&source.name))).join(", ")),
        ("old_key", key.passed("OLD.")),
        ("is_new", key.is("", &key.parts("NEW."))),
        ("is_old", key.is("source.", &key.parts("OLD."))),
        ("is_gone", format!("{} IS NULL", key.parts("source.")[0])),
        ("is_noted", key.is("source.", &key.unpacked("noted.id"))),
    ];
    names.extend(EVENTS.into_iter().zip(free_names(shadows)?));
    let filled = |template, more: &[(&str, &str)]| {
        let names = names.iter().map(|(key, value)| (*key, &**value));
        fill(template, &names.chain(more.iter().copied()).collect::<Vec<_>>())
    };

    let rivals = rivals::conditions(source)?;
    let note = |rival: &String, others: &str| {
        let more = [("rival", &**rival), ("others", others)];
        filled(include_str!("../../../sql/track_note.sql"), &more)
    };
    let others = format!("AND {} <> {}", key.passed(""), key.passed("OLD."));
    let [on_insert, on_update] = ["", &others]
        .map(|others| rivals.iter().map(|rival| note(rival, others)).collect::<String>());
    let mut sweep = String::new();
    let mut rowids = String::new();
    if !rivals.is_empty() {
        sweep = filled(include_str!("../../../sql/track_sweep.sql"), &[]);
    }
    if let Key::Rowid(rowid) = key {
        rowids = filled(include_str!("../../../sql/track_rowids.sql"), &[("rowid", rowid)]);
    }
    for (event, notes, trigger) in
        [("INSERT", &*on_insert, 3), ("UPDATE", &on_update, 4), ("DELETE", "", 5)]
    {
        if !(rowids.is_empty() && notes.is_empty()) {
            let trigger =
                names.iter().find(|(key, _)| *key == EVENTS[trigger]).map_or("", |(_, name)| name);
            let more =
                [("trigger", trigger), ("event", event), ("rowids", &rowids), ("notes", notes)];
            db.execute_batch(&filled(include_str!("../../../sql/track_before.sql"), &more))?;
        }
    }
    db.execute_batch(&filled(include_str!("../../../sql/track.sql"), &[("sweep", &sweep)]))?;

    // SQLite finds out what a trigger may not do only when a statement would fire it. A missing
    // function is another trigger's, as in a GeoPackage, or else the copy reports it.
    let part = &key.parts("")[0];
    if let Err(error) = db.prepare(&format!("UPDATE {} SET {part} = {part}", source.table()))
        && !error.to_string().starts_with("no such function")
    {
        return Err(error.into());
    }
    let kept = match key {
        _ if afresh => "SELECT 0 WHERE 0".into(),
        Key::Id(id) => format!("SELECT {id} FROM {}", source.table()),
        _ => format!(
            "SELECT value FROM {} WHERE key > X'01' AND key < X'02' AND value NOT NULL",
            name.shadow("config")
        ),
    };
    if !matches!(key, Key::Id(_)) {
        db.execute_batch(&filled(include_str!("../../../sql/track_forget.sql"), &[]))?;
    }
    Ok(db.execute_batch(&filled(include_str!("../../../sql/track_copy.sql"), &[("kept", &kept)]))?)
}

/// Unused, quoted names for the triggers. The usual names may be taken by a table that once had
/// this table's name.
fn free_names(shadows: &Shadows) -> Result<[String; EVENTS.len()]> {
    let Name { database, table } = &shadows.name;
    let sql = format!("SELECT name FROM {}.sqlite_master WHERE type = 'trigger'", quote(database));
    let taken: Vec<String> = shadows.db.all(&sql, [], |row| row.get(0))?;
    Ok(EVENTS.map(|event| {
        let mut name = format!("dynmis_{table}_{event}");
        while taken.iter().any(|taken| taken.eq_ignore_ascii_case(&name)) {
            name.push('_');
        }
        quote(&name)
    }))
}
