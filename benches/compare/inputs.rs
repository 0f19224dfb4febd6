//! Generated objects. Each depends on its number alone, so no input is held in memory.

use fastrand::Rng;

#[derive(Clone, Copy, Debug)]
pub enum Spread {
    /// Evenly, so that each overlaps about ten others.
    Scattered,
    /// Round towns of a thousand objects, in whose centres each overlaps up to a hundred or so.
    Clustered,
    /// All over one point.
    Piled,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// Labels: 20 to 90 wide, and 14 high.
    Boxes,
    /// Markers: a radius of 8 to 22.
    Disks,
}

#[derive(Clone, Copy)]
pub struct Input {
    pub rows: i64,
    pub spread: Spread,
    pub shape: Shape,
}

/// A generator that has nothing in common with its neighbours'.
pub fn rng(number: i64) -> Rng {
    Rng::with_seed(Rng::with_seed(number.cast_unsigned()).u64(..))
}

/// Bell-shaped, with a standard deviation of 1.
pub fn bell(rng: &mut Rng) -> f64 {
    2.0 * (rng.f64() + rng.f64() + rng.f64()) - 3.0
}

impl Input {
    /// The side of the square that the objects lie in.
    pub fn side(self) -> f64 {
        (300.0 * self.rows as f64).sqrt()
    }

    /// The bounds of an object: minima, then maxima.
    pub fn bounds(self, number: i64) -> [f64; 4] {
        let mut own = rng(number);
        let [x, y] = match self.spread {
            Spread::Scattered => [(); 2].map(|()| own.f64() * self.side()),
            Spread::Clustered => {
                let mut town = rng(-own.i64(1..=self.rows / 1000));
                let width = 60.0 + 140.0 * town.f64();
                [(); 2].map(|()| town.f64() * self.side() + width * bell(&mut own))
            }
            Spread::Piled => [(); 2].map(|()| 10.0 * own.f64()),
        };
        let [across, up] = match self.shape {
            Shape::Boxes => [10.0 + 35.0 * own.f64(), 7.0],
            Shape::Disks => [8.0 + 14.0 * own.f64(); 2],
        };
        [x - across, y - up, x + across, y + up]
    }
}
