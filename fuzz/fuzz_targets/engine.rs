//! Any dtype, shape, strides, window and border must end in a result or a plain error.

#![no_main]

use arbitrary::Arbitrary;
use unspeck::engine::{Array, ArrayMut, Border, Error, Format, Job, Kind, Window};
use unspeck::filters::distance::Norm;
use unspeck::filters::local_noise::LocalNoise;
use unspeck::filters::median::{Footprint, Median};
use unspeck::filters::outliers::{Outliers, Threshold};
use unspeck::filters::peers::{Impulses, Test};
use unspeck::filters::vector::VectorMedian;

#[derive(Debug, Arbitrary)]
struct Input {
    dtype: (u8, u8, bool),
    /// A batch, rows, columns and channels: the length and the two arrays' strides in bytes.
    axes: [(u8, [i16; 2]); 4],
    is_packed: bool,
    sides: [u8; 3],
    border: u8,
    filter: u8,
    bytes: Vec<u8>,
}

/// Just enough memory for the strides, so that a stray access leaves it, and where the first sample is.
fn memory(shape: &[usize], strides: &[isize], size: usize, bytes: &[u8]) -> (Vec<u8>, usize) {
    let reaches = shape.iter().zip(strides).map(|(&len, stride)| len.saturating_sub(1) as isize * stride);
    let (back, ahead) =
        reaches.fold((0, 0), |(back, ahead), reach| (back - reach.min(0), ahead + reach.max(0)));
    let contents = bytes.iter().copied().chain([0]).cycle();
    (contents.take((back + ahead) as usize + size).collect(), back as usize)
}

fn run(input: &Input) -> Result<(), Error> {
    let (kind, size, swapped) = input.dtype;
    let (kind, size) =
        ([Kind::Bool, Kind::Unsigned, Kind::Signed, Kind::Float][kind as usize % 4], 1 << (size % 4));
    let format = Format::new(kind, size, swapped)?;
    let shape = [0, 1, 2, 3].map(|axis| input.axes[axis].0 as usize % [3, 45, 140, 6][axis]);
    let strides = [0, 1].map(|array| {
        let packed = |axis: usize| (size * shape[axis + 1..].iter().product::<usize>()) as isize;
        [0, 1, 2, 3]
            .map(|axis| if input.is_packed { packed(axis) } else { (input.axes[axis].1[array] / 16).into() })
    });
    let [(image, first), (mut out, first_out)] =
        strides.map(|strides| memory(&shape, &strides, size, &input.bytes));
    let mut job = Job::new(
        Array::strided(&image, first, format, &shape, &strides[0], Some(3))?,
        ArrayMut::strided(&mut out, first_out, format, &shape, &strides[1], Some(3))?,
    );
    let borders = [Border::Mirror, Border::Reflect, Border::Nearest, Border::Wrap, Border::Constant];
    (job.border, job.threads) = (borders[input.border as usize % 5], Some(1));

    let [depth, rows, columns] = input.sides.map(usize::from);
    let (sides, window) = ([rows % 24 + 1, columns % 24 + 1], Window::new([rows % 8, columns % 8]));
    let median = Median::new(Footprint::new(vec![depth % 3 + 1], sides, None), format.held_size());
    let threshold = Threshold::Local(LocalNoise::new(job.image.picture(), vec![true, false]));
    match input.filter % 4 {
        0 => job.run(&median),
        1 => job.run(&Outliers { median, threshold, bright: true, dark: true }),
        2 => job.run(&VectorMedian { window, norm: Norm::Euclidean }),
        _ => job.run(&Impulses { window, threshold: 45.0, test: Test::EarlyStep }),
    }
}

libfuzzer_sys::fuzz_target!(init: {
    // The engine turns a panic into an error, and leaves a kernel by unwinding; neither may abort here.
    drop(std::panic::take_hook());
}, |input: Input| {
    if let Err(Error::Internal(text)) = run(&input) {
        eprintln!("{text}");
        std::process::abort();
    }
});
