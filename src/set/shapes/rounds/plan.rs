//! The plan of a MIX (§5.2): an order for adding the picks in which the number of members never
//! falls far.
//!
//! Members and picks are split together by a separator, recursively. The side that gains more goes
//! first, then the other side, and then the picks that the separator cuts. The recursion's stack
//! and every loop counter are stored, so the plan can stop after any record and resume in another
//! process.
//!
//! A range of places is split by copying it, in order, to the same range of a second vector. So
//! every range stays in the tree's order, which [`Shells::probe`] requires.

use borsh::{BorshDeserialize, BorshSerialize};

use super::separator::{Candidate, Shells};
use crate::error::{Error, Result};
use crate::index::{Key, Layout};
use crate::set::pages::PLAN;
use crate::set::place::Place;
use crate::store::{Vector, Vectors};

/// A range of at most this many members and picks is not split further, because adding its picks in
/// any order cannot lose more members than this.
const SHORT: u64 = 64;

#[derive(Clone, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct Plan {
    places: [Vector; 2],
    /// The stack of [`Range`]s of members and picks that the plan has yet to split or to put in
    /// order.
    stack: Vector,
    /// The counts from which the separator is chosen. The candidates are concentric cubes, and a
    /// *shell* is the space between one cube and the next. Each shell has two counts: the objects
    /// whose nearest point to the cubes' centre lies in that shell, and the objects whose farthest
    /// point from the centre does.
    tally: Vector,
    /// The plan's result: the picks, in the order in which the MIX adds them.
    pub order: Vector,
    range: Range,
    /// How many iterations the plan has done of its current step, so that a later write can resume
    /// the step's loop.
    done: u64,
    step: Step,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, BorshSerialize, BorshDeserialize)]
