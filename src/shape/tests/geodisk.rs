//! Caps against Vincenty's formula for the sphere, in the platform's own trigonometry.

use fastrand::Rng;

use super::*;

fn table(touch: Touch) -> Table {
    Table::new("geodisk", &["lon", "lat", "metres"], touch)
}

fn metres([lon_a, lat_a]: [f64; 2], [lon_b, lat_b]: [f64; 2]) -> f64 {
    let [(sin_a, cos_a), (sin_b, cos_b), (sin, cos)] =
        [lat_a, lat_b, lon_b - lon_a].map(|degrees| degrees.to_radians().sin_cos());
    let across = (cos_b * sin).hypot(cos_a * sin_b - sin_a * cos_b * cos);
    6_371_008.8 * across.atan2(sin_a * sin_b + cos_a * cos_b * cos)
}

/// Anywhere, but often on the date line or at a pole.
fn place(rng: &mut Rng) -> [f64; 2] {
    let lon = [rng.f64() * 540.0 - 180.0, 180.0, -180.0, 0.0][rng.usize(..8).saturating_sub(4)];
    [lon, [rng.f64() * 180.0 - 90.0, 90.0, -90.0, 0.0][rng.usize(..12).saturating_sub(8)]]
}

fn near([lon, lat]: [f64; 2], degrees: f64, rng: &mut Rng) -> [f64; 2] {
    let mut step = || (rng.f64() - 0.5) * degrees;
    [(lon + step()).rem_euclid(360.0), (lat + step()).clamp(-90.0, 90.0)]
}

#[test]
fn distances_are_right_to_a_micrometre_from_neighbours_to_antipodes() {
    let (mut rng, table) = (Rng::with_seed(1), table(Touch::Conflict));
    for _ in 0..20_000 {
        let a = place(&mut rng);
        let from = if rng.bool() { a } else { [a[0] + 180.0, -a[1]] };
        let b = near(from, 10f64.powi(rng.i32(-8..3)), &mut rng);
        let share = rng.f64();
        for (error, expected) in [(1e-6, true), (-1e-6, false)] {
            let reach = metres(a, b) + error;
            if reach > 0.0 {
                let [p, q] = [(a, share), (b, 1.0 - share)]
                    .map(|([lon, lat], share)| table.numbers(&[lon, lat, reach * share]));
                assert_eq!(table.conflict(&p, &q), expected, "{a:?} {b:?}");
            }
        }
    }
}

#[test]
fn one_place_has_one_set_of_lanes() {
    let table = table(Touch::Conflict);
    let bits = |[lon, lat]: [f64; 2]| table.numbers(&[lon, lat, 0.0]).lanes.map(f64::to_bits);
    for (a, b) in [
        ([-180., 12.], [180., 12.]),
        ([0., -5.], [360., -5.]),
        ([-135., 1.], [225., 1.]),
        ([17., 90.], [-123., 90.]),
        ([300., -90.], [0., -90.]),
    ] {
        assert_eq!(bits(a), bits(b));
    }
}

#[test]
fn a_radius_past_the_antipode_covers_the_globe() {
    for table in TOUCH_RULES.map(table) {
        let antipode = table.numbers(&[-170., -20., 0.]);
        for (radius, expected) in [(20_015_114.0, false), (20_015_115.0, true), (1e150, true)] {
            assert_eq!(table.conflict(&table.numbers(&[10., 20., radius]), &antipode), expected);
        }
    }
}

#[test]
fn a_bad_value_names_its_column() {
    let flaw = |row: [f64; 3]| table(Touch::Conflict).read(&row.map(Value::Real)).err().unwrap();
    assert_eq!([[541., 0., 1.], [0., -91., 1.], [0., 0., -1.]].map(|r| flaw(r).column), [0, 1, 2]);
    assert!(flaw([35.7, 139.7, 1.]).expected.contains("swapped"));
}

