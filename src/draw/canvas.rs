//! Figures and captions, as SVG. North is up.
//!
//! Renderers work in single precision or fixed point, so figures are scaled and clipped here, and
//! only pixels are written. Every figure costs a few dozen bytes, and beyond that its vertices
//! and its caption come out of one allowance, [`DETAIL`].

use super::outline::{BLEED, Extent, Outline, Point, Room, SPECK, extent, tenths};
use crate::shape::Figure;

/// The longer side of the drawing. This and all lengths below are in pixels.
pub const WIDTH: f64 = 960.0;
const MARGIN: f64 = 20.0;
/// The height of a line of text under the drawing.
const LINE: f64 = 20.0;
/// Across the drawing, an arc of this radius is straight to an eighth of a pixel.
const FLAT: f64 = 1e6;
/// Pixels are clamped to this, so that their differences stay finite.
const FAR: f64 = 1e300;

/// The bytes of outlines and captions in one picture. After that, bounds stand for figures.
const DETAIL: usize = 2 << 20;

const FONT_SIZES: std::ops::RangeInclusive<f64> = 6.5..=14.0;
/// More bytes than this are not a caption.
const LONGEST: usize = 160;

const MEMBERS: &str = r##"fill="#1f6fb2" stroke="#12446e" stroke-width=".6""##;
/// The group's own opacity keeps a pile faint too.
const OTHERS: &str =
    r##"opacity=".45" fill="#7b8a99" fill-opacity=".25" stroke="#66737f" stroke-width=".6""##;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layer {
    Members,
    Others,
}

pub struct Canvas {
    /// The middle of the view, and the lengths on each axis that fill `size`.
    middle: Point,
    span: Point,
    size: Point,
    layers: [String; 2],
    drawn: [u64; 2],
    captions: String,
    axis: Option<[String; 2]>,
    detail: usize,
    /// How many figures were drawn as their bounds.
    boxed: u64,
}

impl Canvas {
    /// A view in which a unit of x is as long as `aspect` units of y.
    pub fn map(view @ [minx, miny, maxx, maxy]: Extent, aspect: f64) -> Self {
        let sides = [(maxx - minx) * aspect, maxy - miny];
        let longer = Some(sides[0].max(sides[1])).filter(|&side| side > 0.0).unwrap_or(1.0);
        // Even a view with no width leaves room for the legend.
        let [wide, high] = [(sides[0] / longer).max(0.5), (sides[1] / longer).max(0.05)];
        let span = [longer * wide / aspect, longer * high];
        Self { span, ..Self::stretched(view, [WIDTH * wide, WIDTH * high]) }
    }

    /// A view that fills a drawing of this size.
    pub fn stretched([minx, miny, maxx, maxy]: Extent, size: Point) -> Self {
        Self {
            middle: [minx.midpoint(maxx), miny.midpoint(maxy)],
            span: [maxx - minx, maxy - miny],
            size,
            layers: Default::default(),
            drawn: [0; 2],
            captions: String::new(),
            axis: None,
            detail: DETAIL,
            boxed: 0,
        }
    }

    fn length(&self, length: f64, axis: usize) -> f64 {
        let share = if length == 0.0 { 0.0 } else { length / self.span[axis] };
        (share * self.size[axis]).clamp(-FAR, FAR)
    }

    fn place(&self, [x, y]: Point) -> Point {
        let [right, up] = [self.length(x - self.middle[0], 0), self.length(y - self.middle[1], 1)];
        [self.size[0] / 2.0 + right, self.size[1] / 2.0 - up]
    }

    /// Takes bytes from the allowance, if it has that many.
    fn spend(&mut self, bytes: usize) -> bool {
        self.detail.checked_sub(bytes).map(|rest| self.detail = rest).is_some()
    }

    /// Draws a figure, moved along x by `shift`. Returns the room in a member, if it has enough.
    pub fn draw(&mut self, layer: Layer, figure: &Figure, shift: f64) -> Option<Room> {
        let place = |[x, y]: Point| self.place([x + shift, y]);
        let (element, room) = match figure {
            &Figure::Circle { centre, radius } => {
                self.circle(place(centre), self.length(radius, 0))
            }
            _ => {
                let [minx, miny, maxx, maxy] = extent(figure);
                let mut bounds = Outline::new(self.size);
                bounds.rectangle(place([minx, maxy]), place([maxx, miny]));
                let exact = Outline::trace(figure, self.size, place);
                if self.spend(exact.bytes().saturating_sub(bounds.bytes())) {
                    exact.finish()
                } else {
                    self.boxed += 1;
                    bounds.finish()
                }
            }
        };
        self.layers[layer as usize] += &element;
        self.drawn[layer as usize] += 1;
        let roomy = |room: &Room| room.size[0].min(room.size[1]) >= *FONT_SIZES.start();
        room.filter(|room| layer == Layer::Members && roomy(room))
    }

