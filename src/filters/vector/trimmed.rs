//! The generalized vector median (Smolka, section 2). With ρ_i^(k) the k-th smallest distance from x_i to the
//! window's n pixels, of which the first is its own 0:
//!
//! ```text
//! R_i^α = Σ_{k=1..α} ρ_i^(k)        y = argmin_i R_i^α
//! ```
//!
//! α = n gives the vector median. The three filters here differ in how they set α.

use crate::engine::simd::*;
use crate::engine::{Grid, Kernel, Plan, Planes, Real, Sample, Sink, Tile, Window};
use crate::filters::shared::distance::Norm;
use crate::filters::shared::fisher::{Fisher, Spread};
use crate::filters::shared::pairs::Pairs;
use crate::filters::shared::sort::{Sorter, with_scratch};
use crate::filters::shared::vector::{VectorMedian, first_least, pick};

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
        let Self { window, norm, .. } = *self;
        let rho = VectorMedian { window, norm }.pairs(&tile.grid, &tile.numbers::<T::Real>());
        sink.write(&pick(tile, window, &self.choices(&tile.grid, &rho)[0]));
    }
}

impl Trimmed {
    fn choices<R: Real>(&self, grid: &Grid, rho: &Pairs<R>) -> Planes<R> {
        let members = self.window.members();
        let n = members.len();
        let to_others = |i| members.iter().filter(move |&&j| j != i).map(move |&j| rho.between(grid, i, j));
        let offsets: Vec<_> = members.iter().copied().flat_map(to_others).collect();
        let sorters = [Sorter::new(n - 1), Sorter::new(n)];
        let mut choices = grid.planes(1);
        let out = &mut choices[0];
        dispatch!(simd => with_scratch!([rho_i, r, weights, spare; n] = Reals::<_, R>::of(simd, 0.0) => {
            let rho = Lanes::taps(simd, rho.all(), &offsets[..r.len() * (r.len() - 1)]);
            self.choices_lanes(simd, grid, rho, &sorters, [&mut rho_i[1..], r, weights, spare], out)
        }));
        choices
    }

    /// `rho` leads to each member's n - 1 distances to the others, which `rho_i` holds for one at a time.
    #[inline(always)]
    fn choices_lanes<S: Simd, V: Floats<S>>(
        &self,
        simd: S,
        grid: &Grid,
        rho: Taps<S, V>,
        [rho_sorter, r_sorter]: &[Sorter; 2],
        [rho_i, r, weights, spare]: [&mut [V]; 4],
        choices: &mut [V::Element],
    ) {
        let n = r.len();
        let zero = V::of(simd, 0.0);
        let fisher = Fisher::new(n, [1, n - 1], Spread::Variances);
        for row in grid.rows() {
            for at in row.step_by(V::LEN) {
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
                first_least(simd, r).store(choices, at);
            }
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
