//! Turns a seed into a table and a stream of steps.
//!
//! Uniform noise would keep the set far above its certificate, and no round would ever run. So a
//! history has tides: giants come first and take the room, small objects fill in beneath them, all
//! churn for a while, and then the table drains.

use std::collections::BTreeMap;
use std::rc::Rc;

use fastrand::Rng;

use super::oracle::Point;
use super::shapes::{Class, Shape, Space};
use super::state::State;
use super::step::{Edit, Filter, Policy, Question, Step, Write};
use super::table::{
    BLANK, CAPS, FIXED, GAP, LABEL, NOTE, Nearness, Priority, RANK, Row, Rules, SINCE, TAGS, Table,
    UNTIL, ZOOM,
};

/// A history's rows at high tide, and its steps.
#[derive(Clone, Copy, Debug)]
pub struct Scale(pub usize, pub usize);

#[derive(Clone, Copy, PartialEq)]
enum Tide {
    Giants,
    Flood,
    Churn,
    Ebb,
}

pub struct History {
    rng: Rng,
    space: Space,
    priority: Priority,
    pub length: usize,
    /// The rows at high tide.
    population: usize,
    /// The side of a small object.
    size: i64,
    /// Where some of the objects, or none, are heaped.
    pile: Option<Point>,
    tide: Tide,
    /// The steps since the tide turned.
    age: usize,
    ranks: i64,
    /// The start that was drawn last, which the next end follows.
    since: i64,
}

/// The first seed of a thousand that have rules. So do those of every second thousand after it.
pub const WITH_RULES: u64 = 5000;

fn has_rules(seed: u64) -> bool {
    seed >= WITH_RULES && (seed / 1000) % 2 == 1
}

/// Draws some rules, and changes the class to one that they go with.
fn rules((class, dims): &mut (Class, usize), rng: &mut Rng) -> Rules {
    let nearness = match rng.u8(..8) {
        0 => Nearness::ConstantGap(rng.i64(0..4)),
        1 => Nearness::OwnGap,
        2 | 3 => Nearness::Share(rng.choice(["iou", "ios"]).unwrap(), rng.i64(0..7)),
        _ => Nearness::Overlap,
    };
    let classes = [(Class::Interval, 1), (Class::Geometry, 2), (Class::Box, *dims)];
    match nearness {
        Nearness::Overlap if rng.u8(..4) == 0 => (*class, *dims) = classes[0],
        Nearness::Overlap => {}
        Nearness::Share(..) => (*class, *dims) = classes[rng.usize(..3)],
        _ => (*class, *dims) = classes[rng.usize(..2)],
    }
    let during = *class != Class::Interval && *dims < 5 && rng.u8(..3) == 0;
    Rules { fixed: rng.bool(), waiting_list: rng.u8(..3) == 0, during, nearness }
}

impl History {
    /// The seed counts through the classes and dimensions; all else is drawn from it. Some seeds
    /// also have [`Rules`].
    pub fn new(seed: u64, Scale(mut population, mut length): Scale) -> (Table, Self) {
        let (mut rng, kinds) = (Rng::with_seed(seed), Space::kinds());
        let mut kind = kinds[seed as usize % kinds.len()];
        let rules = if has_rules(seed) { rules(&mut kind, &mut rng) } else { Rules::default() };
        let (class, dims) = kind;
        // Above the plane, each tie between simplices costs the library a big-number simplex method.
        if class == Class::Simplices && dims > 2 {
            (population, length) = (8 + population / dims.pow(3), 60 + length / dims.pow(3));
        }
        let (size, crowding) = (rng.i64(1..=4), rng.choice([1, 2, 4, 12]).unwrap());
        let volume = population as i64 * (size + 1).pow(dims as u32) / crowding;
        let extent = (2..).find(|side: &i64| side.pow(dims as u32) >= volume).unwrap();
        let space = Space {
            class,
            dims,
            extent,
            flat: rng.u8(..3) == 0,
            polar: rng.bool(),
            dated: rng.bool(),
            measurable: rules.nearness != Nearness::Overlap,
        };
        let priorities = [Priority::Few, Priority::Distinct];
        let table = Table {
            rules,
            space,
            cap: rng.choice(CAPS).unwrap(),
            touch_allowed: rng.bool(),
            repair: rng.bool(),
            priority: priorities.get(rng.usize(..6)).copied().unwrap_or(Priority::None),
            ascending: rng.bool(),
            weight: rng.u8(..4) == 0,
            partition: rng.u8(..3) == 0,
            choice: rng.u8(..3) == 0,
            on_disk: rng.u8(..8) == 0,
        };
        let (priority, pile) = (table.priority, (rng.u8(..4) == 0).then(|| space.point(&mut rng)));
        let (tide, age, ranks) = (Tide::Giants, 0, 0);
        (
            table,
            Self {
                rng,
                space,
                priority,
                length,
                population,
                size,
                pile,
                tide,
                age,
                ranks,
                since: 0,
            },
        )
    }

