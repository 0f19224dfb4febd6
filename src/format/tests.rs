//! Geometries and lists of parts, well and badly written.

use super::Value;
use crate::shape::tests::Table;
use crate::shape::{Figure, Touch};

fn table() -> Table {
    Table::new("geometry", &["geom"], Touch::Allow)
}

#[track_caller]
fn read(bytes: &[u8]) -> (Figure, Option<i32>) {
    let shape = table().read(&[Value::Blob(bytes)]).unwrap().unwrap();
    (table().figure(&shape), shape.srid)
}

#[track_caller]
fn refused(table: &Table, bytes: impl AsRef<[u8]>, cause: &str) {
    let message = table.refusal(Value::Blob(bytes.as_ref()));
    assert!(message.contains(cause), "{message:?} does not name {cause:?}");
}

/// Writes the binary formats from their specifications.
#[derive(Clone)]
struct Blob {
    little_endian: bool,
    bytes: Vec<u8>,
}

impl Blob {
    fn new(little_endian: bool) -> Self {
        Self { little_endian, bytes: Vec::new() }
    }

    fn raw(mut self, bytes: &[u8]) -> Self {
        self.bytes.extend(bytes);
        self
    }

    fn word<const N: usize>(self, mut big_endian: [u8; N]) -> Self {
        if self.little_endian {
            big_endian.reverse();
        }
        self.raw(&big_endian)
    }

    fn ints(self, ints: &[u32]) -> Self {
        ints.iter().fold(self, |blob, int| blob.word(int.to_be_bytes()))
    }

    fn doubles(self, doubles: &[f64]) -> Self {
        doubles.iter().fold(self, |blob, double| blob.word(double.to_be_bytes()))
    }

    /// A byte that says the byte order, among other flags.
    fn order(self, flags: u8) -> Self {
        let byte = flags | u8::from(self.little_endian);
        self.raw(&[byte])
    }

    /// The start of a WKB geometry: its type, then any SRID and counts.
    fn wkb(self, ints: &[u32]) -> Self {
        self.order(0).ints(ints)
    }

    /// The members of the sample collection, each vertex with `extra` after x and y.
    fn members(self, start: impl Fn(Self, u32) -> Self, extra: &[f64]) -> Self {
        let vertices = |blob: Self, points: &[[f64; 2]]| {
            points.iter().fold(blob, |blob, point| blob.doubles(point).doubles(extra))
        };
        let blob = vertices(start(self, 1), &[POINT]);
        let blob = vertices(start(blob, 2).ints(&[3]), &LINE);
        vertices(start(blob, 3).ints(&[1, 4]), &RING)
    }
}

const POINT: [f64; 2] = [0.1, -2.0];
const LINE: [[f64; 2]; 3] = [[3.0, 4.0], [3.5, 6.0], [7.0, 8.0]];
const RING: [[f64; 2]; 4] = [[0.0, 0.0], [9.0, 0.0], [0.0, 9.0], [0.0, 0.0]];

