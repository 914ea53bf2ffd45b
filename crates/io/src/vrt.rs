//! GDAL's virtual rasters. GDAL would fetch or run whatever one names, so it is given only those that name plain local images.

use crate::format::Format;
use crate::gdal::{self, Image};
use crate::physical::Physical;
use crate::source::Source;
use crate::text::{excerpt, read_text};
use crate::{envi, extension, failed, file_name, folder_of, image};
use ringfuse_core::{Band, Error, Result};
use roxmltree::{Document, Node};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// GDAL goes through VRTs of VRTs no deeper than about this.
const DEEPEST: usize = 16;
/// The elements that name a file, in lower case as are all names here. GDAL minds neither case, nor whether a name is
/// an element's or an attribute's.
const SOURCE_NAMES: [&str; 2] = ["sourcefilename", "sourcedataset"];
const PLAIN_CLASSES: [&str; 4] =
    ["vrtsourcedrasterband", "vrtrawrasterband", "vrtwarpeddataset", "vrtwarpedrasterband"];
/// What brings in files in other ways.
const INDIRECT_NAMES: [&str; 7] =
    ["geoloctransformer", "dempath", "verticalshiftgrids", "destinationdataset", "openoptions", "arraysource", "group"];
/// The prefixes under which a source is one array of a file.
const ARRAY_PREFIXES: [&str; 2] = ["NETCDF:", "HDF5:"];

/// A file that a VRT names.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Named {
    path: PathBuf,
    /// Bytes that the VRT itself lays out.
    is_raw: bool,
}

/// What a VRT and those under it read from.
#[derive(Default)]
struct Sources {
    vrts: Vec<PathBuf>,
    files: Vec<Named>,
    /// For each band of the outermost one, the file and the band that it first takes its values from.
    origins: Vec<Option<(PathBuf, usize)>>,
}

pub(super) fn open(path: &Path) -> Result<Source> {
    image::described(path, open_image(path)?).map(|mut source| {
        if source.header.wavelength_source.is_none() && source.header.wavelengths_nm().is_some() {
            source.header.wavelength_source = Some("the VRT's sources".into());
        }
        source
    })
}

pub(super) fn open_image(path: &Path) -> Result<Image> {
    let mut sources = Sources::default();
    sources.add(path, 0)?;
    sources.files.sort();
    sources.files.dedup();
    let (mut described, mut files) = (BTreeMap::new(), vec![path.to_owned()]);
    for Named { path: file, is_raw } in &sources.files {
        files.push(file.clone());
        let own = if *is_raw { Ok(None) } else { checked(file) };
        if let Some(Source { header, physical, .. }) =
            own.map_err(|error| Error::file(path, format!("its source {error}")))?
        {
            files.extend(header.files);
            described.insert(file, (header.bands, physical));
        }
    }
    let images: Vec<PathBuf> = sources.files.iter().filter(|file| !file.is_raw).map(|file| file.path.clone()).collect();
    let mut image = gdal::open_vrt(&sources.vrts[0], &images)?;
    (image.header.name, image.header.files) = (path.display().to_string(), [files, sources.vrts.clone()].concat());
    // GDAL's tools do not copy the sources' wavelengths into a VRT.
    let origin = |origin: &Option<(PathBuf, usize)>| -> Option<(&Band, &Physical)> {
        let (file, band) = origin.as_ref()?;
        let (bands, physical) = described.get(file)?;
        bands.get(*band).zip(physical.get(*band))
    };
    let mut is_unscaled = false;
    for ((band, physical), origin) in
        image.header.bands.iter_mut().zip(&image.physical).zip(sources.origins.iter().map(origin))
    {
        let Some((own, own_physical)) = origin else { continue };
        (band.wavelength_nm, band.fwhm_nm, band.bad) = (own.wavelength_nm, own.fwhm_nm, own.bad);
        is_unscaled |= own_physical.is_scaled() && !physical.is_scaled() && !image.header.format.contains("float");
    }
    image
        .header
        .warnings
        .extend(is_unscaled.then(|| "its sources have a scale that the VRT lacks, so values are counts".into()));
    Ok(image)
}

/// Opens a source as we would by itself, which finds a cut file that GDAL would read as zeros.
fn checked(file: &Path) -> Result<Option<Source>> {
    // GDAL would open a source's mask and overviews with any driver.
    for companion in
        ["msk", "ovr", "MSK", "OVR"].map(|end| file.with_added_extension(end)).iter().filter(|path| path.exists())
    {
        if !gdal::open_image(companion).is_ok_and(|image| image.driver == "GTiff") {
            return Err(Error::file(companion, "is not a TIFF; remove it"));
        }
    }
    if read_text(&file.with_added_extension("aux.xml")).is_ok_and(|text| text.to_uppercase().contains("OVERVIEW_FILE"))
    {
        return Err(Error::file(file, "its metadata points to overviews in another file; remove its .aux.xml"));
    }
    match Format::of(file)? {
        Format::Image(path) => image::open(&path).map(Some),
        Format::Envi(pair) => Ok(Some(envi::open(&pair)?.into())),
        Format::Arrays(_) if file.is_file() => Ok(None),
        _ => Err(Error::file(file, "is no image")),
    }
}

fn is_named(node: &Node, name: &str) -> bool {
    node.tag_name().name().eq_ignore_ascii_case(name)
}

fn attribute<'a>(node: Node<'a, '_>, name: &str) -> Option<&'a str> {
    node.attributes().find(|attribute| attribute.name().eq_ignore_ascii_case(name)).map(|attribute| attribute.value())
}

