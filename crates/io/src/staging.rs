//! A hidden folder beside an output, in which its files are made before being moved into place; or one
//! among the system's temporary files, for what is unpacked.
//!
//! The folder holds a lock for as long as its process lives. A killed process cannot tidy up, but its lock is
//! released, and the next output to that place removes what it left. Locks may be local to each node of a cluster, so
//! the lock names its host, and other hosts leave the folder alone until it is long idle.

use crate::folder_of;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

const PREFIX: &str = ".ringfuse-partial-";
const LOCK: &str = "lock";
const LONG_IDLE: Duration = Duration::from_secs(14 * 24 * 60 * 60);

static LIVE: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn live() -> MutexGuard<'static, Vec<PathBuf>> {
    LIVE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every unfinished output and unpacked archive of this process. An output being moved into place is let finish first.
pub fn remove_partial_files() {
    for folder in live().drain(..) {
        let _ = fs::remove_dir_all(folder);
    }
}

pub(super) struct Staging {
    folder: PathBuf,
    lock: Option<File>,
}

impl Staging {
    pub fn beside(output: &Path) -> io::Result<Self> {
        let mut live = live();
        remove_abandoned(folder_of(output), &live);
        let folder = tempfile::Builder::new().prefix(PREFIX).tempdir_in(folder_of(output));
        // The crate's own message would name the hidden folder.
        let folder = folder.map_err(|error| io::Error::from(error.kind()))?;
        // The lock takes its name only once held, so that no other process finds it free.
        let unnamed = folder.path().join("new");
        let mut lock = File::create(&unnamed)?;
        // Synced, so that another node never finds it empty.
        lock.write_all(host().as_bytes()).and_then(|()| sync(&lock))?;
        if lock.try_lock().is_ok() {
            fs::rename(unnamed, folder.path().join(LOCK))?;
        }
        let folder = folder.keep();
        live.push(folder.clone());
        Ok(Self { folder, lock: Some(lock) })
    }

    /// One that only this user can look into.
    pub fn temporary() -> io::Result<Self> {
        let staging = Self::beside(&std::env::temp_dir().join(PREFIX))?;
        #[cfg(unix)]
        fs::set_permissions(&staging.folder, std::os::unix::fs::PermissionsExt::from_mode(0o700))?;
        Ok(staging)
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// Moves each staged file to its place, in order, and removes the `stale` files.
    ///
    /// A file that is replaced hands on its permissions. Without `replace`, a name that is taken is an error.
    pub fn commit(self, stale: &[PathBuf], moves: &[(&str, &Path)], replace: bool) -> io::Result<()> {
        let _uninterrupted = live();
        if !moves.iter().all(|(name, _)| self.file(name).is_file()) {
            return Err(io::Error::other("its unfinished files were removed"));
        }
        let remove_stale = || {
            let unless_gone =
                |error: io::Error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) };
            stale.iter().try_for_each(|file| fs::remove_file(file).or_else(unless_gone))
        };
        if replace {
            for (name, old) in moves.iter().filter_map(|(name, target)| Some((name, target.metadata().ok()?))) {
                // Some file systems have no permissions to set.
                let _ = fs::set_permissions(self.file(name), old.permissions());
            }
            remove_stale()?;
        }
        let mut moved = Vec::new();
        let outcome = moves.iter().try_for_each(|&(name, target)| {
            if replace { fs::rename(self.file(name), target) } else { move_to_free_name(&self.file(name), target) }?;
            moved.push(target);
            // Until the first name is ours, what lies beside it may be another writer's.
            if !replace && moved.len() == 1 { remove_stale() } else { Ok(()) }
        });
        if outcome.is_err() {
            moved.iter().for_each(|target| drop(fs::remove_file(target)));
        }
        // So that the new names last too. Not every system can open a folder.
        outcome.and_then(|()| File::open(folder_of(&self.folder)).map_or(Ok(()), |folder| sync(&folder)))
    }
}

/// Of several processes that try one name, exactly one succeeds.
fn move_to_free_name(from: &Path, to: &Path) -> io::Result<()> {
    match fs::hard_link(from, to) {
        // Where there are no links, an empty file holds the name for a moment.
        Err(error) if error.kind() != io::ErrorKind::AlreadyExists => {
            drop(File::create_new(to)?);
            fs::rename(from, to).inspect_err(|_| drop(fs::remove_file(to)))
        }
        outcome => outcome,
    }
}

fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(error) if matches!(error.kind(), io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput) => Ok(()),
        // There the call asks for a full flush of the drive, which network shares refuse with a code of their own.
        #[cfg(target_os = "macos")]
        Err(error) if matches!(error.raw_os_error(), Some(libc::ENOTSUP | libc::ENOTTY)) => Ok(()),
        outcome => outcome,
    }
}

/// Waits for the disk and closes the file. A network file system may report a full quota only now.
pub(super) fn close(file: File) -> io::Result<()> {
    sync(&file)?;
    // SAFETY: the descriptor has just been given up by its only owner.
    #[cfg(unix)]
    if unsafe { libc::close(std::os::fd::IntoRawFd::into_raw_fd(file)) } != 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(())
}

pub(super) fn write_new(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = File::create_new(path)?;
    file.write_all(bytes)?;
    close(file)
}

impl Drop for Staging {
    fn drop(&mut self) {
        let mut live = live();
        self.lock = None;
        let _ = fs::remove_dir_all(&self.folder);
        live.retain(|folder| *folder != self.folder);
    }
}

fn remove_abandoned(folder: &Path, live: &[PathBuf]) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name();
        // On network file systems a process can take its own lock again, so its own folders are not tried.
        if name.to_string_lossy().starts_with(PREFIX)
            && !live.iter().any(|own| own.file_name() == Some(&name))
            && is_abandoned(&entry.path()).unwrap_or(false)
        {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
}

fn is_abandoned(folder: &Path) -> io::Result<bool> {
    let (mut lock, mut owner) = (File::options().read(true).write(true).open(folder.join(LOCK))?, String::new());
    lock.read_to_string(&mut owner)?;
    let is_idle = |file: fs::DirEntry| {
        file.metadata()
            .and_then(|file| file.modified())
            .is_ok_and(|time| time.elapsed().is_ok_and(|age| age > LONG_IDLE))
    };
    let is_local = owner.is_empty() || owner == host();
    Ok(lock.try_lock().is_ok() && (is_local || fs::read_dir(folder)?.flatten().all(is_idle)))
}

fn host() -> String {
    sysinfo::System::host_name().unwrap_or_default()
}
