//! Loops that the compiler vectorises, for `denoise` alone. Filters use explicit vectors.

use super::dispatch;

/// Calls `update` on each sample of `out` with the one at the same index of `a`, until either ends.
pub fn each<O, A: Copy>(out: &mut [O], a: &[A], update: impl Fn(&mut O, A) + Copy) {
    dispatch!(_simd => zipped(out, a, a, #[inline(always)] move |out, a, _| update(out, a)));
}

/// As [`each`], with two inputs.
pub fn each2<O, A: Copy, B: Copy>(out: &mut [O], a: &[A], b: &[B], update: impl Fn(&mut O, A, B) + Copy) {
    dispatch!(_simd => zipped(out, a, b, update));
}

/// As arguments of a function, the slices and the closure's state are known not to overlap.
#[inline(always)]
fn zipped<O, A: Copy, B: Copy>(out: &mut [O], a: &[A], b: &[B], update: impl Fn(&mut O, A, B)) {
    for i in 0..out.len().min(a.len()).min(b.len()) {
        update(&mut out[i], a[i], b[i]);
    }
}

/// Whether `test` holds for any sample. It looks at them all, which vectorises.
pub fn any<A: Copy>(a: &[A], test: impl Fn(A) -> bool + Copy) -> bool {
    dispatch!(_simd => {
        let mut found = false;
        for &a in a {
            found |= test(a);
        }
        found
    })
}
