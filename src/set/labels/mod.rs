//! The engine for labels, where each member has an anchor and a `minzoom`, the lowest zoom at which
//! it is shown.
//!
//! In its [`turn`], a label takes the lowest `minzoom` that labels of at least its priority allow,
//! and delays the lower-priority labels in its way to later zooms. It may then try a [`swap`] with
//! labels of equal priority, or ask a higher label to move to another anchor. When a label gives up
//! space, the [`near`]by labels that were waiting for that space become suspects.
//!
//! The invariant (I4): unless a label is a suspect, showing it one zoom earlier at its anchor (or,
//! if it is hidden, showing it at all) would make it overlap a label of at least its priority.

mod check;
mod label;
mod load;
mod near;
mod placer;
mod swap;
mod turn;

use std::rc::Rc;

use super::engine::{Engine, Judge, Report};
use super::load::Sorted;
use super::objects::Objects;
use super::rules::Rules;
use super::schedule::Schedule;
use crate::error::Result;
use crate::index::Item;
use crate::shape::Map;
use placer::{Effort, Placer};

pub struct Labels {
    rules: Rc<Rules>,
    map: Map,
    cap: u64,
}

impl Labels {
    pub fn new(rules: &Rc<Rules>, map: Map) -> Self {
        Self { rules: rules.clone(), map, cap: Schedule::of(&rules.settings).changes() }
    }

    fn placer<'a>(&self, objects: &'a mut Objects, effort: Effort) -> Result<Placer<'a>> {
        Placer::new(objects, self.map, effort)
    }
}

impl Engine for Labels {
    fn write(&mut self, objects: &mut Objects, new: Option<&Item>, gaps: &[Item]) -> Result<()> {
        self.placer(objects, Effort::Write)?.write(new, gaps, self.cap)
    }

    fn settle(&mut self, objects: &mut Objects) -> Result<()> {
        self.placer(objects, Effort::Write)?.clear_suspects(u64::MAX, f64::MAX)
    }

    fn optimize(&mut self, objects: &mut Objects, effort: u64) -> Result<()> {
        self.placer(objects, Effort::Optimize)?.reconsider_all(effort)
    }

    fn load(&mut self, objects: &mut Objects, sorted: Sorted) -> Result<()> {
        let ranks = load::pack(objects, sorted)?;
        self.placer(objects, Effort::Load)?.place_all(ranks)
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

    /// The labels engine has no state outside the tree, so there is nothing to write.
    fn flush(&mut self) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }
}
