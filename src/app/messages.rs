//! Notes, warnings and errors, posted from any thread and shown in a corner of the window.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use egui::{Align2, RichText, Stroke};

use super::theme;
use crate::Error;

/// How long a note stays. Warnings and errors stay until they are dismissed.
const NOTE_LIFE: Duration = Duration::from_secs(6);
const MOST_SHOWN: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum Level {
    Note,
    Warning,
    Error,
}

struct Message {
    level: Level,
    text: String,
    posted: Instant,
}

/// The window's notice board. Clones share it.
#[derive(Clone)]
pub struct Messages {
    board: Arc<Mutex<Vec<Message>>>,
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
        self.post(Level::Note, text.into());
    }

    pub fn warn(&self, text: impl Into<String>) {
        self.post(Level::Warning, text.into());
    }

    pub fn error(&self, error: &Error) {
        if !matches!(error, Error::Cancelled) {
            self.post(Level::Error, error.to_string());
        }
    }

    pub fn clear(&self) {
        self.board().clear();
    }

    fn board(&self) -> MutexGuard<'_, Vec<Message>> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn post(&self, level: Level, text: String) {
        let posted = Instant::now();
        let mut board = self.board();
        board.retain(|message| message.text != text && message.level != Level::Note);
        board.push(Message {
            level,
            text,
            posted,
        });
        drop(board);
        self.ctx.request_repaint();
    }

    pub fn show(&self) {
        let mut board = self.board();
        board
            .retain(|message| message.level != Level::Note || message.posted.elapsed() < NOTE_LIFE);
        if board.is_empty() {
            return;
        }
        let mut dismissed = None;
        egui::Area::new(egui::Id::unique("messages"))
            .anchor(Align2::RIGHT_BOTTOM, [-12.0, -36.0])
            .order(egui::Order::Foreground)
            .show(&self.ctx, |ui| {
                let first = board.len().saturating_sub(MOST_SHOWN);
                for (index, message) in board.iter().enumerate().skip(first) {
                    if message.card(ui) {
                        dismissed = Some(index);
                    }
                }
            });
        if let Some(index) = dismissed {
            board.remove(index);
            self.ctx.request_repaint();
        }
    }
}

impl Message {
    /// Draws the message, and says whether it was dismissed.
    fn card(&self, ui: &mut egui::Ui) -> bool {
        let colour = match self.level {
            Level::Note => theme::accent(ui),
            Level::Warning => ui.visuals().warn_fg_color,
            Level::Error => ui.visuals().error_fg_color,
        };
        if self.level == Level::Note {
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
