//! Tables of numbers as spreadsheets and scripts save them.

use super::limits;
use super::text::{excerpt, number, squashed};
use super::unit::Unit;
use ndarray::Array2;

/// A rectangle of numbers, with NaN for blank cells.
#[derive(Clone, Debug, Default)]
pub(super) struct Table {
    /// One for each column, or none.
    pub headings: Vec<String>,
    /// From a row under the headings: one for each column, or none.
    pub units: Vec<String>,
    /// The cells of the line above the headings, or of the last one above the numbers if that is too bare for headings.
    pub titles: Vec<String>,
    /// The text that opens each row, or none.
    pub labels: Vec<String>,
    /// The text of each row in a later column that is headed as naming bands, or none.
    pub band_names: Vec<String>,
    /// The headings past the last column that holds anything.
    pub unfilled_headings: Vec<String>,
    pub rows: Vec<Vec<f64>>,
    /// The line of the file that each row came from.
    pub lines: Vec<usize>,
    pub delimiter: u8,
}

struct Line {
    number: usize,
    cells: Vec<String>,
    band_name: Option<String>,
}

impl Line {
    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    fn numbers(&self) -> impl Iterator<Item = f64> {
        self.cells.iter().filter_map(|cell| cell_value(cell, false).or_else(|| cell_value(cell, true)))
    }

    /// Whether the cells from `first` on are numbers or blanks, and not all blanks.
    fn is_numeric_from(&self, first: usize) -> bool {
        let mut cells = self.cells.iter().skip(first).filter(|cell| !is_blank(cell)).peekable();
        cells.peek().is_some() && cells.all(|cell| is_number(cell))
    }
}

impl Table {
    pub fn width(&self) -> usize {
        self.rows.first().map_or(0, Vec::len)
    }

    pub fn column(&self, index: usize) -> Vec<f64> {
        self.rows.iter().map(|row| row[index]).collect()
    }

    pub fn cells(&self) -> Array2<f64> {
        Array2::from_shape_fn((self.rows.len(), self.width()), |(row, col)| self.rows[row][col])
    }

    pub fn parse(text: &str) -> Result<Self, String> {
        Self::parse_from_line(text, 0)
    }

    /// For a part of a file that has `lines_before` it.
    pub fn parse_from_line(text: &str, lines_before: usize) -> Result<Self, String> {
        let delimiter = delimiter(text);
        let mut lines: Vec<Line> =
            split(text, delimiter).map(|line| Line { number: line.number + lines_before, ..line }).collect();
        drop_idle_columns(&mut lines)?;
        let numeric = || lines.iter().filter(|line| line.is_numeric_from(0) || line.is_numeric_from(1));
        let labelled = 2 * numeric().filter(|line| !line.is_numeric_from(0)).count() > numeric().count();
        let skip = usize::from(labelled);
        let width = numeric().map(Line::filled).max().unwrap_or(0);

        // A row that opens like a number is data even if a cell is spoilt, so that it is reported, not skipped.
        let is_data = |line: &Line| {
            let opens_so = line.cells.get(skip).is_some_and(|cell| cell.starts_with(|c: char| c.is_ascii_digit()));
            line.is_numeric_from(skip) || opens_so && 2 * line.numbers().count() >= width
        };
        let is_title = |at: usize| lines[at].filled() == 1 && lines.get(at + 1).is_some_and(|next| !is_data(next));
        let first =
            (0..lines.len()).find(|&at| is_data(&lines[at]) && !is_title(at) && !is_blank(&lines[at].cells[skip]));
        let mut first = first.ok_or("holds no table of numbers")?;
        while first > 0 && !labelled && is_spoilt_row(&lines[..first], width) {
            first -= 1;
        }
        let is_row = |line: &Line| is_data(line) || width > 2 && line.is_numeric_from(1) && line.filled() == width;
        let last = lines.iter().rposition(is_row).unwrap_or(first);
        // Of several lines above the numbers, the headings are the fullest; a title or a line of units is not.
        let units = lines[..first].last_chunk().filter(|[above, line]| is_units(line, above)).map(|[_, line]| line);
        let above = &lines[..first - usize::from(units.is_some())];
        let heading = above.iter().rev().take(3).min_by_key(|line| width.saturating_sub(line.filled()));
        let body =
            || lines[first..=last].iter().filter(|line| heading.is_none_or(|heading| heading.cells != line.cells));
        let width = body().map(|line| line.cells.len()).max().unwrap_or(0);
        let comma = has_decimal_commas(body().flat_map(|line| line.cells.iter().skip(skip)));

        let mut table = Self { delimiter, ..Self::default() };
        for line in body() {
            let value = |at: usize| match line.cells.get(at).filter(|cell| !is_blank(cell)) {
                None => Ok(f64::NAN),
                Some(cell) => cell_value(cell, comma)
                    .ok_or_else(|| format!("line {}: '{}' is not a number", line.number, excerpt(cell))),
            };
            table.rows.push((skip..width).map(value).collect::<Result<_, _>>()?);
            table.lines.push(line.number);
            table.band_names.extend(line.band_name.clone());
            table.labels.extend(labelled.then(|| line.cells[0].clone()));
        }
        if let Some(heading) = heading.filter(|heading| heading.filled() + 1 >= width) {
            // R writes no heading above its row names.
            let skip = if heading.cells.len() + 1 == width { 0 } else { skip };
            table.headings = heading.cells.iter().skip(skip).cloned().collect();
            if delimiter != b' ' {
                table.unfilled_headings = table.headings.iter().skip(table.width()).cloned().collect();
            }
            table.headings.resize(table.width(), String::new());
        }
        let is_title =
            |line: &&Line| table.headings.is_empty() || heading.is_some_and(|heading| line.number < heading.number);
        table.titles =
            above.iter().rfind(is_title).map_or(Vec::new(), |line| line.cells.iter().skip(skip).cloned().collect());
        if let Some(units) = units {
            table.units = units.cells.iter().skip(skip).cloned().collect();
            table.units.resize(table.width(), String::new());
            // Readers look for a wavelength's unit in its heading.
            for (heading, unit) in
                table.headings.iter_mut().zip(&table.units).filter(|(_, unit)| Unit::parse(unit).is_some())
            {
                *heading = format!("{heading} ({unit})");
            }
        }
        Ok(table)
    }
}

