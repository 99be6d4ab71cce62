//! Writing files so that a crash or a full disk leaves the earlier ones whole.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::replace::{parent, remove_abandoned, replace_all, temporary};
use crate::{Error, Result};

/// A temporary file this old is no longer being written, even by a run that holds no lock.
const ABANDONED: Duration = Duration::from_secs(3600);
/// Is locked in place of a folder that cannot be.
const LOCK_FILE: &str = ".quietwalk.lock";

/// A file's name within a folder, and its content.
pub type Named = (&'static str, Vec<u8>);

/// Replaces `path` with `bytes`, or fails and leaves it as it was.
pub fn write_atomic(path: &Path, bytes: &[u8]) -> Result<()> {
    remove_abandoned(parent(path), ABANDONED);
    replace_all(&[(path.to_owned(), bytes)])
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
    _lock: Option<Lock>,
}

impl Folder {
    /// Makes the folder if need be, and checks that it can be written to.
    pub fn claim(path: &Path) -> Result<Self> {
        Self::claim_by(path, &[Lock::on_folder, Lock::on_file])
    }

    /// Takes the first kind of lock that the file system has. With none, the run goes unguarded.
    fn claim_by(path: &Path, kinds: &[fn(&Path) -> io::Result<Lock>]) -> Result<Self> {
        probe(path, 1)?;
        let is_answer = |attempt: &io::Result<Lock>| {
            attempt
                .as_ref()
                .err()
                .is_none_or(|error| error.kind() == ErrorKind::WouldBlock)
        };
        let lock = kinds
            .iter()
            .map(|take| take(path))
            .find(is_answer)
            .transpose()
            .map_err(|_| {
                Error::Usage(format!(
                    "another run is writing to {}: give each run its own --out",
                    path.display()
                ))
            })?;
        remove_abandoned(
            path,
            if lock.is_some() {
                Duration::ZERO
            } else {
                ABANDONED
            },
        );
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

    /// Replaces all of these files or none, so that the folder never mixes two results.
    pub fn write(&self, files: &[Named]) -> Result<()> {
        write_into(&self.path, files)
    }

    /// Writes files that [`Self::write`] could not into a new folder, and returns that. It is
    /// inside this one if possible, and else in the system's temporary folder.
    pub fn write_aside(&self, files: &[Named]) -> Option<PathBuf> {
        let places = [
            (self.path.clone(), "new-result-"),
            (std::env::temp_dir(), "quietwalk-"),
        ];
        places.into_iter().find_map(|(place, prefix)| {
            let spare = tempfile::Builder::new()
                .prefix(prefix)
                .tempdir_in(place)
                .ok()?;
            write_into(spare.path(), files).ok().map(|()| spare.keep())
        })
    }
}

fn write_into(folder: &Path, files: &[Named]) -> Result<()> {
    let files = files
        .iter()
        .map(|(name, bytes)| (folder.join(name), &bytes[..]));
    replace_all(&files.collect::<Vec<_>>())
}

/// A lock that the system releases however the process ends.
#[derive(Debug)]
struct Lock {
    _open: File,
    /// The file that was made for it.
    made: Option<PathBuf>,
}

impl Lock {
    /// Leaves no trace, but Windows and some network file systems cannot do it.
    fn on_folder(folder: &Path) -> io::Result<Self> {
        let open = File::open(folder)?;
        open.try_lock()?;
        Ok(Self {
            _open: open,
            made: None,
        })
    }

    fn on_file(folder: &Path) -> io::Result<Self> {
        let path = folder.join(LOCK_FILE);
        let open = File::options()
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path)?;
        let outcome = open.try_lock();
        if matches!(outcome, Err(TryLockError::Error(_))) {
            fs::remove_file(&path).ok();
        }
        outcome?;
        Ok(Self {
            _open: open,
            made: Some(path),
        })
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        if let Some(path) = &self.made {
            fs::remove_file(path).ok();
        }
    }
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

        let spare = folder
            .write_aside(&[("a", b"new".to_vec()), ("b", vec![])])
            .unwrap();
        assert_eq!(spare.parent(), Some(scratch.path()));
        assert_eq!(fs::read(spare.join("a")).unwrap(), b"new");
    }

    #[test]
    fn more_than_the_disk_holds_is_refused_early() {
        let scratch = tempfile::tempdir().unwrap();
        let error = check_writable(&scratch.path().join("model"), 1 << 60).unwrap_err();
        assert!(error.to_string().contains("no room"), "{error}");
        assert!(names(scratch.path()).is_empty());
    }

    #[test]
    fn a_claim_clears_abandoned_files_and_keeps_other_runs_out() {
        let no_lock = |_: &Path| Err(ErrorKind::PermissionDenied.into());
        for kinds in [[Lock::on_folder, Lock::on_file], [no_lock, Lock::on_file]] {
            let scratch = tempfile::tempdir().unwrap();
            temporary(scratch.path()).unwrap().keep().unwrap();
            fs::write(scratch.path().join("mine.part"), "").unwrap();

            let first = Folder::claim_by(scratch.path(), &kinds).unwrap();
            let error = Folder::claim_by(scratch.path(), &kinds).unwrap_err();
            assert!(error.to_string().contains("another run"), "{error}");
            drop(first);
            assert_eq!(names(scratch.path()), ["mine.part"]);
        }
    }

    #[test]
    fn the_lock_file_of_a_killed_run_keeps_nobody_out() {
        let scratch = tempfile::tempdir().unwrap();
        fs::write(scratch.path().join(LOCK_FILE), "").unwrap();
        drop(Folder::claim_by(scratch.path(), &[Lock::on_file]).unwrap());
        assert!(names(scratch.path()).is_empty());
    }

    #[test]
    fn without_a_lock_only_old_temporary_files_are_cleared() {
        let clearings: [fn(&Path); 2] = [
            |folder| drop(Folder::claim_by(folder, &[]).unwrap()),
            |folder| write_atomic(&folder.join("model"), b"").unwrap(),
        ];
        for clear in clearings {
            let scratch = tempfile::tempdir().unwrap();
            let [old, fresh] = [(); 2].map(|()| temporary(scratch.path()).unwrap());
            old.as_file()
                .set_modified(std::time::SystemTime::now() - 2 * ABANDONED)
                .unwrap();
            clear(scratch.path());
            assert!(!old.path().exists() && fresh.path().exists());
        }
    }
}
