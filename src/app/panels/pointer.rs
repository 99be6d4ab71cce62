//! Picking faces with the pointer, in the 3D view or in a 2D pane.

use egui::{Color32, CursorIcon, PointerButton, Pos2, Response, Ui};

use crate::app::document::Document;
use crate::geometry::Hit;

/// The brush's radius, in points.
pub const BRUSH: f32 = 12.0;

/// Whether a drag that `response` has is a stroke of the brush: it began on the mesh.
pub fn is_stroke(
    ui: &Ui,
    response: &Response,
    document: &Document,
    hit_at: impl Fn(Pos2) -> Option<Hit>,
) -> bool {
    let began_on_mesh = || {
        response.drag_started()
            && ui
                .input(|input| input.pointer.press_origin())
                .and_then(hit_at)
                .is_some()
    };
    document.picking.has_brush()
        && response.dragged_by(PointerButton::Primary)
        && (document.picking.is_brushing() || began_on_mesh())
}

/// Gives clicks and strokes to the document, and says whether there was one. `unit` is the length of
/// a point on screen in unit coordinates.
pub fn pick(
    ui: &Ui,
    response: &Response,
    document: &mut Document,
    unit: f32,
    hit_at: impl Fn(Pos2) -> Option<Hit>,
) -> bool {
    if let Some(pointer) = response
        .hover_pos()
        .filter(|_| document.picking.part.is_some())
    {
        ui.set_cursor_icon(CursorIcon::Crosshair);
        if document.picking.has_brush() {
            let painter = ui.layer_painter(egui::LayerId::new(egui::Order::Tooltip, response.id));
            painter.circle_stroke(pointer, BRUSH, (1.5, Color32::WHITE));
        }
    }
    if response.drag_stopped() {
        document.lift_brush();
    }
    let Some(pointer) = response.interact_pointer_pos() else {
        return false;
    };
    if is_stroke(ui, response, document, &hit_at) {
        let (press, erases) =
            ui.input(|input| (input.pointer.press_origin(), input.modifiers.command));
        let from = press
            .filter(|_| response.drag_started())
            .unwrap_or(pointer - response.drag_delta());
        let dabs = (from.distance(pointer) / BRUSH).ceil().max(1.0) as u16;
        for hit in (0..=dabs)
            .filter_map(|dab| hit_at(from.lerp(pointer, f32::from(dab) / f32::from(dabs))))
        {
            document.brush(hit, BRUSH * unit, !erases);
        }
        return true;
    }
    let hit = response.clicked().then(|| hit_at(pointer)).flatten();
    hit.inspect(|&hit| document.click(hit, BRUSH * unit))
        .is_some()
}
