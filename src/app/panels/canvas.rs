//! What is painted in a pane: the field, the outline, the probe and the pointer's reading.

use egui::{Align2, Color32, Painter, Pos2, Rect, Stroke, vec2};
use glam::{DVec2, DVec3};

use super::viewport::Lens;
use crate::app::document::Document;
use crate::app::engine::{Extent, PixelLayout};
use crate::app::picture::Pictures;
use crate::app::{numbers, widgets};
use crate::study::probe::Probed;

const SHADOW: Color32 = Color32::from_black_alpha(150);

pub fn paint_field(painter: &Painter, lens: Lens, pictures: &Pictures, side: usize) {
    let extent = Extent::of(&pictures.results.layout.slice);
    let rect = Rect::from_two_pos(lens.to_screen(extent.min), lens.to_screen(extent.max));
    pictures.panes[side].sprite.paint(painter, rect);
    let pixel = rect.width() / pictures.results.layout.slice.width as f32;
    for line in &pictures.lines[side] {
        painter.line(
            line.iter()
                .map(|at| rect.min + pixel * vec2(at.x, at.y))
                .collect(),
            (1.0, Color32::from_white_alpha(190)),
        );
    }
}

/// A 2D boundary in the colours of its conditions.
pub fn paint_conditions(painter: &Painter, lens: Lens, document: &Document) {
    let (mesh, swatches) = (&document.problem.domain.mesh, document.swatches());
    let segments = Vec::from_iter(mesh.elements.iter().zip(document.tags.iter()));
    for run in segments.chunk_by(|(a, tag), (b, next)| a[1] == b[0] && tag == next) {
        let vertices = std::iter::once(run[0].0[0]).chain(run.iter().map(|segment| segment.0[1]));
        let (kind, emphasis) = swatches[*run[0].1 as usize];
        let width = [3.0, 4.0, 6.0][emphasis as usize];
        painter.line(
            thinned(
                vertices.map(|vertex| lens.to_screen(mesh.vertices[vertex as usize].truncate())),
            ),
            (width, kind.colour(emphasis)),
        );
    }
}

/// The line that is plotted, from its dot.
pub fn paint_line(painter: &Painter, ends: [Pos2; 2]) {
    painter.line_segment(ends, (3.4, SHADOW));
    painter.line_segment(ends, (1.6, Color32::WHITE));
    painter.circle(ends[0], 3.5, Color32::WHITE, (1.0, SHADOW));
}

/// Leaves out points that are too near the one before to be told from it, but for the last.
fn thinned(points: impl Iterator<Item = Pos2>) -> Vec<Pos2> {
    let (mut kept, mut skipped) = (Vec::<Pos2>::new(), None);
    for point in points {
        let is_far = kept.last().is_none_or(|last| last.distance_sq(point) > 4.0);
        skipped = (!is_far).then_some(point);
        kept.extend(is_far.then_some(point));
    }
    kept.extend(skipped);
    kept
}

pub fn paint_outline(
    painter: &Painter,
    layout: &PixelLayout,
    project: impl Fn(DVec2) -> Pos2,
    colour: Color32,
) {
    for line in &layout.outline {
        let points = thinned(line.iter().map(|&point| project(point)));
        painter.line(points, Stroke::new(1.4, colour));
    }
}

/// The probe's point, its sphere and its sample walks, seen through `project`.
pub fn paint_walks(
    painter: &Painter,
    probe: &Probed,
    project: impl Fn(DVec3) -> Pos2,
    points_per_length: f64,
) {
    let size = |radius: f64| (radius * points_per_length) as f32;
    for (index, walk) in probe.walks.iter().enumerate() {
        // Every walk's spheres at once would hide the picture.
        for &(centre, radius) in walk.iter().skip(1).filter(|_| index == 0) {
            painter.circle_stroke(
                project(centre),
                size(radius),
                (0.8, Color32::from_white_alpha(90)),
            );
        }
        let path: Vec<Pos2> = walk.iter().map(|&(centre, _)| project(centre)).collect();
        for ends in path.windows(2) {
            painter.line_segment([ends[0], ends[1]], (2.4, SHADOW));
        }
        for ends in path.windows(2) {
            painter.line_segment([ends[0], ends[1]], (1.0, Color32::WHITE));
        }
        if let Some(&end) = path.last() {
            painter.circle(end, 3.0, Color32::from_rgb(255, 90, 110), (1.0, SHADOW));
        }
    }
    let centre = project(probe.point);
    painter.circle_stroke(centre, size(probe.radius), (3.2, SHADOW));
    painter.circle_stroke(centre, size(probe.radius), (1.6, Color32::WHITE));
    painter.circle(centre, 3.5, Color32::WHITE, (1.0, SHADOW));
}

/// A cross at the hovered point, and a tag with this side's value. `anchor` is the tag's corner that
/// is next to the cross.
pub fn paint_reading(
    painter: &Painter,
    lens: Lens,
    pictures: &Pictures,
    side: usize,
    hovered: DVec2,
    anchor: Align2,
) -> Option<()> {
    let (results, field) = (&pictures.results, pictures.look.fields[side]);
    let place = results.layout.place_at(hovered)?;
    let value = field.at(results, side, place)?;
    let text = match field.error_at(results, side, place) {
        None => numbers::significant(value, 3),
        error => numbers::with_error(value, error),
    };
    let at = lens.to_screen(hovered);
    for (width, colour) in [(3.0, SHADOW), (1.0, Color32::WHITE)] {
        for arm in [vec2(6.0, 0.0), vec2(0.0, 6.0)] {
            painter.line_segment([at - arm, at + arm], (width, colour));
        }
    }
    widgets::tag(painter, at - 8.0 * anchor.to_sign(), anchor, text);
    Some(())
}
