//! Asking for a path: by the system's dialog where there is one, else by typing it.

use std::path::{MAIN_SEPARATOR, Path, PathBuf};
use std::time::{Duration, Instant};

use egui::{Key, RichText, Ui};

use super::job::BackgroundJob;

/// A system dialog that gives up sooner than anyone could cancel it did not open.
const NEVER_OPENED: Duration = Duration::from_millis(500);
const MOST_LISTED: usize = 300;

/// What is asked for.
pub struct Question {
    pub title: &'static str,
    /// The first is added to a name for saving that has none of them.
    pub extensions: &'static [&'static str],
    /// The name offered when saving; `None` when opening.
    pub name: Option<String>,
}

pub enum Answer {
    Chosen(PathBuf),
    Cancelled,
}

pub struct FileDialog {
    question: Question,
    system: Option<(BackgroundJob<Option<PathBuf>>, Instant)>,
    text: String,
    /// The folder of the typed path, and its entries. Folders end in a separator.
    listing: Option<(PathBuf, Vec<String>)>,
    /// The typed path changed other than by typing, so the cursor must go to its end.
    refocus: bool,
}

/// On Linux a dialog needs a desktop portal on the session bus, or zenity.
fn system_has_dialogs() -> bool {
    let on_path =
        |paths| std::env::split_paths(&paths).any(|folder| folder.join("zenity").is_file());
    !cfg!(target_os = "linux")
        || std::env::var_os("DBUS_SESSION_BUS_ADDRESS").is_some()
        || std::env::var_os("PATH").is_some_and(on_path)
}

impl FileDialog {
    pub fn new(ctx: &egui::Context, question: Question, folder: &Path, use_system: bool) -> Self {
        let system = (use_system && system_has_dialogs()).then(|| {
            let dialog = rfd::AsyncFileDialog::new()
                .set_title(question.title)
                .set_directory(folder);
            let upper = question
                .extensions
                .iter()
                .map(|extension| extension.to_uppercase());
            let both: Vec<_> = question
                .extensions
                .iter()
                .map(|&extension| extension.to_owned())
                .chain(upper)
                .collect();
            let dialog = dialog.add_filter(question.extensions.join(", "), &both);
            let chosen: std::pin::Pin<Box<dyn Future<Output = _> + Send>> = match &question.name {
                Some(name) => Box::pin(dialog.set_file_name(name).save_file()),
                None => Box::pin(dialog.pick_file()),
            };
            let wait = move || Ok(pollster::block_on(chosen).map(|file| file.path().to_owned()));
            (
                BackgroundJob::spawn(ctx, "the file dialog", wait),
                Instant::now(),
            )
        });
        let offered = folder.join(question.name.as_deref().unwrap_or(""));
        Self {
            question,
            system,
            text: offered.display().to_string(),
            listing: None,
            refocus: true,
        }
    }

    pub fn show(&mut self, ctx: &egui::Context) -> Option<Answer> {
        if let Some((job, opened)) = &self.system {
            match job.poll()? {
                Ok(Some(path)) if self.completed(path.clone()) == path => {
                    return Some(Answer::Chosen(path));
                }
                // The system asked about overwriting another name than the one that would be written.
                Ok(Some(path)) if !self.completed(path.clone()).exists() => {
                    return Some(Answer::Chosen(self.completed(path)));
                }
                Ok(Some(path)) => self.text = path.display().to_string(),
                Ok(None) if opened.elapsed() > NEVER_OPENED => return Some(Answer::Cancelled),
                _ => {}
            }
            self.system = None;
        }
        let modal = egui::Modal::new(egui::Id::unique("file dialog")).show(ctx, |ui| self.form(ui));
        let closed = modal.should_close();
        modal.inner.or(closed.then_some(Answer::Cancelled))
    }

    fn suits(&self, path: &Path) -> bool {
        let own = path.extension().unwrap_or_default();
        self.question
            .extensions
            .iter()
            .any(|extension| own.eq_ignore_ascii_case(extension))
    }

    fn completed(&self, path: PathBuf) -> PathBuf {
        if self.question.name.is_none() || self.suits(&path) || path.is_dir() {
            return path;
        }
        path.with_added_extension(self.question.extensions[0])
    }

