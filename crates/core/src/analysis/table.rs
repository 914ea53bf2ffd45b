//! Tables of results, as CSV, Markdown or LaTeX.

use super::spreadsheet::{Cell, csv_bytes};
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TableFormat {
    Csv,
    Markdown,
    Latex,
}

impl TableFormat {
    /// By the extension; CSV unless it is `.md` or `.tex`.
    pub fn of(path: &Path) -> Self {
        match path.extension().and_then(|extension| extension.to_str()).map(str::to_lowercase).as_deref() {
            Some("md") => Self::Markdown,
            Some("tex") => Self::Latex,
            _ => Self::Csv,
        }
    }
}

#[derive(Clone, Default)]
pub struct Table {
    pub headings: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
    /// Cells to set in bold, as `(row, column)`.
    pub bold: Vec<(usize, usize)>,
}

impl Table {
    pub fn new(headings: &[&str], rows: Vec<Vec<Cell>>) -> Self {
        Self { headings: headings.iter().map(|&heading| heading.into()).collect(), rows, bold: Vec::new() }
    }

    pub fn text(&self, format: TableFormat) -> String {
        let headings: Vec<Cell> = self.headings.iter().cloned().map(Cell::Text).collect();
        let numeric = |col: usize| self.rows.first().is_some_and(|row| matches!(row[col], Cell::Number(_)));
        let lines = |escape: fn(char) -> String, bold: [&str; 2], [start, between, end]: [&str; 3]| {
            let line = |(row, cells): (usize, &Vec<Cell>)| {
                let cell = |(col, cell): (usize, &Cell)| {
                    let text: String = match cell {
                        Cell::Text(text) => text
                            .chars()
                            .map(|letter| if letter.is_control() { " ".into() } else { escape(letter) })
                            .collect(),
                        Cell::Number(value) => figure(*value),
                    };
                    if self.bold.contains(&(row.wrapping_sub(1), col)) {
                        format!("{}{text}{}", bold[0], bold[1])
                    } else {
                        text
                    }
                };
                format!("{start}{}{end}\n", cells.iter().enumerate().map(cell).collect::<Vec<_>>().join(between))
            };
            let mut lines = std::iter::once(&headings).chain(&self.rows).enumerate().map(line);
            (lines.next().unwrap_or_default(), lines.collect::<String>())
        };
        let alignment = |left: &str, right: &str| {
            (0..headings.len()).map(|col| if numeric(col) { right } else { left }).collect::<String>()
        };
        match format {
            TableFormat::Csv => {
                String::from_utf8_lossy(&csv_bytes(&[std::slice::from_ref(&headings), &self.rows].concat()))
                    .into_owned()
            }
            TableFormat::Markdown => {
                let escape =
                    |letter: char| if r"\`*_[]<>|&~".contains(letter) { format!("\\{letter}") } else { letter.into() };
                let (head, body) = lines(escape, ["**", "**"], ["| ", " | ", " |"]);
                format!("{head}|{}\n{body}", alignment("---|", "--:|"))
            }
            TableFormat::Latex => {
                let escape = |letter: char| match letter {
                    '\\' => r"\textbackslash{}".into(),
                    '~' | '^' => format!("\\{letter}{{}}"),
                    '[' | '*' => format!("{{{letter}}}"),
                    '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{letter}"),
                    _ => letter.into(),
                };
                let (head, body) = lines(escape, [r"\textbf{", "}"], ["", " & ", r" \\"]);
                format!(
                    "\\begin{{tabular}}{{{}}}\n\\hline\n{head}\\hline\n{body}\\hline\n\\end{{tabular}}\n",
                    alignment("l", "r")
                )
            }
        }
    }
}

/// A number for people to read: four significant digits, and a dash for NaN.
pub fn figure(value: f64) -> String {
    match value.abs() {
        size if size.is_nan() => "-".into(),
        size if size.is_infinite() || (value.fract() == 0.0 && size < 1e9) => value.to_string(),
        size if !(1e-4..1e9).contains(&size) => format!("{value:.3e}"),
        size => format!("{value:.*}", (3.0 - size.log10().floor()) as usize),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text_in_every_format() {
        let row = vec![Cell::Text("=a|b_1 & \\c".into()), Cell::Number(41.2345)];
        let table = Table { bold: vec![(0, 1)], ..Table::new(&["method", "PSNR"], vec![row]) };
        assert_eq!(
            table.text(TableFormat::Markdown),
            "| method | PSNR |\n|---|--:|\n| =a\\|b\\_1 \\& \\\\c | **41.23** |\n"
        );
        assert!(table.text(TableFormat::Latex).contains(r"=a|b\_1 \& \textbackslash{}c & \textbf{41.23} \\"));
        assert!(!table.text(TableFormat::Csv).lines().nth(1).unwrap().trim_start_matches('"').starts_with('='));
    }
}
