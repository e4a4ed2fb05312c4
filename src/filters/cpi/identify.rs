//! Flags the minority about the mean in each leaf of a frame.
//!
//! The frame is cut into regions, which are the tiles. A first look finds the leaves that cover whole
//! regions; all others lie inside one, and are found when it is flagged.

use super::tree::{Cells, Cuts, Summary};
use crate::engine::simd::{dispatch, each2, each3};
use crate::engine::{
    Buffer, Error, Job, Kernel, Layout, Number, Plan, Rect, Sample, Sink, Tile, Tiling, list, with_sample,
};

const LONGEST_REGION: usize = 256;
const COST: f64 = 1.5;

#[derive(Clone, Copy)]
pub struct Identify {
    pub spread: f64,
    pub min_block: usize,
    pub bias: f64,
}

/// How a leaf's samples are flagged.
#[derive(Clone, Copy, Default)]
struct Verdict {
    /// The bytes of the greatest sample that is not above the mean.
    mean: [u8; 8],
    flags_above: bool,
}

struct Flagger {
    rule: Identify,
    regions: Cuts,
    /// For each channel and region, the verdict of the large leaf that it is in, if any.
    settled: Vec<Vec<Option<Verdict>>>,
}

impl Identify {
    /// The job must be of one frame. Its output gets samples of 0 and 1.
    pub fn run(self, job: Job) -> Result<(), Error> {
        let regions = Cuts::new(job.image.picture(), LONGEST_REGION.max(2 * self.min_block - 1));
        let settled = with_sample!(job.image.format, T => self.large_leaves::<T>(&job, &regions))?;
        job.run(&Flagger { rule: self, regions, settled })
    }

    fn large_leaves<T: Sample>(self, job: &Job, regions: &Cuts) -> Result<Vec<Vec<Option<Verdict>>>, Error> {
        let [down, across] = regions.all();
        let cells = down.flat_map(|y| across.clone().map(move |x| [y..y + 1, x..x + 1]));
        let rects =
            list::of(cells.map(|cell| regions.pixels(&cell)).map(|[rows, columns]| Rect { rows, columns }));
        let whole = |rect: &Rect| Cuts([vec![0, rect.rows.len()], vec![0, rect.columns.len()]]);
        let origin: T = job.survey(&[Rect { rows: 0..1, columns: 0..1 }], COST, |_, tile| tile.origin())?[0];
        let summaries = job.survey(&rects, COST, |i, tile| {
            list::of((0..tile.planes.count).map(|c| summarise(tile, c, &whole(&rects[i]), origin)[0]))
        })?;
        let mut settled = list::of((0..job.image.channel_count()).map(|_| list::repeated(rects.len(), None)));
        for (c, settled) in settled.iter_mut().enumerate() {
            let mut leaves =
                regions.leaves(&list::of(summaries.iter().map(|channels| channels[c])), self.spread);
            leaves.retain(|(cells, _)| cells[0].len() * cells[1].len() > 1);
            for (cells, summary) in leaves {
                let (area, mut covered) = (regions.area(&cells), Vec::new());
                regions.visit(&cells, |i| list::push(&mut covered, rects[i].clone()));
                let mean = floor_of_mean(summary, area, origin);
                let counts = job.survey(&covered, COST, |i, tile| {
                    count_above(tile, c, &whole(&covered[i]), &[mean])[0]
                })?;
                let verdict = self.verdict(mean, counts.into_iter().sum(), area);
                regions.visit(&cells, |i| settled[i] = Some(verdict));
            }
        }
        Ok(settled)
    }

    fn verdict<T: Sample>(self, mean: T, above: usize, area: usize) -> Verdict {
        let mut bytes = [0; 8];
        bytes[..size_of::<T>()].copy_from_slice(bytemuck::bytes_of(&mean));
        Verdict { mean: bytes, flags_above: (above as f64) < area as f64 / 2.0 + self.bias }
    }

