//! The engine for labels, where each member has an anchor and a `minzoom`, the lowest zoom at which
//! it is shown.
//!
//! In its [`turn`], a label takes the lowest `minzoom` that labels of at least its priority allow,
//! and delays the lower-priority labels in its way to later zooms. It may then try a [`swap`] with
//! labels of equal priority, or ask a higher label to move to another anchor. When a label gives up
//! space, the [`near`]by labels that were waiting for that space become suspects.
//!
//! A turn that is too much work for one write is a [`long_turn`]. A [`load`] places labels in memory
//! on a [`board`], or in [`bands`] if they are too many, and `optimize` hands labels that are
//! [`equals`] to the graph solver.
//!
//! The invariant (I4): unless a label is a suspect, showing it one step earlier at its anchor (or,
//! if it is hidden, showing it at all) would make it overlap a label of at least its priority. A
//! fixed label that is not a suspect is shown from its first zoom.

mod bands;
mod board;
mod check;
mod equals;
mod label;
mod load;
mod long_turn;
mod near;
mod placer;
mod swap;
#[cfg(test)]
mod tests;
mod turn;

use std::rc::Rc;

use borsh::{BorshDeserialize, BorshSerialize};

use super::engine::{Engine, Judge, Report};
use super::header::Header;
use super::load::Sorted;
use super::objects::{Mark, Objects};
use super::rules::Rules;
use super::schedule::Schedule;
use crate::error::{Error, Result};
use crate::index::Item;
use crate::shape::Map;
use long_turn::LongTurn;
use placer::{Effort, Placer};

/// The state of the labels engine that is stored in the header.
#[derive(Default, BorshSerialize, BorshDeserialize)]
pub struct State {
    /// Whether the tree was created in version 2 of the file format, where a label's bounds are
    /// just its map position, whatever its size. See [`Map::forget_size_classes`].
    pub has_old_bounds: bool,
    /// Whether each label still claims one box around both its text and its marker, as in version 2
    /// of the file format. See [`Map::claims_box`].
    claims_box: bool,
    unfinished: Option<LongTurn>,
}

impl State {
    /// Reads the labels engine's state from the header. A header older than version 3 of the file
    /// format stores no such state.
    pub fn read(header: &Header, map: &Map) -> Result<Self> {
        if header.format < 3 {
            Ok(Self { has_old_bounds: true, claims_box: map.dot > 0.0, unfinished: None })
        } else if header.engine.is_empty() {
            Ok(Self::default())
        } else {
            borsh::from_slice(&header.engine).map_err(|_| malformed())
        }
    }
}

fn malformed() -> Error {
    Error::corrupt("page 0 is malformed")
}

pub struct Labels {
    rules: Rc<Rules>,
    map: Map,
    cap: u64,
    unfinished: Option<LongTurn>,
}

impl Labels {
    pub fn open(rules: &Rc<Rules>, map: Map, header: &Header) -> Result<Self> {
        let State { claims_box, unfinished, .. } = State::read(header, &map)?;
        if unfinished.as_ref().is_some_and(|turn| !turn.is_plausible(rules)) {
            return Err(malformed());
        }
        let cap = Schedule::of(&rules.settings).changes();
        Ok(Self { rules: rules.clone(), map: Map { claims_box, ..map }, cap, unfinished })
    }

    fn placer<'a>(&'a mut self, objects: &'a mut Objects, effort: Effort) -> Result<Placer<'a>> {
        Placer::new(objects, self.map, &mut self.unfinished, effort)
    }

    /// Upgrades a table from format 2, so that each label occupies only its text and its marker.
    /// All labels become suspects, since any may then fit at a lower zoom.
    fn shrink_claims(&mut self, objects: &mut Objects) -> Result<()> {
        if self.map.claims_box {
            self.map.claims_box = false;
            objects.mark_all(Mark::Suspect, true)?;
        }
        Ok(())
    }
}

impl Engine for Labels {
    fn write(&mut self, objects: &mut Objects, new: Option<&Item>, gaps: &[Item]) -> Result<()> {
        self.shrink_claims(objects)?;
        let cap = self.cap;
        self.placer(objects, Effort::Write)?.write(new, gaps, cap)
    }

    fn settle(&mut self, objects: &mut Objects) -> Result<()> {
        // A table with nothing pending is left exactly as it is.
        if objects.has_suspects()? {
            self.shrink_claims(objects)?;
        }
        self.placer(objects, Effort::Write)?.clear_suspects(u64::MAX, f64::MAX)
    }

    fn optimize(&mut self, objects: &mut Objects, effort: u64) -> Result<()> {
        self.shrink_claims(objects)?;
        self.placer(objects, Effort::Load)?.solve_equals(effort)?;
        self.placer(objects, Effort::Optimize)?.reconsider_all(effort)
    }

    fn load(&mut self, objects: &mut Objects, sorted: Sorted) -> Result<()> {
        self.map.claims_box = false;
        self.unfinished = None;
        load::load(objects, self.map, sorted, load::MOST_IN_MEMORY)
    }

    fn blocker(&mut self, objects: &mut Objects, item: &Item) -> Result<Option<Item>> {
        self.placer(objects, Effort::Write)?.highest_blocker(item)
    }

    fn judge(&mut self, members: Vec<Item>) -> Result<Box<dyn Judge>> {
        Ok(Box::new(check::Shown::new(&self.rules, self.map, members)))
    }

    fn report(&self, objects: &Objects) -> Report {
        Report { most_members: objects.len(), ..Report::default() }
    }

    fn flush(&mut self) -> Result<Vec<u8>> {
        let state = State {
            has_old_bounds: self.rules.has_old_label_bounds,
            claims_box: self.map.claims_box,
            unfinished: self.unfinished.clone(),
        };
        borsh::to_vec(&state).map_err(|error| Error::corrupt(format!("page 0: {error}")))
    }
}
