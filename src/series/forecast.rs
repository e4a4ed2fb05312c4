//! Predicts a frame from its neighbours alone, a block at a time and only where it is asked.
//!
//! Each neighbour is moved by whole pixels, and then 3x3 taps and a constant are fitted to it. They take up
//! the rest of the motion and any change of brightness, and average its noise where there is no detail.

use super::patch::{Patch, Regression};
use super::reel::{Block, Neighbour, Place, Reel, moved};
use crate::engine::Buffer;
use crate::engine::simd::*;

/// The longest shift that is sought, and the share of the mismatch that may remain if it is to be taken.
const SEARCH: isize = 4;
const WORTHWHILE: f32 = 0.8;
/// A pixel weighs as its contrast squared, up to this, so that one star among noise still sets the taps.
const HEAVIEST: f32 = 100.0;
/// A neighbour is used if its errors are at most so many times those of the best.
const USABLE: f32 = 2.0;
/// Predictions agree within so many deviations.
const AGREEING: f32 = 3.0;
/// What the neighbours all show is overruled by at most so many deviations, and so many times their range.
const SLACK: [f32; 2] = [5.0, 2.0];

/// How a neighbour lies on a block.
#[derive(Clone, Copy)]
pub struct Match {
    pub shift: Place,
    pub offset: f32,
    pub is_used: bool,
}

#[derive(Clone)]
pub struct Fitted {
    pub matches: Vec<Match>,
    /// The deviation of the forecast's errors, and how much longer their tails are than a Gaussian's.
    pub spread: f32,
    pub tails: f32,
    /// Whether most of the block is the very same in the nearest neighbour.
    pub is_noiseless: bool,
}

pub struct Forecast<'a> {
    pub reel: &'a Reel,
    pub blocks: Vec<Block>,
    across: isize,
    fitted: Vec<Option<Fitted>>,
    /// These hold only in blocks that were fitted.
    pub value: Buffer<f32>,
    /// The median of the neighbours without any taps, and how far a repair may lie from it.
    pub middle: Buffer<f32>,
    pub slack: Buffer<f32>,
}

/// One neighbour's prediction, and its plain samples.
struct Guess {
    fitted: Patch,
    plain: Patch,
    error: f32,
}

impl<'a> Forecast<'a> {
    pub fn new(reel: &'a Reel) -> Self {
        let blocks = reel.blocks();
        let across = blocks.iter().take_while(|block| block.area[0] == blocks[0].area[0]).count() as isize;
        let [mut value, middle, slack] = [(); 3].map(|()| Buffer::new(reel.grid.len));
        value.copy_from_slice(&reel.own);
        Self { reel, fitted: vec![None; blocks.len()], blocks, across, value, middle, slack }
    }

    /// The number of the block that holds a pixel of the region.
    pub fn block_of(&self, place: Place) -> usize {
        let [height, width] = self.reel.sides();
        let (down, across) = (height.trailing_zeros(), width.trailing_zeros());
        let ([y, x], first) = (place, &self.blocks[0].area);
        (((y >> down) - (first[0].start >> down)) * self.across + (x >> across) - (first[1].start >> across))
            as usize
    }

    /// Fits the block of a pixel, unless that has been done.
    #[inline]
    pub fn at(&mut self, place: Place) -> &Fitted {
        let number = self.block_of(place);
        if self.fitted[number].is_none() {
            self.fitted[number] = Some(self.fit(&self.blocks[number].clone()));
        }
        self.fitted[number].as_ref().expect("just fitted")
    }

    /// Fits the blocks within `radius`, which is less than a block's side, of a pixel.
    pub fn cover(&mut self, place: Place, radius: isize) {
        let [rows, columns] = &self.reel.region;
        for y in [(place[0] - radius).max(rows.start), (place[0] + radius).min(rows.end - 1)] {
            self.at([y, (place[1] - radius).max(columns.start)]);
            self.at([y, (place[1] + radius).min(columns.end - 1)]);
        }
    }

