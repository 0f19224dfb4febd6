//! A node as bytes. It starts with little-endian 64-bit words:
//!
//! | Words | Hold |
//! |---|---|
//! | 1 | `packed << 56 \| level << 32 \| len` |
//! | 4 | for each flag, `all << 32 \| any` |
//!
//! An inner node, and a leaf of format 1, go on in words:
//!
//! | Words | Hold |
//! |---|---|
//! | `len` | the row ids, or the children's page numbers |
//! | `len` for each lane | the lanes, as doubles |
//! | `len` fences, in an inner node | grain, id, group (2 doubles), point (`2 * dims` doubles) |
//!
//! A packed leaf has a [`mod@column`] of ids, and one for each lane's bits. A maximum is stored as its
//! difference from its minimum's bits.

use super::key::{Fence, Key};
use super::node::{CAPACITY, Lane, Node};
use super::{Flag, Layout, column};
use crate::store::{Codec, words};

const PACKED: u64 = 1 << 56;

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
        let packed = if node.is_leaf() { PACKED } else { 0 };
        bytes.extend((packed | u64::from(node.level) << 32 | node.len as u64).to_le_bytes());
        for (any, all) in node.any.iter().zip(node.all) {
            bytes.extend((all << 32 | any).to_le_bytes());
        }
        if node.is_leaf() {
            return self.pack(node, bytes);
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
        let (start, rest) = bytes.split_at_checked(8 * (1 + Flag::ALL.len()))?;
        let mut start = words(start)?;
        let head = start.next()?;
        let mut node = Node::new(self, u8::try_from((head & !PACKED) >> 32).ok()?);
        node.len = head as u32 as usize;
        let fewest = if node.is_leaf() { 1 } else { 2 };
        if !(fewest..=CAPACITY).contains(&node.len) {
            return None;
        }
        for flag in Flag::ALL {
            let word = start.next()?;
            let (any, all) = (word & u64::from(u32::MAX), word >> 32);
            if any & !node.full_mask() != 0 || all & !any != 0 || (node.is_leaf() && all != any) {
                return None;
            }
            (node.any[flag as usize], node.all[flag as usize]) = (any, all);
        }
        if head & PACKED != 0 {
            return self.unpack(node, rest);
        }
        let mut words = words(rest)?;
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

impl Layout {
    /// What a leaf's lane is stored as a difference from.
    fn reference(&self, leaf: &Node, lane: usize) -> [u64; CAPACITY] {
        let is_maximum = (self.dims..2 * self.dims).contains(&lane);
        if is_maximum { leaf.lanes[lane - self.dims].map(f64::to_bits) } else { [0; CAPACITY] }
    }

    fn pack(&self, leaf: &Node, bytes: &mut Vec<u8>) {
        column::write(&leaf.ids[..leaf.len], bytes);
        for (lane, values) in leaf.lanes.iter().enumerate() {
            let reference = self.reference(leaf, lane);
            let difference =
                |at: usize| values[at].to_bits().wrapping_sub(reference[at]).cast_signed();
            column::write(&std::array::from_fn::<_, CAPACITY, _>(difference)[..leaf.len], bytes);
        }
    }

    fn unpack(&self, mut leaf: Node, mut bytes: &[u8]) -> Option<Node> {
        let (len, mut differences, mut sound) = (leaf.len, [0; CAPACITY], leaf.is_leaf());
        column::read(&mut bytes, &mut leaf.ids[..len])?;
        for lane in 0..self.width {
            column::read(&mut bytes, &mut differences[..len])?;
            let reference = self.reference(&leaf, lane);
            for at in 0..len {
                let value = f64::from_bits(reference[at].wrapping_add_signed(differences[at]));
                (leaf.lanes[lane][at], sound) = (value, sound & value.is_finite());
            }
        }
        (sound && bytes.is_empty()).then_some(leaf)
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
