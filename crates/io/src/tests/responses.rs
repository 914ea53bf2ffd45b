//! Tables of responses, worked out for an HSI's bands.

use crate::Files;
use ndarray::array;
use ringfuse_core::cube::Header;
use ringfuse_core::sensor::ResponseMatrix;
use ringfuse_core::{Band, Response, Result, updated};

fn cube(centres: impl IntoIterator<Item = f64>) -> Header {
    let band = |nm| updated!(Band { wavelength_nm: Some(nm), ..Band::default() });
    Header::new("hsi.tif", 1, 1, centres.into_iter().map(band).collect())
}

fn plain(bands: usize) -> Header {
    Header::new("msi.tif", 1, 1, vec![Band::default(); bands])
}

fn from_text(text: &str, hsi: &Header, msi: Option<&Header>) -> Result<ResponseMatrix> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    Ok(Response::Table(file.path().into()).resolve(hsi, msi, &Files)?.unwrap())
}

#[test]
fn overlapping_detectors_share_their_weight_and_bad_bands_get_none() {
    let mut hsi = cube([500.0, 510.0, 520.0, 510.0, 530.0, 525.0]);
    hsi.bands[5].bad = true;
    let weights = from_text("nm,flat\n495,1\n535,1", &hsi, None).unwrap().weights;
    assert_eq!(weights, array![[0.25, 0.125, 0.25, 0.125, 0.25, 0.0]]);
}

#[test]
fn a_table_at_the_cubes_own_wavelengths_is_not_blurred() {
    for hsi in [cube([500.0, 510.0, 520.0]), plain(3)] {
        assert_eq!(from_text("500,0\n510,3\n520,1", &hsi, None).unwrap().weights, array![[0.0, 0.75, 0.25]]);
    }
}

#[test]
fn a_matrix_is_kept_as_given_either_way_round() {
    for text in ["1,2,0.5\n0,0,4", "1,0\n2,0\n0.5,4"] {
        assert_eq!(
            from_text(text, &plain(3), Some(&plain(2))).unwrap().weights,
            array![[1.0, 2.0, 0.5], [0.0, 0.0, 4.0]]
        );
    }
    let fault = from_text("1,2,0.5\n0,0,4", &plain(3), Some(&plain(4))).unwrap_err().to_string();
    assert!(fault.contains("is 2×3; it needs a row for each MSI band (4)"), "{fault}");
}
