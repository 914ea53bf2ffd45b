//! Points that a user has found in both images.

use crate::error::phrase::TIE_POINT;
use crate::{Error, Result, io};
use serde::{Deserialize, Serialize};
use std::path::Path;

/// One spot on the ground in both images, each as `[column, row]` in pixels from the corner of the file's first one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TiePoint {
    /// Its place in the HSI.
    pub hsi: [f64; 2],
    /// Its place in the MSI.
    pub msi: [f64; 2],
}

impl TiePoint {
    /// From its `[column, row]` in each image.
    pub fn new(hsi: [f64; 2], msi: [f64; 2]) -> Self {
        Self { hsi, msi }
    }
}

const COLUMNS: &str = "hsi_col, hsi_row, msi_col, msi_row";

/// The points as [`parse_tie_points`] takes them in place of a file.
#[cfg(any(feature = "window", test))]
pub(crate) fn tie_points_text(points: &[TiePoint]) -> String {
    let text = |point: &TiePoint| {
        [point.hsi, point.msi].as_flattened().iter().map(f64::to_string).collect::<Vec<_>>().join(",")
    };
    points.iter().map(text).collect::<Vec<_>>().join("/")
}

/// From a table with a point to a row or, if no file has that name, from rows parted by `/`.
pub(crate) fn parse_tie_points(argument: &Path) -> Result<Vec<TiePoint>> {
    let point = |numbers: &[f64]| match *numbers {
        [a, b, c, d] if numbers.iter().all(|number| number.is_finite()) => Some(TiePoint::new([a, b], [c, d])),
        _ => None,
    };
    let inline = |row: &str| point(&row.split(',').map(|cell| cell.trim().parse().ok()).collect::<Option<Vec<f64>>>()?);
    let given = argument.to_str().filter(|_| !argument.exists()).and_then(|text| text.split('/').map(inline).collect());
    if let Some(points) = given {
        return Ok(points);
    }
    let (names, rows) = io::read_number_table(argument)?;
    // Named columns may come in any order.
    let find = |image: &str, axis: [&str; 2]| {
        names
            .iter()
            .map(|name| io::squashed(name))
            .position(|name| name.contains(image) && (name.contains(axis[0]) || name.replace(image, "") == axis[1]))
    };
    let named: Option<Vec<usize>> = ["hsi", "msi"]
        .into_iter()
        .flat_map(|image| [["col", "x"], ["row", "y"]].map(|axis| find(image, axis)))
        .collect();
    let of_row = |(index, row): (usize, &Vec<f64>)| {
        let cells =
            named.as_ref().map_or(row.clone(), |order| order.iter().filter_map(|&at| row.get(at).copied()).collect());
        point(&cells)
            .ok_or_else(|| Error::file(argument, format!("point {} is not four numbers: {COLUMNS}", index + 1)))
    };
    let points: Vec<TiePoint> = rows.iter().enumerate().map(of_row).collect::<Result<_>>()?;
    match points.len() {
        0..3 => {
            Err(Error::file(argument, format!("holds {} {TIE_POINT}s; give three or more, as {COLUMNS}", points.len())))
        }
        _ => Ok(points),
    }
}
