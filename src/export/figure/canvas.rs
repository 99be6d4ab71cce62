//! A white page with lines, boxes and text, in pixels from the top left.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, OutlineCurve};
use glam::{Vec2, vec2};
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{ExtendedColorType, ImageEncoder};
use tiny_skia::{
    Color, FillRule, LineJoin, Paint, PathBuilder, Pixmap, Rect, Stroke, StrokeDash, Transform,
};

use crate::export::ticks::Tick;
use crate::{Error, Result};

pub type Rgb = [u8; 3];

pub const INK: Rgb = [30, 32, 38];
pub const MUTED: Rgb = [105, 108, 116];
pub const GRID: Rgb = [226, 228, 232];

/// Text sizes: pixels to the em.
pub const TITLE: f32 = 27.0;
pub const LABEL: f32 = 23.0;
pub const SMALL: f32 = 20.0;

pub const MARGIN: f32 = 24.0;
/// From an axis to its numbers.
const TICK_GAP: f32 = 13.0;
/// The room that a horizontal axis takes below its frame.
pub const AXIS_HEIGHT: f32 = 72.0;

static FONT: LazyLock<FontRef> = LazyLock::new(|| {
    FontRef::try_from_slice(epaint_default_fonts::UBUNTU_LIGHT).expect("the built-in font parses")
});

/// Which point of a line of text is put at the given place. Its middle height always is.
#[derive(Clone, Copy)]
pub enum Anchor {
    Left,
    Centre,
    Right,
    /// Centred, and reading upwards.
    Upright,
}

/// A rectangle of the page.
#[derive(Clone, Copy)]
pub struct Area {
    pub corner: Vec2,
    pub size: Vec2,
}

impl Area {
    /// An area on whole pixels, which keeps its edges sharp.
    pub fn new(corner: Vec2, size: Vec2) -> Self {
        let (corner, size) = (corner.round(), size.round());
        Self { corner, size }
    }

    /// The point at fractions of the width from the left and of the height from the bottom.
    pub fn at(&self, x: f64, y: f64) -> Vec2 {
        self.corner + self.size * vec2(x as f32, 1.0 - y as f32)
    }
}

/// The numbers and the name along one side of an area.
pub struct Axis {
    pub ticks: Vec<Tick>,
    pub label: String,
}

impl Axis {
    /// The room that it takes beside its frame when upright.
    pub fn width(&self) -> f32 {
        let numbers = self.ticks.iter().map(|(_, text)| text_width(text, SMALL));
        TICK_GAP + numbers.fold(0.0, f32::max) + 1.6 * LABEL
    }
}

pub struct Canvas(Pixmap);

impl Canvas {
    pub fn new(size: Vec2) -> Result<Self> {
        let (width, height) = (size.x.ceil() as u32, size.y.ceil() as u32);
        let mut pixmap = Pixmap::new(width, height).ok_or_else(|| {
            Error::Limit(format!("a figure cannot be {width} by {height} pixels"))
        })?;
        pixmap.fill(Color::WHITE);
        Ok(Self(pixmap))
    }

    /// Sets each pixel of the area from its fractions of the way right and down.
    pub fn paint(&mut self, area: Area, colour: impl Fn(f64, f64) -> Option<Rgb>) {
        let (corner, size) = (area.corner.as_uvec2(), area.size.as_uvec2());
        let stride = 4 * self.0.width() as usize;
        let rows = self.0.data_mut().chunks_exact_mut(stride);
        for (y, row) in (0..size.y).zip(rows.skip(corner.y as usize)) {
            let down = (f64::from(y) + 0.5) / f64::from(size.y);
            for (x, pixel) in (0..size.x).zip(row.chunks_exact_mut(4).skip(corner.x as usize)) {
                if let Some(rgb) = colour((f64::from(x) + 0.5) / f64::from(size.x), down) {
                    pixel[..3].copy_from_slice(&rgb);
                }
            }
        }
    }

