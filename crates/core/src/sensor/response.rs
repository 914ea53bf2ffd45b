//! The MSI's spectral response: how each of its bands weighs the HSI's.

mod curves;
#[cfg(test)]
mod tests;

use super::presets::{Curve, Preset, SENSORS};
use crate::Host;
use crate::cube::{Header, ResponseTable};
use crate::{Band, Error, Result};
use ndarray::{Array2, Axis};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

/// Where the spectral response comes from. As text it is `estimate`, a sensor's name or a table's path.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Response {
    /// Estimated from the two images.
    #[default]
    Estimate,
    /// A known sensor, such as `sentinel-2`.
    Sensor(String),
    /// A file with a column of wavelengths and one for each band, or with a bare matrix.
    Table(PathBuf),
    /// Weights with a row for each MSI band and a column for each HSI band.
    Matrix(Array2<f64>),
}

/// A response worked out for one HSI.
#[derive(Clone, Debug)]
pub struct ResponseMatrix {
    /// MSI bands × all HSI bands, zero on bad HSI bands. A row is all zero if the HSI does not cover that band.
    pub weights: Array2<f64>,
    /// The MSI's bands.
    pub bands: Vec<Band>,
    pub warnings: Vec<String>,
}

impl Response {
    /// The weights, or nothing if they are to be estimated. With no `msi`, bands that the HSI lacks are dropped.
    #[doc(hidden)]
    pub fn resolve(&self, hsi: &Header, msi: Option<&Header>, host: &dyn Host) -> Result<Option<ResponseMatrix>> {
        let matrix = match self {
            Self::Estimate => return Ok(None),
            Self::Sensor(name) => {
                let preset = Preset::find(name).ok_or_else(|| unknown(name))?;
                curves::of_preset(preset, msi)
                    .and_then(|chosen| curves::integrate(&chosen, hsi))
                    .map_err(Error::Invalid)?
            }
            Self::Matrix(weights) => from_matrix(weights.clone(), hsi, msi).map_err(Error::Invalid)?,
            Self::Table(path) => {
                let table = host.response_table(path, hsi.bands.len())?;
                from_table(table, hsi, msi).map_err(|cause| Error::file(path, cause))?
            }
        };
        self.without_uncovered(matrix, hsi, msi).map(Some)
    }

    fn without_uncovered(
        &self,
        mut matrix: ResponseMatrix,
        hsi: &Header,
        msi: Option<&Header>,
    ) -> Result<ResponseMatrix> {
        let is_covered = |&row: &usize| matrix.weights.row(row).iter().any(|&weight| weight != 0.0);
        let (covered, mut uncovered): (Vec<usize>, Vec<usize>) = (0..matrix.bands.len()).partition(is_covered);
        if covered.is_empty() {
            let cause = format!("the good bands of {} cover no band of the response {self}", hsi.name);
            return Err(Error::invalid(format!("{cause}; check the wavelengths of both")));
        }
        uncovered.retain(|&row| msi.is_none_or(|msi| !msi.bands[row].bad));
        if !uncovered.is_empty() {
            let names: Vec<String> = uncovered.iter().map(|&row| band_name(&matrix.bands[row], row)).collect();
            matrix
                .warnings
                .push(format!("MSI bands left out because the HSI does not cover them: {}", names.join(", ")));
        }
        if msi.is_none() {
            matrix.weights = matrix.weights.select(Axis(0), &covered);
            matrix.bands = covered.iter().map(|&row| matrix.bands[row].clone()).collect();
        }
        Ok(matrix)
    }
}

fn band_name(band: &Band, index: usize) -> String {
    band.name.clone().unwrap_or_else(|| format!("band {}", index + 1))
}

fn unknown(name: &str) -> Error {
    let names: Vec<&str> = SENSORS.iter().map(|sensor| sensor.name).collect();
    Error::invalid(format!("'{name}' is neither a file nor a known sensor; the sensors are {}", names.join(", ")))
}

