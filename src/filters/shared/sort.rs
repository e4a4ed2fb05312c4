//! Sorts a list of vectors, each lane on its own, by a fixed network of exchanges.

use crate::engine::simd::*;

/// The members of a 3x3 window. Kernels are compiled separately for this length.
pub const SMALL: usize = 9;

/// `with_scratch!([a, b; len] = fill => work)` runs `work` with slices `a` and `b` of `len` vectors.
/// If `len` is `SMALL` they are arrays, which can stay in registers.
macro_rules! with_scratch {
    ([$($name:ident),+; $len:expr] = $fill:expr => $work:expr) => {
        if IS_TUNED && $len == $crate::filters::shared::sort::SMALL {
            $(let $name = &mut [$fill; $crate::filters::shared::sort::SMALL][..];)+
            $work
        } else {
            $(let $name = &mut vec![$fill; $len][..];)+
            $work
        }
    };
}
pub(crate) use with_scratch;

macro_rules! exchanges {
    ($values:ident: $($a:literal $b:literal),*) => {{
        $(exchange($values, $a, $b);)*
    }};
}

pub struct Sorter {
    /// The indices to exchange, in order. It is empty for the lengths that `sort` has written out.
    pairs: Vec<[u16; 2]>,
}

impl Sorter {
    /// Batcher's merge exchange for `len` values: each round compares the values that are `d` apart.
    pub fn new(len: usize) -> Self {
        let mut pairs = Vec::new();
        let top = if matches!(len, 8 | 9) { 0 } else { len.next_power_of_two() / 2 };
        for p in std::iter::successors(Some(top), |p| Some(p / 2)).take_while(|&p| p > 0) {
            let mut q = top;
            let mut r = 0;
            let mut d = p;
            while d > 0 {
                pairs.extend(
                    (0..len.saturating_sub(d)).filter(|i| i & p == r).map(|i| [i as u16, (i + d) as u16]),
                );
                d = q - p;
                q /= 2;
                r = p;
            }
        }
        Self { pairs }
    }

    /// The networks for a 3x3 window, with and without its centre, are written out to keep it in registers.
    #[inline(always)]
    pub fn sort<S: Simd, V: Lanes<S>>(&self, values: &mut [V]) {
        match values.len() {
            8 => exchanges!(values:
                0 2, 1 3, 4 6, 5 7, 0 4, 1 5, 2 6, 3 7, 0 1, 2 3, 4 5, 6 7, 2 4, 3 5, 1 4, 3 6, 1 2, 3 4, 5 6
            ),
            9 => exchanges!(values:
                0 3, 1 7, 2 5, 4 8, 0 7, 2 4, 3 8, 5 6, 0 2, 1 3, 4 5, 7 8, 1 4, 3 6, 5 7,
                0 1, 2 4, 3 5, 6 8, 2 3, 4 5, 6 7, 1 2, 3 4, 5 6
            ),
            _ => {
                for &[a, b] in &self.pairs {
                    exchange(values, a.into(), b.into());
                }
            }
        }
    }
}

#[inline(always)]
fn exchange<S: Simd, V: Lanes<S>>(values: &mut [V], a: usize, b: usize) {
    (values[a], values[b]) = (values[a].lesser(values[b]), values[a].greater(values[b]));
}

#[cfg(test)]
mod tests {
    use super::*;
    use fearless_simd::{Fallback, u8x16};

    #[test]
    fn every_list_of_zeros_and_ones_gets_sorted() {
        for len in 0..14 {
            let sorter = Sorter::new(len);
            for bits in 0..1u32 << len {
                let mut values: Vec<_> =
                    (0..len).map(|i| u8x16::splat(Fallback::new(), (bits >> i & 1) as u8)).collect();
                sorter.sort(&mut values);
                assert!(values.is_sorted_by_key(|value| value[0]), "{len} {bits:b}");
            }
        }
    }
}
