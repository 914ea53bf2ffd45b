//! One array of numbers with rows and columns, such as a response or a blur kernel.

use crate::arrays::{ArrayFile, Kind};
use crate::format::Format;
use crate::table::{Table, is_wavelength_heading};
use crate::text::read_text;
use crate::{Input, Nodata, limits, products};
use ndarray::{Array2, Axis, s};
use ringfuse_core::cube::Raster;
use ringfuse_core::{Error, Result};
use std::path::Path;

/// An array, and its name in its file.
pub(crate) type Named = (String, Array2<f64>);

/// From text, a MATLAB, NumPy, netCDF or HDF file, or an image of one band; as it is stored, and with no blanks.
/// A list is one row.
pub(crate) fn read_matrix(path: &Path) -> Result<Array2<f64>> {
    let matrix = match binary_arrays(path)? {
        Some(arrays) => only(path, arrays)?,
        None => from_text(&read_text(path)?).map_err(|cause| Error::file(path, cause))?,
    };
    match matrix.indexed_iter().find(|(_, value)| !value.is_finite()) {
        Some(((row, col), _)) => {
            Err(Error::file(path, format!("has no number in row {}, column {}", row + 1, col + 1)))
        }
        None => Ok(matrix),
    }
}

/// Every array of up to two dimensions in a file, or nothing if the file is text.
pub(crate) fn binary_arrays(path: &Path) -> Result<Option<Vec<Named>>> {
    Ok(match Format::of_matrix(path)? {
        None => None,
        Some(Format::Arrays(kind)) => Some(stored_arrays(path, kind)?),
        Some(_) => Some(vec![("image".into(), image(path)?)]),
    })
}

/// The one matrix; with none, the one list. Scalars count only where there is nothing else.
pub(crate) fn only(path: &Path, mut arrays: Vec<Named>) -> Result<Array2<f64>> {
    let rank = |(_, array): &Named| array.shape().iter().filter(|&&length| length > 1).count();
    arrays.retain(|array| !is_wavelength_list(array));
    let highest = arrays.iter().map(rank).max();
    arrays.retain(|array| Some(rank(array)) == highest);
    if arrays.len() > 1 {
        let names: Vec<&str> = arrays.iter().map(|(name, _)| name.as_str()).collect();
        return Err(Error::file(
            path,
            format!("holds several matrices ({}); save the one you mean alone", names.join(", ")),
        ));
    }
    arrays
        .pop()
        .map(|(_, array)| array)
        .ok_or_else(|| Error::file(path, "holds no real array of one or two dimensions"))
}

pub(crate) fn is_wavelength_list((name, array): &Named) -> bool {
    array.shape().contains(&1) && is_wavelength_heading(name)
}

/// Whether a file of arrays has one of more than two dimensions.
pub(crate) fn holds_cube(path: &Path, kind: Kind) -> Result<bool> {
    let input = Input::new(path);
    Ok(ArrayFile::new(&input, kind, None, |_, _, _| ())?.variables.iter().any(|variable| variable.rank() > 2))
}

fn stored_arrays(path: &Path, kind: Kind) -> Result<Vec<Named>> {
    let input = Input::new(path);
    let file = ArrayFile::new(&input, kind, None, |_, _, _| ())?;
    let flat = file.variables.iter().filter(|variable| variable.rank() <= 2);
    flat.map(|variable| {
        check_size(path, variable.count())?;
        let matrix = variable.matrix().ok_or_else(|| Error::file(path, format!("'{}' is damaged", variable.name)))?;
        Ok((variable.name.clone(), matrix))
    })
    .collect()
}

fn image(path: &Path) -> Result<Array2<f64>> {
    // The zeros around a kernel are weights, whatever the file declares.
    let source = products::open(&Input { nodata: Some(Nodata::None), ..Input::new(path) }, None)?;
    let whole = source.header.whole();
    check_size(path, whole.pixels() as u64)?;
    let values = source.read_bands(whole, &[0])?;
    let bands = source.header.bands.len();
    // A grey picture may be saved as RGB.
    if bands != 1 && (bands != 3 || source.read(whole)?.outer_iter().any(|band| band != values.index_axis(Axis(0), 0)))
    {
        return Err(Error::file(path, format!("has {bands} bands, and a matrix has one")));
    }
    Ok(values.index_axis_move(Axis(0), 0).mapv(f64::from))
}

