//! `geodisk(lon, lat, metres)`: caps on a sphere the size of the Earth.
//!
//! A cap is indexed in three dimensions, on the unit sphere, where the date line and the poles are
//! places like any other. The lanes are the bounds, the centre, and the sine and cosine of half the
//! angular radius, so a test needs no trigonometry. What `build` needs comes from `libm`, which
//! gives every platform the same bits.

use std::array;
use std::cell::Cell;

use super::figure::Point;
use super::{
    Body, Class, Declaration, Figure, Filter, Flaw, Form, Input, Overlap, Pairwise, Shape, Touch,
    Window,
};

pub const GEODISK: Declaration = Declaration {
    name: "geodisk",
    usage: "geodisk(lon, lat, metres)",
    declare: |arguments, touch| (arguments.len() == 3).then(|| Box::new(Geodisk::new(touch)) as _),
};

/// The mean radius of the WGS 84 ellipsoid.
const EARTH_RADIUS: f64 = 6_371_008.8;

/// Windows grow by this many metres, so that rounding never loses a point on their edge. The last
/// bit of a longitude is worth up to 6 nm.
const WINDOW_SLACK: f64 = 1e-7;

/// Bounds grow by this much of the unit sphere: more than `WINDOW_SLACK` and rounding together.
const PADDING: f64 = 4e-14;

/// `relate` compares chords and `meets` compares tangents. Their roundings differ by far less than
/// this factor, and `relate` says `Some` within it.
const DOUBT: f64 = 1.0 + 1e-12;

/// The sides of the polygon that stands for a cap in a picture.
const OUTLINE_SIDES: u32 = 96;

const LATITUDE: &str = "a latitude from -90 to 90 (are longitude and latitude swapped?)";

pub(super) fn check_place(lon: f64, lat: f64) -> Result<(), Flaw> {
    if lon.abs() > 540.0 {
        return Err(Flaw::new(0, "a longitude in degrees, from -540 to 540"));
    }
    if lat.abs() > 90.0 { Err(Flaw::new(1, LATITUDE)) } else { Ok(()) }
}

struct Geodisk {
    touch: Touch,
    /// The radius that was last built, and its [`half_angle`]. Most tables have only one.
    last_radius: Cell<(f64, (f64, f64))>,
}

impl Geodisk {
    fn new(touch: Touch) -> Self {
        Self { touch, last_radius: Cell::new((0.0, half_angle(0.0))) }
    }
}

/// The sine and cosine of half the angle that a radius in metres spans.
fn half_angle(metres: f64) -> (f64, f64) {
    let (sin, cos) = sin_cos((metres / EARTH_RADIUS / 2.0).to_degrees().min(90.0));
    (sin, cos + 0.0)
}

/// The sine and cosine of an angle in degrees. Quarter turns are taken out exactly, so that -180
/// is 180, 360 is 0, and a pole is one point.
fn sin_cos(degrees: f64) -> (f64, f64) {
    // This is exact unless it is on a boundary, where the slower `remquo` decides.
    let quarters = (degrees * (1.0 / 90.0) + 0.5_f64.copysign(degrees)) as i32;
    let (rest, quarters) = match degrees - 90.0 * f64::from(quarters) {
        rest if rest != 0.0 && rest.abs() < 45.0 => (rest, quarters),
        _ => libm::remquo(degrees, 90.0),
    };
    let (sin, cos) = libm::sincos(rest.to_radians());
    match quarters & 3 {
        0 => (sin, cos),
        1 => (cos, -sin),
        2 => (-sin, -cos),
        _ => (-cos, sin),
    }
}

fn angle(sin: f64, cos: f64) -> f64 {
    libm::atan2(sin, cos).to_degrees()
}

fn unit_vector(lon: f64, lat: f64) -> [f64; 3] {
    let ((sin_lon, cos_lon), (sin_lat, cos_lat)) = (sin_cos(lon), sin_cos(lat));
    [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat].map(|v| v + 0.0)
}

fn squared_length(component: impl Fn(usize) -> f64) -> f64 {
    (0..3).map(component).map(|v| v * v).sum()
}

#[derive(Clone, Copy)]
struct Cap {
    centre: [f64; 3],
    /// Of half the angular radius, which is at most a quarter turn: neither is negative.
    sin: f64,
    cos: f64,
}

impl Cap {
    fn new(lon: f64, lat: f64, metres: f64) -> Self {
        let (sin, cos) = half_angle(metres);
        Self { centre: unit_vector(lon, lat), sin, cos }
    }

    fn check(lon: f64, lat: f64, metres: f64) -> Result<(), Flaw> {
        check_place(lon, lat)?;
        if metres < 0.0 { Err(Flaw::new(2, "a radius of 0 metres or more")) } else { Ok(()) }
    }

    #[inline(always)]
    fn from_lanes(lanes: &[f64]) -> Self {
        let own = &lanes[6..11];
        Self { centre: [own[0], own[1], own[2]], sin: own[3], cos: own[4] }
    }

