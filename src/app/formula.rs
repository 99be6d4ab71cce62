//! A box for typing an expression or a condition, with its error shown in place.

use std::time::{Duration, Instant};

use egui::text::LayoutJob;
use egui::{RichText, TextFormat, Ui};

use super::presets::Preset;
use crate::problem::Condition;

/// An edit is applied once it has stood this long: each one compiles shaders and restarts the solve.
const PAUSE: Duration = Duration::from_millis(350);

#[derive(Default)]
pub struct Formula {
    text: String,
    /// The scene's text when the box last agreed with it.
    pub stands_for: Option<String>,
    /// The preset that wrote `text`, until that is edited by hand.
    pub preset: Option<Preset>,
    edited: Option<Instant>,
    /// What is wrong with `text`, and at which byte.
    pub error: Option<(String, Option<usize>)>,
}

impl Formula {
    /// Shows the scene's `text`, if that has changed behind the box.
    pub fn follow(&mut self, text: String) {
        if self.stands_for.as_ref() != Some(&text) {
            *self = Self {
                stands_for: Some(text.clone()),
                text,
                ..Self::default()
            };
        }
    }

    pub fn write(&mut self, text: String) {
        self.text = text;
        self.edited = Some(Instant::now());
    }

    /// Takes an edit that is due: `Some(None)` if the box was emptied. If it does not parse, the
    /// error is kept for display. `hurry` takes it without waiting for a pause. A bare expression
    /// reads as a fixed value.
    pub fn take(&mut self, ctx: &egui::Context, hurry: bool) -> Option<Option<Condition>> {
        if let Some(wait) = PAUSE.checked_sub(self.edited?.elapsed()).filter(|_| !hurry) {
            ctx.request_repaint_after(wait);
            return None;
        }
        (self.edited, self.error) = (None, None);
        if self.text.trim().is_empty() {
            return Some(None);
        }
        Condition::parse(&self.text)
            .map_err(|error| self.error = Some((error.message.clone(), Some(error.offset))))
            .ok()
            .map(Some)
    }

    /// The box, named `name`, which shows `hint` while it is empty.
    pub fn show(&mut self, ui: &mut Ui, name: &str, hint: &str) {
        let red = ui.visuals().error_fg_color;
        let blamed = self
            .error
            .as_ref()
            .and_then(|(_, offset)| *offset)
            .filter(|_| self.edited.is_none());
        let mut layouter = |ui: &Ui, text: &dyn egui::TextBuffer, width: f32| {
            let mut job = marked(ui, text.as_str(), blamed);
            job.wrap.max_width = width;
            ui.painter().layout_job(job)
        };
        let edit = egui::TextEdit::multiline(&mut self.text)
            .id(egui::Id::unique(name))
            .font(egui::TextStyle::Monospace)
            .hint_text(hint.to_owned())
            .desired_rows(1)
            .desired_width(f32::INFINITY)
            .margin(5)
            .return_key(None)
            .layouter(&mut layouter);
        let response = ui.add(edit).accessible_name(name);
        if response.changed() {
            self.preset = None;
            self.edited = Some(Instant::now());
            ui.request_repaint_after(PAUSE);
        }
        if let Some((message, _)) = &self.error {
            ui.painter()
                .rect_stroke(response.rect, 4, (1.0, red), egui::StrokeKind::Inside);
            ui.label(RichText::new(message).small().color(red));
            ui.label(
                RichText::new("The last good expression is still in use.")
                    .small()
                    .weak(),
            );
        }
    }
}

/// `text` with the word at byte `blamed` marked, or its last character if the fault is at the end.
fn marked(ui: &Ui, text: &str, blamed: Option<usize>) -> LayoutJob {
    let font = egui::TextStyle::Monospace.resolve(ui.style());
    let plain = TextFormat::simple(font, ui.visuals().text_color());
    let mut job = LayoutJob::default();
    let Some(start) =
        blamed.map(|at| text.floor_char_boundary(at.min(text.len().saturating_sub(1))))
    else {
        job.append(text, 0.0, plain);
        return job;
    };
    let word = text[start..].find(|c: char| !c.is_alphanumeric());
    let end = text.ceil_char_boundary(word.map_or(text.len(), |length| start + length.max(1)));
    let red = ui.visuals().error_fg_color;
    let wrong = TextFormat {
        underline: egui::Stroke::new(1.5, red),
        background: red.gamma_multiply(0.3),
        ..plain.clone()
    };
    job.append(&text[..start], 0.0, plain.clone());
    job.append(&text[start..end], 0.0, wrong);
    job.append(&text[end..], 0.0, plain);
    job
}