    fn fit(&mut self, block: &Block) -> Fitted {
        let reel = self.reel;
        let around =
            Vec::from_iter(reel.square(1).map(|step| reel.patch(&reel.own, moved(block.corner, step))));
        let (own, envelope) = (&around[around.len() / 2], Patch::envelope(&around));
        let (mut matches, mut guesses) = (Vec::<Match>::new(), Vec::new());
        for (n, neighbour) in reel.neighbours.iter().enumerate() {
            // A frame that is further off is sought only where the motion of the one before it leads.
            let before = matches.last().filter(|_| neighbour.lag.abs() > 1);
            let lead =
                before.map(|before| before.shift.map(|by| by * neighbour.lag / reel.neighbours[n - 1].lag));
            let (shift, difference) = aligned(reel, block.corner, own, neighbour, lead);
            matches.push(Match { shift, offset: difference.0, is_used: false });
            guesses.push(guess(reel, block.corner, own, &envelope, neighbour, shift, difference));
        }
        let best = guesses.iter().map(|guess| guess.error).fold(f32::INFINITY, f32::min);
        matches
            .iter_mut()
            .zip(&guesses)
            .for_each(|(each, guess)| each.is_used = guess.error <= USABLE * best);
        guesses.retain(|guess| guess.error <= USABLE * best);
        let [value, middle, slack] = combined(own, &guesses, best);
        for (plane, patch) in
            [(&mut self.value, &value), (&mut self.middle, &middle), (&mut self.slack, &slack)]
        {
            for (start, run) in reel.runs(block) {
                plane[reel.grid.index(start)..][..run.len()].copy_from_slice(&patch.values()[run]);
            }
        }
        let errors = own.plus(-1.0, &value, 0.0).plus(0.0, &middle, 0.0);
        let sizes = errors.sizes(0.0);
        let typical = sizes.median().max(0.4 * reel.step);
        let peaked = (sizes.quantile(0.9) / typical / 2.44).clamp(1.0, 1.5).powi(2);
        let [low, centre, high] = [0.1, 0.5, 0.9].map(|share| errors.quantile(share));
        let skewed = (high - centre + reel.step) / (centre - low + reel.step);
        let change = reel.difference(own, block.corner, &reel.neighbours[0], [0, 0]);
        let is_noiseless = change.sizes(0.0).rough_quantile(0.6) < 0.1 * reel.step;
        Fitted { matches, is_noiseless, spread: typical / 0.6745, tails: skewed.max(peaked).max(1.0) }
    }
}

/// The best shift of a neighbour, with the median and the deviation of the difference under it.
fn aligned(
    reel: &Reel,
    corner: Place,
    own: &Patch,
    neighbour: &Neighbour,
    lead: Option<Place>,
) -> (Place, (f32, f32)) {
    let measured = |shift| {
        let difference = reel.difference(own, corner, neighbour, shift);
        let offset = difference.centre();
        (offset, (1.48 * difference.sizes(offset).rough_quantile(0.5)).max(0.5 * reel.step))
    };
    let (offset, noise) = measured([0, 0]);
    let width = reel.sides()[1] as usize;
    // Every fourth row. Each pixel counts only up to three deviations, so two hits cannot draw a shift.
    let starts = Vec::from_iter(reel.rows(corner).map(|start| reel.grid.index(start)).take(8).enumerate());
    let mismatch = |shift: Place| {
        let (values, by) = (&*neighbour.values, reel.grid.offset(shift));
        dispatch!(simd => mismatch(simd, own.values(), values, &starts, by, width, [offset, 3.0 * noise]))
    };
    let shifts =
        reel.square(if lead.is_some() { 1 } else { SEARCH }).map(|step| moved(lead.unwrap_or([0, 0]), step));
    let still = (WORTHWHILE * mismatch([0, 0]), [0, 0]);
    let (_, shift) =
        shifts.map(|shift| (mismatch(shift), shift)).fold(still, |a, b| if b.0 < a.0 { b } else { a });
    (shift, if shift == [0, 0] { (offset, noise) } else { measured(shift) })
}

#[inline(always)]
fn mismatch<S: Simd>(
    simd: S,
    own: &[f32],
    values: &[f32],
    starts: &[(usize, usize)],
    by: isize,
    width: usize,
    [offset, most]: [f32; 2],
) -> f32 {
    let (mut sum, most) = (S::f32s::splat(simd, 0.0), S::f32s::splat(simd, most));
    for &(row, start) in starts {
        let lines = own[row * width..][..width].chunks_exact(S::f32s::LEN);
        for (a, b) in lines.zip(values[start.wrapping_add_signed(by)..][..width].chunks_exact(S::f32s::LEN)) {
            sum += (S::f32s::from_slice(simd, a) - S::f32s::from_slice(simd, b) - offset).abs().lesser(most);
        }
    }
    sum.reduce_sum()
}

