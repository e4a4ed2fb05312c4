//! Run-time choice of the CPU level, and two ways to write code once for all levels:
//! [`dispatch!`] for explicit vectors, and [`each`] for loops that the compiler can vectorise.
//!
//! Whatever a dispatched function calls must be `#[inline(always)]`, closures too, or it is
//! compiled without the level's instructions. Only some levels fuse `mul_add`, so a filter that must
//! give the same bits on all uses it only where the result is exact.

pub use super::taps::Taps;
use super::{Error, Number, Real};
pub use fearless_simd::prelude::*;
use fearless_simd::{Fallback, Level};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The most lanes that any vector has.
pub const MOST_LANES: usize = 64;

/// A vector of any number type.
pub type Vector<S, N> = <N as Number>::Vector<S>;
/// A vector of floats, which can also divide and take roots.
pub type Reals<S, R> = <R as Real>::Floats<S>;

/// From narrowest to widest. NEON is as wide as SSE, so either name caps both.
const NAMES: [&str; 5] = ["scalar", "sse4.2", "neon", "avx2", "avx512"];
static CAP: AtomicUsize = AtomicUsize::new(NAMES.len());

#[derive(Clone, Copy)]
pub enum Cpu {
    Scalar(Fallback),
    #[cfg(target_arch = "x86_64")]
    Sse4_2(fearless_simd::x86::Sse4_2),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::x86::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::x86::Avx512),
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::aarch64::Neon),
}

impl Cpu {
    /// The widest level that the machine has and the cap allows.
    #[inline]
    pub fn current() -> Self {
        let (cap, level) = (CAP.load(Relaxed), Level::new());
        #[cfg(target_arch = "x86_64")]
        let best = (level.as_avx512().filter(|_| cap >= 4).map(Self::Avx512))
            .or(level.as_avx2().filter(|_| cap >= 3).map(Self::Avx2))
            .or(level.as_sse4_2().filter(|_| cap >= 1).map(Self::Sse4_2));
        #[cfg(target_arch = "aarch64")]
        let best = level.as_neon().filter(|_| cap >= 1).map(Self::Neon);
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
        let (best, _) = (None, (cap, level));
        best.unwrap_or(Self::Scalar(Fallback::new()))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar(_) => "scalar",
            #[cfg(target_arch = "x86_64")]
            Self::Sse4_2(_) => "sse4.2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
        }
    }

    /// Takes the cap from `UNSPECK_SIMD`, which is read once. A wrong name is an error every time.
    pub fn cap_from_environment() -> Result<(), Error> {
        static DONE: OnceLock<Result<(), Error>> = OnceLock::new();
        let setting = || std::env::var("UNSPECK_SIMD").ok().filter(|name| !name.is_empty());
        DONE.get_or_init(|| setting().map_or(Ok(()), |name| Self::cap(&name))).clone()
    }

    /// Lets no later work in this process use a level wider than the one named.
    pub fn cap(name: &str) -> Result<(), Error> {
        let unknown = || Error::Invalid(format!("UNSPECK_SIMD={name:?} is not one of {}", NAMES.join(", ")));
        CAP.store(NAMES.iter().position(|known| *known == name).ok_or_else(unknown)?, Relaxed);
        Ok(())
    }
}

