//! Tables in which the bands do not share one column of wavelengths.

use super::{Listed, blocks, is_spectral, is_wavelength_heading};
use crate::squashed;
use crate::table::{Table, is_band_heading};
use crate::wavelengths::{Unit, is_count};
use std::ops::Range;

const LOWER_WORDS: [&str; 9] = ["min", "minimum", "low", "lower", "start", "from", "begin", "left", "lo"];
const UPPER_WORDS: [&str; 9] = ["max", "maximum", "high", "upper", "end", "to", "stop", "right", "hi"];
const RESPONSE_WORDS: [&str; 7] = ["response", "rsr", "srf", "value", "weight", "sensitivity", "transmi"];
/// What a width or an upper edge can be, as a share of the centre or the lower edge.
const WIDTHS: Range<f64> = 0.003..0.7;
const UPPER_EDGES: Range<f64> = 1.0..2.5;

/// The points that a row's two numbers stand for, if they make sense.
type CurveOfRow = fn(f64, f64) -> Option<Vec<(f64, f64)>>;
type Found = Result<Option<Vec<Listed>>, String>;

/// `hsi_bands` tells a bare matrix, or a curve sampled at the HSI's own bands, from these.
pub(super) fn listed(table: &Table, hsi_bands: usize) -> Found {
    let layout = Layout::new(table, hsi_bands);
    let tried = [Layout::long, Layout::edges, Layout::centres, Layout::pairs, Layout::stacked];
    tried.iter().find_map(|read| read(&layout).transpose()).transpose()
}

struct Layout<'a> {
    table: &'a Table,
    /// Every column but one of row numbers.
    columns: Vec<usize>,
    hsi_bands: usize,
}

impl<'a> Layout<'a> {
    fn new(table: &'a Table, hsi_bands: usize) -> Self {
        let first = usize::from(table.width() > 2 && is_count(&table.column(0)));
        Self { table, columns: (first..table.width()).collect(), hsi_bands }
    }

    fn heading(&self, at: usize) -> &str {
        self.table.headings.get(at).map_or("", String::as_str)
    }

    fn headed(&self, wanted: impl Fn(&str) -> bool) -> Option<usize> {
        self.columns.iter().copied().find(|&at| wanted(self.heading(at)))
    }

    fn unit(&self, at: usize) -> Option<Unit> {
        Unit::in_heading(self.heading(at))
    }

    fn is_spectral(&self, at: usize) -> bool {
        is_spectral((&self.table.column(at)).into(), self.columns.len() == self.hsi_bands)
    }

    /// The only two columns, if the first holds wavelengths and the second is always such a share of it.
    fn bare_two(&self, shares: Range<f64>) -> Option<[usize; 2]> {
        let &[first, second] = &self.columns[..] else { return None };
        let fits = |row: &Vec<f64>| shares.contains(&(row[second] / row[first]));
        (self.is_spectral(first) && self.table.rows.iter().all(fits)).then_some([first, second])
    }

    /// A row for each band and wavelength.
    fn long(&self) -> Found {
        let table = self.table;
        let is_numbering = |&at: &usize| {
            let is_small = |number: &f64| number.fract() == 0.0 && (0.0..100.0).contains(number);
            table.headings.is_empty()
                && self.columns.len() == 3
                && table.column(at).iter().all(is_small)
                && self.is_spectral(at + 1)
        };
        let numbers = self.headed(is_band_heading).or(self.columns.first().copied().filter(is_numbering));
        let varies = |names: &Vec<String>| names.iter().any(|name| *name != names[0]);
        let of_numbers = numbers.map(|at| table.rows.iter().map(|row| format!("B{}", row[at])).collect());
        let candidates = of_numbers.into_iter().chain([table.band_names.clone(), table.labels.clone()]);
        let Some(names) = candidates.into_iter().find(varies) else { return Ok(None) };
        let mut bands: Vec<(&String, Vec<usize>)> = Vec::new();
        for (row, name) in names.iter().enumerate() {
            match bands.iter_mut().rev().find(|band| band.0 == name) {
                Some(band) => band.1.push(row),
                None => bands.push((name, vec![row])),
            }
        }
        let others = || self.columns.iter().copied().filter(|&at| Some(at) != numbers);
        let wavelengths = self
            .headed(is_wavelength_heading)
            .or_else(|| others().find(|&at| is_spectral((&table.column(at)).into(), true)))
            .or(others().next());
        let rest: Vec<usize> = others().filter(|&at| Some(at) != wavelengths).collect();
        let named =
            rest.iter().find(|&&at| RESPONSE_WORDS.iter().any(|word| squashed(self.heading(at)).contains(word)));
        let (Some(wavelengths), Some(&responses)) = (wavelengths, named.or(rest.first().filter(|_| rest.len() == 1)))
        else {
            return Ok(None);
        };
        if 2 * bands.len() > names.len() {
            return Ok(None);
        }
        let band = |(name, rows): (&String, Vec<usize>)| {
            super::listed_rows(table, rows.into_iter(), [wavelengths, responses], Some(name), self.unit(wavelengths))
        };
        bands.into_iter().map(band).collect::<Result<_, _>>().map(Some)
    }

