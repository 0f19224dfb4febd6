//! `dynmis_svg`, read back with an XML parser.

use roxmltree::{Document, Node};
use rusqlite::Connection;

use crate::support::{Sql, table};

/// What a picture shows. Each shape is minx, miny, maxx, maxy, in pixels from the top left.
struct Picture {
    members: Vec<[f64; 4]>,
    others: Vec<[f64; 4]>,
    captions: Vec<String>,
    legend: Vec<String>,
    title: String,
    bytes: usize,
}

#[track_caller]
fn draw(db: &Connection, arguments: &str) -> Picture {
    let svg: String = db.one(&format!("SELECT dynmis_svg({arguments})"));
    let document = Document::parse(&svg).unwrap();
    let group = |class| {
        let group = document.descendants().find(|node| node.attribute("class") == Some(class));
        group.unwrap().children().filter(Node::is_element)
    };
    let texts = |class| group(class).filter_map(|node| node.text().map(String::from)).collect();
    let title = document.descendants().find(|node| node.has_tag_name("title")).unwrap();
    Picture {
        members: group("members").map(bounds).collect(),
        others: group("others").map(bounds).collect(),
        captions: texts("captions"),
        legend: texts("legend"),
        title: title.text().unwrap().into(),
        bytes: svg.len(),
    }
}

/// Also checks that every number is one that a renderer can take.
fn bounds(shape: Node<'_, '_>) -> [f64; 4] {
    let number = |text: &str| text.parse().ok().filter(|v: &f64| v.abs() < 2e6).expect(text);
    let Some(data) = shape.attribute("d") else {
        let [x, y, r] = ["cx", "cy", "r"].map(|name| number(shape.attribute(name).unwrap()));
        return [x - r, y - r, x + r, y + r];
    };
    let (mut bounds, mut axis) = ([f64::MAX, f64::MAX, f64::MIN, f64::MIN], 0);
    for piece in data.split_inclusive(['M', 'H', 'V', 'z', ' ']) {
        let (digits, next) = piece.split_at(piece.len() - 1);
        if !digits.is_empty() {
            bounds[axis] = bounds[axis].min(number(digits));
            bounds[2 + axis] = bounds[2 + axis].max(number(digits));
        }
        axis = match next {
            " " => 1 - axis,
            _ => usize::from(next == "V"),
        };
    }
    bounds
}

/// Runs an INSERT that selects from `n(i)`, the numbers from 0 up to `count`.
fn fill(db: &Connection, count: u32, insert: &str) {
    db.run(&format!(
        "WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n LIMIT {count}) {insert}"
    ));
}

#[test]
fn members_and_others_are_drawn_to_scale_with_north_up() {
    let db = table("disk(x, y, r), +rank INTEGER, +name TEXT");
    db.run("INSERT INTO mis VALUES (1, 1, 1, 1, 7, 'south'), (2, 8, 8, 2, 7, 'north')");
    db.run("INSERT INTO mis VALUES (3, 2, 2, 2, 7, 'hidden')");
    let picture = draw(&db, "'mis'");
    assert_eq!(picture.members, [[0.0, 768.0, 192.0, 960.0], [576.0, 0.0, 960.0, 384.0]]);
    assert_eq!(picture.others, [[0.0, 576.0, 384.0, 960.0]]);
    assert_eq!(picture.captions, ["south", "north"]);
    assert_eq!(picture.legend, ["members: 2, others: 1"]);
}

#[test]
fn an_empty_table_is_a_picture_too() {
    for shape in ["disk(x, y, r)", "interval(lo, hi)", "geodisk(lon, lat, m)", "geometry(g)"] {
        assert_eq!(draw(&table(shape), "'mis'").legend, ["members: 0, others: 0"], "{shape}");
    }
}

#[test]
fn text_stays_text() {
    let db = table("+name TEXT");
    db.run(
        "INSERT INTO mis VALUES (1, 0, 0, 9, 1, '</text><script>&amp;]]>'),
           (2, 0, 2, 9, 3, 'a' || char(0, 1, 10, 27, 133) || 'b'),
           (3, 0, 4, 9, 5, CAST(X'4DFC6EEFBFBF' AS TEXT));
         ALTER TABLE mis RENAME TO \"<&>\"",
    );
    let picture = draw(&db, "'main', '<&>'");
    assert_eq!(picture.captions, ["</text><script>&amp;]]>", "a     b", "M\u{fffd}n\u{fffd}"]);
    assert_eq!(picture.title, "<&>");
}

