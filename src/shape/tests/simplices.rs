//! Simplices on a small grid, where most are degenerate or touch, against Fourier–Motzkin
//! elimination in integers.

use fastrand::Rng;

use super::*;

type Points = Vec<Vec<i32>>;

fn table(dims: usize, touch: Touch) -> Table {
    Table::new("simplices", &["parts", &dims.to_string()], touch)
}

fn simplex(dims: usize, grid: i32, rng: &mut Rng) -> Points {
    let mut points: Points =
        (0..=dims).map(|_| (0..dims).map(|_| rng.i32(0..=grid)).collect()).collect();
    if rng.u8(..4) == 0 {
        let kept = rng.usize(..dims);
        let repeated = points[kept].clone();
        points[kept..].fill(repeated);
    }
    points
}

fn scaled(point: &[i32], scale: i32) -> Vec<f64> {
    point.iter().map(|&v| libm::ldexp(v.into(), scale)).collect()
}

fn build(table: &Table, parts: &[Points], scale: i32) -> Shape {
    let part = |part: &Points| part.iter().map(|point| scaled(point, scale)).collect::<Vec<_>>();
    table.text(&format!("{:?}", parts.iter().map(part).collect::<Vec<_>>()))
}

/// Whether some x makes each equation 0 and each inequality at least 0, or with `strict` above it.
/// A row is its factors, then a constant.
fn solvable(mut equations: Vec<Vec<i128>>, mut inequalities: Vec<Vec<i128>>, strict: bool) -> bool {
    let variables = inequalities[0].len() - 1;
    let cancel = |row: &[i128], by: &[i128], at: usize| -> Vec<i128> {
        let mixed =
            row.iter().zip(by).map(|(r, b)| r * by[at].abs() - b * row[at] * by[at].signum());
        let divisor = mixed.clone().fold(0, gcd).max(1);
        mixed.map(|v| v / divisor).collect()
    };
    while let Some(equation) = equations.pop() {
        match equation.iter().position(|&factor| factor != 0) {
            Some(at) if at == variables => return false,
            Some(at) => (equations.iter_mut().chain(&mut inequalities))
                .for_each(|row| *row = cancel(row, &equation, at)),
            None => {}
        }
    }
    for at in 0..variables {
        let with = |sign| inequalities.iter().filter(move |row| row[at].signum() == sign);
        let pairs = with(1).flat_map(|up| with(-1).map(|down| cancel(down, up, at)));
        inequalities = with(0).cloned().chain(pairs).collect();
        inequalities.sort();
        inequalities.dedup();
    }
    inequalities.iter().all(|row| row[variables] >= i128::from(strict))
}

fn gcd(a: i128, b: i128) -> i128 {
    if b == 0 { a.abs() } else { gcd(b, a % b) }
}

fn row(parts: impl IntoIterator<Item = i32>) -> Vec<i128> {
    parts.into_iter().map(i128::from).collect()
}

fn weights(count: usize) -> Vec<Vec<i128>> {
    (0..count).map(|i| row((0..=count).map(|j| i32::from(i == j)))).collect()
}

fn hulls_meet(a: &Points, b: &Points, touch: Touch) -> bool {
    let n = a.len();
    let mut equations: Vec<_> = (0..n - 1)
        .map(|k| row(a.iter().map(|p| p[k]).chain(b.iter().map(|p| -p[k])).chain([0])))
        .collect();
    equations.extend([0, 1].map(|own| row((0..2 * n).map(|i| (i / n == own).into()).chain([-1]))));
    solvable(equations, weights(2 * n), touch == Touch::Allow)
}

