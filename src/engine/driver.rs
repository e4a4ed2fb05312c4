//! Cuts a job into tiles and runs a kernel on each.

use super::load::load;
use super::memory::array::Channels;
use super::pool::Watch;
use super::simd::any_beyond;
use super::sink::Target;
use super::{
    Array, ArrayMut, Border, Buffer, Error, Grid, Layout, Plan, Rect, Sample, Sink, Strip, Tile, list,
    with_sample,
};
use std::ops::Range;
use std::sync::OnceLock;

/// The nanoseconds of work that make it worth waking one more thread.
const WORK_PER_THREAD: f64 = 1.5e5;
/// About the pixels in a band of rows, when working in place.
const BAND: usize = 1 << 18;
/// Beyond this, sums of squared distances could overflow.
const LARGEST_SAMPLE: f64 = 1e150;

/// A filter, as the driver sees it.
pub trait Kernel: Sync {
    /// The halo, the layout and the size of the tiles that it needs.
    fn plan(&self) -> Plan;

    /// Filters one tile, and writes the result to `sink`.
    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink);

    /// Filters a strip, if the plan asks for strips. If it returns false, the same pixels go to `apply`.
    fn stream<T: Sample>(&self, _: Strip<T>) -> bool {
        false
    }
}

/// One pass over an image.
pub struct Job<'a> {
    pub image: Array<'a>,
    /// A second image of the same shape and format, on which the kernel makes its choices.
    pub guide: Option<Array<'a>>,
    /// Booleans of the image's shape: the samples that are missing, or to be repaired.
    pub marks: Option<Array<'a>>,
    /// It may be the very same array as an input, unless the window reaches across frames. No other
    /// overlap with an output is accepted.
    pub out: ArrayMut<'a>,
    pub mask: Option<ArrayMut<'a>>,
    pub border: Border,
    /// One sample of the image's format, for `Border::Constant`. Without it the constant is 0.
    pub constant: Option<Array<'a>>,
    /// `None` is every CPU that the process may use.
    pub threads: Option<usize>,
    /// Asked now and then, on the calling thread, whether to give up.
    pub interrupted: &'a (dyn Fn() -> bool + Sync),
}

impl<'a> Job<'a> {
    pub fn new(image: Array<'a>, out: ArrayMut<'a>) -> Self {
        Self {
            image,
            guide: None,
            marks: None,
            out,
            mask: None,
            border: Border::Mirror,
            constant: None,
            threads: None,
            interrupted: &|| false,
        }
    }

    /// Filters the image into `out`.
    pub fn run(mut self, kernel: &impl Kernel) -> Result<(), Error> {
        let plan = Error::catch(|| kernel.plan())?;
        self.check_arrays_apart(&plan)?;
        if plan.layout == Layout::Interleaved && self.image.channel_count() > 1 && !self.can_interleave() {
            // The channels cannot share a plane, so each is filtered as a frame of its own.
            let outputs =
                [Some(&mut self.out), self.mask.as_mut()].map(|array| array.map(|array| &mut array.0));
            let inputs = [Some(&mut self.image), self.guide.as_mut(), self.marks.as_mut()];
            inputs.into_iter().chain(outputs).flatten().for_each(Array::unstack_channels);
        }
        let done = Error::catch(|| with_sample!(self.image.format, T => self.run_as::<T>(kernel, &plan)));
        super::memory::buffer::trim();
        done?
    }

    /// Calls `look` on each of `rects` in the first frame, loaded as a tile without a halo, and returns the
    /// results in order. `cost` is as in a [`Plan`].
    pub fn survey<T: Sample, Found: Send + Sync>(
        &self,
        rects: &[Rect],
        cost: f64,
        look: impl Fn(usize, &Tile<T>) -> Found + Sync,
    ) -> Result<Vec<Found>, Error> {
        let plan = Plan::new(Layout::Planar, [0, 0], cost);
        let watch = Watch::new(self.interrupted);
        let found = list::of(rects.iter().map(|_| OnceLock::new()));
        let threads = self.threads_for(&plan, rects.iter().map(Rect::area).sum());
        watch.run(rects.len(), threads, &|i| {
            found[i].get_or_init(|| look(i, &self.tile(&plan, 0, rects[i].clone(), &watch)));
        })?;
        Ok(list::of(found.into_iter().filter_map(OnceLock::into_inner)))
    }

    /// What `look` makes of one tile of the first frame, on the calling thread.
    pub fn look<T: Sample, Found>(
        &self,
        plan: &Plan,
        rect: Rect,
        look: impl FnOnce(Tile<T>) -> Found,
    ) -> Result<Found, Error> {
        let watch = Watch::new(self.interrupted);
        Error::catch(|| look(self.tile(plan, 0, rect, &watch)))
    }

    fn can_interleave(&self) -> bool {
        let outputs = [Some(&*self.out), self.mask.as_deref()].into_iter().flatten();
        self.image.channel_count() <= 4 && self.inputs().chain(outputs).all(Array::is_packed)
    }

