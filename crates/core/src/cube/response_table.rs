//! What a table of spectral responses holds: curves against wavelength, or a bare matrix.

use ndarray::Array2;

#[derive(Clone, Debug, PartialEq)]
pub enum ResponseTable {
    /// `values` has a row for each band and a column for each wavelength, with NaN where the table is blank.
    Curves { wavelengths_nm: Vec<f64>, names: Vec<Option<String>>, values: Array2<f64> },
    /// Bands that each have wavelengths of their own.
    Listed(Vec<Listed>),
    /// Weights as the file lays them out.
    Matrix(Array2<f64>),
}

/// One band's response.
#[derive(Clone, Debug, PartialEq)]
pub struct Listed {
    pub name: Option<String>,
    /// `(nm, response)`, in the file's order.
    pub points: Vec<(f64, f64)>,
}
