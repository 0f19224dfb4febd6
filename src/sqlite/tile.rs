//! `dynmis_tile`: the members of a table on the globe, as a vector tile.

use super::table::Table;
use super::value::{Stored, show};
use crate::draw::tile::{Address, Tile};
use crate::error::{Error, Result};
use crate::format::{Value, number};
use crate::set::Scan;
use crate::shape::mercator::MAX_ZOOM;
use crate::store::PageStore;

/// How many members are read between checks for an interrupt.
const BATCH: usize = 1024;

fn address(arguments: &[Value<'_>]) -> Result<Address> {
    let &[zoom, x, y] = arguments else {
        return Err(Error::misuse("expected a table's name, then z, x and y"));
    };
    let read = |name: &str, value, most: u64| {
        let whole = number::id(value).ok().flatten().and_then(|whole| u64::try_from(whole).ok());
        whole.filter(|&whole| whole <= most).ok_or_else(|| {
            Error::Misuse(format!(
                "{name}: got {}, expected a whole number from 0 to {most}",
                show(value)
            ))
        })
    };
    let zoom = read("z", zoom, MAX_ZOOM.into())? as u8;
    Ok(Address { zoom, x: read("x", x, (1 << zoom) - 1)?, y: read("y", y, (1 << zoom) - 1)? })
}

pub fn tile(table: &Table, arguments: &[Value<'_>]) -> Result<Vec<u8>> {
    let schema = table.schema();
    let address = address(arguments)?;
    let class = schema.settings.class();
    if !class.is_on_globe() {
        return Err(Error::misuse("expected a table of label(…) or geodisk(…)"));
    }
    let windows = vec![address.window()];
    let zoom = Some(address.zoom);
    let mut scan = Scan { windows, zoom, members_only: true, ..Scan::default() };
    let mut tile = Tile::default();
    while !scan.finished {
        let mut members = Vec::new();
        table.shadows().poll()?;
        table.with_set(|set| set.scan(&mut scan, BATCH, |item, _| members.push(*item)))?;
        for item in members {
            let Some(row) = table.shadows().objects.get(item.id)? else { continue };
            let [lon, lat] =
                [0, 1].map(|at| number::coordinate(schema.shape_values(&row)[at]).ok());
            let Some(point) = lon.zip(lat).and_then(|(lon, lat)| address.locate(lon, lat)) else {
                continue;
            };
            let placement = table.shadows().members.placement_values(class.placement(&item.lanes));
            let mut values: Vec<_> = row.values.iter().map(Stored::get).collect();
            placement.for_each(|value| values.push(value));
            tile.add(row.id, point, values.into_iter());
        }
    }
    let keys = schema.columns.iter().map(|column| &*column.name);
    let placement = table.shadows().members.placement_columns.iter().map(|column| column.name);
    Ok(tile.finish(&table.name().table, keys.chain(placement)))
}
