//! The generalized vector median (Smolka, section 2). With ρ_i^(k) the k-th smallest distance from x_i to the
//! window's n pixels, of which the first is its own 0:
//!
//! ```text
//! R_i^α = Σ_{k=1..α} ρ_i^(k)        y = argmin_i R_i^α
//! ```
//!
//! α = n gives the vector median. The three filters here differ in how they set α.

use crate::engine::simd::*;
use crate::engine::{Buffer, Grid, Kernel, Plan, Planes, Real, Sample, Sink, Tile, Window};
use crate::filters::shared::distance::{Norm, Pixels};
use crate::filters::shared::fisher::{Fisher, Spread};
use crate::filters::shared::pairs::in_all_channels;
use crate::filters::shared::rough::is_tame;
use crate::filters::shared::sort::{Sorter, with_scratch};
use crate::filters::shared::vector::{
    VectorMedian, chosen_at, copy_pixels, first_least, pick, sure_least, unsure,
};
use std::ops::Range;

/// The distances within gathered windows grow as the square of their members.
const MOST_GATHERED: usize = 81;

#[derive(Clone, Copy)]
pub enum Alpha {
    /// The paper's GVMF.
    Fixed(usize),
    /// SVMF, equation 1: the largest α with R^α ≤ ρ^(n) at the centre pixel.
    Sharpening,
    /// AGVMF, equations 2 and 3: the k that maximises Fisher's ratio F(k) over the sorted R_i^n.
    Adaptive,
}

pub struct Trimmed {
    pub window: Window,
    /// ρ.
    pub norm: Norm,
    pub alpha: Alpha,
}

impl Kernel for Trimmed {
    fn plan(&self) -> Plan {
        let n = self.window.count() as f64;
        super::plan(self.window, 0.02 * n * n.log2().powi(2) + 0.1)
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let picked = self.decided_roughly(tile).unwrap_or_else(|| {
            pick(tile, self.window, &self.choices(&tile.grid, &tile.numbers::<T::Real>(), false)[0])
        });
        sink.write(&picked);
    }
}

impl Trimmed {
    /// The result by way of `f32`, if that leaves few pixels to settle. Under an α of 2, which the other two
    /// filters often choose, the nearest two members always tie.
    fn decided_roughly<T: Sample>(&self, tile: &Tile<T>) -> Option<Planes<T>> {
        let Tile { grid, planes, .. } = tile;
        let is_suited = matches!((self.alpha, self.norm), (Alpha::Fixed(3..), Norm::Euclidean));
        if !is_suited || self.window.count() > MOST_GATHERED || !is_tame(grid, planes) {
            return None;
        }
        let choices = self.choices(grid, &tile.widen::<f32>(planes, tile.zero), true);
        let close = unsure(grid, self.window, &choices[0]);
        (close.len() * self.window.count() < 2 * grid.rect.area()).then(|| {
            let mut picked = pick(tile, self.window, &choices[0]);
            let settle = |colours: &[f64], rows: &[isize], channels: usize, choices: &mut [f64]| {
                self.choose_gathered(colours, rows, channels, choices)
            };
            copy_pixels(planes, &chosen_at(tile, planes, self.window, &close, &settle), &mut picked, &close);
            picked
        })
    }

    /// The choice at each pixel. If the `colours` are rough, it follows the rule of `sure_least`.
    fn choices<R: Real>(&self, grid: &Grid, colours: &Planes<R>, is_rough: bool) -> Planes<R> {
        let rho = VectorMedian { window: self.window, norm: self.norm }.pairs(grid, colours);
        let members = self.window.members();
        let offsets: Vec<_> =
            pairs_of(members.len()).map(|[i, j]| rho.between(grid, members[i], members[j])).collect();
        let rows = in_all_channels(colours, &grid.window(self.window));
        let rough = is_rough.then_some((colours, &rows[..]));
        let mut choices = grid.planes(1);
        self.choose(rho.all(), &offsets, rough, &Vec::from_iter(grid.rows()), &mut choices[0]);
        choices
    }

    /// For `chosen_at`.
    fn choose_gathered(&self, colours: &[f64], rows: &[isize], channels: usize, choices: &mut [f64]) {
        let (n, len) = (self.window.count(), choices.len());
        let mut rho = Buffer::new(n * n * len);
        dispatch!(simd => measure(simd, colours, rows, channels, len, &mut rho));
        let offsets: Vec<_> = pairs_of(n).map(|[i, j]| ((i.min(j) * n + i.max(j)) * len) as isize).collect();
        self.choose(&rho, &offsets, None, std::slice::from_ref(&(0..len)), choices);
    }

