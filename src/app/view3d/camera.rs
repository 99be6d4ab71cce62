//! A turntable camera in the domain's unit coordinates.

use std::f32::consts::FRAC_PI_2;

use egui::{Pos2, Rect};
use glam::{Mat3, Mat4, Vec2, Vec3, Vec4};

/// The eye keeps this distance. Zooming narrows the view, so nothing ever passes behind the eye.
const DISTANCE: f32 = 7.0;
/// Nothing is farther than this from the target.
const REACH: f32 = 4.0;
const RADIANS_PER_POINT: f32 = 0.009;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Camera {
    yaw: f32,
    pitch: f32,
    z_up: bool,
    target: Vec3,
    /// Half the width and height that must be in view, at the target's depth.
    half_view: Vec2,
}

impl Camera {
    /// Looks at `points` from the side that `direction` points to.
    pub fn facing(direction: Vec3, z_up: bool, points: &[Vec3]) -> Self {
        let direction = (upright(z_up) * direction).normalize();
        let mut camera = Self {
            yaw: direction.x.atan2(direction.z),
            pitch: direction.y.asin(),
            z_up,
            target: Vec3::ZERO,
            half_view: Vec2::ONE,
        };
        camera.fit(points);
        camera
    }

    pub fn fit(&mut self, points: &[Vec3]) {
        let rotation = self.rotation();
        let seen = points.iter().map(|&point| {
            let point = rotation * point;
            point.truncate() / (1.0 - point.z / DISTANCE)
        });
        let (min, max) = seen.fold((Vec2::MAX, Vec2::MIN), |(min, max), p| {
            (min.min(p), max.max(p))
        });
        self.target = rotation.transpose() * ((min + max) / 2.0).extend(0.0);
        self.half_view = (0.58 * (max - min)).max(Vec2::splat(0.05));
    }

    /// From unit coordinates to right, up and towards the eye.
    pub fn rotation(&self) -> Mat3 {
        Mat3::from_rotation_x(self.pitch) * Mat3::from_rotation_y(-self.yaw) * upright(self.z_up)
    }

    pub fn eye(&self) -> Vec3 {
        self.target + DISTANCE * self.rotation().row(2)
    }

    /// How far `point` is in front of the eye, where the target is at 1.
    pub fn depth(&self, point: Vec3) -> f32 {
        1.0 - self.rotation().row(2).dot(point - self.target) / DISTANCE
    }

    pub fn points_per_unit(&self, rect: Rect) -> f32 {
        (Vec2::new(rect.width(), rect.height()) / (2.0 * self.half_view)).min_element()
    }

    pub fn clip_from_unit(&self, rect: Rect) -> Mat4 {
        let scale = 2.0 * self.points_per_unit(rect);
        let depth = (1.0 + REACH / DISTANCE) / (2.0 * REACH);
        let projection = Mat4::from_cols(
            Vec4::X * scale / rect.width(),
            Vec4::Y * scale / rect.height(),
            Vec4::new(0.0, 0.0, -depth, -1.0 / DISTANCE),
            Vec4::new(0.0, 0.0, REACH * depth, 1.0),
        );
        projection * Mat4::from_mat3(self.rotation()) * Mat4::from_translation(-self.target)
    }

    /// The map from unit coordinates to the screen.
    pub fn projector(&self, rect: Rect) -> impl Fn(Vec3) -> Pos2 + use<> {
        let matrix = self.clip_from_unit(rect);
        move |point| {
            let clip = matrix * point.extend(1.0);
            rect.center() + egui::vec2(clip.x, -clip.y) / clip.w.max(0.1) * rect.size() / 2.0
        }
    }

    /// The direction from the eye through a point of the screen.
    pub fn ray(&self, rect: Rect, position: Pos2) -> Vec3 {
        let offset = (position - rect.center()) / self.points_per_unit(rect);
        self.rotation().transpose() * Vec3::new(offset.x, -offset.y, -DISTANCE).normalize()
    }

    pub fn orbit(&mut self, drag: egui::Vec2) {
        self.yaw -= drag.x * RADIANS_PER_POINT;
        self.pitch = (self.pitch + drag.y * RADIANS_PER_POINT).clamp(-FRAC_PI_2, FRAC_PI_2);
    }

    pub fn pan(&mut self, drag: egui::Vec2, rect: Rect) {
        let shift = self.rotation().transpose() * Vec3::new(-drag.x, drag.y, 0.0);
        self.target = (self.target + shift / self.points_per_unit(rect)).clamp_length_max(2.0);
    }

    pub fn zoom(&mut self, factor: f32) {
        let size = self.half_view.max_element();
        self.half_view *= (size / factor).clamp(0.005, 8.0) / size;
    }
}

fn upright(z_up: bool) -> Mat3 {
    Mat3::from_rotation_x(if z_up { -FRAC_PI_2 } else { 0.0 })
}
