//! Cubes and balls that touch, or nearly, at sizes where doubles round: against 128-bit integers.

use std::cmp::Ordering;

use fastrand::Rng;

use crate::support::{Sql, table};

/// Checks pairs of (x, y, size), given how their distance compares with that at which they touch.
fn assert_exact(shape: &str, pair: impl Fn(&mut Rng) -> ([[i64; 3]; 2], Ordering)) {
    for touch in ["conflict", "allow"] {
        let (db, mut rng) =
            (table(&format!("{shape}(x, y, size), touch={touch}")), Rng::with_seed(1));
        for _ in 0..500 {
            let (objects, distance) = pair(&mut rng);
            let scale = 2f64.powi([-1000, -550, 0, 400][rng.usize(..4)]);
            for object in objects {
                db.execute(
                    "INSERT INTO mis VALUES (NULL, ?, ?, ?)",
                    object.map(|v| v as f64 * scale),
                )
                .unwrap();
            }
            let conflict = distance.is_lt() || (distance.is_eq() && touch == "conflict");
            assert_eq!(
                db.members().len(),
                2 - usize::from(conflict),
                "{objects:?} times {scale:e}"
            );
            db.run("DELETE FROM mis");
        }
    }
}

#[test]
fn disks_conflict_exactly() {
    assert_exact("disk", |rng| {
        // A Pythagorean triple, or a distance that differs from a whole number by 2^-50.
        let (m, n) = (rng.i64(1 << 24..1 << 25), rng.i64(1..1 << 24));
        let reach = m * m + n * n;
        let [x, y] = if rng.bool() { [m * m - n * n, 2 * m * n] } else { [reach, rng.i64(0..2)] };
        let (radius, squared) = (rng.i64(0..reach), |v| i128::from(v) * i128::from(v));
        ([[0, 0, radius], [x, y, reach - radius]], (squared(x) + squared(y)).cmp(&squared(reach)))
    });
}

#[test]
fn squares_conflict_exactly() {
    assert_exact("square", |rng| {
        // Neither the sum of the sides nor the distance between the centres is a double.
        let (far, near, small) = (rng.i64(1 << 52..1 << 53) << 6, rng.i64(-3..=3), rng.i64(0..=6));
        ([[far, 0, 2 * far], [near, 0, small]], (2 * (far - near)).cmp(&(2 * far + small)))
    });
}
