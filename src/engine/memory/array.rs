//! The caller's arrays, in any layout. All access to their memory is here.

use crate::engine::simd::convert;
use crate::engine::{Error, Format, Kind, Sample, check_samples_apart, list};
use std::marker::PhantomData;
use std::ops::{Deref, Range};

#[derive(Debug, Clone, Copy)]
pub(in crate::engine) struct Axis {
    pub len: usize,
    /// In bytes.
    pub stride: isize,
}

/// Stands in for an axis that the array does not have.
const ABSENT: Axis = Axis { len: 1, stride: 0 };

/// A batch of frames of rows of pixels of channels.
#[derive(Debug, Clone)]
pub struct Array<'a> {
    base: *mut u8,
    pub format: Format,
    pub(in crate::engine) batch: Vec<Axis>,
    pub(in crate::engine) rows: Axis,
    pub(in crate::engine) columns: Axis,
    pub(in crate::engine) channels: Axis,
    memory: PhantomData<&'a [u8]>,
}

// SAFETY: the memory is only touched through copies of plain bytes, and workers write disjoint tiles,
// which the checks in `overlap` make disjoint memory.
unsafe impl Send for Array<'_> {}
// SAFETY: as above.
unsafe impl Sync for Array<'_> {}

/// A row of one frame, checked to lie inside its array.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Row<'a> {
    array: &'a Array<'a>,
    start: *mut u8,
}

/// Which samples of some neighbouring pixels to copy.
#[derive(Clone, Copy)]
pub(in crate::engine) enum Channels {
    One(usize),
    /// All, pixel by pixel. The array must be packed.
    Interleaved,
}

impl<'a> Array<'a> {
    /// The last two axes that are not `channel_axis` are the picture; with only one it is a signal.
    ///
    /// # Safety
    /// Every sample that `shape` and `strides` reach from `base` must be readable for `'a`.
    pub(in crate::engine) unsafe fn from_raw(
        base: *mut u8,
        format: Format,
        shape: &[usize],
        strides: &[isize],
        channel_axis: Option<usize>,
    ) -> Result<Self, Error> {
        let mut batch: Vec<_> =
            shape.iter().zip(strides).map(|(&len, &stride)| Axis { len, stride }).collect();
        let channels = match channel_axis {
            Some(axis) if axis < batch.len() => batch.remove(axis),
            Some(axis) => return Err(Error::Invalid(format!("shape {shape:?} has no axis {axis}"))),
            None => ABSENT,
        };
        let columns = batch.pop().unwrap_or(ABSENT);
        let rows = batch.pop().unwrap_or(ABSENT);
        Ok(Self { base, format, batch, rows, columns, channels, memory: PhantomData })
    }

    /// Samples anywhere in `bytes`: the first is at `first`, and the others `strides` bytes on.
    pub fn strided(
        bytes: &'a [u8],
        first: usize,
        format: Format,
        shape: &[usize],
        strides: &[isize],
        channel_axis: Option<usize>,
    ) -> Result<Self, Error> {
        check_inside(bytes.len(), first, format, shape, strides)?;
        // SAFETY: all samples lie in the bytes, which are borrowed for 'a, and an `Array` never writes.
        unsafe {
            Self::from_raw(
                bytes.as_ptr().cast_mut().wrapping_add(first),
                format,
                shape,
                strides,
                channel_axis,
            )
        }
    }

    /// Some channels of one frame. A frame of one column becomes one of one row.
    pub(in crate::engine) fn part(&self, frame: usize, channels: Range<usize>) -> Self {
        assert!(channels.start < channels.end && channels.end <= self.channels.len);
        let (rows, columns) =
            if self.columns.len == 1 { (self.columns, self.rows) } else { (self.rows, self.columns) };
        Self {
            base: self.row(frame, 0).start.wrapping_offset(channels.start as isize * self.channels.stride),
            batch: Vec::new(),
            rows,
            columns,
            channels: Axis { len: channels.len(), ..self.channels },
            ..*self
        }
    }

    /// Rows and columns of a frame.
    pub fn picture(&self) -> [usize; 2] {
        [self.rows.len, self.columns.len]
    }

    pub fn channel_count(&self) -> usize {
        self.channels.len
    }

    pub(in crate::engine) fn frame_count(&self) -> usize {
        self.batch.iter().map(|axis| axis.len).product()
    }

