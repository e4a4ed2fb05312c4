//! The trained weights, as `training/` writes them: matrices, one after another. Each is its rows and
//! columns as two `u32`, and then its entries row by row as `f16`, all little-endian.

use super::survey::Survey;
use crate::engine::Error;
use half::f16;
use std::sync::LazyLock;

/// Each layer of the reader has its biases as a last row. Each of the judge is a stack of equal blends.
const READER_LAYERS: usize = 3;

#[derive(Debug, Clone)]
pub struct Matrix {
    pub columns: usize,
    pub entries: Vec<f32>,
}

pub struct Weights {
    pub reader: Vec<Matrix>,
    pub judge: Vec<Matrix>,
}

impl Weights {
    /// The files for signals, for one channel and for three.
    pub const FILES: [&[u8]; 3] = [
        include_bytes!("weights/signal.bin"),
        include_bytes!("weights/grey.bin"),
        include_bytes!("weights/colour.bin"),
    ];

    pub fn shipped(survey: &Survey) -> &'static Self {
        fn parsed<const FILE: usize>() -> Weights {
            Weights::parse(Weights::FILES[FILE]).expect("the crate's own weights")
        }
        static ALL: [LazyLock<Weights>; 3] =
            [LazyLock::new(parsed::<0>), LazyLock::new(parsed::<1>), LazyLock::new(parsed::<2>)];
        &ALL[if survey.is_signal { 0 } else { 1 + survey.channels / 3 }]
    }

    pub fn parse(mut bytes: &[u8]) -> Result<Self, Error> {
        let cut_short = || Error::Invalid("the weights are cut short".into());
        let mut reader = Vec::new();
        while !bytes.is_empty() {
            let (shape, rest) = bytes.split_at_checked(8).ok_or_else(cut_short)?;
            let [rows, columns] = [0, 1].map(|i| u32::from_le_bytes(shape.as_chunks().0[i]) as usize);
            let (entries, rest) = rest
                .split_at_checked(rows.saturating_mul(columns).saturating_mul(2))
                .ok_or_else(cut_short)?;
            let entries =
                entries.as_chunks().0.iter().map(|&entry| f16::from_le_bytes(entry).to_f32()).collect();
            reader.push(Matrix { columns, entries });
            bytes = rest;
        }
        let judge = reader.split_off(READER_LAYERS.min(reader.len()));
        if judge.is_empty() { Err(cut_short()) } else { Ok(Self { reader, judge }) }
    }
}