    /// The verdict on each cell of a region.
    fn small_leaves<T: Sample>(self, tile: &Tile<T>, channel: usize, cuts: &Cuts) -> Vec<Verdict> {
        let origin = tile.origin();
        let summaries = summarise(tile, channel, cuts, origin);
        let leaves: Vec<(Cells, _)> = cuts.leaves(&summaries, self.spread);
        let mut means = list::repeated(summaries.len(), origin);
        for (cells, summary) in &leaves {
            let mean = floor_of_mean(*summary, cuts.area(cells), origin);
            cuts.visit(cells, |i| means[i] = mean);
        }
        let (counts, mut verdicts) =
            (count_above(tile, channel, cuts, &means), list::repeated(means.len(), Verdict::default()));
        for (cells, _) in &leaves {
            let mut above = 0;
            cuts.visit(cells, |i| above += counts[i]);
            let area = cuts.area(cells);
            cuts.visit(cells, |i| verdicts[i] = self.verdict(means[i], above, area));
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
        let (rect, [tops, lefts]) = (&tile.grid.rect, &self.regions.0);
        let [y, x] = [(tops, rect.rows.start), (lefts, rect.columns.start)]
            .map(|(cuts, start)| cuts.partition_point(|&cut| cut < start));
        let (sides, mut flags) = ([rect.rows.len(), rect.columns.len()], tile.planes.alike::<T>());
        for (c, settled) in self.settled.iter().enumerate() {
            let settled = settled[y * (lefts.len() - 1) + x];
            let cuts =
                Cuts::new(sides, if settled.is_some() { usize::MAX } else { 2 * self.rule.min_block - 1 });
            let verdicts =
                settled.map_or_else(|| self.rule.small_leaves(tile, c, &cuts), |verdict| vec![verdict]);
            let (mut means, mut low_flags) = (Buffer::new(sides[1]), Buffer::new(sides[1]));
            for (rows, verdicts) in bands(tile, &cuts).zip(verdicts.chunks(cuts.0[1].len() - 1)) {
                spread_out(
                    &cuts,
                    verdicts
                        .iter()
                        .map(|verdict| bytemuck::pod_read_unaligned(&verdict.mean[..size_of::<T>()])),
                    &mut means,
                );
                spread_out(&cuts, verdicts.iter().map(|verdict| !verdict.flags_above as u8), &mut low_flags);
                for row in rows {
                    each3(
                        &mut flags[c][row.clone()],
                        &tile.planes[c][row],
                        &means,
                        &low_flags,
                        |flag, sample, mean: T, low| {
                            *flag = T::from_i32((u8::from(sample > mean) ^ low).into());
                        },
                    );
                }
            }
        }
        sink.write(&flags);
    }
}

/// The greatest sample that is not above the mean.
fn floor_of_mean<T: Sample>(summary: Summary<T>, area: usize, origin: T) -> T {
    let mean = summary.sum / area as f64;
    let floor = match size_of::<T>() {
        _ if !T::IS_FLOAT => origin.raised(mean.floor().to()),
        4 if f64::from(mean as f32) > mean => T::from_f64((mean as f32).next_down().into()),
        _ => T::from_f64(mean),
    };
    // Rounding must not move the mean of equal samples off them.
    if floor < summary.least {
        summary.least
    } else if floor > summary.most {
        summary.most
    } else {
        floor
    }
}

/// For each row of cells, the indices of its rows of pixels.
fn bands<T>(
    tile: &Tile<T>,
    cuts: &Cuts,
) -> impl Iterator<Item = impl Iterator<Item = std::ops::Range<usize>>> {
    let (first, pitch) = (tile.grid.span().start, tile.grid.pitch);
    cuts.0[0]
        .windows(2)
        .map(move |band| (band[0]..band[1]).map(move |y| first + y * pitch..first + (y + 1) * pitch))
}

/// Gives each column the value of its cell.
fn spread_out<V: Copy>(cuts: &Cuts, values: impl Iterator<Item = V>, columns: &mut [V]) {
    cuts.0[1].windows(2).zip(values).for_each(|(cell, value)| columns[cell[0]..cell[1]].fill(value));
}

fn summarise<T: Sample>(tile: &Tile<T>, channel: usize, cuts: &Cuts, origin: T) -> Vec<Summary<T>> {
    let (samples, width, mut summaries) = (&tile.planes[channel], tile.grid.pitch, Vec::new());
    let (mut least, mut most, mut sums) =
        (Buffer::new(width), Buffer::new(width), Buffer::<T::Real>::new(width));
    let (least, most, sums) = (&mut least[..width], &mut most[..width], &mut sums[..width]);
    dispatch!(_simd => for rows in bands(tile, cuts) {
        least.fill(T::from_f64(f64::INFINITY));
        most.fill(T::from_f64(f64::NEG_INFINITY));
        sums.fill(Default::default());
        for row in rows {
            take_in(&samples[row], origin, least, most, sums);
        }
        for cell in cuts.0[1].windows(2) {
            let mut summary = Summary { least: least[cell[0]], most: most[cell[0]], sum: 0.0 };
            for x in cell[0]..cell[1].min(width) {
                summary = summary.join(Summary { least: least[x], most: most[x], sum: sums[x].to_f64() });
            }
            list::push(&mut summaries, summary);
        }
    });
    summaries
}

#[inline(always)]
fn take_in<T: Sample>(row: &[T], origin: T, least: &mut [T], most: &mut [T], sums: &mut [T::Real]) {
    for x in 0..row.len().min(least.len()).min(most.len()).min(sums.len()) {
        least[x] = if row[x] < least[x] { row[x] } else { least[x] };
        most[x] = if row[x] > most[x] { row[x] } else { most[x] };
        sums[x] += row[x].above::<T::Real>(origin);
    }
}

/// For each cell, how many of its samples are above its entry in `means`.
fn count_above<T: Sample>(tile: &Tile<T>, channel: usize, cuts: &Cuts, means: &[T]) -> Vec<usize> {
    let (samples, width, mut counts) = (&tile.planes[channel], tile.grid.pitch, list::with_room(means.len()));
    let (mut limits, mut columns) = (Buffer::new(width), Buffer::<u32>::new(width));
    let (limits, columns) = (&mut limits[..], &mut columns[..]);
    for (rows, means) in bands(tile, cuts).zip(means.chunks(cuts.0[1].len() - 1)) {
        spread_out(cuts, means.iter().copied(), limits);
        columns.fill(0);
        for row in rows {
            each2(columns, &samples[row], limits, |count, sample, limit| *count += u32::from(sample > limit));
        }
        let mut total = 0;
        for count in &mut *columns {
            total += *count;
            *count = total;
        }
        let before = |x: usize| if x > 0 { columns[x - 1] } else { 0 };
        counts.extend(cuts.0[1].windows(2).map(|cell| (before(cell[1]) - before(cell[0])) as usize));
    }
    counts
}
