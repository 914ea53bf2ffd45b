//! A place to write to, checked before the work that fills it.

use super::CubeWriter;
use crate::encoding::Encoding;
use crate::staging::{Staging, write_new};
use crate::{envi, extension, file_name, folder_of, system_reason};
use ringfuse_core::cube::{Header, Raster};
use ringfuse_core::error::size_text;
use ringfuse_core::{Band, Error, Result, Window};
use std::path::{Path, PathBuf};

/// The names of the files while they are staged.
pub(super) const DATA: &str = "data";
pub(super) const HEADER: &str = "text";
/// GDAL's overflow for a CRS that GeoTIFF's keys cannot hold.
const DATA_AUX: &str = "data.aux.xml";
const STRIP_VALUES: usize = 8 << 20;

#[derive(Clone, Debug)]
pub struct Destination {
    pub(super) data: PathBuf,
    /// The ENVI header, for the formats that have one.
    pub(super) header: Option<PathBuf>,
    pub(super) encoding: Encoding,
    /// The only bands that are written, if not all.
    pub(super) bands: Option<Vec<usize>>,
    is_cube: bool,
    overwrite: bool,
}

impl Destination {
    /// A GeoTIFF or an ENVI pair, by the extension.
    pub fn cube(path: &Path, inputs: &[PathBuf], overwrite: bool) -> Result<Self> {
        let (data, header) = match &*extension(path) {
            "tif" | "tiff" => (path.to_owned(), None),
            "img" | "dat" | "bsq" => (path.to_owned(), Some(header_for(path))),
            "hdr" => (data_for(path, "img"), Some(path.to_owned())),
            _ => {
                let choices = ".tif for GeoTIFF, or .img, .dat, .bsq or .hdr for ENVI";
                return Err(Error::file(path, format!("the extension picks the format; use {choices}")));
            }
        };
        Self { data, header, encoding: Encoding::default(), bands: None, is_cube: true, overwrite }.checked(inputs)
    }

    /// An ENVI spectral library.
    pub fn library(path: &Path, inputs: &[PathBuf], overwrite: bool) -> Result<Self> {
        let (data, header) = match &*extension(path) {
            "sli" => (path.to_owned(), header_for(path)),
            "hdr" => (data_for(path, "sli"), path.to_owned()),
            _ => return Err(Error::file(path, "a spectral library's extension is .sli")),
        };
        Self { data, header: Some(header), encoding: Encoding::default(), bands: None, is_cube: false, overwrite }
            .checked(inputs)
    }

    /// One file of any kind.
    pub fn file(path: &Path, inputs: &[PathBuf], overwrite: bool) -> Result<Self> {
        Self {
            data: path.to_owned(),
            header: None,
            encoding: Encoding::default(),
            bands: None,
            is_cube: false,
            overwrite,
        }
        .checked(inputs)
    }

    /// With the values stored so, if the format can.
    pub fn encoded(self, encoding: Encoding) -> Result<Self> {
        if !self.is_cube && encoding != Encoding::default() {
            Err(Error::file(&self.data, "only a cube can be compressed, tiled or stored as int16; write a .tif"))
        } else if self.header.is_some() && (encoding.compressed || encoding.tiled) {
            Err(Error::file(&self.data, "ENVI has no compression, tiles or overviews; write a .tif"))
        } else {
            Ok(Self { encoding, ..self })
        }
    }

    /// With only these of a cube's bands, counted from 0; `None` is all of them.
    pub fn of_bands(self, bands: Option<Vec<usize>>) -> Self {
        Self { bands, ..self }
    }

    /// The files that will be made.
    pub fn files(&self) -> Vec<PathBuf> {
        [&self.data].into_iter().chain(&self.header).cloned().collect()
    }

