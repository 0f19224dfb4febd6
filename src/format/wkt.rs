//! WKT, and PostGIS's EWKT: an optional `SRID=n;`, and a Z or M that the type need not announce.
//!
//! The `wkt` crate refuses `POINT (1 2 3)` and `MULTIPOINT (EMPTY, (1 2))`, ignores what follows a
//! geometry, and recurses without limit. Hence this reader.

use super::reading::{ANY_FORMAT, deeper, push, push_point, unsupported};
use crate::shape::{Linework, Role};

const UNSUPPORTED: [&str; 8] = [
    "CIRCULARSTRING",
    "COMPOUNDCURVE",
    "CURVEPOLYGON",
    "MULTICURVE",
    "MULTISURFACE",
    "POLYHEDRALSURFACE",
    "TIN",
    "TRIANGLE",
];

type Step = Result<(), String>;

pub fn read(text: &str) -> Result<Linework, String> {
    let mut reader = Reader { text, rest: text, extras: None, linework: Linework::default() };
    if reader.accept("SRID") {
        reader.expect("=")?;
        let srid = reader.parse("an SRID")?;
        reader.linework.name_srid(srid);
        reader.expect(";")?;
    }
    reader.geometry(0)?;
    if reader.peek().is_empty() { Ok(reader.linework) } else { Err(reader.wanted("nothing more")) }
}

struct Reader<'a> {
    text: &'a str,
    rest: &'a str,
    /// How many numbers follow x and y in each vertex of the current geometry.
    extras: Option<usize>,
    linework: Linework,
}

impl<'a> Reader<'a> {
    /// The next token: one mark, or all up to a mark or a space. Empty at the end.
    fn peek(&mut self) -> &'a str {
        self.rest = self.rest.trim_ascii_start();
        let is_break = |byte: u8| byte.is_ascii_whitespace() || b"(),;=".contains(&byte);
        &self.rest[..self.rest.bytes().position(is_break).map_or(self.rest.len(), |at| at.max(1))]
    }

    fn skip(&mut self, token: &str) {
        self.rest = &self.rest[token.len()..];
    }

    fn accept(&mut self, token: &str) -> bool {
        let found = self.peek().eq_ignore_ascii_case(token);
        if found {
            self.skip(token);
        }
        found
    }

    fn expect(&mut self, token: &str) -> Step {
        if self.accept(token) { Ok(()) } else { Err(self.wanted(&format!("'{token}'"))) }
    }

    fn parse<T: std::str::FromStr>(&mut self, what: &str) -> Result<T, String> {
        let token = self.peek();
        let parsed = token.parse().map_err(|_| self.wanted(what))?;
        self.skip(token);
        Ok(parsed)
    }

    fn wanted(&self, what: &str) -> String {
        match self.rest {
            "" => format!("WKT with {what} next (is the value cut short?)"),
            rest => format!("WKT with {what} at byte {}", self.text.len() - rest.len() + 1),
        }
    }

    /// `EMPTY`, or what `inside` reads, in parentheses.
    fn enclosed(&mut self, inside: impl FnOnce(&mut Self) -> Step) -> Step {
        if self.accept("EMPTY") {
            return Ok(());
        }
        self.expect("(")?;
        inside(self)?;
        self.expect(")")
    }

    fn list(&mut self, item: impl Fn(&mut Self) -> Step) -> Step {
        self.enclosed(|reader| {
            item(reader)?;
            while reader.accept(",") {
                item(reader)?;
            }
            Ok(())
        })
    }

    fn geometry(&mut self, depth: usize) -> Step {
        let token = self.peek();
        let unknown = if depth == 0 { ANY_FORMAT.into() } else { self.wanted("a geometry") };
        self.skip(token);
        let word = token.to_ascii_uppercase();
        // No type's own name ends in Z or M.
        let name = word.strip_suffix('M').unwrap_or(&word);
        let name = name.strip_suffix('Z').unwrap_or(name);
        let _ = self.accept("Z") || self.accept("M") || self.accept("ZM");
        self.extras = None;
        match name {
            "POINT" => self.enclosed(Self::point),
            "LINESTRING" | "LINEARRING" => self.path(Role::Line),
            "POLYGON" => self.polygon(),
            "MULTIPOINT" => self.list(Self::point_of_many),
            "MULTILINESTRING" => self.list(|reader| reader.path(Role::Line)),
            "MULTIPOLYGON" => self.list(Self::polygon),
            "GEOMETRYCOLLECTION" => self.list(|reader| reader.geometry(deeper(depth)?)),
            _ if UNSUPPORTED.contains(&name) => Err(unsupported(name)),
            _ => Err(unknown),
        }
    }

    fn vertex(&mut self) -> Step {
        let [x, y] = self.position()?;
        push(&mut self.linework, x, y)
    }

    fn position(&mut self) -> Result<[f64; 2], String> {
        let (x, y) = (self.parse("a number")?, self.parse("a number")?);
        let mut extras = 0;
        while extras < 2 && !matches!(self.peek(), "," | ")" | "") {
            self.parse::<f64>("a number, ',' or ')'")?;
            extras += 1;
        }
        // All vertices must have the same number of coordinates. Otherwise a missing comma would
        // turn an entire vertex into the Z and M of the one before.
        if *self.extras.get_or_insert(extras) != extras {
            return Err(self.wanted("as many numbers as in the other vertices"));
        }
        Ok([x, y])
    }

    fn point(&mut self) -> Step {
        let position = self.position()?;
        push_point(&mut self.linework, position)
    }

    /// Writers differ on whether each point of a MULTIPOINT has its own parentheses.
    fn point_of_many(&mut self) -> Step {
        match self.peek() {
            "(" => self.enclosed(Self::point),
            _ if self.accept("EMPTY") => Ok(()),
            _ => self.point(),
        }
    }

    fn path(&mut self, role: Role) -> Step {
        self.list(Self::vertex)?;
        self.linework.end_path(role)
    }

    fn polygon(&mut self) -> Step {
        self.list(|reader| reader.path(Role::Ring))?;
        self.linework.end_polygon();
        Ok(())
    }
}