struct Range {
    start: u64,
    len: u64,
    /// The plan copies members and picks back and forth between two vectors as it splits them. This
    /// is true if the range is now in the second vector.
    second: bool,
    /// Whether the range should be split further: it has both members and picks, and is not the
    /// part that a separator cut.
    mixed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
enum Step {
    /// The plan's next step is to take a range of members and picks off the stack of those still to
    /// be processed.
    Pop,
    /// The plan is appending the picks of the current range to the order in which the MIX will add
    /// them.
    Emit,
    /// The plan is zeroing its count of objects for each shell, before it chooses a separator for a
    /// new range.
    Clear(Shells),
    /// The plan is counting, for each shell, how many of the current range's objects have their
    /// innermost point in it, and how many their outermost.
    Count(Shells),
    /// Go through the candidate cubes, and keep the one that makes the best separator.
    Choose { shells: Shells, last: Candidate, best: Candidate },
    /// The plan is copying each member and pick of the current range to one of three parts: one for
    /// each side of the separator, and one for the objects that it cuts.
    Scatter { cut: Cut, parts: [Part; 3] },
}

#[derive(Clone, Copy, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
enum Cut {
    Cube(Shells, u64),
    /// Splits a range of members and picks just before this index, without a separator. It is used
    /// between partitions, and where no cube gives a balanced split.
    Before(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
struct Part {
    start: u64,
    members: u64,
    picks: u64,
}

fn lost() -> Error {
    Error::corrupt("the plan of the round does not add up")
}

impl Plan {
    pub fn new() -> Self {
        let [a, b, stack, tally, order] = PLAN.map(Vector::new);
        let range = Range::default();
        let done = 0;
        let step = Step::Pop;
        Self { places: [a, b], stack, tally, order, range, done, step }
    }

    pub fn vectors(&mut self) -> [&mut Vector; 5] {
        let [a, b] = &mut self.places;
        [a, b, &mut self.stack, &mut self.tally, &mut self.order]
    }

    /// How many members and picks have been added.
    pub fn len(&self) -> u64 {
        self.places[0].len
    }

    /// Adds a member or a pick, identified by `place`, to a round's plan. They must be added in the
    /// tree's order.
    pub fn add(&mut self, vectors: &mut Vectors, place: &Place) -> Result<()> {
        self.places.iter_mut().try_for_each(|places| vectors.push(places, place.words()))
    }

    /// Starts planning, once all members and picks have been added.
    pub fn start(&mut self, vectors: &mut Vectors) -> Result<()> {
        self.step = Step::Pop;
        self.push(vectors, Range { start: 0, len: self.places[0].len, second: false, mixed: true })
    }

    /// Continues planning until `budget`, which counts records, is spent. Returns whether the order
    /// of the picks is complete.
    pub fn advance(
        &mut self,
        vectors: &mut Vectors,
        layout: &Layout,
        budget: &mut u64,
    ) -> Result<bool> {
        while *budget > 0 {
            if self.step == Step::Pop && self.stack.len == 0 {
                return Ok(true);
            }
            let mut work = Work { plan: self, vectors, layout, spent: 0 };
            work.step(*budget)?;
            *budget = budget.saturating_sub(work.spent.max(1));
        }
        Ok(false)
    }

    fn push(&mut self, vectors: &mut Vectors, range: Range) -> Result<()> {
        let record = [range.start, range.len, range.second.into(), range.mixed.into()];
        vectors.push(&mut self.stack, &record)
    }
}

/// A plan together with the storage and layout that it needs to take a step, and the work spent on
/// that step.
struct Work<'a> {
    plan: &'a mut Plan,
    vectors: &'a mut Vectors,
    layout: &'a Layout,
    spent: u64,
}

impl Work<'_> {
    /// Continues the current step for up to `budget` iterations, and sets up the next step if it
    /// finishes.
    fn step(&mut self, budget: u64) -> Result<()> {
        let mut step = self.plan.step;
        let Range { len, .. } = self.plan.range;
        let dims = self.layout.dims;
        let total = match step {
            Step::Pop => 0,
            Step::Clear(shells) | Step::Choose { shells, .. } => shells.count(),
            _ => len,
        };
        let end = total.min(self.plan.done.saturating_add(budget));
        for index in self.plan.done..end {
            self.visit(&mut step, index)?;
        }
        if end < total {
            self.plan.step = step;
            self.plan.done = end;
            self.spent = budget;
            return Ok(());
        }
        self.spent += end.saturating_sub(std::mem::take(&mut self.plan.done));
        self.plan.step = match step {
            Step::Pop => self.pop()?,
            Step::Emit => Step::Pop,
            Step::Clear(shells) => Step::Count(shells),
            Step::Count(shells) => {
                let first = Candidate::innermost(len);
                Step::Choose { shells, last: first, best: first }
            }
            Step::Choose { shells, best, .. } if best.cost(dims, len).is_some() => {
                self.scatter(Cut::Cube(shells, best.cube), best.inside, best.outside)
            }
            Step::Choose { .. } => self.scatter_at(len / 2),
            Step::Scatter { parts, .. } => self.stack_parts(parts)?,
        };
        Ok(())
    }

    /// Runs iteration `index` of the current step's loop.
    #[inline]
    fn visit(&mut self, step: &mut Step, index: u64) -> Result<()> {
        let dims = self.layout.dims;
        let len = self.plan.range.len;
        match step {
            Step::Pop => {}
            Step::Emit => {
                let place = self.place(index)?;
                if place.is_pick() {
                    self.vectors.push(&mut self.plan.order, place.words())?;
                }
            }
            Step::Clear(_) => {
                self.plan.tally.len = index;
                self.vectors.push(&mut self.plan.tally, &[0, 0])?;
            }
            Step::Count(shells) => {
                let (near, far) = shells.span(dims, &self.place(index)?);
                for (shell, end) in [(near, 0), (far, 1)] {
                    let count = &mut self.vectors.get_mut(&self.plan.tally, shell, 2)?[end];
                    *count = count.saturating_add(1);
                }
            }
            Step::Choose { last, best, .. } => {
                let counts = self.vectors.get(&self.plan.tally, index, 2)?;
                *last = Candidate { cube: index, ..*last }.next(counts[0], counts[1]);
                let cost = |candidate: &Candidate| candidate.cost(dims, len).unwrap_or(f64::MAX);
                if cost(last) < cost(best) {
                    *best = *last;
                }
            }
            Step::Scatter { cut, parts } => {
                let place = self.place(index)?;
                let part = &mut parts[match cut {
                    Cut::Before(at) => usize::from(index >= *at),
                    Cut::Cube(shells, cube) => match shells.span(dims, &place) {
                        (_, far) if far < *cube => 0,
                        (near, _) if near >= *cube => 1,
                        _ => 2,
                    },
                }];
                let to = part.start.saturating_add(part.len());
                let other = &self.plan.places[usize::from(!self.plan.range.second)];
                self.vectors
                    .get_mut(other, to, place.words().len())?
                    .copy_from_slice(place.words());
                *if place.is_pick() { &mut part.picks } else { &mut part.members } += 1;
            }
        }
        Ok(())
    }

