//! The independent set, and what a write does to it.
//!
//! Two mechanisms work on one index, the [`Objects`]. The [`rounds`] are the paper's, and carry the
//! worst-case ratio. The [`local`] work near each write never shrinks the set, and carries everyday
//! quality; [`labels`] have their own. What reads the [`whole`] table runs only on command, as does a
//! [`bulk`] load. The numbered invariants are in `docs/design.md`.

mod bodies;
mod bulk;
mod changes;
mod contest;
mod gain;
mod header;
mod labels;
mod local;
mod objects;
mod place;
mod rounds;
mod rules;
mod scan;
mod settings;
mod sum;
#[cfg(test)]
mod tests;
mod weights;
mod whole;

use std::ops::ControlFlow;
use std::rc::Rc;

use crate::error::{Error, Result};
use crate::index::{Flag, Flags, Item, Layout, Query, Scope, Tag};
use crate::shape::{Body, Window};
use crate::store::{PageStore, Pager};
pub use bodies::BodySource;
use bulk::Load;
pub use changes::{Change, sort as sort_changes};
pub use header::Units;
use header::{FORMAT, HEADER, Header, Totals};
use labels::{Effort, Labels};
use local::Repair;
use objects::Objects;
use rounds::Rounds;
use rules::Rules;
use scan::InWindows;
pub use scan::Scan;
pub use settings::{Cap, Object, Settings};
use whole::{Check, Whole};

/// The memory for decoded pages: enough for all of a million boxes.
const DEFAULT_CACHE: usize = 96 << 20;

/// The most objects with one `choice`. Each of them is visited when another joins or leaves.
pub const MAX_CHOICES: usize = 64;

/// A table's set. After an error from a method that writes, it must be dropped, and the store
/// rolled back to the last flush.
pub struct Set {
    rules: Rc<Rules>,
    objects: Objects,
    repair: Repair,
    rounds: Rounds,
    load: Option<Load>,
    totals: Totals,
    pager: Rc<Pager>,
    cache: usize,
    /// Page 0 as last read or written.
    header: Vec<u8>,
    /// Whether anything has been written since then.
    dirty: bool,
    /// Whether the stored header says so.
    marked: bool,
    format: u16,
}

/// What a set lives in.
#[derive(Clone)]
pub struct Storage {
    pub pages: Rc<dyn PageStore>,
    pub rows: Rc<dyn BodySource>,
    /// The most bytes of decoded pages to keep.
    pub cache: usize,
}

/// Why a valid row cannot join this table's others.
#[derive(Debug, PartialEq)]
pub enum Refusal {
    /// The spatial reference system that the others name, and the one that it does.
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
    /// On a table with weights: the members' total, and a bound on that of any set.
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

    /// Reads the header, and nothing else.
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
        let rules = Rc::new(Rules::new(settings.clone(), storage.rows));
        let for_plan = if settings.has_rounds() { storage.cache / 8 } else { 0 };
        Ok(Self {
            objects: Objects::open(&pager, &rules, header.objects, storage.cache - for_plan)?,
            repair: Repair::open(&pager, &rules, header.repair),
            rounds: Rounds::open(&pager, &rules, header.rounds, for_plan),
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
            let (objects, repair) = (self.objects.flush()?, self.repair.flush()?);
            let load = self.load.as_mut().map(Load::flush).transpose()?;
            let (rounds, stamp) = (self.rounds.flush()?, self.pager.stamp.get());
            self.header = Header {
                format: FORMAT,
                stamp,
                totals: self.totals,
                objects,
                repair,
                rounds,
                load,
            }
            .encode()?;
            self.pager.store().write(HEADER, &self.header)?;
            (self.dirty, self.marked, self.format) = (false, false, FORMAT);
        }
        Ok(())
    }

    pub fn is_dirty(&self) -> bool {
        self.dirty
    }

    /// Has the store say, until the next flush, that its pages are behind.
    pub fn mark_unflushed(&mut self) -> Result<()> {
        if self.dirty && !self.marked {
            (self.header, self.marked) = (Header::unflushed()?, true);
            self.pager.store().write(HEADER, &self.header)?;
        }
        Ok(())
    }

    /// Whether a store has that mark.
    pub fn is_unflushed(store: &dyn PageStore) -> Result<bool> {
        Ok(store.read(HEADER)? == Some(Header::unflushed()?))
    }

