//! Text as people save it: any common encoding and line ending, decoded in this one place.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Result};

/// The whole of a file of at most `limit` bytes. A longer one is refused unread.
pub fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let failed = |source| Error::read(path, source);
    let too_long = || {
        let (path, limit) = (path.display(), limit >> 20);
        Error::Limit(format!(
            "{path} is larger than {limit} MiB, the limit for this kind of file"
        ))
    };
    let file = File::open(path).map_err(failed)?;
    let size = file.metadata().map_err(failed)?.len();
    if size > limit {
        return Err(too_long());
    }
    let mut bytes = Vec::with_capacity(size as usize);
    // A pipe reports no size, so the read is bounded too.
    file.take(limit + 1)
        .read_to_end(&mut bytes)
        .map_err(failed)?;
    if bytes.len() as u64 > limit {
        return Err(too_long());
    }
    Ok(bytes)
}

/// A text file, [`decode`]d.
pub fn read(path: &Path, limit: u64) -> Result<String> {
    read_bytes(path, limit).map(decode)
}

/// Text with `\n` line ends and no byte-order marks, from UTF-8, UTF-16, UTF-32 or Latin-1.
pub fn decode(bytes: Vec<u8>) -> String {
    let utf16 = |encoding: &'static encoding_rs::Encoding| {
        encoding.decode_without_bom_handling(&bytes).0.into_owned()
    };
    // Without a mark, the zero bytes of a first character in ASCII give the encoding away.
    let mut text = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => utf32(&bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, ..] => utf32(&bytes, u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(UTF_16BE),
        _ => String::from_utf8(bytes).unwrap_or_else(|error| mixed(error.as_bytes())),
    };
    // Files that were joined carry marks in the middle.
    if text.contains('\u{feff}') {
        text = text.replace('\u{feff}', "");
    }
    if text.contains('\r') {
        text = text
            .replace("\r\r\n", "\n")
            .replace("\r\n", "\n")
            .replace('\r', "\n");
    }
    // DOS ends a file with Ctrl-Z, and some writers pad it with zeros.
    text.truncate(text.trim_end_matches(['\x1a', '\0']).len());
    text
}

fn utf32(bytes: &[u8], code: fn([u8; 4]) -> u32) -> String {
    let character = |&unit| char::from_u32(code(unit)).unwrap_or(char::REPLACEMENT_CHARACTER);
    bytes.as_chunks().0.iter().map(character).collect()
}

/// UTF-8 where it is valid and Windows' Latin-1 elsewhere.
fn mixed(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}

/// The line, counted from 1, that holds a byte.
pub fn line_at(text: &str, offset: usize) -> usize {
    1 + text
        .bytes()
        .take(offset)
        .filter(|&byte| byte == b'\n')
        .count()
}

/// A finite number, with a decimal point or a decimal comma.
pub fn number(word: &str) -> Option<f64> {
    let respelled = || word.replace(',', ".").replace('−', "-").parse().ok();
    let value: f64 = word.parse().ok().or_else(respelled)?;
    value.is_finite().then_some(value)
}

/// A user's text for a message: in backticks, short, and harmless to a terminal.
pub fn quote(text: &str) -> String {
    const SHOWN: usize = 60;
    let visible = |c: char| if c.is_control() { '\u{fffd}' } else { c };
    let start: String = text.chars().take(SHOWN).map(visible).collect();
    let more = if text.chars().nth(SHOWN).is_some() {
        "…"
    } else {
        ""
    };
    format!("`{start}{more}`")
}

/// The first few of some names, for a message.
pub fn list<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let shown: Vec<String> = names.by_ref().take(12).map(quote).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// The known name that is most like `name`, and how alike they are, from 0 to 1.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<(&'a str, f64)> {
    let name: String = name.to_lowercase().chars().take(100).collect();
    let likeness =
        |other: &str| strsim::normalized_damerau_levenshtein(&name, &other.to_lowercase());
    let scored = known.into_iter().map(|other| (other, likeness(other)));
    scored.reduce(|best, next| if next.1 > best.1 { next } else { best })
}

/// " (did you mean `…`?)" if a known name is close to `name`, else nothing.
pub fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    match nearest(name, known) {
        Some((other, likeness)) if likeness >= 0.5 => format!(" (did you mean {}?)", quote(other)),
        _ => String::new(),
    }
}
