//! A Mapbox Vector Tile (version 2.1) with one layer of points. It needs so little of Protocol
//! Buffers that they are written here.

use foldhash::HashMap;

use crate::format::Value;
use crate::shape::{Window, mercator};

/// The units across a tile.
const EXTENT: u64 = 4096;

/// A geometry's command to move once, and the type of geometry that is a point.
const MOVE_TO: u64 = 1 << 3 | 1;
const POINT: u64 = 1;

/// Both `x` and `y` are less than 2^`zoom`.
#[derive(Clone, Copy)]
pub struct Address {
    pub zoom: u8,
    pub x: u64,
    pub y: u64,
    /// How far the tile's contents reach beyond its edges, as a share of its side.
    pub buffer: f64,
}

impl Address {
    fn tiles_across(self) -> u64 {
        1 << self.zoom
    }

    /// A little more than the tile and its buffer, in degrees. At the edges of the map it reaches the poles.
    pub fn window(self) -> Window {
        let corner = |step: f64| {
            mercator::unproject(
                [self.x, self.y].map(|at| (at as f64 + step) / self.tiles_across() as f64),
            )
        };
        let margin = self.buffer + 1e-3;
        let ([west, north], [east, south]) = (corner(-margin), corner(1.0 + margin));
        let north = if self.y as f64 <= margin { 90.0 } else { north };
        let south = if (self.tiles_across() - 1 - self.y) as f64 <= margin { -90.0 } else { south };
        Window::Box { min: vec![west, south], max: vec![east, north] }
    }

    /// Where a place is in this tile. Without a buffer, every place is in exactly one tile of a zoom. A
    /// buffer goes on across the date line, and so at the lowest zooms it can hold a place again.
    pub fn locate(self, lon: f64, lat: f64) -> impl Iterator<Item = [i64; 2]> {
        let world = (self.tiles_across() * EXTENT).cast_signed();
        let [x, y] =
            mercator::project(lon, lat).map(|at| ((at * world as f64) as i64).min(world - 1));
        let [left, top] = [self.x, self.y].map(|at| (at * EXTENT).cast_signed());
        let buffer = (self.buffer * EXTENT as f64).ceil() as i64;
        let inside = -buffer..EXTENT.cast_signed() + buffer;
        let images = [0, -world, world].into_iter().map(move |turn| [x + turn - left, y - top]);
        images.filter(move |point| point.iter().all(|at| inside.contains(at)))
    }
}

fn zigzag(number: i64) -> u64 {
    (number << 1 ^ number >> 63).cast_unsigned()
}

#[derive(Default)]
struct Message(Vec<u8>);

impl Message {
    fn varint(&mut self, mut number: u64) -> &mut Self {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
        self
    }

    fn number(&mut self, field: u64, number: u64) -> &mut Self {
        self.varint(field << 3).varint(number)
    }

    fn double(&mut self, field: u64, number: f64) -> &mut Self {
        self.varint(field << 3 | 1).0.extend(number.to_le_bytes());
        self
    }

    fn bytes(&mut self, field: u64, bytes: &[u8]) -> &mut Self {
        self.varint(field << 3 | 2).varint(bytes.len() as u64).0.extend(bytes);
        self
    }
}

#[derive(Default)]
pub struct Tile {
    /// The layer's features and values so far.
    layer: Message,
    value_numbers: HashMap<Vec<u8>, u64>,
}

impl Tile {
    /// Adds a point, with a value for each of the layer's keys. The format has no NULL and no blob, so
    /// those are left out.
    pub fn add<'a>(&mut self, id: i64, [x, y]: [i64; 2], values: impl Iterator<Item = Value<'a>>) {
        let (mut feature, mut tags, mut geometry) = <(Message, Message, Message)>::default();
        for (value, key) in values.zip(0..) {
            let mut encoded = Message::default();
            match value {
                Value::Text(text) => encoded.bytes(1, String::from_utf8_lossy(text).as_bytes()),
                Value::Real(number) => encoded.double(3, number),
                Value::Integer(number) => encoded.number(6, zigzag(number)),
                Value::Null | Value::Blob(_) => continue,
            };
            let next = self.value_numbers.len() as u64;
            let number = *self.value_numbers.entry(encoded.0).or_insert_with_key(|encoded| {
                self.layer.bytes(4, encoded);
                next
            });
            tags.varint(key).varint(number);
        }
        if let Ok(id) = id.try_into() {
            feature.number(1, id);
        }
        geometry.varint(MOVE_TO).varint(zigzag(x)).varint(zigzag(y));
        self.layer.bytes(2, &feature.bytes(2, &tags.0).number(3, POINT).bytes(4, &geometry.0).0);
    }

    /// A tile with no points has no bytes.
    pub fn finish<'a>(self, name: &str, keys: impl Iterator<Item = &'a str>) -> Vec<u8> {
        let (mut tile, mut layer) = <(Message, Message)>::default();
        if !self.layer.0.is_empty() {
            layer.number(15, 2).bytes(1, name.as_bytes()).number(5, EXTENT);
            for key in keys {
                layer.bytes(3, key.as_bytes());
            }
            layer.0.extend(self.layer.0);
            tile.bytes(3, &layer.0);
        }
        tile.0
    }
}
