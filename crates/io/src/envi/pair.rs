//! Finds the header of a data file, and the data file of a header.

use super::Fields;
use super::read::Layout;
use crate::text::read_text;
use crate::{extension, file_name, folder_of};
use ringfuse_core::{Error, Result};
use std::path::{Path, PathBuf};

const DATA_EXTENSIONS: [&str; 9] = ["", "img", "dat", "bsq", "bil", "bip", "raw", "sli", "gz"];
/// Files that often share a cube's name without being its data.
const OTHER_EXTENSIONS: [&str; 51] = [
    "hdr", "txt", "csv", "tsv", "xml", "json", "md", "log", "pdf", "sta", "stx", "enp", "ovr", "aux", "msk", "prj",
    "tfw", "wvl", "roi", "kml", "qml", "png", "jpg", "jpeg", "bmp", "svg", "mat", "npy", "nc", "h5", "zip", "bak",
    "ring", "ringfuse", "vrt", "tar", "tgz", "npz", "he5", "jp2", "gpkg", "geojson", "shp", "shx", "dbf", "cpg", "qgz",
    "rpb", "py", "m", "html",
];

pub struct Pair {
    /// The one of the two that the user named.
    pub picked: PathBuf,
    pub header: PathBuf,
    pub data: PathBuf,
    pub fields: Fields,
}

impl Pair {
    /// The pair that `picked` belongs to, or nothing if it has no header.
    pub fn find(picked: &Path) -> Result<Option<Self>> {
        let is_header = extension(picked) == "hdr";
        let Some(header) = (if is_header { Some(picked.to_owned()) } else { header_of(picked) }) else {
            return Ok(None);
        };
        if !is_header && OTHER_EXTENSIONS.contains(&&*extension(picked)) {
            if ["jpg", "jpeg", "bmp", "mat", "zip", "jp2"].contains(&&*extension(picked)) {
                return Ok(None);
            }
            return Err(Error::file(picked, format!("is not a cube; open {} instead", file_name(&header))));
        }
        let text = read_text(&header)?;
        if is_header && text.starts_with("#?") {
            return Err(Error::file(picked, "is a Radiance picture, not an ENVI header; save it as TIFF or PNG"));
        }
        let fields = Fields::parse(&text).map_err(|cause| Error::file(&header, cause))?;
        let data = if is_header { only_data_file(&header, &fields)? } else { picked.to_owned() };
        Ok(Some(Self { picked: picked.to_owned(), header, data, fields }))
    }

    /// False if the header only describes a TIFF, or is ESRI's kind, which has no `=`.
    pub fn is_raw(&self) -> bool {
        let is_esri = || read_text(&self.header).is_ok_and(|text| text.to_lowercase().contains("nrows"));
        !is_tiff(&self.data) && (self.fields != Fields::default() || !is_esri())
    }
}

fn is_tiff(path: &Path) -> bool {
    ["tif", "tiff"].contains(&&*extension(path))
}

/// The files beside `path` whose names start with `stem`, in any case.
fn namesakes(path: &Path, stem: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder_of(path)).into_iter().flatten().flatten();
    let names = entries.map(|entry| entry.file_name());
    let mut paths: Vec<PathBuf> = names
        .filter(|name| name.to_string_lossy().to_lowercase().starts_with(stem))
        .map(|name| path.with_file_name(name))
        .filter(|path| path.is_file())
        .collect();
    paths.sort();
    paths
}

fn lower_name(path: &Path) -> String {
    file_name(path).to_lowercase()
}

/// The header names that would describe `data`, nearest first: `c.img.hdr`, then `c.hdr`.
fn header_stems(data: &Path) -> Vec<String> {
    let name = lower_name(data);
    let unpacked = name.strip_suffix(".gz").unwrap_or(&name);
    let stem = unpacked.rsplit_once('.').map_or(unpacked, |(stem, _)| stem);
    [&name, unpacked, stem].map(str::to_owned).to_vec()
}

