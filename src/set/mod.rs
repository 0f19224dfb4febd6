//! The independent set, and what a write does to it.
//!
//! A [`Set`] counts the rows, holds the header, and passes each call to its [`engine`]. The
//! [`shapes`] engine is for objects that conflict in pairs, the [`labels`] engine is for labels,
//! which have a `minzoom` and an anchor, and the [`capacity`] engine is for intervals that may
//! overlap up to a limit. The other modules are shared by the engines,
//! above all the indexed [`objects`] and the bulk [`load`]. `docs/design.md` has a glossary and the
//! numbered invariants.

mod bodies;
mod capacity;
mod changes;
mod check;
mod contest;
mod engine;
mod gain;
mod header;
mod labels;
mod load;
mod objects;
mod outcome;
mod pages;
mod place;
mod rules;
mod scan;
mod schedule;
mod settings;
mod shapes;
mod sum;
#[cfg(test)]
mod tests;
mod totals;
mod turns;
mod weights;

use std::ops::ControlFlow;
use std::rc::Rc;

use crate::error::{Error, Result};
use crate::index::{Flag, Item, Layout, Query, Scope, Tag};
use crate::shape::{Body, Window};
use crate::store::{PageStore, Pager};
pub use bodies::BodySource;
use capacity::Capacity;
pub use changes::{Change, sort as sort_changes};
use check::Check;
use engine::Engine;
use header::{FORMAT, HEADER, Header};
use labels::Labels;
use load::Load;
use objects::Objects;
pub use outcome::Outcome;
use rules::Rules;
use scan::InWindows;
pub use scan::Scan;
use schedule::Schedule;
pub use settings::{Cap, Kind, Object, PlacementColumn, Settings};
pub use shapes::Effort;
pub use shapes::thinning::{Builder, Host, Points, Thinning, share};
use shapes::{Shapes, WaitingList};
use totals::Totals;
pub use totals::Units;

/// The most objects that may share one `choice`. It is limited because all of them are visited
/// whenever one joins or leaves the members.
pub const MAX_CHOICES: usize = 64;

/// The independent set of one table. If a method that writes returns an error, the caller must drop
/// the set and roll the store back to the last flush.
pub struct Set {
    rules: Rc<Rules>,
    objects: Objects,
    engine: Box<dyn Engine>,
    schedule: Schedule,
    load: Option<Load>,
    totals: Totals,
    pager: Rc<Pager>,
    cache: usize,
    /// The bytes of the header (page 0), as this set last read or wrote them.
    header: Vec<u8>,
    /// Whether the set has changed since the header was last read or flushed.
    dirty: bool,
    /// Whether the stored header has been replaced by the placeholder that marks unflushed changes.
    marked: bool,
    format: u16,
}

/// Where a set stores its pages and reads its rows' geometries, and how much it may cache.
#[derive(Clone)]
pub struct Storage {
    pub pages: Rc<dyn PageStore>,
    pub rows: Rc<dyn BodySource>,
    /// The most bytes of decoded pages to keep.
    pub cache: usize,
}

/// The reason why a row that is valid by itself cannot be stored with the table's other rows.
#[derive(Debug, PartialEq)]
pub enum Refusal {
    /// The row names a different spatial reference system. Holds the table's SRID, and then the
    /// row's.
    Srid(i32, i32),
    TooManyChoices,
}

/// What `dynmis_stats` reports.
pub struct Stats {
    pub objects: u64,
    pub members: u64,
    pub pending: u64,
    pub max_changes: Option<u64>,
    pub epsilon: Option<f64>,
    pub ratio: Option<f64>,
    pub opt_upper_bound: u64,
    /// In a table with weights: the members' total weight, and an upper bound on the weight of any
    /// set without conflicts.
    pub weight: Option<(f64, f64)>,
    pub rounds: u64,
    pub mixes: u64,
    pub most_changes: u64,
    pub format: u16,
}

impl Set {
    /// Starts an empty set in a store that has no pages.
    pub fn create(settings: &Rc<Settings>, storage: Storage) -> Result<Self> {
        let pager = Pager::new(storage.pages.clone());
        let mut set = Self::assemble(settings, storage, pager, Header::new())?;
        set.dirty = true;
        set.flush()?;
        Ok(set)
    }

    /// Opens a stored set. Only the header is read.
    pub fn open(settings: &Rc<Settings>, storage: Storage) -> Result<Self> {
        let pager = Pager::new(storage.pages.clone());
        let header = pager.read_sealed(HEADER)?;
        let set = Self::assemble(settings, storage, pager, Header::decode(&header)?)?;
        Ok(Self { header, ..set })
    }

