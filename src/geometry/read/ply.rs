//! PLY, as text or binary of either byte order.
//!
//! ply-rs reads the header. The rows are read here: it refuses `nan` in a normal and blank lines,
//! and would keep every property of every row.

use glam::DVec3;
use ply_rs_bw::parser::Parser;
use ply_rs_bw::ply::{DefaultElement, ElementDef, Encoding, Header, PropertyType, ScalarType};

use super::Source;
use crate::geometry::Dimension;
use crate::geometry::mesh::MeshBuilder;
use crate::text::{self, quote};
use crate::{Error, Result};

const END_OF_HEADER: &[u8] = b"end_header";

pub fn read(mut bytes: Vec<u8>, source: &Source) -> Result<MeshBuilder> {
    // A file in UTF-16 can only be text, and shows its keywords once it is decoded.
    if bytes.iter().take(4).any(|&byte| byte == 0) {
        bytes = text::decode(bytes).into_bytes();
    }
    let body = bytes.split_off(header_length(&bytes));
    let head = text::decode(bytes);
    let header = parse_header(&head, source)?;
    check_counts(&header, body.len(), source)?;
    if header.encoding != Encoding::Ascii {
        let big_endian = header.encoding == Encoding::BinaryBigEndian;
        return build(
            &header,
            Binary {
                rest: &body,
                big_endian,
            },
            source,
        );
    }
    let body = text::decode(body);
    let rows = Text {
        lines: body.lines(),
        words: "".split_whitespace(),
        line: head.lines().count(),
    };
    build(&header, rows, source)
}

/// Up to the end of the line that holds `end_header`, or 0 if there is none.
fn header_length(bytes: &[u8]) -> usize {
    let starts_line = |at: usize| {
        matches!(
            bytes[..at].iter().rfind(|byte| !b" \t".contains(byte)),
            Some(b'\n' | b'\r')
        )
    };
    let Some(at) =
        (0..bytes.len()).find(|&at| bytes[at..].starts_with(END_OF_HEADER) && starts_line(at))
    else {
        return 0;
    };
    let mut end = at + END_OF_HEADER.len();
    end += bytes[end..]
        .iter()
        .take_while(|byte| b" \t".contains(byte))
        .count();
    // Binary data may itself start with a line feed, so exactly one line end is taken.
    let uses_pairs = bytes[..at].windows(2).any(|pair| pair == b"\r\n");
    let pair = bytes[end..].starts_with(b"\r\n") && (uses_pairs || bytes[at - 1] != b'\r');
    bytes.len().min(end + 1 + usize::from(pair))
}

fn parse_header(head: &str, source: &Source) -> Result<Header> {
    if !head.trim_start().to_ascii_lowercase().starts_with("ply") {
        return Err(source.error(
            None,
            "this is not a PLY file: it has no header from `ply` to `end_header`",
        ));
    }
    let parser = Parser::<DefaultElement>::new();
    let mut cleaned = String::from("ply\n");
    for (line, number) in head.lines().map(str::trim).zip(1..) {
        // Exporters put all kinds of remarks in a header, not always as comments.
        if matches!(
            line.split_whitespace().next(),
            Some("format" | "element" | "property")
        ) {
            let mut plain = line.split_whitespace().collect::<Vec<_>>().join(" ");
            if line.starts_with("property") {
                plain = plain.replace(|c: char| !c.is_ascii_alphanumeric() && c != ' ', "_");
            }
            let wrong = |_| {
                source.error(
                    number,
                    format!("{} is not valid in a PLY header", quote(line)),
                )
            };
            parser.read_header_line(&plain).map_err(wrong)?;
            cleaned.extend([&plain, "\n"]);
        }
    }
    cleaned.push_str("end_header\n");
    parser
        .read_ply_header(&mut cleaned.as_bytes())
        .map_err(|error| {
            let error = error.to_string();
            let reason = error
                .lines()
                .next()
                .unwrap_or_default()
                .rsplit(": ")
                .next()
                .unwrap_or_default();
            source.error(None, format!("the PLY header is not valid: {reason}"))
        })
}

