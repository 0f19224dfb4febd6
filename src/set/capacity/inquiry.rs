//! The question whether one stay can join the members, in a form that can be put aside at any point.
//!
//! An inquiry walks along the stay one *window* of time after another. It reads the members that
//! overlap a window, and shortens the window whenever they grow too many. So it holds only a few
//! times the capacity in stays, even if the stay overlaps every member, and the header can keep it.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use borsh::{BorshDeserialize, BorshSerialize};

use super::among::Among;
use super::stay::{Bookmark, Stay, Stretch};
use super::timeline::Timeline;
use crate::error::Result;
use crate::index::{Item, Scope, Tag};
use crate::set::objects::{Objects, go_on};
use crate::set::rules::Rules;

/// How many members an inquiry may hold for one window of time, in addition to a multiple of those
/// present at the window's start.
const WINDOW: usize = 1024;

/// If an inquiry would evict at most this many members, each is checked again, in case evicting the
/// others makes enough room.
const RECONSIDERED: usize = 64;

#[derive(Clone, Copy, PartialEq, BorshSerialize, BorshDeserialize)]
pub enum Stage {
    /// The inquiry's first stage, which looks for a moment at which the members that its stay may
    /// not displace use up all the capacity.
    Asking,
    /// The stay can fit, and the lower-priority members in its way are being evicted.
    Evicting,
}

#[derive(BorshSerialize, BorshDeserialize)]
pub struct Inquiry {
    pub stay: Stay,
    pub partition: Option<Tag>,
    pub stage: Stage,
    /// While the inquiry is deciding whether its stay can fit, it counts only the members whose
    /// rank is at most this.
    pub last_rank: f64,
    /// The part of the stay's time that the inquiry is examining. It moves from the stay's start to
    /// its end, once to decide whether the stay fits and once to evict members.
    pub window: Stretch,
    /// The members read so far that overlap `window`, the part of the stay's time that is being
    /// examined.
    pub members: Vec<Stay>,
    /// The bookmark after which the inquiry resumes reading the members that overlap the stretch
    /// `window`.
    after: Option<Bookmark>,
    is_read: bool,
    /// Whether a member has left since the inquiry last ran, in which case a row that is ahead in
    /// the waiting list may have to be offered the freed place first.
    pub may_be_overtaken: bool,
}

/// A stretch in which the members use up all the capacity, so that an inquiry's stay does not fit.
pub struct Full {
    pub stretch: Stretch,
    /// The stretch is too full for any stay whose capacity is at most this.
    pub capacity: u32,
}

impl Inquiry {
    pub fn new(rules: &Rules, item: &Item) -> Self {
        let stay = Stay::of(rules, item);
        Self {
            stay,
            partition: rules.layout.group(item),
            stage: if stay.is_fixed { Stage::Evicting } else { Stage::Asking },
            last_rank: if rules.settings.displace { stay.rank } else { f64::MAX },
            window: stay.stretch,
            members: Vec::new(),
            after: None,
            is_read: false,
            may_be_overtaken: false,
        }
    }

    /// Whether an inquiry that was read from a file is safe to carry on.
    pub fn is_plausible(&self) -> bool {
        let mut stays = self.members.iter().chain([&self.stay]);
        stays.all(|stay| stay.stretch.is_plausible())
            && self.window.is_plausible()
            && self.stay.stretch.covers(self.window)
            && self.members.iter().all(|member| member.stretch.overlaps(self.window))
    }

    pub fn concerns(&self, stretch: Stretch, partition: Option<Tag>) -> bool {
        self.partition == partition && self.stay.stretch.overlaps(stretch)
    }

    /// Removes a departed member from the inquiry. The times that it has already examined need no
    /// second check, since a departure only frees space.
    pub fn forget(&mut self, id: i64) {
        self.members.retain(|member| member.id != id);
    }

    /// Moves the inquiry on to the next part of its stay's time. Returns false if it has reached
    /// the end of the stay.
    pub fn advance(&mut self) -> bool {
        let rest = Stretch { from: self.window.until, ..self.stay.stretch };
        if rest.from < rest.until {
            self.open(rest);
        }
        rest.from < rest.until
    }

    pub fn start_evicting(&mut self) {
        self.stage = Stage::Evicting;
        self.open(self.stay.stretch);
    }

    fn open(&mut self, window: Stretch) {
        self.window = window;
        self.members.clear();
        self.after = None;
        self.is_read = false;
    }

    /// Reads the members that overlap the stretch being examined, until the count of visited nodes
    /// reaches `limit`. Returns whether it has read them all.
    pub fn read(&mut self, objects: &mut Objects, rules: &Rules, limit: u64) -> Result<bool> {
        let mut most = self.members.len() + WINDOW;
        while !self.is_read && objects.visits() < limit {
            let last_rank = if self.stage == Stage::Asking { self.last_rank } else { f64::MAX };
            let query = Among::new(self.window, self.partition).ranked(rules, f64::MIN..=last_rank);
            let after = self.after.map(|bookmark| rules.layout.key(&bookmark.probe(rules)));
            let budget = limit - objects.visits();
            let scope = Scope { after: after.as_ref(), budget, ..Scope::MEMBERS };
            let members = &mut self.members;
            let stopped_at = objects.search_part(&query, scope, |item, _| {
                members.push(Stay::of(rules, item));
                go_on(members.len() < most)
            })?;
            self.is_read = stopped_at.is_none();
            self.after = stopped_at.map(|item| Bookmark::of(rules, &item));
            if !self.is_read {
                objects.poll()?;
                self.shorten();
                most = 2 * self.members.len() + WINDOW;
            }
        }
        Ok(self.is_read)
    }

