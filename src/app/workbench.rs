//! The window's state, and the course of one frame.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use egui::ViewportCommand;

use super::actions::{PathPurpose, UserAction};
use super::dialogs::Dialog;
use super::document::Document;
use super::engine::{Engine, EngineCommand, Request};
use super::exports::Writer;
use super::frame_times::FrameTimes;
use super::gallery::Gallery;
use super::job::BackgroundJob;
use super::messages::Messages;
use super::panels::{self, Chart, Shown, Switches, Viewport};
use super::picture::{Colourist, Display, Field, Pictures};
use super::preferences::Preferences;
use super::sprites::Sprites;
use super::theme;
use super::view3d::{Colouring, View3d};
use crate::gpu::Gpu;
use crate::problem::Plane;
use crate::study::probe::Probed;
use crate::{Error, Progress, Result};

/// A scene being opened. Dropping it cancels that.
pub struct Loading {
    pub name: String,
    pub progress: Progress,
    pub job: BackgroundJob<Document>,
    pub began: Instant,
}

impl Drop for Loading {
    fn drop(&mut self) {
        self.progress.cancel();
    }
}

pub struct Workbench {
    pub ctx: egui::Context,
    pub preferences: Preferences,
    pub messages: Messages,
    pub writer: Writer,

    pub document: Option<Document>,
    pub loading: Option<Loading>,
    pub engine: Engine,
    colourist: Colourist,
    pub display: Display,
    pub switches: Switches,

    pub tabs: panels::Tabs,
    pub viewport: Viewport,
    pub view3d: View3d,
    pub gallery: Gallery,
    pub dialog: Option<Dialog>,
    /// Where to write a picture of the window, and at which frame to take it.
    pub screenshot: Option<(PathBuf, u64)>,
    pub frame_times: Option<FrameTimes>,
    pub quitting: bool,
    title: String,
}

impl Workbench {
    pub fn new(
        creation: &eframe::CreationContext,
        gpu: Gpu,
        preferences: Preferences,
        scene: PathBuf,
    ) -> Result<Self> {
        let ctx = creation.egui_ctx.clone();
        let render_state = creation.wgpu_render_state.clone();
        let render_state = render_state
            .ok_or_else(|| Error::Device("the window has no graphics device".into()))?;
        let sprites = Sprites::new(&render_state, gpu.choice.profile);
        theme::install(&ctx, sprites.profile.window_animates);
        let messages = Messages::new(&ctx);
        let colourist = Colourist::spawn(
            &ctx,
            sprites.clone(),
            messages.clone(),
            preferences.look.clone(),
        );
        let mut workbench = Self {
            engine: Engine::spawn(gpu, messages.clone(), colourist.inlet()),
            writer: Writer::new(messages.clone()),
            ctx,
            preferences,
            messages,
            document: None,
            loading: None,
            colourist,
            display: Display::default(),
            switches: Switches {
                running: true,
                learning: true,
                control: true,
                draft: false,
            },
            tabs: panels::Tabs::default(),
            viewport: Viewport::default(),
            view3d: View3d::new(sprites),
            gallery: Gallery::default(),
            dialog: None,
            screenshot: None,
            frame_times: None,
            quitting: false,
            title: String::new(),
        };
        workbench.perform(UserAction::Open(scene));
        Ok(workbench)
    }

    /// The newest pictures, unless they are of a scene that has been closed.
    pub fn pictures(&self) -> Option<Arc<Pictures>> {
        let domain = &self.document.as_ref()?.problem.domain;
        let pictures = self.display.pictures.clone();
        pictures.filter(|pictures| Arc::ptr_eq(&pictures.results.problem.domain, domain))
    }

    /// Why the scene as it is cannot be solved.
    pub fn fault(&self) -> Option<&str> {
        self.document.as_ref()?.fault.as_deref()
    }

    pub fn probe(&self) -> Option<Arc<Probed>> {
        self.pictures().and(self.display.state.probe.clone())
    }

    /// Lends the panels the parts of the state that they show and edit, and does what they ask for.
    fn show_panels(&mut self, ui: &mut egui::Ui) {
        let shown = Shown {
            pictures: self.pictures(),
            probe: self.probe(),
            glimpse: self.pictures().and(self.display.state.glimpse.clone()),
            fault: self.fault().map(str::to_owned),
            is_stale: self.pictures().zip(self.document.as_ref()).is_some_and(
                |(pictures, document)| {
                    !pictures
                        .results
                        .problem
                        .has_same_solution(&document.problem)
                },
            ),
            activity: self.display.state.activity.clone(),
            adapter: self.display.state.adapter.clone(),
            is_current: self.engine.is_current(&self.display.state)
                && self.document.iter().all(Document::is_posed),
            is_loading: self.loading.is_some(),
        };
        let mut actions = Vec::new();
        if self.dialog.is_none() && !shown.is_loading {
            panels::shortcuts(ui, &mut self.preferences, &mut self.switches, &mut actions);
        }
        let layout = panels::Panels {
            shown: &shown,
            messages: &self.messages,
            preferences: &mut self.preferences,
            switches: &mut self.switches,
            tabs: &mut self.tabs,
            viewport: &mut self.viewport,
            view3d: &mut self.view3d,
            actions: &mut actions,
        };
        layout.show(ui, self.document.as_mut());
        for action in actions {
            self.perform(action);
            // The panels were drawn before it was done.
            self.ctx.request_repaint();
        }
    }

    pub fn set_probe(&mut self, point: Option<glam::DVec3>) {
        self.engine.send(EngineCommand::Probe(point));
        match point {
            Some(_) => self.tabs.chart = Chart::Probe,
            None if self.tabs.chart != Chart::Parts => self.tabs.chart = Chart::Convergence,
            None => {}
        }
        self.preferences.show_plots |= point.is_some();
    }

