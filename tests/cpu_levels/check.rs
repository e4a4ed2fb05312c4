//! Runs a job at every CPU level, and holds each result against the scalar one.

use crate::image::{Dtype, Image};
use std::sync::Mutex;
use unspeck::engine::simd::Cpu;
use unspeck::engine::{Error, Job, Kernel, Plan, Sample, Sink, Tile};

/// The cap is the whole process's, so tests take turns with it.
static CAP: Mutex<()> = Mutex::new(());

type Work<'a> = &'a dyn Fn(Job) -> Result<(), Error>;

/// As stated under "Determinism" in `docs/arrays.md`.
#[derive(Debug, Clone, Copy)]
pub enum Tolerance {
    Exact,
    FirPwl,
    Denoise,
    Repair,
}

impl Tolerance {
    fn admits(self, result: &Image, scalar: &Image) -> bool {
        let pairs = result.values().into_iter().zip(scalar.values());
        let errors: Vec<_> = pairs.map(|(a, b)| (a - b).abs() / scalar.dtype.white()).collect();
        let count_within = |limit| errors.iter().filter(|&&error| error <= limit).count();
        match self {
            Self::Exact => result == scalar,
            Self::FirPwl => count_within(1e-4) == errors.len(),
            Self::Denoise => count_within(0.01) >= errors.len() - errors.len() / 500,
            Self::Repair => errors.iter().sum::<f64>() <= 0.004 * errors.len() as f64,
        }
    }
}

/// Where a kernel puts its result.
#[derive(Clone, Copy, PartialEq)]
pub enum Output {
    Samples,
    Floats,
    Mask,
}

#[derive(Clone, Copy)]
pub struct Check<'a> {
    pub image: &'a Image,
    pub marks: Option<&'a Image>,
    pub guide: Option<&'a Image>,
    pub output: Output,
    pub tolerance: Tolerance,
}

impl<'a> Check<'a> {
    pub fn exact(image: &'a Image) -> Self {
        Self::within(Tolerance::Exact, image)
    }

    pub fn within(tolerance: Tolerance, image: &'a Image) -> Self {
        Self { image, marks: None, guide: None, output: Output::Samples, tolerance }
    }

    pub fn kernel(self, name: &str, kernel: &impl Kernel) {
        self.work(name, &|job| job.run(&ForVectorTypes(kernel)));
    }

    pub fn work(self, name: &str, work: Work) {
        let _turn = CAP.lock().unwrap_or_else(|failed| failed.into_inner());
        let case = format!("{name} on {:?} {:?}", self.image.dtype, self.image.shape);
        let run_at = |level| {
            Cpu::cap(level).unwrap();
            self.outputs(work).unwrap_or_else(|error| panic!("{case} at {level}: {error}"))
        };
        let [scalar, scalar_mask] = run_at("scalar");
        let [untouched, _] = self.outputs(&|_| Ok(())).unwrap();
        for idle in [Some(&untouched), Some(self.image), self.guide].into_iter().flatten() {
            assert!(
                !self.tolerance.admits(idle, &scalar),
                "{case} would pass with a kernel that does nothing"
            );
        }
        for level in vector_levels() {
            let [result, mask] = run_at(level);
            assert!(self.tolerance.admits(&result, &scalar), "{case}: {level} differs from scalar");
            if let Tolerance::Exact = self.tolerance {
                assert!(mask == scalar_mask, "{case}: the mask at {level} differs from scalar");
            }
        }
    }

    /// The result and the mask.
    fn outputs(self, work: Work) -> Result<[Image; 2], Error> {
        let zeros = |dtype| Image::new(dtype, self.image.shape, |_| 0.0);
        let mut out = zeros(if self.output == Output::Floats { Dtype::F32 } else { self.image.dtype });
        let mut mask = zeros(Dtype::U8);
        work(Job {
            marks: self.marks.map(Image::array),
            guide: self.guide.map(Image::array),
            mask: Some(mask.array_mut()),
            threads: Some(1),
            ..Job::new(self.image.array(), out.array_mut())
        })?;
        Ok([if self.output == Output::Mask { mask.clone() } else { out }, mask])
    }
}

/// For a kernel that writes no image: what `find` returns at the scalar level, and so at every other.
pub fn same_at_every_level<Found: PartialEq>(name: &str, find: impl Fn() -> Found) -> Found {
    let _turn = CAP.lock().unwrap_or_else(|failed| failed.into_inner());
    let find_at = |level| Cpu::cap(level).map(|()| find()).unwrap();
    let scalar = find_at("scalar");
    for level in vector_levels() {
        assert!(find_at(level) == scalar, "{name}: {level} differs from scalar");
    }
    scalar
}

/// Spares the build the kernel's code for samples of 64 bits, which no check has.
pub struct ForVectorTypes<'a, K>(pub &'a K);

impl<K: Kernel> Kernel for ForVectorTypes<'_, K> {
    fn plan(&self) -> Plan {
        self.0.plan()
    }

    fn apply<T: Sample>(&self, tile: &Tile<T>, sink: &Sink) {
        if const { size_of::<T>() <= 4 } { self.0.apply(tile, sink) } else { unreachable!() }
    }
}

/// A level is there if capping at it selects it.
fn vector_levels() -> Vec<&'static str> {
    let is_offered = |level: &&str| Cpu::cap(level).is_ok() && Cpu::current().name() == *level;
    let levels: Vec<_> = ["sse4.2", "avx2", "avx512", "neon"].into_iter().filter(is_offered).collect();
    assert!(!levels.is_empty(), "this CPU has no vector level to compare");
    levels
}
