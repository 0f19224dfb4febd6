//! What the manual says of labels, worked out by brute force in pixels.

use std::f64::consts::PI;

use rusqlite::Connection;

#[derive(Clone, Copy, Debug)]
pub struct Map {
    pub zooms: (u8, u8),
    pub positions: usize,
    pub tile_size: f64,
    pub dot: f64,
    pub priority: bool,
    pub partition: bool,
}

/// A row of `mis`, and its `minzoom` and `anchor`.
#[derive(Clone, Debug, PartialEq)]
pub struct Label {
    pub id: i64,
    pub place: [f64; 2],
    pub size: [f64; 2],
    pub priority: Option<f64>,
    pub layer: i64,
    pub shown: Option<(u8, String)>,
}

const ANCHORS: [&str; 8] =
    ["top-left", "top-right", "bottom-left", "bottom-right", "top", "bottom", "left", "right"];

/// Rounding may decide either way within so many pixels.
const DOUBT: f64 = 1e-5;

pub fn read(db: &Connection) -> Vec<Label> {
    let label = |row: &rusqlite::Row<'_>| {
        Ok(Label {
            id: row.get(0)?,
            place: [row.get(1)?, row.get(2)?],
            size: [row.get(3)?, row.get(4)?],
            priority: row.get(5)?,
            layer: row.get(6)?,
            shown: row.get::<_, Option<u8>>(7)?.zip(row.get(8)?),
        })
    };
    let sql = "SELECT o.id, o.lon, o.lat, o.w, o.h, o.p, o.layer, m.minzoom, m.anchor
               FROM mis_objects o LEFT JOIN mis_members m USING (id) ORDER BY o.id";
    db.prepare(sql).unwrap().query_map([], label).unwrap().map(Result::unwrap).collect()
}

impl Map {
    pub fn arguments(&self) -> String {
        let Self { zooms: (first, last), positions, tile_size, dot, .. } = self;
        format!(
            "label(lon, lat, w, h), {}, {}, zooms={first}-{last}, positions={positions},
             tile_size={tile_size}, dot={dot}",
            if self.priority { "priority(p)" } else { "+p REAL" },
            if self.partition { "partition(layer)" } else { "+layer" },
        )
    }

    fn anchors(&self) -> &'static [&'static str] {
        if self.positions == 1 { &["center"] } else { &ANCHORS[..self.positions] }
    }

    /// The box round a label's text and marker, as a range on each axis.
    fn pixels(&self, label: &Label, anchor: &str, world: f64) -> [[f64; 2]; 2] {
        let [lon, lat] = label.place;
        let y = 0.5 - (PI / 4.0 + lat.clamp(-89.0, 89.0) * PI / 360.0).tan().ln() / (2.0 * PI);
        let point = [(lon + 180.0).rem_euclid(360.0) / 360.0, y.clamp(0.0, 1.0)];
        [(0, "left", "right"), (1, "top", "bottom")].map(|(axis, starts, ends)| {
            let (at, size, marker) = (point[axis] * world, label.size[axis], self.dot / 2.0);
            let start = match (anchor.contains(starts), anchor.contains(ends)) {
                (true, _) => at + marker,
                (_, true) => at - marker - size,
                _ => at - size / 2.0,
            };
            [start.min(at - marker), (start + size).max(at + marker)]
        })
    }

    /// The other labels that one would overlap by more than `slack` at a zoom.
    fn met<'a>(
        &self,
        all: &'a [Label],
        label: &Label,
        anchor: &str,
        zoom: f64,
        slack: f64,
    ) -> Vec<&'a Label> {
        let world = self.tile_size * zoom.exp2();
        let [x, y] = self.pixels(label, anchor, world);
        let overlap = |a: [f64; 2], b: [f64; 2]| a[0] + slack < b[1] && b[0] + slack < a[1];
        let meets = |other: &&Label| {
            let Some((minzoom, anchor)) = &other.shown else { return false };
            if other.id == label.id
                || f64::from(*minzoom) > zoom
                || (self.partition && other.layer != label.layer)
            {
                return false;
            }
            let [their_x, their_y] = self.pixels(other, anchor, world);
            overlap(y, their_y)
                && [-world, 0.0, world].iter().any(|turn| overlap(x.map(|x| x + turn), their_x))
        };
        all.iter().filter(meets).collect()
    }

    pub fn assert_apart(&self, all: &[Label]) {
        for label in all {
            let Some((minzoom, anchor)) = &label.shown else { continue };
            assert!(
                (self.zooms.0..=self.zooms.1).contains(minzoom)
                    && self.anchors().contains(&&**anchor)
            );
            for zoom in [0.0, 0.4, 1.0, 3.7].map(|later| f64::from(*minzoom) + later) {
                let met = self.met(all, label, anchor, zoom, DOUBT);
                assert!(met.is_empty(), "at zoom {zoom}, {label:?} overlaps {met:?}");
            }
        }
    }

    pub fn assert_none_could_come_sooner(&self, all: &[Label]) {
        for label in all {
            let (minzoom, anchors) = match &label.shown {
                Some((minzoom, anchor)) => (*minzoom, vec![&**anchor]),
                None => (self.zooms.1 + 1, self.anchors().into()),
            };
            for anchor in anchors.into_iter().filter(|_| minzoom > self.zooms.0) {
                let mut met = (minzoom - 1..=self.zooms.1)
                    .flat_map(|zoom| self.met(all, label, anchor, zoom.into(), -DOUBT));
                let hidden = met.any(|other| !self.priority || other.priority >= label.priority);
                assert!(hidden, "{label:?} could come sooner at {anchor}");
            }
        }
    }

    /// How many levels labels are shown at, if each in turn comes as soon as it can.
    pub fn first_come(&self, mut all: Vec<Label>) -> i64 {
        all.iter_mut().for_each(|label| label.shown = None);
        for at in 0..all.len() {
            let soonest = |anchor: &&str| {
                let is_free =
                    |&zoom: &u8| self.met(&all, &all[at], anchor, zoom.into(), 0.0).is_empty();
                let zoom = (self.zooms.0..=self.zooms.1).rev().take_while(is_free).last()?;
                Some((zoom, anchor.to_string()))
            };
            all[at].shown = self.anchors().iter().filter_map(soonest).min();
        }
        self.levels(&all)
    }

    pub fn levels(&self, all: &[Label]) -> i64 {
        all.iter()
            .flat_map(|label| &label.shown)
            .map(|(zoom, _)| i64::from(self.zooms.1 + 1 - zoom))
            .sum()
    }
}
