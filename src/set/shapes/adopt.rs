//! Applies those parts of a proposed solution that gain, judged by the same exact measure as repair
//! uses.

use foldhash::HashMap;

use super::conflicts::Conflicts;
use crate::error::Result;
use crate::index::Item;
use crate::set::objects::Objects;

/// Makes members of the `offered` objects wherever that gains. No two offered objects of the same
/// priority may conflict. Objects that displace the same member are accepted or rejected together.
/// Whatever an evicted member was blocking becomes a suspect.
pub fn adopt(objects: &mut Objects, rules: &Conflicts, mut offered: Vec<Item>) -> Result<()> {
    let rank = |item: &Item| rules.worth(&item.lanes).rank;
    offered.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
    for equals in offered.chunk_by(|a, b| rank(a) == rank(b)) {
        for Piece { joining, leaving } in pieces(objects, rules, equals)? {
            if leaving.is_empty() || rules.gain(joining.iter(), leaving.iter()).is_positive() {
                for member in &leaving {
                    rules.evict(objects, member)?;
                }
                for item in &joining {
                    objects.set_member(item, true)?;
                }
            }
        }
    }
    Ok(())
}

#[derive(Default)]
struct Piece {
    joining: Vec<Item>,
    leaving: Vec<Item>,
}

/// Splits the `offered` objects, which are proposed as members, into groups that can be accepted
/// separately. Each group comes with the members that it displaces. An object that is blocked by a
/// member of higher priority is left out.
fn pieces(objects: &mut Objects, rules: &Conflicts, offered: &[Item]) -> Result<Vec<Piece>> {
    let mut pieces = Vec::<Piece>::new();
    let mut piece_of = HashMap::default();
    for (item, turn) in offered.iter().zip(0..) {
        objects.poll_now_and_then(turn)?;
        let blockers = rules.blockers(objects, item, u64::MAX)?;
        if blockers.iter().any(|member| rules.outranks(member, item)) {
            continue;
        }
        let mut own = pieces.len();
        pieces.push(Piece { joining: vec![*item], leaving: Vec::new() });
        for member in blockers {
            match *piece_of.entry(member.id).or_insert(usize::MAX) {
                usize::MAX => {
                    piece_of.insert(member.id, own);
                    pieces[own].leaving.push(member);
                }
                other if other == own => {}
                other => {
                    // Two groups of proposed objects both displace this member, so they must be
                    // accepted together. Merge the smaller group into the larger.
                    let size = |at: usize| pieces[at].joining.len() + pieces[at].leaving.len();
                    let (from, to) =
                        if size(own) < size(other) { (own, other) } else { (other, own) };
                    let Piece { joining, leaving } = std::mem::take(&mut pieces[from]);
                    piece_of.extend(leaving.iter().map(|member| (member.id, to)));
                    pieces[to].joining.extend(joining);
                    pieces[to].leaving.extend(leaving);
                    own = to;
                }
            }
        }
    }
    Ok(pieces)
}