    pub fn fill(&mut self, Area { corner, size }: Area, colour: Rgb) {
        if let Some(rect) = Rect::from_xywh(corner.x, corner.y, size.x, size.y) {
            self.0
                .fill_rect(rect, &brush(colour), Transform::identity(), None);
        }
    }

    pub fn dot(&mut self, at: Vec2, radius: f32, colour: Rgb) {
        if let Some(path) = PathBuilder::from_circle(at.x, at.y, radius) {
            let place = Transform::identity();
            self.0
                .fill_path(&path, &brush(colour), FillRule::Winding, place, None);
        }
    }

    pub fn line(&mut self, points: &[Vec2], width: f32, dashed: bool, colour: Rgb) {
        let mut path = PathBuilder::new();
        for (index, point) in points.iter().enumerate() {
            match index {
                0 => path.move_to(point.x, point.y),
                _ => path.line_to(point.x, point.y),
            }
        }
        let stroke = Stroke {
            width,
            line_join: LineJoin::Round,
            dash: StrokeDash::new(vec![9.0, 6.0], 0.0).filter(|_| dashed),
            ..Stroke::default()
        };
        if let Some(path) = path.finish() {
            self.0
                .stroke_path(&path, &brush(colour), &stroke, Transform::identity(), None);
        }
    }

    /// A sharp line, one pixel wide, along a row or a column.
    pub fn rule(&mut self, from: Vec2, to: Vec2, colour: Rgb) {
        self.fill(Area::new(from.min(to), (to - from).abs() + 1.0), colour);
    }

    pub fn frame(&mut self, area: Area) {
        for side in [0.0, 1.0] {
            self.rule(area.at(side, 0.0), area.at(side, 1.0), INK);
            self.rule(area.at(0.0, side), area.at(1.0, side), INK);
        }
    }

    pub fn axis_below(&mut self, area: Area, axis: &Axis) {
        for (t, text) in &axis.ticks {
            let at = area.at(*t, 0.0);
            self.rule(at, at + vec2(0.0, 6.0), INK);
            self.text(text, at + vec2(0.0, 23.0), SMALL, Anchor::Centre, INK);
        }
        let at = area.at(0.5, 0.0) + vec2(0.0, AXIS_HEIGHT - 0.7 * LABEL);
        self.text(&axis.label, at, LABEL, Anchor::Centre, INK);
    }

    pub fn axis_left(&mut self, area: Area, axis: &Axis) {
        self.upright_axis(area, axis, 0.0, Anchor::Right);
    }

    pub fn axis_right(&mut self, area: Area, axis: &Axis) {
        self.upright_axis(area, axis, 1.0, Anchor::Left);
    }

    fn upright_axis(&mut self, area: Area, axis: &Axis, side: f64, anchor: Anchor) {
        let outwards = vec2(2.0 * side as f32 - 1.0, 0.0);
        for (t, text) in &axis.ticks {
            let at = area.at(side, *t);
            self.rule(at, at + 6.0 * outwards, INK);
            self.text(text, at + TICK_GAP * outwards, SMALL, anchor, INK);
        }
        let at = area.at(side, 0.5) + (axis.width() - 0.5 * LABEL) * outwards;
        self.text(&axis.label, at, LABEL, Anchor::Upright, INK);
    }

    /// Writes centred text, smaller if that is what it takes to fit `width`.
    pub fn heading(&mut self, text: &str, at: Vec2, size: f32, width: f32, colour: Rgb) {
        let size = size * (width / text_width(text, size)).min(1.0);
        self.text(text, at, size, Anchor::Centre, colour);
    }

