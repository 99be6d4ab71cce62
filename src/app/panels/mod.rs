//! The window's layout. Each part of it has a file.

mod boundary;
mod canvas;
mod compare;
mod headline;
mod line;
mod menu;
mod panes;
mod parts;
mod plots;
pub mod pointer;
mod probe;
mod problem;
mod status;
mod training;
mod viewport;

use std::sync::Arc;

use egui::{CentralPanel, Panel, Rect, Ui};

pub use canvas::{paint_outline, paint_walks};
pub use menu::shortcuts;
pub use viewport::Viewport;

use super::actions::UserAction;
use super::document::Document;
use super::engine::{Activity, Results};
use super::messages::Messages;
use super::picture::Pictures;
use super::preferences::Preferences;
use super::view3d::{Colouring, Front, View3d};
use super::{theme, widgets};
use crate::study::probe::Probed;

/// Room above each picture for its controls and a line of text.
const HEADER_HEIGHT: f32 = 46.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Tab {
    #[default]
    Problem,
    Compare,
    Training,
}

/// The pages under the panes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Chart {
    #[default]
    Convergence,
    Probe,
    Line,
    Parts,
}

/// Which page each tabbed panel shows.
#[derive(Default)]
pub struct Tabs {
    settings: Tab,
    pub chart: Chart,
    /// The probe shows the left side's integrand, where both sides have one.
    probe_left: bool,
}

/// What the engine has to show in this frame.
pub struct Shown {
    pub pictures: Option<Arc<Pictures>>,
    pub probe: Option<Arc<Probed>>,
    pub glimpse: Option<Arc<Probed>>,
    /// Why the scene cannot be solved. The pictures are then of an earlier one, and good only for their outline.
    pub fault: Option<String>,
    /// They are of an earlier equation, and fade until the first of the new one come.
    pub is_stale: bool,
    pub activity: Activity,
    pub adapter: String,
    /// Whether all this answers the latest request.
    pub is_current: bool,
    /// Whether another scene is being opened.
    pub is_loading: bool,
}

impl Shown {
    fn solved(&self) -> Option<&Pictures> {
        self.pictures
            .as_deref()
            .filter(|_| self.fault.is_none() && !self.is_stale)
    }

    fn results(&self) -> Option<&Results> {
        self.solved().map(|pictures| &*pictures.results)
    }
}

/// The settings that are not remembered from one launch to the next.
#[derive(Clone, Copy)]
pub struct Switches {
    pub running: bool,
    pub learning: bool,
    /// Whether control variates are applied.
    pub control: bool,
    /// The plane is being dragged in this frame.
    pub draft: bool,
}

/// All that the panels need between them. Each is given its own part, and asks for anything
/// else through `actions`.
pub struct Panels<'a> {
    pub shown: &'a Shown,
    pub messages: &'a Messages,
    pub preferences: &'a mut Preferences,
    pub switches: &'a mut Switches,
    pub tabs: &'a mut Tabs,
    pub viewport: &'a mut Viewport,
    pub view3d: &'a mut View3d,
    pub actions: &'a mut Vec<UserAction>,
}

