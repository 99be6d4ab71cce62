//! The built-in scenes as cards with a picture each, and the recent files.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::actions::UserAction;
use super::thumbnail::thumbnail;
use super::widgets;
use crate::Error;
use crate::problem::builtin;
use egui::{Color32, Rect, RichText, Sense, TextureHandle, Ui, vec2};

const CARD: egui::Vec2 = vec2(176.0, 168.0);
const WHOLE_TEXTURE: Rect = Rect::from_min_max(egui::Pos2::ZERO, egui::pos2(1.0, 1.0));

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
