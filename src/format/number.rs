//! Numbers, dates and ids, in the forms that programs bind and spreadsheets save.
//!
//! A value is read as it was meant or refused, never guessed at. Each reader's error completes
//! the sentence "expected ...".

use super::Value;
use super::date::{ends_in_range, has_year_last, unix_time};
use crate::shape::{ENDLESS, MAX_COORDINATE};

/// A double holds every integer below this.
const EVERY_INTEGER: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

const HELD_EXACTLY: &str =
    "an integer that a double holds exactly (any up to 2^53; use a larger unit or a nearer origin)";

/// A finite double within [`MAX_COORDINATE`], never negative zero.
pub fn coordinate(value: Value<'_>) -> Result<f64, String> {
    match value {
        Value::Real(real) => in_range(real),
        Value::Integer(integer) if integer as f64 as i128 == i128::from(integer) => {
            Ok(integer as f64)
        }
        Value::Integer(_) => Err(HELD_EXACTLY.into()),
        Value::Text(text) => Decimal::parse(unpadded(text).ok_or("a number")?)?.to_double(),
        Value::Null => Err("a number (a missing value is not taken as 0)".into()),
        Value::Blob(_) => Err("a number, not a blob".into()),
    }
}

/// Checks that a double is within [`MAX_COORDINATE`], and turns negative zero into zero.
pub fn in_range(number: f64) -> Result<f64, String> {
    if number.abs() <= MAX_COORDINATE {
        Ok(number + 0.0)
    } else {
        Err(format!("a finite number between -{MAX_COORDINATE:e} and {MAX_COORDINATE:e}"))
    }
}

/// A coordinate, or a date as Unix time.
pub fn instant(value: Value<'_>) -> Result<f64, String> {
    match unlike_a_number(value) {
        Some(text) => unix_time(text),
        None => coordinate(value),
    }
}

/// Refuses a new value that [`instant`] would misread: a date with a range of times.
pub fn refuse_range(value: Value<'_>) -> Result<(), String> {
    if unlike_a_number(value).is_some_and(ends_in_range) {
        return Err("one time, not a range of times (write an offset from UTC as -0500)".into());
    }
    Ok(())
}

/// An end of an interval: an [`instant`], or ±[`ENDLESS`] for infinity.
pub fn end(value: Value<'_>) -> Result<f64, String> {
    infinity(value).map_or_else(|| instant(value), |infinity| Ok(ENDLESS.copysign(infinity)))
}

/// A REAL infinity, or one spelt as PostgreSQL, Python or SQLite do.
pub fn infinity(value: Value<'_>) -> Option<f64> {
    let number = match value {
        Value::Real(real) => real,
        Value::Text(text) => {
            unpadded(text).filter(|text| text.ends_with(char::is_alphabetic))?.parse().ok()?
        }
        _ => return None,
    };
    number.is_infinite().then_some(number)
}

/// Whether [`instant`] reads the value as a date rather than as a number.
pub fn is_date(value: Value<'_>) -> bool {
    unlike_a_number(value).is_some_and(|text| unix_time(text).is_ok())
}

/// A row's id, or `None` if the value is NULL or blank.
pub fn id(value: Value<'_>) -> Result<Option<i64>, String> {
    let id = match value {
        _ if is_blank(value) => return Ok(None),
        Value::Integer(id) => Some(id),
        Value::Real(real) => whole(real),
        Value::Text(text) => match unpadded(text).map(Decimal::parse) {
            Some(Ok(decimal)) => decimal.to_integer(),
            Some(Err(cause)) if text.contains(&b',') => return Err(cause),
            _ => None,
        },
        Value::Null | Value::Blob(_) => None,
    };
    id.map(Some).ok_or_else(|| "a whole number that fits in 64 bits".into())
}

/// Whether a value says yes. Any number but 0 does, and NULL and a blank say no.
pub fn truth(value: Value<'_>) -> Result<bool, String> {
    let word = if let Value::Text(text) = value { unpadded(text) } else { None };
    let is_one_of = |words: [&str; 4]| {
        word.is_some_and(|word| words.iter().any(|each| each.eq_ignore_ascii_case(word)))
    };
    match value {
        Value::Integer(integer) => Ok(integer != 0),
        _ if is_blank(value) || is_one_of(["false", "f", "no", "n"]) => Ok(false),
        _ if is_one_of(["true", "t", "yes", "y"]) => Ok(true),
        _ => match coordinate(value) {
            Ok(number) => Ok(number != 0.0),
            Err(_) => Err("true or false, yes or no, or a number".into()),
        },
    }
}

/// Whether a value is NULL, or text with nothing but padding.
pub fn is_blank(value: Value<'_>) -> bool {
    match value {
        Value::Null => true,
        Value::Text(text) => unpadded(text) == Some(""),
        _ => false,
    }
}

