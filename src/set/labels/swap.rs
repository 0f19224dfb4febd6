//! Swaps among labels, which increase the total number of zooms at which labels are shown.
//!
//! One label takes a lower `minzoom`, the labels in its way move to the best placements left to
//! them, and labels that were waiting for the freed space take it. The swap is drafted in memory,
//! and is stored only if it gains.

use super::label::Label;
use super::placer::Placer;
use crate::error::Result;
use crate::index::Scope;
use crate::set::gain::Gain;
use crate::set::objects::go_on;
use crate::shape::Placement;
use crate::shape::label::NEVER;

/// The space that one member frees is offered to at most `OFFERS` labels, and the search for them
/// visits at most `OFFER_NODES` nodes.
const OFFERS: usize = 6;
const OFFER_NODES: u64 = 64;

/// A proposed swap: the labels that it moves, each with its new placement. The first is the label
/// that started the swap.
struct Draft(Vec<Label>);

impl Draft {
    fn gain(&self) -> Gain {
        Gain::of(self.0.iter().flat_map(Label::gains))
    }

    fn put(&mut self, label: Label) {
        match self.0.iter_mut().find(|moved| moved.item.id == label.item.id) {
            Some(moved) => *moved = label,
            None => self.0.push(label),
        }
    }
}

impl Placer<'_> {
    /// Tries to lower the `minzoom` of `label` by a swap that gains. `rivals` must list its nearby
    /// members, as found by a [`Self::survey`] that stops only at members worth at least as much as
    /// the label.
    pub(super) fn try_swaps(&mut self, label: &Label, rivals: &[Label]) -> Result<()> {
        let map = self.map;
        let mut drafts = Vec::new();
        if self.tries == 0 || (self.follow_ups == 0 && !self.rules.settings.weight) {
            return Ok(());
        }
        let allowed = label.allowed;
        for anchor in allowed.anchors() {
            let limit =
                label.soonest(&map, anchor, rivals, |rival| rival.worth.dominates(label.worth));
            let first = allowed.sooner(limit.minzoom).unwrap_or(allowed.first);
            let end = label.at.minzoom.min(allowed.last + 1);
            for minzoom in (first..end).step_by(allowed.step.into()) {
                let at = Placement { minzoom, anchor };
                let blockers =
                    label.blockers(&map, at, rivals).map(|(rival, zoom)| rival.put_off(zoom));
                let draft = Draft([label.moved(&map, at)].into_iter().chain(blockers).collect());
                let gain = draft.gain();
                let blockers = &draft.0[1..];
                let can_yield =
                    |rival: &Label| rival.allowed.anchors().len() > 1 || !rival.outranks(label);
                let is_hopeful =
                    blockers.len() <= self.tries.min(2) && blockers.iter().all(can_yield);
                if (gain.is_positive() || is_hopeful) && draft.0.len() as u64 <= self.objects.room()
                {
                    drafts.push((gain, draft));
                }
            }
        }
        drafts.sort_by(|a, b| a.0.best_first(b.0));
        for (gain, mut draft) in drafts.into_iter().take(self.tries) {
            if gain.is_positive() || self.make_good(&mut draft)? {
                for label in draft.0 {
                    self.commit(label, true)?;
                }
                return Ok(());
            }
        }
        Ok(())
    }

    /// Extends a proposed swap that does not gain yet, by moving the displaced labels and offering
    /// the freed space to others. Returns whether the swap then gains and fits under the cap.
    fn make_good(&mut self, draft: &mut Draft) -> Result<bool> {
        let Some(left) = self.follow_ups.checked_sub(1) else { return Ok(false) };
        self.follow_ups = left;
        let asking = draft.0[0];
        let displaced = draft.0.len();
        for at in 1..displaced {
            self.offer_room(draft, draft.0[at])?;
            let now = &draft.0[at];
            if now.outranks(&asking) && now.at.minzoom > now.origin().minzoom {
                return Ok(false);
            }
        }
        self.offer_room(draft, asking)?;
        for at in 1..displaced {
            if draft.gain().is_positive() {
                break;
            }
            let was = self.label(&draft.0[at].item);
            let now = draft.0[at].at;
            let mut waiting = Vec::new();
            let until = if was.at.anchor == now.anchor { now.minzoom } else { NEVER };
            let query = self.waiting(&was, until);
            let scope = Scope { budget: OFFER_NODES, ..Scope::OBJECTS };
            self.objects.search(&query, scope, |item, _| {
                if draft.0.iter().all(|moved| moved.item.id != item.id) {
                    waiting.push(*item);
                }
                go_on(waiting.len() < OFFERS)
            })?;
            for item in &waiting {
                self.offer_room(draft, self.label(item))?;
            }
        }
        Ok(draft.gain().is_positive() && draft.0.len() as u64 <= self.objects.room())
    }

    /// Adds a move to the proposed swap if `label` can be shown at a lower zoom without overlapping
    /// any member.
    fn offer_room(&mut self, draft: &mut Draft, label: Label) -> Result<()> {
        let map = self.map;
        if label.is_fixed {
            return Ok(());
        }
        let Some(rivals) = self.survey(&label, &draft.0, |_| true)? else { return Ok(()) };
        let places =
            label.allowed.anchors().map(|anchor| label.soonest(&map, anchor, &rivals, |_| true));
        let best = places.min_by_key(|at| (at.minzoom, at.anchor != label.at.anchor));
        if let Some(at) = best.filter(|at| at.minzoom < label.at.minzoom) {
            draft.put(label.moved(&map, at));
        }
        Ok(())
    }
}
