//! Geometries, most of them invalid, against sampling.
//!
//! Their edges run along a grid or its diagonals. Every vertex, edge and face that two of them can
//! make then holds a point of a grid four times as fine, so sampling those points is exact.

use fastrand::Rng;

use super::*;

type Path = Vec<[i32; 2]>;

const GRID: i32 = 5;
/// Samples are 8 apart, which leaves room for probes round each.
const FINE: i32 = 32;

fn table(touch: Touch) -> Table {
    Table::new("geometry", &["geom"], touch)
}

#[derive(Debug, Default)]
struct Sketch {
    /// One of a single vertex is a point.
    lines: Vec<Path>,
    polygons: Vec<Vec<Path>>,
}

/// A walk, in steps that a chess queen could make.
fn walk(steps: usize, closed: bool, rng: &mut Rng) -> Path {
    let mut anywhere = || [rng.i32(0..=GRID), rng.i32(0..=GRID)];
    let in_line = |a: [i32; 2], b: [i32; 2]| {
        let (dx, dy) = ((a[0] - b[0]).abs(), (a[1] - b[1]).abs());
        (dx == 0 || dy == 0 || dx == dy) && dx.max(dy) <= 3
    };
    let mut path = vec![anywhere()];
    while path.len() <= steps || (closed && !in_line(path[path.len() - 1], path[0])) {
        path.extend(Some(anywhere()).filter(|&next| in_line(path[path.len() - 1], next)));
    }
    path.extend(closed.then_some(path[0]));
    path
}

fn edges(path: &Path) -> impl Iterator<Item = [[i32; 2]; 2]> {
    (0..path.len()).map(|i| [path[i.saturating_sub(1)], path[i]].map(|p| p.map(|v| v * FINE)))
}

fn cross([a, b]: [[i32; 2]; 2], p: [i32; 2]) -> i32 {
    (b[0] - a[0]) * (p[1] - a[1]) - (b[1] - a[1]) * (p[0] - a[0])
}

impl Sketch {
    fn random(rng: &mut Rng) -> Self {
        let mut sketch = Self::default();
        for _ in 0..rng.u8(1..4) {
            let steps = if rng.u8(..10) == 0 { 12 } else { rng.usize(0..4) };
            if rng.bool() {
                sketch.lines.push(walk(steps, false, rng));
            } else {
                sketch.polygons.push((0..rng.u8(1..3)).map(|_| walk(steps, true, rng)).collect());
            }
        }
        sketch
    }

    fn wkt(&self, scale: i32) -> String {
        let list = |items: Vec<String>| format!("({})", items.join(", "));
        let vertex =
            |p: &[i32; 2]| p.map(|v| format!("{:e}", libm::ldexp(v.into(), scale))).join(" ");
        let path = |path: &Path| list(path.iter().map(vertex).collect());
        let lines = self.lines.iter().map(|line| format!("LINESTRING {}", path(line)));
        let polygon =
            |rings: &Vec<Path>| format!("POLYGON {}", list(rings.iter().map(path).collect()));
        format!(
            "GEOMETRYCOLLECTION {}",
            list(lines.chain(self.polygons.iter().map(polygon)).collect())
        )
    }

    /// For a point on no edge.
    fn fills(&self, p: [i32; 2]) -> bool {
        let passes_above = |&[a, b]: &[[i32; 2]; 2]| {
            (a[0] < p[0]) != (b[0] < p[0]) && (cross([a, b], p) < 0) == (a[0] < b[0])
        };
        self.polygons
            .iter()
            .any(|rings| rings.iter().flat_map(edges).filter(passes_above).count() % 2 == 1)
    }

    /// Whether it has a point; under `Allow`, in its interior.
    fn has(&self, p: [i32; 2], touch: Touch) -> bool {
        let probes = [[2, 1], [1, 2], [-1, 2], [-2, 1], [-2, -1], [-1, -2], [1, -2], [2, -1]];
        let filled = probes.iter().filter(|[x, y]| self.fills([p[0] + x, p[1] + y])).count();
        let holds = |[a, b]: [[i32; 2]; 2]| {
            cross([a, b], p) == 0 && (0..2).all(|i| (a[i] - p[i]) * (b[i] - p[i]) <= 0)
        };
        let on_path =
            self.lines.iter().chain(self.polygons.iter().flatten()).flat_map(edges).any(holds);
        let ends = self.lines.iter().flat_map(|line| [line[0], line[line.len() - 1]]);
        match touch {
            Touch::Conflict => on_path || filled > 0,
            Touch::Allow if filled > 0 => filled == probes.len(),
            Touch::Allow => {
                on_path && ends.filter(|end| end.map(|v| v * FINE) == p).count() % 2 == 0
            }
        }
    }
}

fn samples(min: [i32; 2], max: [i32; 2]) -> impl Iterator<Item = [i32; 2]> {
    let along = move |i: usize| (min[i] * FINE..=max[i] * FINE).step_by(8);
    along(0).flat_map(move |x| along(1).map(move |y| [x, y]))
}