    /// Whether the store is as this set left it, so that what it has cached is still true.
    pub fn is_current(&self) -> Result<bool> {
        Ok(self.pager.store().read(HEADER)?.is_some_and(|header| header == self.header))
    }

    /// Whether an id is plainly not in use, as rising ones are.
    pub fn is_new(&self, id: i64) -> bool {
        id > self.totals.top_id
    }

    pub fn units(&self) -> Units {
        self.totals.units
    }

    /// Whether any object may have this partition or choice.
    pub fn may_have_group(&mut self, tag: Tag) -> Result<bool> {
        Ok(self.is_loading() || self.objects.has_group(tag)?)
    }

    /// Checks, changing nothing, that `new` may take the place of the `old` rows.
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

    /// Replaces up to two `old` rows with up to one `new`: takes them out, admits it, refills and
    /// repairs the gaps, clears some suspects, and advances the round.
    pub fn write(&mut self, old: &[Object], new: Option<&Object>) -> Result<()> {
        self.dirty = true;
        let Some(mut load) = self.load.take() else {
            self.write_now(old, new)?;
            self.note_changes(self.objects.changes.len());
            return Ok(());
        };
        if load.logs_next() { self.log(&mut load, old, new) } else { self.write_now(old, new) }?;
        self.load.insert(load).hold_changes(&mut self.objects)
    }

    fn log(&mut self, load: &mut Load, old: &[Object], new: Option<&Object>) -> Result<()> {
        self.objects.changes.allow(None, None);
        for object in old {
            self.count_out(object)?
                .map(|item| load.remove(&mut self.objects, &item))
                .transpose()?;
        }
        let new = new.and_then(|object| self.count_in(object));
        new.map_or(Ok(()), |item| load.insert(&mut self.objects, &item))
    }

    fn write_now(&mut self, old: &[Object], new: Option<&Object>) -> Result<()> {
        let cap = self.rounds.schedule().changes();
        self.objects.changes.allow(Some(cap), new.map(|new| new.id));
        let mut gaps = Vec::new();
        for object in old {
            if let Some(item) = self.count_out(object)?
                && self.objects.remove(&item)?
            {
                gaps.push(item);
            }
        }
        let new = new.and_then(|object| self.count_in(object));

        let Self { objects, repair, rounds, .. } = self;
        if let Some(mut labels) = Labels::of(objects, Effort::Write)? {
            labels.write(new.as_ref(), &gaps, cap)?;
        } else if rounds.is_switching() {
            new.map(|item| objects.insert(&item, Flags::of(Flag::Suspect))).transpose()?;
            gaps.iter().try_for_each(|gap| objects.suspect_gap(gap))?;
        } else {
            repair.run(objects, new.as_ref(), &gaps)?;
            repair.clear_some(objects, cap)?;
        }
        if rounds.after_write(objects)? {
            repair.clear_some(objects, cap)?;
        }
        Ok(())
    }

    /// Counts a row out. Returns the item, if any, that the index must now lose.
    fn count_out(&mut self, object: &Object) -> Result<Option<Item>> {
        self.totals.remove(object);
        if object.body().is_some() {
            self.rules.bodies.set(object.id, None);
        }
        self.objects.stored(object)
    }

    /// Counts a new row in. Returns the item, if any, that the index must now get.
    fn count_in(&mut self, object: &Object) -> Option<Item> {
        self.totals.add(object);
        let (shape, item) = (object.shape.as_ref()?, self.rules.item(object)?);
        if shape.body.is_some() {
            self.rules.bodies.set(object.id, shape.body.clone());
        }
        self.rounds.note_insert(shape, &item);
        Some(item)
    }

    /// The net changes to the members since the last call, removals first.
    pub fn take_changes(&mut self) -> Vec<(i64, Change)> {
        self.objects.changes.take()
    }

    /// Puts off the index and the members until the next [`Set::settle`].
    pub fn begin_load(&mut self) {
        let state = bulk::State::new(self.objects.tree.len());
        self.load
            .get_or_insert_with(|| Load::open(&self.pager, self.rules.layout, state, self.cache));
        self.dirty = true;
    }

    pub fn is_loading(&self) -> bool {
        self.load.is_some()
    }

    pub fn refuse_if_loading(&self) -> Result<()> {
        let why = "its members are not known during 'bulk': run 'settle' first, or COMMIT";
        if self.is_loading() { Err(Error::misuse(why)) } else { Ok(()) }
    }

