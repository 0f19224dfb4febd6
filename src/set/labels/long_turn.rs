//! A label's turn that can be spread over several writes, for when the members near it are too many
//! to list or too costly to find. A fixed label takes its turn in this way too.
//!
//! The turn first tries each anchor, raising the `minzoom` past every blocker of at least the
//! label's priority. Then it raises the `minzoom` of the lower-priority labels that are in the way
//! of the best placement. Both searches go in the tree's order and can be resumed. The engine keeps
//! one unfinished turn, and tells it of each member that moves in the meantime. The label stays a
//! suspect until the turn ends.

use std::ops::ControlFlow;

use borsh::{BorshDeserialize, BorshSerialize};

use super::label::Label;
use super::near::{Among, Rivals};
use super::placer::{CROWD, Placer};
use crate::error::Result;
use crate::index::{Flag, Item, Key, Layout, Scope};
use crate::set::objects::{Mark, go_on};
use crate::set::rules::Rules;
use crate::shape::{Map, Placement};

/// An item in the form in which the header stores it.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
struct Saved {
    id: i64,
    lanes: Vec<f64>,
}

impl Saved {
    fn new(layout: &Layout, item: &Item) -> Self {
        Self { id: item.id, lanes: item.lanes[..layout.width].into() }
    }

    fn item(&self) -> Item {
        let mut item = Item { id: self.id, ..Item::BLANK };
        item.lanes[..self.lanes.len()].copy_from_slice(&self.lanes);
        item
    }
}

#[derive(Clone, BorshSerialize, BorshDeserialize)]
pub struct LongTurn {
    label: Saved,
    /// The best placement found so far for the turn's label that overlaps no label of equal or
    /// higher priority.
    best: Placement,
    /// The placement that is being tested for blockers, or `None` once every anchor has been
    /// tested.
    trial: Option<Placement>,
    /// The last member that the turn's current search has dealt with. The search resumes after it.
    after: Option<Saved>,
    /// Whether members have moved since the turn began, so that its label may now have a better
    /// placement than the `best` found so far.
    is_stale: bool,
}

impl LongTurn {
    fn new(layout: &Layout, label: &Label) -> Self {
        let first =
            Placement { minzoom: label.allowed.first, anchor: label.allowed.anchors().start };
        let (best, trial) = if label.is_fixed { (first, None) } else { (label.at, Some(first)) };
        Self { label: Saved::new(layout, &label.item), best, trial, after: None, is_stale: false }
    }

    pub fn id(&self) -> i64 {
        self.label.id
    }

    /// Whether a turn that was read from a file is safe to use.
    pub fn is_plausible(&self, rules: &Rules) -> bool {
        let is_item = |saved: &Saved| {
            saved.lanes.len() == rules.layout.width && saved.lanes.iter().all(|x| x.is_finite())
        };
        let is_anchor = |at: &Placement| !at.anchor_name().is_empty();
        is_item(&self.label)
            && self.after.iter().all(is_item)
            && is_anchor(&self.best)
            && self.trial.iter().all(is_anchor)
    }

    fn label(&self, rules: &Rules, map: &Map) -> Label {
        Label::new(rules, map, &self.label.item())
    }

    /// Returns the label that this unfinished turn is placing, or `None` if that label cannot
    /// conflict with `other`.
    fn label_against(&self, rules: &Rules, map: &Map, other: &Label) -> Option<Label> {
        let label = self.label(rules, map);
        let may_conflict = label.item.id != other.item.id
            && rules.layout.group(&label.item) == rules.layout.group(&other.item)
            && !rules.are_fixed(&label.item, &other.item);
        may_conflict.then_some(label)
    }

    fn after(&self, layout: &Layout) -> Option<Key> {
        self.after.as_ref().map(|saved| layout.key(&saved.item()))
    }

    /// Updates the unfinished turn when a member takes a new placement, since the turn's searches
    /// may already have passed that member.
    pub fn note_arrival(&mut self, rules: &Rules, map: &Map, member: &Label) {
        let Some(label) = self.label_against(rules, map, member) else { return };
        let parting =
            |at: Placement| member.blocks(map, &label.claim_at(map, at.anchor), at.minzoom);
        if label.outranks(member) {
            if self.trial.is_none() && parting(self.best).is_some() {
                self.after = None;
            }
            return;
        }
        for at in self.trial.iter_mut().chain([&mut self.best]) {
            if let Some(zoom) = parting(*at) {
                at.minzoom = label.allowed.within(zoom);
                self.is_stale = true;
            }
        }
    }

    /// Updates the unfinished turn when a member gives up space, since the turn's label may now
    /// have a better placement there.
    pub fn note_departure(&mut self, rules: &Rules, map: &Map, member: &Label) {
        let Some(label) = self.label_against(rules, map, member) else { return };
        let hull = map.hull(&label.item.lanes);
        if !label.outranks(member) && member.blocks(map, &hull, label.allowed.first).is_some() {
            self.is_stale = true;
        }
    }
}

