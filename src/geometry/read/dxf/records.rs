//! A DXF file, text or binary, as a list of records.
//!
//! The file is a list of pairs of a group code and a value. Code 0 starts a record and gives its kind.

use std::borrow::Cow;

use encoding_rs::{Encoding, WINDOWS_1252};
use glam::DVec3;

use crate::geometry::read::{Source, words};
use crate::text::{self, quote};
use crate::{Error, Result};

const BINARY: &[u8] = b"AutoCAD Binary DXF\r\n\x1a\0";

pub struct Record {
    /// In upper case.
    pub kind: String,
    /// Where it starts, in a text file.
    line: Option<usize>,
    pub pairs: Vec<(i32, Value)>,
}

pub enum Value {
    Text(String),
    Number(f64),
}

impl Record {
    pub fn fault(&self, source: &Source, why: &str) -> Error {
        source.error(self.line, format!("the {} {why}", quote(&self.kind)))
    }

    /// The first text with this code, or nothing.
    pub fn text(&self, code: i32) -> &str {
        let text = self.pairs.iter().find_map(|pair| match pair {
            (found, Value::Text(text)) if *found == code => Some(text.as_str()),
            _ => None,
        });
        text.unwrap_or_default()
    }

    pub fn numbers(&self, code: i32) -> impl Iterator<Item = f64> {
        self.pairs.iter().filter_map(move |pair| match *pair {
            (found, Value::Number(number)) if found == code => Some(number),
            _ => None,
        })
    }

    pub fn number_or(&self, code: i32, default: f64) -> f64 {
        self.numbers(code).next().unwrap_or(default)
    }

    pub fn number(&self, code: i32) -> f64 {
        self.number_or(code, 0.0)
    }

    /// Whether any of these bits is set in the record's flags.
    pub fn has_flag(&self, bits: u32) -> bool {
        self.number(70) as u32 & bits != 0
    }

    /// The points whose x has this code. The codes of y and z are 10 and 20 higher.
    pub fn points(&self, code: i32) -> Vec<DVec3> {
        let mut points: Vec<DVec3> = Vec::new();
        for (found, value) in &self.pairs {
            match (found - code, value, points.last_mut()) {
                (0, &Value::Number(x), _) => points.push(DVec3::X * x),
                (10, &Value::Number(y), Some(point)) => point.y = y,
                (20, &Value::Number(z), Some(point)) => point.z = z,
                _ => {}
            }
        }
        points
    }

    pub fn point(&self, code: i32) -> DVec3 {
        DVec3::from([0, 10, 20].map(|step| self.number(code + step)))
    }
}

pub fn read(bytes: Vec<u8>, source: &Source) -> Result<Vec<Record>> {
    let mut records: Vec<Record> = Vec::new();
    // Returns whether the file goes on.
    let mut add = |code: i32, value: Value, line: Option<usize>| {
        match (code, value, records.last_mut()) {
            (0, Value::Text(kind), _) => records.push(Record {
                kind: kind.to_uppercase(),
                line,
                pairs: Vec::new(),
            }),
            (code, value, Some(record)) => record.pairs.push((code, value)),
            (_, _, None) => {}
        }
        records.last().is_none_or(|record| record.kind != "EOF")
    };
    let encoding = code_page(&bytes);
    if let Some(body) = bytes.strip_prefix(BINARY) {
        read_binary(body, encoding, &mut add)
            .ok_or_else(|| source.error(None, "the binary DXF file is cut short or damaged"))?;
    } else if encoding == WINDOWS_1252 {
        read_text(&text::decode(bytes), source, &mut add)?;
    } else {
        read_text(
            &text::decode(decode(&bytes, encoding).into_owned().into()),
            source,
            &mut add,
        )?;
    }
    Ok(records)
}

/// The encoding that the header gives. Files since 2007 still give one, but are in UTF-8.
fn code_page(bytes: &[u8]) -> &'static Encoding {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(4096)]).to_uppercase();
    let number = head
        .split_once("$DWGCODEPAGE")
        .and_then(|(_, rest)| rest.split_once("ANSI_"));
    let label = match number.and_then(|(_, rest)| rest.split(|c: char| !c.is_ascii_digit()).next())
    {
        Some("932") => "shift_jis".into(),
        Some("936") => "gbk".into(),
        Some("949") => "euc-kr".into(),
        Some("950") => "big5".into(),
        number => format!("windows-{}", number.unwrap_or_default()),
    };
    Encoding::for_label(label.as_bytes()).unwrap_or(WINDOWS_1252)
}