/// Whether the line gives the units of the headings `above` it, and not names under a title.
fn is_units(line: &Line, above: &Line) -> bool {
    const WORDS: [&str; 11] =
        ["", "1", "01", "au", "dn", "counts", "percent", "fraction", "unitless", "dimensionless", "reflectance"];
    let is_length = |cell: &String| Unit::parse(cell).is_some_and(|unit| unit != Unit::Index);
    let is_unit = |cell: &String| {
        is_length(cell)
            || is_blank(cell)
            || WORDS.contains(&&*squashed(cell))
            || cell.contains('/')
            || cell.starts_with(['(', '['])
    };
    let is_under_wavelengths = |(cell, heading): (&String, &String)| is_length(cell) && is_wavelength_heading(heading);
    let is_headed = above.filled() > 1 && above.filled() >= line.filled();
    let columns = || line.cells.iter().zip(&above.cells);
    // A wavelength's unit may be spelt in any language.
    let is_all_units = columns().all(|(cell, heading)| is_unit(cell) || is_wavelength_heading(heading));
    is_headed && (is_all_units || columns().any(is_under_wavelengths))
}

pub(super) fn is_wavelength_heading(heading: &str) -> bool {
    let word = squashed(heading);
    ["wave", "lambda", "λ"].iter().any(|part| word.contains(part)) || ["wl", "wvl", "nm"].contains(&&*word)
}

/// Whether the last line is data with a spoilt first cell, and not headings that happen to be band numbers or centres.
fn is_spoilt_row(lines: &[Line], width: usize) -> bool {
    let Some((line, before)) = lines.split_last() else { return false };
    let has_headings = before.last().is_some_and(|above| above.filled() >= width && above.numbers().count() == 0);
    let numbers: Vec<f64> = line.numbers().collect();
    let could_name_bands = numbers.is_sorted_by(|a, b| a < b) && numbers.iter().all(|n| n.fract() == 0.0 || *n > 0.3);
    let is_units = Unit::in_heading(&line.cells[0]).is_some();
    line.is_numeric_from(1) && numbers.len() + 1 == width && !is_units && (has_headings || !could_name_bands)
}

/// The delimiter under which the first lines hold most rows of numbers.
fn delimiter(text: &str) -> u8 {
    let merit = |line: Line| {
        let signs = [line.numbers().count() > 1, line.is_numeric_from(1), line.is_numeric_from(0) && line.filled() > 1];
        signs.into_iter().filter(|&sign| sign).count()
    };
    let score = |delimiter: u8| split(text, delimiter).take(200).map(merit).sum::<usize>();
    // A tie goes to the last: a tab or a semicolon is there on purpose, and a comma may be a decimal one.
    b" |,;\t".iter().copied().max_by_key(|&delimiter| score(delimiter)).unwrap_or(b',')
}

/// The lines that hold anything, cut into trimmed cells.
fn split(text: &str, delimiter: u8) -> Box<dyn Iterator<Item = Line> + '_> {
    let tidy = |cell: &str| cell.trim().trim_start_matches('\'').trim_matches('"').trim().to_owned();
    let lines: Box<dyn Iterator<Item = Line>> = if delimiter == b' ' {
        let cut = move |(at, line): (usize, &str)| Line {
            number: at + 1,
            cells: line.split_whitespace().map(tidy).collect(),
            band_name: None,
        };
        Box::new(text.lines().enumerate().map(cut))
    } else {
        let mut builder = csv::ReaderBuilder::new();
        let reader = builder.delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
        Box::new(reader.into_records().map_while(Result::ok).map(move |record| {
            // A record's position is that of any empty lines before it.
            let (line, byte) = record.position().map_or((0, 0), |at| (at.line() as usize, at.byte() as usize));
            let empty = text.bytes().skip(byte).take_while(|&byte| byte == b'\n').count();
            Line { number: line + empty, cells: record.iter().map(tidy).collect(), band_name: None }
        }))
    };
    let mut past_start = false;
    Box::new(lines.filter_map(move |mut line| {
        while line.cells.last().is_some_and(String::is_empty) {
            line.cells.pop();
        }
        // NumPy writes its headings as a comment, so comments count as text until the numbers start.
        let is_error_value = line.cells.first()?.ends_with(['!', '?']) && line.is_numeric_from(1);
        if let Some(rest) = line.cells[0].strip_prefix(['#', '%']).filter(|_| !is_error_value) {
            line.cells[0] = rest.trim().to_owned();
            line.cells.retain(|cell| delimiter != b' ' || !cell.is_empty());
            return (!past_start && line.filled() > 0 && !line.is_numeric_from(0)).then_some(line);
        }
        past_start |= line.is_numeric_from(0);
        Some(line)
    }))
}

