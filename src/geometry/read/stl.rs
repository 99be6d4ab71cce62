//! STL, as text or binary.

use glam::Vec3;

use super::{Source, words};
use crate::Result;
use crate::geometry::Dimension;
use crate::geometry::mesh::MeshBuilder;
use crate::text::{self, quote};

/// 80 bytes of comment, then the number of triangles.
const HEADER: usize = 84;
/// A normal and three corners, then two bytes that count the attribute bytes that follow.
const TRIANGLE: usize = 50;

pub fn read(bytes: Vec<u8>, source: &Source) -> Result<MeshBuilder> {
    // Many binary files start with "solid" too, so only their size and content tell them apart.
    let claimed = claimed_count(&bytes);
    let exact = claimed.is_some_and(|count| count.saturating_mul(TRIANGLE) == bytes.len() - HEADER);
    let start = text::decode(bytes[..bytes.len().min(4096)].to_vec());
    let is_text = !start.contains(|c: char| c < ' ' && !c.is_whitespace()) && !start.is_empty();
    match claimed {
        Some(count) if exact || !is_text => binary(&bytes, count, source),
        _ => ascii(&text::decode(bytes), source),
    }
}

fn claimed_count(bytes: &[u8]) -> Option<usize> {
    let count = bytes.get(HEADER - 4..)?.first_chunk()?;
    Some(u32::from_le_bytes(*count) as usize)
}

type Record = [u8; TRIANGLE];

/// The `count` triangles at the start of `body`, and what follows them.
fn records(mut body: &[u8], count: usize, has_attributes: bool) -> Option<(Vec<&Record>, &[u8])> {
    let mut records = Vec::with_capacity(count.min(body.len() / TRIANGLE));
    for _ in 0..count {
        let (record @ [.., low, high], rest) = body.split_first_chunk::<TRIANGLE>()?;
        let attributes = u16::from_le_bytes([*low, *high]) * u16::from(has_attributes);
        body = rest.get(attributes.into()..)?;
        records.push(record);
    }
    Some((records, body))
}

/// The triangles of a file, by the first layout that accounts for all its bytes.
fn layout(bytes: &[u8], claimed: usize) -> Option<Vec<&Record>> {
    let body = &bytes[HEADER..];
    // Writers that stream their triangles leave the count at zero.
    let is_streamed = claimed == 0 && body.len().is_multiple_of(TRIANGLE);
    let count = if is_streamed {
        body.len() / TRIANGLE
    } else {
        claimed
    };
    // Most writers that use the count of attribute bytes keep a colour in it, and no bytes follow.
    let followed_by = |fits: fn(&[u8]) -> bool| {
        let mut layouts = [false, true]
            .into_iter()
            .filter_map(|with| records(body, count, with));
        layouts.find_map(|(records, rest)| fits(rest).then_some(records))
    };
    let is_padding =
        |rest: &[u8]| rest.len() < TRIANGLE || rest.iter().all(|&byte| byte == rest[0]);
    followed_by(<[u8]>::is_empty)
        .or_else(|| followed_by(is_padding))
        .or_else(|| joined(bytes))
}

/// The triangles of several files that were written one after another.
fn joined(mut rest: &[u8]) -> Option<Vec<&Record>> {
    let mut all = Vec::new();
    while !rest.is_empty() {
        let count = claimed_count(rest).filter(|&count| count > 0)?;
        let part;
        (part, rest) = records(&rest[HEADER..], count, false)?;
        all.extend(part);
    }
    Some(all)
}

fn binary(bytes: &[u8], claimed: usize, source: &Source) -> Result<MeshBuilder> {
    let Some(records) = layout(bytes, claimed) else {
        let held = (bytes.len() - HEADER) / TRIANGLE;
        return Err(source.error(None, format!(
            "the header promises {claimed} triangles, but the file has room for {held}: it is cut short, damaged or not an STL file"
        )));
    };
    source.check_count(records.len())?;
    let mut builder = MeshBuilder::new(Dimension::Three);
    for (index, record) in records.iter().enumerate() {
        source.report_item(index, records.len())?;
        let number = |i: usize| f32::from_le_bytes(record.as_chunks().0[i]);
        let corners = [3, 6, 9].map(|i| Vec3::from([i, i + 1, i + 2].map(number)).as_dvec3());
        let first = builder.vertices(corners).start;
        builder.element([first, first + 1, first + 2]);
    }
    Ok(builder)
}

