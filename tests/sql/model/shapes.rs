//! Random shapes and windows of every class, each both as SQL values and as the oracle's parts.

use std::array;

use fastrand::Rng;
use rusqlite::types::Value;

use super::oracle::{Contact, Part, Point};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Class {
    Interval,
    Cube,
    Box,
    Ball,
    Geodisk,
    Boxes,
    Simplices,
    Geometry,
}

/// Where the objects of a history lie.
#[derive(Clone, Copy)]
pub struct Space {
    pub class: Class,
    pub dims: usize,
    /// The length of each axis.
    pub extent: i64,
    /// Whether sides may be 0. One such object can make `ratio` NULL.
    pub flat: bool,
    /// Whether caps lie round the pole, rather than across the date line.
    pub polar: bool,
    /// Whether an interval's ends are written as dates.
    pub dated: bool,
    /// Whether every shape is made of finite boxes, so that the oracle can measure
    /// areas and distances.
    pub measurable: bool,
}

pub struct Shape {
    pub values: Vec<Value>,
    /// None if it is empty.
    pub parts: Vec<Part>,
    bounds: (Point, Point),
    pub valid: bool,
}

#[derive(Clone)]
pub struct Window {
    pub sql: String,
    pub part: Part,
}

const METRES_PER_DEGREE: f64 = 6_371_008.8 * std::f64::consts::PI / 180.0;

impl Shape {
    fn new(values: Vec<Value>, parts: Vec<Part>) -> Self {
        let mut bounds = ([i64::MAX; 5], [i64::MIN; 5]);
        for (min, max) in parts.iter().map(Part::bounds) {
            bounds.0 = array::from_fn(|i| bounds.0[i].min(min[i]));
            bounds.1 = array::from_fn(|i| bounds.1[i].max(max[i]));
        }
        Self { values, parts, bounds, valid: true }
    }

    pub fn meets(&self, other: &Self, dims: usize, contact: Contact) -> bool {
        let ((a, b), (c, d)) = (&self.bounds, &other.bounds);
        (0..dims).all(|i| a[i] <= d[i] && c[i] <= b[i])
            && self.parts.iter().any(|a| other.parts.iter().any(|b| a.meets(b, dims, contact)))
    }

    /// A measurable shape as boxes that do not overlap. The sides of a frame lose their corners.
    fn boxes(&self) -> impl Iterator<Item = (Point, Point)> {
        self.parts.iter().map(Part::bounds).enumerate().map(|(at, (mut min, mut max))| {
            let corner = i64::from(at >= 2);
            (min[1], max[1]) = (min[1] + corner, max[1] - corner);
            (min, max)
        })
    }

    fn box_pairs(&self, other: &Self) -> impl Iterator<Item = [(Point, Point); 2]> {
        self.boxes().flat_map(|a| other.boxes().map(move |b| [a, b]))
    }

    /// The volume of each of two measurable shapes, and of their intersection.
    pub fn volumes_with(&self, other: &Self, dims: usize) -> [i64; 3] {
        let shared = |[(a, b), (c, d)]: [(Point, Point); 2]| -> i64 {
            (0..dims).map(|i| (b[i].min(d[i]) - a[i].max(c[i])).max(0)).product()
        };
        [(self, self), (other, other), (self, other)].map(|(a, b)| a.box_pairs(b).map(shared).sum())
    }

    /// The squared distance between two measurable shapes, unless one is empty.
    pub fn squared_distance(&self, other: &Self) -> Option<i64> {
        let apart = |[(a, b), (c, d)]: [(Point, Point); 2]| {
            (0..5).map(|i| (c[i] - b[i]).max(a[i] - d[i]).max(0).pow(2)).sum()
        };
        self.box_pairs(other).map(apart).min()
    }

    pub fn in_window(&self, window: &Window, dims: usize) -> bool {
        self.parts.iter().any(|part| part.meets(&window.part, dims, Contact::Closed))
    }

