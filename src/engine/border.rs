//! What lies beyond the edge of an image.

use super::Error;
use std::str::FromStr;

/// SciPy's modes, shown for an image `a b c`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Border {
    /// `c b | a b c`
    Mirror,
    /// `b a | a b c`
    Reflect,
    /// `a a | a b c`
    Nearest,
    /// `b c | a b c`
    Wrap,
    /// `k k | a b c`
    Constant,
}

impl Border {
    /// The index that stands in for `index` on an axis of `len` samples, or `None` for the constant.
    #[inline]
    pub fn source(self, index: isize, len: usize) -> Option<usize> {
        let len = len as isize;
        // The pattern repeats after `period`. In its second part it runs backwards, as `turn - phase`.
        let fold = |period: isize, turn: isize| {
            let phase = index.rem_euclid(period);
            if phase < len { phase } else { turn - phase }
        };
        Some(match self {
            _ if (0..len).contains(&index) => index,
            Self::Mirror => fold((2 * len - 2).max(1), 2 * len - 2),
            Self::Reflect => fold(2 * len, 2 * len - 1),
            Self::Nearest => index.clamp(0, len - 1),
            Self::Wrap => index.rem_euclid(len),
            Self::Constant => return None,
        } as usize)
    }
}

impl FromStr for Border {
    type Err = Error;

    fn from_str(mode: &str) -> Result<Self, Error> {
        match mode {
            "mirror" => Ok(Self::Mirror),
            "reflect" => Ok(Self::Reflect),
            "nearest" => Ok(Self::Nearest),
            "wrap" => Ok(Self::Wrap),
            "constant" => Ok(Self::Constant),
            _ => Err(Error::Invalid(format!("unknown mode {mode:?}"))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Border::*;

    #[test]
    fn modes_repeat_beyond_one_period() {
        for (border, expected) in [
            (Mirror, "babcbabcbabcb"),
            (Reflect, "bccbaabccbaab"),
            (Nearest, "aaaaaabcccccc"),
            (Wrap, "bcabcabcabcab"),
        ] {
            let seen: String = (-5..8).map(|i| ['a', 'b', 'c'][border.source(i, 3).unwrap()]).collect();
            assert_eq!(seen, expected, "{border:?}");
            assert_eq!(border.source(-7, 1), Some(0));
        }
        assert_eq!([-1, 0, 3].map(|i| Constant.source(i, 3)), [None, Some(0), None]);
    }
}
