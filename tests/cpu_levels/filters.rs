//! The kernels of `src/filters`.

use crate::check::{Check, ForVectorTypes, Output, Tolerance};
use crate::image::{Dtype, Image, Shape};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use unspeck::engine::{Grid, Job, Kernel, Plan, Sample, Sink, Strip, Tile, Tiling, Window};
use unspeck::filters::cpi::{CpiEstimate, CpiMedian, Identify};
use unspeck::filters::distance::Norm;
use unspeck::filters::fir_pwl::{FirPwl, Reset};
use unspeck::filters::local_noise::LocalNoise;
use unspeck::filters::median::{Footprint, Median};
use unspeck::filters::outliers::{Outliers, Threshold};
use unspeck::filters::peers::{Impulses, Lab, PeerGroupAverage, Test, TwoStage};
use unspeck::filters::vector::{Alpha, Directional, InWideTiles, Trimmed, VectorMedian, VectorRange};
use unspeck::filters::{shock::Shock, sigma::Sigma, teager::Teager};

// The widest vector holds 64 samples. Rows end just past it, between the narrower ones, and short of most.
const GREY: Shape = [1, 9, 67, 1];
const COLOUR: Shape = [1, 6, 35, 3];
const NARROW: Shape = [1, 7, 5, 4];
const SIGNAL: Shape = [1, 1, 131, 1];
const ALL: [Shape; 4] = [GREY, COLOUR, NARROW, SIGNAL];

fn images(shapes: &[Shape]) -> impl Iterator<Item = Image> {
    shapes.iter().flat_map(|&shape| Dtype::ALL.map(|dtype| Image::scene(dtype, shape, 0.15, 0)))
}

fn window(image: &Image, side: usize) -> Window {
    Window::new([if image.picture()[0] == 1 { 1 } else { side }, side])
}

fn median(image: &Image, footprint: Footprint) -> Median {
    Median::new(footprint, image.dtype.size())
}

fn disk(side: usize) -> Footprint {
    let squared = |i: usize| i.abs_diff(side / 2).pow(2);
    let is_inside = |i| squared(i / side) + squared(i % side) <= squared(0) + 1;
    let members: Vec<u8> = (0..side * side).map(|i| is_inside(i).into()).collect();
    Footprint::new(Vec::new(), [side; 2], Some(&members))
}

/// Between them, these footprints reach every method in the table of `shared::median`.
#[test]
fn medians() {
    for image in images(&[GREY, COLOUR]) {
        let squares = [3, 5, 7, 9, 11, 15, 23].map(|side| [side; 2]);
        for sides in squares.into_iter().chain([[4, 6], [5, 1]]) {
            let kernel = median(&image, Footprint::rectangle(sides));
            Check::exact(&image).kernel(&format!("median {sides:?}"), &kernel);
        }
        for side in [5, 9, 13, 25] {
            Check::exact(&image).kernel(&format!("median of disk {side}"), &median(&image, disk(side)));
        }
    }
    for image in images(&[SIGNAL]) {
        for length in [3, 21, 151] {
            let kernel = median(&image, Footprint::rectangle([1, length]));
            Check::exact(&image).kernel(&format!("median {length}"), &kernel);
        }
    }
    for image in images(&[[3, 4, 35, 1]]) {
        let kernel = median(&image, Footprint::new(vec![3], [3, 3], None));
        Check::exact(&image).kernel("median across frames", &kernel);
    }
}

/// A median in low tiles, so that a small image has some away from its border, which are offered as strips.
struct InStrips {
    median: Median,
    has_streamed: AtomicBool,
}

impl Kernel for InStrips {
    fn plan(&self) -> Plan {
        Plan { tiling: Tiling::AtMost([Grid::ROW_GROUP, 4096]), ..self.median.plan() }
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        ForVectorTypes(&self.median).apply(tile, sink);
    }

    fn stream<T: Sample>(&self, strip: Strip<T>) -> bool {
        let is_done = self.median.stream(strip);
        self.has_streamed.fetch_or(is_done, Relaxed);
        is_done
    }
}

#[test]
fn medians_of_strips() {
    for image in images(&[[1, 2 * Grid::ROW_GROUP + 2, 503, 3]]) {
        for side in [3, 5] {
            Check::exact(&image).work(&format!("median {side} of strips"), &|job| {
                let median = median(&image, Footprint::rectangle([side; 2]));
                let kernel = InStrips { median, has_streamed: false.into() };
                Job { mask: None, ..job }.run(&kernel)?;
                assert!(kernel.has_streamed.into_inner(), "the image is too small for a strip");
                Ok(())
            });
        }
    }
}

#[test]
fn medians_with_missing_samples() {
    for image in images(&[GREY, COLOUR]) {
        let marks = image.hits();
        for side in [3, 5, 9] {
            let kernel = median(&image, Footprint::rectangle([side; 2]));
            Check { marks: Some(&marks), ..Check::exact(&image) }.kernel(&format!("masked {side}"), &kernel);
            if image.dtype == Dtype::F32 {
                Check::exact(&image.with_nan()).kernel(&format!("NaN {side}"), &kernel);
            }
        }
    }
}

#[test]
fn outliers() {
    for image in images(&ALL) {
        let fixed = || Threshold::Fixed(image.scaled(20.0));
        let local = || Threshold::Local(LocalNoise::new(image.picture(), vec![image.dtype != Dtype::F32]));
        for (name, threshold, dark) in
            [("fixed", fixed(), true), ("bright", fixed(), false), ("local", local(), true)]
        {
            let median = median(&image, Footprint::rectangle(window(&image, 5).sides()));
            let kernel = Outliers { median, threshold, bright: true, dark };
            Check::exact(&image).kernel(&format!("{name} outliers"), &kernel);
            if image.dtype == Dtype::F32 {
                Check::exact(&image.with_nan()).kernel(&format!("{name} outliers with NaN"), &kernel);
            }
        }
    }
}