/// The text without the white space round it, or the byte-order mark that a file's first cell
/// inherits. `None` if it is not UTF-8.
pub fn unpadded(text: &[u8]) -> Option<&str> {
    let text = str::from_utf8(text).ok()?;
    Some(text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}'))
}

fn whole(real: f64) -> Option<i64> {
    i64::try_from(real as i128).ok().filter(|_| real.fract() == 0.0)
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A number as text, taken apart. Rust's own parser would also take `inf` and `nan`.
struct Decimal<'a> {
    sign: &'static str,
    whole: &'a str,
    fraction: &'a str,
    exponent: Option<&'a str>,
}

impl<'a> Decimal<'a> {
    fn parse(text: &'a str) -> Result<Self, String> {
        // Spreadsheets in Nordic locales write the typographer's minus.
        let (sign, unsigned) = match text.strip_prefix(['-', '\u{2212}']) {
            Some(rest) => ("-", rest),
            None => ("", text.strip_prefix('+').unwrap_or(text)),
        };
        let (digits, exponent) = match unsigned.split_once(['e', 'E']) {
            Some((digits, exponent)) => (digits, Some(exponent)),
            None => (unsigned, None),
        };
        let (whole, fraction) = digits.split_once(['.', ',']).unwrap_or((digits, ""));
        let sound = is_digits(whole)
            && is_digits(fraction)
            && whole.len() + fraction.len() > 0
            && exponent.is_none_or(|exponent| exponent.parse::<i32>().is_ok());
        if !sound {
            return Err(Self::fault(unsigned).into());
        }
        let could_be_thousands = digits.contains(',')
            && exponent.is_none()
            && fraction.len() == 3
            && (1..=3).contains(&whole.len())
            && !whole.starts_with('0');
        if could_be_thousands {
            let readings = format!("{sign}{whole}.{fraction} or {sign}{whole}{fraction}");
            return Err(format!("{readings}: the comma is ambiguous"));
        }
        Ok(Self { sign, whole, fraction, exponent })
    }

    /// For text that is not a number, says what was expected instead.
    fn fault(text: &str) -> &'static str {
        let is_mark = |c: char| matches!(c, '.' | ',' | '\'' | '\u{2019}') || c.is_whitespace();
        if text.is_empty() {
            "a number (a blank is not taken as 0)"
        } else if text.starts_with(|c: char| c.is_ascii_digit())
            && text.split(is_mark).all(is_digits)
        {
            "one number, with no thousands marks"
        } else {
            "a number"
        }
    }

    fn is_written_as_integer(&self) -> bool {
        self.exponent.is_none() && self.fraction.bytes().all(|digit| digit == b'0')
    }

    fn to_double(&self) -> Result<f64, String> {
        let Self { sign, whole, fraction, exponent } = self;
        let plain = format!("{sign}{whole}.{fraction}e{}", exponent.unwrap_or("0"));
        let number = in_range(plain.parse().map_err(|_| "a number")?)?;
        let rounded = number.abs() >= EVERY_INTEGER
            && self.is_written_as_integer()
            && format!("{:.0}", number.abs()) != whole.trim_start_matches('0');
        if rounded { Err(HELD_EXACTLY.into()) } else { Ok(number) }
    }

    fn to_integer(&self) -> Option<i64> {
        if self.is_written_as_integer() {
            return format!("{}0{}", self.sign, self.whole).parse().ok();
        }
        // Accept an exponent, since R writes 100000 as 1e+05. But refuse a large id in that form,
        // because it has lost its last digits.
        self.exponent?;
        self.to_double().ok().filter(|number| number.abs() < EVERY_INTEGER).and_then(whole)
    }
}

