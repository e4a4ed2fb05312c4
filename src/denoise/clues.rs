//! The survey's statistics. None of them decides anything: the reader has learned what they mean.
//!
//! Most are shares of the pixels, as logarithms. Those of texture come from every few pixels, and those of
//! shape from the outliers.

use super::levels::Levels;
use super::logarithm::{exp2, log2};
use super::screen::{Screen, Screening};
use super::sheet::Sheet;
use super::stencil::{NEAR, RING};

/// Scores are counted in eighths of an octave, up to this many.
pub const SCORES: usize = 64;
/// The score of an outlier.
const OUTLIER: f32 = 1.5;
/// So many pixels or outliers are enough to know their kind; where there are more, some are skipped.
const ENOUGH_PIXELS: usize = 12_000;
const ENOUGH_OUTLIERS: usize = 6_000;
const ENOUGH_RIDGES: usize = 800;
/// No share is told from 0 more finely than one in so many.
const FINEST: f32 = 65_536.0;
/// No clue lies further from 0, however odd the frame.
const WIDEST: f32 = 3.5;
/// Evenness is measured in runs of so many rows of a patch.
const CELL_ROWS: usize = 16;

pub struct Tally {
    pub stuck: f32,
    pub ends: [f32; 5],
    pub clues: Vec<f32>,
    pub tail: Vec<f32>,
}

/// One known pixel of a patch.
#[derive(Clone, Copy)]
struct Spot<'a, const C: usize> {
    sheet: &'a Sheet,
    screen: &'a Screen<C>,
    at: usize,
}

/// Some of the pixels, each of which stands for `weight` of the whole.
struct Subset<'a, const C: usize> {
    spots: Vec<Spot<'a, C>>,
    weight: f32,
}

impl<'a, const C: usize> Subset<'a, C> {
    fn thinned(&self, enough: usize) -> Self {
        let stride = self.spots.len() / enough + 1;
        Self {
            spots: self.spots.iter().step_by(stride).copied().collect(),
            weight: self.weight * stride as f32,
        }
    }

    /// The mean over the whole sample of what `measure` adds to each of `N` sums.
    fn means<const N: usize>(&self, measure: impl Fn(Spot<C>, &mut [f32; N])) -> [f32; N] {
        let mut sums = [0.0; N];
        self.spots.iter().for_each(|&spot| measure(spot, &mut sums));
        sums.map(|sum| sum * self.weight)
    }
}

fn one_if(flag: bool) -> f32 {
    f32::from(u8::from(flag))
}

/// How many of `limits` the value reaches.
fn bin(value: f32, limits: &[f32]) -> usize {
    limits.iter().filter(|&&limit| value >= limit).count()
}

