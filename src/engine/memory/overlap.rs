//! Checks that outputs overlap neither themselves nor the inputs. Otherwise two workers could write one
//! byte, or one could read what another writes.

use super::array::Axis;
use crate::engine::{Array, Error, Job, Plan, list};
use std::ops::Range;

/// Refuses an output in which two samples of `size` bytes share memory.
pub fn check_samples_apart(shape: &[usize], strides: &[isize], size: usize) -> Result<(), Error> {
    let axes = shape.iter().zip(strides).map(|(&len, stride)| (len, stride.unsigned_abs()));
    let axes = axes.filter(|&(len, _)| len > 1);
    // The quick test: each axis's step is longer than all axes with shorter steps reach together. Every
    // array that comes from slicing and transposing passes it.
    let is_nested = axes.clone().all(|(len, step)| {
        let up_to_here = axes.clone().filter(|&(_, other)| other <= step);
        step as u128 + reach([(len, step)]) >= size as u128 + reach(up_to_here)
    });
    if is_nested || shape.contains(&0) || Error::catch(|| are_offsets_apart(axes, size))? {
        return Ok(());
    }
    Err(Error::Invalid(format!(
        "out has samples that overlap each other, with shape {shape:?} and strides {strides:?}; \
         pass an array in which each has memory of its own"
    )))
}

/// The bytes from the lowest sample to the highest, given each axis's length and step.
fn reach(axes: impl IntoIterator<Item = (usize, usize)>) -> u128 {
    axes.into_iter().fold(0, |sum, (len, step)| sum.saturating_add((len - 1) as u128 * step as u128))
}

/// The exact test, for any other layout: lists the offsets of all samples, and compares neighbours.
fn are_offsets_apart(axes: impl Iterator<Item = (usize, usize)> + Clone, size: usize) -> bool {
    let bytes = axes.clone().fold(size as u128, |bytes, (len, _)| bytes.saturating_mul(len as u128));
    if bytes.saturating_sub(size as u128) > reach(axes.clone()) {
        return false;
    }
    let mut places = axes.fold(vec![0], |places, (len, step)| {
        list::of((0..len).flat_map(|i| places.iter().map(move |place| place + i * step)))
    });
    places.sort_unstable();
    places.windows(2).all(|pair| pair[1] - pair[0] >= size)
}

impl Array<'_> {
    fn axes(&self) -> impl Iterator<Item = Axis> {
        self.batch.iter().copied().chain([self.rows, self.columns, self.channels])
    }

    /// The addresses from its first byte to its last.
    fn extent(&self) -> Range<usize> {
        let first = self.address();
        self.axes().fold(first..first + self.format.size, |Range { start, end }, axis| {
            let reach = (axis.len as isize - 1).wrapping_mul(axis.stride);
            start.saturating_add_signed(reach.min(0))..end.saturating_add_signed(reach.max(0))
        })
    }

    /// Whether the two ranges of addresses overlap.
    fn meets(&self, other: &Array) -> bool {
        let ours = self.extent();
        let theirs = other.extent();
        ours.start < theirs.end
            && theirs.start < ours.end
            && self.axes().chain(other.axes()).all(|axis| axis.len > 0)
    }

    /// Whether each sample lies just where the other's does.
    fn coincides_with(&self, other: &Array) -> bool {
        let layout = |Axis { len, stride }| (len, if len > 1 { stride } else { 0 });
        self.is(other)
            && self.format.size == other.format.size
            && self.axes().map(layout).eq(other.axes().map(layout))
    }
}

impl Job<'_> {
    /// Refuses outputs that overlap another array. The exception is an `out` that is exactly the image, the
    /// guide or the marks: the driver can work in place, unless the window reaches across frames.
    pub(in crate::engine) fn check_arrays_apart(&self, plan: &Plan) -> Result<(), Error> {
        let is_flat = plan.depth.iter().all(|&extent| extent == 1);
        let inputs = [
            ("image", Some(&self.image), is_flat),
            ("guide", self.guide.as_ref(), is_flat),
            ("marks", self.marks.as_ref(), is_flat),
            ("constant", self.constant.as_ref(), false),
        ];
        let refuse = |a, b| Err(Error::Invalid(format!("{a} overlaps {b}; pass a copy of one of them")));
        let meets_mask = |array: &Array| self.mask.as_ref().is_some_and(|mask| mask.meets(array));
        for (name, input, may_be_out) in inputs {
            let Some(input) = input else { continue };
            if self.out.meets(input) && !(may_be_out && self.out.coincides_with(input)) {
                return refuse("out", name);
            }
            if meets_mask(input) {
                return refuse("mask", name);
            }
        }
        if meets_mask(&self.out) { refuse("mask", "out") } else { Ok(()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_small_layout_is_judged_as_counting_its_bytes_would() {
        for code in 0..4 * 4 * 3 * 13 * 13 * 13 {
            let shape = [code % 4, code / 4 % 4, code / 16 % 3];
            let strides = [1, 13, 169].map(|unit| (code / 48 / unit % 13) as isize - 4);
            let mut uses = [0; 128];
            for i in 0..shape.iter().product() {
                let index = [i % shape[0], i / shape[0] % shape[1], i / shape[0] / shape[1]];
                let place: isize = (0..3).map(|axis| index[axis] as isize * strides[axis]).sum();
                uses[(place + 64) as usize..][..2].iter_mut().for_each(|count| *count += 1);
            }
            let is_apart = uses.iter().all(|&count| count < 2);
            assert_eq!(check_samples_apart(&shape, &strides, 2).is_ok(), is_apart, "{shape:?} {strides:?}");
        }
    }
}
