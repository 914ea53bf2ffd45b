//! Spectral libraries: ENVI's binary and ASCII plot files, and tables.

use super::own_wavelengths;
use crate::envi::Pair;
use crate::fields::{Fields, number_list};
use crate::table::Table;
use crate::text::{number, read_text, squashed};
use crate::wavelengths::{Unit, Wavelengths, is_count};
use crate::{envi, extension, failed, file_name};
use ndarray::Array2;
use ringfuse_core::cube::{Library, Raster};
use ringfuse_core::{Error, Result};
use std::collections::BTreeSet;
use std::path::Path;

const PLOT_FILE: &str = "ENVI ASCII Plot File";
/// Libraries mark a deleted channel with a huge number, such as -1.23e34, or with -9999.
const LARGEST_VALUE: f32 = 1e30;
const USUAL_FILL: f32 = -9999.0;
/// A name longer than this is a sentence.
const LONGEST_NAME: usize = 40;

pub(super) fn is_value(value: f32) -> bool {
    value.abs() < LARGEST_VALUE && value != USUAL_FILL
}

fn envi_library(path: &Path) -> Option<Pair> {
    let is_library = |pair: &Pair| pair.fields.word("file type").is_some_and(|kind| kind.contains("spectral library"));
    Pair::find(path).ok().flatten().filter(is_library)
}

pub fn is_library_file(path: &Path) -> bool {
    ["sli", "txt", "csv", "tsv"].contains(&&*extension(path)) || (path.is_file() && envi_library(path).is_some())
}

pub fn read_library(path: &Path) -> Result<Library> {
    path.metadata().map_err(failed(path))?;
    let mut library = match envi_library(path) {
        Some(pair) => binary(pair)?,
        None if ["sli", "hdr"].contains(&&*extension(path)) => {
            Pair::find(path)?;
            return Err(Error::file(path, "has no header with 'file type = ENVI Spectral Library'"));
        }
        None => Library {
            files: vec![path.to_owned()],
            ..tabled(&read_text(path)?).map_err(|cause| Error::file(path, cause))?
        },
    };
    library.values.mapv_inplace(|value| if is_value(value) { value } else { f32::NAN });
    if !library.is_sound() || library.values.iter().all(|value| value.is_nan()) {
        return Err(Error::file(
            path,
            "holds no spectrum; it needs wavelengths, and a column or row for each spectrum",
        ));
    }
    Ok(Library { name: file_name(path), ..library })
}

fn assemble(wavelengths: Option<Wavelengths>, names: Vec<String>, values: Array2<f32>) -> Result<Library, String> {
    let (mut wavelengths_nm, mut warnings) = (None, Vec::new());
    if let Some(list) = wavelengths.filter(|list| !is_count(&list.centres) && list.unit != Some(Unit::Index)) {
        if list.centres.len() != values.ncols() {
            return Err(format!("lists {} wavelengths for spectra of {} values", list.centres.len(), values.ncols()));
        }
        let (unit, warning) = list.settled_unit()?;
        let centres = list.centres_nm(unit);
        if !centres.iter().all(|nm| nm.is_finite() && *nm > 0.0) {
            return Err("has a wavelength that is blank or not above zero".into());
        }
        (wavelengths_nm, warnings) = (Some(centres), Vec::from_iter(warning));
    }
    let name = |index: usize| {
        names.get(index).filter(|name| !name.is_empty()).cloned().unwrap_or(format!("Spectrum {}", index + 1))
    };
    let names = shortened((0..values.nrows()).map(name).collect());
    Ok(Library { name: String::new(), wavelengths_nm, names, values, warnings, files: Vec::new() })
}

/// Where every name is a sentence that quotes a material of its own, the materials.
fn shortened(names: Vec<String>) -> Vec<String> {
    let quoted = |name: &String| match name.split(['\'', '"']).collect::<Vec<_>>()[..] {
        [_, inside, _] if name.len() > LONGEST_NAME && !inside.is_empty() => Some(inside.to_owned()),
        _ => None,
    };
    let short: Option<Vec<String>> = names.iter().map(quoted).collect();
    short.filter(|short| BTreeSet::from_iter(short).len() == short.len()).unwrap_or(names)
}