    /// Moves the end of the stretch being examined earlier if too many members overlap it, so that
    /// the inquiry's memory stays bounded.
    fn shorten(&mut self) {
        let first = self.window.from;
        let (present, later): (Vec<&Stay>, Vec<&Stay>) =
            self.members.iter().partition(|member| member.stretch.from <= first);
        // Only fixed members can outnumber their capacity. For as long as they do, no other member
        // is present and no stay can join, so there is no need to read the rest of them.
        let is_overfull = present.iter().any(|member| present.len() > member.capacity as usize);
        let kept = WINDOW / 2 + 2 * present.len();
        if is_overfull {
            let ends = present.iter().map(|member| member.stretch.until);
            self.window.until = ends.fold(self.window.until, Ord::min);
            self.members.retain(|member| member.stretch.from <= first);
            self.is_read = true;
        } else if later.len() > kept {
            let mut starts: Vec<_> = later.iter().map(|member| member.stretch.from).collect();
            let until = *starts.select_nth_unstable(kept).1;
            self.window.until = until;
            self.members.retain(|member| member.stretch.from < until);
        }
    }

    /// Within the time being examined, the earliest stretch in which the members leave no capacity
    /// for the inquiry's stay.
    pub fn first_full(&self) -> Option<Full> {
        first_full(self.window, &self.members, self.stay.capacity)
    }

    /// The members that must leave for the inquiry's stay to fit during the time being examined.
    /// Wherever too many are present, the one of lowest priority goes, and among those the
    /// lightest, and then the last to end.
    pub fn victims(&self) -> Vec<Stay> {
        let mut stays = [&self.members[..], &[self.stay]].concat();
        stays.sort_by(weakest_first);
        let mut events = Vec::new();
        for (at, stay) in stays.iter().enumerate() {
            events.push((stay.stretch.from.max(self.window.from), true, at));
            events.push((stay.stretch.until, false, at));
        }
        events.sort_unstable();

        let mut present = Present::default();
        let mut victims = Vec::new();
        for together in events.chunk_by(|a, b| a.0 == b.0) {
            for &(_, arrives, at) in together {
                present.set(at, stays[at].capacity, arrives);
            }
            while present.are_too_many()
                && let Some(&weakest) = present.numbers.first()
                && stays[weakest].rank > self.stay.rank
            {
                present.set(weakest, stays[weakest].capacity, false);
                victims.push(stays[weakest]);
            }
        }
        if (2..=RECONSIDERED).contains(&victims.len()) {
            self.spare_some(stays, &mut victims);
        }
        victims
    }

    /// Removes from `victims`, the members to be evicted, each one that still fits once the others
    /// have gone. The most valuable is tried first.
    fn spare_some(&self, mut stays: Vec<Stay>, victims: &mut Vec<Stay>) {
        let ids: BTreeSet<i64> = victims.iter().map(|victim| victim.id).collect();
        stays.retain(|stay| !ids.contains(&stay.id));
        victims.sort_by(|a, b| weakest_first(b, a));
        victims.retain(|victim| {
            let Stretch { from, until } = victim.stretch;
            let shared =
                Stretch { from: from.max(self.window.from), until: until.min(self.window.until) };
            let beside: Vec<_> =
                stays.iter().copied().filter(|stay| stay.stretch.overlaps(shared)).collect();
            let must_go = first_full(shared, &beside, victim.capacity).is_some();
            stays.extend((!must_go).then_some(victim));
            must_go
        });
    }
}

fn weakest_first(a: &Stay, b: &Stay) -> Ordering {
    let by_worth = b.rank.total_cmp(&a.rank).then(a.weight.total_cmp(&b.weight));
    by_worth.then((b.stretch.until, b.id).cmp(&(a.stretch.until, a.id)))
}

/// The earliest stretch within `window` in which `members` leave no room for a new stay whose
/// capacity is `capacity`.
fn first_full(window: Stretch, members: &[Stay], capacity: u32) -> Option<Full> {
    let capacities = members.iter().map(|member| member.capacity);
    if capacities.chain([capacity]).all(|each| members.len() < each as usize) {
        return None;
    }
    let timeline = Timeline::new(window, members);
    let counts = timeline.counts(0..members.len());
    let limits = timeline.least_capacities(members, 0..members.len());
    let is_full = |&segment: &usize| counts[segment] >= limits[segment];
    let first = (0..timeline.len()).find(|at| is_full(at) || counts[*at] >= capacity)?;
    Some(match (first..timeline.len()).take_while(is_full).last() {
        Some(last) => Full { stretch: timeline.stretch(first..last + 1), capacity: u32::MAX },
        None => Full { stretch: timeline.stretch(first..first + 1), capacity: counts[first] },
    })
}

/// The stays that are present at one moment.
#[derive(Default)]
struct Present {
    numbers: BTreeSet<usize>,
    /// For each capacity, how many of the stays present have it.
    capacities: BTreeMap<u32, u32>,
}

impl Present {
    fn set(&mut self, number: usize, capacity: u32, is_present: bool) {
        let count = self.capacities.entry(capacity).or_default();
        if is_present {
            *count += u32::from(self.numbers.insert(number));
        } else {
            *count -= u32::from(self.numbers.remove(&number));
        }
        if *count == 0 {
            self.capacities.remove(&capacity);
        }
    }

    fn are_too_many(&self) -> bool {
        self.capacities.keys().next().is_some_and(|&least| self.numbers.len() > least as usize)
    }
}
