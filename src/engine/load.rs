//! Fills a tile's planes from an array, making up the border as it goes.

use super::memory::array::{Channels, Row};
use super::simd::dispatch;
use super::{Array, Border, Buffer, Grid, Layout, Plan, Planes, Sample, list};
use std::ops::Range;

/// How the columns of a tile are read.
struct Columns {
    /// Those that can be copied in one piece, with the array's column for the first; `None` is the constant.
    runs: Vec<(Range<usize>, Option<usize>)>,
    /// Those beyond the array that repeat another of the tile's, and that one.
    repeats: Vec<(usize, usize)>,
}

impl Columns {
    fn new(columns: Range<isize>, width: usize, border: Border) -> Self {
        let inside = columns.start.max(0)..columns.end.min(width as isize);
        let place = |x: isize| (x - columns.start) as usize;
        let mut runs = vec![(place(inside.start)..place(inside.end), Some(inside.start as usize))];
        let mut repeats = Vec::new();
        for x in (columns.start..inside.start).chain(inside.end..columns.end) {
            match border.source(x, width) {
                Some(source) if inside.contains(&(source as isize)) => {
                    list::push(&mut repeats, (place(x), place(source as isize)));
                }
                source => list::push(&mut runs, (place(x)..place(x) + 1, source)),
            }
        }
        Self { runs, repeats }
    }
}

/// The frames under a window of extents `depth` around `frame`, in C order; `None` is the constant.
fn frames_around(array: &Array, mut frame: usize, depth: &[usize], border: Border) -> Vec<Option<usize>> {
    let mut frames = vec![Some(frame)];
    let mut stride = 1;
    for (axis, &extent) in array.batch.iter().rev().zip(depth.iter().rev()) {
        let here = frame % axis.len;
        let first = here as isize - (extent / 2) as isize;
        let places = (first..first + extent as isize).map(|index| border.source(index, axis.len));
        let moved =
            |place: Option<usize>, frame: Option<usize>| Some(frame? - here * stride + place? * stride);
        frames = list::of(places.flat_map(|place| frames.iter().map(move |&frame| moved(place, frame))));
        frame /= axis.len;
        stride *= axis.len;
    }
    frames
}

/// The samples under `grid`, halo included, in the plan's layout.
pub(super) fn load<T: Sample>(
    array: &Array,
    frame: usize,
    grid: &Grid,
    plan: &Plan,
    (border, constant): (Border, T),
) -> Planes<T> {
    let [rows, columns] = grid.around(grid.reach);
    let Columns { runs, repeats } = Columns::new(columns.clone(), array.columns.len, border);
    let read = |row: Option<Row>, channels: Channels, step: usize, line: &mut [T]| {
        for (place, source) in &runs {
            let samples = &mut line[place.start * step..place.end * step];
            match row.zip(*source) {
                Some((row, x)) => row.read(x, channels, samples),
                None => samples.fill(constant),
            }
        }
        for channel in 0..step {
            repeats
                .iter()
                .for_each(|(place, source)| line[place * step + channel] = line[source * step + channel]);
        }
    };
    let source = |frame: Option<usize>, y| Some(array.row(frame?, border.source(y, array.rows.len)?));
    let place = |y| grid.index([y, columns.start])..grid.index([y, columns.end]);

    if plan.layout == Layout::Interleaved {
        let frames = frames_around(array, frame, &plan.depth, border);
        let channels = if grid.step > 1 { Channels::Interleaved } else { Channels::One(0) };
        let mut planes = grid.planes(frames.len());
        for (plane, &frame) in frames.iter().enumerate() {
            rows.clone()
                .for_each(|y| read(source(frame, y), channels, grid.step, &mut planes[plane][place(y)]));
        }
        return planes;
    }
    let mut planes = grid.planes(array.channels.len);
    // Packed RGB is read faster as one interleaved line than as three strided ones.
    let mut packed = (planes.count == 3 && array.is_packed()).then(|| Buffer::new(3 * grid.pitch));
    for y in rows {
        let row = source(Some(frame), y);
        let Some(line) = &mut packed else {
            (0..planes.count).for_each(|c| read(row, Channels::One(c), 1, &mut planes[c][place(y)]));
            continue;
        };
        let places = [0, 1, 2].map(|c| c * grid.len + place(y).start..c * grid.len + place(y).end);
        let mut rgb = planes.all.get_disjoint_mut(places).expect("three planes");
        let in_place = match (&runs[..], row) {
            ([(run, Some(x))], Some(row)) => row.in_place(*x, 3 * run.len()),
            _ => None,
        };
        let (run, pixels) = match in_place {
            // SAFETY: the samples lie in the array and are aligned. Nobody writes what a tile may read.
            Some(pixels) => (runs[0].0.clone(), unsafe { &*pixels }),
            None => {
                read(row, Channels::Interleaved, 3, line);
                (0..grid.pitch, &line[..])
            }
        };
        let [red, green, blue] = rgb.each_mut().map(|line| &mut line[run.clone()]);
        dispatch!(_simd => deinterleave(pixels, red, green, blue));
        for line in rgb {
            repeats.iter().for_each(|&(place, source)| line[place] = line[source]);
        }
    }
    planes
}

#[inline(always)]
fn deinterleave<T: Copy>(line: &[T], red: &mut [T], green: &mut [T], blue: &mut [T]) {
    for (((pixel, red), green), blue) in line.as_chunks::<3>().0.iter().zip(red).zip(green).zip(blue) {
        [*red, *green, *blue] = *pixel;
    }
}