/// The value's text, if it should be parsed as a date and not as a number. `20260403` counts as a
/// number.
fn unlike_a_number(value: Value<'_>) -> Option<&str> {
    let Value::Text(text) = value else { return None };
    let text = unpadded(text)?;
    if text.as_bytes().get(4) == Some(&b'-') && is_digits(&text[..4]) {
        return Some(text); // Most dates start so, and no number does.
    }
    let numeric = |c: char| c.is_ascii_digit() || c.is_whitespace() || ".,'".contains(c);
    let meant_as_number = text.trim_start_matches(['+', '-']).chars().all(numeric);
    let dotted_date = || text.matches('.').count() > 1 && unix_time(text).is_ok();
    (has_year_last(text) || dotted_date() || !meant_as_number && Decimal::parse(text).is_err())
        .then_some(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(text: &str) -> Value<'_> {
        Value::Text(text.as_bytes())
    }

    #[track_caller]
    fn refused<T: std::fmt::Debug>(result: Result<T, String>, cause: &str) {
        let message = result.unwrap_err();
        assert!(message.contains(cause), "{message:?} does not name {cause:?}");
    }

    #[test]
    fn numbers_are_read_as_spreadsheets_save_them() {
        for (written, meant) in [
            (" 12.5 ", 12.5),
            ("\u{feff}\u{a0}7\r", 7.0),
            ("1e3", 1000.0),
            ("+4", 4.0),
            ("\u{2212}.5", -0.5),
            ("5.", 5.0),
            ("47,3769", 47.3769),
            ("0,125", 0.125),
            ("-1234,567", -1234.567),
            ("1,234E+03", 1234.0),
            ("1.234", 1.234),
            ("9007199254740994", 9_007_199_254_740_994.0),
            ("1e150", 1e150),
        ] {
            assert_eq!(coordinate(text(written)), Ok(meant), "{written}");
            assert_eq!(instant(text(written)), Ok(meant), "{written}");
            assert!(!is_date(text(written)));
        }
        for zero in [text("-0"), Value::Real(-0.0)] {
            assert_eq!(coordinate(zero).map(f64::to_bits), Ok(0));
        }
    }

    #[test]
    fn a_doubtful_number_is_refused_with_its_cause() {
        for (written, cause) in [
            ("1,234", "1.234 or 1234: the comma is ambiguous"),
            ("-12,500", "-12.500 or -12500"),
            ("1,234.5", "thousands"),
            ("1.234.567", "thousands"),
            ("1\u{a0}234", "thousands"),
            (" ", "blank"),
            ("1e151", "1e150"),
            ("1e999", "finite"),
            ("9007199254740993", "exactly"),
            ("-9007199254740993.0", "exactly"),
        ] {
            refused(coordinate(text(written)), cause);
            refused(instant(text(written)), cause);
        }
        for written in ["inf", "NaN", "0x10", "1e", "e5", ".", "--1", "12 m", "2026-04-03"] {
            assert_eq!(coordinate(text(written)), Err("a number".into()), "{written}");
        }
        refused(coordinate(Value::Integer(i64::MAX)), "exactly");
        refused(coordinate(Value::Real(f64::NAN)), "finite");
        refused(coordinate(Value::Null), "missing");
        refused(coordinate(Value::Blob(b"1")), "blob");
        refused(coordinate(Value::Text(b"1\xff")), "a number");
    }

    #[test]
    fn dates_are_unix_time() {
        // The answers are those of `date -u +%s -d`.
        for (written, seconds) in [
            ("2026-04-03", 1_775_174_400.0),
            (" 2026-04-03 10:30 ", 1_775_212_200.0),
            ("2026-04-03T10:30:00.25Z", 1_775_212_200.25),
            ("2026-04-03 12:30:00+02", 1_775_212_200.0),
            ("2026-04-03T05:00:00-05:30", 1_775_212_200.0),
            ("1969-12-31 23:59:59.5", -0.5),
            ("9999-12-31 23:59:59", 253_402_300_799.0),
        ] {
            assert_eq!(instant(text(written)), Ok(seconds), "{written}");
            assert!(is_date(text(written)));
        }
        assert_eq!(instant(text("20260403")), Ok(20_260_403.0));
    }

    #[test]
    fn a_doubtful_date_is_refused_with_the_form_to_use() {
        for written in ["03/04/2026", "3.4.26", "04-03-2026 10:30"] {
            refused(instant(text(written)), "ambiguous");
        }
        for written in ["03/04/2026", "2026-02-30", "2026/13/03", "10:30", "tomorrow"] {
            refused(instant(text(written)), "YYYY-MM-DD");
            assert!(!is_date(text(written)));
        }
        refused(instant(text("2026-04-03T10:30[Europe/Zurich]")), "offset");
    }

    #[test]
    fn an_id_is_any_64_bit_integer_however_it_is_bound() {
        for seven in [Value::Integer(7), Value::Real(7.0), text(" 7"), text("7.0"), text("7e0")] {
            assert_eq!(id(seven), Ok(Some(7)));
        }
        assert_eq!(id(text("9223372036854775807")), Ok(Some(i64::MAX)));
        assert_eq!(id(text("-9223372036854775808")), Ok(Some(i64::MIN)));
        assert_eq!(id(Value::Real(i64::MIN as f64)), Ok(Some(i64::MIN)));
        for blank in [Value::Null, text(""), text("\u{feff}\u{a0} ")] {
            assert_eq!(id(blank), Ok(None));
        }
        for real in [7.5, -(i64::MIN as f64), f64::NAN, f64::INFINITY] {
            refused(id(Value::Real(real)), "whole number");
        }
        for written in ["7.5", "9223372036854775808", "1.23457E+17", "7.00000000000000001", "id"] {
            refused(id(text(written)), "whole number");
        }
        refused(id(text("7,000")), "ambiguous");
    }
}
