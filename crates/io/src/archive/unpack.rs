//! Writes an archive's files into a folder: only there, only as plain files, and only up to a limit.

use super::{Kind, is_named_so};
use crate::text::excerpt;
use crate::{extension, failed, file_name, folder_of, limits, system_reason};
use flate2::read::MultiGzDecoder;
use ringfuse_core::error::size_text;
use ringfuse_core::{Error, Result, Stop};
use std::fs::{self, File};
use std::io::{self, BufReader, Read, Write};
use std::path::{Path, PathBuf};

/// Portals wrap a product's own archive in that of the order.
const DEEPEST_ARCHIVE: usize = 2;
/// Between two looks at the stop switch.
const CHUNK_BYTES: usize = 1 << 20;
const TAR_HEADER_BYTES: u64 = 512;
/// Room for a tar entry's header, its long name and its padding.
const TAR_ENTRY_BYTES: u64 = 2048;

struct Unpacker<'a> {
    /// The outermost one, which messages name.
    archive: &'a Path,
    stop: &'a Stop,
    limit_bytes: u64,
    free_bytes: u64,
    bytes: u64,
    entries: usize,
    /// The archives among the files so far.
    inner: Vec<PathBuf>,
}

pub(super) fn unpack(archive: &Path, folder: &Path, stop: &Stop) -> Result<()> {
    let limit_bytes = limits::unpacked_bytes(archive.metadata().map_err(failed(archive))?.len());
    let free_bytes = fs4::available_space(folder_of(folder)).unwrap_or(u64::MAX);
    let mut unpacker = Unpacker { archive, stop, limit_bytes, free_bytes, bytes: 0, entries: 0, inner: Vec::new() };
    unpacker.any(archive, folder)?;
    for _ in 0..DEEPEST_ARCHIVE {
        for inner in std::mem::take(&mut unpacker.inner) {
            // The folder takes the archive's name, so that messages and the user can name what is in it.
            let packed = inner.with_added_extension("packed");
            fs::rename(&inner, &packed).map_err(|error| unpacker.unwritable(error))?;
            unpacker.any(&packed, &inner)?;
            fs::remove_file(&packed).map_err(|error| unpacker.unwritable(error))?;
        }
    }
    Ok(())
}

/// Windows takes `a:b` for a drive or a hidden stream and `NUL.txt` for a device, and drops a last dot or space.
fn is_plain_on_windows(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or_default().trim_end().to_uppercase();
    let is_port = |kind| stem.strip_prefix(kind).is_some_and(|end| end.len() == 1 && end.parse::<u8>().is_ok());
    let is_device = ["CON", "PRN", "AUX", "NUL"].contains(&&*stem) || is_port("COM") || is_port("LPT");
    !(is_device || name.contains(':') || name.ends_with(['.', ' ']))
}

/// The first bytes of a stream, and the whole of it.
fn peeked(mut stream: impl Read) -> io::Result<(Option<Kind>, impl Read)> {
    let mut start = Vec::new();
    stream.by_ref().take(TAR_HEADER_BYTES).read_to_end(&mut start)?;
    Ok((Kind::of(&start), io::Cursor::new(start).chain(stream)))
}

