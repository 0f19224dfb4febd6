//! Page 0: the magic, the format version, and then the [`Fields`] in Borsh, as they are declared.

use borsh::{BorshDeserialize, BorshSerialize};

use super::settings::Object;
use super::{local, objects, rounds};
use crate::error::{Error, Result};
use crate::index::Root;
use crate::store::{PageId, seal, unseal};

pub const HEADER: PageId = 0;
pub const FORMAT: u16 = 1;
const MAGIC: &[u8; 6] = b"dynmis";

/// What each part of a set keeps from one transaction to the next.
pub struct Header {
    /// See [`crate::store::Pager::stamp`].
    pub stamp: u64,
    pub totals: Totals,
    pub objects: objects::State,
    pub repair: local::State,
    pub rounds: (rounds::State, rounds::Counts),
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
}

impl Totals {
    pub fn add(&mut self, object: &Object) {
        self.rows += 1;
        self.top_id = self.top_id.max(object.id);
        if let Some(srid) = object.srid() {
            self.srid = (srid, self.srid.1 + 1);
        }
    }

    pub fn remove(&mut self, object: &Object) {
        self.rows = self.rows.saturating_sub(1);
        self.srid.1 = self.srid.1.saturating_sub(object.srid().is_some().into());
    }
}

impl Header {
    pub fn new() -> Self {
        Self {
            stamp: 0,
            totals: Totals { rows: 0, top_id: i64::MIN, srid: (0, 0), most_changes: 0 },
            objects: objects::State::default(),
            repair: local::State::new(),
            rounds: (rounds::State::new(), rounds::Counts::default()),
        }
    }

    pub fn encode(self) -> Result<Vec<u8>> {
        let Self { stamp, totals, objects, repair, rounds: (rounds, counts) } = self;
        let Totals { rows, top_id, srid, most_changes } = totals;
        let objects::State { roots, members } = objects;
        let fields = Fields {
            stamp,
            roots,
            rows,
            members,
            rounds,
            repair,
            top_id,
            srid,
            counts,
            most_changes,
        };
        let mut bytes = [&MAGIC[..], &FORMAT.to_le_bytes()].concat();
        fields.serialize(&mut bytes).map_err(|error| Error::corrupt(format!("page 0: {error}")))?;
        seal(HEADER, &mut bytes);
        Ok(bytes)
    }

    pub fn decode(sealed: &[u8]) -> Result<Self> {
        // The version is read first: a later format may checksum its pages in another way.
        let version = sealed.strip_prefix(MAGIC).and_then(|rest| rest.first_chunk());
        let version = version.map_or(0, |&bytes| u16::from_le_bytes(bytes));
        if version > FORMAT {
            return Err(Error::Misuse(format!(
                "it is stored in format {version}, and this libdynmis reads format {FORMAT}: \
                 use a later release"
            )));
        }
        let bytes = unseal(HEADER, sealed)?.get(MAGIC.len() + size_of_val(&FORMAT)..);
        let fields = bytes.filter(|_| version == FORMAT).and_then(|f| borsh::from_slice(f).ok());
        let Fields {
            stamp,
            roots,
            rows,
            members,
            rounds,
            repair,
            top_id,
            srid,
            counts,
            most_changes,
        } = fields
            .filter(Fields::is_plausible)
            .ok_or_else(|| Error::corrupt("page 0 is malformed"))?;
        let totals = Totals { rows, top_id, srid, most_changes };
        let objects = objects::State { roots, members };
        Ok(Self { stamp, totals, objects, repair, rounds: (rounds, counts) })
    }
}

impl Fields {
    /// No count is so large that adding to it could overflow, and f is a number.
    fn is_plausible(&self) -> bool {
        let counts = [self.rows, self.members, self.srid.1, self.counts.passes, self.counts.mixes];
        counts.iter().all(|count| count >> 60 == 0) && self.rounds.is_plausible()
    }
}
