//! The main job, in a few lines.

use crate::support::{Sql, table};

#[test]
fn members_are_as_many_as_fit_and_a_gap_is_refilled() {
    let db = table("disk(x, y, r), +name TEXT");
    db.run("INSERT INTO mis(x, y, r, name) VALUES (0, 0, 5, 'a'), (3, 0, 1, 'b'), (20, 0, 5, 'c')");
    assert_eq!(db.members(), [1, 3]);
    db.run("DELETE FROM mis WHERE name = 'a'");
    assert_eq!(db.all::<String>("SELECT name FROM mis_members ORDER BY id"), ["b", "c"]);
    assert_eq!(db.stat::<i64>("most_changes"), 2);
    db.assert_sound();
}
