//! A few integers that are close together, in few bytes: the least (8 bytes), a shift and a width
//! (a byte each), and then for each its excess over the least, shifted right, in `width` bytes.

pub fn write(values: &[i64], bytes: &mut Vec<u8>) {
    let least = values.iter().copied().min().unwrap_or(0);
    let excess = |value: &i64| value.abs_diff(least);
    let any = values.iter().map(excess).fold(0, |any, bits| any | bits);
    let shift = any.trailing_zeros() % 64;
    let width = (64 - (any >> shift).leading_zeros()).div_ceil(8) as usize;
    bytes.extend(least.to_le_bytes());
    bytes.extend([shift as u8, width as u8]);
    // Whole words are written, each over the unused bytes of the last.
    let start = bytes.len();
    bytes.resize(start + values.len() * width + 8, 0);
    for (at, value) in values.iter().enumerate() {
        bytes[start + at * width..][..8].copy_from_slice(&(excess(value) >> shift).to_le_bytes());
    }
    bytes.truncate(start + values.len() * width);
}

/// Fills `values` from the start of `bytes`, and moves past what it has read.
pub fn read(bytes: &mut &[u8], values: &mut [i64]) -> Option<()> {
    let (&least, &[shift @ ..64, width @ ..=8, ref rest @ ..]) = bytes.split_first_chunk()? else {
        return None;
    };
    let (width, mask) = (usize::from(width), u64::MAX.unbounded_shr(64 - 8 * u32::from(width)));
    *bytes = rest.get(values.len() * width..)?;
    for (at, value) in values.iter_mut().enumerate() {
        let own = &rest[at * width..];
        let short = || own.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
        let word = own.first_chunk().map_or_else(short, |&word| u64::from_le_bytes(word));
        *value = i64::from_le_bytes(least).wrapping_add_unsigned((word & mask) << shift);
    }
    Some(())
}

#[cfg(test)]
mod tests {
    #[test]
    fn any_integers_come_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let (base, down, up) = (rng.i64(..), rng.u32(..64), rng.u32(..64));
            let value = |_| base.wrapping_add(rng.i64(..) >> down << up);
            let values: Vec<i64> = (0..=down / 2).map(value).collect();
            let (mut bytes, mut read) = (Vec::new(), vec![0; values.len()]);
            super::write(&values, &mut bytes);
            let mut rest = &bytes[..];
            super::read(&mut rest, &mut read).unwrap();
            assert_eq!((read, rest.len()), (values, 0));
        }
    }
}