impl Panels<'_> {
    pub fn show(mut self, ui: &mut Ui, document: Option<&mut Document>) {
        let (shown, has_document) = (self.shown, document.is_some());
        let bar = menu::MenuBar {
            preferences: self.preferences,
            switches: self.switches,
            actions: self.actions,
            has_document,
            has_pictures: shown.solved().is_some(),
            history: document.as_deref().map_or([false; 2], Document::history),
        };
        Panel::top("menu")
            .frame(theme::panel(8, 5))
            .show(ui, |ui| bar.show(ui));
        let hovered = self.viewport.hovered;
        Panel::bottom("status")
            .frame(theme::panel(10, 2))
            .show(ui, |ui| {
                status::show(ui, shown, has_document, hovered, self.actions)
            });
        let Some(document) = document else {
            CentralPanel::no_frame().show(ui, |ui| self.empty(ui));
            return;
        };
        if self.preferences.show_settings {
            let panel = Panel::left("settings")
                .default_size(276.0)
                .size_range(276.0..=440.0);
            panel
                .frame(theme::panel(10, 8))
                .show(ui, |ui| self.settings(ui, document));
        }
        if self.preferences.show_plots {
            let height = ui.available_height();
            let panel = Panel::bottom("plots")
                .resizable(true)
                .default_size(0.32 * height);
            let panel = panel.size_range(190.0..=(height - 400.0).max(190.0));
            panel
                .frame(theme::panel(10, 6))
                .show(ui, |ui| self.charts(ui));
        }
        let methods = self.preferences.methods;
        Panel::top("headline")
            .frame(theme::panel(12, 7))
            .show(ui, |ui| headline::show(ui, shown.results(), methods));
        if self.preferences.show_3d && document.is_3d() {
            let width = ui.available_width();
            let panel = Panel::left("3D")
                .default_size(0.32 * width)
                .size_range(220.0..=(width - 480.0).max(220.0));
            panel
                .frame(theme::panel(10, 8))
                .show(ui, |ui| self.scene_view(ui, document));
        }
        let mut panes = panes::Panes {
            shown,
            document,
            chart: &mut self.tabs.chart,
            switches: *self.switches,
            preferences: self.preferences,
            viewport: self.viewport,
            actions: self.actions,
        };
        CentralPanel::no_frame()
            .frame(theme::panel(10, 8))
            .show(ui, |ui| panes::show(ui, &mut panes));
    }

    fn empty(&mut self, ui: &mut Ui) {
        if self.shown.is_loading {
            return;
        }
        ui.vertical_centered(|ui| {
            ui.add_space(ui.available_height() * 0.4);
            ui.heading("Drop a mesh or a scene here");
            if ui.button("Choose a scene…").clicked() {
                self.actions.push(UserAction::Gallery);
            }
        });
    }

    fn settings(&mut self, ui: &mut Ui, document: &mut Document) {
        let tabs = [Tab::Problem, Tab::Compare, Tab::Training];
        widgets::segments(ui, &mut self.tabs.settings, &tabs, |tab| {
            ["Problem", "Compare", "Training"][tab as usize]
        });
        ui.separator();
        let (results, actions) = (self.shown.results(), &mut *self.actions);
        let area = egui::ScrollArea::vertical().id_salt(self.tabs.settings as usize);
        area.auto_shrink(false).show(ui, |ui| {
            ui.spacing_mut().combo_width = 150.0;
            match self.tabs.settings {
                Tab::Problem => {
                    self.switches.draft |= problem::show(ui, document, results, actions);
                }
                Tab::Compare => compare::show(ui, self.preferences, self.shown, actions),
                Tab::Training => {
                    training::buttons(ui, &mut self.switches.learning, actions);
                    training::settings(ui, self.preferences, document.is_3d());
                    training::progress(ui, results, actions);
                }
            }
        });
    }

    fn charts(&mut self, ui: &mut Ui) {
        ui.horizontal(|ui| {
            let charts = [Chart::Convergence, Chart::Probe, Chart::Line, Chart::Parts];
            widgets::segments(ui, &mut self.tabs.chart, &charts, |chart| {
                ["Convergence", "Probe", "Line", "Parts"][chart as usize]
            });
            match self.tabs.chart {
                Chart::Probe => {
                    probe::toolbar(ui, self.shown, &mut self.tabs.probe_left, self.actions)
                }
                Chart::Parts => parts::toolbar(ui, self.shown, self.actions),
                Chart::Convergence | Chart::Line => {}
            }
        });
        let (rect, Some(pictures)) = (remainder(ui), self.shown.solved()) else {
            return;
        };
        match self.tabs.chart {
            Chart::Convergence => {
                plots::show(ui, rect, &pictures.results, self.shown.glimpse.as_deref())
            }
            Chart::Probe => probe::show(ui, rect, self.shown, self.tabs.probe_left),
            Chart::Line => line::show(ui, rect, pictures, self.viewport.line),
            Chart::Parts => parts::show(ui, rect, &pictures.results),
        }
    }

    fn scene_view(&mut self, ui: &mut Ui, document: &mut Document) {
        let (header, rect) = split_header(remainder(ui));
        let options = &mut self.preferences.view3d;
        widgets::within(ui, header, |ui| {
            ui.spacing_mut().item_spacing.y = 2.0;
            widgets::segments(ui, &mut options.front, &Front::ALL, Front::title);
            let mut colouring = options.colouring_of(document);
            let before = colouring;
            widgets::segments(
                ui,
                &mut colouring,
                &[Colouring::Solution, Colouring::Conditions],
                |colouring| ["Values", "Conditions"][colouring as usize],
            );
            if colouring != before {
                (options.colouring, document.picking.part) = (colouring, None);
            }
        });
        self.view3d.follow(ui, document, self.messages);
        let (pictures, probe) = (self.shown.solved(), self.shown.probe.as_deref());
        let moved = self
            .view3d
            .show(ui, rect, *options, document, pictures, probe);
        self.switches.draft |= self.view3d.dragging;
        self.actions.extend(moved.map(UserAction::MovePlane));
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