fn check_size(path: &Path, count: u64) -> Result<()> {
    if count > limits::CELLS as u64 {
        return Err(Error::file(
            path,
            format!("holds {count} numbers, past the limit of {} for a matrix", limits::CELLS),
        ));
    }
    Ok(())
}

fn from_text(text: &str) -> Result<Array2<f64>, String> {
    // NumPy and MATLAB print a matrix in brackets.
    let table = Table::parse(&text.replace(['[', ']'], " "))?;
    let cells = table.cells();
    // Data frames are saved with their row and column numbers.
    let is_numbered =
        |values: Vec<f64>, first: f64| values.iter().zip(0..).all(|(&value, at)| value == first + f64::from(at));
    let has_index = table.headings.first().is_some_and(String::is_empty)
        && cells.ncols() > 1
        && [0.0, 1.0].iter().any(|&first| is_numbered(table.column(0), first));
    let has_numbers_above =
        table.headings.is_empty() && cells.nrows() > 1 && cells.ncols() > 2 && is_numbered(table.rows[0].clone(), 0.0);
    Ok(cells.slice_move(s![usize::from(has_numbers_above).., usize::from(has_index)..]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::array;

    fn npy(shape: &str, fortran_order: &str, values: &[f64]) -> Vec<u8> {
        let text = format!("{{'descr': '<f8', 'fortran_order': {fortran_order}, 'shape': {shape}, }}");
        let values: Vec<u8> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
        [b"\x93NUMPY\x01\0\x76\0", format!("{text:<117}\n").as_bytes(), &values].concat()
    }

    fn read(name: &str, bytes: &[u8]) -> Result<Array2<f64>> {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join(name), bytes).unwrap();
        read_matrix(&folder.path().join(name))
    }

    #[test]
    fn every_form_gives_the_matrix_as_it_is_stored() {
        for (name, bytes) in [
            ("k.csv", &b"0,4,1\n2,9,0\n"[..]),
            ("k.csv", b"\xef\xbb\xbfKernel;;\r\n0,0;4,0;1,0\r\n2,0;9,0;0,0\r\n"),
            ("k.csv", b",0,1,2\n0,0,4,1\n1,2,9,0\n"),
            ("k.csv", b"0,1,2\n0,4,1\n2,9,0\n"),
            ("k.txt", b"[[0. 4. 1.]\n [2. 9. 0.]]"),
            ("k.npy", &npy("(2, 3)", "False", &[0.0, 4.0, 1.0, 2.0, 9.0, 0.0])),
            ("k.npy", &npy("(2, 1, 3)", "True", &[0.0, 2.0, 4.0, 9.0, 1.0, 0.0])),
            ("k.pgm", b"P5\n3 2\n255\n\0\x04\x01\x02\x09\0"),
        ] {
            assert_eq!(
                read(name, bytes).unwrap(),
                array![[0.0, 4.0, 1.0], [2.0, 9.0, 0.0]],
                "{}",
                bytes.escape_ascii()
            );
        }
        assert_eq!(read("k.npy", &npy("(2,)", "False", &[0.1, 0.9])).unwrap(), array![[0.1, 0.9]]);
    }

    #[test]
    fn what_is_no_matrix_is_refused() {
        for (name, bytes, cause) in [
            ("k.csv", &b"5,2,3\n4,5\n"[..], "no number in row 2, column 3"),
            ("k.npy", &npy("(2, 2, 2)", "False", &[1.0; 8]), "no real array of one or two dimensions"),
            ("k.mat", b"junk", "not a MATLAB file"),
        ] {
            let error = read(name, bytes).unwrap_err().to_string();
            assert!(error.contains(name) && error.contains(cause), "{error}");
        }
    }
}
