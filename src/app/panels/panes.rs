//! The two sides of the comparison, as two panes or as one with a wipe.

use egui::{Align2, ComboBox, CursorIcon, Label, Rect, RichText, Sense, Ui, vec2};

use super::viewport::{Lens, Viewport};
use super::{Chart, Shown, Switches, canvas, columns, menu, pointer, remainder, split_header};
use crate::Method;
use crate::app::actions::UserAction;
use crate::app::document::Document;
use crate::app::engine::{Activity, SideResults};
use crate::app::picture::{Field, Pictures};
use crate::app::preferences::Preferences;
use crate::app::{numbers, theme, widgets};

const SIDES: [&str; 2] = ["Left", "Right"];
/// A click within this many points of a 2D boundary picks it, and does not probe.
const NEAR_OUTLINE: f32 = 5.0;

pub struct Panes<'a> {
    pub shown: &'a Shown,
    pub document: &'a mut Document,
    pub chart: &'a mut Chart,
    pub switches: Switches,
    pub preferences: &'a mut Preferences,
    pub viewport: &'a mut Viewport,
    pub actions: &'a mut Vec<UserAction>,
}

pub fn show(ui: &mut Ui, panes: &mut Panes) {
    let (headers, rest) = split_header(remainder(ui));
    let (body, bars) = rest.split_top_bottom_at_y(rest.bottom() - widgets::COLOUR_BAR_HEIGHT);
    let pictures = panes.shown.pictures.clone();
    for (side, rect) in columns(headers, &[1.0; 2]).into_iter().enumerate() {
        let found = panes
            .shown
            .solved()
            .map(|pictures| &*pictures.results.sides[side]);
        widgets::within(ui, rect, |ui| header(ui, panes, side, found));
    }
    let was_hovered = panes.viewport.hovered.take();
    let Some(pictures) = pictures else {
        return nothing(ui, body, panes);
    };

    let fields = pictures.look.fields;
    let is_one_field = fields == [Field::VarianceRatio; 2];
    let areas = if panes.preferences.wipe || is_one_field {
        vec![body]
    } else {
        columns(body, &[1.0; 2])
    };
    for (index, &area) in areas.iter().enumerate() {
        let name = if areas.len() == 1 {
            "Both sides".into()
        } else {
            format!("{} pane", SIDES[index])
        };
        interact(
            ui,
            area,
            &name,
            panes,
            &pictures,
            (areas.len() == 2).then_some(index),
        );
    }
    let whole = pictures.results.layout.whole;
    panes.viewport.settle(ui, whole);
    // The status line was drawn before the pointer was read.
    if panes.viewport.hovered != was_hovered {
        ui.request_repaint();
    }

    if is_one_field {
        pane(
            ui,
            panes,
            &pictures,
            1,
            panes.viewport.lens(whole, body),
            body,
        );
    } else if areas.len() == 1 {
        let halves = body.split_left_right_at_fraction(panes.viewport.divider);
        for (side, half) in [halves.0, halves.1].into_iter().enumerate() {
            pane(
                ui,
                panes,
                &pictures,
                side,
                panes.viewport.lens(whole, body),
                half,
            );
        }
        divider(ui, body, &mut panes.viewport.divider);
    } else {
        for (side, &area) in areas.iter().enumerate() {
            pane(
                ui,
                panes,
                &pictures,
                side,
                panes.viewport.lens(whole, area),
                area,
            );
        }
    }

    if let Some(fault) = &panes.shown.fault {
        return fault_card(ui, body, fault);
    }
    let bars = columns(
        bars,
        &[1.0; 2][..if fields[0] == fields[1] { 1 } else { 2 }],
    );
    let is_shown = |side: usize| fields[side].obstacle(&pictures.results, side).is_none();
    for (side, &bar) in bars.iter().enumerate() {
        if is_shown(side) || bars.len() == 1 && is_shown(1) {
            widgets::colour_bar(
                ui,
                bar,
                &pictures.panes[side].scale,
                pictures.look.title(side),
            );
        }
    }
}

/// At the top, which leaves a 2D outline free to be picked.
fn fault_card(ui: &mut Ui, body: Rect, fault: &str) {
    let width = body.width().min(460.0);
    widgets::within(
        ui,
        body.shrink2(vec2((body.width() - width) / 2.0, 2.0)),
        |ui| {
            egui::Frame::popup(ui.style())
                .stroke((1.5, ui.visuals().warn_fg_color))
                .show(ui, |ui| {
                    ui.strong("Nothing is solved yet");
                    ui.label(widgets::sentence(fault));
                });
        },
    );
}