fn header_of(data: &Path) -> Option<PathBuf> {
    let stems = header_stems(data);
    let beside = namesakes(data, &stems[2]);
    stems.iter().find_map(|stem| {
        let matches = beside.iter().filter(|path| lower_name(path) == format!("{stem}.hdr"));
        // Where `c` and `C` are different cubes, each has its own header.
        let is_same_case =
            |path: &&PathBuf| file_name(data).starts_with(&*path.file_stem().unwrap_or_default().to_string_lossy());
        matches.min_by_key(|path| !is_same_case(path)).cloned()
    })
}

/// The files that `header` could be describing, TIFFs included.
fn data_files(header: &Path) -> Vec<PathBuf> {
    let stem = header.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    let mut files = namesakes(header, &stem);
    files.retain(|file| header_stems(file).contains(&stem) && !OTHER_EXTENSIONS.contains(&&*extension(file)));
    let is_own = |own: PathBuf| own.canonicalize().ok() == header.canonicalize().ok();
    files.retain(|file| header_of(file).is_some_and(is_own));
    // A TIFF needs no header, so it has a claim only if the header says so or nothing else does.
    let says_tiff = || read_text(header).is_ok_and(|text| Fields::parse(&text).is_ok_and(|fields| says_tiff(&fields)));
    if files.iter().any(|file| is_tiff(file)) && !files.iter().all(|file| is_tiff(file)) {
        let wanted = says_tiff();
        files.retain(|file| is_tiff(file) == wanted);
    }
    files
}

/// Those of [`data_files`] that would be spoilt by a new header: with one that has the size described, the others of
/// no usual name are strangers.
pub(crate) fn dependent_files(header: &Path) -> Vec<PathBuf> {
    let mut files = data_files(header);
    let fields = read_text(header).ok().and_then(|text| Fields::parse(&text).ok()).unwrap_or_default();
    if files.iter().any(|file| has_described_size(file, &fields)) {
        files.retain(|file| has_described_size(file, &fields) || has_usual_name(file, header));
    }
    files
}

fn has_described_size(file: &Path, fields: &Fields) -> bool {
    Layout::of(fields, file).is_ok_and(|layout| file.metadata().is_ok_and(|metadata| metadata.len() == layout.end()))
}

fn has_usual_name(file: &Path, header: &Path) -> bool {
    DATA_EXTENSIONS.contains(&&*extension(file)) || file.with_added_extension("hdr") == header
}

fn says_tiff(fields: &Fields) -> bool {
    fields.word("file type").is_some_and(|kind| kind.contains("tif"))
}

fn only_data_file(header: &Path, fields: &Fields) -> Result<PathBuf> {
    let mut files = data_files(header);
    let fits = |file: &PathBuf| has_described_size(file, fields);
    let is_usual = |file: &PathBuf| has_usual_name(file, header);
    for preferred in [&fits as &dyn Fn(&PathBuf) -> bool, &is_usual] {
        if files.iter().any(preferred) {
            files.retain(preferred);
        }
    }
    match &files[..] {
        [only] => Ok(only.clone()),
        [] => {
            let stem = header.file_stem().unwrap_or_default().to_string_lossy();
            Err(Error::file(header, format!("has no data file beside it, such as {stem}, {stem}.img or {stem}.dat")))
        }
        several => {
            let names: Vec<String> = several.iter().map(|file| file_name(file)).collect();
            Err(Error::file(header, format!("could describe {}; open the one you mean", names.join(" or "))))
        }
    }
}

/// The header that ENVI keeps beside an image in another format, unless it belongs to raw data of the same name.
pub(crate) fn describing_header(image: &Path) -> Option<(PathBuf, Fields)> {
    let exists = |path: &PathBuf| path.is_file();
    let named = |end: &str| [image.with_added_extension(end), image.with_extension(end)];
    let header = named("hdr").into_iter().chain(named("HDR")).find(exists)?;
    let fields = Fields::parse(&read_text(&header).ok()?).ok()?;
    let is_own = says_tiff(&fields) && is_tiff(image)
        || header.file_stem() == image.file_name()
        || is_tiff(image) && data_files(&header).iter().all(|file| is_tiff(file));
    is_own.then_some((header, fields))
}
