//! Indian Pines, built into the program.
//!
//! `scripts/build-assets` predicts each band from the ones before it, in integers, and Rice-codes what is left.
//! A band is stored as little-endian `i32`s (the Rice parameter, the two streams' lengths, the constant and the
//! weights), then the stream of low bits, then the stream of high parts in unary.

use crate::cube::Header;
use crate::{Band, Class, Cube, Error, Labels, Result};
use ndarray::{Array2, Array3};
use std::io::Read;

pub const SAMPLE_CREDIT: &str =
    "AVIRIS Indian Pines: Baumgardner, Biehl and Landgrebe (2015), doi:10.4231/R7RX991C, CC BY 3.0";

const SIDE: usize = 145;
const PIXELS: usize = SIDE * SIDE;
/// How many earlier bands predict a band.
const ORDER: usize = 12;
/// The weights' fractional bits.
const SHIFT: u32 = 12;

const CLASSES: [&str; 16] = [
    "Alfalfa",
    "Corn-notill",
    "Corn-mintill",
    "Corn",
    "Grass-pasture",
    "Grass-trees",
    "Grass-pasture-mowed",
    "Hay-windrowed",
    "Oats",
    "Soybean-notill",
    "Soybean-mintill",
    "Soybean-clean",
    "Wheat",
    "Woods",
    "Buildings-Grass-Trees-Drives",
    "Stone-Steel-Towers",
];

/// The AVIRIS Indian Pines scene, 145×145×200, with its wavelengths (Baumgardner, Biehl and Landgrebe; CC BY 3.0).
pub fn sample() -> Result<Cube> {
    let band = |line: &str| {
        let mut cells = line.split(',');
        let name = cells.next().map(str::to_owned);
        let mut number = || cells.next()?.parse().ok();
        Band { name, wavelength_nm: number(), fwhm_nm: number(), ..Band::default() }
    };
    // The first two lines are a comment and the headings.
    let bands = include_str!("../assets/indian_pines_bands.csv").lines().skip(2).map(band).collect();
    let mut header = Header::new("Indian Pines", SIDE, SIDE, bands);
    header.format = "built-in sample".into();
    header.wavelength_source = Some("the sensor's calibration".into());
    header.description = Some(SAMPLE_CREDIT.into());
    let values = unpack(include_bytes!("../assets/indian_pines.bin"), header.bands.len());
    let values = Array3::from_shape_vec((header.bands.len(), SIDE, SIDE), values).map_err(damaged)?;
    Ok(Cube::from_parts(header, values))
}

/// The ground truth of [`sample`]: 16 named classes.
pub fn sample_labels() -> Result<Labels> {
    let mut classes = Vec::new();
    let packed: &[u8] = include_bytes!("../assets/indian_pines_classes.zlib");
    flate2::read::ZlibDecoder::new(packed).read_to_end(&mut classes).map_err(damaged)?;
    let map = Array2::from_shape_vec((SIDE, SIDE), classes).map_err(damaged)?.mapv(u16::from);
    Ok(Labels::new(map, CLASSES.iter().enumerate().map(|(index, &name)| Class::new(name, index)).collect()))
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::invalid(format!("the built-in sample is damaged: {cause}"))
}

fn unpack(mut packed: &[u8], bands: usize) -> Vec<f32> {
    let mut values: Vec<f32> = Vec::with_capacity(bands * PIXELS);
    let mut recent: Vec<Vec<i16>> = Vec::new();
    for _ in 0..bands {
        let (head, rest) = packed.split_at(4 * (ORDER + 4));
        let head: Vec<i32> = head.as_chunks().0.iter().map(|&word| i32::from_le_bytes(word)).collect();
        let (low, rest) = rest.split_at(head[1] as usize);
        let (unary, rest) = rest.split_at(head[2] as usize);
        packed = rest;

        let mut sums = vec![head[3]; PIXELS];
        for (earlier, &weight) in recent.iter().zip(&head[4..]) {
            // The weights fit 16 bits, and saying so lets the loop use fast vector multiplication.
            let weight = i32::from(weight as i16);
            sums.iter_mut().zip(earlier).for_each(|(sum, &value)| *sum += weight * i32::from(value));
        }
        let residuals = rice_decode(head[0] as usize, low, unary);
        let band: Vec<i16> =
            sums.iter().zip(residuals).map(|(sum, residual)| ((sum >> SHIFT) + residual) as i16).collect();
        values.extend(band.iter().map(|&value| f32::from(value)));
        recent.insert(0, band);
        recent.truncate(ORDER);
    }
    values
}

fn rice_decode(low_bits: usize, low: &[u8], unary: &[u8]) -> Vec<i32> {
    let (low, unary) = ([low, &[0; 4]].concat(), [unary, &[0; 7]].concat());
    let mut residuals = Vec::with_capacity(PIXELS);
    let mut start = 0;
    for (index, &word) in unary.as_chunks().0.iter().enumerate() {
        let mut word = u64::from_le_bytes(word);
        while word != 0 {
            let (end, at) = (64 * index + word.trailing_zeros() as usize, residuals.len() * low_bits);
            let bits = low[at / 8..].first_chunk().map_or(0, |&bytes| u32::from_le_bytes(bytes)) >> (at % 8);
            let folded = ((end - start) << low_bits) as i32 | (bits & ((1 << low_bits) - 1)) as i32;
            residuals.push((folded >> 1) ^ -(folded & 1));
            (start, word) = (end + 1, word & (word - 1));
        }
    }
    residuals
}
