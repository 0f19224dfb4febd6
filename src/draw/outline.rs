//! One figure as SVG paths, in pixels: clipped to the drawing, and with no more vertices than show.

use crate::shape::Figure;

pub type Point = [f64; 2];

/// minx, miny, maxx, maxy.
pub type Extent = [f64; 4];

/// Figures are cut off this many pixels outside the drawing, where the cut does not show.
pub const BLEED: f64 = 8.0;
/// Nothing is drawn smaller.
pub const SPECK: f64 = 2.0;

/// Where a caption may go.
#[derive(Clone, Copy)]
pub struct Room {
    pub centre: Point,
    pub size: Point,
}

/// The path data of one figure, in pixels.
pub struct Outline {
    /// The size of the drawing.
    size: Point,
    /// Boxes and specks, which may overlap, and so are filled by winding.
    boxes: String,
    /// Each is the rings of one polygon, filled by the even-odd rule.
    polygons: Vec<String>,
    lines: String,
    /// The largest so far.
    room: Option<Room>,
}

impl Outline {
    pub fn new(size: Point) -> Self {
        Self { size, boxes: String::new(), polygons: Vec::new(), lines: String::new(), room: None }
    }

    pub fn trace(figure: &Figure, size: Point, place: impl Fn(Point) -> Point) -> Self {
        let mut outline = Self::new(size);
        match figure {
            Figure::Boxes(boxes) => {
                for &[minx, miny, maxx, maxy] in boxes {
                    outline.rectangle(place([minx, maxy]), place([maxx, miny]));
                }
            }
            Figure::Circle { .. } => {}
            Figure::Paths { points, lines, polygons } => {
                let visible =
                    |path: &Vec<Point>| clip(path.iter().map(|&p| place(p)).collect(), size);
                points.iter().for_each(|&point| outline.rectangle(place(point), place(point)));
                lines.iter().for_each(|line| outline.line(&visible(line)));
                for rings in polygons {
                    outline.polygon(&rings.iter().map(visible).collect::<Vec<_>>());
                }
            }
        }
        outline
    }

    pub fn rectangle(&mut self, low: Point, high: Point) {
        let ends = |axis: usize| {
            let pad = (SPECK - (high[axis] - low[axis])).max(0.0) / 2.0;
            [low[axis] - pad, high[axis] + pad].map(|v| v.clamp(-BLEED, self.size[axis] + BLEED))
        };
        let ([left, right], [top, bottom]) = (ends(0), ends(1));
        self.offer([left, top, right, bottom]);
        let [left, top, right, bottom] = [left, top, right, bottom].map(tenths);
        self.boxes += &format!("M{left} {top}H{right}V{bottom}H{left}z");
    }

    /// Draws a speck in place of points that span less than one, and says whether it did.
    fn speck(&mut self, points: &[Point]) -> bool {
        let Some([left, top, right, bottom]) = bounds(points) else { return true };
        let small = (right - left).max(bottom - top) < SPECK;
        if small {
            self.rectangle([left, top], [right, bottom]);
        }
        small
    }

    fn line(&mut self, points: &[Point]) {
        if !self.speck(points) {
            self.lines += &polyline(points);
        }
    }

