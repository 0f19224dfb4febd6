//! Dates, in the spellings that programs and people use, as Unix time.
//!
//! The year comes first, or the month is a name: nothing else says which number is the day. A date
//! with no offset is in UTC. An error completes the sentence "expected ...".

use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::temporal::Pieces;

const UNIX_EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
const FORM: &str = "YYYY-MM-DD or YYYY-MM-DD HH:MM:SS";
const ZONE_ALONE: &str = "an offset such as +01:00, not only the name of a time zone";

const MONTHS: &str =
    "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";

pub fn unix_time(text: &str) -> Result<f64, String> {
    if let Ok(pieces) = Pieces::parse(text) {
        return iso_8601(&pieces);
    }
    let mut reader = Reader(text);
    match reader.date_and_time() {
        Some(time) if reader.0.is_empty() => Ok(time),
        Some(_) if text.contains(':') && reader.0.starts_with(char::is_alphabetic) => {
            Err(ZONE_ALONE.into())
        }
        _ if has_year_last(text) => {
            Err(format!("a date as {FORM}: the order of day and month is ambiguous"))
        }
        _ => {
            Err(format!("a number, or a date that exists, as {FORM} with an optional Z or offset"))
        }
    }
}

/// Whether a date ends in a range of times, as `3 April 2026 9:00-10:00` does. [`unix_time`] takes
/// the second time for an offset from UTC, and must go on doing so for rows that are already stored.
pub fn ends_in_range(text: &str) -> bool {
    let Some((start, end)) = text.split_once(':').and_then(|(_, time)| time.split_once('-')) else {
        return false;
    };
    let mut reader = Reader(end);
    let hours = reader.take(|c| c.is_ascii_digit());
    let mut field = || reader.accept(":").then(|| reader.take(|c| c.is_ascii_digit()));
    let minutes = field();
    let seconds = field();
    let word = reader.0.trim();
    if ["am", "pm", "h", "hrs", "uhr"].iter().any(|unit| word.eq_ignore_ascii_case(unit)) {
        return true;
    }
    // A named zone, more than two digits of hours, or non-zero seconds appear only in offsets,
    // never in ranges of times.
    let names_zone = start.contains('+') || start.to_ascii_uppercase().contains(['T', 'Z']);
    if names_zone || hours.len() > 2 || seconds.is_some_and(|seconds| seconds != "00") {
        return false;
    }
    let is_a_zone = hours.parse().is_ok_and(|hours: u8| hours <= 12)
        && matches!((minutes, seconds), (None | Some("00" | "30"), None));
    // The ending could be a real time zone. It is taken as one if the text is ISO 8601, or if
    // seconds or a space come before it, as they do when a program writes an offset.
    !is_a_zone || !(start.contains(':') || start.ends_with(' ') || Pieces::parse(text).is_ok())
}

/// Whether the text starts as `03/04/2026`, `3.4.26` and `04-03-2026` do.
pub fn has_year_last(text: &str) -> bool {
    let short =
        |field: &str| (1..=2).contains(&field.len()) && field.bytes().all(|b| b.is_ascii_digit());
    let mut fields = text.splitn(3, ['/', '.', '-']);
    fields.by_ref().take(2).all(short) && fields.next().is_some()
}

fn iso_8601(pieces: &Pieces<'_>) -> Result<f64, String> {
    let offset = match pieces.to_numeric_offset() {
        Some(offset) => offset.seconds(),
        None if pieces.time_zone_annotation().is_none() => 0,
        None => return Err(ZONE_ALONE.into()),
    };
    let time = pieces.time().unwrap_or(Time::midnight());
    let clock = seconds(time.hour().into(), time.minute().into(), time.second().into());
    Ok(since_epoch(pieces.date(), clock - offset, time.subsec_nanosecond()))
}

fn seconds(hours: i32, minutes: i32, seconds: i32) -> i32 {
    3600 * hours + 60 * minutes + seconds
}

/// Converts a date and a time of day to Unix time. It uses civil dates because they reach
/// 9999-12-31, which commonly means "no end", and a `jiff::Timestamp` does not.
fn since_epoch(date: Date, seconds: i32, nanoseconds: i32) -> f64 {
    let midnight = date.at(0, 0, 0, 0).duration_since(UNIX_EPOCH).as_secs();
    (midnight + i64::from(seconds)) as f64 + f64::from(nanoseconds) / 1e9
}

/// A parser for the date spellings that are not ISO 8601. It holds the text that is still unread.
#[derive(Clone, Copy)]
struct Reader<'a>(&'a str);