    /// The same shape, with a value that no class accepts.
    pub fn spoilt(mut self, rng: &mut Rng) -> Self {
        let bad = [Value::Text("n/a".into()), Value::Text("1,234".into()), Value::Real(1e151)];
        let column = rng.usize(..self.values.len());
        self.values[column] = rng.choice(bad).unwrap();
        Self { valid: false, ..self }
    }
}

impl Space {
    /// Every class, in every dimension that it has.
    pub fn kinds() -> Vec<(Class, usize)> {
        let any = [Class::Cube, Class::Box, Class::Ball, Class::Boxes, Class::Simplices];
        let any = (1..=5).flat_map(|dims| any.map(|class| (class, dims)));
        any.chain([(Class::Interval, 1), (Class::Geodisk, 2), (Class::Geometry, 2)]).collect()
    }

    pub fn columns(&self) -> Vec<String> {
        let each = |name: &'static str| (1..=self.dims).map(move |axis| format!("{name}{axis}"));
        match self.class {
            Class::Interval | Class::Box => each("lo").chain(each("hi")).collect(),
            Class::Cube | Class::Ball | Class::Geodisk => each("c").chain(["s".into()]).collect(),
            Class::Boxes | Class::Simplices | Class::Geometry => vec!["g".into()],
        }
    }

    pub fn declaration(&self) -> String {
        let (name, columns) =
            (format!("{:?}", self.class).to_lowercase(), self.columns().join(", "));
        match (self.class, self.dims) {
            (Class::Cube, 2) => format!("square({columns})"),
            (Class::Ball, 2) => format!("disk({columns})"),
            (Class::Boxes | Class::Simplices, dims) => format!("{name}({columns}, {dims})"),
            _ => format!("{name}({columns})"),
        }
    }

    pub fn contact(&self, touch_allowed: bool) -> Contact {
        match self.class {
            _ if !touch_allowed => Contact::Closed,
            Class::Simplices | Class::Geometry => Contact::Interiors,
            _ => Contact::Open,
        }
    }

    pub fn point(&self, rng: &mut Rng) -> Point {
        self.each_axis(|_| rng.i64(0..self.extent) - self.extent / 2)
    }

    fn each_axis(&self, mut coordinate: impl FnMut(usize) -> i64) -> Point {
        array::from_fn(|i| if i < self.dims { coordinate(i) } else { 0 })
    }

    /// A shape at a place, with sides of up to `size`.
    pub fn shape(&self, rng: &mut Rng, at: Point, size: i64) -> Shape {
        let (dims, side) = (self.dims, self.side(rng, size));
        let reals = |numbers: &[f64]| numbers.iter().map(|&n| Value::Real(n)).collect();
        let centred = |shift: f64, size: i64| {
            let centre = at[..dims].iter().map(|&c| c as f64 + shift);
            reals(&centre.chain([size as f64]).collect::<Vec<_>>())
        };
        let (values, part) = match self.class {
            Class::Interval => self.interval(rng, at, size),
            Class::Box => {
                let part = self.cuboid(rng, at, size);
                (reals(&self.corners(&part).iter().map(|&c| c as f64).collect::<Vec<_>>()), part)
            }
            Class::Cube => {
                (centred(side as f64 / 2.0, side), Part::Box(at, self.each_axis(|i| at[i] + side)))
            }
            Class::Ball => (centred(0.0, (side + 1) / 2), Part::Ball(at, (side + 1) / 2)),
            Class::Geodisk => {
                let (mut numbers, cap) = self.cap(at, side);
                numbers[0] -= if rng.u8(..4) == 0 { 360f64.copysign(numbers[0]) } else { 0.0 };
                (reals(&numbers), cap)
            }
            _ if rng.u8(..40) == 0 => return Shape::new(vec![Value::Null], Vec::new()),
            Class::Boxes | Class::Simplices => return self.union(rng, at, size),
            Class::Geometry => return self.geometry(rng, at, size),
        };
        Shape::new(values, vec![part])
    }

