//! Web Mercator, in units of the world's width: x runs east from the date line, and y south from the
//! top edge. `libm` gives every platform the same bits.

use std::f64::consts::TAU;

use super::figure::Point;

pub const MAX_ZOOM: u8 = 24;

/// A longitude within ±540, brought to -180 or more and less than 180.
pub fn wrap(lon: f64) -> f64 {
    let lon = libm::remainder(lon, 360.0);
    if lon == 180.0 { -180.0 } else { lon + 0.0 }
}

/// x is less than 1. A latitude beyond the map's edge is put on it.
pub fn project(lon: f64, lat: f64) -> Point {
    let y = 0.5 - libm::asinh(libm::tan(lat.clamp(-89.0, 89.0).to_radians())) / TAU;
    [((wrap(lon) + 180.0) / 360.0).min(1f64.next_down()), y.clamp(0.0, 1.0)]
}

pub fn unproject([x, y]: Point) -> Point {
    [x * 360.0 - 180.0, libm::atan(libm::sinh((0.5 - y) * TAU)).to_degrees()]
}