/// The data are an image of one band, with a spectrum in each row.
fn binary(pair: Pair) -> Result<Library> {
    let fault = |cause: String| Error::file(&pair.header, cause);
    let layout =
        ["samples", "lines", "bands", "header offset", "data type", "byte order", "interleave", "file compression"];
    let keys = layout.into_iter().chain(["data ignore value", "reflectance scale factor"]);
    let items: Vec<(String, String)> =
        keys.filter_map(|key| Some((key.into(), pair.fields.text(key)?.into()))).collect();
    let image = envi::open(&Pair {
        fields: Fields::from_items(&items),
        picked: pair.picked.clone(),
        header: pair.header.clone(),
        data: pair.data.clone(),
    })?;
    let header = image.header();
    let names = pair.fields.names("spectra names").unwrap_or_default();
    if header.bands.len() != 1 {
        return Err(fault(format!("gives {} bands, and a spectral library has 1", header.bands.len())));
    } else if !names.is_empty() && names.len() != header.height {
        return Err(fault(format!("lists {} names for {} spectra", names.len(), header.height)));
    }
    let mut values = image.load(header.whole())?.into_values().index_axis_move(ndarray::Axis(0), 0);
    if let Some(flags) = pair.fields.numbers("bbl").map_err(fault)?.filter(|flags| flags.len() == header.width) {
        values
            .columns_mut()
            .into_iter()
            .zip(flags)
            .filter(|(_, flag)| *flag == 0.0)
            .for_each(|(mut band, _)| band.fill(f32::NAN));
    }
    let mut library = assemble(pair.fields.wavelengths().map_err(fault)?, names, values).map_err(fault)?;
    library.warnings.extend(header.warnings.iter().cloned());
    Ok(Library { files: header.files.clone(), ..library })
}

fn tabled(text: &str) -> Result<Library, String> {
    let mut table = if text.trim_start().starts_with(PLOT_FILE) { plot_file(text)? } else { Table::parse(text)? };
    for (at, _) in table.units.iter().enumerate().filter(|(_, unit)| unit.contains('%') || squashed(unit) == "percent")
    {
        table.rows.iter_mut().for_each(|row| row[at] /= 100.0);
    }
    let heading = |at: usize| table.headings.get(at).map_or("", String::as_str);
    if !table.labels.is_empty() {
        // A spectrum in each row, after its name and under the wavelengths.
        let headed: Option<Vec<f64>> = table
            .headings
            .iter()
            .map(|heading| number(heading.trim_matches(|letter: char| !letter.is_ascii_digit())))
            .collect();
        let (centres, first) = match headed.filter(|centres| !centres.is_empty()) {
            Some(centres) => (centres, 0),
            None => (table.rows[0].clone(), 1),
        };
        if !centres.is_sorted() && !centres.iter().rev().is_sorted() {
            return Err("has named rows, but no wavelengths in order above them".into());
        }
        let values = Array2::from_shape_fn((table.rows.len() - first, table.width()), |(row, col)| {
            table.rows[first + row][col] as f32
        });
        return assemble(Some(Wavelengths { centres, ..Default::default() }), table.labels[first..].to_vec(), values);
    }
    if let Some((centres, names, values)) = own_wavelengths::merged(&table)? {
        return assemble(Some(Wavelengths { centres, widths: None, unit: Some(Unit::NM) }), names, values);
    }
    let opens = |at: usize, words: &[&str]| words.iter().any(|word| squashed(heading(at)).starts_with(word));
    let at = (0..table.width()).find(|&at| opens(at, &["wave", "lambda", "wvl", "wl"])).unwrap_or(0);
    let columns: Vec<usize> = (0..table.width())
        .filter(|&other| other != at && !opens(other, &["fwhm"]) && !is_count(&table.column(other)))
        .collect();
    let values = Array2::from_shape_fn((columns.len(), table.rows.len()), |(spectrum, row)| {
        table.rows[row][columns[spectrum]] as f32
    });
    let wavelengths = Wavelengths { centres: table.column(at), widths: None, unit: Unit::in_heading(heading(at)) };
    assemble(Some(wavelengths), columns.iter().map(|&at| heading(at).into()).collect(), values)
}

