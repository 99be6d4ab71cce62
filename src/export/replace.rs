//! Replacing several files, all or none, by way of temporary ones.
//!
//! On Windows a file that another program has open cannot be replaced, and that shows only when
//! its turn comes. So each old file is kept under a second name until all are replaced.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::{NamedTempFile, TempPath};

use crate::{Error, Result};

const TEMPORARY_PREFIX: &str = ".quietwalk-";
const TEMPORARY_SUFFIX: &str = ".part";
/// The waits before trying again. Virus scanners and indexers let go of a file within moments.
const PAUSES: [Duration; 3] = [
    Duration::from_millis(10),
    Duration::from_millis(50),
    Duration::from_millis(250),
];

/// Renames a file over another. Tests put one that fails in the place of [`fs::rename`].
type Rename<'a> = &'a dyn Fn(&Path, &Path) -> io::Result<()>;

pub fn parent(path: &Path) -> &Path {
    let folder = path.parent().filter(|p| !p.as_os_str().is_empty());
    folder.unwrap_or(Path::new("."))
}

/// Has `make` create something under a temporary name in a folder. Dropping the result removes it.
fn temporary_by<T>(
    folder: &Path,
    make: impl FnMut(&Path) -> io::Result<T>,
) -> io::Result<NamedTempFile<T>> {
    let mut builder = tempfile::Builder::new();
    builder
        .prefix(TEMPORARY_PREFIX)
        .suffix(TEMPORARY_SUFFIX)
        .make_in(folder, make)
}

pub fn temporary(folder: &Path) -> io::Result<NamedTempFile> {
    // Opened like any other file, so that it gets the user's usual permissions.
    temporary_by(folder, |path| File::create_new(path))
}

/// Removes the temporary files that a killed run left behind, if they are at least this old.
pub fn remove_abandoned(folder: &Path, least_age: Duration) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let name = name.to_string_lossy();
        let age = || entry.metadata().ok()?.modified().ok()?.elapsed().ok();
        if name.starts_with(TEMPORARY_PREFIX)
            && name.ends_with(TEMPORARY_SUFFIX)
            && age().unwrap_or_default() >= least_age
        {
            fs::remove_file(entry.path()).ok();
        }
    }
}

/// Gives each path its new content, or fails and leaves them all as they were.
pub fn replace_all(files: &[(PathBuf, &[u8])]) -> Result<()> {
    replace_all_by(files, &|from, to| fs::rename(from, to))
}

fn replace_all_by(files: &[(PathBuf, &[u8])], rename: Rename) -> Result<()> {
    // Every file is written in full before any is replaced, so a full disk changes nothing.
    let stage = |(path, bytes): &(PathBuf, &[u8])| {
        stage(path, bytes).map_err(|source| Error::write(path, source))
    };
    let staged = files.iter().map(stage).collect::<Result<Vec<_>>>()?;
    let mut replaced = Vec::new();
    for (new, (path, _)) in staged.into_iter().zip(files) {
        // Nothing can fail after the last file, so it needs no way back.
        let is_last = replaced.len() + 1 == files.len();
        let old = if is_last { Ok(None) } else { second_name(path) };
        match old.and_then(|old| patiently(|| rename(&new, path)).map(|()| old)) {
            Ok(old) => replaced.push((path.as_path(), old)),
            Err(error) => return Err(failure(path, error, &put_back(replaced, rename))),
        }
    }
    Ok(())
}

fn stage(path: &Path, bytes: &[u8]) -> io::Result<TempPath> {
    if path.is_dir() {
        return Err(ErrorKind::IsADirectory.into());
    }
    let file = temporary(parent(path))?;
    file.as_file().write_all(bytes)?;
    file.as_file().sync_data()?;
    Ok(file.into_temp_path())
}

/// Keeps a file's content, if it exists, under a temporary name as well. The file itself stays in
/// place, so that a crash never finds it missing.
fn second_name(path: &Path) -> io::Result<Option<TempPath>> {
    if !path.exists() {
        return Ok(None);
    }
    let folder = parent(path);
    // FAT and some network drives have no links.
    let copy = |_| {
        let copy = temporary(folder)?.into_temp_path();
        patiently(|| fs::copy(path, &copy).map(drop)).map(|()| copy)
    };
    let link = temporary_by(folder, |name| fs::hard_link(path, name));
    link.map(NamedTempFile::into_temp_path)
        .or_else(copy)
        .map(Some)
}

