//! Counts the places that a pixel reaches by two links.
//!
//! There are hundreds of routes, each a mere AND. So the tile is cut into eight bands, and a byte holds the same
//! link in each of them.

use super::links::Links;
use crate::engine::simd::*;
use crate::engine::{Grid, Planes};
use std::ops::Range;

const BANDS: usize = u8::BITS as usize;
/// The bytes that are taken in one go, so that each offset is fetched once for them all.
const RUN: usize = 128;
type Run = [u8; RUN];

/// Flags the pixels in `span` from which fewer than `least` of some places can be reached.
///
/// `places` has the routes to each place. A route is the offsets of two links, which must both hold.
pub fn flag_few_reached(
    grid: &Grid,
    links: &Links,
    places: &[Vec<[isize; 2]>],
    least: usize,
    span: Range<usize>,
) -> Planes<u8> {
    let band = span.len().div_ceil(BANDS);
    let mut packed = grid.planes::<u8>(links.all().len() / grid.len);
    let mut flags = grid.planes(1);
    // From the first link that the first band needs to its last.
    let needed = grid.loaded().start..span.start + band + (grid.loaded().end - span.end);
    dispatch!(_simd => {
        for (plane, links) in links.all().chunks(grid.len).enumerate().skip(1) {
            for b in (0..BANDS).rev() {
                shift_in(&mut packed[plane][needed.clone()], &links[needed.start + b * band..]);
            }
        }
        let mut digits = vec![[0; RUN]; least.next_power_of_two().ilog2() as usize];
        for start in (span.start..span.start + band).step_by(RUN) {
            let has_enough = enough_reached(&packed.all, start, places, least, &mut digits);
            let len = RUN.min(span.start + band - start);
            for b in 0..BANDS {
                for (flag, bits) in flags[0][start + b * band..][..len].iter_mut().zip(&has_enough) {
                    *flag = u8::from(bits & 1 << b == 0);
                }
            }
        }
    });
    flags
}

#[inline(always)]
fn shift_in(bits: &mut [u8], links: &[u8]) {
    for (bits, link) in bits.iter_mut().zip(links) {
        *bits = *bits << 1 | link & 1;
    }
}

/// Each bit counts for itself, in binary `digits` that begin `least` short of overflowing.
#[inline(always)]
fn enough_reached(
    links: &[u8],
    start: usize,
    places: &[Vec<[isize; 2]>],
    least: usize,
    digits: &mut [Run],
) -> Run {
    let all_if = |holds: bool| [if holds { u8::MAX } else { 0 }; RUN];
    for (k, digit) in digits.iter_mut().enumerate() {
        *digit = all_if(least.wrapping_neg() >> k & 1 == 1);
    }
    let mut has_enough = all_if(least == 0);
    for routes in places {
        let mut carry = [0; RUN];
        for route in routes {
            let [first, second] = route.map(|link| &links[start.wrapping_add_signed(link)..][..RUN]);
            (0..RUN).for_each(|i| carry[i] |= first[i] & second[i]);
        }
        for digit in &mut *digits {
            (0..RUN).for_each(|i| (digit[i], carry[i]) = (digit[i] ^ carry[i], digit[i] & carry[i]));
        }
        (0..RUN).for_each(|i| has_enough[i] |= carry[i]);
    }
    has_enough
}
