//! The basic operations that a label's turn and its swaps are built from, and the loop that gives
//! suspects their turns.

use std::rc::Rc;

use super::label::Label;
use super::near::{Among, Around, Rivals, Waiting};
use crate::error::Result;
use crate::index::{Flag, Flags, Item, Scope};
use crate::set::objects::{Mark, Objects, go_on};
use crate::set::rules::Rules;
use crate::set::turns::Turns;
use crate::shape::label::{Claim, SIZE};
use crate::shape::{Map, Placement};

/// The most rivals (nearby members) that are listed for one label. A label with this many is in a
/// crowd, and is placed without a full list.
pub const CROWD: usize = 512;

#[derive(Clone, Copy)]
pub enum Effort {
    Load,
    Write,
    Optimize,
}

/// The working state for placing labels during one write or one command.
pub struct Placer<'a> {
    pub objects: &'a mut Objects,
    pub rules: Rc<Rules>,
    pub map: Map,
    /// `tries` is how many swaps a label may try in one turn. `follow_ups` is how many more swaps
    /// that do not gain at once may be explored further, over the entire write or command.
    pub tries: usize,
    pub follow_ups: u64,
    /// The zoom at which to start searching for a hidden label's rivals. It is taken from the
    /// previous search, because consecutive labels tend to need similar zooms.
    likely_zoom: u8,
    /// The greatest distance, in pixels along each axis, that any label extends from its point.
    farthest: [f64; 2],
}

impl<'a> Placer<'a> {
    pub fn new(objects: &'a mut Objects, map: Map, effort: Effort) -> Result<Self> {
        let rules = objects.rules().clone();
        let [width, height] = SIZE.map(|lane| objects.greatest(lane));
        let farthest = [map.extent(width?), map.extent(height?)];
        let (tries, follow_ups) = match effort {
            Effort::Write if rules.settings.repair => (1, 1),
            Effort::Optimize => (8, u64::MAX),
            Effort::Load | Effort::Write => (0, 0),
        };
        Ok(Self { objects, rules, map, tries, follow_ups, likely_zoom: map.last_zoom, farthest })
    }

    /// Puts the new label into the index, offers the space of the removed members in `gaps` to
    /// other labels, and spends one write's budget on clearing suspects.
    pub fn write(&mut self, new: Option<&Item>, gaps: &[Item], cap: u64) -> Result<()> {
        for gap in gaps {
            self.suspect_waiting(&self.label(gap), Placement::NEVER)?;
        }
        if let Some(mut item) = new.copied() {
            // A label that is written again keeps its anchor, unless another is better.
            if let Some(old) = gaps.iter().find(|old| old.id == item.id) {
                Placement { minzoom: Placement::NEVER, ..Placement::read(&old.lanes) }
                    .write(&mut item.lanes);
            }
            self.farthest =
                [0, 1].map(|i| self.farthest[i].max(self.map.extent(item.lanes[SIZE[i]])));
            self.objects.insert(&item, Flags::of(Flag::Suspect))?;
            self.take_turn(self.label(&item))?;
        }
        self.clear_suspects(cap.max(32).saturating_mul(128), f64::MAX)
    }

    /// Gives suspects their turns in order of rank, stopping after `last_rank` or once `budget`
    /// nodes have been visited.
    pub fn clear_suspects(&mut self, budget: u64, last_rank: f64) -> Result<()> {
        let mut turns = Turns::new(self.objects, budget);
        while turns.allow_another(self.objects)?
            && let Some((suspect, _)) = self.objects.first_marked(Mark::Suspect)?
            && suspect.lanes[self.rules.layout.rank] <= last_rank
        {
            self.take_turn(self.label(&suspect))?;
        }
        Ok(())
    }

    /// Gives every label a turn, and repeats that up to `times` times, stopping early when nothing
    /// changes.
    pub fn reconsider_all(&mut self, times: u64) -> Result<()> {
        for _ in 0..times {
            let changed = self.objects.changes.ever;
            self.objects.mark_all(Mark::Suspect, true)?;
            self.clear_suspects(u64::MAX, f64::MAX)?;
            if self.objects.changes.ever == changed {
                break;
            }
        }
        Ok(())
    }

