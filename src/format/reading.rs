//! What the readers of the geometry formats share.

use super::number;
use crate::shape::{Linework, Role};

pub const ANY_FORMAT: &str =
    "a geometry as WKT, EWKT, WKB, EWKB, hex, GeoJSON, or a GeoPackage or SpatiaLite blob";

/// How deeply collections may nest. Real ones nest two or three deep, and a limit is needed because
/// the readers recurse on the host's stack.
const MAX_DEPTH: usize = 32;

/// Adds a vertex to the current path, if its coordinates are within the limit.
pub fn push(linework: &mut Linework, x: f64, y: f64) -> Result<(), String> {
    let checked = |v| number::in_range(v).map_err(|it| format!("each coordinate to be {it}"));
    linework.push([checked(x)?, checked(y)?])
}

/// Adds a point. WKB writes an empty one as two NaNs, and converters carry those over.
pub fn push_point(linework: &mut Linework, [x, y]: [f64; 2]) -> Result<(), String> {
    if x.is_nan() && y.is_nan() {
        return Ok(());
    }
    push(linework, x, y).and_then(|()| linework.end_path(Role::Line))
}

/// The nesting depth inside one more collection, or an error if that is too deep.
pub fn deeper(depth: usize) -> Result<usize, String> {
    if depth < MAX_DEPTH {
        Ok(depth + 1)
    } else {
        Err(format!("collections nested at most {MAX_DEPTH} deep"))
    }
}

/// The error for a curve or a surface, which completes the sentence "expected ...".
pub fn unsupported(name: &str) -> String {
    format!("points, lines or polygons, not a {name} (convert it first, as ogr2ogr -nlt does)")
}
