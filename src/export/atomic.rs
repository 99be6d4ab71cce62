//! Writing files so that a crash or a full disk leaves the earlier ones whole.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::{Error, Result};

const TEMPORARY_PREFIX: &str = ".quietwalk-";
const TEMPORARY_SUFFIX: &str = ".part";

/// A file's name within a folder, and its content.
pub type Named = (&'static str, Vec<u8>);

/// Replaces `path` with `bytes`, or fails and leaves it as it was.
pub fn write_atomic(path: &Path, bytes: &[u8]) -> Result<()> {
    commit(stage(path, bytes)?, path)
}

/// Fails now if a file of this size could not be written at `path` later. Makes its folder.
pub fn check_writable(path: &Path, bytes: u64) -> Result<()> {
    if path.is_dir() {
        return Err(Error::write(path, ErrorKind::IsADirectory.into()));
    }
    probe(parent(path), bytes)
}

/// An output folder, which no other run can claim while this value lives.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    _lock: Option<File>,
}

impl Folder {
    /// Makes the folder if need be, and checks that it can be written to.
    pub fn claim(path: &Path) -> Result<Self> {
        probe(path, 1)?;
        // Windows and some network file systems cannot lock a folder. Runs go unguarded there.
        let lock = match File::open(path).map(|file| (file.try_lock(), file)) {
            Ok((Ok(()), file)) => Some(file),
            Ok((Err(TryLockError::WouldBlock), _)) => {
                return Err(Error::Usage(format!(
                    "another run is writing to {}: give each run its own --out",
                    path.display()
                )));
            }
            _ => None,
        };
        if lock.is_some() {
            remove_abandoned(path);
        }
        Ok(Self {
            path: path.to_owned(),
            _lock: lock,
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Fails now if there is no room for `bytes` more.
    pub fn check_room(&self, bytes: u64) -> Result<()> {
        probe(&self.path, bytes)
    }

    /// Writes every file in full before it replaces any, so a full disk never mixes two results.
    pub fn write(&self, files: &[Named]) -> Result<()> {
        let staged = files.iter().map(|(name, bytes)| {
            let path = self.path.join(name);
            Ok((stage(&path, bytes)?, path))
        });
        let staged = staged.collect::<Result<Vec<_>>>()?;
        staged
            .into_iter()
            .try_for_each(|(file, path)| commit(file, &path))
    }
}

fn parent(path: &Path) -> &Path {
    let folder = path.parent().filter(|p| !p.as_os_str().is_empty());
    folder.unwrap_or(Path::new("."))
}

fn temporary(folder: &Path) -> io::Result<NamedTempFile> {
    // Opened like any other file, so that it gets the user's usual permissions.
    tempfile::Builder::new()
        .prefix(TEMPORARY_PREFIX)
        .suffix(TEMPORARY_SUFFIX)
        .make_in(folder, |path| File::create_new(path))
}

fn stage(path: &Path, bytes: &[u8]) -> Result<NamedTempFile> {
    let write = || {
        if path.is_dir() {
            return Err(ErrorKind::IsADirectory.into());
        }
        let file = temporary(parent(path))?;
        file.as_file().write_all(bytes)?;
        file.as_file().sync_data()?;
        Ok(file)
    };
    write().map_err(|source| Error::write(path, source))
}

fn commit(file: NamedTempFile, path: &Path) -> Result<()> {
    let kept = file.persist(path);
    kept.map(drop).map_err(|e| Error::write(path, e.error))
}

/// Really reserves the space, since a quota does not show in the disk's free space.
fn probe(folder: &Path, bytes: u64) -> Result<()> {
    let failed = |source| Error::write(folder, source);
    if folder.is_file() {
        return Err(failed(io::Error::other("it is a file, not a folder")));
    }
    fs::create_dir_all(folder).map_err(failed)?;
    let file = temporary(folder).map_err(failed)?;
    let full = [
        ErrorKind::StorageFull,
        ErrorKind::QuotaExceeded,
        ErrorKind::FileTooLarge,
    ];
    let reserved = match fs4::available_space(folder) {
        Ok(free) if free < bytes => Err(ErrorKind::StorageFull.into()),
        _ => fs4::FileExt::allocate(file.as_file(), bytes),
    };
    match reserved {
        Err(error) if full.contains(&error.kind()) => {
            let megabytes = bytes.div_ceil(1_000_000);
            let message = format!("no room for about {megabytes} MB of results ({error})");
            Err(failed(io::Error::new(error.kind(), message)))
        }
        // Not every file system can reserve space.
        _ => Ok(()),
    }
}

/// Removes the half-written files that a killed run left behind.
fn remove_abandoned(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let name = name.to_string_lossy();
        if name.starts_with(TEMPORARY_PREFIX) && name.ends_with(TEMPORARY_SUFFIX) {
            fs::remove_file(entry.path()).ok();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(folder: &Path) -> Vec<String> {
        let entries = fs::read_dir(folder).unwrap().flatten();
        let mut names: Vec<_> = entries
            .map(|entry| entry.file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    #[test]
    fn one_failure_replaces_none_of_a_set() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = Folder::claim(scratch.path()).unwrap();
        folder.write(&[("a", b"old".to_vec())]).unwrap();
        fs::create_dir(scratch.path().join("b")).unwrap();

        let error = folder.write(&[("a", b"new".to_vec()), ("b", vec![])]);
        assert!(matches!(error, Err(Error::Write { path, .. }) if path.ends_with("b")));
        assert_eq!(fs::read(scratch.path().join("a")).unwrap(), b"old");
        assert_eq!(names(scratch.path()), ["a", "b"]);
    }

    #[test]
    fn more_than_the_disk_holds_is_refused_early() {
        let scratch = tempfile::tempdir().unwrap();
        let error = check_writable(&scratch.path().join("model"), 1 << 60).unwrap_err();
        assert!(error.to_string().contains("no room"), "{error}");
        assert!(names(scratch.path()).is_empty());
    }

    #[cfg(unix)]
    #[test]
    fn a_claim_clears_abandoned_files_and_keeps_other_runs_out() {
        let scratch = tempfile::tempdir().unwrap();
        temporary(scratch.path()).unwrap().keep().unwrap();
        fs::write(scratch.path().join("mine.part"), "").unwrap();

        let _first = Folder::claim(scratch.path()).unwrap();
        assert_eq!(names(scratch.path()), ["mine.part"]);
        let error = Folder::claim(scratch.path()).unwrap_err();
        assert!(error.to_string().contains("another run"), "{error}");
    }
}
