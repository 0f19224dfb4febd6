//! The header, which is page 0. It holds the magic bytes and the format version, then the [`Fields`] and
//! the [`Additions`] in Borsh, and last whatever the engine keeps.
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
pub const FORMAT: u16 = 3;
const MAGIC: &[u8; 6] = b"dynmis";

/// The state that a set stores in page 0, to carry it from one transaction to the next.
pub struct Header {
    /// The format version that the header was read in. It is always written in the latest format.
    pub format: u16,
    /// A digest of all the pages written, which reveals another connection's changes. See
    /// [`crate::store::Pager::stamp`].
    pub stamp: u64,
    pub totals: Totals,
    pub objects: objects::State,
    /// The engine's state, in the engine's own encoding. It is empty if the engine has stored
    /// nothing.
    pub engine: Vec<u8>,
    pub load: Option<load::State>,
}

/// The header fields that every version of the file format has, in the order in which version 3
/// stores them.
#[derive(BorshSerialize, BorshDeserialize)]
struct Fields {
    stamp: u64,
    roots: [Root; 2],
    rows: u64,
    members: u64,
    top_id: i64,
    srid: (i32, u64),
    most_changes: u64,
}

/// The layout of [`Fields`] in formats 1 and 2. Those formats store the state of the shapes engine
/// (`rounds`, `repair` and `counts`) between the other fields, even in a table of labels.
#[derive(BorshDeserialize)]
struct OlderFields {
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

/// The header fields that were added after version 1 of the file format.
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
        page(&(), &[])
    }

    pub fn encode(self) -> Result<Vec<u8>> {
        let Self { stamp, totals, objects, engine, load, .. } = self;
        let Totals { rows, top_id, srid, most_changes, units } = totals;
        let objects::State { roots, members, weights, contest } = objects;
        let fields = Fields { stamp, roots, rows, members, top_id, srid, most_changes };
        page(&(fields, Additions { units, weights, contest, load }), &engine)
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
        let contents = unseal(HEADER, sealed)?.get(MAGIC.len() + size_of_val(&FORMAT)..);
        if format > 1 && contents == Some(&[]) {
            return Err(Error::corrupt("it was copied inside a transaction"));
        }
        let (fields, Additions { units, weights, contest, load }, engine) = contents
            .and_then(|bytes| read(format, bytes))
            .filter(|(fields, additions, _)| fields.is_plausible() && additions.is_plausible())
            .ok_or_else(|| Error::corrupt("page 0 is malformed"))?;
        let Fields { stamp, roots, rows, members, top_id, srid, most_changes } = fields;
        Ok(Self {
            format,
            stamp,
            totals: Totals { rows, top_id, srid, most_changes, units },
            objects: objects::State { roots, members, weights, contest },
            engine,
            load,
        })
    }
}

/// Reads what follows the version in a header of any format. The last part is the engine's state.
fn read(format: u16, mut bytes: &[u8]) -> Option<(Fields, Additions, Vec<u8>)> {
    let (older, additions): (OlderFields, _) = match format {
        1 => (borsh::from_slice(bytes).ok()?, Additions::default()),
        2 => borsh::from_slice(bytes).ok()?,
        3 => {
            let (fields, additions) = BorshDeserialize::deserialize(&mut bytes).ok()?;
            return Some((fields, additions, bytes.into()));
        }
        _ => return None,
    };
    let OlderFields {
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
    } = older;
    let engine =
        shapes::State { rounds, repair, counts, delay: Default::default() }.encode().ok()?;
    Some((Fields { stamp, roots, rows, members, top_id, srid, most_changes }, additions, engine))
}

fn page(contents: &impl BorshSerialize, engine: &[u8]) -> Result<Vec<u8>> {
    let mut bytes = [&MAGIC[..], &FORMAT.to_le_bytes()].concat();
    contents.serialize(&mut bytes).map_err(|error| Error::corrupt(format!("page 0: {error}")))?;
    bytes.extend(engine);
    seal(HEADER, &mut bytes);
    Ok(bytes)
}

impl Fields {
    /// Whether the fields read from a file are safe to use, which they are if no count is near overflow.
    fn is_plausible(&self) -> bool {
        [self.rows, self.members, self.srid.1].iter().all(|count| count >> 60 == 0)
    }
}

impl Additions {
    fn is_plausible(&self) -> bool {
        self.weights.as_ref().is_none_or(Weights::is_plausible)
            && self.contest.as_ref().is_none_or(|contest| contest.against.is_plausible())
    }
}
