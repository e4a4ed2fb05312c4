//! Sorts one channel of a tile, so that large windows can work on ranks whatever the dtype.

use super::footprint::Footprint;
use crate::engine::simd::*;
use crate::engine::{Buffer, Grid, Sample};

/// The most bits that one pass of the radix sort takes.
const DIGIT_BITS: u32 = 11;

/// The samples that a tile's windows cover. A position counts through planes, rows and columns.
pub struct Ranked<T> {
    pub height: usize,
    pub width: usize,
    values: Buffer<T>,
    /// An entry for each rank: the leading bits of the sample's key in the upper half, and its position in
    /// the lower. Missing samples are left out.
    sorted: Buffer<u64>,
    /// The samples that are not missing.
    pub count: usize,
}

impl<T: Sample> Ranked<T> {
    pub fn new(
        footprint: &Footprint,
        grid: &Grid,
        channel: usize,
        samples: &[T],
        missing: Option<&[T]>,
    ) -> Self {
        let [rows, columns] = grid.around(footprint.reach());
        let planes = footprint.depth.iter().product::<usize>();
        let height = rows.len();
        let width = columns.len();
        let line = |i: usize| {
            let start =
                i / height * grid.len + grid.index([rows.start + (i % height) as isize, columns.start]);
            start + channel..start + width * grid.step
        };
        let mut values = Buffer::new(planes * height * width);
        for (i, values) in values.chunks_mut(width).enumerate() {
            values
                .iter_mut()
                .zip(samples[line(i)].iter().step_by(grid.step))
                .for_each(|(to, from)| *to = *from);
        }
        let mut sorted = Buffer::new(values.len());
        convert(&mut sorted, &values, T::key);
        let (least, most) = extremes(&sorted);
        let bits = u64::BITS - (most - least).leading_zeros();
        // Two digits tell nearly all samples apart; the few that they do not are then sorted by comparing.
        let dropped = bits.saturating_sub(2 * DIGIT_BITS);

        for (position, entry) in sorted.iter_mut().enumerate() {
            *entry = (*entry - least) >> dropped << 32 | position as u64;
        }

        let mut count = values.len();
        if let Some(missing) = missing {
            count = 0;
            let marks = (0..planes * height).flat_map(|i| missing[line(i)].iter().step_by(grid.step));
            for (position, &mark) in marks.enumerate() {
                sorted[count] = sorted[position];
                count += usize::from(mark == T::default());
            }
        }
        radix_sort(&mut sorted, count, bits - dropped);
        if dropped > 0 {
            sort_ties(&mut sorted[..count], &values);
        }
        Self { height, width, values, sorted, count }
    }

    /// The samples' positions, from the least sample to the greatest.
    pub fn positions(&self) -> impl Iterator<Item = usize> {
        self.sorted[..self.count].iter().map(|&entry| entry as u32 as usize)
    }

    pub fn area(&self) -> usize {
        self.values.len()
    }

    /// From a rank to its sample.
    #[inline(always)]
    pub fn values(&self) -> impl Fn(usize) -> T {
        let values = &self.values[..];
        let sorted = &self.sorted[..];
        move |rank| values[sorted[rank] as u32 as usize]
    }
}

/// The least and the greatest of `keys`.
fn extremes(keys: &[u64]) -> (u64, u64) {
    dispatch!(simd => extremes_lanes(simd, keys))
}

#[inline(always)]
fn extremes_lanes<S: Simd>(simd: S, keys: &[u64]) -> (u64, u64) {
    let vectors = keys.chunks_exact(S::u64s::LEN);
    let mut tail = S::u64s::splat(simd, keys[0]);
    tail.as_mut_slice()[..vectors.remainder().len()].copy_from_slice(vectors.remainder());
    let (mut least, mut most) = (tail, tail);
    for vector in vectors {
        least = least.min(S::u64s::from_slice(simd, vector));
        most = most.max(S::u64s::from_slice(simd, vector));
    }
    (least.reduce_min(), most.reduce_max())
}

/// Sorts each run of entries with the same leading bits by the whole keys of their samples.
fn sort_ties<T: Sample>(entries: &mut [u64], values: &[T]) {
    let are_tied = |a: u64, b: u64| (a ^ b) >> 32 == 0;
    let mut start = 0;
    while let Some(skipped) = entries[start..].windows(2).position(|pair| are_tied(pair[0], pair[1])) {
        let rest = &mut entries[start + skipped..];
        let len = rest.iter().take_while(|&&entry| are_tied(entry, rest[0])).count();
        rest[..len].sort_unstable_by_key(|&entry| values[entry as u32 as usize].key());
        start += skipped + len;
    }
}

/// Sorts the first `count` entries by the `bits` bits above their low 32.
fn radix_sort(entries: &mut Buffer<u64>, count: usize, bits: u32) {
    let mut other = Buffer::new(entries.len());
    let passes = bits.div_ceil(DIGIT_BITS);
    for pass in 0..passes {
        let width = bits.div_ceil(passes);
        let shift = 32 + pass * width;
        // The remainder changes nothing, but shows the compiler that a digit needs no bounds check.
        let mask = ((1 << width) - 1) % (1 << DIGIT_BITS);
        let digit = |entry: u64| (entry >> shift) as usize & mask;
        let from = &entries[..count];
        let to = &mut other[..];
        let mut starts = [0u32; 1 << DIGIT_BITS];
        from.iter().for_each(|&entry| starts[digit(entry)] += 1);
        // The digits' counts become the places where they start.
        starts[..1 << width].iter_mut().fold(0, |total, start| total + std::mem::replace(start, total));
        for &entry in from {
            let start = &mut starts[digit(entry)];
            to[*start as usize] = entry;
            *start += 1;
        }
        std::mem::swap(entries, &mut other);
    }
}

/// The place of the set bit that has `n` set bits below it.
#[inline(always)]
pub fn nth_set_bit(bits: u64, n: u32) -> usize {
    /// The places of each byte's set bits.
    static PLACES: [[u8; 8]; 256] = {
        let mut places = [[0; 8]; 256];
        let mut i = 0;
        while i < 256 * 8 {
            let byte = i / 8;
            let bit = i % 8;
            places[byte][(byte & ((1 << bit) - 1)).count_ones() as usize] = bit as u8;
            i += 1;
        }
        places
    };
    const ONES: u64 = u64::MAX / 255;
    let pairs = bits - (bits >> 1 & (0x55 * ONES));
    let nibbles = (pairs & (0x33 * ONES)) + (pairs >> 2 & (0x33 * ONES));
    // Each byte counts the set bits up to its own end.
    let counts = ((nibbles + (nibbles >> 4)) & (0x0f * ONES)).wrapping_mul(ONES);
    // The bit lies in the first byte whose count exceeds `n`. All eight bytes are compared at once.
    let shift = ((((u64::from(n) | 0x80) * ONES - counts) & (0x80 * ONES)).count_ones() * 8) % 64;
    let before = (counts << 8 >> shift) as u8;
    shift as usize
        + usize::from(PLACES[usize::from((bits >> shift) as u8)][(n - u32::from(before)) as usize % 8])
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_set_bit_is_found() {
        for bits in (1..500u64).map(|i| i.wrapping_mul(0x9e37_79b9_7f4a_7c15)).chain([1, 1 << 63, u64::MAX]) {
            for (n, place) in (0..64).filter(|place| bits >> place & 1 == 1).enumerate() {
                assert_eq!(super::nth_set_bit(bits, n as u32), place);
            }
        }
    }
}
