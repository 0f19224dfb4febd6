//! Clears suspects, which are objects that may be hidden although they should be members. When a
//! member leaves, one lazy mark can make suspects of all that it blocked. Later writes then clear
//! them in groups, each group being the suspects that one member blocks.
//!
//! The invariant (I4): an object that is neither a member nor a suspect is blocked by members, and
//! would gain nothing by taking their place. Marking too many suspects is harmless, so marking may
//! stop being precise when its budget runs out.

use super::search::{Search, Turn};
use crate::error::Result;
use crate::index::{Flag, Item};
use crate::set::contest::Contest;
use crate::set::objects::{Mark, Objects};
use crate::set::place::{Bookmark, Place};
use crate::set::shapes::conflicts::Conflicts;
use crate::set::sum::Sum;
use crate::set::turns::Turns;

/// One step of a contest adds up the weights of at most `WEIGHED` members, or evicts at most
/// `EVICTED`.
const WEIGHED: u64 = 1024;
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
    let (top, is_sure) = rules.highest_blocker(objects, &suspect)?;
    let turn = match top {
        Some(top) if rules.dominates(&top, &suspect) => {
            clear_dominated(objects, rules, &suspect, &top)?;
            Turn::Done
        }
        _ if !is_sure => Turn::Crowded,
        None => {
            objects.set_member(&suspect, true)?;
            clear_dominated(objects, rules, &suspect, &suspect)?;
            Turn::Done
        }
        Some(_) => search.take_turn(&suspect)?,
    };
    match turn {
        Turn::Done => {}
        Turn::Crowded if search.objects.contest.is_none() => {
            let won = is_sure && top.is_some_and(|top| rules.outranks(&suspect, &top));
            search.objects.contest = Some(Contest::new(&rules.layout, &suspect, won));
            search.objects.mark(&suspect, Mark::Suspect, false)?;
        }
        Turn::Crowded | Turn::Wait => return Ok(false),
    }
    Ok(true)
}

/// Clears the suspect flag of `first`, the suspect whose turn it is, and of every object that
/// overlaps its blocker `member` and is worth no more than that member.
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

/// Advances the contest (a swap spread over several writes) by one step, if one is in progress. Its
/// object first weighs the members in its way. If it is worth more, it evicts them and then joins.
fn carry_on(objects: &mut Objects, rules: &Conflicts) -> Result<()> {
    let Some(mut contest) = objects.contest.take() else { return Ok(()) };
    let found = objects.find(&Place::copy(&contest.place).stub(&rules.layout))?;
    let Some((item, _)) = found.filter(|(_, flags)| !flags.has(Flag::Member)) else {
        return Ok(());
    };
    let most = if contest.won { objects.room().min(EVICTED) } else { WEIGHED };
    let (blockers, finished) = rules.next_blockers(objects, &item, most, &mut contest.after)?;
    if blockers.iter().any(|member| rules.dominates(member, &item)) {
        return Ok(());
    }
    if contest.won {
        for member in &blockers {
            rules.evict(objects, member)?;
        }
        if finished && objects.room() > 0 {
            objects.set_member(&item, true)?;
            return clear_dominated(objects, rules, &item, &item);
        }
    } else {
        // Only blockers of the same priority count against the contest's object. Blockers of lower
        // priority lose to it, and none has a higher priority.
        let own = rules.worth(&item.lanes);
        let equals = blockers.iter().map(|member| rules.worth(&member.lanes));
        equals
            .filter(|worth| worth.rank == own.rank)
            .for_each(|worth| contest.against.add(worth.weight));
        // The contest is lost once the blockers weigh as much as its object. An object of weight 0
        // is exempt: any blocker of its priority would already have ended the contest, so it has
        // met none.
        if own.weight > 0.0 && !Sum::from_iter([own.weight]).exceeds(&contest.against) {
            return Ok(());
        } else if finished {
            (contest.won, contest.after) = (true, Bookmark::default());
        }
    }
    objects.contest = Some(contest);
    Ok(())
}
