//! A history that only rounds can answer, for the tests that need a round to be under way.
//!
//! Large *blankets* come first and become members. Then small objects are buried beneath them, a
//! layer at a time. All of those would fit, but with `repair=off` no write admits one.

use std::ops::Range;

use rusqlite::Connection;

use crate::support::Sql;

#[derive(Clone, Copy)]
pub struct Burial {
    /// `interval`, `square` or `disk`.
    pub class: &'static str,
    pub blankets: usize,
    /// At most 49.
    pub layers: usize,
    pub cap: u32,
}

/// How far the round has got. A pass cannot be seen from SQL, but it is what comes before a plan.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    IdleOrPass,
    Plan,
    Mix,
}

impl Burial {
    /// Enough picks for a pass, a plan and a MIX of several writes each.
    pub const LONG: Self = Self { class: "square", blankets: 800, layers: 4, cap: 32 };

    pub fn arguments(&self) -> String {
        let columns = if self.class == "interval" { "lo, hi" } else { "x, y, size" };
        format!("{}({columns}), repair=off, max_changes={}", self.class, self.cap)
    }

    pub fn create(&self) -> String {
        format!("CREATE VIRTUAL TABLE mis USING dynmis({})", self.arguments())
    }

    /// The shape of row `id`. The ids count from 0, and the blankets are layer 0.
    pub fn shape(&self, id: usize) -> String {
        let (blanket, layer) = (id % self.blankets, id / self.blankets);
        let (x, y) = (blanket % 16 * 1000, blanket / 16 * 1000);
        let (start, size) =
            (blanket * 1000 + layer * 10, 400 + 400 * usize::from(self.class == "square"));
        match (self.class, layer) {
            ("interval", 0) => format!("{start}, {}", start + 900),
            ("interval", _) => format!("{start}, {}", start + 5),
            (_, 0) => format!("{}, {}, {size}", x + 150, y + 150),
            (_, _) => format!("{}, {}, 10", x + layer % 7 * 50, y + layer / 7 * 40),
        }
    }

    pub fn statements(&self) -> Vec<String> {
        let insert =
            |id| format!("INSERT INTO mis({}) VALUES ({id}, {})", self.columns(), self.shape(id));
        (0..self.blankets * (1 + self.layers)).map(insert).collect()
    }

    pub fn columns(&self) -> &'static str {
        if self.class == "interval" { "id, lo, hi" } else { "id, x, y, size" }
    }

    /// The phase after each statement.
    fn phases(&self) -> Vec<Phase> {
        let db = crate::support::table(&self.arguments());
        db.run("BEGIN");
        let (mut phase, mut mixes) = (Phase::IdleOrPass, 0);
        let play = |statement: &String| {
            db.run(statement);
            let before = std::mem::replace(&mut mixes, db.stat::<i64>("mixes"));
            phase = match (db.stat::<i64>("pending"), phase) {
                (0, _) => Phase::IdleOrPass,
                _ if mixes > before => Phase::Mix,
                (_, Phase::Mix) => Phase::Mix,
                _ => Phase::Plan,
            };
            phase
        };
        self.statements().iter().map(play).collect()
    }

    /// The statements after which the first plan is under way, and then its MIX.
    pub fn first_round(&self) -> [Range<usize>; 2] {
        let phases = self.phases();
        let end = |phase, start| (start..).find(|&at: &usize| phases[at] != phase).unwrap();
        let plan = end(Phase::IdleOrPass, 0);
        let mix = end(Phase::Plan, plan);
        [plan..mix, mix..end(Phase::Mix, mix)]
    }

    /// The same for [`Self::LONG`], after statements that take in the whole pass.
    pub fn long_round() -> [Range<usize>; 3] {
        let [plan, mix] = Self::LONG.first_round();
        assert!(plan.len() > 1 && mix.len() > 1, "{plan:?} and {mix:?} are too short");
        // A pass takes 64 picks a write, and here finds not many more than there are blankets.
        [plan.start - 20..plan.start, plan, mix]
    }
}

/// All that a user can see of the set.
pub fn outcome(db: &Connection) -> (Vec<i64>, String) {
    (db.members(), db.one("SELECT dynmis_stats('mis')"))
}
