//! Working units, in which a frame's scale and offset no longer show.

use crate::engine::{Number, Sample};

/// Values are cut off here, so that their squares and products stay finite.
const LARGEST: f32 = 1e7;
/// The unit is this share of a step between levels, plus this share of a small step between neighbours.
const UNIT_SHARE: f64 = 0.3;
/// Levels that show no step of their own are taken to be those of 8 bits.
const BYTE: f64 = 255.0;
/// So many equal steps are whole numbers in some other unit.
const MANY_STEPS: usize = 16;

/// A sample's working value is `(sample - origin) / unit`. The other fields are working values.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(feature = "python", derive(pyo3::FromPyObject, pyo3::IntoPyObject), pyo3(from_item_all))]
pub struct Levels {
    pub origin: f64,
    /// About the least difference that can matter: a fraction of the ordinary noise and of rounding.
    pub unit: f64,
    /// The distance between neighbouring levels.
    pub step: f32,
    /// The least and the greatest value seen.
    pub low: f32,
    pub high: f32,
    /// The 2nd and the 98th percentile of the values between those.
    pub dark: f32,
    pub light: f32,
    /// How many different values were seen.
    pub count: usize,
    /// Whether the nearest two levels are exactly 1 apart, as counts are, or many are one step apart.
    pub has_unit_step: bool,
}

impl Levels {
    /// `pairs` are some samples with their right or lower neighbours, and `ends` the least and greatest of all.
    pub fn of<T: Sample>(pairs: &[[T; 2]], ends: [T; 2], zero: T) -> Self {
        let mut keyed: Vec<_> = pairs.iter().map(|pair| pair[0]).collect();
        let middle = keyed.len() / 2;
        let origin: f64 = keyed.select_nth_unstable_by_key(middle, |sample| sample.key()).1.above(zero);
        let base = zero.raised(Number::from_f64(origin));
        let above = |sample: T| sample.above::<f64>(base).clamp(-f64::MAX / 4.0, f64::MAX / 4.0);
        let differences = pairs.iter().map(|pair| (above(pair[0]) - above(pair[1])).abs()).collect();
        let values = pairs.iter().map(|pair| pair[0]).chain(ends).map(above).collect();
        let mut levels = Self::of_values(origin, values, differences);
        [levels.low, levels.high] = ends.map(levels.scaler(zero));
        levels
    }

    fn of_values(origin: f64, mut values: Vec<f64>, mut differences: Vec<f64>) -> Self {
        values.sort_unstable_by(f64::total_cmp);
        let (low, high) = (values[0], values[values.len() - 1]);
        let gaps: Vec<f64> =
            values.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0.0).collect();
        let least = gaps.iter().copied().fold(f64::INFINITY, f64::min);
        let is_lattice =
            gaps.iter().filter(|&&gap| gap < 1.01 * least).count() > 1 || (least == 1.0 && gaps.len() > 1);
        let step = match gaps.len() {
            0 => origin.abs().max(1.0) / BYTE,
            _ if is_lattice => least,
            _ => least.min((high - low) / BYTE),
        };
        let pairs = differences.len() as f64;
        differences.retain(|&difference| difference > 0.0);
        // Flat colour has few differences and large ones, which must not pass for noise.
        let varied = differences.len() as f64 / pairs;
        let quartile = match differences.len() {
            0 => 0.0,
            len => *differences.select_nth_unstable_by(len / 4, f64::total_cmp).1,
        };
        let unit = (UNIT_SHARE * (step + quartile * varied.powi(3))).max(1e-300);
        values.retain(|&value| low < value && value < high);
        let [dark, light] = match values.len() {
            0 => [low, high],
            len => [values[len / 50], values[len - 1 - len / 50]],
        };
        let working = |value: f64| ((value / unit) as f32).clamp(-LARGEST, LARGEST);
        Self {
            origin,
            unit,
            step: working(step),
            low: working(low),
            high: working(high),
            dark: working(dark),
            light: working(light),
            count: gaps.len() + 1,
            has_unit_step: least == 1.0
                || gaps.iter().filter(|&&gap| gap < 1.01 * least).count() >= MANY_STEPS,
        }
    }

    pub fn span(&self) -> f32 {
        self.high - self.low + 1.0
    }

    /// From a sample to its working value. `zero` is the sample that stands for 0.
    pub fn scaler<T: Sample>(&self, zero: T) -> impl Fn(T) -> f32 + Copy + use<T> {
        let origin = zero.raised(Number::from_f64(self.origin));
        let per_unit = 1.0 / self.unit;
        #[inline(always)]
        move |sample| match size_of::<T>() {
            1 | 2 => sample.above::<f32>(origin) * per_unit as f32,
            _ => ((sample.above::<f64>(origin) * per_unit) as f32).clamp(-LARGEST, LARGEST),
        }
    }

    /// A frame of two levels gets no third.
    pub fn admitted(&self, value: f32) -> f32 {
        let is_within = self.count == 2 && (self.low..=self.high).contains(&value);
        if !is_within {
            value
        } else if 2.0 * value > self.low + self.high {
            self.high
        } else {
            self.low
        }
    }

    /// The sample nearest to a working value.
    pub fn sample<T: Sample>(&self, zero: T, value: f32) -> T {
        zero.raised(Number::from_f64(self.origin)).raised(Number::from_f64(f64::from(value) * self.unit))
    }
}