    /// `depth` counts the transaction and its savepoints.
    pub fn next(&mut self, state: &State, depth: usize) -> Step {
        self.turn_tide(state.rows.len());
        // What costs as much as the table is large comes as seldom.
        let seldom = self.rng.usize(..self.population) < 40;
        // Half-done work is what a rollback or a reopening is most likely to spoil.
        let disturb = state.mixing && self.rng.bool();
        match self.rng.u32(..if disturb { 112 } else { 1000 }) {
            0..30 => Step::Begin,
            30..50 => Step::Commit,
            50..54 => Step::Rollback,
            54..66 => Step::Savepoint,
            66..74 => Step::Release(self.rng.usize(..depth.max(1))),
            74..82 => Step::RollbackTo(self.rng.usize(..depth.max(1))),
            82..85 => Step::Reopen,
            85..105 => Step::Switch,
            105..108 => Step::Watch(self.rng.bool()),
            108..112 => {
                let size = self.rng.choice([0, 64, 512, 9999, 9999, 9999, 9999, 9999]).unwrap();
                Step::Aside(format!("INSERT INTO mis(mis) VALUES ('cache={size}');"))
            }
            112..160 => Step::Ask(Question::Select(self.filter(state))),
            160..190 if seldom => Step::Ask(Question::Certificate),
            190..196 if seldom => Step::Ask(Question::Check),
            196..204 if seldom => Step::Command("settle"),
            204..207 if seldom => Step::Command("optimize"),
            207..208 if seldom => Step::Command("rebuild"),
            208..214 if seldom => Step::Write(Write::Delete(self.filter(state))),
            214..222 if seldom => Step::Bulk,
            _ => Step::Write(self.write(state)),
        }
    }

    fn turn_tide(&mut self, rows: usize) {
        self.age += 1;
        let next = match self.tide {
            Tide::Giants if self.age > self.population / 8 => Tide::Flood,
            Tide::Flood if rows >= self.population => Tide::Churn,
            Tide::Churn if self.age > self.population => Tide::Ebb,
            Tide::Ebb if rows <= self.population / 32 => Tide::Giants,
            _ => return,
        };
        (self.tide, self.age) = (next, 0);
    }

    fn write(&mut self, state: &State) -> Write {
        let (inserts, deletes) = match self.tide {
            Tide::Giants | Tide::Flood => (88, 2),
            Tide::Churn => (30, 30),
            Tide::Ebb => (5, 85),
        };
        let policy = match self.rng.u8(..32) {
            0 => Policy::Rollback,
            1..4 => Policy::Fail,
            4..8 => Policy::Ignore,
            8..16 => Policy::Replace,
            _ => Policy::Abort,
        };
        let roll = self.rng.u8(..100);
        if roll < inserts {
            let count = if self.rng.u8(..12) == 0 { self.rng.usize(2..6) } else { 1 };
            let row = |_| {
                let id = self.rng.bool().then(|| self.new_id(state));
                (id, Row { shape: self.shape(), tags: std::array::from_fn(|tag| self.tag(tag)) })
            };
            Write::Insert(policy, (0..count).map(row).collect())
        } else if roll < inserts + deletes {
            Write::Delete(Filter::Id(self.old_id(state)))
        } else {
            let tag = self.rng.usize(..TAGS.len());
            let edits = match self.rng.u8(..8) {
                0..4 => vec![Edit::Shape(self.shape())],
                4..6 if tag >= SINCE => {
                    [SINCE, UNTIL].map(|end| Edit::Tag(end, self.tag(end))).into()
                }
                4..6 => vec![Edit::Tag(tag, self.tag(tag))],
                6 => vec![Edit::Id(self.new_id(state))],
                _ => vec![Edit::Id(self.old_id(state)), Edit::Shape(self.shape())],
            };
            Write::Update(policy, self.old_id(state), edits)
        }
    }

