//! Responses listed one band after another, each as two columns.

use super::{Listed, is_spectral, is_wavelength_heading};
use crate::table::Table;
use crate::wavelengths::Unit;
use std::ops::Range;

/// As shares of the peak: a curve has risen above the first, and has died away below the second.
const RISEN: f64 = 0.5;
const DIED_AWAY: f64 = 0.05;
/// The most that a response's uncertainty can be, as a share of its peak.
const UNCERTAINTY: f64 = 0.2;
/// A step of this many usual ones is a gap between bands.
const GAP_STEPS: f64 = 1.9;

fn is_row(line: &str) -> bool {
    line.trim_start_matches([' ', '\t', '"', '.']).starts_with(|letter: char| letter.is_ascii_digit())
}

/// The runs of rows, as ranges of lines. A line such as `41 B2`, which counts the rows after it, is a title.
fn runs_of_rows(lines: &[&str]) -> Vec<Range<usize>> {
    let is_counting_title = |at: usize| {
        let mut words = lines[at].split_whitespace();
        let count = words.next().and_then(|word| word.parse::<usize>().ok());
        let is_named = words.next().is_some_and(|word| word.starts_with(char::is_alphabetic));
        let is_plain =
            |line: &&&str| is_row(line) && !line.split_whitespace().any(|word| word.starts_with(char::is_alphabetic));
        is_named && count == Some(lines[at + 1..].iter().take_while(is_plain).count())
    };
    let mut runs: Vec<Range<usize>> = Vec::new();
    for at in (0..lines.len()).filter(|&at| is_row(lines[at]) && !is_counting_title(at)) {
        match runs.last_mut() {
            Some(run) if run.end == at => run.end += 1,
            _ => runs.push(at..at + 1),
        }
    }
    runs
}

/// Two columns, or a third with the small uncertainty of the second.
fn is_one_curve(table: &Table) -> bool {
    let peak = |at: usize| table.column(at).into_iter().fold(0.0, f64::max);
    table.width() == 2 || table.width() == 3 && peak(2) < UNCERTAINTY * peak(1)
}

/// The blocks between titles or empty lines, if the text is laid out so.
pub(super) fn titled(text: &str) -> Result<Option<Vec<Listed>>, String> {
    let lines: Vec<&str> = text.lines().collect();
    let runs = runs_of_rows(&lines);
    if runs.len() < 2 || runs.iter().any(|run| run.len() < 2) {
        return Ok(None);
    }
    let (mut bands, mut start) = (Vec::new(), 0);
    for run in runs {
        let table = Table::parse_from_line(&lines[run.clone()].join("\n"), run.start)?;
        if !is_one_curve(&table) || !is_spectral((&table.column(0)).into(), false) && run.len() > 2 {
            return Ok(None);
        }
        let titles =
            lines[start..run.start].iter().map(|line| line.trim_matches([' ', '\t', '#', ';', ',', ':', '%', '"']));
        let (headings, names): (Vec<&str>, Vec<&str>) =
            titles.filter(|title| !title.is_empty()).partition(|title| is_wavelength_heading(title));
        let unit = headings.iter().find_map(|heading| Unit::in_heading(heading));
        bands.push(super::listed_rows(&table, 0..table.rows.len(), [0, 1], names.last().copied(), unit)?);
        start = run.end;
    }
    // A remark or a spoilt row in the middle of one curve does not make it two.
    let is_whole = |pair: &[Listed]| {
        let ([before, after], last) = ([&pair[0].points, &pair[1].points], pair[0].points[pair[0].points.len() - 1]);
        let peak = before.iter().map(|point| point.1).fold(0.0, f64::max);
        after[0].0 <= last.0
            || peak > 0.0 && last.1 < RISEN * peak
            || before.iter().all(|point| point.1 == peak && peak > 0.0)
    };
    Ok(bands.windows(2).all(is_whole).then_some(bands))
}

/// The blocks of two columns with nothing between them, if the wavelengths start again or leap somewhere.
pub(super) fn untitled(table: &Table, unit: Option<Unit>) -> Result<Option<Vec<Listed>>, String> {
    let (wavelengths, responses) = (table.column(0), table.column(1));
    let lead: i64 =
        wavelengths.windows(2).map(|pair| i64::from(pair[0] < pair[1]) - i64::from(pair[0] > pair[1])).sum();
    let is_rising = lead >= 0;
    let step = |row: usize| (wavelengths[row] - wavelengths[row - 1]) * if is_rising { 1.0 } else { -1.0 };
    let peak = responses.iter().copied().fold(0.0, f64::max);
    // Upright edges repeat a wavelength too, but not with the same response.
    let is_restart =
        |row: usize| step(row) < 0.0 || step(row) == 0.0 && responses[row].max(responses[row - 1]) < DIED_AWAY * peak;
    let mut steps: Vec<f64> = (1..wavelengths.len()).map(step).collect();
    steps.sort_by(f64::total_cmp);
    let has_gap = steps[steps.len() - 1] > GAP_STEPS * steps[steps.len() / 2];
    if !has_gap && !(1..wavelengths.len()).any(is_restart) {
        return Ok(None);
    }
    // Bands that do not overlap show only as a valley, which is cut at its longest step.
    let (mut starts, mut has_risen, mut valley) = (vec![0], responses[0] > RISEN * peak, None);
    for (row, &response) in responses.iter().enumerate().skip(1) {
        if is_restart(row) {
            starts.push(row);
            (has_risen, valley) = (false, None);
        } else if has_risen && responses[row - 1] < DIED_AWAY * peak {
            valley = valley.filter(|&longest| step(longest) >= step(row)).or(Some(row));
        }
        if response > RISEN * peak {
            starts.extend(valley.take());
            has_risen = true;
        }
    }
    if starts.len() == 1 {
        return Ok(None);
    }
    starts.push(wavelengths.len());
    starts
        .windows(2)
        .map(|pair| super::listed_rows(table, pair[0]..pair[1], [0, 1], None, unit))
        .collect::<Result<_, _>>()
        .map(Some)
}
