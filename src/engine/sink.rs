//! Takes a kernel's planes to their place in the caller's arrays.

use super::memory::array::Channels;
use super::simd::dispatch;
use super::{ArrayMut, Buffer, Grid, Planes, Sample};

/// A frame of an array, which may hold only the picture's rows from `top` on.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub array: &'a ArrayMut<'a>,
    pub frame: usize,
    pub top: usize,
}

/// Where a tile's results go. Only the tile's own pixels are written, never its halo.
pub struct Sink<'a> {
    pub(super) out: Target<'a>,
    pub(super) mask: Option<Target<'a>>,
    pub(super) grid: &'a Grid,
}

impl Sink<'_> {
    pub fn write<T: Sample>(&self, planes: &Planes<T>) {
        self.store(self.out, planes);
    }

    /// Replaces one sample of what was written from planar planes. `at` is not in the halo.
    pub fn amend<T: Sample>(&self, channel: usize, at: usize, sample: T) {
        let (Target { array, frame, top }, rect) = (self.out, &self.grid.rect);
        let [y, x] = self.grid.place(at).map(isize::cast_unsigned);
        assert!(rect.rows.contains(&y) && rect.columns.contains(&x));
        array.write([frame, y - top, x], Channels::One(channel), &[sample]);
    }

    /// Whether the caller asked for a mask.
    pub fn wants_flags(&self) -> bool {
        self.mask.is_some()
    }

    /// Writes flags to the mask, if the caller asked for one. A single plane is written to every channel.
    pub fn flag(&self, flags: &Planes<u8>) {
        if let Some(mask) = self.mask {
            self.store(mask, flags);
        }
    }

    fn store<T: Sample>(&self, Target { array, frame, top }: Target, planes: &Planes<T>) {
        let rect = &self.grid.rect;
        let count = array.channel_count();
        // Packed RGB is written faster as one interleaved line than as three strided ones.
        let is_colour = self.grid.step == 1 && count == 3 && array.is_packed();
        let mut packed = is_colour.then(|| Buffer::new(3 * rect.columns.len()));
        for (y, row) in rect.rows.clone().zip(self.grid.rows()) {
            let place = [frame, y - top, rect.columns.start];
            let channel = |c: usize| &planes[c.min(planes.count - 1)][row.clone()];
            if self.grid.step > 1 {
                array.write(place, Channels::Interleaved, channel(0));
            } else if let Some(line) = &mut packed {
                let [red, green, blue] = [0, 1, 2].map(channel);
                let in_place = array.row(frame, y - top).in_place(rect.columns.start, line.len());
                // SAFETY: the samples lie in a writable array and are aligned, and this worker owns them.
                let pixels = in_place.map_or(&mut **line, |pixels| unsafe { &mut *pixels });
                dispatch!(_simd => interleave(pixels, red, green, blue));
                if in_place.is_none() {
                    array.write(place, Channels::Interleaved, line);
                }
            } else {
                (0..count).for_each(|c| array.write(place, Channels::One(c), channel(c)));
            }
        }
    }
}

#[inline(always)]
fn interleave<T: Copy>(line: &mut [T], red: &[T], green: &[T], blue: &[T]) {
    for (((pixel, &red), &green), &blue) in
        line.as_chunks_mut::<3>().0.iter_mut().zip(red).zip(green).zip(blue)
    {
        *pixel = [red, green, blue];
    }
}
