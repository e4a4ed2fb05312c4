//! Large rectangles at a cost that hardly grows with them (after Weiss, 2025).
//!
//! The tile's ranks are grouped in blocks of 64. Each column keeps a pivot, which is the block of its last
//! median, and the number of its window's samples in earlier blocks. Going down one row takes two steps:
//!
//! 1. Correct that number for the row that leaves and the row that enters, in all columns at once.
//! 2. Move the pivot until its block holds the median, testing a block's 64 positions against the window
//!    at once.

use super::ranks::{Ranked, nth_set_bit};
use crate::engine::simd::*;
use crate::engine::{Buffer, Grid, Number, Sample};

const BLOCK: usize = 64;

/// Whether 16 bits can number the blocks, rows and columns of such a tile with its halo.
pub fn can_do([rows, columns]: [usize; 2], tile: [usize; 2]) -> bool {
    let [height, width] = [rows + tile[0], columns + tile[1]];
    height * width < BLOCK << 15 && height.max(width) < 1 << 15
}

pub fn medians<T: Sample>(sides: [usize; 2], grid: &Grid, ranked: &Ranked<T>, out: &mut [T]) {
    let mut ranks = Buffer::new(grid.rect.area());
    let positions = ranked.positions();
    let shape = [ranked.height, ranked.width];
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

/// `C` is the type of a coordinate in the tile.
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
        let mut rows = Buffer::new(area.next_multiple_of(BLOCK));
        let mut columns = Buffer::new(area.next_multiple_of(BLOCK));
        let mut blocks = Buffer::new(area + MOST_LANES);
        // Multiplying by this is much faster than dividing by the width, and exact within `can_do`'s limits.
        let reciprocal = (1u64 << 40).div_ceil(width as u64);
        let block_of = &mut blocks[..];
        let (row_of, column_of) = (&mut rows[..area], &mut columns[..area]);
        for (rank, position) in positions.enumerate() {
            let y = ((position as u64 * reciprocal) >> 40) as usize;
            row_of[rank] = C::from_i32(y as i32);
            column_of[rank] = C::from_i32((position - y * width) as i32);
            block_of[position] = (rank / BLOCK) as i16;
        }
        Self { blocks, rows, columns, width, sides }
    }

    /// Fills `ranks`, in rows of `across`, with the rank of each window's median.
    fn run(&self, across: usize, ranks: &mut [u32]) {
        dispatch!(simd => self.run_lanes(simd, across, ranks));
    }

    #[inline(always)]
    fn run_lanes<S: Simd>(&self, simd: S, across: usize, ranks: &mut [u32]) {
        let blocks = &self.blocks[..];
        let width = self.width;
        let [high, wide] = self.sides;
        let places = [&self.rows[..], &self.columns[..]];
        let mut pivots = vec![0i16; across + MOST_LANES];
        let mut changes = vec![0i16; across + MOST_LANES];
        let mut below = vec![0i32; across];
        for (y, ranks) in ranks.chunks_mut(across).enumerate() {
            // Step 1. A true lane of a mask is -1, so the row that left is added and the new one subtracted.
            for x in (0..if y > 0 { across } else { 0 }).step_by(S::i16s::LEN) {
                let pivot = S::i16s::load(simd, &pivots, x);
                let mut change = S::i16s::splat(simd, 0);
                let left = &blocks[(y - 1) * width + x..][..wide + S::i16s::LEN - 1];
                let entered = &blocks[(y + high - 1) * width + x..][..wide + S::i16s::LEN - 1];
                for (left, entered) in left.windows(S::i16s::LEN).zip(entered.windows(S::i16s::LEN)) {
                    change += S::i16s::from_slice(simd, left).simd_lt(pivot).to_vector()
                        - S::i16s::from_slice(simd, entered).simd_lt(pivot).to_vector();
                }
                change.store(&mut changes, x);
            }
            // Step 2.
            for (x, rank) in ranks.iter_mut().enumerate() {
                let mut pivot = pivots[x] as usize;
                let mut count = below[x] + i32::from(changes[x]);
                if y == 0 && x > 0 {
                    // The first row has none above it, so each column starts from the one on its left.
                    let pivot_before = pivots[x - 1];
                    let in_column =
                        |x| (0..high).filter(|row| blocks[row * width + x] < pivot_before).count() as i32;
                    pivot = pivot_before as usize;
                    count = below[x - 1] + in_column(x + wide - 1) - in_column(x - 1);
                }
                let wanted = (high * wide / 2) as i32;
                let window = [[y, high], [x, wide]];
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
                        pivot += 1;
                        count += inside.count_ones() as i32;
                    }
                }
                pivots[x] = pivot as i16;
                below[x] = count;
                *rank = (pivot * BLOCK + nth_set_bit(inside, (wanted - count) as u32)) as u32;
            }
        }
    }

    /// A bit for each rank of `block` that lies in `window`, which is a start and a length on each axis.
    #[inline(always)]
    fn inside<S: Simd>(simd: S, places: [&[C]; 2], block: usize, window: [[usize; 2]; 2]) -> u64 {
        let splat = |value: usize| Vector::<S, C>::splat(simd, C::from_i32(value as i32));
        let rows = &places[0][block * BLOCK..][..BLOCK];
        let columns = &places[1][block * BLOCK..][..BLOCK];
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
