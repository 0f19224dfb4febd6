//! Refill for crowds, and swaps that must be made. When a member leaves, all that it blocked may
//! become *suspect* by one lazy mark, and later writes clear them a member's worth at a time.
//!
//! The invariant (I4): an object that is neither member nor suspect has members in its way, and
//! would gain nothing by taking their place. Suspecting too much is harmless, so marking can be cut
//! short by a budget.

use super::search::{Search, Turn};
use crate::error::Result;
use crate::index::{Flag, Item, Scope};
use crate::set::contest::Contest;
use crate::set::objects::{Mark, Objects, go_on};
use crate::set::place::Place;
use crate::set::shapes::conflicts::Conflicts;
use crate::set::sum::Sum;
use crate::set::turns::Turns;

/// The most members that one step of a contest weighs, and evicts.
const WEIGHED: usize = 1024;
const EVICTED: u64 = 256;

/// Clears suspects, least rank first, until `budget` nodes have been visited.
pub fn clear(search: &mut Search<'_>, budget: u64) -> Result<()> {
    let mut turns = Turns::new(search.objects, budget);
    while turns.allow_another(search.objects)? {
        // A contest that is still weighing must not hold up the queue.
        carry_on(search.objects, search.rules)?;
        let evicting = search.objects.contest.as_ref().is_some_and(|contest| contest.won);
        let went_on = !evicting && search.objects.room() > 0 && take_turn(search)?;
        if !went_on && search.objects.contest.is_none() {
            break;
        }
    }
    Ok(())
}

/// Deals with the first suspect. Returns false if there is none, or it must wait.
fn take_turn(search: &mut Search<'_>) -> Result<bool> {
    let (objects, rules) = (&mut *search.objects, search.rules);
    let Some((suspect, flags)) = objects.first_marked(Mark::Suspect)? else { return Ok(false) };
    if flags.has(Flag::Member) {
        return clear_dominated(objects, rules, &suspect, &suspect).map(|()| true);
    }
    match rules.highest_blocker(objects, &suspect)? {
        None => {
            objects.set_member(&suspect, true)?;
            clear_dominated(objects, rules, &suspect, &suspect)?;
        }
        Some(top) if rules.dominates(&top, &suspect) => {
            clear_dominated(objects, rules, &suspect, &top)?
        }
        Some(top) => match search.take_turn(&suspect)? {
            Turn::Done => {}
            Turn::Crowded if search.objects.contest.is_none() => {
                let won = rules.outranks(&suspect, &top);
                search.objects.contest = Some(Contest::new(&rules.layout, &suspect, won));
                search.objects.mark(&suspect, Mark::Suspect, false)?;
            }
            Turn::Crowded | Turn::Wait => return Ok(false),
        },
    }
    Ok(true)
}

/// Clears the first suspect, and the others that `member` is reason enough to hide.
fn clear_dominated(
    objects: &mut Objects,
    rules: &Conflicts,
    first: &Item,
    member: &Item,
) -> Result<()> {
    let budget = objects.marking_budget();
    objects.mark(first, Mark::Suspect, false)?;
    rules.dominated(member).mark(objects, Mark::Suspect, false, budget)
}

/// Takes a step of the contest, if there is one.
fn carry_on(objects: &mut Objects, rules: &Conflicts) -> Result<()> {
    let Some(mut contest) = objects.contest.take() else { return Ok(()) };
    let found = objects.find(&Place::copy(&contest.place).stub(&rules.layout))?;
    let Some((item, _)) = found.filter(|(_, flags)| !flags.has(Flag::Member)) else {
        return Ok(());
    };
    if rules.highest_blocker(objects, &item)?.is_some_and(|top| rules.dominates(&top, &item)) {
        return Ok(());
    }
    let goes_on = if contest.won {
        evict(objects, rules, &item)?
    } else {
        weigh(objects, rules, &item, &mut contest)?
    };
    objects.contest = goes_on.then_some(contest);
    Ok(())
}

/// Weighs some more of the equals in an object's way. Returns false once they are enough to hide it.
fn weigh(
    objects: &mut Objects,
    rules: &Conflicts,
    item: &Item,
    contest: &mut Contest,
) -> Result<bool> {
    let (layout, own) = (&rules.layout, rules.worth(&item.lanes));
    let after =
        Some(Place::copy(&contest.after).stub(layout)).filter(|_| !contest.after.is_empty());
    let (after, mut last, mut count) = (after.map(|place| layout.key(&place)), None, 0);
    let mut add = |member: &Item| {
        let worth = rules.worth(&member.lanes);
        contest.against.add(if worth.level == own.level { worth.weight } else { 0.0 });
    };
    let scope = Scope { after: after.as_ref(), ..Scope::MEMBERS };
    let finished = objects.search(&rules.overlapping(item), scope, |member, _| {
        if !rules.siblings(item, member) {
            add(member);
        }
        count += 1;
        last = (count == WEIGHED).then(|| Place::of(layout, member, false));
        go_on(count < WEIGHED)
    })?;
    if finished {
        objects.siblings(item, Scope::MEMBERS, |sibling, _| {
            add(sibling);
            go_on(true)
        })?;
    }
    contest.after = last.map_or(Vec::new(), |place| place.words().to_vec());
    contest.won = finished;
    Ok(Sum::from_iter([own.weight]).exceeds(&contest.against))
}

/// Evicts some of the members in an object's way. Returns false once it has taken their place.
fn evict(objects: &mut Objects, rules: &Conflicts, item: &Item) -> Result<bool> {
    let blockers = rules.blockers(objects, item, objects.room().min(EVICTED))?;
    if blockers.is_empty() {
        objects.set_member(item, true)?;
        return clear_dominated(objects, rules, item, item).map(|()| false);
    }
    blockers.iter().try_for_each(|member| rules.evict(objects, member)).map(|()| true)
}