#[test]
fn vector_medians() {
    for image in images(&[COLOUR, NARROW, [1, 1, 67, 2]]) {
        let check = Check::exact(&image);
        for (side, norm) in
            [(3, Norm::Euclidean), (3, Norm::Manhattan), (3, Norm::Chebyshev), (5, Norm::Euclidean)]
        {
            let window = window(&image, side);
            let name = |filter| format!("{filter} {side} {norm:?}");
            check.kernel(&name("vector median"), &VectorMedian { window, norm });
            let range = VectorRange(VectorMedian { window, norm });
            Check { output: Output::Floats, ..check }.kernel(&name("vector range"), &range);
            for (filter, alpha) in [
                ("generalized 2", Alpha::Fixed(2)),
                ("generalized 3", Alpha::Fixed(3)),
                ("sharpening", Alpha::Sharpening),
                ("adaptive", Alpha::Adaptive),
            ] {
                check.kernel(&name(filter), &Trimmed { window, norm, alpha });
            }
        }
        let wide = InWideTiles(VectorMedian { window: window(&image, 3), norm: Norm::Euclidean });
        check.kernel("vector median in wide tiles", &wide);
        for angle_weight in [0.3, 0.5, 1.0] {
            let kernel = Directional { window: window(&image, 3), angle_weight };
            check.kernel(&format!("directional {angle_weight}"), &kernel);
        }
    }
}

#[test]
fn peer_group_averages() {
    for image in images(&ALL) {
        let check = Check::exact(&image);
        let plain = |side| PeerGroupAverage {
            window: window(&image, side),
            peers: [2, 2],
            spatial_sigma: None,
            gap: None,
        };
        check.kernel("average 3", &plain(3));
        check.kernel("average 5", &PeerGroupAverage { peers: [4, 4], ..plain(5) });
        check.kernel("adaptive average", &PeerGroupAverage { peers: [2, 3], ..plain(3) });
        let gap = Some(image.scaled(30.0));
        check.kernel("weighted average", &PeerGroupAverage { spatial_sigma: Some(1.0), gap, ..plain(3) });
        let guide = Image::scene(image.dtype, image.shape, 0.15, 1);
        Check { guide: Some(&guide), ..check }.kernel("guided average", &plain(3));
    }
}

#[test]
fn peer_group_filters() {
    for image in images(&ALL) {
        let check = Check::exact(&image);
        let threshold = image.scaled(30.0);
        for side in [3, 5] {
            let window = window(&image, side);
            check.kernel(
                &format!("early step {side}"),
                &Impulses { window, threshold, test: Test::EarlyStep },
            );
            check.kernel(
                &format!("few peers {side}"),
                &Impulses { window, threshold, test: Test::FewerPeers(2) },
            );
        }
        let window = window(&image, 5);
        let min_peers = window.count() / 2;
        check.kernel("two stages", &TwoStage { window, threshold, min_peers, lab: None });
        if image.channels() == 3 {
            for is_srgb in [false, true] {
                let lab = Some(Lab::new(0.0, image.dtype.white(), is_srgb));
                check.kernel(
                    &format!("Lab, sRGB {is_srgb}"),
                    &TwoStage { window, threshold: 15.0, min_peers, lab },
                );
            }
        }
    }
}

#[test]
fn corrupted_pixels() {
    for image in images(&ALL) {
        for spread in [32.0, 255.0] {
            let rule = Identify { spread: image.scaled(spread), min_block: 3, bias: 1.0 };
            Check::exact(&image).work(&format!("identify {spread}"), &|job| rule.run(job));
        }
        let marks = image.hits();
        let check = Check { marks: Some(&marks), ..Check::exact(&image) };
        let window = window(&image, 5);
        let median = || median(&image, Footprint::rectangle(window.sides())).refusing_missing();
        for variant in [false, true] {
            check.kernel(
                &format!("CPI median {variant}"),
                &CpiMedian { median: median(), sound_only: variant },
            );
            let range = [0.0, image.dtype.white()];
            let kernel = CpiEstimate { window, centre_only: variant, range, median: median() };
            check.kernel(&format!("CPI estimate {variant}"), &kernel);
        }
    }
}

#[test]
fn rivals() {
    for image in images(&ALL) {
        let check = Check::exact(&image);
        check.kernel("sigma", &Sigma { window: window(&image, 5), sigma: image.scaled(10.0) });
        check.kernel("Teager", &Teager::new(window(&image, 3), image.scaled(20.0).powi(2)));
        check.kernel("shock", &Shock { window: window(&image, 3), step: 0.25 });
    }
}

#[test]
fn fir_pwl() {
    // The lanes run across rows of blocks, and 17 of those are one more than a vector holds.
    let resets = [("block", Reset::Block), ("row", Reset::Row), ("never", Reset::Never)];
    for (image, (name, reset)) in images(&[[1, 54, 7, 1]]).zip(resets) {
        for variable_step in [false, true] {
            let ends = [0.0, image.dtype.white()];
            let kernel = FirPwl {
                height: image.picture()[0],
                window: window(&image, 3),
                block: 6,
                overlap: 3,
                breakpoints: 20,
                training_scans: 2,
                fir_step: 1.5e-6,
                pwl_step: 0.005,
                variable_step,
                reset,
                levels: ends,
                range: ends,
            };
            let name = format!("FIR-PWL, reset {name}, variable step {variable_step}");
            Check::within(Tolerance::FirPwl, &image).kernel(&name, &kernel);
        }
    }
}
