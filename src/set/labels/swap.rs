//! Swaps among labels, for more levels shown. A label comes sooner; those in its way go to the best
//! places left to them; and whoever was waiting for their room takes it. All that is drafted in memory,
//! and kept only if it gains.

use std::iter::repeat_n;

use super::label::Label;
use super::placer::Placer;
use crate::error::Result;
use crate::index::Scope;
use crate::set::gain::Gain;
use crate::set::objects::go_on;
use crate::shape::{Map, Placement};

/// The most labels that are offered one member's room, and the nodes in which they are looked for.
const OFFERS: usize = 6;
const OFFER_NODES: u64 = 64;

/// The labels that a swap moves, each where it would then stand. The first is the one that asks.
struct Draft(Vec<Label>);

impl Draft {
    /// A term for each level, since a product would be rounded.
    fn gain(&self, map: &Map) -> Gain {
        Gain::of(self.0.iter().flat_map(|label| {
            let (before, after) =
                (map.levels(label.origin().minzoom), map.levels(label.at.minzoom));
            let worth = if after > before { label.worth } else { label.worth.lost() };
            repeat_n(worth, before.abs_diff(after).into())
        }))
    }

    fn put(&mut self, label: Label) {
        match self.0.iter_mut().find(|moved| moved.item.id == label.item.id) {
            Some(moved) => *moved = label,
            None => self.0.push(label),
        }
    }
}

impl Placer<'_> {
    /// `rivals` are from a survey that went as far as those that dominate the label.
    pub(super) fn try_swaps(&mut self, label: &Label, rivals: &[Label]) -> Result<()> {
        let (map, mut drafts) = (self.map, Vec::new());
        if self.tries == 0 || (self.follow_ups == 0 && !self.rules.settings.weight) {
            return Ok(());
        }
        for anchor in map.anchors() {
            let limit =
                label.soonest(&map, anchor, rivals, |rival| rival.worth.dominates(label.worth));
            let first = map.last_missed(limit.minzoom).unwrap_or(map.first_zoom);
            for minzoom in first..label.at.minzoom.min(map.last_zoom + 1) {
                let at = Placement { minzoom, anchor };
                let blockers =
                    label.blockers(&map, at, rivals).map(|(rival, zoom)| rival.put_off(&map, zoom));
                let draft = Draft([label.moved(&map, at)].into_iter().chain(blockers).collect());
                let (gain, blockers) = (draft.gain(&map), &draft.0[1..]);
                let can_yield = |rival: &Label| map.positions > 1 || !rival.outranks(label);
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
                return draft
                    .0
                    .into_iter()
                    .try_for_each(|label| self.commit(label, true).map(drop));
            }
        }
        Ok(())
    }

    /// Carries on with a draft that does not gain yet. Returns whether it then does.
    fn make_good(&mut self, draft: &mut Draft) -> Result<bool> {
        let Some(left) = self.follow_ups.checked_sub(1) else { return Ok(false) };
        self.follow_ups = left;
        let (asking, displaced) = (draft.0[0], draft.0.len());
        for at in 1..displaced {
            self.offer_room(draft, draft.0[at])?;
            let now = &draft.0[at];
            if now.outranks(&asking) && now.at.minzoom > now.origin().minzoom {
                return Ok(false);
            }
        }
        self.offer_room(draft, asking)?;
        for at in 1..displaced {
            if draft.gain(&self.map).is_positive() {
                break;
            }
            let (was, now, mut waiting) =
                (self.label(&draft.0[at].item), draft.0[at].at, Vec::new());
            let until = if was.at.anchor == now.anchor { now.minzoom } else { Placement::NEVER };
            let (query, scope) =
                (self.waiting(&was, until), Scope { budget: OFFER_NODES, ..Scope::OBJECTS });
            self.objects.search(&query, scope, |item, _| {
                waiting
                    .extend(draft.0.iter().all(|moved| moved.item.id != item.id).then_some(*item));
                go_on(waiting.len() < OFFERS)
            })?;
            waiting.iter().try_for_each(|item| self.offer_room(draft, self.label(item)))?;
        }
        Ok(draft.gain(&self.map).is_positive() && draft.0.len() as u64 <= self.objects.room())
    }

    /// Has a label come as soon as it can without being in anyone's way.
    fn offer_room(&mut self, draft: &mut Draft, label: Label) -> Result<()> {
        let map = self.map;
        let Some(rivals) = self.survey(&label, &draft.0, |_| true)? else { return Ok(()) };
        let places = map.anchors().map(|anchor| label.soonest(&map, anchor, &rivals, |_| true));
        let best = places.min_by_key(|at| (at.minzoom, at.anchor != label.at.anchor));
        if let Some(at) = best.filter(|at| at.minzoom < label.at.minzoom) {
            draft.put(label.moved(&map, at));
        }
        Ok(())
    }
}
