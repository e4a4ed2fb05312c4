//! Large rectangles at a cost that hardly grows with them (after Weiss, 2025).
//!
//! Ranks are taken in blocks of 64. Each column knows the block of its last median and how many of its
//! window's samples lie in earlier blocks. Going down a row corrects that count in all columns at once;
//! then the positions in a block or two are tested against the window, again in lanes.

use super::ranks::{Ranked, nth_set_bit};
use crate::engine::simd::*;
use crate::engine::{Buffer, Grid, Number, Sample};

const BLOCK: usize = 64;

/// Whether the blocks of a tile with such a window can be counted in 16 bits.
pub fn can_do([rows, columns]: [usize; 2], tile: [usize; 2]) -> bool {
    let [height, width] = [rows + tile[0], columns + tile[1]];
    height * width < BLOCK << 15 && height.max(width) < 1 << 15
}

pub fn medians<T: Sample>(sides: [usize; 2], grid: &Grid, ranked: &Ranked<T>, out: &mut [T]) {
    let mut ranks = Buffer::new(grid.rect.area());
    let (positions, shape) = (ranked.positions(), [ranked.height, ranked.width]);
    if ranked.height.max(ranked.width) <= 256 {
        Sweep::<u8>::new(positions, shape, sides).run(grid.rect.columns.len(), &mut ranks);
    } else {
        Sweep::<u16>::new(positions, shape, sides).run(grid.rect.columns.len(), &mut ranks);
    }
    let value = ranked.values();
    for (row, ranks) in grid.rows().zip(ranks.chunks(grid.rect.columns.len())) {
        row.step_by(grid.step).zip(ranks).for_each(|(at, &rank)| out[at] = value(rank as usize));
    }
}

struct Sweep<C> {
    /// The block of the sample at each position.
    blocks: Buffer<i16>,
    /// The row and the column of each rank.
    rows: Buffer<C>,
    columns: Buffer<C>,
    width: usize,
    sides: [usize; 2],
}

impl<C: Number> Sweep<C> {
    fn new(positions: impl Iterator<Item = usize>, [height, width]: [usize; 2], sides: [usize; 2]) -> Self {
        let area = height * width;
        let [mut rows, mut columns] = [(); 2].map(|_| Buffer::new(area.next_multiple_of(BLOCK)));
        let mut blocks = Buffer::new(area + MOST_LANES);
        // Exact for the areas that `can_do` lets through, and much faster than dividing.
        let reciprocal = (1u64 << 40).div_ceil(width as u64);
        let (by_position, places) = (&mut blocks[..], (&mut rows[..area], &mut columns[..area]));
        for (rank, position) in positions.enumerate() {
            let y = ((position as u64 * reciprocal) >> 40) as usize;
            (places.0[rank], places.1[rank]) =
                (C::from_i32(y as i32), C::from_i32((position - y * width) as i32));
            by_position[position] = (rank / BLOCK) as i16;
        }
        Self { blocks, rows, columns, width, sides }
    }

    /// Fills `ranks`, in rows of `across`, with the rank of each window's median.
    fn run(&self, across: usize, ranks: &mut [u32]) {
        dispatch!(simd => self.in_lanes(simd, across, ranks));
    }

    #[inline(always)]
    fn in_lanes<S: Simd>(&self, simd: S, across: usize, ranks: &mut [u32]) {
        let (blocks, width, [high, wide]) = (&self.blocks[..], self.width, self.sides);
        let places = [&self.rows[..], &self.columns[..]];
        let [mut pivots, mut changes] = [(); 2].map(|_| vec![0i16; across + MOST_LANES]);
        let mut below = vec![0i32; across];
        for (y, ranks) in ranks.chunks_mut(across).enumerate() {
            for x in (0..if y > 0 { across } else { 0 }).step_by(S::i16s::LEN) {
                let (pivot, mut change) = (S::i16s::load(simd, &pivots, x), S::i16s::splat(simd, 0));
                let left = &blocks[(y - 1) * width + x..][..wide + S::i16s::LEN - 1];
                let entered = &blocks[(y + high - 1) * width + x..][..wide + S::i16s::LEN - 1];
                for (left, entered) in left.windows(S::i16s::LEN).zip(entered.windows(S::i16s::LEN)) {
                    change += S::i16s::from_slice(simd, left).simd_lt(pivot).to_vector()
                        - S::i16s::from_slice(simd, entered).simd_lt(pivot).to_vector();
                }
                change.store(&mut changes, x);
            }
            for (x, rank) in ranks.iter_mut().enumerate() {
                let (mut pivot, mut count) = (pivots[x] as usize, below[x] + i32::from(changes[x]));
                if y == 0 && x > 0 {
                    let pivot_before = pivots[x - 1];
                    let in_column =
                        |x| (0..high).filter(|row| blocks[row * width + x] < pivot_before).count() as i32;
                    (pivot, count) =
                        (pivot_before as usize, below[x - 1] + in_column(x + wide - 1) - in_column(x - 1));
                }
                let (wanted, window) = ((high * wide / 2) as i32, [[y, high], [x, wide]]);
                let mut inside;
                if count > wanted {
                    loop {
                        pivot -= 1;
                        inside = Self::inside(simd, places, pivot, window);
                        count -= inside.count_ones() as i32;
                        if count <= wanted {
                            break;
                        }
                    }
                } else {
                    loop {
                        inside = Self::inside(simd, places, pivot, window);
                        if count + inside.count_ones() as i32 > wanted {
                            break;
                        }
                        (pivot, count) = (pivot + 1, count + inside.count_ones() as i32);
                    }
                }
                (pivots[x], below[x]) = (pivot as i16, count);
                *rank = (pivot * BLOCK + nth_set_bit(inside, (wanted - count) as u32)) as u32;
            }
        }
    }

    /// A bit for each rank of `block` that lies in `window`, which is a start and a length on each axis.
    #[inline(always)]
    fn inside<S: Simd>(simd: S, places: [&[C]; 2], block: usize, window: [[usize; 2]; 2]) -> u64 {
        let splat = |value: usize| Vector::<S, C>::splat(simd, C::from_i32(value as i32));
        let (rows, columns) = (&places[0][block * BLOCK..][..BLOCK], &places[1][block * BLOCK..][..BLOCK]);
        let mut bits = 0;
        for at in (0..BLOCK).step_by(Vector::<S, C>::LEN) {
            // A place before the start wraps around to one far beyond the end.
            let y = Vector::<S, C>::load(simd, rows, at) - splat(window[0][0]);
            let x = Vector::<S, C>::load(simd, columns, at) - splat(window[1][0]);
            bits |=
                (y.simd_le(splat(window[0][1] - 1)) & x.simd_le(splat(window[1][1] - 1))).to_bitmask() << at;
        }
        bits
    }
}
