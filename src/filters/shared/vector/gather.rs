//! Copies the windows of scattered pixels side by side, so that each window gets a lane.

use crate::engine::simd::*;
use crate::engine::{Buffer, Grid, Planes, Real, Sample, Window, list};
use crate::filters::shared::pairs::in_all_channels;
use std::marker::PhantomData;

/// The windows gathered at a time.
pub const BATCH: usize = 64;

/// Short integers are copied as words of four, so that a row of a 3x3 window takes one copy and not three.
const WORD: usize = 4;

pub struct Gatherer<'a, T, R> {
    samples: &'a [T],
    origin: T,
    /// From a window's centre to each sample, or each word, that is copied.
    offsets: Vec<isize>,
    copies: Buffer<T>,
    /// For each channel of each member in a window of short integers: the number of its word, and its place in that.
    in_words: Vec<[usize; 2]>,
    real: PhantomData<R>,
}

impl<'a, T: Sample, R: Real> Gatherer<'a, T, R> {
    const BY_WORDS: bool = size_of::<T>() <= 2 && size_of::<R>() == 4;

    pub fn new(grid: &Grid, planes: &'a Planes<T>, window: Window, origin: T) -> Self {
        let mut starts = window.members();
        let mut in_words = Vec::new();
        if Self::BY_WORDS {
            let [ry, rx] = window.reach.map(|reach| reach as isize);
            let words_per_row = window.sides()[1].div_ceil(WORD);
            for [y, x] in starts.iter().map(|[y, x]| [(y + ry) as usize, (x + rx) as usize]) {
                let word = (y * words_per_row + x / WORD) * planes.count;
                (0..planes.count).for_each(|c| list::push(&mut in_words, [word + c, x % WORD]));
            }
            starts = (-ry..=ry).flat_map(|y| (-rx..=rx).step_by(WORD).map(move |x| [y, x])).collect();
        }
        let offsets = in_all_channels(planes, &grid.offsets(&starts));
        let copies = Buffer::new(offsets.len() * BATCH * WORD);
        Self { samples: &planes.all, origin, offsets, copies, in_words, real: PhantomData }
    }

    /// Fills a row of `BATCH` in `colours` for each channel of each member, with a column for each place.
    pub fn gather(&mut self, places: &[usize], colours: &mut [R]) {
        if Self::BY_WORDS {
            let words = self.copies.as_chunks_mut::<WORD>().0;
            gather::<T, WORD, BATCH>(self.samples, &self.offsets, places, words.as_chunks_mut().0);
            let unpack = if size_of::<T>() == 1 { unpack::<1> } else { unpack::<2> };
            unpack(bytemuck::cast_slice(&self.copies), &self.in_words, bytemuck::cast_slice_mut(colours));
        } else {
            let samples = self.copies.as_chunks_mut::<1>().0;
            gather::<T, 1, BATCH>(self.samples, &self.offsets, places, samples.as_chunks_mut().0);
            let origin = self.origin;
            convert(colours, &self.copies, move |sample: T| sample.above(origin));
        }
    }
}

/// Takes each member's samples, of `SIZE` bytes, out of their words. The origin is not subtracted, as it
/// cancels in a distance.
fn unpack<const SIZE: usize>(words: &[u8], in_words: &[[usize; 2]], colours: &mut [f32]) {
    dispatch!(simd => unpack_lanes::<_, SIZE>(simd, words, in_words, colours));
}

#[inline(always)]
fn unpack_lanes<S: Simd, const SIZE: usize>(
    simd: S,
    words: &[u8],
    in_words: &[[usize; 2]],
    colours: &mut [f32],
) {
    let per_lane = 4 / SIZE;
    for (&[word, place], colours) in in_words.iter().zip(colours.as_chunks_mut::<BATCH>().0) {
        let words = &words[word * SIZE * WORD * BATCH..][..SIZE * WORD * BATCH];
        let in_lane = if cfg!(target_endian = "little") { place } else { WORD - 1 - place } % per_lane;
        for at in (0..BATCH).step_by(S::f32s::LEN) {
            let mut lanes: S::i32s = S::u8s::load(simd, words, SIZE * WORD * at).bitcast();
            if SIZE == 2 {
                let next: S::i32s = S::u8s::load(simd, words, SIZE * WORD * at + S::u8s::LEN).bitcast();
                lanes = if place < per_lane { lanes.unzip_low(next) } else { lanes.unzip_high(next) };
            }
            let samples = lanes >> (8 * SIZE * in_lane) as u32 & ((1 << (8 * SIZE)) - 1);
            samples.to_float::<S::f32s>().store(colours, at);
        }
    }
}