    fn inputs(&self) -> impl Iterator<Item = &Array<'a>> {
        [Some(&self.image), self.guide.as_ref(), self.marks.as_ref()].into_iter().flatten()
    }

    /// Hides the kernel's type, so that `drive` is compiled once for all kernels.
    fn run_as<T: Sample>(&self, kernel: &impl Kernel, plan: &Plan) -> Result<(), Error> {
        self.drive::<T>(plan, &|tile, sink| kernel.apply(tile, sink), &|strip| kernel.stream(strip))
    }

    fn drive<T: Sample>(
        &self,
        plan: &Plan,
        apply: &(dyn Fn(&Tile<T>, &Sink) + Sync),
        stream: &(dyn Fn(Strip<T>) -> bool + Sync),
    ) -> Result<(), Error> {
        let frames = self.image.frame_count();
        let channels = self.image.channel_count();
        let [height, width] = self.image.picture();
        if frames * height * width * channels == 0 {
            return Ok(());
        }
        let [rows, columns] = plan.cuts([height, width], channels);
        let watch = Watch::new(self.interrupted);
        // Filters the tiles between the given row cuts. Results go to `held` if it is given, and else to
        // `out`.
        let run = |frames: Range<usize>, rows: &[usize], held: Option<&ArrayMut>| {
            let down = rows.len() - 1;
            let across = columns.len() - 1;
            let threads = self.threads_for(plan, frames.len() * (rows[down] - rows[0]) * width);
            watch.run(frames.len() * down * across, threads, &|i| {
                let frame = frames.start + i / (down * across);
                let y = i / across % down;
                let x = i % across;
                let rect = Rect { rows: rows[y]..rows[y + 1], columns: columns[x]..columns[x + 1] };
                let whole = |array| Target { array, frame, top: 0 };
                let out = held.map_or(whole(&self.out), |array| Target { array, frame: 0, top: rows[0] });
                let through_tile = |rect| {
                    let tile = self.tile(plan, frame, rect, &watch);
                    apply(&tile, &Sink { out, mask: self.mask.as_ref().map(whole), grid: &tile.grid });
                };
                match self.stream(plan, frame, &rect, stream) {
                    Some(sides) => sides.into_iter().for_each(through_tile),
                    None => through_tile(rect),
                }
            })
        };
        if !self.inputs().any(|input| self.out.is(input)) {
            return run(0..frames, &rows, None);
        }
        // In place, results must not overwrite samples that other tiles have yet to read. So each frame is
        // filtered in bands of rows, which are held back in scratch memory.
        let band_height = plan.reach[0].max(BAND * self.threads_for(plan, height * width) / width);
        let band_tiles = rows.iter().position(|&row| row > band_height).unwrap_or(rows.len());
        for frame in 0..frames {
            // A band is written once the next has read its halo. The first is written last, because with
            // `Border::Wrap` the last band reads it.
            let mut waiting: Vec<(usize, Buffer<T>)> = Vec::new();
            for first in (0..rows.len() - 1).step_by(band_tiles) {
                let rows = &rows[first..rows.len().min(first + band_tiles + 1)];
                let shape = [rows[rows.len() - 1] - rows[0], width, channels];
                let mut band = Buffer::new(shape.iter().product());
                run(frame..frame + 1, rows, Some(&ArrayMut::packed(&mut band, shape)?))?;
                if let Some((top, band)) = waiting.pop_if(|(top, _)| *top > 0) {
                    self.out.write_rows(frame, top, &band);
                }
                waiting.push((rows[0], band));
            }
            waiting.iter().for_each(|(top, band)| self.out.write_rows(frame, *top, band));
        }
        Ok(())
    }

    /// As many threads as so many pixels give enough work to, within the caller's limit.
    fn threads_for(&self, plan: &Plan, pixels: usize) -> usize {
        let worth = (plan.cost * (pixels * self.image.channel_count()) as f64 / WORK_PER_THREAD) as usize;
        let allowed = || std::thread::available_parallelism().map_or(1, usize::from);
        if worth < 2 { 1 } else { worth.min(self.threads.unwrap_or_else(allowed)) }
    }

    /// Loads a tile, and refuses samples that the kernel cannot compute with.
    fn tile<'w, T: Sample>(&self, plan: &Plan, frame: usize, rect: Rect, watch: &'w Watch) -> Tile<'w, T> {
        let step = if plan.layout == Layout::Interleaved { self.image.channel_count() } else { 1 };
        let grid = Grid::new(rect, plan.reach, step);
        let zero = self.image.format.zero();
        let mut constant = [zero];
        if let Some(array) = &self.constant {
            array.row(0, 0).read(0, Channels::One(0), &mut constant);
        }
        let planes = load(&self.image, frame, &grid, plan, (self.border, constant[0]));
        if T::IS_FLOAT && !plan.accepts_missing {
            let limit = T::from_f64(LARGEST_SAMPLE.min(T::LARGEST.to_f64()));
            if (0..planes.count).any(|c| any_beyond(&planes[c][grid.loaded()], limit)) {
                Error::NotFinite.throw();
            }
        }
        let load_other = |array, constant| load(array, frame, &grid, plan, (self.border, constant));
        let guide = self.guide.as_ref().map(|guide| load_other(guide, constant[0]));
        let marks = self.marks.as_ref().map(|marks| load_other(marks, T::default()));
        Tile {
            grid,
            planes,
            guide,
            marks,
            zero,
            frame,
            picture: self.image.picture(),
            border: self.border,
            watch,
        }
    }
}
