//! `label(lon, lat, width, height)`: text at a point of a zoomable map, with a size in pixels.
//!
//! As the zoom rises, a label covers less of the map, shrinking toward its point. It is shown from
//! its `minzoom` on, which is past the last zoom at which its [`Claim`] overlaps that of another shown
//! label. These are the active ranges of Been, Daiches and Yap, *Dynamic Map Labeling* (2006).
//!
//! | Lanes | Hold |
//! |---|---|
//! | 0, 1 | the point in Web Mercator |
//! | 2, 3 | the point again, shifted by the label's [size classes](Map::size_classes) |
//! | 4 to 7 | the longitude, the latitude, the width and the height |
//! | 8, 9 | the [`Placement`], which the set changes |
//! | 10 to 13 | only if rows have [`OwnRules`]: the first and last zoom, the positions and the marker |

mod claim;
mod placement;

use std::ops::Range;

use super::figure::Point;
use super::geodisk::check_place;
use super::{Class, Flaw, Form, Input, Overlap, RuleValues, Shape, Window, mercator};
pub use claim::{Claim, Extent, Group};
use placement::ANCHORS;
pub use placement::{
    ANCHOR, Allowed, MINZOOM, NEVER, Placement, WHOLE, Zoom, read_positions, zoom_from, zoom_number,
};

/// The name that declares the class, and the form to show in an error.
pub const NAME: &str = "label";
pub const USAGE: &str = "label(lon, lat, width, height)";

const LON: usize = 4;
const LAT: usize = 5;
const SIZE: [usize; 2] = [6, 7];
const FIRST: usize = 10;
const LAST: usize = 11;
const POSITIONS: usize = 12;
const DOT: usize = 13;

/// How much each size class widens a label's bounds, which gives the class its own part of the tree.
/// Half of it is more than the world's width, and no multiple of it is near a power of two.
const CLASS_SHIFT: f64 = 4.7;

/// The longest side of a label or a marker.
pub const MAX_PIXELS: f64 = 100_000.0;

/// What one row gives in place of the map's own options. Zooms are whole numbers, and positions are
/// a code from [`read_positions`].
#[derive(Clone, Copy, Default)]
pub struct OwnRules {
    pub first_zoom: Option<f64>,
    pub last_zoom: Option<f64>,
    pub positions: Option<f64>,
    pub dot: Option<f64>,
}

/// The shape class of labels, with the options that describe the map.
#[derive(Clone, Copy, Debug)]
pub struct Map {
    pub first_zoom: Zoom,
    pub last_zoom: Zoom,
    pub zoom_step: Zoom,
    /// A code from [`read_positions`].
    pub positions: u8,
    pub tile_size: f64,
    pub dot: f64,
    /// Whether any of a label's zooms, positions and marker come from a column.
    pub has_own_rules: bool,
    /// Whether a label claims the whole box round its text and its marker, as it does in format 2.
    pub claims_box: bool,
}

impl Map {
    pub const DEFAULT: Self = Self {
        first_zoom: 0,
        last_zoom: 14 * WHOLE,
        zoom_step: WHOLE,
        positions: 1,
        tile_size: 512.0,
        dot: 0.0,
        has_own_rules: false,
        claims_box: false,
    };

    /// The width of the world in pixels at a zoom.
    #[inline]
    pub fn scale(&self, zoom: Zoom) -> f64 {
        self.tile_size * claim::magnification(zoom)
    }

    /// The first and the last zoom of a label, given how to read its lanes.
    #[inline(always)]
    pub fn zooms(&self, lane: impl Fn(usize) -> f64) -> [Zoom; 2] {
        if !self.has_own_rules {
            return [self.first_zoom, self.last_zoom];
        }
        // A damaged page may hold any number.
        let last = zoom_from(lane(LAST)).min(self.last_zoom) / WHOLE * WHOLE;
        [zoom_from(lane(FIRST)).min(last) / WHOLE * WHOLE, last]
    }

    /// The zoom from which a label is gone, given how to read its lanes.
    #[inline(always)]
    pub fn end(&self, lane: impl Fn(usize) -> f64) -> Zoom {
        let [_, last] = self.zooms(lane);
        if last == self.last_zoom { NEVER } else { last + WHOLE }
    }

    /// The placements that the label with these lanes may take.
    #[inline]
    pub fn allowed(&self, lanes: &[f64]) -> Allowed {
        let positions = if self.has_own_rules { lanes[POSITIONS] as u8 } else { self.positions };
        Allowed::new(self.zooms(|at| lanes[at]), self.zoom_step, positions)
    }

