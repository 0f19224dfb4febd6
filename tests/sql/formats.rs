//! Files written by earlier releases keep opening.

use std::path::{Path, PathBuf};

use crate::support::{Sql, open};

fn released(format: u32, count: usize) -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/formats/{format}"));
    let files: Vec<_> = folder.read_dir().unwrap().map(|file| file.unwrap().path()).collect();
    assert_eq!(files.len(), count);
    files
}

#[test]
fn reading_an_old_file_leaves_it_as_it_was() {
    let files = released(1, 12).into_iter().map(|file| (1, file));
    for (format, file) in files.chain(released(2, 10).into_iter().map(|file| (2, file))) {
        let copy = tempfile::NamedTempFile::new().unwrap();
        std::fs::copy(&file, &copy).unwrap();
        let db = open(&copy);
        db.assert_sound();
        db.lines("SELECT *, blocked_by, dynmis_stats('mis') FROM mis");
        assert_eq!(db.stat::<i64>("format"), format);
        assert!(std::fs::read(&file).unwrap() == std::fs::read(&copy).unwrap());
    }
}

#[test]
fn every_released_file_opens_whole_and_can_be_written() {
    for file in [released(1, 12), released(2, 10), released(3, 8)].concat() {
        println!("{}", file.display());
        let copy = tempfile::NamedTempFile::new().unwrap();
        std::fs::copy(&file, &copy).unwrap();
        let db = open(&copy);
        db.assert_sound();
        assert_eq!(db.all::<i64>("SELECT id FROM mis"), db.all::<i64>("SELECT id FROM expected"));
        assert_eq!(db.members(), db.all::<i64>("SELECT id FROM expected WHERE member"));

        let name = file.file_stem().unwrap().to_str().unwrap();
        assert_eq!(db.stat::<i64>("pending") > 0, ["plan", "mix"].contains(&name));
        let (rows, mixes): (i64, i64) = (db.stat("objects"), db.stat("mixes"));
        let source = if name == "tracked" { "places" } else { "mis" };
        db.run(&format!(
            "CREATE TEMP TABLE half AS SELECT * FROM {source} WHERE id % 2;
             DELETE FROM {source} WHERE id % 2"
        ));
        db.assert_sound();
        assert_eq!(db.one::<i64>("SELECT count(*) FROM mis_members WHERE id % 2"), 0);
        if ["pass", "plan"].contains(&name) {
            assert!(db.stat::<i64>("mixes") > mixes, "the round did not go on");
        }
        db.run(&format!(
            "INSERT INTO {source} SELECT * FROM half; INSERT INTO mis(mis) VALUES ('optimize')"
        ));
        assert_eq!(db.stat::<i64>("objects"), rows);
        db.assert_sound();
    }
}
