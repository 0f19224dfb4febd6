//! The local work that a write does near its row: it admits the row if it fits, refills the gap
//! that a removed member leaves, and [`search`]es for swaps that gain. Work that one write cannot
//! finish is queued as [`suspects`].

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

/// The state of repair that is stored in the header.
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
    /// Scratch space for searches, kept between writes to avoid allocating it each time.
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
            near: Neighbourhood::new(rules),
        }
    }

    pub fn flush(&mut self) -> Result<State> {
        Ok(State { ring: self.backlog.flush()?, credit: self.credit })
    }

    /// Reads every page of the queue of second looks, and fails if one is damaged.
    pub fn verify(&mut self) -> Result<()> {
        self.backlog.verify()
    }

    /// Puts the new item into the index, and looks for gains around it and around the removed
    /// members in `gaps`.
    pub fn run(&mut self, objects: &mut Objects, new: Option<&Item>, gaps: &[Item]) -> Result<()> {
        let looks = self.effort.looks;
        self.credit.earn(self.effort.income);
        let mut search = self.search(objects, self.credit);
        // The written row is admitted before the gaps are refilled, so that a member that an UPDATE
        // moves slightly stays a member.
        if let Some(item) = new {
            if search.rules.is_fixed(&item.lanes) {
                search.rules.insert_fixed(search.objects, item, gaps)?;
            } else {
                search.admit(item, gaps.is_empty())?;
            }
        }
        for gap in gaps {
            search.refill(gap)?;
        }
        for _ in 0..looks {
            search.second_look()?;
        }
        let work = search.near.work;
        self.credit.spend(work);
        Ok(())
    }

    /// Looks for a gaining chain of swaps that starts at a non-member, without regard to the credit
    /// left.
    pub fn reconsider(&mut self, objects: &mut Objects, item: &Item) -> Result<()> {
        self.search(objects, Credit::FULL).reconsider(item)
    }

    /// Clears suspects until one write's budget of work, or its `cap` on changes, is used up.
    #[inline]
    pub fn clear_some(&mut self, objects: &mut Objects, cap: u64) -> Result<()> {
        if !objects.has_suspects()? {
            return Ok(());
        }
        // This budget of node visits is enough to use up the cap where suspects are sparse, and to
        // clear one dense cluster of them.
        suspects::clear(&mut self.search(objects, self.credit), cap.max(32).saturating_mul(32))
    }

    fn search<'a>(&'a mut self, objects: &'a mut Objects, credit: Credit) -> Search<'a> {
        let Self { rules, backlog, near, effort, .. } = self;
        near.work = 0;
        Search { objects, rules, near, backlog, effort: *effort, credit, tries: 0 }
    }
}
