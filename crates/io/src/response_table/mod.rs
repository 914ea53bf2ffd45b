//! Reading a table of spectral responses, in the layouts that agencies and makers publish.

mod blocks;
mod layouts;
#[cfg(test)]
mod tests;

use super::matrix::{self, Named};
use super::table::{Table, is_wavelength_heading};
use super::text::{excerpt, number, read_text, squashed};
use super::wavelengths::{Unit, Wavelengths, is_count};
use ndarray::{Array2, ArrayView1, s};
use ringfuse_core::cube::{Listed, ResponseTable};
use ringfuse_core::sensor::bell;
use ringfuse_core::{Error, Result};
use std::path::Path;

/// From points whose wavelengths are in `unit`, or in the one that their size shows.
fn listed(name: Option<&str>, points: Vec<(f64, f64)>, unit: Option<Unit>) -> Result<Listed, String> {
    let wavelengths_nm = in_nm(points.iter().map(|point| point.0).collect(), unit)?;
    let points = wavelengths_nm.into_iter().zip(points).map(|(nm, (_, response))| (nm, response)).collect();
    Ok(Listed { name: name.map(str::to_owned), points })
}

/// From a column of wavelengths and one of responses, in these rows.
fn listed_rows(
    table: &Table,
    rows: impl Iterator<Item = usize>,
    columns: [usize; 2],
    name: Option<&str>,
    unit: Option<Unit>,
) -> Result<Listed, String> {
    let (mut points, mut line) = (Vec::new(), 0);
    for row in rows {
        line = table.lines[row];
        match columns.map(|at| table.rows[row][at]) {
            [wavelength, _] if wavelength.is_nan() => return Err(format!("line {line}: the wavelength is blank")),
            [_, response] if response.is_nan() => return Err(format!("line {line}: the response is blank")),
            point => points.push(point.into()),
        }
    }
    if points.len() < 2 {
        return Err(format!("line {line}: this band has one wavelength, and a response needs at least two"));
    }
    listed(name, points, unit)
}

fn in_nm(centres: Vec<f64>, unit: Option<Unit>) -> Result<Vec<f64>, String> {
    let list = Wavelengths { centres, widths: None, unit };
    let wavelengths_nm = list.centres_nm(list.settled_unit()?.0);
    if !wavelengths_nm.iter().all(|nm| nm.is_finite() && *nm > 0.0) {
        return Err("has a wavelength that is blank or not positive".into());
    }
    Ok(wavelengths_nm)
}

fn refuse_empty_columns(table: &Table) -> Result<(), String> {
    let is_empty = |(at, _): &(usize, &String)| table.rows.iter().all(|row| row[*at].is_nan());
    let empty = table.headings.iter().enumerate().filter(is_empty).map(|(_, name)| name);
    let is_remarks = |name: &str| {
        name.is_empty() || ["note", "remark", "comment"].iter().any(|word| squashed(name).starts_with(word))
    };
    match empty.chain(&table.unfilled_headings).find(|name| !is_remarks(name)) {
        Some(name) => Err(format!("the column '{}' is empty; fill it in or remove it", excerpt(name))),
        None => Ok(()),
    }
}

/// `hsi_bands` settles whether small numbers in the first column are micrometres or weights.
pub(crate) fn read_response_table(path: &Path, hsi_bands: usize) -> Result<ResponseTable> {
    let table = match matrix::binary_arrays(path)? {
        Some(arrays) => interpret_table(as_table(path, arrays, hsi_bands)?, hsi_bands),
        None => interpret(&read_text(path)?, hsi_bands),
    };
    table.map_err(|cause| Error::file(path, cause))
}

/// The matrix that fits the HSI's bands; else the only one, after any list of wavelengths that fits it.
fn as_table(path: &Path, arrays: Vec<Named>, hsi_bands: usize) -> Result<Table> {
    let (lists, mut others): (Vec<Named>, Vec<Named>) = arrays.into_iter().partition(matrix::is_wavelength_list);
    let fits = |(_, array): &Named| array.shape().contains(&hsi_bands);
    if others.iter().any(fits) {
        others.retain(fits);
    }
    let mut cells = matrix::only(path, others)?;
    let mut headings = Vec::new();
    if let [(_, list)] = &lists[..]
        && !cells.shape().contains(&hsi_bands)
        && cells.shape().contains(&list.len())
    {
        let curves = if cells.nrows() == list.len() { cells } else { cells.reversed_axes() };
        let list: Vec<f64> = list.iter().copied().collect();
        let cell = |(row, col): (usize, usize)| if col == 0 { list[row] } else { curves[[row, col - 1]] };
        cells = Array2::from_shape_fn((list.len(), 1 + curves.ncols()), cell);
        headings = vec![String::new(); cells.ncols()];
        headings[0] = "wavelength".into();
    }
    let rows = cells.outer_iter().map(|row| row.to_vec()).collect();
    Ok(Table { headings, rows, lines: (1..=cells.nrows()).collect(), ..Table::default() })
}