/// Every value takes a byte at least, so a header that promises too much is found out at once.
fn check_counts(header: &Header, length: usize, source: &Source) -> Result<()> {
    for element in header.elements.values() {
        if element
            .count
            .saturating_mul(element.properties.len().max(1))
            > length
        {
            return Err(source.error(None, format!(
                "the header promises {} rows of {}, but only {length} bytes follow: the file is cut short or damaged",
                element.count,
                quote(&element.name)
            )));
        }
    }
    header
        .elements
        .get("face")
        .map_or(Ok(()), |faces| source.check_count(faces.count))
}

/// What a property holds.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Coordinate(usize),
    Face,
    Strips,
    EdgeEnd,
    Unused,
}

fn roles(element: &ElementDef, source: &Source) -> Result<Vec<Role>> {
    let role = |property: &String| match (
        element.name.as_str(),
        property.to_ascii_lowercase().as_str(),
    ) {
        ("vertex", "x") => Role::Coordinate(0),
        ("vertex", "y") => Role::Coordinate(1),
        ("vertex", "z") => Role::Coordinate(2),
        ("face", "vertex_indices" | "vertex_index") => Role::Face,
        ("tristrips", "vertex_indices" | "vertex_index") => Role::Strips,
        ("edge", "vertex1" | "vertex2" | "vertex_indices" | "vertex_index") => Role::EdgeEnd,
        _ => Role::Unused,
    };
    let roles: Vec<Role> = element.properties.keys().map(role).collect();
    let (needed, names): (&[Role], _) = match element.name.as_str() {
        "vertex" => (&[0, 1].map(Role::Coordinate), "the properties x and y"),
        "face" if element.count > 0 => (&[Role::Face], "a list named vertex_indices"),
        _ => (&[], ""),
    };
    if !needed.iter().all(|role| roles.contains(role)) {
        return Err(source.error(
            None,
            format!("the element `{}` needs {names}", element.name),
        ));
    }
    Ok(roles)
}

fn build(header: &Header, mut rows: impl Rows, source: &Source) -> Result<MeshBuilder> {
    let count = |name: &str| header.elements.get(name).map_or(0, |element| element.count);
    let has_faces = count("face") > 0 || count("tristrips") > 0;
    let mut builder = MeshBuilder::new(Dimension::Three);
    // Faces may come before their vertices, so they wait here, each followed by `END`.
    const END: u32 = u32::MAX;
    let (mut faces, mut values) = (Vec::new(), Vec::new());
    let vertex_count = count("vertex").min(END as usize) as f64;
    for element in header.elements.values() {
        let roles = roles(element, source)?;
        for row in 0..element.count {
            source.report_item(row, element.count)?;
            let fault = |line, why: String| -> Error {
                source.error(
                    line,
                    format!(
                        "in {} {} of {}: {why}",
                        element.name,
                        row + 1,
                        element.count
                    ),
                )
            };
            rows.start_row();
            let (mut position, start) = (DVec3::ZERO, faces.len());
            for (property, &role) in element.properties.values().zip(&roles) {
                rows.property(&property.data_type, role != Role::Unused, &mut values)
                    .map_err(|why| fault(rows.line(), why))?;
                let index = |&value: &f64| match value.fract() == 0.0
                    && (0.0..vertex_count).contains(&value)
                {
                    true => Ok(value as u32),
                    false => Err(fault(
                        rows.line(),
                        format!(
                            "vertex {value} is used, but the file has {vertex_count}, counted from 0"
                        ),
                    )),
                };
                match role {
                    Role::Coordinate(axis) => {
                        position[axis] = values.first().copied().unwrap_or(f64::NAN)
                    }
                    Role::EdgeEnd if has_faces => {}
                    Role::Face | Role::EdgeEnd => values
                        .iter()
                        .try_for_each(|value| index(value).map(|i| faces.push(i)))?,
                    Role::Strips => {
                        for strip in values.split(|&value| value == -1.0) {
                            for (i, corners) in strip.windows(3).enumerate() {
                                faces.extend([
                                    index(&corners[i % 2])?,
                                    index(&corners[1 - i % 2])?,
                                    index(&corners[2])?,
                                    END,
                                ]);
                            }
                        }
                    }
                    Role::Unused => {}
                }
            }
            rows.end_row().map_err(|why| fault(rows.line(), why))?;
            if element.name == "vertex" {
                builder.vertices([position]);
            } else if faces.len() > start && element.name != "tristrips" {
                source.check_corners(rows.line(), faces.len() - start)?;
                faces.push(END);
            }
        }
    }
    if rows.has_more() {
        return Err(source.error(
            rows.line(),
            "there is more data than the header describes: its counts or types are wrong",
        ));
    }
    for corners in faces.split(|&index| index == END) {
        match has_faces {
            true => builder.polygon(corners),
            false => builder.polyline(corners),
        }
        source.check_count(builder.count())?;
    }
    Ok(builder)
}