fn is_remote(text: &str) -> bool {
    let text = text.trim_start().to_lowercase();
    let has_scheme = text.split_once("://").is_some_and(|(scheme, _)| !scheme.contains([' ', '"', '[']));
    // Windows takes either slash in the name of a server.
    let is_share = text.starts_with("\\\\") || cfg!(windows) && text.replace('\\', "/").starts_with("//");
    has_scheme || text.starts_with("/vsi") || is_share
}

impl Sources {
    /// Reads only VRTs.
    fn add(&mut self, path: &Path, depth: usize) -> Result<()> {
        // GDAL looks for sources beside the file itself, and not beside a link to it.
        // Windows' own form of the path, `\\?\C:\…`, would match none of those that GDAL lists.
        let place = dunce::canonicalize(path).map_err(failed(path))?;
        if depth > DEEPEST {
            return Err(Error::file(path, format!("names itself, or lies more than {DEEPEST} VRTs deep")));
        }
        // The text is checked as GDAL will see it, with no repairs.
        read_text(path)?;
        let text = std::fs::read_to_string(path).map_err(|_| Error::file(path, "is not UTF-8 text"))?;
        let document = Document::parse(&text).map_err(|error| Error::file(path, format!("is damaged XML: {error}")))?;
        let (fault, folder) = (|cause| Error::file(path, cause), folder_of(&place).to_owned());
        document.descendants().try_for_each(check_node).map_err(fault)?;
        let is_source = |node: &Node| SOURCE_NAMES.iter().any(|name| is_named(node, name));
        let named: Vec<Named> = document
            .descendants()
            .filter(is_source)
            .map(|node| named(node, &folder))
            .collect::<Result<_, _>>()
            .map_err(fault)?;
        if depth == 0 {
            let origin = |band: Node| {
                let source = band.children().find(|child| child.tag_name().name().ends_with("Source"))?;
                let number =
                    source.children().find(|child| is_named(child, "sourceband")).map_or(Some("1"), |band| band.text());
                let file = self::named(source.children().find(is_source)?, &folder).ok()?;
                Some((file.path, number?.trim().parse::<usize>().ok()?.checked_sub(1)?))
            };
            self.origins =
                document.root_element().children().filter(|node| is_named(node, "vrtrasterband")).map(origin).collect();
            self.vrts.push(place);
        }
        for file in named {
            if file.is_raw || extension(&file.path) != "vrt" {
                self.files.push(file);
            } else if !self.vrts[1..].contains(&file.path) {
                self.add(&file.path, depth + 1)?;
                self.vrts.push(file.path);
            }
        }
        Ok(())
    }
}

/// Refuses whatever would run code, reach the network, or name a file in a way that is not checked.
fn check_node(node: Node) -> Result<(), String> {
    if node.is_pi() {
        return Err("holds a processing instruction, which no VRT needs".into());
    }
    let own = (node.tag_name().name(), node.text().filter(|_| node.is_element()).unwrap_or_default(), true);
    // Tags and descriptions may cite addresses.
    let is_remark = ["mdi", "description"].iter().any(|name| is_named(&node, name))
        || node.ancestors().any(|above| is_named(&above, "metadata") && attribute(above, "format") == Some("xml"));
    for (name, value, is_element) in
        node.attributes().map(|attribute| (attribute.name(), attribute.value(), false)).chain([own])
    {
        let (name, word) = (name.to_lowercase(), value.trim().to_lowercase());
        if name.starts_with("pixelfunction") || name == "subclass" && word == "vrtderivedrasterband" {
            return Err("has a pixel function, and nothing in a file is run; convert it with gdal_translate".into());
        } else if is_remote(value) && !is_remark {
            return Err(format!(
                "names '{}', and only plain local files are read; nothing is fetched",
                excerpt(value.trim())
            ));
        } else if name == "subclass" && !PLAIN_CLASSES.contains(&&*word) || name == "key" && word == "overview_file" {
            return Err(format!("uses {}, which is not read; convert it with gdal_translate", excerpt(value)));
        } else if INDIRECT_NAMES.contains(&&*name) && !is_remark || SOURCE_NAMES.contains(&&*name) && !is_element {
            return Err(format!("uses '{name}' in a way that is not read; convert it with gdal_translate"));
        }
    }
    Ok(())
}

fn named(node: Node, folder: &Path) -> Result<Named, String> {
    let text =
        node.text().filter(|_| node.children().count() == 1).ok_or("has a source with no plain name")?.trim_start();
    let of_array = ARRAY_PREFIXES.iter().find_map(|prefix| text.strip_prefix(prefix)).and_then(|rest| {
        match rest.strip_prefix('"') {
            Some(quoted) => quoted.split('"').next(),
            None => rest.split(':').next(),
        }
    });
    let name = of_array.unwrap_or(text);
    let is_raw = node.parent().is_some_and(|band| {
        is_named(&band, "vrtrasterband")
            && attribute(band, "subclass").is_some_and(|class| class.eq_ignore_ascii_case("vrtrawrasterband"))
    });
    // GDAL takes a name such as `WMS:…` for a service, and one in angle brackets for a VRT.
    let is_plain = !is_remote(name) && !name.contains('<') && (Path::new(name).is_absolute() || !name.contains(':'));
    let path = match attribute(node, "relativetovrt").map(str::trim) {
        _ if !is_plain => {
            return Err(format!("names '{}', and only plain local files are read; nothing is fetched", excerpt(text)));
        }
        Some("1") => folder.join(name),
        None if is_raw => folder.join(name),
        Some("0") | None => PathBuf::from(name),
        Some(other) => return Err(format!("has relativeToVRT=\"{}\", which is neither 0 nor 1", excerpt(other))),
    };
    if !path.is_file() {
        return Err(format!("its source {} is missing (looked for at {})", file_name(&path), path.display()));
    }
    Ok(Named { path, is_raw })
}