pub(super) fn interpret(text: &str, hsi_bands: usize) -> Result<ResponseTable, String> {
    if let Some(bands) = blocks::titled(text)? {
        return Ok(ResponseTable::Listed(bands));
    }
    interpret_table(Table::parse(text)?, hsi_bands)
}

fn interpret_table(table: Table, hsi_bands: usize) -> Result<ResponseTable, String> {
    refuse_empty_columns(&table)?;
    if let Some(bands) = layouts::listed(&table, hsi_bands)? {
        return Ok(ResponseTable::Listed(bands));
    }
    let mut cells = table.cells();
    let Table { mut headings, labels, mut lines, .. } = table;
    // Data frames are saved with their row and column numbers.
    if cells.ncols() > 1 && (cells.nrows() > 2 || !headings.is_empty()) && is_count(&cells.column(0).to_vec()) {
        cells = cells.slice_move(s![.., 1..]);
        headings = headings.into_iter().skip(1).collect();
    }
    if cells.nrows() > 1 && cells.ncols() > 2 && is_count(&cells.row(0).to_vec()) {
        cells = cells.slice_move(s![1.., ..]);
        lines.remove(0);
    }

    let fits_matrix = cells.ncols() == hsi_bands;
    let named = headings
        .iter()
        .position(|heading| is_wavelength_heading(heading))
        .filter(|&at| at == 0 || is_spectral(cells.column(at), false));
    if let Some(at) = named.or(is_spectral(cells.column(0), fits_matrix).then_some(0)) {
        if let Some(row) = cells.column(at).iter().position(|nm| nm.is_nan()) {
            return Err(format!("line {}: the wavelength is blank", lines[row]));
        }
        let unit = headings.get(at).and_then(|heading| Unit::in_heading(heading));
        let bands: Vec<usize> = (0..cells.ncols()).filter(|&col| col != at).collect();
        let names = bands.iter().map(|&col| headings.get(col).cloned()).collect();
        return curves(cells.column(at).to_vec(), unit, names, cells.t().select(ndarray::Axis(0), &bands));
    }
    if cells.nrows() > 1 && is_spectral(cells.row(0), false) {
        let names = (1..cells.nrows()).map(|row| labels.get(row).cloned()).collect();
        let unit = labels.first().and_then(|label| Unit::in_heading(label));
        return curves(cells.row(0).to_vec(), unit, names, cells.slice(s![1.., ..]).to_owned());
    }
    let across: Option<Vec<f64>> = headings.iter().map(|heading| number(heading)).collect();
    if let Some(across) = across.filter(|across| is_spectral(across.into(), false)) {
        return curves(across, None, (0..cells.nrows()).map(|row| labels.get(row).cloned()).collect(), cells);
    }
    match cells.indexed_iter().find(|(_, weight)| weight.is_nan()) {
        Some(((row, col), _)) => Err(format!("line {}: weight {} is missing", lines[row], col + 1)),
        None => Ok(ResponseTable::Matrix(cells)),
    }
}

/// Whether the values look like wavelengths. Nanometres are larger than any weight; micrometres must run one way,
/// but for the few steps back where detectors overlap.
fn is_spectral(values: ArrayView1<f64>, only_nm: bool) -> bool {
    let values: Vec<f64> = values.iter().copied().filter(|value| !value.is_nan()).collect();
    let all_within = |low: f64, high: f64| values.iter().all(|value| (low..high).contains(value));
    let steps =
        |rising: bool| values.windows(2).filter(|pair| pair[0] != pair[1] && (pair[0] < pair[1]) == rising).count();
    let one_way = 10 * steps(true).max(steps(false)) >= 9 * values.len().saturating_sub(1);
    values.len() > 1
        && (all_within(150.0, 30_000.0) || !only_nm && values.len() > 2 && one_way && all_within(0.2, 30.0))
}

fn curves(
    centres: Vec<f64>,
    unit: Option<Unit>,
    names: Vec<Option<String>>,
    values: Array2<f64>,
) -> Result<ResponseTable, String> {
    if values.nrows() == 0 || centres.len() < 2 {
        return Err("needs a column of at least two wavelengths, and a column of responses for each band".into());
    }
    let wavelengths_nm = in_nm(centres, unit)?;
    let names = names.into_iter().map(|name| name.filter(|name| !name.is_empty())).collect();
    Ok(ResponseTable::Curves { wavelengths_nm, names, values })
}
