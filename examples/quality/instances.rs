//! The boxes to measure: those of the example cities, or those of the files in a folder.

use std::fs;
use std::path::Path;

use super::Result;

/// From GeoNames (CC BY 4.0): id, lon, lat, population, name. No field is quoted.
const CITIES: &str = include_str!("../data/cities.csv");

/// The best known sizes for the published instances, which serve where a folder has none.
const PUBLISHED_OPTIMA: &str = include_str!("optima.csv");
const OPTIMA_FILE: &str = "optima.csv";

/// The published files give only a corner of each label, and the length of its text. These are the
/// side of a square label, and the height and width of one letter of a rectangular one.
const SQUARE: f64 = 30.0;
const LETTER: f64 = 10.0;

/// minx, miny, maxx, maxy.
pub type Rect = [f64; 4];

pub struct Instance {
    pub name: String,
    pub boxes: Vec<Rect>,
    pub best_known: Option<u32>,
}

/// Markers of two sizes and names, in kilometres on a map that is true to scale at 50° north.
pub fn cities() -> Result<Vec<Instance>> {
    let instance = |name: &str, size: fn(f64) -> [f64; 2]| {
        let boxes = parse_lines(CITIES, 1, |line| {
            let [_, lon, lat, _, name] = line.splitn(5, ',').collect::<Vec<_>>()[..] else {
                return Err("expected five fields".into());
            };
            let (x, y) = (number(lon)? * 71.5, number(lat)? * 111.2);
            let [width, height] = size(name.chars().count() as f64);
            Ok([x, y, x + width, y + height])
        })?;
        Ok(Instance { name: name.into(), boxes, best_known: None })
    };
    [
        instance("cities as 30 km squares", |_| [30.0, 30.0]),
        instance("cities as 70 km squares", |_| [70.0, 70.0]),
        instance("cities as names 20 km high", |letters| [12.0 * letters, 20.0]),
    ]
    .into_iter()
    .collect()
}

/// Reads every file that ends in `.csv` or has no extension, in order of name.
pub fn read_folder(folder: &Path) -> Result<Vec<Instance>> {
    let at = |path: &Path, error: &dyn std::fmt::Display| format!("{}: {error}", path.display());
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder).map_err(|error| at(folder, &error))? {
        paths.push(entry?.path());
    }
    paths.sort();

    let (mut instances, mut optima) = (Vec::new(), parse_optima(PUBLISHED_OPTIMA)?);
    for path in paths.iter().filter(|path| path.is_file()) {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let mut read = || -> Result<()> {
            if name == OPTIMA_FILE {
                optima = parse_optima(&fs::read_to_string(path)?)?;
            } else if let Some(stem) = name.strip_suffix(".csv") {
                instances.push(parse_csv(stem, &fs::read_to_string(path)?)?);
            } else if !name.contains('.') {
                instances.push(parse_published(&name, &fs::read_to_string(path)?)?);
            }
            Ok(())
        };
        read().map_err(|error| at(path, &error))?;
    }
    if instances.is_empty() {
        return Err(at(folder, &"it holds no instances").into());
    }
    for Instance { name, boxes, best_known } in &mut instances {
        if boxes.is_empty() {
            return Err(at(folder, &format!("{name} has no boxes")).into());
        }
        let optimum = optima.iter().find(|it| it.instance == *name && it.objects == boxes.len());
        *best_known = optimum.map(|optimum| optimum.best_known);
    }
    Ok(instances)
}

struct Optimum {
    instance: String,
    objects: usize,
    best_known: u32,
}

fn parse_optima(text: &str) -> Result<Vec<Optimum>> {
    expect_header(text, "instance,objects,best_known")?;
    parse_lines(text, 1, |line| match line.split(',').collect::<Vec<_>>()[..] {
        [instance, objects, best, ..] if best.parse::<u32>()? > 0 => Ok(Optimum {
            instance: instance.into(),
            objects: objects.parse()?,
            best_known: best.parse()?,
        }),
        _ => Err("expected a name, a number of objects and a size above 0".into()),
    })
}

fn parse_csv(name: &str, text: &str) -> Result<Instance> {
    expect_header(text, "id,minx,miny,maxx,maxy")?;
    let boxes = parse_lines(text, 1, |line| match line.split(',').collect::<Vec<_>>()[..] {
        [_, a, b, c, d, ..] => Ok([number(a)?, number(b)?, number(c)?, number(d)?]),
        _ => Err("expected an id and four numbers".into()),
    })?;
    Ok(Instance { name: name.into(), boxes, best_known: None })
}

/// Reads the format of the paper's repository. After a comment (`c`) and a header (`p`), a line is
/// `e x y` for a square, or `e x y letters` for a rectangle.
fn parse_published(file: &str, text: &str) -> Result<Instance> {
    let lines = parse_lines(text, 0, |line| {
        let (x, y, width, height) = match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["c" | "p", ..] => return Ok(None),
            ["e", x, y] => (number(x)?, number(y)?, SQUARE, SQUARE),
            ["e", x, y, letters] => (number(x)?, number(y)?, LETTER * number(letters)?, LETTER),
            _ => return Err("expected `e x y` or `e x y letters`".into()),
        };
        Ok(Some([x, y, x + width, y + height]))
    })?;
    // The table of optima knows `large_hamlets-CH` as `sq_hamlets_CH`, and
    // `rect_large_hamlets-CH` as `rect_hamlets_CH`.
    let name = match file.split(['_', '-']).collect::<Vec<_>>()[..] {
        ["small" | "middle" | "large", ref place @ ..] => format!("sq_{}", place.join("_")),
        ["rect", "small" | "middle" | "large", ref place @ ..] => {
            format!("rect_{}", place.join("_"))
        }
        _ => file.into(),
    };
    Ok(Instance { name, boxes: lines.into_iter().flatten().collect(), best_known: None })
}

fn expect_header(text: &str, header: &str) -> Result<()> {
    if text.starts_with(header) {
        Ok(())
    } else {
        Err(format!("expected the header {header}").into())
    }
}

/// Parses each line that is not blank, after the first `skip`. An error names its line.
fn parse_lines<T>(text: &str, skip: usize, parse: impl Fn(&str) -> Result<T>) -> Result<Vec<T>> {
    let lines = text.lines().zip(1..).skip(skip).filter(|(line, _)| !line.trim().is_empty());
    lines
        .map(|(line, n)| parse(line).map_err(|error| format!("line {n}: {error}").into()))
        .collect()
}

fn number(text: &str) -> Result<f64> {
    let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| format!("got {text:?}, expected a number").into())
}
