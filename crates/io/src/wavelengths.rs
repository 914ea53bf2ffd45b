//! Wavelengths in any usual unit or none, from lists, band names and text files.

use super::table::Table;
use super::text::{number, read_text, squashed};
use crate::extension;
use crate::fields::{Fields, number_list};
pub(super) use crate::unit::Unit;
use ringfuse_core::cube::Header;
use ringfuse_core::{Error, Result};
use std::ops::Range;
use std::path::Path;

pub(super) const IMAGERY_DOMAIN: &str = "the IMAGERY domain";
const REFLECTED_NM: Range<f64> = 300.0..3000.0;
/// Two files may round one band's centre this far apart.
const ROUNDING_NM: f64 = 0.5;
const YEARS: Range<f64> = 1900.0..2100.0;

/// Band centres and widths as a file gives them.
#[derive(Clone, Debug, Default)]
pub(super) struct Wavelengths {
    pub centres: Vec<f64>,
    pub widths: Option<Vec<f64>>,
    pub unit: Option<Unit>,
}

impl Wavelengths {
    /// The unit to read the centres in, and a warning if that goes against the declared one.
    pub fn settled_unit(&self) -> Result<(Unit, Option<String>), String> {
        let largest = self.centres.iter().copied().filter(|centre| centre.is_finite()).fold(0.0, f64::max);
        // Optical sensors work between 0.1 and 30 µm, so the sizes of the numbers tell the unit.
        let by_size = [(Unit::NM, "nanometres"), (Unit::UM, "micrometres"), (Unit::Length(1e9), "metres")]
            .into_iter()
            .find(|(unit, _)| (100.0..30_000.0).contains(&unit.nm(largest)));
        match (self.unit, by_size) {
            (Some(Unit::Index), _) => Err("the wavelengths are band numbers".into()),
            (Some(Unit::Other), _) => Err("the wavelengths' unit is no length".into()),
            _ if is_count(&self.centres) => Err("the wavelengths are band numbers".into()),
            (Some(declared @ (Unit::NM | Unit::UM)), Some((unit, name))) if unit != declared && largest > 0.0 => {
                Ok((unit, Some(format!("the wavelengths do not fit their declared unit, and were read as {name}"))))
            }
            (Some(unit), _) if largest > 0.0 => Ok((unit, None)),
            (_, Some((unit, _))) => Ok((unit, None)),
            _ => Err(format!("the wavelengths reach {largest}, which fits no usual unit")),
        }
    }

    pub fn centres_nm(&self, unit: Unit) -> Vec<f64> {
        self.centres.iter().map(|&centre| tidy(unit.nm(centre))).collect()
    }

    /// Gives the bands these wavelengths, or says why not.
    pub fn apply(&self, header: &mut Header, source: &str) -> Result<(), String> {
        let (given, bands) = (self.centres.len(), header.bands.len());
        if given != bands {
            return Err(format!("{given} wavelengths are listed for {bands} bands"));
        }
        let (unit, warning) = self.settled_unit()?;
        header.warnings.extend(warning);
        let widths = self.widths.as_ref().filter(|widths| widths.len() == bands);
        if let (Some(listed), None) = (&self.widths, widths) {
            header.warnings.push(format!("{} FWHM values are listed for {bands} bands; ignored", listed.len()));
        }
        let positive = |value: f64| (value.is_finite() && value > 0.0).then_some(value);
        for (index, (band, nm)) in header.bands.iter_mut().zip(self.centres_nm(unit)).enumerate() {
            band.wavelength_nm = positive(nm);
            band.fwhm_nm = widths.and_then(|widths| {
                let width = tidy(widths[index] * nm / self.centres[index]);
                // Some files give centres in micrometres and widths in nanometres.
                positive(if unit == Unit::UM && width > nm { widths[index] } else { width })
            });
        }
        header.wavelength_source = Some(source.into());
        Ok(())
    }

    /// Like [`Self::apply`] for a cube that has no wavelengths yet, where a misfit is only worth a warning.
    pub fn offer(&self, header: &mut Header, source: &str) {
        if header.wavelength_source.is_none()
            && let Err(cause) = self.apply(header, source)
        {
            header.warnings.push(format!("in {source}, {cause}; they were ignored"));
        }
    }

    /// Like [`Self::offer`], and also in place of the rounded ones that GDAL derives. Centres that are known already
    /// get their widths from here if they lack them.
    pub fn prefer(&self, header: &mut Header, source: &str) {
        let mut own = Header::new("", 0, 0, header.bands.clone());
        if self.apply(&mut own, source).is_ok() {
            for (band, own) in header.bands.iter_mut().zip(own.bands) {
                let is_same =
                    band.wavelength_nm.zip(own.wavelength_nm).is_some_and(|(a, b)| (a - b).abs() <= ROUNDING_NM);
                band.fwhm_nm = band.fwhm_nm.or(own.fwhm_nm.filter(|_| is_same));
            }
        }
        let rounded = header.wavelength_source.take_if(|source| source == IMAGERY_DOMAIN);
        self.offer(header, source);
        header.wavelength_source = header.wavelength_source.take().or(rounded);
    }

