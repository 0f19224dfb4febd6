//! Tests promise P4 (no pauses) on inputs built to make searches use up their allowance, and on
//! random mutations of those inputs. Each write must stay within the bound on visited nodes, and
//! the set must be right in the end.

use std::f64::consts::TAU;

use fastrand::Rng;

use super::{shapes, with_settings};
use crate::set::{Cap, Object, Set, Settings};
use crate::shape::Input;

/// No write at the default cap may visit more nodes than this among `len` objects in the plane. Its
/// allowance is four shares in all: one near the row, two for the round, and one after a MIX.
fn bound(len: usize) -> u64 {
    4 * (4096 + (len as f64).powf(0.75) as u64 / 4) + 4096
}

/// The parameters of a test input: one large object, many tiny ones along its edge, and further
/// large ones that are inserted and deleted.
#[derive(Clone, Copy, Debug)]
struct Recipe {
    is_round: bool,
    /// A bit mask that says which optional rules the test's table declares. The method `declare`
    /// gives each bit's meaning.
    rules: u8,
    /// How far outside the large object's edge the tiny objects lie, in multiples of their own
    /// size. A negative value makes them cross the edge.
    offset: f64,
    /// The fraction of the tiny objects that lie inside the large object's edge instead of outside
    /// it.
    inside: f64,
    /// The weight and the priority of the large objects that are inserted and deleted. The tiny
    /// objects have 1 for both.
    worth: f64,
    /// How far the large objects that the test inserts and deletes lie from the large object whose
    /// edge the tiny ones follow.
    shift: f64,
    first_large_stays: bool,
}

impl Recipe {
    const RING: Self = Self {
        is_round: true,
        rules: 0,
        offset: 1.0,
        inside: 0.0,
        worth: 1.0,
        shift: 0.0,
        first_large_stays: false,
    };

    fn mutated(mut self, rng: &mut Rng) -> Self {
        match rng.u8(..7) {
            0 => self.is_round = !self.is_round,
            1 => self.rules ^= 1 << rng.u8(..6),
            2 => self.offset = rng.choice([-0.5, 0.0, 0.1, 1.0, 9.0]).unwrap(),
            3 => self.inside = rng.choice([0.0, 0.001, 0.5]).unwrap(),
            4 => self.worth = rng.choice([0.0, 1.0, 5.0, 1e9]).unwrap(),
            5 => self.shift = rng.choice([0.0, 1e-9, 1e-5, 0.1]).unwrap(),
            _ => self.first_large_stays = !self.first_large_stays,
        }
        self
    }

    fn declare(self, settings: &mut Settings) {
        let has = |bit: u8| self.rules >> bit & 1 == 1;
        (settings.priority, settings.weight, settings.choice) = (has(0), has(1), has(2));
        (settings.fixed, settings.displace, settings.repair) = (has(3), !has(4), !has(5));
    }

    /// Builds the test's table, which has `len` tiny objects along the edge of a large one. Returns
    /// the set and its rows.
    fn build(self, len: usize, adjust: impl FnOnce(&mut Settings)) -> (Set, Vec<Object>) {
        let class = if self.is_round { "disk" } else { "square" };
        let mut set = with_settings(shapes(class, &["x", "y", "size"]), |settings| {
            self.declare(settings);
            adjust(settings);
        });
        let (mut rng, size) = (Rng::with_seed(1), 0.2 / len as f64);
        let mut rows =
            Vec::from_iter(self.first_large_stays.then(|| self.large(&set, -1, 0.0, 9e9)));
        for id in 0..len {
            let along = id as f64 / len as f64;
            let side = if rng.f64() < self.inside { -1.0 } else { 1.0 };
            let distance = 1.0 + side * size * (1.0 + self.offset);
            let (sin, cos) = libm::sincos(TAU * along);
            let place =
                if self.is_round { [distance * cos, distance * sin] } else { [distance, along] };
            rows.push(self.object(&set, id as i64, [place[0] + 0.3, place[1]], size, 1.0));
        }
        set.begin_load();
        rows.iter().for_each(|row| set.write(&[], Some(row)).unwrap());
        set.settle().unwrap();
        set.take_changes();
        (set, rows)
    }

    fn large(self, set: &Set, id: i64, shift: f64, worth: f64) -> Object {
        let fixed = set.rules.settings.fixed && id % 3 == 0;
        Object { fixed, ..self.object(set, id, [0.3 + shift, 0.0], 1.0, worth) }
    }

    fn object(self, set: &Set, id: i64, [x, y]: [f64; 2], reach: f64, worth: f64) -> Object {
        let settings = &set.rules.settings;
        let numbers = [x, y, if self.is_round { reach } else { 2.0 * reach }];
        Object {
            id,
            shape: settings.class().build(Input::Numbers(&numbers)).unwrap(),
            priority: settings.priority.then_some(worth),
            weight: if settings.weight { worth } else { 1.0 },
            choice: settings.choice.then_some([(id + 9) as f64, 0.0]),
            ..Object::default()
        }
    }

