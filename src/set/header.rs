//! The header, which is page 0. It holds the magic bytes, the format version, and then the
//! [`Fields`] and (from format 2) the [`Additions`], encoded in Borsh.
//!
//! A header that ends after the version marks a set whose latest changes have not been flushed.

use borsh::{BorshDeserialize, BorshSerialize};

use super::contest::Contest;
use super::shapes::{self, local, rounds};
use super::totals::{Totals, Units};
use super::weights::Weights;
use super::{load, objects};
use crate::error::{Error, Result};
use crate::index::Root;
use crate::store::{PageId, seal, unseal};

pub const HEADER: PageId = 0;
pub const FORMAT: u16 = 2;
const MAGIC: &[u8; 6] = b"dynmis";

/// The state that a set stores in page 0, to carry it from one transaction to the next.
pub struct Header {
    /// The format version that the header was read in. It is always written in the latest format.
    pub format: u16,
    /// See [`crate::store::Pager::stamp`].
    pub stamp: u64,
    pub totals: Totals,
    pub objects: objects::State,
    /// The engine's state, in the engine's own encoding. It is empty if the engine has stored
    /// nothing.
    pub engine: Vec<u8>,
    pub load: Option<load::State>,
}

/// The header fields that every format has, in the order in which the file stores them.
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
    load: Option<load::State>,
}

impl Header {
    pub fn new() -> Self {
        Self {
            format: FORMAT,
            stamp: 0,
            totals: Totals::EMPTY,
            objects: objects::State::default(),
            engine: Vec::new(),
            load: None,
        }
    }

    /// The placeholder page that replaces the header until the next flush. A copy of the database
    /// made in that time has rows that its index lacks, and the placeholder lets the copy detect
    /// that.
    pub fn unflushed() -> Result<Vec<u8>> {
        page(&())
    }

    pub fn encode(self) -> Result<Vec<u8>> {
        let Self { stamp, totals, objects, engine, load, .. } = self;
        // The file format always has the fields of the shapes engine, so a table of labels fills
        // them with defaults.
        let shapes::State { repair, mut rounds, counts } = shapes::State::decode(&engine)?;
        if engine.is_empty() && totals.top_id > i64::MIN {
            rounds = rounds::State::unproved(objects.roots[0].len);
        }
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
            engine: shapes::State {
                repair: fields.repair,
                rounds: fields.rounds,
                counts: fields.counts,
            }
            .encode()?,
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
    /// Whether the fields read from a file are safe to use: no count is near overflow, and the
    /// fatness constant is valid.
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