impl<'a> Reader<'a> {
    fn date_and_time(&mut self) -> Option<f64> {
        let date = self.attempt(Self::year_first).or_else(|| self.with_month_name())?;
        let Some((clock, nanoseconds)) = self.attempt(Self::time) else {
            return Some(since_epoch(date, 0, 0));
        };
        let offset = self.attempt(Self::offset).unwrap_or(0);
        self.skip(" ");
        Some(since_epoch(date, clock - offset, nanoseconds))
    }

    /// Reads a date that starts with its year, such as `2026/4/3` or `2026.04.03`.
    fn year_first(&mut self) -> Option<Date> {
        let year = self.number(4, 4)?;
        let mark = ["-", "/", "."].into_iter().find(|mark| self.accept(mark))?;
        let month = self.number(1, 2).filter(|_| self.accept(mark))?;
        Date::new(year as i16, month as i8, self.number(1, 2)? as i8).ok()
    }

    /// Reads a date with a named month, such as `3 April 2026`, `03-Apr-2026`, `April 3rd, 2026` or
    /// `Fri, 03 Apr 2026`.
    fn with_month_name(&mut self) -> Option<Date> {
        self.attempt(|reader| reader.name(WEEKDAYS));
        let (month, day) = match self.attempt(|reader| reader.name(MONTHS)) {
            Some(month) => (month, self.day()?),
            None => self.day().and_then(|day| Some((self.name(MONTHS)?, day)))?,
        };
        Date::new(self.number(4, 4)? as i16, month as i8 + 1, day as i8).ok()
    }

    fn day(&mut self) -> Option<i32> {
        let day = self.number(1, 2)?;
        for suffix in ["st", "nd", "rd", "th"] {
            if self.accept(suffix) {
                break;
            }
        }
        self.skip(" ,.-");
        Some(day)
    }

    /// Reads one of the space-separated `names`, in full or shortened to at least three letters,
    /// and returns its position.
    fn name(&mut self, names: &str) -> Option<usize> {
        let word = self.take(|c| c.is_ascii_alphabetic()).to_ascii_lowercase();
        self.skip(" ,.-");
        names.split(' ').position(|name| word.len() >= 3 && name.starts_with(&word))
    }

    /// Reads a time such as `9:05`, `T24:00:00` or `9:05:00.1234567890 PM`, as seconds and
    /// nanoseconds since midnight.
    fn time(&mut self) -> Option<(i32, i32)> {
        if !self.accept("T") && self.skip(" ,").is_empty() {
            return None;
        }
        let mut hours = self.number(1, 2).filter(|_| self.accept(":"))?;
        let minutes = self.number(2, 2)?;
        let mut second = 0;
        let mut nanoseconds = 0;
        if self.accept(":") {
            second = self.number(2, 2)?;
            if self.accept(".") || self.accept(",") {
                let digits = Some(self.take(|c| c.is_ascii_digit())).filter(|d| !d.is_empty())?;
                nanoseconds = format!("{digits:0<9.9}").parse().ok()?;
            }
        }
        self.skip(" \u{202f}");
        if let Some(half) = ["AM", "PM"].into_iter().position(|half| self.accept(half)) {
            hours = (1..=12).contains(&hours).then_some(hours % 12 + 12 * half as i32)?;
        }
        let exists = hours < 24 || (hours, minutes, second, nanoseconds) == (24, 0, 0, 0);
        (exists && minutes < 60 && second < 60)
            .then(|| (seconds(hours, minutes, second), nanoseconds))
    }

    /// Reads an offset from UTC, in seconds: `Z`, `UTC`, `+02`, Go's `+0100 CET m=+0.5`, or
    /// JavaScript's `GMT+0100 (…)`.
    fn offset(&mut self) -> Option<i32> {
        self.skip(" ");
        let universal = ["UTC", "GMT", "Z"].into_iter().any(|name| self.accept(name));
        let Some(sign) = [("+", 1), ("-", -1)].into_iter().find(|(sign, _)| self.accept(sign))
        else {
            return (universal && self.0.is_empty()).then_some(0);
        };
        let hours = self.number(1, 2).filter(|&hours| hours < 24)?;
        let mut sixtieths = || {
            let number = self.attempt(|reader| {
                reader.accept(":");
                reader.number(2, 2).filter(|&number| number < 60)
            });
            number.unwrap_or(0)
        };
        let offset = sign.1 * seconds(hours, sixtieths(), sixtieths());
        // Skip a zone name after the offset, since it adds nothing. PostgreSQL's `BC` changes the
        // date, so it is left unread and the date is refused.
        if self.0.starts_with(" (") && self.0.ends_with(')') {
            self.0 = "";
        } else if self.0 != " BC" && self.accept(" ") {
            self.take(|c| c.is_ascii_alphanumeric() || "+-".contains(c));
            if self.accept(" m=") {
                self.skip("+-.0123456789");
            }
        }
        Some(offset)
    }

