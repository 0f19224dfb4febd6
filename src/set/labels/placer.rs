//! The basic operations that a label's turn and its swaps are built from, and the loop that gives
//! suspects their turns.

use std::rc::Rc;

use super::label::Label;
use super::long_turn::LongTurn;
use super::near::{Among, Around, Rivals, Waiting};
use crate::error::{Error, Result};
use crate::index::{Flag, Flags, Item, Scope};
use crate::set::objects::{Mark, Objects, go_on};
use crate::set::rules::Rules;
use crate::set::turns::Turns;
use crate::shape::label::{Claim, NEVER, WHOLE, Zoom};
use crate::shape::{Map, Placement};

/// The most rivals (nearby members) that are listed for one label. A label with this many is in a
/// crowd, and is placed by a [`LongTurn`].
pub const CROWD: usize = 512;

/// Once a command has made this many moves for each label, it tries no more swaps. Without swaps, a
/// label's `minzoom` can be raised at most once for each of its 200 zoom steps, and it usually
/// moves once or twice.
const MOST_MOVES: u64 = 1024;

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
    /// Whether earlier writes have left suspects behind. If so, a shown label changes its anchor
    /// only where the space is free, because each label that it pushed to a higher zoom would push
    /// others and add to the backlog.
    pub is_behind: bool,
    /// The turn that a write could not finish, if there is one.
    pub unfinished: &'a mut Option<LongTurn>,
    /// The count of visited nodes at which the write has used up its allowance.
    visit_limit: u64,
    /// The zoom at which to start searching for a hidden label's rivals. It is taken from the
    /// previous search, because consecutive labels tend to need similar zooms.
    likely_zoom: Zoom,
    /// The greatest distance, in pixels along each axis, that any label extends from its point.
    farthest: [f64; 2],
}

impl<'a> Placer<'a> {
    pub fn new(
        objects: &'a mut Objects,
        map: Map,
        unfinished: &'a mut Option<LongTurn>,
        effort: Effort,
    ) -> Result<Self> {
        let rules = objects.rules().clone();
        let mut greatest = Item::BLANK;
        for lane in map.size_lanes() {
            greatest.lanes[lane] = objects.greatest(lane)?;
        }
        let (tries, follow_ups) = match effort {
            Effort::Write if rules.settings.repair => (1, 1),
            Effort::Optimize => (8, u64::MAX),
            Effort::Load | Effort::Write => (0, 0),
        };
        Ok(Self {
            visit_limit: objects.visits().saturating_add(objects.allowance()),
            objects,
            rules,
            map,
            tries,
            follow_ups,
            is_behind: false,
            unfinished,
            likely_zoom: map.last_zoom,
            farthest: map.reach(|lane| greatest.lanes[lane]),
        })
    }

    /// How many more nodes the write may visit. Once that is 0, no search or change is started.
    pub fn nodes_left(&self) -> u64 {
        self.visit_limit.saturating_sub(self.objects.visits())
    }

    /// Whether the cap on changes and the allowance of nodes both leave room for more work.
    pub fn may_go_on(&self) -> bool {
        self.objects.room() > 0 && self.nodes_left() > 0
    }

    /// Puts the new label into the index, offers the space of the removed members in `gaps` to
    /// other labels, and spends one write's budget on clearing suspects.
    pub fn write(&mut self, new: Option<&Item>, gaps: &[Item], cap: u64) -> Result<()> {
        self.is_behind = self.objects.has_suspects()?;
        for gap in gaps {
            self.release(&self.label(gap), NEVER)?;
        }
        if let Some(mut item) = new.copied() {
            // When a member's row is updated, its label starts from the anchor that it had, and
            // changes it only for a better one.
            if let Some(old) = gaps.iter().find(|old| old.id == item.id) {
                let anchor = Placement::read(&old.lanes).anchor;
                if self.label(&item).allowed.anchors().contains(&anchor) {
                    Placement::hidden(anchor).write(&mut item.lanes);
                }
            }
            self.unfinished.take_if(|turn| turn.id() == item.id);
            let reach = self.map.reach(|lane| item.lanes[lane]);
            self.farthest = [0, 1].map(|i| self.farthest[i].max(reach[i]));
            self.objects.insert(&item, Flags::of(Flag::Suspect))?;
            self.take_turn(self.label(&item))?;
        }
        self.clear_suspects(cap.max(32).saturating_mul(128), f64::MAX)
    }

