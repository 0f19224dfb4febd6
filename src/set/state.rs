//! Page 0: the magic, the format version, and the state in Borsh, field by field as declared.

use borsh::{BorshDeserialize, BorshSerialize};

use super::backlog::Backlog;
use super::plan::Plan;
use super::repair::FULL_CREDIT;
use super::round::Round;
use crate::error::{Error, Result};
use crate::index::Root;
use crate::shape::Shape;
use crate::store::{PageId, seal, unseal};

pub const HEADER: PageId = 0;
pub const FORMAT: u16 = 1;
const MAGIC: &[u8; 6] = b"dynmis";

#[derive(Clone, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct State {
    /// See [`crate::store::Pager::stamp`].
    pub stamp: u64,
    /// The tree by place, and the tree by choice.
    pub roots: [Root; 2],
    /// Stored rows, those with an empty shape included.
    pub rows: u64,
    pub members: u64,
    pub certificate: Certificate,
    pub fatness: Fatness,
    pub round: Round,
    pub plan: Plan,
    pub backlog: Backlog,
    /// The work that repair may still do.
    pub credit: i32,
    /// No row has had a higher id.
    pub top_id: i64,
    /// The spatial reference system, and how many rows name it.
    pub srid: (i32, u64),
    pub rounds: u64,
    pub mixes: u64,
    pub most_changes: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Certificate {
    /// U: no independent set is larger.
    pub bound: u64,
    /// What the schedule goes by. It is U, except that a pick with no bound on what it blocks
    /// counts as the table's f; otherwise one thin object would keep rounds running for ever.
    pub nominal: u64,
}

impl Certificate {
    pub fn raise(&mut self, bound: u64, nominal: u64) {
        self.bound = self.bound.saturating_add(bound);
        self.nominal = self.nominal.saturating_add(nominal);
    }

    pub fn lower_to(&mut self, bound: u64, nominal: u64) {
        (self.bound, self.nominal) = (self.bound.min(bound), self.nominal.min(nominal));
    }
}

/// The worst that the table has held since it was last rebuilt.
#[derive(Clone, Copy, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Fatness {
    /// The highest finite [`crate::shape::Class::blocks`].
    blocks: f64,
    /// The highest [`Shape::thinness`], which may be infinite.
    pub thinness: f64,
    /// Whether every object has been fat and compact, as the ratio requires.
    pub proved: bool,
}

impl Fatness {
    pub fn note(&mut self, shape: &Shape, blocks: f64) {
        self.thinness = self.thinness.max(shape.thinness);
        if blocks.is_finite() {
            self.blocks = self.blocks.max(blocks);
        }
        self.proved &= shape.compact && (self.blocks.max(blocks) * self.thinness).is_finite();
    }

    /// The table's f: finite, and at least the class's.
    pub fn constant(&self, least: f64) -> f64 {
        let whole = self.blocks * self.thinness;
        if whole.is_finite() { whole } else { self.blocks }.max(least)
    }
}

impl State {
    pub fn new() -> Self {
        Self {
            stamp: 0,
            roots: Default::default(),
            rows: 0,
            members: 0,
            certificate: Certificate::default(),
            fatness: Fatness { blocks: 1.0, thinness: 1.0, proved: true },
            round: Round::Idle,
            plan: Plan::new(),
            backlog: Backlog::new(),
            credit: FULL_CREDIT,
            top_id: i64::MIN,
            srid: (0, 0),
            rounds: 0,
            mixes: 0,
            most_changes: 0,
        }
    }

    pub fn encode(&self) -> Result<Vec<u8>> {
        let mut bytes = [&MAGIC[..], &FORMAT.to_le_bytes()].concat();
        self.serialize(&mut bytes).map_err(|error| Error::corrupt(format!("state: {error}")))?;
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
        let fields = unseal(HEADER, sealed)?.get(MAGIC.len() + size_of_val(&FORMAT)..);
        let state = fields.filter(|_| version == FORMAT).and_then(|f| borsh::from_slice(f).ok());
        state.filter(Self::is_plausible).ok_or_else(|| Error::corrupt("page 0 is malformed"))
    }

    /// No count is so large that adding to it could overflow, and f is a number.
    fn is_plausible(&self) -> bool {
        let counts = [self.rows, self.members, self.srid.1, self.rounds, self.mixes];
        counts.iter().all(|count| count >> 60 == 0)
            && (1.0..f64::INFINITY).contains(&self.fatness.blocks)
            && self.fatness.thinness >= 1.0
    }
}