    pub fn text(&mut self, text: &str, at: Vec2, size: f32, anchor: Anchor, colour: Rgb) {
        let (path, width) = outline(text, size);
        let Some(path) = path.finish() else { return };
        let (share, degrees) = match anchor {
            Anchor::Left => (0.0, 0.0),
            Anchor::Centre => (0.5, 0.0),
            Anchor::Right => (1.0, 0.0),
            Anchor::Upright => (0.5, -90.0),
        };
        let place = Transform::from_translate(-share * width, (0.35 * size).round())
            .post_rotate(degrees)
            .post_translate(at.x.round(), at.y.round());
        // The face is a light one; tracing its edge gives the weight that print needs.
        let edge = Stroke {
            width: 0.022 * size,
            ..Stroke::default()
        };
        let brush = brush(colour);
        self.0
            .fill_path(&path, &brush, FillRule::Winding, place, None);
        self.0.stroke_path(&path, &brush, &edge, place, None);
    }

    pub fn png(&self) -> Result<Vec<u8>> {
        rgba_png(self.0.width(), self.0.height(), self.0.data())
    }
}

/// Encodes rows of RGBA bytes, top row first.
pub fn rgba_png(width: u32, height: u32, rgba: &[u8]) -> Result<Vec<u8>> {
    let refused = |why| Error::Limit(format!("cannot make a {width} by {height} PNG: {why}"));
    if rgba.len() as u64 != 4 * u64::from(width) * u64::from(height) {
        return Err(refused(format!("{} bytes were given", rgba.len())));
    }
    let mut bytes = Vec::new();
    PngEncoder::new_with_quality(&mut bytes, CompressionType::Level(2), FilterType::Up)
        .write_image(rgba, width, height, ExtendedColorType::Rgba8)
        .map_err(|error| refused(error.to_string()))?;
    Ok(bytes)
}

pub fn text_width(text: &str, size: f32) -> f32 {
    outline(text, size).1
}

fn brush([red, green, blue]: Rgb) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, 255);
    paint
}

/// Each character and whether it is raised. Numbers are set as in print: 2e-5 becomes 2×10⁻⁵.
fn typeset(text: &str) -> Vec<(char, bool)> {
    let mut characters = Vec::new();
    for word in text.split_inclusive(' ') {
        let mut put = |part: &str, raised| characters.extend(part.chars().map(|c| (c, raised)));
        let number = word.trim_end_matches([' ', ',', ')']);
        if !number.parse().is_ok_and(f64::is_finite) {
            put(word, false);
            continue;
        }
        match number.replace('-', "−").split_once('e') {
            Some((digits, power)) => {
                let lead = format!("{digits}×10");
                put(if digits == "1" { "10" } else { &lead }, false);
                put(power, true);
            }
            None => put(&number.replace('-', "−"), false),
        }
        put(&word[number.len()..], false);
    }
    characters
}

/// The glyphs of a line with its baseline at y = 0, and its width.
fn outline(text: &str, size: f32) -> (PathBuilder, f32) {
    let mut path = PathBuilder::new();
    let mut pen = 0.0;
    for (character, raised) in typeset(text) {
        let (shrink, lift) = if raised { (0.72, 0.38) } else { (1.0, 0.0) };
        let scale = shrink * size / FONT.units_per_em().unwrap_or(1000.0);
        let place = |p: ab_glyph::Point| vec2(pen + p.x * scale, -lift * size - p.y * scale);
        let glyph = FONT.glyph_id(character);
        let mut end = None;
        for curve in FONT.outline(glyph).into_iter().flat_map(|o| o.curves) {
            let [a, b, c, d] = match curve {
                OutlineCurve::Line(a, b) => [a, a, b, b].map(place),
                OutlineCurve::Cubic(a, b, c, d) => [a, b, c, d].map(place),
                OutlineCurve::Quad(a, b, c) => {
                    let [a, b, c] = [a, b, c].map(place);
                    [a, a.lerp(b, 2.0 / 3.0), c.lerp(b, 2.0 / 3.0), c]
                }
            };
            if end.replace(d) != Some(a) {
                path.move_to(a.x, a.y);
            }
            path.cubic_to(b.x, b.y, c.x, c.y, d.x, d.y);
        }
        pen += FONT.h_advance_unscaled(glyph) * scale;
    }
    (path, pen)
}