    fn choose<R: Real>(
        &self,
        rho: &[R],
        offsets: &[isize],
        rough: Option<(&Planes<R>, &[isize])>,
        spans: &[Range<usize>],
        out: &mut [R],
    ) {
        let n = self.window.count();
        let sorters = [Sorter::new(n - 1), Sorter::new(n)];
        dispatch!(simd => with_scratch!([rho_i, r, weights, spare; n] = Reals::<_, R>::of(simd, 0.0) => {
            let rho = Lanes::taps(simd, rho, &offsets[..r.len() * (r.len() - 1)]);
            let rough = rough.map(#[inline(always)] |(colours, rows)| Pixels::new(simd, &colours.all, rows, colours.count));
            self.choices_lanes(simd, spans, (rho, rough), &sorters, [&mut rho_i[1..], r, weights, spare], out)
        }));
    }

    /// `rho` leads to each member's n - 1 distances to the others, which `rho_i` holds for one at a time.
    #[inline(always)]
    fn choices_lanes<S: Simd, V: Floats<S>>(
        &self,
        simd: S,
        spans: &[Range<usize>],
        (rho, rough): (Taps<S, V>, Option<Pixels<S, V>>),
        [rho_sorter, r_sorter]: &[Sorter; 2],
        [rho_i, r, weights, spare]: [&mut [V]; 4],
        choices: &mut [V::Element],
    ) {
        let n = r.len();
        let zero = V::of(simd, 0.0);
        let fisher = Fisher::new(n, [1, n - 1], Spread::Variances);
        for span in spans {
            for at in span.clone().step_by(V::LEN) {
                let alpha = match self.alpha {
                    Alpha::Fixed(alpha) => V::of(simd, alpha as f64),
                    Alpha::Sharpening => {
                        rho.load_into(0, at, rho_i);
                        rho_sorter.sort(rho_i);
                        sharpening_alpha(simd, rho_i)
                    }
                    Alpha::Adaptive => {
                        for (i, r_i) in r.iter_mut().enumerate() {
                            rho.load_into(i * (n - 1), at, rho_i);
                            *r_i = zero;
                            for &distance in &*rho_i {
                                *r_i += distance;
                            }
                        }
                        r_sorter.sort(r);
                        fisher.split(simd, r, None, [weights, spare])
                    }
                };

                // α differs between lanes, so all n distances are summed, with weights of 1 and 0.
                for (k, weight) in weights.iter_mut().enumerate() {
                    *weight = V::of(simd, k as f64).simd_lt(alpha).select(V::of(simd, 1.0), zero);
                }
                for (i, r_i) in r.iter_mut().enumerate() {
                    rho.load_into(i * (n - 1), at, rho_i);
                    rho_sorter.sort(rho_i);
                    *r_i = zero;
                    for (&distance, &weight) in rho_i.iter().zip(&weights[1..]) {
                        *r_i += distance * weight;
                    }
                }
                match rough {
                    Some(x) if const { size_of::<V::Element>() == 4 } => sure_least(simd, r, x, at),
                    _ => first_least(simd, r),
                }
                .store(choices, at);
            }
        }
    }
}

/// Each member with each of the others.
fn pairs_of(n: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..n).flat_map(move |i| (0..n).filter(move |&j| j != i).map(move |j| [i, j]))
}

/// In `len` gathered windows, the distance from each member `i` to each later one `j`, at row `i * n + j` of `rho`.
#[inline(always)]
fn measure<S: Simd>(simd: S, colours: &[f64], rows: &[isize], channels: usize, len: usize, rho: &mut [f64]) {
    let (x, n) = (Pixels::<S, S::f64s>::new(simd, colours, rows, channels), rows.len() / channels);
    for [i, j] in pairs_of(n).filter(|[i, j]| i < j) {
        for at in (0..len).step_by(S::f64s::LEN) {
            x.distance(Norm::Euclidean, [i, j], at).store(rho, (i * n + j) * len + at);
        }
    }
}

/// Equation 1, from the centre's sorted distances to the other pixels.
#[inline(always)]
fn sharpening_alpha<S: Simd, V: Floats<S>>(simd: S, sorted: &[V]) -> V {
    let zero = V::of(simd, 0.0);
    let one = V::of(simd, 1.0);
    let largest = sorted.last().copied().unwrap_or(zero) * V::of(simd, 1.0 + V::Element::TIE);
    let mut sum = zero;
    let mut alpha = one;
    for &distance in sorted {
        sum += distance;
        alpha += sum.simd_le(largest).select(one, zero);
    }
    alpha
}
