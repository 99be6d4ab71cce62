//! The built-in scenes as cards with a picture each, and the recent files.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use egui::{Color32, ColorImage, Rect, RichText, Sense, TextureHandle, Ui, vec2};
use glam::{DVec2, DVec3, Mat3, Vec3, Vec3Swizzles};

use super::actions::UserAction;
use super::widgets;
use crate::export::{ColourMap, Scale};
use crate::geometry::Dimension;
use crate::problem::{Problem, Scene, builtin};
use crate::{Error, Progress, Result};

const CARD: egui::Vec2 = vec2(176.0, 168.0);
const WHOLE_TEXTURE: Rect = Rect::from_min_max(egui::Pos2::ZERO, egui::pos2(1.0, 1.0));
const THUMBNAIL: usize = 256;

#[derive(Default)]
pub struct Gallery {
    /// One for each built-in scene, drawn in the background when the gallery is first shown.
    thumbnails: Option<Arc<Vec<OnceLock<TextureHandle>>>>,
}

impl Gallery {
    pub fn show(&mut self, ui: &mut Ui, recent: &[PathBuf]) -> Option<UserAction> {
        let thumbnails = self
            .thumbnails
            .get_or_insert_with(|| start_drawing(ui.ctx().clone()));
        let mut action = None;
        let columns = if builtin::SCENES.len() > 8 { 5.0 } else { 4.0 };
        ui.set_width(columns * (CARD.x + ui.spacing().item_spacing.x));
        ui.heading("Scenes");
        let height = ui.content_rect().height() - 150.0;
        egui::ScrollArea::vertical()
            .min_scrolled_height(height)
            .max_height(height)
            .show(ui, |ui| {
                ui.horizontal_wrapped(|ui| {
                    for (scene, thumbnail) in builtin::SCENES.iter().zip(thumbnails.iter()) {
                        if card(ui, scene, thumbnail.get()).clicked() {
                            action = Some(UserAction::Open(scene.name.into()));
                        }
                    }
                });
                if !recent.is_empty() {
                    widgets::section(ui, "Recent files");
                }
                for path in recent {
                    if ui
                        .add(egui::Button::selectable(false, path.display().to_string()).truncate())
                        .clicked()
                    {
                        action = Some(UserAction::Open(path.clone()));
                    }
                }
            });
        ui.horizontal(|ui| {
            if ui.button("Open a file…").clicked() {
                action = Some(UserAction::ChooseScene);
            }
            if ui.button("Close").clicked() {
                ui.close();
            }
        });
        action
    }
}

fn card(
    ui: &mut Ui,
    scene: &builtin::Builtin,
    thumbnail: Option<&TextureHandle>,
) -> egui::Response {
    let (rect, response) = ui.allocate_exact_size(CARD, Sense::click());
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Button, true, scene.title));
    let visuals = ui.visuals();
    let fill = if response.hovered() || response.has_focus() {
        visuals.selection.bg_fill
    } else {
        visuals.extreme_bg_color
    };
    ui.painter().rect_filled(rect, 6, fill);
    let (picture, caption) = rect.shrink(4.0).split_top_bottom_at_y(rect.bottom() - 30.0);
    if let Some(texture) = thumbnail {
        let square = Rect::from_center_size(picture.center(), egui::Vec2::splat(picture.height()));
        ui.painter()
            .image(texture.id(), square, WHOLE_TEXTURE, Color32::WHITE);
    }
    let font = egui::TextStyle::Body.resolve(ui.style());
    ui.painter_at(rect).text(
        caption.center(),
        egui::Align2::CENTER_CENTER,
        scene.title,
        font,
        visuals.text_color(),
    );
    response.on_hover_ui(|ui| {
        ui.label(scene.description);
        ui.label(
            RichText::new(format!("quietwalk {}", scene.name))
                .monospace()
                .weak(),
        );
    })
}

fn start_drawing(ctx: egui::Context) -> Arc<Vec<OnceLock<TextureHandle>>> {
    let slots: Arc<Vec<_>> = Arc::new(builtin::SCENES.iter().map(|_| OnceLock::new()).collect());
    let shared = slots.clone();
    std::thread::spawn(move || {
        for (scene, slot) in builtin::SCENES.iter().zip(shared.iter()) {
            // A card without a picture still opens its scene, and that reports what is wrong.
            if let Ok(image) = Error::catching("the gallery", || thumbnail(scene.name)) {
                slot.get_or_init(|| {
                    ctx.load_texture(scene.name, image, egui::TextureOptions::LINEAR)
                });
                ctx.request_repaint();
            }
        }
    });
    slots
}

