//! Small widgets that several panels share.

use egui::epaint::Vertex;
use egui::{Align2, Color32, FontId, Pos2, Rect, Response, RichText, Sense, Ui, pos2, vec2};

use super::numbers;
use crate::export::Scale;

/// Room that a colour bar and its numbers take.
pub const COLOUR_BAR_HEIGHT: f32 = 34.0;

/// The title of a group of controls.
pub fn section(ui: &mut Ui, title: &str) {
    ui.add_space(8.0);
    ui.label(RichText::new(title).size(14.5).strong());
}

/// Two columns: names, and the controls that [`row`] adds.
pub fn form(ui: &mut Ui, id: &str, rows: impl FnOnce(&mut Ui)) {
    let grid = egui::Grid::new(id).num_columns(2).min_col_width(64.0);
    grid.show(ui, rows);
}

/// A named control in a [`form`], explained by a tooltip.
pub fn row(ui: &mut Ui, name: &str, tooltip: &str, control: impl FnOnce(&mut Ui) -> Response) {
    let label = ui.weak(name).on_hover_text(tooltip);
    control(ui).labelled_by(label.id).on_hover_text(tooltip);
    ui.end_row();
}

/// A drop-down list of `options`, each shown as `name` gives it.
pub fn choice<T: Clone + PartialEq>(
    ui: &mut Ui,
    id: &str,
    value: &mut T,
    options: &[T],
    name: impl Fn(&T) -> String,
) -> Response {
    let list = egui::ComboBox::from_id_salt(id).selected_text(name(value));
    let shown = list.truncate().show_ui(ui, |ui| {
        for option in options {
            ui.selectable_value(value, option.clone(), name(option));
        }
    });
    shown.response
}

/// The inside of a drop-down list whose options each have a name and a few words on them.
pub fn explained<T: PartialEq>(
    ui: &mut Ui,
    value: &mut T,
    options: impl IntoIterator<Item = (T, String, &'static str)>,
) {
    ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
    egui::Grid::new("options")
        .spacing([10.0, 2.0])
        .show(ui, |ui| {
            for (option, name, explanation) in options {
                ui.selectable_value(value, option, name);
                ui.label(RichText::new(explanation).size(12.0).weak());
                ui.end_row();
            }
        });
}

/// A number of any size, to drag in steps of `step` or to type.
pub fn number(value: &mut f64, step: f64) -> egui::DragValue<'_> {
    let shown = numbers::to_precision(*value, step);
    egui::DragValue::new(value)
        // Leaving the box as it was must not round the number to the digits shown.
        .custom_parser(move |text| {
            text.trim()
                .parse()
                .ok()
                .filter(|value: &f64| value.is_finite() && text != shown)
        })
        .speed(step)
        .range(-1e30..=1e30)
        .update_while_editing(false)
        .custom_formatter(move |value, _| numbers::to_precision(value, step))
}

/// An area that is painted by hand, named for screen readers.
pub fn surface(ui: &Ui, rect: Rect, name: &str, sense: Sense) -> Response {
    let response = ui.interact(rect, egui::Id::unique(name), sense);
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Canvas, true, name));
    response
}

/// Lays `contents` out inside `rect`, without moving the cursor of `ui`.
pub fn within<R>(ui: &mut Ui, rect: Rect, contents: impl FnOnce(&mut Ui) -> R) -> R {
    let mut child = ui.new_child(egui::UiBuilder::new().max_rect(rect));
    child.shrink_clip_rect(rect.expand(2.0));
    contents(&mut child)
}

/// Says in the middle of `rect` why there is nothing to see there.
pub fn placeholder(ui: &mut Ui, rect: Rect, text: &str) {
    let size = vec2((rect.width() - 24.0).clamp(40.0, 320.0), rect.height());
    within(ui, Rect::from_center_size(rect.center(), size), |ui| {
        ui.add_space((rect.height() / 2.0 - 24.0).max(0.0));
        ui.vertical_centered(|ui| ui.weak(text));
    });
}