    pub fn window(&self, rng: &mut Rng, size: i64) -> Window {
        let (at, size) = (self.point(rng), rng.i64(0..=size));
        let (name, numbers, part) = match (self.class, rng.bool()) {
            (Class::Geodisk, true) => {
                let (numbers, cap) = self.cap(at, size);
                ("ball", format!("{numbers:?}"), cap)
            }
            (Class::Geodisk, false) => {
                let ([west, north, _], _) = self.cap(at, 0);
                let (width, south) = (f64::from(rng.u8(..60)), north - f64::from(rng.u8(..9)));
                let east = (west + width + 180.0).rem_euclid(360.0) - 180.0;
                let viewport = Part::Viewport { west, width, south, north };
                ("box", format!("{:?}", [west, south, east, north]), viewport)
            }
            (_, true) => (
                "ball",
                format!("{:?}", [&at[..self.dims], &[size]].concat()),
                Part::Ball(at, size),
            ),
            (_, false) => {
                let part = Part::Box(at, self.each_axis(|i| at[i] + rng.i64(0..=size)));
                ("box", format!("{:?}", self.corners(&part)), part)
            }
        };
        Window { sql: format!("dynmis_{name}({})", numbers.trim_matches(['[', ']'])), part }
    }

    fn side(&self, rng: &mut Rng, size: i64) -> i64 {
        if self.flat && rng.u8(..8) == 0 { 0 } else { rng.i64((size + 1) / 2..=size) }
    }

    fn cuboid(&self, rng: &mut Rng, at: Point, size: i64) -> Part {
        Part::Box(at, self.each_axis(|i| at[i] + self.side(rng, size)))
    }

    /// Now and then it has no start, or no end.
    fn interval(&self, rng: &mut Rng, at: Point, size: i64) -> (Vec<Value>, Part) {
        let (mut min, mut max) = self.cuboid(rng, at, size).bounds();
        let mut write = |end: &mut i64, sign: i64| match rng.u8(..100) {
            0 | 1 if !self.measurable => {
                *end = sign << 28;
                let word = Value::Text(if sign < 0 { "-infinity" } else { "Infinity" }.into());
                rng.choice([word, Value::Real(sign as f64 * f64::INFINITY)]).unwrap()
            }
            _ if self.dated => Value::Text(date(rng, *end)),
            _ => Value::Real(*end as f64),
        };
        (vec![write(&mut min[0], -1), write(&mut max[0], 1)], Part::Box(min, max))
    }

    fn corners(&self, part: &Part) -> Vec<i64> {
        let (min, max) = part.bounds();
        [&min[..self.dims], &max[..self.dims]].concat()
    }

    /// A simplex, and its vertices. One with no side is a point.
    fn simplex(&self, rng: &mut Rng, corner: Point, size: i64) -> (Part, Vec<Vec<i64>>) {
        let (side, mut axes) = (self.side(rng, size), [0, 1, 2, 3, 4]);
        rng.shuffle(&mut axes[..self.dims]);
        let vertex = |steps: usize| {
            let along = |i| corner[i] + side * i64::from(axes[..steps].contains(&i));
            (0..self.dims).map(along).collect()
        };
        let mut vertices: Vec<_> = (0..=self.dims).map(vertex).collect();
        rng.shuffle(&mut vertices);
        let point = Part::Box(corner, corner);
        (if side == 0 { point } else { Part::Simplex { corner, side, axes } }, vertices)
    }

    /// The grid is bent onto the sphere. The odd metre keeps caps from merely touching.
    fn cap(&self, at: Point, side: i64) -> ([f64; 3], Part) {
        let unit = 32.0 / (self.extent as u64).next_power_of_two() as f64;
        let [x, y] = [at[0], at[1]].map(|c| c as f64 * unit);
        let (lon, lat) = if self.polar { (8.0 * x, 90.0 - y.abs()) } else { (180.0 + x, y) };
        let lon = if at[1] % 2 == 0 && lon >= 180.0 { lon - 360.0 } else { lon };
        let metres = (side as f64 / 2.0 * unit * METRES_PER_DEGREE).floor() + 1.0;
        ([lon, lat, metres], Part::Cap { lon, lat, radius: metres / METRES_PER_DEGREE })
    }

