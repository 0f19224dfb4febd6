//! Reading the virtual table.
//!
//! A cursor remembers a position, never a node or an open statement. So the table may be written
//! or rolled back under it, and it goes on with what is there then.

use std::collections::VecDeque;
use std::rc::Rc;

use super::handle::{Handle, RowHandle, Seen};
use super::planner::{HIGHEST_ID, ID, LOWEST_ID, MEMBER, NOTES, PARTITION, WINDOW, ZOOM};
use super::window;
use crate::error::Result;
use crate::format::Value;
use crate::index::Key;
use crate::set::{Kind, Scan};
use crate::shape::label::zoom_from;
use crate::sqlite::declare::{Hidden, Row, Slot};
use crate::sqlite::host::Argument;
use crate::sqlite::table::Table;
use crate::sqlite::value::{Stored, tag};

/// The range of batch sizes for a search. The first batch is small, in case the query has a LIMIT,
/// and each later one is twice as large, up to the maximum.
const BATCHES: std::ops::RangeInclusive<usize> = 16..=1024;

enum Source {
    Done,
    /// `<name>_objects`, or `<name>_members`, from one id to another.
    ById {
        members_only: bool,
        next: i64,
        last: i64,
    },
    ByPlace(Box<Search>),
    Notes(std::vec::IntoIter<Stored>),
}

struct Search {
    scan: Scan,
    /// Found and not yet returned, with whether each is a member.
    batch: VecDeque<(Key, bool)>,
    size: usize,
    /// The key of the last row returned. `version` is the table's version when the batch was
    /// fetched.
    last: Option<Key>,
    version: u64,
}

#[derive(Default)]
struct Current {
    id: i64,
    /// Whether the row is a member. This, `row` and `placement` are each read when first needed.
    member: Option<bool>,
    row: Option<Row>,
    placement: Option<Vec<Stored>>,
    /// The value of the last hidden column that was asked for.
    computed: Option<Stored>,
    seen: Seen,
    /// When the cursor is listing the noted keys of a followed source, the current key.
    note: Option<Stored>,
    /// The bytes of the last handle that was asked for.
    handle: Vec<u8>,
}

pub struct Cursor {
    table: Rc<Table>,
    source: Source,
    current: Option<Current>,
}

impl Cursor {
    pub fn open(table: &Rc<Table>) -> Result<Self> {
        table.remember_row(None);
        table.refuse_if_unusable()?;
        Ok(Self { table: table.clone(), source: Source::Done, current: None })
    }

