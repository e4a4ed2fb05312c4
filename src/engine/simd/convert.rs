//! Changes of type, which one vector cannot express. They are plain loops that the compiler vectorises.

use super::dispatch;
use crate::engine::{Number, Sample};

/// Sets `out[i] = change(from[i])`, until either slice ends. Arithmetic belongs in a kernel, not in `change`.
pub fn convert<A: Copy, B>(out: &mut [B], from: &[A], change: impl Fn(A) -> B + Copy) {
    dispatch!(_simd => fill(out, from, from, #[inline(always)] move |a, _| change(a)));
}

/// Sets `out[i] = a[i] - b[i]`. Converting first would lose the differences of large 64-bit integers.
pub fn convert_differences<T: Sample, N: Number>(out: &mut [N], a: &[T], b: &[T]) {
    dispatch!(_simd => fill(out, a, b, T::above));
}

/// As arguments of a function, the slices and the closure's state are known not to overlap.
#[inline(always)]
fn fill<A: Copy, B>(out: &mut [B], a: &[A], b: &[A], change: impl Fn(A, A) -> B) {
    for i in 0..out.len().min(a.len()).min(b.len()) {
        out[i] = change(a[i], b[i]);
    }
}
