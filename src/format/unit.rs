//! Tells dates, which are read as Unix seconds, from numbers that are clearly times in some other
//! unit, so that a table never mixes the two.

use super::{Value, number};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    Date,
    /// Milliseconds, a Julian day, or the like.
    Other,
}

/// The numbers that are taken to be Unix milliseconds: the years 1978 to 2100. Read as seconds,
/// they would all be after the year 9999.
const MILLISECONDS: std::ops::Range<f64> = 2.6e11..4.2e12;

/// The numbers that are taken to be Julian days: the years 1800 to 2200. Read as seconds, they
/// would be two days of January 1970.
const JULIAN_DAYS: std::ops::Range<f64> = 2_378_496.0..2_524_594.0;

/// The unit that a value is clearly in. Returns `None` for a number that may be Unix seconds, and
/// for infinity.
pub fn of(value: Value<'_>) -> Option<Unit> {
    if number::is_date(value) {
        return Some(Unit::Date);
    }
    let number = number::coordinate(value).ok()?;
    let fraction_of_a_second =
        [1.0, 1e3, 1e6].iter().any(|by| MILLISECONDS.contains(&(number / by)));
    // People write these powers of ten, or one less, to mean "no end".
    let round = [1e12, 1e15, 1e18].iter().any(|power| (power - 1.0..=*power).contains(&number));
    let other =
        (fraction_of_a_second && !round) || JULIAN_DAYS.contains(&number) || is_yyyymmdd(number);
    other.then_some(Unit::Other)
}

fn is_yyyymmdd(number: f64) -> bool {
    let whole = number as i64;
    number.fract() == 0.0
        && (1900..2200).contains(&(whole / 10_000))
        && (1..=12).contains(&(whole / 100 % 100))
        && (1..=31).contains(&(whole % 100))
}