/// Undoes replacements, and returns the files for which that failed.
fn put_back<'a>(replaced: Vec<(&'a Path, Option<TempPath>)>, rename: Rename) -> Vec<&'a Path> {
    let stuck = replaced.into_iter().filter(|(path, old)| {
        let undo = || {
            old.as_ref()
                .map_or_else(|| fs::remove_file(path), |old| rename(old, path))
        };
        patiently(undo).is_err()
    });
    stuck.map(|(path, _)| path).collect()
}

/// Whether an error is one that a file gives while another program has it open.
fn may_be_in_use(error: &io::Error) -> bool {
    /// Windows' ERROR_SHARING_VIOLATION and ERROR_LOCK_VIOLATION. It may also just deny access.
    const VIOLATIONS: [Option<i32>; 2] = [Some(32), Some(33)];
    let on_windows =
        VIOLATIONS.contains(&error.raw_os_error()) || error.kind() == ErrorKind::PermissionDenied;
    error.kind() == ErrorKind::ResourceBusy || cfg!(windows) && on_windows
}

fn patiently(attempt: impl Fn() -> io::Result<()>) -> io::Result<()> {
    for pause in PAUSES {
        match attempt() {
            Err(error) if may_be_in_use(&error) => std::thread::sleep(pause),
            outcome => return outcome,
        }
    }
    attempt()
}

fn failure(path: &Path, error: io::Error, stuck: &[&Path]) -> Error {
    let mut message = error.to_string();
    if may_be_in_use(&error) {
        message += ". If another program has it open, such as a spreadsheet, close it there";
    }
    for path in stuck {
        message += &format!(
            ". {} is already that of the new result, and could not be put back",
            path.display()
        );
    }
    Error::write(path, io::Error::new(error.kind(), message))
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    const OLD: [&str; 3] = ["a: old", "c: old", "d: old"];

    /// Replaces `a` to `d`, of which `b` is not there yet. A rename fails as if its target were
    /// open elsewhere when `is_held` says so of that target and of the number of renames before.
    /// Returns the outcome, and every file in the folder with its content.
    fn replace(is_held: impl Fn(&str, u32) -> bool) -> (Result<()>, Vec<String>) {
        let scratch = tempfile::tempdir().unwrap();
        for name in ["a", "c", "d"] {
            fs::write(scratch.path().join(name), "old").unwrap();
        }
        let name = |path: &Path| path.file_name().unwrap().to_str().unwrap().to_owned();
        let renames = Cell::new(0);
        let files = ["a", "b", "c", "d"].map(|name| (scratch.path().join(name), &b"new"[..]));
        let outcome = replace_all_by(&files, &|from, to| {
            assert!(
                to.exists() || name(to) == "b",
                "a crash now would lose {to:?}"
            );
            match is_held(&name(to), renames.replace(renames.get() + 1)) {
                true => Err(ErrorKind::ResourceBusy.into()),
                false => fs::rename(from, to),
            }
        });
        let describe =
            |path: PathBuf| format!("{}: {}", name(&path), fs::read_to_string(&path).unwrap());
        let entries = fs::read_dir(scratch.path()).unwrap();
        let mut contents: Vec<String> = entries
            .map(|entry| describe(entry.unwrap().path()))
            .collect();
        contents.sort();
        (outcome, contents)
    }

    #[test]
    fn a_file_that_is_open_elsewhere_leaves_every_file_as_it_was() {
        for held in ["a", "c", "d"] {
            let (outcome, contents) = replace(|name, _| name == held);
            assert_eq!(contents, OLD, "{held}");
            let error = outcome.unwrap_err();
            assert!(error.to_string().contains("spreadsheet"), "{error}");
            assert!(matches!(error, Error::Write { path, .. } if path.ends_with(held)));
        }
    }

    #[test]
    fn a_file_that_is_held_for_a_moment_is_waited_for() {
        let (outcome, contents) = replace(|name, before| name == "c" && before < 4);
        outcome.unwrap();
        assert_eq!(contents, ["a: new", "b: new", "c: new", "d: new"]);
    }

    #[test]
    fn a_file_that_cannot_be_put_back_is_named() {
        let (outcome, contents) = replace(|name, before| name == "d" || name == "a" && before > 0);
        assert_eq!(contents, ["a: new", OLD[1], OLD[2]]);
        let message = outcome.unwrap_err().to_string();
        assert!(
            message.contains("a is already that of the new result"),
            "{message}"
        );
    }
}