    fn lon(&self) -> f64 {
        angle(self.centre[1], self.centre[0])
    }

    fn bounds(&self) -> [f64; 6] {
        let (sin, cos) = (2.0 * self.sin * self.cos, 1.0 - 2.0 * self.sin * self.sin);
        let [x, y, z] = self.centre;
        let across = [libm::hypot(y, z), libm::hypot(z, x), libm::hypot(x, y)];
        array::from_fn(|lane| {
            let outwards = if lane < 3 { -1.0 } else { 1.0 };
            let along = outwards * self.centre[lane % 3];
            // The cap holds the end of the axis, or comes nearer to it by its radius.
            let reach = if along >= cos { 1.0 } else { along * cos + across[lane % 3] * sin };
            outwards * (reach + PADDING)
        })
    }

    /// The sine and cosine of half the sum of two radii, given those of the other half-radius.
    fn joint(&self, sin: f64, cos: f64) -> (f64, f64) {
        (self.sin * cos + self.cos * sin, self.cos * cos - self.sin * sin)
    }

    /// The tangent of half the distance is |a - b| / |a + b|. Unlike the cosine or the chord, it
    /// keeps its digits both between neighbours and between antipodes.
    #[inline(always)]
    fn meets(&self, other: &Self, touch: Touch) -> bool {
        let (sin, cos) = self.joint(other.sin, other.cos);
        let apart = squared_length(|i| self.centre[i] - other.centre[i]);
        let together = squared_length(|i| self.centre[i] + other.centre[i]);
        cos <= 0.0 || touch.conflicts((apart * (cos * cos)).total_cmp(&(together * (sin * sin))))
    }

    /// Rings in degrees. Longitudes run on past ±180 rather than jump.
    fn outline(&self) -> Vec<Vec<Point>> {
        let [x, y, z] = self.centre;
        let (lon, lat) = (self.lon(), angle(z, libm::hypot(x, y)));
        let radius = 2.0 * angle(self.sin, self.cos);
        if radius <= 90.0 + lat.abs() {
            return vec![ring(lon, lat, radius)];
        }
        // It holds both poles: the whole map, less a cap round the antipode.
        let map = [[-180.0, -90.0], [180.0, -90.0], [180.0, 90.0], [-180.0, 90.0], [-180.0, -90.0]];
        let antipode = lon - 180f64.copysign(lon);
        vec![map.map(|[x, y]| [antipode + x, y]).into(), ring(antipode, -lat, 180.0 - radius)]
    }
}

/// The edge of a cap that holds at most one pole. It is drawn in the north, and mirrored.
fn ring(lon: f64, lat: f64, radius: f64) -> Vec<Point> {
    let ((sin_lat, cos_lat), (sin, cos)) = (sin_cos(lat.abs()), sin_cos(radius));
    let at_bearing = |step: u32| {
        let (east, north) = sin_cos(360.0 * f64::from(step) / f64::from(OUTLINE_SIDES));
        let x = cos * cos_lat - sin * north * sin_lat;
        let y = (sin * east).abs().copysign(if step <= OUTLINE_SIDES / 2 { 1.0 } else { -1.0 });
        [angle(y, x), angle(cos * sin_lat + sin * north * cos_lat, libm::hypot(x, y))]
    };
    let mut ring: Vec<_> = (0..=OUTLINE_SIDES).map(at_bearing).collect();
    if lat.abs() + radius > 90.0 {
        ring.extend([[-180.0, 90.0], [180.0, 90.0], ring[0]]);
    }
    ring.into_iter().map(|[x, y]| [lon + x, y * lat.signum()]).collect()
}

/// A box window: the places between two parallels, from one meridian eastwards to another.
struct Viewport {
    west: f64,
    east: f64,
    south: f64,
    north: f64,
}

impl Viewport {
    /// Maps that pan and zoom freely report corners beyond ±180 and ±90, so those are taken.
    fn new(min: &[f64], max: &[f64]) -> Self {
        let (west, east) =
            if max[0] - min[0] >= 360.0 { (-180.0, 180.0) } else { (min[0], max[0]) };
        Self { west, east, south: min[1].max(-90.0), north: max[1].min(90.0) }
    }

    /// Those of the `candidates` that pass through it, and its two sides.
    fn meridians(&self, candidates: &[f64]) -> impl Iterator<Item = f64> {
        let width = self.east - self.west;
        let width = if width < 0.0 { width.rem_euclid(360.0) } else { width };
        let inside = move |lon: &f64| (lon - self.west).rem_euclid(360.0) <= width;
        candidates.iter().copied().filter(inside).chain([self.west, self.east])
    }

    /// The latitude in it that is nearest to `candidate`, and its two ends.
    fn parallels(&self, candidate: f64) -> [f64; 3] {
        [candidate.max(self.south).min(self.north), self.south, self.north]
    }

