//! Raw counts turned into reflectance by a dark and a white reference: `(counts − dark) / (white − dark)`.

use crate::format::Format;
use crate::matrix::{holds_cube, read_matrix};
use crate::source::Source;
use crate::{Input, file_name, products};
use ndarray::{Array2, Array3, Axis, Zip, s};
use ringfuse_core::cube::{Header, Raster};
use ringfuse_core::{Error, Result, Window};
use std::path::Path;
use std::sync::Arc;

/// The most values of a reference to hold at once while its lines are averaged.
const STRIP_VALUES: usize = 2 << 20;
/// The side of the patch in which the white reference must be brighter than the dark one.
const CHECKED_SIDE: usize = 32;
/// A band of a reference may lie this share of its wavelength from the cube's. Headers round them.
const WAVELENGTH_SLACK: f64 = 0.005;

enum Reference {
    /// A value for each band and column, or for each band alone.
    Line(Array2<f32>),
    Frame(Box<Source>),
}

struct Calibrated {
    header: Header,
    counts: Arc<dyn Raster>,
    dark: Option<Reference>,
    white: Option<Reference>,
}

/// `counts` under the input's references, if it has any.
pub(super) fn applied(counts: Arc<dyn Raster>, input: &Input) -> Result<Arc<dyn Raster>> {
    if input.dark.is_none() && input.white.is_none() {
        return Ok(counts);
    }
    let mut header = counts.header().clone();
    let [dark, white] = [&input.dark, &input.white]
        .map(|path| path.as_deref().map(|path| Reference::open(path, input, &mut header)).transpose());
    let mut cube = Calibrated { header, counts, dark: dark?, white: white? };
    if let Some(path) = &input.white {
        let bands: Vec<usize> = (0..cube.header.bands.len()).collect();
        let (_, span) = cube.levels(cube.header.whole().middle(CHECKED_SIDE), &bands)?;
        if 2 * span.iter().filter(|&&span| span > 0.0).count() <= span.len() {
            let dark = input.dark.as_deref().map_or("zero".into(), file_name);
            return Err(Error::file(
                path,
                format!("as the white reference, it is no brighter than {dark}; are the two swapped?"),
            ));
        }
        cube.header.bands.iter_mut().for_each(|band| band.unit = Some("reflectance".into()));
    }
    Ok(Arc::new(cube))
}

impl Reference {
    /// The reference's files and warnings go to `cube`.
    fn open(path: &Path, input: &Input, cube: &mut Header) -> Result<Self> {
        let is_cube = match Format::of_matrix(path)? {
            Some(Format::Arrays(kind)) => holds_cube(path, kind)?,
            Some(_) => true,
            // ENVI data may have any extension.
            None => path.is_dir() || matches!(Format::of(path), Ok(Format::Envi(_) | Format::Archive)),
        };
        if !is_cube {
            cube.files.push(path.to_owned());
            return line_of(read_matrix(path)?, cube).map(Self::Line).map_err(|cause| Error::file(path, cause));
        }
        let source = products::open(&Input { axes: input.axes, ..Input::new(path) }, Some(cube.bands.len()))?;
        let own = &source.header;
        let is_spectrum = own.whole().pixels() == 1;
        if own.bands.len() != cube.bands.len() || own.width != cube.width && !is_spectrum {
            return Err(Error::file(path, misfit(&own.shape_text(), cube)));
        }
        let wavelengths =
            own.bands.iter().zip(&cube.bands).filter_map(|(own, band)| own.wavelength_nm.zip(band.wavelength_nm));
        if let Some((own, nm)) = wavelengths.into_iter().find(|(own, nm)| (own / nm - 1.0).abs() > WAVELENGTH_SLACK) {
            return Err(Error::file(path, format!("has a band at {own} nm where {} has one at {nm} nm", cube.name)));
        }
        cube.files.extend(own.files.iter().cloned());
        cube.warnings.extend(own.warnings.iter().map(|warning| format!("{}: {warning}", file_name(path))));
        Ok(if own.whole() == cube.whole() { Self::Frame(source.into()) } else { Self::Line(mean_line(&source)?) })
    }

    /// In a shape that broadcasts to the window's.
    fn read(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>> {
        match self {
            Self::Frame(source) => source.read_bands(window, bands),
            Self::Line(line) => {
                let cols = if line.ncols() == 1 { 0..1 } else { window.cols() };
                Ok(line.slice(s![.., cols]).select(Axis(0), bands).insert_axis(Axis(1)))
            }
        }
    }
}

fn misfit(shape: &str, cube: &Header) -> String {
    format!(
        "is {shape}, and {} is {}; a reference needs its bands, as lines of its width, a whole frame or one spectrum",
        cube.name,
        cube.shape_text()
    )
}

/// From a spectrum, perhaps after its wavelengths, or from a value for each column and band.
fn line_of(matrix: Array2<f64>, cube: &Header) -> Result<Array2<f32>, String> {
    let (shape, bands) = (format!("{}×{}", matrix.nrows(), matrix.ncols()), cube.bands.len());
    let line = if matrix.ncols() == bands { matrix.reversed_axes() } else { matrix }.mapv(|value| value as f32);
    match line.dim() {
        (rows, cols) if rows == bands && (cols == 1 || cols == cube.width) => Ok(line),
        (rows, 2) if rows == bands && line[[0, 0]] < line[[rows - 1, 0]] => Ok(line.slice_move(s![.., 1..])),
        _ => Err(misfit(&shape, cube)),
    }
}

/// The mean over the lines, without nodata.
fn mean_line(source: &Source) -> Result<Array2<f32>> {
    let Header { width, height, bands, .. } = &source.header;
    let mut tallies = Array2::from_elem((bands.len(), *width), (0.0, 0.0));
    let step = (STRIP_VALUES / tallies.len()).max(1);
    for row in (0..*height).step_by(step) {
        for line in source.read(Window::from_ranges(row..(row + step).min(*height), 0..*width))?.axis_iter(Axis(1)) {
            tallies.zip_mut_with(&line, |(sum, count), &value| {
                if !value.is_nan() {
                    (*sum, *count) = (*sum + f64::from(value), *count + 1.0);
                }
            });
        }
    }
    Ok(tallies.mapv(|(sum, count)| (sum / count) as f32))
}

impl Calibrated {
    /// The dark level, and how far the white one lies above it.
    fn levels(&self, window: Window, bands: &[usize]) -> Result<(Array3<f32>, Array3<f32>)> {
        let read = |reference: &Option<Reference>| reference.as_ref().map(|own| own.read(window, bands)).transpose();
        let dark = read(&self.dark)?.unwrap_or(Array3::zeros((1, 1, 1)));
        let span = read(&self.white)?.map_or(Array3::ones((1, 1, 1)), |white| &white - &dark);
        Ok((dark, span))
    }
}

impl Raster for Calibrated {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read_bands(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>> {
        let mut values = self.counts.read_bands(window, bands)?;
        let (dark, span) = self.levels(window, bands)?;
        // A detector element that sees no more of white than of dark is dead.
        Zip::from(&mut values).and_broadcast(&dark).and_broadcast(&span).for_each(|value, &dark, &span| {
            *value = if span > 0.0 { (*value - dark) / span } else { f32::NAN };
        });
        Ok(values)
    }
}
