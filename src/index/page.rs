//! A node as bytes. All are little-endian 64-bit words:
//!
//! | Words | Hold |
//! |---|---|
//! | 1 | `level << 32 \| len` |
//! | 4 | for each flag, `all << 32 \| any` |
//! | `len` | the row ids, or the children's page numbers |
//! | `len` for each lane | the lanes, as doubles |
//! | `len` fences, in an inner node | grain, id, group (2 doubles), point (`2 * dims` doubles) |

use super::key::{Fence, Key};
use super::node::{CAPACITY, Lane, Node};
use super::{Flag, Layout};
use crate::store::{Codec, words};

impl Codec for Layout {
    type Page = Node;

    /// A leaf, and an eighth more for the inner nodes above it and the cache's own records.
    fn weight(&self) -> usize {
        (size_of::<Node>() + self.width * size_of::<Lane>()) * 9 / 8
    }

    fn encode(&self, node: &Node, bytes: &mut Vec<u8>) {
        let doubles = |bytes: &mut Vec<u8>, values: &[f64]| {
            bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
        };
        bytes.extend((u64::from(node.level) << 32 | node.len as u64).to_le_bytes());
        for (any, all) in node.any.iter().zip(node.all) {
            bytes.extend((all << 32 | any).to_le_bytes());
        }
        bytes.extend(node.ids[..node.len].iter().flat_map(|id| id.to_le_bytes()));
        for lane in &node.lanes {
            doubles(bytes, &lane[..node.len]);
        }
        for Fence { key, grain } in &node.fences {
            bytes.extend(u64::from(*grain).to_le_bytes());
            bytes.extend(key.id.to_le_bytes());
            doubles(bytes, &key.group);
            doubles(bytes, &key.point[..key.axes]);
        }
    }

    fn decode(&self, bytes: &[u8]) -> Option<Node> {
        let mut words = words(bytes)?;
        let head = words.next()?;
        let mut node = Node::new(self, u8::try_from(head >> 32).ok()?);
        node.len = head as u32 as usize;
        let fewest = if node.is_leaf() { 1 } else { 2 };
        if !(fewest..=CAPACITY).contains(&node.len) {
            return None;
        }
        for flag in Flag::ALL {
            let word = words.next()?;
            let (any, all) = (word & u64::from(u32::MAX), word >> 32);
            if any & !node.full_mask() != 0 || all & !any != 0 || (node.is_leaf() && all != any) {
                return None;
            }
            (node.any[flag as usize], node.all[flag as usize]) = (any, all);
        }
        for id in &mut node.ids[..node.len] {
            *id = words.next()?.cast_signed();
        }
        // The exact predicates need finite numbers. Only a least rank may be infinite.
        for (index, lane) in node.lanes.iter_mut().enumerate() {
            let limit = if index < 2 * self.width { f64::MAX } else { f64::INFINITY };
            doubles(&mut words, &mut lane[..node.len], limit)?;
        }
        for _ in 0..if node.is_leaf() { 0 } else { node.len } {
            let grain = u32::try_from(words.next()?).ok()?;
            let mut key = Key::new(self, words.next()?.cast_signed(), |_| 0.0);
            doubles(&mut words, &mut key.group, f64::MAX)?;
            doubles(&mut words, &mut key.point[..key.axes], f64::MAX)?;
            node.fences.push(Fence { key, grain });
        }
        (words.len() == 0).then_some(node)
    }
}

/// Fills `values`, if there are words enough and none is NaN or beyond `limit`.
fn doubles(
    words: &mut impl ExactSizeIterator<Item = u64>,
    values: &mut [f64],
    limit: f64,
) -> Option<()> {
    let enough = words.len() >= values.len();
    values.iter_mut().zip(words).for_each(|(value, word)| *value = f64::from_bits(word));
    values.iter().fold(enough, |sound, value| sound & (value.abs() <= limit)).then_some(())
}