/// After its title, a line such as `Column 2: name~~1` for each column, and then the numbers.
fn plot_file(text: &str) -> Result<Table, String> {
    let mut table = Table::default();
    for (line, at) in text.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty()).skip(1) {
        if let Some((_, name)) = line.trim().strip_prefix("Column ").and_then(|rest| rest.split_once(':')) {
            table.headings.push(name.split("~~").next().unwrap_or(name).trim().into());
            continue;
        }
        let row = number_list(line).map_err(|cause| format!("line {at}: {cause}"))?;
        if row.len() != table.headings.len() || row.is_empty() {
            return Err(format!("line {at} has {} numbers for {} columns", row.len(), table.headings.len()));
        }
        table.rows.push(row);
    }
    if table.rows.is_empty() { Err("holds no numbers".into()) } else { Ok(table) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::array;

    #[test]
    fn every_layout_gives_the_same_spectra() {
        let folder = tempfile::tempdir().unwrap();
        let header = "ENVI\nsamples = 3\nlines = 2\nbands = 1\nfile type = ENVI Spectral Library\ndata type = 2\nbyte order = 1\n\
            reflectance scale factor = 100\nwavelength units = Micrometers\nwavelength = {0.4, 0.5, 0.6}\nspectra names = {sand, oak}";
        std::fs::write(folder.path().join("a.hdr"), header).unwrap();
        let binary: Vec<u8> = [25_i16, 50, 75, 50, 25, 0].into_iter().flat_map(i16::to_be_bytes).collect();
        let plot = "ENVI ASCII Plot File [today]\r\nColumn 1: Wavelength\r\nColumn 2: Mean of five 'sand' spectra, resampled by a cubic spline~~1\r\n\
            Column 3: Mean of three 'oak' spectra, resampled by a cubic spline~~2\r\n 0.4 0.25 0.5\r\n 0.5 0.5 0.25\r\n 0.6 0.75 0\r\n";
        for (name, bytes) in [
            ("a.sli", &binary[..]),
            ("plot.txt", plot.as_bytes()),
            ("columns.csv", b"band,wavelength (nm),sand,oak\n1,400,0.25,0.5\n2,500,0.5,0.25\n3,600,0.75,0\n"),
            ("commas.csv", b"um;sand;oak\n0,4;0,25;0,5\n0,5;0,5;0,25\n0,6;0,75;0\n"),
            ("units.csv", b"wavelength,sand,oak\num,-,-\n0.4,0.25,0.5\n0.5,0.5,0.25\n0.6,0.75,0\n"),
            ("percent.csv", b"Wavelength;sand;oak\n[nm];[%];[%]\n400;25;50\n500;50;25\n600;75;0\n"),
            ("ones.csv", b"wl,sand,oak\nnm,1,1\n400,0.25,0.5\n500,0.5,0.25\n600,0.75,0\n"),
            ("pairs.csv", b"wl (nm),sand,wl (um),oak\n400,0.25,0.6,0\n600,0.75,0.5,0.25\n,,0.4,0.5\n"),
            ("xy.csv", b"sand x,sand,oak x,oak\n400,0.25,400,0.5\n500,0.5,600,0\n600,0.75,,\n"),
            ("titled.csv", b"sand,,oak,\nnm,R,nm,R\n400,0.25,400,0.5\n500,0.5,600,0\n600,0.75,,\n"),
            ("bare.csv", b"sand,,oak,\n400,0.25,400,0.5\n500,0.5,600,0\n600,0.75,,\n"),
            ("mirrored.csv", b"sand,nm,oak,nm\n0.25,400,0.5,400\n0.5,500,0,600\n0.75,600,,\n"),
            ("french.csv", "wavelength,sand,oak\nnanomètres,-,-\n400,0.25,0.5\n500,0.5,0.25\n600,0.75,0\n".as_bytes()),
            ("rows.csv", b"name,400,500,600\nsand,0.25,0.5,0.75\noak,0.5,0.25,0\n"),
        ] {
            let path = folder.path().join(name);
            std::fs::write(&path, bytes).unwrap();
            let library = read_library(&path).unwrap();
            assert!(is_library_file(&path));
            assert_eq!(library.names, ["sand", "oak"], "{name}");
            assert_eq!(library.wavelengths_nm.unwrap(), [400.0, 500.0, 600.0], "{name}");
            assert!(
                (library.values - array![[0.25, 0.5, 0.75], [0.5, 0.25, 0.0]]).iter().all(|error| error.abs() < 1e-7),
                "{name}"
            );
        }
        for (name, bytes, cause) in [
            ("a.sli", &binary[..8], "truncated"),
            ("lone.sli", &binary[..], "has no header"),
            ("cut.txt", &plot.as_bytes()[..plot.len() - 4], "line 7 has 2 numbers"),
            ("list.txt", b"400\n500\n600\n", "holds no spectrum"),
        ] {
            std::fs::write(folder.path().join(name), bytes).unwrap();
            let error = read_library(&folder.path().join(name)).unwrap_err().to_string();
            assert!(error.contains(name) && error.contains(cause), "{error}");
        }
    }
}