    /// Whether a row's samples follow each other, pixel by pixel, without gaps.
    pub(in crate::engine) fn is_packed(&self) -> bool {
        let size = self.format.size as isize;
        (self.channels.len == 1 || self.channels.stride == size)
            && self.columns.stride == size * self.channels.len as isize
    }

    pub(in crate::engine) fn address(&self) -> usize {
        self.base.addr()
    }

    /// Whether both begin at the same address.
    pub(in crate::engine) fn is(&self, other: &Array) -> bool {
        self.base == other.base
    }

    /// Makes each channel a frame of its own, along a new first axis.
    pub(in crate::engine) fn unstack_channels(&mut self) {
        self.batch.insert(0, std::mem::replace(&mut self.channels, ABSENT));
    }

    /// Some rows of a frame, if they are one run of aligned samples of type `T`.
    pub(in crate::engine) fn rows_in_place<T: Sample>(
        &self,
        frame: usize,
        rows: Range<usize>,
    ) -> Option<*mut [T]> {
        let first = self.row(frame, rows.start).start.cast::<T>();
        let len = self.columns.len * self.channels.len;
        let is_one_run = self.is_packed() && self.rows.stride == (len * size_of::<T>()) as isize;
        let is_usable =
            is_one_run && self.format.is::<T>() && first.is_aligned() && rows.end <= self.rows.len;
        is_usable.then(|| std::ptr::slice_from_raw_parts_mut(first, rows.len() * len))
    }

    /// Row `y` of a frame. Frames are counted in C order.
    pub(in crate::engine) fn row(&self, mut frame: usize, y: usize) -> Row<'_> {
        let mut offset = y as isize * self.rows.stride;
        for axis in self.batch.iter().rev() {
            offset += (frame % axis.len) as isize * axis.stride;
            frame /= axis.len;
        }
        assert!(frame == 0 && y < self.rows.len);
        Row { array: self, start: self.base.wrapping_offset(offset) }
    }
}

/// Refuses a shape and strides that reach outside `len` bytes.
fn check_inside(
    len: usize,
    first: usize,
    format: Format,
    shape: &[usize],
    strides: &[isize],
) -> Result<(), Error> {
    let reaches = || shape.iter().zip(strides).map(|(&len, &stride)| (len as i128 - 1) * stride as i128);
    let lowest = reaches().fold(first as i128, |at, reach| at.saturating_add(reach.min(0)));
    let highest = reaches().fold(first as i128, |at, reach| at.saturating_add(reach.max(0)));
    let is_inside = lowest >= 0 && highest <= len as i128 - format.size as i128;
    if shape.len() == strides.len() && (is_inside || shape.contains(&0)) {
        return Ok(());
    }
    Err(Error::Invalid(format!("shape {shape:?} with strides {strides:?} does not fit in {len} bytes")))
}

impl Row<'_> {
    /// The address and the stride of `count` samples from column `x`, all inside the array.
    #[inline(always)]
    fn locate(self, x: usize, channels: Channels, count: usize) -> (*mut u8, isize) {
        let Array { columns, channels: depth, format, .. } = *self.array;
        let pixel = self.start.wrapping_offset(x as isize * columns.stride);
        match channels {
            Channels::One(channel) => {
                assert!(channel < depth.len && x + count <= columns.len);
                (pixel.wrapping_offset(channel as isize * depth.stride), columns.stride)
            }
            Channels::Interleaved => {
                assert!(self.array.is_packed() && x * depth.len + count <= columns.len * depth.len);
                (pixel, format.size as isize)
            }
        }
    }

    /// `count` samples of all channels from column `x` on, if they are aligned samples of type `T`.
    #[inline]
    pub fn in_place<T: Sample>(self, x: usize, count: usize) -> Option<*mut [T]> {
        let first = self.locate(x, Channels::Interleaved, count).0.cast::<T>();
        let is_usable = self.array.format.is::<T>() && first.is_aligned();
        is_usable.then(|| std::ptr::slice_from_raw_parts_mut(first, count))
    }

    /// Fills `samples` from column `x` on, converting them to the kernel's type.
    #[inline]
    pub fn read<T: Sample>(self, x: usize, channels: Channels, samples: &mut [T]) {
        let (first, stride) = self.locate(x, channels, samples.len());
        let format = self.array.format;
        let address = |i: usize| first.wrapping_offset(i as isize * stride);
        if format.size == 1 && stride == 1 && size_of::<T>() > 1 {
            // Marks, which are as many as the samples and must not cost more than those.
            // SAFETY: `locate` has checked that the bytes lie in the array, and they are adjacent.
            let bytes = unsafe { std::slice::from_raw_parts(first, samples.len()) };
            return convert(samples, bytes, |byte: u8| T::from_i32(byte.into()));
        }
        if !format.fits::<T>() {
            for (i, sample) in samples.iter_mut().enumerate() {
                // SAFETY: `locate` has checked that the sample lies in the array.
                *sample = T::from_f64(
                    format.decode(unsafe { std::slice::from_raw_parts(address(i), format.size) }),
                );
            }
            return;
        }
        if stride == size_of::<T>() as isize && samples.len() > 1 {
            // SAFETY: as above, and the samples are adjacent; bytes need no alignment.
            unsafe { first.copy_to_nonoverlapping(samples.as_mut_ptr().cast(), size_of_val(samples)) };
        } else {
            for (i, sample) in samples.iter_mut().enumerate() {
                // SAFETY: as above, and every bit pattern is a `T`.
                *sample = unsafe { address(i).cast::<T>().read_unaligned() };
            }
        }
        format.import(samples);
    }
}

