//! All that a write does near the row that it wrote: it admits the row, refills the gap that a
//! member leaves, and [`search`]es for swaps that gain. What one write cannot finish waits among
//! the [`suspects`].

mod backlog;
mod credit;
mod neighbourhood;
mod search;
pub mod suspects;

use std::rc::Rc;

use borsh::{BorshDeserialize, BorshSerialize};

use super::objects::Objects;
use super::rules::Rules;
use crate::error::Result;
use crate::index::Item;
use crate::store::Pager;
use backlog::{Backlog, Ring};
use credit::Credit;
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
    rules: Rc<Rules>,
    backlog: Backlog,
    credit: Credit,
    /// Scratch space, kept so that no write allocates it.
    near: Neighbourhood,
}

impl Repair {
    pub fn open(pager: &Rc<Pager>, rules: &Rc<Rules>, state: State) -> Self {
        let backlog = Backlog::open(pager, rules.layout, state.ring);
        Self { rules: rules.clone(), backlog, credit: state.credit, near: Neighbourhood::default() }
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
        let Self { rules, backlog, credit, near } = self;
        credit.earn();
        let mut search = Search::new(objects, rules, near, backlog, *credit);
        // The written row goes first, so that a member that is moved a little stays one.
        new.map(|item| search.admit(item, gaps.is_empty())).transpose()?;
        gaps.iter().try_for_each(|gap| search.refill(gap))?;
        search.second_look()?;
        credit.spend(std::mem::take(&mut near.work));
        Ok(())
    }
}