#[test]
fn a_caption_is_left_out_where_it_does_not_fit() {
    let db = table("+name TEXT");
    db.run("INSERT INTO mis VALUES (1, 0, 0, 4, 2, 'Ulm'), (2, 96, 0, 100, 2, 'Mönchengladbach')");
    assert_eq!(draw(&db, "'mis'").captions, ["Ulm"]);
}

#[test]
fn the_scale_of_the_coordinates_makes_no_difference() {
    let at_scale = |unit: f64| {
        let db = table("");
        let insert =
            "INSERT INTO mis VALUES (1, -4 * ?1, -2 * ?1, 0, 0), (2, ?1, ?1, 4 * ?1, 2 * ?1)";
        db.execute(insert, [unit]).unwrap();
        draw(&db, "'mis'").members
    };
    for unit in [2.5e149, 1e-300, 1e-320] {
        assert_eq!(at_scale(unit), at_scale(1.0), "{unit}");
    }
}

#[test]
fn a_lone_point_is_a_speck_in_the_middle() {
    for (shape, values) in [("", "1e150, 5, 1e150, 5"), ("disk(x, y, r)", "-3, 0, 0")] {
        let db = table(shape);
        db.run(&format!("INSERT INTO mis VALUES (1, {values})"));
        assert_eq!(draw(&db, "'mis'").members, [[239.0, 23.0, 241.0, 25.0]]);
    }
}

#[test]
fn a_window_shows_what_meets_it_however_large() {
    for (shape, huge, far) in [
        ("", "-1e150, -1e150, 1e150, 1e150", "7, 7, 8, 8"),
        ("disk(x, y, r)", "0, 0, 1e150", "7, 7, 1"),
        ("geometry(g)", "'POLYGON((-1e150 -9, 1e150 -9, 0 1e150, -1e150 -9))'", "'POINT(7 7)'"),
    ] {
        let db = table(shape);
        db.run(&format!("INSERT INTO mis VALUES (1, {huge}), (2, {far})"));
        for window in ["0, 0, 1, 1", "0, 0, 1e-300, 1e-300", "1, 1, 1, 1"] {
            let picture = draw(&db, &format!("'mis', {window}"));
            let [[left, top, right, bottom]] = [picture.members, picture.others].concat()[..]
            else {
                panic!("{shape}, {window}: {:?}", picture.legend)
            };
            assert!(left < 0.0 && top < 0.0 && right > 480.0 && bottom > 48.0, "{shape}, {window}");
        }
    }
}

#[test]
fn higher_dimensions_cast_a_shadow_on_the_first_two() {
    let db = table("cube(x, y, z, side)");
    db.run("INSERT INTO mis VALUES (1, 1, 1, -1e9, 2), (2, 1, 1, 1e9, 2), (3, 9, 9, 0, 2)");
    assert_eq!(draw(&db, "'mis', 0, 0, 4, 4").members, [[0.0, 480.0, 480.0, 960.0]; 2]);
}

#[test]
fn with_a_capacity_no_member_hides_another() {
    // The last table has stays that are far shorter than a pixel.
    for (capacity, kinds, days) in [(3, 1, 20), (150, 1, 20), (120, 4, 9), (2, 1, 100_000)] {
        let db =
            table(&format!("interval(lo, hi), capacity({capacity}), partition(k), touch=allow"));
        let start = format!("i * i * 7919 % {days}");
        fill(
            &db,
            1500,
            &format!("INSERT INTO mis SELECT i, {start}, {start} + i % 7, i % {kinds} FROM n"),
        );
        let bars = draw(&db, "'mis'").members;
        assert_eq!(bars.len(), db.members().len());
        for (at, a) in bars.iter().enumerate() {
            assert!(a[2] - a[0] > 1.8 && a[3] - a[1] > 1.8, "{a:?}");
            let hides = |b: &&[f64; 4]| (0..2).all(|i| a[i] < b[2 + i] && b[i] < a[2 + i]);
            assert_eq!(bars[..at].iter().find(hides), None, "{a:?}");
        }
    }
}

