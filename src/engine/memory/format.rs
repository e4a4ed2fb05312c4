//! How samples lie in the caller's memory, and how they become a kernel's type.

use crate::engine::{Error, Sample};
use half::f16;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Bool,
    Unsigned,
    Signed,
    Float,
}

/// A dtype.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Format {
    pub(crate) kind: Kind,
    pub(crate) size: usize,
    pub(in crate::engine) swapped: bool,
}

/// Runs `$work` with `$T` as the sample type that holds `$format` exactly.
macro_rules! with_sample {
    ($format:expr, $T:ident => $work:expr) => {{
        use $crate::engine::Kind::Float;
        match ($format.kind, $format.size) {
            (Float, 2 | 4) => {
                type $T = f32;
                $work
            }
            (Float, _) | (_, 4) => {
                type $T = f64;
                $work
            }
            (_, 1) => {
                type $T = u8;
                $work
            }
            (_, 2) => {
                type $T = u16;
                $work
            }
            _ => {
                type $T = u64;
                $work
            }
        }
    }};
}
pub(crate) use with_sample;

impl Format {
    /// `size` is in bytes; `swapped` says that their order is not this machine's.
    pub fn new(kind: Kind, size: usize, swapped: bool) -> Result<Self, Error> {
        match (kind, size) {
            (Kind::Bool, 1) | (Kind::Unsigned | Kind::Signed, 1 | 2 | 4 | 8) | (Kind::Float, 2 | 4 | 8) => {
                Ok(Self { kind, size, swapped })
            }
            _ => Err(Error::Invalid(format!("{kind:?} samples of {size} bytes are not supported"))),
        }
    }

    /// The bytes of a sample as kernels hold it.
    pub fn held_size(self) -> usize {
        with_sample!(self, T => size_of::<T>())
    }

    /// Whether a sample becomes a `T` by at most swapping its bytes and flipping its sign bit.
    pub(in crate::engine) fn fits<T: Sample>(self) -> bool {
        self.size == size_of::<T>() && (self.kind == Kind::Float) == T::IS_FLOAT
    }

    /// Whether a sample's bytes are a `T` as they stand.
    pub(in crate::engine) fn is<T: Sample>(self) -> bool {
        self.fits::<T>() && !self.swapped && matches!(self.kind, Kind::Unsigned | Kind::Float)
    }

    /// The `T` that stands for 0.
    pub(in crate::engine) fn zero<T: Sample>(self) -> T {
        if self.kind == Kind::Signed { T::default().flip_sign() } else { T::default() }
    }

    /// Swaps the bytes and flips the sign bits, as needed, of samples that were copied in unchanged.
    pub(in crate::engine) fn import<T: Sample>(self, samples: &mut [T]) {
        if self.swapped {
            samples.iter_mut().for_each(|sample| *sample = sample.swap_bytes());
        }
        if self.kind == Kind::Signed {
            samples.iter_mut().for_each(|sample| *sample = sample.flip_sign());
        }
    }

    /// The inverse of `import`.
    #[inline(always)]
    pub(in crate::engine) fn export<T: Sample>(self, sample: T) -> T {
        let sample = match self.kind {
            Kind::Signed => sample.flip_sign(),
            Kind::Bool => T::from_i32((sample != T::default()).into()),
            Kind::Unsigned | Kind::Float => sample,
        };
        if self.swapped { sample.swap_bytes() } else { sample }
    }

    /// The value of a sample that is narrower than its kernel's type.
    #[inline(always)]
    pub(in crate::engine) fn decode(self, bytes: &[u8]) -> f64 {
        match (self.kind, bytes) {
            (_, &[a]) => a.into(),
            (_, &[a, b]) => f16::from_ne_bytes(self.ordered([a, b])).into(),
            (Kind::Signed, &[a, b, c, d]) => i32::from_ne_bytes(self.ordered([a, b, c, d])).into(),
            (Kind::Unsigned, &[a, b, c, d]) => u32::from_ne_bytes(self.ordered([a, b, c, d])).into(),
            _ => unreachable!("{self:?} is never widened"),
        }
    }

    /// The inverse of `decode`; integers round to nearest and saturate.
    #[inline(always)]
    pub(in crate::engine) fn encode(self, value: f64, bytes: &mut [u8]) {
        let word = match (self.kind, self.size) {
            (Kind::Float, 2) => {
                return bytes.copy_from_slice(&self.ordered(f16::from_f64(value).to_ne_bytes()));
            }
            (Kind::Float, 4) => (value as f32).to_ne_bytes(),
            (Kind::Signed, 4) => (value.round_ties_even() as i32).to_ne_bytes(),
            (Kind::Unsigned, 4) => (value.round_ties_even() as u32).to_ne_bytes(),
            _ => unreachable!("{self:?} is never narrowed to"),
        };
        bytes.copy_from_slice(&self.ordered(word));
    }

    #[inline(always)]
    fn ordered<const N: usize>(self, mut bytes: [u8; N]) -> [u8; N] {
        if self.swapped {
            bytes.reverse();
        }
        bytes
    }
}