    /// The member of highest priority that overlaps a hidden label at the table's highest zoom.
    pub fn highest_blocker(&mut self, item: &Item) -> Result<Option<Item>> {
        let label = self.label(item);
        let around = self.around(&label, label.claim, self.map.last_zoom);
        self.objects.least_member(&Rivals(around, Among::All))
    }

    pub fn label(&self, item: &Item) -> Label {
        Label::new(&self.rules, &self.map, item)
    }

    fn around(&self, label: &Label, claim: Claim, zoom: u8) -> Around {
        Around::new(&self.rules, self.map, &label.item, claim, zoom, self.farthest)
    }

    /// Lists up to `most` other members that overlap `claim` at `zoom` or a higher zoom.
    pub fn rivals(
        &mut self,
        label: &Label,
        (claim, zoom): (Claim, u8),
        among: Among,
        most: usize,
    ) -> Result<Vec<Label>> {
        let rules = &self.rules;
        let map = self.map;
        let mut rivals = Vec::with_capacity(16);
        let query = Rivals(self.around(label, claim, zoom), among);
        self.objects.search(&query, Scope::MEMBERS, |item, _| {
            if item.id != label.item.id {
                rivals.push(Label::new(rules, &map, item));
            }
            go_on(rivals.len() < most)
        })?;
        Ok(rivals)
    }

    /// Lists the members that could block a label, as they would stand after `moves`. Returns
    /// `None` if there are too many to list. The search goes to lower and lower zooms, until every
    /// anchor is blocked by a member that the label `yields_to`.
    pub fn survey(
        &mut self,
        label: &Label,
        moves: &[Label],
        yields_to: impl Fn(&Label) -> bool,
    ) -> Result<Option<Vec<Label>>> {
        let map = self.map;
        let hull = self.map.hull(&label.item.lanes);
        let shown_from = label.origin().minzoom.min(label.at.minzoom);
        let mut zoom = match shown_from {
            Placement::NEVER => self.likely_zoom,
            _ => map.last_missed(shown_from).unwrap_or(map.first_zoom),
        };
        loop {
            let mut rivals = self.rivals(label, (hull, zoom), Among::All, CROWD)?;
            if rivals.len() == CROWD {
                return Ok(None);
            }
            rivals.retain(|rival| moves.iter().all(|moved| moved.item.id != rival.item.id));
            rivals.extend(
                moves.iter().filter(|other| other.at.is_shown() && other.item.id != label.item.id),
            );
            let soonest = map
                .anchors()
                .map(|anchor| label.soonest(&map, anchor, &rivals, &yields_to).minzoom);
            let blocked_at = soonest.min().and_then(|soonest| map.last_missed(soonest));
            if zoom == map.first_zoom || blocked_at >= Some(zoom) {
                self.likely_zoom = blocked_at.unwrap_or(zoom).saturating_sub(1).max(map.first_zoom);
                return Ok(Some(rivals));
            }
            zoom = map.first_zoom.max(zoom.saturating_sub(if rivals.is_empty() { 3 } else { 2 }));
        }
    }

    /// A query for the labels that may be waiting for a member's space at zooms below `until`.
    pub fn waiting(&self, member: &Label, until: u8) -> Waiting {
        Waiting { around: self.around(member, member.claim, member.at.minzoom), until }
    }

    fn suspect_waiting(&mut self, member: &Label, until: u8) -> Result<()> {
        let query = self.waiting(member, until);
        let budget = self.objects.marking_budget() + 256;
        self.objects.mark_meeting(&query, Mark::Suspect, true, budget)
    }

    /// Stores the placement `label.at` in the tree, and makes suspects of the labels that were
    /// waiting for any space that this frees. Returns the label as it is then stored.
    pub fn commit(&mut self, mut label: Label, suspect: bool) -> Result<Label> {
        let was = self.label(&label.item);
        let until =
            if was.at.anchor == label.at.anchor { label.at.minzoom } else { Placement::NEVER };
        if was.at.minzoom < until {
            self.suspect_waiting(&was, until)?;
        }
        label.at.write(&mut label.item.lanes);
        let flags =
            Flags::NONE.with(Flag::Member, label.at.is_shown()).with(Flag::Suspect, suspect);
        self.objects.replace(&was.item, was.at.is_shown(), &label.item, flags)?;
        Ok(label)
    }
}
