//! When two shapes meet, decided with none of the library's predicates and in another way.
//!
//! Coordinates are small integers, so every answer but a cap's is exact, and ties are common.
//! Simplices are Kuhn's, which inequalities `x[i] - x[j] <= c` describe, as they do boxes. Such a
//! system has a solution unless it has a negative cycle, in any dimension.

use std::array;

/// Axes past a table's dimension are 0.
pub type Point = [i64; 5];

/// A convex piece of a shape, or a window.
#[derive(Clone, Copy, Debug)]
pub enum Part {
    Box(Point, Point),
    Ball(Point, i64),
    /// `corner + y`, where `side >= y[axes[0]] >= y[axes[1]] >= … >= 0`.
    Simplex {
        corner: Point,
        side: i64,
        axes: [usize; 5],
    },
    /// In degrees, on a sphere. There are no exact ties here, so none is generated.
    Cap {
        lon: f64,
        lat: f64,
        radius: f64,
    },
    /// A box window on the sphere, from `west` eastwards.
    Viewport {
        west: f64,
        width: f64,
        south: f64,
        north: f64,
    },
}

/// What it takes to meet.
#[derive(Clone, Copy, PartialEq)]
pub enum Contact {
    /// A common point: `touch=conflict`, and every window.
    Closed,
    /// Each reaches past the other's edge: `touch=allow` for boxes and balls.
    Open,
    /// A common point of the relative interiors: `touch=allow` for simplices and geometry.
    Interiors,
}

/// `[i][j]` bounds `x[i] - x[j]`. The last `x` is the constant 0.
type Differences = [[i64; 6]; 6];
const ZERO: usize = 5;

impl Part {
    /// A box round the part. A cap's is a point, the same for all.
    pub fn bounds(&self) -> (Point, Point) {
        match *self {
            Self::Box(min, max) => (min, max),
            Self::Ball(centre, r) => (centre.map(|c| c - r), centre.map(|c| c + r)),
            Self::Simplex { corner, side, .. } => (corner, corner.map(|c| c + side)),
            Self::Cap { .. } | Self::Viewport { .. } => ([0; 5], [0; 5]),
        }
    }

    pub fn meets(&self, other: &Self, dims: usize, contact: Contact) -> bool {
        let within = |a: i64, b: i64| a < b || a == b && contact == Contact::Closed;
        match (*self, *other) {
            (Self::Box(a, b), Self::Box(c, d)) if contact != Contact::Interiors => {
                (0..dims).all(|i| within(a[i], d[i]) && within(c[i], b[i]))
            }
            (Self::Ball(a, r), Self::Ball(b, s)) => within(squared(a, b), (r + s).pow(2)),
            (Self::Box(min, max), Self::Ball(centre, r))
            | (Self::Ball(centre, r), Self::Box(min, max)) => {
                squared(centre, array::from_fn(|i| centre[i].clamp(min[i], max[i]))) <= r * r
            }
            (Self::Simplex { corner, side, axes }, Self::Ball(centre, r)) => {
                let y: Vec<_> = axes[..dims].iter().map(|&i| centre[i] - corner[i]).collect();
                reaches_simplex(&y, r, side)
            }
            (Self::Cap { lon, lat, radius }, Self::Cap { lon: x, lat: y, radius: r }) => {
                haversine([lon, lat], [x, y]) < radius + r
            }
            (Self::Cap { lon, lat, radius }, Self::Viewport { west, width, south, north }) => {
                let own = ((lon - west).rem_euclid(360.0) <= width).then_some(lon);
                own.into_iter().chain([west, west + width]).any(|x| {
                    let foot = lat.to_radians().tan().atan2((x - lon).to_radians().cos());
                    let ys = [foot.to_degrees().clamp(south, north), south, north];
                    ys.into_iter().any(|y| haversine([lon, lat], [x, y]) < radius)
                })
            }
            _ => solvable([self, other].map(|part| part.differences(dims, contact)), dims),
        }
    }

    /// In eighths. A strict bound is an eighth less, which no cycle of six can add up to a unit.
    fn differences(&self, dims: usize, contact: Contact) -> Differences {
        let (mut most, (min, max)) = ([[i64::from(i32::MAX); 6]; 6], self.bounds());
        let eighths = |c: i64, flat: bool| 8 * c - i64::from(contact != Contact::Closed && !flat);
        for i in 0..dims {
            most[i][ZERO] = eighths(max[i], min[i] == max[i]);
            most[ZERO][i] = eighths(-min[i], min[i] == max[i]);
        }
        if let Self::Simplex { corner, axes, .. } = self {
            for pair in axes[..dims].windows(2) {
                most[pair[1]][pair[0]] = eighths(corner[pair[1]] - corner[pair[0]], false);
            }
        }
        most
    }
}

/// Floyd and Warshall.
fn solvable([a, b]: [Differences; 2], dims: usize) -> bool {
    let mut most: Differences = array::from_fn(|i| array::from_fn(|j| a[i][j].min(b[i][j])));
    let variables = || (0..dims).chain([ZERO]);
    for via in variables() {
        for i in variables() {
            for j in variables() {
                most[i][j] = most[i][j].min(most[i][via] + most[via][j]);
            }
        }
    }
    variables().all(|i| most[i][i] >= 0)
}

fn squared(a: Point, b: Point) -> i64 {
    a.iter().zip(b).map(|(a, b)| (a - b).pow(2)).sum()
}

/// Whether `y` is within `r` of `side >= x[0] >= x[1] >= … >= 0`. The nearest such `x` is the
/// isotonic regression of `y`, clamped. It is made of means of up to five, so sixtieths are exact.
fn reaches_simplex(y: &[i64], r: i64, side: i64) -> bool {
    let mean = |run: &[i64]| 60 * run.iter().sum::<i64>() / run.len() as i64;
    let nearest = |i: usize| {
        let from = |start| (i..y.len()).map(|end| mean(&y[start..=end])).max();
        (0..=i).filter_map(from).min().unwrap().clamp(0, 60 * side)
    };
    (0..y.len()).map(|i| (60 * y[i] - nearest(i)).pow(2)).sum::<i64>() <= (60 * r).pow(2)
}

/// The angle between two places.
fn haversine(a: [f64; 2], b: [f64; 2]) -> f64 {
    let hav = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
    let parallels = a[1].to_radians().cos() * b[1].to_radians().cos();
    2.0 * (hav(a[1] - b[1]) + parallels * hav(a[0] - b[0])).sqrt().min(1.0).asin().to_degrees()
}

/// The weight of the heaviest independent set among `alive`, given each vertex's neighbours as bits.
pub fn optimum(neighbours: &[u64], weights: &[u64], alive: u64) -> u64 {
    let vertices = |set: u64| (0..neighbours.len()).filter(move |v| set >> v & 1 == 1);
    let degree = |&v: &usize| (neighbours[v] & alive).count_ones();
    let Some(sparsest) = vertices(alive).min_by_key(degree) else { return 0 };
    let with =
        |v: usize| weights[v] + optimum(neighbours, weights, alive & !neighbours[v] & !(1 << v));
    if degree(&sparsest) <= 1
        && vertices(neighbours[sparsest] & alive).all(|v| weights[v] <= weights[sparsest])
    {
        return with(sparsest);
    }
    let densest = vertices(alive).max_by_key(degree).unwrap();
    with(densest).max(optimum(neighbours, weights, alive & !(1 << densest)))
}
