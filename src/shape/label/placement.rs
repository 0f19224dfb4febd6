//! Where and when a label is shown, and which placements its rules allow.

use std::ops::Range;

use borsh::{BorshDeserialize, BorshSerialize};

/// A zoom, counted in eighths, which are the finest step that a table can have.
pub type Zoom = u8;

/// One whole zoom.
pub const WHOLE: Zoom = 8;

/// The `minzoom` of a label that is not shown at all, and the end of one that never goes.
pub const NEVER: Zoom = Zoom::MAX;

/// The lanes that hold a placement.
pub const MINZOOM: usize = 8;
pub const ANCHOR: usize = 9;

/// What a lane holds in place of [`NEVER`].
const NEVER_IN_LANE: f64 = 32.0;

/// Each anchor's name, and the direction in which the text extends from the point, with y pointing
/// down. Among the corners and among the sides, those that cartographers prefer come first.
pub(super) const ANCHORS: [(&str, [i8; 2]); 9] = [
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

/// The highest [`Zoom`] that is not above a number of whole zooms, such as 2.5.
#[inline]
pub fn zoom_from(number: f64) -> Zoom {
    (number * f64::from(WHOLE)) as Zoom
}

/// A zoom as users count it, and as a lane holds it.
pub fn zoom_number(zoom: Zoom) -> f64 {
    if zoom == NEVER { NEVER_IN_LANE } else { f64::from(zoom) / f64::from(WHOLE) }
}

/// The lowest zoom at which a label is shown, and its anchor. Members that are not labels all have
/// the default placement.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Placement {
    pub minzoom: Zoom,
    pub anchor: u8,
}

impl Placement {
    #[inline]
    pub fn read(lanes: &[f64]) -> Self {
        Self { minzoom: zoom_from(lanes[MINZOOM]), anchor: (lanes[ANCHOR] as u8).min(8) }
    }

    pub fn write(self, lanes: &mut [f64]) {
        lanes[MINZOOM] = zoom_number(self.minzoom);
        lanes[ANCHOR] = self.anchor.into();
    }

    pub fn hidden(anchor: u8) -> Self {
        Self { minzoom: NEVER, anchor }
    }

    pub fn is_shown(self) -> bool {
        self.minzoom != NEVER
    }

    pub fn anchor_name(self) -> &'static str {
        ANCHORS.get(usize::from(self.anchor)).map_or("", |anchor| anchor.0)
    }
}

/// The anchors that a label may take are given by a code. It is 1, 4 or 8 for so many positions, or
/// this plus the number of a single anchor.
const SINGLE_ANCHOR: u8 = 10;

/// The code of the positions that a user has spelled so. The error completes the sentence
/// "expected ...".
pub fn read_positions(text: &str) -> Result<u8, String> {
    let count = [1, 4, 8].into_iter().find(|&count| text.parse() == Ok(f64::from(count)));
    let named = || ANCHORS.iter().position(|(name, _)| name.eq_ignore_ascii_case(text));
    count
        .or_else(|| named().map(|anchor| SINGLE_ANCHOR + anchor as u8))
        .ok_or_else(|| "1, 4 or 8 positions, or the name of an anchor such as 'top-left'".into())
}

/// The placements that one label may take.
#[derive(Clone, Copy, Debug)]
pub struct Allowed {
    /// Its lowest and its highest `minzoom`, and the step between two.
    pub first: Zoom,
    pub last: Zoom,
    pub step: Zoom,
    first_anchor: u8,
    anchor_count: u8,
}

impl Allowed {
    #[inline]
    pub(super) fn new([first, last]: [Zoom; 2], step: Zoom, positions: u8) -> Self {
        let (first_anchor, anchor_count) = match positions {
            4 | 8 => (1, positions),
            _ => (positions.saturating_sub(SINGLE_ANCHOR).min(8), 1),
        };
        Self { first, last, step, first_anchor, anchor_count }
    }

    /// The same zooms, with only the first anchor.
    #[must_use]
    pub fn pinned(self) -> Self {
        Self { anchor_count: 1, ..self }
    }

    #[inline]
    pub fn anchors(self) -> Range<u8> {
        self.first_anchor..self.first_anchor + self.anchor_count
    }

    /// Raises a zoom to the first if it is lower. Returns [`NEVER`] if it is past the last.
    #[inline]
    pub fn within(self, zoom: Zoom) -> Zoom {
        if zoom > self.last { NEVER } else { zoom.max(self.first) }
    }

    pub fn includes(self, at: Placement) -> bool {
        let is_on_step = !at.is_shown() || at.minzoom.is_multiple_of(self.step);
        is_on_step && self.within(at.minzoom) == at.minzoom && self.anchors().contains(&at.anchor)
    }

    /// The number of steps for which a label with this `minzoom` is shown, until its last zoom ends.
    #[inline]
    pub fn steps_shown(self, minzoom: Zoom) -> u8 {
        (self.last + WHOLE).saturating_sub(minzoom) / self.step
    }

    /// The next lower `minzoom` than this one, if there is one.
    #[inline]
    pub fn sooner(self, minzoom: Zoom) -> Option<Zoom> {
        (minzoom > self.first).then(|| minzoom.saturating_sub(self.step).min(self.last))
    }
}