#[test]
fn groups_agree_with_their_members_and_piles_are_decided_whole() {
    let mut rng = Rng::with_seed(2);
    for table in TOUCH_RULES.map(table) {
        let mut answers = [0; 3];
        for _ in 0..5_000 {
            let (centre, degrees) = (place(&mut rng), 10f64.powi(rng.i32(-7..3)));
            let radius = degrees * 200_000.0 * rng.f64().powi(3);
            let mut cap = |spread| {
                let [lon, lat] = near(centre, degrees * spread, &mut rng);
                table.numbers(&[lon, lat, radius * (1.0 + rng.f64())])
            };
            answers[table.relate(&cap(4.0), &[cap(1.0), cap(1.0), cap(1.0)]) as usize] += 1;
        }
        assert!(answers.iter().all(|&count| count > 500), "{answers:?}");
    }
    let table = table(Touch::Conflict);
    let point = table.numbers(&[8.5, 47.4, 0.0]);
    assert_eq!(table.relate(&point, &[point.clone(), point.clone()]), Overlap::All);
}

#[test]
fn a_box_window_holds_the_caps_that_reach_it() {
    let (mut rng, table) = (Rng::with_seed(3), table(Touch::Allow));
    for _ in 0..2_000 {
        let (centre, [west, a], [east, b]) = (place(&mut rng), place(&mut rng), place(&mut rng));
        let (south, north) = (a.min(b), a.max(b));
        let window = box_window(&[west, south], &[east, north]);
        let width = if east >= west { east - west } else { (east - west).rem_euclid(360.0) };
        let inside =
            (centre[0] - west).rem_euclid(360.0) <= width && (south..=north).contains(&centre[1]);
        let edge = (0..=400).map(|i| f64::from(i) / 400.0).flat_map(|t| {
            let (lon, lat) = (west + t * width.min(360.0), south + t * (north - south));
            [[lon, south], [lon, north], [west, lat], [east, lat]]
        });
        let gap = edge.map(|p| metres(centre, p)).fold(if inside { 0.0 } else { 1e9 }, f64::min);
        let found = |r| table.in_window(&table.numbers(&[centre[0], centre[1], r]), &window);
        assert!(found(gap), "{centre:?} {window:?}");
        // Every point of the edge is within 51 km of a sample.
        assert!(gap < 51e3 || !found(gap - 51e3), "{centre:?} {window:?}");
    }
}

#[test]
fn windows_are_closed_and_in_degrees() {
    let table = table(Touch::Allow);
    let point = table.numbers(&[179.3, 10.1, 0.0]);
    assert!(table.in_window(&point, &box_window(&[179.3, 10.1], &[-170., 20.])));
    assert!(table.in_window(&point, &box_window(&[-190., -100.], &[-170., 100.])));
    assert!(!table.in_window(&point, &box_window(&[179.300_000_01, 10.1], &[-170., 20.])));
    let gap = metres([179.3, 10.1], [-179., 11.]);
    assert!(table.in_window(&point, &ball_window(&[-179., 11.], gap)));
    assert!(!table.in_window(&point, &ball_window(&[-179., 11.], gap - 1e-6)));
    for bad in [box_window(&[0., 100.], &[1., 110.]), ball_window(&[0.; 3], 1.)] {
        assert!(table.class.window_bounds(&bad).is_err());
    }
}

#[test]
fn an_outline_encloses_what_the_cap_covers() {
    let (mut rng, table) = (Rng::with_seed(4), table(Touch::Conflict));
    for _ in 0..2_000 {
        let (centre, radius) = (place(&mut rng), rng.f64() * 2e7);
        let figure = table.figure(&table.numbers(&[centre[0], centre[1], radius]));
        let Figure::Paths { polygons, .. } = figure else { panic!("{figure:?}") };
        let encloses = |x: f64, y: f64| {
            let edges = polygons[0].iter().flat_map(|ring| ring.windows(2));
            let straddling = edges.filter(|e| (e[0][1] > y) != (e[1][1] > y));
            let cut = |[a, b]: [[f64; 2]; 2]| a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0]);
            straddling.filter(|e| cut([e[0], e[1]]) > x).count() % 2 == 1
        };
        let [lon, lat] = [rng.f64() * 360.0 - 180.0, rng.f64() * 160.0 - 80.0];
        let beyond = metres(centre, [lon, lat]) - radius;
        let drawn = [-360.0, 0.0, 360.0].iter().any(|turn| encloses(lon + turn, lat));
        assert!(beyond.abs() < 1e5 || drawn == (beyond < 0.0), "{centre:?} {radius} {lon} {lat}");
    }
}
