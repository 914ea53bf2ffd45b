//! CSV for spreadsheets.

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Text(String),
    /// NaN is written as an empty cell.
    Number(f64),
}

impl Cell {
    fn field(&self) -> String {
        match self {
            Self::Number(value) if value.is_nan() => String::new(),
            // A widened f32 would otherwise show nine digits of noise.
            Self::Number(value) if value.fract() != 0.0 && f64::from(*value as f32) == *value => {
                (*value as f32).to_string()
            }
            Self::Number(value) => value.to_string(),
            // Spreadsheets run a cell that opens like a formula, even in quotes, unless an apostrophe leads.
            Self::Text(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => format!("'{text}"),
            Self::Text(text) => text.clone(),
        }
    }
}

/// The rows as UTF-8 CSV. They may differ in length.
pub(crate) fn csv_bytes(rows: &[Vec<Cell>]) -> Vec<u8> {
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
    for row in rows {
        writer.write_record(row.iter().map(Cell::field)).expect("writing to memory cannot fail");
    }
    writer.into_inner().expect("writing to memory cannot fail")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_and_nan_is_empty() {
        let text = |text: &str| Cell::Text(text.into());
        let numbers = [-1.5, f64::NAN, f64::from(0.1f32)].map(Cell::Number).to_vec();
        let bytes = csv_bytes(&[vec![text("=1+1"), text("corn, \"wet\"")], numbers]);
        assert_eq!(String::from_utf8(bytes).unwrap(), "'=1+1,\"corn, \"\"wet\"\"\"\n-1.5,,0.1\n");
    }
}