    /// A row for each band, with its two edges.
    fn edges(&self) -> Found {
        let has_word = |heading: &str, words: &[&str]| {
            let heading = heading.to_lowercase();
            let is_joined = |word: &str| ["min", "max"].iter().any(|end| words.contains(end) && word.ends_with(end));
            heading.split(|letter: char| !letter.is_alphabetic()).any(|word| words.contains(&word) || is_joined(word))
        };
        let [low, high] = [LOWER_WORDS, UPPER_WORDS].map(|words| self.headed(|heading| has_word(heading, &words)));
        let is_optical = |&at: &usize| self.table.column(at).iter().all(|&edge| edge.is_nan() || edge > 0.2);
        let named = low.zip(high).map(<[usize; 2]>::from).filter(|both| both.iter().all(is_optical));
        let bare = || self.bare_two(UPPER_EDGES).filter(|&[_, high]| self.is_spectral(high));
        let Some([low, high]) = named.or_else(bare) else { return Ok(None) };
        self.row_for_each_band([low, high], "an upper edge above the lower one", |low, high| {
            (high > low).then(|| vec![(low, 1.0), (high, 1.0)])
        })
    }

    /// A row for each band, with its centre and its width at half maximum.
    fn centres(&self) -> Found {
        let widths = self.headed(|heading| ["fwhm", "width"].iter().any(|word| squashed(heading).contains(word)));
        let named = widths.and_then(|widths| {
            let mut others = self.columns.iter().copied().filter(|&at| at != widths);
            let is_centres =
                |&at: &usize| is_wavelength_heading(self.heading(at)) || squashed(self.heading(at)).contains("cent");
            Some([others.clone().find(is_centres).or(others.next())?, widths])
        });
        // With no headings, even steps show one curve in percent.
        let is_uneven = |&[at, _]: &[usize; 2]| {
            let steps: Vec<f64> = self.table.column(at).windows(2).map(|pair| pair[1] - pair[0]).collect();
            steps.iter().any(|step| (step / steps[0] - 1.0).abs() > 0.01) || !self.table.labels.is_empty()
        };
        let bare = || self.bare_two(WIDTHS).filter(|both| self.table.headings.is_empty() && is_uneven(both));
        let Some(columns) = named.or_else(bare) else { return Ok(None) };
        self.row_for_each_band(columns, "a width above 0 and below the centre", |centre, width| {
            // Some tables give centres in micrometres and widths in nanometres.
            let width = if width > centre { width / 1e3 } else { width };
            (width > 0.0 && width < centre).then(|| super::bell(centre, width))
        })
    }

    fn row_for_each_band(&self, [a, b]: [usize; 2], needs: &str, curve: CurveOfRow) -> Found {
        let band = |(index, row): (usize, &Vec<f64>)| {
            let points = curve(row[a], row[b])
                .ok_or_else(|| format!("line {}: a band needs {needs}", self.table.lines[index]))?;
            let name = self.table.band_names.get(index).or(self.table.labels.get(index));
            super::listed(name.map(String::as_str), points, self.unit(a))
        };
        self.table.rows.iter().enumerate().map(band).collect::<Result<_, _>>().map(Some)
    }

    /// Two columns for each band.
    fn pairs(&self) -> Found {
        let (pairs, []) = self.columns.as_chunks::<2>() else { return Ok(None) };
        let is_nm = |at: usize| is_spectral((&self.table.column(at)).into(), true);
        let is_pair = |&[first, second]: &[usize; 2]| {
            self.is_spectral(first) && is_nm(first) == is_nm(pairs[0][0]) && !is_nm(second)
        };
        // In a table of micrometres, a smooth response could pass for wavelengths.
        let is_headed = |&[first, _]: &[usize; 2]| {
            is_nm(first)
                || self.table.headings.is_empty()
                || self.heading(first).is_empty()
                || is_wavelength_heading(self.heading(first))
                || self.unit(first).is_some()
        };
        if pairs.len() < 2 || !pairs.iter().all(|pair| is_pair(pair) && is_headed(pair)) {
            return Ok(None);
        }
        let band = |&[first, second]: &[usize; 2]| {
            let rows = (0..self.table.rows.len())
                .filter(|&row| self.table.rows[row][first..=second].iter().any(|cell| !cell.is_nan()));
            let name = [second, first].map(|at| self.heading(at)).into_iter().find(|name| !name.is_empty());
            super::listed_rows(self.table, rows, [first, second], name, self.unit(first))
        };
        pairs.iter().map(band).collect::<Result<_, _>>().map(Some)
    }

    fn stacked(&self) -> Found {
        let is_optical = |nm: &f64| *nm > 0.2;
        let is_two =
            self.table.width() == 2 && self.table.rows.len() > 3 && self.table.column(0).iter().all(is_optical);
        let is_for_the_hsi = [self.table.rows.len(), 2].contains(&self.hsi_bands);
        if is_two && !is_for_the_hsi { blocks::untitled(self.table, self.unit(0)) } else { Ok(None) }
    }
}
