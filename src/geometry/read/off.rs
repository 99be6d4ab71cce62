//! Geomview's Object File Format: counts, then a row for each vertex, then one for each face.

use glam::DVec3;

use super::{Source, words};
use crate::Result;
use crate::geometry::Dimension;
use crate::geometry::mesh::MeshBuilder;
use crate::text::{self, quote};

/// A line's number, and its text without any comment.
type Row<'a> = (usize, &'a str);

pub fn read(bytes: Vec<u8>, source: &Source) -> Result<MeshBuilder> {
    let text = text::decode(bytes);
    let lines = text
        .lines()
        .map(|line| line.split('#').next().unwrap_or_default().trim());
    let mut rows = (1..).zip(lines).filter(|(_, row)| !row.is_empty());
    let header = Header::read(&mut rows, source)?;
    let mut next = |kind: &str, index: usize, count: usize| {
        source.report_item(index, count)?;
        rows.next().ok_or_else(|| source.error(None, format!(
            "the header promises {count} {kind}, but the file ends after {index}: it is cut short or damaged"
        )))
    };
    let mut builder = MeshBuilder::new(Dimension::Three);
    for index in 0..header.vertices {
        builder.vertices([header.vertex(next("vertices", index, header.vertices)?, source)?]);
    }
    for index in 0..header.faces {
        builder.polygon(&header.face(next("faces", index, header.faces)?, source)?);
        source.check_count(builder.count())?;
    }
    if let Some((line, _)) = rows.next() {
        return Err(source.error(
            line,
            "there is more data than the header describes: its counts are wrong",
        ));
    }
    Ok(builder)
}

struct Header {
    /// 2 or 3.
    coordinates: usize,
    /// Whether a last coordinate divides the others.
    is_homogeneous: bool,
    vertices: usize,
    faces: usize,
}

impl Header {
    /// The keyword `[ST][C][N][4][n]OFF` is optional, and the counts may follow it without a gap.
    fn read<'a>(rows: &mut impl Iterator<Item = Row<'a>>, source: &Source) -> Result<Self> {
        let (mut line, first) = rows.next().unwrap_or((1, ""));
        let (prefix, rest) = match first.to_ascii_uppercase().find("OFF") {
            Some(at) => (&first[..at], &first[at + "OFF".len()..]),
            None => ("", first),
        };
        if rest.trim_start().starts_with("BINARY") {
            return Err(source.error(line, "binary OFF is not read: save it as text, or as PLY"));
        }
        let names_dimension = prefix.ends_with('n');
        let mut numbers: Vec<&str> = words::split(rest).collect();
        while numbers.len() < 2 + usize::from(names_dimension)
            && let Some((next, row)) = rows.next()
        {
            line = next;
            numbers.extend(words::split(row));
        }
        let count = |word: &&str| usize::try_from(words::whole(word)?).ok();
        let numbers: Vec<usize> = numbers.iter().map_while(count).collect();
        // The number of edges, which comes last, is of no use and often left out.
        let (coordinates, vertices, faces) = match (names_dimension, &numbers[..]) {
            (false, &[vertices, faces] | &[vertices, faces, _]) => (3, vertices, faces),
            (true, &[coordinates @ (2 | 3), vertices, faces, ..]) => (coordinates, vertices, faces),
            (true, &[other, _, _, ..]) => {
                return Err(source.error(line, format!("the file has {other} dimensions, not 2 or 3")));
            }
            _ => return Err(source.error(line, "this is not an OFF file: it does not start with `OFF` and the numbers of vertices, faces and edges")),
        };
        Ok(Self {
            coordinates,
            is_homogeneous: prefix.contains('4'),
            vertices,
            faces,
        })
    }

    /// A normal, a colour and texture coordinates may follow the position.
    fn vertex(&self, (line, row): Row, source: &Source) -> Result<DVec3> {
        let mut words = words::split(row);
        let given = words.by_ref().take(self.coordinates);
        let position =
            source.position(line, given.chain((self.coordinates == 2).then_some("0")))?;
        match self.is_homogeneous {
            true => Ok(position / source.coordinate(line, words.next())?),
            false => Ok(position),
        }
    }

    /// The number of corners comes first, and a colour may follow them.
    fn face(&self, (line, row): Row, source: &Source) -> Result<Vec<u32>> {
        let mut words = words::split(row);
        let mut next = || {
            let word = words
                .next()
                .ok_or_else(|| source.error(line, "the face has fewer corners than it says"))?;
            let number = words::whole(word).and_then(|number| u32::try_from(number).ok());
            number.ok_or_else(|| {
                source.error(
                    line,
                    format!("{} is not a count or a vertex number", quote(word)),
                )
            })
        };
        let count = next()?;
        source.check_corners(Some(line), count as usize)?;
        let corners = (0..count).map(|_| next()).collect::<Result<Vec<u32>>>()?;
        match corners
            .iter()
            .find(|&&corner| corner as usize >= self.vertices)
        {
            Some(corner) => Err(source.error(
                line,
                format!(
                    "vertex {corner} is used, but the file has {}, counted from 0",
                    self.vertices
                ),
            )),
            None => Ok(corners),
        }
    }
}
