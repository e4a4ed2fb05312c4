//! Drawn images with impulses, as the engine takes them.

use unspeck::engine::{Array, ArrayMut, Format, Kind};

/// The types that have vector kernels.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Dtype {
    U8,
    U16,
    F32,
}

impl Dtype {
    pub const ALL: [Self; 3] = [Self::U8, Self::U16, Self::F32];

    pub fn white(self) -> f64 {
        match self {
            Self::U8 => 255.0,
            Self::U16 => 65535.0,
            Self::F32 => 1.0,
        }
    }

    pub fn size(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U16 => 2,
            Self::F32 => 4,
        }
    }

    fn format(self) -> Format {
        let kind = if self == Self::F32 { Kind::Float } else { Kind::Unsigned };
        Format::new(kind, self.size(), false).unwrap()
    }

    fn encode(self, value: f64) -> Vec<u8> {
        match self {
            Self::U8 => (value as u8).to_ne_bytes().into(),
            Self::U16 => (value as u16).to_ne_bytes().into(),
            Self::F32 => (value as f32).to_ne_bytes().into(),
        }
    }

    fn decode(self, bytes: &[u8]) -> f64 {
        match self {
            Self::U8 => bytes[0].into(),
            Self::U16 => u16::from_ne_bytes(bytes.try_into().unwrap()).into(),
            Self::F32 => f32::from_ne_bytes(bytes.try_into().unwrap()).into(),
        }
    }
}

/// Frames, rows, columns and channels.
pub type Shape = [usize; 4];

#[derive(Clone, PartialEq)]
pub struct Image {
    pub dtype: Dtype,
    pub shape: Shape,
    bytes: Vec<u8>,
}

impl Image {
    pub fn new(dtype: Dtype, shape: Shape, value_at: impl Fn(usize) -> f64) -> Self {
        let bytes = (0..shape.iter().product()).flat_map(|i| dtype.encode(value_at(i))).collect();
        Self { dtype, shape, bytes }
    }

    /// Waves, an edge and grain, with a share `density` of the pixels redrawn. Only the waves and the edge
    /// are the same for every `seed`.
    pub fn scene(dtype: Dtype, shape: Shape, density: f64, seed: usize) -> Self {
        let [_, rows, columns, channels] = shape;
        Self::new(dtype, shape, |i| {
            let pixel = i / channels;
            let [y, x, c] = [pixel / columns % rows, pixel % columns, i % channels].map(|n| n as f64);
            let waves = 0.15 * (0.21 * x + 0.4 * c).sin() * (0.17 * y).cos();
            let edge = if x + 0.5 * y > 0.6 * columns as f64 { 0.25 } else { 0.0 };
            let chance = random(2 * seed, i);
            let is_hit = random(2 * seed + 1, pixel) < density;
            dtype.white() * if is_hit { chance } else { 0.3 + waves + edge + 0.02 * chance }
        })
    }

    /// Flags at the hits of a scene of seed 0.
    pub fn hits(&self) -> Self {
        let [seen, clean] = [self, &Self::scene(self.dtype, self.shape, 0.0, 0)].map(Self::values);
        Self::new(Dtype::U8, self.shape, |i| (seen[i] != clean[i]).into())
    }

    /// The same with NaN in every seventh sample.
    pub fn with_nan(&self) -> Self {
        let values = self.values();
        Self::new(self.dtype, self.shape, |i| if i % 7 == 3 { f64::NAN } else { values[i] })
    }

    pub fn values(&self) -> Vec<f64> {
        self.bytes.chunks(self.dtype.size()).map(|bytes| self.dtype.decode(bytes)).collect()
    }

    /// What `levels` are to an image of 8 bits.
    pub fn scaled(&self, levels: f64) -> f64 {
        levels * self.dtype.white() / 255.0
    }

    pub fn picture(&self) -> [usize; 2] {
        [self.shape[1], self.shape[2]]
    }

    pub fn channels(&self) -> usize {
        self.shape[3]
    }

    pub fn array(&self) -> Array<'_> {
        Array::strided(&self.bytes, 0, self.dtype.format(), &self.shape, &self.strides(), Some(3)).unwrap()
    }

    pub fn array_mut(&mut self) -> ArrayMut<'_> {
        let strides = self.strides();
        ArrayMut::strided(&mut self.bytes, 0, self.dtype.format(), &self.shape, &strides, Some(3)).unwrap()
    }

    fn strides(&self) -> [isize; 4] {
        [1, 2, 3, 4].map(|next| (self.shape[next..].iter().product::<usize>() * self.dtype.size()) as isize)
    }
}

/// Uniform from 0 to 1, by SplitMix64.
fn random(stream: usize, index: usize) -> f64 {
    let mut bits = ((stream as u64) << 32 | index as u64).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    (bits ^ bits >> 31) as f64 / u64::MAX as f64
}