    fn circle(&self, mut centre: Point, mut radius: f64) -> (String, Option<Room>) {
        if radius > FLAT {
            // A smaller circle with the same edge, as far as the drawing shows it.
            let away = [0, 1].map(|axis| centre[axis] - self.size[axis] / 2.0);
            let distance = libm::hypot(away[0], away[1]).max(1.0);
            let gap = (distance - radius).clamp(-WIDTH, WIDTH);
            centre = [0, 1].map(|i| self.size[i] / 2.0 + away[i] / distance * (FLAT + gap));
            radius = FLAT;
        }
        let ([x, y], r) = (centre.map(tenths), tenths(radius.max(SPECK / 2.0)));
        let room = Room { centre, size: [1.85 * radius, 0.75 * radius] };
        let shown = (0..2).all(|axis| (0.0..=self.size[axis]).contains(&centre[axis]));
        (format!("<circle cx=\"{x}\" cy=\"{y}\" r=\"{r}\"/>\n"), shown.then_some(room))
    }

    /// Writes the text in the room, if it fits at a size that can be read.
    pub fn caption(&mut self, Room { centre: [x, y], size: [wide, high] }: Room, text: &[u8]) {
        if text.len() > LONGEST {
            return;
        }
        let text = String::from_utf8_lossy(text);
        let size = (wide / ems(&text)).min(0.8 * high).min(*FONT_SIZES.end());
        if FONT_SIZES.contains(&size) && !text.trim().is_empty() {
            let ([x, y, size], text) = ([x, y + 0.35 * size, size].map(tenths), escape(&text));
            let element = format!("<text x=\"{x}\" y=\"{y}\" font-size=\"{size}\">{text}</text>\n");
            if self.spend(element.len()) {
                self.captions += &element;
            }
        }
    }

    /// Adds a line under the drawing, with a label at each end.
    pub fn axis(&mut self, ends: [String; 2]) {
        self.axis = Some(ends);
    }

    /// How many members have been drawn, and how many others.
    pub fn drawn(&self) -> [u64; 2] {
        self.drawn
    }

    pub fn finish(self, title: &str, legend: &str) -> String {
        let Self { layers: [members, others], captions, size: [wide, high], .. } = self;
        let (mut axis, mut baseline) = (String::new(), high + MARGIN + 4.0);
        if let Some([first, last]) = self.axis {
            let rule = tenths(high + BLEED);
            axis = format!(
                r##"<path d="M0 {rule}v-4 4H{wide}v-4" fill="none" stroke="#55606b"/>
<text y="{baseline}">{first}</text>
<text x="{wide}" y="{baseline}" text-anchor="end">{last}</text>
"##
            );
            baseline += LINE;
        }
        let boxed = match self.boxed {
            0 => String::new(),
            count => format!("; {count} drawn as their bounds"),
        };
        let [width, height] = [wide + 2.0 * MARGIN, baseline + MARGIN + LINE / 2.0].map(f64::ceil);
        let [wide, high, baseline] = [wide + 2.0 * SPECK, high + 2.0 * SPECK, baseline].map(tenths);
        let title = escape(title);
        format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="-{MARGIN} -{MARGIN} {width} {height}" font-family="Helvetica, Arial, sans-serif">
<title>{title}</title>
<rect x="-{MARGIN}" y="-{MARGIN}" width="{width}" height="{height}" fill="#fff"/>
<svg x="-{SPECK}" y="-{SPECK}" width="{wide}" height="{high}" viewBox="-{SPECK} -{SPECK} {wide} {high}" stroke-linejoin="round">
<g class="others" {OTHERS}>
{others}</g>
<g class="members" {MEMBERS}>
{members}</g>
<g class="captions" fill="#fff" text-anchor="middle">
{captions}</g>
</svg>
<g class="legend" fill="#55606b" font-size="12">
{axis}<text y="{baseline}">{legend}{boxed}</text>
</g>
</svg>"##
        )
    }
}

/// A generous guess at a text's width, since the font is the viewer's.
fn ems(text: &str) -> f64 {
    let width = |c: char| match c {
        'i' | 'j' | 'l' | 't' | 'f' | 'r' | 'I' | ' ' | '.' | ',' | '-' | '\'' => 0.38,
        'm' | 'w' | 'M' | 'W' | '@' | '\u{1100}'.. => 1.0,
        _ if c.is_uppercase() => 0.74,
        _ => 0.63,
    };
    text.chars().map(width).sum()
}

/// Text as XML character data. XML has no way to write most control characters.
fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        match c {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ if c.is_control() => escaped.push(' '),
            _ => escaped.push(c),
        }
    }
    escaped
}