    fn union(&self, rng: &mut Rng, at: Point, size: i64) -> Shape {
        let piece = |_| {
            let at = self.each_axis(|i| at[i] + rng.i64(0..=size / 2));
            if self.class == Class::Boxes {
                let part = self.cuboid(rng, at, size);
                (part, format!("{:?}", self.corners(&part)))
            } else {
                let (part, vertices) = self.simplex(rng, at, size);
                (part, format!("{vertices:?}"))
            }
        };
        let count = 1 + at[0].rem_euclid(3);
        let (parts, json): (_, Vec<_>) = (0..count).map(piece).unzip();
        Shape::new(vec![Value::Text(format!("[{}]", json.join(", ")))], parts)
    }

    /// A point, a line, a triangle, two rectangles apart, or a frame round a hole.
    fn geometry(&self, rng: &mut Rng, at: Point, size: i64) -> Shape {
        let ([x, y, ..], w, h) = (at, rng.i64(1..=size), rng.i64(1..=size));
        let block = |[a, b, c, d]: [i64; 4]| Part::Box([a, b, 0, 0, 0], [c, d, 0, 0, 0]);
        let ring = |[a, b, c, d]: [i64; 4]| format!("({a} {b},{c} {b},{c} {d},{a} {d},{a} {b})");
        let line = |[a, b, c, d]: [i64; 4]| {
            (format!("LINESTRING({a} {b},{c} {d})"), vec![block([a, b, c, d])])
        };
        let (wkt, parts) = match rng.u8(..6) {
            0 => (format!("POINT({x} {y})"), vec![block([x, y, x, y])]),
            1 => line([x, y, x + w, y]),
            2 => line([x, y, x, y + h]),
            3 if self.measurable => {
                let sides = [x, y, x + w, y + h];
                (format!("POLYGON({})", ring(sides)), vec![block(sides)])
            }
            3 => {
                let (part, corners) = Self { flat: false, ..*self }.simplex(rng, at, size);
                let ring = [0, 1, 2, 0].map(|i| format!("{} {}", corners[i][0], corners[i][1]));
                (format!("POLYGON(({}))", ring.join(",")), vec![part])
            }
            4 => {
                let two = [[x, y, x + w, y + h], [x + w + 1, y, x + w + 2, y + 1]];
                let wkt = format!("MULTIPOLYGON(({}),({}))", ring(two[0]), ring(two[1]));
                (wkt, two.map(block).into())
            }
            _ => {
                let (r, t) = (x + w + 2, y + h + 2);
                let wkt = format!(
                    "POLYGON({},{})",
                    ring([x, y, r, t]),
                    ring([x + 1, y + 1, r - 1, t - 1])
                );
                let strips =
                    [[x, y, r, y + 1], [x, t - 1, r, t], [x, y, x + 1, t], [r - 1, y, r, t]];
                (wkt, strips.map(block).into())
            }
        };
        Shape::new(vec![Value::Text(wkt)], parts)
    }
}

/// A Unix time within hours of 0, in one of the ways that programs write it.
fn date(rng: &mut Rng, seconds: i64) -> String {
    let zones = [("", 0), ("Z", 0), (" UTC", 0), (" +0000 UTC", 0), ("+02", 120), (" -0330", -210)];
    let (zone, minutes) = rng.choice(zones).unwrap();
    let local = seconds + 60 * minutes;
    let (day, time) =
        (if local < 0 { "1969-12-31" } else { "1970-01-01" }, local.rem_euclid(86_400));
    let (day, gap) =
        rng.choice([(day.into(), 'T'), (day.into(), ' '), (day.replace('-', "/"), ' ')]).unwrap();
    let fraction = rng.choice(["", ".000", ".0000000000"]).unwrap();
    format!("{day}{gap}{:02}:{:02}:{:02}{fraction}{zone}", time / 3600, time / 60 % 60, time % 60)
}