/// One collection in every format, with the SRID that each names.
fn samples() -> Vec<(Vec<u8>, Option<i32>)> {
    let wkt =
        "GEOMETRYCOLLECTION(POINT(0.1 -2),LINESTRING(3 4,3.5 6,7 8),POLYGON((0 0,9 0,0 9,0 0)))";
    let loose = "\u{feff} srid=4326; GeometryCollectionM (MultiPoint (EMPTY, (1e-1 -2 5)), point empty,
        MULTILINESTRING ZM ((3 4 0 0, 3.5 6 0 NaN, +7 8 0 0)), MULTIPOLYGON (((0 0, 9 0, 9 0, 0 9))))\r\n";
    let geojson = format!(
        r#"{{"geometry": {{"geometries": [{{"coordinates": [0.1, -2, 7], "type": "Point"}},
            {{"type": "MultiLineString", "coordinates": [{LINE:?}]}},
            {{"type": "MultiPolygon", "coordinates": [[{RING:?}]]}}], "type": "GeometryCollection"}},
            "type": "Feature", "properties": {{"type": 1}}}}"#
    );
    let mut all = vec![(wkt.into(), None), (loose.into(), Some(4326)), (geojson.into(), None)];
    for blob in [true, false].map(Blob::new) {
        let new = || blob.clone();
        let wkb = |blob: Blob| blob.wkb(&[7, 3]).members(|b, kind| b.wkb(&[kind]), &[]);
        let iso = new().wkb(&[3007, 3]).members(|b, kind| b.wkb(&[3000 + kind]), &[1.0, 2.0]);
        let ewkb =
            new().wkb(&[0xa000_0007, 3857, 3]).members(|b, kind| b.wkb(&[1 << 31 | kind]), &[1.0]);
        let hex: String = ewkb.bytes.iter().map(|byte| format!("{byte:02X}")).collect();
        let geopackage = |srid| wkb(new().raw(b"GP\0").order(2).ints(&[srid]).doubles(&[0.0; 4]));
        let spatialite =
            new().raw(&[0]).order(0).ints(&[2056]).doubles(&[0.0; 4]).raw(&[0x7c]).ints(&[7, 3]);
        let plain = spatialite.clone().members(|b, kind| b.raw(&[0x69]).ints(&[kind]), &[]);
        let compressed = (spatialite.raw(&[0x69]).ints(&[1]).doubles(&POINT))
            .raw(&[0x69])
            .ints(&[1_000_002, 3])
            .doubles(&LINE[0])
            .ints(&[0.5, 2.0].map(f32::to_bits))
            .doubles(&LINE[2])
            .raw(&[0x69])
            .ints(&[3, 1, 4])
            .doubles(RING.as_flattened());
        all.extend([
            (wkb(new()).bytes, None),
            (iso.bytes, None),
            (ewkb.bytes, Some(3857)),
            (format!("\\x{hex}").into(), Some(3857)),
            (hex.into(), Some(3857)),
            (geopackage(4326).bytes, Some(4326)),
            (geopackage(0).bytes, None),
            (geopackage(u32::MAX).bytes, None),
            (plain.raw(&[0xfe]).bytes, Some(2056)),
            (compressed.raw(&[0xfe]).bytes, Some(2056)),
        ]);
    }
    all
}

#[test]
fn every_format_gives_the_same_geometry() {
    let (points, lines, polygons) = (vec![POINT], vec![LINE.into()], vec![vec![RING.into()]]);
    let figure = Figure::Paths { points, lines, polygons };
    for (bytes, srid) in samples() {
        assert_eq!(read(&bytes), (figure.clone(), srid), "{}", bytes.escape_ascii());
    }
    for blob in [true, false].map(Blob::new) {
        let tiny = blob.raw(&[0]).order(0x80).ints(&[4326]).raw(&[1]).doubles(&POINT).raw(&[0xfe]);
        assert_eq!(read(&tiny.bytes), read(b"SRID=4326;POINT (0.1 -2)"));
    }
}

#[test]
fn wkb_that_has_the_marks_of_spatialite_by_chance_is_wkb() {
    let y = f64::from_bits(0x4000_0000_007c_00fe);
    let line = Blob::new(false).wkb(&[2, 2]).doubles(&[0.0, 0.0, 1.0, y]);
    assert_eq!((line.bytes[38], line.bytes[40]), (0x7c, 0xfe));
    assert_eq!(read(&line.bytes), read(format!("LINESTRING (0 0, 1 {y})").as_bytes()));
}

#[test]
fn an_empty_value_is_no_shape() {
    let no_point = Blob::new(true).wkb(&[4, 1]).wkb(&[1]).doubles(&[f64::NAN; 2]).bytes;
    for bytes in [
        &b""[..],
        b" \n",
        b"POINT Z EMPTY",
        b"GEOMETRYCOLLECTION (POLYGON EMPTY)",
        br#"{"type": "Point", "coordinates": []}"#,
        br#"{"type": "Feature", "geometry": null}"#,
        &no_point,
    ] {
        assert!(table().read(&[Value::Text(bytes)]).unwrap().is_none());
    }
    let boxes = Table::new("boxes", &["parts", "2"], Touch::Allow);
    assert!(table().read(&[Value::Null]).unwrap().is_none());
    for value in [Value::Null, Value::Text(b" "), Value::Text(b"[ ]")] {
        assert!(boxes.read(&[value]).unwrap().is_none());
    }
}

