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

    /// An object's caption is its first text column outside the shape. A plain payload column is
    /// preferred to one that is also a partition or a choice.
    fn caption(&self, id: i64) -> Result<Option<Vec<u8>>> {
        let schema = self.0.schema();
        let Some(row) = self.0.shadows().objects.get(id)? else { return Ok(None) };
        let texts = row.values.iter().enumerate().filter_map(|(column, value)| match value.get() {
            Value::Text(text) if !schema.is_shape(column) => Some((column, text)),
            _ => None,
        });
        let best = texts.min_by_key(|&(at, _)| schema.keys().any(|key| key == at));
        Ok(best.map(|(_, text)| text.to_vec()))
    }

    fn is_dated(&self, id: i64) -> Result<bool> {
        let schema = self.0.schema();
        let row = self.0.shadows().objects.get(id)?;
        Ok(row.is_some_and(|row| {
            schema.shape_columns().any(|at| number::is_date(row.values[at].get()))
        }))
    }
}
