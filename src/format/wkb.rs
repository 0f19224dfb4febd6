//! The binary formats: WKB, EWKB, and GeoPackage and SpatiaLite blobs.
//!
//! `geozero` decodes them as a stream of events. It allocates nothing for a count that a blob
//! claims and each step consumes bytes, so a false count ends at the end of the blob. The limit on
//! its recursion is ours.

use geozero::GeomProcessor;
use geozero::error::{GeozeroError, Result as Outcome};
use geozero::wkb::{WkbDialect, process_wkb_type_geom};

use super::reading::{ANY_FORMAT, deeper, push, push_point, unsupported};
use crate::shape::{Linework, Role};

/// The last byte of a SpatiaLite blob, and the one that follows its bounding box.
const SPATIALITE_END: u8 = 0xfe;
const SPATIALITE_BOUNDS_END: (usize, u8) = (38, 0x7c);

const GEOPACKAGE: &str = "GeoPackage blob";

/// Whether the bytes start like one of the binary formats. No text format starts that way.
pub fn is_binary(bytes: &[u8]) -> bool {
    matches!(bytes, [0 | 1, ..] | [b'G', b'P', 0, ..])
}

pub fn read(bytes: &[u8]) -> Result<Linework, String> {
    let first_guess = match *bytes {
        [b'G', b'P', 0, ..] => match in_one_order(bytes) {
            Some(mended) => decode(&mended, WkbDialect::Geopackage, GEOPACKAGE),
            None => decode(bytes, WkbDialect::Geopackage, GEOPACKAGE),
        },
        // EWKB has flags in the top byte of the type, where ISO WKB has zeros.
        [0, 0, ..] | [1, _, _, _, 0, ..] => decode(bytes, WkbDialect::Wkb, "WKB value"),
        [0 | 1, ..] => decode(bytes, WkbDialect::Ewkb, "EWKB value"),
        _ => Err(ANY_FORMAT.into()),
    };
    // Big-endian WKB can have all of SpatiaLite's marker bytes by chance, so SpatiaLite is tried
    // only if WKB fails.
    match (first_guess, spatialite_contents(bytes)) {
        (Err(_), Some(contents)) => decode(contents, WkbDialect::SpatiaLite, "SpatiaLite blob"),
        (result, _) => result,
    }
}

/// If a GeoPackage blob's header and body differ in byte order, returns a copy with the header
/// converted to the body's order, because `geozero` reads both in the header's order. The envelope
/// is not used, so it is not converted.
fn in_one_order(bytes: &[u8]) -> Option<Vec<u8>> {
    let &[b'G', b'P', 0, flags, ..] = bytes else { return None };
    let envelope = [0, 32, 48, 48, 64].get(usize::from(flags >> 1 & 7))?;
    (*bytes.get(8 + envelope)? == !flags & 1).then(|| {
        let mut mended = bytes.to_vec();
        mended[3] ^= 1;
        mended[4..8].reverse();
        mended
    })
}

/// The wrong geometry that results from reading a GeoPackage blob of mixed byte order without
/// converting it. An index in format 1 may hold that geometry.
pub fn misread(bytes: &[u8]) -> Option<Linework> {
    in_one_order(bytes).and_then(|_| decode(bytes, WkbDialect::Geopackage, GEOPACKAGE).ok())
}

/// The blob without its end marker, if it has the marker bytes of a SpatiaLite blob or TinyPoint.
fn spatialite_contents(bytes: &[u8]) -> Option<&[u8]> {
    let (at, mark) = SPATIALITE_BOUNDS_END;
    let marked = match bytes {
        [0, 0 | 1, ..] => bytes.get(at) == Some(&mark),
        _ => matches!(bytes, [0, 0x80 | 0x81, ..]),
    };
    bytes.strip_suffix(&[SPATIALITE_END]).filter(|_| marked)
}

fn decode(mut bytes: &[u8], dialect: WkbDialect, name: &str) -> Result<Linework, String> {
    let mut sink = Sink::default();
    match process_wkb_type_geom(&mut bytes, &mut sink, dialect) {
        Ok(()) if bytes.is_empty() => Ok(sink.linework),
        Ok(()) => Err(format!("one {name}, with no bytes after its end")),
        Err(GeozeroError::Geometry(refusal)) => Err(refusal),
        Err(GeozeroError::IoError(_)) => Err(format!("a whole {name} (this one is cut short)")),
        Err(_) => Err(format!("{ANY_FORMAT} (this starts as a {name}, but is of no known type)")),
    }
}

#[derive(Default)]
struct Sink {
    linework: Linework,
    /// How many collections are open.
    depth: usize,
    /// The role of the path that is open. Outside one, each vertex is a point.
    path: Option<Role>,
    in_polygon: bool,
}

fn refusing<T>(result: Result<T, String>) -> Outcome<T> {
    result.map_err(GeozeroError::Geometry)
}

/// Each of these events opens a geometry that cannot be held.
macro_rules! refuse {
    ($($event:ident($($argument:ty),*) => $name:literal,)*) => {$(
        fn $event(&mut self, $(_: $argument),*) -> Outcome<()> {
            refusing(Err(unsupported($name)))
        }
    )*};
}

impl GeomProcessor for Sink {
    fn srid(&mut self, srid: Option<i32>) -> Outcome<()> {
        self.linework.name_srid(srid.unwrap_or(0));
        Ok(())
    }

    fn xy(&mut self, x: f64, y: f64, _: usize) -> Outcome<()> {
        refusing(match self.path {
            Some(_) => push(&mut self.linework, x, y),
            None => push_point(&mut self.linework, [x, y]),
        })
    }

    fn empty_point(&mut self, _: usize) -> Outcome<()> {
        Ok(())
    }

    fn linestring_begin(&mut self, _: bool, _: usize, _: usize) -> Outcome<()> {
        self.path = Some(if self.in_polygon { Role::Ring } else { Role::Line });
        Ok(())
    }

    fn linestring_end(&mut self, _: bool, _: usize) -> Outcome<()> {
        let Some(role) = self.path.take() else { return Ok(()) };
        refusing(self.linework.end_path(role))
    }

    fn polygon_begin(&mut self, _: bool, _: usize, _: usize) -> Outcome<()> {
        self.in_polygon = true;
        Ok(())
    }

    fn polygon_end(&mut self, _: bool, _: usize) -> Outcome<()> {
        self.in_polygon = false;
        self.linework.end_polygon();
        Ok(())
    }

    fn geometrycollection_begin(&mut self, _: usize, _: usize) -> Outcome<()> {
        self.depth = refusing(deeper(self.depth))?;
        Ok(())
    }

    fn geometrycollection_end(&mut self, _: usize) -> Outcome<()> {
        self.depth -= 1;
        Ok(())
    }

    refuse! {
        circularstring_begin(usize, usize) => "CIRCULARSTRING",
        compoundcurve_begin(usize, usize) => "COMPOUNDCURVE",
        curvepolygon_begin(usize, usize) => "CURVEPOLYGON",
        multicurve_begin(usize, usize) => "MULTICURVE",
        multisurface_begin(usize, usize) => "MULTISURFACE",
        polyhedralsurface_begin(usize, usize) => "POLYHEDRALSURFACE",
        tin_begin(usize, usize) => "TIN",
        triangle_begin(bool, usize, usize) => "TRIANGLE",
    }
}
