//! `dynmis_tile`: the members of a table on the globe, as a vector tile.

use super::table::Table;
use super::value::{Stored, show};
use crate::draw::tile::{Address, Tile};
use crate::error::{Error, Result};
use crate::format::{Value, number};
use crate::set::{Kind, Scan};
use crate::shape::Map;
use crate::shape::label::{MAX_PIXELS, WHOLE};
use crate::shape::mercator::MAX_ZOOM;
use crate::store::PageStore;

/// How many members are read between checks for an interrupt.
const BATCH: usize = 1024;

fn address(arguments: &[Value<'_>], tile_size: f64) -> Result<Address> {
    let (zoom, x, y, buffer) = match *arguments {
        [zoom, x, y] => (zoom, x, y, Value::Integer(0)),
        [zoom, x, y, buffer] => (zoom, x, y, buffer),
        _ => {
            return Err(Error::misuse(
                "expected a table's name, then z, x and y, and perhaps a buffer",
            ));
        }
    };
    let Ok(pixels @ 0.0..=MAX_PIXELS) = number::coordinate(buffer) else {
        let got = show(buffer);
        return Err(Error::Misuse(format!("buffer: got {got}, expected 0 to {MAX_PIXELS} pixels")));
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
    let last = (1 << zoom) - 1;
    Ok(Address { zoom, x: read("x", x, last)?, y: read("y", y, last)?, buffer: pixels / tile_size })
}

pub fn tile(table: &Table, arguments: &[Value<'_>]) -> Result<Vec<u8>> {
    let schema = table.schema();
    // A table of disks has no options for the map, so it has the default ones.
    let map = if let Kind::Labels(map) = schema.settings.kind { map } else { Map::DEFAULT };
    let address = address(arguments, map.tile_size)?;
    let class = schema.settings.class();
    if !class.is_on_globe() {
        return Err(Error::misuse("expected a table of label(…) or geodisk(…)"));
    }
    let windows = vec![address.window()];
    // A tile is drawn at every zoom from its own up to the next.
    let zoom = Some((address.zoom + 1) * WHOLE - 1);
    let mut scan = Scan { windows, zoom, members_only: true, ..Scan::default() };
    let mut tile = Tile::default();
    while !scan.finished {
        let mut members = Vec::new();
        table.shadows().poll()?;
        table.with_set(|set| set.scan(&mut scan, BATCH, |item, _| members.push(*item)))?;
        members.retain(|item| address.zoom * WHOLE < map.end(|lane| item.lanes[lane]));
        for item in members {
            let Some(row) = table.shadows().objects.get(item.id)? else { continue };
            let [lon, lat] =
                [0, 1].map(|at| number::coordinate(schema.shape_values(&row)[at]).ok());
            let Some((lon, lat)) = lon.zip(lat) else { continue };
            let placement = table.shadows().members.placement_values(class.placement(&item.lanes));
            let mut values: Vec<_> = row.values.iter().map(Stored::get).collect();
            placement.for_each(|value| values.push(value));
            for point in address.locate(lon, lat) {
                tile.add(row.id, point, values.iter().copied());
            }
        }
    }
    let keys = schema.columns.iter().map(|column| &*column.name);
    let placement = table.shadows().members.placement_columns.iter().map(|column| column.name);
    Ok(tile.finish(&table.name().table, keys.chain(placement)))
}
