//! The ZIP archive of a 3MF file, and the XML in it.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::Read;

use quick_xml::events::Event;
use quick_xml::{Reader, XmlVersion};
use rawzip::{CompressionMethod, ZipArchive, ZipArchiveEntryWayfinder, ZipSliceArchive};

use crate::geometry::read::{MAX_BYTES, Source, words};
use crate::text::{self, quote};
use crate::{Error, Result};

pub struct Package<'a> {
    archive: ZipSliceArchive<&'a [u8]>,
    /// By their [`key`].
    files: BTreeMap<String, (ZipArchiveEntryWayfinder, CompressionMethod)>,
    pub source: &'a Source<'a>,
}

/// The same for all spellings of a path in a package.
pub fn key(path: &str) -> String {
    let path = percent_encoding::percent_decode_str(path).decode_utf8_lossy();
    path.replace('\\', "/")
        .trim_start_matches('/')
        .to_lowercase()
}

impl<'a> Package<'a> {
    pub fn open(bytes: &'a [u8], source: &'a Source) -> Result<Self> {
        let damaged = |error| {
            source.error(None, format!(
            "a 3MF file is a ZIP archive, and this is cut short, damaged or something else ({error})"
        ))
        };
        let archive = ZipArchive::from_slice(bytes).map_err(damaged)?;
        let (mut entries, mut files) = (archive.entries(), BTreeMap::new());
        while let Some(entry) = entries.next_entry().map_err(damaged)? {
            let path = key(&String::from_utf8_lossy(entry.file_path().as_ref()));
            files.insert(path, (entry.wayfinder(), entry.compression_method()));
        }
        Ok(Self {
            archive,
            files,
            source,
        })
    }

    pub fn has(&self, path: &str) -> bool {
        self.files.contains_key(&key(path))
    }

    pub fn fault(&self, path: &str, why: impl std::fmt::Display) -> Error {
        self.source
            .error(None, format!("in {}: {why}", quote(path)))
    }

    fn text(&self, path: &str) -> Result<String> {
        let &(place, method) = self.files.get(&key(path)).ok_or_else(|| {
            self.source
                .error(None, format!("the archive has no {}", quote(path)))
        })?;
        let damaged = |error: &dyn std::fmt::Display| {
            self.fault(path, format!("the data is damaged or encrypted ({error})"))
        };
        let entry = self
            .archive
            .get_entry(place)
            .map_err(|error| damaged(&error))?;
        let unpacked: Box<dyn Read> = match method {
            CompressionMethod::STORE => Box::new(entry.data()),
            CompressionMethod::DEFLATE => {
                Box::new(flate2::bufread::DeflateDecoder::new(entry.data()))
            }
            _ => return Err(self.fault(path, "3MF allows no compression but Deflate")),
        };
        let size = place.uncompressed_size_hint();
        if size > MAX_BYTES {
            return Err(self.fault(
                path,
                format!(
                    "it unpacks to more than the limit of {} MiB",
                    MAX_BYTES >> 20
                ),
            ));
        }
        let mut bytes = Vec::new();
        let mut checked = entry.verifying_reader(unpacked).take(size + 1);
        checked
            .read_to_end(&mut bytes)
            .map_err(|error| damaged(&error))?;
        Ok(text::decode(bytes))
    }

    /// Shows `visit` each tag that opens an element of an XML file. It returns what is wrong there.
    pub fn scan(
        &self,
        path: &str,
        mut visit: impl FnMut(&Tag) -> Result<(), String>,
    ) -> Result<()> {
        let text = self.text(path)?;
        let mut reader = Reader::from_str(&text);
        let fault = |at: u64, why: &dyn std::fmt::Display| {
            self.fault(
                path,
                format!("line {}: {why}", text::line_at(&text, at as usize)),
            )
        };
        let mut depth = 0_usize;
        for count in 0_usize.. {
            let event = reader
                .read_event()
                .map_err(|error| fault(reader.error_position(), &error))?;
            let at = reader.buffer_position();
            if count.is_multiple_of(1 << 16) {
                self.source.report(at as f64 / text.len().max(1) as f64)?;
            }
            match &event {
                Event::Start(start) | Event::Empty(start) => {
                    let mut attributes = Vec::new();
                    for attribute in start.attributes() {
                        let attribute = attribute.map_err(|error| fault(at, &error))?;
                        // Writers forget to escape the `&` in a name.
                        let value = attribute.normalized_value(XmlVersion::Implicit1_0);
                        let value = value.unwrap_or_else(|_| {
                            String::from_utf8_lossy(&attribute.value)
                                .into_owned()
                                .into()
                        });
                        attributes.push((attribute.key.local_name().into_inner(), value));
                    }
                    let name = start.local_name().into_inner();
                    visit(&Tag { name, attributes }).map_err(|why| fault(at, &why))?;
                    depth += usize::from(matches!(event, Event::Start(_)));
                }
                Event::End(_) => depth = depth.saturating_sub(1),
                Event::Eof if depth > 0 => return Err(fault(at, &"the XML is cut short")),
                Event::Eof => break,
                _ => {}
            }
        }
        Ok(())
    }
}

/// The start of an XML element. Names are without their prefixes.
pub struct Tag<'a> {
    pub name: &'a [u8],
    attributes: Vec<(&'a [u8], Cow<'a, str>)>,
}

impl Tag<'_> {
    pub fn get(&self, name: &str) -> Option<&str> {
        let found = self
            .attributes
            .iter()
            .find(|(key, _)| *key == name.as_bytes());
        found.map(|(_, value)| value.trim())
    }

    /// An attribute, or nothing if it is missing.
    pub fn text(&self, name: &str) -> String {
        self.get(name).unwrap_or_default().into()
    }

    fn parsed<T>(
        &self,
        name: &str,
        kind: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<T, String> {
        let missing = || {
            format!(
                "{} needs `{name}`",
                quote(&String::from_utf8_lossy(self.name))
            )
        };
        let word = self.get(name).ok_or_else(missing)?;
        parse(word).ok_or_else(|| format!("`{name}` is {}, which is not {kind}", quote(word)))
    }

    pub fn number(&self, name: &str) -> Result<f64, String> {
        self.parsed(name, "a finite number", words::number)
    }

    pub fn index(&self, name: &str) -> Result<u32, String> {
        self.parsed(name, "an index", |word| word.parse().ok())
    }

    pub fn optional_index(&self, name: &str) -> Option<u32> {
        self.get(name)?.parse().ok()
    }
}