impl Tally {
    pub fn of<const C: usize>(sheets: &[Sheet], levels: &Levels) -> Self {
        let screened = |sheet: &Sheet| {
            let (screening, found) = Screening::<C>::new(sheet, sheet.grid.span(), OUTLIER);
            (screening.screen, found)
        };
        let screens: Vec<_> = sheets.iter().map(screened).collect();
        let area: usize = sheets.iter().map(|sheet| sheet.grid.rect.area()).sum();
        let stride = (area / ENOUGH_PIXELS) | 1;
        let (mut pixels, mut outliers, mut cells) = (Vec::new(), Vec::new(), Vec::new());
        let (mut known, mut scores) = (0, [0.0; SCORES]);
        for (sheet, (screen, found)) in sheets.iter().zip(&screens) {
            let mut found = &found[..];
            let spot = |at: usize| Spot { sheet, screen, at };
            let is_known = |at: &usize| (0..C).any(|c| !sheet.is_gap(c, *at));
            for rows in sheet.grid.rows().collect::<Vec<_>>().chunks(CELL_ROWS) {
                let (before, mut lone) = (known, 0);
                for row in rows {
                    pixels
                        .extend(row.clone().skip(known % stride).step_by(stride).filter(is_known).map(spot));
                    known +=
                        if sheet.depths.is_some() { row.clone().filter(is_known).count() } else { row.len() };
                    let so_far;
                    (so_far, found) = found.split_at(found.partition_point(|&at| at < row.end));
                    for outlier in
                        so_far.iter().copied().filter(|at| *at >= row.start && is_known(at)).map(spot)
                    {
                        scores[((outlier.score() * 8.0) as usize).min(SCORES - 1)] += 1.0;
                        lone += usize::from(outlier.is_lone(levels));
                        outliers.push(outlier);
                    }
                }
                cells.extend((known - before >= 256).then(|| lone as f32 / (known - before) as f32));
            }
        }
        let weight = 1.0 / known.max(1) as f32;
        let pixels = Subset { weight: 1.0 / pixels.len().max(1) as f32, spots: pixels };
        let outliers = Subset { spots: outliers, weight };
        let few = outliers.thinned(ENOUGH_OUTLIERS);
        let stuck = commonest(&few, levels);
        let telling = [levels.low, levels.high, stuck];
        let strong = Subset {
            spots: outliers.spots.iter().copied().filter(|spot| spot.score() > 2.25).collect(),
            weight,
        };

        let finest = 0.5 * weight.max(1.0 / FINEST);
        let as_clue = |share: f32| (share + finest).ln() / 3.0 + 2.0;
        let mut clues = Vec::new();
        clues.extend(few.means(|spot, sums| spot.tails(sums)).map(as_clue));
        clues.extend(few.means(|spot, sums| spot.peaks(sums)).map(as_clue));
        clues.extend(strong.thinned(ENOUGH_RIDGES).means(|spot, sums| spot.ridges(sums)).map(as_clue));
        clues.extend(few.means(|spot, sums| spot.faults(levels, telling, sums)).map(as_clue));
        let values = pixels.means(|spot, sums| spot.values(levels, telling, sums));
        clues.extend(values.map(as_clue));
        // Rates near 1 need a finer scale than a logarithm's.
        clues.extend([0, 3].map(|end| 3.0 * values[end]));
        clues.extend(pixels.means(|spot, sums| spot.texture(sums)));
        cells.sort_unstable_by(f32::total_cmp);
        clues.extend(
            [1, 5, 9].map(|tenths| {
                as_clue(cells.get(cells.len() * tenths / 10).map_or(0.0, |share| share + 5e-4))
            }),
        );
        let ranges = [
            levels.span(),
            levels.light - levels.dark + 1.0,
            1.0 - levels.low,
            levels.dark - levels.low + 1.0,
        ];
        clues.extend(ranges.map(|range| 0.25 * log2(range.max(1.0)) - 2.0));
        clues.extend(
            [0.0, levels.dark, levels.light].map(|value| 2.0 * (value - levels.low) / levels.span() - 1.0),
        );
        let missing = 1.0 - known as f32 / area as f32;
        clues.extend([
            0.6 * levels.step.min(4.0) - 1.0,
            0.3 * log2(levels.count as f32) - 2.0,
            one_if(levels.has_unit_step),
        ]);
        clues.extend([as_clue(0.0) + 1.0, missing.sqrt()]);

        let over = |first: usize| scores[first..].iter().sum::<f32>() * weight;
        let tail =
            (0..SCORES).map(|eighths| if (eighths as f32) < OUTLIER * 8.0 { 1.0 } else { over(eighths) });
        // Noise falls on calm ground as often as anywhere, and the dots of a scene seldom do.
        let calm = pixels.means(|spot, sums: &mut [f32; 2]| {
            sums[..spot.calm(levels)].iter_mut().for_each(|sum| *sum += 1.0)
        });
        let on_calm = few.means(|spot, sums| spot.on_calm(levels, sums));
        clues.extend(calm.map(as_clue));
        clues.extend((0..4).map(|i| as_clue(on_calm[i] / (calm[i % 2] + 20.0 * weight))));
        clues.iter_mut().for_each(|clue| *clue = clue.clamp(-WIDEST, WIDEST));
        Self { stuck, ends: [0, 3, 18, 19, 20].map(|i| values[i]), clues, tail: tail.collect() }
    }
}