fn from_table(table: ResponseTable, hsi: &Header, msi: Option<&Header>) -> Result<ResponseMatrix, String> {
    let curve = |name: Option<String>, mut points: Vec<(f64, f64)>| {
        // Measured curves dip a little below zero, and a blank is a wavelength that was not measured.
        points.retain(|point| !point.1.is_nan());
        points.iter_mut().for_each(|point| point.1 = point.1.max(0.0));
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Curve { name, points }
    };
    let (mut chosen, wavelengths_nm): (Vec<Curve>, _) = match table {
        ResponseTable::Matrix(weights) => return from_matrix(weights, hsi, msi),
        ResponseTable::Listed(bands) => {
            (bands.into_iter().map(|band| curve(band.name, band.points)).collect(), Vec::new())
        }
        ResponseTable::Curves { wavelengths_nm, names, values } => {
            let points =
                values.rows().into_iter().map(|row| wavelengths_nm.iter().copied().zip(row.to_vec()).collect());
            (names.into_iter().zip(points).map(|(name, points)| curve(name, points)).collect(), wavelengths_nm)
        }
    };
    if let Some(msi) = msi {
        let by_count = |bands: &[Band]| (chosen.len() == bands.len()).then(|| chosen.clone());
        let by_name = curves::for_used_bands(msi, |bands| curves::by_name(&chosen, bands));
        chosen = by_name.or_else(|| curves::for_used_bands(msi, by_count)).ok_or_else(|| {
            let (listed, bands) = (chosen.len(), msi.bands.len());
            format!("has responses for {listed} bands, and {} has {bands}; keep one column for each MSI band", msi.name)
        })?;
    }
    if hsi.bands.iter().all(|band| band.wavelength_nm.is_none()) && wavelengths_nm.len() == hsi.bands.len() {
        let mut assumed = hsi.clone();
        assumed.bands.iter_mut().zip(wavelengths_nm).for_each(|(band, nm)| band.wavelength_nm = Some(nm));
        let mut matrix = curves::integrate(&chosen, &assumed)?;
        matrix.warnings.push("the HSI has no wavelengths, so the response table's rows were taken as its bands".into());
        return Ok(matrix);
    }
    curves::integrate(&chosen, hsi)
}

fn from_matrix(given: Array2<f64>, hsi: &Header, msi: Option<&Header>) -> Result<ResponseMatrix, String> {
    if !given.iter().all(|weight| weight.is_finite()) {
        return Err("the response matrix holds a value that is not finite".into());
    }
    let (all, good) = (hsi.bands.len(), hsi.good_bands());
    let fits = |(rows, cols)| (cols == all || cols == good.len()) && msi.is_none_or(|msi| rows == msi.bands.len());
    let (rows, cols) = given.dim();
    let given = match (fits((rows, cols)), fits((cols, rows))) {
        (true, _) => given,
        (false, true) => given.reversed_axes(),
        (false, false) => {
            let wanted = msi.map_or(String::new(), |msi| format!(" ({})", msi.bands.len()));
            return Err(format!(
                "the response matrix is {rows}×{cols}; it needs a row for each MSI band{wanted} and a column for each \
                 HSI band ({all}), or else a first column of wavelengths"
            ));
        }
    };
    let mut weights = Array2::zeros((given.nrows(), all));
    for (index, &band) in good.iter().enumerate() {
        weights.column_mut(band).assign(&given.column(if given.ncols() == all { band } else { index }));
    }
    let mut warnings = Vec::new();
    if given.rows().into_iter().zip(weights.rows()).any(|(given, kept)| kept.sum() < 0.9 * given.sum()) {
        warnings.push("over a tenth of an MSI band's response falls on bad HSI bands, and was left out".into());
    }
    let describe = |row: ndarray::ArrayView1<f64>| {
        let moment = good.iter().map(|&band| Some(row[band] * hsi.bands[band].wavelength_nm?)).sum::<Option<f64>>();
        Band {
            wavelength_nm: moment.map(|moment| moment / row.sum()).filter(|nm| nm.is_finite() && *nm > 0.0),
            ..Band::default()
        }
    };
    Ok(ResponseMatrix { bands: weights.rows().into_iter().map(describe).collect(), weights, warnings })
}

impl fmt::Display for Response {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Estimate => f.write_str("estimate"),
            Self::Sensor(name) => f.write_str(name),
            Self::Table(path) => write!(f, "{}", path.display()),
            Self::Matrix(weights) => write!(f, "{}×{} matrix", weights.nrows(), weights.ncols()),
        }
    }
}

impl FromStr for Response {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let is_path = text.contains(['.', '/', '\\']);
        match Preset::find(text) {
            _ if text.trim().eq_ignore_ascii_case("estimate") => Ok(Self::Estimate),
            Some(preset) if !text.contains(['/', '\\']) => Ok(Self::Sensor(preset.name.into())),
            _ if is_path || Path::new(text).is_file() => Ok(Self::Table(text.into())),
            _ => Err(unknown(text)),
        }
    }
}
