//! Takes from a proposal those changes that gain, by the exact measure that live repair has.

use foldhash::HashMap;

use super::conflicts::Conflicts;
use crate::error::Result;
use crate::index::Item;
use crate::set::objects::Objects;

/// Makes members of some objects, none of which conflicts with another of its priority. Those that
/// displace a member together come in together, or not at all. The gaps are left to the suspects.
pub fn adopt(objects: &mut Objects, rules: &Conflicts, mut offered: Vec<Item>) -> Result<()> {
    let level = |item: &Item| rules.worth(&item.lanes).level;
    offered.sort_by(|a, b| level(a).total_cmp(&level(b)));
    for equals in offered.chunk_by(|a, b| level(a) == level(b)) {
        for Piece { joining, leaving } in pieces(objects, rules, equals)? {
            if leaving.is_empty() || rules.gain(joining.iter(), leaving.iter()).is_positive() {
                leaving.iter().try_for_each(|member| rules.evict(objects, member))?;
                joining.iter().try_for_each(|item| objects.set_member(item, true))?;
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

/// The connected pieces of the change, less the objects that a higher member is in the way of.
fn pieces(objects: &mut Objects, rules: &Conflicts, offered: &[Item]) -> Result<Vec<Piece>> {
    let (mut pieces, mut piece_of) = (Vec::<Piece>::new(), HashMap::default());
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
                    // The smaller joins the larger.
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