    fn assemble(
        settings: &Rc<Settings>,
        storage: Storage,
        pager: Rc<Pager>,
        header: Header,
    ) -> Result<Self> {
        pager.stamp.set(header.stamp);
        let mut rules = Rules::new(settings.clone(), storage.rows);
        if let Kind::Labels(map) = &settings.kind {
            rules.has_old_label_bounds = labels::State::read(&header, map)?.has_old_bounds;
        }
        let rules = Rc::new(rules);
        let mut cache = storage.cache;
        let engine: Box<dyn Engine> = match &settings.kind {
            Kind::Shapes(class) if !settings.displace => {
                Box::new(WaitingList::open(&rules, class, &header.engine)?)
            }
            Kind::Shapes(class) => {
                Box::new(Shapes::open(&pager, &rules, class, &header.engine, &mut cache)?)
            }
            Kind::Capacity(_) => Box::new(Capacity::open(&rules, &header.engine)?),
            Kind::Labels(map) => Box::new(Labels::open(&rules, *map, &header)?),
        };
        Ok(Self {
            objects: Objects::open(&pager, &rules, header.objects, cache)?,
            engine,
            schedule: Schedule::of(settings),
            load: header.load.map(|load| Load::open(&pager, rules.layout, load, storage.cache)),
            cache: storage.cache,
            totals: header.totals,
            rules,
            pager,
            header: Vec::new(),
            dirty: false,
            marked: false,
            format: header.format,
        })
    }

    /// Writes back every dirty page, and last the header.
    pub fn flush(&mut self) -> Result<()> {
        if self.dirty {
            let objects = self.objects.flush()?;
            let engine = self.engine.flush()?;
            let load = self.load.as_mut().map(Load::flush).transpose()?;
            let stamp = self.pager.stamp.get();
            let totals = self.totals;
            self.header =
                Header { format: FORMAT, stamp, totals, objects, engine, load }.encode()?;
            self.pager.store().write(HEADER, &self.header)?;
            self.dirty = false;
            self.marked = false;
            self.format = FORMAT;
        }
        Ok(())
    }

    pub fn is_dirty(&self) -> bool {
        self.dirty
    }

    /// If the set has unflushed changes, replaces the stored header with a placeholder that says
    /// so. The next flush restores the header.
    pub fn mark_unflushed(&mut self) -> Result<()> {
        if self.dirty && !self.marked {
            self.header = Header::unflushed()?;
            self.marked = true;
            self.pager.store().write(HEADER, &self.header)?;
        }
        Ok(())
    }

    /// Whether a store's header is the placeholder that [`Self::mark_unflushed`] writes.
    pub fn is_unflushed(store: &dyn PageStore) -> Result<bool> {
        Ok(store.read(HEADER)? == Some(Header::unflushed()?))
    }

    /// Whether the set in a store was last flushed in the middle of a bulk load. Returns false if
    /// the header is damaged.
    pub fn is_loading_in(store: &dyn PageStore) -> Result<bool> {
        let header = store.read(HEADER)?.and_then(|page| Header::decode(&page).ok());
        Ok(header.is_some_and(|header| header.load.is_some()))
    }

    /// Whether the stored header is still the one that this set last read or wrote, which means
    /// that its cached pages are still valid.
    pub fn is_current(&self) -> Result<bool> {
        Ok(self.pager.store().read(HEADER)?.is_some_and(|header| header == self.header))
    }

    /// Whether `id` is higher than any id that the table has ever had, and so cannot be in use.
    pub fn is_new(&self, id: i64) -> bool {
        id > self.totals.top_id
    }

    pub fn units(&self) -> Units {
        self.totals.units
    }

    /// Whether any object may have the partition or choice with this tag. During a bulk load the
    /// answer is always yes.
    pub fn may_have_group(&mut self, tag: Tag) -> Result<bool> {
        Ok(self.is_loading() || self.objects.has_group(tag)?)
    }

    /// Returns the reason, if there is one, why `new` cannot replace the `old` rows. Nothing is
    /// changed.
    pub fn refusal(&mut self, old: &[Object], new: &Object) -> Result<Option<Refusal>> {
        let (theirs, rows) = self.totals.srid;
        if let Some(ours) = new.srid().filter(|&ours| ours != theirs)
            && rows > old.iter().filter_map(Object::srid).count() as u64
        {
            return Ok(Some(Refusal::Srid(theirs, ours)));
        }
        let mut siblings = 0;
        if let Some(item) = new.choice.and_then(|_| self.rules.item(new)) {
            self.objects.siblings(&item, Scope::OBJECTS, |sibling, _| {
                siblings += usize::from(old.iter().all(|old| old.id != sibling.id));
                ControlFlow::Continue(())
            })?;
        }
        Ok((siblings >= MAX_CHOICES).then_some(Refusal::TooManyChoices))
    }

