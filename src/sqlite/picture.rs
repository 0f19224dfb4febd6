//! `dynmis_svg`: a table, as the subject of a picture.

use std::rc::Rc;

use super::table::Table;
use super::value::show;
use crate::draw::{self, Subject};
use crate::error::{Error, Result};
use crate::format::{Value, number};
use crate::index::Item;
use crate::set::{Kind, Scan};
use crate::shape::Body;
use crate::store::PageStore;

pub fn svg(table: &Table, corners: &[Value<'_>]) -> Result<String> {
    let read = |&value| {
        let refuse = |wanted| Error::Misuse(format!("got {}, expected {wanted}", show(value)));
        number::instant(value).map_err(refuse)
    };
    let corners = corners.iter().map(read).collect::<Result<Vec<_>>>()?;
    draw::svg(&Drawn(table), &table.name().table, &corners)
}

struct Drawn<'a>(&'a Table);

impl Subject for Drawn<'_> {
    fn kind(&self) -> &Kind {
        &self.0.schema().settings.kind
    }

    fn scan(&self, scan: &mut Scan, most: usize, found: &mut dyn FnMut(&Item, bool)) -> Result<()> {
        self.0.shadows().poll()?;
        self.0.with_set(|set| set.scan(scan, most, found))
    }

    fn body(&self, id: i64) -> Result<Rc<dyn Body>> {
        self.0.with_set(|set| set.body(id))
    }

    fn caption(&self, id: i64) -> Result<Option<Vec<u8>>> {
        let row = self.0.shadows().objects.get(id)?;
        Ok(row.and_then(|row| self.0.schema().caption(&row).map(<[u8]>::to_vec)))
    }

    fn is_dated(&self, id: i64) -> Result<bool> {
        let row = self.0.shadows().objects.get(id)?;
        Ok(row.is_some_and(|row| self.0.schema().is_dated(&row)))
    }
}