    /// Runs `read`, and consumes text only if it succeeds.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        let value = read(&mut ahead)?;
        *self = ahead;
        Some(value)
    }

    fn accept(&mut self, token: &str) -> bool {
        let split = self.0.split_at_checked(token.len());
        let found = split.filter(|(start, _)| start.eq_ignore_ascii_case(token));
        let Some((_, rest)) = found else { return false };
        self.0 = rest;
        true
    }

    fn take(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let taken;
        (taken, self.0) = self.0.split_at(self.0.find(|c| !wanted(c)).unwrap_or(self.0.len()));
        taken
    }

    fn skip(&mut self, marks: &str) -> &'a str {
        self.take(|c| marks.contains(c))
    }

    fn number(&mut self, fewest: usize, most: usize) -> Option<i32> {
        let len = self.0.bytes().take(most).take_while(u8::is_ascii_digit).count();
        let digits;
        (digits, self.0) = self.0.split_at(len);
        digits.parse().ok().filter(|_| len >= fewest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_one_moment_is_read() {
        // `date -u +%s -d 2026-04-04`
        for written in [
            "2026-04-04 00:00:00.000 +00:00",
            "2026-04-04 00:00:00 Z",
            "2026-04-03 24:00",
            "2026-04-03T24:00:00.000Z",
            "2026-04-04 00:00:00 +0000 UTC",
            "2026-04-04 02:00:00 +0200 CEST m=+0.000012345",
            "2026-04-04 05:45:00 +0545 +0545",
            "2026-04-04 00:00:00 UTC",
            "2026-04-03 19:30:00 -0430",
            "2026-04-04 02:00:00+02",
            "2026-04-04 0:00",
            "2026/04/04",
            "2026/4/4 12:00 AM",
            "2026-4-3 11:00pm -1",
            "2026.04.04",
            "2026-04-04 00:00:00.0000000000",
            "4 April 2026",
            "04-APR-2026",
            "April 4th, 2026",
            "Sat, 04 Apr 2026 00:00:00 GMT",
            "Sat Apr 04 2026 02:00:00 GMT+0200 (Central European Summer Time)",
        ] {
            assert_eq!(unix_time(written), Ok(1_775_260_800.0), "{written}");
        }
        assert_eq!(unix_time("1970/1/1 0:00:01.2500000000"), Ok(1.25));
    }

    #[test]
    fn a_range_of_times_is_told_from_an_offset() {
        for (time, is_range) in [
            ("9:00-10:00 PM", true),
            ("9:00 AM-10 am", true),
            ("9:00-10:00", true),
            ("9:00-10", true),
            ("14:00-16:00", true),
            ("09:00-10:45", true),
            ("09:00:00-10:00:00", true),
            ("09:00-05:00", false),
            ("9:00 -05:00", false),
            ("9:00-0500", false),
            ("9:00:00-03:30", false),
            ("9:00 GMT-5", false),
            ("09:00:00-04:56:02", false),
            ("09:00:00 +0100 CET m=-0.5", false),
        ] {
            assert_eq!(ends_in_range(&format!("2026-04-03 {time}")), is_range, "{time}");
        }
    }

    #[test]
    fn a_doubtful_spelling_is_refused() {
        for (written, cause) in [
            ("03/04/2026", "ambiguous"),
            ("2026/02/30", "exists"),
            ("2026/04-04", "exists"),
            ("2026/04/044", "exists"),
            ("2026-04-03 24:01", "exists"),
            ("2026-04-03 13:00 PM", "exists"),
            ("2026-04-03 10:00 +01:75", "exists"),
            ("4 Ju 2026", "exists"),
            ("4 April 26", "exists"),
            ("2026-04-04 00:00:00 CET", "offset such as"),
            ("0044-03-15 12:00:00+00 BC", "offset such as"),
        ] {
            let error = unix_time(written).unwrap_err();
            assert!(error.contains(cause), "{written}: {error}");
        }
    }
}
