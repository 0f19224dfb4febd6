//! All that a write does near the row that it wrote: it admits the row, refills the gap that a
//! member leaves, and [`search`]es for swaps that gain. What one write cannot finish waits among
//! the [`suspects`].

mod backlog;
mod credit;
mod effort;
mod neighbourhood;
mod search;
mod suspects;

use std::rc::Rc;

use borsh::{BorshDeserialize, BorshSerialize};

use super::conflicts::Conflicts;
use crate::error::Result;
use crate::index::Item;
use crate::set::objects::Objects;
use crate::store::Pager;
use backlog::{Backlog, Ring};
use credit::Credit;
use effort::Effort;
use neighbourhood::Neighbourhood;
use search::Search;

/// What the header keeps.
#[derive(BorshSerialize, BorshDeserialize)]
pub struct State {
    ring: Ring,
    credit: Credit,
}

impl State {
    pub fn new() -> Self {
        Self { ring: Ring::new(), credit: Credit::FULL }
    }
}

pub struct Repair {
    rules: Rc<Conflicts>,
    backlog: Backlog,
    credit: Credit,
    effort: Effort,
    /// Scratch space, kept so that no write allocates it.
    near: Neighbourhood,
}

impl Repair {
    pub fn open(pager: &Rc<Pager>, rules: &Rc<Conflicts>, state: State) -> Self {
        let backlog = Backlog::open(pager, rules.layout, state.ring);
        Self {
            rules: rules.clone(),
            backlog,
            credit: state.credit,
            effort: Effort::of(&rules.settings),
            near: Neighbourhood::default(),
        }
    }

    pub fn flush(&mut self) -> Result<State> {
        Ok(State { ring: self.backlog.flush()?, credit: self.credit })
    }

    /// Reads every page, to learn whether each is sound.
    pub fn verify(&mut self) -> Result<()> {
        self.backlog.verify()
    }

    /// Puts the new item into the index, and makes the most of it and of the `gaps` that departed
    /// members left.
    pub fn run(&mut self, objects: &mut Objects, new: Option<&Item>, gaps: &[Item]) -> Result<()> {
        let looks = self.effort.looks;
        self.credit.earn(self.effort.income);
        let mut search = self.search(objects, self.credit);
        // The written row goes first, so that a member that is moved a little stays one.
        if let Some(item) = new {
            search.admit(item, gaps.is_empty())?;
        }
        gaps.iter().try_for_each(|gap| search.refill(gap))?;
        (0..looks).try_for_each(|_| search.second_look())?;
        let work = search.near.work;
        self.credit.spend(work);
        Ok(())
    }

    /// Looks for a chain from an object that is not a member, whatever it costs.
    pub fn reconsider(&mut self, objects: &mut Objects, item: &Item) -> Result<()> {
        self.search(objects, Credit::FULL).reconsider(item)
    }

    /// Clears suspects for one write's share of work, or until its `cap` is used.
    #[inline]
    pub fn clear_some(&mut self, objects: &mut Objects, cap: u64) -> Result<()> {
        if !objects.has_suspects()? {
            return Ok(());
        }
        // Enough nodes to use up the cap where suspects are sparse, and to clear one crowd.
        suspects::clear(&mut self.search(objects, self.credit), cap.max(32).saturating_mul(32))
    }

    fn search<'a>(&'a mut self, objects: &'a mut Objects, credit: Credit) -> Search<'a> {
        let Self { rules, backlog, near, effort, .. } = self;
        near.work = 0;
        Search { objects, rules, near, backlog, effort: *effort, credit, tries: 0 }
    }
}
