//! Sorts one channel of a tile, so that large windows can work on ranks whatever the dtype.

use super::footprint::Footprint;
use crate::engine::simd::dispatch;
use crate::engine::{Buffer, Grid, Sample};

const DIGIT_BITS: u32 = 11;

/// The samples that a tile's windows cover. A position counts through planes, rows and columns.
pub struct Ranked<T> {
    pub height: usize,
    pub width: usize,
    values: Buffer<T>,
    /// By rank: the leading bits of a key, and below them a position. Missing samples are left out.
    sorted: Buffer<u64>,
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
        let (planes, height, width) = (footprint.depth.iter().product::<usize>(), rows.len(), columns.len());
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
        let (least, most) = dispatch!(_simd => {
            let (mut least, mut most) = (u64::MAX, 0);
            for value in values.iter() {
                (least, most) = (least.min(T::key(*value)), most.max(T::key(*value)));
            }
            (least, most)
        });
        let bits = u64::BITS - (most - least).leading_zeros();
        // Two digits tell nearly all samples apart; the few that they do not are then sorted by comparing.
        let dropped = bits.saturating_sub(2 * DIGIT_BITS);

        let (mut sorted, mut count) = (Buffer::new(values.len()), values.len());
        for (position, (entry, value)) in sorted.iter_mut().zip(values.iter()).enumerate() {
            *entry = (value.key() - least) >> dropped << 32 | position as u64;
        }
        if let Some(missing) = missing {
            count = 0;
            for (position, &mark) in
                (0..planes * height).flat_map(|i| missing[line(i)].iter().step_by(grid.step)).enumerate()
            {
                sorted[count] = sorted[position];
                count += usize::from(mark == T::default());
            }
        }
        radix_sort(&mut sorted, count, bits - dropped);
        if dropped > 0 {
            let (sorted, values, mut start) = (&mut sorted[..count], &values[..], 0);
            while let Some(skipped) =
                sorted[start..].windows(2).position(|pair| (pair[0] ^ pair[1]) >> 32 == 0)
            {
                let rest = &mut sorted[start + skipped..];
                let len = rest.iter().take_while(|&entry| (entry ^ rest[0]) >> 32 == 0).count();
                rest[..len].sort_unstable_by_key(|&entry| values[entry as u32 as usize].key());
                start += skipped + len;
            }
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
        let (values, sorted) = (&self.values[..], &self.sorted[..]);
        move |rank| values[sorted[rank] as u32 as usize]
    }
}

/// Sorts the first `count` entries by the `bits` bits above their low 32.
fn radix_sort(entries: &mut Buffer<u64>, count: usize, bits: u32) {
    let mut other = Buffer::new(entries.len());
    let passes = bits.div_ceil(DIGIT_BITS);
    for pass in 0..passes {
        let width = bits.div_ceil(passes);
        let (shift, mask) = (32 + pass * width, ((1 << width) - 1) % (1 << DIGIT_BITS));
        let digit = |entry: u64| (entry >> shift) as usize & mask;
        let (from, to, mut starts) = (&entries[..count], &mut other[..], [0u32; 1 << DIGIT_BITS]);
        from.iter().for_each(|&entry| starts[digit(entry)] += 1);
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
        let (mut places, mut i) = ([[0; 8]; 256], 0);
        while i < 256 * 8 {
            let (byte, bit) = (i / 8, i % 8);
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