/// `dispatch!(simd => work(simd))` compiles `work` for every level and runs the current one.
///
/// `Simd::vectorize` would do, but puts all kernels in one unit of compilation, which one core then builds.
macro_rules! dispatch {
    ($simd:ident => $work:expr) => {{
        use $crate::engine::simd::Cpu;
        match Cpu::current() {
            Cpu::Scalar($simd) => dispatch!(@[] $work),
            #[cfg(target_arch = "x86_64")]
            Cpu::Sse4_2($simd) => dispatch!(@["fxsr,sse4.2,cmpxchg16b,popcnt"] $work),
            #[cfg(target_arch = "x86_64")]
            Cpu::Avx2($simd) => {
                dispatch!(@["avx2,bmi1,bmi2,cmpxchg16b,f16c,fma,fxsr,lzcnt,movbe,popcnt,xsave"] $work)
            }
            #[cfg(target_arch = "x86_64")]
            Cpu::Avx512($simd) => dispatch!(@[
                "adx,aes,avx512bitalg,avx512bw,avx512cd,avx512dq,avx512f,avx512ifma,avx512vbmi,avx512vbmi2",
                "avx512vl,avx512vnni,avx512vpopcntdq,bmi1,bmi2,cmpxchg16b,fma,fxsr,gfni,lzcnt,movbe,pclmulqdq",
                "popcnt,rdrand,rdseed,sha,vaes,vpclmulqdq,xsave,xsavec,xsaveopt,xsaves"
            ] $work),
            #[cfg(target_arch = "aarch64")]
            Cpu::Neon($simd) => dispatch!(@["neon"] $work),
        }
    }};
    (@[$($features:literal),*] $work:expr) => {{
        #[inline(never)]
        $(#[target_feature(enable = $features)])*
        fn enabled<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        let work = $crate::engine::simd::once(#[inline(always)] || $work);
        #[allow(unsafe_code, unused_unsafe)]
        // SAFETY: the level's token, which this arm holds, proves that the CPU has these features.
        unsafe { enabled(work) }
    }};
}
pub(crate) use dispatch;

/// Makes a closure callable just once. Any other is called through a shim, which is not always inlined.
#[inline(always)]
pub fn once<R, F: FnOnce() -> R>(work: F) -> F {
    work
}

/// Calls `update` on each sample of `out` with its fellow in `a`, until either ends.
pub fn each<O, A: Copy>(out: &mut [O], a: &[A], update: impl Fn(&mut O, A) + Copy) {
    each3(
        out,
        a,
        a,
        a,
        #[inline(always)]
        move |out, a, _, _| update(out, a),
    );
}

/// As [`each`], with two inputs.
pub fn each2<O, A: Copy, B: Copy>(out: &mut [O], a: &[A], b: &[B], update: impl Fn(&mut O, A, B) + Copy) {
    each3(
        out,
        a,
        b,
        b,
        #[inline(always)]
        move |out, a, b, _| update(out, a, b),
    );
}

/// As [`each`], with three inputs.
pub fn each3<O, A: Copy, B: Copy, C: Copy>(
    out: &mut [O],
    a: &[A],
    b: &[B],
    c: &[C],
    update: impl Fn(&mut O, A, B, C) + Copy,
) {
    // As arguments of a function, the slices and the closure's state are known not to overlap.
    #[inline(always)]
    fn zipped<O, A: Copy, B: Copy, C: Copy>(
        out: &mut [O],
        a: &[A],
        b: &[B],
        c: &[C],
        update: impl Fn(&mut O, A, B, C),
    ) {
        let len = out.len().min(a.len()).min(b.len()).min(c.len());
        for i in 0..len {
            update(&mut out[i], a[i], b[i], c[i]);
        }
    }
    dispatch!(_simd => zipped(out, a, b, c, update));
}

/// Whether `test` holds for any sample. It looks at them all, which vectorises.
pub fn any<A: Copy>(a: &[A], test: impl Fn(A) -> bool + Copy) -> bool {
    dispatch!(_simd => {
        let mut found = false;
        for &a in a {
            found |= test(a);
        }
        found
    })
}

/// What kernels need of a vector beyond `fearless_simd`.
pub trait Lanes<S: Simd>: SimdBase<S, Element: Number> {
    #[inline(always)]
    fn of(simd: S, value: f64) -> Self {
        Self::splat(simd, Number::from_f64(value))
    }

    #[inline(always)]
    fn load(simd: S, samples: &[Self::Element], at: usize) -> Self {
        assert!(at < samples.len().saturating_sub(Self::LEN - 1));
        // SAFETY: the one comparison above, cheaper than a slice's two, keeps all lanes inside.
        Self::from_slice(simd, unsafe { samples.get_unchecked(at..at + Self::LEN) })
    }

    /// The vector `offset` samples away from `at`.
    #[inline(always)]
    fn near(simd: S, samples: &[Self::Element], at: usize, offset: isize) -> Self {
        Self::load(simd, samples, at.wrapping_add_signed(offset))
    }

    #[inline(always)]
    fn store(self, samples: &mut [Self::Element], at: usize) {
        assert!(at < samples.len().saturating_sub(Self::LEN - 1));
        // SAFETY: as in `load`.
        self.store_slice(unsafe { samples.get_unchecked_mut(at..at + Self::LEN) });
    }

    /// The minimum, which on every level is `other` when the two are zeros of unlike sign.
    #[inline(always)]
    fn lesser(self, other: Self) -> Self {
        if needs_select(self) { self.simd_lt(other).select(self, other) } else { self.min(other) }
    }

    /// The maximum, which on every level is `self` when the two are zeros of unlike sign.
    #[inline(always)]
    fn greater(self, other: Self) -> Self {
        if needs_select(self) { self.simd_lt(other).select(other, self) } else { other.max(self) }
    }
}

impl<S: Simd, V: SimdBase<S, Element: Number>> Lanes<S> for V {}

/// Only x86's float instructions treat zeros as a comparison would.
#[inline(always)]
fn needs_select<S: Simd, V: Lanes<S>>(vector: V) -> bool {
    V::Element::IS_FLOAT && (cfg!(not(target_arch = "x86_64")) || vector.token().level().is_fallback())
}
