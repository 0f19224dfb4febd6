//! Which objects a picture shows, where, and with what captions. The canvas scales
//! and assembles it, and an outline traces one figure.
//!
//! One scan takes an even sample of the members and another of the rest, so neither memory nor
//! the picture grows with the table.

use std::rc::Rc;

use super::canvas::{Canvas, Layer, WIDTH};
use super::outline::{Extent, extent, union};
use super::stack;
use crate::error::{Error, Result};
use crate::index::Item;
use crate::set::{Kind, Scan};
use crate::shape::label::{self, WHOLE};
use crate::shape::{
    Body, Class, ENDLESS, Figure, MAX_COORDINATE, Map, Placement, Window, mercator,
};

/// The most members to draw, and the most other objects. More would be a smear at this size.
const MOST: usize = 10_000;

/// Objects scanned between two looks for an interrupt.
const BATCH: usize = 4096;

/// Degrees of longitude in a turn.
const TURN: f64 = 360.0;

/// What is drawn.
pub trait Subject {
    fn kind(&self) -> &Kind;
    /// Calls `found` with the next objects, at most `most`, and whether each is a member.
    fn scan(&self, scan: &mut Scan, most: usize, found: &mut dyn FnMut(&Item, bool)) -> Result<()>;
    fn body(&self, id: i64) -> Result<Rc<dyn Body>>;
    /// The text to write on an object, which need not be valid UTF-8.
    fn caption(&self, id: i64) -> Result<Option<Vec<u8>>>;
    /// Whether an interval was given as dates.
    fn is_dated(&self, id: i64) -> Result<bool>;
}

/// A picture of all objects, or of those between the `corners`.
pub fn svg(subject: &dyn Subject, title: &str, corners: &[f64]) -> Result<String> {
    let class = subject.kind().class();
    let space = Space::of(class);
    let view = space.view(corners)?;
    let window = view.map(|view| space.window(view));
    let mut scene = Scene::sample(subject, window.clone(), |_| true)?;
    let canvas = match space {
        Space::Line => scene.timeline(view)?,
        Space::Flat(_) => scene.map(view, false)?,
        Space::Sphere => match subject.kind() {
            Kind::Labels(map) => scene.labels(map, view, window)?,
            _ => scene.map(view, true)?,
        },
    };
    let counts = [("members", &scene.members), ("others", &scene.others)];
    let counts = counts.iter().zip(canvas.drawn()).map(|((noun, sample), drawn)| {
        match sample.seen - drawn {
            0 => format!("{noun}: {drawn}"),
            rest => format!("{noun}: {drawn} of {} ({rest} left out)", sample.seen),
        }
    });
    let legend = counts.collect::<Vec<_>>().join(", ");
    Ok(canvas.finish(title, &legend))
}

#[derive(Clone, Copy)]
enum Space {
    Line,
    /// With this many dimensions, of which the first two are drawn.
    Flat(usize),
    Sphere,
}

impl Space {
    fn of(class: &dyn Class) -> Self {
        match class.dims() {
            1 => Self::Line,
            _ if class.is_on_globe() => Self::Sphere,
            dims => Self::Flat(dims),
        }
    }

    /// The part that the caller asks to see, if any.
    fn view(self, corners: &[f64]) -> Result<Option<Extent>> {
        match (self, corners) {
            (_, []) => Ok(None),
            (Self::Line, &[lo, hi] | &[lo, _, hi, _]) => Ok(Some([lo, 0.0, hi, 0.0])),
            (Self::Line, _) => Err(Error::misuse("expected no window, or its two ends")),
            (Self::Sphere, &[west, south, east, north]) if east < west => {
                Ok(Some([west, south, west + (east - west).rem_euclid(TURN), north]))
            }
            (_, &[minx, miny, maxx, maxy]) => Ok(Some([minx, miny, maxx, maxy])),
            _ => Err(Error::misuse("expected no window, or minx, miny, maxx, maxy")),
        }
    }

    /// The window of all that casts a shadow on the view.
    fn window(self, [minx, miny, maxx, maxy]: Extent) -> Window {
        let dims = match self {
            Self::Line => 1,
            Self::Flat(dims) => dims,
            Self::Sphere => 2,
        };
        let (mut min, mut max) = (vec![minx, miny], vec![maxx, maxy]);
        min.resize(dims, -MAX_COORDINATE);
        max.resize(dims, MAX_COORDINATE);
        Window::Box { min, max }
    }
}

/// Every 2^`halvings`-th object of a scan. The index is in Z-order, so they are spread as all are.
#[derive(Default)]
struct Sample {
    items: Vec<Item>,
    halvings: u32,
    seen: u64,
}