    /// A coordinate is extreme at a corner, or where an edge crosses the plane of two axes.
    fn bounds(&self) -> Vec<f64> {
        let mut bounds = [[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]];
        for lon in self.meridians(&[0.0, 90.0, 180.0, 270.0]) {
            for point in self.parallels(0.0).map(|lat| unit_vector(lon, lat)) {
                bounds[0] = array::from_fn(|i| bounds[0][i].min(point[i]));
                bounds[1] = array::from_fn(|i| bounds[1][i].max(point[i]));
            }
        }
        bounds.concat()
    }

    /// The nearest place is on the cap's own meridian, or else on a side.
    fn meets(&self, cap: &Cap) -> bool {
        let [x, y, z] = cap.centre;
        self.meridians(&[cap.lon()]).any(|lon| {
            let (sin, cos) = sin_cos(lon);
            let reaches = |lat| cap.meets(&Cap::new(lon, lat, WINDOW_SLACK), Touch::Conflict);
            self.parallels(angle(z, x * cos + y * sin)).into_iter().any(reaches)
        })
    }
}

impl Class for Geodisk {
    fn form(&self) -> Form {
        Form::Numbers(3)
    }

    fn dims(&self) -> usize {
        3
    }

    fn lanes(&self) -> usize {
        11
    }

    fn is_on_globe(&self) -> bool {
        true
    }

    fn build(&self, input: Input<'_>) -> Result<Option<Shape>, Flaw> {
        let &[lon, lat, metres] = input.numbers() else { return Ok(None) };
        Cap::check(lon, lat, metres)?;
        if self.last_radius.get().0 != metres {
            self.last_radius.set((metres, half_angle(metres)));
        }
        let (centre @ [x, y, z], (sin, cos)) = (unit_vector(lon, lat), self.last_radius.get().1);
        let [a, b, c, d, e, f] = Cap { centre, sin, cos }.bounds();
        Ok(Some(Shape::new([a, b, c, d, e, f, x, y, z, sin, cos], metres)))
    }

    fn window_bounds(&self, window: &Window) -> Result<Vec<f64>, String> {
        match window {
            _ if window.dims() != 2 => Err("a window in longitude and latitude".into()),
            Window::Box { min, max } if min[1] > max[1] => {
                Err("minlon, minlat, maxlon, maxlat, with minlat not above maxlat".into())
            }
            Window::Box { min, max } if min[1] > 90.0 || max[1] < -90.0 => Err(LATITUDE.into()),
            Window::Box { min, max } => Ok(Viewport::new(min, max).bounds()),
            Window::Ball { centre, radius } => Cap::check(centre[0], centre[1], *radius)
                .map(|()| Cap::new(centre[0], centre[1], *radius).bounds().into())
                .map_err(|flaw| flaw.expected),
        }
    }

    fn in_window(&self, lanes: &[f64], window: &Window) -> Overlap {
        let cap = Cap::from_lanes(lanes);
        Overlap::from(match window {
            Window::Box { min, max } => Viewport::new(min, max).meets(&cap),
            Window::Ball { centre, radius } => {
                cap.meets(&Cap::new(centre[0], centre[1], radius + WINDOW_SLACK), Touch::Conflict)
            }
        })
    }

    fn figure(&self, lanes: &[f64], _: Option<&dyn Body>) -> Figure {
        Figure::polygons(vec![Cap::from_lanes(lanes).outline()])
    }
}

impl Pairwise for Geodisk {
    fn filter(&self) -> Filter {
        Filter { open: false, decisive: false }
    }

    /// Of six later caps, two have centres within 60° as seen from the pick's. In the plane those
    /// two conflict, and on a sphere the same hinge has its ends nearer still (Toponogov).
    fn blocks(&self, _: &[f64]) -> f64 {
        self.fatness()
    }

    fn fatness(&self) -> f64 {
        5.0
    }

    fn meets(&self, a: &[f64], b: &[f64]) -> Overlap {
        Cap::from_lanes(a).meets(&Cap::from_lanes(b), self.touch).into()
    }

    fn relate(&self, query: &[f64], min: &[f64], max: &[f64]) -> Overlap {
        let [query, min, max] = [query, min, max].map(Cap::from_lanes);
        let below = |i: usize| min.centre[i] - query.centre[i];
        let above = |i: usize| query.centre[i] - max.centre[i];
        let nearest = squared_length(|i| below(i).max(above(i)).max(0.0));
        let farthest = squared_length(|i| below(i).min(above(i)));
        let squared_chord = |cap: Cap| {
            let (sin, _) = query.joint(cap.sin, cap.cos);
            4.0 * (sin * sin)
        };
        // Radii that add up to half a turn conflict wherever their centres are.
        let span_the_globe = |sin, cos| query.joint(sin, cos).1 <= 0.0;
        if span_the_globe(min.sin, max.cos)
            || self.touch.conflicts((farthest * DOUBT).total_cmp(&squared_chord(min)))
        {
            Overlap::All
        } else if nearest > squared_chord(max) * DOUBT && !span_the_globe(max.sin, min.cos) {
            Overlap::None
        } else {
            Overlap::Some
        }
    }
}
