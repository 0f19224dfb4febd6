//! A label's turn: what its priority entitles it to. Each move gains at its own priority and costs
//! only lower ones, so every run of turns ends.

use std::cmp::Reverse;

use super::label::Label;
use super::near::Among;
use super::placer::{CROWD, Placer};
use crate::error::Result;
use crate::set::objects::Mark;
use crate::shape::Placement;

impl Placer<'_> {
    /// A label that cannot finish within the cap stays a suspect.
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

    /// The same without a list of all rivals: each question is a search that ends at the first answer.
    fn take_turn_in_crowd(&mut self, label: &Label) -> Result<()> {
        let (map, mut best) = (self.map, label.at);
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

    /// Moves a label past the lower ones in its way. If the cap does not allow that, it goes as far as
    /// it can; or if that is nowhere, puts off some of them, so that a later turn gets further.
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

    /// Has members wait until the zooms given, as far as the cap allows.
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