impl Sample {
    fn offer(&mut self, item: &Item) {
        if self.seen.trailing_zeros() >= self.halvings {
            self.items.push(*item);
        }
        if self.items.len() > MOST {
            self.items = self.items.iter().step_by(2).copied().collect();
            self.halvings += 1;
        }
        self.seen += 1;
    }
}

struct Scene<'a> {
    subject: &'a dyn Subject,
    members: Sample,
    others: Sample,
}

impl<'a> Scene<'a> {
    /// Members that are not `shown` count among the others.
    fn sample(
        subject: &'a dyn Subject,
        window: Option<Window>,
        shown: impl Fn(&Item) -> bool,
    ) -> Result<Self> {
        let (mut members, mut others) = (Sample::default(), Sample::default());
        let mut scan = Scan { windows: window.into_iter().collect(), ..Scan::default() };
        while !scan.finished {
            subject.scan(&mut scan, BATCH, &mut |item, member| {
                if member && shown(item) { members.offer(item) } else { others.offer(item) }
            })?;
        }
        Ok(Self { subject, members, others })
    }

    /// Members come first, so that they have first call on the canvas's detail.
    fn layers(&self) -> [(Layer, &[Item]); 2] {
        [(Layer::Members, &self.members.items), (Layer::Others, &self.others.items)]
    }

    fn items(&self) -> impl Iterator<Item = &Item> {
        self.members.items.iter().chain(&self.others.items)
    }

    /// If `in_detail`, an object with a body is read; otherwise its bounds stand for it.
    fn figure(&self, item: &Item, in_detail: bool) -> Result<Figure> {
        let class = self.subject.kind().class();
        let body = || self.subject.body(item.id);
        let body = (in_detail && !class.form().is_numeric()).then(body).transpose()?;
        Ok(class.figure(&item.lanes[..class.lanes()], body.as_deref()))
    }

    fn extents(&self) -> Result<Vec<Extent>> {
        self.items().map(|item| Ok(extent(&self.figure(item, false)?))).collect()
    }

    fn map(&self, view: Option<Extent>, sphere: bool) -> Result<Canvas> {
        let extents = self.extents()?;
        let around = |meridian: f64| {
            let near = |&[west, south, east, north]: &Extent| {
                let shift = if sphere { turns(west.midpoint(east), meridian) } else { 0.0 };
                [west + shift, south, east + shift, north]
            };
            extents.iter().map(near).reduce(union).unwrap_or_default()
        };
        // Places on both sides of the date line go in one piece, if that halves the map.
        let (atlantic, pacific) = (around(0.0), around(TURN / 2.0));
        let narrower = 2.0 * (pacific[2] - pacific[0]) < atlantic[2] - atlantic[0];
        let view @ [west, south, east, north] =
            view.unwrap_or(if narrower { pacific } else { atlantic });

        // True to scale on the middle parallel, so that caps there look round.
        let parallel = south.midpoint(north).clamp(-80.0, 80.0);
        let mut canvas =
            Canvas::map(view, if sphere { libm::cos(parallel.to_radians()) } else { 1.0 });
        let objects =
            self.layers().into_iter().flat_map(|(l, all)| all.iter().map(move |i| (l, i)));
        for ((layer, item), [left, _, right, _]) in objects.zip(extents) {
            let shift = if sphere { turns(left.midpoint(right), west.midpoint(east)) } else { 0.0 };
            self.draw(&mut canvas, layer, item, &self.figure(item, true)?, shift)?;
        }
        Ok(canvas)
    }

