//! The net changes that a write has made to the members, and the room that its cap leaves (P2).

use foldhash::HashMap;

use crate::shape::Placement;

/// What happens to one row of the members table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Left,
    /// It was a member and still is, with other values or in this other place.
    Rewritten(Option<Placement>),
    Joined(Placement),
}

/// One step of one object, or several in a row. `None` is outside the members.
#[derive(Clone, Copy)]
pub struct Step {
    pub id: i64,
    pub from: Option<Placement>,
    pub to: Option<Placement>,
    /// Whether its values have been written meanwhile.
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
        (self.to, self.written) = (next.to, self.written | next.written);
    }

    pub fn encode(&self) -> [u64; 2] {
        let bytes = |at: Option<Placement>| at.map_or([0; 3], |at| [1, at.minzoom, at.anchor]);
        let ([a, b, c], [d, e, f]) = (bytes(self.from), bytes(self.to));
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
    /// In a write: its cap, and each object's one step. A command's many are not counted as it goes.
    cap: Option<u64>,
    step_of: HashMap<i64, usize>,
    len: u64,
    /// How many have been recorded, those that cancel included.
    pub ever: u64,
    /// The row being written. If it leaves and joins again, its values have still changed.
    written: Option<i64>,
}

impl Changes {
    pub fn allow(&mut self, cap: Option<u64>, written: Option<i64>) {
        (self.cap, self.written) = (cap, written);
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

    /// How many more members may come or go.
    pub fn room(&self) -> u64 {
        self.cap.map_or(u64::MAX, |cap| cap.saturating_sub(self.len))
    }

    pub fn take_steps(&mut self) -> Vec<Step> {
        self.step_of.clear();
        self.step_of.shrink_to(64);
        self.len = 0;
        std::mem::take(&mut self.steps)
    }

    /// In the order in which they are applied: by kind, and then by id.
    pub fn take(&mut self) -> Vec<(i64, Change)> {
        let mut steps = self.take_steps();
        steps.sort_by_key(|step| step.id);
        steps.dedup_by(|next, step| (next.id == step.id).then(|| step.follow_with(next)).is_some());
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