#[test]
fn simplices_conflict_exactly_at_every_scale() {
    let mut rng = Rng::with_seed(1);
    for (dims, touch) in (1..=3).flat_map(|dims| TOUCH_RULES.map(|touch| (dims, touch))) {
        let (table, mut conflicts) = (table(dims, touch), 0);
        for scale in SCALES.repeat(400) {
            let [a, b] = [(); 2].map(|()| -> Vec<_> {
                (0..rng.u8(1..3)).map(|_| simplex(dims, rng.i32(1..5), &mut rng)).collect()
            });
            let expected = a.iter().any(|a| b.iter().any(|b| hulls_meet(a, b, touch)));
            let [p, q] = [&a, &b].map(|parts| build(&table, parts, scale));
            assert_eq!(table.conflict(&p, &q), expected, "{a:?} {b:?} {touch:?} 2^{scale}");
            conflicts += usize::from(expected);
        }
        assert!((200..2_200).contains(&conflicts), "{conflicts}");
    }
}

/// Cones on opposite sides meet only in their bases. Cones with one apex have interiors that meet
/// only if those of their bases do.
#[test]
fn cones_in_four_and_five_dimensions_conflict_as_their_bases_do() {
    let mut rng = Rng::with_seed(2);
    for touch in TOUCH_RULES.repeat(300) {
        let mut pair = [(); 2].map(|()| simplex(3, 3, &mut rng));
        let expected = hulls_meet(&pair[0], &pair[1], touch);
        for dims in [4, 5] {
            let heights = if touch == Touch::Allow { [2, 2] } else { [2, -1] };
            for (points, height) in pair.iter_mut().zip(heights) {
                points.iter_mut().for_each(|point| point.push(0));
                points.push([vec![1; dims - 1], vec![height]].concat());
                // A shear, so that the bases do not lie along the axes.
                points.iter_mut().for_each(|point| point[dims - 1] += point[0] - point[1]);
            }
            let table = table(dims, touch);
            let [p, q] = pair.clone().map(|points| build(&table, &[points], 0));
            assert_eq!(table.conflict(&p, &q), expected, "{pair:?}");
        }
    }
}

#[test]
fn box_windows_are_exact() {
    let mut rng = Rng::with_seed(3);
    for (dims, scale) in
        (1..=3).flat_map(|dims| SCALES.repeat(300).into_iter().map(move |s| (dims, s)))
    {
        let (table, a) = (table(dims, Touch::Allow), simplex(dims, 6, &mut rng));
        let min: Vec<_> = (0..dims).map(|_| rng.i32(0..5)).collect();
        let max: Vec<_> = min.iter().map(|lo| lo + rng.i32(0..3)).collect();
        let mut inequalities = weights(dims + 1);
        for k in 0..dims {
            inequalities.push(row(a.iter().map(|p| p[k]).chain([-min[k]])));
            inequalities.push(row(a.iter().map(|p| -p[k]).chain([max[k]])));
        }
        let expected =
            solvable(vec![row(vec![1; dims + 1].into_iter().chain([-1]))], inequalities, false);
        let window = box_window(&scaled(&min, scale), &scaled(&max, scale));
        let shape = build(&table, std::slice::from_ref(&a), scale);
        assert_eq!(table.in_window(&shape, &window), expected, "{a:?} {min:?} {max:?}");
    }
}

/// Bounds on the distance of a hull from the origin, by Gilbert's iteration.
fn distance_between(points: &[Vec<f64>]) -> (f64, f64) {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (mut nearest, mut least) = (points[0].clone(), 0.0f64);
    for _ in 0..300 {
        let support =
            points.iter().min_by(|a, b| dot(a, &nearest).total_cmp(&dot(b, &nearest))).unwrap();
        least = least.max(dot(support, &nearest) / dot(&nearest, &nearest).sqrt());
        let step: Vec<_> = support.iter().zip(&nearest).map(|(s, n)| s - n).collect();
        let share = (-dot(&nearest, &step) / (dot(&step, &step) + 1e-300)).clamp(0.0, 1.0);
        nearest.iter_mut().zip(step).for_each(|(n, step)| *n += share * step);
    }
    (least, dot(&nearest, &nearest).sqrt())
}