    fn typed(&self) -> PathBuf {
        let text = self.text.trim().trim_matches(['"', '\'']);
        match text.strip_prefix("~/").zip(std::env::home_dir()) {
            Some((rest, home)) => home.join(rest),
            None => text.into(),
        }
    }

    fn form(&mut self, ui: &mut Ui) -> Option<Answer> {
        ui.set_width(540.0);
        ui.heading(self.question.title);
        let id = egui::Id::unique("path");
        if self.refocus {
            ui.request_repaint();
            // With no stored state, a box puts its cursor at the end.
            egui::TextEdit::store_state(ui, id, Default::default());
            ui.memory_mut(|memory| memory.request_focus(id));
        }
        let edit = egui::TextEdit::singleline(&mut self.text)
            .id(id)
            .desired_width(f32::INFINITY);
        let edit = ui.add(edit.margin(5)).accessible_name("Path");
        // The click that opened the dialog takes the focus away again, and so does its first layout.
        self.refocus &= ui.is_sizing_pass() || !ui.memory(|memory| memory.has_focus(id));
        let entered = edit.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
        let picked = self.browse(ui);

        let (path, saving) = (self.completed(self.typed()), self.question.name.is_some());
        let usable = !self.text.trim().is_empty() && !path.is_dir();
        let replaces = saving && usable && path.exists();
        let mut answer = None;
        ui.horizontal(|ui| {
            let verb =
                [["Open"; 2], ["Save", "Replace"]][usize::from(saving)][usize::from(replaces)];
            // Replacing a file takes a click: Enter alone is too easily pressed.
            let confirmed = ui.add_enabled(usable, egui::Button::new(verb)).clicked();
            if usable && (confirmed || (entered || picked) && !replaces) {
                answer = Some(Answer::Chosen(path));
            } else if entered {
                self.refocus = true;
            }
            if ui.button("Cancel").clicked() {
                answer = Some(Answer::Cancelled);
            }
            if replaces {
                ui.colored_label(ui.visuals().warn_fg_color, "This file exists.");
            }
        });
        answer
    }

    /// Lists the typed path's folder. Says whether a file in it was double-clicked.
    fn browse(&mut self, ui: &mut Ui) -> bool {
        let typed = self.typed();
        let folder = if typed.is_dir() {
            &typed
        } else {
            typed.parent().unwrap_or(&typed)
        };
        let (folder, entries) = match self.listing.take() {
            Some(listing) if listing.0 == folder => listing,
            _ => (folder.to_owned(), self.list(folder)),
        };
        let mut picked = false;
        let area = egui::ScrollArea::vertical().auto_shrink(false);
        area.min_scrolled_height(240.0)
            .max_height(240.0)
            .show(ui, |ui| {
                ui.spacing_mut().item_spacing.y = 0.0;
                for entry in &entries {
                    let is_folder = entry.ends_with(MAIN_SEPARATOR);
                    let text = if is_folder {
                        RichText::new(entry).weak()
                    } else {
                        RichText::new(entry)
                    };
                    let row = ui.selectable_label(typed == folder.join(entry), text);
                    if row.clicked() {
                        let mut path = match folder.parent().filter(|_| entry.starts_with("..")) {
                            Some(parent) => parent.join(""),
                            None => folder.join(entry),
                        };
                        if is_folder && self.question.name.is_some() && !typed.is_dir() {
                            path.push(typed.file_name().unwrap_or_default());
                        }
                        (self.text, self.refocus) = (path.display().to_string(), true);
                        picked = row.double_clicked() && !is_folder;
                    }
                }
            });
        self.listing = Some((folder, entries));
        picked
    }

    fn list(&self, folder: &Path) -> Vec<String> {
        let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
        let mut names: Vec<_> = entries
            .filter_map(|entry| {
                let name = entry
                    .file_name()
                    .into_string()
                    .ok()
                    .filter(|name| !name.starts_with('.'))?;
                match entry.path() {
                    path if path.is_dir() => Some(format!("{name}{MAIN_SEPARATOR}")),
                    path => self.suits(&path).then_some(name),
                }
            })
            .take(MOST_LISTED)
            .collect();
        names.push(format!("..{MAIN_SEPARATOR}"));
        names.sort_by_key(|name| (!name.ends_with(MAIN_SEPARATOR), name.to_lowercase()));
        names
    }
}
