//! Colours, type and spacing of the light and the dark theme.

use egui::{Color32, FontFamily, FontId, Stroke, TextStyle, Theme, Ui, vec2};

/// Sets the fonts and both themes. Fades and slides cost frames, and are left out unless it `animates`.
pub fn install(ctx: &egui::Context, animates: bool) {
    // The text face has no arrows and few mathematical signs; the code face has both.
    let mut fonts = egui::FontDefinitions::default();
    let code = fonts.families[&FontFamily::Monospace][0].clone();
    let text = fonts.families.entry(FontFamily::Proportional).or_default();
    text.push(code);
    ctx.set_fonts(fonts);
    for theme in [Theme::Dark, Theme::Light] {
        ctx.style_mut_of(theme, |style| restyle(style, theme == Theme::Dark));
    }
    if !animates {
        ctx.all_styles_mut(|style| style.animation_time = 0.0);
    }
}

fn restyle(style: &mut egui::Style, dark: bool) {
    style.text_styles.extend([
        (TextStyle::Small, FontId::proportional(11.5)),
        (TextStyle::Body, FontId::proportional(13.5)),
        (TextStyle::Button, FontId::proportional(13.5)),
        (TextStyle::Heading, FontId::proportional(19.0)),
        (TextStyle::Monospace, FontId::monospace(12.0)),
    ]);
    style.spacing.item_spacing = vec2(7.0, 6.0);
    style.spacing.button_padding = vec2(8.0, 3.0);
    style.spacing.interact_size.y = 22.0;
    style.spacing.tooltip_width = 340.0;
    style.spacing.combo_height = 320.0;
    style.interaction.selectable_labels = false;

    let pick = |in_dark: u32, in_light: u32| rgb(if dark { in_dark } else { in_light });
    let visuals = &mut style.visuals;
    // A blinking cursor would redraw a paused window twice a second.
    visuals.text_cursor.blink = false;
    visuals.slider_trailing_fill = true;
    visuals.indent_has_left_vline = false;
    visuals.panel_fill = pick(0x16181d, 0xfbfbfc);
    visuals.window_fill = pick(0x20232a, 0xffffff);
    visuals.extreme_bg_color = pick(0x0c0d10, 0xeef0f3);
    visuals.faint_bg_color = pick(0x1c1f25, 0xf3f4f6);
    visuals.weak_text_color = Some(pick(0x9aa1ae, 0x5d6470));
    visuals.warn_fg_color = pick(0xf2c14e, 0x946200);
    visuals.error_fg_color = pick(0xff7b72, 0xc62828);
    visuals.selection.bg_fill = pick(0x1d5673, 0xc4e4f7);
    visuals.selection.stroke = Stroke::new(1.0, pick(0xe6f5ff, 0x08405e));
    let widgets = &mut visuals.widgets;
    widgets.noninteractive.bg_stroke = Stroke::new(1.0, pick(0x2c3039, 0xd9dce1));
    for (widget, fill) in [
        (&mut widgets.inactive, pick(0x2a2e37, 0xe4e7eb)),
        (&mut widgets.hovered, pick(0x383d49, 0xd6dae0)),
        (&mut widgets.open, pick(0x383d49, 0xd6dae0)),
    ] {
        (widget.bg_fill, widget.weak_bg_fill) = (fill, fill);
    }
    // Check boxes and rails must stand out from a menu too.
    widgets.inactive.bg_fill = pick(0x3a404c, 0xd9dde3);
    for widget in [&mut widgets.noninteractive, &mut widgets.inactive] {
        widget.fg_stroke.color = pick(0xdde1e8, 0x1b1e24);
    }
    for widget in [
        &mut widgets.inactive,
        &mut widgets.hovered,
        &mut widgets.active,
        &mut widgets.open,
    ] {
        widget.corner_radius = 4.into();
    }
}

fn rgb(code: u32) -> Color32 {
    let [_, red, green, blue] = code.to_be_bytes();
    Color32::from_rgb(red, green, blue)
}

/// The colour that stands for a side in every plot: orange and blue, which all eyes tell apart.
pub fn side(ui: &Ui, side: usize) -> Color32 {
    let colours = if ui.visuals().dark_mode {
        [0xf5a04a, 0x56b9f0]
    } else {
        [0xc96500, 0x0072b2]
    };
    rgb(colours[side])
}

pub fn accent(ui: &Ui) -> Color32 {
    side(ui, 1)
}

/// A panel's frame. It has no fill: the window is cleared to that colour, and on a software
/// adapter painting it again would be the largest cost of a frame.
pub fn panel(horizontal: i8, vertical: i8) -> egui::Frame {
    egui::Frame::new().inner_margin(egui::Margin::symmetric(horizontal, vertical))
}