fn decode<'a>(bytes: &'a [u8], encoding: &'static Encoding) -> Cow<'a, str> {
    str::from_utf8(bytes).map_or_else(|_| encoding.decode(bytes).0, Cow::from)
}

/// Replaces each `\U+00E4` with its character.
fn unescaped(text: &str) -> Value {
    let mut pieces = text.trim().split("\\U+");
    let mut plain = String::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece
            .get(..4)
            .and_then(|hex| char::from_u32(u32::from_str_radix(hex, 16).ok()?))
        {
            Some(character) => plain.extend([character].into_iter().chain(piece[4..].chars())),
            None => plain.extend(["\\U+", piece]),
        }
    }
    Value::Text(plain)
}

/// How a binary file stores the values of a code.
#[derive(PartialEq)]
enum Storage {
    Text,
    Float,
    /// Of so many bytes.
    Integer(usize),
    Bytes,
}

fn storage(code: i32) -> Storage {
    match code {
        10..=59 | 110..=149 | 210..=239 | 460..=469 | 1010..=1059 => Storage::Float,
        290..=299 => Storage::Integer(1),
        60..=79 | 170..=179 | 270..=289 | 370..=389 | 400..=409 | 1060..=1070 => {
            Storage::Integer(2)
        }
        90..=99 | 420..=429 | 440..=459 | 1071 => Storage::Integer(4),
        160..=169 => Storage::Integer(8),
        310..=319 | 1004 => Storage::Bytes,
        _ => Storage::Text,
    }
}

fn read_text(
    text: &str,
    source: &Source,
    add: &mut impl FnMut(i32, Value, Option<usize>) -> bool,
) -> Result<()> {
    let mut lines = source.lines(text);
    // Only geometry must have sound numbers: headers hold things like `1e+400` for "no extent".
    let mut in_geometry = false;
    while let Some((line, code)) = lines.next().transpose()? {
        if code.trim().is_empty() {
            continue;
        }
        let code = code.trim().parse::<i16>().map(i32::from).map_err(|_| {
            source.error(
                line,
                format!(
                    "{} is not a group code: the file is damaged or not a DXF file",
                    quote(code.trim())
                ),
            )
        })?;
        let Some((_, word)) = lines.next().transpose()? else {
            break;
        };
        let word = word.trim();
        match (code, word) {
            (2, "ENTITIES" | "BLOCKS") => in_geometry = true,
            (0, "ENDSEC") => in_geometry = false,
            _ => {}
        }
        let value = match storage(code) {
            Storage::Text | Storage::Bytes => unescaped(word),
            _ => match words::number(word) {
                Some(number) => Value::Number(number),
                None if in_geometry && code < 240 => {
                    return Err(
                        source.error(line + 1, format!("{} is not a finite number", quote(word)))
                    );
                }
                None => continue,
            },
        };
        if !add(code, value, Some(line)) {
            break;
        }
    }
    Ok(())
}

fn read_binary(
    mut rest: &[u8],
    encoding: &'static Encoding,
    add: &mut impl FnMut(i32, Value, Option<usize>) -> bool,
) -> Option<()> {
    let integer = |bytes: &[u8]| {
        let sign = i64::from(bytes[bytes.len() - 1].cast_signed() >> 7);
        bytes
            .iter()
            .rfold(sign, |high, &byte| high << 8 | i64::from(byte))
    };
    // Up to release 12 a code takes one byte, and 255 announces a longer one. The first code is 0.
    let has_short_codes = *rest.get(1)? != 0;
    while !rest.is_empty() {
        let code = match has_short_codes.then(|| rest.split_off_first()).flatten() {
            Some(&code @ ..=254) => code.into(),
            _ => integer(rest.split_off(..2)?) as i32,
        };
        let value = match storage(code) {
            Storage::Float => {
                Value::Number(f64::from_le_bytes(*rest.split_off(..8)?.first_chunk()?))
            }
            Storage::Integer(size) => Value::Number(integer(rest.split_off(..size)?) as f64),
            Storage::Bytes => {
                let length = usize::from(*rest.split_off_first()?);
                rest.split_off(..length)?;
                continue;
            }
            Storage::Text => {
                let length = rest.iter().position(|&byte| byte == 0)?;
                unescaped(&decode(&rest.split_off(..=length)?[..length], encoding))
            }
        };
        if !add(code, value, None) {
            break;
        }
    }
    Some(())
}