    #[inline(always)]
    fn marker(&self, lane: impl Fn(usize) -> f64) -> f64 {
        (if self.has_own_rules { lane(DOT) } else { self.dot }) / 2.0
    }

    #[inline(always)]
    pub fn claim(&self, lanes: &[f64], anchor: u8) -> Claim {
        let ways = ANCHORS[usize::from(anchor)].1;
        let marker = self.marker(|at| lanes[at]);
        let extent = |axis: usize, side: i8| match ways[axis] * side {
            0 => lanes[SIZE[axis]] / 2.0,
            1 => marker + lanes[SIZE[axis]],
            _ => -marker,
        };
        let text =
            Extent { before: [extent(0, -1), extent(1, -1)], after: [extent(0, 1), extent(1, 1)] };
        let end = self.end(|at| lanes[at]);
        let claim = Claim { point: [lanes[0], lanes[1]], text, marker, end };
        if self.claims_box { Claim { text: claim.outer(), marker: 0.0, ..claim } } else { claim }
    }

    /// How far a label may reach from its point along each axis, in any position, given how to read
    /// its lanes. It does not fall if any lane rises.
    #[inline(always)]
    pub fn reach(&self, lane: impl Fn(usize) -> f64) -> Point {
        let marker = self.marker(&lane);
        if self.positions == 1 && !self.has_own_rules {
            SIZE.map(|at| marker.max(lane(at) / 2.0))
        } else {
            SIZE.map(|at| marker + lane(at))
        }
    }

    /// A number for the label's width and one for its height: 0 if it is ordinary, 1 if it is nothing,
    /// and 2 or 3 if it is huge. An index keeps the classes apart, because the largest label in a node
    /// decides how far the node reaches.
    pub fn size_classes(&self, lanes: &[f64]) -> [u8; 2] {
        SIZE.map(|lane| match lanes[lane].max(2.0 * self.marker(|at| lanes[at])) {
            0.0 => 1,
            ..512.0 => 0,
            ..8192.0 => 2,
            _ => 3,
        })
    }

    /// Gives a label the bounds that it has in a tree from format 2, which are its point at any size.
    pub fn forget_size_classes(lanes: &mut [f64]) {
        lanes.copy_within(0..2, 2);
    }

    /// The area of a label's text, in square pixels.
    pub fn area(lanes: &[f64]) -> f64 {
        lanes[SIZE[0]] * lanes[SIZE[1]]
    }

    /// The lanes that [`Self::reach`] reads.
    pub fn size_lanes(&self) -> impl Iterator<Item = usize> + use<> {
        SIZE.into_iter().chain(self.has_own_rules.then_some(DOT))
    }

    /// A claim that covers the label at every anchor that it may take.
    #[inline]
    pub fn hull(&self, lanes: &[f64]) -> Claim {
        let anchors = self.allowed(lanes).anchors();
        let claim = self.claim(lanes, anchors.start);
        if anchors.len() == 1 {
            return claim;
        }
        Claim { text: Extent::centred(self.reach(|at| lanes[at])), marker: 0.0, ..claim }
    }

    /// The least step of the zoom from which on two claims do not overlap.
    #[inline]
    pub fn parting(&self, a: &Claim, b: &Claim) -> Zoom {
        a.parting(b, self.tile_size, self.zoom_step)
    }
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
        if self.has_own_rules { DOT + 1 } else { ANCHOR + 1 }
    }

    fn placement_lanes(&self) -> Range<usize> {
        MINZOOM..ANCHOR + 1
    }

    fn placement(&self, lanes: &[f64]) -> Placement {
        Placement::read(lanes)
    }

    fn may_be_shown(&self, min: &[f64], zoom: Zoom) -> bool {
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
        let mut shape = Shape::new(lanes, Self::area(&lanes));
        self.add_rule_values(&mut shape, RuleValues::default());
        Ok(Some(shape))
    }

    fn add_rule_values(&self, Shape { lanes, .. }: &mut Shape, values: RuleValues) {
        if self.has_own_rules {
            let own = values.label;
            lanes[FIRST] = own.first_zoom.unwrap_or(zoom_number(self.first_zoom));
            lanes[LAST] = own.last_zoom.unwrap_or(zoom_number(self.last_zoom));
            lanes[POSITIONS] = own.positions.unwrap_or(self.positions.into());
            lanes[DOT] = own.dot.unwrap_or(self.dot);
        }
        for (axis, class) in self.size_classes(lanes).into_iter().enumerate() {
            lanes[2 + axis] = lanes[axis] + CLASS_SHIFT * f64::from(class);
        }
        Placement::hidden(self.allowed(lanes).anchors().start).write(lanes);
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
