//! Stacks the bars of a timeline in rows.

use super::canvas::WIDTH;
use super::outline::SPECK;

/// The most rows for a layer that need not be drawn whole.
pub const ROWS: usize = 20;

/// The height of a row, and of the space between two bars in it, in pixels.
const ROW_HEIGHT: f64 = 22.0;
const SPACE: f64 = 4.0;

/// Gives each bar the first row that is free, and returns those rows. The bars must be in the order
/// of their starts. A bar that would need more than `most` rows gets none.
pub fn rows(bars: impl Iterator<Item = [f64; 2]>, most: usize) -> Vec<Option<usize>> {
    let mut ends: Vec<f64> = Vec::new();
    let place = |[lo, hi]: [f64; 2]| {
        let row = ends.iter().position(|&end| end <= lo).unwrap_or(ends.len());
        (row < most).then(|| {
            ends.resize(ends.len().max(row + 1), 0.0);
            ends[row] = hi;
            row
        })
    };
    bars.map(place).collect()
}

/// The ends of a bar in pixels, as the canvas draws it in a view from `first` to `last`. A bar that
/// would be too short to see is drawn longer.
pub fn in_pixels(bar: [f64; 2], [first, last]: [f64; 2]) -> [f64; 2] {
    let share = |end: f64| if first < last { (end - first) / (last - first) } else { 0.5 };
    let [lo, hi] = bar.map(|end| WIDTH * share(end).clamp(-1.0, 2.0));
    let pad = (SPECK - (hi - lo)).max(0.0) / 2.0;
    [lo - pad, hi + pad]
}

/// The height of a row and of its bars. Many rows are made thinner, for as long as bars can be seen.
pub fn heights(rows: usize) -> [f64; 2] {
    let row = (WIDTH / rows as f64).floor().clamp(SPECK + 1.0, ROW_HEIGHT);
    [row, row - (row * SPACE / ROW_HEIGHT).ceil()]
}
