//! The window's layout. Each part of it has a file.

mod canvas;
mod compare;
mod headline;
mod menu;
mod panes;
mod plots;
mod probe;
mod problem;
mod status;
mod training;
mod viewport;

use egui::{CentralPanel, Panel, Rect, Ui};

pub use canvas::{paint_outline, paint_walks};
pub use viewport::Viewport;

use super::view3d::Front;
use super::workbench::Workbench;
use super::{theme, widgets};

/// Room above each picture for its controls and a line of text.
const HEADER_HEIGHT: f32 = 46.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Tab {
    #[default]
    Problem,
    Compare,
    Training,
}

/// Which page each tabbed panel shows.
#[derive(Default)]
pub struct Tabs {
    settings: Tab,
    pub probe: bool,
    /// The probe shows the left side's integrand, where both sides have one.
    probe_left: bool,
}

pub fn show(ui: &mut Ui, bench: &mut Workbench) {
    menu::shortcuts(ui, bench);
    Panel::top("menu")
        .frame(theme::panel(8, 5))
        .show(ui, |ui| menu::show(ui, bench));
    Panel::bottom("status")
        .frame(theme::panel(10, 2))
        .show(ui, |ui| status::show(ui, bench));
    if bench.document.is_none() {
        CentralPanel::no_frame().show(ui, |ui| empty(ui, bench));
        return;
    }
    if bench.preferences.show_settings {
        let panel = Panel::left("settings")
            .default_size(276.0)
            .size_range(276.0..=440.0);
        panel
            .frame(theme::panel(10, 8))
            .show(ui, |ui| settings(ui, bench));
    }
    if bench.preferences.show_plots {
        let height = ui.available_height();
        let panel = Panel::bottom("plots")
            .resizable(true)
            .default_size(0.32 * height);
        let panel = panel.size_range(190.0..=(height - 400.0).max(190.0));
        panel
            .frame(theme::panel(10, 6))
            .show(ui, |ui| charts(ui, bench));
    }
    Panel::top("headline")
        .frame(theme::panel(12, 7))
        .show(ui, |ui| headline::show(ui, bench));
    if bench.preferences.show_3d
        && bench
            .document
            .as_ref()
            .is_some_and(|document| document.is_3d())
    {
        let width = ui.available_width();
        let panel = Panel::left("3D")
            .default_size(0.32 * width)
            .size_range(220.0..=(width - 480.0).max(220.0));
        panel
            .frame(theme::panel(10, 8))
            .show(ui, |ui| scene_view(ui, bench));
    }
    CentralPanel::no_frame()
        .frame(theme::panel(10, 8))
        .show(ui, |ui| panes::show(ui, bench));
}

fn empty(ui: &mut Ui, bench: &mut Workbench) {
    if bench.loading.is_some() {
        return;
    }
    ui.vertical_centered(|ui| {
        ui.add_space(ui.available_height() * 0.4);
        ui.heading("Drop a mesh or a scene here");
        if ui.button("Choose a scene…").clicked() {
            bench.perform(super::actions::Action::Gallery);
        }
    });
}

fn settings(ui: &mut Ui, bench: &mut Workbench) {
    let tabs = [Tab::Problem, Tab::Compare, Tab::Training];
    widgets::segments(ui, &mut bench.tabs.settings, &tabs, |tab| {
        ["Problem", "Compare", "Training"][tab as usize]
    });
    ui.separator();
    let area = egui::ScrollArea::vertical().id_salt(bench.tabs.settings as usize);
    area.auto_shrink(false).show(ui, |ui| {
        ui.spacing_mut().combo_width = 150.0;
        match bench.tabs.settings {
            Tab::Problem => problem::show(ui, bench),
            Tab::Compare => compare::show(ui, bench),
            Tab::Training => training::show(ui, bench),
        }
    });
}

fn charts(ui: &mut Ui, bench: &mut Workbench) {
    ui.horizontal(|ui| {
        widgets::segments(ui, &mut bench.tabs.probe, &[false, true], |probe| {
            if probe { "Probe" } else { "Convergence" }
        });
        if bench.tabs.probe {
            probe::toolbar(ui, bench);
        }
    });
    let rect = remainder(ui);
    if bench.tabs.probe {
        probe::show(ui, rect, bench);
    } else if let Some(pictures) = bench.pictures() {
        plots::show(ui, rect, &pictures.results);
    }
}

fn scene_view(ui: &mut Ui, bench: &mut Workbench) {
    let (header, rect) = split_header(remainder(ui));
    widgets::within(ui, header, |ui| {
        widgets::segments(
            ui,
            &mut bench.preferences.view3d.front,
            &Front::ALL,
            Front::title,
        );
    });
    if let Some(document) = &bench.document {
        bench.view3d.follow(ui, &document.problem, &bench.messages);
    }
    let (pictures, probe) = (bench.pictures(), bench.probe());
    let moved = bench.view3d.show(
        ui,
        rect,
        bench.preferences.view3d,
        pictures.as_deref(),
        probe.as_deref(),
    );
    bench.draft |= bench.view3d.dragging;
    if let Some(plane) = moved {
        bench.set_plane(plane);
        ui.request_repaint();
    }
}

/// Claims the rest of the panel, to be laid out by hand.
fn remainder(ui: &mut Ui) -> Rect {
    ui.allocate_space(ui.available_size()).1
}

fn split_header(rect: Rect) -> (Rect, Rect) {
    rect.split_top_bottom_at_y(rect.top() + HEADER_HEIGHT)
}

/// Cuts `rect` into columns with these relative widths.
fn columns(rect: Rect, widths: &[f32]) -> Vec<Rect> {
    const GAP: f32 = 12.0;
    let unit = (rect.width() - GAP * (widths.len() - 1) as f32) / widths.iter().sum::<f32>();
    let mut left = rect.left();
    let column = |width: &f32| {
        let column = Rect::from_x_y_ranges(left..=left + width * unit, rect.y_range());
        left = column.right() + GAP;
        column
    };
    widths.iter().map(column).collect()
}
