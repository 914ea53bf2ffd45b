//! One array of a file, whatever the format.

use super::multidim::Array;
use crate::limits;
use crate::raw::Stored;
use ndarray::Array2;

/// A real numeric array in a file.
pub(crate) struct Variable {
    pub name: String,
    /// As the program that saved it shows it, less any axes of length 1 beyond three.
    pub shape: Vec<u64>,
    /// One for each axis, or none.
    pub(super) axis_names: Vec<String>,
    pub(super) data: Data,
}

pub(super) enum Data {
    /// With the distance in numbers between neighbours along each axis.
    Raw(Stored, Vec<u64>),
    Multidim(Array),
}

impl Variable {
    /// An array whose first axis varies fastest if `column_major`, and otherwise its last.
    pub(super) fn raw(name: String, shape: &[u64], stored: Stored, column_major: bool) -> Self {
        let stride = |axis: usize| {
            let faster = if column_major { &shape[..axis] } else { &shape[axis + 1..] };
            faster.iter().fold(1, |stride: u64, &length| stride.saturating_mul(length))
        };
        let axes = kept_axes(shape);
        let data = Data::Raw(stored, axes.iter().map(|&axis| stride(axis)).collect());
        Self { name, shape: axes.iter().map(|&axis| shape[axis]).collect(), axis_names: Vec::new(), data }
    }

    pub fn count(&self) -> u64 {
        self.shape.iter().fold(1, |count, &length| count.saturating_mul(length))
    }

    /// How many axes are longer than 1.
    pub fn rank(&self) -> usize {
        self.shape.iter().filter(|&&length| length > 1).count()
    }

    /// The name without its groups or structs.
    pub fn short_name(&self) -> &str {
        let is_dotted = matches!(self.data, Data::Raw(..));
        self.name.rsplit(if is_dotted { '.' } else { '/' }).next().unwrap_or_default()
    }

    /// The array, if it is in a netCDF or HDF file.
    pub(super) fn array(&self) -> Option<&Array> {
        if let Data::Multidim(array) = &self.data { Some(array) } else { None }
    }

    /// An attribute as text.
    pub fn text(&self, name: &str) -> Option<String> {
        self.array()?.stored.text_attribute(name)
    }

    /// An attribute as numbers.
    pub fn numbers(&self, name: &str) -> Option<Vec<f64>> {
        self.array()?.stored.attribute(name)
    }

    /// An attribute of the nearest group around the array that has it.
    pub fn group_numbers(&self, name: &str) -> Option<Vec<f64>> {
        self.array()?.stored.group_attribute(name)
    }

    /// An attribute of the whole file, as text.
    pub fn file_text(&self, name: &str) -> Option<String> {
        self.array()?.stored.file_text_attribute(name)
    }

    /// The values of an array of up to two dimensions, in double precision. A list is one row.
    pub fn matrix(&self) -> Option<Array2<f64>> {
        let (values, strides) = match &self.data {
            Data::Raw(stored, strides) => {
                (stored.numbers(0, self.count() as usize, |value| value).ok()?, strides.clone())
            }
            Data::Multidim(array) => (array.exact_values()?, array.strides()),
        };
        let mut axes: Vec<(u64, u64)> = self.shape.iter().copied().zip(strides).collect();
        axes.retain(|&(length, _)| length > 1 || self.shape.len() == 2);
        let [(rows, per_row), (cols, per_col)] = match axes[..] {
            [] => [(1, 0); 2],
            [list] => [(1, 0), list],
            [rows, cols] => [rows, cols],
            _ => return None,
        };
        let value = |(row, col)| values[row * per_row as usize + col * per_col as usize];
        (!values.is_empty()).then(|| Array2::from_shape_fn((rows as usize, cols as usize), value))
    }

    /// The values of a scalar or a short list.
    pub(super) fn list(&self) -> Option<Vec<f64>> {
        if self.rank() > 1 || self.count() > limits::BANDS {
            return None;
        }
        match &self.data {
            Data::Raw(stored, _) => stored.numbers(0, self.count() as usize, |value| value).ok(),
            Data::Multidim(array) => array.exact_values(),
        }
    }
}

/// Every axis but those of length 1 that make an array more than three-dimensional, such as a single time step.
pub(super) fn kept_axes(shape: &[u64]) -> Vec<usize> {
    let mut axes: Vec<usize> = (0..shape.len()).collect();
    while let Some(at) = axes.iter().position(|&axis| shape[axis] == 1).filter(|_| axes.len() > 3) {
        axes.remove(at);
    }
    axes
}
