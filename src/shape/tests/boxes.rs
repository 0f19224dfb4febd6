//! Unions of boxes against a comparison of every pair of parts, in integers.

use fastrand::Rng;

use super::*;

fn table(dims: usize, touch: Touch) -> Table {
    Table::new("boxes", &["parts", &dims.to_string()], touch)
}

fn part(dims: usize, rng: &mut Rng) -> Vec<i32> {
    let min: Vec<_> = (0..dims).map(|_| rng.i32(0..40 / dims as i32)).collect();
    let max: Vec<_> = min.iter().map(|lo| lo + rng.i32(0..=dims as i32)).collect();
    [min, max].concat()
}

fn union(dims: usize, rng: &mut Rng) -> Vec<Vec<i32>> {
    (0..rng.usize(1..4 * dims)).map(|_| part(dims, rng)).collect()
}

/// Along each axis; negative where they overlap.
fn gaps<'a>(a: &'a [i32], b: &'a [i32]) -> impl Iterator<Item = i32> {
    let dims = a.len() / 2;
    (0..dims).map(move |i| (a[i] - b[dims + i]).max(b[i] - a[dims + i]))
}

#[test]
fn unions_conflict_and_meet_windows_as_their_parts_do() {
    let mut rng = Rng::with_seed(1);
    for (dims, touch) in (1..=MAX_DIMS).flat_map(|dims| TOUCH_RULES.map(|touch| (dims, touch))) {
        let table = table(dims, touch);
        for _ in 0..1_000 {
            let (a, b) = (union(dims, &mut rng), union(dims, &mut rng));
            let [p, q] = [&a, &b].map(|parts| table.text(&format!("{parts:?}")));
            let most = if touch == Touch::Allow { -1 } else { 0 };
            let expected = a.iter().any(|a| b.iter().any(|b| gaps(a, b).all(|gap| gap <= most)));
            assert_eq!(table.conflict(&p, &q), expected, "{a:?} {b:?}");
            table.relate(&p, &[p.clone(), q]);

            let corners: Vec<_> = b[0].iter().map(|&v| f64::from(v)).collect();
            let (min, max) = corners.split_at(dims);
            let expected = a.iter().any(|a| gaps(a, &b[0]).all(|gap| gap <= 0));
            assert_eq!(table.in_window(&p, &box_window(min, max)), expected);
            let (centre, radius) = (b[0][..dims].repeat(2), rng.i32(0..5));
            let squared = |a| gaps(a, &centre).map(|gap| gap.max(0).pow(2)).sum::<i32>();
            let expected = a.iter().any(|a| squared(a) <= radius * radius);
            assert_eq!(table.in_window(&p, &ball_window(min, radius.into())), expected);
        }
    }
}

#[test]
fn an_icon_with_its_caption_is_summed_up_from_its_parts() {
    let table = table(2, Touch::Allow);
    let label = table.text("[[0, 0, 4, 4], [5, 1, 15, 3]]");
    assert_eq!((label.order, table.blocks(&label), label.compact), (2.0, 9.0 + 12.0, true));
    assert_eq!(table.figure(&label), Figure::Boxes(vec![[0., 0., 4., 4.], [5., 1., 15., 3.]]));
    let pile = ["[[1, 1, 5, 5], [6, 2, 9, 4]]", "[[3, -3, 7, 1]]"].map(|it| table.text(it));
    assert_eq!(table.relate(&label, &pile), Overlap::All);
    assert!(!table.text("[[0, 0, 1, 1], [100, 0, 101, 1]]").compact);
    assert_eq!(table.blocks(&table.text("[[0, 0, 0, 1]]")), f64::INFINITY);
}

#[test]
fn a_declaration_needs_its_dimensions() {
    let declare =
        |arguments: &[&str]| (super::super::boxes::BOXES.declare)(arguments, Touch::Allow);
    assert_eq!(declare(&["parts", "5"]).map(|class| class.lanes()), Some(MAX_LANES));
    for arguments in [&["parts"][..], &["parts", "0"], &["parts", "6"], &["parts", "d"]] {
        assert!(declare(arguments).is_none());
    }
}
