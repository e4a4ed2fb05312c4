//! Why a call ends without a result.

use std::any::Any;
use std::fmt;

#[derive(Debug, Clone, PartialEq)]
pub enum Error {
    /// An argument or a setting that cannot work; the text says what would.
    Invalid(String),
    /// The image holds a sample that the filter cannot compute with.
    NotFinite,
    OutOfMemory {
        bytes: usize,
    },
    Cancelled,
    /// A panic, which is a bug in unspeck.
    Internal(String),
}

impl Error {
    /// Leaves a kernel at once. The driver catches it, so kernels need not return errors.
    pub(crate) fn throw(self) -> ! {
        std::panic::resume_unwind(Box::new(self))
    }

    /// Runs `work`, turning a thrown error or a panic into a result.
    pub fn catch<R>(work: impl FnOnce() -> R) -> Result<R, Self> {
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).map_err(Self::from_panic)
    }

    fn from_panic(payload: Box<dyn Any + Send>) -> Self {
        if let Some(error) = payload.downcast_ref::<Self>() {
            return error.clone();
        }
        let text = payload.downcast_ref::<String>().map(String::as_str);
        Self::Internal(text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("unknown").into())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid(text) => f.write_str(text),
            Self::NotFinite => f.write_str(
                "image holds NaN, infinity or a value beyond 1e150, which this filter cannot weigh; \
                 repair such samples first, or use median, which skips NaN",
            ),
            Self::OutOfMemory { bytes } => write!(
                f,
                "the filter needs {} MB of scratch memory in one piece; use a smaller size or fewer channels",
                bytes >> 20
            ),
            Self::Cancelled => f.write_str("cancelled"),
            Self::Internal(text) => write!(f, "internal error in unspeck, please report it: {text}"),
        }
    }
}

impl std::error::Error for Error {}