/// The value between the ends that most outliers have; the greatest of equally common ones. Without three
/// alike it is one that no sample has.
fn commonest<const C: usize>(outliers: &Subset<C>, levels: &Levels) -> f32 {
    let values = outliers
        .spots
        .iter()
        .filter(|spot| spot.score() > 2.0)
        .flat_map(|spot| (0..C).map(|c| spot.seen(c, 0)));
    let mut values: Vec<f32> = values.filter(|&value| levels.low < value && value < levels.high).collect();
    values.sort_unstable_by(f32::total_cmp);
    values
        .chunk_by(|a, b| a == b)
        .max_by_key(|run| run.len())
        .filter(|run| run.len() > 2)
        .map_or(f32::MAX, |run| run[0])
}

impl<const C: usize> Spot<'_, C> {
    #[inline(always)]
    fn seen(&self, c: usize, offset: isize) -> f32 {
        self.sheet.seen[c][self.at.wrapping_add_signed(offset)]
    }

    #[inline(always)]
    fn brightness(&self, offset: isize) -> f32 {
        (0..C).map(|c| self.seen(c, offset)).sum::<f32>() / C as f32
    }

    #[inline(always)]
    fn height(&self, offset: isize) -> f32 {
        self.screen.height[0][self.at.wrapping_add_signed(offset)]
    }

    #[inline(always)]
    fn score(&self) -> f32 {
        self.screen.score(self.at)
    }

    fn is_dark(&self) -> usize {
        usize::from(self.height(0) < 0.0)
    }

    #[inline(always)]
    fn error(&self, c: usize) -> f32 {
        self.seen(c, 0) - self.screen.smooth(self.sheet, c, self.at)
    }

    /// The four nearest: of a picture, each axis by itself; of a signal, the first two twice.
    #[inline(always)]
    fn cross(&self) -> [isize; 4] {
        let down = if self.sheet.stencil.is_signal { 1 } else { self.sheet.stencil.down_3 };
        [1, -1, down, -down]
    }

    /// Whether in some channel it is far from the smooth value, and from most of its nearest neighbours.
    fn is_lone(&self, levels: &Levels) -> bool {
        let far = levels.span() / 8.0;
        let is_apart = |c: usize| {
            self.cross()
                .iter()
                .filter(|&&offset| (self.seen(c, offset) - self.seen(c, 0)).abs() > far)
                .count()
                > 2
        };
        (0..C).any(|c| self.error(c).abs() > far && is_apart(c))
    }

    /// 1 if the eight nearest neighbours are all alike, and 2 if the twenty are.
    fn calm(&self, levels: &Levels) -> usize {
        let disc = self.sheet.stencil.disc();
        let is_alike = |&&offset: &&isize| {
            (self.seen(C / 2, offset) - self.seen(C / 2, disc[0])).abs() * 16.0 < levels.span()
        };
        bin(disc[..NEAR].iter().take_while(is_alike).count() as f32, &[RING as f32, NEAR as f32])
    }

    /// Lone outliers on either kind of calm ground, bright and dark.
    fn on_calm(&self, levels: &Levels, sums: &mut [f32; 4]) {
        if self.is_lone(levels) {
            (0..self.calm(levels)).for_each(|kind| sums[2 * self.is_dark() + kind] += 1.0);
        }
    }

    /// The tails of the scores, on either side.
    fn tails(&self, sums: &mut [f32; 14]) {
        (0..bin(self.score(), &[OUTLIER, 2.0, 2.5, 3.0, 4.0, 5.0, 7.0]))
            .for_each(|i| sums[7 * self.is_dark() + i] += 1.0);
    }

    /// How far peaks lift their neighbours, as light through optics does and a hit does not.
    fn peaks(&self, sums: &mut [f32; 28]) {
        let (pose, sign) = (&self.sheet.stencil.poses[0], self.height(0).signum());
        let own = self.brightness(0);
        let ring = if self.sheet.stencil.is_signal { 2 } else { RING };
        if pose.disc[..ring].iter().any(|&offset| sign * (self.brightness(offset) - own) > 0.0) {
            return;
        }
        // The ground is the middle of four some way off; the noise is that of the calmest side.
        let around = if self.sheet.stencil.is_signal { &pose.disc[8..12] } else { &pose.far[..4] };
        let mut ground = [0, 1, 2, 3].map(|k| self.brightness(around[k]));
        ground.sort_unstable_by(f32::total_cmp);
        let ground = (ground[1] + ground[2]) / 2.0;
        let calmest = pose.context[..4]
            .iter()
            .map(|&offset| self.screen.roughness[0][self.at.wrapping_add_signed(offset)])
            .fold(f32::MAX, f32::min);
        let strength = bin(sign * (own - ground) / exp2(calmest), &[10.0, 50.0]);
        if strength == 0 {
            return;
        }
        let [right, left, below, above] =
            self.cross().map(|offset| (self.brightness(offset) - ground) / (own - ground));
        let (narrow, wide) =
            ((right + left).min(below + above) / 2.0, (right + left).max(below + above) / 2.0);
        sums[12 * self.is_dark() + 6 * (strength - 1) + bin(narrow, &[0.04, 0.1, 0.2, 0.33, 0.5])] += 1.0;
        if sign > 0.0 {
            sums[24 + 2 * (strength - 1)] += one_if(wide - narrow > 0.3);
            sums[25 + 2 * (strength - 1)] += one_if(wide < 0.05);
        }
    }

    /// Whether an outlier's error goes on to both sides, near and far: along an axis as a bad line does,
    /// or aslant as rings and strokes do.
    fn ridges(&self, sums: &mut [f32; 12]) {
        /// Steps of about two pixels, in twentieths, through a quarter turn.
        const SLOPES: [[isize; 2]; 8] =
            [[0, 40], [8, 39], [15, 37], [22, 33], [28, 28], [33, 22], [37, 15], [39, 8]];
        if self.sheet.stencil.is_signal {
            return;
        }
        let (pitch, sign) = (self.sheet.stencil.down_3, self.height(0).signum());
        let mut best = (f32::MIN, [0.0; 2], false);
        for (turn, [dy, dx]) in (0..16).map(|turn| (turn, SLOPES[turn % 8])) {
            let offset = |steps: isize| {
                let (y, x) = ((dy * steps + 10) / 20, (dx * steps + 10) / 20);
                if turn < 8 { y * pitch + x } else { x * pitch - y }
            };
            let arm = |first: isize, side: isize| {
                (first..first + 3).map(|steps| sign * self.height(side * offset(steps))).sum::<f32>() / 3.0
            };
            let reach = [1, 4].map(|first| arm(first, 1).min(arm(first, -1)));
            if reach[0] + reach[1] > best.0 {
                best = (reach[0] + reach[1], reach, turn % 8 == 0);
            }
        }
        let (_, [near, far], is_on_axis) = best;
        let sums = &mut sums[6 * self.is_dark() + 3 * usize::from(is_on_axis)..];
        sums[0] += one_if(near > 3.0);
        sums[1] += one_if(near.min(far) > 2.0);
        sums[2] += one_if(near.min(far) > 4.0);
    }

    /// Which values outliers have, and in how many channels at once.
    fn faults(&self, levels: &Levels, telling: [f32; 3], sums: &mut [f32; 13]) {
        for (i, value) in telling.into_iter().enumerate() {
            sums[i] += (0..C).map(|c| one_if(self.seen(c, 0) == value)).sum::<f32>() / C as f32;
        }
        sums[3 + self.is_dark()] += one_if(self.is_lone(levels));
        let far = (0..C).filter(|&c| self.error(c).abs() > levels.span() / 8.0).count();
        let strong = (0..C)
            .filter(|&c| log2(self.error(c).abs() + 1.0) > self.screen.roughness[0][self.at] + 3.0)
            .count();
        for (first, count) in [(5, far), (8, strong)] {
            if count > 0 {
                sums[first + count - 1] += 1.0;
            }
        }
        if C > 1 {
            let hue = self.screen.height[1][self.at] - self.screen.roughness[1][self.at];
            sums[11] += one_if(hue > 3.0);
            sums[12] += one_if(strong == C && hue < 2.0);
        }
    }

    /// How common the telling values are, alone and in company, and how common large errors and steps.
    fn values(&self, levels: &Levels, telling: [f32; 3], sums: &mut [f32; 21]) {
        let (share, span) = (1.0 / C as f32, levels.span());
        let mut at_ends = 0;
        for c in 0..C {
            let value = self.seen(c, 0);
            let steps = self.cross().map(|offset| (self.seen(c, offset) - value).abs());
            let peers = steps.iter().filter(|&&step| step == 0.0).count();
            for i in (0..3).filter(|&i| value == telling[i]) {
                sums[3 * i] += share;
                sums[3 * i + 1] += share * one_if(peers == 0);
                sums[3 * i + 2] += share * one_if(peers == 4);
            }
            let is_inner = levels.low < value && value < levels.high;
            at_ends += usize::from(!is_inner);
            let nearest = steps.into_iter().fold(f32::MAX, f32::min);
            for (i, part) in [16.0, 6.0, 3.0].into_iter().enumerate() {
                sums[9 + i] += share * one_if(is_inner && self.error(c).abs() * part > span);
                sums[12 + i] += share * one_if(is_inner && nearest * part * 1.5 > span);
            }
            sums[15] += share * one_if(peers == 4);
            sums[16] += share * one_if(peers == 0);
            sums[17] +=
                share * one_if(is_inner && (value - levels.low).min(levels.high - value) * 16.0 < span);
        }
        if at_ends > 0 {
            sums[17 + at_ends] += 1.0;
        }
    }

    /// How rough the frame is at several distances, and how its errors hang together.
    fn texture(&self, sums: &mut [f32; 17]) {
        let [across, _, down, _] = self.cross();
        let own = self.seen(C / 2, 0);
        let size = |difference: f32| 0.5 * log2(difference.abs() + 1.0);
        let step = |offset: isize| size(self.seen(C / 2, offset) - own);
        let median = |offset: isize| self.screen.median[C / 2][self.at.wrapping_add_signed(offset)];
        let agree = |offset: isize| {
            3.0 * one_if(self.height(0) != 0.0) * (self.height(0) * self.height(offset)).clamp(-1.0, 1.0)
        };
        let both = |measure: &dyn Fn(isize) -> f32, distance: isize| {
            (measure(distance * across) + measure(distance * down)) / 2.0
        };
        let roughness = self.screen.roughness[0][self.at];
        let nearest = self.cross().map(step).into_iter().fold(f32::MAX, f32::min);
        let measures = [
            both(&step, 1) - 1.5,
            4.0 * (both(&step, 2) - both(&step, 1)),
            2.0 * (both(&step, 5) - both(&step, 1)),
            2.0 * (nearest - both(&step, 1)) + 1.0,
            both(&|offset| size(median(offset) - median(0)), 2) - 1.0,
            both(&|offset| size(median(offset) - median(0)), 8) - 1.5,
            0.7 * roughness - 1.5,
            (roughness - self.screen.roughness[0][self.at + 7]).abs() * 2.0 - 0.8,
            2.0 * one_if(roughness < 1.0) - 0.5,
            2.0 * one_if(roughness > 4.0) - 0.5,
            both(&agree, 1),
            both(&agree, 2),
            (agree(down + across) + agree(down - across)) / 2.0,
            2.0 * self.height(0),
            3.0 * both(&|offset| one_if(self.seen(C / 2, offset) == own), 1) - 1.0,
            (self.score().max(0.0)).powi(2) - 0.5,
            if C > 1 { self.screen.roughness[1][self.at] - roughness + 1.0 } else { 0.0 },
        ];
        sums.iter_mut().zip(measures).for_each(|(sum, measure)| *sum += measure);
    }
}
