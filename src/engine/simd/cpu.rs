//! The choice of the CPU level at run time, and the macro that compiles code for every level.

use crate::engine::Error;
use fearless_simd::{Fallback, Level};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// From narrowest to widest. NEON is as wide as SSE, so either name caps both.
const NAMES: [&str; 5] = ["scalar", "sse4.2", "neon", "avx2", "avx512"];
/// The index in `NAMES` of the widest level allowed.
static CAP: AtomicUsize = AtomicUsize::new(NAMES.len());

/// A level, with the token that proves that the CPU has it.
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
        let cap = CAP.load(Relaxed);
        let level = Level::new();
        #[cfg(target_arch = "x86_64")]
        let best = (level.as_avx512().filter(|_| cap >= 4).map(Self::Avx512))
            .or(level.as_avx2().filter(|_| cap >= 3).map(Self::Avx2))
            .or(level.as_sse4_2().filter(|_| cap >= 1).map(Self::Sse4_2));
        #[cfg(target_arch = "aarch64")]
        let best = level.as_neon().filter(|_| cap >= 1).map(Self::Neon);
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
        let best = None;
        let _ = (cap, level);
        best.unwrap_or(Self::Scalar(Fallback::new()))
    }

    /// The level of `dispatch_common!`, if the current one is at least that.
    pub fn common() -> Option<Self> {
        match Self::current() {
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) | Self::Avx512(_) => Level::new().as_avx2().map(Self::Avx2),
            #[cfg(target_arch = "aarch64")]
            neon @ Self::Neon(_) => Some(neon),
            _ => None,
        }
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

    /// Caps the level for all later work in this process.
    pub fn cap(name: &str) -> Result<(), Error> {
        let unknown = || Error::Invalid(format!("UNSPECK_SIMD={name:?} is not one of {}", NAMES.join(", ")));
        CAP.store(NAMES.iter().position(|known| *known == name).ok_or_else(unknown)?, Relaxed);
        Ok(())
    }
}

/// `dispatch!(simd => work(simd))` compiles `work` for every level and runs the current one.
///
/// `Simd::vectorize` does the same, but puts all kernels in one unit of compilation, so the build could
/// use only one core.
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
                "avx512vl,avx512vnni,avx512vpopcntdq,bmi1,bmi2,cmpxchg16b,fma,fxsr,gfni,lzcnt,movbe",
                "pclmulqdq,popcnt,rdrand,rdseed,sha,vaes,vpclmulqdq,xsave,xsavec,xsaveopt,xsaves"
            ] $work),
            #[cfg(target_arch = "aarch64")]
            Cpu::Neon($simd) => dispatch!(@["neon"] $work),
        }
    }};
    (@[$($features:literal),*] $work:expr) => {{
        /// Only levels of today's CPUs are worth the time to compile special cases for.
        #[allow(dead_code)]
        const IS_TUNED: bool = $crate::engine::simd::is_tuned(concat!($($features),*));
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

/// As `dispatch!` for code that is slow to compile, but only for the level that nearly every CPU of its kind
/// has: AVX2 or NEON. It gives false, with nothing done, if the current level is lower.
macro_rules! dispatch_common {
    ($simd:ident => $work:expr) => {
        match $crate::engine::simd::Cpu::common() {
            #[cfg(target_arch = "x86_64")]
            Some($crate::engine::simd::Cpu::Avx2($simd)) => {
                dispatch!(@["avx2,bmi1,bmi2,cmpxchg16b,f16c,fma,fxsr,lzcnt,movbe,popcnt,xsave"] $work);
                true
            }
            #[cfg(target_arch = "aarch64")]
            Some($crate::engine::simd::Cpu::Neon($simd)) => {
                dispatch!(@["neon"] $work);
                true
            }
            _ => false,
        }
    };
}
pub(crate) use dispatch_common;

/// Whether a level with these features is neither the scalar one nor SSE.
pub const fn is_tuned(features: &str) -> bool {
    !matches!(features.as_bytes(), [] | [b'f', b'x', b's', b'r', ..])
}

/// Makes the compiler treat a closure as `FnOnce` only. It would call an `Fn` through a shim, which it does
/// not always inline.
#[inline(always)]
pub fn once<R, F: FnOnce() -> R>(work: F) -> F {
    work
}