    /// From names such as `band 3 (650.5 Nanometers)` `img_450nm` or `Band_450`, if every band has one.
    pub fn from_names(header: &Header) -> Option<Self> {
        let names = header.bands.iter().map(|band| band.name.as_deref()).collect::<Option<Vec<_>>>()?;
        let centres =
            names.iter().map(|name| in_name(name)).collect::<Option<Vec<_>>>().or_else(|| in_series(&names))?;
        Some(Self { centres, widths: None, unit: Some(Unit::NM) })
    }
}

impl Fields {
    pub fn wavelengths(&self) -> Result<Option<Wavelengths>, String> {
        let key = if self.text("wavelength").is_some() { "wavelength" } else { "wavelengths" };
        let unit = self.word("wavelength units").or_else(|| self.word("wavelength unit"));
        let (widths, unit) =
            (self.numbers("fwhm").unwrap_or(Some(Vec::new())), unit.as_deref().and_then(Unit::declared));
        Ok(self.numbers(key)?.map(|centres| Wavelengths { centres, widths, unit }))
    }
}

/// A name's start, and the number that ends it if that could be nanometres.
pub(super) fn number_at_end(name: &str) -> Option<(&str, f64)> {
    let start = name.trim_end_matches(|letter: char| letter.is_ascii_digit() || letter == '.');
    Some((start, name[start.len()..].parse().ok().filter(|nm| REFLECTED_NM.contains(nm))?))
}

/// The numbers that end names which are otherwise alike, unless they count frames or years.
fn in_series(names: &[&str]) -> Option<Vec<f64>> {
    let (starts, numbers): (Vec<&str>, Vec<f64>) =
        names.iter().map(|name| number_at_end(name)).collect::<Option<_>>()?;
    let steps = || numbers.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    let is_count = 2 * steps().filter(|&step| step <= 1.0).count() >= steps().count()
        && numbers.iter().all(|nm| nm.fract() == 0.0);
    let is_years = numbers.iter().all(|number| YEARS.contains(number));
    (!is_count && !is_years && starts.iter().all(|start| *start == starts[0])).then_some(numbers)
}

/// Rounds away the noise of a change of unit.
fn tidy(nm: f64) -> f64 {
    (nm * 1e8).round() / 1e8
}

/// Whether the values just count from 0 or 1.
pub(super) fn is_count(values: &[f64]) -> bool {
    let counts_from = |first: usize| values.iter().enumerate().all(|(index, &value)| value == (first + index) as f64);
    values.len() > 1 && (counts_from(0) || counts_from(1))
}

/// The wavelength in a band's name, in nanometres.
fn in_name(name: &str) -> Option<f64> {
    if let Some(bare) = number(name) {
        let is_microns = name.contains('.') && (0.3..3.0).contains(&bare) && bare.fract() != 0.0;
        return if is_microns { Some(bare * 1e3) } else { REFLECTED_NM.contains(&bare).then_some(bare) };
    }
    let is_numeric = |letter: char| letter.is_ascii_digit() || letter == '.' || letter == ',';
    let (mut rest, mut previous) = (name, None);
    while let Some(start) = rest.find(|letter: char| letter.is_ascii_digit()) {
        let is_range_end = rest[..start].trim() == "-" || rest[..start].trim() == "–";
        let (digits, after) =
            rest[start..].split_at(rest[start..].find(|c| !is_numeric(c)).unwrap_or(rest.len() - start));
        let word = after.trim_start_matches([' ', '_']).split(|letter: char| !letter.is_alphabetic()).next()?;
        let value = number(&digits.replace(',', "."));
        // Metres are left out: `B02_10m` gives a pixel size.
        if let (Some(value), Some(unit @ (Unit::NM | Unit::UM))) = (value, Unit::parse(word)) {
            let low = previous.filter(|&low| is_range_end && low > value / 2.0 && low < value).unwrap_or(value);
            return Some(unit.nm((low + value) / 2.0));
        }
        (rest, previous) = (after, value);
    }
    None
}

/// Reads an ENVI header, a list in one row or column, or a table with a column of centres and perhaps of widths.
pub(super) fn read_list(path: &Path) -> Result<Wavelengths> {
    let text = read_text(path)?;
    let list = if extension(path) == "hdr" {
        Fields::parse(&text).and_then(|fields| fields.wavelengths()?.ok_or("lists no wavelengths".into()))
    } else {
        parse_list(&text)
    };
    list.map_err(|cause| Error::file(path, cause))
}

