//! What a frame says about itself, measured once on patches from all over it.

use super::clues::{SCORES, Tally};
use super::levels::Levels;
use super::sheet::{Sheet, gaps_of};
use super::stencil::Stencil;
use crate::engine::simd::convert;
use crate::engine::{Error, Grid, Job, Layout, Plan, Planes, Rect, Sample, Tile, with_sample};

/// The side of a patch of a picture. One of a signal is as long as eight sides.
const SIDE: usize = 64;
/// Patches are taken until they hold so many known pixels.
const PIXELS: usize = 32 * SIDE * SIDE;
/// Levels are read from about so many samples.
const FEW: usize = 4096;
/// In a mosaic, one sign of a step is commoner than the other by this share of all.
const ALTERNATING: f32 = 0.2;
const GOLDEN: f64 = 0.618_033_988_749_895;

#[derive(Debug, Clone)]
#[cfg_attr(feature = "python", derive(pyo3::FromPyObject, pyo3::IntoPyObject), pyo3(from_item_all))]
pub struct Survey {
    pub channels: usize,
    pub is_signal: bool,
    /// Whether it looks like a 2x2 colour mosaic.
    pub is_mosaic: bool,
    pub levels: Levels,
    /// The commonest value of outliers, other than the least and the greatest.
    pub stuck: f32,
    /// The shares of samples at the least and the greatest value, and of pixels with one, two and three there.
    pub ends: [f32; 5],
    /// What the reader reads.
    pub clues: Vec<f32>,
    /// The clues of a deep picture that fills its range, once it is rounded to 8 bits.
    pub byte_clues: Option<Vec<f32>>,
    /// The share of pixels whose score is over each eighth of an octave.
    pub tail: Vec<f32>,
}

/// A patch as it was loaded.
pub struct Patch<T> {
    pub grid: Grid,
    planes: Planes<T>,
    gaps: Option<Planes<u8>>,
    zero: T,
    ends: [T; 2],
    known: usize,
}

impl Survey {
    /// Of a job's frames, which have one or three channels. `None` if they have no known sample.
    pub fn of(frames: &[&Job]) -> Result<Option<(Self, Vec<Sheet>)>, Error> {
        let Some((levels, sheets)) = with_sample!(frames[0].image.format, T => sheets::<T>(frames)?) else {
            return Ok(None);
        };
        let channels = sheets[0].seen.count;
        let is_signal = sheets[0].stencil.is_signal;
        let is_mosaic = channels == 1 && !is_signal && levels.count > 2 && alternates(&sheets);
        let Tally { stuck, ends, clues, tail } = tally(&sheets, &levels);
        let is_deep = !is_signal && levels.count > 256 && 2.0 * (levels.light - levels.dark) > levels.span();
        let byte_clues = is_deep.then(|| {
            let patches = sheets.iter().map(|sheet| Patch::in_bytes(sheet, &levels)).collect();
            let (levels, sheets) = measured(patches, frames[0].image.picture());
            tally(&sheets, &levels).clues
        });
        Ok(Some((
            Self { channels, is_signal, is_mosaic, levels, stuck, ends, clues, byte_clues, tail },
            sheets,
        )))
    }

    /// Whether a frame has any known sample.
    pub fn finds_anything(frame: &Job) -> Result<bool, Error> {
        with_sample!(frame.image.format, T => Ok(!patches_of::<T>(frame, 1)?.is_empty()))
    }

    /// The values that faults often have.
    #[inline(always)]
    pub fn telling(&self) -> [f32; 3] {
        [self.levels.low, self.levels.high, self.stuck]
    }

    /// The score that about `share` of the pixels are over.
    pub fn score_of_top(&self, share: f32) -> f32 {
        self.tail.iter().position(|&over| over <= share).unwrap_or(SCORES) as f32 / 8.0
    }
}

/// Whether the steps from even to odd columns, or rows, keep one sign within a patch.
fn alternates(sheets: &[Sheet]) -> bool {
    let (mut agreeing, mut pairs) = ([0; 2], 0);
    for sheet in sheets {
        let (seen, pitch) = (&sheet.seen[0], sheet.grid.pitch);
        // For each axis, on the even and on the odd lines across it.
        let mut signs = [[0isize; 2]; 2];
        for at in sheet.grid.rows().step_by(4).flat_map(|row| row.step_by(2)) {
            let [a, b, c, d] = [at, at + 1, at + pitch, at + pitch + 1].map(|at| seen[at]);
            for (sum, [even, odd]) in
                signs.as_flattened_mut().iter_mut().zip([[a, b], [c, d], [a, c], [b, d]])
            {
                *sum += isize::from(even > odd) - isize::from(even < odd);
            }
            pairs += 1;
        }
        (0..2).for_each(|axis| agreeing[axis] += signs[axis][0].abs().max(signs[axis][1].abs()));
    }
    let by_chance = 4.0 * ((sheets.len() * pairs) as f32).sqrt();
    agreeing[0].min(agreeing[1]) as f32 > ALTERNATING * pairs as f32 + by_chance
}

fn sheets<T: Sample>(frames: &[&Job]) -> Result<Option<(Levels, Vec<Sheet>)>, Error> {
    let mut patches = Vec::new();
    for frame in frames {
        patches.extend(patches_of::<T>(frame, PIXELS / frames.len())?);
    }
    Ok((!patches.is_empty()).then(|| measured(patches, frames[0].image.picture())))
}

fn tally(sheets: &[Sheet], levels: &Levels) -> Tally {
    if sheets[0].seen.count == 1 { Tally::of::<1>(sheets, levels) } else { Tally::of::<3>(sheets, levels) }
}

