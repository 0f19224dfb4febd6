//! Detects, from the names of its columns, a shape that was probably declared wrongly.

/// If a box is declared axis by axis, as in SQLite's `rtree`, returns the declaration that was
/// expected.
pub fn misordered_box(class: &str, names: &[&str]) -> Option<String> {
    let by_axis = names.len() > 2 && names.chunks(2).all(|pair| is_range(pair[0], pair[1]));
    (class == "box" && by_axis).then(|| {
        let order = names.iter().step_by(2).chain(names.iter().skip(1).step_by(2));
        format!(
            "all minima, then all maxima: box({})",
            order.copied().collect::<Vec<_>>().join(", ")
        )
    })
}

/// If a shape on the globe seems to have its latitude first, or a radius that is not in metres,
/// returns the declaration that was expected.
pub fn misplaced_on_globe(class: &str, names: &[&str]) -> Option<String> {
    let ("geodisk" | "label", [first, second, rest @ ..]) = (class, names) else { return None };
    let is_lat = |name| has_word(name, &["lat", "y", "north", "northing"], &["latitude"]);
    let is_lon =
        |name| has_word(name, &["lon", "lng", "long", "x", "east", "easting"], &["longitude"]);
    if (is_lat(first) && !is_lon(first)) || (is_lon(second) && !is_lat(second)) {
        return Some(format!(
            "the longitude first: {class}({second}, {first}, {})",
            rest.join(", ")
        ));
    }
    let parts = ["kilomet", "miles", "radiuskm", "distkm", "distancekm"];
    let is_large = |name| has_word(name, &["km", "kms", "rkm", "mi", "mile", "nmi"], &parts);
    matches!(rest, [radius] if is_large(radius))
        .then(|| format!("a radius in metres, and named so: {class}({first}, {second}, metres)"))
}

/// Whether a name, split at `snake_case` or `camelCase` boundaries, has a word that equals one of
/// `words` or contains one of `parts`.
fn has_word(name: &str, words: &[&str], parts: &[&str]) -> bool {
    let mut spaced = String::new();
    let mut after_small = false;
    for letter in name.chars() {
        if after_small && letter.is_uppercase() {
            spaced.push(' ');
        }
        spaced.push(if letter.is_alphabetic() { letter.to_ascii_lowercase() } else { ' ' });
        after_small = letter.is_lowercase();
    }
    spaced
        .split(' ')
        .any(|word| words.contains(&word) || parts.iter().any(|part| word.contains(part)))
}

/// Whether two names look like the two ends of one axis, as `rtree` has them.
fn is_range(low: &str, high: &str) -> bool {
    const ENDS: &[(&str, &str)] = &[
        ("min", "max"),
        ("low", "high"),
        ("lo", "hi"),
        ("start", "end"),
        ("left", "right"),
        ("west", "east"),
        ("south", "north"),
        ("bottom", "top"),
        ("top", "bottom"),
    ];
    let low = low.to_ascii_lowercase();
    let high = high.to_ascii_lowercase();
    // A digit may number either an end or an axis: only x0, x1 and the like are clear.
    let numbered =
        |axis| [(0, 1), (1, 2)].map(|(a, b)| (format!("{axis}{a}"), format!("{axis}{b}")));
    ENDS.iter().any(|(a, b)| low.contains(a) && low.replacen(a, b, 1) == high)
        || "xyzt".chars().flat_map(numbered).any(|(a, b)| a == low && b == high)
}
