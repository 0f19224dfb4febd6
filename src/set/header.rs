//! Page 0: the magic, the format version, and then in Borsh the [`Fields`] and, from format 2, the
//! [`Additions`]. With neither, it marks a set whose other pages have not been written yet.

use borsh::{BorshDeserialize, BorshSerialize};

use super::contest::Contest;
use super::settings::Object;
use super::weights::Weights;
use super::{bulk, local, objects, rounds};
use crate::error::{Error, Result};
use crate::format::unit::Unit;
use crate::index::Root;
use crate::store::{PageId, seal, unseal};

pub const HEADER: PageId = 0;
pub const FORMAT: u16 = 2;
const MAGIC: &[u8; 6] = b"dynmis";

/// What each part of a set keeps from one transaction to the next.
pub struct Header {
    /// The format that it was read in. It is always written in the latest.
    pub format: u16,
    /// See [`crate::store::Pager::stamp`].
    pub stamp: u64,
    pub totals: Totals,
    pub objects: objects::State,
    pub repair: local::State,
    pub rounds: (rounds::State, rounds::Counts),
    pub load: Option<bulk::State>,
}

/// The same, in the order of the file.
#[derive(BorshSerialize, BorshDeserialize)]
struct Fields {
    stamp: u64,
    roots: [Root; 2],
    rows: u64,
    members: u64,
    rounds: rounds::State,
    repair: local::State,
    top_id: i64,
    srid: (i32, u64),
    counts: rounds::Counts,
    most_changes: u64,
}

#[derive(Default, BorshSerialize, BorshDeserialize)]
struct Additions {
    units: Units,
    weights: Option<Weights>,
    contest: Option<Contest>,
    load: Option<bulk::State>,
}

/// How many rows are in each [`Unit`].
#[derive(Clone, Copy, Default, BorshSerialize, BorshDeserialize)]
pub struct Units {
    rows: [u64; 2],
    /// Format 1 did not count them, so its rows are left out until a `rebuild`.
    pub complete: bool,
}

impl Units {
    pub fn rows(&self, unit: Unit) -> u64 {
        self.rows[unit as usize]
    }

    fn count(&mut self, object: &Object, change: i64) {
        if let Some(unit) = object.unit {
            self.rows[unit as usize] = self.rows(unit).saturating_add_signed(change);
        }
    }
}

/// What is counted over all rows.
#[derive(Clone, Copy)]
pub struct Totals {
    /// Stored rows, those with an empty shape included.
    pub rows: u64,
    /// No row has had a higher id.
    pub top_id: i64,
    /// The spatial reference system, and how many rows name it.
    pub srid: (i32, u64),
    /// The most rows that one write has changed.
    pub most_changes: u64,
    pub units: Units,
}

impl Totals {
    pub fn add(&mut self, object: &Object) {
        self.rows += 1;
        self.units.count(object, 1);
        self.top_id = self.top_id.max(object.id);
        if let Some(srid) = object.srid() {
            self.srid = (srid, self.srid.1 + 1);
        }
    }

    pub fn remove(&mut self, object: &Object) {
        self.rows = self.rows.saturating_sub(1);
        self.units.count(object, -1);
        self.srid.1 = self.srid.1.saturating_sub(object.srid().is_some().into());
    }
}

impl Header {
    pub fn new() -> Self {
        let units = Units { complete: true, ..Units::default() };
        Self {
            format: FORMAT,
            stamp: 0,
            totals: Totals { rows: 0, top_id: i64::MIN, srid: (0, 0), most_changes: 0, units },
            objects: objects::State::default(),
            repair: local::State::new(),
            rounds: (rounds::State::new(), rounds::Counts::default()),
            load: None,
        }
    }

    /// The page that stands in for the header until the next flush. A copy of the database that is
    /// made meanwhile has rows that its index lacks, and must know it.
    pub fn unflushed() -> Result<Vec<u8>> {
        page(&())
    }

    pub fn encode(self) -> Result<Vec<u8>> {
        let Self { stamp, totals, objects, repair, rounds: (rounds, counts), load, .. } = self;
        let fields = Fields {
            stamp,
            roots: objects.roots,
            rows: totals.rows,
            members: objects.members,
            rounds,
            repair,
            top_id: totals.top_id,
            srid: totals.srid,
            counts,
            most_changes: totals.most_changes,
        };
        let objects::State { weights, contest, .. } = objects;
        page(&(fields, Additions { units: totals.units, weights, contest, load }))
    }

    pub fn decode(sealed: &[u8]) -> Result<Self> {
        // The version is read first: a later format may checksum its pages in another way.
        let format = sealed.strip_prefix(MAGIC).and_then(|rest| rest.first_chunk());
        let format = format.map_or(0, |&bytes| u16::from_le_bytes(bytes));
        if format > FORMAT {
            return Err(Error::Misuse(format!(
                "it is stored in format {format}, and this libdynmis reads up to format {FORMAT}: \
                 use a later release"
            )));
        }
        let read = match (format, unseal(HEADER, sealed)?.get(MAGIC.len() + size_of_val(&FORMAT)..))
        {
            (1, Some(bytes)) => {
                borsh::from_slice(bytes).ok().map(|all| (all, Additions::default()))
            }
            (2, Some([])) => return Err(Error::corrupt("it was copied inside a transaction")),
            (2, Some(bytes)) => borsh::from_slice(bytes).ok(),
            _ => None,
        };
        let (fields, Additions { units, weights, contest, load }) = read
            .filter(|(fields, more): &(Fields, Additions)| {
                fields.is_plausible() && more.is_plausible()
            })
            .ok_or_else(|| Error::corrupt("page 0 is malformed"))?;
        let Fields { rows, top_id, srid, most_changes, .. } = fields;
        Ok(Self {
            format,
            stamp: fields.stamp,
            totals: Totals { rows, top_id, srid, most_changes, units },
            objects: objects::State {
                roots: fields.roots,
                members: fields.members,
                weights,
                contest,
            },
            repair: fields.repair,
            rounds: (fields.rounds, fields.counts),
            load,
        })
    }
}

fn page(contents: &impl BorshSerialize) -> Result<Vec<u8>> {
    let mut bytes = [&MAGIC[..], &FORMAT.to_le_bytes()].concat();
    contents.serialize(&mut bytes).map_err(|error| Error::corrupt(format!("page 0: {error}")))?;
    seal(HEADER, &mut bytes);
    Ok(bytes)
}

impl Fields {
    /// No count is so large that adding to it could overflow, and f is a number.
    fn is_plausible(&self) -> bool {
        let counts = [self.rows, self.members, self.srid.1, self.counts.passes, self.counts.mixes];
        counts.iter().all(|count| count >> 60 == 0) && self.rounds.is_plausible()
    }
}

impl Additions {
    fn is_plausible(&self) -> bool {
        self.weights.as_ref().is_none_or(Weights::is_plausible)
            && self.contest.as_ref().is_none_or(|contest| contest.against.is_plausible())
    }
}