/// The levels of some patches, and those in working units.
fn measured<T: Sample>(patches: Vec<Patch<T>>, picture: [usize; 2]) -> (Levels, Vec<Sheet>) {
    let zero = patches[0].zero;
    let ends = patches.iter().flat_map(|patch| patch.ends);
    let ends = [ends.clone().min_by_key(|end| end.key()), ends.max_by_key(|end| end.key())]
        .map(|end| end.expect("a patch"));
    let samples = patches.iter().map(|patch| patch.known * patch.planes.count).sum::<usize>();
    let mut pairs = vec![[ends[0]; 2]];
    patches.iter().for_each(|patch| patch.add_pairs((samples / FEW) | 1, &mut pairs));
    let levels = Levels::of(&pairs, ends, zero);
    let sheet = |patch: Patch<T>| Sheet::new(&patch.grid, picture, &patch.planes, patch.gaps, &levels, zero);
    (levels, patches.into_iter().map(sheet).collect())
}

/// Patches that are void or all one value say nothing, so the search goes on past them.
fn patches_of<T: Sample>(frame: &Job, wanted: usize) -> Result<Vec<Patch<T>>, Error> {
    let picture = frame.image.picture();
    let is_signal = picture[0] == 1;
    let plan = Plan { accepts_missing: true, ..Plan::new(Layout::Planar, Stencil::reach(is_signal), 1.0) };
    let sides = if is_signal { [1, 8 * SIDE] } else { [SIDE; 2] };
    let [down, across] = [0, 1].map(|axis| picture[axis].div_ceil(sides[axis]));
    let cells = down * across;
    // A stride near the golden section visits every cell, and any first few lie all over the frame.
    let is_coprime = |stride: &usize| {
        let (mut a, mut b) = (*stride, cells);
        while b > 0 {
            (a, b) = (b, a % b);
        }
        a == 1
    };
    let stride = ((cells as f64 * GOLDEN) as usize..).find(is_coprime).expect("a prime");
    let (mut patches, mut flat, mut known) = (Vec::new(), None::<Patch<T>>, 0);
    for turn in 0..cells {
        let cell = (turn as u128 * stride as u128 % cells as u128) as usize;
        let part =
            |axis: usize, index: usize| index * sides[axis]..picture[axis].min((index + 1) * sides[axis]);
        let rect = Rect { rows: part(0, cell / across), columns: part(1, cell % across) };
        let Some(patch) = frame.look(&plan, rect, Patch::new)? else { continue };
        if patch.ends[0] == patch.ends[1] {
            flat.get_or_insert(patch);
            continue;
        }
        known += patch.known;
        patches.push(patch);
        if known >= wanted {
            break;
        }
    }
    Ok(if patches.is_empty() { flat.into_iter().collect() } else { patches })
}

impl Patch<u8> {
    fn in_bytes(sheet: &Sheet, levels: &Levels) -> Self {
        let mut planes = sheet.seen.alike();
        let (low, gain) = (levels.low, 255.0 / (levels.high - levels.low));
        convert(&mut planes.all, &sheet.seen.all, move |value| ((value - low) * gain + 0.5) as u8);
        let gaps = sheet.depths.as_ref().map(|depths| {
            let mut gaps = depths.alike();
            convert(&mut gaps.all, &depths.all, |depth| u8::from(depth > 0));
            gaps
        });
        Self {
            grid: sheet.grid.clone(),
            planes,
            gaps,
            zero: 0,
            ends: [0, 255],
            known: sheet.grid.rect.area(),
        }
    }
}

impl<T: Sample> Patch<T> {
    fn new(tile: Tile<T>) -> Option<Self> {
        let gaps = gaps_of(&tile);
        let (mut ends, mut known) = (None::<[T; 2]>, 0);
        for c in 0..tile.planes.count {
            for row in tile.grid.rows() {
                let mut take = |samples: &[T]| {
                    let [low, high] = ends.get_or_insert([samples[0]; 2]);
                    *low = samples.iter().fold(*low, |low, &sample| if sample < low { sample } else { low });
                    *high =
                        samples.iter().fold(*high, |high, &sample| if sample > high { sample } else { high });
                    known += samples.len();
                };
                match &gaps {
                    None => take(&tile.planes[c][row]),
                    Some(gaps) => {
                        row.filter(|&at| gaps[c][at] == 0).for_each(|at| take(&tile.planes[c][at..=at]))
                    }
                }
            }
        }
        let known = known.div_ceil(tile.planes.count);
        ends.map(|ends| Self { grid: tile.grid, planes: tile.planes, gaps, zero: tile.zero, ends, known })
    }

    /// Every `stride`-th known sample, with its right and its lower neighbour by turns.
    fn add_pairs(&self, stride: usize, pairs: &mut Vec<[T; 2]>) {
        let Grid { ref rect, pitch, reach, .. } = self.grid;
        let first = self.grid.span().start;
        for (turn, sample) in (0..rect.area() * self.planes.count).step_by(stride).enumerate() {
            let (c, pixel) = (sample / rect.area(), sample % rect.area());
            let at = first + pixel / rect.columns.len() * pitch + pixel % rect.columns.len();
            let next = at + if turn % 2 == 1 && reach[0] > 0 { pitch } else { 1 };
            if self.gaps.as_ref().is_none_or(|gaps| gaps[c][at] + gaps[c][next] == 0) {
                pairs.push([self.planes[c][at], self.planes[c][next]]);
            }
        }
    }
}