    /// Gives suspects their turns in order of rank, stopping after `last_rank` or once `budget`
    /// nodes have been visited.
    pub fn clear_suspects(&mut self, budget: u64, last_rank: f64) -> Result<()> {
        let mut turns = Turns::new(self.objects, budget.min(self.nodes_left()));
        let start = self.objects.changes.ever;
        let plenty = (self.objects.len() + 64).saturating_mul(MOST_MOVES);
        while turns.allow_another(self.objects)?
            && let Some((suspect, _)) = self.objects.first_marked(Mark::Suspect)?
            && suspect.lanes[self.rules.layout.rank] <= last_rank
        {
            // Every move of a label gains, so the moves cannot go on for ever unless a page is
            // damaged. They are counted to detect that.
            let moves = self.objects.changes.ever - start;
            if moves / 2 > plenty {
                return Err(Error::corrupt("the suspects cannot be settled"));
            } else if moves > plenty {
                self.tries = 0;
            }
            let suspect = self.label(&suspect);
            if !self.resume_unless_outranked(&suspect)? {
                self.take_turn(suspect)?;
            }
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

    /// The member of highest priority that keeps a label from being shown one zoom step earlier, or
    /// from being shown at all.
    pub fn highest_blocker(&mut self, item: &Item) -> Result<Option<Item>> {
        let label = self.label(item);
        let Some(zoom) = label.allowed.sooner(label.at.minzoom) else { return Ok(None) };
        let among = if label.is_fixed { Among::Lower } else { Among::All };
        self.objects.least_member(&Rivals(self.around(&label, label.claim, zoom), among))
    }

    pub fn label(&self, item: &Item) -> Label {
        Label::new(&self.rules, &self.map, item)
    }

    pub fn around(&self, label: &Label, claim: Claim, zoom: Zoom) -> Around {
        Around::new(&self.rules, self.map, &label.item, claim, zoom, self.farthest)
    }

    /// Lists the members, other than `label`, that overlap `claim` at `zoom` or a higher zoom and
    /// have one of the priorities that `among` selects. Returns `None` if there are [`CROWD`] or
    /// more, or if the allowance of nodes runs out.
    pub fn rivals(
        &mut self,
        label: &Label,
        (claim, zoom): (Claim, Zoom),
        among: Among,
    ) -> Result<Option<Vec<Label>>> {
        let mut rivals = Vec::with_capacity(16);
        let query = Rivals(self.around(label, claim, zoom), among);
        let scope = Scope { budget: self.nodes_left(), ..Scope::MEMBERS };
        let is_complete = self.objects.search(&query, scope, |item, _| {
            rivals.push(Label::new(&self.rules, &self.map, item));
            go_on(rivals.len() < CROWD)
        })?;
        Ok(is_complete.then_some(rivals))
    }

    /// Lists the members that could block a label, as they would stand if the labels in `moves` had
    /// their proposed placements. Returns `None` if there are too many to list. The search goes to
    /// lower and lower zooms, until every anchor is blocked by a member that the label `yields_to`.
    pub fn survey(
        &mut self,
        label: &Label,
        moves: &[Label],
        yields_to: impl Fn(&Label) -> bool,
    ) -> Result<Option<Vec<Label>>> {
        let map = self.map;
        let hull = self.map.hull(&label.item.lanes);
        let shown_from = label.origin().minzoom.min(label.at.minzoom);
        let allowed = label.allowed;
        let mut zoom = match shown_from {
            NEVER => self.likely_zoom.clamp(allowed.first, allowed.last),
            _ => allowed.sooner(shown_from).unwrap_or(allowed.first),
        };
        loop {
            let Some(mut rivals) = self.rivals(label, (hull, zoom), Among::All)? else {
                return Ok(None);
            };
            rivals.retain(|rival| moves.iter().all(|moved| moved.item.id != rival.item.id));
            rivals.extend(
                moves.iter().filter(|other| other.at.is_shown() && other.item.id != label.item.id),
            );
            let soonest = |anchor| label.soonest(&map, anchor, &rivals, &yields_to).minzoom;
            let blocked_at = allowed.anchors().map(soonest).min().and_then(|at| allowed.sooner(at));
            if zoom == allowed.first || blocked_at >= Some(zoom) {
                self.likely_zoom = blocked_at.unwrap_or(zoom).saturating_sub(WHOLE);
                return Ok(Some(rivals));
            }
            let descent = if rivals.is_empty() { 3 * WHOLE } else { 2 * WHOLE };
            zoom = allowed.first.max(zoom.saturating_sub(descent));
        }
    }

    /// A query for the labels that `member` may be keeping from appearing earlier, at zooms below
    /// `until`.
    pub fn waiting(&self, member: &Label, until: Zoom) -> Waiting {
        Waiting { around: self.around(member, member.claim, member.at.minzoom), until }
    }

    /// Makes suspects of the labels that may be waiting for the space that a member gives up, at zooms
    /// below `until`.
    fn release(&mut self, member: &Label, until: Zoom) -> Result<()> {
        if let Some(turn) = self.unfinished {
            turn.note_departure(&self.rules, &self.map, member);
        }
        let query = self.waiting(member, until);
        let budget = self.objects.allowance().min(self.objects.marking_budget() + 256);
        self.objects.mark_meeting(&query, Mark::Suspect, true, budget)
    }

    /// Stores the placement `label.at` in the tree, and makes suspects of the labels that were
    /// waiting for any space that this frees. Returns the label as it is then stored.
    pub fn commit(&mut self, mut label: Label, suspect: bool) -> Result<Label> {
        let was = self.label(&label.item);
        let until = if was.at.anchor == label.at.anchor { label.at.minzoom } else { NEVER };
        if was.at.minzoom < until {
            self.release(&was, until)?;
        }
        if let Some(turn) = self.unfinished {
            turn.note_arrival(&self.rules, &self.map, &label);
        }
        label.at.write(&mut label.item.lanes);
        let flags =
            Flags::NONE.with(Flag::Member, label.at.is_shown()).with(Flag::Suspect, suspect);
        self.objects.replace(&was.item, was.at.is_shown(), &label.item, flags)?;
        Ok(label)
    }
}
