//! Clears suspects, which are objects that may be hidden although they should be members. When a
//! member leaves, one lazy mark can make suspects of all that it blocked. Later writes then clear
//! them in groups, each group being the suspects that one member blocks.
//!
//! The invariant (I4): an object that is neither a member nor a suspect is blocked by members, and
//! would gain nothing by taking their place. Marking too many suspects is harmless, so marking may
//! stop being precise when its budget runs out.

use super::search::{Search, Turn};
use crate::error::Result;
use crate::index::{Flag, Item, Scope};
use crate::set::contest::Contest;
use crate::set::objects::{Mark, Objects, go_on};
use crate::set::place::Place;
use crate::set::shapes::conflicts::Conflicts;
use crate::set::sum::Sum;
use crate::set::turns::Turns;

/// One step of a contest adds up the weights of at most `WEIGHED` members, or evicts at most
/// `EVICTED`.
const WEIGHED: usize = 1024;
const EVICTED: u64 = 256;

/// Clears suspects, least rank first, until `budget` nodes have been visited.
pub fn clear(search: &mut Search<'_>, budget: u64) -> Result<()> {
    let mut turns = Turns::new(search.objects, budget);
    while turns.allow_another(search.objects)? {
        // Other suspects still get their turns while a contest is adding up weights, but not while
        // it is evicting.
        carry_on(search.objects, search.rules)?;
        let evicting = search.objects.contest.as_ref().is_some_and(|contest| contest.won);
        let went_on = !evicting && search.objects.room() > 0 && take_turn(search)?;
        if !went_on && search.objects.contest.is_none() {
            break;
        }
    }
    Ok(())
}

/// Decides whether the suspect of lowest rank should be a member. Returns false if there is no
/// suspect, or if it must wait for a later write.
fn take_turn(search: &mut Search<'_>) -> Result<bool> {
    let objects = &mut *search.objects;
    let rules = search.rules;
    let Some((suspect, flags)) = objects.first_marked(Mark::Suspect)? else { return Ok(false) };
    if flags.has(Flag::Member) {
        clear_dominated(objects, rules, &suspect, &suspect)?;
        return Ok(true);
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

/// Clears the suspect flag of `first`, and of every object that `member` overlaps and dominates.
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

/// Advances the contest (a swap spread over several writes) by one step, if one is in progress.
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

/// Adds the next batch of `item`'s blockers to the weight against it, counting only those of the
/// same priority. Returns false once they weigh at least as much as `item`, which ends the contest.
fn weigh(
    objects: &mut Objects,
    rules: &Conflicts,
    item: &Item,
    contest: &mut Contest,
) -> Result<bool> {
    let layout = &rules.layout;
    let own = rules.worth(&item.lanes);
    let after =
        Some(Place::copy(&contest.after).stub(layout)).filter(|_| !contest.after.is_empty());
    let after = after.map(|place| layout.key(&place));
    let mut last = None;
    let mut count = 0;
    let mut add = |member: &Item| {
        let worth = rules.worth(&member.lanes);
        contest.against.add(if worth.rank == own.rank { worth.weight } else { 0.0 });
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
        rules.rival_siblings(objects, item, Scope::MEMBERS, |sibling, _| {
            add(sibling);
            go_on(true)
        })?;
    }
    contest.after = last.map_or(Vec::new(), |place| place.words().to_vec());
    contest.won = finished;
    Ok(Sum::from_iter([own.weight]).exceeds(&contest.against))
}

/// Evicts a batch of the members that block `item`. If none is left, it makes `item` a member and
/// returns false, which ends the contest.
fn evict(objects: &mut Objects, rules: &Conflicts, item: &Item) -> Result<bool> {
    let blockers = rules.blockers(objects, item, objects.room().min(EVICTED))?;
    if blockers.is_empty() {
        objects.set_member(item, true)?;
        clear_dominated(objects, rules, item, item)?;
        return Ok(false);
    }
    for member in &blockers {
        rules.evict(objects, member)?;
    }
    Ok(true)
}
