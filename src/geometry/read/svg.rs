//! The outlines and fills of an SVG drawing's visible shapes, through usvg.
//!
//! Coordinates are the drawing's user units. The page is mirrored top to bottom, so that y points
//! up and the domain looks as it does in an editor.

use glam::{DAffine2, DVec2};
use usvg::roxmltree::{Document, ParsingOptions};
use usvg::tiny_skia_path::{PathSegment, Point};

use super::Source;
use crate::Result;
use crate::geometry::fill::{Fill, FillRule, Ink};
use crate::geometry::mesh::MeshBuilder;
use crate::geometry::{Dimension, Mesh};
use crate::text;

/// How far a segment may be from its curve, as a part of its shape's size.
const FLATNESS: f64 = 2e-5;
/// Paint that is less opaque than this cannot be seen. Editors hide page rectangles with 0.01.
const MIN_OPACITY: f32 = 0.015;
/// A colour with no channel below this passes for white.
const MIN_WHITE: u8 = 250;
/// The parsers recurse over nested elements.
const MAX_DEPTH: usize = 100;
/// Arrowheads and the page's colour would otherwise become shapes.
const STYLE: &str = "* { marker-start: none !important; marker-mid: none !important; marker-end: none !important; background-color: none !important }";

/// Elements that have no outline here, and what to tell the user.
const OMISSIONS: [(&str, &str); 4] = [
    ("text", "Left out the text: convert it to paths to use it."),
    ("image", "Left out the images."),
    ("clipPath", "Ignored the clipping paths."),
    ("mask", "Ignored the masks."),
];

pub fn read(bytes: Vec<u8>, source: &Source) -> Result<Mesh> {
    let mut text = text::decode(bytes);
    if depth(&text) > MAX_DEPTH {
        return Err(source.error(
            None,
            format!("elements nest deeper than the limit of {MAX_DEPTH}"),
        ));
    }
    // XML allows nothing before its declaration, and people leave blank lines there.
    let blank = text.len() - text.trim_start().len();
    let skipped_lines = text::line_at(&text, blank) - 1;
    text.drain(..blank);
    let options = ParsingOptions {
        allow_dtd: true,
        ..Default::default()
    };
    let document = Document::parse_with_options(&text, options).map_err(|error| {
        source.error(
            error.pos().row as usize + skipped_lines,
            format!("this is not valid SVG: {error}"),
        )
    })?;

    let mut builder = MeshBuilder::new(Dimension::Two);
    for (tag, sentence) in OMISSIONS {
        if document
            .descendants()
            .any(|node| node.tag_name().name() == tag)
        {
            builder.mesh.omissions.push(sentence.into());
        }
    }
    let root = document.root_element();
    let view_box = root.attribute("viewBox").and_then(view_box_corner);
    let mut in_user_units = text.clone();
    // Without a width and a height, usvg makes the page as large as the view box: no scaling.
    for size in root
        .attributes()
        .filter(|size| view_box.is_some() && matches!(size.name(), "width" | "height"))
    {
        in_user_units.replace_range(size.range(), &" ".repeat(size.range().len()));
    }
    let tree = convert(&in_user_units)
        .map_err(|error| source.error(None, format!("this is not valid SVG: {error}")))?;
    let corner = view_box.unwrap_or_default() + DVec2::Y * f64::from(tree.size().height());
    let page = DAffine2::from_cols(DVec2::X, DVec2::NEG_Y, corner);
    add_group(
        tree.root(),
        page,
        1.0,
        &mut Vec::new(),
        &mut builder,
        source,
    )?;
    if builder.mesh.elements.is_empty() {
        let why = builder.mesh.omissions.join(" ");
        return Err(source.error(
            None,
            format!("the drawing has no visible paths or shapes. {why}").trim_end(),
        ));
    }
    Ok(builder.mesh)
}