    /// The map at the zoom at which the view fills the picture, or at its first if that is more. The
    /// scene becomes that of the labels shown there, and the others are drawn as points.
    fn labels(
        &mut self,
        map: &Map,
        view: Option<Extent>,
        window: Option<Window>,
    ) -> Result<Canvas> {
        let point = |&Item { lanes: [x, y, ..], .. }: &Item| [x, -y, x, -y];
        let [left, bottom, right, top] = match view {
            Some([west, south, east, north]) => {
                let ([left, top], [_, bottom]) =
                    (mercator::project(west, north), mercator::project(west, south));
                [left, -bottom, left + ((east - west) / TURN).min(1.0), -top]
            }
            None => self.items().map(point).reduce(union).unwrap_or_default(),
        };
        let room = if view.is_some() { 0.0 } else { 0.05 };
        let side =
            (right - left).max(top - bottom).max(WIDTH / map.scale(mercator::MAX_ZOOM * WHOLE));
        let scale = (WIDTH / (side * (1.0 + 2.0 * room))).max(map.scale(map.first_zoom));
        let is_shown = |Item { lanes, .. }: &Item| {
            let zooms = [Placement::read(lanes).minzoom, map.end(|at| lanes[at])];
            let [comes, goes] = zooms.map(|zoom| map.scale(zoom));
            (comes..goes).contains(&scale)
        };
        *self = Self::sample(self.subject, window, is_shown)?;

        let margin = side * room;
        let mut canvas =
            Canvas::map([left - margin, bottom - margin, right + margin, top + margin], 1.0);
        for (layer, items) in self.layers() {
            for item in items {
                let claim = map.claim(&item.lanes, Placement::read(&item.lanes).anchor);
                let ([x, y], label::Extent { before, after }) = (claim.point, claim.outer());
                let pixel = if layer == Layer::Members { 1.0 / scale } else { 0.0 };
                let bounds = [
                    x - before[0] * pixel,
                    -y - after[1] * pixel,
                    x + after[0] * pixel,
                    before[1] * pixel - y,
                ];
                let shift = (left.midpoint(right) - x).round();
                self.draw(&mut canvas, layer, item, &Figure::Boxes(vec![bounds]), shift)?;
            }
        }
        Ok(canvas)
    }

    fn timeline(&self, view: Option<Extent>) -> Result<Canvas> {
        // An interval with no end runs off the picture.
        let ends = self.extents()?.into_iter().flat_map(|[lo, _, hi, _]| [lo, hi]);
        let ends = ends.filter(|end| end.abs() != ENDLESS).map(|end| [end, 0.0, end, 0.0]);
        let all = ends.reduce(union).unwrap_or_default();
        let [first, _, last, _] = view.unwrap_or(all);
        let (mut bars, mut rows) = (Vec::new(), 0);
        for (layer, items) in self.layers() {
            // Members that may overlap each other are all shown, however many rows that takes.
            let is_whole =
                layer == Layer::Members && matches!(self.subject.kind(), Kind::Capacity(_));
            let with_ends = |item| {
                let [lo, _, hi, _] = extent(&self.figure(item, false)?);
                Ok((
                    item,
                    if is_whole { stack::in_pixels([lo, hi], [first, last]) } else { [lo, hi] },
                ))
            };
            let mut items = items.iter().map(with_ends).collect::<Result<Vec<_>>>()?;
            items.sort_by(|(_, a), (_, b)| a[0].total_cmp(&b[0]));
            let most = if is_whole { MOST } else { stack::ROWS };
            let own_rows = stack::rows(items.iter().map(|&(_, ends)| ends), most);
            let placed = items.iter().zip(&own_rows);
            bars.extend(placed.filter_map(|(&(item, _), &row)| Some((layer, item, rows + row?))));
            rows += own_rows.iter().flatten().max().map_or(0, |last| last + 1);
        }

        let [row_height, bar_height] = stack::heights(rows);
        let height = row_height * rows.saturating_sub(1) as f64 + bar_height;
        let mut canvas = Canvas::stretched([first, -height, last, 0.0], [WIDTH, height]);
        for (layer, item, row) in bars {
            let top = -row_height * row as f64;
            let figure = self.figure(item, true)?;
            let parts =
                if let Figure::Boxes(parts) = figure { parts } else { vec![extent(&figure)] };
            let bar = parts.iter().map(|&[lo, _, hi, _]| [lo, top - bar_height, hi, top]);
            self.draw(&mut canvas, layer, item, &Figure::Boxes(bar.collect()), 0.0)?;
        }
        if let Some(item) = self.items().next() {
            let dated = self.subject.is_dated(item.id)?;
            canvas.axis([first, last].map(|end| instant(end, dated)));
        }
        Ok(canvas)
    }

    fn draw(
        &self,
        canvas: &mut Canvas,
        layer: Layer,
        item: &Item,
        figure: &Figure,
        shift: f64,
    ) -> Result<()> {
        let Some(room) = canvas.draw(layer, figure, shift) else { return Ok(()) };
        if let Some(text) = self.subject.caption(item.id)? {
            canvas.caption(room, &text);
        }
        Ok(())
    }
}

/// The whole turns that bring a longitude nearest to a meridian.
fn turns(longitude: f64, meridian: f64) -> f64 {
    TURN * ((meridian - longitude) / TURN).round()
}

/// One end of a timeline, as its axis shows it.
fn instant(end: f64, dated: bool) -> String {
    match jiff::Timestamp::from_second(end as i64) {
        Ok(date) if dated => date.to_string().trim_end_matches("T00:00:00Z").into(),
        _ => format!("{end:?}").trim_end_matches(".0").into(),
    }
}