fn nothing(ui: &mut Ui, rect: Rect, panes: &mut Panes) {
    if widgets::surface(ui, rect, "Empty panes", Sense::click()).double_clicked() {
        panes.viewport.fit();
    }
    let text = match &panes.shown.activity {
        Activity::Blocked(reason) => reason,
        Activity::Failed => "The solver could not start.",
        _ => "Preparing the walks…",
    };
    widgets::placeholder(ui, rect, text);
}

fn header(ui: &mut Ui, panes: &mut Panes, side: usize, found: Option<&SideResults>) {
    ui.spacing_mut().item_spacing.y = 3.0;
    ui.horizontal(|ui| {
        let width = ((ui.available_width() - 7.0) / 2.0).min(170.0);
        let method = &mut panes.preferences.methods[side];
        let title = RichText::new(method.label()).color(theme::side(ui, side));
        let list = ComboBox::from_id_salt(("method", side))
            .selected_text(title)
            .width(width)
            .truncate();
        ui.allocate_ui(vec2(width, 22.0), |ui| {
            let list = list.show_ui(ui, |ui| {
                widgets::explained(
                    ui,
                    method,
                    Method::ALL.map(|method| (method, method.label(), explanation(method))),
                );
            });
            list.response
                .accessible_name(format!("{} method", SIDES[side]));
        });
        ui.allocate_ui(vec2(width, 22.0), |ui| {
            ui.spacing_mut().combo_width = width.min(124.0);
            let name = format!("{} field", SIDES[side]);
            let field = &mut panes.preferences.look.fields[side];
            widgets::choice(ui, &name, field, &Field::ALL, |field| field.title().into())
                .accessible_name(name);
        });
    });
    if let Some(found) = found {
        let text = RichText::new(progress(found, panes.switches))
            .size(12.0)
            .weak();
        ui.add(Label::new(text).truncate());
    }
}

fn explanation(method: Method) -> &'static str {
    match method {
        Method::Wos => "Plain walks: the noise that the others take out",
        Method::Neural => "A network learns each step's integrand (Li et al. 2024)",
        Method::Poly => "As neural, with a polynomial: the paper's first baseline",
        Method::Flow => "As neural, with a normalising flow: its second baseline",
        Method::NeuralCache => "As neural, but walks end early on a learned field",
        Method::Harmonic => "A fitted solution is taken off each walk, once",
        Method::Auto => "Whatever measures best. Choose this for answers",
    }
}

/// How far a side is, and what it is using.
fn progress(found: &SideResults, switches: Switches) -> String {
    let Some(summary) = &found.summary else {
        return "starting…".into();
    };
    let walks = numbers::count(summary.walks_per_point.floor());
    let seconds = numbers::significant(summary.seconds, if summary.seconds < 99.0 { 2 } else { 3 });
    let plural = if walks == "1" { "" } else { "s" };
    let mut parts = vec![format!("{walks} walk{plural} in {seconds} s")];
    match found.method {
        Method::Wos => {}
        _ if !switches.control => parts.push("control variate off".into()),
        Method::Auto => parts.push(summary.control.clone()),
        _ if found.loaded => parts.push("loaded model".into()),
        _ if switches.draft => {}
        _ if found.trained => parts.push("trained".into()),
        Method::Neural | Method::Poly | Method::Flow | Method::NeuralCache
            if found.losses.is_empty() && switches.learning && switches.running =>
        {
            parts.push("compiling its shader".into())
        }
        _ if switches.learning && switches.running => parts.push("still learning".into()),
        _ => parts.push("training paused".into()),
    }
    if found.method.is_biased() {
        parts.insert(0, "Biased".into());
    }
    parts.join(" · ")
}

/// Reads the pointer in `area`, which shows one `side`, or both.
fn interact(
    ui: &Ui,
    area: Rect,
    name: &str,
    panes: &mut Panes,
    pictures: &Pictures,
    side: Option<usize>,
) {
    let layout = &pictures.results.layout;
    let response = widgets::surface(ui, area, name, Sense::click_and_drag());
    let (lens, domain) = (
        panes.viewport.lens(layout.whole, area),
        pictures.results.problem.domain.clone(),
    );
    let unit = (lens.length / domain.frame.scale) as f32;
    let reach = if panes.document.picking.part.is_some() {
        pointer::BRUSH
    } else {
        NEAR_OUTLINE
    };
    let hit_at = |position| {
        domain.nearest_hit(
            domain.frame.to_unit(layout.lift(lens.to_plane(position))),
            reach * unit,
        )
    };
    let has_picked =
        !panes.document.is_3d() && pointer::pick(ui, &response, panes.document, unit, hit_at);
    if panes
        .viewport
        .steer(ui, &response, layout.whole, !has_picked)
    {
        (*panes.chart, panes.preferences.show_plots) = (Chart::Line, true);
    }
    let pointed = response.hover_pos().map(|position| lens.to_plane(position));
    panes.viewport.hovered = panes.viewport.hovered.or(pointed);
    if response.clicked() && !has_picked {
        let place = pointed
            .filter(|_| !response.double_clicked())
            .and_then(|point| layout.place_at(point));
        let point = place.map(|place| layout.points[place]);
        panes.actions.push(UserAction::Probe(point));
    }
    response.context_menu(|ui| {
        for own in (0..2).filter(|&own| side.is_none_or(|side| side == own)) {
            menu::side_exports(ui, panes.actions, own);
        }
    });
}