    fn checked(self, inputs: &[PathBuf]) -> Result<Self> {
        for file in self.files() {
            if inputs.iter().any(|input| is_same_file(input, &file)) {
                return Err(Error::file(file, "is an input, which is never replaced; choose another name"));
            }
            match file.metadata() {
                Ok(found) if !found.is_file() => return Err(Error::file(file, "is a folder or a device, not a file")),
                Ok(found) if self.overwrite && found.permissions().readonly() => {
                    return Err(Error::file(file, "is read-only"));
                }
                Err(error) if error.kind() != std::io::ErrorKind::NotFound => return Err(self.unwritable(error)),
                _ if file.file_name().is_none()
                    || file.as_os_str().to_string_lossy().ends_with(std::path::is_separator) =>
                {
                    return Err(Error::file(file, "is not a file's name"));
                }
                _ => {}
            }
            if extension(&file) == "hdr"
                && file.exists()
                && let Some(other) = envi::dependent_files(&file).iter().find(|other| !is_same_file(other, &self.data))
            {
                let cause =
                    format!("is the header of {}, which is never replaced; choose another name", file_name(other));
                return Err(Error::file(file, cause));
            }
        }
        self.check_free()?;
        self.check_replaceable()?;
        if !folder_of(&self.data).is_dir() {
            return Err(Error::file(
                &self.data,
                format!("the folder {} does not exist", folder_of(&self.data).display()),
            ));
        }
        self.stage()?;
        Ok(self)
    }

    fn check_free(&self) -> Result<()> {
        match self.files().into_iter().find(|file| !self.overwrite && file.symlink_metadata().is_ok()) {
            Some(path) => Err(Error::Exists { path }),
            None => Ok(()),
        }
    }

    /// A rename that failed halfway would leave the old cube without its header.
    fn check_replaceable(&self) -> Result<()> {
        match self.files().into_iter().find(|file| self.overwrite && is_held_open(file)) {
            Some(path) => Err(Error::file(path, "is open in a program; close it there, or choose another name")),
            None => Ok(()),
        }
    }

    pub(super) fn unwritable(&self, error: std::io::Error) -> Error {
        Error::file(&self.data, format!("cannot be written: {}", system_reason(&error)))
    }

    pub(super) fn stage(&self) -> Result<Staging> {
        Staging::beside(&self.data).map_err(|error| self.unwritable(error))
    }

    /// Moves the staged files into place. The header goes first and comes last, so it never describes other data.
    pub(super) fn commit(&self, staging: Staging) -> Result<()> {
        self.check_replaceable()?;
        let mut stale: Vec<PathBuf> = self.header.iter().filter(|_| self.overwrite).cloned().collect();
        if self.is_cube {
            // GDAL would apply the old cube's statistics, overviews and mask to the new one.
            stale.extend(["aux.xml", "ovr", "msk"].map(|end| self.data.with_added_extension(end)));
        }
        let aux = self.data.with_added_extension("aux.xml");
        let mut moves = vec![(DATA, &*self.data)];
        moves.extend(self.header.as_deref().map(|header| (HEADER, header)));
        moves.extend(staging.file(DATA_AUX).exists().then_some((DATA_AUX, &*aux)));
        staging.commit(&stale, &moves, self.overwrite).map_err(|error| match error.kind() {
            // Another process took the name while this one worked.
            std::io::ErrorKind::AlreadyExists => self.check_free().err().unwrap_or_else(|| self.unwritable(error)),
            _ => self.unwritable(error),
        })
    }

    /// Refuses a cube that the disk has no room for, or whose grid the format cannot hold.
    pub fn check_space(&self, header: &Header) -> Result<()> {
        if self.header.is_some() {
            envi::place_fields(header).map_err(|cause| Error::file(&self.data, cause))?;
        }
        // Any other encoding is made from a plain copy.
        let value_bytes = 4.0 + if self.encoding == Encoding::default() { 0.0 } else { self.encoding.value_bytes() };
        let needed =
            (header.bands.len() as f64 * (value_bytes * header.width as f64 * header.height as f64 + 512.0)) as u64;
        match fs4::available_space(folder_of(&self.data)) {
            Ok(free) if free < needed => {
                let cause = format!("needs {}, and the disk has {} free", size_text(needed), size_text(free));
                Err(Error::file(&self.data, cause))
            }
            _ => Ok(()),
        }
    }

    pub fn create(&self, header: &Header) -> Result<CubeWriter> {
        let mut header = header.clone();
        if let Some(bands) = &self.bands {
            let chosen: Option<Vec<Band>> = bands.iter().map(|&band| header.bands.get(band).cloned()).collect();
            let wrong = || Error::file(&self.data, format!("choose some of the bands 1 to {}", header.bands.len()));
            header.bands = chosen.filter(|chosen| !chosen.is_empty()).ok_or_else(wrong)?;
        }
        self.check_space(&header)?;
        CubeWriter::new(self.clone(), &header)
    }