    /// Removes the `old` rows, adds the `new` row if there is one, and updates the members. There
    /// are at most two old rows: the one that is updated or deleted, and one that OR REPLACE
    /// displaces.
    pub fn write(&mut self, old: &[Object], new: Option<&Object>) -> Result<()> {
        self.dirty = true;
        let Some(mut load) = self.load.take() else {
            let (new, gaps) = self.take_out(old, new)?;
            self.objects.renew_allowance(self.schedule.shares());
            self.engine.write(&mut self.objects, new.as_ref(), &gaps)?;
            self.objects.renew_allowance(u64::MAX);
            self.note_changes(self.objects.changes.len());
            return Ok(());
        };
        if load.logs_next() {
            self.log(&mut load, old, new)?;
        } else {
            let (new, gaps) = self.take_out(old, new)?;
            self.engine.write_in_load(&mut self.objects, new.as_ref(), &gaps)?;
        }
        self.load.insert(load).hold_changes(&mut self.objects)
    }

    /// Adds a row that was a member before a `rebuild`, during that command's load. A table whose
    /// members may be displaced chooses them afresh, and must use [`Set::write`].
    pub fn restore_member(&mut self, object: &Object) -> Result<()> {
        let (item, _) = self.take_out(&[], Some(object))?;
        // Passing the item as a removed member too makes the engine treat it as a member whose row
        // is rewritten unchanged, so it keeps its place.
        self.engine.write_in_load(&mut self.objects, item.as_ref(), item.as_slice())?;
        match &mut self.load {
            Some(load) => load.hold_changes(&mut self.objects),
            None => Ok(()),
        }
    }

    fn log(&mut self, load: &mut Load, old: &[Object], new: Option<&Object>) -> Result<()> {
        self.objects.changes.allow(None, None);
        for object in old {
            if let Some(item) = self.count_out(object)? {
                load.remove(&mut self.objects, &item)?;
            }
        }
        if let Some(item) = new.and_then(|object| self.count_in(object)) {
            load.insert(&mut self.objects, &item)?;
        }
        Ok(())
    }

    /// Begins a write by taking the old rows out of the index. Returns the item that the engine must
    /// insert, and those of the old items that were members.
    fn take_out(
        &mut self,
        old: &[Object],
        new: Option<&Object>,
    ) -> Result<(Option<Item>, Vec<Item>)> {
        self.objects.changes.allow(Some(self.schedule.changes()), new.map(|new| new.id));
        let mut gaps = Vec::new();
        for object in old {
            if let Some(item) = self.count_out(object)?
                && self.objects.remove(&item)?
            {
                gaps.push(item);
            }
        }
        Ok((new.and_then(|object| self.count_in(object)), gaps))
    }

    /// Removes a row from the totals and the cache of bodies. Returns its item, if it has one, for
    /// the caller to remove from the index.
    fn count_out(&mut self, object: &Object) -> Result<Option<Item>> {
        self.totals.remove(object);
        if object.fixed {
            self.engine.forget_bound();
        }
        if object.body().is_some() {
            self.rules.bodies.set(object.id, None);
        }
        self.objects.stored(object)
    }

    /// Adds a new row to the totals and tells the engine about it. Returns its item, if it has a
    /// shape, for the caller to add to the index.
    fn count_in(&mut self, object: &Object) -> Option<Item> {
        self.totals.add(object);
        let shape = object.shape.as_ref()?;
        let item = self.rules.item(object)?;
        if shape.body.is_some() {
            self.rules.bodies.set(object.id, shape.body.clone());
        }
        self.engine.note_insert(shape, &item);
        Some(item)
    }

    /// The net changes to the members since the last call, removals first.
    pub fn take_changes(&mut self) -> Vec<(i64, Change)> {
        self.objects.changes.take()
    }

    /// Starts a bulk load. The index and the members may be out of date until the next
    /// [`Set::settle`].
    pub fn begin_load(&mut self) {
        let state = if self.rules.settings.displace {
            load::State::new(self.objects.len())
        } else {
            load::State::unlogged()
        };
        if self.load.is_none() {
            self.load = Some(Load::open(&self.pager, self.rules.layout, state, self.cache));
        }
        self.dirty = true;
    }

    pub fn is_loading(&self) -> bool {
        self.load.is_some()
    }