/// One side's picture, as far as it lies in `visible`.
fn pane(
    ui: &mut Ui,
    panes: &mut Panes,
    pictures: &Pictures,
    side: usize,
    lens: Lens,
    visible: Rect,
) {
    let (results, field) = (&pictures.results, pictures.look.fields[side]);
    let (painter, layout, document) = (ui.painter_at(visible), &results.layout, &*panes.document);
    let has_conditions = !document.is_3d()
        && (!document.scene().parts.is_empty() || results.problem.boundary.has_walls());
    let paint_boundary = |ink| match has_conditions {
        true => canvas::paint_conditions(&painter, lens, document),
        false => canvas::paint_outline(&painter, layout, |point| lens.to_screen(point), ink),
    };
    if panes.shown.fault.is_some() {
        return paint_boundary(ui.visuals().text_color());
    }
    if let Some(obstacle) = field.obstacle(results, side) {
        widgets::placeholder(ui, visible, obstacle);
        if field == Field::Error && !matches!(panes.shown.activity, Activity::Reference(_)) {
            let place =
                Rect::from_center_size(visible.center() + vec2(0.0, 48.0), vec2(160.0, 24.0));
            if ui
                .place(place, egui::Button::new("Compute a reference"))
                .clicked()
            {
                panes.actions.push(UserAction::ComputeReference);
            }
        }
        return;
    }
    canvas::paint_field(&painter, lens, pictures, side);
    if panes.shown.is_stale {
        painter.rect_filled(visible, 0, ui.visuals().panel_fill.gamma_multiply(0.75));
        return paint_boundary(ui.visuals().weak_text_color());
    }
    if panes.preferences.outline || document.picking.part.is_some() {
        paint_boundary(ui.visuals().text_color());
    }
    if let Some(line) = panes.viewport.line {
        canvas::paint_line(&painter, line.map(|end| lens.to_screen(end)));
    }
    if let Some(glimpse) =
        panes.shown.glimpse.as_ref().filter(|_| {
            *panes.chart == Chart::Convergence && panes.preferences.show_plots && side == 1
        })
    {
        painter.circle_stroke(
            lens.to_screen(layout.flatten(glimpse.point)),
            (glimpse.radius / lens.length) as f32,
            (1.0, egui::Color32::from_white_alpha(110)),
        );
    }
    if let Some(probe) = &panes.shown.probe {
        canvas::paint_walks(
            &painter,
            probe,
            |point| lens.to_screen(layout.flatten(point)),
            lens.length.recip(),
        );
    }
    if let Some(hovered) = panes.viewport.hovered {
        // In a wipe both readings stand at the pointer, one to each side of it.
        let anchor = if side == 0 && visible != lens.rect {
            Align2::RIGHT_BOTTOM
        } else {
            Align2::LEFT_BOTTOM
        };
        canvas::paint_reading(
            &ui.painter_at(lens.rect),
            lens,
            pictures,
            side,
            hovered,
            anchor,
        );
    }
}

fn divider(ui: &Ui, body: Rect, place: &mut f32) {
    let centre = body.lerp_inside([*place, 0.5]);
    let grip = Rect::from_center_size(centre, vec2(14.0, body.height()));
    let response = widgets::surface(ui, grip, "Wipe divider", Sense::drag());
    *place = (*place + response.drag_delta().x / body.width()).clamp(0.02, 0.98);
    response.on_hover_and_drag_cursor(CursorIcon::ResizeHorizontal);
    let (painter, ink) = (ui.painter(), ui.visuals().strong_text_color());
    painter.vline(centre.x, body.y_range(), (1.0, ink));
    let knob = egui::pos2(centre.x, body.center().y);
    for (side, x) in [-1.0, 1.0].into_iter().enumerate() {
        let corners = [
            vec2(3.0 * x, -7.0 * x),
            vec2(12.0 * x, 0.0),
            vec2(3.0 * x, 7.0 * x),
        ];
        let corners = corners.map(|corner| knob + corner).to_vec();
        painter.add(egui::Shape::convex_polygon(
            corners,
            theme::side(ui, side),
            (1.0, ink),
        ));
    }
}