pub(super) fn parse_list(text: &str) -> Result<Wavelengths, String> {
    // Lists are often pasted from a header or from Python, brackets and all.
    let bracketed = text.trim().strip_suffix([']', '}']).and_then(|text| text.rsplit_once(['[', '{']));
    if let Some(centres) = bracketed.and_then(|(_, list)| number_list(list).ok()) {
        return Ok(Wavelengths { centres, ..Default::default() });
    }
    let table = Table::parse(text)?;
    if let [row] = &table.rows[..] {
        return Ok(Wavelengths { centres: row.clone(), ..Default::default() });
    }
    let headed = |words: &[&str]| {
        table.headings.iter().position(|heading| words.iter().any(|word| squashed(heading).contains(word)))
    };
    let widths_at = headed(&["fwhm", "width"]);
    let mut others = (0..table.width()).filter(|&at| Some(at) != widths_at && !is_count(&table.column(at)));
    let named = headed(&["wave", "cent", "lambda", "wvl", "wl"]).filter(|&at| Some(at) != widths_at);
    let at = named.or_else(|| others.next()).ok_or("has no column of wavelengths")?;
    let centres = table.column(at);
    if centres.iter().any(|centre| centre.is_nan()) {
        return Err("has a blank among its wavelengths".into());
    }
    let is_whole = |row: &Vec<f64>| row.iter().all(|value| value.fract() == 0.0 || value.is_nan());
    let is_split = table.delimiter == b',' && table.width() == 2 && at == 0 && table.rows.iter().all(is_whole);
    if is_split && table.headings.get(1).is_none_or(String::is_empty) {
        return Err("its commas could be decimal commas or part two columns; use decimal points or headings".into());
    }
    // With no heading, a column after the centres holds widths only if it is narrow enough to.
    let is_narrow = |&at: &usize| table.column(at).iter().zip(&centres).all(|(&w, &c)| w > 0.0 && w < c / 3.0);
    let unnamed = Some(at + 1).filter(|&next| table.headings.is_empty() && next < table.width()).filter(is_narrow);
    let unit = table.headings.get(at).and_then(|heading| Unit::in_heading(heading));
    Ok(Wavelengths { widths: widths_at.or(unnamed).map(|at| table.column(at)), centres, unit })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn nm(centres: &[f64], unit: &str) -> Result<Vec<f64>, String> {
        let list = Wavelengths { centres: centres.to_vec(), widths: None, unit: Unit::parse(unit) };
        Ok(list.centres_nm(list.settled_unit()?.0))
    }

    #[test]
    fn every_unit_gives_nanometres() {
        for (centres, unit) in [
            ([500.0, 2000.0], "Nanometers"),
            ([500.0, 2000.0], "Unknown"),
            ([500.0, 2000.0], "Micrometers"),
            ([0.5, 2.0], "\u{fffd}m"),
            ([0.5, 2.0], "nm"),
            ([0.5, 2.0], ""),
            ([5e-7, 2e-6], ""),
            ([5000.0, 20000.0], "Angstroms"),
            ([20000.0, 5000.0], "cm-1"),
        ] {
            assert_eq!(nm(&centres, unit).unwrap(), [500.0, 2000.0], "{unit}");
        }
        assert!(nm(&[1.0, 2.0, 3.0], "").is_err());
        assert!(nm(&[0.0, 0.0], "nm").is_err());
    }

    #[test]
    fn names_give_wavelengths_but_not_pixel_sizes_or_numbers() {
        for name in ["band 3 (650.5 Nanometers)", "img_650.5nm", "0.6505 µm", "650.5", "Red 640-661 nm", "650,5 nm"] {
            assert_eq!(in_name(name).map(tidy), Some(650.5), "{name}");
        }
        for name in ["B02_10m", "Band 3", "2", "channel_400"] {
            assert_eq!(in_name(name), None, "{name}");
        }
    }

    #[test]
    fn lists_may_be_rows_columns_or_tables() {
        for text in
            ["450.5\n550\n", "450.5, 550", "wavelength = {450.5,\n550}", "1 450.5 9\n2 550 9", "n;nm\n1;450,5\n2;550"]
        {
            assert_eq!(parse_list(text).unwrap().centres, [450.5, 550.0], "{text}");
        }
        assert_eq!(parse_list("fwhm,centre\n9,450\n8,550").unwrap().widths.unwrap(), [9.0, 8.0]);
        assert!(parse_list("450,5\n550,25\n").unwrap_err().contains("decimal commas"));
    }
}