/// About how deep the tags of an XML text nest.
fn depth(text: &str) -> usize {
    let (mut depth, mut deepest) = (0_usize, 0);
    for pair in text.as_bytes().windows(2) {
        match pair {
            b"</" | b"/>" => depth = depth.saturating_sub(1),
            b"<!" | b"<?" => {}
            [b'<', _] => depth += 1,
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}

fn view_box_corner(view_box: &str) -> Option<DVec2> {
    let words = view_box
        .split(|c: char| c == ',' || c.is_whitespace())
        .filter(|word| !word.is_empty());
    match words.map(text::number).collect::<Option<Vec<f64>>>()?[..] {
        [x, y, width, height] if width > 0.0 && height > 0.0 => Some(DVec2::new(x, y)),
        _ => None,
    }
}

fn convert(text: &str) -> Result<usvg::Tree, usvg::Error> {
    let options = usvg::Options {
        style_sheet: Some(STYLE.into()),
        ..Default::default()
    };
    // Images have no outline, so no other file is ever opened.
    let image_href = usvg::ImageHrefResolver {
        resolve_data: Box::new(|_, _, _, _| None),
        resolve_string: Box::new(|_, _, _| None),
    };
    usvg::Tree::from_str(text, &options, &usvg::Resolvers { image_href })
}

/// `ids` holds those of the enclosing groups, the outermost first.
fn add_group<'a>(
    group: &'a usvg::Group,
    outer: DAffine2,
    outer_opacity: f32,
    ids: &mut Vec<&'a str>,
    builder: &mut MeshBuilder,
    source: &Source,
) -> Result<()> {
    let usvg::Transform {
        sx,
        ky,
        kx,
        sy,
        tx,
        ty,
    } = group.transform();
    let transform = outer * DAffine2::from_cols_array(&[sx, ky, kx, sy, tx, ty].map(f64::from));
    let opacity = outer_opacity * group.opacity().get();
    for node in group.children() {
        ids.push(node.id());
        match node {
            usvg::Node::Group(inner) => add_group(inner, transform, opacity, ids, builder, source)?,
            usvg::Node::Path(path) if path.is_visible() => {
                builder.name(ids.iter().rev().copied());
                add_shape(path, transform, opacity, builder);
                source.check_count(builder.mesh.elements.len())?;
            }
            _ => {}
        }
        ids.pop();
    }
    Ok(())
}

/// Adds a path if its fill or its stroke can be seen through groups of this opacity.
fn add_shape(path: &usvg::Path, transform: DAffine2, opacity: f32, builder: &mut MeshBuilder) {
    let shows = |own: usvg::Opacity| opacity * own.get() >= MIN_OPACITY;
    let fill = path.fill().filter(|fill| shows(fill.opacity()));
    let stroked = path.stroke().is_some_and(|stroke| shows(stroke.opacity()));
    if fill.is_none() && !stroked {
        return;
    }
    let first = builder.mesh.elements.len();
    add_outline(path, transform, fill.is_some(), builder);
    let elements = first..builder.mesh.elements.len();
    builder.mesh.fills.extend(fill.map(|fill| Fill {
        elements,
        rule: match fill.rule() {
            usvg::FillRule::NonZero => FillRule::NonZero,
            usvg::FillRule::EvenOdd => FillRule::EvenOdd,
        },
        ink: ink(fill.paint()),
        stroked,
        named: !path.id().is_empty(),
    }));
}

fn ink(paint: &usvg::Paint) -> Ink {
    match *paint {
        usvg::Paint::Color(usvg::Color { red, green, blue }) => {
            if red.min(green).min(blue) >= MIN_WHITE {
                Ink::Paper
            } else {
                Ink::Colour([red, green, blue])
            }
        }
        _ => Ink::Varied,
    }
}

fn add_outline(path: &usvg::Path, transform: DAffine2, filled: bool, builder: &mut MeshBuilder) {
    let plain = |point: Point| DVec2::new(point.x.into(), point.y.into());
    let bounds = path.data().bounds();
    let tolerance = FLATNESS * f64::from(bounds.width().max(bounds.height()));
    let mut finish = |points: &mut Vec<DVec2>, closed: bool| {
        points.dedup();
        // A fill closes an open path, as it does on the screen.
        let closed = (closed || filled) && points.first() != points.last();
        builder.path(
            points
                .drain(..)
                .map(|point| transform.transform_point2(point).extend(0.0)),
            closed,
        );
    };
    let mut points: Vec<DVec2> = Vec::new();
    for segment in path.data().segments() {
        let here = points.last().copied().unwrap_or_default();
        match segment {
            PathSegment::MoveTo(to) => {
                finish(&mut points, false);
                points.push(plain(to));
            }
            PathSegment::LineTo(to) => points.push(plain(to)),
            PathSegment::QuadTo(control, to) => {
                let [a, b] = [here, plain(to)].map(|end| end.lerp(plain(control), 2.0 / 3.0));
                points.extend(flatten([here, a, b, plain(to)], tolerance));
            }
            PathSegment::CubicTo(a, b, to) => {
                points.extend(flatten([here, plain(a), plain(b), plain(to)], tolerance))
            }
            PathSegment::Close => finish(&mut points, true),
        }
    }
    finish(&mut points, false);
}

/// Points on a cubic Bézier curve after its start, as many as Wang's bound asks for.
fn flatten([a, b, c, d]: [DVec2; 4], tolerance: f64) -> impl Iterator<Item = DVec2> {
    let bend = (a - 2.0 * b + c).length().max((b - 2.0 * c + d).length());
    let count = ((0.75 * bend / tolerance).sqrt().ceil() as u32).clamp(1, 1024);
    (1..=count).map(move |i| {
        let t = f64::from(i) / f64::from(count);
        let s = 1.0 - t;
        a * s.powi(3) + (b * s + c * t) * (3.0 * s * t) + d * t.powi(3)
    })
}