#[test]
fn a_bad_geometry_is_refused_with_its_cause() {
    for (text, cause) in [
        ("Zürich", "as WKT"),
        ("CircularString Z (0 0 0, 1 1 0, 2 0 0)", "not a CIRCULARSTRING"),
        ("POINT (1 2) POINT (3 4)", "nothing more at byte 13"),
        ("POINT (1,5 2,5)", "a number at byte 9"),
        ("LINESTRING (0 0, 1 1 2 2, 3 3)", "as many numbers"),
        ("POLYGON ((0 0, 1 0, 1", "cut short"),
        ("POINT (nan 0)", "finite"),
        ("POINT (0 1e151)", "1e150"),
        ("010", "even number"),
        (r#"{"type": "FeatureCollection", "features": []}"#, "not a FeatureCollection"),
        (r#"{"type": "Feature"}"#, "\"geometry\""),
        (r#"{"type": "Topology"}"#, "\"Topology\""),
        (r#"{"type": "Point", "coordinates": ["1", 2]}"#, "position"),
        (r#"{"type": "Point", "coordinates": [1e999, 2]}"#, "finite"),
        (r#"{"type": "Polygon", "coordinates": [[0, 0], [1, 1]]}"#, "position"),
    ] {
        refused(&table(), text, cause);
    }
    let blob = || Blob::new(true);
    for (blob, cause) in [
        (blob().wkb(&[7, 1]).wkb(&[12, 0]), "not a MULTISURFACE"),
        (blob().wkb(&[2, 1]).doubles(&[f64::NAN; 2]), "finite"),
        (blob().wkb(&[1]).doubles(&[0.0; 3]), "after its end"),
        (blob().wkb(&[99]), "no known type"),
    ] {
        refused(&table(), blob.bytes, cause);
    }
    assert!(table().refusal(Value::Integer(7)).contains("as WKT"));
}

#[test]
fn a_bad_list_of_parts_is_refused_with_its_cause() {
    let boxes = Table::new("boxes", &["parts", "1"], Touch::Allow);
    for (text, cause) in [
        ("0, 1", "array of boxes"),
        ("[0, 1]", "each 2 numbers"),
        ("[[0, 1], [0, 1, 2]]", "in part 2"),
        ("[[0, 1], [0]]", "in part 2"),
        ("[[0, null]]", "in part 1"),
        ("[[0, 1], [3, 2]]", "above its maximum, in part 2"),
        ("[[0, 9007199254740993]]", "exactly"),
        ("[[0, 1]", "well-formed"),
    ] {
        refused(&boxes, text, cause);
    }
    let simplices = Table::new("simplices", &["parts", "2"], Touch::Allow);
    refused(&simplices, "[[[0, 0], [1, 1]]]", "3 vertices of 2 numbers");
}

#[test]
fn limits_stop_a_value_before_it_costs_memory_or_stack() {
    const DEEP: usize = 10_000;
    let nested = |open: &str, close: &str| open.repeat(DEEP) + &close.repeat(DEEP);
    for kind in 2..=7 {
        refused(&table(), Blob::new(true).wkb(&[kind, 1 << 31]).bytes, "cut short");
    }
    refused(&table(), Blob::new(true).wkb(&[7, 1]).bytes.repeat(DEEP), "32 deep");
    refused(&table(), nested("GEOMETRYCOLLECTION (", ")"), "32 deep");
    refused(&table(), nested(r#"{"type":"GeometryCollection","geometries":["#, "]}"), "32 deep");
    refused(
        &table(),
        format!(r#"{{"type":"Point","coordinates":{}}}"#, nested("[", "]")),
        "position",
    );
    refused(&table(), format!("MULTIPOINT ({}0 0)", "0 0,".repeat(1_000_000)), "1000000 points");
    refused(&table(), vec![0; super::MAX_BYTES + 1], "256 MiB");
    let boxes = Table::new("boxes", &["parts", "1"], Touch::Allow);
    refused(&boxes, nested("[", "]"), "array of boxes");
    refused(&boxes, format!("{:?}", vec![[0, 1]; 100_001]), "100000 parts");
}

#[test]
fn a_damaged_value_is_refused_or_is_a_sound_shape() {
    let (mut rng, table) = (fastrand::Rng::with_seed(1), table());
    for (bytes, _) in samples() {
        let intact = table.read(&[Value::Blob(&bytes)]).unwrap().unwrap();
        for length in 5..bytes.trim_ascii_end().len() {
            assert!(table.read(&[Value::Blob(&bytes[..length])]).is_err());
        }
        for _ in 0..1_000 {
            let mut damaged = bytes.clone();
            for _ in 0..rng.u8(1..4) {
                let byte = if rng.bool() { rng.u8(..) } else { bytes[rng.usize(..bytes.len())] };
                damaged[rng.usize(..bytes.len())] = byte;
            }
            if let Ok(Some(shape)) = table.read(&[Value::Blob(&damaged)]) {
                assert!(table.conflict(&shape, &shape));
                table.conflict(&shape, &intact);
            }
        }
    }
}
