//! Scratch memory. Each thread keeps what it has used, so tiles after the first allocate nothing.

use crate::engine::list;
use bytemuck::{Pod, Zeroable};
use std::cell::RefCell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Index, IndexMut};

/// The bytes of scratch that a thread may keep between calls.
const KEPT: usize = 24 << 20;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct CacheLine([u8; 64]);

// SAFETY: 64 plain bytes without padding, for which every pattern is valid.
unsafe impl Zeroable for CacheLine {}
// SAFETY: as above.
unsafe impl Pod for CacheLine {}

thread_local! {
    /// The longest first.
    static IDLE: RefCell<Vec<Vec<CacheLine>>> = const { RefCell::new(Vec::new()) };
}

/// Frees this thread's idle scratch if it exceeds `KEPT`.
pub(in crate::engine) fn trim() {
    IDLE.with_borrow_mut(|idle| {
        if idle.iter().map(|lines| size_of_val(&lines[..])).sum::<usize>() > KEPT {
            idle.clear();
        }
    });
}

/// A slice that is aligned to a cache line. It is not zeroed: it holds whatever its last user left in it.
pub struct Buffer<T> {
    lines: Vec<CacheLine>,
    len: usize,
    kind: PhantomData<T>,
}

impl<T: Pod> Buffer<T> {
    pub fn new(len: usize) -> Self {
        const { assert!(align_of::<T>() <= align_of::<CacheLine>()) };
        let needed = len.saturating_mul(size_of::<T>()).div_ceil(size_of::<CacheLine>());
        let mut lines = IDLE.with_borrow_mut(|idle| {
            // The smallest that fits; failing that the largest, which is grown.
            match idle.partition_point(|lines| lines.len() >= needed) {
                _ if idle.is_empty() => Vec::new(),
                fitting => idle.remove(fitting.saturating_sub(1)),
            }
        });
        if lines.len() < needed {
            // Freed first, so that both need not fit at once.
            drop(lines);
            lines = list::repeated(needed, CacheLine::zeroed());
        }
        Self { lines, len, kind: PhantomData }
    }

    pub fn filled(len: usize, value: T) -> Self {
        let mut buffer = Self::new(len);
        buffer.fill(value);
        buffer
    }
}

impl<T> Drop for Buffer<T> {
    fn drop(&mut self) {
        IDLE.with_borrow_mut(|idle| {
            let place = idle.partition_point(|lines| lines.len() >= self.lines.len());
            idle.insert(place, std::mem::take(&mut self.lines));
        });
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `new` has seen to it that the lines hold `len` aligned items, and any bits are a valid `T`.
        unsafe { std::slice::from_raw_parts(self.lines.as_ptr().cast(), self.len) }
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`.
        unsafe { std::slice::from_raw_parts_mut(self.lines.as_mut_ptr().cast(), self.len) }
    }
}

/// Planes of one length, end to end. `planes[c]` is one of them.
pub struct Planes<T> {
    pub all: Buffer<T>,
    /// The distance from a sample to its place in the next plane.
    pub stride: usize,
    pub count: usize,
}

impl<T: Pod> Planes<T> {
    pub fn new(count: usize, stride: usize) -> Self {
        Self { all: Buffer::new(count.saturating_mul(stride)), stride, count }
    }

    /// As many planes of as many samples, with arbitrary contents.
    pub fn alike<U: Pod>(&self) -> Planes<U> {
        Planes::new(self.count, self.stride)
    }
}

impl<T: Pod> Clone for Planes<T> {
    fn clone(&self) -> Self {
        let mut copy = self.alike();
        copy.all.copy_from_slice(&self.all);
        copy
    }
}

impl<T: Pod> Index<usize> for Planes<T> {
    type Output = [T];

    #[inline(always)]
    fn index(&self, plane: usize) -> &[T] {
        &self.all[plane * self.stride..][..self.stride]
    }
}

impl<T: Pod> IndexMut<usize> for Planes<T> {
    #[inline(always)]
    fn index_mut(&mut self, plane: usize) -> &mut [T] {
        let stride = self.stride;
        &mut self.all[plane * stride..][..stride]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Error;

    #[test]
    fn an_absurd_request_is_an_error() {
        let refused = Error::catch(|| Buffer::<f64>::new(usize::MAX / 2).len());
        assert_eq!(refused, Err(Error::OutOfMemory { bytes: usize::MAX }));
    }
}