    pub fn filter(&mut self, plan: &[u8], arguments: &[Argument<'_>]) -> Result<()> {
        self.source = Source::Done;
        self.current = None;
        let schema = self.table.schema();
        let mut scan = Scan::default();
        let mut partition = Vec::new();
        let mut next = i64::MIN;
        let mut last = i64::MAX;
        for (&letter, &argument) in plan.iter().zip(arguments) {
            match (letter, argument.get()?) {
                (ID | WINDOW, Value::Null) => return Ok(()),
                (ID, id) => {
                    let row = self.table.shadows().objects.get(Stored::from(id))?;
                    self.table.remember_row(row.clone());
                    self.current =
                        row.map(|row| Current { id: row.id, row: Some(row), ..Current::default() });
                    return Ok(());
                }
                (NOTES, _) => {
                    self.source = Source::Notes(self.table.tracking().notes().all().into_iter());
                    return self.next();
                }
                (WINDOW, value) => scan.windows.push(window::read(value)?),
                (MEMBER, value) => scan.members_only = value == Value::Integer(1),
                (ZOOM, Value::Integer(zoom)) => scan.zoom = Some(zoom_from(zoom as f64)),
                (ZOOM, Value::Real(zoom)) => scan.zoom = Some(zoom_from(zoom)),
                (LOWEST_ID, Value::Integer(id)) => next = id,
                (HIGHEST_ID, Value::Integer(id)) => last = id,
                (PARTITION, value) => {
                    let affinity = schema.columns[schema.partition[partition.len()]].affinity;
                    // Compared with a number, text in the column may be converted: '03' = 3.
                    let sure = affinity.is_numeric()
                        || !matches!(value, Value::Integer(_) | Value::Real(_));
                    partition.push(sure.then(|| affinity.apply(&argument)).transpose()?);
                }
                _ => {}
            }
        }
        scan.members_only |= plan.contains(&ZOOM);
        let is_narrow = !scan.windows.is_empty() || scan.zoom.is_some();
        self.source = if !is_narrow && (partition.is_empty() || !scan.members_only) {
            if scan.members_only {
                self.table.refuse_if_loading()?;
            }
            Source::ById { members_only: scan.members_only, next, last }
        } else {
            let partition = partition.into_iter().collect::<Option<Vec<_>>>();
            scan.partition =
                partition.filter(|values| !values.is_empty()).map(|values| tag(&values));
            let size = *BATCHES.start();
            let version = self.table.version();
            let search = Search { scan, batch: VecDeque::new(), size, last: None, version };
            Source::ByPlace(Box::new(search))
        };
        self.next()
    }

    pub fn next(&mut self) -> Result<()> {
        let shadows = self.table.shadows();
        let found = match &mut self.source {
            Source::Done => None,
            Source::Notes(keys) => {
                self.current =
                    keys.next().map(|key| Current { note: Some(key), ..Current::default() });
                return Ok(());
            }
            Source::ByPlace(search) => search.next(&self.table)?.map(|(id, is)| (id, Some(is))),
            &mut Source::ById { members_only, next, last } => {
                let rows = if members_only { &shadows.members.rows } else { &*shadows.objects };
                let id = rows.id_from(next)?.filter(|&id| id <= last);
                self.source = match id.and_then(|id| id.checked_add(1)) {
                    Some(next) => Source::ById { members_only, next, last },
                    None => Source::Done,
                };
                id.map(|id| (id, members_only.then_some(true)))
            }
        };
        self.current = found.map(|(id, member)| Current { id, member, ..Current::default() });
        Ok(())
    }

    pub fn id(&self) -> Option<i64> {
        self.current.as_ref().map(|current| current.id)
    }

    pub fn column(&mut self, column: i32) -> Result<Value<'_>> {
        let (table, Some(current)) = (&self.table, &mut self.current) else {
            return Ok(Value::Null);
        };
        Ok(match table.schema().slot(column) {
            Slot::Id => current.note.as_ref().map_or(Value::Integer(current.id), Stored::get),
            Slot::Declared(at) => {
                current.row(table)?.map_or(Value::Null, |row| row.values[at].get())
            }
            Slot::Hidden(
                column @ (Hidden::Member | Hidden::BlockedBy | Hidden::Minzoom | Hidden::Anchor),
            ) => {
                current.computed = Some(current.compute(table, column)?);
                let value = current.computed.as_ref().map_or(Value::Null, Stored::get);
                current.seen.note(column, value);
                value
            }
            Slot::Hidden(Hidden::Action) if current.note.is_some() => Value::Text(b"note"),
            Slot::Hidden(column) => {
                current.handle = match column {
                    Hidden::Action => current.seen.encode(),
                    _ => RowHandle { table: table.number(), id: current.id }.encode(),
                };
                Value::Blob(&current.handle)
            }
        })
    }
}

impl Current {
    /// `None` if the row has been deleted since the cursor reached it.
    fn row(&mut self, table: &Table) -> Result<Option<&Row>> {
        if self.row.is_none() {
            self.row = table.shadows().objects.get(self.id)?;
        }
        Ok(self.row.as_ref())
    }

    fn compute(&mut self, table: &Table, column: Hidden) -> Result<Stored> {
        // A label that is a member may still be kept from coming sooner.
        let is_label = matches!(table.schema().settings.kind, Kind::Labels(_));
        Ok(match (column, self.member(table)?) {
            (Hidden::Member, member) => Stored::Integer(member.into()),
            (Hidden::BlockedBy, member) if is_label || !member => {
                self.blocked_by(table)?.map_or(Stored::Null, Stored::Integer)
            }
            (Hidden::Minzoom | Hidden::Anchor, true) => {
                if self.placement.is_none() {
                    self.placement = Some(table.shadows().members.stored_placement(self.id)?);
                }
                self.placement
                    .iter()
                    .flatten()
                    .nth(column as usize)
                    .cloned()
                    .unwrap_or(Stored::Null)
            }
            _ => Stored::Null,
        })
    }

    fn blocked_by(&mut self, table: &Table) -> Result<Option<i64>> {
        let Some(row) = self.row(table)? else { return Ok(None) };
        let object = table.schema().stored_object(row)?;
        table.with_set(|set| set.blocked_by(&object))
    }

    fn member(&mut self, table: &Table) -> Result<bool> {
        table.refuse_if_loading()?;
        let member = self.member.map_or_else(|| table.shadows().members.rows.has(self.id), Ok)?;
        Ok(*self.member.insert(member))
    }
}

impl Search {
    fn next(&mut self, table: &Table) -> Result<Option<(i64, bool)>> {
        if self.version != table.version() {
            self.batch.clear();
            self.scan.after = self.last;
            self.scan.finished = false;
            self.size = *BATCHES.start();
            self.version = table.version();
        }
        if self.batch.is_empty() && !self.scan.finished {
            table.with_set(|set| {
                let layout = set.layout();
                set.scan(&mut self.scan, self.size, |item, member| {
                    self.batch.push_back((layout.key(item), member));
                })
            })?;
            self.size = (2 * self.size).min(*BATCHES.end());
        }
        let found = self.batch.pop_front();
        self.last = found.map(|(key, _)| key).or(self.last);
        Ok(found.map(|(key, member)| (key.id, member)))
    }
}