/// Drops empty columns, and columns of remarks after the first.
fn drop_idle_columns(lines: &mut Vec<Line>) -> Result<(), String> {
    let width = lines.iter().map(|line| line.cells.len()).max().unwrap_or(0);
    if width.saturating_mul(lines.len()) > limits::CELLS {
        return Err(format!("has {} rows of {width} cells, past the limit of {} cells", lines.len(), limits::CELLS));
    }
    // A title may sit in a column of its own.
    let is_wide = lines.iter().any(|line| line.filled() > 1 && line.is_numeric_from(1));
    let is_used = |at: usize| {
        let mut rows = lines.iter().filter(|line| line.filled() > 1 || !is_wide);
        rows.any(|line| line.cells.get(at).is_some_and(|cell| !cell.is_empty()))
    };
    let rows: Vec<&Line> =
        lines.iter().filter(|line| line.cells.iter().filter(|cell| is_number(cell)).nth(1).is_some()).collect();
    let is_remarks = |at: usize| {
        let cells = || rows.iter().filter_map(|line| line.cells.get(at)).filter(|cell| !is_blank(cell));
        rows.len() > 1 && cells().next().is_some() && cells().all(|cell| cell.starts_with(char::is_alphabetic))
    };
    let first = (0..width).find(|&at| is_used(at));
    let used: Vec<bool> = (0..width).map(|at| is_used(at) && (Some(at) == first || !is_remarks(at))).collect();
    let names_bands = |at: usize| lines.iter().any(|line| line.cells.get(at).is_some_and(|cell| is_band_heading(cell)));
    let names_at = (0..width).find(|&at| !used[at] && names_bands(at));
    for line in lines.iter_mut() {
        line.band_name = names_at.map(|at| line.cells.get(at).cloned().unwrap_or_default());
        let mut used = used.iter();
        line.cells.retain(|_| used.next() == Some(&true));
    }
    lines.retain(|line| line.filled() > 0);
    Ok(())
}

pub(super) fn is_band_heading(heading: &str) -> bool {
    let word = squashed(heading);
    let rest = word.strip_prefix("band").or(word.strip_prefix("channel"));
    rest.is_some_and(|rest| ["", "name", "id", "no", "nr", "num", "number", "index"].contains(&rest))
}

fn is_blank(cell: &str) -> bool {
    ["", "-", "na", "n/a", "#n/a", "nan", "null", "none"].iter().any(|blank| cell.eq_ignore_ascii_case(blank))
}

fn is_number(cell: &str) -> bool {
    cell_value(cell, false).or_else(|| cell_value(cell, true)).is_some()
}

/// `1,250` could be either, so the cells that can be read only one way decide for the whole table.
fn has_decimal_commas<'a>(cells: impl Iterator<Item = &'a String>) -> bool {
    let (mut commas, mut points, mut any_comma) = (0, 0, false);
    for cell in cells {
        let (with_comma, with_point) = (cell_value(cell, true).is_some(), cell_value(cell, false).is_some());
        commas += usize::from(with_comma && !with_point);
        points += usize::from(with_point && !with_comma);
        any_comma |= cell.contains(',');
    }
    commas > points || points == 0 && any_comma
}

fn cell_value(cell: &str, decimal_comma: bool) -> Option<f64> {
    let (cell, scale) = cell.strip_suffix('%').map_or((cell, 1.0), |cell| (cell.trim_end(), 0.01));
    let (decimal, grouping) =
        if decimal_comma { (',', ['.', ' ', '\'', '’']) } else { ('.', [',', ' ', '\'', '’']) };
    let (whole, fraction) = cell.split_once(decimal).unwrap_or((cell, ""));
    if !decimal_comma && !whole.contains(grouping) {
        return number(cell).filter(|value| value.is_finite()).map(|value| value * scale);
    }
    let mut groups = whole.trim_start_matches(['-', '+']).split(grouping);
    let leading = groups.next()?;
    let is_group = |group: &str| group.len() == 3 && (1..=3).contains(&leading.len()) && !leading.starts_with('0');
    let point = if cell.contains(decimal) { "." } else { "" };
    let plain = groups.all(is_group).then(|| format!("{}{point}{fraction}", whole.replace(grouping, "")))?;
    number(&plain).filter(|value| value.is_finite()).map(|value| value * scale)
}

#[cfg(test)]
mod tests;