    /// Notes, during a load, that a row's payload has been written.
    pub fn rewrite(&mut self, object: &Object) -> Result<()> {
        let item = self.objects.stored(object)?;
        let found = item.map(|item| self.objects.tree.find(&item)).transpose()?.flatten();
        let member = found.filter(|(_, flags)| flags.has(Flag::Member));
        let (Some(load), Some((item, _))) = (&mut self.load, member) else { return Ok(()) };
        self.dirty = true;
        load.rewrite(item.id, self.rules.placement(&item))
    }

    /// Records how many rows a write changed.
    pub fn note_changes(&mut self, changes: u64) {
        if changes > self.totals.most_changes {
            (self.totals.most_changes, self.dirty) = (changes, true);
        }
    }

    /// Ends a load, if there is one.
    fn finish_load(&mut self) -> Result<()> {
        self.objects.changes.allow(None, None);
        self.dirty |= self.is_loading();
        self.load.take().map_or(Ok(()), |load| load.finish(&mut self.whole()))
    }

    /// Finishes pending work.
    pub fn settle(&mut self) -> Result<()> {
        self.finish_load()?;
        self.dirty |= self.whole().is_pending()?;
        self.whole().settle()
    }

    fn whole(&mut self) -> Whole<'_> {
        Whole { objects: &mut self.objects, repair: &mut self.repair, rounds: &mut self.rounds }
    }

    /// Searches for a better set, with `effort` times the usual work.
    pub fn optimize(&mut self, effort: u64) -> Result<()> {
        self.finish_load()?;
        self.dirty = true;
        whole::optimize(&mut self.whole(), effort)
    }

    /// Starts a check by reading every page. A page that is not sound is an error.
    pub fn check(&mut self) -> Result<Check<'_>> {
        self.refuse_if_loading()?;
        let check = Check::start(&mut self.objects, &mut self.rounds, self.totals)?;
        self.repair.verify().map(|()| check)
    }

    pub fn stats(&mut self) -> Result<Stats> {
        self.refuse_if_loading()?;
        let suspects = u64::from(self.objects.has_suspects()?);
        let (rounds, schedule) = (&self.rounds, self.rounds.schedule());
        Ok(Stats {
            objects: self.totals.rows,
            members: self.objects.members(),
            pending: rounds.pending().saturating_add(suspects),
            max_changes: schedule.cap,
            epsilon: schedule.epsilon,
            ratio: rounds.ratio(),
            opt_upper_bound: rounds.bound(),
            weight: self.objects.weights.as_ref().map(|all| (all.members.value(), all.bound())),
            rounds: rounds.counts().passes,
            mixes: rounds.counts().mixes,
            most_changes: self.totals.most_changes,
            format: if self.dirty { FORMAT } else { self.format },
        })
    }

    pub fn layout(&self) -> Layout {
        self.rules.layout
    }

    /// Calls `found` with the next objects of a scan, at most `most`, and whether each is a member.
    pub fn scan(
        &mut self,
        scan: &mut Scan,
        most: usize,
        found: impl FnMut(&Item, bool),
    ) -> Result<()> {
        self.refuse_if_loading()?;
        scan.advance(&mut self.objects, most, found)
    }

    /// Whether a stored object meets a window.
    pub fn in_window(&self, object: &Object, window: Window) -> Result<bool> {
        let windows = [window];
        let query = InWindows::new(&self.rules, &windows, None)?;
        self.rules.item(object).map_or(Ok(false), |item| query.meets(&item))
    }

    /// The body of a stored object that has one.
    pub fn body(&self, id: i64) -> Result<Rc<dyn Body>> {
        self.rules.bodies.get(id)
    }

    /// The member, highest in priority, that conflicts with a stored object that is not a member.
    pub fn blocked_by(&mut self, object: &Object) -> Result<Option<i64>> {
        self.refuse_if_loading()?;
        let Some(item) = self.objects.stored(object)? else { return Ok(None) };
        let blocker = match Labels::of(&mut self.objects, Effort::Write)? {
            Some(mut labels) => labels.highest_blocker(&item)?,
            None => self.objects.highest_blocker(&item)?,
        };
        Ok(blocker.map(|blocker| blocker.id).filter(|&id| id != object.id))
    }
}
