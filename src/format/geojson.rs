//! GeoJSON (RFC 7946): a geometry, or a Feature for its geometry. Other members are not read.

use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::json;
use super::reading::{deeper, push, push_point};
use crate::shape::{Linework, Role};

const OBJECT: &str = "a GeoJSON geometry or Feature";
const POSITION: &str = "a position [x, y] of numbers, nested as deep as its GeoJSON type requires";

type Step = Result<(), String>;

#[derive(Deserialize)]
struct Object<'a> {
    r#type: String,
    #[serde(borrow, default, deserialize_with = "even_if_null")]
    coordinates: Option<&'a RawValue>,
    #[serde(borrow)]
    geometries: Option<&'a RawValue>,
    #[serde(borrow, default, deserialize_with = "even_if_null")]
    geometry: Option<&'a RawValue>,
}

/// Deserializes a JSON null as `Some`, because a null geometry is an empty one, whereas a missing
/// geometry is an error.
fn even_if_null<'a, D: Deserializer<'a>>(member: D) -> Result<Option<&'a RawValue>, D::Error> {
    Deserialize::deserialize(member).map(Some)
}

pub fn read(text: &str) -> Result<Linework, String> {
    let mut linework = Linework::default();
    // Python writes NaN, which is not valid JSON, so it is replaced with null. None of the strings
    // that this reader uses can contain "NaN".
    let mended = text.contains("NaN").then(|| text.replace("NaN", "null"));
    object(mended.as_deref().unwrap_or(text), 0, &mut linework)?;
    Ok(linework)
}

fn object(text: &str, depth: usize, out: &mut Linework) -> Step {
    if !text.starts_with('{') {
        return Err(OBJECT.into());
    }
    let found: Object<'_> = serde_json::from_str(text).map_err(|it| format!("{OBJECT} ({it})"))?;
    let missing = |member: &str| format!("a GeoJSON {} with \"{member}\"", found.r#type);
    let coordinates = || found.coordinates.ok_or_else(|| missing("coordinates"));
    match found.r#type.as_str() {
        "Point" if coordinates()?.get() == "null" => Ok(()),
        "Point" => point(coordinates()?, out),
        "LineString" => path(coordinates()?, Role::Line, out),
        "Polygon" => polygon(coordinates()?, out),
        "MultiPoint" => each(coordinates()?, |one| point(one, out)),
        "MultiLineString" => each(coordinates()?, |one| path(one, Role::Line, out)),
        "MultiPolygon" => each(coordinates()?, |one| polygon(one, out)),
        "GeometryCollection" => {
            let members = found.geometries.ok_or_else(|| missing("geometries"))?;
            let expected = "an array of \"geometries\"";
            json::each(members, expected, |one| object(one.get(), deeper(depth)?, out)).map(drop)
        }
        "Feature" => match found.geometry.ok_or_else(|| missing("geometry"))?.get() {
            "null" => Ok(()),
            geometry => object(geometry, deeper(depth)?, out),
        },
        "FeatureCollection" => Err(format!(
            "{OBJECT}, not a FeatureCollection (json_each(…, '$.features') gives a row for each)"
        )),
        other => Err(format!("{OBJECT}, not the type \"{other:.40}\"")),
    }
}

fn each<'a>(array: &'a RawValue, visit: impl FnMut(&'a RawValue) -> Step) -> Step {
    json::each(array, POSITION, visit).map(drop)
}

/// Reads a position's x and y, and ignores any further numbers. Returns `None` for `[]`, and reads
/// a null coordinate as NaN.
fn position(array: &RawValue) -> Result<Option<[f64; 2]>, String> {
    let mut position = [0.0; 2];
    let mut slots = position.iter_mut();
    let count = json::each(array, POSITION, |element| {
        let number = json::number(element).and_then(|text| text.parse().ok());
        let number = number.or((element.get() == "null").then_some(f64::NAN)).ok_or(POSITION)?;
        if let Some(slot) = slots.next() {
            *slot = number;
        }
        Ok(())
    })?;
    if count == 1 { Err(POSITION.into()) } else { Ok((count > 0).then_some(position)) }
}

fn point(array: &RawValue, out: &mut Linework) -> Step {
    let Some(position) = position(array)? else { return Ok(()) };
    push_point(out, position)
}

fn path(array: &RawValue, role: Role, out: &mut Linework) -> Step {
    each(array, |vertex| {
        let [x, y] = position(vertex)?.ok_or(POSITION)?;
        push(out, x, y)
    })?;
    out.end_path(role)
}

fn polygon(array: &RawValue, out: &mut Linework) -> Step {
    each(array, |ring| path(ring, Role::Ring, out))?;
    out.end_polygon();
    Ok(())
}
