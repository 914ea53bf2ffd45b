//! A table of spectra that each have a column of wavelengths of their own, brought onto one list.

use crate::limits;
use crate::table::{Table, is_wavelength_heading};
use crate::text::squashed;
use crate::wavelengths::{Unit, Wavelengths, is_count};
use ndarray::Array2;

/// A step of this many usual ones is a gap, such as a water band that was cut out. Nothing is interpolated across it.
const GAP_STEPS: f64 = 12.0;
/// Two unnamed columns are both wavelengths only if their middles lie within this factor.
const SAME_RANGE: f64 = 4.0;

/// The wavelengths in nm, the names, and a row of values for each name.
type Merged = (Vec<f64>, Vec<String>, Array2<f32>);

/// On every wavelength that any spectrum has, with NaN outside each one's own range. Nothing if they share one column.
pub(super) fn merged(table: &Table) -> Result<Option<Merged>, String> {
    let lists = wavelength_columns(table);
    let heading = |at: usize| table.headings.get(at).map_or("", String::as_str);
    let is_spectrum = |at: &usize| {
        !lists.contains(at) && !squashed(heading(*at)).starts_with("fwhm") && !is_count(&table.column(*at))
    };
    // Each spectrum belongs to the nearest list on its left, unless the table ends in a list and opens with none.
    let is_mirrored = !lists.contains(&0) && lists.contains(&table.width().saturating_sub(1));
    let list_of = |at: usize| match is_mirrored {
        true => lists.iter().find(|&&list| list > at),
        false => lists.iter().rfind(|&&list| list < at),
    };
    let columns: Vec<[usize; 2]> =
        (0..table.width()).filter(is_spectrum).filter_map(|at| Some([*list_of(at)?, at])).collect();
    if columns.iter().all(|[list, _]| *list == columns[0][0]) {
        return Ok(None);
    }
    let curves: Vec<Vec<(f64, f64)>> =
        columns.iter().map(|&pair| curve(table, pair, Unit::in_heading(heading(pair[0])))).collect::<Result<_, _>>()?;
    let mut centres: Vec<f64> = curves.iter().flatten().map(|point| point.0).collect();
    centres.sort_by(f64::total_cmp);
    centres.dedup();
    if centres.len().saturating_mul(curves.len()) > limits::CELLS {
        return Err(format!(
            "has {} spectra on {} wavelengths, past the limit of {} cells",
            curves.len(),
            centres.len(),
            limits::CELLS
        ));
    }
    let values = curves.iter().flat_map(|curve| resampled(curve, &centres)).collect();
    let values =
        Array2::from_shape_vec((curves.len(), centres.len()), values).expect("each curve has a value at each centre");
    Ok(Some((centres, names(table, &columns), values)))
}

/// Those headed so; or else every second one, if they all run one way through much the same range.
fn wavelength_columns(table: &Table) -> Vec<usize> {
    let is_headed = |at: &usize| {
        let is_unit = |heading: &str| Unit::parse(heading).is_some() || squashed(heading).starts_with("wl");
        table.headings.get(*at).is_some_and(|heading| is_wavelength_heading(heading) || is_unit(heading))
    };
    // The middle value of a column that only rises or only falls.
    let middle = |at: usize| {
        let values: Vec<f64> = table.column(at).into_iter().filter(|value| !value.is_nan()).collect();
        (values.len() > 1 && (values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b)))
            .then(|| values[values.len() / 2])
    };
    let headed: Vec<usize> = (0..table.width()).filter(is_headed).filter(|&at| !is_count(&table.column(at))).collect();
    let is_like_first =
        |at: usize| middle(at).zip(middle(0)).is_some_and(|(own, first)| (own / first).ln().abs() < SAME_RANGE.ln());
    let is_paired =
        table.width().is_multiple_of(2) && (0..table.width()).all(|at| is_like_first(at) == at.is_multiple_of(2));
    if headed.is_empty() && is_paired { (0..table.width()).step_by(2).collect() } else { headed }
}

/// `(nm, value)` by rising wavelength.
fn curve(table: &Table, [list, at]: [usize; 2], unit: Option<Unit>) -> Result<Vec<(f64, f64)>, String> {
    if let Some(row) = table.rows.iter().position(|row| row[list].is_nan() && !row[at].is_nan()) {
        return Err(format!("line {}: the wavelength in column {} is blank", table.lines[row], list + 1));
    }
    let (centres, values): (Vec<f64>, Vec<f64>) =
        table.rows.iter().map(|row| (row[list], row[at])).filter(|point| !point.0.is_nan()).unzip();
    let own = Wavelengths { centres, widths: None, unit };
    let unit = own.settled_unit().map_err(|cause| format!("in column {}, {cause}", list + 1))?.0;
    let known = |value: f64| if super::library::is_value(value as f32) { value } else { f64::NAN };
    let mut points: Vec<(f64, f64)> = own.centres_nm(unit).into_iter().zip(values.into_iter().map(known)).collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(points)
}

fn resampled(curve: &[(f64, f64)], centres: &[f64]) -> Vec<f32> {
    let mut steps: Vec<f64> = curve.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
    steps.sort_by(f64::total_cmp);
    let widest = GAP_STEPS * steps.get(steps.len() / 2).unwrap_or(&0.0);
    let value = |&nm: &f64| {
        let next = curve.partition_point(|point| point.0 < nm);
        match (next.checked_sub(1).map(|before| curve[before]), curve.get(next)) {
            (_, Some(&(own, value))) if own == nm => value,
            (Some((low, from)), Some(&(high, to))) if high - low <= widest => {
                from + (to - from) * (nm - low) / (high - low)
            }
            _ => f64::NAN,
        }
    };
    centres.iter().map(|nm| value(nm) as f32).collect()
}

/// From the first row above the numbers that tells the spectra apart, over the values or over their wavelengths.
fn names(table: &Table, columns: &[[usize; 2]]) -> Vec<String> {
    let read = |(row, side): (&Vec<String>, usize)| -> Vec<String> {
        columns.iter().map(|pair| row.get(pair[side]).cloned().unwrap_or_default()).collect()
    };
    let tried = [(&table.headings, 1), (&table.titles, 1), (&table.titles, 0), (&table.headings, 0)].map(read);
    let tells_apart =
        |names: &&Vec<String>| names.iter().all(|name| !name.is_empty()) && names.iter().any(|name| *name != names[0]);
    tried.iter().find(tells_apart).unwrap_or(&tried[0]).clone()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_is_made_up_past_a_spectrums_ends_or_in_its_gaps() {
        let text = "nm,a,nm,b\n400,1,399,5\n401,2,450,6\n402,3,501,7\n403,-9999,,\n500,4,,\n";
        let (centres, _, values) = merged(&Table::parse(text).unwrap()).unwrap().unwrap();
        assert_eq!(centres, [399.0, 400.0, 401.0, 402.0, 403.0, 450.0, 500.0, 501.0]);
        assert_eq!(format!("{:?}", values.row(0).to_vec()), "[NaN, 1.0, 2.0, 3.0, NaN, NaN, 4.0, NaN]");
    }
}