#[test]
fn intervals_are_a_timeline_with_the_members_on_top() {
    let db = table("interval(lo, hi), touch=allow");
    db.run(
        "INSERT INTO mis(lo, hi) VALUES ('2026-03-01', '2026-03-02'), ('2026-03-02', '2026-03-05'),
           ('2026-03-01', '2026-03-05'), ('2026-03-01', '2026-03-03')",
    );
    let picture = draw(&db, "'mis'");
    assert_eq!(picture.members, [[0.0, 0.0, 240.0, 18.0], [240.0, 0.0, 960.0, 18.0]]);
    assert_eq!(picture.others.iter().map(|bar| bar[1]).collect::<Vec<_>>(), [22.0, 44.0]);
    assert_eq!(picture.legend[..2], ["2026-03-01", "2026-03-05"]);
    assert_eq!(draw(&db, "'mis', '2026-03-04', '2026-03-09'").legend[2], "members: 1, others: 1");

    fill(&db, 100, "INSERT INTO mis(lo, hi) SELECT '2026-03-01', '2026-03-05' FROM n");
    assert_eq!(draw(&db, "'mis'").legend[2], "members: 2, others: 20 of 102 (82 left out)");
}

#[test]
fn the_date_line_does_not_part_neighbours() {
    let db = table("geodisk(lon, lat, metres)");
    db.run("INSERT INTO mis VALUES (1, 179, -17, 100e3), (2, -179, -17, 100e3)");
    for arguments in ["'mis'", "'mis', 178, -18, -178, -16", "'mis', -182, -18, -178, -16"] {
        let members = draw(&db, arguments).members;
        assert_eq!(members.len(), 2);
        for [left, top, right, bottom] in members {
            assert!(right - left > 400.0 && (right - left - (bottom - top)).abs() < 5.0);
        }
    }
}

#[test]
fn a_large_table_is_sampled_evenly_and_says_so() {
    let db = table("square(x, y, side)");
    fill(&db, 25_600, "INSERT INTO mis(x, y, side) SELECT i % 160, i / 160, 0.5 FROM n");
    let picture = draw(&db, "'mis'");
    assert_eq!(picture.legend, ["members: 6400 of 25600 (19200 left out), others: 0"]);
    let in_one_corner = picture.members.iter().filter(|&&[x, y, ..]| x < 480.0 && y > 480.0);
    assert_eq!(in_one_corner.count(), 1600);
}

#[test]
fn bounds_stand_for_figures_once_the_picture_is_full() {
    let db = table("geometry(g)");
    let zigzag: Vec<_> = (0..30_000).map(|i| format!("{i} {}", i % 2 * 30_000)).collect();
    let line = format!("LINESTRING({})", zigzag.join(","));
    fill(&db, 12, &format!("INSERT INTO mis(g) SELECT '{line}' FROM n"));
    let picture = draw(&db, "'mis'");
    assert_eq!(picture.legend, ["members: 1, others: 11; 4 drawn as their bounds"]);
    assert!(picture.bytes < 2_200_000);
}

#[test]
fn captions_in_many_partitions_cannot_swell_the_picture() {
    let db = table("partition(zoom), +name TEXT");
    let name = "&".repeat(150);
    fill(&db, 5000, &format!("INSERT INTO mis SELECT i, 0, 0, 9, 9, i, '{name}' FROM n"));
    let picture = draw(&db, "'mis'");
    assert_eq!((picture.members.len(), &picture.captions[0]), (5000, &name));
    assert!(picture.bytes < 2_400_000);
}

#[test]
fn a_bad_window_is_refused() {
    let db = table("");
    for (arguments, expected) in [
        ("'mis', 0, 1", "minx, miny, maxx, maxy"),
        ("'mis', 0, 0, 'far', 1", "got 'far'"),
        ("'mis', 0, 0, NULL, 1", "got NULL"),
        ("'mis', 2, 0, 1, 1", "no minimum above its maximum"),
        ("'mis_members'", "not a dynmis table"),
    ] {
        let error = db.execute_batch(&format!("SELECT dynmis_svg({arguments})")).unwrap_err();
        assert!(error.to_string().contains(expected), "{error}");
    }
}