#[test]
fn ball_windows_reach_the_nearest_face() {
    let mut rng = Rng::with_seed(4);
    for dims in (1..=MAX_DIMS).cycle().take(1_000) {
        let (table, a) = (table(dims, Touch::Conflict), simplex(dims, 6, &mut rng));
        let centre: Vec<_> = (0..dims).map(|_| rng.f64() * 6.0).collect();
        let shifted =
            |p: &Vec<i32>| p.iter().zip(&centre).map(|(&p, c)| f64::from(p) - c).collect();
        let (least, most) = distance_between(&a.iter().map(shifted).collect::<Vec<_>>());
        let shape = build(&table, &[a], 0);
        assert!(table.in_window(&shape, &ball_window(&centre, most + 1e-9)));
        assert!(least < 1e-9 || !table.in_window(&shape, &ball_window(&centre, least - 1e-9)));
    }
    // The face x + 2y + 2z = 18 is exactly 3 from (3, 6, 6).
    let table = table(3, Touch::Allow);
    let corner = table.text("[[[0, 0, 0], [18, 0, 0], [0, 9, 0], [0, 0, 9]]]");
    assert!(table.in_window(&corner, &ball_window(&[3., 6., 6.], 3.0)));
    assert!(!table.in_window(&corner, &ball_window(&[3., 6., 6.], 3f64.next_down())));
}

#[test]
fn the_corners_of_an_inner_box_are_interior_points() {
    let mut rng = Rng::with_seed(5);
    for dims in (1..=MAX_DIMS).cycle().take(200) {
        let (table, mut a) = (table(dims, Touch::Allow), simplex(dims, 1_000, &mut rng));
        a.iter_mut().flatten().for_each(|v| *v += 1 << 30);
        let shape = build(&table, &[a], -7);
        if shape.thinness.is_finite() {
            let inner = &shape.lanes[2 * dims..4 * dims];
            for corner in 0..1 << dims {
                let point: Vec<_> =
                    (0..dims).map(|i| inner[i + dims * (corner >> i & 1)]).collect();
                let point = table.text(&format!("[{:?}]", vec![point; dims + 1]));
                assert_eq!(table.relate(&shape, &[point]), Overlap::All);
            }
        }
    }
}

#[test]
fn fatness_follows_volume() {
    let table = table(2, Touch::Allow);
    let regular = table.text(&format!("[[[0, 0], [2, 0], [1, {}]]]", 3f64.sqrt()));
    assert!((regular.thinness - 1.0).abs() < 1e-12 && regular.order == 2.0);
    assert_eq!((table.blocks(&regular), table.class.fatness()), (19.0, 19.0));
    let tenth = table.text(&format!("[[[0, 0], [2, 0], [1, {}]]]", 0.03f64.sqrt()));
    assert!((tenth.thinness - 10.0).abs() < 1e-9);
    assert_eq!(table.text("[[[0, 0], [1, 1], [2, 2]]]").thinness, f64::INFINITY);

    // Slivers round one point are disjoint, and one pick blocks them all.
    let spoke = |i: i32| <[f64; 2]>::from((f64::from(i) / 100.0).sin_cos()).map(|v| 3.0 * v);
    let sliver = |i| {
        table.text(&format!(
            "[[[1, 1], {:?}, {:?}]]",
            spoke(i).map(|v| v + 1.0),
            spoke(i + 1).map(|v| v + 1.0)
        ))
    };
    let fan: Vec<_> = (0..628).map(sliver).collect();
    assert!(fan.iter().all(|sliver| table.conflict(&regular, sliver)));
    assert!(fan.windows(2).all(|pair| !table.conflict(&pair[0], &pair[1])));
    assert!(table.blocks(&regular) * fan[0].thinness >= 628.0);
}

#[test]
fn a_simplex_is_drawn_as_its_shadow() {
    let table = table(3, Touch::Conflict);
    let figure = table.figure(&table.text("[[[4, 0, 0], [1, 1, 9], [0, 4, 0], [0, 0, 0]]]"));
    assert_eq!(figure, Figure::polygons(vec![vec![vec![[0., 0.], [4., 0.], [0., 4.], [0., 0.]]]]));
}
