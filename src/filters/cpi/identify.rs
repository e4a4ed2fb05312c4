//! Finds the corrupted pixels (Lai and Yung, 1996, section 2.2).
//!
//! `tree` halves the frame into subimages, here called leaves. In a leaf of m x n pixels g with the mean M:
//!
//! ```text
//! equation 4a:   ḡ = 1 if g > M, else 0
//! equation 4b:   the pixels with ḡ = 1 are corrupted if Σ ḡ < mn / 2 + bias, and otherwise those with ḡ = 0
//! ```
//!
//! To work in tiles, the frame is first halved into regions, as the tree would halve it. A survey finds the
//! large leaves, which cover several regions. Every other leaf lies in one region, whose tile then finds it.

use super::cells::{count_above, flag, summarise};
use super::tree::{Cuts, Summary};
use crate::engine::{
    Error, Job, Kernel, Layout, Number, Plan, Rect, Sample, Sink, Tile, Tiling, list, with_sample,
};

/// The longest side of a region, unless `min_block` forbids halving so far.
const LONGEST_REGION: usize = 256;
const COST: f64 = 1.5;

#[derive(Clone, Copy)]
pub struct Identify {
    /// The largest intensity spread I_i (equation 3) at which a subimage is not halved.
    pub spread: f64,
    /// The shortest side that halving may leave, m_0 and n_0.
    pub min_block: usize,
    pub bias: f64,
}

/// How the samples of a large leaf are flagged.
#[derive(Clone, Copy)]
struct Verdict {
    /// M as the bytes of a sample, because a kernel cannot be generic over the type of sample.
    mean: [u8; 8],
    flags_above: bool,
}

/// The kernel that follows the survey. Its tiles are the regions.
struct Flagger {
    rule: Identify,
    regions: Cuts,
    /// For each channel and region, the verdict of the large leaf that it is in, if any.
    settled: Vec<Vec<Option<Verdict>>>,
}

impl Identify {
    /// The job must be of one frame. Its output gets samples of 0 and 1.
    pub fn run(self, job: Job) -> Result<(), Error> {
        let regions = Cuts::new(job.image.picture(), LONGEST_REGION.max(self.longest_cell()));
        let settled = with_sample!(job.image.format, T => self.large_leaves::<T>(&job, &regions))?;
        job.run(&Flagger { rule: self, regions, settled })
    }

    /// The longest side that cannot be halved.
    fn longest_cell(self) -> usize {
        2 * self.min_block - 1
    }

    /// The condition in equation 4b, for Σ ḡ = `above` and mn = `area`.
    fn flags_above(self, above: usize, area: usize) -> bool {
        (above as f64) < area as f64 / 2.0 + self.bias
    }

    /// The survey, in which each region is one cell.
    fn large_leaves<T: Sample>(self, job: &Job, regions: &Cuts) -> Result<Vec<Vec<Option<Verdict>>>, Error> {
        let [down, across] = regions.all();
        let cells = down.flat_map(|y| across.clone().map(move |x| [y..y + 1, x..x + 1]));
        let rects =
            list::of(cells.map(|cell| regions.pixels(&cell)).map(|[rows, columns]| Rect { rows, columns }));
        // The regions' sums are added up, so all must be measured from the same origin.
        let origin: T = job.survey(&[Rect { rows: 0..1, columns: 0..1 }], COST, |_, tile| tile.origin())?[0];
        let summarised = |rects: &[Rect]| {
            job.survey(rects, COST, |_, tile| {
                list::of((0..tile.planes.count).map(|c| summarise(tile, c, &one_cell(tile), origin)[0]))
            })
        };
        // One row shows of most regions that they are in no large leaf. The others are then read whole.
        let first_row = |rect: &Rect| Rect { rows: rect.rows.start..rect.rows.start + 1, ..rect.clone() };
        let mut summaries = summarised(&list::of(rects.iter().map(first_row)))?;
        let is_calm = |summary: &Summary<T>| !summary.most.exceeds(summary.least, self.spread);
        let calm = list::of((0..rects.len()).filter(|&i| summaries[i].iter().any(is_calm)));
        for (&i, whole) in calm.iter().zip(summarised(&list::of(calm.iter().map(|&i| rects[i].clone())))?) {
            summaries[i] = whole;
        }
        let mut settled = list::of((0..job.image.channel_count()).map(|_| list::repeated(rects.len(), None)));
        for (c, settled) in settled.iter_mut().enumerate() {
            let mut leaves =
                regions.leaves(&list::of(summaries.iter().map(|channels| channels[c])), self.spread);
            leaves.retain(|(cells, _)| cells[0].len() * cells[1].len() > 1);
            for (cells, summary) in leaves {
                let area = regions.area(&cells);
                let mean = floor_of_mean(summary, area, origin);
                let mut covered = Vec::new();
                regions.visit(&cells, |i| list::push(&mut covered, rects[i].clone()));
                let counts =
                    job.survey(&covered, COST, |_, tile| count_above(tile, c, &one_cell(tile), &[mean])[0])?;
                let mut verdict =
                    Verdict { mean: [0; 8], flags_above: self.flags_above(counts.iter().sum(), area) };
                verdict.mean[..size_of::<T>()].copy_from_slice(bytemuck::bytes_of(&mean));
                regions.visit(&cells, |i| settled[i] = Some(verdict));
            }
        }
        Ok(settled)
    }

