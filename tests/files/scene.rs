//! One small scene, and ways to save it.

use gdal::raster::{Buffer, GdalType, RasterCreationOptions};
use gdal::{Dataset, DriverManager};
use ndarray::Array3;
use ringfuse::Cube;
use std::path::{Path, PathBuf};

pub const NM: [f64; 6] = [450.5, 550.25, 650.0, 860.75, 1610.0, 2200.5];
pub const GRID: [f64; 6] = [500_000.0, 30.0, 0.0, 5_800_000.0, 0.0, -30.0];

pub fn value((band, row, col): (usize, usize, usize)) -> f32 {
    (100 * band + 10 * row + col + 1) as f32
}

pub fn values() -> Array3<f32> {
    Array3::from_shape_fn((6, 5, 7), value)
}

pub fn wavelengths(cube: &Cube) -> Vec<f64> {
    cube.bands().iter().filter_map(|band| band.wavelength_nm).collect()
}

pub fn bad_bands(cube: &Cube) -> Vec<usize> {
    (0..cube.bands().len()).filter(|&band| cube.bands()[band].bad).collect()
}

pub fn holes(cube: &Cube) -> Vec<(usize, usize, usize)> {
    cube.values().indexed_iter().filter(|(_, value)| value.is_nan()).map(|(at, _)| at).collect()
}

#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(result: ringfuse::Result<T>, words: &str) {
    let message = result.expect_err(words).to_string();
    assert!(message.contains(words), "'{message}' lacks '{words}'");
}

/// A temporary folder.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn put(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }

    /// Saves the scene as ENVI, with `more` at the end of its header.
    pub fn put_envi(&self, name: &str, more: &str) -> PathBuf {
        let layout = "ENVI\nsamples = 7\nlines = 5\nbands = 6\ndata type = 4\ninterleave = bsq\nbyte order = 0\n";
        self.put(&format!("{name}.hdr"), format!("{layout}{more}"));
        self.put(name, values().iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>())
    }

    /// Runs one of GDAL's tools here, and gives what it prints.
    pub fn gdal(&self, tool: &str, line: &str) -> String {
        let output = std::process::Command::new(tool).args(line.split(' ')).current_dir(self.0.path()).output();
        let output = output.expect("GDAL's tools are installed");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8_lossy(&output.stdout).into_owned()
    }

    /// Saves a TIFF with the text in a private tag. GDAL writes it as the copyright, and that tag is renumbered.
    pub fn tiff_with_tag(&self, name: &str, values: &Array3<f32>, tag: u16, text: &str) {
        let mut file = self.tiff(name, values, &["ENDIANNESS=BIG"]);
        gdal::Metadata::set_metadata_item(&mut file, "TIFFTAG_COPYRIGHT", text, "").unwrap();
        drop(file);
        let mut bytes = std::fs::read(self.path(name)).unwrap();
        let entry = bytes.windows(4).rposition(|entry| entry == [0x82, 0x98, 0, 2]).unwrap();
        bytes[entry..entry + 2].copy_from_slice(&tag.to_be_bytes());
        self.put(name, bytes);
    }

    /// Saves a GeoTIFF through GDAL, and leaves it open to be tagged.
    pub fn tiff<T: GdalType + Copy>(&self, name: &str, values: &Array3<T>, options: &[&str]) -> Dataset {
        let ((bands, height, width), options) =
            (values.dim(), RasterCreationOptions::from_iter(options.iter().copied()));
        let driver = DriverManager::get_driver_by_name("GTiff").unwrap();
        let file =
            driver.create_with_band_type_with_options::<T, _>(self.path(name), width, height, bands, &options).unwrap();
        for (band, image) in file.rasterbands().zip(values.outer_iter()) {
            let mut buffer = Buffer::new((width, height), image.iter().copied().collect());
            band.unwrap().write((0, 0), (width, height), &mut buffer).unwrap();
        }
        file
    }
}

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files").join(name)
}

/// What `ringfuse info --json` says of a file, with the spectrum at column 4 and row 1.
pub fn info(path: &Path) -> serde_json::Value {
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_ringfuse"));
    let output = command.arg("info").arg(path).args(["--json", "--pixel", "4,1"]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn the_sample_is_unpacked_without_loss() {
    let (cube, labels) = (ringfuse::sample().unwrap(), ringfuse::sample_labels().unwrap());
    assert_eq!(cube.values().iter().map(|&value| value as u64).sum::<u64>(), 11_153_296_207);
    assert_eq!((cube.values()[[150, 100, 20]], wavelengths(&cube)[0], cube.bands().len()), (1023.0, 400.02, 200));
    assert_eq!((labels.map.iter().filter(|&&class| class == 9).count(), &*labels.classes[8].name), (20, "Oats"));
}
