//! `dynmis_tile`: which labels a tile has, and where.

use rusqlite::Connection;

use crate::support::{Sql, series, table};

fn varint(bytes: &mut &[u8]) -> u64 {
    let len = 1 + bytes.iter().position(|byte| byte & 0x80 == 0).unwrap();
    let digits = bytes.split_off(..len).unwrap();
    digits.iter().rev().fold(0, |number, byte| number << 7 | u64::from(byte & 0x7f))
}

/// The bytes of each field with this number, in a message of Protocol Buffers.
fn fields(mut message: &[u8], wanted: u64) -> Vec<&[u8]> {
    let mut found = Vec::new();
    while !message.is_empty() {
        let key = varint(&mut message);
        let start = message;
        let number = varint(&mut message);
        let is_bytes = key & 7 == 2;
        let value = if is_bytes { message.split_off(..number as usize).unwrap() } else { start };
        found.extend((key >> 3 == wanted).then_some(value));
    }
    found
}

/// The id and the coordinates of each point of a tile, in order.
pub fn points(db: &Connection, arguments: &str) -> Vec<(i64, [i64; 2])> {
    let tile: Vec<u8> = db.one(&format!("SELECT dynmis_tile({arguments})"));
    let mut points = Vec::new();
    for feature in fields(&tile, 3).into_iter().flat_map(|layer| fields(layer, 2)) {
        let mut geometry = &fields(feature, 4)[0][1..];
        let zigzags = [(); 2].map(|()| varint(&mut geometry).cast_signed());
        let point = zigzags.map(|zigzag| zigzag >> 1 ^ -(zigzag & 1));
        points.push((varint(&mut fields(feature, 1)[0]).cast_signed(), point));
    }
    points.sort();
    points
}

#[test]
fn each_member_is_in_one_tile_of_a_zoom() {
    for shape in ["label(lon, lat, 1, 1)", "geodisk(lon, lat, 9e5)"] {
        let db = table(shape);
        for (lon, lat, tile) in
            [(0, 0, "2|2"), (180, 90, "0|0"), (-90, -90, "1|3"), (-200, 1, "3|1")]
        {
            db.run(&format!("REPLACE INTO mis(id, lon, lat) VALUES (-1, {lon}, {lat})"));
            let all = series(0, 15);
            let sql = format!(
                "SELECT i % 4, i / 4 FROM {all} WHERE dynmis_tile('main', 'mis', 2, i % 4, i / 4) <> x''"
            );
            assert_eq!(db.lines(&sql), [tile], "{shape} at {lon}, {lat}");
        }
    }
}

#[test]
fn a_buffer_reaches_past_the_edges_and_across_the_date_line() {
    // At zoom 1, 22.5 degrees are 32 pixels, or 512 of the tile's 4,096 units.
    let db = table("label(lon, lat, 1, 1), tile_size=256");
    db.run("INSERT INTO mis VALUES (1, -22.5, 0), (2, 22.5, 0), (3, -157.5, 0)");
    assert_eq!(points(&db, "'mis', 1, 1, 1"), [(2, [512, 0])]);
    assert_eq!(points(&db, "'mis', 1, 1, 1, 31"), [(2, [512, 0])]);
    let all = [(1, [-512, 0]), (2, [512, 0]), (3, [4608, 0])];
    for arguments in
        ["'mis', 1, 1, 1, 33", "'mis', '1', '1', '1', '33'", "'main', 'mis', 1, 1, 1, 33"]
    {
        assert_eq!(points(&db, arguments), all, "{arguments}");
    }
    assert_eq!(points(&db, "'mis', 0, 0, 0, 33")[2..], [(3, [256, 2048]), (3, [4352, 2048])]);
    db.run("ALTER TABLE mis RENAME TO \"1\"");
    assert_eq!(points(&db, "'main', '1', 1, 1, 1"), [(2, [512, 0])]);
}