    pub fn set_plane(&mut self, plane: Plane) {
        let Some(document) = &mut self.document else {
            return;
        };
        if plane.normal != document.problem.plane().normal {
            self.viewport.fit();
            self.viewport.line = None;
        }
        if let Err(error) = document.set_plane(plane) {
            self.messages.error(&error);
        }
    }

    pub fn apply_edits(&mut self, hurry: bool) {
        let Some(document) = &mut self.document else {
            return;
        };
        document.apply_edits(&self.ctx, hurry);
        document.pose(&self.ctx);
        if std::mem::take(&mut document.has_dropped_exact) {
            self.messages
                .note("The exact solution was that of the old equation, so it was cleared.");
        }
    }

    /// Tells the engine what the controls now ask for.
    pub fn update_engine(&mut self) {
        let (Some(document), preferences) = (&self.document, &self.preferences) else {
            return;
        };
        let shows_parts = preferences.show_plots && self.tabs.chart == Chart::Parts;
        let shows_walls = preferences.show_3d
            && document.is_3d()
            && document.problem.boundary.has_walls()
            && preferences.view3d.colouring == Colouring::Solution
            && document.picking.part.is_none();
        self.engine.want(Request {
            problem: document.problem.clone(),
            zoom: self.viewport.solved(),
            resolution: preferences.resolution,
            draft: self.switches.draft,
            methods: preferences.methods,
            training: preferences.training.clone(),
            sampling: preferences.sampling,
            control: self.switches.control,
            pace: preferences.pace,
            walk_limit: preferences.walk_limit,
            running: self.switches.running && document.fault.is_none(),
            refines: preferences.refines,
            gradient: preferences.look.fields.contains(&Field::Gradient),
            surface: shows_parts || shows_walls,
            parts: shows_parts,
            learning: self.switches.learning,
        });
    }

    fn finish_loading(&mut self) {
        let Some(loaded) = self.loading.as_ref().and_then(|loading| loading.job.poll()) else {
            return;
        };
        self.loading = None;
        let document = match loaded {
            Ok(document) => document,
            Err(error) => return self.messages.error(&error),
        };
        self.messages.clear();
        let findings = document.problem.domain.report.findings();
        if !findings.is_empty() && document.builtin().is_none() {
            self.messages
                .warn(format!("{}:\n{}", document.title(), findings.join("\n")));
        }
        if document.builtin().is_none() {
            self.preferences.remember(&document.origin);
        }
        for field in Field::ALL {
            self.preferences.look.style_mut(field).range = None;
        }
        self.document = Some(document);
        self.viewport = Viewport::default();
        (self.switches.running, self.tabs.chart) = (true, Chart::Convergence);
    }

    fn take_dropped_file(&mut self) {
        let dropped = self.ctx.input(|input| {
            input
                .raw
                .dropped_files
                .first()
                .map(|file| file.path().to_owned())
        });
        match dropped {
            Some(path)
                if path
                    .extension()
                    .is_some_and(|extension| extension == "safetensors") =>
            {
                self.use_path(PathPurpose::LoadModel, path)
            }
            Some(path) => self.use_path(PathPurpose::Open, path),
            None => {}
        }
    }

    fn hold_up_closing(&mut self) {
        if self.ctx.input(|input| input.viewport().close_requested()) && !self.quitting {
            self.perform(UserAction::Quit);
            if !self.quitting {
                self.ctx.send_viewport_cmd(ViewportCommand::CancelClose);
            }
        }
    }

    fn update_title(&mut self) {
        let title = self.document.as_ref().map_or_else(
            || "quietwalk".into(),
            |document| {
                format!(
                    "{}{} – quietwalk",
                    document.title(),
                    if document.is_modified() { "*" } else { "" }
                )
            },
        );
        if title != self.title {
            self.ctx
                .send_viewport_cmd(ViewportCommand::Title(title.clone()));
            self.title = title;
        }
    }

    /// While frames are timed, the 3D view turns: that is the most a user can ask of a frame.
    fn time_frames(&mut self) {
        let Some(frame_times) = &mut self.frame_times else {
            return;
        };
        self.view3d.orbit(egui::vec2(2.0, 0.0));
        self.ctx.request_repaint();
        if let Some(report) = frame_times.tick() {
            eprintln!("{report}");
            self.messages.note(report);
            self.frame_times = None;
        }
    }
}

impl eframe::App for Workbench {
    // This runs even while the window is hidden, when it can still be asked to close.
    fn logic(&mut self, _: &egui::Context, _: &mut eframe::Frame) {
        self.hold_up_closing();
        self.finish_loading();
        self.update_engine();
    }

    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        if let Some(display) = self.colourist.take() {
            self.display = display;
        }
        self.take_dropped_file();
        self.apply_edits(false);
        self.time_frames();
        self.switches.draft = false;
        if self.frame_times.is_some() || ui.input(|input| !input.events.is_empty()) {
            self.engine.give_way();
        }

        self.show_panels(ui);
        self.apply_edits(false);
        self.show_dialog();
        self.show_loading();
        if self.screenshot.is_some() {
            self.take_screenshot();
        } else {
            self.messages.show();
        }

        self.update_title();
        self.update_engine();
        self.colourist.set_look(&self.preferences.look);
    }

    fn save(&mut self, storage: &mut dyn eframe::Storage) {
        self.preferences.store(storage);
    }

    fn on_exit(&mut self) {
        self.writer.finish();
    }

    fn clear_color(&self, visuals: &egui::Visuals) -> [f32; 4] {
        visuals.panel_fill.to_normalized_gamma_f32()
    }
}
