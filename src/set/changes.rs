//! Records the net changes that a write makes to the members, and tells how many more the
//! `max_changes` cap allows (promise P2).

use foldhash::HashMap;

use crate::shape::Placement;

/// What happens to one row of the members table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Left,
    /// The row stays a member, but its values or its placement changed. Holds the new placement if
    /// that changed.
    Rewritten(Option<Placement>),
    Joined(Placement),
}

/// An object's move from one placement to another, or several such moves merged into one. A
/// placement of `None` means that the object is not a member.
#[derive(Clone, Copy)]
pub struct Step {
    pub id: i64,
    pub from: Option<Placement>,
    pub to: Option<Placement>,
    /// Whether the row's column values were written too, so that its row in the members table
    /// changes even if its placement does not.
    pub written: bool,
}

impl Step {
    fn change(&self) -> Option<Change> {
        match (self.from, self.to) {
            (None, to) => to.map(Change::Joined),
            (Some(_), None) => Some(Change::Left),
            (from, to) if from != to => Some(Change::Rewritten(to)),
            _ => self.written.then_some(Change::Rewritten(None)),
        }
    }

    fn follow_with(&mut self, next: &Self) {
        self.to = next.to;
        self.written |= next.written;
    }

    pub fn encode(&self) -> [u64; 2] {
        let bytes = |at: Option<Placement>| at.map_or([0; 3], |at| [1, at.minzoom, at.anchor]);
        let [a, b, c] = bytes(self.from);
        let [d, e, f] = bytes(self.to);
        [self.id.cast_unsigned(), u64::from_le_bytes([a, b, c, d, e, f, self.written.into(), 0])]
    }

    pub fn decode([id, rest]: [u64; 2]) -> Self {
        let [a, b, c, d, e, f, written, _] = rest.to_le_bytes();
        let place =
            |member, minzoom, anchor| (member != 0).then_some(Placement { minzoom, anchor });
        Self {
            id: id.cast_signed(),
            from: place(a, b, c),
            to: place(d, e, f),
            written: written != 0,
        }
    }
}

#[derive(Default)]
pub struct Changes {
    steps: Vec<Step>,
    /// The most rows of the members table that the current write may change. With a cap, each
    /// object's changes are merged and counted as they arrive. A command has no cap, and its
    /// changes are merged at the end.
    cap: Option<u64>,
    step_of: HashMap<i64, usize>,
    len: u64,
    /// The number of changes of membership or placement ever recorded, including those that cancel
    /// each other.
    pub ever: u64,
    /// The id of the row being written. If that row leaves the members and joins again, it still
    /// counts as changed, because its values are new.
    written: Option<i64>,
}

impl Changes {
    pub fn allow(&mut self, cap: Option<u64>, written: Option<i64>) {
        self.cap = cap;
        self.written = written;
    }

    pub fn record(&mut self, id: i64, from: Option<Placement>, to: Option<Placement>) {
        self.push(Step { id, from, to, written: self.written == Some(id) });
    }

    pub fn push(&mut self, step: Step) {
        self.ever += 1;
        if self.cap.is_none() {
            return self.steps.push(step);
        }
        let at = *self.step_of.entry(step.id).or_insert(self.steps.len());
        match self.steps.get_mut(at) {
            Some(earlier) => {
                self.len -= u64::from(earlier.change().is_some());
                earlier.follow_with(&step);
            }
            None => self.steps.push(step),
        }
        self.len += u64::from(self.steps[at].change().is_some());
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// How many more rows of the members table the current write may change.
    pub fn room(&self) -> u64 {
        self.cap.map_or(u64::MAX, |cap| cap.saturating_sub(self.len))
    }

    pub fn take_steps(&mut self) -> Vec<Step> {
        self.step_of.clear();
        self.step_of.shrink_to(64);
        self.len = 0;
        std::mem::take(&mut self.steps)
    }

    /// Takes the net changes, in the order in which they are applied: removals, then rewrites, then
    /// additions, each sorted by id.
    pub fn take(&mut self) -> Vec<(i64, Change)> {
        let mut steps = self.take_steps();
        steps.sort_by_key(|step| step.id);
        steps.dedup_by(|next, step| {
            let same_object = next.id == step.id;
            if same_object {
                step.follow_with(next);
            }
            same_object
        });
        let mut changes: Vec<_> =
            steps.into_iter().filter_map(|step| Some((step.id, step.change()?))).collect();
        sort(&mut changes);
        changes
    }
}

pub fn sort(changes: &mut [(i64, Change)]) {
    changes.sort_unstable_by_key(|&(id, change)| match change {
        Change::Left => (0, id),
        Change::Rewritten(_) => (1, id),
        Change::Joined(_) => (2, id),
    });
}