impl Unpacker<'_> {
    fn damaged(&self, cause: impl std::fmt::Display) -> Error {
        Error::file(self.archive, format!("cannot be unpacked; it may be truncated or damaged ({cause})"))
    }

    fn unwritable(&self, error: io::Error) -> Error {
        let place = std::env::temp_dir();
        Error::file(self.archive, format!("cannot be unpacked into {}: {}", place.display(), system_reason(&error)))
    }

    fn any(&mut self, archive: &Path, folder: &Path) -> Result<()> {
        fs::create_dir(folder).map_err(|error| self.unwritable(error))?;
        let open = || File::open(archive).map(BufReader::new).map_err(failed(self.archive));
        let (kind, stream) = peeked(open()?).map_err(|error| self.damaged(error))?;
        match kind {
            Some(Kind::Zip) => self.zip(open()?, folder),
            Some(Kind::Tar) => self.tar(stream, folder),
            Some(Kind::Gzip) => match peeked(MultiGzDecoder::new(stream)).map_err(|error| self.damaged(error))? {
                (Some(Kind::Tar), stream) => self.tar(stream, folder),
                (_, mut stream) => self.write(&mut stream, &folder.join(file_name(&archive.with_extension(""))), None),
            },
            None => Err(self.damaged(format!("{} is no archive", file_name(folder)))),
        }
    }

    /// Every name and size is checked before anything is written.
    fn zip(&mut self, file: BufReader<File>, folder: &Path) -> Result<()> {
        let mut archive = zip::ZipArchive::new(file).map_err(|error| self.damaged(error))?;
        let mut files = Vec::new();
        for index in 0..archive.len() {
            let entry = archive.by_index_raw(index).map_err(|error| self.damaged(error))?;
            let path = self.admit(folder, entry.name(), entry.size())?;
            if entry.encrypted() {
                return Err(Error::file(self.archive, "needs a password; unpack it and open the cube inside"));
            }
            files.extend((!entry.is_dir()).then(|| (index, path, entry.size(), entry.is_symlink())));
        }
        for (index, path, size, is_link) in files {
            let mut entry = archive.by_index(index).map_err(|error| self.damaged(error))?;
            if is_link {
                let (name, mut target) = (entry.name().to_owned(), String::new());
                entry.take(TAR_ENTRY_BYTES).read_to_string(&mut target).map_err(|error| self.damaged(error))?;
                self.link(folder, &path, &Path::new(&name).with_file_name("").join(target))?;
            } else {
                self.write(&mut entry, &path, Some(size))?;
            }
        }
        Ok(())
    }

    fn tar(&mut self, stream: impl Read, folder: &Path) -> Result<()> {
        // The crate reads long names into memory, however long they claim to be.
        let mut archive = tar::Archive::new(stream.take(self.limit_bytes + limits::ENTRIES as u64 * TAR_ENTRY_BYTES));
        for entry in archive.entries().map_err(|error| self.damaged(error))? {
            let mut entry = entry.map_err(|error| self.damaged(error))?;
            let (name, size) = (String::from_utf8_lossy(&entry.path_bytes()).into_owned(), entry.size());
            let (path, kind) = (self.admit(folder, &name, size)?, entry.header().entry_type());
            if let Some(target) = entry.link_name_bytes().filter(|_| kind.is_symlink() || kind.is_hard_link()) {
                let from = if kind.is_symlink() { Path::new(&name).with_file_name("") } else { PathBuf::new() };
                self.link(folder, &path, &from.join(&*String::from_utf8_lossy(&target)))?;
            } else if (kind.is_file() || kind.is_gnu_sparse() || kind.is_contiguous()) && !name.ends_with('/') {
                self.write(&mut entry, &path, Some(size))?;
            }
        }
        // The checksum of gzip comes after the last entry.
        io::copy(&mut archive.into_inner(), &mut io::sink()).map(drop).map_err(|error| self.damaged(error))
    }

    /// Counts an entry, and gives its place.
    fn admit(&mut self, folder: &Path, name: &str, size: u64) -> Result<PathBuf> {
        self.stop.check()?;
        self.entries += 1;
        if self.entries > limits::ENTRIES {
            return Err(Error::file(self.archive, format!("holds more than the limit of {} files", limits::ENTRIES)));
        }
        self.count(size)?;
        self.place(folder, name)
    }

    fn count(&mut self, bytes: u64) -> Result<()> {
        self.bytes = self.bytes.saturating_add(bytes);
        let cause = if self.bytes > self.limit_bytes {
            format!(
                "unpacks to more than {}, the limit for an archive of its size; unpack it yourself",
                size_text(self.limit_bytes)
            )
        } else if self.bytes > self.free_bytes {
            let (free, place) = (size_text(self.free_bytes), std::env::temp_dir());
            format!("unpacks to more than the {free} free in {}; set TMPDIR to a larger disk", place.display())
        } else {
            return Ok(());
        };
        Err(Error::file(self.archive, cause))
    }

    fn place(&self, folder: &Path, name: &str) -> Result<PathBuf> {
        let outside = || {
            Error::file(
                self.archive,
                format!("names a path outside itself ('{}'), so it was not opened", excerpt(name)),
            )
        };
        let mut parts = Vec::new();
        for (at, part) in name.split(['/', '\\']).enumerate() {
            match part {
                // A root, or a drive.
                _ if at == 0 && part.is_empty() && !name.is_empty() => return Err(outside()),
                _ if part.get(1..2) == Some(":") && at == 0 => return Err(outside()),
                "" | "." => {}
                ".." => drop(parts.pop().ok_or_else(outside)?),
                _ if cfg!(windows) && !is_plain_on_windows(part) => {
                    let cause = format!("holds '{}', which is no file's name on Windows", excerpt(name));
                    return Err(Error::file(self.archive, cause));
                }
                _ => parts.push(part),
            }
        }
        Ok(parts.into_iter().fold(folder.to_owned(), |path, part| path.join(part)))
    }

    /// A link to a file that came before it becomes a second name of that file. No link is ever followed.
    fn link(&self, folder: &Path, path: &Path, target: &Path) -> Result<()> {
        let target = self.place(folder, &target.to_string_lossy())?;
        if target.is_file() && !path.exists() {
            let made = fs::create_dir_all(folder_of(path)).and_then(|()| fs::hard_link(target, path));
            made.map_err(|error| self.unwritable(error))?;
        }
        Ok(())
    }

    /// A `size` has been counted already, and must be true.
    fn write(&mut self, stream: &mut dyn Read, path: &Path, size: Option<u64>) -> Result<()> {
        let made = fs::create_dir_all(folder_of(path)).and_then(|()| File::create(path));
        let (mut file, mut chunk, mut written) = (made.map_err(|error| self.unwritable(error))?, Vec::new(), 0);
        loop {
            self.stop.check()?;
            chunk.clear();
            let count =
                stream.take(CHUNK_BYTES as u64).read_to_end(&mut chunk).map_err(|error| self.damaged(error))? as u64;
            written += count;
            match size {
                Some(size) if written > size || count == 0 && written < size => {
                    return Err(self.damaged(format!("{} is not of the size that it declares", file_name(path))));
                }
                _ if count == 0 => break,
                Some(_) => {}
                None => self.count(count)?,
            }
            file.write_all(&chunk).map_err(|error| self.unwritable(error))?;
        }
        // macOS keeps each file's attributes under a hidden name like it.
        let is_inner = is_named_so(path) && extension(path) != "npz" && !file_name(path).starts_with('.');
        self.inner.extend((is_inner && !self.inner.iter().any(|known| known == path)).then(|| path.to_owned()));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::is_plain_on_windows;

    #[test]
    fn names_that_windows_would_not_take_as_they_are_are_known() {
        assert_eq!(["C:x", "b1.tif:hidden", "nul.txt", "COM1", ".. "].map(is_plain_on_windows), [false; 5]);
        assert_eq!(["b1.tif", "AUX_DATA", "COMMON.xml", ".hidden"].map(is_plain_on_windows), [true; 4]);
    }
}