    /// For each cell of a region, its leaf's M and whether the samples above that are the corrupted ones.
    fn small_leaves<T: Sample>(self, tile: &Tile<T>, channel: usize, cuts: &Cuts) -> Vec<(T, bool)> {
        let origin = tile.origin();
        let summaries = summarise(tile, channel, cuts, origin);
        let leaves = cuts.leaves(&summaries, self.spread);
        let mut means = list::repeated(summaries.len(), origin);
        for (cells, summary) in &leaves {
            let mean = floor_of_mean(*summary, cuts.area(cells), origin);
            cuts.visit(cells, |i| means[i] = mean);
        }
        let counts = count_above(tile, channel, cuts, &means);
        let mut verdicts = list::repeated(means.len(), (origin, false));
        for (cells, _) in &leaves {
            let mut above = 0;
            cuts.visit(cells, |i| above += counts[i]);
            let flags_above = self.flags_above(above, cuts.area(cells));
            cuts.visit(cells, |i| verdicts[i] = (means[i], flags_above));
        }
        verdicts
    }
}

impl Kernel for Flagger {
    fn plan(&self) -> Plan {
        let cuts = self.regions.0.each_ref().map(|cuts| list::of(cuts.iter().copied()));
        Plan { tiling: Tiling::Cuts(cuts), ..Plan::new(Layout::Planar, [0, 0], COST) }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        let Rect { rows, columns } = &tile.grid.rect;
        let [tops, lefts] = &self.regions.0;
        let y = tops.partition_point(|&top| top < rows.start);
        let x = lefts.partition_point(|&left| left < columns.start);
        let mut flags = tile.planes.alike::<T>();
        for (c, settled) in self.settled.iter().enumerate() {
            if let Some(Verdict { mean, flags_above }) = settled[y * (lefts.len() - 1) + x] {
                let mean = bytemuck::pod_read_unaligned(&mean[..size_of::<T>()]);
                flag(tile, c, &one_cell(tile), &[(mean, flags_above)], &mut flags[c]);
            } else {
                let cuts = Cuts::new([rows.len(), columns.len()], self.rule.longest_cell());
                flag(tile, c, &cuts, &self.rule.small_leaves(tile, c, &cuts), &mut flags[c]);
            }
        }
        sink.write(&flags);
    }
}

/// The whole tile as a single cell.
fn one_cell<T>(tile: &Tile<T>) -> Cuts {
    Cuts([vec![0, tile.grid.rect.rows.len()], vec![0, tile.grid.rect.columns.len()]])
}

/// M rounded down to a sample. A sample exceeds this exactly if it exceeds M.
fn floor_of_mean<T: Sample>(summary: Summary<T>, area: usize, origin: T) -> T {
    let mean = summary.sum / area as f64;
    let floor = match size_of::<T>() {
        _ if !T::IS_FLOAT => origin.raised(mean.floor().to()),
        4 if f64::from(mean as f32) > mean => T::from_f64((mean as f32).next_down().into()),
        _ => T::from_f64(mean),
    };
    // Rounding errors in the sum must not take the mean outside the samples' range.
    if floor < summary.least {
        summary.least
    } else if floor > summary.most {
        summary.most
    } else {
        floor
    }
}
