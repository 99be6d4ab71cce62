//! Geometry files, told apart by their extensions.

mod arrays;
mod assembly;
mod check;
mod dxf;
mod flat;
mod foreign;
mod gltf;
mod obj;
mod off;
mod ply;
mod stl;
mod svg;
mod threemf;
mod words;

use std::path::Path;

use glam::DVec3;

use super::Mesh;
use super::mesh::MeshBuilder;
use crate::{Error, Progress, Result, text};

const MAX_BYTES: u64 = 4 << 30;
/// The most triangles or segments in a file.
const MAX_ELEMENTS: usize = 20_000_000;
/// The most corners of one face. Cutting a concave one into triangles can take quadratic time.
const MAX_CORNERS: usize = 100_000;

type Reader = fn(Vec<u8>, &Source) -> Result<MeshBuilder>;

const READERS: [(&str, Reader); 9] = [
    ("obj", obj::read),
    ("stl", stl::read),
    ("ply", ply::read),
    ("off", off::read),
    ("3mf", threemf::read),
    ("gltf", gltf::read),
    ("glb", gltf::read),
    ("svg", |bytes, source| Ok(svg::read(bytes, source)?.into())),
    ("dxf", dxf::read),
];

impl Mesh {
    /// The extensions of the files that [`Mesh::read`] takes.
    pub fn extensions() -> [&'static str; READERS.len()] {
        READERS.map(|(extension, _)| extension)
    }

    /// Reads a geometry file. The mesh has at least one proper element.
    pub fn read(path: &Path, progress: &Progress) -> Result<Self> {
        let source = Source { path, progress };
        let extension = path.extension().unwrap_or_default();
        let Some((_, reader)) = READERS
            .iter()
            .find(|reader| extension.eq_ignore_ascii_case(reader.0))
        else {
            return Err(source.error(None, foreign::advice(path)));
        };
        source.report(0.0)?;
        let bytes = text::read_bytes(path, MAX_BYTES)?;
        if bytes.is_empty() {
            return Err(source.error(None, "the file is empty"));
        }
        if let Some(advice) = foreign::advice_on_contents(&bytes) {
            return Err(source.error(None, advice));
        }
        let contents = reader(bytes, &source)?;
        source.check_count(contents.count())?;
        check::usable(contents, "the file").map_err(|why| source.error(None, why))
    }
}

/// The file that is being read.
struct Source<'a> {
    path: &'a Path,
    progress: &'a Progress,
}

impl Source<'_> {
    fn error(&self, line: impl Into<Option<usize>>, message: impl Into<String>) -> Error {
        Error::format(self.path, line.into(), message)
    }

    /// Reports the part of the file that is read.
    fn report(&self, fraction: f64) -> Result<()> {
        self.progress.report("Reading the geometry", 0.4 * fraction)
    }

    /// The same, now and then, for one of `count` items.
    fn report_item(&self, index: usize, count: usize) -> Result<()> {
        if index.is_multiple_of(1 << 16) {
            self.report(index as f64 / count as f64)?;
        }
        Ok(())
    }

    /// The lines of a text, numbered from 1, with progress reported on the way.
    fn lines<'t>(&self, text: &'t str) -> impl Iterator<Item = Result<(usize, &'t str)>> {
        let mut done = 0;
        text.lines().zip(1_usize..).map(move |(line, number)| {
            done += line.len() + 1;
            if number.is_multiple_of(1 << 16) {
                self.report(done as f64 / text.len() as f64)?;
            }
            Ok((number, line))
        })
    }

    fn coordinate(&self, line: usize, word: Option<&str>) -> Result<f64> {
        let word = word.ok_or_else(|| self.error(line, "a vertex needs three coordinates"))?;
        let wrong = || {
            self.error(
                line,
                format!(
                    "the coordinate {} is not a finite number",
                    text::quote(word)
                ),
            )
        };
        words::number(word).ok_or_else(wrong)
    }

    /// The next three words, as a position.
    fn position<'w>(&self, line: usize, mut words: impl Iterator<Item = &'w str>) -> Result<DVec3> {
        let mut next = || self.coordinate(line, words.next());
        Ok(DVec3::new(next()?, next()?, next()?))
    }

    fn check_count(&self, elements: usize) -> Result<()> {
        if elements <= MAX_ELEMENTS {
            return Ok(());
        }
        Err(Error::Limit(format!(
            "{} has more than {MAX_ELEMENTS} triangles or segments, the limit: simplify it",
            self.path.display()
        )))
    }

    fn check_corners(&self, line: Option<usize>, corners: usize) -> Result<()> {
        if corners <= MAX_CORNERS {
            return Ok(());
        }
        Err(self.error(
            line,
            format!("a face has {corners} corners, and the limit is {MAX_CORNERS}"),
        ))
    }
}

#[cfg(test)]
mod tests;