#[derive(Clone, Copy, PartialEq)]
enum Keyword {
    Solid,
    Facet,
    Normal,
    Loop,
    Vertex,
    Colour,
    /// Of the keyword that follows it.
    End,
    EndFacet,
    EndSolid,
}

/// Writers join and split the words of `end facet` and `outer loop` as they please.
fn keyword(word: &str) -> Option<Keyword> {
    use Keyword::*;
    const SPELLINGS: [(&str, Keyword); 13] = [
        ("vertex", Vertex),
        ("facet", Facet),
        ("normal", Normal),
        ("outer", Loop),
        ("loop", Loop),
        ("endloop", EndFacet),
        ("endfacet", EndFacet),
        ("outerloop", Loop),
        ("facetnormal", Facet),
        ("solid", Solid),
        ("endsolid", EndSolid),
        ("end", End),
        ("color", Colour),
    ];
    let letters = || {
        word.bytes()
            .filter(|byte| !b"_-:,;".contains(byte))
            .map(|byte| byte.to_ascii_lowercase())
    };
    let found = SPELLINGS
        .iter()
        .find(|(spelling, _)| letters().eq(spelling.bytes()));
    found.map(|&(_, keyword)| keyword)
}

/// Splits a line at its keywords, each with the text up to the next. A file may be all on one line.
fn statements(line: &str) -> impl Iterator<Item = (&str, Option<Keyword>, &str)> {
    let is_comment = |word: &&str| word.starts_with('#');
    let words = line
        .split_whitespace()
        .take_while(move |word| !is_comment(word));
    let mut words = words.map(|word| (word, keyword(word))).peekable();
    let end_of = move |word: &str| word.as_ptr().addr() - line.as_ptr().addr() + word.len();
    std::iter::from_fn(move || {
        let (mut word, mut kind) = words.next()?;
        if kind == Some(Keyword::End) {
            let ended;
            (word, ended) = words
                .next_if(|(_, kind)| kind.is_some())
                .unwrap_or((word, None));
            kind = Some(match ended {
                Some(Keyword::Facet | Keyword::Loop) => Keyword::EndFacet,
                _ => Keyword::EndSolid,
            });
        }
        // A solid's name may hold any keyword but the one that starts its first facet.
        let is_name = matches!(kind, Some(Keyword::Solid | Keyword::EndSolid));
        let belongs = |&(_, next): &(&str, Option<Keyword>)| {
            next.is_none() || is_name && next != Some(Keyword::Facet)
        };
        let last = std::iter::from_fn(|| words.next_if(belongs)).last();
        let rest = &line[end_of(word)..end_of(last.map_or(word, |(last, _)| last))];
        Some((word, kind, rest))
    })
}

fn ascii(text: &str, source: &Source) -> Result<MeshBuilder> {
    let mut builder = MeshBuilder::new(Dimension::Three);
    let mut corners: Vec<u32> = Vec::new();
    let mut ended = false;
    for line in source.lines(text) {
        let (number, line) = line?;
        for (word, keyword, rest) in statements(line) {
            let meaningless = |word: &str| {
                source.error(
                    number,
                    format!("{} has no meaning here in an STL file", quote(word)),
                )
            };
            match keyword.ok_or_else(|| meaningless(word))? {
                Keyword::Vertex => {
                    let mut words = words::split(rest);
                    corners.extend(builder.vertices([source.position(number, &mut words)?]));
                    words.next().map_or(Ok(()), |word| Err(meaningless(word)))?;
                }
                // A facet whose end is missing ends where the next begins.
                Keyword::Facet | Keyword::EndFacet | Keyword::Solid | Keyword::EndSolid => {
                    if (1..3).contains(&corners.len()) {
                        return Err(source.error(number, "a facet needs three vertices"));
                    }
                    source.check_corners(Some(number), corners.len())?;
                    builder.polygon(&corners);
                    corners.clear();
                    source.check_count(builder.count())?;
                    ended = keyword == Some(Keyword::EndSolid);
                    if ended || keyword == Some(Keyword::Solid) {
                        let name: Vec<&str> = rest.split_whitespace().collect();
                        builder.name([name.join(" ").as_str()]);
                    }
                }
                // Normals are not trusted, so they need not even be numbers.
                Keyword::Normal | Keyword::Loop | Keyword::Colour | Keyword::End => {}
            }
        }
    }
    if !corners.is_empty() {
        return Err(source.error(
            text.lines().count(),
            "the file ends in the middle of a facet",
        ));
    }
    if !ended && builder.count() > 0 {
        builder
            .mesh
            .omissions
            .push("The file has no `endsolid`: it may be cut short.".into());
    }
    Ok(builder)
}
