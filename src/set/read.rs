//! Questions about the set. None of them changes a page.

use std::rc::Rc;

use super::objects::go_on;
use super::round::Round;
use super::rules::Rules;
use super::{Object, Set};
use crate::error::{Error, Result};
use crate::index::{Flag, Item, Key, Layout, Query, Reach, Scope, Tag};
use crate::shape::{Body, Overlap, Window};

/// What `dynmis_stats` reports.
pub struct Stats {
    pub objects: u64,
    pub members: u64,
    pub pending: u64,
    pub max_changes: Option<u64>,
    pub epsilon: Option<f64>,
    pub ratio: Option<f64>,
    pub opt_upper_bound: u64,
    pub rounds: u64,
    pub mixes: u64,
    pub most_changes: u64,
}

/// A search in progress. It holds a key, not a node, so the set may be written between batches.
#[derive(Default)]
pub struct Scan {
    /// Objects must meet all of these.
    pub windows: Vec<Window>,
    pub partition: Option<Tag>,
    pub members_only: bool,
    pub after: Option<Key>,
    pub finished: bool,
}

struct InWindows<'a> {
    rules: &'a Rules,
    windows: &'a [Window],
    /// The bounds of each window. The index goes by the first.
    reaches: Vec<Reach>,
}

impl Query for InWindows<'_> {
    fn reach(&self) -> &Reach {
        &self.reaches[0]
    }

    fn is_decisive(&self) -> bool {
        self.windows.is_empty()
    }

    fn relate(&self, _: &[f64], _: &[f64]) -> Overlap {
        Overlap::Some
    }

    fn meets(&self, item: &Item) -> Result<bool> {
        for (window, reach) in self.windows.iter().zip(&self.reaches) {
            if !reach.overlaps(&item.lanes) || !self.rules.in_window(item, window)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl Set {
    pub fn layout(&self) -> Layout {
        self.rules.layout
    }

    pub fn stats(&mut self) -> Result<Stats> {
        let suspects = u64::from(self.objects.tree.any(Flag::Suspect)?);
        let (state, settings) = (&self.state, &self.rules.settings);
        let picks = match state.round {
            Round::Mix(next) => state.plan.order.len.saturating_sub(next),
            ref round => round.is_switching().into(),
        };
        let proved = state.fatness.proved && !settings.priority && !settings.choice;
        Ok(Stats {
            objects: state.rows,
            members: state.members,
            pending: picks.saturating_add(suspects),
            max_changes: self.schedule.cap,
            epsilon: self.schedule.epsilon,
            ratio: self.schedule.ratio(self.fatness()).filter(|_| proved),
            opt_upper_bound: state.certificate.bound,
            rounds: state.rounds,
            mixes: state.mixes,
            most_changes: state.most_changes,
        })
    }

    /// Calls `found` with the next objects of a scan, at most `most`, and whether each is a member.
    pub fn scan(
        &mut self,
        scan: &mut Scan,
        most: usize,
        mut found: impl FnMut(&Item, bool),
    ) -> Result<()> {
        let (rules, layout) = (&self.rules, self.rules.layout);
        let mut reaches = Vec::new();
        for window in &scan.windows {
            let bounds = rules.class().window_bounds(window);
            let bounds = bounds.map_err(|wanted| Error::Misuse(format!("expected {wanted}")))?;
            reaches.push(Reach::new(&bounds, scan.partition));
        }
        if reaches.is_empty() {
            reaches.push(Reach::everywhere(layout.dims, scan.partition));
        }
        let query = InWindows { rules, windows: &scan.windows, reaches };
        let after = scan.after;
        let scope = if scan.members_only { Scope::MEMBERS } else { Scope::OBJECTS };
        let mut count = 0;
        scan.finished = self.objects.tree.search(
            &query,
            Scope { after: after.as_ref(), ..scope },
            |item, flags| {
                found(item, flags.has(Flag::Member));
                count += 1;
                if count >= most {
                    scan.after = Some(layout.key(item));
                }
                go_on(count < most)
            },
        )?;
        Ok(())
    }

    /// The body of a stored object that has one.
    pub fn body(&self, id: i64) -> Result<Rc<dyn Body>> {
        self.rules.bodies.get(id)
    }

    /// The member, highest in priority, that conflicts with a stored object that is not a member.
    pub fn blocked_by(&mut self, object: &Object) -> Result<Option<i64>> {
        let Some(item) = self.rules.item(object) else { return Ok(None) };
        let chief = self.objects.chief_blocker(&self.rules, &item)?;
        Ok(chief.map(|chief| chief.id).filter(|&id| id != object.id))
    }
}
