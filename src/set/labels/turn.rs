//! A label's turn, in which it takes the lowest `minzoom` that its priority entitles it to. Each
//! move gains at the label's own priority and costs only lower priorities, so every sequence of
//! turns ends.

use std::cmp::Reverse;

use super::label::Label;
use super::near::Among;
use super::placer::{CROWD, Placer};
use crate::error::Result;
use crate::set::objects::Mark;
use crate::shape::Placement;

impl Placer<'_> {
    /// Gives a label its turn. If the cap on changes stops it from finishing, it stays a suspect.
    pub(super) fn take_turn(&mut self, mut label: Label) -> Result<()> {
        let map = self.map;
        if self.objects.room() == 0 {
            return Ok(());
        } else if label.at.minzoom <= map.first_zoom {
            return self.objects.mark(&label.item, Mark::Suspect, false);
        }
        let Some(rivals) = self.survey(&label, &[], |rival| rival.worth.dominates(label.worth))?
        else {
            return self.take_turn_in_crowd(&label);
        };
        let soonest = |anchor| label.soonest(&map, anchor, &rivals, |rival| !label.outranks(rival));
        let cost = |&at: &Placement| {
            (at.minzoom, label.blockers(&map, at, &rivals).count(), at.anchor != label.at.anchor)
        };
        match map.anchors().map(soonest).min_by_key(cost).filter(|at| at.minzoom < label.at.minzoom)
        {
            Some(at) if label.blockers(&map, at, &rivals).next().is_some() => {
                return self.advance(&label, at, &rivals);
            }
            Some(at) => label = self.commit(label.moved(&map, at), false)?,
            None => self.objects.mark(&label.item, Mark::Suspect, false)?,
        }
        self.try_swaps(&label, &rivals)
    }

    /// Gives a turn to a label that has too many rivals to list. Each placement is tested by a
    /// search that stops at the first blocker.
    fn take_turn_in_crowd(&mut self, label: &Label) -> Result<()> {
        let map = self.map;
        let mut best = label.at;
        for anchor in map.anchors() {
            let claim = map.claim(&label.item.lanes, anchor);
            while let Some(zoom) = map.last_missed(best.minzoom)
                && self.rivals(label, (claim, zoom), Among::NotLower, 1)?.is_empty()
            {
                best = Placement { minzoom: zoom, anchor };
            }
        }
        if best == label.at {
            return self.objects.mark(&label.item, Mark::Suspect, false);
        }
        let claim = map.claim(&label.item.lanes, best.anchor);
        let lower = self.rivals(label, (claim, best.minzoom), Among::Lower, CROWD)?;
        if lower.len() < CROWD {
            return self.advance(label, best, &lower);
        }
        self.put_off(label.blockers(&map, best, &lower))
    }

    /// Moves a label to `goal`, delaying the lower-priority labels in its way. If the cap on
    /// changes does not allow all of that, the label moves part of the way. If it cannot move at
    /// all, some of the blockers are still delayed, so that a later turn gets further.
    fn advance(&mut self, label: &Label, goal: Placement, rivals: &[Label]) -> Result<()> {
        let map = self.map;
        let mut blockers: Vec<_> = label.blockers(&map, goal, rivals).collect();
        blockers.sort_by_key(|&(_, parting)| Reverse(parting));
        let spare = usize::try_from(self.objects.room() - 1).unwrap_or(usize::MAX);
        let minzoom = blockers.get(spare).map_or(goal.minzoom, |&(_, zoom)| map.within_zooms(zoom));
        if minzoom >= label.at.minzoom {
            return self.put_off(blockers.into_iter());
        }
        self.put_off(blockers.into_iter().take_while(|&(_, parting)| parting > minzoom))?;
        let suspect = minzoom > goal.minzoom;
        self.commit(label.moved(&map, Placement { minzoom, ..goal }), suspect).map(drop)
    }

    /// Raises each member's `minzoom` to the zoom paired with it, stopping when the cap on changes
    /// is reached.
    fn put_off<'l>(&mut self, members: impl Iterator<Item = (&'l Label, u8)>) -> Result<()> {
        for (member, zoom) in members {
            if self.objects.room() == 0 {
                break;
            }
            self.commit(member.put_off(&self.map, zoom), true)?;
        }
        Ok(())
    }
}
