//! What egui paints in the 3D view, between and over the layers of the mesh.

use egui::{Align2, Color32, Pos2, Rect, Ui, vec2};
use glam::{DVec3, Vec3};

use super::camera::Camera;
use crate::app::engine::PixelLayout;
use crate::app::panels::{paint_outline, paint_walks};
use crate::app::picture::Picture;
use crate::app::{numbers, widgets};
use crate::problem::Problem;
use crate::study::Extreme;
use crate::study::probe::Probed;

/// Where and how this frame shows the problem.
pub struct Overlay<'a> {
    pub rect: Rect,
    pub camera: Camera,
    pub problem: &'a Problem,
}

impl Overlay<'_> {
    /// A point of the plane and its normal on the eye's side, in unit coordinates.
    pub fn plane(&self) -> (Vec3, Vec3) {
        let plane = self.problem.plane();
        let origin = self.problem.domain.frame.to_unit(plane.origin);
        let normal = plane.normal.normalize().as_vec3();
        (
            origin,
            normal * normal.dot(self.camera.eye() - origin).signum(),
        )
    }

    /// The map to the screen for points of a slice. It lays them on the plane as it is now, which
    /// may have moved on since they were solved.
    fn on_plane(&self) -> impl Fn(DVec3) -> Pos2 {
        let (frame, project) = (self.problem.domain.frame, self.camera.projector(self.rect));
        let (origin, normal) = self.plane();
        move |world| {
            let point = frame.to_unit(world);
            project(point - normal * normal.dot(point - origin))
        }
    }

    pub fn paint_outline(&self, painter: &egui::Painter, layout: &PixelLayout, colour: Color32) {
        let project = self.on_plane();
        paint_outline(painter, layout, |point| project(layout.lift(point)), colour);
    }

    /// Paints a slice's picture, and a frame round it if it is only a part of the cut.
    pub fn paint_slice(&self, painter: &egui::Painter, layout: &PixelLayout, picture: &Picture) {
        let (slice, project) = (&layout.slice, self.on_plane());
        let (width, height) = (slice.width as f64, slice.height as f64);
        let corners =
            [(0.0, 0.0), (width, 0.0), (0.0, height), (width, height)].map(|(column, row)| {
                let world = slice.position(column, row);
                (
                    project(world),
                    self.camera.depth(self.problem.domain.frame.to_unit(world)),
                )
            });
        picture.sprite.paint_quad(painter, corners);
        if layout.is_zoomed() {
            let frame = [0, 1, 3, 2].map(|corner| corners[corner].0);
            painter.add(egui::Shape::closed_line(
                frame.to_vec(),
                (1.0, Color32::WHITE),
            ));
        }
    }

    pub fn paint_probe(&self, painter: &egui::Painter, probe: &Probed) {
        let (frame, project) = (self.problem.domain.frame, self.camera.projector(self.rect));
        let points_per_length = f64::from(self.camera.points_per_unit(self.rect)) / frame.scale;
        paint_walks(
            painter,
            probe,
            |point| project(frame.to_unit(point)),
            points_per_length,
        );
    }

    /// Marks where u is highest on the boundary: with a ring if that point is hidden.
    pub fn paint_highest(&self, painter: &egui::Painter, extreme: &Extreme) {
        let point = self.problem.domain.frame.to_unit(extreme.point);
        let (at, to_eye) = (
            self.camera.projector(self.rect)(point),
            (self.camera.eye() - point).normalize(),
        );
        let is_seen = self
            .problem
            .domain
            .bvh
            .is_clear(point + 0.01 * to_eye, to_eye);
        painter.circle_stroke(at, 4.5, (3.5, Color32::from_black_alpha(170)));
        painter.circle(
            at,
            4.5,
            if is_seen {
                Color32::WHITE
            } else {
                Color32::TRANSPARENT
            },
            (1.5, Color32::WHITE),
        );
        widgets::tag(
            painter,
            at + vec2(8.0, 8.0),
            Align2::LEFT_TOP,
            format!("highest: {}", numbers::between(extreme.bounds)),
        );
    }

    pub fn paint_axes(&self, ui: &Ui) {
        let (painter, centre) = (ui.painter(), self.rect.left_bottom() + vec2(32.0, -32.0));
        let axes = [
            ("x", [225, 90, 85]),
            ("y", [85, 175, 95]),
            ("z", [85, 140, 235]),
        ];
        for (axis, (name, colour)) in axes.into_iter().enumerate() {
            let (seen, colour) = (self.camera.rotation().col(axis), widgets::colour(colour));
            let arm = vec2(seen.x, -seen.y);
            painter.line_segment([centre, centre + 18.0 * arm], (1.5, colour));
            painter.text(
                centre + 25.0 * arm,
                Align2::CENTER_CENTER,
                name,
                egui::FontId::proportional(12.0),
                colour,
            );
        }
    }
}