/// A message of the solver's, with a capital and a full stop.
pub fn sentence(text: &str) -> String {
    let (first, rest) = text.split_at(text.ceil_char_boundary(1));
    format!("{}{}.", first.to_uppercase(), rest.trim_end_matches('.'))
}

/// Text on a plate, readable over any picture and kept inside the painter's area.
pub fn tag(painter: &egui::Painter, at: Pos2, anchor: Align2, text: String) {
    let galley = painter.layout_no_wrap(text, FontId::proportional(12.5), Color32::WHITE);
    let plate = anchor.anchor_size(at, galley.size() + vec2(10.0, 6.0));
    let room = painter.clip_rect();
    let corner = plate.min.min(room.max - plate.size()).max(room.min);
    let plate = Rect::from_min_size(corner, plate.size());
    painter.rect_filled(plate, 4, Color32::from_black_alpha(200));
    painter.galley(corner + vec2(5.0, 3.0), galley, Color32::WHITE);
}

pub fn colour([red, green, blue]: [u8; 3]) -> Color32 {
    Color32::from_rgb(red, green, blue)
}

/// A horizontal colour bar in the middle of `rect`, with its title and numbers.
pub fn colour_bar(ui: &Ui, rect: Rect, scale: &Scale, title: &str) {
    const STOPS: usize = 48;
    let painter = ui.painter();
    let (font, ink) = (FontId::proportional(12.0), ui.visuals().text_color());
    let heading = painter.layout_no_wrap(title.into(), font.clone(), ink);
    let lead = heading.size().x + 12.0;
    let width = (rect.width() - lead - 32.0).clamp(20.0, 420.0);
    let left = rect.center().x - (width + lead) / 2.0;
    let bar = Rect::from_min_size(pos2(left + lead, rect.top() + 5.0), vec2(width, 10.0));
    painter.galley(
        pos2(left, bar.center().y - heading.size().y / 2.0),
        heading,
        ink,
    );

    painter.add(grid_mesh(STOPS + 1, 2, |stop, row| {
        let t = stop as f32 / STOPS as f32;
        Vertex::untextured(
            bar.lerp_inside([t, row as f32]),
            colour(scale.map.colour(t.into())),
        )
    }));

    let mut free_from = f32::MIN;
    for (t, text) in scale.ticks() {
        let x = bar.left() + t as f32 * width;
        painter.vline(x, bar.bottom()..=bar.bottom() + 3.0, (1.0, ink));
        let label = painter.layout_no_wrap(text, font.clone(), ink);
        let start = x - label.size().x / 2.0;
        if start > free_from {
            free_from = start + label.size().x + 6.0;
            painter.galley(pos2(start, bar.bottom() + 4.0), label, ink);
        }
    }
}

/// The factor by which the wheel or a pinch zooms in this frame.
pub fn wheel_zoom(ui: &Ui) -> f32 {
    ui.input(|input| input.zoom_delta() * (input.smooth_scroll_delta().y / 250.0).exp())
}

/// Triangles over a grid of vertices, each given by its column and row.
pub fn grid_mesh(
    columns: usize,
    rows: usize,
    vertex: impl Fn(usize, usize) -> Vertex,
) -> egui::Mesh {
    let mut mesh = egui::Mesh::default();
    for index in 0..columns * rows {
        let (column, row) = (index % columns, index / columns);
        mesh.vertices.push(vertex(column, row));
        if column > 0 && row > 0 {
            let (here, above) = (index as u32, (index - columns) as u32);
            mesh.add_triangle(here, here - 1, above);
            mesh.add_triangle(above, here - 1, above - 1);
        }
    }
    mesh
}

/// A row of buttons of which one is chosen.
pub fn segments<T: Copy + PartialEq>(
    ui: &mut Ui,
    value: &mut T,
    options: &[T],
    name: impl Fn(T) -> &'static str,
) -> Response {
    let row = ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 2.0;
        for &option in options {
            ui.selectable_value(value, option, name(option));
        }
    });
    row.response
}
