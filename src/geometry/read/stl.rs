//! STL. Binary files go through stl_io. Text is read here, to keep the names of solids and the
//! digits that f32 would lose.

use std::io::Cursor;

use glam::{DVec3, Vec3};

use super::Source;
use crate::Result;
use crate::geometry::mesh::MeshBuilder;
use crate::geometry::{Dimension, Mesh};
use crate::text::{self, quote};

/// 80 bytes of comment, then the number of triangles.
const HEADER: usize = 84;
const TRIANGLE: usize = 50;

pub fn read(bytes: Vec<u8>, source: &Source) -> Result<Mesh> {
    // Many binary files start with "solid" too, so only their size and content tell them apart.
    let claimed = bytes
        .get(HEADER - 4..)
        .and_then(<[u8]>::first_chunk)
        .map(|&count| u32::from_le_bytes(count) as usize);
    let exact = claimed.is_some_and(|count| count.saturating_mul(TRIANGLE) == bytes.len() - HEADER);
    let start = text::decode(bytes[..bytes.len().min(4096)].to_vec());
    let is_text = !start.contains(|c: char| c < ' ' && !c.is_whitespace()) && !start.is_empty();
    match claimed {
        Some(count) if exact || !is_text => binary(bytes, count, source),
        _ => ascii(&text::decode(bytes), source),
    }
}

fn binary(mut bytes: Vec<u8>, claimed: usize, source: &Source) -> Result<Mesh> {
    let mut builder = MeshBuilder::new(Dimension::Three);
    let (held, spare) = (
        (bytes.len() - HEADER) / TRIANGLE,
        (bytes.len() - HEADER) % TRIANGLE,
    );
    // Writers that stream their triangles leave the count at zero, and others pad the end.
    let count = if claimed == 0 && spare == 0 {
        held
    } else {
        claimed
    };
    let is_padding =
        |rest: &[u8]| rest.len() < TRIANGLE || rest.iter().all(|&byte| byte == rest[0]);
    if count > held || !is_padding(&bytes[HEADER + count * TRIANGLE..]) {
        return Err(source.error(None, format!(
            "the header promises {claimed} triangles, but the file has room for {held}: it is cut short, damaged or not an STL file"
        )));
    }
    source.check_count(count)?;
    // stl_io would take a comment that starts with "solid" for text.
    bytes[0] = 0;
    bytes[HEADER - 4..HEADER].copy_from_slice(&(count as u32).to_le_bytes());
    let broken = |error: std::io::Error| source.error(None, error.to_string());
    let mut cursor = Cursor::new(bytes);
    for (index, triangle) in stl_io::create_stl_reader(&mut cursor)
        .map_err(broken)?
        .enumerate()
    {
        source.report_item(index, count)?;
        let corners = triangle
            .map_err(broken)?
            .vertices
            .map(|vertex| Vec3::from(vertex.0).as_dvec3());
        let first = builder.vertices(corners).start;
        builder.element([first, first + 1, first + 2]);
    }
    Ok(builder.mesh)
}

fn ascii(text: &str, source: &Source) -> Result<Mesh> {
    let mut builder = MeshBuilder::new(Dimension::Three);
    let mut corners: Vec<u32> = Vec::new();
    let mut ended = false;
    for line in source.lines(text) {
        let (number, line) = line?;
        let mut words = line
            .split_whitespace()
            .take_while(|word| !word.starts_with('#'));
        while let Some(word) = words.next() {
            let is = |keyword: &str| word.eq_ignore_ascii_case(keyword);
            if is("vertex") {
                let mut coordinate = || source.coordinate(number, words.next());
                corners.extend(builder.vertices([DVec3::new(
                    coordinate()?,
                    coordinate()?,
                    coordinate()?,
                )]));
            } else if is("normal") {
                // Normals are not trusted, so they need not even be numbers.
                words.nth(2);
            } else if is("endloop") || is("endfacet") {
                if (1..3).contains(&corners.len()) {
                    return Err(source.error(number, "a facet needs three vertices"));
                }
                source.check_corners(Some(number), corners.len())?;
                builder.polygon(&corners);
                corners.clear();
                source.check_count(builder.mesh.elements.len())?;
            } else if is("solid") || is("endsolid") {
                // The name runs to the end of the line, unless the file is all on one.
                let name: Vec<&str> = words
                    .by_ref()
                    .take_while(|word| !word.eq_ignore_ascii_case("facet"))
                    .collect();
                builder.name([name.join(" ").as_str()]);
                ended = is("endsolid");
            } else if is("facet") && !corners.is_empty() {
                return Err(source.error(number, "a facet starts before the last one has ended"));
            } else if is("color") {
                break;
            } else if !(is("facet") || is("outer") || is("loop")) {
                return Err(source.error(
                    number,
                    format!("{} has no meaning here in an STL file", quote(word)),
                ));
            }
        }
    }
    if !corners.is_empty() {
        return Err(source.error(
            text.lines().count(),
            "the file ends in the middle of a facet",
        ));
    }
    if !ended {
        builder
            .mesh
            .omissions
            .push("The file has no `endsolid`: it may be cut short.".into());
    }
    Ok(builder.mesh)
}
