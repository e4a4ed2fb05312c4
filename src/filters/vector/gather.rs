//! Copies the windows of scattered pixels side by side.

use crate::engine::simd::*;
use crate::engine::{Buffer, Grid, Planes, Sample, Window, list};
use crate::filters::pairs::in_all_channels;

/// The windows gathered at a time.
pub const BATCH: usize = 64;

pub struct Gatherer<'a, T> {
    samples: &'a [T],
    origin: T,
    /// Of what is copied: each sample, or for bytes each word of four, which takes a third of the copies.
    offsets: Vec<isize>,
    copies: Buffer<T>,
    /// For each sample of a window of bytes, its word and its place in that.
    in_words: Vec<[usize; 2]>,
}

impl<'a, T: Sample> Gatherer<'a, T> {
    pub fn new(grid: &Grid, planes: &'a Planes<T>, window: Window, origin: T) -> Self {
        let (mut offsets, mut in_words) = (in_all_channels(planes, &grid.window(window)), Vec::new());
        if size_of::<T>() == 1 {
            let ([ry, rx], across) =
                (window.reach.map(|reach| reach as isize), window.sides()[1].div_ceil(4));
            let firsts: Vec<_> =
                (-ry..=ry).flat_map(|y| (-rx..=rx).step_by(4).map(move |x| [y, x])).collect();
            offsets = in_all_channels(planes, &grid.offsets(&firsts));
            for [y, x] in window.members().into_iter().map(|[y, x]| [(y + ry) as usize, (x + rx) as usize]) {
                let word = (y * across + x / 4) * planes.count;
                (0..planes.count).for_each(|c| list::push(&mut in_words, [word + c, x % 4]));
            }
        }
        Self {
            samples: &planes.all,
            origin,
            copies: Buffer::new(offsets.len() * BATCH * 4),
            offsets,
            in_words,
        }
    }

    /// Fills a row of `BATCH` in `colours` for each channel of each member.
    pub fn gather(&mut self, places: &[usize], colours: &mut [T::Real]) {
        let (taps, origin) = (Taps::new(self.samples, &self.offsets), self.origin);
        if size_of::<T>() > 1 {
            taps.gather::<1, BATCH>(places, self.copies.as_chunks_mut().0.as_chunks_mut().0);
            return each(colours, &self.copies, move |colour, sample: T| *colour = sample.above(origin));
        }
        taps.gather::<4, BATCH>(places, self.copies.as_chunks_mut().0.as_chunks_mut().0);
        unpack(bytemuck::cast_slice(&self.copies), &self.in_words, bytemuck::cast_slice_mut(colours));
    }
}

/// Only differences between the results matter, so the shift of signed bytes stays in.
fn unpack(words: &[u32], in_words: &[[usize; 2]], colours: &mut [f32]) {
    dispatch!(_simd => for (&[word, place], colours) in in_words.iter().zip(colours.as_chunks_mut::<BATCH>().0) {
        let words = words.as_chunks::<BATCH>().0[word];
        for (colour, word) in colours.iter_mut().zip(words) {
            *colour = (u32::from_le(word) >> (8 * place) as u32 & 0xff) as i32 as f32;
        }
    });
}
