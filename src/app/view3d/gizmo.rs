//! The plane's frame, and the two handles that slide and turn it.

use egui::{Color32, CursorIcon, Pos2, Rect, Response, Sense, Stroke, Ui};
use glam::{Quat, Vec2, Vec3};

use super::camera::Camera;
use crate::app::{theme, widgets};
use crate::geometry::Frame;
use crate::problem::Plane;

/// The length of the normal's arrow, in points, when it lies across the view.
const ARM: f32 = 84.0;

/// The frame round the shadow that `points` cast on the plane.
pub fn outline(ui: &Ui, rect: Rect, camera: &Camera, frame: Frame, plane: &Plane, points: &[Vec3]) {
    let (right, up) = plane.axes();
    let (right, up, origin) = (right.as_vec3(), up.as_vec3(), frame.to_unit(plane.origin));
    let flat = points
        .iter()
        .map(|&point| Vec2::new((point - origin).dot(right), (point - origin).dot(up)));
    let (min, max) = flat.fold((Vec2::MAX, Vec2::MIN), |(min, max), p| {
        (min.min(p), max.max(p))
    });
    let (min, max, project) = (min - 0.04, max + 0.04, camera.projector(rect));
    let corners = [
        (min.x, min.y),
        (max.x, min.y),
        (max.x, max.y),
        (min.x, max.y),
    ];
    let corners = corners.map(|(x, y)| project(origin + x * right + y * up));
    let stroke = Stroke::new(1.0, theme::accent(ui).gamma_multiply(0.55));
    ui.painter_at(rect)
        .add(egui::Shape::closed_line(corners.to_vec(), stroke));
}

/// Draws the handles, and moves `plane` as they are dragged. Says whether one is.
pub fn handles(ui: &Ui, rect: Rect, camera: &Camera, frame: Frame, plane: &mut Plane) -> bool {
    let normal = plane.normal.normalize().as_vec3();
    let origin = frame.to_unit(plane.origin);
    // The handles stand at the point of the plane nearest the middle, wherever its origin is.
    let foot = normal * normal.dot(origin);
    let (project, points_per_unit) = (camera.projector(rect), camera.points_per_unit(rect));
    let outward = normal * normal.dot(camera.eye() - foot).signum();
    let (base, tip) = (
        project(foot),
        project(foot + outward * ARM / points_per_unit),
    );

    let painter = ui.painter_at(rect);
    painter.line_segment([base, tip], (4.0, Color32::from_black_alpha(160)));
    painter.line_segment([base, tip], (2.0, Color32::WHITE));
    let turn = handle(ui, rect, tip, "Turn the plane", 7.0);
    let slide = handle(ui, rect, base, "Slide the plane", 2.0);

    if slide.drag_delta() != egui::Vec2::ZERO {
        // An arrow seen end on has no direction on screen: then down is towards the eye.
        let along = (tip - base) / ARM;
        let along = if along.length() < 0.15 {
            egui::Vec2::DOWN
        } else {
            along
        };
        let points = slide.drag_delta().dot(along.normalized()) / along.length().max(0.5);
        let moved = (foot + outward * points / points_per_unit).clamp_length_max(3f32.sqrt());
        plane.origin += (moved - foot).as_dvec3() * frame.scale;
    }
    if turn.drag_delta() != egui::Vec2::ZERO {
        let drag = turn.drag_delta() / ARM;
        let axis = camera.rotation().transpose() * Vec3::new(drag.y, drag.x, 0.0);
        plane.origin = frame.to_world(foot);
        plane.normal = (Quat::from_scaled_axis(axis) * normal)
            .as_dvec3()
            .normalize();
    }
    slide.dragged() || turn.dragged()
}

fn handle(ui: &Ui, within: Rect, at: Pos2, name: &str, rounding: f32) -> Response {
    let reach = Rect::from_center_size(at, egui::Vec2::splat(22.0)).intersect(within);
    let response = widgets::surface(ui, reach, name, Sense::drag());
    let lit = response.hovered() || response.dragged();
    let fill = if lit {
        theme::accent(ui)
    } else {
        Color32::WHITE
    };
    let knob = Rect::from_center_size(at, egui::Vec2::splat(12.0));
    let edge = (1.0, Color32::from_black_alpha(200));
    ui.painter_at(within)
        .rect(knob, rounding, fill, edge, egui::StrokeKind::Outside);
    response
        .on_hover_and_drag_cursor(CursorIcon::Grab)
        .on_hover_text(name)
}