    /// Takes a range of members and picks off the plan's stack, and returns the step that starts to
    /// split it or that appends its picks to the result.
    fn pop(&mut self) -> Result<Step> {
        let top = self.plan.stack.len - 1;
        let &[start, len, second, mixed] = self.vectors.get(&self.plan.stack, top, 4)? else {
            return Err(lost());
        };
        self.plan.stack.len = top;
        self.plan.range = Range { start, len, second: second != 0, mixed: mixed != 0 };
        if mixed == 0 || len <= SHORT {
            return Ok(Step::Emit);
        }
        if let Some(at) = self.partition_boundary()? {
            return Ok(self.scatter_at(at));
        }
        let shells = Shells::probe(self.layout.dims, len, |index| self.key(index))?;
        Ok(shells.map_or_else(|| self.scatter_at(len / 2), Step::Clear))
    }

    /// If the range spans several partitions, returns the boundary between partitions that is
    /// nearest to its middle. Partitions must be split apart first, because their members may
    /// overlap, which a separator does not allow for.
    fn partition_boundary(&mut self) -> Result<Option<u64>> {
        let len = self.plan.range.len;
        let middle = self.key(len / 2)?.group;
        let mut nearest = None;
        for end in [0, len - 1] {
            let (mut same, mut other) = (len / 2, end);
            if self.key(other)?.group == middle {
                continue;
            }
            while same.abs_diff(other) > 1 {
                let probe = same.midpoint(other);
                if self.key(probe)?.group == middle { same = probe } else { other = probe }
            }
            let boundaries = nearest.into_iter().chain([same.max(other)]);
            nearest = boundaries.min_by_key(|at: &u64| at.abs_diff(len / 2));
        }
        Ok(nearest)
    }

    fn scatter_at(&self, at: u64) -> Step {
        self.scatter(Cut::Before(at), at, self.plan.range.len - at)
    }

    fn scatter(&self, cut: Cut, first: u64, second: u64) -> Step {
        let part = |offset| Part {
            start: self.plan.range.start.saturating_add(offset),
            members: 0,
            picks: 0,
        };
        Step::Scatter { cut, parts: [0, first, first + second].map(part) }
    }

    /// Pushes the three parts of a split, so that the side that gains more is processed first, and
    /// the objects that the separator cuts last.
    fn stack_parts(&mut self, [a, b, cut]: [Part; 3]) -> Result<Step> {
        let Range { len, second, .. } = self.plan.range;
        if a.len().max(b.len()) >= len {
            return Err(lost());
        }
        let gain = |part: Part| i128::from(part.picks) - i128::from(part.members);
        let (sooner, later) = if gain(a) >= gain(b) { (a, b) } else { (b, a) };
        for (part, divisible) in [(cut, false), (later, true), (sooner, true)] {
            if part.picks > 0 {
                let mixed = divisible && part.members > 0;
                let range = Range { start: part.start, len: part.len(), second: !second, mixed };
                self.plan.push(self.vectors, range)?;
            }
        }
        Ok(Step::Pop)
    }

    #[inline]
    fn place(&mut self, index: u64) -> Result<Place> {
        let Range { start, second, .. } = self.plan.range;
        let places = &self.plan.places[usize::from(second)];
        let width = Place::width(self.layout);
        self.vectors.get(places, start.saturating_add(index), width).map(Place::copy)
    }

    fn key(&mut self, index: u64) -> Result<Key> {
        self.spent += 1;
        Ok(self.layout.key(&self.place(index)?.stub(self.layout)))
    }
}

impl Part {
    fn len(&self) -> u64 {
        self.members.saturating_add(self.picks)
    }
}
