//! The `name=value` arguments.

use super::arguments::{Clause, refuse};
use crate::error::Result;
use crate::set::Cap;
use crate::shape::label::{MAX_PIXELS, WHOLE, read_positions, zoom_from};
use crate::shape::mercator::MAX_ZOOM;
use crate::shape::{Map, Measure, Share, Touch};

pub struct Options {
    pub touch: Touch,
    pub repair: bool,
    pub displace: bool,
    /// `iou` or `ios`, with the text of its argument.
    pub share: Option<(String, Share)>,
    pub cap: Cap,
    pub map: Map,
    /// The names of the options that were given.
    pub names: Vec<String>,
}

impl Options {
    pub fn parse(clauses: &[(&str, Clause)], for_labels: bool) -> Result<Self> {
        let mut options = Self {
            touch: Touch::Conflict,
            repair: true,
            displace: true,
            share: None,
            cap: Cap::DEFAULT,
            map: Map::DEFAULT,
            names: Vec::new(),
        };
        let mut changes = None;
        let mut epsilon = None;
        for (text, clause) in clauses {
            let Clause::Option(name, value) = clause else { continue };
            if options.names.contains(name) {
                return Err(refuse(text, format!("{name} only once")));
            }
            options.names.push(name.clone());
            match (&**name, &**value) {
                ("zooms" | "zoom_step" | "positions" | "tile_size" | "dot", _) if for_labels => {
                    set_map_option(&mut options.map, name, value)
                        .map_err(|why| refuse(text, why))?;
                }
                ("zooms" | "zoom_step" | "positions" | "tile_size" | "dot", _) => {
                    return Err(refuse(text, format!("{name} only with label(…)")));
                }
                ("touch", "conflict") if for_labels => {
                    return Err(refuse(
                        text,
                        "touch=allow, since labels that touch do not overlap",
                    ));
                }
                ("touch", "conflict") => options.touch = Touch::Conflict,
                ("touch", "allow") => options.touch = Touch::Allow,
                ("touch", _) => return Err(refuse(text, "touch=conflict or touch=allow")),
                ("repair", "on" | "off") => options.repair = value == "on",
                ("repair", _) => return Err(refuse(text, "repair=on or repair=off")),
                ("displace" | "iou" | "ios", _) if for_labels => {
                    return Err(refuse(
                        text,
                        format!("{name} only with a shape other than label(…)"),
                    ));
                }
                ("displace", "on" | "off") => options.displace = value == "on",
                ("displace", _) => return Err(refuse(text, "displace=on or displace=off")),
                ("iou" | "ios", _) if options.share.is_some() => {
                    return Err(refuse(text, "iou or ios, not both"));
                }
                ("iou" | "ios", _) => {
                    let threshold = value.parse().ok().filter(|share| (0.0..1.0).contains(share));
                    let expected = "a number of at least 0 and below 1";
                    let threshold = threshold.ok_or_else(|| refuse(text, expected))?;
                    let measure = if name == "iou" { Measure::Union } else { Measure::Smaller };
                    options.share = Some((text.to_string(), Share::new(measure, threshold)));
                }
                ("max_changes", "unlimited") => changes = Some(None),
                ("max_changes", _) => {
                    let cap = value.parse().ok().filter(|n| (Cap::LEAST..=Cap::MOST).contains(n));
                    let expected = "a whole number of at least 4, or unlimited";
                    changes = Some(Some(cap.ok_or_else(|| refuse(text, expected))?));
                }
                ("epsilon", _) => {
                    let number =
                        value.parse().ok().filter(|&e| 0.0 < e && e <= Cap::WIDEST_EPSILON);
                    let expected = "a number above 0 and at most 0.25";
                    epsilon = Some((text, number.ok_or_else(|| refuse(text, expected))?));
                }
                ("capacity" | "gap" | "fixed", _) => {
                    return Err(refuse(text, format!("{name}({value})")));
                }
                _ if for_labels => {
                    let known =
                        "one of zooms, zoom_step, positions, tile_size, dot, max_changes, repair";
                    return Err(refuse(text, known));
                }
                _ => {
                    return Err(refuse(
                        text,
                        "one of max_changes, epsilon, touch, repair, displace, iou, ios",
                    ));
                }
            }
        }
        options.cap = match (changes, epsilon) {
            (None, None) => Cap::DEFAULT,
            (None, Some((_, epsilon))) => Cap::Epsilon(epsilon),
            (Some(None), _) => Cap::Unlimited(epsilon.map_or(Cap::WIDEST_EPSILON, |(_, e)| e)),
            (Some(Some(cap)), None) => Cap::Changes(cap),
            (Some(Some(_)), Some((text, _))) => {
                return Err(refuse(text, "epsilon or a number for max_changes, not both"));
            }
        };
        Ok(options)
    }
}

/// Sets one option of a table of labels. The error completes the sentence "expected ...".
fn set_map_option(map: &mut Map, name: &str, value: &str) -> Result<(), String> {
    let pixels = |least: f64| {
        let number = value.parse().ok().filter(|pixels| (least..=MAX_PIXELS).contains(pixels));
        number.ok_or_else(|| format!("a size from {least} to {MAX_PIXELS} pixels"))
    };
    match name {
        "zooms" => {
            let (first, last) = value.split_once('-').unwrap_or((value, value));
            let zooms = first.trim().parse::<u8>().ok().zip(last.trim().parse().ok());
            let (first, last) =
                zooms.filter(|&(first, last)| first <= last && last <= MAX_ZOOM).ok_or_else(
                    || format!("zooms=A-B or zooms=A, whole and rising, from 0 to {MAX_ZOOM}"),
                )?;
            map.first_zoom = first * WHOLE;
            map.last_zoom = last * WHOLE;
        }
        "zoom_step" => {
            let step = value.parse().ok().filter(|step| [1.0, 0.5, 0.25, 0.125].contains(step));
            map.zoom_step = zoom_from(step.ok_or("a step of 1, 0.5, 0.25 or 0.125")?);
        }
        "positions" => map.positions = read_positions(value)?,
        "tile_size" => map.tile_size = pixels(1.0)?,
        _ => map.dot = pixels(0.0)?,
    }
    Ok(())
}