    /// Copies a raster by strips. `progress` gets the share done, and stops the copy by returning false.
    pub fn write_raster(&self, raster: &dyn Raster, progress: &mut dyn FnMut(f32) -> bool) -> Result<()> {
        let header = raster.header();
        let mut writer = self.create(header)?;
        let step = (STRIP_VALUES / (header.width * header.bands.len())).max(1);
        for row in (0..header.height).step_by(step) {
            let strip = Window::from_ranges(row..header.height.min(row + step), 0..header.width);
            writer.write(strip, raster.read(strip)?.view())?;
            if !progress(strip.rows().end as f32 / header.height as f32) {
                return Err(Error::Stopped);
            }
        }
        writer.finish()
    }

    pub fn write_bytes(&self, bytes: &[u8]) -> Result<()> {
        self.write_small(&[(DATA, bytes)])
    }

    /// For content that is too large to hold as bytes first.
    pub fn write_with(&self, write: impl FnOnce(std::fs::File) -> std::io::Result<()>) -> Result<()> {
        let staging = self.stage()?;
        std::fs::File::create(staging.file(DATA)).and_then(write).map_err(|error| self.unwritable(error))?;
        self.commit(staging)
    }

    /// Writes named spectra, each with a value for every band.
    pub fn write_library(&self, bands: &[Band], spectra: &[(String, Vec<f32>)]) -> Result<()> {
        if spectra.is_empty() || bands.is_empty() || spectra.iter().any(|(_, values)| values.len() != bands.len()) {
            return Err(Error::file(
                &self.data,
                "a library needs at least one spectrum, each with a value for every band",
            ));
        }
        let names: Vec<&str> = spectra.iter().map(|(name, _)| name.as_str()).collect();
        let values: Vec<f32> = spectra.iter().flat_map(|(_, values)| values).copied().collect();
        self.write_small(&[
            (DATA, bytemuck::cast_slice(&values)),
            (HEADER, envi::library_header(bands, &names).as_bytes()),
        ])
    }

    fn write_small(&self, files: &[(&str, &[u8])]) -> Result<()> {
        let staging = self.stage()?;
        for (name, bytes) in files {
            write_new(&staging.file(name), bytes).map_err(|error| self.unwritable(error))?;
        }
        self.commit(staging)
    }
}

/// `c.hdr` for `c.img`, unless a header that readers would find first is already there.
fn header_for(data: &Path) -> PathBuf {
    let existing = [data.with_added_extension("hdr"), data.with_added_extension("HDR"), data.with_extension("hdr")];
    let found = existing.into_iter().chain([data.with_extension("HDR")]).find(|header| header.exists());
    found.unwrap_or_else(|| data.with_extension("hdr"))
}

/// `c.img` for `c.hdr`, and `c.dat` for `c.dat.hdr`.
fn data_for(header: &Path, usual: &str) -> PathBuf {
    let stem = header.with_extension("");
    if ["img", "dat", "bsq", "sli"].contains(&&*extension(&stem)) { stem } else { header.with_extension(usual) }
}

/// Windows cannot replace a file that QGIS or ENVI has open.
#[cfg(windows)]
fn is_held_open(file: &Path) -> bool {
    use std::os::windows::fs::OpenOptionsExt;
    const DELETE: u32 = 0x1_0000;
    const ERROR_SHARING_VIOLATION: i32 = 32;
    let opened = std::fs::File::options().access_mode(DELETE).open(file);
    opened.is_err_and(|error| error.raw_os_error() == Some(ERROR_SHARING_VIOLATION))
}

#[cfg(not(windows))]
fn is_held_open(_: &Path) -> bool {
    false
}

/// Sees through symbolic links, other spellings of a path and, on Unix, hard links.
fn is_same_file(a: &Path, b: &Path) -> bool {
    #[cfg(unix)]
    let identity = |path: &Path| {
        use std::os::unix::fs::MetadataExt;
        path.metadata().ok().map(|metadata| (metadata.dev(), metadata.ino()))
    };
    #[cfg(not(unix))]
    let identity = |path: &Path| path.canonicalize().ok();
    // A file that is still to be written, such as another output, has only its place.
    let name = |path: &Path| match cfg!(any(windows, target_os = "macos")) {
        true => path.file_name().map(std::ffi::OsStr::to_ascii_lowercase),
        false => path.file_name().map(ToOwned::to_owned),
    };
    let place = |path: &Path| Some(folder_of(path).canonicalize().ok()?.join(name(path)?));
    identity(a).is_some_and(|a| Some(a) == identity(b)) || place(a).is_some_and(|a| Some(a) == place(b))
}