#[test]
fn geometries_conflict_exactly_at_every_scale() {
    let mut rng = Rng::with_seed(1);
    let mut outcomes = [0; 3];
    for scale in SCALES.repeat(1_000) {
        let (a, b) = (Sketch::random(&mut rng), Sketch::random(&mut rng));
        let conflicts = TOUCH_RULES.map(|touch| {
            let expected = samples([0; 2], [GRID; 2]).any(|p| a.has(p, touch) && b.has(p, touch));
            let table = table(touch);
            let [p, q] = [&a, &b].map(|sketch| table.text(&sketch.wkt(scale)));
            assert_eq!(table.conflict(&p, &q), expected, "{touch:?} 2^{scale} {a:?} {b:?}");
            usize::from(expected)
        });
        outcomes[conflicts[0] + conflicts[1]] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 500), "{outcomes:?}");
}

#[test]
fn box_windows_are_exact() {
    let (mut rng, table) = (Rng::with_seed(2), table(Touch::Allow));
    for scale in SCALES.repeat(500) {
        let sketch = Sketch::random(&mut rng);
        let min = [(); 2].map(|()| rng.i32(0..GRID));
        let max = min.map(|lo| lo + rng.i32(0..2));
        let expected = samples(min, max).any(|p| sketch.has(p, Touch::Conflict));
        let [min, max] = [min, max].map(|p| p.map(|v| libm::ldexp(v.into(), scale)));
        let found = table.in_window(&table.text(&sketch.wkt(scale)), &box_window(&min, &max));
        assert_eq!(found, expected, "{sketch:?} {min:?} {max:?}");
    }
}

#[test]
fn ball_windows_are_exact() {
    let table = table(Touch::Allow);
    let frame = table.text("POLYGON ((-90 -90, 90 -90, 90 90, -90 90), (-1 7, 7 1, -40 -40))");
    // The edge 3x + 4y = 25 of the hole is exactly 1 from (0, 5).
    assert!(table.in_window(&frame, &ball_window(&[0., 5.], 1.0)));
    assert!(!table.in_window(&frame, &ball_window(&[0., 5.], 1f64.next_down())));
    assert!(table.in_window(&frame, &ball_window(&[-80., -70.], 0.0)));
    assert!(!table.in_window(&frame, &ball_window(&[93., 94.], 4.99)));
}

#[test]
fn a_crossing_that_no_double_names_is_still_exact() {
    // The bow tie's lobes meet at (2/3, 1/3), where a line passes between them.
    let table = table(Touch::Allow);
    let bow_tie = table.text("POLYGON ((0 0, 2 1, 1 0, 0 1, 0 0))");
    let (through, beside) = ("LINESTRING (1 -1, 0 3)", "LINESTRING (1 -1, 0 3.0000000000000004)");
    assert!(!table.conflict(&bow_tie, &table.text(through)));
    assert!(table.conflict(&bow_tie, &table.text(beside)));
}

#[test]
fn piles_are_decided_from_lanes() {
    for table in TOUCH_RULES.map(table) {
        let diamond = |i: i32| table.text(&format!("POLYGON (({i} -20, 20 0, {i} 20, -20 0))"));
        let pile: Vec<_> = (-5..5).map(diamond).collect();
        assert_eq!(table.relate(&diamond(0), &pile), Overlap::All);
        for wkt in ["POINT (1 2)", "LINESTRING (0 0, 3 1)", "LINESTRING (0.1 0.7, 1 1, 2.3 0)"] {
            assert_eq!(table.relate(&table.text(wkt), &[table.text(wkt)]), Overlap::All);
        }
    }
}

/// A step for each vertex in each test, or for each pair of vertices, would take hours.
#[test]
fn long_borders_are_not_scanned() {
    const TEETH: usize = 100_000;
    let border: String = (0..=2 * TEETH).map(|x| format!("{x} {}, ", x % 2)).collect();
    let [north, south] = [9, -9].map(|y| format!("POLYGON (({border} {} {y}, 0 {y}))", 2 * TEETH));
    for touch in TOUCH_RULES {
        let table = table(touch);
        let (north, south) = (table.text(&north), table.text(&south));
        assert_eq!(table.conflict(&north, &south), touch == Touch::Conflict);
        for x in (1..2 * TEETH).step_by(7) {
            let point = table.text(&format!("POINT ({x} 0.5)"));
            assert_eq!(table.conflict(&north, &point), x % 2 == 0);
        }
    }
}

#[test]
fn a_geometry_is_summed_up_by_its_bounds() {
    let table = table(Touch::Conflict);
    let shape = table.text("POLYGON ((0 0, 8 0, 0 2))");
    assert_eq!((shape.order, table.blocks(&shape), shape.compact), (8.0, f64::INFINITY, true));
    assert!(!table.text("MULTIPOINT (0 0, 1 1)").compact);
}