/// An array that results go to.
#[derive(Debug)]
pub struct ArrayMut<'a>(pub(in crate::engine) Array<'a>);

impl<'a> ArrayMut<'a> {
    /// As [`Array::strided`]. No two samples may overlap.
    pub fn strided(
        bytes: &'a mut [u8],
        first: usize,
        format: Format,
        shape: &[usize],
        strides: &[isize],
        channel_axis: Option<usize>,
    ) -> Result<Self, Error> {
        check_inside(bytes.len(), first, format, shape, strides)?;
        check_samples_apart(shape, strides, format.size)?;
        // SAFETY: all samples lie in the bytes, which are borrowed, for writing too, for 'a.
        unsafe {
            Array::from_raw(bytes.as_mut_ptr().wrapping_add(first), format, shape, strides, channel_axis)
        }
        .map(Self)
    }

    /// A view of `samples` as rows, columns and channels in C order.
    pub(in crate::engine) fn packed<T: Sample>(
        samples: &'a mut [T],
        shape: [usize; 3],
    ) -> Result<Self, Error> {
        let kind = if T::IS_FLOAT { Kind::Float } else { Kind::Unsigned };
        let strides = [shape[1] * shape[2], shape[2], 1].map(|stride| (stride * size_of::<T>()) as isize);
        Self::strided(
            bytemuck::cast_slice_mut(samples),
            0,
            Format::new(kind, size_of::<T>(), false)?,
            &shape,
            &strides,
            Some(2),
        )
    }

    /// Writes whole rows from `top` on, given in C order with the channels last.
    pub(in crate::engine) fn write_rows<T: Sample>(&self, frame: usize, top: usize, samples: &[T]) {
        let count = self.channel_count();
        for (y, row) in (top..).zip(samples.chunks(count * self.columns.len)) {
            if self.is_packed() {
                self.write([frame, y, 0], Channels::Interleaved, row);
            } else {
                for c in 0..count {
                    let channel = list::of(row[c..].iter().step_by(count).copied());
                    self.write([frame, y, 0], Channels::One(c), &channel);
                }
            }
        }
    }

    /// The inverse of `Row::read`. Only the worker that owns these pixels may call it.
    #[inline]
    pub(in crate::engine) fn write<T: Sample>(
        &self,
        [frame, y, x]: [usize; 3],
        channels: Channels,
        samples: &[T],
    ) {
        let (first, stride) = self.row(frame, y).locate(x, channels, samples.len());
        let format = self.format;
        let address = |i: usize| first.wrapping_offset(i as isize * stride);
        if format.is::<T>() && stride == size_of::<T>() as isize {
            // SAFETY: `locate` has checked that the samples lie in the array, which is writable.
            unsafe { first.copy_from_nonoverlapping(samples.as_ptr().cast(), size_of_val(samples)) };
        } else if format.fits::<T>() {
            for (i, &sample) in samples.iter().enumerate() {
                // SAFETY: as above.
                unsafe { address(i).cast::<T>().write_unaligned(format.export(sample)) };
            }
        } else {
            for (i, sample) in samples.iter().enumerate() {
                // SAFETY: as above, and nobody else holds these bytes.
                format.encode(sample.to_f64(), unsafe {
                    std::slice::from_raw_parts_mut(address(i), format.size)
                });
            }
        }
    }
}

impl<'a> Deref for ArrayMut<'a> {
    type Target = Array<'a>;

    fn deref(&self) -> &Array<'a> {
        &self.0
    }
}
