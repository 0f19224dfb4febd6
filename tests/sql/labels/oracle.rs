//! What the manual says of labels, worked out by brute force in pixels.

use std::f64::consts::PI;

use rusqlite::Connection;

#[derive(Clone, Copy, Debug)]
pub struct Map {
    pub zooms: (u8, u8),
    pub step: f64,
    pub positions: usize,
    pub tile_size: f64,
    pub dot: f64,
    pub priority: bool,
    pub partition: bool,
    /// Whether each row has its own zooms, positions and marker, and whether it may be fixed.
    pub own_rules: bool,
    pub fixed: bool,
}

/// A row of `mis`, with the rules that hold for it, and its `minzoom` and `anchor`.
#[derive(Clone, Debug, PartialEq)]
pub struct Label {
    pub id: i64,
    pub place: [f64; 2],
    pub size: [f64; 2],
    pub priority: Option<f64>,
    pub layer: i64,
    pub first: f64,
    pub last: f64,
    pub anchors: Vec<&'static str>,
    pub dot: f64,
    pub fixed: bool,
    pub shown: Option<(f64, String)>,
}

pub const ANCHORS: [&str; 9] = [
    "bottom-left",
    "top-left",
    "bottom-right",
    "top-right",
    "left",
    "right",
    "bottom",
    "top",
    "center",
];

/// Rounding may decide either way within so many pixels.
const DOUBT: f64 = 1e-5;

/// At this zoom, all labels of the tests that are not at one point are far apart.
const DEEPEST: f64 = 60.0;

fn anchors(positions: &str) -> Vec<&'static str> {
    match positions {
        "1" => vec!["center"],
        "4" => ANCHORS[..4].into(),
        "8" => ANCHORS[..8].into(),
        name => ANCHORS.into_iter().filter(|&anchor| anchor == name).collect(),
    }
}

impl Label {
    /// The text and the marker, each as a range of pixels from the point on each axis.
    fn parts(&self, anchor: &str) -> Vec<[[f64; 2]; 2]> {
        let marker = self.dot / 2.0;
        let text = [(0, "left", "right"), (1, "top", "bottom")].map(|(axis, starts, ends)| {
            let size = self.size[axis];
            match (anchor.contains(starts), anchor.contains(ends)) {
                (true, _) => [marker, marker + size],
                (_, true) => [-marker - size, -marker],
                _ => [-size / 2.0, size / 2.0],
            }
        });
        if self.dot > 0.0 { vec![text, [[-marker, marker]; 2]] } else { vec![text] }
    }

    /// In widths of the world, from its north-west corner.
    pub fn point(&self) -> [f64; 2] {
        let [lon, lat] = self.place;
        let y = 0.5 - (PI / 4.0 + lat.clamp(-89.0, 89.0) * PI / 360.0).tan().ln() / (2.0 * PI);
        [(lon + 180.0).rem_euclid(360.0) / 360.0, y.clamp(0.0, 1.0)]
    }
}

impl Map {
    pub const PLAIN: Self = Self {
        zooms: (0, 6),
        step: 1.0,
        positions: 1,
        tile_size: 512.0,
        dot: 0.0,
        priority: false,
        partition: false,
        own_rules: false,
        fixed: false,
    };

    pub fn arguments(&self) -> String {
        let Self { zooms: (first, last), step, positions, tile_size, dot, .. } = self;
        let rules = if self.own_rules {
            format!("zooms(first={first}, last={last}), positions(at={positions}), dot(d={dot})")
        } else {
            format!(
                "+first, +last, +at, +d, zooms={first}-{last}, positions={positions}, dot={dot}"
            )
        };
        format!(
            "label(lon, lat, w, h), {}, {}, {}, {rules}, zoom_step={step}, tile_size={tile_size}",
            if self.priority { "priority(p)" } else { "+p REAL" },
            if self.partition { "partition(layer)" } else { "+layer" },
            if self.fixed { "fixed(pin)" } else { "+pin" },
        )
    }