    /// The most nodes that one write visits while large objects come and go.
    fn worst_write(self, len: usize) -> u64 {
        let (mut set, mut rows) = self.build(len, |_| {});
        let mut worst = 0;
        for step in 0..12 {
            let new = self.large(&set, -2 - step, self.shift * step as f64, self.worth);
            let old = Vec::from_iter(if step % 3 == 2 { rows.pop() } else { None });
            worst = worst.max(write(&mut set, &old, &new));
            rows.push(new);
        }
        assert_right(&mut set, &rows);
        worst
    }
}

/// Makes a write, and returns the nodes that it visited.
fn write(set: &mut Set, old: &[Object], new: &Object) -> u64 {
    let before = set.objects.visits();
    set.write(old, Some(new)).unwrap();
    assert!(set.take_changes().len() <= 32);
    set.objects.visits() - before
}

fn assert_right(set: &mut Set, rows: &[Object]) {
    let mut check = set.check().unwrap();
    for row in rows {
        check.row(row).unwrap();
    }
    assert_eq!(check.finish(), [""; 0]);
}

/// The number of tiny objects. It is large enough that one search through all of them needs more
/// than one share of the allowance.
const LEN: usize = 130_000;

#[test]
fn later_writes_finish_a_search_that_was_cut_short() {
    for rules in [0, 0b11, 0b11000] {
        let recipe = Recipe { rules, ..Recipe::RING };
        let (mut set, mut rows) = recipe.build(LEN, |_| {});
        rows.push(recipe.large(&set, -2, 0.0, 1.0));
        let mut worst = write(&mut set, &[], &rows[LEN]);
        assert_eq!((set.stats().unwrap().pending, set.objects.members()), (1, LEN as u64));
        while set.stats().unwrap().pending > 0 {
            rows.push(recipe.object(&set, rows.len() as i64, [rows.len() as f64, 0.0], 0.1, 1.0));
            worst = worst.max(write(&mut set, &[], rows.last().unwrap()));
            assert!(rows.len() < LEN + 20, "the search does not get on");
        }
        assert_eq!(set.objects.members(), rows.len() as u64, "the large disk is free");
        assert!(worst <= bound(LEN), "{worst}");
    }
}

/// Many large disks (the petals) all overlap one tiny disk in the middle, but the tree's bounding
/// boxes cannot show that. The tiny disk is the first pick of each pass, so marking the petals
/// exceeds the allowance and makes the round late.
#[test]
fn a_late_round_reports_the_ratio_that_its_certificate_proves() {
    const PETALS: i64 = 260_000;
    for cap in [Cap::DEFAULT, Cap::Epsilon(0.25)] {
        let (mut set, _) = Recipe::RING.build(0, |settings| settings.cap = cap);
        let mut rng = Rng::with_seed(1);
        let mut petal = |set: &Set, id| {
            let ((sin, cos), reach) = (libm::sincos(TAU * rng.f64()), 1.0 + 9.0 * rng.f64());
            Recipe::RING.object(set, id, [reach * cos, reach * sin], reach, 1.0)
        };
        set.begin_load();
        set.write(&[], Some(&Recipe::RING.object(&set, 0, [0.0; 2], 1e-6, 1.0))).unwrap();
        (1..PETALS).for_each(|id| set.write(&[], Some(&petal(&set, id))).unwrap());
        set.settle().unwrap();
        set.take_changes();
        let (scheduled, mut worst_ratio, mut worst) = (set.stats().unwrap().ratio.unwrap(), 0.0, 0);
        for id in PETALS..PETALS + 60 {
            let new = petal(&set, id);
            worst = worst.max(write(&mut set, &[], &new));
            let stats = set.stats().unwrap();
            let ratio = stats.ratio.unwrap();
            assert!(
                ratio == scheduled || ratio * stats.members as f64 >= stats.opt_upper_bound as f64
            );
            worst_ratio = ratio.max(worst_ratio);
        }
        assert!(set.stats().unwrap().rounds > 1);
        assert_eq!(worst_ratio > scheduled, cap == Cap::DEFAULT, "{worst_ratio}");
        assert!(worst <= bound(PETALS as usize) || cap != Cap::DEFAULT, "{worst}");
    }
}

/// Mutates the input at random, keeping the mutations that make the worst write visit more nodes.
/// `MUTATIONS=n` sets the number of mutations.
#[test]
fn no_mutation_of_the_input_makes_a_write_pass_the_bound() {
    let steps = std::env::var("MUTATIONS").map_or(10, |steps| steps.parse().unwrap());
    let mut rng = Rng::with_seed(1);
    let (mut best, mut highest) = (Recipe::RING, 0);
    for _ in 0..steps {
        let recipe = best.mutated(&mut rng).mutated(&mut rng);
        let worst = recipe.worst_write(LEN);
        assert!(worst <= bound(LEN), "{worst} nodes for {recipe:?}");
        if worst >= highest {
            (best, highest) = (recipe, worst);
        }
    }
    println!("{highest} nodes for {best:?}");
    assert!(highest > 4096, "no search ran out of its allowance");
}