    fn shape(&mut self) -> Rc<Shape> {
        let giant = self.tide == Tide::Giants || self.rng.u8(..64) == 0;
        let scale = if giant { [40, 8, 4, 3, 3][self.space.dims - 1] } else { 1 };
        let at = self.pile.filter(|_| self.rng.u8(..3) == 0);
        let at = at.unwrap_or_else(|| self.space.point(&mut self.rng));
        let shape = self.space.shape(&mut self.rng, at, scale * self.size);
        Rc::new(if self.rng.u8(..40) == 0 { shape.spoilt(&mut self.rng) } else { shape })
    }

    fn tag(&mut self, tag: usize) -> Option<i64> {
        if tag == RANK && self.priority == Priority::Distinct {
            self.ranks += 1;
            return Some(self.rng.i64(-99..100) * 1_000_000 + 1 + self.ranks);
        }
        match tag {
            FIXED if self.rng.u8(..10) == 0 => return Some(1),
            FIXED => return self.rng.choice([None, Some(0), Some(BLANK)]).unwrap(),
            GAP => return self.rng.choice([0, 0, 1, 2, 5]),
            SINCE => {
                self.since = self.rng.i64(0..12);
                return Some(self.since);
            }
            UNTIL => return Some(self.since + self.rng.choice([0, 1, 2, 3, 4, 9]).unwrap()),
            _ => {}
        }
        if tag == LABEL && self.rng.u8(..8) == 0 {
            return Some(BLANK);
        }
        let values = match tag {
            LABEL => self.population as i64 / 3,
            NOTE => 1 << self.rng.u8(1..7),
            _ => 2,
        };
        (self.rng.u8(..5) > 0).then(|| self.rng.i64(0..values))
    }

    /// An id that is mostly free.
    fn new_id(&mut self, state: &State) -> i64 {
        match self.rng.u8(..200) {
            0 => i64::MIN,
            1 => i64::MAX,
            2..16 => self.old_id(state),
            _ => self.any_id(),
        }
    }

    fn any_id(&mut self) -> i64 {
        self.rng.i64(-2..6 * self.population as i64)
    }

    /// An id in use, and as often as not a member's.
    fn old_id(&mut self, state: &State) -> i64 {
        let among: &BTreeMap<_, _> = if self.rng.bool() { &state.members } else { &state.rows };
        let from = self.any_id();
        let found = if self.rng.bool() { among.range(from..).next() } else { None };
        let found = found.or_else(|| among.iter().nth(self.rng.usize(..among.len().max(1))));
        found.map_or(from, |(&id, _)| id)
    }

    fn filter(&mut self, state: &State) -> Filter {
        let id = self.old_id(state);
        let mut filter = match self.rng.u8(..8) {
            0 => Filter::Id(id),
            1 => Filter::Ids(id, id.saturating_add(40)),
            _ => Filter::Window(self.space.window(&mut self.rng, 3 * self.size)),
        };
        if self.rng.u8(..8) == 0 {
            filter =
                filter.and(Filter::Window(self.space.window(&mut self.rng, self.space.extent)));
        }
        if self.rng.u8(..3) == 0 {
            filter = filter.and(Filter::Member(self.rng.u8(..4) > 0));
        }
        if self.rng.u8(..3) == 0 {
            filter = filter.and(Filter::Tag(ZOOM, self.tag(ZOOM)));
        }
        filter
    }
}