/// The scene's boundary, coloured by g.
fn thumbnail(name: &str) -> Result<ColorImage> {
    let problem = Problem::load(Scene::open(name)?, &Progress::default())?;
    let pixels = match problem.domain.dimension {
        Dimension::Two => flat(&problem),
        Dimension::Three => solid(&problem),
    };
    let values: Vec<f64> = pixels.iter().map(|&(value, _)| value).collect();
    let scale = Scale::robust(&values, ColourMap::Viridis, false);
    let colour = |&(value, light): &(f64, f32)| match scale.colour(value) {
        Some(colour) => Color32::BLACK.lerp_to_gamma(widgets::colour(colour), light),
        None => Color32::TRANSPARENT,
    };
    Ok(ColorImage::new(
        [THUMBNAIL; 2],
        pixels.iter().map(colour).collect(),
    ))
}

/// The centre of a pixel, from -1 to 1 each way with y up.
fn centre(pixel: usize) -> DVec2 {
    let place = DVec2::new(
        (pixel % THUMBNAIL) as f64,
        (THUMBNAIL - 1 - pixel / THUMBNAIL) as f64,
    );
    (place + 0.5) * 2.0 / THUMBNAIL as f64 - 1.0
}

/// Each pixel's g and brightness: in 2D, g at the nearest point of the boundary, fading inwards.
fn flat(problem: &Problem) -> Vec<(f64, f32)> {
    let domain = &problem.domain;
    let pixel = |pixel: usize| {
        let point = (1.1 * centre(pixel)).extend(0.0).as_vec3();
        if !domain.contains_unit(point) {
            return (f64::NAN, 0.0);
        }
        let closest = domain.bvh.closest(point);

        (
            problem.level(
                closest.primitive as usize,
                domain.frame.to_world(closest.point),
            ),
            if closest.distance < 0.09 { 1.0 } else { 0.45 },
        )
    };
    (0..THUMBNAIL * THUMBNAIL).map(pixel).collect()
}

/// Each pixel's g and brightness, by a depth buffer.
fn solid(problem: &Problem) -> Vec<(f64, f32)> {
    let (mesh, frame) = (&problem.domain.mesh, problem.domain.frame);
    let turn = Mat3::from_rotation_x(0.45) * Mat3::from_rotation_y(-0.5);
    let seen: Vec<DVec3> = mesh
        .vertices
        .iter()
        .map(|&vertex| (turn * frame.to_unit(vertex)).as_dvec3())
        .collect();
    let reach = 1.08
        * seen
            .iter()
            .map(|point| point.xy().abs().max_element())
            .fold(0.0, f64::max);
    let to_light = Vec3::new(-0.4, 0.6, 0.7).normalize();
    let mut pixels = vec![(f64::NAN, 0.0); THUMBNAIL * THUMBNAIL];
    let mut depths = vec![f64::MIN; pixels.len()];
    for (index, corners) in mesh.elements.iter().enumerate() {
        let [a, b, c] = corners.map(|corner| seen[corner as usize] / reach);
        let normal = (b - a).cross(c - a);
        let light = 0.5
            + 0.5
                * (normal * normal.z.signum())
                    .normalize_or_zero()
                    .as_vec3()
                    .dot(to_light)
                    .max(0.0);
        let [low, high] = [a.min(b).min(c), a.max(b).max(c)]
            .map(|end| ((end.xy() + 1.0) * THUMBNAIL as f64 / 2.0).as_usizevec2());
        for pixel in (low.y..=high.y)
            .flat_map(|y| (low.x..=high.x).map(move |x| (THUMBNAIL - 1 - y) * THUMBNAIL + x))
        {
            let [p, q, r] = [a, b, c].map(|corner| corner.xy() - centre(pixel));
            let weights = DVec3::new(q.perp_dot(r), r.perp_dot(p), p.perp_dot(q)) / normal.z;
            let point = weights.x * a + weights.y * b + weights.z * c;
            if weights.cmpge(DVec3::ZERO).all() && point.z > depths[pixel] {
                let world = frame.to_world(turn.transpose() * (point * reach).as_vec3());
                (depths[pixel], pixels[pixel]) = (point.z, (problem.level(index, world), light));
            }
        }
    }
    pixels
}
