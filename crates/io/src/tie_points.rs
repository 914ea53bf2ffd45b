//! Tie points in a table, or in one line of text.

use crate::table::Table;
use crate::text::read_text;
use ringfuse_core::{Error, Result, TiePoint};
use std::path::Path;

const COLUMNS: &str = "hsi_col, hsi_row, msi_col, msi_row";

/// The points as [`parse_tie_points`] takes them in place of a file.
pub(crate) fn tie_points_text(points: &[TiePoint]) -> String {
    let text = |point: &TiePoint| {
        [point.hsi, point.msi].as_flattened().iter().map(f64::to_string).collect::<Vec<_>>().join(",")
    };
    points.iter().map(text).collect::<Vec<_>>().join("/")
}

/// From a table with a point to a row or, if no file has that name, from rows parted by `/`.
pub fn parse_tie_points(argument: &Path) -> Result<Vec<TiePoint>> {
    let point = |numbers: &[f64]| match *numbers {
        [a, b, c, d] if numbers.iter().all(|number| number.is_finite()) => Some(TiePoint::new([a, b], [c, d])),
        _ => None,
    };
    let inline = |row: &str| point(&row.split(',').map(|cell| cell.trim().parse().ok()).collect::<Option<Vec<f64>>>()?);
    let given = argument.to_str().filter(|_| !argument.exists()).and_then(|text| text.split('/').map(inline).collect());
    if let Some(points) = given {
        return Ok(points);
    }
    let Table { headings: names, rows, .. } =
        Table::parse(&read_text(argument)?).map_err(|cause| Error::file(argument, cause))?;
    // Named columns may come in any order.
    let find = |image: &str, axis: [&str; 2]| {
        names
            .iter()
            .map(|name| super::squashed(name))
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
            Err(Error::file(argument, format!("holds {} tie points; give three or more, as {COLUMNS}", points.len())))
        }
        _ => Ok(points),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tie_points_are_read_as_people_save_them() {
        let (folder, wanted) =
            (tempfile::tempdir().unwrap(), [0.0, 1.0, 2.0].map(|at| TiePoint::new([at, 2.5], [3.0 * at, 9.0])));
        let read = |text: &str| {
            std::fs::write(folder.path().join("points.csv"), text).unwrap();
            parse_tie_points(&folder.path().join("points.csv"))
        };
        assert_eq!(read("0 2.5 0 9\n1 2.5 3 9\n2 2.5 6 9\n").unwrap(), wanted);
        assert_eq!(
            read("\u{feff}MSI x;MSI y;HSI col;HSI row\r\n0;9;0;2,5\r\n3;9;1;2,5\r\n6;9;2;2,5\r\n").unwrap(),
            wanted
        );
        assert_eq!(parse_tie_points(tie_points_text(&wanted).as_ref()).unwrap(), wanted);
        for (text, cause) in [("1,2,3,4\n5,6,7,8\n", "three or more"), ("1,2,3\n4,5,6\n7,8,9\n", "four numbers")] {
            let error = read(text).unwrap_err().to_string();
            assert!(error.contains("points.csv") && error.contains(cause), "{error}");
        }
    }
}