    pub fn read(&self, db: &Connection) -> Vec<Label> {
        let label = |row: &rusqlite::Row<'_>| {
            let own = |name, shared| if self.own_rules { row.get(name) } else { Ok(shared) };
            let positions =
                if self.own_rules { row.get("at")? } else { self.positions.to_string() };
            let fixed = self.fixed && row.get::<_, Option<bool>>("pin")? == Some(true);
            Ok(Label {
                id: row.get("id")?,
                place: [row.get("lon")?, row.get("lat")?],
                size: [row.get("w")?, row.get("h")?],
                priority: if self.priority { row.get("p")? } else { None },
                layer: if self.partition { row.get("layer")? } else { 0 },
                first: own("first", self.zooms.0.into())?,
                last: own("last", self.zooms.1.into())?,
                anchors: anchors(&positions)[..]
                    .iter()
                    .copied()
                    .take(if fixed { 1 } else { 8 })
                    .collect(),
                dot: own("d", self.dot)?,
                fixed,
                shown: row.get::<_, Option<f64>>("minzoom")?.zip(row.get("anchor")?),
            })
        };
        let sql = "SELECT CAST(o.at AS TEXT) AS at, o.*, m.minzoom, m.anchor
                   FROM mis_objects o LEFT JOIN mis_members m USING (id) ORDER BY o.id";
        db.prepare(sql).unwrap().query_map([], label).unwrap().map(Result::unwrap).collect()
    }

    /// The zoom from which a label is gone.
    pub fn end(&self, label: &Label) -> f64 {
        if label.last == f64::from(self.zooms.1) { DEEPEST } else { label.last + 1.0 }
    }

    /// Whether two labels, at these anchors, overlap by more than `slack` at any zoom from `from` on at
    /// which neither is gone.
    fn overlap(&self, pair: [(&Label, &str); 2], from: f64, slack: f64) -> bool {
        let [(a, _), (b, _)] = pair;
        let worlds = [from, self.end(a).min(self.end(b))].map(|zoom| self.tile_size * zoom.exp2());
        let [ours, theirs] = pair.map(|(label, anchor)| label.parts(anchor));
        let (start, end) = (a.point(), b.point());
        let offsets = [-1.0, 0.0, 1.0].map(|turn| [end[0] - start[0] + turn, end[1] - start[1]]);
        let meet = |ours: &[[f64; 2]; 2], theirs: &[[f64; 2]; 2], offset: [f64; 2]| {
            let is_overlap = |world: f64| {
                (0..2).all(|axis| {
                    let [low, high] = theirs[axis].map(|edge| edge + offset[axis] * world);
                    ours[axis][0] + slack < high && low + slack < ours[axis][1]
                })
            };
            // An overlap begins and ends only where two edges pass each other. So it is enough to look
            // once between each two widths of the world at which that happens.
            let mut events = worlds.to_vec();
            for axis in 0..2 {
                let passes = [
                    ours[axis][0] + slack - theirs[axis][1],
                    ours[axis][1] - slack - theirs[axis][0],
                ];
                let passes = passes.map(|pixels| pixels / offset[axis]);
                events.extend(passes.into_iter().filter(|&at| worlds[0] < at && at < worlds[1]));
            }
            events.sort_by(f64::total_cmp);
            events.windows(2).any(|ends| is_overlap(ends[0].midpoint(ends[1])))
        };
        let reach = a.size[0] + a.size[1] + a.dot + b.size[0] + b.size[1] + b.dot + 1.0;
        let is_near =
            |offset: &[f64; 2]| offset.iter().all(|along| along.abs() * worlds[0] < reach);
        let parts_meet = |offset| ours.iter().any(|a| theirs.iter().any(|b| meet(a, b, offset)));
        worlds[0] < worlds[1] && offsets.into_iter().filter(is_near).any(parts_meet)
    }

    /// The other labels that one would overlap by more than `slack`, if it came at a zoom.
    fn met<'a>(
        &self,
        all: &'a [Label],
        label: &Label,
        anchor: &str,
        zoom: f64,
        slack: f64,
    ) -> Vec<&'a Label> {
        let meets = |other: &&Label| {
            let Some((minzoom, theirs)) = &other.shown else { return false };
            other.id != label.id
                && other.layer == label.layer
                && !(other.fixed && label.fixed)
                && self.overlap([(label, anchor), (other, theirs)], zoom.max(*minzoom), slack)
        };
        all.iter().filter(meets).collect()
    }

    pub fn assert_apart(&self, all: &[Label]) {
        for label in all {
            let Some((minzoom, anchor)) = &label.shown else { continue };
            assert!((label.first..=label.last).contains(minzoom), "{label:?}");
            assert!(minzoom % self.step == 0.0 && label.anchors.contains(&&**anchor), "{label:?}");
            let met = self.met(all, label, anchor, *minzoom, DOUBT);
            assert!(met.is_empty(), "{label:?} overlaps {met:?}");
        }
    }

    /// For each anchor that a late or hidden label could come sooner at, the labels that keep it from
    /// that. A label that comes at its first zoom has no such anchor.
    pub fn blockers<'a>(&self, all: &'a [Label], label: &Label) -> Vec<Vec<&'a Label>> {
        let (zoom, anchors) = match &label.shown {
            Some((minzoom, _)) if *minzoom == label.first => return Vec::new(),
            Some((minzoom, anchor)) => (minzoom - self.step, vec![&**anchor]),
            None => (label.last, label.anchors.clone()),
        };
        anchors.into_iter().map(|anchor| self.met(all, label, anchor, zoom, -DOUBT)).collect()
    }

    pub fn assert_none_could_come_sooner(&self, all: &[Label]) {
        for label in all {
            let is_not_lower = |other: &&Label| other.fixed || other.priority >= label.priority;
            for blockers in self.blockers(all, label) {
                assert!(!label.fixed, "{label:?} is late");
                assert!(blockers.iter().any(is_not_lower), "{label:?} could come sooner");
            }
        }
    }

    /// How many zooms labels are shown for, if each in turn comes as soon as it can.
    pub fn first_come(&self, mut all: Vec<Label>) -> f64 {
        all.iter_mut().for_each(|label| label.shown = None);
        for at in 0..all.len() {
            let label = &all[at];
            let soonest = |anchor: &&str| {
                let zooms = (0..).map(|steps| label.last - f64::from(steps) * self.step);
                let is_free = |&zoom: &f64| {
                    zoom >= label.first && self.met(&all, label, anchor, zoom, 0.0).is_empty()
                };
                Some((zooms.take_while(is_free).last()?, anchor.to_string()))
            };
            all[at].shown =
                label.anchors.iter().filter_map(soonest).min_by(|a, b| a.0.total_cmp(&b.0));
        }
        zooms_shown(&all)
    }
}

pub fn zooms_shown(all: &[Label]) -> f64 {
    all.iter().filter_map(|label| Some(label.last + 1.0 - label.shown.as_ref()?.0)).sum()
}