    fn polygon(&mut self, rings: &[Vec<Point>]) {
        let all = rings.concat();
        let (false, Some([_, top, _, bottom])) = (self.speck(&all), bounds(&all)) else { return };
        let shown = rings.iter().filter(|ring| !ring.is_empty());
        self.polygons.push(shown.map(|ring| polyline(ring) + "z").collect());

        // A caption goes on the longest stretch of the middle line that is inside.
        let (y, reach) = (top.midpoint(bottom), (bottom - top) / 4.0);
        let edges = rings.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)));
        let crossing = edges.filter(|(a, b)| (a[1] < y) != (b[1] < y));
        let mut xs: Vec<_> = crossing.map(|(a, b)| cross(*a, *b, 1, y)[0]).collect();
        xs.sort_by(f64::total_cmp);
        for &[left, right] in xs.as_chunks().0 {
            let inset = (right - left) / 16.0;
            self.offer([left + inset, y - reach, right - inset, y + reach]);
        }
    }

    fn offer(&mut self, [left, top, right, bottom]: Extent) {
        let centre = [left.midpoint(right), top.midpoint(bottom)];
        let size = [right - left - SPECK, bottom - top];
        if self.room.is_none_or(|room| room.size[0] * room.size[1] < size[0] * size[1]) {
            self.room = Some(Room { centre, size });
        }
    }

    fn elements(&self) -> impl Iterator<Item = [&str; 5]> {
        let polygons = self.polygons.iter().map(|data| (data, r#" fill-rule="evenodd""#));
        let others = [(&self.boxes, ""), (&self.lines, r#" fill="none" stroke-width="1.5""#)];
        let drawn = polygons.chain(others).filter(|(data, _)| !data.is_empty());
        drawn.map(|(data, style)| ["<path d=\"", data, "\"", style, "/>\n"])
    }

    pub fn bytes(&self) -> usize {
        self.elements().flatten().map(str::len).sum()
    }

    pub fn finish(self) -> (String, Option<Room>) {
        (self.elements().flatten().collect(), self.room)
    }
}

pub fn union(a: Extent, b: Extent) -> Extent {
    [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])]
}

fn bounds<'a>(points: impl IntoIterator<Item = &'a Point>) -> Option<Extent> {
    points.into_iter().map(|&[x, y]| [x, y, x, y]).reduce(union)
}

pub fn extent(figure: &Figure) -> Extent {
    match figure {
        Figure::Boxes(boxes) => boxes.iter().copied().reduce(union),
        &Figure::Circle { centre: [x, y], radius: r } => Some([x - r, y - r, x + r, y + r]),
        Figure::Paths { points, lines, polygons } => {
            bounds(lines.iter().chain(polygons.iter().flatten()).flatten().chain(points))
        }
    }
    .unwrap_or_default()
}

/// Where the line through two points has this coordinate on an axis.
fn cross(a: Point, b: Point, axis: usize, at: f64) -> Point {
    let share = (at - a[axis]) / (b[axis] - a[axis]);
    [0, 1].map(|i| if i == axis { at } else { a[i] + share * (b[i] - a[i]) })
}

/// A path, with each excursion from the drawing replaced by a walk along the unseen border
/// (Sutherland and Hodgman). That serves for lines and rings alike.
fn clip(mut path: Vec<Point>, size: Point) -> Vec<Point> {
    for (axis, sign) in [(0, -1.0), (0, 1.0), (1, -1.0), (1, 1.0)] {
        let border = size[axis] / 2.0 + sign * (size[axis] / 2.0 + BLEED);
        let inside = |point: Point| sign * (point[axis] - border) <= 0.0;
        let closed = path.first() == path.last();
        let (mut kept, mut last) = (Vec::new(), None);
        for point in path {
            if let Some(last) = last.replace(point).filter(|&last| inside(last) != inside(point)) {
                kept.push(cross(last, point, axis, border));
            }
            kept.extend(inside(point).then_some(point));
        }
        if closed && kept.first() != kept.last() {
            kept.push(kept[0]);
        }
        path = kept;
    }
    path
}

/// Path data that passes over vertices within a pixel of the one before.
fn polyline(points: &[Point]) -> String {
    let (mut data, mut last) = (String::new(), None);
    for (index, &[x, y]) in points.iter().enumerate() {
        let near = |[a, b]: Point| (x - a).abs().max((y - b).abs()) < 1.0;
        if !last.is_some_and(near) || index + 1 == points.len() {
            data +=
                &format!("{}{} {}", if last.is_none() { 'M' } else { ' ' }, tenths(x), tenths(y));
            last = Some([x, y]);
        }
    }
    data
}

pub fn tenths(pixels: f64) -> f64 {
    (10.0 * pixels).round() / 10.0 + 0.0
}