fn guess(
    reel: &Reel,
    corner: Place,
    own: &Patch,
    [own_low, own_high]: &[Patch; 2],
    neighbour: &Neighbour,
    shift: Place,
    (offset, noise): (f32, f32),
) -> Guess {
    let there = moved(corner, shift);
    let mut terms =
        Vec::from_iter(reel.square(1).map(|step| reel.patch(&neighbour.values, moved(there, step))));
    let [low, high] = Patch::envelope(&terms);
    let difference = reel.difference(own, corner, neighbour, shift);
    let flags = reel.patch(&reel.seen, corner).plus(-1.0, own, 0.0);
    let patches = [&low, &high, own_low, own_high, &flags, &difference];
    let weights = Patch::of(patches, move |[low, high, own_low, own_high, flag, difference]| {
        let contrast = lesser(high - low, own_high - own_low);
        // A hit in either frame, at or beside a pixel, shows in one envelope only.
        let unlike = greater((high + offset - own_high).abs(), (low + offset - own_low).abs());
        let is_sound = (unlike < 4.0 * noise + contrast) & (flag == 0.0) & !difference.is_nan();
        if is_sound { lesser(contrast * contrast * (0.25 / (noise * noise)) + 0.1, HEAVIEST) } else { 0.0 }
    });
    // The terms are such that taps of zero leave the neighbour as it is.
    let centre = terms.remove(terms.len() / 2);
    terms.iter_mut().for_each(|term| *term = term.plus(-1.0, &centre, 0.0));
    let constant = centre.plus(-1.0, &centre, noise);
    let level = noise * weights.dot(&centre) / weights.dot(&constant);
    terms.extend([centre.plus(0.0, &centre, -level), constant]);
    let plain = centre.plus(0.0, &difference, offset);
    let fit = Regression::of(&terms, &own.plus(-1.0, &centre, -offset), &weights, 1e-3 * noise * noise);
    let taps = fit.map_or_else(Vec::new, |fit| fit.taps);
    let start = difference.plus(0.0, &difference, -offset);
    let errors = terms.iter().zip(taps).fold(start, |errors, (term, tap)| errors.plus(-tap, term, 0.0));
    let bias = errors.centre();
    let error = errors.sizes(bias).rough_quantile(0.75) / 1.15;
    let error = if error < 0.3 * reel.step { 0.3 * reel.step } else { error };
    Guess { fitted: own.plus(-1.0, &errors, bias), plain, error }
}

/// The forecast, the middle and the slack. The middle is NaN where no neighbour is known.
fn combined(own: &Patch, guesses: &[Guess], error: f32) -> [Patch; 3] {
    let unknown = own.plus(0.0, own, f32::NAN);
    let [a, b, c] = [0, 1, 2].map(|n| guesses.get(n).map_or(&unknown, |guess| &guess.fitted));
    let [p, q, r] = [0, 1, 2].map(|n| guesses.get(n).map_or(&unknown, |guess| &guess.plain));
    let weights = [0, 1, 2].map(|n| guesses.get(n).map_or(0.0, |guess| (error / guess.error).powi(4)));
    let middle = Patch::of([p, q, r, own], median);
    let slack = Patch::of([p, q, r], move |[p, q, r]| {
        // NaN unless two are known.
        let range = (p - q).abs().max((q - r).abs()).max((p - r).abs());
        if range.is_nan() { f32::INFINITY } else { SLACK[0] * error + SLACK[1] * range }
    });
    let centre = Patch::of([a, b, c, own], median);
    let value =
        Patch::of([a, b, c, &centre, own, &middle, &slack], move |[a, b, c, centre, own, middle, slack]| {
            let part = |guess: f32, weight: f32| {
                let agrees = (guess - centre).abs() <= AGREEING * error;
                (if agrees { weight * (guess - centre) } else { 0.0 }, if agrees { weight } else { 0.0 })
            };
            let (a, b, c) = (part(a, weights[0]), part(b, weights[1]), part(c, weights[2]));
            let total = a.1 + b.1 + c.1;
            let mean = if total > 0.0 { centre + (a.0 + b.0 + c.0) / total } else { own };
            // Taps that were fitted on noise blur a star.
            if (mean - middle).abs() > slack { middle } else { mean }
        });
    [value, middle, slack]
}

/// The median of three. If only two are known, it is the one nearer to `own`.
#[inline(always)]
fn median([a, b, c, own]: [f32; 4]) -> f32 {
    let (low, high) = (a.min(b).min(c), a.max(b).max(c));
    let nearer = if own - low < high - own { low } else { high };
    if (a + b + c).is_nan() { nearer } else { greater(lesser(a, b), lesser(greater(a, b), c)) }
}