/// The data after the header. Errors are reasons, to which the caller adds the place.
trait Rows {
    /// The next value. One that is not `wanted` is passed over, whatever it is.
    fn value(&mut self, kind: &ScalarType, wanted: bool) -> Result<f64, String>;

    fn has_more(&mut self) -> bool;

    fn start_row(&mut self) {}

    fn end_row(&mut self) -> Result<(), String> {
        Ok(())
    }

    fn line(&self) -> Option<usize> {
        None
    }

    /// Replaces `values` with those of the next property.
    fn property(
        &mut self,
        kind: &PropertyType,
        wanted: bool,
        values: &mut Vec<f64>,
    ) -> Result<(), String> {
        let (count, kind) = match kind {
            PropertyType::Scalar(kind) => (1.0, kind),
            PropertyType::List(count, kind) => (self.value(count, true)?, kind),
        };
        if count < 0.0 || count.fract() != 0.0 {
            return Err(format!("a list cannot have {count} entries"));
        }
        values.clear();
        for _ in 0..count as usize {
            values.push(self.value(kind, wanted)?);
        }
        Ok(())
    }
}

struct Text<'a> {
    lines: std::str::Lines<'a>,
    words: std::str::SplitWhitespace<'a>,
    line: usize,
}

impl Rows for Text<'_> {
    fn value(&mut self, _: &ScalarType, wanted: bool) -> Result<f64, String> {
        let word = self
            .words
            .next()
            .ok_or("there are fewer values than the header describes")?;
        let value = if wanted {
            text::number(word)
        } else {
            Some(0.0)
        };
        value.ok_or_else(|| format!("{} is not a finite number", quote(word)))
    }

    fn has_more(&mut self) -> bool {
        self.start_row();
        self.words.next().is_some()
    }

    fn start_row(&mut self) {
        let is_row = |line: &&str| {
            !(line.is_empty() || line.starts_with("comment") || line.starts_with('#'))
        };
        let row = self
            .lines
            .by_ref()
            .inspect(|_| self.line += 1)
            .map(str::trim)
            .find(is_row);
        self.words = row.unwrap_or_default().split_whitespace();
    }

    fn end_row(&mut self) -> Result<(), String> {
        match self.words.next() {
            Some(word) if !word.starts_with('#') => {
                Err("there are more values than the header describes".into())
            }
            _ => Ok(()),
        }
    }

    fn line(&self) -> Option<usize> {
        Some(self.line)
    }
}

struct Binary<'a> {
    rest: &'a [u8],
    big_endian: bool,
}

impl Binary<'_> {
    /// The next bytes, least significant first.
    fn take<const N: usize>(&mut self) -> Result<[u8; N], String> {
        let (&(mut bytes), rest) = self
            .rest
            .split_first_chunk()
            .ok_or("the file is cut short")?;
        self.rest = rest;
        if self.big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }
}

impl Rows for Binary<'_> {
    fn value(&mut self, kind: &ScalarType, _: bool) -> Result<f64, String> {
        Ok(match kind {
            ScalarType::Char => i8::from_le_bytes(self.take()?).into(),
            ScalarType::UChar => u8::from_le_bytes(self.take()?).into(),
            ScalarType::Short => i16::from_le_bytes(self.take()?).into(),
            ScalarType::UShort => u16::from_le_bytes(self.take()?).into(),
            ScalarType::Int => i32::from_le_bytes(self.take()?).into(),
            ScalarType::UInt => u32::from_le_bytes(self.take()?).into(),
            ScalarType::Float => f32::from_le_bytes(self.take()?).into(),
            ScalarType::Double => f64::from_le_bytes(self.take()?),
        })
    }

    fn has_more(&mut self) -> bool {
        self.rest
            .iter()
            .any(|&byte| byte != 0 && !byte.is_ascii_whitespace())
    }
}