    pub fn refuse_if_loading(&self) -> Result<()> {
        let why = "its members are not known during 'bulk': run 'settle' first, or COMMIT";
        if self.is_loading() { Err(Error::misuse(why)) } else { Ok(()) }
    }

    /// Records that a row's other columns, which do not affect conflicts, were updated during a
    /// bulk load. If the row is a member, its copy in the members table must be rewritten.
    pub fn rewrite(&mut self, object: &Object) -> Result<()> {
        let Some(item) = self.objects.stored(object)? else { return Ok(()) };
        let member = self.objects.find(&item)?.filter(|(_, flags)| flags.has(Flag::Member));
        let (Some(load), Some((item, _))) = (&mut self.load, member) else { return Ok(()) };
        self.dirty = true;
        load.rewrite(item.id, self.rules.placement(&item))
    }

    /// Records how many rows of the members table a write changed, for the statistic
    /// `most_changes`.
    pub fn note_changes(&mut self, changes: u64) {
        if changes > self.totals.most_changes {
            self.totals.most_changes = changes;
            self.dirty = true;
        }
    }

    /// Ends a load, if there is one.
    fn finish_load(&mut self) -> Result<()> {
        self.objects.changes.allow(None, None);
        let Some(load) = self.load.take() else { return Ok(()) };
        self.dirty = true;
        match load.finish(&mut self.objects)? {
            Some(sorted) => self.engine.load(&mut self.objects, sorted),
            None => Ok(()),
        }
    }

    /// How much work waits for later writes, or for [`Set::settle`].
    fn pending(&mut self) -> Result<u64> {
        let suspects = u64::from(self.objects.has_suspects()?);
        Ok(self.engine.report(&self.objects).pending.saturating_add(suspects))
    }

    /// Finishes pending work.
    pub fn settle(&mut self) -> Result<()> {
        self.finish_load()?;
        self.dirty |= self.pending()? > 0;
        self.engine.settle(&mut self.objects)
    }

    /// Searches for a better set, with `effort` times the usual work.
    pub fn optimize(&mut self, effort: u64) -> Result<()> {
        self.finish_load()?;
        self.dirty = true;
        self.engine.optimize(&mut self.objects, effort)
    }

    /// Starts an integrity check by reading every page. A damaged page is an error.
    pub fn check(&mut self) -> Result<Check<'_>> {
        self.refuse_if_loading()?;
        Check::start(&mut self.objects, &mut *self.engine, self.totals, self.schedule.changes())
    }

    pub fn stats(&mut self) -> Result<Stats> {
        self.refuse_if_loading()?;
        let report = self.engine.report(&self.objects);
        Ok(Stats {
            objects: self.totals.rows,
            members: self.objects.members(),
            pending: self.pending()?,
            max_changes: self.schedule.cap,
            epsilon: self.schedule.epsilon,
            ratio: report.ratio,
            opt_upper_bound: report.most_members,
            weight: self.objects.weights.as_ref().map(|all| (all.members.value(), all.bound())),
            rounds: report.rounds,
            mixes: report.mixes,
            most_changes: self.totals.most_changes,
            format: if self.dirty { FORMAT } else { self.format },
        })
    }

    pub fn layout(&self) -> Layout {
        self.rules.layout
    }

    /// Calls `found` with each of the next `most` objects of a scan, and with whether the object is
    /// a member.
    pub fn scan(
        &mut self,
        scan: &mut Scan,
        most: usize,
        found: impl FnMut(&Item, bool),
    ) -> Result<()> {
        self.refuse_if_loading()?;
        scan.advance(&mut self.objects, most, found)
    }

    /// Whether a stored object's shape intersects `window`, the box or ball that a query asks for.
    pub fn in_window(&self, object: &Object, window: Window) -> Result<bool> {
        let windows = [window];
        let query = InWindows::new(&self.rules, &windows, None)?;
        let Some(item) = self.rules.item(object) else { return Ok(false) };
        query.meets(&item)
    }

    /// The body (the parsed geometry) of the stored object with this id, which must have one.
    pub fn body(&self, id: i64) -> Result<Rc<dyn Body>> {
        self.rules.bodies.get(id)
    }

    /// The id of the member of highest priority that blocks `object`, which is a stored non-member or
    /// a label.
    pub fn blocked_by(&mut self, object: &Object) -> Result<Option<i64>> {
        self.refuse_if_loading()?;
        let Some(item) = self.objects.stored(object)? else { return Ok(None) };
        let blocker = self.engine.blocker(&mut self.objects, &item)?;
        Ok(blocker.map(|blocker| blocker.id).filter(|&id| id != object.id))
    }
}