impl Placer<'_> {
    pub(super) fn take_long_turn(&mut self, label: &Label) -> Result<()> {
        self.carry_on(LongTurn::new(&self.rules.layout, label), label)
    }

    /// Continues the unfinished turn, unless there is none or `suspect` has a higher priority than
    /// its label. Returns whether the turn was continued.
    pub(super) fn resume_unless_outranked(&mut self, suspect: &Label) -> Result<bool> {
        let (rules, map) = (&self.rules, &self.map);
        let Some(turn) = self.unfinished.take_if(|turn| !suspect.outranks(&turn.label(rules, map)))
        else {
            return Ok(false);
        };
        let label = turn.label(rules, map);
        // Since the turn began, its label may have been deleted or moved, or have stopped being a
        // suspect.
        let is_waiting = self
            .objects
            .find(&label.item)?
            .is_some_and(|(item, flags)| item == label.item && flags.has(Flag::Suspect));
        if is_waiting {
            self.carry_on(turn, &label)?;
        }
        Ok(is_waiting)
    }

    /// Works on a turn until it ends, or the write runs out of changes or allowance. An unfinished
    /// turn is saved for a later write. But if a turn of at least its priority is saved already,
    /// this one is dropped and starts again later.
    fn carry_on(&mut self, mut turn: LongTurn, label: &Label) -> Result<()> {
        while self.may_go_on() {
            self.objects.poll_now_and_then(self.objects.visits())?;
            if let Some(trial) = turn.trial {
                self.test_anchor(&mut turn, label, trial)?;
            } else if turn.best.minzoom >= label.at.minzoom || !label.allowed.includes(turn.best) {
                return self.objects.mark(&label.item, Mark::Suspect, turn.is_stale);
            } else if self.clear_the_way(&mut turn, label)? {
                if turn.is_stale {
                    self.objects.mark(&label.item, Mark::Suspect, true)?;
                }
                return Ok(());
            }
        }
        let (rules, map) = (&self.rules, &self.map);
        if self.unfinished.as_ref().is_none_or(|other| label.outranks(&other.label(rules, map))) {
            *self.unfinished = Some(turn);
        }
        Ok(())
    }

    /// Searches for the next member of at least the label's priority that blocks the placement
    /// `trial`. It then raises the trial's `minzoom` past that member, or goes on to the next
    /// anchor.
    fn test_anchor(&mut self, turn: &mut LongTurn, label: &Label, trial: Placement) -> Result<()> {
        if trial.minzoom < turn.best.minzoom {
            let claim = label.claim_at(&self.map, trial.anchor);
            let query = Rivals(self.around(label, claim, trial.minzoom), Among::NotLower);
            let after = turn.after(&self.rules.layout);
            let scope =
                Scope { after: after.as_ref(), budget: self.nodes_left(), ..Scope::MEMBERS };
            let mut zoom = trial.minzoom;
            let stop = self.objects.search_part(&query, scope, |item, _| {
                zoom = self.map.parting(&claim, &Label::new(&self.rules, &self.map, item).claim);
                ControlFlow::Break(())
            })?;
            if let Some(stop) = stop {
                turn.trial = Some(Placement { minzoom: label.allowed.within(zoom), ..trial });
                turn.after = Some(Saved::new(&self.rules.layout, &stop));
                return Ok(());
            }
            turn.best = trial;
        }
        let next = Placement { minzoom: label.allowed.first, anchor: trial.anchor + 1 };
        turn.trial = label.allowed.anchors().contains(&next.anchor).then_some(next);
        turn.after = None;
        Ok(())
    }

    /// Raises the `minzoom` of the next few lower-priority labels that are in the way of the turn's
    /// best placement. If no more are in the way, it moves `label` as near to that placement as the
    /// cap allows, and returns true.
    fn clear_the_way(&mut self, turn: &mut LongTurn, label: &Label) -> Result<bool> {
        let map = self.map;
        let claim = label.claim_at(&map, turn.best.anchor);
        let query = Rivals(self.around(label, claim, turn.best.minzoom), Among::Lower);
        let after = turn.after(&self.rules.layout);
        let scope = Scope { after: after.as_ref(), budget: self.nodes_left(), ..Scope::MEMBERS };
        let mut lower = Vec::new();
        let stop = self.objects.search_part(&query, scope, |item, _| {
            lower.push(Label::new(&self.rules, &map, item));
            go_on(lower.len() < CROWD)
        })?;
        let Some(stop) = stop else {
            self.advance(label, turn.best, &lower)?;
            return Ok(true);
        };
        if self.put_off(label.blockers(&map, turn.best, &lower))? {
            turn.after = Some(Saved::new(&self.rules.layout, &stop));
        }
        Ok(false)
    }
}
