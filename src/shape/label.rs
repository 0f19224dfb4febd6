//! `label(lon, lat, width, height)`: text at a point of a zoomable map, with a size in pixels.
//!
//! As the zoom rises, a label covers less of the map, shrinking toward its point. Its [`Claim`]
//! always contains that point, so two labels that are apart at one zoom are apart at all higher
//! ones. These are the active ranges of Been, Daiches and Yap, *Dynamic Map Labeling* (2006).
//!
//! In the index, a label's bounds are just its point. Two of its lanes hold its [`Placement`],
//! which the set changes.

use std::ops::Range;

use super::figure::Point;
use super::geodisk::check_place;
use super::{Class, Flaw, Form, Input, Overlap, Shape, Window, mercator};

/// The name that declares the class, and the form to show in an error.
pub const NAME: &str = "label";
pub const USAGE: &str = "label(lon, lat, width, height)";

const LON: usize = 4;
const LAT: usize = 5;
/// The lanes of the width and the height.
pub const SIZE: [usize; 2] = [6, 7];
pub const MINZOOM: usize = 8;
const ANCHOR: usize = 9;

/// The longest side of a label or a marker.
pub const MAX_PIXELS: f64 = 100_000.0;

/// Each anchor's name, and the direction in which the text extends from the point, with y pointing
/// down. Among the corners and among the sides, those that cartographers prefer come first.
const ANCHORS: [(&str, [i8; 2]); 9] = [
    ("center", [0, 0]),
    ("bottom-left", [1, -1]),
    ("top-left", [1, 1]),
    ("bottom-right", [-1, -1]),
    ("top-right", [-1, 1]),
    ("left", [1, 0]),
    ("right", [-1, 0]),
    ("bottom", [0, -1]),
    ("top", [0, 1]),
];

/// The lowest zoom at which a label is shown, and its anchor. Members that are not labels all have
/// the default placement.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Placement {
    pub minzoom: u8,
    pub anchor: u8,
}

impl Placement {
    /// The `minzoom` of a label that is not shown at all.
    pub const NEVER: u8 = 32;

    #[inline]
    pub fn read(lanes: &[f64]) -> Self {
        Self {
            minzoom: (lanes[MINZOOM] as u8).min(Self::NEVER),
            anchor: (lanes[ANCHOR] as u8).min(8),
        }
    }

    pub fn write(self, lanes: &mut [f64]) {
        lanes[MINZOOM] = self.minzoom.into();
        lanes[ANCHOR] = self.anchor.into();
    }

    pub fn is_shown(self) -> bool {
        self.minzoom < Self::NEVER
    }

    pub fn anchor_name(self) -> &'static str {
        ANCHORS.get(usize::from(self.anchor)).map_or("", |anchor| anchor.0)
    }
}

/// The rectangle that a label's text and marker occupy. It extends `before` pixels to the left of
/// and above `point`, and `after` pixels to the right and below.
#[derive(Clone, Copy, Debug)]
pub struct Claim {
    pub point: Point,
    pub before: Point,
    pub after: Point,
}

/// The shape class of labels, with the options that describe the map.
#[derive(Clone, Copy, Debug)]
pub struct Map {
    pub first_zoom: u8,
    pub last_zoom: u8,
    pub positions: u8,
    pub tile_size: f64,
    pub dot: f64,
}

impl Map {
    pub const DEFAULT: Self =
        Self { first_zoom: 0, last_zoom: 14, positions: 1, tile_size: 512.0, dot: 0.0 };

    pub fn anchors(&self) -> Range<u8> {
        if self.positions == 1 { 0..1 } else { 1..1 + self.positions }
    }

    /// The width of the world in pixels at a zoom.
    #[inline]
    pub fn scale(&self, zoom: u8) -> f64 {
        self.tile_size * (1_i64 << zoom.min(Placement::NEVER)) as f64
    }

    /// Raises a zoom to the map's first zoom if it is lower. Returns [`Placement::NEVER`] if it is
    /// past the map's last zoom.
    #[inline]
    pub fn within_zooms(&self, zoom: u8) -> u8 {
        if zoom > self.last_zoom { Placement::NEVER } else { zoom.max(self.first_zoom) }
    }

    /// The number of zooms at which a label with this `minzoom` is shown.
    #[inline]
    pub fn zooms_shown(&self, minzoom: u8) -> u8 {
        (self.last_zoom + 1).saturating_sub(minzoom)
    }

    /// The highest zoom at which a label is not shown, if there is one.
    #[inline]
    pub fn last_missed(&self, minzoom: u8) -> Option<u8> {
        (minzoom > self.first_zoom).then(|| (minzoom - 1).min(self.last_zoom))
    }

    #[inline(always)]
    pub fn claim(&self, lanes: &[f64], anchor: u8) -> Claim {
        let ways = ANCHORS[usize::from(anchor)].1;
        let marker = self.dot / 2.0;
        let extent = |axis: usize, side: i8| match ways[axis] * side {
            0 => marker.max(lanes[SIZE[axis]] / 2.0),
            1 => marker + lanes[SIZE[axis]],
            _ => marker,
        };
        let (before, after) = ([extent(0, -1), extent(1, -1)], [extent(0, 1), extent(1, 1)]);
        Claim { point: [lanes[0], lanes[1]], before, after }
    }

