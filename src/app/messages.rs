//! Notes, warnings and errors, posted from any thread and shown in a corner of the window.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use egui::{Align2, RichText, Stroke};

use super::theme;
use crate::Error;

/// How long a note stays. Warnings and errors stay until they are dismissed.
const NOTE_LIFE: Duration = Duration::from_secs(6);
const MOST_SHOWN: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum Severity {
    Note,
    Warning,
    /// A warning that stays for as long as it is true.
    Standing,
    Error,
}

struct Message {
    severity: Severity,
    text: String,
    posted: Instant,
}

#[derive(Default)]
struct Board {
    messages: Vec<Message>,
    /// The topics of the standing warnings that were dismissed for this scene.
    dismissed: HashSet<String>,
}

impl Board {
    fn dismiss(&mut self, index: usize) {
        let message = self.messages.remove(index);
        if message.severity == Severity::Standing {
            self.dismissed.insert(topic(&message.text));
        }
    }
}

/// What stays the same of a warning while its figures change.
fn topic(text: &str) -> String {
    text.chars().filter(|c| c.is_alphabetic()).collect()
}

/// The window's notice board. Clones share it.
#[derive(Clone)]
pub struct Messages {
    board: Arc<Mutex<Board>>,
    ctx: egui::Context,
}

impl Messages {
    pub fn new(ctx: &egui::Context) -> Self {
        Self {
            board: Arc::default(),
            ctx: ctx.clone(),
        }
    }

    pub fn note(&self, text: impl Into<String>) {
        self.post(Severity::Note, text.into());
    }

    pub fn warn(&self, text: impl Into<String>) {
        self.post(Severity::Warning, text.into());
    }

    pub fn error(&self, error: &Error) {
        if !matches!(error, Error::Cancelled) {
            self.post(Severity::Error, error.to_string());
        }
    }

    /// Replaces the warnings about the work on show. Each topic has one card, however many runs
    /// raise it, and one that was dismissed does not come back.
    pub fn set_standing(&self, warnings: impl IntoIterator<Item = String>) {
        let mut board = self.board();
        let mut seen = board.dismissed.clone();
        let texts = Vec::from_iter(warnings.into_iter().filter(|text| seen.insert(topic(text))));
        let is_standing = |message: &Message| message.severity == Severity::Standing;
        let shown = board.messages.iter().filter(|message| is_standing(message));
        if shown.map(|message| &message.text).eq(&texts) {
            return;
        }
        board.messages.retain(|message| !is_standing(message));
        // They go first, so that they never push a new message out of view.
        let message = |text| Message::new(Severity::Standing, text);
        board.messages.splice(..0, texts.into_iter().map(message));
        drop(board);
        self.ctx.request_repaint();
    }

    pub fn dismiss_all(&self) {
        let mut board = self.board();
        while !board.messages.is_empty() {
            board.dismiss(0);
        }
    }

    /// Forgets everything, for a new scene.
    pub fn clear(&self) {
        *self.board() = Board::default();
    }

    fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn post(&self, severity: Severity, text: String) {
        let mut board = self.board();
        (board.messages)
            .retain(|message| message.text != text && message.severity != Severity::Note);
        board.messages.push(Message::new(severity, text));
        drop(board);
        self.ctx.request_repaint();
    }

    pub fn show(&self) {
        let mut board = self.board();
        board.messages.retain(|message| {
            message.severity != Severity::Note || message.posted.elapsed() < NOTE_LIFE
        });
        if board.messages.is_empty() {
            return;
        }
        let mut dismissed = None;
        egui::Area::new(egui::Id::unique("messages"))
            .anchor(Align2::RIGHT_BOTTOM, [-12.0, -36.0])
            .order(egui::Order::Foreground)
            .show(&self.ctx, |ui| {
                let first = board.messages.len().saturating_sub(MOST_SHOWN);
                for (index, message) in board.messages.iter().enumerate().skip(first) {
                    if message.card(ui) {
                        dismissed = Some(index);
                    }
                }
            });
        if let Some(index) = dismissed {
            board.dismiss(index);
            self.ctx.request_repaint();
        }
    }
}

impl Message {
    fn new(severity: Severity, text: String) -> Self {
        Self {
            severity,
            text,
            posted: Instant::now(),
        }
    }

    /// Draws the message, and says whether it was dismissed.
    fn card(&self, ui: &mut egui::Ui) -> bool {
        let colour = match self.severity {
            Severity::Note => theme::accent(ui),
            Severity::Warning | Severity::Standing => ui.visuals().warn_fg_color,
            Severity::Error => ui.visuals().error_fg_color,
        };
        if self.severity == Severity::Note {
            ui.request_repaint_after(NOTE_LIFE.saturating_sub(self.posted.elapsed()));
        }
        let mut text = RichText::new(&self.text);
        // A caret only points at the right place in a fixed-width font.
        if self.text.lines().any(|line| line.trim().starts_with('^')) {
            text = text.monospace();
        }
        let frame = egui::Frame::popup(ui.style()).stroke(Stroke::new(1.5, colour));
        let card = frame.inner_margin(10).show(ui, |ui| {
            let row = ui.horizontal_top(|ui| {
                ui.vertical(|ui| {
                    ui.set_width(400.0);
                    let text = egui::Label::new(text).wrap().selectable(true);
                    let area = egui::ScrollArea::vertical()
                        .id_salt(&self.text)
                        .auto_shrink([false, true]);
                    area.min_scrolled_height(180.0)
                        .max_height(180.0)
                        .show(ui, |ui| ui.add(text));
                });
                ui.small_button("×").accessible_name("Dismiss").clicked()
            });
            row.inner
        });
        card.inner
    }
}
