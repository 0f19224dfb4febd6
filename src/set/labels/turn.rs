//! A label's turn, in which it takes the lowest `minzoom` that its priority entitles it to. Each
//! move gains at the label's own priority and costs only lower priorities, so every sequence of
//! turns ends.

use std::cmp::Reverse;

use super::label::Label;
use super::placer::Placer;
use crate::error::Result;
use crate::set::objects::Mark;
use crate::shape::Placement;
use crate::shape::label::Zoom;

impl Placer<'_> {
    /// Gives a label its turn. If the cap on changes stops it from finishing, it stays a suspect.
    pub(super) fn take_turn(&mut self, mut label: Label) -> Result<()> {
        let map = self.map;
        if self.objects.room() == 0 {
            return Ok(());
        } else if label.at.minzoom <= label.allowed.first {
            return self.objects.mark(&label.item, Mark::Suspect, false);
        } else if label.is_fixed {
            return self.take_long_turn(&label);
        }
        let Some(rivals) = self.survey(&label, &[], |rival| rival.worth.dominates(label.worth))?
        else {
            return self.take_long_turn(&label);
        };
        let soonest = |anchor| label.soonest(&map, anchor, &rivals, |rival| !label.outranks(rival));
        let may_delay_anywhere = !(self.is_behind && label.at.is_shown());
        let is_permitted = |&at: &Placement| {
            may_delay_anywhere
                || at.anchor == label.at.anchor
                || label.blockers(&map, at, &rivals).next().is_none()
        };
        let cost = |&at: &Placement| {
            (at.minzoom, label.blockers(&map, at, &rivals).count(), at.anchor != label.at.anchor)
        };
        let best = label.allowed.anchors().map(soonest).filter(is_permitted).min_by_key(cost);
        match best.filter(|at| at.minzoom < label.at.minzoom) {
            Some(at) if label.blockers(&map, at, &rivals).next().is_some() => {
                return self.advance(&label, at, &rivals);
            }
            Some(at) => label = self.commit(label.moved(&map, at), false)?,
            None => self.objects.mark(&label.item, Mark::Suspect, false)?,
        }
        self.try_swaps(&label, &rivals)
    }

    /// Moves a label to `goal`, and raises the `minzoom` of the lower-priority labels in its way.
    /// If the cap on changes does not allow all of that, the label moves part of the way. If it
    /// cannot move at all, some of its blockers are still moved, so that a later turn gets further.
    pub(super) fn advance(
        &mut self,
        label: &Label,
        goal: Placement,
        rivals: &[Label],
    ) -> Result<()> {
        let map = self.map;
        let mut blockers: Vec<_> = label.blockers(&map, goal, rivals).collect();
        blockers.sort_by_key(|&(_, parting)| Reverse(parting));
        let spare = usize::try_from(self.objects.room() - 1).unwrap_or(usize::MAX);
        let minzoom =
            blockers.get(spare).map_or(goal.minzoom, |&(_, zoom)| label.allowed.within(zoom));
        if minzoom >= label.at.minzoom {
            return self.put_off(blockers.into_iter()).map(drop);
        }
        if !self.put_off(blockers.into_iter().take_while(|&(_, parting)| parting > minzoom))? {
            return Ok(());
        }
        let suspect = minzoom > goal.minzoom;
        self.commit(label.moved(&map, Placement { minzoom, ..goal }), suspect).map(drop)
    }

    /// Delays each of the given members to the zoom that is paired with it. Returns false if the
    /// cap on changes was reached before all were delayed.
    pub(super) fn put_off<'l>(
        &mut self,
        members: impl Iterator<Item = (&'l Label, Zoom)>,
    ) -> Result<bool> {
        for (member, zoom) in members {
            if self.objects.room() == 0 {
                return Ok(false);
            }
            self.commit(member.put_off(zoom), true)?;
        }
        Ok(true)
    }
}