    /// How far a label of this length may reach from its point, in any position.
    #[inline]
    pub fn extent(&self, length: f64) -> f64 {
        if self.positions == 1 { self.dot.max(length) / 2.0 } else { self.dot / 2.0 + length }
    }

    /// A claim that covers the label at every anchor that it may take.
    #[inline]
    pub fn hull(&self, lanes: &[f64]) -> Claim {
        let extent = SIZE.map(|lane| self.extent(lanes[lane]));
        Claim { point: [lanes[0], lanes[1]], before: extent, after: extent }
    }

    /// The least zoom at which two claims do not overlap, on this side of the date line or across it.
    #[inline]
    pub fn parting(&self, a: &Claim, b: &Claim) -> u8 {
        let along = |axis: usize, turns: f64| {
            let pixels = (b.point[axis] - a.point[axis] + turns) * self.tile_size;
            let ahead = a.after[axis] + b.before[axis];
            let behind = b.after[axis] + a.before[axis];
            match pixels {
                0.0 => doublings(0.0, ahead.min(behind)),
                _ => doublings(pixels.abs(), if pixels > 0.0 { ahead } else { behind }),
            }
        };
        // Usually the distance the other way round the world is too great for the labels to
        // overlap, so it need not be tested.
        let other_way = (1.0 - (b.point[0] - a.point[0]).abs()) * self.tile_size;
        let in_x = if other_way > a.before[0] + a.after[0] + b.before[0] + b.after[0] + 1.0 {
            along(0, 0.0)
        } else {
            along(0, 0.0).max(along(0, -1.0)).max(along(0, 1.0))
        };
        in_x.min(along(1, 0.0))
    }
}

/// How many times `distance` must be doubled to reach `gap`. Doubling adds one to a double's
/// exponent, so the answer comes from subtracting their bits.
#[inline]
fn doublings(distance: f64, gap: f64) -> u8 {
    if distance >= gap {
        return 0;
    } else if distance == 0.0 {
        return Placement::NEVER;
    }
    gap.to_bits().wrapping_sub(distance.to_bits()).div_ceil(1 << 52).min(Placement::NEVER.into())
        as u8
}

/// A box window's western side, within ±180, and how many degrees it goes east from there.
fn arc(min: &[f64], max: &[f64]) -> (f64, f64) {
    let west = mercator::wrap(min[0]);
    let east = mercator::wrap(max[0]);
    (west, if max[0] - min[0] >= 360.0 { 360.0 } else { (east - west).rem_euclid(360.0) })
}

impl Class for Map {
    fn form(&self) -> Form {
        Form::Numbers(4)
    }

    fn dims(&self) -> usize {
        2
    }

    fn lanes(&self) -> usize {
        ANCHOR + 1
    }

    fn placement_lanes(&self) -> Range<usize> {
        MINZOOM..ANCHOR + 1
    }

    fn placement(&self, lanes: &[f64]) -> Placement {
        Placement::read(lanes)
    }

    fn may_be_shown(&self, min: &[f64], zoom: u8) -> bool {
        Placement::read(min).minzoom <= zoom
    }

    fn is_on_globe(&self) -> bool {
        true
    }

    fn build(&self, input: Input<'_>) -> Result<Option<Shape>, Flaw> {
        let &[lon, lat, width, height] = input.numbers() else { return Ok(None) };
        check_place(lon, lat)?;
        if let Some(at) = [width, height].iter().position(|side| !(0.0..=MAX_PIXELS).contains(side))
        {
            return Err(Flaw::new(2 + at, format!("a size from 0 to {MAX_PIXELS} pixels")));
        }
        let [x, y] = mercator::project(lon, lat);
        let lanes = [x, y, x, y, mercator::wrap(lon), lat, width, height];
        let mut shape = Shape::new(lanes, width * height);
        Placement { minzoom: Placement::NEVER, anchor: self.anchors().start }
            .write(&mut shape.lanes);
        Ok(Some(shape))
    }

    fn window_bounds(&self, window: &Window) -> Result<Vec<f64>, String> {
        /// A margin that is larger than any rounding error of the projection.
        const PADDING: f64 = 1e-12;
        let (Window::Box { min, max }, 2) = (window, window.dims()) else {
            return Err("dynmis_box(west, south, east, north)".into());
        };
        if min[1] > max[1] {
            return Err("west, south, east, north, with the south not above the north".into());
        }
        let (west, width) = arc(min, max);
        let [left, top] = mercator::project(west, max[1]);
        let [_, bottom] = mercator::project(0.0, min[1]);
        let right = left + width / 360.0 + PADDING;
        let left = if right >= 1.0 { 0.0 } else { left };
        Ok(vec![left - PADDING, top - PADDING, right, bottom + PADDING])
    }

    fn may_be_in_window(&self, least: &[f64], most: &[f64], window: &Window) -> bool {
        let Window::Box { min, max } = window else { return false };
        let (west, width) = arc(min, max);
        let across = (least[LON] - west).rem_euclid(360.0) <= width
            || (least[LON]..=most[LON]).contains(&west);
        across && min[1] <= most[LAT] && least[LAT] <= max[1]
    }

    fn in_window(&self, lanes: &[f64], window: &Window) -> Overlap {
        self.may_be_in_window(lanes, lanes, window).into()
    }
}
