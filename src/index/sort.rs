//! Sorts many objects into the tree's order.
//!
//! Comparing two keys is slow. So the first 64 bits in which any of them differ are interleaved into
//! an integer, the integers are sorted, and each run of equal ones is sorted in the same way.

use super::Key;
use super::key::height;
use crate::shape::MAX_DIMS;

/// So few are sorted by comparing their keys.
const FEW: usize = 12;

/// The numbers below `len`, in the order of their keys. Equal keys keep their order.
pub fn sorted(len: usize, key: impl Fn(usize) -> Key) -> Vec<u32> {
    let mut entries: Vec<(u64, u32)> = (0..len as u32).map(|at| (0, at)).collect();
    let mut unsorted = vec![(0, len)];
    while let Some((start, end)) = unsorted.pop() {
        let run = &mut entries[start..end];
        let keys = run.iter().map(|&(_, at)| key(at as usize));
        let Some(prefix) = (run.len() > FEW).then(|| Prefix::of(keys)).flatten() else {
            run.sort_by(|a, b| key(a.1 as usize).order(&key(b.1 as usize)));
            continue;
        };
        run.iter_mut().for_each(|(bits, at)| *bits = prefix.bits(&key(*at as usize)));
        run.sort_unstable_by_key(|&(bits, at)| u128::from(bits) << 32 | u128::from(at));
        let mut next = start;
        for equal in run.chunk_by(|a, b| a.0 == b.0) {
            unsorted.extend((equal.len() > 1).then_some((next, next + equal.len())));
            next += equal.len();
        }
    }
    entries.into_iter().map(|(_, at)| at).collect()
}

/// What tells some keys apart first.
enum Prefix {
    /// This half of the group's tag.
    Group(usize),
    Point(Vec<Axis>),
    Id,
}

/// One coordinate's share of a prefix.
struct Axis {
    axis: usize,
    /// The bit of the prefix that says that it is not negative, if that varies.
    sign: u64,
    /// The height of the lowest bit that is taken.
    lowest: u32,
    /// For each byte from there up, the bits of the prefix that each of its values sets.
    spread: Vec<[u64; 256]>,
}

impl Prefix {
    /// `None` if the keys are all the same.
    fn of(mut keys: impl Iterator<Item = Key>) -> Option<Self> {
        let first = keys.next()?;
        let (mut low, mut high, mut groups, mut ids) =
            (first.point, first.point, [false; 2], false);
        for key in keys {
            for (axis, &value) in key.point[..first.axes].iter().enumerate() {
                low[axis] = if value < low[axis] { value } else { low[axis] };
                high[axis] = if value > high[axis] { value } else { high[axis] };
            }
            groups = [0, 1].map(|half| groups[half] | (key.group[half] != first.group[half]));
            ids |= key.id != first.id;
        }
        match groups.iter().position(|&differ| differ) {
            Some(half) => Some(Self::Group(half)),
            None if low != high => Some(Self::Point(Axis::all(&low, &high))),
            None => ids.then_some(Self::Id),
        }
    }

    #[inline]
    fn bits(&self, key: &Key) -> u64 {
        match self {
            Self::Group(half) => {
                let bits = key.group[*half].to_bits();
                if bits >> 63 == 0 { bits | 1 << 63 } else { !bits }
            }
            Self::Point(axes) => axes.iter().fold(0, |all, axis| all | axis.bits(key)),
            Self::Id => key.id.cast_unsigned() ^ 1 << 63,
        }
    }
}

impl Axis {
    /// Deals out the bits of a prefix: the signs, and then height by height.
    fn all(low: &[f64; 2 * MAX_DIMS], high: &[f64; 2 * MAX_DIMS]) -> Vec<Self> {
        let (mut unused, mut axes) = ((0..64).rev().map(|bit| 1_u64 << bit), Vec::new());
        for (axis, (&low, &high)) in low.iter().zip(high).enumerate() {
            let both_signs = low < 0.0 && high >= 0.0;
            let top = if both_signs { height(0.0, high.max(-low)) } else { height(low, high) };
            let sign = if both_signs { unused.next().unwrap_or(0) } else { 0 };
            axes.push((Self { axis, sign, lowest: top + 1, spread: Vec::new() }, Vec::new()));
        }
        let top = axes.iter().map(|(axis, _)| axis.lowest).max().unwrap_or(0);
        for height in (1..top).rev().take(64) {
            let waiting = axes.iter_mut().filter(|(axis, _)| axis.lowest == height + 1);
            for ((axis, places), place) in waiting.zip(&mut unused) {
                axis.lowest = height;
                places.insert(0, place);
            }
        }
        let table = |places: &[u64]| {
            let mut table = [0; 256];
            for byte in 1..256_usize {
                let lowest = places.get(byte.trailing_zeros() as usize).unwrap_or(&0);
                table[byte] = table[byte & (byte - 1)] | lowest;
            }
            table
        };
        let finish = |(axis, places): (Self, Vec<u64>)| Self {
            spread: places.chunks(8).map(table).collect(),
            ..axis
        };
        axes.into_iter().map(finish).collect()
    }

    #[inline]
    fn bits(&self, key: &Key) -> u64 {
        let value = key.point[self.axis];
        let exponent = (value.to_bits() >> 52 & 0x7ff) as u32;
        let digits = value.to_bits() & ((1 << 52) - 1) | u64::from(exponent > 0) << 52;
        // The last digit has the height of the exponent.
        let taken = match self.lowest.checked_sub(exponent.max(1)) {
            Some(shift) => digits.unbounded_shr(shift),
            None => digits.unbounded_shl(exponent - self.lowest),
        };
        let (taken, sign) = if value < 0.0 { (!taken, 0) } else { (taken, self.sign) };
        let bytes = self.spread.iter().zip(taken.to_le_bytes());
        bytes.fold(sign, |all, (table, byte)| all | table[usize::from(byte)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::index::Layout;

    #[test]
    fn it_agrees_with_comparing_the_keys() {
        let mut rng = fastrand::Rng::with_seed(1);
        for case in 0..300 {
            let dims = 1 + case % MAX_DIMS;
            let layout = Layout {
                dims,
                width: 2 * dims + 2,
                rank: 0,
                ties: 0,
                has_time: false,
                group: Some(2 * dims),
            };
            let (scales, offset) = (rng.choice([1, 3, 60, 1400]).unwrap(), rng.i8(-1..=1));
            let (steps, groups) = (rng.choice([2, 100, 1 << 50]).unwrap(), rng.u8(1..3));
            let mut key = |_| {
                let mut lanes = Vec::new();
                for _ in 0..2 * dims {
                    let scale = libm::ldexp(1.0, 400 * i32::from(scales > 99) - rng.i32(0..scales));
                    lanes.push(f64::from(offset) * 1e3 + rng.i64(-steps..steps) as f64 * scale);
                }
                lanes.extend([0, 1].map(|_| f64::from(rng.u8(..groups))));
                Key::new(&layout, rng.i64(-50..50), |lane| lanes[lane])
            };
            let keys: Vec<Key> = (0..1500).map(&mut key).collect();
            let mut expected: Vec<u32> = (0..1500).collect();
            expected.sort_by(|&a, &b| keys[a as usize].order(&keys[b as usize]));
            assert_eq!(sorted(keys.len(), |at| keys[at]), expected, "case {case}");
        }
    }
}
