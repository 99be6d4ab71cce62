//! The numbers in a glTF file's buffers.

use std::cell::OnceCell;
use std::path::Path;

use super::schema::{Accessor, Document};
use crate::geometry::read::{MAX_BYTES, MAX_ELEMENTS, Source};
use crate::text::{self, quote};
use crate::{Error, Result};

pub struct Data<'a> {
    pub document: &'a Document,
    /// The binary chunk of a GLB file.
    chunk: Option<&'a [u8]>,
    /// Each is loaded when geometry first needs it.
    buffers: Vec<OnceCell<Vec<u8>>>,
    source: &'a Source<'a>,
}

impl<'a> Data<'a> {
    pub fn new(document: &'a Document, chunk: Option<&'a [u8]>, source: &'a Source) -> Self {
        let buffers = vec![OnceCell::new(); document.buffers.len()];
        Self {
            document,
            chunk,
            buffers,
            source,
        }
    }

    pub fn fault(&self, message: impl Into<String>) -> Error {
        self.source.error(None, message)
    }

    /// An item of one of the document's lists, which hold things of this `kind`.
    pub fn item<'l, T>(&self, list: &'l [T], index: usize, kind: &str) -> Result<&'l T> {
        let count = list.len();
        list.get(index).ok_or_else(|| {
            self.fault(format!(
                "{kind} {index} is used, but there are {count}, counted from 0"
            ))
        })
    }

    /// The rows of an accessor that must have `N` numbers in each.
    pub fn rows<const N: usize>(&self, index: usize) -> Result<Vec<[f64; N]>> {
        let accessor = self.item(&self.document.accessors, index, "accessor")?;
        let shape = ["SCALAR", "VEC2", "VEC3", "VEC4"][N - 1];
        if accessor.shape != shape {
            let found = quote(&accessor.shape);
            return Err(self.fault(format!(
                "accessor {index} holds {found}, where {shape} is needed"
            )));
        }
        self.source.check_count(accessor.count / 3)?;
        let mut rows = self.stored(accessor, accessor, accessor.count)?;
        if let Some(sparse) = &accessor.sparse {
            let count = sparse.count.min(3 * MAX_ELEMENTS);
            let places = self.stored(&sparse.indices, &sparse.indices, count)?;
            for ([place], value) in
                places
                    .into_iter()
                    .zip(self.stored(&sparse.values, accessor, count)?)
            {
                self.item(&rows, place as usize, "sparse row")?;
                rows[place as usize] = value;
            }
        }
        Ok(rows)
    }

    /// `count` rows from where `place` says, with numbers as `format` says.
    fn stored<const N: usize>(
        &self,
        place: &Accessor,
        format: &Accessor,
        count: usize,
    ) -> Result<Vec<[f64; N]>> {
        let Some(index) = place.buffer_view else {
            return Ok(vec![[0.0; N]; count]);
        };
        let view = self.item(&self.document.buffer_views, index, "buffer view")?;
        let component = Component::of(format.component_type).ok_or_else(|| {
            self.fault(format!("{} is not a component type", format.component_type))
        })?;
        let row = N * component.size;
        let stride = view.byte_stride.unwrap_or(0).max(row);
        let needed = stride
            .saturating_mul(count.saturating_sub(1))
            .saturating_add(row * count.min(1));
        let bytes = self.buffer(view.buffer)?.get(view.byte_offset..);
        let bytes = bytes.and_then(|bytes| {
            bytes
                .get(..view.byte_length)?
                .get(place.byte_offset..)?
                .get(..needed)
        });
        let bytes = bytes.ok_or_else(|| self.fault(format!(
            "buffer view {index} does not hold the {count} rows that are asked of it: the data is cut short or damaged"
        )))?;
        let number = |bytes: &[u8]| match ((component.read)(bytes), component.unit) {
            (value, Some(unit)) if format.normalized => (value / unit).max(-1.0),
            (value, _) => value,
        };
        let rows = bytes
            .chunks(stride)
            .map(|row| std::array::from_fn(|i| number(&row[i * component.size..])));
        Ok(rows.collect())
    }

    fn buffer(&self, index: usize) -> Result<&[u8]> {
        let Some(uri) = &self.item(&self.document.buffers, index, "buffer")?.uri else {
            let missing = || {
                self.fault(format!("buffer {index} has no data: it names no file, and the file has no binary chunk for it"))
            };
            return self.chunk.filter(|_| index == 0).ok_or_else(missing);
        };
        if let Some(bytes) = self.buffers[index].get() {
            return Ok(bytes);
        }
        let bytes = match data_url::DataUrl::process(uri) {
            Ok(url) => {
                url.decode_to_vec()
                    .map_err(|_| self.fault(format!("buffer {index} is not valid base64")))?
                    .0
            }
            Err(_) => self.file(uri)?,
        };
        Ok(self.buffers[index].get_or_init(|| bytes))
    }

    /// A file by its path from the glTF file's folder. Nothing is ever fetched.
    fn file(&self, uri: &str) -> Result<Vec<u8>> {
        let name = percent_encoding::percent_decode_str(uri)
            .decode_utf8_lossy()
            .replace('\\', "/");
        if name.contains(':') || name.starts_with('/') {
            return Err(self.fault(format!(
                "the buffer {} is not a relative path, and only local files are read. Export a single .glb file", quote(uri)
            )));
        }
        let folder = self.source.path.parent().unwrap_or(Path::new(""));
        // Some exporters do not escape a `%` in a name.
        let path = [name.as_str(), uri]
            .map(|name| folder.join(name))
            .into_iter()
            .find(|path| path.is_file());
        let path = path.ok_or_else(|| self.fault(format!(
            "the file {}, which holds its vertices, is missing. Put it beside this one, or export a single .glb file", quote(&name)
        )))?;
        text::read_bytes(&path, MAX_BYTES)
    }
}

/// A kind of number.
struct Component {
    size: usize,
    /// From the start of enough bytes.
    read: fn(&[u8]) -> f64,
    /// The value that stands for 1 if it is normalised.
    unit: Option<f64>,
}

impl Component {
    /// The codes are OpenGL's.
    fn of(code: u32) -> Option<Self> {
        let new = |size, read, unit| Some(Self { size, read, unit });
        match code {
            5120 => new(1, |b| b[0].cast_signed().into(), Some(127.0)),
            5121 => new(1, |b| b[0].into(), Some(255.0)),
            5122 => new(
                2,
                |b| i16::from_le_bytes([b[0], b[1]]).into(),
                Some(32767.0),
            ),
            5123 => new(
                2,
                |b| u16::from_le_bytes([b[0], b[1]]).into(),
                Some(65535.0),
            ),
            5125 => new(
                4,
                |b| u32::from_le_bytes([b[0], b[1], b[2], b[3]]).into(),
                None,
            ),
            5126 => new(
                4,
                |b| f32::from_le_bytes([b[0], b[1], b[2], b[3]]).into(),
                None,
            ),
            _ => None,
        }
    }
}
